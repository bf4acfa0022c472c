"""What a fit gives: parameters, a verdict, and an IDR for each row."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from idrtool.arrays import Bools, Floats
from idrtool.model.marginal import Parameters
from idrtool.outputs import stamped
from idrtool.verdict import Finding, Verdict, verdict_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from idrtool.model.bootstrap import ComponentTest


@dataclass(frozen=True)
class PairFit:
    """What two of three or more replicates give on their own."""

    replicates: tuple[int, int]
    """Counted from 1."""
    matched: int
    passed: int
    parameters: Parameters | None
    verdict: Verdict


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit:
    """The result of `idrtool.fit`. Its arrays have one entry for each row, and are read-only."""

    scores: Floats
    """Rows x replicates, turned so that larger is stronger. NaN where a replicate lacks a row."""
    fitted: Bools
    """Whether each row is among those that the model is fitted to."""
    local_idr: Floats
    """The probability that a row is noise. NaN under the verdict `fail`, unless forced."""
    idr: Floats
    """The expected share of noise among this row and all better ones. NaN as above."""
    threshold: float
    estimator: str
    warnings: tuple[Finding, ...]
    parameters: Parameters | None = None
    """None if there were too few rows to fit."""
    converged: bool = False
    one_component_rho: float | None = None
    component_statistic: float | None = None
    component_test: ComponentTest | None = None
    pairs: tuple[PairFit, ...] = ()
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    """Of the replicates."""
    ascending: tuple[bool, ...] = ()
    """For each replicate, whether its small scores are the strong ones."""
    command: tuple[str, ...] = ()
    """The command line, if there was one."""

    def __post_init__(self) -> None:
        for array in (self.scores, self.fitted, self.local_idr, self.idr):
            array.flags.writeable = False

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.warnings)

    @property
    def passed(self) -> Bools:
        """Whether each row's IDR is at most the threshold."""
        return self.idr <= self.threshold

    @property
    def n_matched(self) -> int:
        """The rows that enough replicates have."""
        return int((~np.isnan(self.scores)).any(axis=1).sum())

    @property
    def n_passed(self) -> int:
        return int(self.passed.sum())

    def summary(self) -> dict[str, Any]:
        """The content of the JSON summary."""
        summary: dict[str, Any] = {
            "threshold": self.threshold,
            "matched": self.n_matched,
            "passed": self.n_passed,
            "parameters": _as_dict(self.parameters),
            "converged": self.converged,
            "estimator": self.estimator,
            "one_component": {"rho": self.one_component_rho, "statistic": self.component_statistic},
            "verdict": self.verdict,
            "warnings": [asdict(warning) for warning in self.warnings],
            "notes": list(self.notes),
        }
        if self.component_test:
            summary["component_test"] = asdict(self.component_test)
        if self.pairs:
            summary["pairs"] = [
                asdict(pair)
                | {"replicates": list(pair.replicates), "parameters": _as_dict(pair.parameters)}
                for pair in self.pairs
            ]
        return stamped(self.command, self._sources() | summary)

    def _sources(self) -> dict[str, Any]:
        """The part of the summary that says where the rows came from."""
        return {}

    def plot(self) -> Figure:
        """The main panels, as one matplotlib figure."""
        from idrtool.report.fit_report import main_figure

        return main_figure(self)

    def to_html(self, title: str = "") -> str:
        """The report, as one self-contained page."""
        from idrtool.report.fit_report import fit_page

        return fit_page(self, title)

    def own_scores(self) -> Floats:
        """The scores as they were given."""
        return np.where(self.ascending or False, -self.scores, self.scores)

    def as_fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Fit)}

    def __repr__(self) -> str:
        codes = "".join(f", {warning.code}" for warning in self.warnings)
        return (
            f"<{type(self).__name__}: {self.n_passed:,} of {self.n_matched:,} pass IDR "
            f"{self.threshold:g}; verdict {self.verdict}{codes}>"
        )

    def _repr_html_(self) -> str:
        from idrtool.report import overview, page

        summary = self.summary()
        inputs = page.inputs_table(summary["inputs"]) if "inputs" in summary else ""
        return page.card(overview.fit_opening(summary) + inputs)


def _as_dict(parameters: Parameters | None) -> dict[str, float] | None:
    return parameters._asdict() if parameters else None
