"""The simulation study of section 3.2 of the paper: its Table 1 and its Figure 4."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from idrtool.arrays import Bools, Floats
from idrtool.errors import OptionError
from idrtool.formats.output import Content, write_outputs
from idrtool.formats.tsv import small_table
from idrtool.model.combination import fisher_p, single_p, storey_q, stouffer_p
from idrtool.model.estimate import estimate
from idrtool.model.idr import global_idr, local_idr
from idrtool.model.mixture import Sample
from idrtool.model.ranks import rank_scores
from idrtool.model.simulation import SETTINGS, draw_latent, miscalibrated_z
from idrtool.outputs import PathLike, common_outputs, plan, stamped
from idrtool.threads import fit_threads, parallel_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ESTIMATORS = ("em", "mle")
_RIVALS = {"one replicate": single_p, "Fisher": fisher_p, "Stouffer": stouffer_p}
METHODS = (*(f"IDR ({name})" for name in ESTIMATORS), *_RIVALS)
LEVELS = np.array([0.005, *np.arange(1, 21) / 100])
_QUANTITIES = ("pi", "rho", "mu", "sigma2")
# The mean estimates in Table 1 of Li et al. (2011).
_PUBLISHED = {
    "S1": (0.648, 0.839, 2.524, 1.003),
    "S2": (0.302, 0.398, 2.549, 1.048),
    "S3": (0.047, 0.824, 2.536, 0.876),
    "S4": (0.669, 0.850, 3.021, 1.058),
}
_ENDINGS = {name: f".{name}.tsv" for name in ("table1", "calibration", "power")}


@dataclass(frozen=True, eq=False)
class Study:
    """The result of `idrtool.study`. The arrays start with settings x sets."""

    estimates: Floats
    """... x estimators x (pi, rho, mu, sigma squared)."""
    false_share: Floats
    """... x methods x nominal levels."""
    correct: Floats
    """... x methods x `incorrect`: the correct calls before there are more incorrect ones."""
    incorrect: Floats
    rows: int
    seed: int
    command: tuple[str, ...] = ()

    def table1(self) -> list[dict[str, Any]]:
        table = []
        for (name, setting), own in zip(SETTINGS.items(), self.estimates, strict=True):
            pi, mu, sigma, rho = setting.signal
            unknown = [None] * 4
            rows = [
                ("true", (pi, rho, mu, sigma**2), unknown),
                ("paper", _PUBLISHED[name], unknown),
            ]
            means, spreads = own.mean(axis=0).tolist(), own.std(axis=0, ddof=1).tolist()
            for source, values, spread in (*rows, *zip(ESTIMATORS, means, spreads, strict=True)):
                table.append(
                    {"setting": name, "source": source}
                    | dict(zip(_QUANTITIES, values, strict=True))
                    | {f"{key}_sd": sd for key, sd in zip(_QUANTITIES, spread, strict=True)}
                )
        return table

    def calibration(self) -> list[dict[str, Any]]:
        return _long_table(self.false_share, "nominal", LEVELS, "false_share")

    def power(self) -> list[dict[str, Any]]:
        return _long_table(self.correct, "incorrect", self.incorrect, "correct")

    def findings(self) -> Iterator[str]:
        """The paper's claims about its Figure 4, each against what was measured here."""
        usual = np.isin(LEVELS, (0.01, 0.05, 0.1))
        for name, shares, calls in zip(
            SETTINGS, self.false_share.mean(axis=1), self.correct.mean(axis=1), strict=True
        ):
            for i, method in enumerate(METHODS[: len(ESTIMATORS)]):
                seen = ", ".join(f"{share:.3f}" for share in shares[i, usual])
                fits = np.abs(shares[i] - LEVELS)[usual].max() <= 0.01
                yield (
                    f"{name}, {method}: {'calibrated' if fits else 'NOT calibrated'} "
                    f"(false share {seen} at 0.01, 0.05, 0.1)"
                )
            for i, method in list(enumerate(METHODS))[len(ESTIMATORS) :]:
                careful = (
                    "conservative" if (shares[i] <= LEVELS).all() else "NOT always conservative"
                )
                lead = calls[0] - calls[i]
                ahead = "ahead throughout" if lead.min() > 0 else "NOT ahead throughout"
                yield (
                    f"{name}, {method}: {careful}; {METHODS[0]} is {ahead} "
                    f"({lead.min():+.1f} to {lead.max():+.1f} correct calls)"
                )

    def summary(self) -> dict[str, Any]:
        sizes = {"sets": self.estimates.shape[1], "rows": self.rows, "seed": self.seed}
        return stamped(
            self.command, sizes | {"table1": self.table1(), "findings": [*self.findings()]}
        )

    def plot(self) -> Figure:
        """Figure 4."""
        from idrtool.report.study_figure import study_figure

        shares, calls = self.false_share.mean(axis=1), self.correct.mean(axis=1)
        return study_figure(list(SETTINGS), METHODS, (LEVELS, shares), (self.incorrect, calls))

    def write(self, prefix: PathLike, *, plot: str = "png") -> list[str]:
        paths = plan_study(prefix, plot)
        contents: dict[str, Content] = {key: small_table(getattr(self, key)()) for key in _ENDINGS}
        contents |= common_outputs(self, paths, prefix)
        return write_outputs({paths[key]: contents[key] for key in paths})


def plan_study(prefix: PathLike | None, plot: str) -> dict[str, str]:
    return plan(prefix, _ENDINGS, plot=plot)


def study(
    *,
    sets: int = 100,
    rows: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[], None] | None = None,
) -> Study:
    """Fit `sets` data sets of each setting. `progress` is called once for each."""
    if sets < 2 or rows < 200 or seed < 0:
        raise OptionError("the study needs at least 2 sets and 200 rows, and a seed from 0 up.")
    incorrect = np.unique((np.linspace(0.001, 0.03, 30) * rows).round())

    def one(job: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
        setting = list(SETTINGS.values())[job[0]]
        latent, truth = draw_latent(setting, rows, 2, np.random.default_rng([seed, *job]))
        z = miscalibrated_z(latent, setting.signal)
        ranks = rank_scores(z)
        sample = Sample.exact(ranks)
        fits = [estimate(sample, estimator).parameters for estimator in ESTIMATORS]
        errors = [global_idr(local_idr(ranks, theta)) for theta in fits]
        p_values = [method(z) for method in _RIVALS.values()]
        if progress:
            progress()
        return (
            np.array([(theta.pi, theta.rho, theta.mu, theta.sigma**2) for theta in fits]),
            np.array([_false_shares(e, truth) for e in (*errors, *map(storey_q, p_values))]),
            np.array([_correct_calls(e, truth, incorrect) for e in (*errors, *p_values)]),
        )

    jobs = [(s, i) for s in range(len(SETTINGS)) for i in range(sets)]
    results = parallel_map(one, jobs, fit_threads(rows, threads))
    estimates, shares, correct = (
        np.reshape(part, (len(SETTINGS), sets, *part[0].shape))
        for part in zip(*results, strict=True)
    )
    return Study(estimates, shares, correct, incorrect, rows, seed)


def _false_shares(error: Floats, truth: Bools) -> Floats:
    called = error <= LEVELS[:, None]
    return np.asarray((called & ~truth).sum(axis=1) / np.maximum(called.sum(axis=1), 1))


def _correct_calls(error: Floats, truth: Bools, incorrect: Floats) -> Floats:
    limits = np.sort(error[~truth])[incorrect.astype(np.int64)]
    return np.sort(error[truth]).searchsorted(limits).astype(float)


def _long_table(values: Floats, x_name: str, x: Floats, y_name: str) -> list[dict[str, Any]]:
    return [
        {"setting": setting, "method": method, x_name: at, y_name: value}
        for setting, own in zip(SETTINGS, values.mean(axis=1).tolist(), strict=True)
        for method, curve in zip(METHODS, own, strict=True)
        for at, value in zip(x.tolist(), curve, strict=True)
    ]
