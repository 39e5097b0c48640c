"""Expected times and rewards until a chain is left."""

from dataclasses import replace

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.solvers.elimination import Elimination, TrappedError
from markovrel.solvers.matrices import (
    NEGLIGIBLE,
    checked_rates,
    checked_start,
    checked_values,
    rates_times,
    times_rates,
    unit_vector,
)
from markovrel.solvers.results import Solved
from markovrel.solvers.routes import Renewal, checked_levels, solve_linear
from markovrel.solvers.structure import closed_classes, leading_to, reached_from, restricted

__all__ = ["Solved", "expected_rewards", "sojourn_times"]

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
    levels = checked_levels(levels, size)
    if leading_to(rates, exits > 0).all():
        return _forward(rates, exits, start, levels, rtol)
    reached = reached_from(rates, start > 0)
    trapped = _traps(rates, exits) >= 0
    values = np.where(reached & trapped, np.inf, 0.0)
    kept = reached & ~trapped
    if not kept.any():
        return Solved(values, 0.0, _BY_STRUCTURE, True)
    inner, leaks = restricted(rates, kept)
    inner_levels = None if levels is None else levels[kept]
    solved = _forward(inner, exits[kept] + leaks, start[kept], inner_levels, rtol)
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
    levels = checked_levels(levels, size)
    if leading_to(rates, exits > 0).all():
        return _backward(rates, exits, rewards, levels, rtol)
    trapped = _traps(rates, exits) >= 0
    endless = leading_to(rates, trapped & (rewards > 0))
    values = np.where(endless, np.inf, 0.0)
    kept = ~(endless | trapped)
    if not kept.any():
        return Solved(values, 0.0, _BY_STRUCTURE, True)
    inner, leaks = restricted(rates, kept)
    inner_levels = None if levels is None else levels[kept]
    solved = _backward(inner, exits[kept] + leaks, rewards[kept], inner_levels, rtol)
    values[kept] = solved.values
    return replace(solved, values=values)


def _traps(rates: Sparse, exits: Floats) -> Ints:
    """Number the closed classes that have no exit; other states get -1."""
    classes = closed_classes(rates)
    return np.where(np.isin(classes, classes[exits > 0]), -1, classes)


def _forward(
    rates: Sparse, exits: Floats, start: Floats, levels: Ints | None, rtol: float
) -> Solved:
    if not start.any():
        return Solved(np.zeros(len(start)), 0.0, _BY_STRUCTURE, True)

    def eliminate(order: Ints) -> Floats:
        factors = _factors(rates, exits, order)
        with np.errstate(over="ignore"):
            return _in_range(np.ldexp(*factors.forward_scaled(start)))

    def renew(cycle: Renewal) -> tuple[Floats, float]:
        elsewhere = start.copy()
        elsewhere[cycle.hub] = 0.0
        before, error = cycle.until_hub(elsewhere, backward=False)
        arrivals = start[cycle.hub] + times_rates(before, rates)[cycle.hub]
        with np.errstate(over="ignore", invalid="ignore"):
            values = before + cycle.times * (arrivals / _leaving(cycle, exits))
        return _in_range(values), error + 2 * cycle.error

    hub = int(start.argmax())
    return solve_linear(rates, exits, levels, rtol, hub=hub, eliminate=eliminate, renew=renew)


def _backward(
    rates: Sparse, exits: Floats, rewards: Floats, levels: Ints | None, rtol: float
) -> Solved:
    if not rewards.any():
        return Solved(np.zeros(len(rewards)), 0.0, _BY_STRUCTURE, True)

    def eliminate(order: Ints) -> Floats:
        factors = _factors(rates, exits, order)
        with np.errstate(over="ignore", invalid="ignore"):
            return _in_range(factors.backward(rewards))

    def renew(cycle: Renewal) -> tuple[Floats, float]:
        from_hub = float(cycle.times @ rewards) / _leaving(cycle, exits)
        with np.errstate(over="ignore", invalid="ignore"):
            source = rewards + from_hub * rates_times(rates, unit_vector(len(exits), cycle.hub))
        source[cycle.hub] = 0.0
        values, error = cycle.until_hub(_in_range(source), backward=True)
        values[cycle.hub] = from_hub
        return _in_range(values), error + 2 * cycle.error

    return solve_linear(rates, exits, levels, rtol, hub=0, eliminate=eliminate, renew=renew)


def _leaving(cycle: Renewal, exits: Floats) -> float:
    """Return the rate of leaving for good, per unit of time in the hub."""
    rate = float(cycle.times @ exits)
    if rate < 1e20 * NEGLIGIBLE:
        raise _too_long()
    return rate


def _factors(rates: Sparse, exits: Floats, order: Ints) -> Elimination:
    try:
        return Elimination(rates, exits, order)
    except TrappedError:
        raise _too_long() from None


def _in_range(values: Floats) -> Floats:
    if not values.max() < 1e300:
        raise _too_long()
    return values


def _too_long() -> LimitError:
    return LimitError(
        "the expected time is finite but longer than 1e250 h, too near the end of the range of "
        "floating-point numbers to compute. For any practical purpose it never ends."
    )
