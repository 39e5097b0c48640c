"""Finding a table in a file: its delimiter or worksheet, its header and its rows, still as text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from markovrel.errors import LimitError, ModelError
from markovrel.files.headers import DIMENSIONS, Column, Heading, Vocabulary, bare
from markovrel.files.numerals import read_unit
from markovrel.files.stray_rows import TOTAL, find_totals, is_remark, with_units_row
from markovrel.files.text import PathLike, decode, read_bytes
from markovrel.files.unit_columns import apply_unit_columns, find_unit_columns
from markovrel.progress import report_progress

MAX_TABLE_BYTES = 100_000_000
MAX_ROWS = 2_000_000
#: Of the columns that are read.
MAX_CELLS = 10_000_000
MAX_ROW_CHARACTERS = 100_000
MAX_COLUMNS = 1_000
#: The header must be among this many first rows.
HEAD_ROWS = 100

Row = tuple[int, list[str]]

_NO_DELIMITER = "\x00"  # which `decode` lets no text contain
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_FILLED_ROW = re.compile(r'(?=[\w"])(?:"[^"]*+"|[^\n][^"\n]*+)++')
_PADDING = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(slots=True)
class Sheet:
    """The cells of the declared columns, and the row of the file that each came from."""

    source: str
    delimiter: str
    headings: dict[str, Heading] = field(default_factory=dict)
    cells: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    unread: tuple[str, ...] = ()

    def where(self, row: int, name: str | None = None) -> str:
        line = self.lines[row]
        if name is None or name not in self.headings:
            return f"{self.source}, row {line}"
        heading = self.headings[name]
        return f'{self.source}, row {line}, cell {_letters(heading.index)}{line} ("{heading.text}")'

    def error(self, row: int, name: str | None, message: str) -> ModelError:
        return ModelError(f"{self.where(row, name)}: {message}")


class _Header(NamedTuple):
    line: int
    cells: list[str]
    headings: list[Heading]
    complete: bool

    @property
    def width(self) -> int:
        return max(index for index, cell in enumerate(self.cells) if cell) + 1

    @property
    def kept(self) -> set[int]:
        """The columns to read."""
        return {heading.index for heading in self.headings} | set(find_unit_columns(self.cells))

    @property
    def merit(self) -> tuple[int, ...]:
        """Rank candidates. The first row with two sure matches wins, so no data is passed over."""
        sure = min(2, sum(not heading.has_remark for heading in self.headings))
        units = sum(bool(heading.unit) for heading in self.headings)
        early = -self.line if sure == 2 else 0
        filled = sum(cell[:1].isalpha() for cell in self.cells)
        return self.complete, sure, early, len(self.headings), units, filled, -self.line


class _Wanted:
    def __init__(self, columns: Sequence[Column], any_of: Sequence[Sequence[str]]) -> None:
        self._columns = {column.name: column for column in columns}
        self._vocabulary = Vocabulary(columns)
        required = [column.name for column in columns if column.required]
        self._layouts = [list(dict.fromkeys([*required, *group])) for group in any_of or [()]]

    def best_header(self, rows: Iterable[Row]) -> _Header:
        best = _Header(HEAD_ROWS + 1, [], [], False)
        for line, raw in islice(rows, HEAD_ROWS):
            cells = [cell.strip(_PADDING) for cell in raw]
            headings = self._vocabulary.headings(cells)
            names = {heading.column.name for heading in headings}
            complete = bool(names) and any(names.issuperset(layout) for layout in self._layouts)
            candidate = _Header(line, cells, headings, complete)
            if candidate.merit > best.merit:
                best = candidate
            if best.merit[:2] == (True, 2):
                break
        return best

    def not_found(self, source: str, nearest: _Header) -> ModelError:
        names = {heading.column.name for heading in nearest.headings}
        layouts = [layout or list(self._columns) for layout in self._layouts]
        needs = "; or ".join(" and ".join(f'"{name}"' for name in layout) for layout in layouts)
        lacking = min(
            ([name for name in layout if name not in names] for layout in layouts), key=len
        )
        others = "".join(
            f' "{name}" may also be called {", ".join(self._columns[name].synonyms[:6])}.'
            for name in lacking
            if self._columns[name].synonyms
        )
        seen = ", ".join(f'"{cell[:40]}"' for cell in nearest.cells[:12] if cell)
        found = f"row {nearest.line} has {seen}" if seen else "there is no header"
        return ModelError(f"{source}: the header must name {needs}, but {found}.{others}")


def read_sheet(
    path: PathLike,
    columns: Sequence[Column],
    any_of: Sequence[Sequence[str]],
    *,
    encoding: str | None,
    worksheet: str | int | None,
    max_rows: int,
) -> Sheet:
    """Find the table with these columns in a text file or a workbook, told apart by content."""
    data = read_bytes(path, max_bytes=MAX_TABLE_BYTES)
    wanted = _Wanted(columns, any_of)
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
    return _from_text(text, str(path), wanted, max_rows)


def _from_text(text: str, source: str, wanted: _Wanted, max_rows: int) -> Sheet:
    def header_for(delimiter: str) -> _Header:
        return wanted.best_header(_text_rows(text, source, delimiter))

    headers = {delimiter: header_for(delimiter) for delimiter in (_NO_DELIMITER, *";\t,|")}
    delimiter = max(headers, key=lambda delimiter: headers[delimiter].merit)
    header = headers[delimiter]
    if not header.complete:
        spaced = header_for(" ")
        if not spaced.complete or len(spaced.headings) < 2:
            raise wanted.not_found(source, header)
        delimiter, header = " ", spaced
    most = _most_rows(source, header, max_rows)
    # Counting first refuses a long table before it fills the memory.
    if text.count("\n") > most + HEAD_ROWS:
        for _ in islice(_FILLED_ROW.finditer(text), most + HEAD_ROWS, None):
            raise _too_many_rows(source, most)
    rows = _text_rows(text, source, delimiter, header_line=header.line)
    next(rows)
    aligned = _aligned(rows, source, delimiter, header)
    return _collect(Sheet(source, delimiter), header, aligned, most)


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


def _aligned(rows: Iterable[Row], source: str, delimiter: str, header: _Header) -> Iterator[Row]:
    """Refuse rows whose cells may have slipped, as they do at an unquoted decimal comma."""
    width = header.width
    if delimiter == ",":
        _refuse_split_header(source, header)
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


def _refuse_split_header(source: str, header: _Header) -> None:
    named = {heading.index for heading in header.headings}
    for heading in header.headings:
        after = "".join(header.cells[heading.index + 1 : heading.index + 2])
        unit = read_unit(after) if heading.index + 1 not in named and not heading.unit else None
        if unit and unit.dimension == DIMENSIONS.get(heading.column.kind) and len(after) < 6:
            raise ModelError(
                f'{source}, row {header.line}: "{after}" could be the unit of "{heading.text}" or '
                f'a column. Write "{heading.text} ({after})", or give the column another name.'
            )


def _has_split_number(cells: list[str]) -> bool:
    return re.search(r"(?:^|,)\d+,\d", ",".join(cells)) is not None


def _slipped(source: str, line: int, count: int, width: int) -> ModelError:
    return ModelError(
        f"{source}, row {line}: the row has {count} cells but the header names {width}. Put "
        'quotes round any cell that holds the delimiter, such as "1,5", or name every column.'
    )


def _from_workbook(
    data: bytes, source: str, wanted: _Wanted, choice: str | int | None, max_rows: int
) -> Sheet:
    from markovrel.files.workbooks import open_workbook

    with open_workbook(data, source) as book:
        names = book.visible_sheets() if choice is None else [book.find_sheet(choice)]
        headers = {name: wanted.best_header(book.rows(name)) for name in names}
        fitting = [name for name in names if headers[name].complete]
        if len(fitting) > 1:
            listed = ", ".join(f'"{name}"' for name in fitting)
            raise ModelError(f"{source}: sheets {listed} all hold such a table. Pick with --sheet.")
        name = max(names, key=lambda name: headers[name].merit)
        header, place = headers[name], f'{source}, sheet "{name}"'
        if not fitting:
            raise wanted.not_found(place, header)
        most = _most_rows(place, header, max_rows)
        rows = book.rows(name, first=header.line + 1, width=header.width)
        return _collect(Sheet(place, ""), header, rows, most)


def _most_rows(source: str, header: _Header, max_rows: int) -> int:
    if header.width > MAX_COLUMNS:
        raise LimitError(
            f"{source}: the table has more than the limit of {MAX_COLUMNS:,} columns. "
            "Delete those that are not needed."
        )
    return min(max_rows, MAX_CELLS // len(header.kept))


def _collect(sheet: Sheet, header: _Header, rows: Iterable[Row], most_rows: int) -> Sheet:
    columns: dict[int, list[str]] = {index: [] for index in header.kept}
    titles, probe = header.cells[: header.width], header.headings[0].index
    width, lines = len(titles), sheet.lines
    suspects: dict[int, str] = {}
    for line, cells in rows:
        if not line % 100_000:
            report_progress("Reading rows", line)
        lead = cells[0].strip(_PADDING) if cells else ""
        lead = lead or next(filter(None, (cell.strip(_PADDING) for cell in cells)), "")
        if not lead or (lead[0] in "#`-" and is_remark(cells)):
            continue
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        if titles[probe] in cells[probe] and [c.strip(_PADDING) for c in cells[:width]] == titles:
            continue  # the header again, as at a page break
        if lead[0] > "9" and TOTAL.fullmatch(lead):
            suspects[len(lines)] = lead
        lines.append(line)
        if len(lines) > most_rows:
            raise _too_many_rows(sheet.source, most_rows)
        for index, column in columns.items():
            cell = cells[index]
            trimmed = cell.strip(_PADDING)
            column.append(cell if trimmed == cell else trimmed)  # keeps a Stored number one
    with_units = with_units_row(header.headings, columns) if lines else None
    headings = with_units or header.headings
    strays = find_totals(suspects, headings, columns, sheet.where)
    if with_units:
        strays.add(0)
    if strays:
        sheet.lines = [line for row, line in enumerate(lines) if row not in strays]
        for column in columns.values():
            column[:] = [cell for row, cell in enumerate(column) if row not in strays]
    headings = apply_unit_columns(titles, headings, columns, f"{sheet.source}, row {header.line}")
    _assign(sheet, headings, columns, header.line)
    used = {heading.index for heading in sheet.headings.values()}
    sheet.unread = tuple(title for i, title in enumerate(titles) if title and i not in used)
    return sheet


def _assign(
    sheet: Sheet, headings: list[Heading], columns: dict[int, list[str]], line: int
) -> None:
    """Give each declared column its cells, choosing where several headers match it."""
    for name in dict.fromkeys(heading.column.name for heading in headings):
        rivals = [heading for heading in headings if heading.column.name == name]
        rivals = [heading for heading in rivals if any(columns[heading.index])] or rivals[:1]
        first, *others = sorted(rivals, key=lambda heading: (heading.rank, bool(heading.unit)))
        cells = columns[first.index]
        others = [
            other for other in others if columns[other.index] != cells or other.unit != first.unit
        ]
        if first.column.kind in ("date", "moment") and len(others) == 1:
            for day, clock in ((first, others[0]), (others[0], first)):
                if joined := _joined(columns[day.index], columns[clock.index]):
                    first, cells, others = day, joined, []
                    break
        if others and (first.column.kind != "text" or bare(first.text) == bare(others[0].text)):
            raise ModelError(
                f'{sheet.source}, row {line}: both "{first.text}" (column {_letters(first.index)}) '
                f'and "{others[0].text}" (column {_letters(others[0].index)}) could be the {name}. '
                "Rename the one that should not be read."
            )
        if first.column.kind == "text":  # A no-break space would make a name that only looks alike.
            cells = [cell.replace("\xa0", " ") if "\xa0" in cell else cell for cell in cells]
        sheet.headings[name], sheet.cells[name] = first, cells


def _joined(days: list[str], clocks: list[str]) -> list[str] | None:
    day, clock = (next(filter(None, cells), "") for cells in (days, clocks))
    if not re.match(r"\d\d?:\d\d", clock) or not re.fullmatch(r"[^:]{6,}", day):
        return None
    # A date with no time must not pass for midnight.
    return [
        f"{day} {clock or '(no time)'}" if day else clock
        for day, clock in zip(days, clocks, strict=True)
    ]


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _too_many_rows(source: str, most: int) -> LimitError:
    return LimitError(f"{source}: the table has more than the limit of {most:,} rows. Split it.")
