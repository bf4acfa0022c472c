"""A sample sheet as a table: its header, its rows, and the column that names the peak files."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from idrtool.errors import InputError
from idrtool.formats.dialect import SPACES, delimiter_of, excerpt, split_cells
from idrtool.formats.lines import SAMPLE_LINES, Line
from idrtool.formats.text import open_binary, text_blocks

MAX_LINES = 100_000

LAYOUT = "Give a condition, a replicate and a peak file on each line."
CONDITION = ("condition", "experiment", "group")
REPLICATE = ("replicate", "rep")
SAMPLE = ("sample", "name")
_FILE = ("peak", "file", "path")
# R turns the header "peak file" into peak.file, which is no path.
_PATH = re.compile(r"[/\\]|\.(?!(file|path|name)s?$)[a-z]\w*$", re.I)
READS = re.compile(r"\.(bam|cram|sam|bw|bigwig|f(ast)?q|tagalign)(\.gz)?$", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass
class SheetTable:
    source: str
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    peaks: int = 2
    """The column of the peak files."""

    def column(self, *names: str) -> int | None:
        """The first column with one of these names, whatever its case and punctuation."""
        plain = [re.sub(r"[\W_]", "", name).lower() for name in self.header]
        return next((i for i, name in enumerate(plain) if name in names and i != self.peaks), None)

    def named(self, *words: str) -> list[int]:
        """The columns whose names hold one of the words, but for those of peaks and controls."""
        others = {self.peaks, *self.control_columns()}
        return [i for i in dict.fromkeys(_named(self.header, words)) if i not in others]

    def control_columns(self) -> list[int]:
        return _named(self.header, ["control"])

    def title(self, column: int) -> str:
        return Row(0, self.header).cell(column) or f"column {column + 1}"

    def place(self, cell: str) -> str:
        return str(Path(self.source).parent / cell)

    def find(self, cell: str) -> str | None:
        """The file that a cell names: as it is, or as a shell or Windows would read it."""
        paths = map(self.place, (cell, os.path.expanduser(cell), cell.replace("\\", "/")))
        return next((p for p in paths if os.path.exists(p) and not os.path.isdir(p)), None)

    def names_a_file(self, cells: Sequence[str]) -> bool:
        return len(cells) > 1 and any(map(self.find, cells))

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(message, self.source, line)


def read_sheet_table(source: str, notes: list[str]) -> SheetTable:
    sheet = SheetTable(source)
    rows = _rows(sheet, notes)
    sheet.peaks = _file_column(sheet, rows)
    sheet.header, sheet.rows = _split_header(sheet, rows, sheet.peaks)
    return sheet


def _lines(sheet: SheetTable, notes: list[str]) -> list[Line]:
    lines: list[Line] = []
    with open_binary(sheet.source) as file:
        for block in text_blocks(file, sheet.source, notes):
            filled = block.keep(~block.blank())
            if len(lines) + len(filled) > MAX_LINES:
                raise sheet.error(f"a sample sheet has at most {MAX_LINES:,} lines. {LAYOUT}")
            lines += map(filled.line, range(len(filled)))
    return lines


def _rows(sheet: SheetTable, notes: list[str]) -> list[Row]:
    """All rows but blank ones and comments, without empty columns on the left."""
    lines = _lines(sheet, notes)
    sample = [line for line in lines if not line.text.startswith("# ")][:SAMPLE_LINES]
    delimiter = delimiter_of(sample, sheet.names_a_file) or delimiter_of(
        sample, lambda cells: any(map(_PATH.search, cells[1:]))
    )
    rows = [row for row in _records(sheet, lines, delimiter or "\t") if any(row.cells)]
    rows = _without_comments(sheet, rows, notes)
    listed = [row.cells for row in rows if sheet.names_a_file(row.cells)]
    margin = min((next(i for i, cell in enumerate(own) if cell) for own in listed), default=0)
    # An empty cell of the first three is a missing name, and no margin.
    margin *= all(len(list(filter(None, own))) >= 3 for own in listed)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _records(sheet: SheetTable, lines: Sequence[Line], delimiter: str) -> Iterator[Row]:
    """A quoted cell, such as a remark, may go on over several lines, but never over a row."""
    if delimiter == SPACES:
        yield from (Row(line.number, split_cells(line.text, SPACES, True)) for line in lines)
        return
    texts = (f"{line.text}\n" for line in lines)
    reader, first = csv.reader(texts, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            inside = lines[first + 1 : reader.line_num]
            if any(sheet.names_a_file(split_cells(own.text, delimiter, True)) for own in inside):
                raise csv.Error
            yield Row(lines[first].number, [cell.strip() for cell in cells])
            first = reader.line_num
    except csv.Error:
        message = "a quote is not closed, or a cell is far too long. Mend the line."
        raise sheet.error(message, lines[first].number) from None


def _without_comments(sheet: SheetTable, rows: list[Row], notes: list[str]) -> list[Row]:
    """A name can begin with # too, as clone #1 does: then it has replicates, and no twin."""
    listed = Counter(row.cells[0] for row in rows if sheet.names_a_file(row.cells))
    names = [n for n in listed if re.match(r"#[^\s#]", n) and listed[n] > 1 and n[1:] not in listed]
    notes += (
        f"{excerpt(name)} is taken for a condition. To leave it out, put a space after the #"
        for name in names
    )
    kept: list[Row] = []
    for line, (first, *rest) in rows:
        if not first.startswith("#") or first in names:
            kept.append(Row(line, [first, *rest]))
        elif not kept and _is_header(sheet, cells := [first.lstrip("# "), *rest]):
            kept.append(Row(line, cells))
    return kept


def _named(header: Sequence[str], words: Sequence[str]) -> list[int]:
    """The columns whose names hold one of the words, in the order of the words."""
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in header]
    patterns = [rf"(?<![a-z]){word}s?(?![a-z])" for word in words]
    return [i for own in patterns for i, name in enumerate(names) if re.search(own, name)]


def _is_header(sheet: SheetTable, cells: Sequence[str]) -> bool:
    """Its cells are words alone. Those of a row, such as rep 1 or rep1.peaks, are not."""
    words = [cell if re.fullmatch(r"[A-Za-z _.()-]*", cell) else "" for cell in cells]
    columns = {*_named(words, (*CONDITION, *REPLICATE, *SAMPLE))}
    return (
        len(columns | {*_named(words, _FILE)}) > 1
        and bool(columns)
        and not sheet.names_a_file(cells)
    )


def _file_column(sheet: SheetTable, rows: Sequence[Row]) -> int:
    """The third, or else the one that names peak files."""
    cells = [
        (column, cell)
        for row in rows[:SAMPLE_LINES]
        for column, cell in enumerate(row.cells)
        if len(row.cells) > 1 and not READS.search(cell)
    ]
    columns = {column for column, cell in cells if sheet.find(cell)}
    columns = columns or {column for column, cell in cells if _PATH.search(cell)}
    if not columns:
        raise sheet.error(f"found no peak file in it. {LAYOUT}", rows[0].line if rows else None)
    header = next((row for row in rows if _is_header(sheet, row.cells)), Row(rows[0].line, []))
    columns = columns - {*_named(header.cells, ["control"])} or columns
    if 2 in columns or len(columns) == 1:
        return 2 if 2 in columns else min(columns)
    if len(named := columns & {*_named(header.cells, ["peak", "loop"])}) != 1:
        raise sheet.error(f"several columns name files. {LAYOUT}", header.line)
    return min(named)


def _split_header(sheet: SheetTable, rows: list[Row], file: int) -> tuple[list[str], list[Row]]:
    """Skip titles and a header, but never a row that is merely broken: that must be reported."""
    above = next((i for i, row in enumerate(rows) if sheet.names_a_file(row.cells)), len(rows))
    conditions = {row.cell(0) for row in rows[above:]}
    start = 0
    header: list[str] = []
    for index, row in enumerate(rows[:above]):
        words = re.split(r"[\s,;|]+", " ".join(row.cells))
        has_path = _PATH.search(row.cell(file)) or sheet.names_a_file(words)
        if not has_path and _is_header(sheet, row.cells):
            start, header = index + 1, row.cells
        elif not (has_path or header or row.cell(0) in conditions) and start == index:
            start += 1
    header = header or (rows[start - 1].cells if start else [])
    rows = [row for row in rows[start:] if row.cells != header]
    if not rows:
        raise sheet.error(f"found no peak file in it. {LAYOUT}")
    if file != 2 and all(len(row.cells) == len(header) + 1 for row in rows):
        header = ["", *header]  # R writes row names without a name above them.
    return header, rows
