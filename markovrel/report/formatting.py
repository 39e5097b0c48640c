"""Numbers and tables for people to read."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from markovrel.files.names import printable as printable

if TYPE_CHECKING:
    from rich.table import Table


class Amount(str):
    """The text of a figure, which keeps its ``value`` in its ``unit`` for a workbook."""

    value: float
    unit: str


def amount(text: str, value: float, unit: str = "") -> str:
    """Return ``text`` as an `Amount`, if the value is finite."""
    if not math.isfinite(value):
        return text
    made = Amount(text)
    made.value, made.unit = float(value), unit
    return made


def number(value: float, digits: int = 6) -> str:
    """Return ``value`` to ``digits`` significant digits.

    >>> number(51500.0), number(0.012345678, 3), number(2.4e-23), number(math.inf)
    ('51,500', '0.0123', '2.4e-23', 'infinite')
    """
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(exponent) < 9:
        return f"{_without_zeros(mantissa)}e{int(exponent)}"
    rounded = float(f"{mantissa}e{exponent}") + 0.0
    return _without_zeros(f"{rounded:,.{max(digits - 1 - int(exponent), 0)}f}")


def _without_zeros(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(fraction: float, digits: int = 3) -> str:
    """Return a fraction in per cent.

    >>> percent(0.09876)
    '9.88%'
    """
    return f"{number(100 * fraction, digits)}%"


def near_one(complement: float, digits: int = 4) -> str:
    """Return the probability ``1 - complement`` with ``digits`` digits after its run of nines.

    >>> near_one(1.23456e-5), near_one(2.4e-23), near_one(0.25)
    ('0.99998765', '1 - 2.4e-23', '0.75')
    """
    if not 0 < complement < 0.1:
        return number(1 - complement, digits)
    places = digits - 1 - math.floor(math.log10(complement))
    if places > 15:
        return f"1 - {number(complement, digits)}"
    return _without_zeros(f"{1 - complement:.{places}f}")


def supported_digits(lower: float, upper: float, most: int = 6) -> int:
    """Return how many digits of a value between the bounds are sure, to one unit in the last.

    >>> supported_digits(2.0852966e-6, 2.0853029e-6), supported_digits(1.0, 1.03)
    (6, 2)
    """
    if lower == upper:
        return most
    size, gap = max(abs(lower), abs(upper)), abs(upper - lower)
    if not math.isfinite(gap):
        return 0
    return max(0, min(most, math.floor(math.log10(size)) - math.ceil(math.log10(gap)) + 1))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 state" or "1,024 states"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def table(
    columns: Sequence[str], rows: Iterable[Sequence[object]] = (), *, title: str | None = None
) -> "Table":
    """Return a table in the house style; a heading that starts with ``>`` aligns its column right.

    Cells are plain text, never markup, and wrap in a narrow terminal rather than lose digits.
    """
    from rich import box
    from rich.text import Text

    from markovrel.report.fitted_table import FittedTable

    made = FittedTable(
        title=Text(printable(title), style="bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        min_width=len(title) if title and len(title) < 80 else None,
    )
    for heading in columns:
        made.add_column(
            Text(printable(heading.removeprefix(">"))),
            justify="right" if heading.startswith(">") else "left",
            overflow="fold",
        )
    for row in rows:
        made.add_row(*(c if isinstance(c, Text) else Text(printable(str(c))) for c in row))
    return made
