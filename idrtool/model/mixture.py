"""The copula mixture on a sample of ranks: its posterior, its likelihood and its EM step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from idrtool.arrays import Floats, Ints
from idrtool.model.marginal import (
    STANDARD_NORMAL,
    Parameters,
    log_density,
    pseudo_data,
    rank_logits,
)
from idrtool.model.ranks import Ranks

_BINS = 80
_BINNED_ABOVE = 4000


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of ranks, exact or binned. Replicates share their levels, so G is inverted once."""

    logits: Floats
    """logit(u) of each level, rising."""
    levels: Ints
    """m x rows: the level of each row in each replicate."""
    counts: Floats | None = None
    """How many rows each one stands for, if binned."""

    @classmethod
    def exact(cls, ranks: Ranks) -> "Sample":
        return cls(rank_logits(np.arange(ranks.n, dtype=float), ranks.n), ranks.spread)

    @property
    def rough(self) -> "Sample":
        """What to take most steps on: for a large sample of two replicates, its cells."""
        return self._binned if self.m == 2 and self.n > _BINNED_ABOVE else self

    @cached_property
    def _binned(self) -> "Sample":
        z = pseudo_data(self.logits, STANDARD_NORMAL)
        _, bin_of = np.unique((z * (_BINS / 2 / z[-1])).round(), return_inverse=True)
        sizes = np.bincount(bin_of)
        first, second = bin_of[self.levels]
        counts = np.bincount(first * len(sizes) + second)
        cells = np.flatnonzero(counts)
        return Sample(
            np.bincount(bin_of, self.logits) / sizes,
            np.array(np.divmod(cells, len(sizes))),
            counts[cells].astype(float),
        )

    @property
    def m(self) -> int:
        return len(self.levels)

    @cached_property
    def n(self) -> float:
        return float(self.levels.shape[1] if self.counts is None else self.counts.sum())

    def features(self, theta: Parameters) -> Floats:
        return row_features(pseudo_data(self.logits, theta).take(self.levels))

    def total(self, values: Floats) -> float:
        return float(values.sum() if self.counts is None else (values * self.counts).sum())


def row_features(z: Floats) -> Floats:
    """All that the model needs of m x n latent scores: each row's mean, the square of that, and
    the sum of squares around it. It overwrites `z`."""
    features = np.empty((3, z.shape[1]))
    mean, square, scatter = features
    np.add.reduce(z, axis=0, out=mean)
    mean *= 1 / len(z)
    np.multiply(mean, mean, out=square)
    z -= mean
    np.einsum("ji,ji->i", z, z, out=scatter)
    return features


def log_ratio(features: Floats, theta: Parameters, m: int) -> Floats:
    """log(h1 / h0): how much likelier each row is as signal than as noise.

    The signal's covariance has the eigenvalue `along` on the diagonal, and `across` m - 1 times.
    """
    _, mu, sigma, rho = theta
    along, across = sigma**2 * (1 + (m - 1) * rho), sigma**2 * (1 - rho)
    weights = np.array((m * mu / along, m * (1 - 1 / along) / 2, (1 - 1 / across) / 2))
    # einsum, unlike BLAS, adds in the same order on any number of threads.
    ratio: Floats = np.einsum("j,ji->i", weights, features)
    ratio -= (m * mu**2 / along + math.log(along) + (m - 1) * math.log(across)) / 2
    return ratio


def log_joint(features: Floats, theta: Parameters, m: int) -> Floats:
    """The log of each row's density under the mixture, over that under the noise alone."""
    signal = log_ratio(features, theta, m) + math.log(theta.pi)
    return np.asarray(np.logaddexp(math.log1p(-theta.pi), signal))


def noise_probability(ratio: Floats, pi: float) -> Floats:
    """The posterior probability of noise. It overwrites `ratio`."""
    ratio += math.log(pi / (1 - pi))
    # At 1e-304 the result is still a normal number, which awk and R can read.
    np.exp(np.clip(ratio, -700, 700, out=ratio), out=ratio)
    ratio += 1
    return np.reciprocal(ratio, out=ratio)


def em_step(
    sample: Sample, features: Floats, theta: Parameters, mu_range: tuple[float, float]
) -> Floats:
    """One EM step on these pseudo-data. Only `mu`, on which the rest depend, is bounded."""
    m = sample.m
    signal = noise_probability(log_ratio(features, theta, m), theta.pi)
    np.subtract(1, signal, out=signal)
    if sample.counts is not None:
        signal *= sample.counts
    weight = float(signal.sum())
    if weight < 1e-9:
        return np.array((0.0, *theta[1:]))
    mean, square, scatter = (np.einsum("ji,i->j", features, signal) / weight).tolist()
    mu = min(max(mean, mu_range[0]), mu_range[1])
    variance = max(square - 2 * mu * mean + mu * mu + scatter / m, 1e-12)
    rho = 1 - scatter / (m - 1) / variance
    return np.array((weight / sample.n, mu, math.sqrt(variance), rho))


def log_likelihood(sample: Sample, theta: Parameters) -> float:
    """The copula log-likelihood: the joint density over the marginal ones. Independence gives 0.

    The joint likelihood alone could not be compared between fits, as their pseudo-data differ.
    No row counts for more than ranks can show, which is that they are equal. Otherwise one row in
    the gap between two far components would have a density without bound, and win any test.
    """
    z = pseudo_data(sample.logits, theta)
    joint = log_joint(row_features(z.take(sample.levels)), theta, sample.m)
    margins = (log_density(z, theta) + 0.5 * z * z).take(sample.levels).sum(axis=0)
    return sample.total(np.minimum(joint - margins, (sample.m - 1) * math.log(sample.n)))


def fit_one_component(sample: Sample) -> tuple[float, float]:
    """The correlation of the best single Gaussian copula, and its log-likelihood."""
    m = sample.m
    _, square, scatter = (sample.total(row) / sample.n for row in sample.features(STANDARD_NORMAL))
    low, high = -0.999 / (m - 1), 0.9999
    for _ in range(4):
        rho = np.linspace(low, high, 201)
        along, across = 1 + (m - 1) * rho, 1 - rho
        gain = m * square * (1 - 1 / along) + scatter * (1 - 1 / across)
        gain -= np.log(along) + (m - 1) * np.log(across)
        best = int(gain.argmax())
        low, high = rho[max(best - 1, 0)], rho[min(best + 1, 200)]
    return float(rho[best]), float(gain[best]) * sample.n / 2
