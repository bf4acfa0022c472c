"""The manual's headline: how it is scored, and that its claims hold on simulated experiments."""

import subprocess
import sys

import numpy as np
import pytest

from benchmarks import known_truth
from benchmarks.known_truth import METHODS, Rows, measure, simulated
from tests.support import TEST_DATA, need_program


def rows(*triples):
    return Rows(*np.array(triples, float).reshape(-1, 3).T)


def test_a_site_is_found_once_and_a_summit_outside_is_false():
    sites = rows((100, 200, 0), (300, 400, 0), (500, 600, 0), (700, 800, 0))
    selected = rows((0, 900, 100), (0, 900, 199), (0, 900, 200), (0, 900, 350), (0, 900, 50))
    assert known_truth.against_sites(selected, sites) == (5, 0.4, 0.5)
    assert known_truth.against_sites(rows(), sites) == (0, 0, 0)


def test_domains_are_scored_as_base_by_base():
    rng = np.random.default_rng(0)
    start, end = np.sort(rng.choice(5000, 20, replace=False)).reshape(-1, 2).T
    left = rng.integers(0, 4800, 40)
    right = left + rng.integers(1, 200, 40)
    truth, covered = np.zeros((2, 5000), bool)
    for bases, intervals in ((truth, (start, end)), (covered, (left, right))):
        for first, beyond in zip(*intervals, strict=True):
            bases[first:beyond] = True
    false = np.mean([truth[a:b].mean() < 0.25 for a, b in zip(left, right, strict=True)])
    outcome = known_truth.against_domains(Rows(left, right, left), Rows(start, end, start))
    assert outcome == pytest.approx((40, false, covered[truth].mean()))


def test_a_marks_plain_overlap_is_that_of_bedtools():
    need_program("bedtools")
    files = sorted(TEST_DATA.glob("mark.rep*"))
    script = 'cat "$@" | sort -k1,1 -k2,2n | bedtools merge -d -1 -c 1 -o count'
    lines = subprocess.check_output(["sh", "-c", script, "-", *files], text=True).splitlines()
    widths = [int(end) - int(start) for _, start, end, n in map(str.split, lines) if int(n) > 1]
    ours = known_truth.overlap(files, 0.05)
    assert (ours.end - ours.start).tolist() == widths


def mean(name, runs):
    return known_truth.Outcome(*np.mean([measure(METHODS[name], paths) for paths in runs], axis=0))


@pytest.mark.long
@pytest.mark.parametrize("cut", known_truth.CUTS)
@pytest.mark.parametrize(("experiment", "model"), [("factor", "shift"), ("mark", "domains")])
def test_the_threshold_holds_and_costs_little_of_the_overlap(tmp_path, experiment, model, cut):
    runs = [simulated(tmp_path, experiment, "plain", cut, seed) for seed in range(3)]
    ours, overlap = mean(model, runs), mean("plain overlap", runs)
    assert ours.false <= 0.05
    assert ours.found >= 0.93 * overlap.found
    assert (overlap.false > 0.1) == (cut == "deep")


@pytest.mark.long
def test_the_shift_model_on_an_independent_simulator(shared, tmp_path):
    def outcome(name, scenario, cut):
        folder = tmp_path / scenario
        if not folder.exists():
            tool = shared / "tools/simulate-experiment"
            subprocess.run([sys.executable, tool, folder, scenario, "0", "2"], check=True)
        return measure(METHODS[name], [*sorted(folder.glob(f"{cut}.*")), folder / "sites.bed"])

    for cut, gain in (("strict", 1.9), ("relaxed", 1), ("deep", 1)):
        shift = outcome("shift", "sharp", cut)
        assert shift.false <= 0.06
        assert shift.found >= gain * outcome("copula", "sharp", cut).found
    assert outcome("shift", "empty", "deep").rows <= 5
