"""Foresees, with no state graph, how much of the probability a truncation would leave out.

Parts are taken to fail independently. Queues and common causes only add to what is left out, so
the forecast errs towards trying.
"""

import numpy as np

from markovrel.arrays import Floats

# States are binned by the logarithm of their odds against the start.
_BIN, _BINS = 0.25, 320


class Foresight:
    """For kinds of ``sizes`` alike parts, each with the ``odds`` of being down."""

    def __init__(self, odds: Floats, sizes: Floats) -> None:
        able = odds > 0
        odds, sizes = np.minimum(odds[able], 1.0), sizes[able]
        steps = np.clip(np.rint(-np.log(odds) / _BIN), 1, _BINS).astype(int)
        counts, shares = np.zeros((2, _BINS))
        counts[0] = shares[0] = 1.0
        for step, chance, size in zip(steps.tolist(), odds.tolist(), sizes.tolist(), strict=True):
            fewer, lighter, weight = counts.copy(), shares.copy(), 1.0
            for failed in range(1, min(int(size), (_BINS - 1) // step) + 1):
                weight *= chance * (size - failed + 1) / failed
                counts[failed * step :] += fewer[: -failed * step]
                shares[failed * step :] += weight * lighter[: -failed * step]
            np.minimum(counts, 1e100, out=counts)
            shares /= shares.sum()
        self._kept = np.cumsum(counts)
        self._lost = np.append(np.cumsum(shares[::-1])[-2::-1], 0.0)

    def lost(self, states: int) -> float:
        """Return the probability of all but the likeliest ``states``."""
        return max(float(np.interp(states, self._kept, self._lost)), 1e-300)
