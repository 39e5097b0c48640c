"""Checks on the arguments of public functions."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.units import parse_fraction, parse_time

# Squares and sums of anything smaller stay far from overflow.
LARGEST = 1e100


def require_model(model: object, analysis: str) -> None:
    """Refuse anything but a `Model`."""
    from markovrel.model import Model

    if not isinstance(model, Model):
        raise ModelError(
            f"{analysis} takes a Model, not {type(model).__name__}. "
            "Use mr.load(path) for a file, or mr.Model(block) for a block."
        )


def whole_number(value: object, what: str, *, least: int = 0, most: float = math.inf) -> int:
    """Return an argument that counts something; ``2e6`` will do."""
    if isinstance(value, Real) and not isinstance(value, Integral) and float(value).is_integer():
        value = math.floor(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} is {value!r:.40}. Give a whole number, {least} or more.")
    if int(value) > most:
        raise ModelError(f"{what} is too large. Keep it below {most:.3g}.")
    return int(value)


def finite(value: object, what: str, least: float = -LARGEST, most: float = LARGEST) -> float:
    """Return ``value`` as a float from ``least`` to ``most``."""
    number = cast(float, value) if isinstance(value, Real) else math.nan
    # NumPy would narrow the limits to the type of a float32, and overflow.
    number = float(number) if isinstance(number, np.floating) else number
    if isinstance(value, bool) or not least <= number <= most:
        span = f" from {least:g} to {most:g}" if most < LARGEST else f", {least:g} or more"
        span = span if least > -LARGEST else ""
        raise ModelError(f"{what} must be a finite number{span}, not {value!r}.")
    return float(number)


def positive(value: object, what: str) -> float:
    """Return ``value`` as a float above zero."""
    number = finite(value, what)
    if number < 1 / LARGEST:
        raise ModelError(f"{what} must be above zero, not {number:g}.")
    return number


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


def parse_confidence(value: object) -> float:
    """Return a confidence level from 50% up, given as ``0.95`` or ``"95%"``."""
    if not 0.5 <= (level := parse_fraction(value, what="confidence")) < 1:
        raise ModelError(
            f'confidence is {value}. Give at least 50% and less than 100%, as in "90%".'
        )
    return level


def one_of(value: object, choices: Collection[str], what: str, *, any_case: bool = True) -> str:
    """Return the choice that ``value`` names."""
    word = value.lower() if any_case and isinstance(value, str) else value
    if not isinstance(word, str) or word not in choices:
        given = f'"{value}"' if isinstance(value, str) else repr(value)
        raise ModelError(f"{what} must be one of {', '.join(choices)}, not {given}.")
    return word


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


def texts(value: object, what: str) -> tuple[str, ...]:
    """Return an option that takes one text or several."""
    given = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(item, str) for item in given):
        raise ModelError(f"{what} is {value!r:.60}. Give a text, or a list of texts.")
    return given
