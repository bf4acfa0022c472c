"""How each report opens: the result in words and counts, from its summary alone."""

from collections.abc import Mapping
from typing import Any

from idrtool.matching.agreement import percent
from idrtool.report import page

QC_COUNTS = {
    "N_opt": "Optimal set",
    "N_consv": "Conservative set",
    "rescue_ratio": "Rescue ratio",
    "self_consistency_ratio": "Self-consistency ratio",
}

_AGREE = {"good": "well", "weak": "weakly", "poor": "poorly"}


def agreement_text(agreement: Mapping[str, Any]) -> str:
    share = agreement["share"]
    return "not measured" if share is None else f"{percent(share)}, {agreement['grade']}"


def agreement_sentence(summary: Mapping[str, Any]) -> str:
    own, rho = summary.get("agreement"), summary["one_component"]["rho"]
    if not own or own["share"] is None:
        return "" if rho is None else f"The replicates' ranks correlate at {rho:.2f}."
    pair = "in the worst pair, " * ("pairs" in own)
    share = "all" if own["share"] == 1 else f"at least {percent(own['share'])}"
    if own["grade"] != "good":
        share = f"only {percent(own['share'])}"
    found = (
        "each are found in the other" if own["grade"] == "good" else "one are found in the other"
    )
    how = _AGREE[own["grade"]]
    return f"The replicates agree {how}: {pair}{share} of the strongest peaks of {found}."


def fit_opening(summary: Mapping[str, Any], noun: str) -> str:
    """How well the replicates agree, how many rows to use, and what to do next."""
    inputs, level = summary.get("inputs", []), f"IDR {summary['threshold']:g}"
    called = [own["peaks"] for own in inputs]
    shown, mark = (called, " / ") if len(called) < 3 else ((min(called), max(called)), " to ")
    counts = {"Called": mark.join(f"{n:,}" for n in shown)} if inputs else {}
    counts["Matched"] = summary["matched"]
    if "agreement" in summary:
        counts["Matched when shifted"] = summary["chance_matches"]
        counts["Agreement"] = agreement_text(summary["agreement"])
    counts[f"Passed at {level}"] = summary["passed"]
    outcome = f"{summary['passed']:,} of the {summary['matched']:,} matched {noun}"
    if summary["verdict"] != "fail":
        use = f"{outcome} are reproducible at {level}."
    elif summary["passed"]:
        use = f"These data do not support an IDR, and {outcome} pass only because that was forced."
    else:
        use = f"These data do not support an IDR, so no {noun} are selected."
    sentences = (agreement_sentence(summary), use, _next_step(summary, noun))
    return page.opening(summary, " ".join(filter(None, sentences)), counts)


def _next_step(summary: Mapping[str, Any], noun: str) -> str:
    if summary["next_step"]:
        return str(summary["next_step"])
    grade = summary.get("agreement", {}).get("grade")
    if grade in ("weak", "poor") or not summary["passed"]:
        return "Check that the samples are replicates, and that the experiment worked."
    if summary["suggested_model"]:
        return f"Use these {noun}; --model {summary['suggested_model']} may find more."
    return f"Use these {noun}."


def comparison_opening(summary: Mapping[str, Any]) -> str:
    rows = summary["sets"]
    best = max(rows, key=lambda row: row["passed"])
    failed = sum(row["verdict"] == "fail" for row in rows)
    sentence = f"{best['name']} has the most reproducible peaks: {best['passed']:,}." * bool(
        best["passed"]
    )
    sentence += f" The data do not support an IDR in {failed} of the {len(rows)} sets." * bool(
        failed
    )
    counts = {row["name"]: f"{row['passed']:,} of {row['matched']:,}" for row in rows}
    return page.opening(summary, sentence.strip() or "No peak passes.", counts)


def qc_opening(summary: Mapping[str, Any]) -> str:
    grade = summary["reproducibility"]
    sentence = f"ENCODE's grade is {grade}" if grade else "One replicate cannot be graded"
    if any(own["verdict"] == "fail" for own in summary["comparisons"]):
        sentence += ", and the counts rest on fits that cannot be trusted"
    return page.opening(summary, f"{sentence}.", {v: summary[k] for k, v in QC_COUNTS.items()})
