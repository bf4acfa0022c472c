"""A table of anything, with a column of scores for each replicate. Its cells are kept as text."""

import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from idrtool.arrays import Bools, Floats
from idrtool.errors import InputError, OptionError
from idrtool.formats.cells import checked_block, on_one_line, read_cells
from idrtool.formats.dialect import SPACES, Dialect, delimiter_of, excerpt, split_cells
from idrtool.formats.lines import MAX_ROWS, Block, too_many_rows
from idrtool.formats.numbers import has_decimal_commas, is_number, is_total, not_numbers, to_floats
from idrtool.formats.objects import as_frame
from idrtool.formats.score_header import SAMPLE_ROWS, find_column, split_header
from idrtool.formats.text import open_binary, text_blocks

_ADDED = ("local_idr", "IDR", "pass")
_ROWS_AT_ONCE = 50_000  # It bounds the memory, and changes no result.
# The lines among which the header is looked for: a judgement, which allows for long comments.
_HEAD_LINES = 1000
# The cells of each column that tell a decimal comma from one between thousands: a judgement.
_NUMBER_SAMPLE = 2000
# Of fewer rows, one may well be the sum of the others by chance: a judgement.
_ROWS_FOR_A_TOTAL = 5
# A row is a total if it is the sum of the others to this relative error: a judgement, which
# allows for a total that was rounded to five digits.
_TOTAL_TOLERANCE = 1e-4
_NOT_A_NUMBER = "which is not a number. Put a plain number there, or NA if the score is missing."
_LIST = (
    "which is a list of scores, as a table of merged peaks has. Pass the replicates' own peak "
    "files to idrtool run, or keep one score in each cell."
)


@dataclass(frozen=True, eq=False)
class ScoreTable:
    source: str
    header: list[str]
    cells: pl.DataFrame
    chosen: list[int]
    scores: Floats
    """Rows x chosen columns. NaN is missing."""
    notes: tuple[str, ...]

    def as_text(
        self, local_idr: Floats, idr: Floats, passed: Bools, only_passed: bool
    ) -> Iterator[bytes]:
        # The columns of an earlier run stay, under other names.
        kept = [f"input_{name}" if name in _ADDED else name for name in self.header]
        yield _text(on_one_line(pl.Series([*kept, *_ADDED])).to_frame().transpose())
        added = zip(_ADDED, (local_idr, idr, passed.astype(np.int8)), strict=True)
        table = self.cells.hstack([pl.Series(*pair, nan_to_null=True) for pair in added])
        for part in table.iter_slices(_ROWS_AT_ONCE):
            rows = part.filter(pl.col("pass") == 1) if only_passed else part
            yield _text(rows.with_columns(pl.col(_ADDED[:2]).cast(pl.String).fill_null("NA")))


def _text(rows: pl.DataFrame) -> bytes:
    rows.write_csv(text := io.BytesIO(), include_header=False, separator="\t")
    return text.getvalue()


def read_score_table(source: Any, columns: Sequence[str | int]) -> ScoreTable:
    """Read TSV, CSV or a frame. Columns are names, or numbers counted from 1."""
    wanted = [str(column) for column in columns]
    if isinstance(source, str | os.PathLike):
        return _read_file(os.fsdecode(source), wanted)
    frame = as_frame(source, "the table", row_names=True)
    header = [str(name) for name in frame.names]
    # A pandas index comes first in the frame, but is not counted among the columns.
    n_index = len(header) - len(source.columns) if hasattr(source, "index") else 0
    chosen = [n_index + find_column(header[n_index:], name, frame.label, None) for name in wanted]
    cells = pl.DataFrame(
        (column if column.dtype.is_numeric() else on_one_line(column)).alias(str(i))
        for i, column in enumerate(frame.cells)
    )
    return _table(frame.label, header, cells, chosen, [], "\t", frame.fault)


def _read_file(path: str, wanted: list[str]) -> ScoreTable:
    notes: list[str] = []
    text = _whole_text(path, notes)
    delimiter = _delimiter(text, path)
    text, quoted = _records(text, delimiter)
    is_row = ~text.blank()
    head = map(text.line, np.flatnonzero(is_row)[:_HEAD_LINES])
    records = [(number, split_cells(line, delimiter, quoted) or [""]) for number, line in head]
    header, body, header_notes = split_header(records, wanted, path)
    chosen = [find_column(header, column, path, records[0][0]) for column in wanted]
    width = len(header)
    dialect = Dialect(delimiter, quoted, None, [], width, width, [], [])
    first_row = body[0][0] if body else records[-1][0] + 1
    is_row &= text.numbers >= first_row
    # A line that starts with # is a comment, unless it fills the table's last column.
    for row in np.flatnonzero(is_row & text.starts_with(b"#", b'"#')):
        is_row[row] = any(dialect.split(text.line(row).text)[width - 1 :])
    line_numbers = text.numbers[is_row]

    types = dict.fromkeys(range(width), pl.String)
    parts = [pl.DataFrame(schema={str(i): pl.String for i in types})]
    for at in range(0, len(text), _ROWS_AT_ONCE):
        block = text.part(at, at + _ROWS_AT_ONCE).keep(is_row[at : at + _ROWS_AT_ONCE])
        if not len(block):
            continue
        block = checked_block(block, dialect, width, width, path)
        columns = list(read_cells(block, dialect, types, path).values())
        if quoted or (delimiter != "\t" and b"\t" in block.data):
            columns = [on_one_line(column) for column in columns]
        parts.append(pl.DataFrame(columns))
    cells = pl.concat(parts)

    def fault(row: int, index: int, complaint: str) -> InputError:
        message = f"column {header[index]!r} has {excerpt(cells[row, index])}, {complaint}"
        return InputError(message, path, int(line_numbers[row]))

    return _table(path, header, cells, chosen, [*notes, *header_notes], delimiter, fault)


def _whole_text(path: str, notes: list[str]) -> Block:
    pieces = []
    with open_binary(path) as file:
        for block in text_blocks(file, path, notes):
            if len(block) and block.numbers[0] > MAX_ROWS:
                raise too_many_rows(path, int(block.numbers[0]))
            pieces.append(block.data)
    return Block.of(b"".join(pieces))


def _delimiter(text: Block, path: str) -> str:
    """The one that parts rows with numbers in them; failing that, any that a late line holds."""
    head = [text.line(row) for row in np.flatnonzero(~text.blank())[:_HEAD_LINES]]
    if not head:
        raise InputError("the table is empty. Pass one with a row for each item.", path)
    sample = [line for line in head if not line.text.startswith("#")][:SAMPLE_ROWS]
    if found := delimiter_of(sample, lambda row: len(row) > 1 and any(map(is_number, row))):
        return found
    return next((mark for mark in "\t;,| " if mark in head[-1].text), "\t")


def _records(text: Block, delimiter: str) -> tuple[Block, bool]:
    """The text in records, which may span lines, and whether its cells are quoted.

    Quotes enclose cells only if each stands at a cell's edge. Otherwise they are plain characters.
    """
    if b'"' not in text.data:
        return text, False
    quotes = np.flatnonzero(text.bytes == ord('"'))
    opens, closes = quotes[::2], quotes[1::2]
    beside = text.bytes[np.concatenate((opens - 1, closes + 1))]
    if len(quotes) % 2 or not np.isin(beside, list(f'{delimiter}"\n'.encode())).all():
        return text, False
    quotes_before = quotes.searchsorted(text.edges)
    for i in np.unique(quotes_before[quotes_before % 2 == 1]):
        # A cell with both tabs and line ends in it is two stray quotes that swallowed rows.
        if delimiter == SPACES or b"\t" in text.data[quotes[i - 1] : quotes[i]]:
            return text, False
    starts_record = quotes_before % 2 == 0
    return Block(text.data, text.numbers[starts_record[:-1]], text.edges[starts_record]), True


def _table(
    source: str,
    header: list[str],
    cells: pl.DataFrame,
    chosen: list[int],
    notes: list[str],
    delimiter: str,
    fault: Callable[[int, int, str], InputError],
) -> ScoreTable:
    if len(set(chosen)) < len(chosen):
        raise OptionError("--columns names a column twice. Name each replicate's column once.")
    columns = [cells.to_series(i) for i in chosen]
    sample = (str(cell).strip() for column in columns for cell in column.head(_NUMBER_SAMPLE))
    commas = has_decimal_commas(sample, delimiter)
    scores = np.column_stack([to_floats(column, commas) for column in columns])
    for index, column, values in zip(chosen, columns, scores.T, strict=True):
        if (wrong := not_numbers(column, values)).any():
            row = int(wrong.argmax())
            cell = str(column[row])
            items = re.split("[;,|]" if cell.count(".") > 1 else "[;|]", cell)
            listed = len(items) > 1 and all(map(is_number, items))
            raise fault(row, index, _LIST if listed else _NOT_A_NUMBER)
    if (total := _total_row(cells, scores)) is not None:
        notes.append(f"row {total + 1:,} looks like a total, but is ranked as an item: remove it")
    return ScoreTable(source, header, cells, chosen, scores, tuple(notes))


def _total_row(cells: pl.DataFrame, scores: Floats) -> int | None:
    """A row at either end that is called a total, or any that is the sum of the others."""
    if len(scores) < _ROWS_FOR_A_TOTAL:
        return None
    for row in (len(scores) - 1, 0):
        if any(is_total(str(cell)) for cell in cells.row(row)[:2]):
            return row
    rows = np.arange(len(scores))
    with np.errstate(all="ignore"):
        for column in scores.T:
            rows = rows[np.abs(2 * column[rows] / np.nansum(column) - 1) < _TOTAL_TOLERANCE]
    return int(rows[0]) if len(rows) == 1 else None
