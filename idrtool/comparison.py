"""Peak callers or experiments side by side (section 4 of the paper)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from idrtool.analysis import run
from idrtool.arrays import Bools, Ints
from idrtool.errors import OptionError
from idrtool.formats.output import Content, write_outputs
from idrtool.formats.reader import check_sources, is_group, read_peaks, source_path
from idrtool.formats.tsv import small_table
from idrtool.matching.genome import Genome, check_region_names
from idrtool.matching.intervals import overlapping_pairs
from idrtool.outputs import PathLike, common_outputs, plan, stamped, unstamped
from idrtool.peak_result import Result
from idrtool.peaks import Peaks
from idrtool.verdict import Finding, verdict_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Coverage(NamedTuple):
    covered: Ints
    """The distinct motifs under the best 1, 2, 3 and so on of the rows."""
    has_motif: Bools
    """For each row."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `idrtool.compare`."""

    results: Mapping[str, Result]
    coverage: Mapping[str, Coverage]
    """Empty without motifs."""
    input_paths: tuple[str, ...]
    command: tuple[str, ...] = ()

    def table(self) -> list[dict[str, Any]]:
        """The paper's Table 2, with a row for each set."""
        return [self._row(name, result) for name, result in self.results.items()]

    def summary(self) -> dict[str, Any]:
        sets = [
            {"name": name} | unstamped(result.summary()) for name, result in self.results.items()
        ]
        warnings = [
            {"code": warning.code, "message": f"{name}: {warning.message}"}
            for name, result in self.results.items()
            for warning in result.warnings
        ]
        verdict = verdict_of(Finding(**warning) for warning in warnings)
        return stamped(self.command, {"sets": sets, "verdict": verdict, "warnings": warnings})

    def plot(self) -> Figure:
        """The paper's Figures 5 and 6, and with motifs 7."""
        from idrtool.report.comparison_report import comparison_figure

        return comparison_figure(self)

    def to_html(self, title: str = "") -> str:
        from idrtool.report.comparison_report import comparison_page

        return comparison_page(self, title)

    def write(
        self, prefix: PathLike, *, report: bool = False, plot: str = "png", multiqc: bool = False
    ) -> list[str]:
        paths = plan_comparison(prefix, report, plot, multiqc)
        contents: dict[str, Content] = {"table": small_table(self.table())}
        contents |= common_outputs(self, paths, prefix)
        return write_outputs({paths[key]: contents[key] for key in paths}, self.input_paths)

    def __repr__(self) -> str:
        return f"<Comparison: {dict(self.results)!r}>"

    def _repr_html_(self) -> str:
        from idrtool.report import comparison_report, page

        return page.card(comparison_report.comparison_opening(self))

    def _row(self, name: str, result: Result) -> dict[str, Any]:
        theta, test = result.parameters, result.component_test
        row: dict[str, Any] = {
            "name": name,
            "peaks1": result.called[0],
            "peaks2": result.called[1],
            "matched": result.n_matched,
            "passed": result.n_passed,
            **{key: theta and getattr(theta, key) for key in ("pi", "rho", "mu", "sigma")},
            "rho_one_component": result.one_component_rho,
            "statistic": result.component_statistic,
            "p_value": test and test.p_value,
            "verdict": result.verdict,
            "warnings": ",".join(warning.code for warning in result.warnings) or None,
            "median_width": float(np.median(result.end - result.start))
            if result.n_matched
            else None,
        }
        if self.coverage:
            covered, has_motif = self.coverage[name]
            row["motifs_covered"] = int(covered[result.n_passed - 1]) if result.n_passed else 0
            for key, rows in (("passed", result.passed), ("rejected", ~result.passed)):
                row[f"motif_share_{key}"] = float(has_motif[rows].mean()) if rows.any() else None
        return row


def plan_comparison(
    prefix: PathLike | None, report: bool, plot: str, multiqc: bool
) -> dict[str, str]:
    return plan(prefix, {"table": ".tsv"}, report, plot, multiqc)


def compare(sets: Mapping[str, Sequence[Any]], *, motifs: Any = None, **options: Any) -> Comparison:
    """Run each named pair of replicates with the same keywords, which are those of `run`."""
    if not (isinstance(sets, Mapping) and sets and all(is_group(own, 2) for own in sets.values())):
        raise OptionError("give at least one set, each with a name and two replicates.")
    sources = [*(s for pair in sets.values() for s in pair), motifs, options.get("blacklist")]
    check_sources(sources)
    regions = None if motifs is None else read_peaks(motifs, "motifs", spans_only=True)
    if options.get("blacklist") is not None:  # Once, as it may be a pipe.
        options["blacklist"] = read_peaks(options["blacklist"], "blacklist", spans_only=True)
    results = {str(name): run(*pair, **options) for name, pair in sets.items()}
    coverage = {} if regions is None else {n: _coverage(r, regions) for n, r in results.items()}
    return Comparison(results, coverage, tuple(filter(None, map(source_path, sources))))


def _coverage(result: Result, motifs: Peaks) -> Coverage:
    """Rows are taken by local idr, and where there is none, by their mean rank."""
    rows, replicates = result.rows, result.rows.matches.replicates
    for peaks in replicates:
        check_region_names(motifs, peaks)
    genome = Genome([*replicates, motifs])
    origin, other = (
        genome.numbers(rows.chrom_names)[rows.chrom] * genome.stride,
        genome.origin(motifs),
    )
    row, motif = overlapping_pairs(
        origin + rows.start, origin + rows.end, other + motifs.start, other + motifs.end
    )
    n = len(rows.start)
    strength = result.scores.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1)
    turn = np.lexsort((-strength, np.nan_to_num(result.local_idr, nan=1))).argsort()
    first_cover = np.full(len(motifs), n)
    np.minimum.at(first_cover, motif, turn[row])
    covered = np.cumsum(np.bincount(first_cover, minlength=n + 1)[:n])
    return Coverage(covered, np.bincount(row, minlength=n) > 0)
