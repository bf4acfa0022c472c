"""Three or more replicates: the fit of every pair, and the odd one out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import median_high
from typing import Any

import numpy as np

from idrtool import progress
from idrtool.inference.findings import Finding, Verdict
from idrtool.inference.judgement import Judgement, verdict_of
from idrtool.inference.matched import Matched
from idrtool.inference.rules import replicates as rules
from idrtool.inference.selection import FitOptions, Selection, named
from idrtool.threads import fit_threads, parallel_map

# As a ratio, and in rows, since small counts vary a lot.
_APART, _BEYOND_CHANCE = 1.5, 100


@dataclass(frozen=True)
class PairFit:
    """What some of three or more replicates give on their own."""

    replicates: tuple[int, ...]
    """Counted from 1."""
    matched: int
    passed: int
    parameters: Any
    verdict: Verdict

    def summary(self) -> dict[str, Any]:
        own = {"replicates": list(self.replicates), "parameters": named(self.parameters)}
        return vars(self) | own


def with_pairs(
    matched: Matched,
    judgement: Judgement,
    fit: Callable[[Matched, FitOptions], tuple[Selection, Judgement]],
    options: FitOptions,
) -> tuple[tuple[PairFit, ...], Judgement]:
    """One failed replicate ruins the joint fit, so fit all pairs too and name it."""
    everyone = range(len(matched.short_names))
    todo = list(combinations(everyone, 2))

    def alone(replicates: Sequence[int]) -> PairFit:
        rows = matched.subset(replicates)
        own, judged = fit(rows, options)
        task.advance()
        numbers = tuple(i + 1 for i in replicates)
        return PairFit(numbers, len(rows), own.n_passed, own.parameters, judged.verdict)

    with progress.task(len(todo), "Pairs") as task:
        pairs = tuple(parallel_map(alone, todo, fit_threads(len(matched), options.threads)))
    judgement = judgement.also(_dependent(pairs, matched.short_names))
    outliers = {i: counts for i in everyone if (counts := _shortfall(pairs, i + 1))}
    if not outliers:
        return pairs, replace(judgement, warnings=_with_sound_pairs(judgement.warnings, pairs))
    rest = alone([i for i in everyone if i not in outliers])
    without = (rest.passed, rest.matched, rest.verdict)
    return pairs, judgement.also(
        rules.outlier_replicate(matched.short_names[i], counts, without, len(outliers))
        for i, counts in outliers.items()
    )


def better_pair(selection: Selection, pairs: Sequence[PairFit], names: Sequence[str]) -> list[str]:
    """A note, if two replicates alone pass clearly more than all do."""
    best = max(pairs, key=lambda pair: pair.passed)
    return rules.fewer_than_pair(selection.n_passed, len(names), _both(best, names), best.passed)


def _both(pair: PairFit, names: Sequence[str]) -> str:
    return " and ".join(names[i - 1] for i in pair.replicates)


def _dependent(pairs: tuple[PairFit, ...], names: Sequence[str]) -> list[Finding]:
    """Two pairs that each pass far more than any pair across them.

    Replicates of unequal quality cannot do that: the best does better with a poor one than
    another poor one does.
    """
    passed = np.full((len(names), len(names)), np.inf)
    first, second = np.array([pair.replicates for pair in pairs]).T - 1
    passed[first, second] = passed[second, first] = own = np.array([pair.passed for pair in pairs])
    # Pairs x pairs. Two that share a replicate meet the infinite diagonal.
    across = np.max([passed[np.ix_(a, b)] for a in (first, second) for b in (first, second)], 0)
    within = np.minimum.outer(own, own)
    apart = (within > _APART * across) & (within - across > _BEYOND_CHANCE)
    if not apart.any():
        return []
    found = [_both(pairs[i], names) for i in np.flatnonzero(apart.any(axis=1))]
    return [rules.dependent_pairs(found, int(within[apart].min()), int(across[apart].max()))]


def _with_sound_pairs(
    warnings: tuple[Finding, ...], pairs: tuple[PairFit, ...]
) -> tuple[Finding, ...]:
    if verdict_of(warnings[:1]) != "fail" or any(p.verdict == "fail" for p in pairs):
        return warnings
    passed = [pair.passed for pair in pairs]
    return (rules.with_sound_pairs(warnings[0], passed), *warnings[1:])


def _shortfall(pairs: tuple[PairFit, ...], replicate: int) -> tuple[int, int] | None:
    """What its best pair passes and what a usual pair of the others does, if that is over twice."""
    best = max(pair.passed for pair in pairs if replicate in pair.replicates)
    others = [pair.passed for pair in pairs if replicate not in pair.replicates and pair.passed]
    return (best, median_high(others)) if others and 2 * best < median_high(others) else None
