"""Whether small or large scores are the strong ones, and whether they run backwards."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idrtool.arrays import Bools, Floats, complete
from idrtool.errors import InputError
from idrtool.inference.findings import Finding
from idrtool.inference.nested_models import NestedFits, fit_nested
from idrtool.inference.rules.mixture import CLEAR_GAIN
from idrtool.inference.rules.scores import weak_rows_agree_best
from idrtool.inference.rules.size import FEWEST_ROWS
from idrtool.model.ends import end_agreement, scatter_ratio

# Real peaks that are ranked backwards start at 1.3; ranked forwards, they stay under 1.1.
_SUSPECT_SCATTER = 1.2
# A tie of this share of the rows can make a component of its own. It is a judgement.
_NOTABLE_TIE = 0.02
# The replicates must share this much more of their weak end than of their strong end, to overrule
# a fit. It is a judgement, set high because it makes a run fail.
_SUSPECT_LEAD = 0.25
# And this much more of their strong end, to confirm a direction that nobody gave.
_MARGIN = 0.03


def small_is_strong(
    scores: Floats, unknown: Bools, names: Sequence[str], force: bool
) -> tuple[bool, str]:
    """Fit the replicates marked `unknown` in both directions, and give the clear winner and a note.

    If neither direction gives a sound fit, nothing will pass, and a batch need not stop to ask.
    """
    full = scores[complete(scores)]
    doubt = "the scores could be p-values"
    if len(full) < FEWEST_ROWS:
        return False, f"{doubt}, and there are too few rows to tell; large ones are taken as strong"
    tables = (full, _turned(full, unknown))
    fits = [fit_nested(table, "em") for table in tables]
    if all(models.failures() for models in fits) and not force:
        return False, f"{doubt}, but neither --ascending nor --descending gives a sound fit"
    backwards = [bool(if_reversed(table, fit)) for table, fit in zip(tables, fits, strict=True)]
    gain = 2 * (fits[1].mixture.log_likelihood - fits[0].mixture.log_likelihood)
    small = backwards[0] if any(backwards) else gain > 0
    clear = any(backwards) or abs(gain) >= CLEAR_GAIN / 2
    ends = end_agreement(fits[small].ranks)
    if not clear or all(backwards) or fits[small].failures() or ends.strong <= ends.weak + _MARGIN:
        raise InputError(
            f"{doubt}, and the data do not show clearly whether small or large ones are strong. "
            "Pass --ascending if small ones are, or else --descending.",
            names[int(unknown.argmax())],
        )
    winner = (
        "small ones as strong (--ascending)" if small else "large ones as strong (--descending)"
    )
    return small, f"{doubt}; of both directions, the fit is clearly better with {winner}"


def if_reversed(scores: Floats, models: NestedFits) -> list[Finding]:
    """The model fits scores that run backwards too, and then passes nearly everything.

    On under a few thousand rows the likelihood can hardly tell the two directions apart. So a fit
    whose strong half agrees much worse than its weak half has to be clearly the better one.
    """
    if models.rho <= 0:
        return []
    # A tie of the best scores, as p-values of 0, is fitted as noise once it lies at the weak end.
    ends = end_agreement(models.ranks)
    tied = ends.weak_tie >= _NOTABLE_TIE and not np.isneginf(scores).any()  # Missing ones are last.
    if tied and ends.weak > ends.strong + _SUSPECT_LEAD:
        sign = "{weak:.0%} of the weakest are shared, and {strong:.0%} of the strongest"
        return [weak_rows_agree_best(sign, {"weak": ends.weak, "strong": ends.strong})]
    scatter = scatter_ratio(models.ranks)
    if scatter <= 1:
        return []
    turned = fit_nested(_turned(scores), models.mixture.estimator)
    gain = 2 * (turned.mixture.log_likelihood - models.mixture.log_likelihood)
    clear = gain >= CLEAR_GAIN and not turned.failures()
    suspect = scatter > _SUSPECT_SCATTER and gain > -CLEAR_GAIN and not models.failures()
    if not (clear or suspect):
        return []
    sign = "ranks vary {scatter:.2f} times as much in the strong half as in the weak"
    return [weak_rows_agree_best(sign, {"scatter": scatter})]


def _turned(scores: Floats, columns: Bools | bool = True) -> Floats:
    """A missing score, which is -inf, stays last."""
    return np.where(columns & (scores != -np.inf), -scores, scores)
