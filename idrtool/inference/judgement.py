"""Whether a selection can be trusted: the warnings, and the verdict that they add up to."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from idrtool.inference.findings import Finding, Verdict

if TYPE_CHECKING:
    from idrtool.model.bootstrap import ComponentTest


def verdict_of(warnings: Iterable[Finding]) -> Verdict:
    severities = {warning.severity for warning in warnings}
    if "fail" in severities:
        return "fail"
    return "caution" if severities else "ok"


def verdict_summary(warnings: Sequence[Finding]) -> dict[str, Any]:
    """`next_step` is the first remedy of the gravest warning."""
    gravest_first = sorted(
        warnings, key=lambda warning: (warning.severity != "fail", warning.kind.blames != "inputs")
    )
    steps = (warning.next_step() for warning in gravest_first)
    return {
        "verdict": verdict_of(warnings),
        "warnings": [warning.summary() for warning in warnings],
        "next_step": next(filter(None, steps), None),
    }


@dataclass(frozen=True)
class Judgement:
    warnings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    """Advice that does not change the verdict."""
    one_component_rho: float | None = None
    component_statistic: float | None = None
    """Twice the gain in log-likelihood of the mixture over one component."""
    component_test: ComponentTest | None = None
    suggested_model: str | None = None
    """A model that a warning or a note advises."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.warnings)

    def also(self, warnings: Iterable[Finding] = (), notes: Iterable[str] = ()) -> Judgement:
        ordered = sorted((*self.warnings, *warnings), key=lambda warning: warning.kind.order)
        return replace(self, warnings=tuple(ordered), notes=(*self.notes, *notes))

    def told_by(self, command: str) -> Judgement:
        return replace(self, warnings=tuple(warning.told_by(command) for warning in self.warnings))

    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = {
            "one_component": {"rho": self.one_component_rho, "statistic": self.component_statistic}
        }
        if self.component_test:
            summary["component_test"] = asdict(self.component_test)
        return summary | verdict_summary(self.warnings) | {"suggested_model": self.suggested_model}
