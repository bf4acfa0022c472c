"""Which files a command writes, and the ones that all commands share.

The paths are known before any work is done, so that a bad one is refused at once.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

from idrtool.errors import OptionError
from idrtool.formats.output import STDOUT, Content, check_outputs
from idrtool.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike: TypeAlias = "str | os.PathLike[str]"

SCHEMA = 1
PLOT_FORMATS = ("png", "svg", "pdf")


class Reportable(Protocol):
    def summary(self) -> dict[str, Any]: ...

    def plot(self) -> Figure: ...


class HasReport(Protocol):
    def to_html(self, title: str) -> str: ...


def plan(
    prefix: PathLike | None,
    endings: Mapping[str, str],
    report: bool = False,
    plot: str | None = None,
    multiqc: bool = False,
    **given: PathLike | None,
) -> dict[str, str]:
    """The path of each output: the one given for it, or else the prefix with its ending."""
    if plot not in (None, *PLOT_FORMATS):
        raise OptionError(f"there is no plot format {plot!r}. Choose png, svg or pdf.")
    extras = {"report": report and ".report.html", "plot": plot and f".{plot}"}
    extras = {
        key: end for key, end in (extras | {"multiqc": multiqc and "_mqc.json"}).items() if end
    }
    chosen = {key: os.fspath(path) for key, path in given.items() if path is not None}
    if prefix is None:
        if extras or not chosen:
            raise OptionError("there is no prefix for the names of the outputs. Give -o PREFIX.")
        paths = chosen
    else:
        stem = os.fspath(prefix)
        if stem == STDOUT or os.path.basename(stem) in ("", ".", ".."):
            raise OptionError(
                f"the prefix {stem!r} has no file name in it. Give one such as results/sample."
            )
        wanted = {**endings, "summary": ".summary.json", **extras}
        paths = {key: f"{stem}{ending}" for key, ending in wanted.items()} | chosen
    check_outputs(list(paths.values()))
    return paths


def plan_run(
    prefix: PathLike | None,
    annotated: PathLike | None,
    passed: PathLike | None,
    summary: PathLike | None,
    unmatched: PathLike | None,
    report: bool,
    plot: str | None,
    multiqc: bool,
    passed_ending: str = ".passed.narrowPeak",
) -> dict[str, str]:
    endings = {"annotated": ".idr.tsv", "passed": passed_ending}
    given = {"annotated": annotated, "passed": passed, "summary": summary, "unmatched": unmatched}
    return plan(prefix, endings, report, plot, multiqc, **given)


def stamped(command: Sequence[str], summary: Mapping[str, Any]) -> dict[str, Any]:
    return {"schema": SCHEMA, "version": __version__, "command": list(command), **summary}


def unstamped(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A summary as a part of another."""
    return {key: value for key, value in summary.items() if key not in stamped((), {})}


def json_bytes(data: Mapping[str, Any]) -> bytes:
    return (json.dumps(data, indent=2, allow_nan=False) + "\n").encode()


def common_outputs(
    result: Reportable, paths: Mapping[str, str], prefix: PathLike | None
) -> dict[str, Content]:
    """The summary, and those of the report, the plot and the MultiQC file that have a path."""
    summary = result.summary()
    sample = os.path.basename(prefix or "")
    contents: dict[str, Content] = {"summary": json_bytes(summary)}
    if "report" in paths:
        page = cast("HasReport", result).to_html(sample)
        contents["report"] = page.encode(errors="replace")
    if "plot" in paths:
        from idrtool.report.canvas import figure_bytes

        contents["plot"] = figure_bytes(result.plot(), paths["plot"].rpartition(".")[2])
    if "multiqc" in paths:
        from idrtool.report.multiqc import custom_content

        contents["multiqc"] = json_bytes(custom_content(summary, sample))
    return contents
