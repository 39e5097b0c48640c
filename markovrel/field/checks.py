"""Checks on the arguments of the field and maintenance methods."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.units import parse_fraction, parse_time

# Squares and sums of anything smaller stay far from overflow.
LARGEST = 1e100


def finite(value: object, what: str) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < LARGEST:
        raise ModelError(f"{what} must be a finite number, not {value!r}.")
    return float(value)


def positive(value: object, what: str) -> float:
    """Return ``value`` as a float above zero."""
    number = finite(value, what)
    if number < 1 / LARGEST:
        raise ModelError(f"{what} must be above zero, not {number:g}.")
    return number


def whole(value: object, what: str, *, least: int = 0) -> int:
    """Return ``value`` as an integer of at least ``least``."""
    number = finite(value, what)
    if number != math.floor(number) or number < least:
        raise ModelError(f"{what} must be a whole number, {least} or more, not {number:g}.")
    return int(number)


def hours(value: float | str, what: str, *, zero: bool = False) -> float:
    """Return a time, given in hours or as text with a unit, that is positive (or ``zero``)."""
    time = finite(parse_time(value, what=what) if isinstance(value, str) else value, what)
    if time < 0:
        raise ModelError(f"{what} cannot be negative, but is {time:g} h.")
    return time if zero else positive(time, what)


def probability(value: float | str, what: str) -> float:
    """Return a fraction, such as 0.9 or "90%", that lies strictly between 0 and 1."""
    share = parse_fraction(value, what=what) if isinstance(value, str) else finite(value, what)
    if not 1e-12 <= share <= 1 - 1e-12:
        raise ModelError(f"{what} must lie between 0 and 1, such as 0.9 or 90%, not {value}.")
    return share


def confidence_level(value: float | str) -> float:
    """Return a one-sided confidence; at one half or less the two bounds would cross."""
    level = probability(value, "confidence")
    if level <= 0.5:
        raise ModelError(f"confidence must be above 50%, such as 0.9 or 90%, not {value}.")
    return level


def one_of(value: str, choices: Collection[str], what: str) -> str:
    """Return the choice that ``value`` names, in any case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise ModelError(f"{what} must be one of {', '.join(choices)}, not {value!r}.")
    return value.lower()


def numbers(values: Any, what: str, *, dimensions: int = 1, negative: bool = True) -> Floats:
    """Return a read-only copy of ``values`` as finite floats."""
    form = "a list of numbers" if dimensions == 1 else "rows of numbers, all of one length"
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{what} must be {form}.") from None
    if array.ndim != dimensions:
        raise ModelError(f"{what} must be {form}.")
    bad = ~(np.abs(array) < LARGEST)
    if not negative:
        bad |= array < 0
    if bad.any():
        place = np.argwhere(bad)[0]
        need = "a finite number" if negative else "a finite number, 0 or more"
        raise ModelError(
            f"{what}: entry {place[0] + 1} holds {array[tuple(place)]:g}, but must be {need}. "
            "Correct it or leave it out."
        )
    array.flags.writeable = False
    return array
