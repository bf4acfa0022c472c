"""The columns that a layout names, parsed and checked block by block."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from idrtool.arrays import Bools, Floats
from idrtool.errors import InputError
from idrtool.formats.cells import checked_block, read_cells
from idrtool.formats.dialect import Dialect, excerpt
from idrtool.formats.layout import Layout
from idrtool.formats.lines import MAX_ROWS, Block, too_many_rows
from idrtool.formats.numbers import has_decimal_commas, to_floats
from idrtool.peaks import MAX_COORDINATE


@dataclass
class Columns:
    """By their positions in the file."""

    text: dict[int, pl.Series]
    numbers: dict[int, Floats]
    faults: dict[int, InputError] = field(default_factory=dict)
    """For each column of scores, the first cell that is not a number."""


def read_columns(blocks: Iterable[Block], dialect: Dialect, layout: Layout, source: str) -> Columns:
    parser = _Parser(dialect, layout, source)
    parts, rows = [], 0
    for block in blocks:
        if rows + len(block) > MAX_ROWS:
            raise too_many_rows(source, int(block.numbers[MAX_ROWS - rows]))
        rows += len(block)
        parts.append(parser.parse(checked_block(block, dialect, layout, source)))
    return Columns(
        {i: pl.concat([part.text.pop(i) for part in parts]) for i in parser.text},
        {i: np.concatenate([part.numbers.pop(i) for part in parts]) for i in parser.numeric},
        {i: fault for part in reversed(parts) for i, fault in part.faults.items()},
    )


class _Parser:
    def __init__(self, dialect: Dialect, layout: Layout, source: str) -> None:
        self.dialect, self.layout, self.source = dialect, layout, source
        self.scores = {field.index for field in layout.fields}
        self.places = {i for i in (layout.start, layout.end, layout.summit) if i is not None}
        self.numeric = self.places | self.scores
        self.text = {i for i in (layout.chrom, layout.name, layout.strand) if i is not None}
        sample = (cell for i in self.numeric for cell in dialect.column(i))
        self.decimal_commas = has_decimal_commas(sample, dialect.delimiter)
        self.clean = not (self.text & self.numeric)

    def parse(self, block: Block) -> Columns:
        columns = self._parse_clean(block) or self._parse_any(block)
        self._check_places(block, columns)
        if (name := self.layout.name) is not None and self.dialect.quoted:
            # The outputs are tab-separated and never quoted.
            columns.text[name] = columns.text[name].str.replace_all("\t", " ").replace("", None)
        return columns

    def _parse_clean(self, block: Block) -> Columns | None:
        """The fast way, for as long as every number is a plain one.

        Coordinates are read as floats too, as R writes 1e+05. They are exact up to 2^53.
        """
        if self.clean:
            types = dict.fromkeys(self.text, pl.String) | dict.fromkeys(self.numeric, pl.Float64)
            try:
                cells = read_cells(block, self.dialect, types)
            except pl.exceptions.PolarsError:
                self.clean = False
                return None
            numbers = {i: cells.pop(i).to_numpy() for i in self.numeric}
            if not any(np.isnan(values).any() for values in numbers.values()):
                return Columns(cells, numbers)
        return None

    def _parse_any(self, block: Block) -> Columns:
        cells = self._text_cells(block)
        numbers = {i: to_floats(cells[i], self.decimal_commas) for i in self.numeric}
        columns = Columns({i: cells[i] for i in self.text}, numbers)
        for i in self.scores:
            # A dot is how BED and GFF say that there is no value.
            if (wrong := np.isnan(numbers[i]) & ~_among(cells[i], ".")).any():
                remedy = "Put a plain number there, or -1 if the score is missing."
                columns.faults[i] = self._error(block, wrong, i, "a number", remedy)
        if (summit := self.layout.summit) is not None:
            numbers[summit] = np.where(_among(cells[summit], ".", "NA"), -1.0, numbers[summit])
        return columns

    def _text_cells(self, block: Block) -> dict[int, pl.Series]:
        types = dict.fromkeys(self.text | self.numeric, pl.String)
        try:
            return read_cells(block, self.dialect, types)
        except pl.exceptions.PolarsError:
            if len(block) == 1:
                line = block.line(0)
                raise InputError(
                    f"cannot cut {excerpt(line.text)} into columns. Check its quotes.",
                    self.source,
                    line.number,
                ) from None
        # polars does not name the line, so halve the block until it is found.
        first = np.arange(len(block)) < len(block) // 2
        halves = [self._text_cells(block.keep(half)) for half in (first, ~first)]
        return {i: pl.concat([half[i] for half in halves]) for i in types}

    def _check_places(self, block: Block, columns: Columns) -> None:
        layout, mend = self.layout, "Mend or remove the line."
        chrom = columns.text[layout.chrom]
        if (nameless := (chrom == "").fill_null(True)).any():
            raise self._error(block, nameless.to_numpy(), layout.chrom, "a chromosome", mend)
        for i in sorted(self.places):
            values = columns.numbers[i]
            if (wrong := np.floor(values) != values).any():
                remedy = "Write positions as plain whole numbers, or remove the line."
                raise self._error(block, wrong, i, "a whole number", remedy)
            if (wrong := np.abs(values) > MAX_COORDINATE).any():
                raise self._error(block, wrong, i, "a position within the limit of 2^40", mend)
        start, end = columns.numbers[layout.start], columns.numbers[layout.end]
        if (wrong := (end < start) | (end < 0)).any():
            expected = f"an end at or after the start, {max(start[wrong.argmax()], 0):.0f}"
            raise self._error(block, wrong, layout.end, expected, mend)

    def _error(
        self, block: Block, wrong: Bools, index: int, wanted: str, remedy: str
    ) -> InputError:
        line = block.line(int(wrong.argmax()))
        cell = "".join(self.dialect.split(line.text)[index : index + 1])
        found = excerpt(cell) if cell else "nothing"
        message = f"column {index + 1} has {found}, which is not {wanted}. {remedy}"
        return InputError(message, self.source, line.number)


def _among(cells: pl.Series, *values: str) -> Bools:
    return cells.is_in(values).fill_null(False).to_numpy()
