"""Transients of large, stiff chains: implicit steps that grow longer as the fast moves die away.

Uniformisation covers the first jumps. After that each step is several times the time so far, so
the cost grows only with the logarithm of the fastest rate. States rarer than a *floor* are followed
to an absolute accuracy only; the floor is kept well below every quantity that is asked for.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.solvers.absorption import Leaving, expected_rewards, sojourn_times
from markovrel.solvers.matrices import FULL_PRECISION, MOST_MEMORY, MOST_SECONDS
from markovrel.solvers.results import Solved
from markovrel.solvers.transients.krylov import MOST_VECTORS, Arnoldi, KrylovStep
from markovrel.solvers.transients.uniformisation import (
    Uniformisation,
    jump_seconds,
    uniformised_advance,
)

_OPENING_JUMPS = 300
_SHIFTS = 12  # in the length of a step
_LEAST = 1e-200  # smaller probabilities are only known to be that small
_MARGIN = 1e-8  # between the floors and the least quantity, which may yet fall
_LONGEST = 1e150  # hours; the square must be a float
_JUMPS_PER_SOLVE, _MOST_SOLVES = 40, 1500


@dataclass(frozen=True)
class _Window:
    """A step whose basis holds the columns' values, not the states'."""

    begin: float
    step: KrylovStep | None  # None once nothing is left in the chain
    once: Floats  # the integrals of the columns up to the beginning
    twice: Floats
    error: float  # relative, by the end
    stray: float  # the probability that may be misplaced besides

    def values(self, elapsed: Floats) -> Floats:
        """Return the columns, and their first and second integrals, at each time."""
        found = np.zeros((3, len(elapsed), len(self.once)))
        if self.step is not None:
            found = np.maximum(self.step.weights(elapsed) @ self.step.basis, 0.0)
        found[1] += self.once
        found[2] += self.twice + elapsed[:, None] * self.once
        return found


class Stepping:
    """Carries on from ``opening``, whose last ``sinks`` columns are rates of exit."""

    def __init__(self, opening: Uniformisation, sinks: int, tolerance: float) -> None:
        self._opening, self._tolerance = opening, tolerance
        self._is_sink = np.arange(len(opening.greatest))[::-1] < sinks
        # What a unit of error in probability can add to a reward, or to a sink.
        self._worth = np.where(self._is_sink & (opening.greatest > 0), 1.0, opening.greatest)
        self._handover = _OPENING_JUMPS / opening.rate
        self._solves = min(
            MOST_SECONDS / (_JUMPS_PER_SOLVE * jump_seconds(opening.rates)), _MOST_SOLVES
        )
        self._origin: tuple[Floats, _Window] | None = None
        self._windows: list[_Window] = []
        self._ceiling = 1.0  # on the floors, summed over the states
        # Where the next step begins, and how long it may be.
        self._now, self._length = opening.start, 0.0
        self._next: _Window

    def mixtures(self, times: Floats, orders: Ints) -> tuple[Floats, float]:
        """Integrate each column ``orders`` times up to each time; also estimate the error."""
        memory = 16.0 * MOST_VECTORS * len(self._opening.start)
        if times.max() > _LONGEST or memory > MOST_MEMORY:
            raise _out_of_reach("the chain or the time is too large")
        values, error = np.empty((len(times), len(orders))), 0.0
        early = times <= self._handover
        gone = ~early & (times > self._lifetime)
        for rows, find in (
            (early, self._early),
            (gone, self._final),
            (~early & ~gone, self._stepped),
        ):
            if rows.any():
                values[rows], their_error = find(times[rows], orders)
                error = max(error, their_error)
        return values, error

    @cached_property
    def _lifetime(self) -> float:
        """A time by which the chance of still being in the chain has underflowed."""
        chain = self._opening
        if not chain.exits.any():
            return math.inf
        ones = np.ones(len(chain.exits))
        try:
            means = expected_rewards(chain.rates, chain.exits, ones, levels=chain.levels, rtol=1e-2)
        except LimitError:
            return math.inf
        # The mean time left falls at the rate 1, so by at least a share 1 / longest an hour.
        longest, shortest = float(means.values.max()), float(means.values.min())
        return longest * (800 + math.log(longest / shortest)) if longest < math.inf else math.inf

    def _final(self, times: Floats, orders: Ints) -> tuple[Floats, float]:
        """Return the values for times when nothing is left, from the moments of the lifetime."""
        chain = self._opening
        spent = partial(
            sojourn_times, chain.rates, chain.exits, levels=chain.levels, rtol=self._tolerance / 4
        )
        first = spent(start=chain.start)
        second = spent(start=first.values)
        once = chain.columns @ first.values
        twice = times[:, None] * once - chain.columns @ second.values
        return np.choose(orders, [0.0, once, twice]), 1.01 * first.error + 0.01 * second.error

    def _stepped(self, times: Floats, orders: Ints) -> tuple[Floats, float]:
        worth = self._worth * times[:, None] ** (orders - self._is_sink)
        for retry in range(3):
            self._reach(float(times.max()))
            late, errors, strays = self._late(times, orders)
            shares = np.divide(late, worth, out=np.ones_like(late), where=worth > 0).min(axis=1)
            error = float((errors + strays / np.maximum(shares, _LEAST)).max())
            if error <= self._tolerance:
                # What lies under the floors is noise, with no correct digit.
                return np.where(late < _LEAST * worth, 0.0, late), error
            # Something has since fallen below an earlier floor.
            self._windows, self._ceiling = [], 0.0 if retry else 0.01 * float(shares.min())
        raise _out_of_reach("they cannot meet rtol")

    def _early(self, times: Floats, orders: Ints) -> tuple[Floats, float]:
        found = self._opening.mixtures(times, orders, FULL_PRECISION, 10 * _OPENING_JUMPS)
        if found is None:
            raise _out_of_reach("too many quantities are asked for")
        return found[:2]

    def _late(self, times: Floats, orders: Ints) -> tuple[Floats, Floats, Floats]:
        values, errors = np.empty((len(times), len(orders))), np.empty((2, len(times)))
        numbers = np.searchsorted([window.begin for window in self._windows], times) - 1
        for number in np.unique(numbers).tolist():
            window, rows = self._windows[number], numbers == number
            found = window.values(times[rows] - window.begin)
            values[rows] = found[orders, :, np.arange(len(orders))].T
            errors[0, rows], errors[1, rows] = window.error, window.stray
        return values, errors[0], errors[1]

    def _start_over(self) -> None:
        chain, time = self._opening, self._handover
        if self._origin is None:
            orders = np.ones(len(self._worth), dtype=int)
            (once, _), (twice, error) = (self._early(np.array([time]), k * orders) for k in (1, 2))
            now, _ = uniformised_advance(chain.rates, chain.exits, chain.start, time)
            self._origin = now, _Window(time, None, once[0], twice[0], error, 0.0)
        self._now, self._next = self._origin
        self._length = 3 * time

    def _reach(self, horizon: float) -> None:
        """Step on until the windows cover the horizon."""
        if not self._windows:
            self._start_over()
        while self._next.begin < horizon:
            here, columns = self._next, self._opening.columns
            if self._now.sum() < 0.01 * _LEAST * self._tolerance:
                self._windows.append(replace(here, stray=here.stray + float(self._now.sum())))
                self._next = replace(here, begin=math.inf)
                return
            values = np.where(self._is_sink, here.once, columns @ self._now)
            shares = values[self._worth > 0] / self._worth[self._worth > 0]
            floors = max(min(_MARGIN * shares.min(initial=1.0), self._ceiling), 0.01 * _LEAST)
            step = self._step(horizon, floors / len(self._now))
            window = replace(
                here,
                step=replace(step, basis=(columns @ step.basis.T).T),
                error=here.error + step.error * (1 + here.error),
                stray=here.stray + step.error * floors,
            )
            end = np.array([step.length])
            _, (once,), (twice,) = window.values(end)
            self._now = np.maximum(step.weights(end)[0, 0] @ step.basis, 0.0)
            self._next = replace(
                window, begin=here.begin + step.length, step=None, once=once, twice=twice
            )
            self._windows.append(window)
            report_progress(
                "stepping through time",
                math.log(min(self._next.begin, horizon) / self._handover),
                math.log(horizon / self._handover),
            )

    def _step(self, horizon: float, floor: float) -> KrylovStep:
        """Take as long a step as may be, and choose the length of the next."""
        time, now = self._next.begin, self._now
        length = min(self._length, max(horizon - time, time))
        if (leak := float(now @ self._opening.exits)) > 0:
            length = min(length, 30 * float(now.sum()) / leak)
        tolerance = (self._tolerance - self._next.error) / 12
        for _ in range(4):
            if step := self._arnoldi(length / _SHIFTS, floor, tolerance).step(length, tolerance):
                settled = len(step.basis) == 2
                growth = 2 if step.length < length else 1000 if settled else 8
                self._length = growth * step.length
                return step
            length /= 8
        raise _out_of_reach("they cannot meet rtol")

    def _arnoldi(self, shift: float, floor: float, tolerance: float) -> Arnoldi:
        chain = self._opening
        resolvent = Leaving(
            chain.rates,
            chain.exits + 1 / shift,
            chain.levels,
            tolerance / 1e4,
            hub=int(self._now.argmax()),
            solves=12,
        )

        def carry(distribution: Floats) -> Solved:
            self._solves -= 1
            if self._solves < 0:
                raise _out_of_reach("they would take too long")
            return resolvent.times(distribution / shift)

        return Arnoldi(carry, shift, self._now, floor)


def _out_of_reach(reason: str) -> LimitError:
    return LimitError(f"implicit steps do not help, as {reason}")
