"""The report and the figure of `compare`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from idrtool.report import agreement_panels, fit_panels, page
from idrtool.report.canvas import Panel, draw, inline_svg, legend, say, series_style
from idrtool.report.fit_report import figure_element
from idrtool.report.overview import matching_methods

if TYPE_CHECKING:
    from idrtool.comparison import Comparison

_HEADINGS = {
    "name": "Set",
    "matched": "Matched",
    "passed": "Passed",
    "verdict": "Verdict",
    **{key: key for key in ("pi", "mu", "sigma", "rho")},
    "p_value": "Bootstrap p",
    "median_width": "Median width",
    "motif_share_passed": "Motif share, passed",
    "motif_share_rejected": "Motif share, rejected",
}


def comparison_figure(comparison: Comparison) -> Figure:
    panels = list(_panels(comparison).values())
    return draw(panels, len(panels))


def comparison_opening(comparison: Comparison) -> str:
    rows = comparison.table()
    best = max(rows, key=lambda row: row["passed"])
    failed = sum(row["verdict"] == "fail" for row in rows)
    sentence = f"{best['name']} has the most reproducible peaks: {best['passed']:,}." * bool(
        best["passed"]
    )
    sentence += f" The data do not support an IDR in {failed} of the {len(rows)} sets." * bool(
        failed
    )
    counts = {row["name"]: f"{row['passed']:,} of {row['matched']:,}" for row in rows}
    return page.opening(comparison.summary(), sentence.strip() or "No peak passes.", counts)


def comparison_page(comparison: Comparison, title: str) -> str:
    summary, rows, panels = comparison.summary(), comparison.table(), _panels(comparison)
    first = summary["sets"][0]
    figures = [figure_element(key, panels[key]) for key in ("derivative", "selection")]
    if "motifs" in panels:
        good = "a steep rise that levels off near the dot, which marks the threshold."
        bad = (
            "still rising at the end: the list was cut too early. Wide peaks cover more by chance."
        )
        figures.append(
            page.captioned(
                "motifs", "Motifs covered", inline_svg(panels["motifs"], "motifs"), good, bad
            )
        )
    keys = [key for key in _HEADINGS if any(row.get(key) is not None for row in rows)]
    methods = [
        f"{len(rows)} sets of replicate peaks were compared by the irreproducible discovery rate "
        f"(IDR; Li et al. 2011) with idrtool {summary['version']}, at a threshold of "
        f"{first['threshold']:g}.",
        *(f"{own['name']}: {' '.join(matching_methods(own, 2))}" for own in summary["sets"]),
    ]
    parts = (
        comparison_opening(comparison),
        page.section(
            "Side by side",
            page.table([_HEADINGS[k] for k in keys], ([r[k] for k in keys] for r in rows)),
        ),
        page.section("Which set holds up longest?", page.grid(*figures)),
        page.section(
            "Inputs", page.inputs_table([i for own in summary["sets"] for i in own["inputs"]])
        ),
        page.closing(summary, " ".join(methods)),
    )
    return page.document(title, parts)


def _panels(comparison: Comparison) -> dict[str, Panel]:
    results = comparison.results
    panels: dict[str, Panel] = {
        "derivative": partial(
            agreement_panels.profiles, sets={n: r.scores for n, r in results.items()}
        ),
        "selection": partial(fit_panels.selection, fits=results),
    }
    if comparison.coverage:
        panels["motifs"] = partial(_motifs, comparison=comparison)
    return panels


def _motifs(axes: Axes, comparison: Comparison) -> None:
    axes.set_title("Motifs covered")
    entries: list[tuple[Artist, str]] = []
    for i, (name, (covered, _)) in enumerate(comparison.coverage.items()):
        if len(covered):
            style, passing = series_style(i), comparison.results[name].n_passed
            entries.append(
                (axes.plot(*fit_panels.thinned(covered.astype(float)), **style)[0], name)
            )
            if passing:
                axes.plot(passing, covered[passing - 1], "o", c=style["color"], ms=5)
    if not entries:
        return say(axes, agreement_panels.TOO_FEW)
    legend(axes, entries, "lower right")
    axes.xaxis.set_major_formatter(agreement_panels.THOUSANDS)
    axes.locator_params("x", nbins=5)
    axes.set(
        xlabel="Peaks selected, best first",
        ylabel="Motifs under them",
        xlim=(0, None),
        ylim=(0, None),
    )
    return None
