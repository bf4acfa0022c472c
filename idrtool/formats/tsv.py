"""Tab-separated text: large tables through polars, and small ones that people open."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import polars as pl

from idrtool.arrays import Floats, Ints

Column: TypeAlias = pl.Series | Floats | Ints | str
"""A string stands for a column with that text in every row."""

_ROWS_AT_ONCE = 20_000


def table_of(columns: Sequence[Column]) -> pl.DataFrame:
    return pl.select(pl.lit(column).alias(str(i)) for i, column in enumerate(columns))


def tab_separated(table: pl.DataFrame, float_precision: int | None = None) -> Iterator[bytes]:
    for part in table.iter_slices(_ROWS_AT_ONCE):
        text = io.BytesIO()
        part.write_csv(
            text,
            include_header=False,
            separator="\t",
            quote_style="never",
            null_value="NA",
            float_precision=float_precision,
        )
        yield text.getvalue()


def decimals(values: Floats, places: int) -> pl.Series:
    """The numbers as text, for a column that has other decimals than the rest of its table."""
    text = b"".join(tab_separated(table_of([values]), places))
    return pl.read_csv(text, has_header=False, infer_schema=False).to_series()


def small_table(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """A table of results under a header. A name is never left for a spreadsheet to run."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"
        return "NA" if value is None else f"{value:.6g}" if isinstance(value, float) else value

    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue().encode(errors="replace")
