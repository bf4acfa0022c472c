"""Time and peak memory of whole processes, side by side.

python -m benchmarks.speed [--idr2 PATH/TO/idr] [--rscript PATH/TO/Rscript]
"""

import argparse
import compileall
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import idrtool
from benchmarks import hard_inputs

IDRTOOL = Path(sys.executable).with_name("idrtool")
FLOOR = """
import sys, numpy, polars
for path in sys.argv[1:]:
    polars.read_csv(path, separator="\\t", has_header=False)
"""
R_FIT = """
x <- as.matrix(read.delim(commandArgs(TRUE))[, c("rep1_score", "rep2_score")])
invisible(idr::est.IDR(x, mu = 2, sigma = 1, rho = 0.8, p = 0.5))
"""
# A child's peak memory starts at its parent's, so a small process does the measuring.
STOPWATCH = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - began, megabytes, os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    status: int


def measure(command):
    arguments = [sys.executable, "-S", "-c", STOPWATCH, *map(str, command)]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    cost = Cost(*map(float, done.stdout.split()[-3:]))
    if cost.status and "one spot" not in done.stderr:
        sys.exit(done.stderr)
    return cost


def report(title, commands, repeats):
    """A table, with ratios to the first command. They take turns; slow ones run only once."""
    commands = {name: command for name, command in commands.items() if command[0]}
    costs = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            if sum(cost.seconds for cost in costs[name]) < 25:
                costs[name].append(measure(command))
    middle = {n: Cost(*map(statistics.median, zip(*c, strict=True))) for n, c in costs.items()}
    base = next(iter(middle.values()))
    print(f"\n| {title} | seconds | ratio | MB | ratio |\n|---|---|---|---|---|")
    for name, (seconds, megabytes, status) in middle.items():
        time = f"{seconds:.2f} | {seconds / base.seconds:.2f}"
        memory = f"{megabytes:.0f} | {megabytes / base.megabytes:.2f}"
        print(f"| {name}{' (refused)' if status else ''} | {time} | {memory} |", flush=True)


def run(folder, *arguments):
    return [IDRTOOL, "run", *arguments, "--window", "none", "-o", folder / "x"]


def main_job(given, folder, pair):
    return {
        "idrtool run": run(folder, *pair),
        "floor": [sys.executable, "-c", FLOOR, *pair],
        "idr 2": [given.idr2, "--samples", *pair, "-o", folder / "idr2"],
    }


def genome(given, folder):
    in_r = [given.rscript, "-e", R_FIT.strip().replace("\n", "; "), folder / "x.idr.tsv"]
    return main_job(given, folder, given.genome[:2]) | {"R's est.IDR, the fit alone": in_r}


def small(given, folder):
    return main_job(given, folder, given.small)


def start(given, folder):
    return {"import click": [sys.executable, "-c", "import click"], "--help": [IDRTOOL, "--help"]}


def encode(given, folder):
    flags = ["--samples", *given.genome[:2], "--peak-list", given.genome[2], "-o", folder / "out"]
    flags += ["--input-file-type", "narrowPeak", "--rank", "signal.value", "--plot"]
    flags += ["--soft-idr-threshold", "0.05", "--use-best-multisummit-IDR", "-l", folder / "log"]
    return {"idrtool compat": [IDRTOOL, "compat", *flags], "idr 2": [given.idr2, *flags]}


def hard(given, folder):
    tables, commands = [hard_inputs.read(path) for path in given.genome[:2]], {}
    for number, (name, make) in enumerate(hard_inputs.HARD.items()):
        pair = [folder / f"hard{number}.{i}" for i in (0, 1)]
        for i, (path, table) in enumerate(zip(pair, tables, strict=True)):
            path.write_bytes(make(table, np.random.default_rng(i)))
        packed = ["--annotated", folder / "a.gz", "--passed", folder / "p.gz"] * ("gzip" in name)
        commands[name] = run(folder, *pair, *packed)
    return commands


def other(given, folder):
    eight = idrtool.simulate(rows=200_000, replicates=8).write(folder / "eight", peaks=True)[:8]
    commands = {"2 simulated genomes": run(folder, *eight[:2]), "8 of them": run(folder, *eight)}
    commands["2, with --report"] = run(folder, *eight[:2], "--report")
    for name, pi in (("S1", 0.65), ("one component", 1)):
        (table,) = idrtool.simulate(pi=pi).write(folder / name)
        scores = [IDRTOOL, "scores", table, "--columns", "2,3", "-o", folder / "x"]
        commands[f"--bootstrap 100, 10,000 rows of {name}"] = [*scores, "--bootstrap", "100"]
    return commands


PARTS = {part.__name__: part for part in (genome, small, start, encode, hard, other)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--idr2", help="the idr program")
    add("--rscript", help="an Rscript that has the package idr")
    add("--genome", nargs=3, metavar=("REP1", "REP2", "POOLED"), help="default: simulated")
    add("--small", nargs=2, metavar=("REP1", "REP2"), help="default: simulated")
    add("--only", nargs="+", choices=PARTS, default=list(PARTS))
    add("--repeats", type=int, default=7)
    given = parser.parse_args()
    compileall.compile_dir(Path(idrtool.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, rows, m in (("genome", 200_000, 3), ("small", 5400, 2)):
            if not getattr(given, name):
                data = idrtool.simulate(rows=rows, replicates=m)
                setattr(given, name, data.write(folder / name, peaks=True)[:m])
        for name in given.only:
            report(name, PARTS[name](given, folder), given.repeats)


if __name__ == "__main__":
    main()
