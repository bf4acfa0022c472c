"""Output files that appear whole or not at all."""

from __future__ import annotations

import contextlib
import os
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

from idrtool.errors import OutputError

STDOUT = "-"

Content: TypeAlias = bytes | Callable[[], Iterable[bytes]]
"""A file's bytes, or a function that gives them in pieces, so that they need not fit in memory."""


def check_outputs(paths: Sequence[str], inputs: Iterable[str] = ()) -> None:
    """Refuse outputs that would overwrite an input or each other, or cannot be written."""
    sources = {os.path.realpath(path) for path in inputs if os.path.isfile(path)}
    seen = set()
    for path in paths:
        if path != STDOUT and _is_stream(path):
            continue
        real = path if path == STDOUT else os.path.realpath(path)
        if real in seen:
            raise OutputError(f"{path}: two outputs have this path. Give each its own.")
        seen.add(real)
        if path == STDOUT:
            continue
        if real in sources:
            raise OutputError(f"{path}: this is an input. Choose another name for the output.")
        if os.path.isdir(real) or path.endswith(os.sep):
            raise OutputError(f"{path}: this is a folder. Give the name of a file.")
        folder = next(parent for parent in Path(real).parents if os.path.exists(parent))
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            raise OutputError(f"{path}: cannot write in {folder}. Choose another folder.")


def write_outputs(
    outputs: Mapping[str, Content], inputs: Iterable[str] = (), compress: bool = True
) -> list[str]:
    """Write each content to its path, and return the paths.

    `-` is standard output and `.gz` compresses. Missing folders are made. Files are written under
    hidden names and renamed only when all are complete, so a failure harms no earlier output.
    """
    check_outputs(list(outputs), inputs)
    streams = [path for path in outputs if path == STDOUT or _is_stream(path)]
    drafts: dict[str, Path] = {}
    path = ""
    try:
        for path, content in outputs.items():
            if path not in streams:
                drafts[path] = _draft_for(path)
                with drafts[path].open("xb") as file:
                    file.writelines(_pieces(content, compress and path.endswith(".gz")))
        for path in streams:
            _write_stream(path, _pieces(outputs[path], compress and path.endswith(".gz")))
        for path, draft in drafts.items():
            _replace(draft, os.path.realpath(path))
    except OSError as error:
        raise OutputError(
            f"{path}: cannot write: {error.strerror or error}. "
            "Check the name, the free space and the permissions."
        ) from error
    finally:
        try:
            _discard(drafts.values())
        finally:  # One Ctrl-C can raise twice: in polars, and then here.
            _discard(drafts.values())
    return list(outputs)


def _discard(drafts: Iterable[Path]) -> None:
    for draft in drafts:
        with contextlib.suppress(OSError):
            draft.unlink()


def _is_stream(path: str) -> bool:
    """Devices and pipes are written in place: a rename would replace them."""
    if path in ("/dev/stdout", "/dev/stderr") or path.startswith("/dev/fd/"):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _draft_for(path: str) -> Path:
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileNotFoundError):
        target.stat()  # A name that is too long fails here, before anything is renamed.
    return target.with_name(f".idrtool-{os.urandom(6).hex()}.tmp")


def _replace(draft: Path, target: str) -> None:
    with contextlib.suppress(OSError):
        draft.chmod(stat.S_IMODE(os.stat(target).st_mode))
    draft.replace(target)


def _write_stream(path: str, pieces: Iterable[bytes]) -> None:
    # A reader that stops early, as `head` does, must not cost the user the other outputs.
    with contextlib.suppress(BrokenPipeError):
        if path == STDOUT:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()
        else:
            with open(path, "ab") as stream:
                stream.writelines(pieces)


def _pieces(content: Content, packed: bool) -> Iterable[bytes]:
    pieces = [content] if isinstance(content, bytes) else content()
    if not packed:
        yield from pieces
        return
    # zlib's gzip header has no time stamp, so a rerun gives the same bytes. Level 1 is several
    # times faster than the default, for files about a fifth larger.
    packer = zlib.compressobj(1, wbits=zlib.MAX_WBITS | 16)
    yield from map(packer.compress, pieces)
    yield packer.flush()
