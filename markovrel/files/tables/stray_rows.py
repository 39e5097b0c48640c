"""Rows under a header that are not data: remarks, a row of units, and totals."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from markovrel.errors import ModelError
from markovrel.files.columns.headers import DIMENSIONS, Heading
from markovrel.files.tables.numerals import read_unit, split_number

#: The first filled cell of a row that may be a total.
TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|итого|всего|average|mean) ?:?", re.IGNORECASE
)
#: How far rounding may move a printed figure that was derived from others.
PRINTED_RTOL = 0.005
_DATE = re.compile(r"\d+([-/.])\w+\1\d")

Columns = dict[int, list[str]]


def is_remark(cells: list[str]) -> bool:
    """Tell "# a remark" from the row of an item called "#1" or "# 1". Dashes alone are one too."""
    first, alone = cells[0].lstrip(), not "".join(cells[1:]).strip()
    if all(not cell.strip("- ") for cell in cells):
        return True
    if first.startswith("```"):
        return alone
    return bool(re.match(r"#(?!\s*\d|N/A|[A-Z/0]+[!?])", first)) and (alone or first[1:2] in " #")


def with_units_row(headings: list[Heading], columns: Columns) -> list[Heading] | None:
    """Return the headings with their units, if the first row holds units and no data."""
    units = {h.index: columns[h.index][0].strip("()[]-") for h in headings}
    named = any(units[h.index] for h in headings if h.column.kind == "text")
    measured = [units[h.index] for h in headings if h.column.kind in DIMENSIONS and units[h.index]]
    if named or any(re.match(r"\d(?!/)", u) or not read_unit(u) for u in measured):
        return None
    # A plain number may be in any unit, so only a row with nothing else in it shows one.
    filled = [heading for heading in headings if units[heading.index]]
    words = [h for h in filled if h.column.kind == "number" and units[h.index].isalpha()]
    if not measured and not (words == filled and len(headings) > len(filled)):
        return None
    return [replace(heading, unit=units[heading.index] or heading.unit) for heading in headings]


def find_totals(
    suspects: dict[int, str], headings: list[Heading], columns: Columns, where: Callable[[int], str]
) -> set[int]:
    """Return which of the rows that start with a word like "Total" are totals.

    The word proves nothing, since a failure or a site may be called that. A total also leaves
    blank what the data fill, or adds up; a record names something else, or has a date.
    """
    totals, records = set(), set()
    for row, word in suspects.items():
        cells = {heading: columns[heading.index][row] for heading in headings}
        if any(
            cell not in ("", word) if heading.column.kind == "text" else _DATE.match(cell)
            for heading, cell in cells.items()
        ):
            records.add(row)
    unsettled = suspects.keys() - records
    for heading in headings if unsettled else ():
        column = columns[heading.index]
        if all(cell or row in unsettled for row, cell in enumerate(column)):
            totals |= {row for row in unsettled if not column[row]}
        if heading.column.kind != "text" and totals != unsettled:
            totals |= _adding_up(column, unsettled)
    for row in sorted(unsettled - totals):
        raise ModelError(
            f'{where(row)}: "{suspects[row]}" may be a total, but the figures above do not add '
            "up to it. Delete the row if it is one, and otherwise reword that cell."
        )
    return totals


def _adding_up(column: list[str], rows: set[int]) -> set[int]:
    """Return the ``rows`` that hold the sum or mean of all above, or of all since the last."""
    found = set()
    for reading in ("with_point", "with_comma"):
        whole, count, part, since = 0.0, 0, 0.0, 0
        for row, cell in enumerate(column):
            numeral = split_number(cell)
            value = float(getattr(numeral, reading)) if numeral else math.nan
            if row in rows:
                sums = [(s, s / n) for s, n in ((whole, count), (part, since)) if n > 1]
                if any(math.isclose(value, x, rel_tol=PRINTED_RTOL) for pair in sums for x in pair):
                    found.add(row)
                part, since = 0.0, 0
            elif numeral:
                whole, count, part, since = whole + value, count + 1, part + value, since + 1
    return found
