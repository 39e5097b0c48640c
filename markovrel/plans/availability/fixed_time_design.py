"""Chooses the length and limit of a fixed-time availability test.

Lengths here are in mean up times of the acceptable item.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from markovrel.errors import LimitError, ModelError
from markovrel.options import one_of
from markovrel.plans.availability.fixed_time import (
    MOST_FAILURES,
    FixedTimePlan,
    down_time_law,
    extreme_chance,
)
from markovrel.plans.base import odds
from markovrel.plans.search import INSIDE, least_passing

_NORMAL_FROM = 15  # clause 6.2 is for tests longer than this
_SHORT_OUTAGES = 0.05  # clause 6.3 is for down time per up time below this


def design_fixed_time(terms: dict[str, Any], clause: str | None) -> FixedTimePlan:
    """Return the shortest plan that holds both risks, or else the standard's."""
    if terms["mtbf"] is None:
        raise ModelError(
            "a fixed-time plan needs the acceptable item's MTBF to set its length. Give mtbf, "
            "or take a fixed-failures or sequential plan."
        )
    levels = [terms[key] for key in ("acceptable", "rejectable", "alpha", "beta", "shape")]
    notes: tuple[str, ...] = ()
    if terms["standard"]:
        length, limit, clause, notes = _standard(levels, clause)
    else:
        length, limit = _shortest(*levels)
    duration = length * terms["mtbf"]
    return FixedTimePlan(**terms, duration=duration, limit=limit, clause=clause, notes=notes)


def least_limit(length: float, u0: float, alpha: float, shape: float) -> float:
    """Return the lowest limit on down time over total time that holds the supplier's risk."""

    def excess(limit: float) -> float:
        beyond = down_time_law(length * limit / odds(u0), length * (1 - limit), shape)[1]
        return beyond - alpha * INSIDE

    # So short a test may mostly see no failure; it then allows almost no down time.
    return least_passing(excess, u0, least=u0 * 1e-100, most=1.0) or 1.0


def worst_beta(length: float, limit: float, u0: float, u1: float, shape: float) -> float:
    """Return the customer's risk, whichever way the item is bad."""
    allowed = length * limit / odds(u0)
    return extreme_chance(allowed, length * (1 - limit), shape, odds(u1) / odds(u0))


def _shortest(u0: float, u1: float, alpha: float, beta: float, shape: float) -> tuple[float, float]:
    def excess(length: float) -> float:
        limit = least_limit(length, u0, alpha, shape)
        return worst_beta(length, limit, u0, u1, shape) - beta * INSIDE

    length = _least_length(excess, _normal(u0, u1, alpha, beta, shape)[0])
    if shape > max(10, length):
        # With near-equal outages the risk is not monotone in time, so a shorter test may hold it.
        trials = np.linspace(length - min(length / 2, 3 + 2 * math.sqrt(length)), length, 200)
        first = next(at for at, trial in enumerate(trials) if excess(trial) <= 0)
        low, high = float(trials[max(first - 1, 0)]), float(trials[first])
        length = least_passing(excess, high, least=low, most=high) or length
    return length, least_limit(length, u0, alpha, shape)


def _standard(levels: list[float], clause: str | None) -> tuple[float, float, str, tuple[str, ...]]:
    length, limit = _normal(*levels)
    long_enough, short_outages = length > _NORMAL_FROM, odds(levels[0]) < _SHORT_OUTAGES
    if clause is None:
        clause = "6.3" if short_outages and not long_enough else "6.2"
    if one_of(clause, ("6.2", "6.3"), "clause", any_case=False) == "6.3":
        length, limit = _compound_poisson(*levels)
        scope = "" if short_outages else "outages shorter than 5% of the up times"
    else:
        scope = "" if long_enough else f"tests longer than {_NORMAL_FROM} mean up times"
    if length > MOST_FAILURES:
        raise _too_long()
    if limit >= 1:
        raise ModelError(f"clause {clause} gives no limit below 1 here. Take the default plan.")
    note = f"The standard meant clause {clause} for {scope}, which is not the case here."
    return length, limit, clause, (note,) if scope else ()


def _normal(u0: float, u1: float, alpha: float, beta: float, shape: float) -> tuple[float, float]:
    """Clause 6.2: a normal approximation, for an item that is bad by its failure rate alone."""
    ratio = u1 / u0
    a = -float(ndtri(alpha)) * (1 - u0)
    b = -float(ndtri(beta)) * math.sqrt(ratio) * (1 - u1)
    length = (1 + 1 / shape) * ((a + b) / (ratio - 1)) ** 2 / (1 - u0)
    return length, u0 * (a * ratio + b) / (a + b)


def _compound_poisson(
    u0: float, u1: float, alpha: float, beta: float, shape: float
) -> tuple[float, float]:
    """Clause 6.3: outages are short, and the item is bad by rate and repair in equal parts."""
    root = math.sqrt(u1 / u0)

    def allowed(length: float) -> float:
        found = least_passing(
            lambda x: down_time_law(x, length, shape)[1] - alpha, length, least=1e-100, most=1e100
        )
        return found or 0.0

    def excess(length: float) -> float:
        return down_time_law(allowed(length) / root, length * root, shape)[0] - beta

    length = _least_length(excess, _normal(u0, u1, alpha, beta, shape)[0])
    return length, u0 * allowed(length) / length


def _least_length(excess: Callable[[float], float], guess: float) -> float:
    length = least_passing(excess, max(guess, 1.0), least=1e-100, most=MOST_FAILURES)
    if length is None:
        raise _too_long()
    return length


def _too_long() -> LimitError:
    return LimitError(
        f"This test would last over {MOST_FAILURES:,} mean up times. Set the two levels further "
        "apart, or allow higher risks."
    )
