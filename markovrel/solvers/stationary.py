"""The long-run distribution of a chain."""

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.elimination import Elimination, TrappedError
from markovrel.solvers.linear import HubCycle, Router
from markovrel.solvers.matrices import (
    checked_levels,
    checked_rates,
    checked_rtol,
    times_rates,
    unit_vector,
)
from markovrel.solvers.results import Solved
from markovrel.solvers.structure import closed_classes, leading_to, reached_from, restricted

__all__ = ["Solved", "long_run"]


def long_run(
    rates: Sparse, *, levels: Ints | None = None, irreducible: bool = False, rtol: float = 1e-10
) -> Solved:
    """Return the limiting distribution of the chain that starts in state 0.

    Each closed class is weighted by its chance of being reached; other states get exactly 0.

    Parameters
    ----------
    rates
        Sparse rates from row to column, with an empty diagonal.
    levels
        The number of failed components in each state. It affects speed only.
    irreducible
        Promises that every state leads back to state 0, which saves checking it.

    Examples
    --------
    >>> long_run(np.array([[0.0, 1.0], [3.0, 0.0]])).values
    array([0.75, 0.25])
    """
    rates = checked_rates(rates)
    size = rates.shape[0]
    levels, rtol = checked_levels(levels, size), checked_rtol(rtol)
    if irreducible or leading_to(rates, np.arange(size) == 0).all():
        return _recurrent(rates, levels, rtol)
    return _reducible(rates, levels, rtol)


def _recurrent(rates: Sparse, levels: Ints | None, rtol: float) -> Solved:
    def renew(cycle: HubCycle) -> tuple[Floats, float]:
        return cycle.times / cycle.times.sum(), 2 * cycle.error

    router = Router(rates, np.zeros(rates.shape[0]), levels, rtol)
    return router.solve(lambda order: _eliminated(rates, order), renew)


def _eliminated(rates: Sparse, order: Ints) -> Floats:
    """Add an exit from one state and start there: sojourn times are then proportional."""
    root = 0
    for _ in range(4):
        marker = unit_vector(len(order), root)
        try:
            factors = Elimination(rates, marker, np.append(order[order != root], root))
        except TrappedError as trap:
            root = trap.state  # it outweighs the root by more than the float range
            continue
        mantissas, exponents = factors.forward_scaled(marker)
        weights = np.ldexp(mantissas, exponents - exponents[mantissas > 0].max())
        if factors.survives_underflow(weights, backward=False):
            return weights / weights.sum()  # type: ignore[no-any-return]
        if weights[root] == weights.max():
            break
        root = int(weights.argmax())
    raise LimitError(
        "The chain passes between some of its states less than once in 1e280 h, so their long-run "
        "shares cannot be computed. Ask for the measures at a given time instead."
    )


def _reducible(rates: Sparse, levels: Ints | None, rtol: float) -> Solved:
    size = rates.shape[0]
    reached = reached_from(rates, np.arange(size) == 0)
    classes = closed_classes(rates)
    recurrent = np.flatnonzero(reached & (classes >= 0))
    _, members, counts = np.unique(classes[recurrent], return_inverse=True, return_counts=True)
    chances, parts, entry_error = np.ones(1), [], 0.0
    if len(counts) > 1:
        passing = reached & (classes < 0)
        inner, leaks = restricted(rates, passing)
        inner_levels = None if levels is None else levels[passing]
        entry = sojourn_times(inner, leaks, levels=inner_levels, rtol=rtol / 3)
        times = np.zeros(size)
        times[passing] = entry.values
        chances = np.bincount(members, times_rates(times, rates)[recurrent]).astype(np.float64)
        parts, entry_error = [entry], entry.error
    values = np.zeros(size)
    values[recurrent] = chances[members]
    by_class, ends = recurrent[np.argsort(members, kind="stable")], np.cumsum(counts)
    class_error = 0.0
    blocks = rates[by_class][:, by_class]
    for count, end in zip(counts[counts > 1], ends[counts > 1], strict=True):
        span = slice(end - count, end)
        states = by_class[span]
        part = _recurrent(blocks[span, span], None if levels is None else levels[states], rtol / 3)
        values[states] *= part.values
        class_error = max(class_error, part.error)
        parts.append(part)
    method = "; ".join(dict.fromkeys(part.method for part in parts)) or "one absorbing state"
    error = entry_error + class_error + entry_error * class_error
    return Solved(values, error, method, all(part.proven for part in parts))
