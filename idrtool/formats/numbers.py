"""Cells of text as numbers, however they were spelled."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from idrtool.arrays import Floats


def has_decimal_commas(cells: Iterable[str], delimiter: str) -> bool:
    """Whether commas in these numbers are decimal marks. In `1,234` alone they could be either."""
    texts = list(cells)
    commas = [text for text in texts if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", text)]
    if any(re.fullmatch(r"[+-]?\d*\.\d+([eE][+-]?\d+)?", text) for text in texts):
        return False
    thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text) for text in commas)
    return delimiter == ";" or not thousands


def to_floats(cells: pl.Series, decimal_commas: bool) -> Floats:
    """The numbers, with NaN wherever a cell is not one."""
    text = cells.str.replace(",", ".", literal=True) if decimal_commas else cells
    numbers = text.cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count():
        text = text.str.strip_chars(' \t\u00a0"').str.replace("\u2212", "-", literal=True)
        numbers = text.cast(pl.Float64, strict=False)
    return np.asarray(numbers.to_numpy(), np.float64)


def minus_log10(probabilities: Floats) -> Floats:
    """narrowPeak's scale for p and q. A probability of 0 counts as the smallest float above it."""
    return np.asarray(-np.log10(np.maximum(probabilities, 5e-324)))
