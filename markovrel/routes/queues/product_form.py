"""Crews whose long run has a product form: the failed set S weighs g(|S|) times its loads.

The load of a part is its failure rate times its MTTR, and g(k) is the product of
max(1, j / crews) for j up to k. See docs/theory/crews.md.
"""

import numpy as np

from markovrel.arrays import Floats
from markovrel.progress import report_progress
from markovrel.routes.queues.polynomials import Monomials

# The greatest weight, as a logarithm, that leaves the coefficients room above underflow.
_HEAVIEST = 450.0
_UNDERFLOW = 1e-300


class ProductForm:
    """One pool, with z counting its failed parts.

    Attributes
    ----------
    estimate, lower, upper
        The chance of a state for each unit of its coefficient; here all three are exact.
    left_out
        At least the chance of the states that have no column, or no weight.
    """

    is_exact = True

    def __init__(self, failure: Floats, repair: Floats, crews: int, negligible: float) -> None:
        self._failure, self.monomials = failure, Monomials(0, 0)
        with np.errstate(divide="ignore"):
            loads = np.log(failure) - np.log(repair)
        sums, chances, tail = _numbers_failed(loads[failure > 0], crews, negligible)
        # z is scaled to keep the coefficients in range: at both ends if that can be done, and else
        # around the mean of the true law.
        counts = np.arange(len(sums))
        level = float(chances[-1] - sums[-1] - chances[0]) / max(len(sums) - 1, 1)
        for tilt in (level, _tilt(loads, float(np.exp(chances) @ counts))):
            either = np.logaddexp(0.0, loads + tilt)
            weights = chances - (sums + tilt * counts - either.sum())
            if (kept := weights <= _HEAVIEST).all():
                break
        self._up, self._down = np.exp(-either), np.exp(loads + tilt - either)
        self.estimate = self.lower = self.upper = np.exp(np.where(kept, weights, -np.inf))[None]
        underflow = _UNDERFLOW * float(self.estimate.max())
        self.left_out = tail + float(np.exp(chances[~kept]).sum()) + underflow

    def leaf(self, member: int) -> Floats:
        """Return a member's polynomials: up, down, and its flow of failures."""
        up = self._up[member]
        return np.array(
            [[[up, 0.0]], [[0.0, self._down[member]]], [[up * self._failure[member], 0.0]]]
        )


def _numbers_failed(loads: Floats, crews: int, negligible: float) -> tuple[Floats, Floats, float]:
    """Return by number failed the sum of the products of loads, and the chance; then the tail.

    The ``loads`` and the first two results are logarithms.
    """
    columns = min(2 * crews + 128, len(loads) + 1)
    while True:
        sums = np.full(columns, -np.inf)
        sums[0] = 0.0
        for load in loads.tolist():
            sums[1:] = np.logaddexp(sums[1:], sums[:-1] + load)
        report_progress("counting the failed parts", columns)
        chances = sums + np.cumsum(np.log(np.maximum(np.arange(columns) / crews, 1.0)))
        chances -= np.logaddexp.reduce(chances)
        # By Newton's inequalities each ratio of chances is below the last, so the tail is
        # below a geometric series.
        ratios = np.diff(chances)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            tails = np.exp(chances[1:]) / np.expm1(np.maximum(-ratios, 0.0))
        if len(enough := np.flatnonzero((ratios < 0) & (tails <= negligible))):
            end = enough[0] + 2
            return sums[:end], chances[:end], float(tails[enough[0]])
        if columns > len(loads):
            return sums, chances, 0.0
        columns = min(3 * columns, len(loads) + 1)


def _tilt(loads: Floats, mean: float) -> float:
    """Return the logarithm of the factor on the loads at which ``mean`` free parts are down."""
    low, high = 0.0, 50.0
    for _ in range(30):
        middle = (low + high) / 2
        down = np.exp(-np.logaddexp(0.0, -loads - middle)).sum()
        low, high = (middle, high) if down < mean else (low, middle)
    return low
