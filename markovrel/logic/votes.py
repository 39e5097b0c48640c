"""k-out-of-n gates with independent inputs, evaluated directly and with no subtraction."""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.joints import Numbers


@dataclass(frozen=True)
class Vote:
    """Up when at least ``k`` of ``n`` independent inputs are.

    Values have the shape (up, down and perhaps frequency; inputs; cases).
    """

    k: int
    n: int

    @property
    def fatal(self) -> int:
        """How many failed inputs bring the gate down."""
        return self.n - self.k + 1

    @property
    def threshold(self) -> int:
        """How many inputs settle the gate, counting the failed or the working, if fewer."""
        return min(self.k, self.fatal)

    @property
    def size(self) -> int:
        """The nodes of the gate's decision diagram."""
        return self.k * self.fatal

    def evaluate(self, values: Numbers) -> Numbers:
        """Return the gate's values, shaped (up, down and perhaps frequency; cases)."""
        missed, counted = values[self._sides]
        result = np.zeros_like(values[:, 0])
        if self.threshold == 1:
            before = _products_before(missed)
            result[self._sides] = before[-1] * missed[-1], (before * counted).sum(axis=0)
            if len(values) > 2:
                result[2] = (values[2] * before * _products_before(missed[::-1])[::-1]).sum(axis=0)
            return result
        # The chance of each count below the threshold, and the flow between it and the next.
        tally = np.zeros((len(values) - 1, self.threshold, values.shape[2]), values.dtype)
        tally[0, 0] = 1
        reached = result[0].copy()
        for i in range(self.n):
            raised = tally * counted[i]
            reached += raised[0, -1]
            following = tally * missed[i]
            following[:, 1:] += raised[:, :-1]
            if len(values) > 2:
                following[1] += tally[0] * values[2, i]
            tally = following
        result[self._sides] = tally[0].sum(axis=0), reached
        result[2:] = tally[1:, -1]
        return result

    def birnbaum(self, values: Floats) -> Floats:
        """Return each input's Birnbaum importance: the probability that it is critical."""
        missed, counted = values[self._sides]
        if self.threshold == 1:
            return _products_before(missed) * _products_before(missed[::-1])[::-1]
        before = self._counts_before(missed, counted)
        after = self._counts_before(missed[::-1], counted[::-1])[::-1, ::-1]
        critical: Floats = np.einsum("ijc,ijc->ic", before, after)
        return critical

    @property
    def _sides(self) -> list[int]:
        """The rows of the state that is not counted and of the one that is."""
        return [1, 0] if self.threshold == self.k else [0, 1]

    def _counts_before(self, missed: Floats, counted: Floats) -> Floats:
        counts = np.zeros((self.n, self.threshold, missed.shape[1]))
        counts[0, 0] = 1
        for i in range(self.n - 1):
            counts[i + 1] = counts[i] * missed[i]
            counts[i + 1, 1:] += counts[i, :-1] * counted[i]
        return counts


def _products_before(factors: Numbers) -> Numbers:
    products = np.ones_like(factors)
    if len(factors) > factors.shape[1]:
        np.cumprod(factors[:-1], axis=0, out=products[1:])
    else:
        # cumprod is slow along a short axis.
        for i in range(1, len(factors)):
            products[i] = products[i - 1] * factors[i - 1]
    return products
