"""The life of a command's process: its signals, its one error message and its exit status."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable

from idrtool.errors import IdrtoolError, OptionError

EXIT_PROBLEM = 1
EXIT_USAGE = 2
EXIT_STRICT = 3


class _Signalled(BaseException):
    """As an exception, a signal lets unfinished files be removed."""


def run_process(command: Callable[[], object]) -> None:
    """Run a command as the whole process, and turn the library's errors into one message."""
    for number in (signal.SIGTERM, signal.SIGINT):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    # Imports make many objects and no garbage, so frequent collections only cost time.
    gc.set_threshold(200_000)
    try:
        command()
    except _Signalled as signalled:
        _die_by(signalled.args[0])
    except KeyboardInterrupt:  # polars has a handler of its own.
        _die_by(signal.SIGINT)
    except IdrtoolError as error:
        say(f"Error: {error}")
        sys.exit(EXIT_USAGE if isinstance(error, OptionError) else EXIT_PROBLEM)
    except MemoryError:
        say("Error: out of memory. Give the job more, or pass fewer peaks.")
        sys.exit(EXIT_PROBLEM)
    finally:
        gc.freeze()  # Spares the collection at exit.
        _drop_unwritable_output()


def say(text: str, end: str = "\n") -> None:
    """Write to standard error. A reader that has left does not change the exit status."""
    with contextlib.suppress(BrokenPipeError):
        if sys.stderr:
            print(text, end=end, file=sys.stderr)


def _interrupt(number: int, frame: object) -> None:
    raise _Signalled(number)


def _die_by(number: int) -> None:
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # The first process of a container is still here.


def _drop_unwritable_output() -> None:
    """Keep Python from reporting a closed or full stream a second time as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
