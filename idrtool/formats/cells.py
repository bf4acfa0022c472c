"""A block of rows cut into columns, with every row checked for its number of cells.

polars alone would fill a short row with nulls and say nothing.
"""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from idrtool.arrays import Bools, Ints
from idrtool.errors import InputError
from idrtool.formats.dialect import SPACES, Dialect, excerpt, without_padding
from idrtool.formats.layout import Layout
from idrtool.formats.lines import Block

_TAB, _NEWLINE, _SPACE, _QUOTE = b'\t\n "'


def checked_block(block: Block, dialect: Dialect, layout: Layout, source: str) -> Block:
    """The block with single delimiters, once each row is known to have its cells."""
    if dialect.delimiter == SPACES:
        block = _spaces_to_tabs(block, dialect.quoted)
    marks = _delimiters(block, dialect, source)
    counts = np.diff(marks.searchsorted(block.edges)) + 1
    if dialect.delimiter == "\t" and (counts == 1).any():
        block = _spaces_to_tabs(block, dialect.quoted, only=counts == 1)
        marks = _delimiters(block, dialect, source)
        counts = np.diff(marks.searchsorted(block.edges)) + 1
    wrong = counts < layout.width
    if not layout.ragged:
        wrong |= _overlong(block, marks, counts, max(dialect.padded_width, len(layout.header)))
    if wrong.any():
        line = block.line(int(wrong.argmax()))
        found = len(without_padding(dialect.split(line.text)))
        raise InputError(
            f"found {found} columns where {max(dialect.width, layout.width)} are expected: "
            f"{excerpt(line.text)}. Mend or remove the line; if it is the last, the file may be "
            "cut off.",
            source,
            line.number,
        )
    return block


def read_cells(
    block: Block, dialect: Dialect, types: Mapping[int, type[pl.DataType]]
) -> dict[int, pl.Series]:
    """The given columns. It raises polars' error if a cell is not of its column's type."""
    separator = _separator(dialect)
    header = separator.join(f"c{i}" for i in range(max(types) + 1)) + "\n"
    frame = pl.read_csv(
        header.encode() + block.data,
        separator=separator,
        quote_char='"' if dialect.quoted else None,
        columns=[f"c{i}" for i in sorted(types)],
        schema_overrides={f"c{i}": kind for i, kind in types.items()},
        infer_schema=False,
        truncate_ragged_lines=True,
    )
    if len(frame) != len(block):
        raise pl.exceptions.ComputeError("quotes joined two lines")
    return {i: frame[f"c{i}"] for i in types}


def _separator(dialect: Dialect) -> str:
    return "\t" if dialect.delimiter == SPACES else dialect.delimiter


def _inside_quotes(block: Block) -> Bools:
    return np.logical_xor.accumulate(block.bytes == _QUOTE)


def _delimiters(block: Block, dialect: Dialect, source: str) -> Ints:
    """The positions of the delimiters that are not quoted."""
    marks = block.bytes == ord(_separator(dialect))
    if dialect.quoted and b'"' in block.data:
        inside = _inside_quotes(block)
        if (unclosed := inside[block.edges[1:] - 1]).any():
            line = block.line(int(unclosed.argmax()))
            raise InputError(
                f"a quote is not closed in {excerpt(line.text)}. Close it, or remove it.",
                source,
                line.number,
            )
        marks &= ~inside
    return np.flatnonzero(marks)


def _overlong(block: Block, marks: Ints, counts: Ints, width: int) -> Bools:
    """Rows with text beyond the last column: two rows run together, or a cell was split."""
    long = counts > width
    if long.any():
        rows = np.flatnonzero(long)
        tail = marks[marks.searchsorted(block.edges[rows]) + width - 1]
        ends = block.edges[rows + 1] - 1
        long[rows] = ends - tail > counts[rows] - width
        for row, start, end in zip(*(a[long[rows]] for a in (rows, tail, ends)), strict=True):
            long[row] = re.search(rb'[^ \t,;|"]', block.data[start:end]) is not None
            if long[row]:
                break
    return long


def _spaces_to_tabs(block: Block, quoted: bool, only: Bools | None = None) -> Block:
    """Put one tab for each run of spaces and tabs, and none at the start of a line."""
    text = block.bytes
    gap = (text == _SPACE) | (text == _TAB)
    if quoted:
        gap &= ~_inside_quotes(block)
    if only is not None:
        gap &= only.repeat(np.diff(block.edges))
    repeated = gap.copy()
    repeated[1:] &= gap[:-1] | (text[:-1] == _NEWLINE)
    tabbed = text - (gap & (text == _SPACE)).view(np.uint8) * np.uint8(_SPACE - _TAB)
    return Block((tabbed[~repeated] if repeated.any() else tabbed).tobytes(), block.numbers)
