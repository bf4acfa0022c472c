"""The small jobs behind `idrtool step`."""

import csv
from pathlib import Path

from idrtool.formats.output import write_outputs
from idrtool.inference.models import model_named
from idrtool.report.frip import with_frip


def window_option(model: str) -> list[str]:
    """Where a model matches in a window of fixed width, the workflows fit the width to the peaks.

    The choice of a model is left as the commands make it, so that it gives their result.
    """
    named = model_named(model)
    if named is None or named.window([]) is None:
        return []
    return ["--window", "auto"]


def add_frip(table: str, report: str, output: str, method: str) -> None:
    with open(table, encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    page = with_frip(Path(report).read_text("utf-8"), rows, method)
    write_outputs({output: page.encode()}, [table, report])
