"""What can be wrong with the conditions of a consensus."""

from collections.abc import Mapping, Sequence
from typing import Any

from idrtool.errors import InputError
from idrtool.inference.findings import Code, Finding, Remedy
from idrtool.inference.rules.encode import ONE_REPLICATE
from idrtool.inference.rules.overlap import LOW_OVERLAP
from idrtool.inference.rules.size import FEW_PEAKS

FAILED_CONDITION = Code("failed-condition", "caution", 240, "inputs")
OTHER_INPUTS = Code("other-inputs", "caution", 250, "inputs")


def of_condition(
    name: str, summary: Mapping[str, Any], warnings: Sequence[Finding]
) -> list[Finding]:
    """A condition that adds no peak cannot spoil the set, so its `fail` is only a caution."""
    if summary["passed"]:
        return [warning.of(name) for warning in warnings]
    failures = [warning for warning in warnings if warning.severity == "fail"]
    seen = "{condition} adds no peak."
    if not failures and summary["matched"]:
        seen += " None of its {matched:,} matched {noun} passes."
    evidence = {"condition": name, "matched": summary["matched"]}
    return [Finding(FAILED_CONDITION, seen, evidence, causes=tuple(failures or warnings))]


def empty_consensus(n_peaks: int, n_passed: int, min_conditions: int) -> list[Finding]:
    """`n_passed` peaks pass in their own conditions."""
    if n_peaks:
        return []
    evidence = {"passed": n_passed, "min_conditions": min_conditions}
    if not n_passed:
        remedy = Remedy("See the warning of each condition.")
        return [Finding(FEW_PEAKS, "No condition adds a peak.", evidence, (remedy,))]
    remedy = Remedy("Lower {option}.", "--min-conditions")
    seen = "No peak passes in {min_conditions} conditions."
    return [Finding(FEW_PEAKS, seen, evidence, (remedy,))]


def one_replicate() -> Finding:
    seen = "IDR needs at least two replicates, and it has one."
    remedy = Remedy("Add another replicate, or leave the condition out.")
    return Finding(ONE_REPLICATE, seen, {"replicates": 1}, (remedy,))


def other_chromosome_names(name: str, fault: InputError) -> Finding:
    seen = "{condition} shares no peak with some: {fault}"
    return Finding(LOW_OVERLAP, seen, {"condition": name, "fault": str(fault), "shared": 0})


def other_inputs(summary_path: str, missing: Sequence[str]) -> list[Finding]:
    """`missing` are the sheet's files that a stored run does not name."""
    if not missing:
        return []
    evidence = {"summary": summary_path, "file": missing[0], "files": len(missing)}
    remedy = Remedy("If the sheet has changed, run that condition again.")
    return [Finding(OTHER_INPUTS, "{summary} does not name {file}.", evidence, (remedy,))]


def stored_warning(kind: Code, warning: Mapping[str, Any]) -> Finding:
    """A stored summary holds finished prose, whose options are those of the command that wrote it.

    So it is quoted whole, with the name of that command.
    """
    evidence = {**warning.get("evidence", {}), "stored_message": warning["message"]}
    return Finding(kind, "idrtool run said: {stored_message}", evidence)
