"""From matched scores to IDR and a verdict. Every command's numbers come through here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from idrtool import verdict
from idrtool.arrays import Bools, Floats
from idrtool.errors import InputError, OptionError
from idrtool.model.estimate import Estimate, estimate
from idrtool.model.idr import global_idr, local_idr
from idrtool.model.mixture import Sample, fit_one_component
from idrtool.model.partial import partial_local_idr
from idrtool.model.ranks import Ranks, rank_scores
from idrtool.result import Fit
from idrtool.verdict import CLEAR_GAIN, Finding

if TYPE_CHECKING:
    from idrtool.model.bootstrap import ComponentTest

# Up to here the fixed point can shrink sigma to its bound even on good data.
_RETRY_UP_TO = 1000
_TEST_LEVEL = 0.05


@dataclass(frozen=True)
class FitOptions:
    threshold: float = 0.05
    estimator: str = "em"
    bootstrap: int = 0
    seed: int = 0
    force: bool = False
    threads: int | None = None
    progress: Callable[[], None] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not (isinstance(self.threshold, Real) and 0 <= float(self.threshold) <= 1):
            raise OptionError(f"the threshold is {self.threshold!r}. Give an IDR from 0 to 1.")
        if self.estimator not in ("em", "mle"):
            raise OptionError(f"there is no estimator {self.estimator!r}. Choose em or mle.")
        for name, lowest in (("bootstrap", 0), ("seed", 0), ("threads", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | np.integer) and value >= lowest):
                raise OptionError(f"{name} is {value!r}. Give a whole number from {lowest} up.")

    def plain(self) -> FitOptions:
        """For the fits on the side, of pairs and subsets."""
        return replace(self, bootstrap=0, force=False)


def required_replicates(asked: int | None, m: int) -> int:
    """How many replicates must have a row: by default, a majority."""
    if asked is not None and asked not in range(2, m + 1):
        raise OptionError(f"--min-replicates is {asked!r}. With {m} replicates, give 2 to {m}.")
    return int(asked or m // 2 + 1)


@dataclass(frozen=True, eq=False)
class _Models:
    """The nested models, fitted to one set of ranks: one component, and the mixture."""

    ranks: Ranks
    rho: float
    one: float
    """The log-likelihood of one component."""
    two: Estimate

    @property
    def statistic(self) -> float:
        return 2 * (self.two.log_likelihood - self.one)

    def failures(self, test: ComponentTest | None = None) -> list[Finding]:
        """The first reason, if any, not to believe the mixture."""
        found = verdict.identical_inputs(self.ranks) or verdict.no_association(
            self.rho, 2 * self.one, 2 * self.two.log_likelihood
        )
        if found:
            return found
        needed = verdict.CLEAR_GAIN_AT_MAXIMUM if self.two.estimator == "mle" else CLEAR_GAIN
        if test is None and self.statistic < needed:
            seen = f"likelihood ratio statistic {self.statistic:.1f}, where {needed:.0f} is needed"
            return [verdict.one_component(self.rho, seen)]
        # With under 19 samples, the smallest p-value that there can be has to do.
        if test is not None and test.p_value > max(_TEST_LEVEL, 1 / (1 + test.samples)):
            return [verdict.one_component(self.rho, f"bootstrap p-value {test.p_value:.3g}")]
        return verdict.degenerate_fit(self.two)


def infer(scores: Floats, options: FitOptions) -> Fit:
    """Fit and judge rows x replicates, in which larger is stronger and NaN is absent.

    The fit is made on the rows that every replicate has. Each row needs two scores.
    """
    complete = ~np.isnan(scores).any(axis=1)
    full = scores[complete]
    nothing = np.full(len(scores), np.nan)
    fit = Fit(
        scores=scores,
        local_idr=nothing,
        idr=nothing,
        threshold=float(options.threshold),
        estimator=options.estimator,
        warnings=tuple(verdict.few_rows(*full.shape)),
    )
    if fit.warnings:
        return fit
    models = _fit_models(full, options.estimator)
    test = _bootstrap(models, options) if options.bootstrap else None
    failures = models.failures(test) + _if_reversed(full, models, options.estimator)
    fit = replace(
        fit,
        parameters=models.two.parameters,
        converged=models.two.converged,
        estimator=models.two.estimator,
        one_component_rho=models.rho,
        component_statistic=models.statistic,
        component_test=test,
        warnings=(*failures, *verdict.small_sample(len(full))),
    )
    if fit.estimator != options.estimator:
        note = "the fixed point fails on so few rows, so the likelihood's maximum (mle) is used"
        fit = replace(fit, notes=(note,))
    if failures and not options.force:
        return fit
    local = np.empty(len(scores))
    local[complete] = local_idr(models.ranks, models.two.parameters)
    if not complete.all():
        local[~complete] = partial_local_idr(full, scores[~complete], models.two.parameters)
    return replace(fit, local_idr=local, idr=global_idr(local))


def small_is_strong(
    scores: Floats, unknown: Bools, names: Sequence[str], force: bool
) -> tuple[bool, str]:
    """Fit the replicates marked `unknown` in both directions, and give the clear winner and a note.

    If neither direction gives a sound fit, nothing will pass, and a batch need not stop to ask.
    """
    full = scores[~np.isnan(scores).any(axis=1)]
    doubt = "the scores could be p-values"
    if verdict.few_rows(*full.shape):
        return False, f"{doubt}, and there are too few rows to tell; large ones are taken as strong"
    fits = [_fit_models(table, "em") for table in (full, _turned(full, unknown))]
    if all(models.failures() for models in fits) and not force:
        return False, f"{doubt}, but neither --ascending nor --descending gives a sound fit"
    gain = 2 * (fits[1].two.log_likelihood - fits[0].two.log_likelihood)
    if abs(gain) < CLEAR_GAIN / 2 or fits[gain > 0].failures():
        raise InputError(
            f"{doubt}, and the data do not show clearly whether small or large ones are strong. "
            "Pass --ascending if small ones are, or else --descending.",
            names[int(unknown.argmax())],
        )
    winner = (
        "small ones as strong (--ascending)" if gain > 0 else "large ones as strong (--descending)"
    )
    return gain > 0, f"{doubt}; of both directions, the fit is clearly better with {winner}"


def _turned(scores: Floats, columns: Bools | bool = True) -> Floats:
    """A missing score, which is -inf, stays last."""
    return np.where(columns & (scores != -np.inf), -scores, scores)


def _fit_models(scores: Floats, estimator: str) -> _Models:
    ranks = rank_scores(scores)
    sample = Sample.exact(ranks)
    models = _Models(ranks, *fit_one_component(sample), estimate(sample, estimator))
    codes = {finding.code for finding in models.failures()} if ranks.n <= _RETRY_UP_TO else set()
    if estimator == "em" and codes & {"one-component", "degenerate-fit"}:
        retried = replace(models, two=estimate(sample, "mle"))
        return models if retried.failures() else retried
    return models


def _if_reversed(scores: Floats, models: _Models, estimator: str) -> list[Finding]:
    """The model fits scores that run backwards too, and can then pass nearly everything."""
    spread = models.ranks.spread
    scatter, top = spread.var(axis=0), 2 * spread.mean(axis=0) >= models.ranks.n - 1
    if models.rho <= 0 or scatter[top].sum() <= scatter[~top].sum():
        return []
    turned = _fit_models(_turned(scores), estimator)
    gain = 2 * (turned.two.log_likelihood - models.two.log_likelihood)
    return [verdict.reversed_scores(gain)] if gain >= CLEAR_GAIN and not turned.failures() else []


def _bootstrap(models: _Models, options: FitOptions) -> ComponentTest:
    from idrtool.model.bootstrap import component_test

    def statistic(sample: Sample) -> float:
        two = estimate(sample, models.two.estimator).log_likelihood
        return 2 * (two - fit_one_component(sample)[1])

    return component_test(
        models.ranks,
        models.statistic,
        statistic,
        options.bootstrap,
        options.seed,
        options.threads,
        options.progress,
    )
