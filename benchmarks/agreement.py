"""Run `idrtool compat` beside a live idr 2 on simulated peaks, and compare their files.

python -m benchmarks.agreement --idr2 PATH/TO/idr
"""

import argparse
import gzip
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import idrtool

_BED = "-s a.bed b.bed --input-file-type bed --rank 5"
_BROAD = "-s a.broadPeak b.broadPeak --input-file-type broadPeak"
_NARROW = "-s a.narrowPeak b.narrowPeak"
_LISTED = f"{_NARROW} --peak-list p.narrowPeak"
CASES = {
    "default": _NARROW,
    "p-value": f"{_NARROW} --rank p.value",
    "q-value": f"{_NARROW} --rank q.value",
    "merge-avg": f"{_NARROW} --peak-merge-method avg",
    "merge-min": f"{_NARROW} --peak-merge-method min",
    "merge-sum-of-p": f"{_NARROW} --rank p.value --peak-merge-method sum",
    "to-broad": f"{_NARROW} --output-file-type broadPeak",
    "soft-threshold": f"{_NARROW} --soft-idr-threshold 0.1",
    "both-thresholds": f"{_NARROW} -i 0.1 --soft-idr-threshold 0.02",
    "initial-values": (
        f"{_NARROW} --initial-mu 2 --initial-sigma 1.3 --initial-rho 0.8 --initial-mix-param 0.7"
    ),
    "fix-mu": f"{_NARROW} --initial-mu 2 --fix-mu",
    "fix-sigma": f"{_NARROW} --initial-sigma 1.2 --fix-sigma",
    "below-noise-mean": f"{_NARROW} --dont-filter-peaks-below-noise-mean",
    "max-iter": f"{_NARROW} --max-iter 20",
    "convergence-eps": f"{_NARROW} --convergence-eps 0.01",
    "only-merge": f"{_NARROW} --only-merge-peaks",
    "negative-scores": "-s a.negative b.negative --allow-negative-scores",
    "prefixes": "--sample a.narrowPeak b.narrowPeak --peak-m max --soft 0.01 --rand 7",
    "list": _LISTED,
    "list-multisummit": f"{_LISTED} --rank p.value --use-best-multisummit-IDR",
    "list-old-format": f"{_LISTED} --use-old-output-format",
    "list-to-bed": f"{_LISTED} --output-file-type bed",
    "broad": _BROAD,
    "broad-list": f"{_BROAD} --peak-list p.broadPeak --rank p.value",
    "bed": _BED,
    "bed-eclip": f"{_BED} --peak-merge-method max",
    "bed-column": f"{_BED} --rank 7",
    "bed-list": f"{_BED} --peak-list p.bed",
    "gff": "-s a.gff b.gff --input-file-type gff",
}
# By the number of columns: the scaled IDR, the local idr and the IDR, counted from 0.
_FIT_COLUMNS = {20: (4, 10, 11), 17: (4, 9, 10), 14: (4, 6, 7), 12: (9, 10)}


@dataclass(frozen=True)
class Agreement:
    rows: int
    same_text: bool
    """In every column that does not come from the fit."""
    parameter_gap: float
    passing: tuple[int, int]
    jaccard: float

    @property
    def holds(self):
        return self.same_text and self.parameter_gap <= 0.03 + 1e-9 and self.jaccard >= 0.99


def compare(ours, theirs):
    """Each is the path of an output and of its log."""
    tables = [_read_table(table) for table, _ in (ours, theirs)]
    logs = [Path(log).read_text() for _, log in (ours, theirs)]
    cutoff = float(re.search(r"cutoff of (\S+)", logs[1])[1])
    rows = [Counter(key for key, _ in table) for table in tables]
    passing = [Counter(key for key, idr in table if idr <= cutoff) for table in tables]
    if "(100.0%)" not in logs[1].partition("reported")[2].splitlines()[0]:
        same = _jaccard(*rows) >= 0.99  # With --idr-threshold, the fit chooses the rows.
    else:
        same = rows[0] == rows[1]
    fitted = [re.findall(r"Final parameter values: \[(.*)\]", log) or ["0"] for log in logs]
    gap = np.abs(np.subtract(*(np.array(text[0].split(), float) for text in fitted))).max()
    counts = (passing[0].total(), passing[1].total())
    return Agreement(len(tables[1]), same, float(gap), counts, _jaccard(*passing))


def _jaccard(one, other):
    return (one & other).total() / (one | other).total() if one or other else 1.0


def _read_table(path):
    data = Path(path).read_bytes()
    text = (gzip.decompress(data) if str(path).endswith(".gz") else data).decode()
    table = []
    for cells in (line.split("\t") for line in text.splitlines()):
        fit = _FIT_COLUMNS[len(cells)]
        value = float(cells[fit[-1]])
        key = tuple(cell for i, cell in enumerate(cells) if i not in fit)
        table.append((key, value if len(fit) == 2 else 10**-value))
    return table


def write_inputs(folder, rows=2500):
    """Peaks that lie close enough to form chains, with repeated spans and, in BED, strands."""
    rng = np.random.default_rng(1)
    latent = idrtool.simulate(rows=rows, replicates=3, seed=1).scores
    chrom, strand = rng.integers(1, 4, rows), rng.choice(["+", "-"], rows)
    centre = rng.integers(1000, 2000 * rows, rows)
    for name, scores in zip("abp", latent.T, strict=True):
        files = {kind: [] for kind in ("narrowPeak", "negative", "broadPeak", "bed", "gff")}
        for i in np.flatnonzero(rng.random(rows) < 0.9):
            start, end = centre[i] - rng.integers(50, 200), centre[i] + rng.integers(50, 200)
            for z in scores[i] + np.array([0, -rng.random()])[: 1 + (rng.random() < 0.08)]:
                place, signal = f"chr{chrom[i]}\t{start}\t{end}\tpeak{i}", np.exp(z / 2)
                p, summit = f"{2 + 3 * signal:.5f}\t{2 * signal:.5f}", rng.integers(end - start)
                files["narrowPeak"].append(f"{place}\t0\t.\t{signal:.5f}\t{p}\t{summit}")
                files["negative"].append(f"{place}\t0\t.\t{z:.5f}\t{p}\t{summit}")
                files["broadPeak"].append(f"{place}\t0\t.\t{signal:.5f}\t{p}")
                files["bed"].append(f"{place}\t{signal:.5f}\t{strand[i]}\t{p}\t{z + 9:.5f}")
                files["gff"].append(
                    f"chr{chrom[i]}\tsim\tpeak\t{start}\t{end}\t{signal:.5f}\t{strand[i]}\t.\tID={i}"
                )
        for kind, lines in files.items():
            Path(folder, f"{name}.{kind}").write_text("\n".join(lines) + "\n")


def run_case(name, idr2, folder):
    outputs = []
    for tool, program in (("ours", [sys.executable, "-m", "idrtool", "compat"]), ("idr2", [idr2])):
        table, log = (Path(folder, f"{name}.{tool}.{end}") for end in ("txt", "log"))
        command = [*program, *CASES[name].split(), "-o", table, "-l", log]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        outputs.append((table, log))
    return compare(*outputs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--idr2", required=True, help="the idr program")
    parser.add_argument("cases", nargs="*", help="default: all")
    arguments = parser.parse_args()
    print("| case | rows | same text | largest gap in a parameter | passing | in idr 2 | Jaccard |")
    print("|---" * 7 + "|")
    results = []
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(folder)
        for name in arguments.cases or CASES:
            found = run_case(name, str(Path(arguments.idr2).absolute()), folder)
            cells = (name, found.rows, found.same_text, f"{found.parameter_gap:.2f}")
            print("", *cells, *found.passing, f"{found.jaccard:.3f}", "", sep=" | ", flush=True)
            results.append(found.holds)
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
