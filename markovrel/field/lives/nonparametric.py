"""The Kaplan–Meier estimate of survival, which assumes no law."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.field.records import LifeData, life_data, require_exact, tally, watch
from markovrel.options import confidence_level, probability

_METHOD = "Kaplan–Meier, beta-product bounds"


@dataclass(frozen=True, eq=False)
class KaplanMeier(Shown):
    """The survival curve: one entry in each array for each distinct time in the records.

    Attributes
    ----------
    times
        The distinct ages, in the unit of the records.
    survival, lower, upper
        The chance of outliving each time, and its one-sided bounds.
    confidence
        That of each one-sided bound.
    at_risk, failures
        The units that reached each time, and those that failed at it.
    start
        The youngest age at which a unit was watched. The curve is that of units that reach it.
    """

    times: Floats
    survival: Floats
    confidence: float
    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)
    at_risk: Floats = field(repr=False)
    failures: Floats = field(repr=False)
    _data: LifeData = field(repr=False)

    _page = "markovrel.report.text.field.curve_page"

    @property
    def start(self) -> float:
        return self._data._youngest

    @property
    def _unbroken(self) -> bool:
        """Whether some unit was under watch at every age from the start to the last time."""
        return bool(_fewest(self._data, self.times, self.at_risk - self.failures)[0][-1] > 0)

    @property
    def _method(self) -> str:
        given = f", for units that reach {self.start:g} {self._data.unit}" if self.start else ""
        return _METHOD + given

    def at(self, time: float | str) -> Estimate:
        """Return the chance of outliving ``time``, which some unit must have reached.

        Parameters
        ----------
        time
            An age in the unit of the records; a time may have its own unit.
        """
        age, unit = self._data._age(time, "time"), self._data.unit
        if age < self.start:
            raise UndefinedError(
                f"No unit was watched before {self.start:g} {unit}, so survival to {age:g} {unit} "
                "is not observed. Fit a law to extrapolate."
            )
        if age > self.times[-1] and self.survival[-1] > 0:
            raise UndefinedError(
                f"No unit was watched beyond {self.times[-1]:g} {unit}, so survival to {age:g} "
                f"{unit} is not observed. Fit a law to extrapolate."
            )
        passed = int(np.searchsorted(self.times, age, side="right"))
        value = float(np.append(1.0, self.survival)[passed])
        upper = float(np.append(1.0, self.upper)[passed])
        if passed and age == self.times[passed - 1]:
            lower = float(self.lower[passed - 1])
        else:
            lower = float(self.lower_between()[passed])
        return Estimate(value, lower, upper, self.confidence, self._method)

    def life(self, gamma: float | str = 0.9) -> Estimate:
        """Return the age that a share ``gamma`` outlives; no value if the curve stays above it.

        Parameters
        ----------
        gamma
            The share that must survive, as 0.9 or ``"90%"``.
        """
        share = probability(gamma, "gamma")
        # A curve that lands on the share exactly must not miss it by rounding.
        reached = self.times[self.survival <= share * (1 + 1e-12)]
        doubtful = np.append(self.start, self.times)[self.lower_between() < share]
        certain = self.times[self.upper < share]
        value = float(reached[0]) if len(reached) else None
        upper = float(certain[0]) if len(certain) else math.inf
        return Estimate(value, float(doubtful[0]), upper, self.confidence, self._method)

    def restricted_mean(self) -> Estimate:
        """Return the mean of the lives cut off at the longest time. The true mean is greater.

        The bounds are the customary normal ones; with few failures the lower one is too high.
        """
        if self.start or not self._unbroken:
            raise UndefinedError(
                "The restricted mean needs units under watch at every age from 0, and these "
                "entered late. Use a fitted law."
            )
        end = float(self.times[-1])
        strips = np.diff(self.times, prepend=0.0) * np.append(1.0, self.survival[:-1])
        mean = float(strips.sum())
        later = np.cumsum(strips[::-1])[::-1][1:]
        failures, at_risk = self.failures[:-1], self.at_risk[:-1]
        error = math.sqrt(later**2 @ (failures / (at_risk * (at_risk - failures))))
        method = f"mean restricted to {end:g} {self._data.unit}"
        if error == 0:  # no scatter was seen, which does not show that there is none
            lower = end * float(self.lower_between()[-2])
            return Estimate(mean, lower, end, self.confidence, f"{method}, binomial bound")
        reach = float(special.ndtri(self.confidence)) * error
        lower, upper = max(0.0, mean - reach), min(end, mean + reach)
        return Estimate(mean, lower, upper, self.confidence, f"{method}, normal approximation")

    def lower_between(self) -> Floats:
        """Return the lower bound before the first time, between each two, and after the last."""
        mean, spread = _product_moments(self.at_risk, self.failures)
        watched = np.append(_fewest(self._data, self.times, self.at_risk - self.failures)[0], 0.0)
        return _lower(np.append(0.0, mean), np.append(0.0, spread), watched, self.confidence)


def kaplan_meier(data: LifeData, *, confidence: float | str = 0.9) -> KaplanMeier:
    """Estimate survival from censored records without assuming a law.

    The bounds are those of the beta-product procedure (Fay, Brittain and Proschan, 2013), by
    matching moments. They equal the Clopper–Pearson bounds until the first unit is withdrawn,
    and unlike Greenwood's they hold with few failures or none. A unit that enters late is at risk
    from its entry age on. Interval-censored lives are refused.

    Parameters
    ----------
    data
        The lives on record.
    confidence
        That of each one-sided bound.

    Notes
    -----
    ``scipy.stats.ecdf`` gives the same curve, but takes neither counts nor these bounds.
    """
    level = confidence_level(confidence)
    require_exact(life_data(data), "the Kaplan–Meier curve")
    times, failures, at_risk = tally(data)
    # A unit that left as it entered was never at risk.
    times, failures, at_risk = times[at_risk > 0], failures[at_risk > 0], at_risk[at_risk > 0]
    mean, spread = _product_moments(at_risk, failures)
    upper = np.ones(len(times))
    seen = np.cumsum(failures) > 0
    upper[seen] = _beta_quantile(mean[seen], spread[seen], level)
    lower = _lower(mean, spread, _fewest(data, times, at_risk - failures)[1], level)
    survival = np.cumprod((at_risk - failures) / at_risk, dtype=np.float64)
    return KaplanMeier(times, survival, level, lower, upper, at_risk, failures, data)


def _fewest(data: LifeData, times: Floats, survivors: Floats) -> tuple[Floats, Floats]:
    """Return the fewest units watched at any age so far: just before each time, and at it.

    Without late entry these are the units at risk and the survivors. With it, a failure could
    best have gone unseen where the watch was thinnest.
    """
    ages, at_risk = watch(data)
    at_risk = np.where((ages > data._youngest) | (data._youngest == 0), at_risk, np.inf)
    before = np.minimum.accumulate(at_risk)[np.searchsorted(ages, times)]
    after = np.minimum(before, np.minimum.accumulate(survivors))
    return np.minimum(before, np.append(np.inf, after[:-1])), after


def _product_moments(at_risk: Floats, failures: Floats) -> tuple[Floats, Floats]:
    """Return log E[X] and log(E[X²] / E[X]²) for running products of Beta(n - d + 1, d)."""
    mean, spread = _beta_moments(at_risk - failures + 1, failures)
    return np.cumsum(mean), np.cumsum(spread)


def _beta_moments(first: Floats, second: Floats | float) -> tuple[Floats, Floats]:
    return -np.log1p(second / first), np.log1p(second / (first * (first + second + 1)))


def _lower(mean: Floats, spread: Floats, watched: Floats, level: float) -> Floats:
    """The lower bound supposes that one of the units still watched is about to fail."""
    bound, some = np.zeros(len(mean)), watched > 0
    next_mean, next_spread = _beta_moments(watched[some], 1.0)
    bound[some] = _beta_quantile(mean[some] + next_mean, spread[some] + next_spread, 1 - level)
    return bound


def _beta_quantile(log_mean: Floats, log_spread: Floats, share: float) -> Floats:
    mean, rest = np.exp(log_mean), -np.expm1(log_mean)
    size = rest / (mean * np.expm1(log_spread)) - 1
    return np.asarray(special.betaincinv(mean * size, rest * size, share))
