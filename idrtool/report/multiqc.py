"""Custom content for MultiQC. Files with one `id` become rows of one table."""

from collections.abc import Mapping
from html import escape
from typing import Any

_GRADES = {
    "cond_formatting_rules": {
        "pass": [{"s_eq": "ok"}, {"s_eq": "pass"}],
        "warn": [{"s_eq": "caution"}, {"s_eq": "borderline"}],
        "fail": [{"s_eq": "fail"}],
    }
}
_COUNT, _DECIMAL = {"format": "{:,.0f}", "min": 0}, {"format": "{:,.2f}", "min": 0}
_COLUMNS: dict[str, tuple[str, str, Mapping[str, Any]]] = {
    "verdict": ("Verdict", "Whether the result can be trusted", _GRADES),
    "matched": ("Matched", "Peaks that enough replicates have", _COUNT),
    "passed": ("Passed", "Peaks with an IDR up to the threshold", _COUNT),
    "pi": ("pi", "Fitted share of signal", _DECIMAL),
    "rho": ("rho", "Fitted correlation of the signal", _DECIMAL),
    "reproducibility": ("ENCODE grade", "From the two ratios", _GRADES),
    "N_opt": ("Optimal", "Peaks in the optimal set", _COUNT),
    "N_consv": ("Conservative", "Peaks in the conservative set", _COUNT),
    "rescue_ratio": ("Rescue", "The larger of Np and Nt over the smaller", _DECIMAL),
    "self_consistency_ratio": ("Self-consistency", "The largest Ni over the smallest", _DECIMAL),
    "threshold": ("Threshold", "The largest IDR that passes", {"format": "{:g}", "scale": False}),
    "warnings": ("Warnings", "The summary has their messages", {}),
}


def custom_content(summary: Mapping[str, Any], sample: str) -> dict[str, Any]:
    sets = {f"{sample}: {own['name']}": own for own in summary.get("sets", [])} or {sample: summary}
    # MultiQC puts a row's name into its page as it is.
    data = {escape(name, quote=False): _row(own) for name, own in sets.items()}
    is_qc = "comparisons" in summary
    key, title = ("idrtool_qc", "IDR: ENCODE's check") if is_qc else ("idrtool", "IDR")
    return {
        "id": key,
        "section_name": title,
        "description": "Reproducibility of peaks between replicates, from idrtool.",
        "plot_type": "table",
        "pconfig": {"id": f"{key}_table", "title": title, "no_violin": True},
        "headers": {
            column: {"title": name, "description": description, **style}
            for column, (name, description, style) in _COLUMNS.items()
            if column in next(iter(data.values()))
        },
        "data": {
            name: {k: v for k, v in row.items() if v is not None} for name, row in data.items()
        },
    }


def _row(summary: Mapping[str, Any]) -> dict[str, Any]:
    codes = ", ".join(dict.fromkeys(warning["code"] for warning in summary["warnings"]))
    row = {**summary, "warnings": codes or "none"}
    if "parameters" in summary:
        row |= summary["parameters"] or dict.fromkeys(("pi", "rho"))
    return {column: row[column] for column in _COLUMNS if column in row}
