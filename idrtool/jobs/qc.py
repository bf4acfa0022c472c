"""ENCODE's reproducibility check: IDR between replicates, and between halves of their reads."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from idrtool import progress
from idrtool.arrays import MAX_REPLICATES, Bools
from idrtool.errors import OptionError
from idrtool.formats.ranking import choose_scores
from idrtool.formats.reader import check_sources, is_group, read_peaks, source_path
from idrtool.idr2.fitting import fit_merged
from idrtool.idr2.merging import match_to_list, merge_listed
from idrtool.idr2.settings import FitSettings
from idrtool.inference.like_idr2 import judged
from idrtool.inference.peak_rows import PeakRows
from idrtool.inference.ranking import with_directions
from idrtool.inference.selection import FitOptions
from idrtool.jobs.inputs import naming, paths_of
from idrtool.jobs.run import trial_width
from idrtool.matching.genome import Genome, check_names, check_region_names, overlapping
from idrtool.matching.rows import Matches, match
from idrtool.peaks import Peaks
from idrtool.results.qc import Check, QcResult
from idrtool.threads import fit_threads, parallel_map, reader_threads

_ENCODE_FLAGS = FitSettings(use_best_multisummit_IDR=True)


def qc(
    replicates: Sequence[Sequence[Any]],
    pooled: Sequence[Any] | None = None,
    *,
    threshold: float = 0.05,
    rank: str | int | None = None,
    ascending: bool | None = None,
    blacklist: Any = None,
    keep_chroms: str | None = None,
    best_summit: bool = False,
    threads: int | None = None,
) -> QcResult:
    """Each replicate, and `pooled`, is three sets of peaks: of all its reads, and of each half.

    Peaks are matched and selected as by idr 2 under ENCODE's flags, so the counts are ENCODE's.
    They stay so with `best_summit`, which writes only the strongest of the peaks with one span.

    >>> files = [f"test_data/sim.rep{i}.narrowPeak" for i in (1, 2, 3)]
    >>> idrtool.qc([files]).table()["opt_set"]
    'rep1-pr1_vs_rep1-pr2'
    """
    options = FitOptions(threshold, threads=threads)
    groups = [*replicates, *([] if pooled is None else [pooled])]
    _check_groups(groups, len(replicates))
    wanted = _chromosome_filter(keep_chroms)
    sources = [source for group in groups for source in group]
    check_sources([*sources, blacklist])
    peaks = _read_once(sources, rank, ascending, threads)
    peaks = with_directions(peaks, lambda own: _first_pair(own, len(replicates)), force=False)
    regions = None if blacklist is None else read_peaks(blacklist, "blacklist", spans_only=True)

    def allowed(listed: Peaks) -> Bools:
        kept: Bools = np.array([bool(wanted.match(name)) for name in listed.chrom_names], bool)[
            listed.chrom
        ]
        if regions is None:
            return kept
        check_region_names(regions, listed)
        return kept & ~overlapping(listed, regions)

    def check(job: tuple[str, str, Sequence[Peaks], Peaks]) -> Check:
        name, count, pair, listed = job
        matches = match_to_list(pair, listed)
        merged = merge_listed(matches)
        fit, genome = fit_merged(merged, _ENCODE_FLAGS), Genome([*pair, listed])
        rows = PeakRows(given=merged.scores, matches=matches, genome=genome, **naming(pair))
        own = judged(rows, fit, options.threshold, "qc")
        task.advance()
        selected = own.passed & allowed(listed)[matches.listed] & (fit.parameters is not None)
        return Check(name, count, matches, own, selected)

    todo = _comparisons(peaks, len(replicates))
    with progress.task(len(todo), "Comparisons") as task:
        checks = tuple(parallel_map(check, todo, fit_threads(max(map(len, peaks)), threads)))
    return QcResult(
        checks,
        tuple(peaks),
        threshold,
        regions is not None,
        keep_chroms,
        best_summit,
        input_paths=paths_of([*sources, blacklist]),
    )


def _comparisons(peaks: Sequence[Peaks], k: int) -> list[tuple[str, str, Sequence[Peaks], Peaks]]:
    """ENCODE's name for each, the count that it is for, its two replicates and its peak list."""
    full, first, second = peaks[0::3], peaks[1::3], peaks[2::3]
    jobs: list[tuple[str, str, Sequence[Peaks], Peaks]] = [
        (f"rep{i + 1}_vs_rep{j + 1}", "Nt", (full[i], full[j]), full[k])
        for i, j in combinations(range(k), 2)
    ]
    for i in range(len(full)):
        stem, count = (f"rep{i + 1}", f"N{i + 1}") if i < k else ("pooled", "Np")
        jobs.append((f"{stem}-pr1_vs_{stem}-pr2", count, (first[i], second[i]), full[i]))
    return jobs


def _first_pair(peaks: Sequence[Peaks], k: int) -> Matches:
    """The rows that say which end of the scores is strong, where the files do not."""
    pair = _comparisons(peaks, k)[0][2]
    return match(pair, None, trial_width(None, pair), 2, Genome(pair))


def _check_groups(groups: Sequence[Sequence[Any]], k: int) -> None:
    if not 1 <= k <= MAX_REPLICATES or not all(is_group(group, 3) for group in groups):
        raise OptionError(
            f"give 1 to {MAX_REPLICATES} replicates, each as three files: FULL HALF1 HALF2."
        )
    if k > 1 and len(groups) == k:
        raise OptionError("two or more replicates need the pooled peaks. Give --pooled.")
    if k == 1 and len(groups) > k:
        raise OptionError("one replicate has nothing to pool. Leave --pooled out.")


def _chromosome_filter(pattern: str | None) -> re.Pattern[str]:
    """The pattern must match from a name's start to a word's end. ENCODE's may start anywhere."""
    try:
        return re.compile("" if pattern is None else rf"(?:{pattern})\b")
    except re.error as error:
        raise OptionError(
            f"--keep-chroms is not a regular expression ({error.msg}). Try 'chr[\\dXY]+'."
        ) from None


def _read_once(
    sources: Sequence[Any], rank: str | int | None, ascending: bool | None, threads: int | None
) -> list[Peaks]:
    keys = [source_path(source) or id(source) for source in sources]
    first = [i for i, key in enumerate(keys) if keys.index(key) == i]
    read = parallel_map(
        lambda i: read_peaks(sources[i], f"input {i + 1}", rank=rank),
        first,
        reader_threads(threads),
    )
    check_names(read)
    ranked = dict(zip(first, choose_scores(read, rank is not None, ascending), strict=True))
    return [ranked[keys.index(key)] for key in keys]
