"""What tests need from outside: real data, optional packages and programs, and the command."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
TEST_DATA = ROOT / "test_data"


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


def idrtool(*arguments, status=0, **options):
    """Run the command in a process of its own, and check its exit status."""
    done = subprocess.run(
        [sys.executable, "-m", "idrtool", *map(str, arguments)],
        **{"capture_output": True, "text": True, "check": False, **options},
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in str(done.stderr)
    return done
