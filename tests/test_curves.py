"""Correspondence curves against closed forms, and the two classic plots against brute force."""

import numpy as np
import pytest
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import brentq

import idrtool
from tests.support import command, read_table

N = 100_000


@pytest.mark.parametrize("t0", [1, 0, 0.5])
def test_closed_forms(t0):
    """The top share t0 agrees perfectly, and the rest is independent."""
    scores = np.column_stack((np.arange(N), np.arange(N)))
    np.random.default_rng(0).shuffle(scores[: int((1 - t0) * N), 1])
    t, psi, derivative = idrtool.correspondence(scores)
    past = np.maximum(t - t0, 0) / (1 - t0 or 1)
    assert psi == pytest.approx(np.minimum(t, t0) + (1 - t0) * past**2, abs=0.003)
    smooth = (np.abs(t - t0) > 0.2) & (t > 0.15) & (t < 0.85)
    assert derivative[smooth] == pytest.approx(np.where(t > t0, 2 * past, 1)[smooth], abs=0.07)


def test_derivative_is_that_of_a_spline_with_six_point_four_degrees():
    t, psi, derivative = idrtool.correspondence(idrtool.simulate(rows=30).scores)

    def trace(log_penalty):
        splines = (make_smoothing_spline(t, unit, lam=np.exp(log_penalty)) for unit in np.eye(30))
        return sum(spline(at) for spline, at in zip(splines, t, strict=True))

    penalty = np.exp(brentq(lambda x: trace(x) - 6.4, -15, 0))
    assert derivative == pytest.approx(make_smoothing_spline(t, psi, lam=penalty)(t, 1), abs=1e-6)


def test_chi_plot_and_k_plot():
    n = 101
    scores = idrtool.simulate(rows=n).scores
    below = scores[None, :, :] < scores[:, None, :]
    f, g = below.sum(axis=1).T / (n - 1)
    h = below.all(axis=2).sum(axis=1) / (n - 1)
    distance = 4 * np.sign((f - 0.5) * (g - 0.5)) * np.maximum((f - 0.5) ** 2, (g - 0.5) ** 2)
    kept = np.maximum(np.abs(f - 0.5), np.abs(g - 0.5)) < 0.485
    chi = (h - f * g)[kept] / np.sqrt(f * (1 - f) * g * (1 - g))[kept]
    assert np.allclose(np.sort(idrtool.chi_plot(scores)), np.sort((distance[kept], chi)))
    independent = np.sort(np.random.default_rng(0).random((5000, n, 2)).prod(axis=2)).mean(axis=0)
    assert np.allclose(idrtool.k_plot(scores), (independent, np.sort(h)), atol=0.005)


def test_salmon_has_its_transition_near_one_half(shared, tmp_path):
    """The years of few fish are the group that agrees."""
    table = shared / "reference" / "salmon.tsv"
    command("curves", table, "--columns", "spawners,recruits", "--ascending", "-o", tmp_path / "x")
    rows = read_table(tmp_path / "x.curves.tsv")
    t, slope = (np.array([float(row[key]) for row in rows]) for key in ("t", "derivative"))
    inner = t > 0.25
    assert t[inner][slope[inner].argmin()] == 0.5
    assert slope[t <= 0.5].max() < 1 < 1.4 < slope[t > 0.7].min()
    assert (tmp_path / "x.png").exists()
