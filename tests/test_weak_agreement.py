"""`weak-agreement` names what its data show. The lists are made so that each share is known."""

import numpy as np
import pytest

import idrtool
from tests.support import narrow_peak, write_rows

N = 3000  # So the agreement is that of the 300 strongest.


def finding(folder, **moved):
    """Each replicate has the same sites, best first, but for those that it has somewhere else."""
    random = np.random.default_rng(0)
    places = np.cumsum(random.integers(10_000, 90_000, N))[random.permutation(N)]
    files = []
    for number, (name, (sites, others)) in enumerate(moved.items(), 1):
        start, score = places.copy(), 2.0 * N - np.arange(N)
        start[sites] += 1000 * number
        # These are the weakest here, so this list's strongest are all found in the other.
        score[others] -= N
        for first in range(0, N, 50):  # No two are copies.
            block = np.setdiff1d(np.arange(first, first + 50), others)
            score[block] = random.permutation(score[block])
        rows = (narrow_peak(at, at + 200, s, at + 100) for at, s in zip(start, score, strict=True))
        files.append(write_rows(folder / name, rows))
    warnings = idrtool.run(files, model="shift").warnings
    (found,) = (warning for warning in warnings if warning.code == "weak-agreement")
    return found


SOUND = ([], [])
EVERY_FOURTH = list(range(0, 300, 4))


@pytest.mark.parametrize(
    ("moved", "evidence", "step"),
    [
        ((EVERY_FOURTH, []), {"share": 0.75, "reverse": 0.75}, "Check the enrichment"),
        ((range(0, 300, 2), []), {"share": 0.5, "grade": "poor"}, "Check that the samples"),
        ((range(225, 300), []), {"share": 0.75, "top_share": 1}, "Tell which"),
        (
            (EVERY_FOURTH, EVERY_FOURTH),
            {"first": "good", "second": "bad", "share": 0.75, "reverse": 1},
            "Check the depth and the enrichment of bad.",
        ),
    ],
)
def test_a_pair(tmp_path, moved, evidence, step):
    found = finding(tmp_path, bad=moved, good=SOUND)
    assert found.evidence["strong"] == 300
    assert {key: found.evidence[key] for key in evidence} == evidence
    assert found.next_step().startswith(step)


def test_the_odd_one_of_three_is_named(tmp_path):
    found = finding(tmp_path, a=SOUND, b=(EVERY_FOURTH, []), c=SOUND)
    assert "2 of the 3 pairs compared" in found.message
    assert found.next_step() == "Check b, or run again without it."


def test_none_is_named_if_all_pairs_fall_short(tmp_path):
    found = finding(tmp_path, **dict.fromkeys("abc", (EVERY_FOURTH, [])))
    assert (found.evidence["short_pairs"], "odd" in found.evidence) == (3, False)


def test_none_is_named_for_a_few_points(tmp_path):
    """The pairs agree at 0.91, 0.88 and 0.88."""
    lacking = list(range(27))
    found = finding(tmp_path, a=SOUND, b=(lacking, []), c=(range(36), []))
    assert (found.evidence["short_pairs"], "odd" in found.evidence) == (2, False)
