"""Ordinary inputs that could be slow, made from a clean pair of narrowPeak files."""

import gzip

import numpy as np
import polars as pl

_COLUMNS = ["chrom", "start", "end", "name", "score", "strand", "signal", "p", "q", "peak"]


def read(path):
    """With the signal as the only score."""
    table = pl.read_csv(
        path, separator="\t", has_header=False, new_columns=_COLUMNS, infer_schema_length=None
    )
    return table.with_columns(pl.col("start", "end", "peak").cast(pl.Int64), p=pl.lit(-1))


def as_bytes(table):
    return table.write_csv(separator="\t", include_header=False, float_precision=6).encode()


def jittered(table, rng, share=0.005):
    return table.with_columns(table["signal"] * rng.normal(1, share, len(table)))


def tenfold(table, rng):
    copies = [table.with_columns(pl.col("chrom") + f"_{i}") for i in range(10)]
    return as_bytes(jittered(pl.concat(copies), rng))


def _noise(table, rng):
    return as_bytes(table.with_columns(signal=rng.uniform(2, 50, len(table))))


def _ties(table, rng):
    return as_bytes(table.with_columns(pl.col("signal").round().clip(None, 20)))


def _contigs(table, rng):
    contig = ((pl.col("start") // 2000).hash() ^ pl.col("chrom").hash()) % 100_000
    return as_bytes(table.with_columns(chrom=pl.format("scaffold_{}", contig)))


def _whole_chromosome(table, rng):
    giant = table.head(1).with_columns(start=0, end=table["end"].max())
    return as_bytes(pl.concat([table, giant], how="vertical_relaxed"))


def _many_summits(table, rng):
    """Every peak shares its span with about 300 others."""
    summit = pl.col("start") + pl.col("peak")
    width = 2_000_000
    start = summit // width * width
    return as_bytes(table.with_columns(start=start, end=start + width, peak=summit - start))


def _one_spot(table, rng):
    return as_bytes(table.with_columns(chrom=pl.lit("chr1"), start=1000, end=1200, peak=100))


def _messy(table, rng):
    """A track line, comments and blank lines throughout, spaces, CRLF, and starts such as 100.0."""
    table = table.with_columns(pl.format("{}.0", "start").alias("start"))
    lines = np.array(as_bytes(table).replace(b"\t", b" ").split(b"\n"), object)
    lines[::1000] += b"\r\n\r\n# a comment"
    return b"\xef\xbb\xbftrack name=messy\r\n" + b"\r\n".join(lines)


HARD = {
    "clean": lambda table, rng: as_bytes(table),
    "pure noise": _noise,
    "heavy ties": _ties,
    "100,000 contigs": _contigs,
    "gzip in and out": lambda table, rng: gzip.compress(as_bytes(table), 6),
    "a peak spans a chromosome": _whole_chromosome,
    "hundreds of summits a span": _many_summits,
    "all peaks on one spot": _one_spot,
    "messy text": _messy,
    "ten times the peaks": tenfold,
}
