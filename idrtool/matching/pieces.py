"""A replicate's peaks as pieces of domains: sorted, apart from each other, and quick to look up."""

from typing import NamedTuple

import numpy as np

from idrtool.arrays import Bools, Floats, Ints
from idrtool.matching.intervals import chain_overlaps, in_order
from idrtool.matching.ring import Ring
from idrtool.peaks import Peaks


class Touched(NamedTuple):
    """For each of some intervals, the pieces that share a base with it: `first` up to `last`."""

    first: Ints
    last: Ints

    @property
    def any(self) -> Bools:
        return self.last > self.first

    def largest(self, values: Floats | Ints, otherwise: float) -> Floats:
        """The largest value among each interval's pieces. It is quickest for sorted intervals."""
        hit = np.flatnonzero(self.any)
        bounds = np.column_stack((self.first[hit], self.last[hit])).ravel()
        largest = np.full(len(self.first), otherwise, float)
        # Every second result is that of the gap between two intervals.
        largest[hit] = np.maximum.reduceat(np.append(values, 0), bounds)[::2]
        return largest


class Pieces:
    """Peaks of one replicate that overlap, such as the summits of one MACS peak, are one piece."""

    def __init__(self, peaks: Peaks, ring: Ring) -> None:
        start, end = ring.place(peaks)
        by_start, _ = in_order(start)
        by_start = by_start[end[by_start] > start[by_start]]
        chains = chain_overlaps(start[by_start], end[by_start])
        self.start, self.end = chains.start, chains.end
        """On the ring."""
        self.of_peak = np.full(len(peaks), len(self))
        """The piece of each peak. A peak without bases has none, and points past the last."""
        self.of_peak[by_start] = chains.labels()
        strength = peaks.ranked.strength() if len(peaks) else np.empty(0)
        # Within each piece of several peaks, the strongest comes first.
        in_several = np.flatnonzero((chains.sizes > 1).repeat(chains.sizes))
        rivals = by_start[in_several]
        keys = [key[rivals] for key in (peaks.summit, end, start, -strength, self.of_peak)]
        by_start[in_several] = rivals[np.lexsort(keys)]
        self.strongest_peak = by_start[chains.first]
        self.strength = strength[self.strongest_peak]
        self._bases_before = np.append(0, np.cumsum(self.end - self.start))

    def __len__(self) -> int:
        return len(self.start)

    @property
    def bases(self) -> int:
        return int(self._bases_before[-1])

    def touched_by(self, start: Ints, end: Ints) -> Touched:
        first = self.end.searchsorted(start, "right")
        # Most moved intervals touch nothing, and need no second search.
        next_start = np.append(self.start, np.iinfo(np.int64).max)[first]
        hit, last = np.flatnonzero((next_start < end) & (end > start)), first.copy()
        last[hit] = self.start.searchsorted(end[hit])
        return Touched(first, last)

    def bases_within(self, start: Ints, end: Ints, touched: Touched) -> Ints:
        """The bases of each interval that the pieces cover."""
        hit = np.flatnonzero(touched.any)
        first, last = touched.first[hit], touched.last[hit]
        before = np.maximum(start[hit] - self.start[first], 0)
        after = np.maximum(self.end[last - 1] - end[hit], 0)
        bases = np.zeros(len(start), np.int64)
        bases[hit] = self._bases_before[last] - self._bases_before[first] - before - after
        return bases
