"""A fit in words, from its summary: the verdict, the counts and the methods paragraph."""

from collections.abc import Mapping
from typing import Any

from idrtool.report import page

_SCORES = {"signal": "signal value", "p": "p-value", "q": "q-value"}


def fit_opening(summary: Mapping[str, Any]) -> str:
    inputs, noun = summary.get("inputs", []), "peaks" if "peak_list" in summary else "rows"
    counts = {"Called": " / ".join(f"{own['peaks']:,}" for own in inputs)} if inputs else {}
    counts |= {
        "Matched": summary["matched"],
        f"Passed at IDR {summary['threshold']:g}": summary["passed"],
    }
    outcome = f"{summary['passed']:,} of {summary['matched']:,} matched {noun}"
    sentence = {
        "ok": f"The replicates agree, and {outcome} are reproducible.",
        "caution": f"{outcome} pass, but read the warnings before you use them.",
        "fail": f"These data do not support an IDR, so no {noun} are selected.",
    }[summary["verdict"]]
    if summary["verdict"] == "fail" and summary["passed"]:
        sentence = f"These data do not support an IDR. {outcome} pass only because that was forced."
    return page.opening(summary, sentence, counts)


def fit_methods(summary: Mapping[str, Any], replicates: int, complete: int, fitted: int) -> str:
    """`complete` counts the rows that every replicate has, and `fitted` those above the floor."""
    text = [
        f"Reproducibility across {replicates} replicates was assessed by the irreproducible "
        f"discovery rate (IDR; Li et al. 2011) with idrtool {summary['version']}."
    ]
    if "peak_list" in summary:
        text += matching_methods(summary, replicates)
    if theta := summary["parameters"]:
        how = (
            "maximum likelihood" if summary["estimator"] == "mle" else "iterated EM on pseudo-data"
        )
        values = ", ".join(f"{name} = {value:.2f}" for name, value in theta.items())
        text.append(
            f"A Gaussian copula mixture was fitted to the ranks of {fitted:,} rows found in "
            f"every replicate by {how} ({values})."
        )
        if floor := complete - fitted:
            text.append(f"{floor:,} more, the weakest in every replicate, were counted as noise.")
        if partial := summary["matched"] - complete:
            text.append(f"The other {partial:,} were scored on the replicates that had them.")
    if test := summary.get("component_test"):
        text.append(
            f"One component was tested against two by a parametric bootstrap with "
            f"{test['samples']} samples (p = {test['p_value']:.2g})."
        )
    codes = ", ".join(warning["code"] for warning in summary["warnings"])
    if summary["verdict"] == "fail":
        text.append(f"The data did not support the model ({codes}).")
    elif codes:
        text.append(f"The run gave these warnings: {codes}.")
    if summary["passed"] or summary["verdict"] != "fail":
        text.append(
            f"The {summary['passed']:,} with an IDR of at most {summary['threshold']:g} were kept."
        )
    return " ".join(text)


def ranked_by(summary: Mapping[str, Any]) -> str:
    ranks = dict.fromkeys(_SCORES.get(own["rank"], own["column"]) for own in summary["inputs"])
    return " and ".join(filter(None, ranks)) or "score"


def matching_methods(summary: Mapping[str, Any], replicates: int) -> list[str]:
    cut = summary["window"] and summary["summits"]
    how = f"reduced to {summary['window']} bp around their summits" if cut else "left whole"
    target = "to the peaks of the pooled reads" if summary["peak_list"] else "between replicates"
    text = ["Peaks that overlap blacklisted regions were removed."] if summary["blacklist"] else []
    text.append(
        f"Peaks were ranked by {ranked_by(summary)}, {how}, and matched "
        f"one to one {target} where they overlapped, nearest first."
    )
    if replicates > 2:
        text.append(f"A peak had to be found in at least {summary['min_replicates']} replicates.")
    return text
