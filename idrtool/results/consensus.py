"""The result of `consensus`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from idrtool.errors import import_extra
from idrtool.formats import bigbed_writer, peak_tables
from idrtool.formats.chrom_sizes import ChromSizes
from idrtool.formats.output import Content
from idrtool.inference.consensus import Merged
from idrtool.inference.findings import Finding, Verdict
from idrtool.inference.judgement import verdict_of, verdict_summary
from idrtool.report import consensus_overview
from idrtool.results.files import PathLike, Writable

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    from matplotlib.figure import Figure

_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Consensus(Writable):
    """The result of `idrtool.consensus`. Its rows are those of `PREFIX.tsv`, in that order."""

    ENDINGS: ClassVar = {
        "bed": ".bed",
        "saf": ".saf",
        "table": ".tsv",
        "summary": ".summary.json",
        "bigbed": None,
    }

    conditions: Mapping[str, dict[str, Any]]
    """Each condition's own summary."""
    merged: Merged
    width: int | None
    min_conditions: int
    threshold: float
    sizes: ChromSizes | None
    sheet: str | None
    warnings: tuple[Finding, ...]
    notes: tuple[str, ...]

    @property
    def n_peaks(self) -> int:
        return len(self.merged.start)

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.warnings)

    @classmethod
    def plan(
        cls,
        prefix: PathLike | None,
        report: bool = False,
        plot: str | None = None,
        multiqc: bool = False,
        **given: Any,
    ) -> dict[str, str]:
        """`bigbed` is a path, or True for PREFIX.bb."""
        bigbed = given.pop("bigbed", None)
        if bigbed is True:
            bigbed = prefix and f"{os.fspath(prefix)}.bb"
        return super().plan(prefix, report, plot, multiqc, bigbed=bigbed or None, **given)

    def content(self) -> dict[str, Any]:
        passed = self.merged.passed
        alone = passed.sum(axis=0) == 1
        shares = {
            name: {"peaks": int(own.sum()), "alone": int(own[alone].sum())}
            for name, own in zip(self.conditions, passed, strict=True)
        }
        return {
            "sheet": self.sheet,
            "chrom_sizes": self.sizes and self.sizes.source,
            "width": self.width,
            "min_conditions": self.min_conditions,
            "threshold": self.threshold,
            "peaks": self.n_peaks,
            "expected_false_share": self.merged.false_share,
            "peaks_by_conditions": self.merged.by_conditions.tolist(),
            "contributions": shares,
            **verdict_summary(self.warnings),
            "notes": list(self.notes),
            "conditions": dict(self.conditions),
        }

    def plot(self) -> Figure:
        """Which conditions share how many peaks."""
        from idrtool.report.consensus_report import consensus_figure

        return consensus_figure(self.merged, self.content())

    def to_pandas(self) -> pd.DataFrame:
        """The table."""
        pandas = import_extra("pandas", "to_pandas")
        frame: pd.DataFrame = pandas.DataFrame(
            {c.name: c.to_numpy() for c in self._table(self._peaks())}
        )
        return frame.astype({f"{name}_pass": bool for name in self.conditions})

    def _opening(self, summary: Mapping[str, Any]) -> str:
        return consensus_overview.opening(summary)

    def _sections(self, summary: Mapping[str, Any]) -> list[str]:
        from idrtool.report.consensus_report import consensus_sections

        return consensus_sections(self.merged, summary)

    def _tables(self, paths: Mapping[str, str]) -> dict[str, Content]:
        peaks = self._peaks()
        return {
            "bed": lambda: peak_tables.as_text(peaks.select(peak_tables.BED6), header=False),
            "saf": lambda: peak_tables.as_saf(peaks),
            "table": lambda: self._table_text(peaks),
            "bigbed": lambda: bigbed_writer.as_bigbed(self._table(peaks), self.sizes),
        }

    def _multiqc(self, summary: Mapping[str, Any], sample: str) -> dict[str, Any]:
        return consensus_overview.multiqc_table(summary, sample)

    def _peaks(self) -> pl.DataFrame:
        """BED6, scored by the best IDR of any condition, and the summit."""
        own, best = self.merged, np.ones(self.n_peaks)
        for peak, idr in own.found:
            best[peak] = np.fmin(best[peak], idr)
        return peak_tables.consensus(
            own.chrom_names, own.chrom, own.start, own.end, own.summit, best
        )

    def _table(self, peaks: pl.DataFrame, first: int = 0, stop: int | None = None) -> pl.DataFrame:
        own, stop = self.merged, stop or self.n_peaks
        columns = own.idr(first, stop), own.passed[:, first:stop]
        return peak_tables.with_conditions(peaks[first:stop], list(self.conditions), *columns)

    def _table_text(self, peaks: pl.DataFrame) -> Iterator[bytes]:
        for at in range(0, max(self.n_peaks, 1), _ROWS_AT_ONCE):
            yield from peak_tables.as_text(
                self._table(peaks, at, at + _ROWS_AT_ONCE), header=not at
            )

    def __repr__(self) -> str:
        codes = "".join(dict.fromkeys(f", {warning.code}" for warning in self.warnings))
        return (
            f"<Consensus: {self.n_peaks:,} peaks of {len(self.conditions)} conditions; "
            f"verdict {self.verdict}{codes}>"
        )
