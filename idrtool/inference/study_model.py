"""What `--model auto` takes for a study: one model for all conditions, unless they plainly differ.

Conditions of one mark scatter around the limit between sites and domains. Were each to choose for
itself, their peaks would differ for that reason alone.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from idrtool.inference.peak_kind import CLUSTERED, Kind, PeakKind, by_clustering
from idrtool.inference.rules.size import FEWEST_ROWS

# A condition keeps its own model if its clustering is under half of the limit. A judgement: real
# transcription factors are mostly under this, and real broad marks hardly ever.
PLAINLY_SITES = CLUSTERED / 2
# Or if it is over twice the limit. A judgement: no real transcription factor reached this.
PLAINLY_DOMAINS = CLUSTERED * 2


class Measured(NamedTuple):
    found: PeakKind
    """What a condition's own files show."""
    fewest_peaks: int
    """The length of its shortest list."""


def kinds_in_study(conditions: Mapping[str, Measured]) -> dict[str, PeakKind]:
    """The kind to analyse each condition as. One with hardly any peaks follows the others."""
    kinds = {name: measured.found for name, measured in conditions.items()}
    clustering = {
        name: found.clustering
        for name, (found, fewest_peaks) in conditions.items()
        if found.kind is not Kind.FIXED and fewest_peaks >= FEWEST_ROWS
    }
    if not clustering:
        return kinds
    usual = by_clustering(median(clustering.values()))
    for name, found in kinds.items():
        is_plain = name in clustering and not PLAINLY_SITES <= found.clustering <= PLAINLY_DOMAINS
        if found.kind not in (usual.kind, Kind.FIXED) and not is_plain:
            reason = f"in the study as a whole, {usual.reason}"
            kinds[name] = PeakKind(usual.kind, found.clustering, reason)
    return kinds


def models_summary(conditions: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The study's `model`, which is None if its conditions have several, and `model_choice`."""
    by_model: dict[str, list[Mapping[str, Any]]] = {}
    for summary in conditions.values():
        if summary["model"]:
            by_model.setdefault(summary["model"], []).append(summary.get("model_choice") or {})
    model = next(iter(by_model)) if len(by_model) == 1 else None
    choices = [choice for choices in by_model.values() for choice in choices]
    if not (choices and all(choices)):
        return {"model": model}
    clustering = round(median(choice["clustering"] for choice in choices), 4)
    if model:
        reason = _typical_reason(choices)
    else:
        parts = []
        for name, choices in by_model.items():
            users = [condition for condition, run in conditions.items() if run["model"] == name]
            parts.append(f"{name} for {', '.join(users)}, where {_typical_reason(choices)}")
        reason = "; ".join(parts)
    return {"model": model, "model_choice": {"clustering": clustering, "reason": reason}}


def _typical_reason(choices: Sequence[Mapping[str, Any]]) -> str:
    """That of the condition in the middle."""
    ordered = sorted(choices, key=lambda choice: choice["clustering"])
    return str(ordered[len(ordered) // 2]["reason"])
