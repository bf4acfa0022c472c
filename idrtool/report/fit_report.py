"""The report and the figure of `run`, `scores` and `fit`."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from idrtool.arrays import Floats, complete
from idrtool.report import agreement_panels as agreement
from idrtool.report import fit_panels, page, peak_panels
from idrtool.report.canvas import Panel, draw, inline_svg, short_names
from idrtool.report.overview import fit_methods, fit_opening
from idrtool.result import Fit

_USUAL_THRESHOLDS = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2)
# For each figure: its heading, what good looks like, and what bad does.
_CAPTIONS = {
    "ranks": (
        "Rank against rank",
        "the top right corner narrows to the diagonal, above an even cloud of noise.",
        "an even cloud all over, or one band with no cloud below it.",
    ),
    "scores": (
        "Score against score",
        "strong peaks lie along a line.",
        "strong peaks hug the axes, or stripes show that many scores are tied.",
    ),
    "curve": (
        "Correspondence curve",
        "the curve follows perfect agreement for long before it sags.",
        "it follows the curve of no agreement from the start.",
    ),
    "derivative": (
        "Change of correspondence",
        "level just below 1, and then a rise: that is where noise begins.",
        "a straight rise from 0 (no agreement), or level to the end (no noise in the lists).",
    ),
    "chi": (
        "Chi-plot",
        "points far above the dotted lines.",
        "points between them, as for independent ranks, or below them.",
    ),
    "kendall": (
        "K-plot",
        "points near the curve of perfect agreement, above all at the right.",
        "points on the diagonal or below it.",
    ),
    "selection": (
        "IDR against the number selected",
        "flat for long, and then a clear bend upwards.",
        "a steep rise from the first peaks on.",
    ),
    "summits": (
        "Distance between summits",
        "nearly all of the strong pairs lie left of the window.",
        "many lie right of it and are lost; use --window auto.",
    ),
    "matched": (
        "Share matched, by rank",
        "nearly all strong peaks have a match, and few weak ones.",
        "strong peaks without a match, or weak ones that nearly all have one.",
    ),
    "components": (
        "Fitted components",
        "a round cloud of noise, and a narrow signal above it. Each outline should hold 90%.",
        "the outlines lie on top of each other, or miss the points.",
    ),
    "model": (
        "Model against data",
        "the two lines stay close.",
        "the model lies well above the data, so that the IDR is too hopeful.",
    ),
}


def figure_element(key: str, panel: Panel) -> str:
    heading, good, bad = _CAPTIONS[key]
    return page.captioned(key, heading, inline_svg(panel, key), good, bad)


def _panels(fit: Fit) -> dict[str, Panel]:
    names, scores = short_names(fit.names), fit.scores
    return {
        "ranks": partial(agreement.ranks, scores=scores, passed=fit.passed, names=names),
        "scores": partial(
            agreement.score_pairs, scores=fit.own_scores(), passed=fit.passed, names=names
        ),
        **_curve_panels(scores),
        "selection": partial(fit_panels.selection, fits={"IDR": fit}),
        "components": partial(fit_panels.components, fit=fit),
        "model": partial(fit_panels.predicted_agreement, fit=fit),
    }


def _curve_panels(scores: Floats) -> dict[str, Panel]:
    return {
        "curve": partial(agreement.correspondence, scores=scores, derivative=False),
        "derivative": partial(agreement.correspondence, scores=scores, derivative=True),
        "chi": partial(agreement.chi, scores=scores),
        "kendall": partial(agreement.kendall, scores=scores),
    }


def main_figure(fit: Fit) -> Figure:
    panels = _panels(fit)
    codes = ", ".join(warning.code for warning in fit.warnings)
    title = f"Verdict: fail ({codes})" if fit.verdict == "fail" else ""
    return draw([panels[key] for key in ("ranks", "scores", "derivative", "selection")], 2, title)


def curves_figure(scores: Floats, names: Sequence[str]) -> Figure:
    """In the layout of the paper's Figure 2."""
    panels = _curve_panels(scores)
    ranks = partial(agreement.ranks, scores=scores, passed=None, names=names)
    return draw([ranks, panels["chi"], panels["kendall"], panels["derivative"]], 2)


def fit_page(fit: Fit, title: str) -> str:
    return page.document(title, _parts(fit))


def _parts(fit: Fit) -> Iterator[str]:
    summary, panels, m = fit.summary(), _panels(fit), fit.scores.shape[1]

    def figures(*keys: str) -> list[str]:
        return [figure_element(key, panels[key]) for key in keys]

    yield fit_opening(summary)
    if fit.pairs:
        yield page.section("Each pair on its own", _pair_matrix(fit))
    two_of_many = "The scatter plots show the first two replicates; the curves use all of them."
    yield page.section(
        "Do the replicates agree?",
        page.paragraph(two_of_many) if m > 2 else "",
        page.grid(*figures("ranks", "scores", "curve", "derivative")),
    )
    yield page.section("How many pass?", page.grid(*figures("selection"), _threshold_table(fit)))
    if rows := getattr(fit, "rows", None):
        window = summary["window"]
        panels["summits"] = partial(
            peak_panels.summit_distances, matches=rows.matches, window=window
        )
        panels["matched"] = partial(peak_panels.matched_by_rank, matches=rows.matches)
        yield page.section(
            "Were the peaks matched well?", page.grid(*figures("summits", "matched"))
        )
    yield page.section("Does the model fit?", page.grid(*figures("components", "model")))
    yield page.section("Two classic views of dependence", page.grid(*figures("chi", "kendall")))
    inputs = [*summary.get("inputs", []), *filter(None, [summary.get("peak_list")])]
    yield page.section(
        "Inputs and parameters",
        page.inputs_table(inputs) if inputs else "",
        _parameter_table(fit),
        *(page.paragraph(f"Note: {note}.") for note in fit.notes),
    )
    yield page.closing(
        summary, fit_methods(summary, m, int(complete(fit.scores).sum()), int(fit.fitted.sum()))
    )


def _threshold_table(fit: Fit) -> str:
    rows = []
    for threshold in sorted({*_USUAL_THRESHOLDS, fit.threshold}):
        count = int((fit.idr <= threshold).sum())
        label = f"{threshold:g}{' (used)' if threshold == fit.threshold else ''}"
        rows.append((label, count, f"{count / max(fit.n_matched, 1):.0%}"))
    return page.captioned(
        "thresholds",
        "Counts at the usual thresholds",
        page.table(("IDR up to", "Passing", "Of matched"), rows),
        "the count changes little from 0.01 to 0.1.",
        "it multiplies, so that the result hangs on the threshold.",
    )


def _parameter_table(fit: Fit) -> str:
    if fit.parameters is None:
        return page.paragraph("No model was fitted.")
    pi, mu, sigma, rho = fit.parameters
    rows = [
        ("Share of signal, pi", pi),
        ("Mean of the signal, mu", mu),
        ("Its deviation, sigma", sigma),
        ("Its correlation, rho", rho),
        ("Estimator", f"{fit.estimator}, {'converged' if fit.converged else 'not converged'}"),
        ("Correlation of one component", fit.one_component_rho),
        ("Likelihood ratio statistic, two against one", fit.component_statistic),
    ]
    if fit.component_test:
        rows.append(("Its bootstrap p-value", fit.component_test.p_value))
    return page.table(("Parameter", "Value"), rows)


def _pair_matrix(fit: Fit) -> str:
    m = len(fit.names)
    cells = np.full((m, m), None)
    for pair in fit.pairs:
        i, j = (number - 1 for number in pair.replicates)
        detail = (
            f"rho {pair.parameters.rho:.2f}" if pair.parameters and pair.passed else pair.verdict
        )
        cells[i, j] = cells[j, i] = f"{pair.passed:,} ({detail})"
    rows = ([f"{i + 1}: {name}", *cells[i]] for i, name in enumerate(short_names(fit.names)))
    return page.captioned(
        "pairs",
        "Passing rows for each pair of replicates",
        page.table(["Replicate", *(str(i + 1) for i in range(m))], rows),
        "similar counts throughout.",
        "one replicate has low counts with all of the others.",
    )
