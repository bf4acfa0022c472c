"""A table of anything, with a column of scores for each replicate. Its cells are kept as text."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from idrtool.arrays import Bools, Floats
from idrtool.errors import InputError, OptionError
from idrtool.formats.dialect import SPACES, as_number, excerpt, split_cells, without_padding
from idrtool.formats.lines import MAX_ROWS, too_many_rows
from idrtool.formats.numbers import has_decimal_commas, to_floats
from idrtool.formats.text import open_binary, text_blocks

_MISSING = ("", ".", "na", "nan", "n/a", "#n/a", "null", "none", "<na>")
_ADDED = ("local_idr", "IDR", "pass")
_SAMPLE_ROWS = 200


@dataclass(frozen=True, eq=False)
class ScoreTable:
    source: str
    header: list[str]
    rows: list[list[str]]
    chosen: list[int]
    scores: Floats
    """Rows x chosen columns. NaN is missing."""
    notes: tuple[str, ...]

    def as_text(self, local_idr: Floats, idr: Floats, passed: Bools, only_passed: bool) -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        # The columns of an earlier run stay, under other names.
        kept = [f"input_{name}" if name in _ADDED else name for name in self.header]
        writer.writerow([*kept, *_ADDED])
        added = zip(_texts(local_idr), _texts(idr), passed.astype(int).tolist(), strict=True)
        writer.writerows(
            [*row, *own]
            for row, own in zip(self.rows, added, strict=True)
            if own[2] or not only_passed
        )
        return text.getvalue().encode()


def _texts(values: Floats) -> list[str]:
    return pl.Series(values, nan_to_null=True).cast(pl.String).fill_null("NA").to_list()


def read_score_table(path: str, columns: Sequence[str | int]) -> ScoreTable:
    """Read TSV or CSV. Columns are names, or numbers counted from 1."""
    lines = _read_lines(path)
    delimiter = _delimiter(lines)
    records = list(_records(lines, delimiter, path))
    if not records:
        raise InputError("the table is empty. Pass one with a row for each item.", path)
    header, body, notes = _split_header(records, [str(column) for column in columns])
    chosen = [_find(header, str(column), path, records[0][0]) for column in columns]
    if len(set(chosen)) < len(chosen):
        raise OptionError("--columns names a column twice. Name each replicate's column once.")
    rows = [_fitted(cells, len(header), delimiter, path, number) for number, cells in body]
    cells = [[row[i] for row in rows] for i in chosen]
    commas = has_decimal_commas((c for own in cells for c in own[: 10 * _SAMPLE_ROWS]), delimiter)
    scores = np.empty((len(rows), len(chosen)))
    for j, own in enumerate(cells):
        text = pl.Series(own, dtype=pl.String)
        scores[:, j] = to_floats(text, commas)
        missing = text.str.strip_chars().str.to_lowercase().is_in(_MISSING).to_numpy()
        if (wrong := np.isnan(scores[:, j]) & ~missing).any():
            raise InputError(
                f"column {header[chosen[j]]!r} has {excerpt(own[wrong.argmax()])}, which is not a "
                "number. Put a plain number there, or NA if the score is missing.",
                path,
                body[wrong.argmax()][0],
            )
    return ScoreTable(path, header, rows, chosen, scores, notes)


def _read_lines(path: str) -> list[str]:
    blocks = []
    with open_binary(path) as file:
        for block, first_line in text_blocks(file, path):
            if first_line > MAX_ROWS:
                raise too_many_rows(path, first_line)
            blocks.append(block)
    return b"".join(blocks).decode().split("\n")[:-1]


def _delimiter(lines: list[str]) -> str:
    sample = list(islice((x for x in lines if x.strip() and x[0] != "#"), _SAMPLE_ROWS))

    def fitting_rows(delimiter: str) -> int:
        rows = [split_cells(line, delimiter, quoted=True) for line in sample]
        return sum(len(row) > 1 and any(as_number(c) is not None for c in row) for row in rows)

    found = {delimiter: fitting_rows(delimiter) for delimiter in ("\t", ";", ",", "|", SPACES)}
    if not any(found.values()):  # A header alone.
        return next((mark for mark in found if sample and mark in sample[-1]), "\t")
    # With decimal commas, a table that is set apart by spaces splits at its commas too.
    if found[","] and sample and "," not in sample[0] and found[SPACES] >= found[","]:
        found[","] = 0
    return next(d for d, count in found.items() if 2 * count >= max(found.values()))


def _records(lines: list[str], delimiter: str, path: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the number of its line."""
    if delimiter == SPACES:
        rows = ((i, split_cells(line, SPACES, quoted=True)) for i, line in enumerate(lines, 1))
        yield from ((number, cells) for number, cells in rows if cells)
        return
    quote = '"' if delimiter != "\t" or _quotes_cells(lines) else None
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, quotechar=quote, strict=True)
    number = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        message = f"this row cannot be cut into cells ({error}). Check its quotes."
        raise InputError(message, path, number) from None


def _quotes_cells(lines: list[str]) -> bool:
    """Tab-separated text is often written without quoting, and then a quote is just a character."""
    try:
        rows = list(csv.reader((line + "\n" for line in lines), delimiter="\t", strict=True))
    except csv.Error:
        return False
    # A cell with both tabs and line ends in it is two stray quotes that swallowed rows.
    return len(rows) == len(lines) or not any("\t" in c and "\n" in c for r in rows for c in r)


def _split_header(
    records: list[tuple[int, list[str]]], wanted: list[str]
) -> tuple[list[str], list[tuple[int, list[str]]], tuple[str, ...]]:
    """The names, the rows, and notes. Titles and comments above the header are left out."""
    tail = [cells for _, cells in records[:_SAMPLE_ROWS] if not cells[0].startswith("#")] or [[]]
    width = Counter(len(cells) for cells in tail[::-1]).most_common(1)[0][0]
    filled = max((len(without_padding(cells)) for cells in tail if len(cells) == width), default=0)
    names = [name for name in wanted if not name.isdecimal()]

    def named(cells: list[str]) -> bool:
        return any(_bare(cell) in map(_bare, wanted) for cell in cells if as_number(cell) is None)

    def is_row(cells: list[str]) -> bool:
        if cells[0].startswith("#") or named(cells):
            return False
        own = [
            cells[int(n) - 1].strip() for n in wanted if n.isdecimal() and 0 < int(n) <= len(cells)
        ]
        return any(as_number(cell) is not None for cell in own or cells[-filled // 2 :]) or (
            bool(own) and all(cell.lower() in _MISSING[1:] for cell in own)
        )

    first = (
        next((i for i, (_, cells) in enumerate(records) if named(cells)), None) if names else None
    )
    if first is None:
        rows_from = next((i for i, (_, cells) in enumerate(records) if is_row(cells)), len(records))
        above = [i for i in range(rows_from) if len(without_padding(records[i][1])) >= filled - 1]
        first = above[0] if above else rows_from
        if first == 0 and _names_are_numbers(records):
            above = [0]
        if not above:
            header = [f"column{i + 1}" for i in range(filled)]
            return header, records[first:], ("no header was found, so the columns are numbered",)
    header = without_padding(records[first][1])
    body = [
        record
        for record in records[first + 1 :]
        if not (record[1][0].startswith("#") and len(without_padding(record[1])) < len(header))
    ]
    # R leaves the column of row names out of the header.
    if len(header) == filled - 1 and len(records[first][1]) == width - 1:
        header = ["", *header]
    skipped = [number for number, cells in records[:first] if not cells[0].startswith("#")]
    return header, body, tuple(f"line {number} is skipped as a title" for number in skipped[:3])


def _names_are_numbers(records: list[tuple[int, list[str]]]) -> bool:
    """pandas names the columns of a bare array 0, 1 and so on."""
    cells = [cell for cell in records[0][1] if cell]
    return cells == [str(i) for i in range(len(cells))]


def _bare(name: str) -> str:
    return name.strip().lstrip("# ").casefold()


def _find(header: list[str], column: str, path: str, line: int) -> int:
    found = [i for i, name in enumerate(header) if name == column] or [
        i for i, name in enumerate(header) if _bare(name) == _bare(column)
    ]
    if column.isdecimal() and 1 <= int(column) <= len(header):
        if found and found != [int(column) - 1]:
            raise InputError(
                f"{column!r} is the name of column {found[0] + 1} and the number of another. "
                "Rename the columns.",
                path,
                line,
            )
        return int(column) - 1
    if len(found) == 1:
        return found[0]
    trouble = "is the name of several columns" if found else "is not a column"
    choices = ", ".join(map(excerpt, header[:12]))
    raise InputError(
        f"{column!r} {trouble}. Choose from {choices}, or give numbers up to {len(header)}.",
        path,
        line,
    )


def _fitted(cells: list[str], width: int, delimiter: str, path: str, line: int) -> list[str]:
    if len(cells) == width:
        return cells
    if len(cells) < width or "".join(cells[width:]).strip():
        raise InputError(
            f"found {len(cells)} cells where the header has {width}: "
            f"{excerpt(delimiter.join(cells))}. Mend the row; write NA for a missing value.",
            path,
            line,
        )
    return cells[:width]
