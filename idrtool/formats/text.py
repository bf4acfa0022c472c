"""A file's bytes as blocks of whole UTF-8 lines, however it was compressed, encoded or ended."""

import codecs
import contextlib
import io
import itertools
import sys
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from idrtool.errors import InputError

STDIN = "-"
MAX_LINE_BYTES = 1 << 20
MAX_TEXT_BYTES = 8 << 30
CHUNK_BYTES = 4 << 20

_GZIP = b"\x1f\x8b"
_BIGBED = (b"\xeb\xf2\x89\x87", b"\x87\x89\xf2\xeb")
_CALL_PEAKS = "Call peaks on it first, and pass the peak file."
_SAVE_AS_TEXT = "Save the sheet as CSV or tab-separated text."
_UNPACK = "Unpack it first; only gzip is read directly."
_OTHER_FILES = {
    (b"BAM\x01", b"CRAM\x02", b"CRAM\x03"): f"a BAM or CRAM file of reads. {_CALL_PEAKS}",
    (b"@HD\t", b"@SQ\t"): f"a SAM file of reads. {_CALL_PEAKS}",
    (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26"): f"a bigWig file of coverage. {_CALL_PEAKS}",
    (b"##fileformat=VCF",): "a VCF file of variants. Pass a peak caller's output.",
    (b"PK\x03\x04",): f"an Excel workbook or a zip archive. {_SAVE_AS_TEXT} Unpack an archive.",
    (b"\xd0\xcf\x11\xe0",): f"an Excel workbook. {_SAVE_AS_TEXT}",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): f"a bzip2, xz or zstd archive. {_UNPACK}",
    (b"version https://git-lfs",): "a Git LFS pointer. Fetch the file with git lfs pull.",
}


@contextlib.contextmanager
def open_binary(path: str) -> Iterator[BinaryIO]:
    """Open a path or standard input, and turn the system's errors into one message."""
    try:
        if path == STDIN:
            yield sys.stdin.buffer
        else:
            with open(path, "rb") as file:
                yield file
    except OSError as error:
        raise InputError(
            f"cannot be read: {error.strerror or error}. Check the path and the permissions.", path
        ) from error


def text_blocks(file: BinaryIO, source: str) -> Iterator[tuple[bytes, int]]:
    """Blocks of lines that end in LF, each with the number of its first line."""
    line, size, rest = 1, 0, b""
    try:
        for chunk in _line_feeds(_plain_chunks(file, source)):
            size += len(chunk)
            if size > MAX_TEXT_BYTES:
                raise _TextError("the text goes past the limit of 8 GB. Pass fewer rows.")
            data = rest + chunk
            if (position := _first_long_line(data)) is not None:
                line += data.count(b"\n", 0, position)
                raise _TextError(
                    "this line is longer than the limit of 1 MB. "
                    "Pass a text file with one row on each line."
                )
            if (position := data.find(b"\0")) >= 0:
                line += data.count(b"\n", 0, position)
                raise _TextError(
                    "found binary data, not text. Pass a text file; if it is one, it is damaged."
                )
            cut = data.rfind(b"\n") + 1
            block, rest = data[:cut], data[cut:]
            if block:
                yield _as_utf8(block), line
                line += _count_lines(block)
    except _TextError as error:
        raise InputError(str(error), source, line) from None
    if rest := rest.rstrip(b"\x1a"):
        yield _as_utf8(rest + b"\n"), line


class _TextError(Exception):
    """A fault found by a step that does not know the line."""


def _count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _plain_chunks(file: BinaryIO, source: str) -> Iterator[bytes]:
    head, chunks = _peek(iter(lambda: file.read(CHUNK_BYTES), b""))
    for _ in range(2):  # Browsers and scripts sometimes compress a file that is compressed.
        if head.startswith(_GZIP):
            head, chunks = _peek(_gunzip(chunks))
    if head.startswith(_BIGBED):
        from idrtool.formats.bigbed import bigbed_chunks

        return bigbed_chunks(file if file.seekable() else io.BytesIO(b"".join(chunks)), source)
    _refuse_other_files(head)
    encoding = _wide_encoding(head)
    return _recode(chunks, encoding) if encoding else chunks


def _peek(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    first = next(chunks, b"")
    return first[:4096], itertools.chain([first], chunks)


def _gunzip(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Unpack all members, as bgzip writes many, and never much more than a chunk at once."""
    damaged = "the gzip stream is {}. Download or compress the file again."
    unpacker, started, pending, size = zlib.decompressobj(31), False, [], 0
    # Small feeds keep the copies of unused input short.
    for data in (c[at : at + (1 << 16)] for c in chunks for at in range(0, len(c), 1 << 16)):
        while data := data if started else data.lstrip(b"\0"):
            try:
                pending.append(unpacker.decompress(data, CHUNK_BYTES))
            except zlib.error:
                raise _TextError(damaged.format("damaged at or after this line")) from None
            size += len(pending[-1])
            data, started = unpacker.unconsumed_tail, True
            if unpacker.eof:
                data, unpacker, started = unpacker.unused_data, zlib.decompressobj(31), False
            if size >= CHUNK_BYTES:
                yield b"".join(pending)
                pending, size = [], 0
    yield b"".join(pending)
    if started:
        raise _TextError(damaged.format("cut off here"))


def _refuse_other_files(head: bytes) -> None:
    kind = next((text for magic, text in _OTHER_FILES.items() if head.startswith(magic)), None)
    lines = head.removeprefix(codecs.BOM_UTF8).lstrip().lower().splitlines() or [b""]
    if lines[0].startswith((b"<!doctype", b"<html", b"<?xml", b"<head", b"<body")):
        kind = "a web page, perhaps the error page of a download. Download the file again."
    elif lines[0].startswith(b"@") and len(lines) > 2 and lines[2].startswith(b"+"):
        kind = "a FASTQ file of reads. Align them and call peaks first, and pass the peak file."
    elif lines[0].startswith(b">") and len(lines) > 1 and lines[1].isalpha():
        kind = "a FASTA file of sequences. Pass a peak caller's output."
    elif head[257:262] == b"ustar" and b"\0" in head:
        kind = f"a tar archive. {_UNPACK}"
    if kind:
        raise _TextError(f"this is {kind}")


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:16:2], head[1:16:2]
    if len(odd) == 8 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 8 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _recode(chunks: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks, encoding))
    except UnicodeError:
        raise _TextError(
            f"the {encoding.upper()} text is damaged at or after this line. Save the file again."
        ) from None


def _line_feeds(chunks: Iterable[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in filter(None, chunks):
        data = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield data


def _first_long_line(data: bytes) -> int | None:
    position = 0
    while len(data) - position > MAX_LINE_BYTES:
        end = data.rfind(b"\n", position, position + MAX_LINE_BYTES + 1)
        if end < 0:
            return position
        position = end + 1
    return None


def _as_utf8(block: bytes) -> bytes:
    """Text that is not UTF-8 is taken as Windows-1252, which is what Excel writes."""
    if block.isascii():
        return block
    block = block.replace(codecs.BOM_UTF8, b"")
    try:
        block.decode()
    except UnicodeDecodeError:
        return block.decode("cp1252", "replace").encode()
    return block
