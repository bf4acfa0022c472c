"""Which end of the ranked column is strong, where only the matched rows can say."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from idrtool.arrays import Bools, midranks
from idrtool.inference.direction import small_is_strong
from idrtool.matching.rows import Matches
from idrtool.peaks import Peaks

# A rank-sum test's z. Chance reaches it in under one list of a million.
_CLEAR_LEAD = 5


def with_directions(
    replicates: Sequence[Peaks], match: Callable[[Sequence[Peaks]], Matches], force: bool
) -> list[Peaks]:
    """Where scores could be p-values as well as not, let the data say which end is strong.

    It is the end that finds a match more often, or where that is not clear, the one that the copula
    prefers. With `force`, rows will pass whatever the copula makes of them, so doubt is an error.
    `match` may match only some of the replicates. What holds for those is taken for the others.
    """
    if all(peaks.ranked.ascending is not None for peaks in replicates):
        return list(replicates)
    trial = match(replicates)
    unknown = np.array([peaks.ranked.ascending is None for peaks in trial.replicates])
    names = [peaks.source for peaks in trial.replicates]
    if not unknown.any():
        small = bool(trial.replicates[0].ranked.ascending)
        note = f"its direction is that of {names[0]}"
    elif abs(lead := _lead_of_large(trial, unknown)) > _CLEAR_LEAD:
        small = lead < 0
        end = "small ones (--ascending)" if small else "large ones (--descending)"
        note = f"the scores could be p-values; {end} are strong, as they find a match more often"
    else:
        small, note = small_is_strong(trial.strengths(), unknown, names, force)
    return [
        replace(
            peaks,
            scores=(replace(peaks.ranked, ascending=small), *peaks.scores[1:]),
            notes=(*peaks.notes, note),
        )
        if peaks.ranked.ascending is None
        else peaks
        for peaks in replicates
    ]


def _lead_of_large(matches: Matches, unknown: Bools) -> float:
    """How much larger the matched peaks' scores are than the others', as a rank-sum test's z."""
    lead = variance = 0.0
    for i in np.flatnonzero(unknown).tolist():
        values = matches.replicates[i].ranked.values
        known, found = ~np.isnan(values), matches.has_match(i)
        if (n := int(known.sum())) > 1:
            rank = 2 * midranks(values[known]) / (n - 1) - 1
            lead += float(rank @ found[known])
            variance += n * float(rank.var() * found[known].var())
    return lead / variance**0.5 if variance else 0.0
