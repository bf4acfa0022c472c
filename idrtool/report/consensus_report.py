"""The report and the figure of `consensus`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from idrtool.arrays import Bools
from idrtool.inference.consensus import Merged
from idrtool.inference.models import MODELS
from idrtool.report import consensus_overview, methods, page
from idrtool.report.agreement_panels import THOUSANDS
from idrtool.report.canvas import BLUE, GREY, INK, Panel, draw, say, wrapped
from idrtool.report.captions import figure_element

_MOST_SETS, _LONGEST_NAME, _PALE = 12, 20, "#d5d5d5"
_NONE = "There are no consensus peaks."
_CAPTIONS = {
    "sets": (
        "Which conditions share how many peaks",
        "the tallest bars are those that your design leads you to expect. Each counts the peaks "
        "that pass in the marked conditions and in no other.",
        "reading a bar as differential binding. A peak may fail in a condition for lack of "
        "depth alone: count reads, and test the counts.",
    ),
    "support": (
        "In how many conditions a peak passes",
        "where conditions are alike, most peaks pass in several.",
        "many peaks of one condition alone, in a study of similar conditions. The false peaks are "
        "mostly among them, and a minimum of two conditions leaves them out.",
    ),
    "pairs": (
        "Conditions, two by two",
        "related conditions share most of their peaks.",
        "a pale row is a condition whose peaks no other has, and a pale column one that lacks "
        "the peaks of the others. Check its samples and its depth.",
    ),
}


def consensus_figure(merged: Merged, summary: Mapping[str, Any]) -> Figure:
    panels = list(_panels(merged, summary).values())
    return draw(panels, len(panels))


def consensus_sections(merged: Merged, summary: Mapping[str, Any]) -> list[str]:
    panels, conditions = _panels(merged, summary), summary["conditions"]
    figures = (figure_element(key, panel, _CAPTIONS[key]) for key, panel in panels.items())
    notes = [f"{name}: {note}." for name, own in conditions.items() for note in own["notes"]]
    table = consensus_overview.conditions_table(summary)
    inputs = [read for own in conditions.values() for read in own["inputs"]]
    return [
        page.section("Conditions", table, *map(page.paragraph, notes)),
        page.section("Which peaks do they share?", page.grid(*figures)),
        page.section("Inputs", page.inputs_table(inputs)),
        page.closing(summary, " ".join(_methods(summary))),
    ]


def _methods(summary: Mapping[str, Any]) -> list[str]:
    analysed = {name: own for name, own in summary["conditions"].items() if own["inputs"]}
    text = [
        "The replicates of each condition were compared by the irreproducible discovery rate "
        f"(IDR; Li et al. 2011) with idrtool {summary['version']}."
    ]
    alike: dict[str, list[str]] = {}
    for name, own in analysed.items():
        kept = (
            f"Those with an IDR of at most {own['threshold']:g} were kept, under "
            f"{MODELS[own['model']].description}."
        )
        alike.setdefault(" ".join([*methods.of_matching(own), kept]), []).append(name)
    text += [f"{', '.join(names)}: " * (len(alike) > 1) + how for how, names in alike.items()]
    if idle := [name for name, own in summary["conditions"].items() if not own["passed"]]:
        text.append(f"No peak was taken from {', '.join(idle)}.")
    if summary["width"]:
        text.append(
            f"The passing peaks were set to {summary['width']} bp around the summit of their "
            "best-ranked replicate, or their midpoint if they had none, and merged by iterative "
            "overlap in the order of their rank within their condition."
        )
    else:
        text.append("The passing peaks were merged wherever they shared a base.")
    if summary["min_conditions"] > 1:
        text.append(f"A peak had to pass in at least {summary['min_conditions']} conditions.")
    return [*text, f"This gave {summary['peaks']:,} consensus peaks."]


def _panels(merged: Merged, summary: Mapping[str, Any]) -> dict[str, Panel]:
    names = [_short(name) for name in summary["conditions"]]
    panels: dict[str, Panel] = {
        "sets": partial(_sets, passed=merged.passed, names=names),
        "support": partial(_support, summary=summary),
    }
    if len(names) > 2:
        panels["pairs"] = partial(_pairs, passed=merged.passed, names=names)
    return panels


def _short(name: str) -> str:
    """Names mostly differ at one end or the other."""
    name, half = " ".join(wrapped(name).split()), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}\u2026{name[-half:]}"


def _sets(axes: Axes, passed: Bools, names: Sequence[str]) -> None:
    """An UpSet plot: a bar for each combination, above the dots that say which it is."""
    axes.set_title("Shared peaks")
    if not passed.size:
        return say(axes, _NONE)
    packed = np.ascontiguousarray(np.packbits(passed, axis=0).T)
    _, first, counts = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_counts=True
    )
    largest = np.argsort(-counts, kind="stable")[:_MOST_SETS]
    n, x = len(names), np.arange(len(largest))
    tallest = max(0.6 * n, 11 - n)
    bars = axes.bar(x, tallest * counts[largest] / counts.max(), 0.7, color=BLUE)
    upright = len(x) > 5
    labels = [f"{count:,}" for count in counts[largest]]
    axes.bar_label(bars, labels, padding=2, size=8, rotation=90 * upright)
    for column, members in enumerate(passed[:, first[largest]].T):
        y, size = -0.7 - np.arange(n), min(7, 80 / n)
        axes.plot([column] * n, y, "o", c=_PALE, ms=size)
        axes.plot([column] * int(members.sum()), y[members], "o-", c=INK, ms=size, lw=1.2)
    axes.set_yticks(-0.7 - np.arange(n), names, size=min(9, 110 / n))
    axes.set(xticks=[], xlim=(-0.6, len(x) - 0.4), ylim=(-n - 0.3, tallest * (1.1 + 0.3 * upright)))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if rest := len(counts) - len(largest):
        others = counts.sum() - counts[largest].sum()
        axes.set_xlabel(f"and {others:,} peaks in {rest:,} other sets", color=GREY)
    return None


def _support(axes: Axes, summary: Mapping[str, Any]) -> None:
    axes.set_title("Conditions per peak")
    counts, needed = summary["peaks_by_conditions"], summary["min_conditions"]
    if not any(counts):
        return say(axes, _NONE)
    x = np.arange(1, len(counts) + 1)
    axes.bar(x, counts, 0.7, color=[BLUE if own >= needed else _PALE for own in x])
    axes.yaxis.set_major_formatter(THOUSANDS)
    axes.locator_params(integer=True, min_n_ticks=1)
    left_out = " (grey: left out)" * (needed > 1)
    axes.set(xlabel=f"Conditions in which it passes{left_out}", ylabel="Peaks")
    axes.set_xlim(0.4, len(counts) + 0.6)
    return None


def _pairs(axes: Axes, passed: Bools, names: Sequence[str]) -> None:
    axes.set_title("Pairs of conditions")
    if not passed.size:
        return say(axes, _NONE)
    n = len(names)
    both = np.array([np.count_nonzero(passed & own, axis=1) for own in passed])
    shares = 100 * both / np.maximum(both.diagonal(), 1)[:, None]
    axes.pcolormesh(*[np.arange(n) + 1] * 2, shares, cmap="Blues", vmin=0, vmax=100)
    for (row, column), share in np.ndenumerate(shares if n <= _MOST_SETS else shares[:0]):
        colour, size = "white" if share > 55 else INK, min(9, 65 / n)
        axes.text(
            column + 1, row + 1, f"{share:.0f}", ha="center", va="center", c=colour, size=size
        )
    ticks, size = np.arange(n) + 1, min(9, 140 / n)
    axes.set_yticks(ticks, [f"{name} ({i})" for i, name in enumerate(names, 1)], size=size)
    axes.set_xticks(ticks, map(str, ticks), size=min(9, 110 / n))
    axes.set(xlabel="% of the row's peaks that\npass in the column too", ylim=(n + 0.5, 0.5))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return None
