"""The transient solution between two proof tests: by dense matrices, or by uniformisation."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.solvers.matrices import MOST_MEMORY
from markovrel.solvers.transients.poisson import short_weights
from markovrel.solvers.transients.transient import Transient, advance
from markovrel.solvers.transients.uniformisation import jump_seconds

_SPARSE_FROM = 150  # states
_CELLS_AT_ONCE = 4_000_000
_TERMS = 20  # of a series, beyond the jumps needed to reach a state


def product_seconds(size: int) -> float:
    """Estimate the run time to multiply two dense matrices."""
    return 1e-5 + 5e-11 * size**3


class Powers:
    """Whole powers of a stochastic matrix, by squaring. Nothing is subtracted."""

    def __init__(self, matrix: Floats) -> None:
        self._squares = [matrix]

    def times(self, rows: Floats, exponent: float) -> Floats:
        """Return ``rows`` times one power."""
        whole = int(exponent)
        for place in range(whole.bit_length()):
            if whole >> place & 1:
                rows = rows @ self._square(place)
        return rows

    def each(self, stacks: Floats, exponents: Floats, *, transposed: bool = False) -> Floats:
        """Multiply each stack of rows by its own power, or by the transpose of that, in place."""
        for place in range(math.frexp(exponents.max(initial=0.0))[1]):
            exponents, odd = np.divmod(exponents, 2.0)
            chosen, square = np.flatnonzero(odd), self._square(place)
            rows = stacks[chosen].reshape(-1, len(square)) @ (square.T if transposed else square)
            stacks[chosen] = rows.reshape(len(chosen), *stacks.shape[1:])
        return stacks

    def _square(self, place: int) -> Floats:
        while len(self._squares) <= place:
            last = self._squares[-1]
            square = last @ last
            # A diagonal entry near 1 rounds away a slow decay; the rest of its row restores it.
            square /= square.sum(axis=1, keepdims=True)
            square[square < 1e-305] = 0.0
            self._squares.append(square)
        return self._squares[place]


class DenseFlow:
    """Any span is a fraction of a short unit of time and a power of that unit's matrix.

    The work is shared by all the phases, and grows only with the logarithm of the fastest rate.
    ``depth`` bounds the jumps needed to get from one state to another.
    """

    error = 0.0

    def __init__(self, rates: Sparse, depth: int, longest: float) -> None:
        self._size = size = int(rates.shape[0])
        totals = rates.sum(axis=1)
        # A power of two, so that times split into units without rounding.
        self._rate = math.ldexp(1.0, math.frexp(max(1.01 * totals.max(), 1 / longest))[1])
        jump = rates / self._rate + sparse.diags_array(1 - totals / self._rate)
        self._jump = sparse.csr_array(jump) if size >= _SPARSE_FROM else jump.toarray()
        self._terms = min(depth, size, 170) + _TERMS
        self._doublings = math.log2(2 + longest * self._rate)
        self._matrices: dict[float, Floats] = {}

    @property
    def setup_seconds(self) -> float:
        """Estimate the run time to make one span's matrix; infinite if the memory is too small."""
        if 8.0 * self._size**2 * (self._doublings + 8) > MOST_MEMORY / 2:
            return math.inf
        return (self._doublings + 2) * product_seconds(self._size) + 2e-8 * self._size**2

    def carry_seconds(self, spans: Floats) -> Floats:
        """Estimate the run time to carry one distribution over each span."""
        return np.full(len(spans), 2e-5 + 2e-10 * self._size**2 * self._doublings)

    def observe_seconds(self, spans: Floats, points: int, columns: int) -> float:
        """Estimate the run time of `observe` for each span at so many points."""
        tables = len(np.unique(spans)) * self._doublings * (self._size + 100)
        return points * columns * self._size * 1e-10 * (tables + 4 * len(spans))

    def carry(self, rows: Floats, span: float) -> Floats:
        """Return one distribution, or several, ``span`` hours later."""
        if span not in self._matrices:
            wanted = self._size < _SPARSE_FROM or 4 * rows.size >= self._size**2
            if not wanted or 8 * len(self._matrices) * self._size**2 > MOST_MEMORY / 8:
                return self._carried(rows, span)
            self._matrices[span] = self._carried(np.eye(self._size), span)
        return rows @ self._matrices[span]

    def observe(
        self, rows: Floats, which: Ints, spans: Floats, fractions: Floats, columns: Sparse
    ) -> Floats:
        """Return the mean of each column, at each fraction of each span, from ``rows[which]``.

        The result is shaped (columns, spans, fractions). The columns are carried back in time,
        once for all the spans of one length.
        """
        result = np.empty((columns.shape[1], len(spans), len(fractions)))
        lengths, groups = _grouped(spans)
        width = max(1, _CELLS_AT_ONCE // (self._size * max(len(fractions), self._terms)))
        for first in range(0, columns.shape[1], width):
            chosen = slice(first, first + width)
            path = [columns[:, chosen].toarray()]
            for _ in range(self._terms - 1):
                path.append(self._jump @ path[-1])
            terms = np.array(path).transpose(0, 2, 1).reshape(self._terms, -1)
            step = max(1, _CELLS_AT_ONCE // (len(fractions) * max(terms.shape)))
            for at in range(0, len(lengths), step):
                offsets = np.outer(lengths[at : at + step], fractions)
                rests, units = np.modf(offsets.ravel() * self._rate)
                tables = short_weights(rests, self._terms) @ terms
                tables = tables.reshape(len(rests), -1, self._size)
                tables = self._powers.each(tables, units, transposed=True)
                tables = tables.reshape(len(offsets), -1, self._size)
                for table, members in zip(tables, groups[at : at + step], strict=True):
                    seen = (rows[which[members]] @ table.T).reshape(
                        len(members), len(fractions), -1
                    )
                    result[chosen, members] = seen.transpose(2, 0, 1)
        return result

    @cached_property
    def _powers(self) -> Powers:
        return Powers(self._within_unit(np.eye(self._size), 1.0))

    def _carried(self, rows: Floats, span: float) -> Floats:
        rest, units = math.modf(span * self._rate)
        return self._powers.times(self._within_unit(rows, rest) if rest else rows, units)

    def _within_unit(self, rows: Floats, fraction: float) -> Floats:
        first, *weights = short_weights(np.array([fraction]), self._terms)[0].tolist()
        total: Floats = first * rows
        for weight in weights:
            rows = rows @ self._jump
            total += weight * rows
        return total


class SparseFlow:
    """Follows each distribution by itself, at a cost in proportion to the fastest rate."""

    def __init__(self, rates: Sparse) -> None:
        self._rates, self._rate = rates, float(rates.sum(axis=1).max())
        #: The largest relative error of anything observed so far.
        self.error = 0.0

    def carry_seconds(self, spans: Floats) -> Floats:
        """Estimate the run time to carry one distribution over each span."""
        jumps = np.minimum(spans * self._rate, 1e200)
        return np.asarray(2 * (jumps + 10 * np.sqrt(jumps) + 30) * jump_seconds(self._rates))

    def observe_seconds(self, spans: Floats, points: int, columns: int) -> float:
        """Estimate the run time of `observe` for each span at so many points."""
        return float(self.carry_seconds(spans).sum()) + 3e-5 * points * len(spans)

    def carry(self, rows: Floats, span: float) -> Floats:
        """Return a distribution ``span`` hours later."""
        return advance(self._rates, rows, span)[0]

    def observe(
        self, rows: Floats, which: Ints, spans: Floats, fractions: Floats, columns: Sparse
    ) -> Floats:
        """As `DenseFlow.observe`, with one pass for each distinct row."""
        result = np.empty((columns.shape[1], len(spans), len(fractions)))
        for row, members in zip(*_grouped(which), strict=True):
            transient = Transient(self._rates, columns, start=rows[row], rtol=1e-12)
            curves = transient.at(np.outer(spans[members], fractions))
            result[:, members] = curves.rewards.T.reshape(-1, len(members), len(fractions))
            self.error = max(self.error, curves.error)
        return result


def _grouped(values: Floats | Ints) -> tuple[Any, list[Ints]]:
    """Return the distinct values, and the places that hold each."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, np.split(np.argsort(values, kind="stable"), np.cumsum(counts)[:-1])
