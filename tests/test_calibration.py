"""The threshold means what it says, on data whose truth is known."""

import pytest

from benchmarks.validation import measure

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ["S1", "S2", "S3"])
def test_false_share_is_the_threshold(name):
    assert 0.04 <= measure(name).false_share <= 0.06


@pytest.mark.parametrize(
    "ties", ["top fifth tied", "lowest quarter tied", "rounded to half a unit"]
)
def test_ties_cost_little(ties):
    outcome = measure(f"S1, {ties}")
    assert outcome.false_share <= 0.06
    assert outcome.found >= 0.9


@pytest.mark.parametrize(("name", "seeds"), [("S1, 200 rows", 100), ("1% signal, mu 3", 20)])
def test_little_data_or_little_signal_is_still_selected(name, seeds):
    outcome = measure(name, seeds)
    assert outcome.failed == 0
    assert outcome.false_share <= 0.07


@pytest.mark.parametrize("name", ["S1", "S2"])
def test_more_replicates_find_more(name):
    two, three, five = (measure(name + m, 6) for m in ("", ", 3 replicates", ", 5 replicates"))
    assert max(three.false_share, five.false_share) <= 0.06
    assert two.found < three.found < five.found


@pytest.mark.parametrize("missing", ["15% missing at random", "weakest 20% missing"])
def test_peaks_that_a_replicate_lacks(missing):
    outcome = measure(f"S1, 3 replicates, {missing}", 6)
    assert outcome.false_share <= 0.06
    assert outcome.found >= 0.88
