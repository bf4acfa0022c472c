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


def run_process(command: Callable[[], object]) -> None:
    """Run a command as the whole process, and turn the library's errors into one message."""
    # Schedulers end a job with SIGTERM. As an exception, it lets unfinished files be removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports make many objects and no garbage, so frequent collections only cost time.
    gc.set_threshold(200_000)
    try:
        command()
    except IdrtoolError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(EXIT_USAGE if isinstance(error, OptionError) else EXIT_PROBLEM)
    except MemoryError:
        print("Error: out of memory. Give the job more, or pass fewer peaks.", file=sys.stderr)
        sys.exit(EXIT_PROBLEM)
    finally:
        gc.freeze()  # Spares the collection at exit.
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Keep Python from reporting a closed or full standard output a second time as it exits."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
