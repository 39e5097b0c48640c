"""Gauss-Seidel a level at a time, summed as a series of non-negative terms with a proven tail.

Each sweep takes a non-negative vector ``p`` to ``G p``, with ``G >= 0``. Once ``a p <= G p <= b p``
holds in every entry, it holds for all later sweeps too (Collatz and Wielandt), so the rest of the
series lies between two geometric ones. Nothing is subtracted.
"""

import math
from collections.abc import Iterator

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.progress import report_progress
from markovrel.solvers.matrices import EPSILON, NEGLIGIBLE, pull, push, ratio_range

#: A state visited this many times as often as the hub would make a better hub.
BUSIER = 10.0
_FAINT = 1e-200
_REVIEW = 10  # sweeps between looks at how convergence is going


class Sweeper:
    """The rows of a matrix, grouped by level."""

    def __init__(self, rates: Sparse, levels: Ints) -> None:
        size = len(levels)
        self._rows = rates
        order = None
        firsts = _run_starts(levels)
        if len(firsts) > 64 + size // 1000 and (levels[1:] < levels[:-1]).any():
            order = np.argsort(levels, kind="stable")
            self._rows, levels = rates[order], levels[order]
            firsts = _run_starts(levels)
        ends = np.append(firsts[1:], size)
        by_level = np.argsort(levels[firsts], kind="stable")
        self._runs: list[tuple[int, int, slice | Ints]] = [
            (first, end - first, slice(first, end) if order is None else order[first:end])
            for first, end in zip(firsts[by_level].tolist(), ends[by_level].tolist(), strict=True)
        ]
        self.depth = int(np.count_nonzero(np.diff(levels[firsts][by_level]))) + 1

    def spread(self, pending: Floats, stays: Floats, *, both_ways: bool) -> Floats:
        """Move the pending inflow on, in place, and return the time that it spends in each state.

        ``stays`` is the mean time of one visit; inflow to a state where that is 0 is dropped.
        """
        spent = np.zeros(len(pending))
        for first, _, states in self._runs + self._runs[-2::-1] if both_ways else self._runs:
            time = pending[states] * stays[states]
            pending[states] = 0.0
            spent[states] += time
            push(self._rows, first, time, pending)
        return spent

    def gather(self, values: Floats, stays: Floats, source: Floats | None = None) -> None:
        """Sweep ``values = stays * (source + rates @ values)`` down the levels and up again."""
        for first, count, states in self._runs[:0:-1] + self._runs:
            total = np.zeros(count) if source is None else source[states].copy()
            pull(self._rows, first, values, total)
            values[states] = total * stays[states]


def _run_starts(levels: Ints) -> Ints:
    return np.append(0, np.flatnonzero(levels[1:] != levels[:-1]) + 1)


class Series:
    """Solves for a chain that stops on reaching the hub, in at most ``limit`` sweeps."""

    method = "Gauss-Seidel by levels with a bounded remainder"

    def __init__(self, rates: Sparse, totals: Floats, levels: Ints, limit: int) -> None:
        self._sweeper = Sweeper(rates, levels)
        self._levels = levels
        self._totals = totals
        self._limit = limit
        self._prompt_returns: dict[int, bool] = {}

    def solve(
        self, hub: int, source: Floats, tolerance: float, *, backward: bool, cycle: bool = False
    ) -> tuple[Floats, float]:
        """Return the solution and its relative error, which is infinite if nothing is proven.

        For a ``cycle`` from the hub, give up early if another state proves much busier.
        """
        values, error = self._summed(hub, source, tolerance, backward, cycle)
        flows = values if backward else values * self._totals
        faint = np.count_nonzero(flows < _FAINT) > 1  # the hub's own entry is 0
        if faint and error < math.inf and not self._returns_promptly(hub):
            return values, math.inf
        return values, error

    def _returns_promptly(self, hub: int) -> bool:
        """Tell whether flow lost to underflow is harmless: no state has a long holding time."""
        if hub not in self._prompt_returns:
            times, error = self._summed(hub, np.ones(len(self._totals)), 0.5, True, False)
            longest = float(times.max()) * float(self._totals.max())
            self._prompt_returns[hub] = error < 0.9 and longest < 1e30
        return self._prompt_returns[hub]

    def _summed(
        self, hub: int, source: Floats, tolerance: float, backward: bool, cycle: bool
    ) -> tuple[Floats, float]:
        stays = np.divide(1.0, self._totals, out=np.zeros(len(source)), where=self._totals > 0)
        stays[hub] = 0.0
        terms = self._gathered(source, stays) if backward else self._spread(source, stays, hub)
        total = np.zeros(len(source))
        error = reviewed = math.inf
        depth = self._sweeper.depth
        for sweep, (term, old, new) in enumerate(terms, start=1):
            total += term
            least, greatest = ratio_range(new, old)
            if greatest == 0:
                return total, 0.0 if sweep == 1 else 2 * EPSILON * (depth + 2 * sweep)
            ratio, settled = min(float(new.sum() / old.sum()), 1 - EPSILON), False
            tail = ratio / (1 - ratio)
            error = math.inf
            if greatest < 1:
                share = float((term / (total + NEGLIGIBLE)).max())
                low, high = least / (1 - least), greatest / (1 - greatest)
                weight = share / (1 + low * share)
                tail, gap = (low + high) / 2, weight * (high - low) / 2
                # Rounding in a ratio near 1 is magnified in the tail.
                rounding = 2 * EPSILON * (depth + 2 * sweep + (4 + depth) * weight * high * high)
                error, settled = gap + rounding, gap <= max(tolerance - rounding, rounding / 2)
            if settled or sweep >= self._limit:
                break
            if sweep % _REVIEW == 0:
                report_progress("sweeping the levels", sweep)
                if cycle and ((total + tail * term) * self._totals).max() > BUSIER * source.sum():
                    break
                if sweep >= 3 * _REVIEW + depth and self._too_slow(error, reviewed, tolerance):
                    break
                reviewed = error
        return total + tail * term, error

    def _too_slow(self, error: float, earlier: float, tolerance: float) -> bool:
        if not error < earlier:
            return True
        return bool(error * (error / earlier) ** (self._limit / _REVIEW) > tolerance)

    def _spread(
        self, source: Floats, stays: Floats, hub: int
    ) -> Iterator[tuple[Floats, Floats, Floats]]:
        # From the lowest level, the likeliest path to any state runs upwards only.
        both_ways = bool(self._levels[hub] > self._levels.min())
        pending = source.copy()
        pending[hub] = 0.0
        while True:
            old = pending.copy()
            spent = self._sweeper.spread(pending, stays, both_ways=both_ways)
            pending[hub] = 0.0
            yield spent, old, pending

    def _gathered(self, source: Floats, stays: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        term = np.zeros(len(source))
        self._sweeper.gather(term, stays, source)
        while True:
            old = term.copy()
            self._sweeper.gather(term, stays)
            yield old, old, term
