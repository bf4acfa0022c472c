"""The lines of a file that hold data, with their numbers in the original."""

import contextlib
import io
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from idrtool.arrays import Bools, Ints
from idrtool.errors import InputError

MAX_ROWS = 20_000_000
SAMPLE_LINES = 200

# Text beyond this waits on disk, so that a file past the limit is refused before memory runs out.
_IN_MEMORY_BYTES = 128 << 20
# Header and title lines are told from rows only later, so they must not count against the limit.
_HEADER_ALLOWANCE = 100
_BLANK = np.isin(np.arange(256), list(b" \t,;\n"))
_NOT_DATA = (b"#", b'"#', b"track ", b"track\t", b'"track ', b"browser ", b"browser\t")
_SUSPECT = _BLANK | np.isin(np.arange(256), [prefix[0] for prefix in _NOT_DATA])


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True, eq=False)
class Block:
    """Whole lines, each ending in LF."""

    data: bytes
    numbers: Ints

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def edges(self) -> Ints:
        """Where each line starts, and where the last one ends."""
        return _line_edges(self.data)

    def line(self, index: int) -> Line:
        text = self.data[self.edges[index] : self.edges[index + 1] - 1].decode()
        return Line(int(self.numbers[index]), text)

    def keep(self, wanted: Bools) -> "Block":
        if wanted.all():
            return self
        first = int(wanted.argmax())
        if wanted[first:].all():
            return Block(self.data[self.edges[first] :], self.numbers[first:])
        return Block(self.bytes[wanted.repeat(np.diff(self.edges))].tobytes(), self.numbers[wanted])


class Lines:
    """All lines but blank ones, comments, and `track` and `browser` lines."""

    def __init__(self, text: Iterable[tuple[bytes, int]], source: str) -> None:
        self.sample: list[Line] = []
        """The first lines."""
        self.comments: deque[Line] = deque(maxlen=SAMPLE_LINES)
        """The comments among and above the first lines; a header may be one of them."""
        self._blocks: deque[tuple[bytes | int, Ints]] = deque()
        self._spool: IO[bytes] = io.BytesIO()
        try:
            self._load(text, source)
        except BaseException:
            self._spool.close()
            raise

    def _load(self, text: Iterable[tuple[bytes, int]], source: str) -> None:
        rows = size = 0
        for data, first_line in text:
            edges = _line_edges(data)
            block = Block(data, np.arange(first_line, first_line + len(edges) - 1))
            block.__dict__["edges"] = edges
            blank, comment = _classify(block)
            self._extend_sample(block, blank, comment)
            block = block.keep(~(blank | comment))
            if rows + len(block) > MAX_ROWS + _HEADER_ALLOWANCE:
                raise too_many_rows(source, int(block.numbers[max(MAX_ROWS - rows, 0)]))
            rows += len(block)
            if size <= _IN_MEMORY_BYTES < size + len(block.data):
                import tempfile

                self._spool = tempfile.TemporaryFile()  # noqa: SIM115
            size += len(block.data)
            stored = self._spool.write(block.data) if size > _IN_MEMORY_BYTES else block.data
            self._blocks.append((stored, block.numbers))

    def _extend_sample(self, block: Block, blank: Bools, comment: Bools) -> None:
        if len(self.sample) >= SAMPLE_LINES:
            return
        rows = np.flatnonzero(~(blank | comment))[: SAMPLE_LINES - len(self.sample)]
        above = comment[: rows[min(len(rows) - 1, 10)]] if len(rows) else comment
        self.sample += map(block.line, rows.tolist())
        self.comments += map(block.line, np.flatnonzero(above)[-SAMPLE_LINES:].tolist())

    def drain(self, first_line: int) -> Iterator[Block]:
        """The blocks from that line on. Each is forgotten once it has been handed out."""
        with contextlib.closing(self._spool) as spool:
            spool.seek(0)
            while self._blocks:
                stored, numbers = self._blocks.popleft()
                block = Block(spool.read(stored) if isinstance(stored, int) else stored, numbers)
                if (wanted := numbers >= first_line).any():
                    yield block.keep(wanted)


def too_many_rows(source: str, line: int) -> InputError:
    return InputError(
        f"there are more than {MAX_ROWS:,} rows, the limit for one file. "
        "Keep the strongest ones; a few hundred thousand are enough for IDR.",
        source,
        line,
    )


def _line_edges(data: bytes) -> Ints:
    return np.concatenate(([0], np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")) + 1))


def _classify(block: Block) -> tuple[Bools, Bools]:
    """Which lines are blank, as a spreadsheet's empty rows are too, and which are comments."""
    text, starts = block.bytes, block.edges[:-1]
    first = text[starts]
    blank, comment = first == ord("\n"), np.zeros(len(starts), bool)
    if (_BLANK[first] & ~blank).any():
        blank = np.logical_and.reduceat(_BLANK[text], starts)
    suspects = np.flatnonzero(_SUSPECT[first] & ~blank)
    for prefix in _NOT_DATA:
        found = suspects
        for offset, byte in enumerate(prefix):
            found = found[text[starts[found] + offset] == byte]
        comment[found] = True
    return blank, comment
