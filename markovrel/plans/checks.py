"""The limits on the levels, risks and times that define a plan."""

import math
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.options import finite, whole_number
from markovrel.units import parse_fraction, parse_rate, parse_time

LEAST_RISK = 1e-6
# Far enough inside the range of floats that ratios and products of levels stay finite.
SMALLEST, LARGEST = 1e-150, 1e150


def count(value: Any, what: str) -> int:
    """Return ``value`` as a whole number, 1 or more."""
    return whole_number(value, what, least=1, most=10**15 - 1)


def positive_time(value: Any, what: str) -> float:
    """Return a time in hours, given as a number or as text with a unit."""
    hours = parse_time(value, what=what)
    if not SMALLEST <= hours <= LARGEST:
        raise ModelError(f"{what} must be a finite time above zero, not {value!r}.")
    return hours


def risks(alpha: Any, beta: Any) -> tuple[float, float]:
    """Return the supplier's and the customer's risk as fractions."""
    pair = parse_fraction(alpha, what="alpha"), parse_fraction(beta, what="beta")
    for name, risk in zip(("alpha", "beta"), pair, strict=True):
        if not LEAST_RISK <= risk <= 0.5:
            raise ModelError(
                f"{name} is {risk:g}, but a risk must lie from {LEAST_RISK:g} to 0.5. It is the "
                "chance of a wrong verdict, not the confidence: 0.1 is usual."
            )
    if sum(pair) >= 1:
        raise ModelError("with both risks at 0.5, tossing a coin would do. Lower alpha or beta.")
    return pair


def unavailabilities(u0: Any, u1: Any) -> tuple[float, float]:
    """Return the acceptable and the rejectable unavailability."""
    good = parse_fraction(u0, what="the acceptable unavailability")
    bad = parse_fraction(u1, what="the rejectable unavailability")
    if not SMALLEST <= good < bad < 1:
        hint = " These look like availabilities: give 1 - A." if good > bad > 0.5 else ""
        raise ModelError(
            f"the acceptable unavailability ({good:g}) must be above 0 and below the rejectable "
            f"one ({bad:g}), which must be below 1.{hint}"
        )
    if bad / good > 1e30:
        raise ModelError("the two unavailabilities may differ by a factor of at most 1e30.")
    return good, bad


def mtbf(value: Any, what: str) -> float:
    """Return an MTBF in hours, from a time or from a failure rate written with its unit."""
    try:
        return positive_time(value, what)
    except ModelError as error:
        try:
            return positive_time(1 / parse_rate(value), what)
        except (ModelError, ZeroDivisionError):
            raise error from None


def mtbfs(acceptable: Any, rejectable: Any) -> tuple[float, float]:
    """Return the acceptable and the rejectable MTBF in hours."""
    good = mtbf(acceptable, "the acceptable MTBF")
    bad = mtbf(rejectable, "the rejectable MTBF")
    if good <= bad:
        raise ModelError(
            f"the acceptable MTBF ({good:g} h) must be longer than the rejectable one ({bad:g} h)."
        )
    if good / bad > 1e6:
        raise ModelError("the two MTBFs differ more than a millionfold. Check their units.")
    return good, bad


def shape(value: Any) -> float:
    """Return the gamma shape of the down times."""
    return finite(value, "shape", 1e-6, 1e6)


def ratio(value: Any) -> float:
    """Return how many times worse the rejectable level is than the acceptable one."""
    if finite(value, "ratio", 1, LARGEST) == 1:
        raise ModelError("ratio must be above 1: no test can tell two equal levels apart.")
    return float(value)


def times(values: Any, what: str) -> Floats:
    """Return a list of times, each zero or more, in hours."""
    if isinstance(values, str | bytes | dict) or not hasattr(values, "__iter__"):
        raise ModelError(f"{what} must be a list of times, not {values!r}.")
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiu":
        hours = values.astype(float)
    else:
        hours = np.array([_hours(value, what, at) for at, value in enumerate(values)], dtype=float)
    wrong = np.flatnonzero(~((hours >= 0) & (hours <= LARGEST)))
    if wrong.size:
        raise ModelError(
            f"{what}, entry {wrong[0] + 1}: {hours[wrong[0]]:g} is not a finite time of 0 or more."
        )
    return hours


def _hours(value: Any, what: str, position: int) -> float:
    if isinstance(value, float):
        return value
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "h"))
    if hasattr(value, "total_seconds"):
        return float(value.total_seconds()) / 3600
    return parse_time(value, what=f"{what}, entry {position + 1}")


def round_up(value: float, digits: int = 4) -> float:
    """Round up, so that a least workable value still works when typed back in."""
    step = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(value / step) * step:.{digits}g}")
