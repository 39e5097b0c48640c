"""Capacities as whole numbers of one common step, so that sums compare exactly.

A *level* is such a number, held in a float: infinite for no limit, and `DOWN` for a node that is
down, which differs from one that is up and carries 0.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from markovrel.arrays import Floats
from markovrel.system import Part

DOWN = -1.0
#: Floats add whole numbers exactly up to eight times this.
_MOST_STEPS = 2**50
# A load this close to a whole number of steps is that number, but for its own rounding.
_SAME = 1e-15


@lru_cache(maxsize=4096)
def _meant(number: float) -> Fraction:
    """Return the fraction that a float stands for: 1/10 for 0.1, and 100/3 for 33.33…"""
    if number.is_integer():
        return Fraction(int(number))
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(number))


def _shares(part: Part) -> tuple[float, ...]:
    return (1.0, 0.0) if part.is_plain and not part.inspection else part.automaton.shares


class Scale:
    """The common step of some parts' capacities."""

    def __init__(self, parts: Sequence[Part]) -> None:
        limited = [part for part in parts if part.capacity < math.inf]
        amounts = {
            _meant(capacity) * _meant(float(share))
            for capacity, shares in {(part.capacity, _shares(part)) for part in limited}
            for share in shares
        }
        common = math.lcm(*(amount.denominator for amount in amounts))
        step = Fraction(math.gcd(*(int(amount * common) for amount in amounts)) or 1, common)
        finest = Fraction(max((part.capacity for part in limited), default=0)) * len(limited)
        # Where no step will do, levels are rounded up at the last digits that a float has.
        self._step = max(step, finest / _MOST_STEPS)
        self._known: dict[tuple[float, tuple[float, ...]], Floats] = {}

    def levels(self, part: Part) -> Floats:
        """Return the level of a part in each of its states."""
        key = capacity, shares = part.capacity, _shares(part)
        if key not in self._known:
            levels = [self._level(capacity, float(share)) for share in shares]
            self._known[key] = np.array(levels, dtype=np.float64)
        return self._known[key]

    def _level(self, capacity: float, share: float) -> float:
        if not share or capacity == math.inf:
            return math.inf if share else DOWN
        return math.ceil(_meant(capacity) * _meant(share) / self._step)

    def steps(self, loads: Sequence[float]) -> Floats:
        """Return loads in steps. They need not be whole."""
        with np.errstate(over="ignore"):
            steps = np.minimum(np.array(loads, dtype=np.float64) / float(self._step), 1e300)
        whole = np.rint(steps)
        return np.where(np.abs(steps - whole) <= _SAME * whole, whole, steps)

    def amounts(self, levels: Floats) -> Floats:
        """Return levels in the user's own unit."""
        over, under = self._step.as_integer_ratio()
        if max(over, under) > _MOST_STEPS:
            return np.asarray(np.maximum(levels, 0) * float(self._step))
        return np.asarray(np.maximum(levels, 0) * over / under)
