"""The one reader of CSV, TSV and XLSX tables, and the CSV writer.

Declare the columns wanted, and get them back typed, in hours and per hour::

    COLUMNS = [
        Column("time", "time", ("age", "life", "hours")),
        Column("status", "text", ("event", "state"), required=False),
        Column("count", "number", ("quantity", "qty"), required=False),
    ]
    table = read_table("lives.xlsx", COLUMNS, TableOptions(sheet="2025"))
    times = table.numbers("time")                  # a float array
    counts = table.numbers("count", default=1)     # blank cells, or no such column: 1
    if "status" in table:
        for row, status in enumerate(table.texts("status")):
            if status.casefold() not in ("failed", "running"):
                raise table.error(row, "status", f'"{status}" is not a status. Write ...')

When a file may come in several layouts, declare their columns with ``required=False``, pass
``any_of=[("up", "down"), ("time", "event")]``, and then ask ``"up" in table``.

=========  ==============  ================================================================
Kind       Read with       Holds
=========  ==============  ================================================================
text       ``texts``       trimmed text; "" when blank
number     ``numbers``     plain numbers; a unit in the header is left in ``table.units``
time       ``numbers``     hours, from ``36``, ``1.5 d``, ``36:00:00`` or the header's unit
rate       ``numbers``     per hour
fraction   ``numbers``     ``0.999`` or ``99.9%``
length     ``numbers``     kilometres
flag       ``numbers``     1 for yes, true, x, 1; 0 for no, false, 0
date       ``numbers``     hours since 1970-01-01 00:00 (UTC, if the cells give a zone)
moment     ``numbers``     all times or all dates, as above; ``name in table.dated`` if dates
=========  ==============  ================================================================

Numbers are finite, but their sign and range are the caller's to check. A required column must
be there and have no blank cell. A date and a time of day in two columns are joined for a
``date`` or ``moment`` role.

Every reader ends with ``notes = table.account()``, which says what each column was taken for and
warns of unread ones that could change the answer. It hands the notes on with its result.
"""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import Caveat, ModelError, warn_caller
from markovrel.files.columns import accounting
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.choices import Choices, checked_choices
from markovrel.files.columns.headers import Column, Heading, role
from markovrel.files.names import printable
from markovrel.files.tables.cells import read_values
from markovrel.files.tables.sheets import MAX_ROWS, Sheet, read_sheet
from markovrel.files.tables.stray_rows import TOTAL
from markovrel.files.text import PathLike, write_atomically

__all__ = ["Column", "Table", "TableOptions", "read_table", "role", "write_csv"]

_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
# A spreadsheet set to another delimiter starts a cell after that one too.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\n]))(?='*[\s\"]{0,100}[-=+@＝＋－＠])")
# A first cell that would pass for a remark or a total.
_NOT_DATA = re.compile(rf"(?='*(?:#[ #]|(?i:{TOTAL.pattern})$))")


@dataclass(frozen=True, slots=True, kw_only=True)
class TableOptions:
    """What a file may leave open; the flags are --encoding, --decimal, --dates and --sheet.

    ``decimal`` is "point" or "comma" (or the mark itself), ``dates`` is "dmy", "mdy" or "ymd",
    and ``sheet`` is a worksheet's name, or its number counted from 1. ``columns`` gives the heading
    that holds a role (--column), and ``ignore`` the headings to leave out (--ignore). With
    ``in_model``, advice on these two is spelled as the keys of a model file.
    """

    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | int | None = None
    columns: Mapping[str, str] | None = None
    ignore: Sequence[str] | None = None
    in_model: bool = False

    @property
    def choices(self) -> Choices:
        """What the user says of the columns."""
        return checked_choices(self.columns, self.ignore, in_model=self.in_model)

    def __post_init__(self) -> None:
        if self.decimal not in (None, *_DECIMAL_MARKS):
            raise ModelError(f'decimal is "point" or "comma", not "{self.decimal}".')
        if self.dates not in (None, "dmy", "mdy", "ymd"):
            raise ModelError(f'dates is "dmy", "mdy" or "ymd", not "{self.dates}".')


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The declared columns that a file has. Rows count from 0 and leave out blank ones."""

    _sheet: Sheet
    _values: Mapping[str, Floats]
    #: The ``date`` and ``moment`` columns that hold dates.
    dated: frozenset[str] = frozenset()
    #: By column and row, the cells of ``expressions=True`` columns that are not plain values.
    expressions: Mapping[str, Mapping[int, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._sheet.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._sheet.cells

    def __repr__(self) -> str:
        return f"<Table {self.source}: {len(self)} rows of {', '.join(self._sheet.cells)}>"

    @property
    def source(self) -> str:
        """The file, and the worksheet if it has any."""
        return self._sheet.source

    @property
    def headers(self) -> dict[str, str]:
        """Each column's header as the file spells it."""
        return {name: heading.text for name, heading in self._sheet.headings.items()}

    @property
    def units(self) -> dict[str, str]:
        """The unit that each column's header gives, or ""."""
        return {name: heading.unit for name, heading in self._sheet.headings.items()}

    @property
    def unread(self) -> tuple[str, ...]:
        """The headers that have no role, and that the user has not left out."""
        return tuple(other.title for other in self.others if not other.untitled)

    @property
    def others(self) -> list[Unread]:
        """The columns with no role, each with its first cells and what they hold."""
        return self._sheet.others

    @property
    def choices(self) -> Choices:
        """Spells the advice that a refusal over a heading must end with."""
        return self._sheet.choices

    def heading(self, name: str) -> Heading:
        """Return how a role's column was found: whether ``chosen`` by the user, ``guessed``…"""
        return self._sheet.headings[name]

    def account(self, *remarks: str, unused: Collection[str] = ()) -> tuple[str, ...]:
        """Return the notes on how the table was read, and warn of each `Caveat` among them.

        ``remarks`` are the reader's own notes. ``unused`` are the roles that play no part in the
        file's layout; a column that was found for one counts as unread.
        """
        notes = (
            *accounting.account(self._sheet, self.dated, unused),
            *self._sheet.title_notes,
            *remarks,
        )
        for note in notes:
            if isinstance(note, Caveat):
                warn_caller(note)
        return notes

    def texts(self, name: str) -> list[str]:
        """Return the cells of a column of any kind as written; all "" if the file lacks it."""
        return self._sheet.cells[name] if name in self else [""] * len(self)

    def numbers(self, name: str, *, default: float = math.nan) -> Floats:
        """Return a column's values, with ``default`` for blank cells or a missing column."""
        if name not in self:
            return np.full(len(self), float(default))
        values = self._values[name]
        return np.where(np.isnan(values), default, values)

    def reordered(self, rows: Sequence[int]) -> "Table":
        """Return the table with its roles' rows in another order. Errors still name the file's."""
        sheet, place = self._sheet, {row: new for new, row in enumerate(rows)}
        cells = {name: [column[row] for row in rows] for name, column in sheet.cells.items()}
        return Table(
            replace(sheet, cells=cells, lines=[sheet.lines[row] for row in rows]),
            {name: values[list(rows)] for name, values in self._values.items()},
            self.dated,
            {n: {place[r]: text for r, text in e.items()} for n, e in self.expressions.items()},
        )

    def where(self, row: int, name: str | None = None) -> str:
        """Name a row or a cell as the user sees it: ``log.csv, row 7, cell B7 ("Down")``."""
        return self._sheet.where(row, name)

    def error(self, row: int, name: str | None, message: str) -> ModelError:
        """Return an error, for the caller to raise, that starts with the place of a cell."""
        return self._sheet.error(row, name, message)


def read_table(
    path: PathLike,
    columns: Sequence[Column],
    options: TableOptions | None = None,
    *,
    any_of: Sequence[Sequence[str]] = (),
    allow_empty: bool = False,
    max_rows: int = MAX_ROWS,
    settle: Callable[[Sheet], None] | None = None,
    unheaded: Callable[[str], str] | None = None,
) -> Table:
    """Read ``columns`` from a CSV, TSV or XLSX file; the module's docstring shows how.

    The file must have every required column and, if ``any_of`` is given, all the columns of
    one of its groups. A header with no rows under it is an error unless ``allow_empty``.
    ``settle`` may drop or recast roles in the light of their cells, before those are converted.
    ``unheaded`` returns the header to take for a text that has none, and otherwise nothing.
    """
    options = options or TableOptions()
    sheet = read_sheet(
        path,
        columns,
        any_of,
        encoding=options.encoding,
        worksheet=options.sheet,
        max_rows=max_rows,
        choices=options.choices,
        unheaded=unheaded,
    )
    if not sheet.lines and not allow_empty:
        raise ModelError(f"{sheet.source}: there are no rows under the header. Add the data.")
    for name, heading in sheet.headings.items():
        if heading.column.kind == "text":
            cells = sheet.cells[name]
            sheet.cells[name] = [_unguarded(cell) if "'" in cell else cell for cell in cells]
    if settle:
        settle(sheet)
    titles = (other.title for other in sheet.others)
    lacking = accounting.lacking(columns, sheet.headings)
    accounting.refuse_near_misses(sheet.source, titles, lacking, sheet.choices)
    accounting.question_counts(sheet)
    found = read_values(sheet, _DECIMAL_MARKS.get(options.decimal or ""), options.dates)
    return Table(sheet, found.numbers, frozenset(found.dated), found.expressions)


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a UTF-8 table atomically. Text never becomes a formula; None and NaN are blank."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    text = stream.getvalue()
    # Without the mark, Excel reads UTF-8 as the local code page.
    mark = "" if text.isascii() else "\ufeff"
    write_atomically(path, mark + text)


def as_name(name: str) -> str:
    """Return a name for a row's first cell, marked as text if it would not be read as data."""
    return f"'{name}" if _NOT_DATA.match(name) else name


def _unguarded(cell: str) -> str:
    """Drop the apostrophes that `write_csv` and `as_name` add."""
    guards = {found.start() for found in (*_FORMULA.finditer(cell), _NOT_DATA.match(cell)) if found}
    return "".join(char for i, char in enumerate(cell) if char != "'" or i not in guards)


def _inert(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    return _FORMULA.sub("'", printable(value)) if isinstance(value, str) else value
