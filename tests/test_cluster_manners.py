"""Limits, signals and neighbours: what a job meets on a shared node."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import idrtool
from idrtool import threads
from tests.support import IDRTOOL, REP1, REP2, command, limited, missing, need_program, read_summary

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="clusters run Linux")


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    """Two replicates of 300,000 peaks."""
    return idrtool.simulate(rows=200_000).write(tmp_path_factory.mktemp("big") / "x", peaks=True)[
        :2
    ]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def in_namespaces(flags, script, *arguments):
    if os.geteuid():
        missing("new namespaces need root")
    program = [need_program("unshare"), *flags, "sh", "-ec", script, "sh", *arguments]
    return subprocess.run(program, capture_output=True, text=True)


POOLS = """
import sys
from idrtool.cli import cli
cli(sys.argv[1:], standalone_mode=False)
import polars, threadpoolctl
print(polars.thread_pool_size(), *(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
"""


@pytest.mark.parametrize("how", ["option", "affinity", "Slurm"])
def test_thread_pools(tmp_path, how):
    arguments = ["run", REP1, REP2, "--estimator", "mle", "-o", tmp_path / "x"]
    found = subprocess.check_output(
        [sys.executable, "-c", POOLS, *arguments, "--threads", "1" if how == "option" else "64"],
        env=os.environ
        | {"POLARS_MAX_THREADS": "16", "OPENBLAS_NUM_THREADS": "16"}
        | {"SLURM_CPUS_PER_TASK": "1" if how == "Slurm" else ""},
        preexec_fn=lambda: (
            how == "affinity" and os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        ),
    ).split()
    assert len(found) > 1
    assert set(found) == {b"1"}


@pytest.mark.parametrize("asked", [1, 2, 3, 4, 8, 31])
def test_readers_and_the_parser_share_the_cores_of_a_large_node(monkeypatch, asked):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    monkeypatch.setattr(threads, "_container_quota", list)
    threads.limit_libraries(asked)
    assert threads.reader_threads(asked) - 1 + int(os.environ["POLARS_MAX_THREADS"]) == asked


@pytest.mark.parametrize("cores", [1, 64])
def test_two_gigabytes_of_address_space(tmp_path, genome, cores):
    """Each thread reserves address space, so the cores of a large node are pretended too."""
    program = f"import os; os.sched_getaffinity = lambda _: range({cores}); import idrtool.__main__"
    arguments = [sys.executable, "-c", program, "run", *genome, "--report", "-o", tmp_path / "x"]
    subprocess.run(arguments, check=True, preexec_fn=limited("RLIMIT_AS", 2_000_000 << 10))
    assert read_summary(tmp_path / "x")["verdict"] == "ok"


def test_no_display_network_or_writable_home(tmp_path):
    (tmp_path / "home").mkdir()
    script = 'mount -t tmpfs -o ro none "$1"; home=$1; shift; env -i HOME="$home" "$@"'
    arguments = ["run", REP1, REP2, "-q", "--report", "--plot", "pdf", "-o", tmp_path / "x"]
    done = in_namespaces(["--net", "--mount"], script, tmp_path / "home", *IDRTOOL, *arguments)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")


def test_fifty_runs_in_one_folder(tmp_path):
    def run(i):
        shared_output = ["--passed", tmp_path / "all.bed"]
        return command("run", REP1, REP2, "-o", tmp_path / "new" / str(i), *shared_output).stderr

    with ThreadPoolExecutor(50) as pool:
        logs = "".join(pool.map(run, range(50)))
    assert logs.replace("\n", "").isprintable()
    assert len(os.listdir(tmp_path / "new")) == 100
    assert len({path.read_bytes() for path in tmp_path.glob("new/*.idr.tsv")}) == 1
    assert (tmp_path / "all.bed").read_text().count("\n") == read_summary(tmp_path / "new/0")[
        "passed"
    ]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, 9])
@pytest.mark.parametrize("moment", ["reading", "writing", "all written"])
def test_a_signal_harms_no_earlier_output(tmp_path, genome, number, moment):
    """A pipe holds the run at each moment: as an input, or as the last output."""
    folder, pipe = tmp_path / "out", tmp_path / "pipe"
    command("run", REP1, REP2, "-o", folder / "x")
    before = contents(folder)
    os.mkfifo(pipe)
    inputs = [pipe, pipe] if moment == "reading" else genome
    arguments = [*IDRTOOL, "run", *inputs, "-o", folder / "x", "--unmatched", pipe]
    # A shell starts background jobs with SIGINT ignored, and their children inherit that.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, preexec_fn=listen) as run:
        if moment == "writing":
            while len(os.listdir(folder)) == len(before) and run.poll() is None:
                time.sleep(0.001)
            run.send_signal(number)
        else:
            with open(pipe, "wb" if moment == "reading" else "rb"):
                run.send_signal(number)
                run.wait(60)
        assert b"Traceback" not in run.communicate()[1]
    assert run.returncode != 0
    after = contents(folder)
    assert {name: after[name] for name in after if number != 9 or name[0] != "."} == before


def test_a_limit_on_file_size(tmp_path):
    command("run", REP1, REP2, "-t", "0.01", "-o", tmp_path / "x")
    before = contents(tmp_path)
    limit = limited("RLIMIT_FSIZE", 100_000)
    done = command("run", REP1, REP2, "-o", tmp_path / "x", status=1, preexec_fn=limit)
    assert "File too large" in done.stderr
    assert contents(tmp_path) == before


def test_a_full_disk(tmp_path):
    """There is room for the first output, and not for the second."""
    script = """mount -t tmpfs -o size=350k none "$1"; cd "$1"; shift
        echo earlier > x.idr.tsv; "$@" || echo $?; ls -A; cat x.idr.tsv"""
    done = in_namespaces(["--mount"], script, tmp_path, *IDRTOOL, "run", REP1, REP2, "-o", "x")
    assert done.stdout.split() == ["1", "x.idr.tsv", "earlier"]
    assert "x.passed.narrowPeak: cannot write: No space left" in done.stderr


def test_a_full_standard_output():
    with open("/dev/full", "wb") as full:
        pipes = {"capture_output": False, "stdout": full, "stderr": subprocess.PIPE}
        done = command("run", REP1, REP2, "--annotated", "-", status=1, **pipes)
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize("name", ["a", "link", "./sub/../a"])
def test_an_input_is_never_overwritten(tmp_path, name):
    shutil.copy(REP1, tmp_path / "a")
    (tmp_path / "link").symlink_to("a")
    for arguments in (
        ["run", "a", REP2, "--passed", name],
        ["compat", "-s", "a", REP2, "-o", name],
    ):
        assert "this is an input" in command(*arguments, status=1, cwd=tmp_path).stderr
    assert (tmp_path / "a").read_bytes() == REP1.read_bytes()


@pytest.mark.parametrize("redirect", ["", "2>&1"])
def test_a_closed_pipe_is_quiet(tmp_path, redirect):
    arguments = [*IDRTOOL, "run", REP1, REP2, "-o", tmp_path / "x", "--annotated", "-"]
    script = f'set -o pipefail; "$@" {redirect or "-q"} | head -n 1'
    done = subprocess.run(["bash", "-c", script, "bash", *arguments], capture_output=True)
    assert (done.returncode, done.stderr, done.stdout[:6]) == (0, b"", b"#chrom")
    assert read_summary(tmp_path / "x")["matched"] == 2000
