"""How much longer units of a given age will last, from a small censored sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from markovrel.display import Shown
from markovrel.errors import UndefinedError
from markovrel.field.estimate import Estimate, scaled
from markovrel.field.lives.fitting import LifeFit, fit_law, fit_laws
from markovrel.field.lives.laws import LAWS, law_title
from markovrel.field.lives.nonparametric import kaplan_meier
from markovrel.field.rates import mttf
from markovrel.field.records import LifeData, life_data
from markovrel.options import confidence_level, one_of, probability

# Laws within this much AIC of the best explain the records about as well.
_CLOSE = 2.0
_FEW_FAILURES = 5


@dataclass(frozen=True)
class ResidualLife(Shown):
    """The life left at ``age``, in the unit of the records.

    Attributes
    ----------
    age, gamma
        The age reached, in the unit of the records, and the share that must survive.
    horizon
        The most further time that the mean counts, if limited.
    law
        The name of the law that was chosen.
    mean, life
        The mean residual life and the γ-percent residual life under ``law``.
    observed_life
        The γ-percent residual life by Kaplan–Meier, which assumes no law; None if no unit on
        record is watched past ``age``, or the lives are interval-censored.
    alternatives
        ``(mean, life)`` under each other law that fits about as well. Their spread is a doubt
        that the bounds do not include.
    warnings
        Reasons to doubt the result.
    """

    age: float
    gamma: float
    horizon: float | None
    law: str
    mean: Estimate
    life: Estimate
    observed_life: Estimate | None
    alternatives: Mapping[str, tuple[Estimate, Estimate]]
    warnings: tuple[str, ...]
    _unit: str = field(default="h", repr=False, compare=False)

    _page = "markovrel.report.text.field.residual_page"


def residual_life(
    data: LifeData,
    age: float | str,
    *,
    gamma: float | str = 0.9,
    law: str | None = None,
    horizon: float | str | None = None,
    confidence: float | str = 0.9,
) -> ResidualLife:
    """Estimate the mean and γ-percent life left to units that still work at ``age``.

    Parameters
    ----------
    data
        The lives on record.
    age
        The age reached, in the unit of the records; a time may have its own unit.
    gamma
        The share that must survive, as 0.9 or ``"90%"``.
    law
        By default the normal law, as is usual for ageing in storage, unless another fits better
        by more than 2 in AIC. With fewer than two failures only a constant rate can be assumed.
    horizon
        Count at most this much further time in the mean.
    confidence
        That of each one-sided bound.
    """
    start, share = life_data(data)._age(age, "age"), probability(gamma, "gamma")
    level = confidence_level(confidence)
    most = None if horizon is None else data._age(horizon, "horizon", zero=False)
    law = None if law is None else one_of(law, LAWS, "law")
    fits, _ = fit_laws(data)
    close = [fit for fit in fits if fit.aic <= fits[0].aic + _CLOSE]

    def predict(fit: LifeFit) -> tuple[Estimate, Estimate]:
        mean = fit.mean_residual(start, horizon=most, confidence=level)
        return mean, fit.life(share, age=start, confidence=level)

    if not fits and (law is None or law == "exponential"):
        name = "exponential"
        mean, life = _without_failures(data, start, share, most or math.inf, level)
    else:
        usual = [fit for fit in close if fit.law == "normal"]
        chosen = (usual or close)[0] if law is None else fit_law(data, law)
        name, (mean, life) = chosen.law, predict(chosen)

    alternatives = {}
    for fit in close:
        try:
            if fit.law != name:
                alternatives[fit.law] = predict(fit)
        except UndefinedError:  # under this law no unit reaches the age, so none has life left
            nothing = Estimate(0.0, 0.0, math.inf, level, "the age is out of reach", True)
            alternatives[fit.law] = (nothing, nothing)

    warnings = []
    if len(fits) < 2:
        warnings.append(
            "too few distinct failures to see ageing: the residual life assumes a constant rate, "
            "and is too long if the units wear out."
        )
    elif all(fit.law != name for fit in close):
        warnings.append(f"the {law_title(close[0].law)} law fits better than the one chosen.")
    if name != "exponential" and data.failures < _FEW_FAILURES:
        warnings.append(
            f"with {data.failures} failures the bounds on residual life are approximate, "
            "and may hold less often than stated."
        )
    observed = _observed_life(data, start, share, level)
    return ResidualLife(
        start, share, most, name, mean, life, observed, alternatives, tuple(warnings), data.unit
    )


def _without_failures(
    data: LifeData, age: float, gamma: float, most: float, level: float
) -> tuple[Estimate, Estimate]:
    bound = mttf(data.exposure, 0, confidence=level)
    life = scaled(bound, -math.log(gamma))
    mean = replace(bound, lower=-bound.lower * math.expm1(-most / bound.lower), upper=most)
    return (
        replace(mean, extrapolated=age + most > data.longest or age < data._youngest),
        replace(life, extrapolated=age + life.lower > data.longest or age < data._youngest),
    )


def _observed_life(data: LifeData, age: float, gamma: float, level: float) -> Estimate | None:
    older = data.times > age
    if data._inspected or not np.any(older & (data.entries <= age)):
        return None
    rest = LifeData(
        data.times[older] - age,
        failed=data.failed[older],
        counts=data.counts[older],
        entries=np.maximum(data.entries[older] - age, 0),
    )
    return kaplan_meier(rest, confidence=level).life(gamma)
