"""Replicates that agree too well to be replicates, too little, or not at all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from idrtool.inference.findings import Code, Finding, Remedy
from idrtool.inference.rules.mixture import CLEAR_GAIN
from idrtool.matching.agreement import GOOD, WEAK
from idrtool.model.ranks import Ranks

IDENTICAL_INPUTS = Code("identical-inputs", "fail", 20, "inputs")
NO_ASSOCIATION = Code("no-association", "fail", 40, "model")
WEAK_AGREEMENT = Code("weak-agreement", "caution", 120)

# Copies reach this rank correlation even if one was rounded. Independent measurements never do.
_COPY_CORRELATION = 0.9999

_CHECK_SAMPLES = Remedy("Check that the samples are replicates, and that the experiment worked.")


def identical_inputs(ranks: Ranks) -> list[Finding]:
    centred = ranks.tied - (ranks.n - 1.0)
    squares = (centred * centred).sum(axis=1)
    for i, j in combinations(np.flatnonzero(squares), 2):
        correlation = (centred[i] * centred[j]).sum() / np.sqrt(squares[i] * squares[j])
        if correlation > _COPY_CORRELATION:
            first, second = sorted(ranks.columns[[i, j]] + 1)
            seen = (
                "Replicates {first} and {second} put their {shared:,} shared {noun} in the same "
                "order (rank correlation {correlation:.4f}), so one is a copy of the other."
            )
            evidence = {"first": first, "second": second, "shared": ranks.n}
            evidence["correlation"] = correlation
            remedy = Remedy("Run again with independent replicates.")
            return [Finding(IDENTICAL_INPUTS, seen, evidence, (remedy,))]
    return []


def unrelated_ranks(rho: float, one_gain: float, two_gain: float) -> list[Finding]:
    """The gains are twice the log-likelihood of one component and of two, over independence."""
    evidence = {"rho": rho, "statistic": max(one_gain, two_gain), "needed": CLEAR_GAIN}
    if rho < 0 and one_gain >= CLEAR_GAIN and two_gain < one_gain:
        seen = "The ranks of the replicates run against each other (correlation {rho:.2f})."
        remedy = Remedy(
            "Check that large scores are strong in all files or in none, and that they are ranked "
            "by the same kind of score."
        )
        # No other model would mend that.
        return [Finding(NO_ASSOCIATION._replace(blames="inputs"), seen, evidence, (remedy,))]
    if max(one_gain, two_gain) >= CLEAR_GAIN:
        return []
    seen = (
        "The ranks of the replicates look independent (correlation {rho:.2f}; likelihood ratio "
        "statistic {statistic:.1f}, where {needed:.0f} is needed)."
    )
    remedies = (_CHECK_SAMPLES, Remedy("Check that the right column is ranked."))
    return [Finding(NO_ASSOCIATION, seen, evidence, remedies)]


def weak_agreement(share: float, pair: Sequence[str]) -> list[Finding]:
    """For a model that passes all that recurs. `share` is the agreement of the worst `pair`."""
    if share >= GOOD:
        return []
    # Rounded down, so that a share never seems to reach a grade that it misses.
    evidence = {"first": pair[0], "second": pair[1], "share": int(100 * share + 1e-9) / 100}
    found = (
        "only {share:.0%} of the strongest peaks of one are found in the other, where good "
        "replicates reach {good:.0%}. "
    )
    blacklist = Remedy("Call peaks against a control, and use {option}.", "--blacklist")
    if share >= WEAK:
        seen = (
            "The agreement of {first} and {second} is weak: " + found + "This is typical of little "
            "enrichment. The model passes all that recurs, and here that may be background, such "
            "as open chromatin or repeats. Very long lists with few real sites score as low, "
            "which does no harm."
        )
        remedies = (Remedy("Check the enrichment before you go on."), blacklist)
    else:
        seen = (
            "The agreement of {first} and {second} is poor: " + found + "This is typical of "
            "different factors or cell types, or of very few reads. What such samples share, and "
            "what passes, may be no more than background."
        )
        remedies = (_CHECK_SAMPLES, blacklist)
    return [Finding(WEAK_AGREEMENT, seen, evidence | {"good": GOOD}, remedies)]
