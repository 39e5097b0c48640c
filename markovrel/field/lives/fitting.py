"""Life laws fitted to censored records, and what they predict."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special, stats

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError, UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.field.lives.laws import LAWS, TWO_PARAMETER_LAWS, Law, law_title
from markovrel.field.lives.likelihood import Likelihood, reach
from markovrel.field.lives.remaining import mean_remaining, time_to_fall
from markovrel.field.rates import mttf_of
from markovrel.field.records import LifeData, life_data
from markovrel.options import LARGEST, confidence_level, one_of, probability

# An upper bound this many times the estimate says nothing, and is given as infinite.
_UNBOUNDED = 1e6


@dataclass(frozen=True, eq=False)
class LifeFit(Shown):
    """A law fitted by censored maximum likelihood. Times are in the unit of the records.

    The exponential law has chi-square bounds. For the others, ``bounds`` is one of:

    "plain"
        Plain profile likelihood, whose bounds hold too seldom in a small sample.
    "adjusted"
        The same, widened for a small sample. Every default gives these.
    "profile"
        For the mean, the adjusted bounds; for the rest, the plain ones.
    "simple"
        For the normal law's mean and survival: the formulas of Lanetskiy and others, which treat
        the failures as a complete sample.

    Attributes
    ----------
    law
        Its name.
    parameters
        Their estimates, by name.
    log_likelihood
        Its greatest value.
    data
        The lives that it was fitted to.
    """

    law: str
    parameters: Mapping[str, float]
    log_likelihood: float
    data: LifeData = field(repr=False)
    _likelihood: Likelihood | None = field(repr=False)

    _page = "markovrel.report.text.field.law_page"

    @property
    def aic(self) -> float:
        """Akaike's criterion. Lower is better; a difference below 2 means little."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @cached_property
    def distribution(self) -> Any:
        """The fitted law as a frozen ``scipy.stats`` distribution."""
        if self._likelihood is None:
            return stats.expon(scale=self.parameters["mean"])
        _, family, arguments = self._likelihood.law.describe(*self._likelihood.best.tolist())
        return family(*arguments)

    def mean(self, *, confidence: float | str = 0.9, bounds: str = "profile") -> Estimate:
        """Return the mean life.

        Parameters
        ----------
        confidence
            That of each one-sided bound.
        bounds
            Their kind, as listed under `LifeFit`.
        """
        bounds = "adjusted" if bounds == "profile" else bounds
        level = confidence_level(confidence)
        if self._wants_simple(bounds):
            mean, count = self.parameters["mean"], self.data.failures
            margin = float(stats.t.ppf(level, count)) * self.parameters["deviation"] / count**0.5
            estimate = Estimate(mean, mean - margin, mean + margin, level, "normal, simple bounds")
        else:
            estimate = self._estimate(float, lambda law, a, b: law.mean(a, b), level, bounds)
        seen = self.data.ends_in_failure and not self.data._youngest
        return replace(estimate, lower=max(0.0, estimate.lower), extrapolated=not seen)

    def survival(
        self, time: float | str, *, confidence: float | str = 0.9, bounds: str = "adjusted"
    ) -> Estimate:
        """Return the chance of outliving ``time``.

        Parameters
        ----------
        time
            An age in the unit of the records; a time may have its own unit.
        confidence
            That of each one-sided bound.
        bounds
            Their kind, as listed under `LifeFit`.
        """
        age, level = self.data._age(time, "time"), confidence_level(confidence)
        if self._wants_simple(bounds):
            z = (self.parameters["mean"] - age) / self.parameters["deviation"]
            margin = special.ndtri(level) * math.sqrt((1 + z * z / 2) / self.data.failures)
            value, lower, upper = special.ndtr([z, z - margin, z + margin]).tolist()
            estimate = Estimate(value, lower, upper, level, "normal, simple bounds")
        else:
            estimate = self._estimate(
                lambda mean: math.exp(-age / mean),
                lambda law, a, b: np.exp(law.log_survival(np.array(age), a, b)),
                level,
                bounds,
                most=1.0,
            )
        return replace(estimate, extrapolated=self._unseen(0.0, age))

    def life(
        self,
        gamma: float | str = 0.9,
        *,
        age: float | str = 0,
        confidence: float | str = 0.9,
        bounds: str = "adjusted",
    ) -> Estimate:
        """Return the further time that a unit working at ``age`` survives with chance ``gamma``.

        Parameters
        ----------
        gamma
            The share that must survive, as 0.9 or ``"90%"``.
        age
            The age reached, in the unit of the records; a time may have its own unit.
        confidence
            That of each one-sided bound.
        bounds
            Their kind, as listed under `LifeFit`.
        """
        log_share, start = math.log(probability(gamma, "gamma")), self._reachable(age)
        estimate = self._estimate(
            lambda mean: -mean * log_share,
            lambda law, a, b: time_to_fall(law, a, b, start, log_share),
            confidence_level(confidence),
            bounds,
        )
        return replace(estimate, extrapolated=self._unseen(start, start + (estimate.value or 0)))

    def mean_residual(
        self,
        age: float | str,
        *,
        horizon: float | str | None = None,
        confidence: float | str = 0.9,
        bounds: str = "adjusted",
    ) -> Estimate:
        """Return the mean further life at ``age``.

        Parameters
        ----------
        age
            The age reached, in the unit of the records; a time may have its own unit.
        horizon
            Count at most this much further time.
        confidence
            That of each one-sided bound.
        bounds
            Their kind, as listed under `LifeFit`.
        """
        start = self._reachable(age)
        most = math.inf if horizon is None else self.data._age(horizon, "horizon", zero=False)
        estimate = self._estimate(
            lambda mean: -mean * math.expm1(-most / mean),
            lambda law, a, b: mean_remaining(law, a, b, start, most),
            confidence_level(confidence),
            bounds,
            most=most,
        )
        seen_out = self.data.ends_in_failure and start < self.data.longest
        return replace(
            estimate, extrapolated=self._unseen(start, start if seen_out else start + most)
        )

    def _unseen(self, start: float, end: float) -> bool:
        return start < self.data._youngest or end > self.data.longest

    def _estimate(
        self,
        of_exponential: Callable[[float], float],
        of_law: Callable[[Law, Floats, Floats], Floats],
        level: float,
        bounds: str,
        *,
        most: float = math.inf,
    ) -> Estimate:
        adjust = one_of(bounds, ("adjusted", "plain", "profile"), "bounds") == "adjusted"
        if self._likelihood is None:
            mean = mttf_of(self.data, level)
            value, lower, upper = map(
                of_exponential, (self.parameters["mean"], mean.lower, mean.upper)
            )
            return Estimate(value, lower, upper, level, mean.method)
        law = self._likelihood.law
        with np.errstate(all="ignore"):
            value = float(of_law(law, *self._likelihood.best[:, None])[0])
        # One correction shifts the region and the other widens it. Each mends a different side.
        regions = [(self._likelihood, reach(level, self.data.failures if adjust else math.inf))]
        regions += [(shifted, reach(level)) for shifted in (self._adjusted if adjust else ())]
        quantity = partial(of_law, law)
        ends = [end for region, radius in regions for end in region.bounds(quantity, float(radius))]
        lower, upper = min(value, *ends), max(value, *ends)
        if upper > _UNBOUNDED * value and math.isinf(most):
            upper = math.inf
        kind = "adjusted profile-likelihood" if adjust else "profile-likelihood"
        return Estimate(value, lower, upper, level, f"{law_title(self.law)} fit, {kind} bounds")

    @cached_property
    def _adjusted(self) -> tuple[Likelihood, ...]:
        try:
            return (Likelihood(TWO_PARAMETER_LAWS[self.law], self.data, adjusted=True),)
        except UndefinedError:  # a DN fit on the verge of an infinite mean
            return ()

    def _wants_simple(self, bounds: str) -> bool:
        simple = one_of(bounds, ("adjusted", "plain", "profile", "simple"), "bounds") == "simple"
        if simple and self.law != "normal":
            raise ModelError('bounds="simple" holds for the normal law only. Leave it out.')
        if simple and (self.data._inspected or self.data.entries.any()):
            raise ModelError('bounds="simple" takes no entry ages or intervals. Leave it out.')
        return simple

    def _reachable(self, age: float | str) -> float:
        start, unit = self.data._age(age, "age"), self.data.unit
        if self._likelihood is not None:
            with np.errstate(all="ignore"):
                log_share = self._likelihood.law.log_survival(
                    np.array(start), *self._likelihood.best
                )
            if not log_share > math.log(1e-12):
                raise UndefinedError(
                    f"Under the {law_title(self.law)} fit, next to no unit reaches {start:g} "
                    f"{unit}; the oldest on record reached {self.data.longest:g} {unit}. "
                    "Check the age's unit."
                )
        return start


def fit_law(data: LifeData, law: str) -> LifeFit:
    """Fit one law by maximum likelihood.

    Raises ``UndefinedError``, with the reason, when the records cannot fix its parameters.

    Parameters
    ----------
    data
        The lives on record.
    law
        exponential, weibull, normal, lognormal, dn or dm.

    Examples
    --------
    >>> data = LifeData([410, 760, 930, 1000], failed=[1, 1, 1, 0], counts=[1, 1, 1, 3])
    >>> round(fit_law(data, "exponential").parameters["mean"])
    1700
    """
    name = one_of(law, LAWS, "law")
    fits, reasons = fit_laws(life_data(data), (name,))
    if not fits:
        raise UndefinedError(f"The {law_title(name)} law cannot be fitted: {reasons[name]}.")
    return fits[0]


def fit_laws(
    data: LifeData, laws: tuple[str, ...] = LAWS
) -> tuple[tuple[LifeFit, ...], dict[str, str]]:
    """Return the laws that can be fitted, best first, and why each of the others cannot."""
    fits, reasons = [], {}
    for name in laws:
        try:
            fits.append(_fit(data, name))
        except UndefinedError as error:
            reasons[name] = str(error)
    return tuple(sorted(fits, key=lambda fit: fit.aic)), reasons


def _fit(data: LifeData, name: str) -> LifeFit:
    if data.failures == 0:
        raise UndefinedError("there are no failures")
    if name == "exponential":
        mean = data.exposure / data.failures
        peak = -data.failures * (math.log(mean) + 1)
        if data._inspected:
            peak = data._inspected.log_likelihood(1 / mean)
        return LifeFit(name, {"mean": mean}, peak, data, None)
    law = TWO_PARAMETER_LAWS[name]
    likelihood = Likelihood(law, data)
    with np.errstate(over="ignore"):
        if not law.mean(*likelihood.best) < LARGEST:
            raise UndefinedError("its likelihood has no maximum at a finite mean life")
        if law.mean(*likelihood.best) <= 0:
            raise UndefinedError("its best fit has a mean life below zero")
    parameters, _, _ = law.describe(*likelihood.best.tolist())
    return LifeFit(name, parameters, likelihood.peak, data, likelihood)
