"""How the report of `qc` opens: ENCODE's grade, what it means, and which peaks to use."""

from idrtool.report import page
from idrtool.report.overview import control_remark
from idrtool.report.wording import Summary

COUNTS = {
    "N_opt": "Optimal set",
    "N_consv": "Conservative set",
    "rescue_ratio": "Rescue ratio",
    "self_consistency_ratio": "Self-consistency ratio",
}

_GRADES = {
    "pass": "ENCODE's grade is pass: the replicates are of like quality, and agree about as well "
    "as random halves of their reads do.",
    "borderline": "ENCODE's grade is borderline: one of its two ratios is above 2.",
    "fail": "ENCODE's grade is fail: the experiment does not reproduce.",
    None: "One replicate cannot be graded.",
}


def qc_opening(summary: Summary) -> str:
    sentences = [_GRADES[summary["reproducibility"]]]
    if any(comparison["verdict"] == "fail" for comparison in summary["comparisons"]):
        sentences.append("The counts rest on fits that cannot be trusted.")
    elif summary["verdict"] == "caution" and summary["reproducibility"] == "pass":
        sentences.append("But read the warnings below, which that grade does not weigh.")
    if summary["verdict"] != "fail":
        sentences.append(f"The usual choice is the optimal set, of {summary['N_opt']:,} peaks.")
    counts = {heading: summary[key] for key, heading in COUNTS.items()}
    remarks = [control_remark(summary)]
    return page.opening(summary, " ".join(sentences), counts, remarks, summary["next_step"])
