"""The state of a chain at given times, and integrals over time."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError, ModelError
from markovrel.solvers.matrices import (
    FINEST,
    FULL_PRECISION,
    FULL_PRECISION_STATES,
    MOST_MEMORY,
    MOST_SECONDS,
    checked_levels,
    checked_rates,
    checked_rtol,
    checked_start,
    checked_values,
    row_sums,
)
from markovrel.solvers.results import Curves
from markovrel.solvers.transients.squaring import Squaring, squaring_cost
from markovrel.solvers.transients.stepping import Stepping
from markovrel.solvers.transients.uniformisation import (
    Uniformisation,
    jump_rate,
    jump_seconds,
    uniformised_advance,
)

__all__ = ["Curves", "Transient", "advance"]

_ALWAYS_SQUARE = 100  # states
# Each jump adds its rounding; this many still give a small chain nearly full precision.
_PRECISE_JUMPS = 40_000
# How long a large chain is given to settle, before implicit steps are tried.
_PATIENT_JUMPS, _PATIENT_SECONDS = 4000, 2.0
# Over more jumps than this, the moves lost to underflow could add up to something.
_MOST_JUMPS = 1e270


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
    exact_if_small
        Give a small chain full precision, whatever ``rtol`` is. A truncation has no use for that.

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
        exact_if_small: bool = True,
    ) -> None:
        self._rates = checked_rates(rates)
        size = self._size = self._rates.shape[0]
        self._rewards = _checked_columns(rewards, size, "rewards")
        self._exits = _checked_columns(
            np.zeros((size, 0)) if exits is None else exits, size, "exits"
        )
        self._start = checked_start(start, size)
        self._levels = checked_levels(levels, size)
        self._rtol = checked_rtol(rtol)
        self._rtol_if_small = 0.0 if exact_if_small else self._rtol
        self._leaving = np.ravel(self._exits.sum(axis=1))
        self._rate = jump_rate(row_sums(self._rates) + self._leaving)
        self._squares: Squaring | None = None
        self._steps: Stepping | None = None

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
        jumps = _checked_jumps(self._rate, float(times.max()))
        if self._size + sinks <= _ALWAYS_SQUARE:
            return self._squared(times, integrate)
        seconds, memory = squaring_cost(self._size + sinks, jumps)
        can_square = memory <= MOST_MEMORY and seconds <= MOST_SECONDS
        each_jump = jump_seconds(self._rates)
        if can_square and self._size <= FULL_PRECISION_STATES:
            most = 0 if self._squares else min(seconds / 2 / each_jump, _PRECISE_JUMPS)
            found = self._jumped(times, integrate, self._rtol_if_small, most)
            return found or self._squared(times, integrate)

        needed = 1.1 * jumps + 1200  # without settling
        affordable = MOST_SECONDS / each_jump
        patience = max(_PATIENT_JUMPS, _PATIENT_SECONDS / each_jump)
        most = min(2 * needed if needed < 4 * patience else patience, affordable)
        if found := self._jumped(times, integrate, self._rtol, most):
            return found
        try:
            return self._stepped(times, integrate)
        except LimitError as error:
            reason = f", and {error}"
        if can_square and seconds < needed * each_jump:
            return self._squared(times, integrate)
        if needed <= affordable and (found := self._jumped(times, integrate, self._rtol, needed)):
            return found
        if can_square:
            return self._squared(times, integrate)
        raise _too_stiff(self._size, float(times.max()), jumps, reason)

    @cached_property
    def _jumps(self) -> Uniformisation:
        parts = [self._rewards, self._exits]
        if any(sparse.issparse(part) for part in parts):
            columns = sparse.hstack([sparse.csr_array(part) for part in parts], format="csr")
        else:
            columns = np.hstack(parts)
        start = self._start / self._start.sum()
        return Uniformisation(self._rates, self._leaving, columns, start, self._levels)

    def _orders(self, integrate: bool) -> Ints:
        """Return how often each column is integrated: a sink gathers the rate of exit into it."""
        counts = [self._rewards.shape[1], self._exits.shape[1]]
        return np.repeat([1, 2] if integrate else [0, 1], counts)

    def _jumped(self, times: Floats, integrate: bool, rtol: float, most: float) -> Curves | None:
        aim = max(rtol / 2, FULL_PRECISION)
        found = self._jumps.mixtures(times, self._orders(integrate), aim, most)
        if found is None or found[1] > max(rtol, FINEST):
            return None
        values, error, settled = found
        method = "uniformisation" + (" with a proven exponential tail" if settled else "")
        return self._split(values, error, method, proven=True)

    def _stepped(self, times: Floats, integrate: bool) -> Curves:
        if self._steps is None:
            self._steps = Stepping(self._jumps, self._exits.shape[1], max(self._rtol, FINEST))
        values, error = self._steps.mixtures(times, self._orders(integrate))
        method = "implicit Krylov steps, with the error estimated from the residual"
        return self._split(values, error, method, proven=False)

    def _split(self, values: Floats, error: float, method: str, *, proven: bool) -> Curves:
        rewards, absorbed = np.hsplit(values * self._start.sum(), [self._rewards.shape[1]])
        return Curves(rewards, absorbed, error, method, proven)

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
    duration = _checked_times(duration).item()
    if duration == 0 or rates.nnz == 0 or starts.size == 0:
        unchanged = np.array(distribution, dtype=np.float64)
        return unchanged, duration * unchanged
    jumps = _checked_jumps(jump_rate(row_sums(rates)), duration)
    jumping = len(starts) * (jumps + 10 * math.sqrt(jumps) + 30) * 2 * jump_seconds(rates)
    seconds, memory = squaring_cost(size, jumps)
    if 2 * memory <= MOST_MEMORY and 2 * seconds <= min(jumping, MOST_SECONDS):
        ends, spent = Squaring(rates.toarray(), None).advance(starts, duration)
    elif jumping <= MOST_SECONDS:
        pairs = [uniformised_advance(rates, np.zeros(size), start, duration) for start in starts]
        ends, spent = (np.array(rows) for rows in zip(*pairs, strict=True))
    else:
        raise _too_stiff(size, duration, jumps)
    return ends.reshape(np.shape(distribution)), spent.reshape(np.shape(distribution))


def _checked_columns(columns: Sparse, size: int, what: str) -> Sparse:
    if not sparse.issparse(columns):
        return checked_values(columns, size, what, columns=True)
    columns = sparse.csr_array(columns, dtype=np.float64, copy=True)
    if columns.ndim != 2 or columns.shape[0] != size:
        raise ModelError(f"the {what} have shape {columns.shape}, but there are {size} states.")
    checked_values(columns.data, len(columns.data), what)
    return columns


def _checked_times(times: Any) -> Floats:
    flat = np.ravel(np.asarray(times, dtype=np.float64))
    return checked_values(flat, len(flat), "times")


def _checked_jumps(rate: float, time: float) -> float:
    if max(rate, 1.0) * time > _MOST_JUMPS:
        raise LimitError(f"{time:g} h is too long a time to compute with. Ask for a shorter one.")
    return rate * time


def _dense(columns: Sparse) -> Floats:
    return columns.toarray() if sparse.issparse(columns) else columns  # type: ignore[no-any-return]


def _too_stiff(size: int, time: float, jumps: float, reason: str = "") -> LimitError:
    return LimitError(
        f"Following this chain of {size:,} states for {time:g} h takes about {jumps:.2g} jumps"
        f"{reason}. Raise rtol, ask for a shorter time, merge or leave out the fastest moves, or "
        "reduce the number of states."
    )
