"""Numbers and units as they are spelled in tables and in other tools' files.

This goes beyond `markovrel.units` in two ways: a file as a whole can settle what ``1,234``
means, and headers spell units more freely (``failures per 10^6 h``, ``FIT/km``, ``ч``).
"""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from markovrel.units import NUMBER, UNITS

#: What stands for a workbook's cell whose value cannot be known.
UNCALCULATED, LONG_DURATION = "#UNCALCULATED!", "#DURATION!"


class Stored(str):
    """A number that a workbook holds as a number, so that its point is surely a decimal point."""

    __slots__ = ()


class Numeral(NamedTuple):
    """A number as Python spells it, on each reading of its separators, and the text after it."""

    with_point: str
    with_comma: str
    #: The decimal mark that this spelling proves its file to use, or "".
    proves: str
    unit: str

    def own_unit(self) -> "Unit | None":
        """Return the meaning of the text after the number, if it is a unit."""
        # "5 10 h", "5 - 10 h" and "2 * h" are slips, ranges or sums.
        if re.match(r"(?!1 ?/)[\d*×.,(-]|e[-+]?\d", self.unit):
            return None
        return read_unit(self.unit)


class Unit(NamedTuple):
    """A size in hours and kilometres, and the powers of each."""

    size: Fraction
    time: int = 0
    length: int = 0

    @property
    def dimension(self) -> tuple[int, int]:
        return self.time, self.length

    def convert(self, digits: str) -> float | None:
        """Return a number of this unit in hours and kilometres, or None if it is out of range."""
        number = float(digits)
        if not 1e-200 < abs(number) < 1e200:
            return None if digits.partition("e")[0].strip("-0.") else 0.0
        if self.size == 1:
            return number
        # Rounded only once, since 1 - availability would magnify a second rounding.
        top, bottom = Decimal(digits).as_integer_ratio()
        return top * self.size.numerator / (bottom * self.size.denominator)


_QUANTITY = re.compile(rf"([-+−–]?)\s*({NUMBER}|,[0-9]+)\s*(.*)", re.DOTALL)
_EXPONENT = re.compile(r"[eE]|\s?[x×·]\s?10\^")
_SPACING = re.compile("[ \u00a0\u2009\u202f_'’]")
_POINT_DECIMAL = re.compile(r"(?:[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}|[0-9]*)(?:\.[0-9]*)?")
_COMMA_DECIMAL = re.compile(r"(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]*)(?:,[0-9]+)?")
_SUPERSCRIPT = re.compile("[⁻⁰¹²³⁴-⁹]+")
_TOKEN = re.compile(r"10\^[-+]?\d{1,2}|1?e[-+]?\d{1,2}|\d{1,12}|\^?-1|[^\W\d_]+|[^\s_*·×()\[\].-]")
# "A" and "H1" name things, though "a" is a year and "h" an hour.
_LABEL = re.compile(r"\bA\b|^(?![eEx])[^\W\d_]{1,3}[ _#]?[0-9]+$")
_LONGEST = 100

_TRANSLATIONS = {
    "s": "с сек sek",
    "min": "мин минут минуты minuten",
    "h": "ч час часа часов часы std stunde stunden heure heures hora horas ore uur godz",
    "d": "сут суток сутки дн дни дней tag tage tagen jour jours dia dias día días",
    "wk": "нед woche wochen",
    "mo": "мес monat monate mois meses",
    "y": "a annum год года лет jahr jahre jahren an ans año años",
}
_WORDS = {
    **{word: Unit(*meaning) for word, meaning in UNITS.items()},
    **{word: Unit(*UNITS[unit]) for unit, words in _TRANSLATIONS.items() for word in words.split()},
    **dict.fromkeys(("kh", "khr", "khrs", "khours"), Unit(Fraction(1000), 1)),
    **dict.fromkeys(("pct", "percentage"), Unit(Fraction(1, 100))),
    **dict.fromkeys(("thousand", "thousands", "тыс"), Unit(Fraction(1000))),
    **dict.fromkeys(("million", "millions", "млн"), Unit(Fraction(10**6))),
    "billion": Unit(Fraction(10**9)),
    "ms": Unit(Fraction(1, 3_600_000), 1),
    **{
        word: Unit(size, 0, 1)
        for words, size in (
            ("km kms км kilometre kilometres kilometer kilometers", Fraction(1)),
            ("m м metre metres meter meters", Fraction(1, 1000)),
            ("mi mile miles", Fraction("1.609344")),
        )
        for word in words.split()
    },
}
_FILLERS = {"in", "of", "x", "f", "failure", "failures", "faults", "repairs", "cuts"}


@lru_cache(maxsize=16_384)
def split_number(text: str) -> Numeral | None:
    """Take apart text such as ``1 234,5 h``; None if it does not start with a number."""
    if not text.isascii():
        text = _plain_characters(text)
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None:
        return None
    spaced, *power = _EXPONENT.split(match[2])
    digits = _SPACING.sub("", spaced)
    sign = "-" if match[1] not in ("", "+") else ""
    exponent = f"e{power[0].replace('−', '-')}" if power else ""
    point = sign + digits.replace(",", "") + exponent
    comma = sign + digits.replace(".", "").replace(",", ".") + exponent
    if digits.isdigit():
        return Numeral(point, point, "", match[3])
    fits_point, fits_comma = _POINT_DECIMAL.fullmatch(digits), _COMMA_DECIMAL.fullmatch(digits)
    if fits_point and fits_comma:
        if not power and digits == spaced:
            return Numeral(point, comma, "", match[3])
        # No mantissa has thousands, and no number marks them in two ways.
        fits_point = fits_point if "." in digits else None
    if fits_point:
        return Numeral(point, point, ".", match[3])
    return Numeral(comma, comma, ",", match[3]) if fits_comma else None


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Unit | None:
    """Return the meaning of a unit such as ``h``, ``1e-6/h`` or ``per km per year``, or None."""
    if _LABEL.search(text):
        return None
    tokens = [t for t in _TOKEN.findall(_plain_characters(text).casefold()) if t not in _FILLERS]
    if not tokens or len(tokens) > 12 or tokens[-1] in ("/", "per"):
        return None
    factors: list[tuple[Unit, int]] = []
    power = 1
    for token in tokens:
        if token in ("/", "per", "pro"):
            power = -1
        elif token in ("-1", "^-1") and factors:
            factors[-1] = (factors[-1][0], -factors[-1][1])
        elif (factor := _WORDS.get(token) or _power_of_ten(token)) is not None:
            factors.append((factor, power))
        else:
            return None
    size, time, length = Fraction(1), 0, 0
    for factor, power in factors:
        size *= factor.size**power
        time += factor.time * power
        length += factor.length * power
    # "×10^6 /h" is written both for millions per hour and for per million hours.
    if time < 0 and any(u.dimension == (0, 0) and u.size > 1 and p > 0 for u, p in factors):
        return None
    return Unit(size, time, length) if 1e-30 < size < 1e30 else None


def _power_of_ten(token: str) -> Unit | None:
    match = re.fullmatch(r"(?:10\^|1?e)([-+]?\d+)|1(0*)", token)
    return Unit(Fraction(10) ** int(match[1] or len(match[2]))) if match else None


def _plain_characters(text: str) -> str:
    raised = _SUPERSCRIPT.sub(lambda run: "^" + run[0], text)
    return unicodedata.normalize("NFKC", raised).replace("−", "-")
