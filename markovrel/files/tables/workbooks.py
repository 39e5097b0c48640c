"""XLSX workbooks as rows of text, read through openpyxl within fixed limits."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import repeat
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from markovrel.errors import LimitError, MarkovrelError, ModelError, option
from markovrel.files.tables.number_formats import counts_days, shows_date, spell_number
from markovrel.files.tables.numerals import LONG_DURATION, UNCALCULATED

MAX_UNPACKED_BYTES = 300_000_000
#: For the parts that openpyxl holds in memory: the table of texts, and each of the others.
MAX_STRINGS_BYTES = 60_000_000
MAX_PART_BYTES = 10_000_000
MAX_PART_TAGS = 500_000
#: Real worksheets pack about tenfold.
MAX_PACKING = 100
MAX_PARTS = 10_000
#: Filled rows times the table's width, whether or not a column is read.
MAX_AREA = 20_000_000
LAST_ROW = 1_048_576

_CHUNK = 1 << 20
_MERGED = re.compile(rb'mergeCell\s+ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")
_FORMULA_WITH_ZERO = re.compile(rb"(?:f>|<f [^<>]*/>)\s*<(?:\w+:)?v>0</")
# How a program that cannot calculate asks the next one to; it stores 0 for each formula.
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_RUN_START = re.compile(r"(?=<(?:\w+:)?r>)")
_RUN = re.compile(
    r"(.*?<(?:\w+:)?t(?: [^<>]*)?>)([^<]*)(</(?:\w+:)?t>\s*</(?:\w+:)?r>)(.*)", re.DOTALL
)
_RAISED = str.maketrans("0123456789+-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻")


class _Archive(zipfile.ZipFile):
    """A workbook's archive. zipfile unpacks no more than a part's stated size, so sizes bind."""

    def __init__(self, data: bytes, source: str) -> None:
        if data.count(b"PK\x01\x02") > MAX_PARTS:
            raise _too_large(source, f"has more than {MAX_PARTS:,} parts")
        super().__init__(io.BytesIO(data))
        self.source = source
        self._raised: dict[str, bytes | None] = {}
        parts = self.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise _too_large(source, f"unpacks to more than {MAX_UNPACKED_BYTES / 1e6:g} MB")
        for part in parts:
            if part.file_size > max(MAX_PART_BYTES, MAX_PACKING * part.compress_size):
                raise _too_large(source, f"unpacks to more than {MAX_PACKING} times its size")
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("unusual compression")
            with super().open(part) as stream:
                start = stream.read(4096).replace(b"\0", b"")
            if part.filename.endswith((".xml", ".rels")) and b"<!DOCTYPE" in start:
                raise ModelError(
                    f"{source}: the workbook declares XML entities, which are not read. "
                    "Save it again from a spreadsheet program."
                )
            if re.search(rb"<(\w+:)?sst\b", start) and part.file_size > MAX_STRINGS_BYTES:
                raise _too_large(source, f"has more than {MAX_STRINGS_BYTES / 1e6:g} MB of text")

    def open(self, name: str | zipfile.ZipInfo, *args: Any, **options: Any) -> IO[bytes]:
        """Open a part with its superscripts spelled out, since openpyxl streams bare text."""
        part = self.getinfo(name) if isinstance(name, str) else name
        if part.filename not in self._raised:
            self._raised[part.filename] = self._with_superscripts(part)
        content = self._raised[part.filename]
        return super().open(part, *args, **options) if content is None else io.BytesIO(content)

    def _with_superscripts(self, part: zipfile.ZipInfo) -> bytes | None:
        with super().open(part) as stream:
            tail = b""
            while b"superscript" not in tail:
                if not (chunk := stream.read(_CHUNK)):
                    return None
                tail = tail[-20:] + chunk
            if part.file_size > MAX_STRINGS_BYTES:
                raise _too_large(self.source, f"has over {MAX_STRINGS_BYTES / 1e6:g} MB of text")
            stream.seek(0)
            return _spell_superscripts(stream.read().decode()).encode()

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        part = self.getinfo(name) if isinstance(name, str) else name
        if part.file_size > MAX_PART_BYTES:
            what = f"has a part, {part.filename}, of more than {MAX_PART_BYTES / 1e6:g} MB"
            raise _too_large(self.source, what)
        with super().open(part) as stream:
            content = stream.read(MAX_PART_BYTES)
        if content.count(b"<") > MAX_PART_TAGS:
            what = f"has a part, {part.filename}, of more than {MAX_PART_TAGS:,} tags"
            raise _too_large(self.source, what)
        return content


def _spell_superscripts(xml: str) -> str:
    """Write the raised runs of text that bear on a number as 10⁻⁶ or h⁻¹. Names stay as typed."""
    pieces, before = _RUN_START.split(xml), ""
    for index, piece in enumerate(pieces[1:], 1):
        if run := _RUN.fullmatch(piece):
            opening, text, closing, rest = run.groups()
            follows_number = re.search(r"[\d⁺⁻] ?$", before[-2:])
            if "superscript" in opening and (follows_number or re.match("[-−–]", text)):
                raised = text.translate(_RAISED)
                # A raised letter marks a footnote, and must not pass for a unit.
                text = f"⁽{text}⁾" if re.match(r" *[^\W\d]", text) else raised
                pieces[index] = opening + text + closing + rest
            before = "" if rest.strip() else text
    return "".join(pieces)


class Workbook:
    """The worksheets of an open workbook."""

    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source = data, source
        self._archive = _Archive(data, source)
        self._surveys: dict[str, tuple[dict[int, list[tuple[int, int]]], bool]] = {}
        self._sheets = self._load(data_only=True)
        if not self._sheets:
            raise ModelError(f"{source}: the workbook has no worksheet.")

    def _load(self, *, data_only: bool) -> dict[str, Any]:
        reader = ExcelReader(
            io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
        )
        reader.archive = self._archive
        reader.read()
        self._epoch = reader.wb.epoch
        settings = self._archive.read(reader.parser.workbook_part_name)
        self._never_calculated = bool(_NOT_CALCULATED.search(settings))
        for sheet in reader.wb.worksheets:
            sheet.reset_dimensions()  # some writers state too small a range, hiding rows
        return {sheet.title: sheet for sheet in reader.wb.worksheets}

    def visible_sheets(self) -> list[str]:
        visible = [name for name, sheet in self._sheets.items() if sheet.sheet_state == "visible"]
        return visible or list(self._sheets)

    def find_sheet(self, choice: str | int) -> str:
        """Return the worksheet with this name, or else with this number."""
        names = list(self._sheets)
        known = {str(number): name for number, name in enumerate(names, 1)}
        if isinstance(choice, str):
            known |= {name.strip().casefold(): name for name in names}
        if (name := known.get(str(choice).strip().casefold())) is None:
            listed = ", ".join(f'"{name}"' for name in names)
            raise ModelError(
                f'{self._source}: no sheet "{choice}". {option("sheet")} takes one of {listed}.'
            )
        return name

    def rows(
        self, name: str, *, first: int = 1, width: int | None = None
    ) -> Iterator[tuple[int, list[str]]]:
        """Yield numbered rows. A cell merged down several rows counts in each of them."""
        if name not in self._surveys:
            self._surveys[name] = self._survey(self._sheets[name])
        merged, lacks_values = self._surveys[name]
        window = {"min_row": first, "max_col": width}
        formulas: Iterator[Any] = repeat(())
        if lacks_values and width:
            formulas = self._load(data_only=False)[name].iter_rows(**window)
        carried: dict[int, tuple[int, str]] = {}
        pairs = zip(self._sheets[name].iter_rows(**window), formulas, strict=False)
        area, previous = 0, None
        for line, (row, as_written) in enumerate(pairs, first):
            if line > LAST_ROW:
                raise _too_large(self._source, f"has more than {LAST_ROW:,} rows")
            if row is previous and width:
                continue  # openpyxl fills a gap with one blank row, again and again
            area, previous = area + len(row), row
            if area > MAX_AREA:
                raise _too_large(self._source, f"has more than {MAX_AREA:,} cells")
            cells = [_text(cell, self._epoch) for cell in row]
            for index, written in enumerate(as_written):
                # A formula whose value is the empty text has the type "str".
                lacking = not cells[index] and row[index].data_type == "n"
                if written.data_type == "f" and (lacking or self._is_placeholder(row[index].value)):
                    cells[index] = UNCALCULATED
            for index, (last, value) in list(carried.items()):
                if line > last:
                    del carried[index]
                elif index < len(cells) and any(cells):
                    cells[index] = value
            for index, last in merged.get(line, ()):
                if index < len(cells):
                    carried[index] = last, cells[index]
            yield line, cells

    def _is_placeholder(self, saved: object) -> bool:
        return self._never_calculated and saved in (0, "0", time(), timedelta())

    def _survey(self, sheet: Any) -> tuple[dict[int, list[tuple[int, int]]], bool]:
        """Find what openpyxl's streaming mode hides: merged cells and uncalculated formulas."""
        merged: dict[int, list[tuple[int, int]]] = {}
        lacks_values, tail, without_row = False, b"", 0
        with self._archive.open(sheet._worksheet_path) as stream:
            while chunk := stream.read(_CHUNK):
                without_row = 0 if b"row>" in chunk else without_row + len(chunk)
                if without_row > MAX_PART_BYTES / 2:
                    raise _too_large(self._source, "has a row of more than 5 MB")
                chunk = tail + chunk
                if b"f>" in chunk or b"<f " in chunk:
                    lacks_values = lacks_values or bool(_FORMULA_WITHOUT_VALUE.search(chunk))
                    if self._never_calculated and _FORMULA_WITH_ZERO.search(chunk):
                        lacks_values = True
                for area in _MERGED.findall(chunk):
                    left, top, _, bottom = range_boundaries(area.decode())
                    if bottom > top:
                        merged.setdefault(top, []).append((left - 1, bottom))
                tail = chunk[-200:]
        return merged, lacks_values


@contextmanager
def open_workbook(data: bytes, source: str) -> Iterator[Workbook]:
    """Open a workbook. Damage, which openpyxl finds only as it reads, becomes a ModelError."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield Workbook(data, source)
    except (MarkovrelError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        if isinstance(error.__cause__, MarkovrelError):
            raise error.__cause__ from None
        raise ModelError(
            f"{source}: this is not an XLSX workbook, or it is damaged. "
            "Open it in a spreadsheet program and save it as .xlsx or CSV."
        ) from error


def _text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return spell_number(value, cell.number_format)
    if isinstance(value, datetime) and value.year < 1905 and counts_days(cell.number_format):
        if value.date() == date(1900, 2, 28):  # day 59 or day 60, for the false leap day
            return LONG_DURATION
        value = timedelta(days=to_excel(value, epoch))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value < timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime):
        if value.year < 1905 and not shows_date(cell.number_format):
            # A duration of a day or more, shown as a time of day; 1900 has a false leap day.
            return LONG_DURATION
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _too_large(source: str, what: str) -> LimitError:
    return LimitError(f"{source}: the workbook {what}, which is the limit. Save the table as CSV.")
