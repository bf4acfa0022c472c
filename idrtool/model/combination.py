"""The ways of combining p-values that the paper sets IDR against."""

import numpy as np

from idrtool.arrays import Floats
from idrtool.model.spline import smooth

_LAMBDAS = np.arange(1, 20) / 20


def single_p(z: Floats) -> Floats:
    """The one-sided p-value of the first replicate's z."""
    from scipy.special import ndtr

    return np.asarray(ndtr(-z[:, 0]))


def fisher_p(z: Floats) -> Floats:
    from scipy.special import chdtrc, log_ndtr

    return np.asarray(chdtrc(2 * z.shape[1], -2 * log_ndtr(-z).sum(axis=1)))


def stouffer_p(z: Floats) -> Floats:
    return single_p(z.sum(axis=1, keepdims=True) / np.sqrt(z.shape[1]))


def storey_q(p: Floats) -> Floats:
    """Storey and Tibshirani's q-values, with the share of nulls from a spline of 3 degrees."""
    order = np.argsort(p)
    above = 1 - p[order].searchsorted(_LAMBDAS) / len(p)
    nulls = np.clip(smooth(above / (1 - _LAMBDAS), 0.05, 3)[0][-1], 1 / len(p), 1)
    q = np.empty(len(p))
    q[order] = np.minimum.accumulate((p[order] * len(p) / np.arange(1, len(p) + 1))[::-1])[::-1]
    return np.asarray(nulls * q)
