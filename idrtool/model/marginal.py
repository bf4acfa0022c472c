"""The mixture's parameters, and the distribution G of one replicate's latent scores."""

import math
from typing import NamedTuple

import numpy as np

from idrtool.arrays import Floats


class Parameters(NamedTuple):
    """The signal component. Noise is standard normal, and independent between replicates."""

    pi: float
    """The share of rows that are signal."""
    mu: float
    """Their mean latent score."""
    sigma: float
    """The standard deviation of their latent scores."""
    rho: float
    """The correlation of their latent scores between replicates."""


STANDARD_NORMAL = Parameters(pi=0.0, mu=0.0, sigma=1.0, rho=0.0)

# In standard deviations. The ends lie beyond the extreme ranks of the largest input.
_KNOTS = np.linspace(-6.0, 6.0, 121)
_LOG_SQRT_TAU = math.log(math.tau) / 2


def rank_logits(ranks: Floats, n: int) -> Floats:
    """The logit of u = rank / (n + 1), for ranks counted from 0."""
    return np.log((ranks + 1) / (n - ranks))


def pseudo_data(logits: Floats, theta: Parameters) -> Floats:
    """G^-1(u) from logit(u) in rising order; G(z) = pi Phi((z - mu) / sigma) + (1 - pi) Phi(z).

    It is a cubic through exact values and slopes at knots that follow both components. On the
    logit scale G is nearly straight in both tails, so a few hundred knots give six digits.
    """
    pi, mu, sigma, _ = theta
    z = np.concatenate((_KNOTS, mu + sigma * _KNOTS))
    z.sort()
    standard = np.array((z, (z - mu) / sigma))
    tail = _normal_tail(standard)
    rest = 1 - tail
    negative = standard < 0
    below, above = np.where(negative, tail, rest), np.where(negative, rest, tail)
    height = np.exp(-0.5 * standard * standard - _LOG_SQRT_TAU)
    lower = (1 - pi) * below[0] + pi * below[1]
    upper = (1 - pi) * above[0] + pi * above[1]
    density = (1 - pi) * height[0] + pi / sigma * height[1]
    knots = np.maximum.accumulate(np.log(lower / upper))
    return _monotone_cubic(logits, knots, z, lower * upper / density)


def log_density(z: Floats, theta: Parameters) -> Floats:
    """log g(z), without the constant that cancels in the copula density."""
    pi, mu, sigma, _ = theta
    noise = math.log1p(-pi) - 0.5 * z * z
    return np.asarray(np.logaddexp(noise, math.log(pi / sigma) - 0.5 * ((z - mu) / sigma) ** 2))


def _normal_tail(x: Floats) -> Floats:
    """Phi(-|x|). For so few values math.erfc is fast enough, and spares the import of scipy."""
    scaled = (np.abs(x) * math.sqrt(0.5)).ravel().tolist()
    return np.asarray(0.5 * np.fromiter(map(math.erfc, scaled), float, x.size)).reshape(x.shape)


def _monotone_cubic(x: Floats, knots: Floats, values: Floats, slopes: Floats) -> Floats:
    """Hermite interpolation at sorted points that lie within the knots."""
    width = np.maximum(knots[1:] - knots[:-1], 1e-30)
    secant = (values[1:] - values[:-1]) / width
    # Between components that lie far apart G is flat, and its inverse would overshoot.
    left, right = np.minimum(slopes[:-1], 3 * secant), np.minimum(slopes[1:], 3 * secant)
    cubic = (left + right - 2 * secant) / width
    square = (secant - left) / width - cubic
    edges = x.searchsorted(knots)
    counts = edges[1:] - edges[:-1]
    offset = x - knots[:-1].repeat(counts)
    result: Floats = (cubic / width).repeat(counts)
    for coefficient in (square, left, values[:-1]):
        result *= offset
        result += coefficient.repeat(counts)
    return result
