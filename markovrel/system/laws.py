"""The laws of time other than the exponential: how much work a life or a repair takes."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from markovrel.arrays import Floats

#: Each family, and what its ``parameters`` are. All but a shape or a sigma are in hours.
FAMILIES = {
    "weibull": ("shape", "scale"),
    "lognormal": ("sigma", "median"),
    "gamma": ("shape", "scale"),
    "fixed": ("time",),
    "uniform": ("min", "max"),
    "triangular": ("min", "mode", "max"),
}
#: The families whose first parameter is a pure number, and whose second is a scale.
SHAPED = ("weibull", "lognormal", "gamma")


@dataclass(frozen=True, slots=True)
class Law:
    """The law of ``offset`` plus a time from one of the `FAMILIES`. Its functions take arrays."""

    family: str
    parameters: tuple[float, ...]
    offset: float = 0.0

    @property
    def mean(self) -> float:
        """The mean time."""
        if self.family not in SHAPED:
            return self.offset + sum(self.parameters) / len(self.parameters)
        shape, scale = self.parameters
        return self.offset + scale * unit_mean(self.family, shape)

    @property
    def variance(self) -> float:
        """The variance of the time."""
        if self.family == "fixed":
            return 0.0
        first, *_, last = self.parameters
        if self.family == "uniform":
            return (last - first) ** 2 / 12
        if self.family == "triangular":
            rise, width = self.parameters[1] - first, last - first
            return (width * width + rise * rise - width * rise) / 18
        if self.family == "gamma":
            return first * last * last
        spread = first * first
        if self.family == "weibull":
            spread = math.lgamma(1 + 2 / first) - 2 * math.lgamma(1 + 1 / first)
        mean = last * unit_mean(self.family, first)
        return mean * mean * math.expm1(spread) if spread < 700 else math.inf

    def scaled(self, factor: float) -> "Law":
        """Return the law of ``factor`` times the time."""
        kept = int(self.family in SHAPED)
        times = (factor * each for each in self.parameters[kept:])
        return replace(
            self, parameters=(*self.parameters[:kept], *times), offset=factor * self.offset
        )

    def cdf(self, time: Any) -> Floats:
        """Return the chance that it is over by ``time``."""
        return self._tail(time, upper=False)

    def sf(self, time: Any) -> Floats:
        """Return the chance that it outlasts ``time``, with its digits however small it is."""
        return self._tail(time, upper=True)

    def mean_until(self, time: Any) -> Floats:
        """Return the mean of the time, cut short at ``time``: the integral of `sf` so far."""
        from scipy import special

        time, first, last = np.asarray(time, float), self.parameters[0], self.parameters[-1]
        if self.family not in SHAPED:
            # Between its corners `sf` is a parabola at most, which Simpson's rule integrates.
            ends = [np.minimum(time, self.offset + corner) for corner in self.parameters]
            return np.asarray(
                ends[0]
                + sum(
                    (b - a) * (self.sf(a) + 4 * self.sf((a + b) / 2) + self.sf(b)) / 6
                    for a, b in pairwise(ends)
                )
            )
        beyond = np.maximum(time - self.offset, 0.0)
        with np.errstate(all="ignore"):
            if self.family == "weibull":
                share = special.gammainc(1 + 1 / first, (beyond / last) ** first)
            elif self.family == "gamma":
                share = special.gammainc(1 + first, beyond / last)
            else:
                share = special.ndtr(np.log(beyond / last) / first - first)
        ended = last * unit_mean(self.family, first) * share
        return np.asarray(np.minimum(time, self.offset) + beyond * self.sf(time) + ended)

    def ppf(self, chance: Any) -> Floats:
        """Return the time by which it is over with this chance."""
        return self._quantile(chance, upper=False)

    def isf(self, chance: Any) -> Floats:
        """Return the time that it outlasts with this chance."""
        return self._quantile(chance, upper=True)

    def _tail(self, time: Any, *, upper: bool) -> Floats:
        from scipy import special

        time = np.asarray(time, float) - self.offset
        first, last = self.parameters[0], self.parameters[-1]
        if self.family == "fixed":
            return np.asarray((time < first) == upper, float)
        with np.errstate(all="ignore"):
            if self.family in SHAPED:
                x = np.maximum(time, 0.0) / last
                if self.family == "weibull":
                    found = np.exp(-(x**first)) if upper else -np.expm1(-(x**first))
                elif self.family == "gamma":
                    found = (special.gammaincc if upper else special.gammainc)(first, x)
                else:
                    found = special.ndtr((-1 if upper else 1) * np.log(x) / first)
                return np.asarray(found)
            near, peak = self._from_end(time, upper=upper), self.parameters[1]
            if self.family == "uniform":
                return near
            top = self._from_end(peak, upper=upper)
            rest = np.where(near < 1, (1 - near) ** 2 / (1 - top), 0.0)
            return np.where(near < top, near * near / top, 1 - rest)

    def _from_end(self, time: Any, *, upper: bool) -> Floats:
        """Return how far into a bounded range a time lies, as a share, from one end."""
        first, last = self.parameters[0], self.parameters[-1]
        return np.asarray(np.clip((last - time if upper else time - first) / (last - first), 0, 1))

    def _quantile(self, chance: Any, *, upper: bool) -> Floats:
        from scipy import special

        p = np.asarray(chance, float)
        first, last = self.parameters[0], self.parameters[-1]
        with np.errstate(all="ignore"):
            if self.family == "weibull":
                found = last * (-np.log(p) if upper else -np.log1p(-p)) ** (1 / first)
            elif self.family == "gamma":
                found = last * (special.gammainccinv if upper else special.gammaincinv)(first, p)
            elif self.family == "lognormal":
                found = last * np.exp((-first if upper else first) * special.ndtri(p))
            else:
                if self.family == "triangular":
                    top = self._from_end(self.parameters[1], upper=upper)
                    p = np.where(p < top, np.sqrt(p * top), 1 - np.sqrt((1 - p) * (1 - top)))
                found = last - p * (last - first) if upper else first + p * (last - first)
        return np.asarray(self.offset + found)

    def describe(self) -> str:
        """Return the law in a few words."""
        named = [*zip(FAMILIES[self.family], self.parameters, strict=True)]
        named += [("offset", self.offset)] if self.offset else []
        words = (f"{key} {x:,.6g}{'' if key in ('shape', 'sigma') else ' h'}" for key, x in named)
        if self.family == "fixed":
            return f"exactly {self.mean:,.6g} h"
        return f"{self.family.replace('w', 'W')} ({', '.join(words)})"


#: Laws, each with the role of the arc or duration that follows it.
Laws: TypeAlias = tuple[tuple[str, Law], ...]


def unit_mean(family: str, shape: float) -> float:
    """Return the mean of a `SHAPED` law of scale 1, which may be too large to hold."""
    try:
        if family == "weibull":
            return math.gamma(1 + 1 / shape)
        return shape if family == "gamma" else math.exp(shape * shape / 2)
    except OverflowError:
        return math.inf
