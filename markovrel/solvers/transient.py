"""The state of a chain at given times, and integrals over time."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError, ModelError
from markovrel.solvers.matrices import (
    FULL_PRECISION_STATES,
    checked_levels,
    checked_rates,
    checked_start,
    checked_values,
    row_sums,
)
from markovrel.solvers.results import Curves
from markovrel.solvers.squaring import Squaring, squaring_cost
from markovrel.solvers.uniformisation import (
    Uniformisation,
    jump_rate,
    jump_seconds,
    uniformised_advance,
)

__all__ = ["Curves", "Transient", "advance"]

_ALWAYS_SQUARE = 100  # states
_MOST_SECONDS = 120.0
_MOST_MEMORY = 1.5e9
# What uniformisation aims for on a small chain, and the bound past which squaring takes over.
_FULL_PRECISION, _NEARLY_FULL_PRECISION = 5e-13, 1e-11


class Transient:
    """Expected rewards of a chain over time. The work done for one call serves the later ones.

    Parameters
    ----------
    rates
        Sparse rates from row to column, with an empty diagonal.
    rewards
        A non-negative column, dense or sparse, for each quantity wanted.
    exits
        A column of rates into each absorbing sink.
    start
        The distribution at time 0; by default the chain starts in state 0.

    Examples
    --------
    >>> unit = Transient(np.array([[0.0, 1e-4], [0.03, 0.0]]), np.array([[1.0], [0.0]]))
    >>> round(float(unit.at([1000.0]).rewards[0, 0]), 9)
    0.996677741
    """

    def __init__(
        self,
        rates: Sparse,
        rewards: Sparse,
        *,
        exits: Floats | None = None,
        start: Floats | None = None,
        levels: Ints | None = None,
        rtol: float = 1e-10,
    ) -> None:
        self._rates = checked_rates(rates)
        size = self._size = self._rates.shape[0]
        self._rewards = _checked_columns(rewards, size, "rewards")
        self._exits = _checked_columns(
            np.zeros((size, 0)) if exits is None else exits, size, "exits"
        )
        self._start = checked_start(start, size)
        self._levels = checked_levels(levels, size)
        self._small = size <= FULL_PRECISION_STATES
        self._tolerance = _FULL_PRECISION if self._small else max(rtol / 2, 1e-13)
        self._jumps: Uniformisation | None = None
        self._squares: Squaring | None = None

    def at(self, times: Any) -> Curves:
        """Return the expected rewards, and the chance of being in each sink, at each time."""
        return self._curves(_checked_times(times), integrate=False)

    def integrated(self, times: Any) -> Curves:
        """Return the integrals, from 0 to each time, of what `at` returns."""
        return self._curves(_checked_times(times), integrate=True)

    def _curves(self, times: Floats, *, integrate: bool) -> Curves:
        rewards, sinks = self._rewards.shape[1], self._exits.shape[1]
        if not (len(times) and rewards + sinks and self._start.any()):
            nothing = np.zeros((len(times), rewards)), np.zeros((len(times), sinks))
            return Curves(*nothing, 0.0, "nothing to solve", True)
        if self._size + sinks <= _ALWAYS_SQUARE:
            return self._squared(times, integrate)
        if self._jumps is None:
            self._jumps = self._uniformisation()
        jumps = float(times.max()) * self._jumps.rate
        seconds, memory = squaring_cost(self._size + sinks, min(jumps, 1e300))
        can_square = memory <= _MOST_MEMORY and (self._small or seconds <= _MOST_SECONDS)
        most_jumps = (seconds / 2 if can_square else _MOST_SECONDS) / jump_seconds(self._rates)
        if can_square and self._squares is not None:
            most_jumps = 0
        elif can_square and self._small:
            most_jumps = min(most_jumps, 40_000)  # each adds its rounding
        orders = np.repeat([0, 1], [rewards, sinks]) + integrate
        found = self._jumps.mixtures(times, orders, self._tolerance, most_jumps)
        if can_square and (found is None or (self._small and found[1] > _NEARLY_FULL_PRECISION)):
            return self._squared(times, integrate)
        if found is None:
            raise _too_stiff(self._size, float(times.max()), jumps)
        values, error, settled = found
        values *= self._start.sum()
        method = "uniformisation" + (" with a proven exponential tail" if settled else "")
        return Curves(values[:, :rewards], values[:, rewards:], error, method, True)

    def _uniformisation(self) -> Uniformisation:
        parts = [self._rewards, self._exits]
        if any(sparse.issparse(part) for part in parts):
            columns = sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
        else:
            columns = np.hstack(parts)
        leaving = np.ravel(self._exits.sum(axis=1))
        start = self._start / self._start.sum()
        return Uniformisation(self._rates, leaving, columns, start, self._levels)

    def _squared(self, times: Floats, integrate: bool) -> Curves:
        size, sinks, rewards = self._size, self._exits.shape[1], self._rewards.shape[1]
        # With few columns it is cheaper to integrate them than the time in every state.
        by_column = size > _ALWAYS_SQUARE and rewards < size
        if self._squares is None:
            rates = np.zeros((size + sinks, size + sinks))
            rates[:size, :size], rates[:size, size:] = self._rates.toarray(), _dense(self._exits)
            columns = None
            if by_column:
                columns = np.zeros((size + sinks, rewards + sinks))
                columns[:size, :rewards] = _dense(self._rewards)
                columns[size:, rewards:] = np.eye(sinks)
            self._squares = Squaring(rates, columns)
        start = np.concatenate([self._start, np.zeros(sinks)])
        ends, gathered = self._squares.curves(start, times, integrate=integrate)
        if integrate and by_column:
            values, absorbed = gathered[:, :rewards], gathered[:, rewards:]
        else:
            states = gathered if integrate else ends
            values, absorbed = states[:, :size] @ self._rewards, states[:, size:].copy()
        return Curves(values, absorbed, 0.0, "subtraction-free scaling and squaring", True)


def advance(rates: Sparse, distribution: Floats, duration: float) -> tuple[Floats, Floats]:
    """Return the distribution after ``duration``, and the time spent in each state meanwhile.

    ``distribution`` is one vector, or one in each row; both results have its shape. They are exact
    but for rounding.
    """
    rates = checked_rates(rates)
    size = rates.shape[0]
    starts = checked_values(np.transpose(distribution), size, "probabilities", columns=True).T
    duration = float(_checked_times(duration)[0])
    if duration == 0 or rates.nnz == 0 or starts.size == 0:
        unchanged = np.array(distribution, dtype=np.float64)
        return unchanged, duration * unchanged
    jumps = min(jump_rate(row_sums(rates)) * duration, 1e300)
    jumping = len(starts) * (jumps + 10 * math.sqrt(jumps) + 30) * 2 * jump_seconds(rates)
    seconds, memory = squaring_cost(size, jumps)
    if 2 * memory <= _MOST_MEMORY and 2 * seconds <= min(jumping, _MOST_SECONDS):
        ends, spent = Squaring(rates.toarray(), None).advance(starts, duration)
    elif jumping <= _MOST_SECONDS:
        pairs = [uniformised_advance(rates, start.copy(), duration) for start in starts]
        ends, spent = (np.array(rows) for rows in zip(*pairs, strict=True))
    else:
        raise _too_stiff(size, duration, jumps)
    return ends.reshape(np.shape(distribution)), spent.reshape(np.shape(distribution))


def _checked_columns(columns: Sparse, size: int, what: str) -> Sparse:
    if not sparse.issparse(columns):
        return checked_values(columns, size, what, columns=True)
    columns = sparse.csr_array(columns, dtype=np.float64, copy=True)
    if columns.ndim != 2 or columns.shape[0] != size:
        raise ModelError(f"the {what} have shape {columns.shape}, but there are {size} states")
    checked_values(columns.data, len(columns.data), what)
    return columns


def _checked_times(times: Any) -> Floats:
    flat = np.ravel(np.asarray(times, dtype=np.float64))
    return checked_values(flat, len(flat), "times")


def _dense(columns: Sparse) -> Floats:
    return columns.toarray() if sparse.issparse(columns) else columns  # type: ignore[no-any-return]


def _too_stiff(size: int, time: float, jumps: float) -> LimitError:
    return LimitError(
        f"following this chain of {size:,} states for {time:g} h takes about {jumps:.2g} steps, "
        "and it does not settle sooner. Ask for a shorter time, merge or leave out the fastest "
        "moves, or reduce the number of states."
    )
