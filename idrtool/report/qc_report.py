"""The report and the figure of `qc`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from idrtool.report import agreement_panels, fit_panels, page
from idrtool.report.canvas import BLUE, GREY, Panel, draw, inline_svg
from idrtool.report.fit_report import figure_element
from idrtool.report.overview import ranked_by

if TYPE_CHECKING:
    from idrtool.qc_result import QcResult

_COUNTS = {
    "N_opt": "Optimal set",
    "N_consv": "Conservative set",
    "rescue_ratio": "Rescue ratio",
    "self_consistency_ratio": "Self-consistency ratio",
}


def qc_figure(result: QcResult) -> Figure:
    return draw(list(_panels(result).values()), 3)


def qc_opening(result: QcResult) -> str:
    summary, grade = result.summary(), result.reproducibility
    sentence = f"ENCODE's grade is {grade}" if grade else "One replicate cannot be graded"
    if any(check.fit.verdict == "fail" for check in result.checks):
        sentence += ", and the counts rest on fits that cannot be trusted"
    return page.opening(
        summary, f"{sentence}.", {label: summary[k] for k, label in _COUNTS.items()}
    )


def qc_page(result: QcResult, title: str) -> str:
    summary, panels = result.summary(), _panels(result)
    keys = ("name", "count", "matched", "passed", "verdict")
    rows = ([own[key] for key in keys] for own in summary["comparisons"])
    good, bad = "bars of similar length.", "one bar under half as long as its partner."
    counts = page.captioned(
        "counts", "Passing peaks", inline_svg(panels["counts"], "counts"), good, bad
    )
    parts = (
        qc_opening(result),
        page.section(
            "The comparisons",
            page.table(("Comparison", "For", "Matched", "Passed", "Own verdict"), rows),
            page.grid(counts, *(figure_element(k, panels[k]) for k in ("selection", "derivative"))),
        ),
        page.section("Inputs", page.inputs_table(summary["inputs"])),
        page.closing(summary, _methods(result)),
    )
    return page.document(title, parts)


def _methods(result: QcResult) -> str:
    summary = result.summary()
    methods = (
        "Reproducibility was assessed as in the ENCODE pipelines, by the irreproducible discovery "
        f"rate (IDR; Li et al. 2011) with idrtool {summary['version']}, at a threshold of "
        f"{result.threshold:g}. Peaks were ranked by {ranked_by(summary)}."
    )
    if result.blacklisted:
        methods += " Passing peaks that overlap blacklisted regions were removed."
    if result.keep_chroms is not None:
        methods += f" Only chromosomes that match {result.keep_chroms} were kept."
    methods += (
        f" The optimal set ({summary['opt_set']}) has {summary['N_opt']:,} "
        f"peaks, and the conservative set ({summary['consv_set']}) {summary['N_consv']:,}."
    )
    for key in ("rescue_ratio", "self_consistency_ratio"):
        if summary[key]:
            methods += f" The {_COUNTS[key].lower()} was {summary[key]:.2f}."
    if codes := ", ".join(dict.fromkeys(warning.code for warning in result.warnings)):
        methods += f" The run gave these warnings: {codes}."
    return methods


def _panels(result: QcResult) -> dict[str, Panel]:
    fits = {check.name: check.fit for check in result.checks}
    scores = {name: fit.scores for name, fit in fits.items()}
    filtered = any(check.n != check.fit.n_passed for check in result.checks)
    return {
        "counts": partial(_counts, result=result),
        "selection": partial(fit_panels.selection, fits=fits, filtered=filtered),
        "derivative": partial(agreement_panels.profiles, sets=scores),
    }


def _counts(axes: Axes, result: QcResult) -> None:
    """The counts of the rescue ratio come first, and then those of the self-consistency ratio."""
    checks = sorted(result.checks, key=lambda check: check.count not in ("Nt", "Np"))
    labels = [f"{check.count}: {check.name.split('-')[0]}" for check in checks]
    colours = [BLUE if check.count in ("Nt", "Np") else GREY for check in checks]
    bars = axes.barh(labels, [check.n for check in checks], color=colours, height=0.6)
    axes.bar_label(bars, [f"{check.n:,}" for check in checks], padding=3)
    axes.invert_yaxis()
    axes.locator_params("x", nbins=4)
    axes.set_title("Passing peaks")
    axes.set(xlabel="Peaks, after filters", xlim=(0, 1.25 * max(1, *(c.n for c in checks))))
