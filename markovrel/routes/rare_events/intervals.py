"""Confidence intervals from independent, alike batches of runs, by the delta method."""

import math
from dataclasses import dataclass

from markovrel.arrays import Floats
from markovrel.routes.bounds import Bounds

CONFIDENCE = 0.95
FEWEST_BATCHES = 10
#: An estimate that reaches further rests on fewer than some 30 outages of equal weight, too few for
#: its own spread to be known.
_WIDEST_REACH = 0.35


@dataclass(frozen=True)
class Estimate:
    """A ``value``, and the ``errors``: how far it would move if one batch stood for all."""

    value: float
    errors: Floats

    @staticmethod
    def mean(batches: Floats) -> "Estimate":
        """Return the mean of one number for each batch."""
        return Estimate(float(batches.mean()), batches - batches.mean())

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.errors + other.errors)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.errors * factor)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        if not other.value > 0:
            return Estimate(math.nan, self.errors)
        ratio = self.value / other.value
        return Estimate(ratio, (self.errors - ratio * other.errors) / other.value)

    @property
    def complement(self) -> "Estimate":
        """One minus the estimate."""
        return Estimate(1 - self.value, -self.errors)

    @property
    def reach(self) -> float:
        """Half the interval's width, on a scale of logarithms; infinite if it cannot be told."""
        from scipy.special import stdtrit

        count = len(self.errors)
        if count < FEWEST_BATCHES or not 0 < self.value < math.inf:
            return math.inf
        squares = (self.errors / self.value) ** 2
        if not (total := float(squares.sum())) > 1e-24:
            return 0.0 if total >= 0 else math.inf
        # Satterthwaite: a variance that a few batches dominate has few degrees of freedom.
        spread = float(((squares / total) ** 2).sum()) - 1 / count
        freedom = 2 / max(spread, 2 / (count - 1))
        reach = stdtrit(freedom, (1 + CONFIDENCE) / 2) * math.sqrt(total / (count * (count - 1)))
        return float(reach) if reach <= _WIDEST_REACH else math.inf


@dataclass(frozen=True)
class Interval:
    """An estimate and its ends. ``reach`` is as for an `Estimate`."""

    value: float
    lower: float
    upper: float
    reach: float

    @staticmethod
    def of(estimate: Estimate, most: float = math.inf) -> "Interval":
        """Return the interval of a quantity that lies between 0 and ``most``."""
        value, reach = min(estimate.value, most), estimate.reach
        if math.isinf(reach):
            return Interval(value, 0.0, most, reach)
        return Interval(value, value * math.exp(-reach), min(value * math.exp(reach), most), reach)

    @staticmethod
    def of_share(estimate: Estimate, trials: int) -> "Interval":
        """As `of`, for the mean of ``trials`` unweighted shares. Few hits still give a limit."""
        from scipy.special import gammaincinv

        found = Interval.of(estimate, 1.0)
        if 0 < found.reach < math.inf or len(estimate.errors) < FEWEST_BATCHES:
            return found
        hits = max(estimate.value, 0.0) * trials
        upper = min(float(gammaincinv(hits + 1, (1 + CONFIDENCE) / 2)) / trials, 1.0)
        return Interval(hits / trials, 0.0, upper, math.inf)

    @property
    def complement(self) -> "Interval":
        """The interval of one minus a chance."""
        if math.isinf(self.reach) and self.upper == 1:
            return Interval(1 - self.value, 0.0, 1.0, math.inf)
        reach = (self.upper - self.lower) / 2 / max(1 - self.value, 1e-300)
        return Interval(1 - self.value, 1 - self.upper, 1 - self.lower, reach)

    def within(self, proven: Bounds) -> "Interval":
        """Return what proven bounds leave of the interval; if nothing, it missed, so they stand."""
        least, most = float(proven.lower), float(proven.upper)
        lower, upper = max(self.lower, least), min(self.upper, most)
        lower, upper = (lower, upper) if lower <= upper else (least, most)
        if math.isinf(self.reach) and not lower <= self.value <= upper:
            return Interval(float(Bounds(lower, upper).nearest()), lower, upper, self.reach)
        return Interval(min(max(self.value, lower), upper), lower, upper, self.reach)
