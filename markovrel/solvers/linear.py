"""Chooses among elimination, sweeps and aggregation for the linear equations of one chain.

The iterative routes cut the chain at a much-visited *hub*. Between two visits to the hub little
time passes, so the equations are well conditioned however rare the exits are.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.solvers.elimination import EliminationOrder, elimination_seconds, plan_elimination
from markovrel.solvers.gauss_seidel import BUSIER, Series
from markovrel.solvers.matrices import (
    FINEST,
    FULL_PRECISION,
    FULL_PRECISION_STATES,
    MOST_MEMORY,
    MOST_SECONDS,
    row_sums,
    times_rates,
    unit_vector,
)
from markovrel.solvers.multilevel import Multilevel
from markovrel.solvers.results import Solved
from markovrel.solvers.structure import distance_levels

ELIMINATION = "subtraction-free elimination (GTH)"

_ALWAYS_ELIMINATE = 200  # states
_MOST_SWEEPS = 400
_QUICK_SECONDS = 0.2


class _Method(Protocol):
    method: str

    def solve(
        self, hub: int, source: Floats, tolerance: float, *, backward: bool, cycle: bool = False
    ) -> tuple[Floats, float]: ...


@dataclass(frozen=True)
class HubCycle:
    """The time in each state between two visits to the hub, per unit of time in the hub."""

    hub: int
    times: Floats
    error: float
    solver: _Method
    tolerance: float

    def until_hub(self, source: Floats, *, backward: bool) -> tuple[Floats, float]:
        """Solve for the chain stopped at the hub; return the values and their relative error."""
        scale = float(source.max())
        if scale == 0:
            return source, 0.0
        values, error = self.solver.solve(
            self.hub, source / scale, self.tolerance, backward=backward
        )
        return values * scale, error


class Router:
    """Tries the routes from the cheapest on, and keeps the first that works for later solves.

    ``solves`` says how many are expected, which may make elimination worth its cost.
    """

    def __init__(
        self,
        rates: Sparse,
        exits: Floats,
        levels: Ints | None,
        rtol: float,
        *,
        hub: int = 0,
        solves: int = 1,
    ) -> None:
        self._rates, self._exits, self._levels = rates, exits, levels
        self._hub, self._solves = hub, solves
        self._small = len(exits) <= FULL_PRECISION_STATES
        self._aim = FULL_PRECISION if self._small else max(rtol, FULL_PRECISION)
        self._allowed = FULL_PRECISION if self._small else max(rtol, FINEST)
        self._methods = self._iterative_methods()
        self._cycle: HubCycle | None = None
        self._least_error = math.inf

    def solve(
        self,
        eliminate: Callable[[Ints], Floats],
        renew: Callable[[HubCycle], tuple[Floats, float]],
    ) -> Solved:
        """Solve by ``renew(cycle)``, or failing that by ``eliminate(order)``."""
        while cycle := self._cycle or self._next_cycle():
            values, error = renew(cycle) if cycle.error <= self._allowed else (None, cycle.error)
            error *= 1 + 2 * error  # products of errors
            if values is not None and error <= self._allowed:
                self._cycle = cycle
                return Solved(values, error, cycle.solver.method, True)
            self._cycle, self._least_error = None, min(self._least_error, error)
        if not (self._small or self._can_eliminate_within(MOST_SECONDS)):
            raise self._out_of_reach()
        return Solved(eliminate(self._plan.order), 0.0, ELIMINATION, True)

    @cached_property
    def _plan(self) -> EliminationOrder:
        return plan_elimination(self._rates, self._levels)

    def _can_eliminate_within(self, seconds: float) -> bool:
        return self._plan.memory <= MOST_MEMORY and self._plan.seconds <= seconds

    def _iterative_methods(self) -> Iterator[_Method]:
        rates, size = self._rates, len(self._exits)
        if size <= _ALWAYS_ELIMINATE:
            return
        if self._levels is None:
            self._levels = np.arange(size) * 16 // size if self._small else distance_levels(rates)
        levels = self._levels
        if (limit := _sweeps_worth_trying(rates, levels, self._solves)) >= 2:
            yield Series(rates, self._totals, levels, limit)
        quick = _QUICK_SECONDS + (2e-5 + 2e-6 * self._solves) * size
        if self._small or self._can_eliminate_within(min(quick, MOST_SECONDS)):
            return
        # Where a recovery takes several steps, such as a delivery and then a repair, many moves
        # stay within a level. Counting the steps back to the start lets a sweep follow them.
        if limit >= 2:
            steps_back = distance_levels(rates.T.tocsr())
            if int(steps_back.max()) > 1.5 * int(levels.max()):
                yield Series(rates, self._totals, steps_back, limit)
        # A sweep takes the levels one by one, so levels that mean nothing would slow it.
        distances = distance_levels(rates)
        too_deep = int(levels.max()) > 4 * int(distances.max())
        yield Multilevel(rates, self._exits, distances if too_deep else levels)

    @cached_property
    def _totals(self) -> Floats:
        return row_sums(self._rates) + self._exits

    def _next_cycle(self) -> HubCycle | None:
        """Follow the chain from the hub until it is back, moving the hub to a busier state."""
        method = next(self._methods, None)
        if method is None:
            return None
        totals, hub, tolerance = self._totals, self._hub, self._aim / 4
        for retries in (3, 2, 1, 0):
            at_hub = unit_vector(len(totals), hub)
            if totals[hub] == 0:
                return HubCycle(hub, at_hub, 0.0, method, tolerance)
            moves = times_rates(at_hub, self._rates) / totals[hub]
            times, error = method.solve(hub, moves, tolerance, backward=False, cycle=retries > 0)
            visits = times * totals
            if error <= tolerance or not retries or visits.max() <= BUSIER * moves.sum():
                break
            hub = self._hub = int(visits.argmax())
        times *= totals[hub]
        times[hub] = 1.0
        return HubCycle(hub, times, error, method, tolerance)

    def _out_of_reach(self) -> LimitError:
        chain = f"the equations of this chain of {len(self._exits):,} states"
        if self._least_error < 1e-3:
            return LimitError(
                f"{chain} can be solved only to a relative error of about {self._least_error:.0e}, "
                f"not {self._allowed:.0e}. Raise rtol, or reduce the number of states."
            )
        return LimitError(
            f"{chain} converge too slowly to prove an answer, and it is too large for elimination. "
            "Its rates probably lie on very different time scales: merge the fastest moves, or "
            "reduce the number of states."
        )


def _sweeps_worth_trying(rates: Sparse, levels: Ints, solves: int) -> int:
    """Return how many sweeps for each solve would take half as long as elimination."""
    widths = np.bincount(levels)
    sweep = 5e-5 + 5e-6 * np.count_nonzero(widths) + 1.5e-9 * rates.nnz + 1e-8 * len(levels)
    fronts = np.repeat(1.5 * widths, widths)
    return int(min(elimination_seconds(fronts) / (2 * sweep * solves), _MOST_SWEEPS))
