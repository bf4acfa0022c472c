"""Peaks whose positions do not mean what the model takes them to mean."""

from collections.abc import Sequence

from idrtool.inference.findings import Code, Finding, Remedy
from idrtool.matching.patterns import SharedSpans

SHARED_POSITIONS = Code("shared-positions", "fail", 30, "model")


def shared_positions(shared: SharedSpans | None, names: Sequence[str]) -> list[Finding]:
    if shared is None:
        return []
    seen = (
        "{first} and {second} have the same start and end in {share:.0%} of their overlapping "
        "peaks. They seem to score one set of intervals, so that position is no evidence."
    )
    first, second = (names[i] for i in shared.replicates)
    remedy = Remedy("Or call the peaks of each replicate on its own.")
    evidence = {"first": first, "second": second, "share": shared.share}
    return [Finding(SHARED_POSITIONS, seen, evidence, (remedy,))]
