"""A law's survival function, made ready to be integrated."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from markovrel.arrays import Floats
from markovrel.system.laws import SHAPED, Law

_NODES = 5
# The knots reach chances of e to the minus this, at each end.
_REACH = 38.0


@dataclass(frozen=True)
class Remaining:
    """The time that is left of a ``law`` once it has outlasted ``age``."""

    law: Law
    age: float = 0.0

    def sf(self, time: Floats | float) -> Floats:
        """Return the chance that it outlasts ``time``."""
        if not self.age:
            return self.law.sf(time)
        return np.asarray(self.law.sf(self.age + time) / self.law.sf(self.age))

    def cdf(self, time: Floats | float) -> Floats:
        """Return the chance that it is over by ``time``."""
        law, age = self.law, self.age
        if not age:
            return law.cdf(time)
        time, alive = np.asarray(time, float), law.sf(age)
        over = law.cdf(age + time) - law.cdf(age) if alive > 0.5 else alive - law.sf(age + time)
        # Over so short a time the difference has lost its digits, and the density is constant.
        short = 1e-7 * age
        if law.family != "fixed" and ((time > 0) & (time < short)).any():
            over = np.where(time < short, self.cdf(short) * alive * time / short, over)
        return np.asarray(over / alive)

    def isf(self, chance: Floats | float) -> Floats:
        """Return the time that it outlasts with this chance."""
        return np.asarray(np.maximum(self.law.isf(chance * self.law.sf(self.age)) - self.age, 0.0))

    @property
    def corners(self) -> Floats:
        """The positive times at which the survival function is not smooth, in order."""
        law = self.law
        times = np.array((0.0,) if law.family in SHAPED else law.parameters) + law.offset
        return np.asarray(np.unique(times[times > self.age]) - self.age)

    @property
    def knots(self) -> Floats:
        """Times from 0 to the far tail, between which the survival function is nearly a cubic."""
        return _knots(self)


@lru_cache(maxsize=16)
def _knots(time: Remaining) -> Floats:
    law = time.law
    found = [np.zeros(1), time.corners]
    if law.family in SHAPED:
        shape = law.parameters[0]
        spread = shape / 2 if law.family == "lognormal" else 1 / shape
        count = int(2 * _REACH * min(max(spread, 1), 30))
        chances = 1 / (1 + np.exp(np.linspace(0, _REACH, count)))
        found += [time.isf(chances), time.isf(1 - chances[: count // 2])]
        if law.family == "lognormal":  # its mean and variance lie further out than its mass
            found.append(time.isf(np.exp(-np.linspace(_REACH, _REACH + 8 * shape**2, 50))))
    knots = np.unique(np.concatenate(found))
    return np.asarray(knots[np.isfinite(knots)])


def exponential(rate: float) -> Law:
    """Return the exponential law, for code that treats all laws alike."""
    return Law("weibull", (1.0, 1 / rate))


def gauss_points(edges: Floats) -> tuple[Floats, Floats]:
    """Return the nodes and weights of a Gauss–Legendre rule, with a row for each panel."""
    nodes, weights = _rule()
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


@cache
def _rule() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2
