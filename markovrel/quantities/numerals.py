"""Numbers as people write them: ``10 000``, ``1.5E-6``, ``1,5``, ``1.5×10⁻⁶``."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from markovrel.errors import ModelError

_GROUP = "[ \u00a0\u2009\u202f_'’]"
_EXPONENT = r"(?:[eE]|\s?[xXх×·]\s?10\^)"
#: An unsigned number, once its characters are plain.
NUMBER = (
    rf"(?:(?:[0-9]{{1,3}}(?:{_GROUP}[0-9]{{3}}(?![0-9]))+|[0-9]+)(?:[.,][0-9]+)*\.?|\.[0-9]+)"
    rf"(?:{_EXPONENT}[-+−]?[0-9]+)?"
)
SUPERSCRIPTS = "[⁺⁻⁰¹²³⁴-⁹]+"

_POINT_DECIMAL = re.compile(r"(?:[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}|[0-9]*)(?:\.[0-9]*)?")
_COMMA_DECIMAL = re.compile(r"(?:[1-9][0-9]{0,2}(?:\.[0-9]{3})+|[0-9]*)(?:,[0-9]+)?")
_SIGNS = str.maketrans("−–‐∙⋅", "---··")
_LONGEST = 400


class Readings(NamedTuple):
    """A number as Python spells it, if the decimal mark is a point and if it is a comma."""

    with_point: str
    with_comma: str
    #: The decimal mark that this spelling proves its writer to use, or "".
    proves: str


def plain_characters(text: str) -> str:
    """Replace typeset and full-width characters by plain ones, and ``10⁻⁶`` by ``10^-6``."""
    raised = re.sub(SUPERSCRIPTS, lambda run: "^" + run[0], text)
    return unicodedata.normalize("NFKC", raised).translate(_SIGNS)


def readings(number: str) -> Readings | None:
    """Return what text that matches ``NUMBER`` may mean, or None if its marks fit no custom."""
    spaced, *power = re.split(_EXPONENT, number)
    digits = re.sub(_GROUP, "", spaced)
    exponent = f"e{power[0].replace('−', '-')}" if power else ""
    point = digits.replace(",", "") + exponent
    comma = digits.replace(".", "").replace(",", ".") + exponent
    if digits.isdigit():
        return Readings(point, point, "")
    fits_point, fits_comma = _POINT_DECIMAL.fullmatch(digits), _COMMA_DECIMAL.fullmatch(digits)
    if fits_point and fits_comma:
        if not power and digits == spaced:
            return Readings(point, comma, "")
        # No mantissa has thousands, and no number marks them in two ways.
        fits_point = fits_point if "." in digits else None
    if fits_point:
        return Readings(point, point, ".")
    return Readings(comma, comma, ",") if fits_comma else None


def read_number(text: str) -> Fraction:
    """Return the exact value of text that matches ``NUMBER``. A lone point is a decimal point."""
    if len(text) > _LONGEST:
        raise ModelError(f'the number "{text[:20]}…" has too many digits. Round it.')
    if (found := readings(text)) is None:
        raise ModelError(f'"{text}" is not a number. Write it like 12345.6.')
    if found.with_point != found.with_comma and "," in text:
        raise ModelError(
            f'"{text}" could mean {found.with_point} or {found.with_comma}. '
            "Write the one you mean, without the comma."
        )
    if abs(int(found.with_point.partition("e")[2] or 0)) > _LONGEST:
        raise ModelError(f'the number "{text}" is out of range. Keep it within 1e-300 to 1e300.')
    return Fraction(Decimal(found.with_point))
