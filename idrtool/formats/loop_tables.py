"""The tables that `idrtool loops` writes."""

import numpy as np
import polars as pl

from idrtool.arrays import Bools, Floats
from idrtool.formats.peak_tables import chrom_text, numbers, scaled_idr, strand_text, unless
from idrtool.matching.loops import LoopPlaces, anchors
from idrtool.matching.nearest import ABSENT


def annotated(places: LoopPlaces, local_idr: Floats, idr: Floats, passed: Bools) -> pl.DataFrame:
    """Its first ten columns are BEDPE."""
    columns = {}
    for side in (0, 1):
        columns[f"chrom{side + 1}"] = chrom_text(places.chrom_names, places.chrom[side])
        columns[f"start{side + 1}"] = pl.Series(places.start[side])
        columns[f"end{side + 1}"] = pl.Series(places.end[side])
    columns |= {
        "name": "loop_" + pl.Series(np.arange(1, len(idr) + 1)).cast(pl.String),
        "score": pl.Series(scaled_idr(idr)),
        "strand1": strand_text(places.strand[0]),
        "strand2": strand_text(places.strand[1]),
        "local_idr": pl.Series(local_idr, nan_to_null=True),
        "IDR": pl.Series(idr, nan_to_null=True),
        "pass": pl.Series(passed.astype(np.int8)),
    }
    for i, loops in enumerate(places.matches.replicates, 1):
        index = unless(places.matches.members[:, i - 1], ABSENT)
        for side, anchor in enumerate(anchors(loops), 1):
            columns[f"rep{i}_start{side}"] = pl.Series(anchor.start).gather(index)
            columns[f"rep{i}_end{side}"] = pl.Series(anchor.end).gather(index)
        columns[f"rep{i}_score"] = numbers(loops.ranked.values).gather(index)
    return pl.DataFrame(columns)


def unmatched(places: LoopPlaces) -> pl.DataFrame:
    """BEDPE with the ranked score, and the number of the replicate."""
    tables = []
    for i, replicate in enumerate(places.matches.replicates):
        loops, columns = replicate.take(places.matches.unmatched(i)), {}
        for side, anchor in enumerate(anchors(loops), 1):
            columns[f"chrom{side}"] = chrom_text(anchor.chrom_names, anchor.chrom)
            columns |= {
                f"start{side}": pl.Series(anchor.start),
                f"end{side}": pl.Series(anchor.end),
            }
        columns |= {"name": loops.name, "score": pl.Series(loops.ranked.values, nan_to_null=True)}
        columns |= {
            f"strand{n}": strand_text(anchor.strand) for n, anchor in enumerate(anchors(loops), 1)
        }
        tables.append(pl.DataFrame(columns | {"replicate": pl.Series(np.full(len(loops), i + 1))}))
    return pl.concat(tables).sort(tables[0].columns[:6], maintain_order=True)
