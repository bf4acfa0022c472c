"""One-to-one matching of peaks across files, nearest summits first."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from idrtool.arrays import Bools, Ints
from idrtool.errors import InputError
from idrtool.matching.intervals import Runs, chain_overlaps, in_order, points_within
from idrtool.matching.sites import Sites

ABSENT = -1

# Candidate pairs, for each peak, that are taken all at once, and that are taken at most.
_COMFORTABLE, _BEARABLE = 2, 8
_ALWAYS_BEARABLE = 2_000_000


def match_sites(sites: Sites, to_last: bool = False) -> Ints:
    """Rows x files: the peak that each file has in each row of two or more, or ABSENT.

    The result is that of going through all overlapping pairs from the nearest to the furthest, and
    joining the rows of the two unless a file would be there twice, strands would be mixed, or the
    row's peaks would not all overlap. With `to_last`, the last file is a peak list: pairs are
    formed with it alone, and the other peaks of a row need not overlap each other.
    """
    return Overlaps(sites).rows(range(sites.files), to_last)


class Overlaps:
    """One pass over all files, which serves the matching of any of them."""

    def __init__(self, sites: Sites) -> None:
        self._plain, contested = _plain_rows(sites)
        self._contested = sites.take(contested)

    def rows(self, files: Sequence[int], to_last: bool) -> Ints:
        """As `match_sites`, had there been only these files."""
        plain = self._plain
        if list(files) != list(range(plain.shape[1])):
            columns = plain.T[list(files)]
            plain = columns.compress((columns != ABSENT).sum(axis=0) > 1, axis=1).T
        if to_last:
            plain = plain[plain[:, -1] != ABSENT]
        if not len(self._contested.start):
            return plain
        rest = self._contested.of_files(files)
        members = _contested_rows(rest, to_last)
        present = members != ABSENT
        members[present] = rest.rows((members + rest.first[:-1])[present])
        return np.concatenate((plain, members))


def _plain_rows(sites: Sites) -> tuple[Ints, Ints]:
    """The rows that leave no choice, and the peaks that do, in the order of their starts.

    Most peaks lie in chains of overlaps that hold no file twice and have a base in common. In
    whatever order their pairs were joined, such a chain would end as one row.
    """
    order, start = in_order(sites.start)
    end = sites.end[order]
    if not (filled := end > start).all():
        order, start, end = order[filled], start[filled], end[filled]
    sizes = chain_overlaps(start, end).sizes
    chained = np.flatnonzero((sizes > 1).repeat(sizes))
    order, sizes = order[chained], sizes[sizes > 1]
    heads, file = np.cumsum(sizes) - sizes, sites.file[order]
    bits = np.left_shift(1, file, dtype=np.int64)
    plain = np.add.reduceat(bits, heads) == np.bitwise_or.reduceat(bits, heads)
    if sites.files > 2:
        plain &= start[chained[heads + sizes - 1]] < np.minimum.reduceat(end[chained], heads)
    if sites.strand.any():
        strand = sites.strand[order]
        plain &= np.minimum.reduceat(strand, heads) * np.maximum.reduceat(strand, heads) >= 0
    members, settled = np.full((plain.sum(), sites.files), ABSENT), plain.repeat(sizes)
    row = np.arange(len(members)).repeat(sizes[plain])
    members[row, file.compress(settled)] = sites.rows(order.compress(settled))
    return members, order.compress(~settled)


def _contested_rows(sites: Sites, to_last: bool) -> Ints:
    """As `match_sites`, for peaks that are in the order of their starts within each file."""
    files = range(sites.files)
    links = [(i, files[-1]) for i in files[:-1]] if to_last else list(combinations(files, 2))
    rows = Forest(sites, mutual=not to_last)
    for one, other in _candidates(sites, rows, links):
        join_in_order(rows, *_by_priority(sites, rows, one, other))
    return rows.members()


class Forest:
    """Rows as a forest over all peaks. What is known of a row is kept at its root."""

    def __init__(self, sites: Sites, mutual: bool) -> None:
        self.file, self.first, self.mutual = sites.file, sites.first, mutual
        self.parent = np.arange(len(sites.start))
        self.files = np.left_shift(1, sites.file, dtype=np.int64)
        self.strand = sites.strand.copy()
        self.start, self.end = sites.start.copy(), sites.end.copy()

    def root(self, peaks: Ints) -> Ints:
        while not np.array_equal(above := self.parent[peaks], peaks):
            peaks = above
        return peaks

    def may_join(self, a: Ints, b: Ints) -> Bools:
        allowed: Bools = (self.files[a] & self.files[b] == 0) & (
            self.strand[a] * self.strand[b] >= 0
        )
        if self.mutual:
            # Intervals all overlap each other exactly if they have a base in common.
            allowed &= (self.start[a] < self.end[b]) & (self.start[b] < self.end[a])
        return allowed

    def join(self, a: Ints, b: Ints) -> None:
        """Join pairs of roots, none of which occurs twice."""
        self.parent[b] = a
        self.files[a] |= self.files[b]
        self.strand[a] |= self.strand[b]
        self.start[a] = np.maximum(self.start[a], self.start[b])
        self.end[a] = np.minimum(self.end[a], self.end[b])

    def members(self) -> Ints:
        joined = np.flatnonzero(self.parent != np.arange(len(self.parent)))
        their_roots = self.root(joined)
        is_root = np.zeros(len(self.parent), bool)
        is_root[their_roots] = True
        roots = np.flatnonzero(is_root)
        row = np.cumsum(is_root) - 1
        members = np.full((len(roots), len(self.first) - 1), ABSENT)
        for peaks, owners in ((roots, roots), (joined, their_roots)):
            file = self.file[peaks]
            members[row[owners], file] = peaks - self.first[file]
        return members


def _candidates(
    sites: Sites, rows: Forest, links: Sequence[tuple[int, int]]
) -> Iterator[tuple[Ints, Ints]]:
    """Overlapping pairs, in bands of rising distance; usually all are in one band.

    Hundreds of summits in one span make a square number of pairs. Joining the nearest ones first
    takes most peaks out of play before the far pairs are ever listed.
    """
    own = np.split(np.arange(len(sites.start)), sites.first[1:-1])
    free = [(own[i], own[j]) for i, j in links]
    peaks = 2 * sum(map(len, sites.sets)) * len(links) // sites.files
    radius = 0
    while True:
        overlaps = [sites.overlap_runs(a, b) for a, b in free]
        few = sum(runs.size for both in overlaps for runs in both) <= _COMFORTABLE * peaks
        last = few or radius > sites.longest_distance()
        if not last:
            overlaps = [
                min(both, (_near_runs(sites, *pair, radius),), key=lambda r: sum(x.size for x in r))
                for both, pair in zip(overlaps, free, strict=True)
            ]
        all_runs = [runs for both in overlaps for runs in both]
        if sum(runs.size for runs in all_runs) > _ALWAYS_BEARABLE + _BEARABLE * peaks:
            raise _pile_error(sites, all_runs)
        one, other = map(np.concatenate, zip(*(runs.pairs() for runs in all_runs), strict=True))
        if last:
            yield one, other
            return
        keep = (sites.distance(one, other) <= radius) & sites.overlap(one, other)
        yield one[keep], other[keep]
        free = [
            (_lacking(rows, a, j), _lacking(rows, b, i))
            for (a, b), (i, j) in zip(free, links, strict=True)
        ]
        radius = 4 * radius + 4


def _lacking(rows: Forest, peaks: Ints, file: int) -> Ints:
    return peaks.compress(rows.files[rows.root(peaks)] >> file & 1 == 0)


def _near_runs(sites: Sites, a: Ints, b: Ints, radius: int) -> Runs:
    a, b = (peaks[np.argsort(sites.centre[peaks])] for peaks in (a, b))
    centre = sites.centre[a]
    return points_within(a, centre - radius, centre + radius + 1, b, sites.centre[b])


def _pile_error(sites: Sites, all_runs: list[Runs]) -> InputError:
    runs = max(all_runs, key=lambda runs: runs.size)
    source, place = sites.describe(int(runs.queries[runs.lengths.argmax()]))
    return InputError(
        f"{runs.lengths.max():,} peaks lie on one spot, at {place}, and there are too many such "
        "pairs to match one to one. Remove the repeated peaks.",
        source,
    )


def _by_priority(sites: Sites, rows: Forest, one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Join the pairs that have no rival, and give the others in the order in which they count."""
    a, b = rows.root(one), rows.root(other)
    if not (allowed := rows.may_join(a, b)).all():
        one, other, a, b = one[allowed], other[allowed], a[allowed], b[allowed]
    claims = np.bincount(np.concatenate((a, b)))
    alone = (claims[a] == 1) & (claims[b] == 1)
    rows.join(a[alone], b[alone])
    one, other = one[~alone], other[~alone]
    order, distance = in_order(sites.distance(one, other))
    one, other = one[order], other[order]
    tied = _tied_rivals(one, other, distance) if sites.files == 2 else np.arange(len(one))
    first, second = sites.precedence(one[tied], other[tied])
    by_pair, _ = in_order(np.minimum(first, second) * len(sites.start) + np.maximum(first, second))
    order = tied[by_pair[in_order(distance[tied[by_pair]])[0]]]
    one[tied], other[tied] = one[order], other[order]
    return one, other


def _tied_rivals(one: Ints, other: Ints, distance: Ints) -> Ints:
    """Between two files, the order of equally near pairs matters only if they share a peak."""
    order, peaks = in_order(np.column_stack((one, other)).ravel())
    pair = order // 2
    same = (np.diff(peaks) == 0) & (np.diff(distance[pair]) == 0)
    return np.union1d(pair[:-1][same], pair[1:][same])


def join_in_order(rows: Forest, one: Ints, other: Ints) -> None:
    """A pair that comes first for both of its rows can be joined at once, and many pairs do."""
    earliest = np.empty(len(rows.parent) if len(one) else 0, np.int64)
    done, batch = 0, len(one)
    while done < len(one):
        stop = min(done + batch, len(one))
        a, b = rows.root(one[done:stop]), rows.root(other[done:stop])
        allowed = rows.may_join(a, b)
        a, b = a[allowed], b[allowed]
        turn = np.arange(len(a))
        earliest[a] = earliest[b] = len(a)
        np.minimum.at(earliest, a, turn)
        np.minimum.at(earliest, b, turn)
        now = (earliest[a] == turn) & (earliest[b] == turn)
        rows.join(a[now], b[now])
        waiting = len(a) - int(now.sum())
        # Where pairs wait on each other in long chains, a short batch wastes less.
        batch = max(batch // 2, 256) if waiting > 0.9 * (stop - done) else min(2 * batch, len(one))
        done = stop - waiting
        one[done:stop], other[done:stop] = a[~now], b[~now]
