"""The common fit, from idr 2's one start and within its bounds."""

from dataclasses import dataclass

import numpy as np

from idrtool.arrays import Floats, Ints
from idrtool.compat.merging import Merged
from idrtool.compat.path import rounds
from idrtool.compat.settings import Settings
from idrtool.model.estimate import Search, estimate
from idrtool.model.idr import global_idr, local_idr
from idrtool.model.marginal import Parameters
from idrtool.model.mixture import Sample
from idrtool.model.ranks import rank_scores
from idrtool.verdict import Finding, verdict_of

# With the wider bounds of `run`, this start would pass most of pure noise.
_LOWER, _UPPER = Parameters(0.01, 0.0, 0.2, 0.1), Parameters(0.99, 20.0, 20.0, 0.99)
# Binned ranks are taken this far in idr 2's rounds, and from there to the exact fixed point.
_NEARLY_THERE = 1e-4


@dataclass(frozen=True, eq=False)
class Answer:
    parameters: Parameters | None
    local_idr: Floats
    idr: Floats
    best_summits: Ints
    """The rows that have the best local idr of their span."""


def initial_values(settings: Settings) -> Parameters:
    return Parameters(
        settings.initial_mix_param,
        settings.initial_mu,
        settings.initial_sigma,
        settings.initial_rho,
    )


def fit_merged(merged: Merged, settings: Settings) -> Answer:
    n = len(merged.start)
    if settings.only_merge_peaks or n < 2:
        return Answer(None, np.ones(n), np.ones(n), np.arange(n))
    ranks = rank_scores(merged.scores)
    theta = _parameters(Sample.exact(ranks), settings)
    local = local_idr(ranks, theta, guarded=not settings.dont_filter_peaks_below_noise_mean)
    best = np.arange(n)
    if settings.use_best_multisummit_IDR:
        # Rows come in the order of their places, so those with one span are neighbours.
        span = np.array((merged.chrom, merged.strand, merged.start, merged.end))
        first = np.flatnonzero(np.diff(span, prepend=-2).any(axis=0))
        lowest = np.minimum.reduceat(local, first).repeat(np.diff(first, append=n))
        lowest_rows = np.flatnonzero(local == lowest)
        best, local = lowest_rows[lowest_rows.searchsorted(first)], lowest
    return Answer(theta, local, global_idr(local), best)


def with_own_fit(warnings: tuple[Finding, ...], answer: Answer) -> tuple[Finding, ...]:
    """`run` may fit the rows well from its other starts, but these are the values written."""
    if answer.parameters is None or verdict_of(warnings) == "fail":
        return warnings
    pi, mu, sigma, rho = (round(value, 4) for value in answer.parameters)
    if pi < _UPPER.pi and sigma != _LOWER.sigma and _LOWER.rho < rho < _UPPER.rho:
        return warnings
    message = (
        f"idr 2's fit ends on the edge of its allowed values (pi {pi:.2f}, mu {mu:.2f}, sigma "
        f"{sigma:.2f}, rho {rho:.2f}), where the number of passing peaks is arbitrary. Call more "
        "peaks, at a relaxed threshold, or use idrtool run."
    )
    return (Finding("degenerate-fit", message), *warnings)


def _parameters(sample: Sample, settings: Settings) -> Parameters:
    start = initial_values(settings)
    fixed = {"mu": settings.fix_mu, "sigma": settings.fix_sigma}
    held = {name: getattr(start, name) for name in fixed if fixed[name]}
    search = Search([start], _LOWER._replace(**held), _UPPER._replace(**held), max_steps=3000)
    usual, rough = Settings(), sample.rough
    early = settings.max_iter < usual.max_iter or settings.convergence_eps > usual.convergence_eps
    if early or rough is sample:
        return rounds(rough, search, settings.max_iter, settings.convergence_eps)[0]
    near, blocked = rounds(rough, search, settings.max_iter, _NEARLY_THERE)
    if blocked:
        held["mu"] = near.mu
    search = Search([near], _LOWER._replace(**held), _UPPER._replace(**held), max_steps=3000)
    return estimate(sample, search=search).parameters
