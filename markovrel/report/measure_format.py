"""Formats a measure, with only the digits that its bounds support."""

import math
from collections.abc import Callable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import numpy as np

from markovrel.measures.evidence import ESTIMATED, Evidence, converted
from markovrel.measures.names import Reading, of_stock
from markovrel.report.formatting import amount, near_one, number, percent, supported_digits
from markovrel.units import HOURS_PER_YEAR, format_time

TITLES = {
    "availability": "Availability",
    "unavailability": "Unavailability",
    "nines": "Nines",
    "downtime": "Downtime a year",
    "mtbf": "MTBF (mean up time)",
    "mttr": "MTTR (mean down time)",
    "mttf": "MTTF (to first failure)",
    "failure_frequency": "Failure frequency",
    "reliability": "Reliability",
    "unreliability": "Unreliability",
    "mean_availability": "Mean availability",
    "fill_rate": "Fill rate",
    "backorders": "Backorders",
    "production_availability": "Production availability",
    "production_unavailability": "Production unavailability",
    "mean_production_availability": "Mean production availability",
    "mean_capacity": "Mean capacity",
    "capacity_levels": "Levels of capacity",
    "shortfall": "Shortfall a year",
    "planned_downtime": "Planned downtime a year",
    "unplanned_downtime": "Unplanned downtime a year",
    "cost_rate": "Cost rate",
    "cost_rate(repairs)": "Cost of repairs",
    "cost_rate(preventive)": "Cost of preventive work",
    "cost_rate(downtime)": "Cost of downtime",
    "cost_rate(shortfall)": "Cost of shortfall",
}
ESTIMATE_MARK = "~"
#: In the methods whose error is measured by refining.
_BY_REFINING = ("phases, extrapolated", "equations, refined")

_MEANS = ("mean_availability", "mean_production_availability")
_TIMES = ("mtbf", "mttr", "mttf", "life")
_DOWNTIME_UNITS = (("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600))


def time_text(hours: float) -> str:
    """Return a time that the user gave, in its natural unit but never rounded."""
    for unit, size in (("y", HOURS_PER_YEAR), ("d", 24.0)):
        if hours >= 2 * 24 and hours % size == 0:
            return f"{number(hours / size, 9)} {unit}"
    return f"{number(hours, 9)} h"


def title_of(reading: Reading) -> str:
    """Name a reading that has at most one time."""
    if stock := of_stock(reading.name):
        return f"{TITLES[stock[0]]} of {stock[1]}"
    if not isinstance(reading.at, float):
        return TITLES[reading.name]
    if reading.name == "life":
        return f"Life to R = {percent(reading.at, 12)}"
    word = "over" if reading.name in _MEANS else "at"
    return f"{TITLES[reading.name]} {word} {time_text(reading.at)}"


def point_of(curve: Reading, index: int) -> Reading:
    """Return the reading at one of a curve's times."""

    def one(evidence: Evidence[Any] | None) -> Evidence[Any] | None:
        return evidence and converted(evidence, lambda values: float(values[index]))

    return replace(curve, evidence=one(curve.evidence), complement=one(curve.complement))


def value_text(reading: Reading, *, brief: bool = False) -> str:
    """Return the value with its unit: a range if the bounds are wide, marked if an estimate.

    Unless ``brief``, a long time and a frequency are also given by the year.
    """
    evidence, name = reading.evidence, reading.name
    if evidence is None:
        return "out of reach" if reading.out_of_reach else "undefined"
    if math.isinf(evidence.lower):
        return "infinite"
    digits = supported_digits(evidence.lower, evidence.upper)
    aside = ""
    if (small := small_side(reading)) is not None:
        text = within_bounds(small, near_one, 4 if name in _MEANS else 6, flip=True)
    elif name == "nines":
        text = within_bounds(evidence, number, 3)
    elif name.endswith("downtime"):
        unit, size = next(
            (pair for pair in _DOWNTIME_UNITS if evidence.value >= pair[1]), _DOWNTIME_UNITS[-1]
        )
        text = f"{within_bounds(_scaled(evidence, 1 / size), number, 4)} {unit}"
    elif name in _TIMES:
        text = f"{within_bounds(evidence, number)} h"
        if digits >= 3 and not 1 <= evidence.value < 100 and 0 < evidence.value < 1e9:
            aside = format_time(evidence.value)
    elif name == "failure_frequency" or name.startswith("cost_rate"):
        text = f"{within_bounds(evidence, number)} /h"
        if evidence.value > 0 and digits >= 2:
            aside = f"{within_bounds(_scaled(evidence, HOURS_PER_YEAR), number, 3)} /y"
    else:
        text = f"{within_bounds(evidence, number)} {reading.unit}".rstrip()
    mark = "" if evidence.guaranteed else ESTIMATE_MARK
    whole = f"{mark}{text} ({aside})" if aside and not brief else f"{mark}{text}"
    return whole if " to " in text else amount(whole, evidence.value, base_unit(reading))


def base_unit(reading: Reading) -> str:
    """Return the unit of a reading's value."""
    if reading.name == "failure_frequency" or reading.name.startswith("cost_rate"):
        return "/h"
    return "h" if reading.name in _TIMES or reading.name.endswith("downtime") else reading.unit


def accuracy_text(reading: Reading) -> str:
    """Return "exact", "estimate", or how far the bounds or the interval reach from the value."""
    evidence = reading.evidence
    if evidence is None:
        return ""
    if evidence.confidence is not None:
        return _interval_text(reading, evidence)
    if not evidence.guaranteed:
        # Other estimates have bounds that leave out their approximation.
        if not any(word in evidence.method for word in _BY_REFINING):
            return "estimate"
        proven = replace(reading, evidence=replace(evidence, guaranteed=True))
        reach = accuracy_text(proven)
        return f"estimate, {reach}" if reach.startswith("±") else "estimate"
    # 1 - 1e-20 and 1 - 2e-20 are the same float, so equal bounds alone do not prove exactness.
    small = small_side(reading)
    evidence = small or evidence
    if evidence.lower == evidence.upper:
        return "exact"
    reach = max(evidence.upper - evidence.value, evidence.value - evidence.lower)
    if small or not (0 < evidence.value < math.inf and math.isfinite(reach)):
        return f"±{number(_rounded(reach, 1, ROUND_CEILING))}" if small else "bounded"
    return f"±{percent(_rounded(reach / evidence.value, 1, ROUND_CEILING))}"


def _interval_text(reading: Reading, evidence: Evidence[Any]) -> str:
    small = small_side(reading)
    found, sure = small or evidence, percent(evidence.confidence or 0.0)
    reach = max(found.upper - found.value, found.value - found.lower)
    if small:
        return f"±{number(_rounded(reach, 2, ROUND_CEILING))} at {sure}"
    if not reach < found.value:
        return f"range at {sure}"
    return f"±{percent(_rounded(reach / found.value, 2, ROUND_CEILING))} at {sure}"


def proven_text(reading: Reading) -> str:
    """Say what is proven of a simulated measure, unless that follows from another."""
    found = reading.evidence
    if found is None or found.proven_lower is None or found.proven_upper is None:
        return ""
    if np.ndim(found.value) or reading.name not in (*_TIMES, "unavailability", "unreliability"):
        return ""
    unit = " h" * (reading.name in _TIMES)
    least = number(_rounded(found.proven_lower, 3, ROUND_FLOOR)) + unit
    most = number(_rounded(found.proven_upper, 3, ROUND_CEILING)) + unit
    span = f"at least {least}" if math.isinf(found.proven_upper) else f"from {least} to {most}"
    return f"Proven: {title_of(reading).partition(' (')[0]} is {span}."


def bounds_text(evidence: Evidence[Any]) -> tuple[str, str]:
    """Return the lower and upper bound, rounded outwards unless they are one number."""
    if evidence.lower == evidence.upper:
        return (number(evidence.value, 9),) * 2
    lower, upper = (
        _rounded(evidence.lower, 9, ROUND_FLOOR),
        _rounded(evidence.upper, 9, ROUND_CEILING),
    )
    return number(lower, 9), number(upper, 9)


def small_side(reading: Reading) -> Evidence[Any] | None:
    """Return the evidence for one minus a probability that is near 1."""
    evidence = reading.evidence
    if evidence is None or not evidence.value > 0.9:
        return None
    if reading.name in _MEANS:
        value, lower, upper = 1 - evidence.value, 1 - evidence.upper, 1 - evidence.lower
        # This subtraction leaves only the digits above the rounding of a number near 1.
        blur = 1e-15 if value < 1e-11 else 0.0
        return replace(evidence, value=value, lower=max(lower - blur, 0.0), upper=upper + blur)
    return reading.complement


def _scaled(evidence: Evidence[Any], factor: float) -> Evidence[Any]:
    return converted(evidence, lambda x: factor * x)


def within_bounds(
    evidence: Evidence[Any], write: Callable[[float, int], str], most: int = 6, flip: bool = False
) -> str:
    """Write the digits that the bounds support, or else the range; ``flip`` turns it round."""
    digits = supported_digits(evidence.lower, evidence.upper, most)
    if evidence.confidence is not None and evidence.lower < evidence.upper < 1.1 * evidence.lower:
        # Its interval is stated beside it, so one digit may be in doubt.
        return write(evidence.value, min(max(digits, 3), most))
    if digits >= 2:
        return write(evidence.value, digits)
    ends = [_rounded(evidence.lower, 2, ROUND_FLOOR), _rounded(evidence.upper, 2, ROUND_CEILING)]
    span = " to ".join(write(end, 3) for end in (reversed(ends) if flip else ends))
    # Too few outages give a range, but no value worth a mention.
    sampled = evidence.confidence is not None and evidence.upper < 3 * evidence.lower
    has_best = sampled or ESTIMATED in evidence.method
    return f"{span} (about {write(evidence.value, 3)})" if has_best else span


def _rounded(value: float, digits: int, direction: str) -> float:
    """Round in one direction, so that the printed range holds the true one."""
    return float(Context(prec=digits, rounding=direction).plus(Decimal(repr(float(value)))))
