"""What is said of a consensus without figures: the opening, its tables, and MultiQC's sections."""

import re
from collections.abc import Mapping
from html import escape
from typing import Any

from idrtool.inference.samples import Samples
from idrtool.report import multiqc, overview, page

_COLUMNS: multiqc.Columns = {
    "replicates": ("Replicates", "Peak files that were analysed", multiqc.COUNT),
    "agreement": ("Agreement", "Share of the strongest peaks that recur", multiqc.DECIMAL),
    "matched": ("Matched", "Peaks that enough replicates have", multiqc.COUNT),
    "passed": ("Passed", "Peaks with an IDR up to the threshold", multiqc.COUNT),
    "peaks": ("In consensus", "Consensus peaks that pass here", multiqc.COUNT),
    "alone": ("Only here", "Consensus peaks that pass in no other condition", multiqc.COUNT),
}


def opening(summary: Mapping[str, Any], noun: str) -> str:
    total = len(summary["conditions"])
    adding = sum(bool(run["passed"]) for run in summary["conditions"].values())
    outcome = f"{summary['peaks']:,} consensus {noun} come from {adding} of {total} conditions"
    sentence = {
        "ok": f"{outcome}.",
        "caution": f"{outcome}, but read the warnings before you use them.",
        "fail": f"{outcome}, but some pass only because that was forced.",
    }[summary["verdict"]]
    counts = {f"Consensus {noun}": summary["peaks"], "Samples": len(summary["samples"])}
    if noun == "peaks":
        counts["Width"] = f"{summary['width']:,} bp" if summary["width"] else "whole peaks"
    if summary["min_conditions"] > 1:
        counts["Conditions needed"] = summary["min_conditions"]
    if (share := summary["expected_false_share"]) is not None:
        counts["Expected false"] = f"{round(share * summary['peaks']):,} ({share:.1%})"
    return page.opening(summary, sentence if summary["peaks"] else f"There are no {noun}.", counts)


def grouping(summary: Mapping[str, Any]) -> str:
    """How many samples and conditions there are, and which columns of the sheet made these."""
    n_samples, n_conditions = len(summary["samples"]), len(summary["conditions"])
    text = f"{n_samples:,} {'sample' if n_samples == 1 else 'samples'} in "
    text += f"{n_conditions:,} {'condition' if n_conditions == 1 else 'conditions'}"
    return f"{text}, by {' and '.join(summary['grouped_by'])}" if summary["grouped_by"] else text


def model_choice(summary: Mapping[str, Any]) -> str | None:
    """What `--model auto` chose for the study, and why."""
    if not (choice := summary.get("model_choice")):
        return None
    if summary["model"]:
        return f"Chose --model {summary['model']} for all conditions: {choice['reason']}"
    return f"The conditions differ too much for one model. Chose {choice['reason']}"


def conditions_table(summary: Mapping[str, Any]) -> str:
    def cells(name: str, row: Mapping[str, Any]) -> list[Any]:
        agreement = summary["conditions"][name].get("agreement")
        row = {**row, "agreement": agreement and overview.agreement_text(agreement)}
        return [name, row["verdict"], *(row[key] for key in _COLUMNS)]

    header = ["Condition", "Verdict", *(title for title, _, _ in _COLUMNS.values())]
    return page.table(header, (cells(name, row) for name, row in _rows(summary).items()))


def samples_table(summary: Mapping[str, Any], noun: str) -> str:
    titles = {
        "sample": "Sample",
        "condition": "Condition",
        "n_peaks": f"Called {noun}",
        "n_consensus": f"Consensus {noun} that it has",
        "nearest_sample": "Most like",
        "nearest_condition": "Whose condition is",
    }
    return page.table(
        [*titles.values()], ([row[key] for key in titles] for row in summary["samples"])
    )


def multiqc_table(summary: Mapping[str, Any], study: str) -> dict[str, Any]:
    rows = {f"{study}: {name}": row for name, row in _rows(summary).items()}
    return multiqc.table("idrtool_consensus", "IDR: consensus", _COLUMNS, {study: summary} | rows)


def multiqc_heat_map(samples: Samples, study: str) -> dict[str, Any]:
    """Each study has an `id` of its own, as MultiQC cannot join two heat maps."""
    order, key = (
        samples.by_likeness(),
        "idrtool_similarity_" + re.sub(r"\W", "_", study, flags=re.A),
    )
    # MultiQC puts names into its page as they are.
    names = [escape(f"{samples.names[i]} ({samples.conditions[i]})", quote=False) for i in order]
    title = escape(f"IDR: similarity of the samples of {study}", quote=False)
    return {
        "id": key,
        "section_name": title,
        "description": "How alike the samples' strong peaks are, with each sample's condition in "
        "brackets. Replicates should be neighbours. From idrtool.",
        "plot_type": "heatmap",
        "pconfig": {"id": f"{key}_plot", "title": title, "min": 0, "max": 1},
        "xcats": names,
        "ycats": names,
        "data": samples.similarity[order][:, order].round(4).tolist(),
    }


def _rows(summary: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    return {
        name: {
            **run,
            **summary["contributions"][name],
            "replicates": len(run["inputs"]) or 1,
            "agreement": (run.get("agreement") or {}).get("share"),
        }
        for name, run in summary["conditions"].items()
    }
