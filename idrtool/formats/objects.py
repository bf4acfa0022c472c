"""Tables as the objects of other packages, in and out.

An object comes in as the text that it would be saved as, so that one reader serves for all.
"""

import io
from collections.abc import Iterable
from importlib.util import find_spec
from numbers import Integral
from typing import TYPE_CHECKING, Any, BinaryIO

import polars as pl

from idrtool.errors import InputError, import_extra

if TYPE_CHECKING:
    import pandas as pd

_PYRANGES_NAMES = {"chrom": "Chromosome"} | {
    name: name.title() for name in ("start", "end", "name", "score", "strand")
}


def object_as_file(source: Any, label: str) -> BinaryIO:
    """A polars or pandas frame, a PyRanges or a BedTool. None of their packages is imported."""
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        flat = source.select(name for name, kind in source.schema.items() if not kind.is_nested())
        text = flat.write_csv(separator="\t", quote_style="non_numeric")
    elif packages & {"pandas", "pyranges"} and hasattr(source, "columns"):
        text = _pandas_text(source if "pandas" in packages else source.df)
    elif "pybedtools" in packages:
        text = "".join(map(str, source))
    else:
        raise InputError(
            f"cannot read peaks from a {type(source).__name__}. "
            "Pass a path, a PyRanges, a BedTool, or a pandas or polars frame.",
            label,
        )
    return io.BytesIO(text.encode())


def _pandas_text(frame: Any) -> str:
    import csv

    if frame.empty:
        return ""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    # As numbers, the labels could pass for a peak.
    names = [f"column_{n + 1}" if isinstance(n, Integral) else str(n) for n in frame.columns]
    return str(frame.to_csv(sep="\t", index=False, header=names, quoting=csv.QUOTE_NONNUMERIC))


def as_pandas(table: pl.DataFrame) -> "pd.DataFrame":
    pandas = import_extra("pandas", "to_pandas")
    # Column by column, as polars' own conversion would need pyarrow.
    frame: pd.DataFrame = pandas.DataFrame({column.name: column.to_numpy() for column in table})
    return frame.astype({"pass": bool})


def as_pyranges(table: pl.DataFrame) -> Any:
    # Version 1 is published as pyranges1.
    only_new = not find_spec("pyranges") and find_spec("pyranges1")
    pyranges = import_extra("pyranges1" if only_new else "pyranges", "to_pyranges")
    frame = as_pandas(table).rename(columns=_PYRANGES_NAMES)
    if (frame["Strand"] == ".").all():
        frame = frame.drop(columns="Strand")
    return pyranges.PyRanges(frame)


def as_bedtool(text: Iterable[bytes]) -> Any:
    pybedtools = import_extra("pybedtools", "to_bedtool")
    # An empty one owns a temporary file. `from_string` would split names at their spaces.
    bedtool = pybedtools.BedTool("", from_string=True)
    with open(bedtool.fn, "wb") as file:
        file.writelines(text)
    return pybedtools.BedTool(bedtool.fn)
