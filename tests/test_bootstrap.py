"""The test of one component against two."""

import os
import subprocess

import numpy as np

import idrtool
from tests.support import IDRTOOL, REP1, REP2, codes, command, need_module, read_summary


def test_size_on_one_component():
    """With 19 samples, 0.05 is the smallest p-value, and the test is exact at that level."""
    sets = (idrtool.simulate(pi=1, rho=0.6, rows=1001, seed=seed) for seed in range(100))
    fits = [idrtool.fit(data.scores, bootstrap=19, seed=data.seed, threads=1) for data in sets]
    assert sum(fit.component_test.p_value <= 0.05 for fit in fits) <= 10
    assert all("one-component" in codes(f) for f in fits if f.component_test.p_value > 0.05)


def test_s1_is_always_rejected():
    for seed in range(5):
        fit = idrtool.fit(idrtool.simulate(rows=2000, seed=seed).scores, bootstrap=19)
        assert (fit.component_test.p_value, fit.verdict) == (0.05, "ok")


def test_samples_get_the_ties_of_the_data():
    """Ties alone make one component look like two, and only the bootstrap sees through that."""
    plain, tested = [], []
    for seed in range(5):
        scores = np.maximum(idrtool.simulate(pi=1, rho=0.8, rows=3000, seed=seed).scores, 2.2)
        plain.append(idrtool.fit(scores).component_statistic)
        tested.append(idrtool.fit(scores, bootstrap=19).component_test.p_value)
    assert min(plain) > 100
    assert sum(p <= 0.05 for p in tested) <= 1


def test_seeded_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("idrtool.threads._ROWS_WORTH_A_THREAD", 0)
    scores = idrtool.simulate(pi=1, rho=0.5, rows=1001, seed=1).scores
    tests = [
        idrtool.fit(scores, bootstrap=20, seed=seed, threads=threads).component_test
        for seed, threads in ((0, 1), (0, 2), (1, 2), (2, 2), (3, 2))
    ]
    assert tests[0] == tests[1]
    assert len(set(tests)) > 1


def test_a_bar_on_a_terminal_and_none_in_a_log(tmp_path):
    arguments = ["run", REP1, REP2, "--bootstrap", "19", "-o", tmp_path / "x"]
    log = command(*arguments, text=False).stderr
    assert not any(mark in log for mark in (b"\r", b"\x1b", b"Bootstrap"))
    assert set(read_summary(tmp_path / "x")["component_test"]) == {
        "statistic",
        "p_value",
        "samples",
    }
    screen, terminal = need_module("pty").openpty()
    subprocess.run([*IDRTOOL, *arguments], stderr=terminal, check=True)
    assert b"Bootstrap  [" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
