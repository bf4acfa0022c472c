"""What a command says on standard error, and the status that it ends with."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import click

from idrtool.cli.process import EXIT_STRICT, say


def command_line() -> tuple[str, ...]:
    return ("idrtool", *sys.argv[1:])


@contextlib.contextmanager
def progress_bar(steps: int, label: str, quiet: bool) -> Iterator[Callable[[], None] | None]:
    """A function to call after each step, from any thread. Logs get no bar."""
    if quiet or not steps or not sys.stderr.isatty():
        yield None
        return
    lock = threading.Lock()
    with click.progressbar(length=steps, label=label, file=sys.stderr) as bar:

        def advance() -> None:
            with lock:
                bar.update(1)

        yield advance


def read_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    for read in summary["inputs"]:
        order = "small" if read["ascending"] else "large"
        ranked = f", ranked by {read['column']}, {order} is strong" if read["column"] else ""
        noun = "scores" if "rows" in summary else "peaks"
        yield f"Read {read['path']}: {read['peaks']:,} {noun}, {read['format']}{ranked}"
        yield from _remarks(read)


def fit_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    """What was read, matched, fitted and passed."""
    yield from read_lines(summary)
    if read := summary.get("peak_list"):
        yield f"Read {read['path']}: {read['peaks']:,} peaks, {read['format']}, as the peak list"
        yield from _remarks(read)
    window = f" ({summary['window']} bp window)" if summary["window"] and summary["summits"] else ""
    yield f"Matched {summary['matched']:,} rows{window}"
    if summary["parameters"]:
        yield "Fitted " + ", ".join(f"{k} {v:.3f}" for k, v in summary["parameters"].items())
    if test := summary.get("component_test"):
        yield f"One component against two: p = {test['p_value']:.3g} ({test['samples']} samples)"
    yield from (f"Note: {note}" for note in summary["notes"])
    yield f"Passed {summary['passed']:,} at IDR {summary['threshold']:g}"
    if summary.get("written", summary["passed"]) != summary["passed"]:
        yield f"Kept the best summit of each span: {summary['written']:,}"


def _remarks(read: Mapping[str, Any]) -> Iterator[str]:
    yield from (f"  Note: {note}" for note in read["notes"])
    if read.get("blacklisted"):
        yield f"  Dropped {read['blacklisted']:,} that overlap the blacklist"


def conclude(
    lines: Iterable[str],
    summary: Mapping[str, Any],
    written: Sequence[str],
    quiet: bool,
    strict: bool,
) -> None:
    """Even a quiet run says so when its answer cannot be trusted."""
    doubtful = summary["verdict"] != "ok"
    for line in () if quiet else lines:
        say(line)
    if doubtful or not quiet:
        say(f"Verdict: {summary['verdict']}")
    for warning in summary["warnings"]:
        say(f"Warning [{warning['code']}]: {warning['message']}")
    say_written(written, quiet)
    if strict and doubtful:
        sys.exit(EXIT_STRICT)


def say_written(paths: Sequence[str], quiet: bool) -> None:
    if not quiet:
        say(f"Wrote {', '.join(paths)}")
