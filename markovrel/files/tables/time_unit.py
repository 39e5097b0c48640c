"""The unit in which a table gives its times, so that answers can come back in it."""

from dataclasses import dataclass

from markovrel.errors import ModelError
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.files.tables.reader import Table
from markovrel.quantities.grammar import read_quantity
from markovrel.units import parse_time

_SYMBOLS = ("s", "min", "h", "d", "wk", "mo", "y")


@dataclass(frozen=True)
class TimeUnit:
    """A unit's symbol and its size in hours. ``bare_is_safe`` if the table was in hours."""

    symbol: str = "h"
    hours: float = 1.0
    bare_is_safe: bool = True

    def option(self, text: str, flag: str) -> float:
        """Return the hours in a time that was typed beside the table.

        A bare number means hours, but beside a table in years it was hardly meant to.
        """
        time = parse_time(text, what=flag)
        if time and not self.bare_is_safe and read_quantity(text).dimension is None:
            raise ModelError(
                f"{flag} {text} has no unit, and the other times are not in hours. "
                f'Give one, as in "{text.strip()} {self.symbol}".'
            )
        return time


def unit_of(table: Table, name: str) -> TimeUnit:
    """Return the unit of a column: days for dates, else that of its header or its first cell."""
    if name in table.dated:
        return TimeUnit("d", 24.0, bare_is_safe=False)
    return named_unit(table.units[name]) if table.units[name] else unit_in(table.texts(name)[0])


def unit_in(text: str) -> TimeUnit:
    """Return the unit of a time such as "18 months"."""
    numeral = split_number(text)
    return named_unit(numeral.unit if numeral else "")


def named_unit(word: str) -> TimeUnit:
    """Return the unit that ``word`` names. One with no symbol, such as "1000 h", shows as hours."""
    unit = read_unit(word) if word else None
    size = float(unit.size) if unit else 1.0
    symbol = next((s for s in _SYMBOLS if parse_time(f"1 {s}") == size), None)
    return TimeUnit(symbol, size, size == 1) if symbol else TimeUnit(bare_is_safe=False)
