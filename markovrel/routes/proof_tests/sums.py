"""Sums over more repetitions (laps) of the proof-test cycle than could be added one by one.

After the first few laps, what a lap adds is a sum of slow exponentials in its number. A polynomial
through some laps of a block then gives all the others.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from markovrel.arrays import Floats

_COUNTED_OUT = 32  # laps in a block
_NODES = 20
_TOLERANCE = 1e-11


def running_sums(terms: Callable[[Floats], Floats], stops: Floats) -> Floats:
    """Sum each non-negative row of ``terms`` over the laps 0, 1, … before each of ``stops``.

    ``stops`` rise, and the last is positive. A block is halved until its polynomial's last
    coefficients are negligible beside the sum so far.
    """
    doubled = _COUNTED_OUT * 2.0 ** np.arange(max(np.log2(stops[-1] / _COUNTED_OUT), 0.0))
    edges = np.unique(np.concatenate([[0.0], doubled, stops]))
    blocks = [(first, end, owner) for owner, (first, end) in enumerate(pairwise(edges), 1)]
    done = None
    while blocks:
        laps = [_sampled(first, end) for first, end, _ in blocks]
        values = np.split(terms(np.concatenate(laps)), np.cumsum([*map(len, laps)])[:-1], axis=1)
        sums = [_summed(b[0], b[1], *pair) for b, *pair in zip(blocks, laps, values, strict=True)]
        if done is None:
            done = np.zeros((len(values[0]), len(edges)))
        estimate = done.copy()
        for (_, _, owner), (total, _) in zip(blocks, sums, strict=True):
            estimate[:, owner] += total
        allowed = _TOLERANCE * np.cumsum(estimate, axis=1) + 1e-290
        halves = []
        for (first, end, owner), (total, doubt) in zip(blocks, sums, strict=True):
            if (doubt <= allowed[:, owner]).all():
                done[:, owner] += total
            else:
                middle = np.floor(first / 2 + end / 2)
                halves += [(first, middle, owner), (middle, end, owner)]
        blocks = halves
    return np.cumsum(done, axis=1)[:, np.searchsorted(edges, stops)]  # type: ignore[arg-type]


def _sampled(first: float, end: float) -> Floats:
    if end - first <= _COUNTED_OUT:
        return np.unique(first + np.arange(end - first))
    return np.unique(first + np.round((end - first - 1) * (chebyshev.chebpts2(_NODES) + 1) / 2))


def _summed(first: float, end: float, laps: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the sum of each row over a block, and an estimate of its error."""
    count = end - first
    # Far enough out, floats cannot tell the laps of a short block apart; nor do the laps differ.
    if count <= _COUNTED_OUT or count < 1e-12 * end:
        return count * values.mean(axis=1), np.zeros(len(values))
    series = chebyshev.chebfit((2 * (laps - first) + 1) / count - 1, values.T, len(laps) - 1)
    # Gauss's rule for equal weights on whole numbers, from the recurrence of Gram's polynomials.
    k = np.arange(1.0, _NODES // 2)
    beside = k * np.sqrt((1 - (k / count) ** 2) / (4 * k**2 - 1))
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    total = count * chebyshev.chebval(nodes, series) @ vectors[0] ** 2
    return np.maximum(total, 0.0), count * np.abs(series[-2:]).sum(axis=0)
