"""Finding a table in a file: its delimiter or worksheet, its header and its rows, still as text."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from markovrel.errors import LimitError, ModelError, option
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.choices import Choices
from markovrel.files.columns.contents import SAMPLE, holds
from markovrel.files.columns.header_row import HEAD_ROWS, PADDING, Header, Row, Wanted
from markovrel.files.columns.headers import DIMENSIONS, Column, Heading
from markovrel.files.columns.roles import assign, is_named, letters
from markovrel.files.tables.numerals import read_unit
from markovrel.files.tables.stray_rows import TOTAL, find_totals, is_remark, with_units_row
from markovrel.files.tables.title_units import with_title_units
from markovrel.files.tables.unit_columns import apply_unit_columns
from markovrel.files.text import PathLike, decode, read_bytes
from markovrel.progress import report_progress

MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
#: Of the columns that are read.
MAX_CELLS = 10_000_000
MAX_ROW_CHARACTERS = 100_000
MAX_COLUMNS = 1_000

_NO_DELIMITER = "\x00"  # which `decode` lets no text contain
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_FILLED_ROW = re.compile(r'(?=[\w"])(?:"[^"]*+"|[^\n][^"\n]*+)++')


@dataclass(slots=True)
class Sheet:
    """The cells of the declared columns, and the row of the file that each came from."""

    source: str
    delimiter: str
    headings: dict[str, Heading] = field(default_factory=dict)
    cells: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    #: The columns that have no role and that the user has not left out.
    others: list[Unread] = field(default_factory=list)
    roles: Sequence[Column] = ()
    choices: Choices = field(default_factory=Choices)
    #: What was made of the units in the rows above the header.
    title_notes: list[str] = field(default_factory=list)
    #: The first empty row below the header, if no data come before it.
    empty_first: int | None = None

    def where(self, row: int, name: str | None = None) -> str:
        line = self.lines[row]
        if name is None or name not in self.headings:
            return f"{self.source}, row {line}"
        heading = self.headings[name]
        return f'{self.source}, row {line}, cell {letters(heading.index)}{line} ("{heading.text}")'

    def error(self, row: int, name: str | None, message: str) -> ModelError:
        return ModelError(f"{self.where(row, name)}: {message}")


def read_sheet(
    path: PathLike,
    columns: Sequence[Column],
    any_of: Sequence[Sequence[str]],
    *,
    encoding: str | None,
    worksheet: str | int | None,
    max_rows: int,
    choices: Choices,
    unheaded: Callable[[str], str] | None = None,
) -> Sheet:
    """Find the table with these columns in a text file or a workbook, told apart by content."""
    data = read_bytes(path, max_bytes=MAX_TABLE_BYTES)
    wanted = Wanted(columns, any_of, choices)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, str(path), wanted, worksheet, max_rows)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx without a password, or as CSV."
        )
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + HEAD_ROWS:
        raise _too_many_rows(str(path), MAX_ROWS)
    text = decode(data, str(path), encoding=encoding)
    del data
    if unheaded and (header := unheaded(text)):
        sheet = _from_text(f"{header}\n{text}", str(path), wanted, max_rows)
        sheet.lines = [line - 1 for line in sheet.lines]
        sheet.empty_first = sheet.empty_first and sheet.empty_first - 1
        return sheet
    return _from_text(text, str(path), wanted, max_rows)


def _from_text(text: str, source: str, wanted: Wanted, max_rows: int) -> Sheet:
    def header_for(delimiter: str) -> Header:
        return wanted.best_header(_text_rows(text, source, delimiter))

    headers = {delimiter: header_for(delimiter) for delimiter in (_NO_DELIMITER, *";\t,|")}
    delimiter = max(headers, key=lambda delimiter: headers[delimiter].merit)
    header = headers[delimiter]
    if not header.complete:
        spaced = header_for(" ")
        if not spaced.complete or len(spaced.headings) < 2 or not _needs_spaces(text, spaced):
            raise wanted.not_found(source, header)
        delimiter, header = " ", spaced
    most = _most_rows(source, header, max_rows)
    # Counting first refuses a long table before it fills the memory.
    if text.count("\n") > most + HEAD_ROWS:
        for _ in islice(_FILLED_ROW.finditer(text), most + HEAD_ROWS, None):
            raise _too_many_rows(source, most)
    rows = _text_rows(text, source, delimiter, header_line=header.line)
    next(rows)
    if delimiter == ",":
        _refuse_split_header(source, header, wanted.choices)
    aligned = _aligned(rows, source, delimiter, header)
    return _collect(Sheet(source, delimiter), wanted, header, aligned, most)


def _needs_spaces(text: str, spaced: Header) -> bool:
    """Tell whether spaces divide the rows under a header, and no real delimiter fits them."""
    lines = (match[0].strip() for match in islice(_LINE.finditer(text), spaced.line - 1, None))
    head, *rows = islice((line for line in lines if line), 6)
    for delimiter in ";\t,|":
        if delimiter in head and all(delimiter in row for row in rows):
            return False
    return not rows or any(" " in row for row in rows)


def _text_rows(text: str, source: str, delimiter: str, header_line: int = 0) -> Iterator[Row]:
    """Yield rows with their first line; from ``header_line`` on, if given, and then strictly."""
    line = first = max(header_line, 1)
    held = 0
    padded_quote = re.compile(f'" +(?={re.escape(delimiter)}|$)')

    def lines() -> Iterator[str]:
        nonlocal held
        for match in islice(_LINE.finditer(text), first - 1, None):
            held += match.end() - match.start()
            if held > MAX_ROW_CHARACTERS:
                if not header_line and held > match.end() - match.start():
                    return  # an open quote, which may only mean that the delimiter is wrong
                raise LimitError(
                    f"{source}, row {line}: the row is longer than the limit of "
                    f"{MAX_ROW_CHARACTERS:,} characters. Look for a quote that is never closed."
                )
            yield padded_quote.sub('"', match[0]) if '" ' in match[0] else match[0]

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=header_line > 0)
    try:
        for cells in reader:
            yield line, cells
            line, held = first + reader.line_num, 0
    except csv.Error:
        raise ModelError(
            f"{source}, row {line}: a quote is never closed, or text follows its close. "
            'Put the whole cell in quotes, and write a quote inside it as "".'
        ) from None


def _aligned(rows: Iterable[Row], source: str, delimiter: str, header: Header) -> Iterator[Row]:
    """Refuse rows whose cells may have slipped, as they do at an unquoted decimal comma."""
    width = header.width
    shortest, suspect = MAX_ROW_CHARACTERS, None
    for line, cells in rows:
        count = len(cells)
        if count > width and not cells[0].startswith("#"):
            if delimiter in ", " and "".join(cells[width:]).strip():
                raise _slipped(source, line, count, width)
            # Spare commas at the end are harmless only if every row has them.
            if delimiter == "," and count > len(header.cells) and _has_split_number(cells):
                suspect = max(suspect or (0, 0), (count, -line))
        elif delimiter == " " and 0 < count < width and not cells[0].startswith("#"):
            raise _slipped(source, line, count, width)
        if width <= count < shortest:
            shortest = count
        yield line, cells
    if suspect and suspect[0] > shortest:
        raise _slipped(source, -suspect[1], suspect[0], width)


def _refuse_split_header(source: str, header: Header, choices: Choices) -> None:
    named = {heading.index for heading in header.headings}
    for heading in header.headings:
        after = "".join(header.cells[heading.index + 1 : heading.index + 2])
        unit = read_unit(after) if heading.index + 1 not in named and not heading.unit else None
        if unit and unit.dimension == DIMENSIONS.get(heading.column.kind) and len(after) < 6:
            if heading.chosen or is_named(header.cells, heading.index + 1, choices.ignore):
                continue
            raise ModelError(
                f'{source}, row {header.line}: "{after}" could be the unit of "{heading.text}" or '
                f'a column. Write "{heading.text} ({after})", or give the column another name. '
                + choices.advice(f"{choices.to_ignore(after)} if it is a column")
            )


def _has_split_number(cells: list[str]) -> bool:
    return re.search(r"(?:^|,)\d+,\d", ",".join(cells)) is not None


def _slipped(source: str, line: int, count: int, width: int) -> ModelError:
    return ModelError(
        f"{source}, row {line}: the row has {count} cells but the header names {width}. Put "
        'quotes round any cell that holds the delimiter, such as "1,5", or name every column.'
    )


def _from_workbook(
    data: bytes, source: str, wanted: Wanted, choice: str | int | None, max_rows: int
) -> Sheet:
    from markovrel.files.tables.workbooks import open_workbook

    with open_workbook(data, source) as book:
        names = book.visible_sheets() if choice is None else [book.find_sheet(choice)]
        headers = {name: wanted.best_header(book.rows(name)) for name in names}
        fitting = [name for name in names if headers[name].complete]
        if len(fitting) > 1:
            listed = ", ".join(f'"{name}"' for name in fitting)
            raise ModelError(
                f"{source}: sheets {listed} all hold such a table. Pick with {option('sheet')}."
            )
        name = max(names, key=lambda name: headers[name].merit)
        header, place = headers[name], f'{source}, sheet "{name}"'
        if not fitting:
            raise wanted.not_found(place, header)
        most = _most_rows(place, header, max_rows)
        rows = book.rows(name, first=header.line + 1, width=header.width)
        return _collect(Sheet(place, ""), wanted, header, rows, most)


def _most_rows(source: str, header: Header, max_rows: int) -> int:
    if header.width > MAX_COLUMNS:
        raise LimitError(
            f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns. "
            "Delete those that are not needed."
        )
    return min(max_rows, MAX_CELLS // len(header.kept))


def _collect(
    sheet: Sheet, wanted: Wanted, header: Header, rows: Iterable[Row], most_rows: int
) -> Sheet:
    wanted.check_choices(sheet.source, header)
    sheet.roles, sheet.choices = list(wanted.columns.values()), wanted.choices
    columns: dict[int, list[str]] = {index: [] for index in range(header.width)}
    growing, late, beyond = columns, dict[int, list[str]](), dict[int, list[str]]()
    titles, probe = header.cells[: header.width], header.headings[0].index
    width, lines = len(titles), sheet.lines
    suspects: dict[int, str] = {}
    empty: dict[int, int] = {}  # by the number of rows before it, of which one may hold units
    for line, cells in rows:
        if not line % 100_000:
            report_progress("Reading rows", line)
        lead = cells[0].strip(PADDING) if cells else ""
        lead = lead or next(filter(None, (cell.strip(PADDING) for cell in cells)), "")
        if not lead and len(lines) < 2:
            empty.setdefault(len(lines), line)
        if not lead or (lead[0] in "#`-" and is_remark(cells)):
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if titles[probe] in cells[probe] and [c.strip(PADDING) for c in cells[:width]] == titles:
            continue  # the header again, as at a page break
        if lead[0] > "9" and TOTAL.fullmatch(lead):
            suspects[len(lines)] = lead
        lines.append(line)
        if len(lines) > most_rows:
            raise _too_many_rows(sheet.source, most_rows)
        if len(cells) > width and len(lines) <= SAMPLE:
            for index, cell in enumerate(cells[width:MAX_COLUMNS], width):
                if cell := cell.strip(PADDING):
                    beyond.setdefault(index, []).append(cell)
        if len(lines) == SAMPLE + 1:  # Of the other columns, the first rows say enough.
            growing, late = _still_needed(header, columns)
        for index in [index for index in late if cells[index].strip(PADDING)] if late else ():
            late.pop(index)[-1] = cells[index].strip(PADDING)
        for index, column in growing.items():
            cell = cells[index]
            trimmed = cell.strip(PADDING)
            column.append(cell if trimmed == cell else trimmed)  # keeps a Stored number one
    with_units = with_units_row(header.headings, columns) if lines else None
    headings = with_units or header.headings
    strays = find_totals(suspects, headings, columns, sheet.where)
    sheet.empty_first = empty.get(0) or (empty.get(1) if with_units else None)
    if with_units:
        strays.add(0)
    if strays:
        sheet.lines = [line for row, line in enumerate(lines) if row not in strays]
        for column in columns.values():
            column[:] = [cell for row, cell in enumerate(column) if row not in strays]
    where = f"{sheet.source}, row {header.line}"
    headings = apply_unit_columns(titles, headings, columns, where, sheet.choices)
    headings, sheet.title_notes = with_title_units(
        header.above, headings, columns, sheet.roles, sheet.source, sheet.choices
    )
    assign(sheet, titles, headings, columns, where)
    for index, cells in sorted(beyond.items()):
        if not is_named(header.cells, index, sheet.choices.ignore):
            sheet.others.append(Unread(f"column {letters(index)}", cells, holds(cells), True))
    if any(h.guessed for h in headings) and not wanted.is_complete(sheet.headings):
        below = [
            list(row) for row in zip(*(columns.get(i, []) for i in range(width)), strict=False)
        ]
        raise wanted.incomplete(sheet.source, header._replace(below=below), sheet.headings)
    return sheet


def _still_needed(
    header: Header, columns: dict[int, list[str]]
) -> tuple[dict[int, list[str]], dict[int, list[str]]]:
    """Return the columns to read to the end, and those to watch for a first filled cell."""
    kept = header.kept
    if any(heading.column.kind in ("date", "moment") for heading in header.headings):
        halves = (i for i, cells in columns.items() if holds(cells) in ("dates", "times of day"))
        kept |= set(halves)
    empty = {i: cells for i, cells in columns.items() if i not in kept and not any(cells)}
    return {index: columns[index] for index in kept}, empty


def _too_many_rows(source: str, most: int) -> LimitError:
    return LimitError(f"{source}: the table has more than the limit of {most:,} rows. Split it.")
