"""The simulation study of section 3.2 of the paper."""

from collections.abc import Callable

import numpy as np

from idrtool.arrays import Bools, Floats
from idrtool.errors import OptionError
from idrtool.model.combination import storey_q
from idrtool.model.estimate import estimate
from idrtool.model.idr import global_idr, local_idr
from idrtool.model.mixture import Sample
from idrtool.model.ranks import rank_scores
from idrtool.model.simulation import SETTINGS, draw_latent, miscalibrated_z
from idrtool.progress import task
from idrtool.results.study import ESTIMATORS, LEVELS, RIVALS, Study
from idrtool.threads import fit_threads, parallel_map


def study(
    *,
    sets: int = 100,
    rows: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[], None] | None = None,
) -> Study:
    """Fit `sets` data sets of each setting. `progress` is called once for each.

    >>> [row["source"] for row in idrtool.study(sets=2, rows=300).table1()[:4]]
    ['true', 'paper', 'em', 'mle']
    """
    if sets < 2 or rows < 200 or seed < 0:
        raise OptionError("the study needs at least 2 sets and 200 rows, and a seed from 0 up.")
    # Power is measured where from 0.1% to 3% of all rows are called incorrectly.
    incorrect = np.unique((np.linspace(0.001, 0.03, 30) * rows).round())

    def fit_one_set(job: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
        setting = list(SETTINGS.values())[job[0]]
        latent, truth = draw_latent(setting, rows, 2, np.random.default_rng([seed, *job]))
        z = miscalibrated_z(latent, setting.signal)
        ranks = rank_scores(z)
        sample = Sample.exact(ranks)
        fits = [estimate(sample, estimator).parameters for estimator in ESTIMATORS]
        errors = [global_idr(local_idr(ranks, theta)) for theta in fits]
        p_values = [method(z) for method in RIVALS.values()]
        running.advance()
        if progress:
            progress()
        return (
            np.array([(theta.pi, theta.rho, theta.mu, theta.sigma**2) for theta in fits]),
            np.array([_false_shares(e, truth) for e in (*errors, *map(storey_q, p_values))]),
            np.array([_correct_calls(e, truth, incorrect) for e in (*errors, *p_values)]),
        )

    jobs = [(s, i) for s in range(len(SETTINGS)) for i in range(sets)]
    with task(len(jobs), "Data sets") as running:
        results = parallel_map(fit_one_set, jobs, fit_threads(rows, threads))
    estimates, shares, correct = (
        np.reshape(part, (len(SETTINGS), sets, *part[0].shape))
        for part in zip(*results, strict=True)
    )
    return Study(estimates, shares, correct, incorrect, rows, seed)


def _false_shares(error: Floats, truth: Bools) -> Floats:
    """The share of noise among the rows that are called at each nominal level."""
    called = error <= LEVELS[:, None]
    return np.asarray((called & ~truth).sum(axis=1) / np.maximum(called.sum(axis=1), 1))


def _correct_calls(error: Floats, truth: Bools, incorrect: Floats) -> Floats:
    """How many signal rows rank above the first noise row beyond each count of `incorrect`."""
    limits = np.sort(error[~truth])[incorrect.astype(np.int64)]
    return np.sort(error[truth]).searchsorted(limits).astype(float)
