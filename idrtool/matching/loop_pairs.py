"""Which loops meet: both anchors of one overlap those of the other, in either order."""

from typing import NamedTuple

import numpy as np

from idrtool.arrays import Bools, Ints
from idrtool.errors import InputError
from idrtool.matching.intervals import in_order, points_within

# Comparisons past which the loops count as piled on one spot: so many for each loop, and so many
# more for any input. Both are a judgement of what fits in memory; they change no result.
_COMPARISONS_PER_LOOP = 30
_SPARE_COMPARISONS = 5_000_000


class Boxes(NamedTuple):
    """Loops as rectangles of the contact map. The arrays are 2 x loops, a row for each anchor,
    with the chromosomes laid end to end."""

    start: Ints
    end: Ints

    @property
    def n_loops(self) -> int:
        return len(self.start[0])

    def take(self, loops: Ints) -> "Boxes":
        return Boxes(self.start.take(loops, axis=1), self.end.take(loops, axis=1))

    def widened(self, max_gap: int | None) -> "Boxes":
        """So that anchors overlap if they lay at most `max_gap` apart."""
        return self if max_gap is None else Boxes(self.start, self.end + max_gap + 1)

    def meet(self, a: Ints, b: Ints) -> Bools:
        return self._overlap(a, b, [0, 1]) | self._overlap(a, b, [1, 0])

    def distance(self, a: Ints, b: Ints) -> Ints:
        """Twice the distances between the anchors' midpoints, added up, for loops that meet."""
        centre, nearest = self.start + self.end, np.full(len(a), np.iinfo(np.int64).max)
        for sides in ([0, 1], [1, 0]):
            apart = np.abs(centre[:, a] - centre[:, b][sides]).sum(axis=0)
            np.minimum(nearest, apart, out=nearest, where=self._overlap(a, b, sides))
        return nearest

    def _overlap(self, a: Ints, b: Ints, sides: list[int]) -> Bools:
        """`sides` are the anchors of `b` that face the first and the second of `a`."""
        both = np.ones(len(a), bool)
        for side, facing in enumerate(sides):
            start = np.maximum(self.start[side][a], self.start[facing][b])
            both &= start < np.minimum(self.end[side][a], self.end[facing][b])
        return both


class Grid(NamedTuple):
    """An index of loops. The axis of the first anchors is cut into cells, and a loop has an entry
    in each cell that its first anchor touches.

    Only loops in one cell whose second anchors overlap are compared. So an anchor that very many
    loops share costs nothing, whether it is their first or their second.
    """

    boxes: Boxes
    loop: Ints
    low: Ints
    """The start of each entry's second anchor, with the cells laid end to end. It is sorted."""
    high: Ints

    @classmethod
    def of(cls, boxes: Boxes, stride: int) -> "Grid":
        """`stride` is the room of each chromosome on the axis."""
        start, end = boxes
        # With cells of twice the mean width, an anchor lies in under two on average.
        cell_width = int(2 * (end.sum(dtype=float) - start.sum(dtype=float)) / max(end.size, 1)) + 1
        loop = np.flatnonzero((end > start).all(axis=0))
        # Two loops can meet crosswise only if the anchors of one of them overlap each other.
        crosswise = loop[start[1, loop] < end[0, loop]]
        side = np.repeat(np.array((0, 1), np.int8), (len(loop), len(crosswise)))
        loop = np.concatenate((loop, crosswise))
        cell = start[side, loop] // cell_width
        n_cells = (end[side, loop] - 1) // cell_width - cell + 1
        cell = (cell - n_cells.cumsum() + n_cells).repeat(n_cells) + np.arange(n_cells.sum())
        loop, side = loop.repeat(n_cells), 1 - side.repeat(n_cells)

        chrom, low = np.divmod(start[side, loop], stride)
        low += stride * np.unique(cell * (chrom.max(initial=0) + 1) + chrom, return_inverse=True)[1]
        del cell, chrom
        order, low = in_order(low)
        loop, side = loop[order], side[order]
        return cls(boxes, loop, low, low + end[side, loop] - start[side, loop])

    def only(self, loops: Bools) -> "Grid":
        entries = np.flatnonzero(loops[self.loop])
        return Grid(self.boxes, self.loop[entries], self.low[entries], self.high[entries])

    def pairs(self, other: "Grid", source: str) -> tuple[Ints, Ints]:
        """Each pair of one of these loops and one of `other` that meet, in order.

        Both are parts of one grid. `source` is the file to blame for too many.
        """
        ahead = points_within(self.loop, self.low, self.high, other.loop, other.low)
        behind = points_within(other.loop, other.low + 1, other.high, self.loop, self.low)
        limit = _SPARE_COMPARISONS + _COMPARISONS_PER_LOOP * self.boxes.n_loops
        if ahead.size + behind.size > limit:
            raise InputError(
                "too many of its loops lie on one spot to match them one to one. Remove the "
                "repeated loops, or give a smaller --max-gap.",
                source,
            )
        a, b = np.hstack((ahead.pairs(), behind.pairs()[::-1]))
        met, n = self.boxes.meet(a, b), max(self.boxes.n_loops, 1)
        pairs = np.sort(a[met] * n + b[met])
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], n)
