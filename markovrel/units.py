"""Times, rates and percentages, as people type them.

A bare time is in hours and a bare rate per hour. `markovrel.quantities` reads the text into
exact fractions, so that ``1 - 99.9999999%`` loses no digits.

>>> parse_time("2 Years"), parse_rate("2500 FIT"), parse_fraction("99.9%")
(17520.0, 2.5e-06, 0.999)
"""

import math
import numbers
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from markovrel.errors import ModelError
from markovrel.quantities.arithmetic import dimension_name
from markovrel.quantities.grammar import read_quantity
from markovrel.quantities.numerals import NUMBER
from markovrel.quantities.unit_words import PURE, RATE, TIME

__all__ = [
    "HOURS_PER_YEAR",
    "NUMBER",
    "PURE",
    "RATE",
    "TIME",
    "check_dimension",
    "exact_number",
    "format_time",
    "parse_fraction",
    "parse_number",
    "parse_rate",
    "parse_time",
    "to_float",
]

HOURS_PER_YEAR = 8760.0

_EXAMPLES = {TIME: "8 h", RATE: "2e-4 /h", PURE: "0.05 or 5%"}


def exact_number(value: object) -> tuple[Fraction, int | None] | None:
    """Return a Python number or ``timedelta`` with its dimension, or None for anything else.

    A float stands for the shortest decimal that prints as it, which is what its author typed.
    """
    if isinstance(value, timedelta):
        return Fraction(value // timedelta(microseconds=1), 3_600_000_000), TIME
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        return None
    if isinstance(value, numbers.Rational):
        try:
            return Fraction(int(value.numerator), int(value.denominator)), None
        except (AttributeError, TypeError):  # numpy.timedelta64 poses as an integer
            return None
    if not math.isfinite(value):
        raise ModelError(f"{value} is not a finite number.")
    return Fraction(Decimal(repr(float(value)))), None


def to_float(value: Fraction) -> float:
    """Round an exact value, refusing one that would overflow or lose its digits."""
    try:
        rounded = float(value)
    except OverflowError:
        rounded = math.inf
    if value and not 1e-300 <= abs(rounded) <= 1e300:
        raise ModelError("the number is out of range. Keep it within 1e-300 to 1e300.")
    return rounded


def check_dimension(found: int | None, wanted: int, shown: object) -> None:
    """Refuse a time where a rate belongs, and the like."""
    if found is not None and found != wanted:
        raise ModelError(
            f'"{shown}" is {dimension_name(found)}, but {dimension_name(wanted)} belongs here'
            + (f", such as {_EXAMPLES[wanted]}." if wanted in _EXAMPLES else ".")
        )


def _quantity(value: object, wanted: int) -> tuple[Fraction, int | None]:
    if (exact := exact_number(value)) is not None:
        return exact
    # Text with no digit in it is no slip of spelling, so the grammar has nothing to explain.
    if isinstance(value, str) and any(map(str.isdigit, value)):
        return read_quantity(value)
    raise ModelError(
        f"{value!r:.60} is not {dimension_name(wanted)}. Write it like {_EXAMPLES[wanted]}."
    )


def _parse(value: object, wanted: int, what: str, *, is_share: bool = False) -> float:
    try:
        amount, dimension = _quantity(value, wanted)
        check_dimension(dimension, wanted, value)
        number = to_float(amount)
        if is_share and not 0 <= amount <= 1:
            raise ModelError(f"{value} is not between 0 and 1. For a percentage, add the % sign.")
        if amount < 0:
            raise ModelError(f"{value} is negative. Give zero or more.")
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None
    return number


def parse_time(value: object, *, what: str = "time") -> float:
    """Return the hours, zero or more, in a number or in text such as ``"10 y"``."""
    return _parse(value, TIME, what)


def parse_rate(value: object, *, what: str = "rate") -> float:
    """Return a rate per hour, zero or more, from a number, ``"2 per year"`` or ``"300 FIT"``."""
    return _parse(value, RATE, what)


def parse_fraction(value: object, *, what: str = "fraction") -> float:
    """Return a number from 0 to 1, given as ``0.999`` or ``"99.9%"``."""
    return _parse(value, PURE, what, is_share=True)


def parse_number(value: object, *, what: str = "number") -> float:
    """Return a pure number, zero or more, such as ``"10 000"`` or ``"1/2e-4"``."""
    return _parse(value, PURE, what)


def format_time(hours: float) -> str:
    """Show a time to three digits in the unit that suits it.

    >>> format_time(28032), format_time(12), format_time(0.05)
    ('3.2 y', '12 h', '3 min')
    >>> format_time(2.943e9), format_time(1.3e15)
    ('336,000 y', '1.48e11 y')
    """
    if math.isinf(hours):
        return "infinite"
    if hours == 0:
        return "0 h"
    steps = (("y", HOURS_PER_YEAR, 1), ("d", 24.0, 3), ("h", 1.0, 1), ("min", 1 / 60, 1))
    unit, size = next(
        ((unit, size) for unit, size, least in steps if abs(hours) >= least * size), ("s", 1 / 3600)
    )
    amount = float(f"{hours / size:.3g}")
    if 1e-3 <= abs(amount) < 1e9:
        return f"{amount:,.9g} {unit}"
    mantissa, exponent = f"{amount:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)} {unit}"
