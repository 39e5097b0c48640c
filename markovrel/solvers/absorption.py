"""Expected times and rewards until absorption, that is, until a chain takes an exit."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.solvers.elimination import Elimination, TrappedError
from markovrel.solvers.linear import HubCycle, Router
from markovrel.solvers.matrices import (
    NEGLIGIBLE,
    checked_levels,
    checked_rates,
    checked_rtol,
    checked_start,
    checked_values,
    rates_times,
    unit_vector,
)
from markovrel.solvers.results import Solved
from markovrel.solvers.structure import closed_classes, leading_to, reached_from, restricted

__all__ = ["Leaving", "Solved", "expected_rewards", "sojourn_times"]

_BY_STRUCTURE = "the structure of the chain"


def sojourn_times(
    rates: Sparse,
    exits: Floats,
    *,
    start: Floats | None = None,
    levels: Ints | None = None,
    rtol: float = 1e-10,
) -> Solved:
    """Return the expected time in each state before the chain is left, at rate ``exits``.

    ``start`` is any non-negative vector; by default the chain starts in state 0. The time is
    infinite in the states of a closed class that is reached and has no exit.

    Examples
    --------
    >>> pair = np.array([[0.0, 2e-3], [0.1, 0.0]])
    >>> round(sojourn_times(pair, np.array([0.0, 1e-3])).values.sum())  # the MTTF
    51500
    """
    rates = checked_rates(rates)
    size = rates.shape[0]
    exits, start = checked_values(exits, size, "exit rates"), checked_start(start, size)
    levels, rtol = checked_levels(levels, size), checked_rtol(rtol)
    if leading_to(rates, exits > 0).all():
        return Leaving(rates, exits, levels, rtol, hub=int(start.argmax())).times(start)
    reached = reached_from(rates, start > 0)
    trapped = _traps(rates, exits) >= 0
    values = np.where(reached & trapped, np.inf, 0.0)
    kept = reached & ~trapped
    if not kept.any():
        return Solved(values, 0.0, _BY_STRUCTURE, True)
    solved = _among(kept, rates, exits, levels, rtol).times(start[kept])
    values[kept] = solved.values
    return replace(solved, values=values)


def expected_rewards(
    rates: Sparse,
    exits: Floats,
    rewards: Floats,
    *,
    levels: Ints | None = None,
    rtol: float = 1e-10,
) -> Solved:
    """Return the reward gathered from each state until the chain is left, at rate ``exits``.

    ``rewards`` accrue per hour in each state. The total is infinite from the states that lead to a
    closed class with a reward and no exit.
    """
    rates = checked_rates(rates)
    size = rates.shape[0]
    exits = checked_values(exits, size, "exit rates")
    rewards = checked_values(rewards, size, "rewards")
    levels, rtol = checked_levels(levels, size), checked_rtol(rtol)
    if leading_to(rates, exits > 0).all():
        return Leaving(rates, exits, levels, rtol).rewards(rewards)
    trapped = _traps(rates, exits) >= 0
    endless = leading_to(rates, trapped & (rewards > 0))
    values = np.where(endless, np.inf, 0.0)
    kept = ~(endless | trapped)
    if not kept.any():
        return Solved(values, 0.0, _BY_STRUCTURE, True)
    solved = _among(kept, rates, exits, levels, rtol).rewards(rewards[kept])
    values[kept] = solved.values
    return replace(solved, values=values)


def _traps(rates: Sparse, exits: Floats) -> Ints:
    """Number the closed classes that have no exit; other states get -1."""
    classes = closed_classes(rates)
    return np.where(np.isin(classes, classes[exits > 0]), -1, classes)


class Leaving:
    """A chain in which every state leads to an exit. The work for one solve serves the next."""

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
        self._rates, self._exits = rates, exits
        self._router = Router(rates, exits, levels, rtol, hub=hub, solves=solves)
        self._factors: Elimination | None = None

    def times(self, start: Floats) -> Solved:
        """Return the expected time in each state."""
        return self._solve(start, self._renewed_times, backward=False)

    def rewards(self, rewards: Floats) -> Solved:
        """Return the expected reward from each state."""
        return self._solve(rewards, self._renewed_rewards, backward=True)

    def _solve(
        self,
        source: Floats,
        renew: Callable[[HubCycle, Floats], tuple[Floats, float]],
        *,
        backward: bool,
    ) -> Solved:
        if not source.any():
            return Solved(np.zeros(len(source)), 0.0, _BY_STRUCTURE, True)
        scale = math.ldexp(0.5, math.frexp(source.max())[1])  # a power of two divides exactly
        source = source / scale
        with np.errstate(over="ignore", invalid="ignore"):
            solved = self._router.solve(
                lambda order: self._eliminated(order, source, backward),
                lambda cycle: renew(cycle, source),
            )
            return replace(solved, values=_in_range(solved.values * scale))

    def _eliminated(self, order: Ints, source: Floats, backward: bool) -> Floats:
        try:
            factors = self._factors or Elimination(self._rates, self._exits, order)
        except TrappedError:
            raise _too_long() from None
        values = factors.backward(source) if backward else factors.forward(source)
        if not (self._factors or factors.survives_underflow(values, backward=backward)):
            raise _too_long()
        self._factors = factors
        return values

    def _renewed_times(self, cycle: HubCycle, start: Floats) -> tuple[Floats, float]:
        elsewhere = start.copy()
        elsewhere[cycle.hub] = 0.0
        before, error = cycle.until_hub(elsewhere, backward=False)
        arrivals = start[cycle.hub] + (before * self._into(cycle.hub)).sum()
        return before + cycle.times * (
            arrivals / self._absorption_rate(cycle)
        ), error + 2 * cycle.error

    def _renewed_rewards(self, cycle: HubCycle, rewards: Floats) -> tuple[Floats, float]:
        from_hub = (cycle.times * rewards).sum() / self._absorption_rate(cycle)
        source = rewards + from_hub * self._into(cycle.hub)
        source[cycle.hub] = 0.0
        values, error = cycle.until_hub(_in_range(source), backward=True)
        values[cycle.hub] = from_hub
        return values, error + 2 * cycle.error

    def _into(self, state: int) -> Floats:
        return rates_times(self._rates, unit_vector(len(self._exits), state))

    def _absorption_rate(self, cycle: HubCycle) -> float:
        """Return the rate of absorption, per unit of time in the hub."""
        rate = float((cycle.times * self._exits).sum())
        if rate < 1e20 * NEGLIGIBLE:
            raise _too_long()
        return rate


def _among(kept: Bools, rates: Sparse, exits: Floats, levels: Ints | None, rtol: float) -> Leaving:
    """Return the chain on the kept states; a move to any other is one more exit."""
    inner, leaks = restricted(rates, kept)
    return Leaving(inner, exits[kept] + leaks, None if levels is None else levels[kept], rtol)


def _in_range(values: Floats) -> Floats:
    if not values.max() < 1e300:
        raise _too_long()
    return values


def _too_long() -> LimitError:
    return LimitError(
        "From some states the expected time is finite but longer than 1e250 h, too near the end of "
        "the range of floating-point numbers to compute. For any practical purpose it never ends."
    )
