"""The part of the genome that has peaks, closed into one ring that peaks can be turned around."""

from collections.abc import Sequence

import numpy as np

from idrtool.arrays import Ints
from idrtool.matching.genome import Genome
from idrtool.peaks import Peaks

# Far shifts, in steps: 50 to 150, to both sides. They leave all but the longest domains, and stay
# within one kind of chromatin. Long lists use only the first few.
_FAR = (50, -150, 121, -79, 93, -107, 136, -64)
# A step is the median width of the peaks, but at least this: narrow peaks lie in wide domains too.
_SHORTEST_STEP = 2000


class Ring:
    """The chromosomes end to end, each from just before its first peak to its last.

    So a peak on a scaffold moves on to other scaffolds, and not onto itself or into the void.
    """

    def __init__(self, sets: Sequence[Peaks], genome: Genome) -> None:
        self._genome = genome
        first = np.full(len(genome.names), genome.stride)
        last, n_peaks = np.zeros((2, len(genome.names)), np.int64)
        for peaks in sets:
            chrom = genome.chrom(peaks)
            np.minimum.at(first, chrom, peaks.start)
            np.maximum.at(last, chrom, peaks.end)
            n_peaks = np.maximum(n_peaks, np.bincount(chrom, minlength=len(n_peaks)))
        first = np.minimum(first, last)
        # The files may cover one region only, so no more lies before a first peak than a usual gap.
        usual_gap = np.where(n_peaks > 1, (last - first) // np.maximum(n_peaks - 1, 1), first)
        begin = np.maximum(first - usual_gap, 0)
        self._chrom_ends = np.cumsum(last - begin)
        self._origin = self._chrom_ends - last
        self.length = max(int((last - begin).sum()), 1)

    def place(self, peaks: Peaks) -> tuple[Ints, Ints]:
        """The start and end of each peak on the ring."""
        origin = self._origin[self._genome.chrom(peaks)]
        return origin + peaks.start, origin + peaks.end

    def in_genome(self, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
        """The chromosome, start and end of intervals that were placed on the ring."""
        chrom = self._chrom_ends.searchsorted(start, "right")
        return chrom, start - self._origin[chrom], end - self._origin[chrom]

    def turned(self, start: Ints, end: Ints, shift: int | Ints) -> tuple[Ints, Ints]:
        moved = (start + shift) % self.length
        return moved, moved + (end - start)

    def far_shifts(self, median_width: int) -> list[int]:
        """In bp. On a small ring they shrink, so that none comes near its origin again."""
        step = min(max(median_width, _SHORTEST_STEP), self.length / (2 * max(map(abs, _FAR))))
        return [round(steps * step) for steps in _FAR]
