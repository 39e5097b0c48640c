"""The failure rate that can be tolerated of a function, by two routes.

Both follow Schäbe (Dependability 24(1), 2024): a function that replaces an operator must be no
worse than the operator, and it may add only a small share to the minimum endogenous mortality.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy import special

from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.options import finite, parse_confidence, whole_number
from markovrel.safety.bands import Band, band_of
from markovrel.units import HOURS_PER_YEAR, parse_fraction, parse_rate, parse_time

#: Deaths per person-hour that one technical system may add: a twentieth of 2e-4 a year.
_ADDED_MORTALITY = 1e-5 / HOURS_PER_YEAR
_INJURY = 0.1  # of a death
# The largest count or factor that is accepted.
_MOST = 1e12


class Spread(NamedTuple):
    """A figure and the ends of its range."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Target:
    """A tolerable rate of dangerous failures.

    Attributes
    ----------
    kind
        What kind of rate it is, in words.
    rate, lower, upper
        The rate per hour, and its range.
    """

    kind: str
    rate: float
    lower: float
    upper: float

    @property
    def band(self) -> Band:
        """The SIL band of the rate."""
        return band_of("pfh", self.rate)

    @property
    def bands(self) -> tuple[Band, Band]:
        """The bands of the lower and the upper end of the range."""
        return band_of("pfh", self.lower), band_of("pfh", self.upper)


@dataclass(frozen=True)
class Targets(Shown):
    """The result of `tolerable_rates`. A route that was not given its inputs is None.

    Attributes
    ----------
    human_error, mortality
        The tolerable rate by each route.
    observed_demand_rate, demand_rate
        Per hour. The second is at least one demand in each ``proof_test`` interval.
    proof_test, confidence
        The hours between tests, and the confidence of the two-sided ranges.
    risk_budget, lethality, pfd
        For the mortality route: the deaths per person-hour allowed to the function, the deaths per
        accident, and the average PFD of one device that fails at the tolerable rate.
    """

    human_error: Target | None
    mortality: Target | None
    observed_demand_rate: float | None
    demand_rate: float
    proof_test: float
    confidence: float
    risk_budget: float | None = None
    lethality: float | None = None
    pfd: float | None = None
    _page = "markovrel.report.text.safety.targets_page"

    def to_dict(self) -> dict[str, Any]:
        """Return the targets in the shape of the command's JSON."""
        return {
            name: _entry(value) if isinstance(value, Target) else value
            for name, value in vars(self).items()
        }


def _entry(target: Target) -> dict[str, Any]:
    strictest, mildest = (band.to_dict() for band in target.bands)
    return {**vars(target), "sil": target.band.to_dict(), "sil_range": [strictest, mildest]}


def device_pfd(
    failure_rate: float | str, proof_test: float | str, *, approximate: bool = False
) -> float:
    """Return the average PFD of one device that each test renews.

    Parameters
    ----------
    failure_rate
        That of its dangerous hidden failures, per hour or with a unit.
    proof_test
        The time between tests, in hours or with a unit.
    approximate
        Give the customary λT/2.

    Examples
    --------
    >>> round(device_pfd("1e-5 /h", "1 y"), 5), device_pfd("1e-5 /h", 1000, approximate=True)
    (0.04255, 0.005)
    """
    x = parse_rate(failure_rate, what="failure_rate") * parse_time(proof_test, what="proof_test")
    if approximate:
        return x / 2
    # This is 1 - (1 - exp(-x)) / x, which as written loses the digits of a small x.
    return float(x / 2 * special.hyp1f1(1, 3, -x)) if x < 1 else 1 + math.expm1(-x) / x


def tolerable_rates(
    *,
    human_error: float | str | None = None,
    error_factor: float = 1.0,
    success: float | str = 1.0,
    demand_rate: float | str | None = None,
    events: int | None = None,
    exposure: float | str | None = None,
    demands_per_event: float = 1.0,
    accidents: int | None = None,
    deaths: int = 0,
    injuries: int = 0,
    occupants: float = 1.0,
    risk_share: float | str = 0.1,
    proof_test: float | str = "1 y",
    confidence: float | str = 0.9,
) -> Targets:
    """Return the tolerable rate from ``human_error``, from the harm in ``accidents``, or both.

    Parameters
    ----------
    human_error, error_factor, success
        The operator's chance of error on a demand; how many times higher or lower it may be; and
        the chance that an operator who makes no error can avert the accident.
    demand_rate, events, exposure, demands_per_event
        The rate of demands; or else the events counted in so many operating hours, each of which
        stands for some demands (10 to 25 if the events are accidents).
    accidents, deaths, injuries, occupants, risk_share
        The significant accidents, and the deaths and serious injuries in them; the people among
        whom that harm falls; and the function's share of the risk allowed to the whole system.
    proof_test
        The time between tests, in hours or with a unit. At least one demand is counted in each.
    confidence
        Of the two-sided ranges, which treat the events, deaths and injuries as Poisson counts.

    Examples
    --------
    >>> found = tolerable_rates(human_error=1e-3, demand_rate="2 per year")
    >>> f"{found.human_error.rate:.3g}", str(found.human_error.band)
    ('2.28e-07', 'SIL 2')
    """
    interval, level = _positive(parse_time, proof_test, "proof_test"), parse_confidence(confidence)
    if human_error is None and accidents is None:
        raise ModelError("a target needs human_error, or accidents with their harm, or both.")
    _needs("human_error", human_error, error_factor=error_factor != 1, success=success != 1)
    _needs("accidents", accidents, deaths=deaths, injuries=injuries, occupants=occupants != 1)
    _needs("accidents", accidents, risk_share=risk_share != 0.1)
    _needs(
        "events", events, exposure=exposure is not None, demands_per_event=demands_per_event != 1
    )
    observed = _demands(demand_rate, events, exposure, demands_per_event, level)
    demands = Spread(*(max(rate, 1 / interval) for rate in observed or (0.0, 0.0, 0.0)))
    human = mortality = budget = lethality = pfd = None
    if human_error is not None:
        failing = _failing(human_error, error_factor, success)
        human = Target("hazardous event rate", *_product(failing, demands))
    if accidents is not None:
        if observed is None or not observed.value:
            raise ModelError(
                "the mortality route needs observed demands. Give demand_rate, or at least one "
                "of events with their exposure."
            )
        harm = _harm(deaths, injuries, level)
        count = whole_number(accidents, "accidents", least=1, most=_MOST)
        budget = _ADDED_MORTALITY * _positive(parse_fraction, risk_share, "risk_share")
        scale = budget * count * finite(occupants, "occupants", 1, _MOST) / (interval / 2)
        rate, upper, lower = (scale / end for end in _product(harm, observed))
        mortality, lethality = Target("device failure rate", rate, lower, upper), harm.value / count
        pfd = device_pfd(rate, interval)
    seen = None if observed is None else observed.value
    return Targets(human, mortality, seen, demands.value, interval, level, budget, lethality, pfd)


def _demands(
    rate: object, events: object, exposure: object, each: object, confidence: float
) -> Spread | None:
    if events is None:
        return None if rate is None else Spread(*[_positive(parse_rate, rate, "demand_rate")] * 3)
    if rate is not None:
        raise ModelError("give either demand_rate, or events with their exposure; not both.")
    if exposure is None:
        raise ModelError("events needs exposure: the operating hours in which they were counted.")
    scale = finite(each, "demands_per_event", 1e-6, _MOST) / _positive(
        parse_time, exposure, "exposure"
    )
    counted = _weighted_counts({1.0: whole_number(events, "events", most=_MOST)}, confidence)
    return Spread(*(scale * end for end in counted))


def _failing(human_error: object, error_factor: object, success: object) -> Spread:
    """Return the chance that a demand on the operator ends in an accident."""
    error = _positive(parse_fraction, human_error, "human_error")
    factor = finite(error_factor, "error_factor", 1, _MOST)
    able = parse_fraction(success, what="success")
    errors = error, error / factor, min(error * factor, 1.0)
    return Spread(*(able * chance + (1 - able) for chance in errors))


def _harm(deaths: object, injuries: object, confidence: float) -> Spread:
    counts = {
        1.0: whole_number(deaths, "deaths", most=_MOST),
        _INJURY: whole_number(injuries, "injuries", most=_MOST),
    }
    if not any(counts.values()):
        raise ModelError(
            "accidents with no deaths or injuries set no limit on the rate. Give the harm, or "
            "count one injury to be cautious."
        )
    return _weighted_counts({weight: n for weight, n in counts.items() if n}, confidence)


def _weighted_counts(counts: dict[float, int], confidence: float) -> Spread:
    """Return a weighted sum of Poisson counts, with Fay and Feuer's range: exact for one count."""
    total, variance = (sum(weight**power * n for weight, n in counts.items()) for power in (1, 2))
    tail, heaviest = (1 - confidence) / 2, max(counts)
    lower = variance / total * special.gammaincinv(total**2 / variance, tail) if total else 0.0
    mean, variance = total + heaviest, variance + heaviest**2
    upper = variance / mean * special.gammainccinv(mean**2 / variance, tail)
    return Spread(total, float(lower), float(upper))


def _product(one: Spread, other: Spread) -> Spread:
    """Multiply independent figures; the logarithms of their error factors add in quadrature."""
    value = one.value * other.value
    down = math.hypot(math.log(one.value / one.lower), math.log(other.value / other.lower))
    up = math.hypot(math.log(one.upper / one.value), math.log(other.upper / other.value))
    return Spread(value, value * math.exp(-down), value * math.exp(up))


def _needs(name: str, given: object, **dependent: object) -> None:
    for option, is_set in dependent.items():
        if is_set and given is None:
            raise ModelError(f"{option} needs {name}. Add it, or leave both out.")


def _positive(parse: Any, value: object, what: str) -> float:
    if not 1e-30 <= (number := float(parse(value, what=what))) <= 1e30:
        raise ModelError(f"{what} is {value}. Give a value above 0, within 1e-30 to 1e30.")
    return number
