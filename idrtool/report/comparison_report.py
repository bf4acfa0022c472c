"""The report and the figure of `compare`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from idrtool.arrays import Ints
from idrtool.inference.analysis import Analysis
from idrtool.inference.models import all_parameters
from idrtool.report import agreement_panels, fit_panels, methods, page
from idrtool.report.canvas import Panel, draw, legend, say, series_style
from idrtool.report.captions import figure_element
from idrtool.report.models import model_report

_HEADINGS = {
    "name": "Set",
    "matched": "Matched",
    "passed": "Passed",
    "verdict": "Verdict",
    "agreement": "Agreement",
    "agreement_grade": "Grade",
    **{key: key for key in all_parameters()},
    "p_value": "Bootstrap p",
    "median_width": "Median width",
    "motif_share_passed": "Motif share, passed",
    "motif_share_rejected": "Motif share, rejected",
}


def comparison_figure(fits: Mapping[str, Analysis], covered: Mapping[str, Ints]) -> Figure:
    panels = list(_panels(fits, covered).values())
    return draw(panels, len(panels))


def comparison_sections(
    fits: Mapping[str, Analysis],
    covered: Mapping[str, Ints],
    summary: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]],
) -> list[str]:
    figures = (figure_element(key, panel) for key, panel in _panels(fits, covered).items())
    keys = [key for key in _HEADINGS if any(row.get(key) is not None for row in rows)]
    text = [
        f"{len(rows)} sets of replicate peaks were compared by the irreproducible discovery rate "
        f"(IDR; Li et al. 2011) with idrtool {summary['version']}, at a threshold of "
        f"{summary['sets'][0]['threshold']:g}."
    ]
    for own, fit in zip(summary["sets"], fits.values(), strict=True):
        report = model_report(fit)
        fitting = report.methods(fit) if report else []
        text += [f"{own['name']}:", *methods.of_matching(own), *fitting]
    table = page.table([_HEADINGS[k] for k in keys], ([r[k] for k in keys] for r in rows))
    inputs = [read for own in summary["sets"] for read in own["inputs"]]
    return [
        page.section("Side by side", table),
        page.section("Which set holds up longest?", page.grid(*figures)),
        page.section("Inputs", page.inputs_table(inputs)),
        page.closing(summary, " ".join(text)),
    ]


def _panels(fits: Mapping[str, Analysis], covered: Mapping[str, Ints]) -> dict[str, Panel]:
    panels: dict[str, Panel] = {
        "derivative": partial(
            agreement_panels.profiles, sets={n: f.scores for n, f in fits.items()}
        ),
        "selection": partial(fit_panels.selection, fits={n: f.selection for n, f in fits.items()}),
    }
    if covered:
        panels["motifs"] = partial(_motifs, fits=fits, coverage=covered)
    return panels


def _motifs(axes: Axes, fits: Mapping[str, Analysis], coverage: Mapping[str, Ints]) -> None:
    axes.set_title("Motifs covered")
    entries: list[tuple[Artist, str]] = []
    for i, (name, covered) in enumerate(coverage.items()):
        if len(covered):
            style, passing = series_style(i), fits[name].n_passed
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
