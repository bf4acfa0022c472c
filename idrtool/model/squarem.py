"""A fixed point of a slow iteration, by guarded SQUAREM (Varadhan and Roland 2008)."""

import math
from collections.abc import Callable

import numpy as np

from idrtool.arrays import Floats

# No jump moves a parameter further than this, so that it stays with its start's fixed point.
_LONGEST_JUMP = 0.25


def fixed_point(
    step: Callable[[Floats], Floats],
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    max_steps: int,
) -> tuple[Floats, bool]:
    """Iterate `step` within bounds. Returns the last point, and whether it had stopped moving."""

    def bounded(point: Floats) -> Floats:
        return np.minimum(np.maximum(point, lower), upper)

    point = bounded(start)
    reach = 4.0
    for _ in range(max_steps // 3):
        first = bounded(step(point))
        change = first - point
        size = math.hypot(*change)
        if size < tolerance:
            return first, True
        second = bounded(step(first))
        bend = second - first - change
        length = min(max(size / max(math.hypot(*bend), 1e-300), 1.0), reach)
        while length > 1 and math.hypot(*(2 * length * change + length**2 * bend)) > _LONGEST_JUMP:
            length = max(length / 2, 1.0)
        point = bounded(step(bounded(point + 2 * length * change + length**2 * bend)))
        if not np.isfinite(point).all():
            point, reach = second, 4.0
        elif length == reach:
            reach *= 4
    for _ in range(max_steps % 3):
        point = bounded(step(point))
    return point, False
