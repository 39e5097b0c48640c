"""The gamma-percent life: the time at which R(t) has fallen to a given level."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.route import ReliabilityRoute

_HORIZON = 1e250


def life(route: ReliabilityRoute, reliability: float) -> Answer:
    """Return the ``time`` at which each of the route's bounds on R(t) reaches ``reliability``."""
    from markovrel.routes.chains.whole import WholeReliability

    # A large chain cannot be followed as far as the horizon.
    if isinstance(route, WholeReliability) and (endless := route.endless_life(reliability)):
        return endless

    @cache
    def ask(time: float) -> Answer:
        return route.at(np.array([time]))

    def worn(time: float, *, worst: bool) -> float:
        """How far past the level the bound is, on the side that has the digits."""
        up, down = ask(time)["up"], ask(time)["down"]
        if reliability > 0.5:
            return float((down.upper if worst else down.lower)[0]) / (1 - reliability) - 1
        return 1 - float((up.lower if worst else up.upper)[0]) / reliability

    earliest = latest = _crossing(lambda time: worn(time, worst=True), 1.0)
    if math.isinf(earliest) and route.mttf()["time"].upper < math.inf:
        raise LimitError(f"The life is finite, but longer than {_HORIZON:g} h.")
    near = earliest if math.isfinite(earliest) else 1.0
    if ask(near).gap and math.isfinite(earliest):
        latest = max(_crossing(lambda time: worn(time, worst=False), near), earliest)
    return replace(ask(near), figures={"time": Bounds(earliest, latest)})


def _crossing(rising: Callable[[float], float], guess: float) -> float:
    """Return the time at which a rising function reaches 0; infinite if it never does."""
    from scipy.optimize import brentq

    if rising(0.0) >= 0:
        return 0.0
    low = high = guess
    while rising(low) >= 0:
        low, high = low / 10, low
    while rising(high) < 0:
        if high > _HORIZON:
            return math.inf
        low, high = high, high * (10 if high < 1e15 else 1e5)
    return float(brentq(rising, low, high, xtol=1e-300, rtol=1e-14, maxiter=500))
