"""Poisson probabilities, accurate relative to each one."""

from collections.abc import Iterator

import numpy as np

from markovrel.arrays import Floats, Ints

_BATCH = 200_000  # probabilities computed at once


def poisson_window(means: Floats) -> tuple[Floats, Floats]:
    """Return the first and last counts between which the probabilities do not underflow."""
    spread = 38 * np.sqrt(means)
    return np.floor(np.maximum(means - spread, 0)), np.ceil(means + spread + 200)


def poisson_rows(means: Floats, first: int, last: int) -> Floats:
    """Return the probabilities of ``first`` to ``last`` events, which must hold all the mass.

    They are built outwards from the mode: the logarithmic formula loses digits for large means.
    """
    counts = np.arange(first + 1, last + 1, dtype=np.float64)
    ratios = means[:, None] / counts
    rows = np.ones((len(means), last - first + 1))
    np.cumprod(np.minimum(ratios, 1), axis=1, out=rows[:, 1:])
    below = int(means.max()) - first
    if below > 0:
        falling = 1 / np.maximum(ratios[:, below - 1 :: -1], 1)
        rows[:, below - 1 :: -1] *= np.cumprod(falling, axis=1)
    rows /= rows.sum(axis=1, keepdims=True)
    return rows


def poisson_batches(means: Floats) -> Iterator[tuple[Ints, int, Floats]]:
    """Yield which means are in a batch, the first count, and a row of probabilities for each."""
    order = np.argsort(means)
    firsts, lasts = poisson_window(means[order])
    done = 0
    while done < len(order):
        sizes = (lasts[done:] - firsts[done]) * np.arange(1, len(order) - done + 1)
        end = done + max(int(np.searchsorted(sizes, _BATCH)), 1)
        batch, first = order[done:end], int(firsts[done])
        yield batch, first, poisson_rows(means[batch], first, int(lasts[end - 1]))
        done = end


def short_weights(means: Floats, count: int) -> Floats:
    """Return the Poisson probabilities of fewer than ``count`` events, for means up to 1."""
    weights = np.empty((len(means), count))
    weights[:, 0] = np.exp(-means)
    np.divide(means[:, None], np.arange(1, count), out=weights[:, 1:])
    return np.cumprod(weights, axis=1, out=weights)
