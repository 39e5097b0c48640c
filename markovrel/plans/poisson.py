"""Poisson probabilities without scipy.stats, which is slow to import."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from markovrel.arrays import Floats


def poisson_pmf(counts: Floats, mean: float | Floats) -> Floats:
    """Return the chance of each of ``counts``."""
    chances: Floats = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    return chances


def likely_counts(mean: float) -> Floats:
    """Return the counts outside which the chance is below 1e-30."""
    reach = 12 * math.sqrt(mean)
    return np.arange(max(0, math.floor(mean - reach)), mean + reach + 60, dtype=float)
