"""The share of a system's work that is of acceptable quality, and its life-cycle cost.

After Kostogryzov and Nistratov, Dependability 2024, 24(1).
"""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.options import finite
from markovrel.units import parse_fraction, parse_rate, parse_time

_CURRENCY_KEYS = ("changes_every", "updated_every", "preparation")
_QUALITY_KEYS = (*_CURRENCY_KEYS, "factors", "mission")
_KEYS = ("requests", "cost", "loss", "critical_share", "critical_cases", "quality", *_QUALITY_KEYS)


@dataclass(frozen=True)
class Forecast(Shown):
    """Quality and cost over the first ``time`` hours.

    Attributes
    ----------
    time
        The hours covered.
    quality
        The chance, for each function, that a request is served acceptably.
    acceptable_share
        The share of all requests that are served acceptably.
    planned_cost, expected_cost
        The cost if every request is served acceptably, and with the quality forecast.
    """

    time: float
    quality: Mapping[str, float]
    acceptable_share: float
    planned_cost: float
    expected_cost: float
    _page = "markovrel.report.text.forecast.forecast_page"

    def quality_index(self, plan: "Forecast") -> float:
        """Return the acceptable share in per cent of that of ``plan``; above 100 is better.

        Parameters
        ----------
        plan
            The forecast to compare with.
        """
        if not plan.acceptable_share:
            raise UndefinedError("The plan has no acceptable work to compare with.")
        return 100 * self.acceptable_share / plan.acceptable_share

    def cost_index(self, plan: "Forecast | None" = None) -> float:
        """Return the expected cost in per cent of the planned cost, of ``plan`` or its own.

        Parameters
        ----------
        plan
            The forecast whose planned cost counts as 100; by default this one.
        """
        plan = plan or self
        if not math.isclose(plan.time, self.time):
            raise ModelError(
                f"this forecast covers {self.time:g} h and the plan {plan.time:g} h. "
                "Give both the same time."
            )
        if not plan.planned_cost:
            raise UndefinedError("The plan has no cost to compare with.")
        return 100 * self.expected_cost / plan.planned_cost


def forecast(
    functions: Mapping[str, Mapping[str, Any]],
    *,
    time: float | str | None = None,
    life: float | str | None = None,
    installation: float = 0.0,
    maintenance: float | str = 0.0,
    disposal: float = 0.0,
    charge_every_request: bool = False,
) -> Forecast:
    """Return the quality and the cost of a system that serves requests for ``functions``.

    Parameters
    ----------
    functions
        For each name: the rate of ``requests``; the ``cost`` of one; the ``loss`` when a critical
        one is served badly, and their ``critical_share`` or the number of ``critical_cases``.
        Quality is either an observed ``quality``, or the product of ``factors`` and of the chance
        that the output is up to date (``changes_every``, ``updated_every``, ``preparation``).
        A factor is a probability, a solved model (its reliability over ``mission``), or
        ``{"parallel": [...]}`` or ``{"series": [...]}`` of factors.
    time, life
        Costs stop at the end of the service ``life``, and ``disposal`` is added once ``time`` is
        past it. Without ``time`` the forecast covers the whole life and the disposal.
    installation, disposal
        Money paid once, at the start and at the end of the service life.
    maintenance
        Money per hour, or with a unit: ``"1e6 /y"``.
    charge_every_request
        Pay for requests served badly too. Otherwise worse quality can look cheaper.

    Examples
    --------
    >>> work = {"search": {"requests": "1000 /y", "cost": 2, "factors": [0.9, 0.95]}}
    >>> round(forecast(work, time="1 y").expected_cost)
    1710
    """
    if not isinstance(functions, Mapping) or not functions:
        raise ModelError('functions: give a mapping such as {"search": {"requests": "20 /h"}}.')
    if time is None and life is None:
        raise ModelError("a forecast needs a `time`, a service `life`, or both.")
    if _amount(disposal, "disposal") and life is None:
        raise ModelError("disposal is paid at the end of the service life. Give `life` too.")
    asked = math.inf if time is None else parse_time(time)
    hours = asked if life is None else min(asked, parse_time(life, what="life"))
    planned = expected = (
        _amount(installation, "installation")
        + parse_rate(maintenance, what="maintenance") * hours
        + (disposal if asked > hours else 0.0)
    )
    quality, rates = {}, {}
    for name, fields in functions.items():
        try:
            _check_keys(fields)
            rates[name] = parse_rate(fields["requests"], what="requests")
            quality[name], risk = _quality_and_risk(fields)
            serving = rates[name] * hours * _amount(fields.get("cost", 0), "cost")
            at_stake = _at_stake(fields, rates[name] * hours)
        except ModelError as error:
            raise type(error)(f'function "{name}": {error}') from None
        planned += serving
        expected += serving * (1.0 if charge_every_request else quality[name]) + at_stake * risk
    if not any(rates.values()):
        raise ModelError("no function has any requests. Give one a rate above zero.")
    if not math.isfinite(planned + expected):
        raise LimitError("The costs are too large to compute. Use a larger unit of money.")
    share = sum(rates[name] * quality[name] for name in rates) / sum(rates.values())
    return Forecast(hours, quality, share, planned, expected)


def _check_keys(fields: object) -> None:
    if not isinstance(fields, Mapping):
        raise ModelError('give a mapping such as {"requests": "20 /h"}.')
    for key in fields:
        if key not in _KEYS:
            nearest = get_close_matches(str(key), _KEYS, n=1, cutoff=0)[0]
            raise ModelError(f'"{key}" is not a key. Did you mean "{nearest}"?')
    if "requests" not in fields:
        raise ModelError('`requests` is missing. Give their rate, such as "20 /h".')


def _amount(value: object, what: str) -> float:
    return finite(value, what, 0, sys.float_info.max)


def _at_stake(fields: Mapping[str, Any], requests: float) -> float:
    """Return the loss if every critical case were served badly."""
    ways = ("critical_share" in fields) + ("critical_cases" in fields)
    if ways != ("loss" in fields):
        raise ModelError("`loss` goes with one of `critical_share` and `critical_cases`.")
    cases = _amount(fields.get("critical_cases", 0), "critical_cases")
    cases += requests * parse_fraction(fields.get("critical_share", 0), what="critical_share")
    return cases * _amount(fields.get("loss", 0), "loss")


# Each chance travels with its complement, since a large loss may hang on a tiny risk.
Chances = tuple[float, float]


def _quality_and_risk(fields: Mapping[str, Any]) -> Chances:
    if "quality" in fields:
        if any(key in fields for key in _QUALITY_KEYS):
            raise ModelError("an observed `quality` replaces the forecast one. Keep one of them.")
        return _factor(fields["quality"], None)
    chances = [_factor({"series": fields.get("factors", ())}, fields.get("mission"))]
    if any(key in fields for key in _CURRENCY_KEYS):
        times = (parse_time(fields.get(key, 0), what=key) for key in _CURRENCY_KEYS)
        chances.append(_up_to_date(*times))
    return _all_of(chances)


def _factor(factor: Any, mission: object) -> Chances:
    if hasattr(factor, "reliability_at"):
        if mission is None:
            raise ModelError("a solved model is a factor over some time. Give it as `mission`.")
        hours = parse_time(mission, what="mission")
        return float(factor.reliability_at(hours)), float(factor.unreliability_at(hours))
    if not isinstance(factor, Mapping):
        chance = parse_fraction(factor, what="quality factor")
        return chance, 1 - chance
    kind, members = next(iter(factor.items()), (None, None))
    listed = isinstance(members, Sequence) and not isinstance(members, str)
    if len(factor) != 1 or kind not in ("series", "parallel") or not listed:
        raise ModelError('write factors as a list, such as [0.99, {"parallel": [0.9, 0.9]}].')
    chances = [_factor(member, mission) for member in members or ()]
    if kind == "series":
        return _all_of(chances)
    if not chances:
        raise ModelError("a `parallel` group of factors is empty. Fill it or remove it.")
    return _all_of([pair[::-1] for pair in chances])[::-1]


def _all_of(chances: list[Chances]) -> Chances:
    every, not_every = 1.0, 0.0
    for chance, complement in chances:
        every, not_every = every * chance, not_every + every * complement
    return every, not_every


def _up_to_date(changes_every: float, updated_every: float, preparation: float) -> Chances:
    """No change may come while an update is prepared, nor between then and its use."""
    if not changes_every:
        raise ModelError("`changes_every`, the mean time between changes, must be above zero.")
    age = updated_every / changes_every
    fresh = -math.expm1(-age) / age if age else 1.0
    stale = 1 - fresh if age > 1e-4 else age / 2 * (1 - age / 3 * (1 - age / 4))
    span = changes_every + preparation
    return _all_of([(changes_every / span, preparation / span), (fresh, stale)])
