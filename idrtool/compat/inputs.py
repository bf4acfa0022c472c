"""The peaks of the input files, ranked and counted as idr 2 would have them."""

from dataclasses import replace

import numpy as np

from idrtool.compat.settings import Settings
from idrtool.errors import InputError
from idrtool.formats.ranking import choose_scores, is_usable
from idrtool.formats.reader import check_sources, read_peaks
from idrtool.matching.genome import check_names
from idrtool.peaks import NO_SUMMIT, Peaks
from idrtool.threads import parallel_map, reader_threads


def read_inputs(settings: Settings) -> tuple[list[Peaks], Peaks | None]:
    """The format is told from the content. The declared type decides only what idr 2 would use."""
    jobs = [(path, settings.rank) for path in settings.samples]
    if settings.peak_list is not None:
        jobs.append((settings.peak_list, None))
    check_sources([path for path, _ in jobs])
    sets = parallel_map(
        lambda job: read_peaks(job[0], "", rank=job[1], mend=False), jobs, reader_threads()
    )
    check_names(sets)
    sets = [_as_declared(peaks, settings.input_file_type) for peaks in sets]
    replicates, asked = sets[:2], settings.rank is not None
    if not asked:
        label = "signal" if settings.input_file_type.endswith("Peak") else "score"
        usable = [[c for c in p.scores if c.label == label and is_usable(c, p)] for p in replicates]
        if asked := all(usable):
            replicates = [
                replace(peaks, scores=(column, *(c for c in peaks.scores if c is not column)))
                for peaks, (column, *_) in zip(replicates, usable, strict=True)
            ]
    ranked = [_largest_first(peaks, settings) for peaks in choose_scores(replicates, asked)]
    if not asked:
        ranked = [_with_rank_note(peaks, label) for peaks in ranked]
    return ranked, replace(sets[2], scores=()) if sets[2:] else None


def _with_rank_note(peaks: Peaks, usual: str) -> Peaks:
    if not len(peaks) or peaks.ranked.label == usual:
        return peaks
    note = f"{usual} cannot be ranked by in both files, so {peaks.ranked.description} is used"
    return replace(peaks, notes=(*peaks.notes, note))


def _as_declared(peaks: Peaks, declared: str) -> Peaks:
    if declared != "narrowPeak":
        peaks = replace(peaks, summit=np.full(len(peaks), NO_SUMMIT))
    # idr 2 takes GFF's starts as they stand, though they are counted from 1.
    return replace(peaks, start=peaks.start + 1) if peaks.format == "gff" else peaks


def _largest_first(peaks: Peaks, settings: Settings) -> Peaks:
    """To idr 2, large is always strong and -1 is a number."""
    column = peaks.ranked
    negative = np.flatnonzero(column.values < 0)
    if len(negative) and not settings.allow_negative_scores:
        row = negative[0]
        raise InputError(
            f"{column.description} is {column.values[row]:g} for the peak at "
            f"{peaks.chrom_names[peaks.chrom[row]]}:{peaks.start[row]}. "
            "Pass --allow-negative-scores, or rank by another column.",
            peaks.source,
        )
    notes = peaks.notes
    if column.ascending:
        notes += (
            f"{column.description} holds raw p-values, which idr 2 ranks backwards. "
            "Use idrtool run, which ranks the small ones first",
        )
    values = np.where(np.isnan(column.values), -1.0, column.values)
    given = replace(column, values=values, ascending=False)
    return replace(peaks, scores=(given, *peaks.scores[1:]), notes=notes)
