"""Three or more replicates: the fit of every pair, and the odd one out."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from statistics import median_high

from idrtool import verdict
from idrtool.result import Fit, PairFit
from idrtool.threads import fit_threads, parallel_map
from idrtool.verdict import Finding


def with_pairs(fit: Fit, fit_subset: Callable[[tuple[int, ...]], Fit], threads: int | None) -> Fit:
    """One failed replicate ruins the joint fit, so fit all pairs too and name it."""
    everyone = range(len(fit.names))
    if len(everyone) < 3:
        return fit

    def fit_pair(pair: tuple[int, int]) -> PairFit:
        own = fit_subset(pair)
        numbers = (pair[0] + 1, pair[1] + 1)
        return PairFit(numbers, own.n_matched, own.n_passed, own.parameters, own.verdict)

    workers = fit_threads(fit.n_matched, threads)
    pairs = tuple(parallel_map(fit_pair, combinations(everyone, 2), workers))
    outliers = {i: counts for i in everyone if (counts := _shortfall(pairs, i + 1))}
    if not outliers:
        return replace(fit, pairs=pairs, warnings=_with_sound_pairs(fit.warnings, pairs))
    rest = fit_subset(tuple(i for i in everyone if i not in outliers))
    without = f"{rest.n_passed:,} of {rest.n_matched:,} rows pass, with the verdict {rest.verdict}"
    if len(outliers) > 1:
        without = f"and without the others named here, {without}"
    found = [verdict.outlier_replicate(fit.names[i], *outliers[i], without) for i in outliers]
    return replace(fit, pairs=pairs, warnings=(*fit.warnings, *found))


def _with_sound_pairs(
    warnings: tuple[Finding, ...], pairs: tuple[PairFit, ...]
) -> tuple[Finding, ...]:
    if verdict.verdict_of(warnings[:1]) != "fail" or any(p.verdict == "fail" for p in pairs):
        return warnings
    passed = [pair.passed for pair in pairs]
    return (verdict.sound_pairs(warnings[0], min(passed), max(passed)), *warnings[1:])


def _shortfall(pairs: tuple[PairFit, ...], replicate: int) -> tuple[int, int] | None:
    """What its best pair passes and what a usual pair of the others does, if that is over twice."""
    best = max(pair.passed for pair in pairs if replicate in pair.replicates)
    others = [pair.passed for pair in pairs if replicate not in pair.replicates and pair.passed]
    return (best, median_high(others)) if others and 2 * best < median_high(others) else None
