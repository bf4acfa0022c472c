"""The shift model: the probability that a row is a chance match, learnt from decoys.

Chance makes two kinds of match, and each is measured where it can be seen best.

- Background with background. It is uneven, so only a short shift keeps it as dense as it truly is.
- Background with a real peak. Close by, a real peak meets its own shoulders, so this takes a long
  shift.

A decoy of real peaks alone stands for nothing: unshifted, they have partners of their own. Which
peaks are real follows from the fit, so fit and weights are found in turn until they agree.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from idrtool.arrays import Floats, Ints, midranks
from idrtool.model.marginal import STANDARD_NORMAL, pseudo_data
from idrtool.model.mixture import noise_probability
from idrtool.model.shift_fit import Cells, Odds, fit_odds

Rows = tuple[Ints, Ints]
"""Rows x replicates of positions, with -1 for none; and the distance between each row's nearest
two summits, in half bases."""

PIECES = 8
"""The straight pieces of the log odds along one feature. A judgement: more only fit noise."""
# The knots of a rank lie evenly on its normal score, from the weakest 1% to the best 0.01%.
_LOWEST_SCORE = -2.25
_SCORE_PIECE = 0.75
_FURTHEST, _NEAREST = 4, 1 / 64
_TOLD_APART = 3
_EVEN = 0.5  # The prior is part of the fitted odds.
_MOST_PASSES, _SETTLED = 40, 0.002


class Evidence:
    """What speaks for a row. In every kind, more is better."""

    def __init__(self, strengths: Sequence[Floats], width: int) -> None:
        self.width = width
        self.shares = [_weaker_share(strength) for strength in strengths]
        """Of each peak: the share of its own list that is weaker."""
        # The last entry serves the position -1.
        self._scores = [np.append(_in_knots(shares), 0) for shares in self.shares]
        m = len(strengths)
        self.pieces = [PIECES] * (2 + min(m, _TOLD_APART)) + [m - 2] * (m > 2)

    def __call__(self, rows: Rows) -> Floats:
        """Kinds x rows: the ranks, the second best, the closeness, and how many there are."""
        members, distance = rows
        scores = np.array([own[at] for own, at in zip(self._scores, members.T, strict=True)])
        closeness = np.log2(_FURTHEST / (distance / (2 * self.width) + _NEAREST)).clip(0, PIECES)
        if len(scores) == 2:
            return np.vstack((scores, scores.min(axis=0), closeness))
        best = np.sort(scores, axis=0)[::-1]
        # Many replicates are too many to weigh each on its own, so the best few ranks stand in.
        ranks = scores if len(scores) <= _TOLD_APART else best[[0, 2, 3]]
        return np.vstack((ranks, best[1], closeness, (members >= 0).sum(axis=1) - 2))

    def second_best(self, members: Ints) -> Floats:
        """Each row's second best rank, as the share of that peak's list that is weaker."""
        shares = [np.append(own, 0)[at] for own, at in zip(self.shares, members.T, strict=True)]
        return np.asarray(np.sort(shares, axis=0)[-2])


@dataclass(frozen=True, eq=False)
class ShiftFit:
    evidence: Evidence
    odds: Odds
    weights: Floats
    """Of each near and then each far decoy: how much of a chance match it stands for."""
    converged: bool

    def local_idr(self, rows: Rows) -> Floats:
        return noise_probability(self.odds(self.evidence(rows)), _EVEN)


def fit_shift(evidence: Evidence, rows: Rows, near: Rows, far: Rows, rounds: int) -> ShiftFit:
    """Fit the rows against the decoys of `rounds` short and as many long shifts."""
    cells = Cells(evidence(rows), [evidence(near), evidence(far)], evidence.pieces)
    sizes = [len(own) for own in evidence.shares]
    first = np.cumsum([0, *sizes])
    own, close, distant = (_Peaks(members, first) for members, _ in (rows, near, far))
    weights = np.repeat([0.0, 1.0], [len(near[0]), len(far[0])])
    real: Floats = np.zeros(len(rows[0]))
    odds, converged = None, False
    for _ in range(_MOST_PASSES):
        odds = fit_odds(cells, weights, rounds, odds)
        before, real = real, noise_probability(-cells.of_rows(odds), _EVEN)
        if converged := bool(np.abs(real - before).sum() <= _SETTLED * max(real.sum(), 100)):
            break
        partnered = np.zeros(first[-1])
        partnered[own.peaks] = real.repeat(own.counts)
        mixed = 1 - distant.product(partnered) - distant.product(1 - partnered)
        weights = np.concatenate((close.product(1 - partnered), mixed.clip(0, 1)))
    assert odds is not None
    return ShiftFit(evidence, odds, weights, converged)


def rank_evidence(strength: Floats) -> Floats:
    """The normal score of each peak's rank in its list, in knots from 0 to PIECES."""
    return _in_knots(_weaker_share(strength))


def _weaker_share(strength: Floats) -> Floats:
    return (midranks(strength) + 0.5) / max(len(strength), 1)


def _in_knots(shares: Floats) -> Floats:
    """From a fixed table that rises throughout, so that a better rank never scores lower."""
    logits = np.linspace(-10, 10, 401)
    scores = np.interp(np.log(shares / (1 - shares)), logits, pseudo_data(logits, STANDARD_NORMAL))
    return np.asarray(np.clip((scores - _LOWEST_SCORE) / _SCORE_PIECE, 0, PIECES))


class _Peaks:
    """The peaks of some rows, row after row, under one numbering for all replicates."""

    def __init__(self, members: Ints, first: Ints) -> None:
        present = members >= 0
        self.peaks = (members + first[:-1])[present]
        self.counts = present.sum(axis=1)
        self._long = members.shape[1] > 2
        self._starts = np.cumsum(self.counts) - self.counts

    def product(self, values: Floats) -> Floats:
        """The product over a row of two. A longer row counts as two of its typical peaks."""
        products = np.multiply.reduceat(values[self.peaks], self._starts)
        return np.asarray(products ** (2 / self.counts) if self._long else products)
