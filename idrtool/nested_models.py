"""One component and the mixture, fitted to the same ranks, and whether to believe the mixture."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from idrtool import verdict
from idrtool.arrays import Floats
from idrtool.model.estimate import Estimate, estimate
from idrtool.model.mixture import Sample, fit_one_component
from idrtool.model.ranks import Ranks, rank_scores
from idrtool.verdict import CLEAR_GAIN, Finding

if TYPE_CHECKING:
    from idrtool.model.bootstrap import ComponentTest

# Up to here the fixed point can shrink sigma to its bound even on good data.
_RETRY_UP_TO = 1000
_TEST_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Models:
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
            gain = max(self.statistic, 0)  # The fixed point can fit worse than one component.
            seen = f"likelihood ratio statistic {gain:.1f}, where {needed:.0f} is needed"
            return [verdict.one_component(self.rho, seen)]
        # With under 19 samples, the smallest p-value that there can be has to do.
        if test is not None and test.p_value > max(_TEST_LEVEL, 1 / (1 + test.samples)):
            return [verdict.one_component(self.rho, f"bootstrap p-value {test.p_value:.3g}")]
        return verdict.degenerate_fit(self.two)


def fit_models(scores: Floats, estimator: str) -> Models:
    ranks = rank_scores(scores)
    sample = Sample.exact(ranks)
    models = Models(ranks, *fit_one_component(sample), estimate(sample, estimator))
    codes = {finding.code for finding in models.failures()} if ranks.n <= _RETRY_UP_TO else set()
    if estimator == "em" and codes & {"one-component", "degenerate-fit"}:
        retried = replace(models, two=estimate(sample, "mle"))
        return models if retried.failures() else retried
    return models
