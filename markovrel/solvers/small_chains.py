"""The long run of many small chains of one size at once, by subtraction-free elimination (GTH)."""

import numpy as np

from markovrel.arrays import Floats

#: Up to this size, eliminating states for all chains at once beats a sparse solve for each.
MOST_DENSE_STATES = 80
# No product of two numbers this small underflows.
_SAFE = 1e-140


def long_run_of_many(rates: Floats) -> Floats:
    """Return a distribution in each column, from ``rates[source, target, chain]``, which it spoils.

    A column is NaN if its chain is not irreducible, or if underflow may have cost digits.
    """
    size = len(rates)
    weights = np.ones((size, rates.shape[2]))
    with np.errstate(all="ignore"):
        for last in range(size - 1, 0, -1):
            rates[:last, last] /= rates[last, :last].sum(axis=0)
            feeders = np.flatnonzero(rates[:last, last].any(axis=1))
            rates[feeders, :last] += rates[feeders, last, None] * rates[last, :last]
        for state in range(1, size):
            weights[state] = (weights[:state] * rates[:state, state]).sum(axis=0)
        shares = weights / weights.sum(axis=0)
    sound = (shares > _SAFE).all(axis=0) & ((rates > _SAFE) | (rates == 0)).all(axis=(0, 1))
    return np.where(sound, shares, np.nan)
