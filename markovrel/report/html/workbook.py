"""Writes the tables of a report as a workbook: a sheet for each, and one for the sentences."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from markovrel.report.formatting import Amount, printable
from markovrel.report.html.advice import facts_of
from markovrel.report.html.parts import Part, Remark, Subheading, read_figure
from markovrel.report.html.sections import Report
from markovrel.report.html.terms import Glossary
from markovrel.report.measure_format import ESTIMATE_MARK
from markovrel.report.pages import Grid

_LONGEST_TITLE, _WIDEST = 31, 70
_LONGEST_CELL = 32_767


def workbook_bytes(report: Report) -> bytes:
    """Return the XLSX file."""
    book, glossary = Workbook(), Glossary()
    book.remove(book.active)
    notes = [("Model", report.name), ("Model checksum (SHA-256)", report.checksum)]
    notes.append(("Verdict", report.verdict.words))
    terms = []
    for title, part in _titled(report):
        terms += [(term.name, term.meaning) for term in glossary.new_in(part)]
        if isinstance(part, Grid):
            _add_sheet(book, title, part)
        elif isinstance(part, Remark):
            notes.append((title, facts_of(part.text)))
        elif isinstance(part, str | list):
            notes += [(title, text) for text in ([part] if isinstance(part, str) else part)]
    _add_sheet(book, "Notes", Grid(("On", "Note"), notes))
    _add_sheet(book, "Terms", Grid(("Term", "Meaning"), terms))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _titled(report: Report) -> Iterator[tuple[str, Part]]:
    if report.requirements.rows:
        yield "Requirements", report.requirements
    for section, parts in {"Results": report.opening, **report.sections}.items():
        title = section
        for part in parts:
            if isinstance(part, Subheading):
                title = part.text if len(part.text) < _LONGEST_TITLE - 2 else section
            yield title, part


def _add_sheet(book: Any, title: str, grid: Grid) -> None:
    name, n = title[:_LONGEST_TITLE], 1
    while name in book.sheetnames:
        n += 1
        name = f"{title[: _LONGEST_TITLE - 3]} {n}"
    sheet = book.create_sheet(name)
    has_headings = any(grid.columns)
    columns = (
        column
        for n, heading in enumerate(grid.columns)
        for column in _with_units(heading, [row[n] for row in grid.rows])
    )
    wrapped = Alignment(wrap_text=True, vertical="top")
    for n, (heading, cells) in enumerate(columns, 1):
        texts = [*[heading] * has_headings, *cells]
        for row, text in enumerate(texts, 1):
            if text:
                _fill(cell := sheet.cell(row, n), text)
                cell.alignment = wrapped
        sheet.cell(1, n).font = Font(bold=has_headings)
        widths = (18 if isinstance(text, Amount) else len(text) for text in texts)
        sheet.column_dimensions[get_column_letter(n)].width = min(max(widths) + 2, _WIDEST)
    sheet.freeze_panes = "A2" if has_headings else None


def _with_units(heading: str, cells: Sequence[str]) -> Iterator[tuple[str, Sequence[str]]]:
    """Yield a column with its unit in the heading or, if there are several, in the next."""
    if heading.startswith(">"):  # a column of figures, and so never of names
        cells = [read_figure(cell) for cell in cells]
    heading = heading.removeprefix(">").replace("-\n", "-").replace("\n", " ")
    units = [cell.unit if isinstance(cell, Amount) and cell.unit != "%" else "" for cell in cells]
    used = {unit for unit, cell in zip(units, cells, strict=True) if isinstance(cell, Amount)}
    if len(used) == 1 and heading and any(used):
        yield f"{heading} ({used.pop()})", cells
        return
    yield heading, cells
    if any(used):
        yield "Unit", units


def _fill(cell: Any, text: str) -> None:
    if not isinstance(text, Amount):
        cell.value = re.sub("[\ufffe\uffff]", "?", printable(text))[:_LONGEST_CELL]
        # Otherwise "=…" would be a formula and "#N/A" an error, now or once the cell is edited.
        cell.data_type, cell.quotePrefix = "s", text[0] in "=+-@"
        return
    cell.value, form = text.value, "General"
    digits = re.search(r"\d\.(\d+)", text)
    if text.unit == "%" or 0.9 < text.value < 1:  # which "General" could round to 1
        form = ("0." + "0" * len(digits[1]) if digits else "0") + "%" * (text.unit == "%")
        form = "General" if "e" in text or (text.unit != "%" and not digits) else form
    cell.number_format = f'"{ESTIMATE_MARK}"{form}' if text.startswith(ESTIMATE_MARK) else form
