"""Estimates of the mixture's parameters: the paper's fixed point, or the likelihood's maximum."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from idrtool.arrays import Floats
from idrtool.model.fixed_point import fixed_point
from idrtool.model.marginal import Parameters
from idrtool.model.mixture import Sample, em_step, log_likelihood

_SAME_POINT = 1e-2
_CORRECTIONS = 12


@dataclass(frozen=True)
class Search:
    """Where a fit starts, how far it may go, and when it stops."""

    starts: Sequence[Parameters] = (
        Parameters(0.5, 2.0, 1.0, 0.8),
        Parameters(0.1, 2.5, 1.0, 0.8),
        Parameters(0.8, 2.0, 1.3, 0.5),
    )
    lower: Parameters = Parameters(0.001, 0.0, 0.2, 0.0)  # noqa: RUF009
    upper: Parameters = Parameters(0.999, 20.0, 20.0, 0.999)  # noqa: RUF009
    tolerance: float = 1e-7
    """The length of a step that counts as standing still."""
    max_steps: int = 600
    """For each start."""


DEFAULT_SEARCH = Search()


@dataclass(frozen=True)
class Estimate:
    parameters: Parameters
    converged: bool
    log_likelihood: float
    estimator: str


def estimate(sample: Sample, estimator: str = "em", search: Search = DEFAULT_SEARCH) -> Estimate:
    """The best result over the starts: converged ones first, then by copula likelihood."""
    rough = sample.rough
    solve, refine = (_iterate, _correct) if estimator == "em" else (_maximise, _maximise_again)
    found: list[tuple[Floats, bool]] = []
    for start in search.starts:
        point, converged = solve(rough, np.array(start), search)
        if not any(done and np.abs(point - other).max() < _SAME_POINT for other, done in found):
            found.append((point, converged))
    if rough is not sample:
        found = [refine(sample, rough, *result, search) for result in found]
    fits = [
        Estimate(_named(point), converged, log_likelihood(sample, _named(point)), estimator)
        for point, converged in found
    ]
    return max(fits, key=lambda fit: (fit.converged, fit.log_likelihood))


def _named(point: Floats) -> Parameters:
    return Parameters(*point.tolist())


def _stepper(sample: Sample, search: Search) -> Callable[[Floats], Floats]:
    """Refresh the pseudo-data, and take one EM step."""

    def step(point: Floats) -> Floats:
        theta = _named(point)
        return em_step(sample, sample.features(theta), theta, (search.lower.mu, search.upper.mu))

    return step


def _iterate(
    sample: Sample, start: Floats, search: Search, shift: Floats | float = 0.0
) -> tuple[Floats, bool]:
    step = _stepper(sample, search)
    lower, upper = np.array(search.lower), np.array(search.upper)
    return fixed_point(
        lambda point: step(point) + shift, start, lower, upper, search.tolerance, search.max_steps
    )


def _correct(
    exact: Sample, rough: Sample, point: Floats, converged: bool, search: Search
) -> tuple[Floats, bool]:
    """Move a fixed point of the binned ranks to that of the exact ones.

    The error of binning hardly changes nearby. So it is measured with one exact step and added to
    the binned steps, until an exact step stands still.
    """
    exact_step, rough_step = _stepper(exact, search), _stepper(rough, search)
    failures = int(not converged)
    for _ in range(_CORRECTIONS):
        target = exact_step(point)
        moved = np.clip(target, search.lower, search.upper) - point
        if np.linalg.norm(moved) < 2 * search.tolerance:
            return point, True
        point, converged = _iterate(rough, point, search, target - rough_step(point))
        failures += not converged
        if failures > 1:
            break
    return point, False


def _maximise(sample: Sample, start: Floats, search: Search) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    def loss(point: Floats) -> float:
        return -log_likelihood(sample, _named(point)) / sample.n

    with warnings.catch_warnings():
        # Older SciPy oversteps a bound by a rounding error, corrects it, and tells the user.
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            loss,
            np.asarray(start, np.float64),
            method="SLSQP",
            bounds=list(zip(search.lower, search.upper, strict=True)),
            options={"ftol": 1e-11, "maxiter": 200},
        )
    return np.clip(found.x, search.lower, search.upper), bool(found.success)


def _maximise_again(
    exact: Sample, rough: Sample, point: Floats, converged: bool, search: Search
) -> tuple[Floats, bool]:
    return _maximise(exact, point, search)
