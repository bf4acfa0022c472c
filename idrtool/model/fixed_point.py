"""The limit of a slow iteration, in tens of steps where the iteration itself takes thousands.

Near a point, a step is linear: with the Jacobian J, k steps move by (I + J + ... + J^(k-1)) times
the first. Doubling k while that stays short follows the iteration's own path, so it reaches the
same limit and leaves unstable points, and it ends as Newton's method. SQUAREM, the usual choice,
has one step length for all directions, and circles for ever on some real peak sets.
"""

import math
from collections.abc import Callable

import numpy as np

from idrtool.arrays import Floats

# The first steps are far from linear, and decide which limit is reached.
_PLAIN_STEPS = 8
_LONGEST_JUMP = 0.2
_DOUBLINGS = 20
_NUDGE = 1e-5


def fixed_point(
    step: Callable[[Floats], Floats],
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    max_steps: int,
) -> tuple[Floats, bool]:
    """Iterate `step` within bounds. Returns the last point, and whether it had stopped moving."""

    def advance(point: Floats) -> Floats:
        return np.minimum(np.maximum(step(point), lower), upper)

    point = np.clip(start, lower, upper)
    for _ in range(_PLAIN_STEPS):
        point = advance(point)
    reach, last = _LONGEST_JUMP, np.zeros_like(point)
    for _ in range(max_steps // (len(point) + 2)):
        target = advance(point)
        if math.hypot(*(target - point)) < tolerance:
            return target, True
        nudges = np.where(point + _NUDGE <= upper, _NUDGE, -_NUDGE)
        moved = np.array([advance(nudged) for nudged in point + np.diag(nudges)])
        jump = _many_steps(target - point, (moved - target).T / nudges, reach)
        # Going back and forth means that the jumps overshoot.
        reach = reach / 2 if jump @ last < 0 else min(1.5 * reach, _LONGEST_JUMP)
        point, last = advance(np.clip(point + jump, lower, upper)), jump
    return point, False


def _many_steps(first: Floats, jacobian: Floats, reach: float) -> Floats:
    jump = first
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_DOUBLINGS):
            longer = jump + jacobian @ jump
            if not math.hypot(*longer) <= reach:
                break
            jump, jacobian = longer, jacobian @ jacobian
    return jump
