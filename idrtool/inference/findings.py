"""A warning as data: a code, its evidence and its remedies. Only `message` turns it into prose."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from idrtool.inference.commands import COMMANDS

Verdict: TypeAlias = Literal["ok", "caution", "fail"]


class Code(NamedTuple):
    name: str
    severity: Verdict
    order: int
    """Its place in a list of warnings. The codes that fail are under 100."""
    blames: Literal["inputs", "model", None] = None
    """A fault of the inputs is to be mended before any other caution. Where the model may be at
    fault, `model_advice` adds the remedy of a better one."""


class Remedy(NamedTuple):
    text: str
    """A sentence. It may have fields of the evidence, `{noun}` and `{option}`."""
    option: str = ""
    """What to type, such as `--window auto`. The text names no other option of ours."""


@dataclass(frozen=True)
class Finding:
    kind: Code
    seen: str
    """What was seen, with fields of the evidence, and `{noun}` for peaks, loops or rows."""
    evidence: Mapping[str, Any] = field(default_factory=dict, hash=False)
    remedies: tuple[Remedy, ...] = ()
    """The most promising first."""
    causes: tuple[Finding, ...] = ()
    """Findings that explain this one, and are told after it."""
    part: str = ""
    """The condition, set or comparison that it is about, if there are several."""
    command: str = "run"
    """The command that tells it, which decides the remedies that can be offered."""
    noun: str = ""
    """What the rows are called, if not as usual in that command."""

    @property
    def code(self) -> str:
        return self.kind.name

    @property
    def severity(self) -> Verdict:
        return self.kind.severity

    @property
    def message(self) -> str:
        sentences = [self._filled(self.seen), *self._offered()]
        sentences += [f"[{cause.code}] {cause.message}" for cause in self.causes]
        return self._about_part(" ".join(sentences))

    def next_step(self) -> str | None:
        """The first remedy that the command can offer."""
        steps = [*self._offered(), *filter(None, (cause.next_step() for cause in self.causes))]
        return self._about_part(steps[0]) if steps else None

    def of(self, part: str) -> Finding:
        """As a warning of a whole that has several parts."""
        return replace(self, part=part)

    def told_by(self, command: str) -> Finding:
        causes = tuple(cause.told_by(command) for cause in self.causes)
        return replace(self, command=command, causes=causes)

    def summary(self) -> dict[str, Any]:
        return {
            "code": self.code,
            "message": self.message,
            "evidence": {name: _as_json(value) for name, value in self.evidence.items()},
            "remedies": self._offered(),
            "part": self.part or None,
        }

    def _offered(self) -> list[str]:
        sentences = []
        for remedy in self.remedies:
            option = COMMANDS[self.command].way_to(remedy.option)
            if option is not None:
                sentences.append(self._filled(remedy.text, option=option))
        return sentences

    def _filled(self, template: str, option: str = "") -> str:
        noun = self.noun or COMMANDS[self.command].noun
        return template.format(**self.evidence, noun=noun, option=option)

    def _about_part(self, text: str) -> str:
        return f"{self.part}: {text}" if self.part else text


def _as_json(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value
