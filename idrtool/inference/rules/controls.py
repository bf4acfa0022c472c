"""Peaks that reproduce, but that a control has too."""

import os

from idrtool.inference.controls import ControlOverlap
from idrtool.inference.findings import Code, Finding, Remedy

LIKE_CONTROL = Code("like-control", "caution", 106, "inputs")

# Above this share of passing rows in a control's peaks, an experiment is like its control. Good
# real experiments have 0.01 to 0.32, and IgG or input against its like has 0.66 to 0.95.
_LIKE_CONTROL = 0.5
# If the share gets no more than this part of the way from its chance level to 1, chance explains
# most of it. A judgement.
_BEYOND_CHANCE = 1 / 3


def like_control(overlap: ControlOverlap | None) -> list[Finding]:
    if overlap is None or overlap.share is None or overlap.chance is None:
        return []
    if overlap.share <= _LIKE_CONTROL:
        return []
    seen = (
        "{in_control:,} of the {passed:,} passing {noun} ({share:.0%}) lie in peaks of the control "
        "({control}), where chance gives {chance:.0%}. "
    )
    evidence = {
        "control": ", ".join(os.path.basename(control.source) for control in overlap.controls),
        "in_control": round(overlap.share * overlap.passed),
        "passed": overlap.passed,
        "share": overlap.share,
        "chance": overlap.chance,
    }
    remedies = [
        Remedy("Check the antibody, and that no sample was exchanged with a control."),
        Remedy("Call the peaks against the control's reads."),
        Remedy("To drop what the control has, give its peaks to {option} too.", "--blacklist"),
    ]
    if overlap.share - overlap.chance > _BEYOND_CHANCE * (1 - overlap.chance):
        seen += "They reproduce, but may be background."
    else:
        seen += "So the control's peaks are too many, or these too long, to tell much."
        remedies = [Remedy("Call the control's peaks at a stricter threshold.")]
    return [Finding(LIKE_CONTROL, seen, evidence, tuple(remedies))]
