"""The lengths of chromosomes, as in UCSC's chrom.sizes or in the index of a FASTA file."""

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from idrtool.arrays import Ints
from idrtool.errors import InputError, OptionError
from idrtool.formats.header_line import find_header
from idrtool.formats.lines import Row
from idrtool.formats.text import whole_text
from idrtool.peaks import MAX_COORDINATE

_LAYOUT = "Give a name and a length on each line, as in UCSC's chrom.sizes or a .fai file."
_BUILD = "Give the sizes of the genome build that the reads were aligned to."
# A 0 before the length is the start of a whole chromosome in BED.
# A length must not be the first group of a number with thousands marks.
_LINE = re.compile(
    r'"?([^\t]+?)"?[\t,; ]+(?:0[\t,; ]+)?"?(?!\d{1,3}[, ]\d{3}\b)'
    r'([1-9]\d{0,12}(?:\.0)?|\d(?:\.\d+)?[eE]\+\d\d)"?([\t,; ].*)?'
)


@dataclass(frozen=True)
class ChromSizes:
    source: str
    lengths: Mapping[str, int]

    def of(self, names: Sequence[str], chrom: Ints, start: Ints) -> Ints:
        """The length of each peak's chromosome. A peak must at least begin on it."""
        length = np.array([self.lengths.get(name, 0) for name in names], np.int64)[chrom]
        outside = np.flatnonzero(start >= length)
        if not len(outside):
            return length
        row = outside[0]
        name = repr(names[chrom[row]][:40])
        if length[row]:
            fault = f"{name} has {length[row]:,} bp here, but a peak starts at {start[row]:,}"
        else:
            listed = ", ".join(repr(other[:40]) for other in itertools.islice(self.lengths, 3))
            fault = f"peaks lie on {name}, which is not among its chromosomes ({listed})"
        raise InputError(f"{fault}. {_BUILD}", self.source)

    def clip(
        self, names: Sequence[str], chrom: Ints, start: Ints, end: Ints, summit: Ints
    ) -> tuple[Ints, Ints]:
        """The ends and the summits of these peaks, within their chromosomes."""
        length = self.of(names, chrom, start)
        return np.minimum(end, length), np.minimum(summit, length - 1)


def read_chrom_sizes(source: Any) -> ChromSizes | None:
    """From a path, or from a mapping of names to lengths."""
    if source is None or isinstance(source, ChromSizes):
        return source
    if isinstance(source, Mapping):
        if source and all(isinstance(n, int | np.integer) and n > 0 for n in source.values()):
            return ChromSizes("chrom_sizes", {str(name): int(n) for name, n in source.items()})
    elif isinstance(source, str | os.PathLike):
        return ChromSizes(path := os.fsdecode(source), _lengths(path))
    raise OptionError("chrom_sizes is neither a path nor a mapping of names to lengths in bp.")


def _lengths(path: str) -> dict[str, int]:
    text = whole_text(path, [])
    lines = map(text.line, np.flatnonzero(~text.blank()))
    rows = [Row(number, [line.strip()]) for number, line in lines if not line.startswith("#")]
    header = find_header(rows, range(1, 2), is_data=lambda row: re.search(r"\d", row.cells[0]))
    lengths: dict[str, int] = {}
    for number, (line,), _ in (row for row in rows if row.line > header.line):
        found = _LINE.fullmatch(line)
        if not found or (length := int(float(found[2]))) > MAX_COORDINATE:
            raise InputError(f"found {line[:60]!r}. {_LAYOUT}", path, number)
        if lengths.setdefault(found[1], length) != length:
            raise InputError(f"{found[1][:40]!r} has a length already. {_LAYOUT}", path, number)
    if not lengths:
        raise InputError(f"found no chromosome in it. {_LAYOUT}", path)
    return lengths
