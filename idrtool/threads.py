"""How many cores a job may use, and work spread over them."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable
from itertools import product
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Slurm, Grid Engine, LSF, PBS, and the variable that workflow engines set.
_JOB_VARIABLES = ("SLURM_CPUS_PER_TASK", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS", "OMP_NUM_THREADS")
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_QUOTA_FILES = {
    "sys/fs/cgroup": ("cpu.max",),
    "sys/fs/cgroup/cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us"),
}
# More threads than this gain nothing on files of the usual size, and each costs memory.
_DEFAULT_CEILING = 8
# Smaller fits spend their time in Python, and were slower on two threads than on one.
_ROWS_WORTH_A_THREAD = 100_000
# From glibc's malloc.h.
_M_ARENA_MAX = -8


def usable_threads(requested: int | None = None) -> int:
    """The threads to use: those requested, but never more than the job was given."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *_container_quota()]
    for variable in _JOB_VARIABLES:
        value = os.environ.get(variable, "")
        if value.isdecimal() and int(value) > 0:
            limits.append(int(value))
    return max(1, min(requested or _DEFAULT_CEILING, *limits))


def _container_quota(root: Path = Path("/")) -> list[int]:
    """The quota of the process's cgroup and of each above it, in cores."""
    groups = {Path()}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = Path(path.lstrip("/"))
                groups |= {group, *group.parents}
    quotas = []
    for group, (mount, names) in product(groups, _QUOTA_FILES.items()):
        with contextlib.suppress(OSError, ValueError):  # No quota is `max` in v2, and -1 in v1.
            words = " ".join((root / mount / group / name).read_text() for name in names)
            quota, period = map(int, words.split())
            if quota > 0:
                quotas.append(math.ceil(quota / period))
    return quotas


def _parser_threads(requested: int | None) -> int:
    return max(usable_threads(requested) // 2, 1)


def reader_threads(requested: int | None = None) -> int:
    """The files to read at once. While one waits for polars' pool, the others go on beside it."""
    return usable_threads(requested) - _parser_threads(requested) + 1


def fit_threads(rows: int, requested: int | None) -> int | None:
    """The fits to make at once. Small ones would only queue for the interpreter, at half speed."""
    return requested if rows >= _ROWS_WORTH_A_THREAD else 1


def limit_libraries(requested: int | None = None) -> None:
    """Size the thread pools of polars and BLAS. It must run before they are imported.

    This changes the process's environment, so only the command line calls it.
    """
    os.environ["POLARS_MAX_THREADS"] = str(_parser_threads(requested))
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    share_one_heap()


def share_one_heap() -> None:
    """glibc gives each thread a heap, whose free memory no other can use. Each also takes 64 MB
    of the address space that `ulimit -v` counts."""
    with contextlib.suppress(ImportError, OSError, AttributeError, TypeError):
        import ctypes

        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def parallel_map(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int | None = None
) -> list[Value]:
    """`function` of each item, in order. Of several errors, the first item's is raised."""
    todo = list(items)
    workers = min(usable_threads(threads), len(todo))
    if workers <= 1:
        return [function(item) for item in todo]
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(function, todo))
    finally:  # A signal must not wait for a worker, which may be stuck on a pipe.
        pool.shutdown(wait=False, cancel_futures=True)
