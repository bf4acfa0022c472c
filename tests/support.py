"""What tests need from outside: real data, optional packages and programs, and the command."""

import importlib
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
TEST_DATA = ROOT / "test_data"
REP1, REP2, REP3 = (TEST_DATA / f"sim.rep{i}.narrowPeak" for i in (1, 2, 3))


def missing(reason):
    """Skip on a user's machine. CI installs everything, so there it is a failure."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(name):
    return shutil.which(name) or missing(f"{name} is not on PATH")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"the package {name} is not installed")


def need_path(variable):
    """The file or folder that an environment variable names."""
    value = os.environ.get(variable)
    if not value or not Path(value).exists():
        missing(f"{variable} is not set, or names nothing")
    return Path(value).absolute()


def real_files(name, pattern="*"):
    """The replicates of one set of real peak files, without its pooled list and its results."""
    paths = sorted((need_path("IDRTOOL_SHARED") / "data" / name).glob(pattern))
    return [path for path in paths if not is_pooled(path) and "rep1-rep2" not in path.name]


def real_pooled(name):
    (path,) = filter(is_pooled, (need_path("IDRTOOL_SHARED") / "data" / name).iterdir())
    return path


def is_pooled(path):
    return "pooled" in path.name.split("_x_ctl")[0]


IDRTOOL = [sys.executable, "-m", "idrtool"]


def command(*arguments, status=0, **options):
    """Run the command in a process of its own, and check its exit status."""
    done = subprocess.run(
        [*IDRTOOL, *map(str, arguments)],
        **{"capture_output": True, "text": True, "check": False, **options},
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in str(done.stderr)
    return done


def write_rows(path, rows, delimiter="\t"):
    path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def read_rows(path):
    return [line.split("\t") for line in Path(path).read_text("utf-8").split("\n")[:-1]]


def read_table(path):
    """The rows under a header, as dictionaries."""
    header, *rows = read_rows(path)
    return [dict(zip((name.lstrip("#") for name in header), row, strict=True)) for row in rows]


def read_summary(prefix):
    return json.loads(Path(f"{prefix}.summary.json").read_text())


def codes(result):
    return [warning.code for warning in result.warnings]


def message(result, code):
    (text,) = (warning.message for warning in result.warnings if warning.code == code)
    return text


def narrow_peak(start, end, score, summit=-1, chrom="chr1", name=".", strand="."):
    """A row that is ranked by `score`. The summit is absolute."""
    return [chrom, start, end, name, 0, strand, score, -1, -1, -1 if summit < 0 else summit - start]


def write_scores_as_peaks(folder, scores, stem="rep"):
    """A narrowPeak file for each column, with the same places in all. NaN is a peak left out."""
    return [
        write_rows(
            folder / f"{stem}{j + 1}.narrowPeak",
            (
                narrow_peak(1000 * i, 1000 * i + 200, 20 + score, 1000 * i + 100)
                for i, score in enumerate(column.tolist(), 1)
                if not math.isnan(score)
            ),
        )
        for j, column in enumerate(scores.T)
    ]


def limited(name, size):
    """For `preexec_fn`: one of the limits that `ulimit` sets."""
    if sys.platform != "linux":
        missing("resource limits are tested on Linux")
    resource = importlib.import_module("resource")
    return lambda: resource.setrlimit(getattr(resource, name), (size, size))
