"""The report and the figure of one fit, under any model."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from idrtool.arrays import Floats
from idrtool.inference.analysis import Analysis
from idrtool.inference.models import MODELS, all_parameters
from idrtool.report import agreement_panels as agreement
from idrtool.report import fit_panels, methods, overview, page
from idrtool.report.canvas import Panel, draw
from idrtool.report.captions import figure_element
from idrtool.report.models import model_report

_USUAL_THRESHOLDS = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2)
_MOST_ROWS = 200_000  # More change nothing that a curve can show.


def _panels(fit: Analysis, noun: str) -> dict[str, Panel]:
    shown: dict[str, Any] = {"passed": fit.passed, "names": fit.matched.labels}
    return {
        "ranks": partial(agreement.ranks, scores=fit.scores, **shown),
        "scores": partial(agreement.score_pairs, scores=fit.input_scores(), **shown),
        **_curve_panels(fit.scores),
        "selection": partial(fit_panels.selection, fits={"": fit.selection}, noun=noun),
    }


def _sampled(scores: Floats) -> Floats:
    return scores[:: len(scores) // _MOST_ROWS + 1]


def _curve_panels(scores: Floats) -> dict[str, Panel]:
    scores = _sampled(scores)
    return {
        "curve": partial(agreement.correspondence, scores=scores, derivative=False),
        "derivative": partial(agreement.correspondence, scores=scores, derivative=True),
        "chi": partial(agreement.chi, scores=scores),
        "kendall": partial(agreement.kendall, scores=scores),
    }


def main_figure(fit: Analysis, noun: str = "Peaks") -> Figure:
    panels, model = _panels(fit, noun), model_report(fit)
    third = model.main_panel(fit) if model else panels["derivative"]
    codes = ", ".join(warning.code for warning in fit.warnings)
    title = f"Verdict: fail ({codes})" if fit.verdict == "fail" else ""
    return draw([panels["ranks"], panels["scores"], third, panels["selection"]], 2, title)


def curves_figure(scores: Floats, names: Sequence[str]) -> Figure:
    """In the layout of the paper's Figure 2."""
    panels = _curve_panels(scores)
    ranks = partial(agreement.ranks, scores=_sampled(scores), passed=None, names=names)
    return draw([ranks, panels["chi"], panels["kendall"], panels["derivative"]], 2)


def fit_sections(
    fit: Analysis,
    summary: Mapping[str, Any],
    own: Sequence[str] = (),
    matching: Sequence[str] = (),
    noun: str = "Peaks",
) -> list[str]:
    """`own` are further sections, and `matching` says for the methods how the rows were made."""
    panels, model = _panels(fit, noun), model_report(fit)
    how = (
        model.methods(fit)
        if model
        else [f"The model was {MODELS[fit.selection.model].description}."]
    )

    def figures(*keys: str) -> list[str]:
        return [figure_element(key, panels[key]) for key in keys]

    two_of_many = (
        " The scatter plots show the rows of the first two replicates; the curves use all."
    )
    inputs = [*summary.get("inputs", []), *filter(None, [summary.get("peak_list")])]
    return [
        page.section("Each pair on its own", _pair_matrix(fit, summary)) if fit.pairs else "",
        page.section(
            "Do the replicates agree?",
            page.paragraph(overview.agreement_sentence(summary) + two_of_many * bool(fit.pairs)),
            page.grid(*figures("ranks", "scores", "curve", "derivative")),
        ),
        page.section("How many pass?", page.grid(*figures("selection"), _threshold_table(fit))),
        *own,
        model.section(fit) if model else "",
        page.folded("The Chi-plot and the K-plot", page.grid(*figures("chi", "kendall"))),
        page.section(
            "Inputs and parameters",
            page.inputs_table(inputs),
            _parameter_table(fit),
        ),
        page.closing(summary, methods.of_fit(fit, summary, [*matching, *how])),
    ]


def _threshold_table(fit: Analysis) -> str:
    rows = []
    for threshold in sorted({*_USUAL_THRESHOLDS, fit.selection.threshold}):
        count = int((fit.idr <= threshold).sum())
        label = f"{threshold:g}{' (used)' if threshold == fit.selection.threshold else ''}"
        rows.append((label, count, f"{count / max(fit.n_matched, 1):.0%}"))
    return page.captioned(
        "thresholds",
        "Counts at the usual thresholds",
        page.table(("IDR up to", "Passing", "Of matched"), rows),
        "the count changes little from 0.01 to 0.1.",
        "it multiplies, so that the result hangs on the threshold.",
    )


def _parameter_table(fit: Analysis) -> str:
    own, judged = fit.selection, fit.judgement
    if own.parameters is None:
        return ""
    rows = [
        *((f"{all_parameters()[k]}, {k}", v) for k, v in own.parameters._asdict().items()),
        ("Estimator", f"{own.estimator}, {'converged' if own.converged else 'not converged'}"),
        ("Correlation of one component", judged.one_component_rho),
        ("Likelihood ratio statistic, two against one", judged.component_statistic),
        ("Its bootstrap p-value", judged.component_test and judged.component_test.p_value),
    ]
    return page.table(("Parameter", "Value"), (row for row in rows if row[1] is not None))


def _pair_matrix(fit: Analysis, summary: Mapping[str, Any]) -> str:
    m = len(fit.matched.names)
    cells = np.full((m, m), None)
    for pair in fit.pairs:
        i, j = (number - 1 for number in pair.replicates)
        cells[i, j] = cells[j, i] = f"{pair.passed:,} ({pair.verdict})"
    for own in summary.get("agreement", {}).get("pairs", ()):
        i, j = (number - 1 for number in own["replicates"])
        cells[j, i] = overview.agreement_text(own)
    rows = ([f"{i + 1}: {name}", *cells[i]] for i, name in enumerate(fit.matched.labels))
    return page.captioned(
        "pairs",
        "Passing rows of each pair"
        + ", and below the diagonal its agreement" * ("agreement" in summary),
        page.table(["Replicate", *(str(i + 1) for i in range(m))], rows),
        "similar counts throughout.",
        "one replicate has low counts with all of the others.",
    )
