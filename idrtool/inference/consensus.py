"""The passing peaks of several conditions as one set, and how far that set can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit, logit

from idrtool.arrays import Bools, Floats, Ints, midranks
from idrtool.errors import InputError
from idrtool.formats.chrom_sizes import ChromSizes
from idrtool.formats.stored_run import RunRows
from idrtool.matching.consensus import iterative_overlap, nearest_overlapping, union
from idrtool.matching.genome import Genome, check_region_names
from idrtool.matching.intervals import overlapping_pairs
from idrtool.matching.summits import centred, centres
from idrtool.peaks import NO_SUMMIT, Peaks

DEFAULT_WIDTH = 500


@dataclass(frozen=True, eq=False)
class Condition:
    """What the merge needs of a run. All conditions are held at once, so it is small."""

    rows: Peaks
    idr: Floats
    passed: Bools
    local_idr: Floats
    """Of the passing rows."""
    strength: Floats
    """Of the passing rows: the share of them that are weaker, by the replicates' mean rank."""

    @classmethod
    def of(cls, source: str, run: RunRows, sizes: ChromSizes | None) -> Condition:
        ranks, n = run.members.ranks(), len(run.idr)
        (start, end), summit = run.members.span(), run.members.best_summit(ranks)
        end = np.maximum(end, start + 1)
        if sizes is not None:
            end, summit = sizes.clip(run.chrom_names, run.chrom, start, end, summit)
        place = np.array((run.chrom, start, end, summit))
        chrom, start, end, summit = place.astype(np.int32) if (place < 2**31).all() else place
        strand, name = np.zeros(n, np.int8), pl.repeat(None, n, eager=True)
        weaker = midranks(-ranks[:, run.passed].sum(axis=0))
        return cls(
            Peaks(source, "", run.chrom_names, chrom, start, end, summit, strand, name),
            np.array(run.idr),
            run.passed,
            run.local_idr[run.passed].astype(np.float32),
            ((weaker + 0.5) / len(weaker)).astype(np.float32),
        )

    @property
    def without_summit(self) -> int:
        return int((self.rows.summit[self.passed] == NO_SUMMIT).sum())


@dataclass(frozen=True, eq=False)
class Merged:
    """The consensus peaks, in the order of the genome."""

    chrom_names: tuple[str, ...]
    chrom: Ints
    start: Ints
    end: Ints
    summit: Ints
    found: Sequence[tuple[Ints, Floats]]
    """For each condition: the peaks at which it has a row, and the best IDR there."""
    passed: Bools
    """Conditions x peaks."""
    by_conditions: Ints
    """How many peaks pass in 1, 2 and so on of the conditions, before any is left out."""
    false_share: float | None

    def idr(self, first: int, stop: int) -> Floats:
        """Conditions x these peaks, with NaN for no row. For all peaks at once it can be huge."""
        table = np.full((len(self.found), len(self.start[first:stop])), np.nan)
        for row, (peak, idr) in zip(table, self.found, strict=True):
            own = slice(*peak.searchsorted(np.array((first, stop), peak.dtype)))
            row[peak[own] - first] = idr[own]
        return table


def naming_fault(own: Condition, others: Sequence[Condition]) -> InputError | None:
    """Between `chr1` and `1`, no peak would ever be shared."""
    try:
        for other in others:
            check_region_names(own.rows, other.rows)
    except InputError as error:
        return error
    return None


def usual_width(conditions: Sequence[Condition]) -> int | None:
    adding = [own for own in conditions if own.passed.any()]
    summits = adding and all(2 * own.without_summit < own.passed.sum() for own in adding)
    return DEFAULT_WIDTH if summits else None


def merge(
    conditions: Sequence[Condition], width: int | None, needed: int, sizes: ChromSizes | None
) -> Merged:
    genome = Genome([own.rows for own in conditions])

    def placed(rows: Peaks) -> Ints:
        """The start, end and summit of each row as it is merged, on the genome's one axis."""
        start, end, summit = rows.start, rows.end, centres(rows.summit, rows.start, rows.end)
        if width is not None:
            length = sizes.of(rows.chrom_names, rows.chrom, start) if sizes else None
            start, end = centred(summit, width, length)
        place: Ints = np.array((start, end, summit)) + genome.origin(rows)
        if width is None:
            place[2, rows.summit == NO_SUMMIT] = NO_SUMMIT
        return place

    start, end, summit = _merged_places(
        np.concatenate([placed(own.rows)[:, own.passed] for own in conditions], axis=1),
        np.concatenate([own.strength for own in conditions]),
        width,
    )
    passed, found = np.zeros((len(conditions), len(start)), bool), []
    noise, odds = 0.0, np.zeros(len(start))
    for i, own in enumerate(conditions):
        own_start, own_end, _ = placed(own.rows)
        if width is None:
            row, peak = overlapping_pairs(own_start, own_end, start, end)
        else:
            row, peak = nearest_overlapping(own_start, start, width)
        found.append(_lowest(peak, own.idr[row]))
        row, peak = row[own.passed[row]], peak[own.passed[row]]
        # A peak is false only if its best row is, however many more the condition has there.
        peak, local = _lowest(peak, own.local_idr[np.cumsum(own.passed)[row] - 1].astype(float))
        passed[i, peak] = True
        noise += local.sum()
        odds[peak] += logit(local.clip(1e-12, 1 - 1e-12))
    support = passed.sum(axis=0)
    kept = support >= needed
    number = np.cumsum(kept, dtype=np.int32) - 1
    for i, (peak, idr) in enumerate(found):
        found[i] = number[peak[kept[peak]]], idr[kept[peak]]
    chrom, start = np.divmod(start[kept], genome.stride)
    return Merged(
        genome.names,
        chrom,
        start,
        end[kept] - chrom * genome.stride,
        np.maximum(summit[kept] - chrom * genome.stride, NO_SUMMIT),
        found,
        passed[:, kept],
        np.bincount(support, minlength=len(conditions) + 1)[1:],
        _false_share(odds, support, noise, kept),
    )


def _lowest(peak: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The distinct peaks in order, and the lowest value of each."""
    order = np.argsort(peak, kind="stable")
    first = np.flatnonzero(np.diff(peak[order], prepend=-1))
    return peak[order[first]].astype(np.int32), np.fmin.reduceat(values[order], first)


def _merged_places(place: Ints, strength: Floats, width: int | None) -> tuple[Ints, Ints, Ints]:
    """Ties go by position, so that the order of the conditions decides nothing."""
    order = np.lexsort((place[2], place[0]))
    for column in (*place, strength):
        column[:] = column[order]
    del order
    start, end, summit = place
    if width is not None:
        kept = iterative_overlap(start, strength, width)
        return start[kept], end[kept], summit[kept]
    start, end, best = union(start, end, np.where(summit == NO_SUMMIT, np.float32(0), strength))
    return start, end, summit[best]


def _false_share(odds: Floats, support: Ints, noise: float, kept: Bools) -> float | None:
    """Share out the `noise`, the false rows that the conditions expect, among the peaks.

    `odds` adds up each peak's log odds of being false, over the conditions in which it passes.
    Alone they promise far too little: no condition knows that the others, where a real site would
    often show, have nothing there. So all are moved by as much as accounts for every false row.
    """
    if not kept.any():
        return None
    low, high = -30.0, 30.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if expit(odds + middle) @ support < noise else (low, middle)
    return round(float(expit(odds[kept] + low).mean()), 6)
