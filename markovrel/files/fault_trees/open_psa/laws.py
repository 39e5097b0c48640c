"""The built-in laws: a probability at a given time, or a function of the mission time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from markovrel.files.fault_trees.open_psa.amounts import HOURLY, ONE, UNITS, ZERO, Amount, Timed
from markovrel.files.fault_trees.open_psa.definitions import Definition
from markovrel.files.xmltree import Element
from markovrel.units import PURE, RATE, TIME

Freeze = Callable[..., list[float]]

_GLM = (PURE, RATE, RATE)
#: For each law, the dimensions of its arguments before the time, in each of its forms.
LAWS: dict[str, list[tuple[int, ...]]] = {
    "exponential": [(RATE,), _GLM],
    "glm": [_GLM],
    "weibull": [(TIME, PURE, TIME), (TIME, PURE)],
    "periodic-test": [
        (RATE, TIME, TIME),
        (RATE, RATE, TIME, TIME),
        (RATE, RATE, RATE, TIME, TIME, PURE, TIME, PURE, PURE, PURE),
    ],
}
# A model has no expm1. Between these, 1 - e**-x keeps eleven digits and does not underflow.
_LEAST_EXPONENT, _MOST_EXPONENT = 1e-5, 50.0


def read_law(
    element: Element, owner: Definition, terms: Sequence[Amount | Timed], freeze: Freeze
) -> Amount | Timed:
    """Return a law whose arguments have the values ``terms``."""
    kind = element.tag.lower()
    forms = {len(form) + 1: form for form in LAWS[kind]}
    if len(terms) not in forms:
        counts = " or ".join(map(str, sorted(forms)))
        raise owner.error(element, f"<{element.tag}> takes {counts} arguments, not {len(terms)}.")
    form, time = forms[len(terms)], terms[-1]
    given = [term for term in terms[:-1] if isinstance(term, Amount)]
    if len(given) < len(form) or (isinstance(time, Timed) and time.kind != "time"):
        raise owner.unsupported(element, "only the last argument of a law may be the mission time.")
    _check_units([a for a, d in zip(given, form, strict=True) if d != PURE], time, element, owner)
    arguments = [in_hours(a, d, element, owner) for a, d in zip(given, form, strict=True)]
    kind, arguments = _usual_form(
        "glm" if form == _GLM else kind, arguments, element, owner, freeze
    )
    if isinstance(time, Amount):
        chance = _chance(kind, arguments, in_hours(time, TIME, element, owner), freeze)
        return replace(chance, units=HOURLY if chance.units else frozenset())
    if time.factor != ONE:
        if kind != "exponential" or time.factor.value < 0 or time.factor.units or time.foreign:
            raise owner.unsupported(element, "give this law the mission time itself.")
        arguments = [arguments[0] * time.factor]
    return Timed(kind, tuple(arguments))


def in_hours(amount: Amount, dimension: int, at: Element, owner: Definition) -> Amount:
    """Check the unit of a time, a rate or a pure number, and convert it to hours."""
    if amount.value < 0:
        raise owner.error(at, f"a rate, time or chance cannot be negative, as {amount.value:g} is.")
    if amount.unit and (dimension != PURE or amount.unit not in HOURLY):
        if UNITS[amount.unit][0] != dimension:
            fitting = " or ".join(unit for unit, row in UNITS.items() if row[0] == dimension)
            message = f'the unit "{amount.unit}" does not fit here. Use {fitting or "float"}.'
            raise owner.error(at, message)
        return amount.in_hours()
    if amount.units <= HOURLY or (dimension == PURE and amount.units == {"years", "years-1"}):
        return amount
    raise owner.error(
        at,
        f"arithmetic on {' and '.join(sorted(amount.units))} leaves the unit in doubt. "
        "Make the result a parameter with a unit of its own.",
    )


def _check_units(
    dimensioned: list[Amount], time: Amount | Timed, at: Element, owner: Definition
) -> None:
    """Refuse a bare number where it may be meant in years."""
    if isinstance(time, Timed):
        if time.foreign and not all(a.unit or not a.value for a in dimensioned):
            raise owner.error(at, "the time is not in hours, so give each rate a unit too.")
    elif (units := {a.unit for a in (*dimensioned, time) if a.value}) - HOURLY > {""}:
        raise owner.error(
            at, f"only some of the rates and times have a unit ({max(units)}). Give each one."
        )


def _usual_form(
    kind: str, arguments: list[Amount], at: Element, owner: Definition, freeze: Freeze
) -> tuple[str, list[Amount]]:
    """Check the ranges, and bring the forms of a law to one."""
    if kind == "glm" and arguments[0].value > 1:
        raise owner.error(at, f"gamma = {arguments[0].value:g} is not between 0 and 1.")
    if kind == "weibull":
        if not (arguments[0].value and arguments[1].value):
            raise owner.error(at, "the scale and the shape must be above 0.")
        return kind, [*arguments, ZERO][:3]
    if kind != "periodic-test":
        return kind, arguments
    if len(arguments) > 4:
        failure, _, repair, interval, first, harm, duration, _, coverage, restart = arguments
        if freeze(harm, duration, coverage, restart) != [0, 0, 1, 0]:
            raise owner.unsupported(
                at,
                "<periodic-test> with 11 arguments is solved only for tests that take no time, "
                "find every fault and do no harm: gamma, pi and omega 0, and sigma 1.",
            )
        arguments = [failure, repair, interval, first]
    if not arguments[-2].value:
        raise owner.error(at, "the interval between tests must be above 0.")
    return kind, arguments


def _chance(kind: str, arguments: list[Amount], time: Amount, freeze: Freeze) -> Amount:
    def gone(exponent: Amount) -> Amount:
        if exponent.names and _LEAST_EXPONENT <= exponent.value <= _MOST_EXPONENT:
            return ONE - Amount(math.e) ** (ZERO - exponent)
        return Amount(-math.expm1(-freeze(exponent)[0]))

    if kind == "exponential":
        return gone(arguments[0] * time)
    if kind == "glm":
        on_demand, failure, repair = arguments
        if not (speed := failure + repair).value:
            freeze(speed, time)
            return on_demand
        settled = gone(speed * time)
        return failure / speed * settled + on_demand * (ONE - settled)
    if kind == "weibull":
        scale, shape, shift = arguments
        if freeze(shift)[0] >= time.value:
            freeze(scale, shape, time)
            return ZERO
        return gone(((time - shift) / scale) ** shape)
    return Amount(_tested(*freeze(time, *arguments)))


def _tested(time: float, failure: float, *rest: float) -> float:
    """Return the chance that a tested item is down. At the time of a test, that is before it."""
    *repair, interval, first = rest
    if time <= first:
        return -math.expm1(-failure * time)
    laps, since = divmod(time - first, interval)
    if not since:
        laps, since = laps - 1, interval
    if not repair:
        return -math.expm1(-failure * since)
    from scipy.linalg import expm

    # Up, failed unseen, and in repair.
    rates = np.array([[-failure, failure, 0], [0, 0, 0], [repair[0], 0, -repair[0]]])
    test = np.eye(3)[[0, 2, 2]]
    with np.errstate(all="ignore"):
        lap = np.linalg.matrix_power(expm(rates * interval) @ test, int(laps))
        return float((expm(rates * first) @ test @ lap @ expm(rates * since))[0, 1:].sum())
