"""From matched scores to IDR and a verdict. Every command's numbers come through here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from idrtool import verdict
from idrtool.arrays import Floats, complete
from idrtool.direction import if_reversed
from idrtool.errors import OptionError
from idrtool.model.estimate import estimate
from idrtool.model.floor import floor_rows
from idrtool.model.idr import global_idr, local_idr
from idrtool.model.mixture import Sample, fit_one_component
from idrtool.model.partial import partial_local_idr
from idrtool.nested_models import Models, fit_models
from idrtool.result import Fit

if TYPE_CHECKING:
    from idrtool.model.bootstrap import ComponentTest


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


def infer(scores: Floats, options: FitOptions) -> Fit:
    """Fit and judge rows x replicates, in which larger is stronger and NaN is absent.

    The fit is made on the rows that every replicate has, less any floor. Each row needs two scores.
    """
    whole = complete(scores)
    full = scores[whole]
    nothing = np.full(len(scores), np.nan)
    fit = Fit(
        scores=scores,
        fitted=whole,
        local_idr=nothing,
        idr=nothing,
        threshold=float(options.threshold),
        estimator=options.estimator,
        warnings=tuple(verdict.few_rows(*full.shape)),
    )
    if fit.warnings:
        return fit
    models = fit_models(full, options.estimator)
    backwards, fitted, notes = if_reversed(full, models), whole.copy(), []
    floor = floor_rows(models.ranks, models.two.parameters)
    if floor.any() and (~floor).sum() >= verdict.FEWEST_ROWS and not models.failures() + backwards:
        fitted[whole], full = ~floor, full[~floor]
        models = fit_models(full, options.estimator)
        backwards = if_reversed(full, models)
        notes.append(
            f"{floor.sum():,} rows are the weakest in every replicate, and would distort the fit, "
            "so they are left out of it and count as noise"
        )
    if models.two.estimator != options.estimator:
        notes.append(
            "the fixed point fails on so few rows, so the likelihood's maximum (mle) is used"
        )
    test = _bootstrap(models, options) if options.bootstrap else None
    failures, theta = models.failures(test) + backwards, models.two.parameters
    fit = replace(
        fit,
        fitted=fitted,
        parameters=theta,
        converged=models.two.converged,
        estimator=models.two.estimator,
        one_component_rho=models.rho,
        component_statistic=models.statistic,
        component_test=test,
        warnings=(*(failures or verdict.wide_signal(theta)), *verdict.small_sample(len(full))),
        notes=tuple(notes),
    )
    if failures and not options.force:
        return fit
    local = np.ones(len(scores))
    local[fitted] = local_idr(models.ranks, theta)
    if not whole.all():
        local[~whole] = partial_local_idr(full, scores[~whole], theta)
    return replace(fit, local_idr=local, idr=global_idr(local))


def _bootstrap(models: Models, options: FitOptions) -> ComponentTest:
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
