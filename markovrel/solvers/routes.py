"""Chooses among elimination, sweeps and aggregation for one linear problem.

The iterative routes cut the chain at a much-visited *hub*. Between two visits to the hub little
time passes, so the equations are well conditioned however rare the exits are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError, ModelError
from markovrel.solvers.elimination import elimination_seconds, plan_elimination
from markovrel.solvers.matrices import FULL_PRECISION_STATES, row_sums, times_rates, unit_vector
from markovrel.solvers.multilevel import Multilevel
from markovrel.solvers.results import Solved
from markovrel.solvers.structure import distance_levels
from markovrel.solvers.sweeps import BUSIER, Series

ELIMINATION = "subtraction-free elimination (GTH)"

_ALWAYS_ELIMINATE = 200  # states
_FULL_PRECISION = 4e-13
_MOST_SWEEPS = 400
_QUICK_SECONDS, _MOST_SECONDS = 1.5, 120.0
_MOST_MEMORY = 1.5e9
_WORST_ERROR = 1e-3  # beyond this an answer is withheld


class _Method(Protocol):
    method: str

    def solve(
        self, hub: int, source: Floats, tolerance: float, *, backward: bool, cycle: bool = False
    ) -> tuple[Floats, float]: ...


@dataclass(frozen=True)
class Renewal:
    """The time in each state between two visits to the hub, per unit of time in the hub."""

    hub: int
    times: Floats
    error: float
    _method: _Method
    _tolerance: float

    def until_hub(self, source: Floats, *, backward: bool) -> tuple[Floats, float]:
        """Solve for the chain stopped at the hub; return the values and their relative error."""
        scale = float(source.max())
        if scale == 0:
            return source, 0.0
        values, error = self._method.solve(
            self.hub, source / scale, self._tolerance, backward=backward
        )
        return values * scale, error


def checked_levels(levels: Ints | None, size: int) -> Ints | None:
    """Return the levels as an array with one entry for each state."""
    if levels is not None and np.shape(levels) != (size,):
        raise ModelError(f"the levels have shape {np.shape(levels)}, but there are {size} states")
    return None if levels is None else np.asarray(levels)


def solve_linear(
    rates: Sparse,
    exits: Floats,
    levels: Ints | None,
    rtol: float,
    *,
    hub: int,
    eliminate: Callable[[Ints], Floats],
    renew: Callable[[Renewal], tuple[Floats, float]],
) -> Solved:
    """Solve by ``eliminate(order)`` or by ``renew(cycle)``, whichever meets ``rtol`` sooner."""
    size = len(exits)
    best = Solved(exits, math.inf, "", proven=False)
    if size <= _ALWAYS_ELIMINATE:
        return Solved(eliminate(plan_elimination(rates, levels).order), 0.0, ELIMINATION, True)
    if size <= FULL_PRECISION_STATES:
        rtol = _FULL_PRECISION
    if levels is None:
        small = size <= FULL_PRECISION_STATES
        levels = np.arange(size) * 16 // size if small else distance_levels(rates)
    totals = row_sums(rates) + exits

    def attempt(method: _Method) -> Solved:
        nonlocal hub
        cycle = _renewal(method, rates, totals, hub, rtol / 4)
        hub = cycle.hub
        if cycle.error > _WORST_ERROR:
            return best
        values, error = renew(cycle)
        error *= 1 + 2 * error  # products of errors
        return Solved(values, error, method.method, True) if error < best.error else best

    if (limit := _sweeps_worth_trying(rates, levels)) >= 2:
        best = attempt(Series(rates, totals, levels, limit))
    if best.error <= rtol or (best.error <= 10 * _FULL_PRECISION and size > FULL_PRECISION_STATES):
        return best
    plan = plan_elimination(rates, levels)
    fits = plan.memory <= _MOST_MEMORY
    if size > FULL_PRECISION_STATES and not (fits and plan.seconds <= _QUICK_SECONDS + 2e-5 * size):
        best = attempt(Multilevel(rates, exits, levels))
        if best.error <= max(rtol, 1e-10):
            return best
        if not (fits and plan.seconds <= _MOST_SECONDS):
            if best.error <= _WORST_ERROR:
                return best
            raise LimitError(
                f"the equations of this chain of {size:,} states converge too slowly to prove an "
                "answer, and it is too large for elimination. Its rates probably lie on very "
                "different time scales: merge the fastest moves, or reduce the number of states."
            )
    return Solved(eliminate(plan.order), 0.0, ELIMINATION, True)


def _sweeps_worth_trying(rates: Sparse, levels: Ints) -> int:
    """Return how many sweeps would take half as long as elimination."""
    widths = np.bincount(levels - levels.min())
    sweep = 5e-5 + 5e-6 * np.count_nonzero(widths) + 1.5e-9 * rates.nnz + 1e-8 * len(levels)
    fronts = np.repeat(1.5 * widths, widths)
    return int(min(elimination_seconds(fronts) / (2 * sweep), _MOST_SWEEPS))


def _renewal(method: _Method, rates: Sparse, totals: Floats, hub: int, tolerance: float) -> Renewal:
    for retries in (3, 2, 1, 0):
        if totals[hub] == 0:
            return Renewal(hub, unit_vector(len(totals), hub), 0.0, method, tolerance)
        first_moves = times_rates(unit_vector(len(totals), hub), rates) / totals[hub]
        times, error = method.solve(hub, first_moves, tolerance, backward=False, cycle=retries > 0)
        visits = times * totals
        if error <= tolerance or not retries or visits.max() <= BUSIER * first_moves.sum():
            break
        hub = int(visits.argmax())
    times *= totals[hub]
    times[hub] = 1.0
    return Renewal(hub, times, error, method, tolerance)
