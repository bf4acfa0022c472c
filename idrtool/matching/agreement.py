"""Whether replicates agree: are the strongest peaks of each found in the other?

It needs no fit, no window and no threshold, so it has an answer under any verdict.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from idrtool.arrays import Floats, Ints
from idrtool.matching.genome import Genome
from idrtool.matching.nearest import Overlaps
from idrtool.matching.sites import SUMMIT_REACH, Sites
from idrtool.peaks import Peaks

GOOD, WEAK = 0.9, 0.6
"""The lowest agreement of each grade."""
FEWEST_STRONG = 100


def grade(share: float) -> str:
    return "good" if share >= GOOD else "weak" if share >= WEAK else "poor"


def agreements(replicates: Sequence[Peaks], genome: Genome) -> dict[tuple[int, int], float | None]:
    """For each pair, the smaller of its two shares of strong peaks that have a match.

    The lists are matched one to one, as whole peaks. Strong are as many as a tenth of the shorter
    list, and at least 100. Peaks that tie for the last of these places share them.
    """
    overlaps = _whole_overlaps(replicates, genome)
    best = [Strongest(peaks) for peaks in replicates]

    def of(i: int, j: int) -> float | None:
        if not (shorter := min(len(replicates[i]), len(replicates[j]))):
            return None
        one, other = overlaps.rows((i, j), to_last=False).T
        return min(
            best[i].share(one, strong_count(shorter)), best[j].share(other, strong_count(shorter))
        )

    return {pair: of(*pair) for pair in combinations(range(len(replicates)), 2)}


def shares_found(one: Peaks, other: Peaks, genome: Genome, strong: int) -> tuple[float, float]:
    """Both ways round: the share of a list's `strong` strongest peaks that the other list has."""
    of_one, of_other = _whole_overlaps([one, other], genome).rows((0, 1), to_last=False).T
    return Strongest(one).share(of_one, strong), Strongest(other).share(of_other, strong)


def strong_count(peaks: int) -> int:
    return max(peaks // 10, FEWEST_STRONG)


def _whole_overlaps(replicates: Sequence[Peaks], genome: Genome) -> Overlaps:
    widths = [SUMMIT_REACH if peaks.summits_only else None for peaks in replicates]
    return Overlaps(Sites(replicates, widths, genome))


def _lowest(strength: Floats, strong: int) -> float:
    """The weakest of so many of the strongest."""
    weak = max(len(strength) - strong, 0)
    return float(np.partition(strength, weak)[weak]) if len(strength) else 0.0


class Strongest:
    """The peaks of one replicate that can be strong in any pair."""

    def __init__(self, peaks: Peaks) -> None:
        strength = peaks.ranked.strength() if len(peaks) else np.empty(0)
        self.size = len(peaks)
        self.rows = np.flatnonzero(strength >= _lowest(strength, strong_count(self.size)))
        self.strength = strength[self.rows]

    def share(self, matched: Ints, strong: int) -> float:
        strong, has_match = min(strong, self.size), np.zeros(self.size, bool)
        has_match[matched] = True
        found, last = has_match[self.rows], _lowest(self.strength, strong)
        above, tied = found[self.strength > last], found[self.strength == last]
        return float((above.sum() + (strong - len(above)) * tied.mean()) / strong)
