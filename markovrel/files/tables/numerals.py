"""A table's cell as a number and a unit, before the file has settled what ``1,234`` means."""

import re
from functools import lru_cache
from typing import NamedTuple

from markovrel.quantities.grammar import unit_after_number
from markovrel.quantities.numerals import NUMBER, plain_characters, readings
from markovrel.quantities.unit_words import Unit, read_unit

__all__ = [
    "LONG_DURATION",
    "UNCALCULATED",
    "Numeral",
    "Stored",
    "Unit",
    "read_unit",
    "split_number",
]

#: What stands for a workbook's cell whose value cannot be known.
UNCALCULATED, LONG_DURATION = "#UNCALCULATED!", "#DURATION!"


class Stored(str):
    """A number that a workbook holds as a number, so that its point is surely a decimal point."""

    #: What its format divides it by, if the format does not say so.
    shown_in = 1


class Numeral(NamedTuple):
    """A number as Python spells it, on each reading of its separators, and the text after it."""

    with_point: str
    with_comma: str
    #: The decimal mark that this spelling proves its file to use, or "".
    proves: str
    unit: str

    def own_unit(self) -> "Unit | None":
        """Return the meaning of the text after the number, if it is a unit."""
        return unit_after_number(self.unit)


_QUANTITY = re.compile(rf"([-+]?)\s*({NUMBER}|,[0-9]+)\s*(.*)", re.DOTALL)
_LONGEST = 100


@lru_cache(maxsize=16_384)
def split_number(text: str) -> Numeral | None:
    """Take apart text such as ``1 234,5 h``; None if it does not start with a number."""
    if not text.isascii():
        text = plain_characters(text)
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None or (found := readings(match[2])) is None:
        return None
    sign = match[1].strip("+")
    return Numeral(sign + found.with_point, sign + found.with_comma, found.proves, match[3])
