"""idr 2's rows: one for each chain, or one for each peak of a list."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from idrtool.arrays import Floats, Ints
from idrtool.matching.chains import Chains
from idrtool.matching.genome import Genome
from idrtool.matching.nearest import ABSENT
from idrtool.matching.rows import Matches
from idrtool.peaks import NO_SUMMIT, Peaks

_JOINS: dict[str, np.ufunc] = {"sum": np.add, "avg": np.add, "min": np.minimum, "max": np.maximum}


class ReplicateColumns(NamedTuple):
    """What one replicate has in each row. Where it has nothing, the score is 0 and the rest -1."""

    start: Ints
    end: Ints
    score: Floats
    offset: Ints


@dataclass(frozen=True, eq=False)
class Merged:
    chrom_names: tuple[str, ...]
    chrom: Ints
    start: Ints
    end: Ints
    strand: Ints
    offset: Ints
    """Of the summit from the start, or -1."""
    replicates: Sequence[ReplicateColumns]
    listed: Peaks | None = None
    """The rows' peaks in the peak list."""

    @property
    def scores(self) -> Floats:
        return np.array([replicate.score for replicate in self.replicates]).T


def joined(scores: Floats, method: str) -> Floats:
    """One score for each row, by idr 2's `--peak-merge-method`."""
    total: Floats = _JOINS[method].reduce(scores, axis=1)
    return total / scores.shape[1] if method == "avg" else total


def merge_chains(replicates: Sequence[Peaks], method: str, keep_all: bool) -> Merged:
    genome = Genome(replicates)
    chains = Chains(replicates, genome)
    columns, summits = zip(*(_joined_in_chains(chains, i, method) for i in range(2)), strict=True)
    present = np.array([np.bincount(chain, minlength=len(chains)) > 0 for chain in chains.labels])
    rows = np.flatnonzero(present.any(axis=0) if keep_all else present.all(axis=0))
    # A track is one strand of one chromosome. The end tells which, as a start can be negative.
    track = (chains.end[rows] + 1) // genome.stride
    start, end = (edge[rows] - track * genome.stride for edge in (chains.start, chains.end))
    best = np.array(summits)[:, rows]
    known = (best != NO_SUMMIT).sum(axis=0)
    offset = np.where(known, np.maximum(best, 0).sum(axis=0) // np.maximum(known, 1) - start, -1)
    kept = [ReplicateColumns(*(column[rows] for column in replicate)) for replicate in columns]
    return Merged(genome.names, track // 3, start, end, track % 3 - 1, offset, kept)


def _joined_in_chains(chains: Chains, replicate: int, method: str) -> tuple[ReplicateColumns, Ints]:
    """The replicate's peaks joined in each chain, and the summit of the best one."""
    peaks, order = chains.sets[replicate], chains.orders[replicate]
    start, end, offset, summit = np.full((4, len(chains)), -1)
    score = np.zeros(len(chains))
    if len(peaks):
        chain, values = chains.labels[replicate][order], peaks.ranked.values[order]
        first = np.flatnonzero(np.diff(chain, prepend=-1))
        sizes, present = np.diff(first, append=len(chain)), chain[first]
        start[present] = peaks.start[order[first]]
        end[present] = np.maximum.reduceat(peaks.end[order], first)
        if method in ("min", "max"):
            score[present] = _JOINS[method].reduceat(values, first)
        else:  # bincount adds from left to right, so that the last digit rounds as in idr 2.
            score[present] = np.bincount(chain, values)[present] / (sizes if method == "avg" else 1)
        known = peaks.summit[order] != NO_SUMMIT
        counts = np.add.reduceat(known, first, dtype=np.int64)
        offsets = np.add.reduceat(np.where(known, _offsets(peaks)[order], 0), first)
        offset[present] = np.where(counts, offsets // np.maximum(counts, 1), -1)
        tops = np.flatnonzero(values == np.maximum.reduceat(values, first).repeat(sizes))
        summit[present] = peaks.summit[order[tops[tops.searchsorted(first)]]]
    return ReplicateColumns(start, end, score, offset), summit


def match_to_list(replicates: Sequence[Peaks], peak_list: Peaks, keep_all: bool = False) -> Matches:
    """Unlike in `idrtool run`, one peak of a replicate can serve several of the list."""
    sets = [*replicates, peak_list]
    chains = Chains(sets, Genome(sets))
    by_summit = all(peaks.has_summits for peaks in sets if len(peaks))
    members = np.array([chains.nearest(i, by_summit) for i in range(len(replicates))]).T
    listed = chains.orders[-1]
    if not keep_all:
        listed = listed[(members[listed] != ABSENT).all(axis=1)]
    return Matches(replicates, peak_list, members[listed], listed)


def merge_listed(matches: Matches) -> Merged:
    assert matches.peak_list is not None
    assert matches.listed is not None
    listed, replicates = matches.peak_list.take(matches.listed), matches.replicates
    columns = (
        matches.gather([peaks.start for peaks in replicates], -1),
        matches.gather([peaks.end for peaks in replicates], -1),
        matches.gather([peaks.ranked.strength() for peaks in replicates], 0.0),
        matches.gather([_offsets(peaks) for peaks in replicates], -1),
    )
    found = [ReplicateColumns(*replicate) for replicate in zip(*columns, strict=True)]
    place = (listed.chrom_names, listed.chrom, listed.start, listed.end, listed.strand)
    return Merged(*place, _offsets(listed), found, listed)


def _offsets(peaks: Peaks) -> Ints:
    return np.where(peaks.summit == NO_SUMMIT, -1, peaks.summit - peaks.start)
