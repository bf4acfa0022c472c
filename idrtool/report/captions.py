"""The figures that several reports share, each with a word on how to read it."""

from typing import NamedTuple

from idrtool.report import page
from idrtool.report.canvas import Panel, inline_svg


class Caption(NamedTuple):
    """`good` and `bad` say how the figure looks in each case. They follow "Good:" and "Bad:"."""

    heading: str
    good: str
    bad: str


_CAPTIONS = {
    "ranks": Caption(
        "Rank against rank",
        "the top right corner narrows to the diagonal. Any noise is an even cloud below it.",
        "an even cloud all over.",
    ),
    "scores": Caption(
        "Score against score",
        "strong matches lie along a line.",
        "strong matches hug the axes, or stripes show that many scores are tied.",
    ),
    "curve": Caption(
        "Correspondence curve",
        "the curve follows perfect agreement for long before it sags.",
        "it follows the curve of no agreement from the start.",
    ),
    "derivative": Caption(
        "Change of correspondence",
        "level just below 1. A rise after that is where the ranks stop agreeing.",
        "a straight rise from 0.",
    ),
    "chi": Caption(
        "Chi-plot",
        "points far above the dotted lines.",
        "points between them, as for independent ranks, or below them.",
    ),
    "kendall": Caption(
        "K-plot",
        "points near the curve of perfect agreement, above all at the right.",
        "points on the diagonal or below it.",
    ),
    "selection": Caption(
        "IDR against the number selected",
        "flat for long. A bend upwards is where the noise begins.",
        "a steep rise from the very start.",
    ),
    "motifs": Caption(
        "Motifs covered",
        "a steep rise that levels off near the dot, which marks the threshold.",
        "still rising at the end: the list was cut too early. Wide peaks cover more by chance.",
    ),
    "summits": Caption(
        "Distance between summits",
        "the strongest pairs lie closest, mostly within a few dozen bp for a factor.",
        "they are as far apart as the rest, so that the summits mark no common site.",
    ),
    "matched": Caption(
        "Share matched, by rank",
        "nearly all of the strong peaks have a match. Weak ones often have none.",
        "many of the strong have none.",
    ),
}


def figure_element(key: str, panel: Panel, caption: tuple[str, str, str] | None = None) -> str:
    """Without a `caption`, the figure has the usual one for its `key`."""
    heading, good, bad = caption or _CAPTIONS[key]
    return page.captioned(key, heading, inline_svg(panel, key), good, bad)
