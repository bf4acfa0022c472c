"""Which of a table's first lines is its header: for peaks, score tables and sample sheets."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from idrtool.formats.dialect import without_padding
from idrtool.formats.lines import Row

_TITLES_NOTED = 3  # More notes would tell the user nothing new.


class Header(NamedTuple):
    names: list[str]
    """Empty if the table has no header."""
    line: int
    """Its line, or else the last one above the rows. What follows belongs to the table."""
    titles: list[int]
    """The lines before it that are skipped, and are no comments."""


def find_header(
    rows: Sequence[Row],
    widths: range,
    known_names: Callable[[list[str]], int] = lambda cells: 0,
    is_data: Callable[[Row], object] = lambda row: False,
    has_row_names: Callable[[Row], bool] = lambda header: False,
) -> Header:
    """The line with the most known names, or else one above the data that is as wide as they are.

    `widths` are the numbers of cells that a header of this table can have. `is_data` must hold for
    a broken row too, which has to be reported and not skipped. `has_row_names` says whether a
    header lacks the cell above R's row names.
    """

    def merit(row: Row) -> tuple[int, bool, bool, int]:
        """A title or a comment may mention the columns too. Of comments, the nearest is best."""
        fits = len(row.cells) >= widths.start and len(without_padding(row.cells)) < widths.stop
        order = row.line if row.is_comment else -row.line
        return known_names(row.cells), fits, not row.is_comment, order

    above = list(takewhile(lambda row: row.is_comment or not is_data(row), rows))
    candidates = [row for row in rows if known_names(row.cells)] or [
        row for row in above if len(without_padding(row.cells)) >= max(widths.start, 2)
    ]
    if not candidates:
        titles = [row.line for row in above if not row.is_comment]
        return Header([], above[-1].line if above else 0, titles)
    header = max(candidates, key=merit)
    names = without_padding(header.cells)
    titles = [row.line for row in rows if row.line < header.line and not row.is_comment]
    return Header(["", *names] if has_row_names(header) else names, header.line, titles)


def title_notes(lines: Iterable[int]) -> list[str]:
    return [f"line {line} is skipped as a title" for line in islice(lines, _TITLES_NOTED)]
