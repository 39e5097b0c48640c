"""Times, rates and percentages, as people type them.

A bare time is in hours and a bare rate per hour. Text is read into exact fractions, so that
``1 - 99.9999999%`` loses no digits.

>>> parse_time("2 Years"), parse_rate("2500 FIT"), parse_fraction("99.9%")
(17520.0, 2.5e-06, 0.999)
"""

import math
import numbers
import re
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from markovrel.errors import ModelError

HOURS_PER_YEAR = 8760.0

# A dimension is a power of time. A bare number has none yet: it takes that of its field.
TIME, PURE, RATE = 1, 0, -1

_TIME_WORDS = {
    "s sec secs second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": Fraction(1),
    "d day days": Fraction(24),
    "wk wks week weeks": Fraction(168),
    "mo month months": Fraction(730),
    "y yr yrs year years": Fraction(8760),
}
#: Lower-case unit word -> (size in hours or per hour, dimension).
UNITS: dict[str, tuple[Fraction, int]] = {
    **{word: (size, TIME) for words, size in _TIME_WORDS.items() for word in words.split()},
    "fit": (Fraction(1, 10**9), RATE),
    "fits": (Fraction(1, 10**9), RATE),
    "fpmh": (Fraction(1, 10**6), RATE),
    "%": (Fraction(1, 100), PURE),
    "percent": (Fraction(1, 100), PURE),
}
UNIT_HELP = "Units are s, min, h, d, wk, mo, y, /h, /y, FIT, fpmh and %."

_GROUP = "[ \u00a0\u2009\u202f_'’]"
#: An unsigned number: ``10 000``, ``1.5E-6``, ``1,5``, ``1.5×10^-6``.
NUMBER = (
    rf"(?:(?:[0-9]{{1,3}}(?:{_GROUP}[0-9]{{3}}(?![0-9]))+|[0-9]+)(?:[.,][0-9]+)*\.?|\.[0-9]+)"
    r"(?:(?:[eE]|\s?[x×·]\s?10\^)[-+−]?[0-9]+)?"
)
_EXPONENT = re.compile(r"[eE]|\s?[x×·]\s?10\^")
_WORD = r"(?:[^\W\d]+|%)"
_QUANTITY = re.compile(
    rf"(?P<sign>[-+−])?\s*(?P<number>{NUMBER})\s*(?P<unit>(?!per\b){_WORD})?\.?"
    rf"(?:\s*(?:(?:1\s*)?/|per\b)\s*(?P<divisor>{NUMBER})?\s*(?P<per>{_WORD})?)?",
    re.IGNORECASE,
)
_LONGEST_NUMBER = 400
_EXAMPLES = {TIME: "8 h", RATE: "2e-4 /h", PURE: "0.05 or 5%"}


def dimension_name(dimension: int) -> str:
    """Say what a power of time is, as in "a rate"."""
    names = {TIME: "a time", RATE: "a rate", PURE: "a pure number"}
    return names.get(dimension, f"hours to the power {dimension}")


def read_number(text: str) -> Fraction:
    """Return the exact value of text that matches ``NUMBER``."""
    if len(text) > _LONGEST_NUMBER:
        raise ModelError(f'the number "{text[:20]}…" has too many digits. Round it.')
    digits, *exponent = _EXPONENT.split(text)
    digits = re.sub(_GROUP, "", digits)
    if "," in digits or digits.count(".") > 1:
        digits = _without_separators(digits)
    power = int(exponent[0].replace("−", "-")) if exponent else 0
    if abs(power) > _LONGEST_NUMBER:
        raise ModelError(f'the number "{text}" is out of range. Keep it within 1e-300 to 1e300.')
    return Fraction(Decimal(f"{digits}e{power}"))


def _without_separators(digits: str) -> str:
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise ModelError(
            f'"{digits}" could mean {digits.replace(",", "")} or {digits.replace(",", ".")}. '
            "Write the one you mean, without the comma."
        )
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?", digits):
        return digits.replace(",", "")
    if re.fullmatch(r"[0-9]+,[0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?", digits):
        return digits.replace(".", "").replace(",", ".")
    raise ModelError(f'"{digits}" is not a number. Write it like 12345.6.')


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


def _unit(word: str | None) -> tuple[Fraction, int]:
    if word is None:
        return Fraction(1), PURE
    if word.lower() not in UNITS:
        raise ModelError(f'"{word}" is not a unit. {UNIT_HELP}')
    return UNITS[word.lower()]


def _quantity(value: object, wanted: int) -> tuple[Fraction, int | None]:
    if (exact := exact_number(value)) is not None:
        return exact
    match = _QUANTITY.fullmatch(value.strip()[:1000]) if isinstance(value, str) else None
    if match is None or match[0].lower().endswith(("/", "per")):
        raise ModelError(
            f"{value!r:.60} is not {dimension_name(wanted)}. Write it like {_EXAMPLES[wanted]}."
        )
    (size, dimension), (per_size, per_dimension) = _unit(match["unit"]), _unit(match["per"])
    divisor = per_size * read_number(match["divisor"] or "1")
    if not divisor:
        raise ModelError(f'"{value}" divides by zero.')
    sign = -1 if match["sign"] in ("-", "−") else 1
    bare = match["unit"] is None and match["per"] is None
    amount = sign * read_number(match["number"]) * size / divisor
    return amount, None if bare else dimension - per_dimension


def _parse(value: object, wanted: int, what: str) -> float:
    try:
        amount, dimension = _quantity(value, wanted)
        check_dimension(dimension, wanted, value)
        number = to_float(amount)
        if wanted == PURE and not 0 <= amount <= 1:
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
