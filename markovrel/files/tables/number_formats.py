"""What a workbook's number format says about a value: its unit, its scale, or that it is a time."""

import operator
import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from markovrel.files.tables.numerals import Stored, read_unit

_LITERAL = re.compile(r'"[^"]*"|\\.')
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])*')
# Colours, locales and conditions; then the characters that only pad a cell.
_LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_MULTIPLE = re.compile(r"[kKM]|[,. ]*0{3}(?:[,. ]*0{3})*")


class _Shown(NamedTuple):
    """A value is shown times ten to the ``power``, and followed by ``unit``."""

    power: int
    unit: str


def spell_number(value: float, style: str) -> Stored:
    """Spell a number, unrounded, with the percent sign or unit that its format shows."""
    if re.fullmatch("0{2,}", style) and value == int(value):
        return Stored(f"{int(value):0{len(style)}}")
    power, unit = _shown(_section(value, style))
    if power and unit:
        return Stored(f"{Decimal(repr(value)).scaleb(power):f}{unit}")
    number = Stored(repr(value).removesuffix(".0") + unit)
    if power:
        number.shown_in = 10**-power
    return number


def counts_days(style: str) -> bool:
    """Tell a format such as ``d "d" h:mm`` from one that shows a date."""
    code = _code(style).lower()
    return "d" in code and not re.search("y|ddd|m", re.sub(r"(?<=h)\W*mm?", "", code))


def shows_date(style: str) -> bool:
    """Tell whether a format shows a day or a year."""
    return re.search("[dy]", _code(style).lower()) is not None


def _code(style: str) -> str:
    return _LAYOUT.sub("", _LITERAL.sub("", style))


def _section(value: float, style: str) -> str:
    """Return the part of a format, between semicolons, that shows this value."""
    if ";" not in style:
        return style
    sections: list[str] = [section for section in _SECTION.findall(style) if section][:3] or [""]
    conditions = [_CONDITION.search(_LITERAL.sub("", section)) for section in sections]
    if not any(conditions):
        return sections[0]  # the others are for zero and below, in the same unit
    for section, condition in zip(sections, conditions, strict=True):
        if condition and _COMPARISONS[condition[1]](value, float(condition[2])):
            return section
    return "" if conditions[-1] else sections[-1]


@lru_cache(maxsize=256)
def _shown(section: str) -> _Shown:
    code = _code(section)
    literal = "".join(_LITERAL.findall(section)).replace('"', "").replace("\\", "").strip()
    unit = read_unit(literal)
    if "%" in code:
        return _Shown(2, f"% {literal}" if unit else "%")
    # Each comma after the last digit divides what is shown by a thousand.
    commas = re.search(r"[0#?](,+)(?![0#?,])", code)
    if not commas:
        return _Shown(0, f" {literal}" if unit else "")
    if not literal or (unit and unit.dimension != (0, 0)):
        return _Shown(-3 * len(commas[1]), literal and f" {literal}")
    # The "k" of "k years" only undoes the division.
    rest = literal[multiple.end() :].strip() if (multiple := _MULTIPLE.match(literal)) else ""
    return _Shown(0, f" {rest}" if read_unit(rest) else "")
