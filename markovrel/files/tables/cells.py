"""Turning a sheet's text into numbers, in hours and per hour."""

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError, option
from markovrel.files.columns.contents import BLANKS
from markovrel.files.columns.headers import DIMENSIONS, Heading, bare
from markovrel.files.tables.dates import looks_like_date, read_dates
from markovrel.files.tables.numerals import (
    LONG_DURATION,
    UNCALCULATED,
    Numeral,
    Stored,
    Unit,
    read_unit,
    split_number,
)
from markovrel.files.tables.sheets import Sheet
from markovrel.quantities.arithmetic import Parameter
from markovrel.quantities.grammar import CLOCK, parse, read_duration, read_quantity
from markovrel.units import to_float

_FLAGS = {
    word: value
    for value, words in (
        (1.0, "1 1.0 y yes true x ✓ ✔ да истина ja wahr oui vrai si sí"),
        (0.0, "0 0.0 n no false нет ложь nein falsch non faux"),
    )
    for word in words.split()
}
_EXAMPLES = {
    "number": "a number, such as 12.5",
    "time": "a time, such as 36, 1.5 d or 36:00",
    "moment": "a time or a date, such as 36 h or 2025-03-04 14:30",
    "rate": "a rate, such as 2e-6, 0.1 /y or 2500 FIT",
    "fraction": "a fraction, such as 0.999 or 99.9%",
    "length": "a length, such as 12.5 or 800 m",
}
_SPREADSHEET_FAULTS = {
    UNCALCULATED: "the formula has no saved value. Open the workbook, and save it again.",
    LONG_DURATION: "a day or more is shown as a time of day. Give the cell the format [h]:mm.",
}
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?")
_GROUP_OR_DECIMAL = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_DATE_WORDS = ("date", "datum", "дата", "fecha")
_RECENT_DAY = re.compile(r"[345][0-9]{4}(?:[.,][0-9]+)?")
_CLOCK_FORMAT = re.compile(r"h+ ?:mm(:ss)?", re.IGNORECASE)
_PERCENT_SIGN = re.compile("%|percent(?:age)?|pct", re.IGNORECASE)
_ONE, _PERCENT = Unit(Fraction(1)), Unit(Fraction(1, 100))


@dataclass(slots=True)
class Values:
    """Each column that is not text, with NaN for its blanks and its expressions."""

    numbers: dict[str, Floats] = field(default_factory=dict)
    dated: set[str] = field(default_factory=set)
    expressions: dict[str, dict[int, str]] = field(default_factory=dict)


def read_values(sheet: Sheet, decimal: str | None, dates: str | None) -> Values:
    """Convert every column of ``sheet``; ``decimal`` and ``dates`` settle ambiguous cells."""
    values = Values()
    values.dated = {name for name in sheet.headings if _holds_dates(sheet, name)}
    reader = _NumberReader(sheet, values, decimal)
    dated: dict[str, list[str]] = {}
    for name, heading in sheet.headings.items():
        column, cells = heading.column, sheet.cells[name]
        if column.kind != "text":
            cells = ["" if len(cell) < 5 and cell.lower() in BLANKS else cell for cell in cells]
        if column.required and "" in cells:
            raise sheet.error(cells.index(""), name, "no value. Fill it in, or delete the row.")
        if name in values.dated:
            dated[name] = cells
        elif column.kind == "flag":
            values.numbers[name] = _flags(sheet, name, cells)
        elif column.kind != "text":
            values.numbers[name] = reader.column(heading, cells)
    values.numbers |= read_dates(sheet, dated, dates)
    return values


def _holds_dates(sheet: Sheet, name: str) -> bool:
    heading = sheet.headings[name]
    if heading.column.kind != "moment":
        return heading.column.kind == "date"
    # Numbers under "Date" are day counts or 20250304, never hours.
    if bare(heading.text).startswith(_DATE_WORDS) or "(date)" in heading.text.lower():
        return True
    cells = [cell for cell in sheet.cells[name] if cell.lower() not in BLANKS]
    if not heading.unit and all(map(_RECENT_DAY.fullmatch, cells)):
        # A time of day leaves a long fraction, which no hour meter shows.
        for cell in (cell for cell in cells if len(cell) > 10):
            raise sheet.error(
                sheet.cells[name].index(cell),
                name,
                f'"{cell}" could be hours, or a spreadsheet\'s number for a date. '
                'Put "(h)" or "(date)" in the header.',
            )
    return bool(cells) and looks_like_date(cells[0])


def _flags(sheet: Sheet, name: str, cells: list[str]) -> Floats:
    flags = np.array([_FLAGS.get(cell.casefold(), -1.0) if cell else math.nan for cell in cells])
    for row in np.flatnonzero(flags < 0)[:1]:
        raise sheet.error(row, name, f'"{cells[row]:.60}" is neither yes nor no. Write one.')
    return flags


class _NumberReader:
    def __init__(self, sheet: Sheet, values: Values, decimal: str | None) -> None:
        self._sheet, self._values, self._decimal = sheet, values, decimal

    @cached_property
    def _proven_marks(self) -> set[str]:
        """The decimal marks that the file's unambiguous numbers show."""
        marks = set()
        for name, heading in self._sheet.headings.items():
            if heading.column.kind in _EXAMPLES and name not in self._values.dated:
                for cell in self._sheet.cells[name]:
                    if type(cell) is Stored or not ("," in cell or "." in cell):
                        continue
                    if "." in marks and _PLAIN.fullmatch(cell):
                        continue
                    if (numeral := split_number(cell)) and numeral.proves and ":" not in cell:
                        marks.add(numeral.proves)
        return marks

    def column(self, heading: Heading, cells: list[str]) -> Floats:
        kind = heading.column.kind
        unit = self._header_unit(heading)
        # Fractions take the exact route, since 1 - availability magnifies any rounding.
        quick = unit is not None and kind != "fraction"
        times, over = (unit or _ONE).size.as_integer_ratio()
        numbers = []
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if not cell:
                numbers.append(math.nan)
            elif type(cell) is str and cell in known:
                numbers.append(known[cell])
            elif type(cell) is Stored and cell.shown_in > 1 and times != over:
                numbers.append(self._shown_scaled(row, heading, cell, times / over))
            elif quick and _PLAIN.fullmatch(cell) and not self._in_doubt(cell):
                numbers.append(float(cell) * times / over)
            else:
                numbers.append(self._cell(row, heading, cell, unit))
                if type(cell) is str and not math.isnan(numbers[-1]):
                    known[cell] = numbers[-1]
        return np.array(numbers, dtype=float)

    def _shown_scaled(self, row: int, heading: Heading, cell: Stored, unit_size: float) -> float:
        """Read 50000, shown as 50 under "MTBF (1000 h)": the header is about what is shown."""
        if unit_size != cell.shown_in:
            raise self._sheet.error(
                row,
                heading.column.name,
                f"the cell holds {cell} but shows {float(cell) / cell.shown_in:g}, and "
                f'"{heading.unit}" could be the unit of either. Give it the format General.',
            )
        return float(cell)

    def _in_doubt(self, plain: str) -> bool:
        return bool(_GROUP_OR_DECIMAL.fullmatch(plain)) and self._mark(plain) != "."

    def _mark(self, cell: str) -> str | None:
        """Return the decimal mark by which to read an ambiguous cell, if anything settles it."""
        if type(cell) is Stored:
            return "."
        if self._decimal:
            return self._decimal
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        if not self._proven_marks and self._sheet.delimiter == "," and "," not in cell:
            return "."
        return None

    @staticmethod
    def _header_unit(heading: Heading) -> Unit | None:
        """Return the unit of a bare number, or None if the header's is not understood."""
        kind = heading.column.kind
        if not heading.unit or kind == "number":
            return _ONE
        unit = read_unit(heading.unit)
        return unit if unit and unit.dimension == DIMENSIONS[kind] else None

    def _cell(self, row: int, heading: Heading, cell: str, header_unit: Unit | None) -> float:
        name, kind = heading.column.name, heading.column.kind
        if kind in ("time", "moment") and (hours := read_duration(cell)) is not None:
            if _may_be_minutes(cell, heading):
                raise self._sheet.error(
                    row,
                    name,
                    f'"{cell}" is not a time under this header, since it could be hours and '
                    "minutes or minutes and seconds. Write it like 0:01:30.",
                )
            return float(hours)
        numeral = split_number(cell)
        if numeral and not numeral.unit and header_unit is None and not read_unit(heading.unit):
            raise self._wrong_header(row, heading)
        unit = header_unit
        if numeral and numeral.unit:
            unit = own_unit(numeral, heading)
        if numeral and unit:
            return self._scaled(row, heading, cell, numeral, unit)
        if cell in _SPREADSHEET_FAULTS:
            raise self._sheet.error(row, name, _SPREADSHEET_FAULTS[cell])
        text = cell
        if numeral and (not numeral.unit or numeral.with_point != numeral.with_comma):
            digits = self._digits(row, heading, cell, numeral)
            text = f"{digits} {numeral.unit or heading.unit}"
        complaint = ""
        if kind != "length" and (numeral is None or numeral.unit):
            try:
                if (value := _worked_out(text, kind, header_unit)) is not None:
                    return value
            except ModelError as error:
                complaint = f": {error}" if numeral else ""
        if heading.column.expressions:
            self._values.expressions.setdefault(name, {})[row] = text
            return math.nan
        if numeral and not numeral.unit:
            raise self._wrong_header(row, heading)
        raise self._sheet.error(
            row, name, f'"{cell:.60}" is not {_EXAMPLES[kind]}{complaint or "."}'
        )

    def _wrong_header(self, row: int, heading: Heading) -> Exception:
        choices = self._sheet.choices
        unit = {"rate": "1/h", "fraction": "%", "length": "km"}.get(heading.column.kind, "h")
        line = choices.to_read({heading.column.name: f"{heading.text} ({unit})"})
        return self._sheet.error(
            row,
            heading.column.name,
            f'"{heading.unit}" in the header is not a unit for {_EXAMPLES[heading.column.kind]}. '
            "Put the unit there, or in each cell. "
            + choices.advice(f"{line}, with the true unit, to leave the file as it is"),
        )

    def _scaled(self, row: int, heading: Heading, cell: str, numeral: Numeral, unit: Unit) -> float:
        number = unit.convert(self._digits(row, heading, cell, numeral))
        if number is None:
            raise self._sheet.error(row, heading.column.name, f'"{cell}" is out of range.')
        return number

    def _digits(self, row: int, heading: Heading, cell: str, numeral: Numeral) -> str:
        if numeral.with_point == numeral.with_comma:
            return numeral.with_point
        if heading.column.kind == "fraction":  # 99,999 % can only be the smaller reading
            return min(numeral.with_point, numeral.with_comma, key=lambda text: abs(float(text)))
        mark = self._mark(cell)
        if mark is None:
            raise self._sheet.error(
                row,
                heading.column.name,
                f'"{cell}" is {numeral.with_point} with {option("decimal", "point")} but '
                f"{numeral.with_comma} with {option('decimal', 'comma')}, and the file does not "
                "settle it. Give one of the two.",
            )
        return numeral.with_point if mark == "." else numeral.with_comma


def own_unit(numeral: Numeral, heading: Heading) -> Unit | None:
    """Return the unit written in a cell, if it suits the column."""
    kind = heading.column.kind
    if kind == "number":
        return _ONE if numeral.unit.casefold() == heading.unit.casefold() else None
    unit = numeral.own_unit()
    if kind == "rate" and unit == _PERCENT and not re.search("fit|fpmh", heading.unit.lower()):
        # "2%" under "/y" is 2% a year, and under "%/y" no less.
        period = read_unit(_PERCENT_SIGN.sub("", heading.unit))
        unit = period._replace(size=period.size / 100) if period else None
    return unit if unit and unit.dimension == DIMENSIONS[kind] else None


def _worked_out(text: str, kind: str, header_unit: Unit | None) -> float | None:
    """Return the value of arithmetic such as ``1/8 h``, if it suits the column as it stands."""
    if any(isinstance(step, Parameter) and not step.unit for step in parse(text).steps):
        return None
    amount, dimension = read_quantity(text)
    if dimension is None:
        suits = header_unit is not None and header_unit.size == 1
    else:
        suits = (dimension, 0) == DIMENSIONS.get(kind)
    return to_float(amount) if suits else None


def _may_be_minutes(cell: str, heading: Heading) -> bool:
    """Tell whether 1:30 could be minutes and seconds, as it could under "min"."""
    clock = CLOCK.fullmatch(cell)
    if not clock or clock[4] or not heading.unit or _CLOCK_FORMAT.fullmatch(heading.unit):
        return False
    unit = read_unit(heading.unit)
    return unit is None or unit.size < 1
