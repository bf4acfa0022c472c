"""The answer depends on the ranks, and on nothing else."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import idrtool
from tests.support import REP1, REP2, command, narrow_peak, write_rows

seeds, replicates = st.integers(0, 1000), st.integers(2, 3)


@pytest.mark.long
@settings(max_examples=12)
@given(seeds, replicates, st.sampled_from([0, 1, 6]), st.sampled_from([150, 900, 5000]))
def test_scores_in_any_order_or_scale(seed, m, decimals, rows):
    rng = np.random.default_rng(seed)
    scores = idrtool.simulate(rows=rows, replicates=m, seed=seed).scores.round(decimals)
    scores[rng.random(scores.shape) < 0.05] = np.nan
    order = rng.permutation(rows)
    changed = scores[order][:, rng.permutation(m)]
    changed[:, 0], changed[:, 1] = np.exp(changed[:, 0]), 3 * changed[:, 1] - 100
    first, second = (idrtool.fit(table, force=True) for table in (scores, changed))
    assert first.parameters == second.parameters
    np.testing.assert_array_equal(first.passed[order], second.passed)
    np.testing.assert_allclose(first.idr[order], second.idr, rtol=1e-9)


@settings(max_examples=6)
@given(seeds, replicates)
def test_equal_scores_get_equal_idr(seed, m):
    scores = idrtool.simulate(rows=1000, replicates=m, seed=seed).scores.round()
    fit = idrtool.fit(scores, force=True)
    with_idr = np.column_stack((scores, fit.local_idr, fit.idr))
    assert len(np.unique(with_idr, axis=0)) == len(np.unique(scores, axis=0))


@pytest.mark.long
@settings(max_examples=10)
@given(seeds, replicates, st.sampled_from([40, "auto", "none"]))
def test_crowded_peaks_in_any_order_or_scale(seed, m, window):
    """Positions on a coarse grid and rounded scores, so that distances and ranks both tie."""
    rng = np.random.default_rng(seed)
    scores = idrtool.simulate(rows=700, replicates=m, seed=seed).scores.round(1) + 10
    centres = 100 + 10 * (rng.integers(0, 6000, (700, 1)) + rng.integers(0, 3, (700, m)))

    def outcome(files, transform, order):
        with tempfile.TemporaryDirectory() as folder:
            paths = []
            for j in files:
                peaks = zip(centres[order, j], transform(scores[order, j]), strict=True)
                rows = (narrow_peak(at - 60, at + 60, score, at) for at, score in peaks)
                paths.append(write_rows(Path(folder, str(j)), rows))
            result = idrtool.run(*paths, window=window, force=True)
        return sorted(zip(result.start, result.end, result.summit, result.passed, strict=True))

    plain = outcome(range(m), np.array, np.arange(700))
    assert plain == outcome(range(m)[::-1], np.exp, rng.permutation(700))


@pytest.mark.long
def test_a_rerun_gives_the_same_bytes(tmp_path):
    for name, threads in (("a", 1), ("b", 2)):
        packed = tmp_path / f"{name}.gz"
        command("run", REP1, REP2, "-o", tmp_path / name, "--passed", packed, "--threads", threads)
    for ending in (".idr.tsv", ".gz"):
        assert (tmp_path / f"a{ending}").read_bytes() == (tmp_path / f"b{ending}").read_bytes()
