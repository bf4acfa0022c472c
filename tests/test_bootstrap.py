"""The test of one component against two."""

import os
import select
import subprocess

import numpy as np
import pytest

import idrtool
from tests.support import IDRTOOL, REP1, REP2, codes, command, need_module, read_summary


@pytest.mark.long
def test_size_on_one_component():
    """With 19 samples, each of the 20 p-values is as likely as the others."""
    sets = (idrtool.simulate(pi=1, rho=0.6, rows=1001, seed=seed) for seed in range(100))
    fits = [idrtool.fit(data.scores, bootstrap=19, seed=data.seed, threads=1) for data in sets]
    p_values = np.array([fit.component_test.p_value for fit in fits])
    assert p_values.mean() == pytest.approx(0.525, abs=3 * np.sqrt(1 / 12 / 100))
    assert (p_values <= 0.05).sum() <= 10
    assert all("one-component" in codes(f) for f in fits if f.component_test.p_value > 0.05)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.long) for s in range(1, 5))]
)
def test_s1_is_always_rejected(seed):
    fit = idrtool.fit(idrtool.simulate(rows=2000, seed=seed).scores, bootstrap=19)
    assert (fit.component_test.p_value, fit.verdict) == (0.05, "ok")


@pytest.mark.long
def test_samples_get_the_ties_of_the_data():
    """Ties alone make one component look like two, and only the bootstrap sees through that."""
    tests = []
    for seed in range(5):
        scores = np.maximum(idrtool.simulate(pi=1, rho=0.8, rows=3000, seed=seed).scores, 2.2)
        tests.append(idrtool.fit(scores, bootstrap=19).component_test)
    assert min(test.statistic for test in tests) > 100
    assert sum(test.p_value <= 0.05 for test in tests) <= 1


@pytest.mark.long
def test_seeded_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("idrtool.threads._ROWS_WORTH_A_THREAD", 0)
    scores = idrtool.simulate(pi=1, rho=0.5, rows=1001, seed=1).scores
    tests = [
        idrtool.fit(scores, bootstrap=20, seed=seed, threads=threads).component_test
        for seed, threads in ((0, 1), (0, 2), (1, 2), (2, 2), (3, 2))
    ]
    assert tests[0] == tests[1]
    assert len(set(tests)) > 1


@pytest.mark.long
def test_a_bar_on_a_terminal_and_none_in_a_log(tmp_path):
    arguments = ["run", REP1, REP2, "--bootstrap", "5", "-o", tmp_path / "x"]
    log = command(*arguments, text=False).stderr
    assert not any(mark in log for mark in (b"\r", b"\x1b", b"Bootstrap"))
    assert set(read_summary(tmp_path / "x")["component_test"]) == {
        "statistic",
        "p_value",
        "samples",
    }
    screen, terminal = need_module("pty").openpty()
    # A bar appears only once a job has taken a while, so this one is stopped when it does.
    endless = [*IDRTOOL, "run", REP1, REP2, "--bootstrap", "3000", "-o", tmp_path / "y"]
    with subprocess.Popen(endless, stderr=terminal) as job:
        shown = b""
        while b"Bootstrap  [" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 10_000)
        job.terminate()
    assert b"Bootstrap  [" in shown
    os.close(screen)
    os.close(terminal)
