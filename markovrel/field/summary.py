"""All that the records of one kind of component say about it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from scipy import special

from markovrel.display import Shown
from markovrel.errors import UndefinedError
from markovrel.field import rates
from markovrel.field.constant_rate import RateTrend, rate_trend
from markovrel.field.estimate import Estimate
from markovrel.field.lives.fitting import LifeFit, fit_laws
from markovrel.field.lives.laws import MODEL_LAWS, law_title
from markovrel.field.lives.nonparametric import KaplanMeier, kaplan_meier
from markovrel.field.lives.turnbull import Turnbull, turnbull
from markovrel.field.records import LifeData, life_data
from markovrel.options import confidence_level

_TREND_LEVEL = 0.05
# A lead in AIC over the exponential law that chance all but never gives.
_DECISIVE_LEAD = 10.0
# With fewer failures, the likelihood-ratio test of a Weibull shape rejects too often.
_ENOUGH_FOR_RATIO = 10


@dataclass(frozen=True, eq=False)
class FieldSummary(Shown):
    """Rates for a model, and the evidence on whether a constant rate is fair.

    Attributes
    ----------
    data
        The lives on record.
    mttf
        At a constant rate. After no failures it has only a lower bound.
    mttr, down_time_shape
        From the repair times, if any. The shape, mean² / variance, is what availability test
        plans take as ``shape``; it needs two different repair times.
    kaplan_meier, turnbull
        Survival with no law assumed. Interval-censored lives have the second and not the first.
    fits, unfitted
        The fitted laws, best first by AIC, and the reason why each other law has no fit.
    trend
        The test for a rate that changes with age; None with too few failures.
    constant_rate
        False when the records contradict a constant rate; None when too few to tell.
    warnings
        Reasons to doubt the result.
    """

    data: LifeData
    mttf: Estimate
    mttr: Estimate | None
    down_time_shape: float | None
    kaplan_meier: KaplanMeier | None = field(repr=False)
    fits: tuple[LifeFit, ...] = field(repr=False)
    unfitted: Mapping[str, str] = field(repr=False)
    trend: RateTrend | None
    constant_rate: bool | None
    warnings: tuple[str, ...]
    turnbull: Turnbull | None = field(default=None, repr=False)

    _page = "markovrel.report.text.field.summary_page"

    @cached_property
    def repair_fits(self) -> tuple[LifeFit, ...]:
        """The exponential, Weibull and lognormal laws of the repair times, best first by AIC."""
        if not (self.data.repairs > 0).any():
            return ()
        repairs = LifeData(self.data.repairs, counts=self.data.repair_counts)
        return fit_laws(repairs, MODEL_LAWS)[0]

    def survival(self, time: float | str) -> Estimate:
        """Return the chance of outliving ``time``.

        It is Kaplan–Meier's as far as the records reach, and the best law's, marked as
        extrapolated, beyond. It is the law's too where there is no whole curve from age 0.

        Parameters
        ----------
        time
            An age in the unit of the records; a time may have its own unit.
        """
        data, curve = self.data, self.kaplan_meier
        if (
            data._age(time, "time") <= data.longest
            and curve
            and curve._unbroken
            and not curve.start
        ):
            return curve.at(time)
        if not self.fits:
            raise UndefinedError(
                f"With no failures, nothing is known of survival beyond {data.longest:g} "
                f"{data.unit}, or through ages at which no unit was watched."
            )
        return self.fits[0].survival(time, confidence=self.mttf.confidence)


def fit(data: LifeData, *, confidence: float | str = 0.9) -> FieldSummary:
    """Estimate MTTF and MTTR, fit and rank the life laws, and check for a constant rate.

    Parameters
    ----------
    data
        The lives on record.
    confidence
        That of each one-sided bound.

    Examples
    --------
    >>> summary = fit(LifeData([900, 2100, 3000], failed=[1, 1, 0], repairs=[5, 11]))
    >>> summary.mttf.value, summary.mttr.value
    (3000.0, 8.0)
    """
    level = confidence_level(confidence)
    fits, unfitted = fit_laws(life_data(data))
    trend = _shape_trend(data, fits) if data._inspected else rate_trend(data)
    curve = None if data._inspected else kaplan_meier(data, confidence=level)
    objection = _objection(trend, fits)
    warnings = []
    if objection:
        warnings.append(
            f"{objection}. This MTTF assumes a constant rate, so it is only an average over the "
            "ages on record, and results over time may mislead. Give the model the fitted law."
        )
    if data.failures == 0:
        warnings.append("no failures, so the MTTF has a lower bound but no estimate.")
    try:
        steps = turnbull(data) if data._inspected else None
    except UndefinedError as error:
        steps = None
        warnings.append(f"{error}, so only the fitted laws are given.")
    if curve and not curve._unbroken:
        warnings.append(
            "between the entry ages the units under watch ran out, so the Kaplan–Meier curve "
            "says little beyond that age."
        )
    return FieldSummary(
        data=data,
        mttf=rates.mttf_of(data, level),
        mttr=rates.mttr(data, level),
        down_time_shape=rates.down_time_shape(data),
        kaplan_meier=curve,
        fits=fits,
        unfitted=unfitted,
        trend=trend,
        constant_rate=None if trend is None else not objection,
        warnings=tuple(warnings),
        turnbull=steps,
    )


def _shape_trend(data: LifeData, fits: tuple[LifeFit, ...]) -> RateTrend | None:
    """Test a Weibull shape of 1 by the likelihood ratio, which needs no exact ages."""
    laws = {fit.law: fit for fit in fits}
    if "weibull" not in laws or data.failures < _ENOUGH_FOR_RATIO:
        return None
    gain = max(0.0, laws["weibull"].log_likelihood - laws["exponential"].log_likelihood)
    direction = "rising" if laws["weibull"].parameters["shape"] > 1 else "falling"
    return RateTrend(direction, float(special.erfc(math.sqrt(gain))))


def _objection(trend: RateTrend | None, fits: tuple[LifeFit, ...]) -> str | None:
    if trend is None:
        return None
    if trend.p_value < _TREND_LEVEL:
        cause = "wear-out" if trend.direction == "rising" else "early failures or mixed batches"
        return f"the failure rate is {trend.direction} with age ({cause}; p = {trend.p_value:.2g})"
    # A rate that rises and then falls has no trend, but another law then fits far better.
    lead = next(fit.aic for fit in fits if fit.law == "exponential") - fits[0].aic
    if lead > _DECISIVE_LEAD:
        return (
            f"the {law_title(fits[0].law)} law fits far better than a constant failure rate "
            f"(by {lead:.0f} in AIC)"
        )
    return None
