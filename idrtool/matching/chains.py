"""Matching as idr 2 does it: whole peaks that overlap, directly or through others, form a chain."""

from collections.abc import Sequence

import numpy as np

from idrtool.arrays import Ints
from idrtool.errors import InputError
from idrtool.matching.genome import Genome
from idrtool.matching.intervals import Runs, chain_overlaps, points_within
from idrtool.matching.nearest import ABSENT
from idrtool.peaks import NO_SUMMIT, Peaks

# Candidate pairs past which peaks count as piled on one spot. A judgement of what fits in memory.
_MOST_PAIRS = 30_000_000


class Chains:
    """The chains of some sets of peaks. Each of the three strands +, - and none has its own."""

    def __init__(self, sets: Sequence[Peaks], genome: Genome) -> None:
        self.sets = sets
        self.origins = [(3 * genome.chrom(p) + p.strand + 1) * genome.stride for p in sets]
        self.starts = [origin + p.start for origin, p in zip(self.origins, sets, strict=True)]
        self.ends = [origin + p.end for origin, p in zip(self.origins, sets, strict=True)]
        self.orders = [_by_place(*pair) for pair in zip(self.starts, self.ends, strict=True)]
        """Each set's peaks by start and end, which puts those of one chain together."""
        start, end = np.concatenate(self.starts), np.concatenate(self.ends)
        order = np.argsort(start)
        chained = chain_overlaps(start[order], end[order])
        self.start, self.end = chained.start, chained.end
        chain = np.empty(len(order), np.int64)
        chain[order] = chained.labels()
        self.labels = np.split(chain, np.cumsum([len(p) for p in sets])[:-1])
        """The chain of each peak of each set."""

    def __len__(self) -> int:
        return len(self.start)

    def nearest(self, replicate: int, by_summit: bool) -> Ints:
        """For each peak of the list, which is the last set: the best peak of this replicate in its
        chain, or ABSENT.

        The best has the nearest summit, then the largest overlap or the smallest gap, then the
        best score, then the first place.
        """
        runs = self._near_summits(replicate) if by_summit else self._near_spans(replicate)
        if sum(run.size for run in runs) > _MOST_PAIRS:
            raise InputError(
                "too many of its peaks lie on one spot. Remove the repeated peaks.",
                self.sets[replicate].source,
            )
        pairs = [run.pairs() for run in runs]
        if not by_summit:  # The first runs go from the replicate to the list.
            pairs[0] = pairs[0][::-1]
        listed, peak = map(np.concatenate, zip(*pairs, strict=True))
        same = self.labels[-1][listed] == self.labels[replicate][peak]
        listed, peak = listed[same], peak[same]
        best = np.full(len(self.sets[-1]), ABSENT)
        best[listed] = peak
        rival = np.bincount(listed)[listed] > 1
        listed, peak = listed[rival], peak[rival]
        keys = [
            np.argsort(self.orders[replicate])[peak],
            -self.sets[replicate].ranked.strength()[peak],
            np.maximum(self.starts[-1][listed], self.starts[replicate][peak])
            - np.minimum(self.ends[-1][listed], self.ends[replicate][peak]),
        ]
        if by_summit:
            keys.append(np.abs(self._summits(-1)[listed] - self._summits(replicate)[peak]))
        order = np.lexsort((*keys, listed))
        first = order[np.diff(listed[order], prepend=-1) > 0]
        best[listed[first]] = peak[first]
        return best

    def _summits(self, index: int) -> Ints:
        peaks = self.sets[index]
        middle = (peaks.start + peaks.end) // 2
        summit: Ints = np.where(peaks.summit == NO_SUMMIT, middle, peaks.summit)
        return np.asarray(summit + self.origins[index])

    def _near_summits(self, replicate: int) -> list[Runs]:
        def within_chain(index: int) -> Ints:
            chain = self.labels[index]
            return np.asarray(self._summits(index).clip(self.start[chain], self.end[chain] - 1))

        queries, summits = self._listed_in_reach(replicate), within_chain(replicate)
        places = within_chain(-1)[queries]
        return [_next_to(queries, places, summits, -1), _next_to(queries, places, summits, 1)]

    def _near_spans(self, replicate: int) -> list[Runs]:
        queries, peak = self._listed_in_reach(replicate), self.orders[replicate]
        start, end = self.starts[-1][queries], self.ends[-1][queries]
        peak_start, peak_end = self.starts[replicate], self.ends[replicate]
        return [
            points_within(peak, peak_start[peak] + 1, peak_end[peak], queries, start),
            points_within(queries, start, end, peak, peak_start[peak]),
            _next_to(queries, start + 1, peak_end, -1),
            _next_to(queries, end, peak_start, 1),
        ]

    def _listed_in_reach(self, replicate: int) -> Ints:
        """The peaks of the list in whose chains this replicate has any."""
        present = np.bincount(self.labels[replicate], minlength=len(self)) > 0
        return self.orders[-1][present[self.labels[-1][self.orders[-1]]]]


def _by_place(start: Ints, end: Ints) -> Ints:
    """As `np.lexsort((end, start))`, but quicker, as only equal starts are sorted twice."""
    order = np.argsort(start)
    same = np.diff(start[order], prepend=-(2**62), append=2**62) == 0
    tied = np.flatnonzero(same[:-1] | same[1:])
    rows = order[tied]
    order[tied] = rows[np.lexsort((rows, end[rows], start[rows]))]
    return order


def _next_to(queries: Ints, places: Ints, points: Ints, side: int) -> Runs:
    """All targets at the nearest point below each place (-1), or at or above it (1)."""
    order = np.argsort(points)
    ordered = points[order]
    index = np.clip(ordered.searchsorted(places) - (side < 0), 0, max(len(points) - 1, 0))
    return points_within(queries, ordered[index], ordered[index] + 1, order, ordered)
