"""The errors that idrtool raises. Each message says what was found and what to do."""

import importlib
from types import ModuleType


class IdrtoolError(Exception):
    """The base of every error that idrtool raises on purpose."""


class InputError(IdrtoolError):
    """An input cannot be read, or cannot be used as it is."""

    def __init__(self, message: str, source: str | None = None, line: int | None = None) -> None:
        self.source = source
        self.line = line
        place = source if line is None else f"{source}, line {line}"
        super().__init__(message if source is None else f"{place}: {message}")


class OutputError(IdrtoolError):
    """An output cannot be written."""


class OptionError(IdrtoolError, ValueError):
    """An option has a value that makes no sense, alone or with the others."""


class MissingExtraError(IdrtoolError, ImportError):
    """An optional package is needed and is not installed."""


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the package {module}. Install it with: python -m pip install {module}"
        ) from error
