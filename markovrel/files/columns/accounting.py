"""Accounting for every column of a table: what each was taken for, and which were not read."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from markovrel.errors import Caveat, ModelError
from markovrel.files.columns.choices import Choices
from markovrel.files.columns.contents import SAMPLE, Holds, filled, holds, numbers_rows, suits
from markovrel.files.columns.headers import (
    DIMENSIONS,
    Column,
    Heading,
    Vocabulary,
    bare,
    unit_of_heading,
)

if TYPE_CHECKING:
    from markovrel.files.tables.sheets import Sheet

_REMARKS = re.compile("(note|comment|remark)s?|примечани[ея]|комментари[ий]|bemerkung(en)?")
# Headings that may as well number the rows as count anything.
_ROW_NUMBERS = re.compile("|n|no|nr|num|number|row|line|index|id|item(no)?|pos|(no?)?пп|номер")
_NOT_A_FIGURE = re.compile("cost|price|zone|account")
_BARE_UNITS = {"time": "h", "moment": "h", "rate": "1/h", "length": "km"}
#: Under any heading, a count that runs 1, 2, 3 this far is warned of, and then asked about.
_ODD_RUN, _LONG_RUN = 3, 6
_CODE = re.compile(r"(?=.*\d)\S{1,12}(?: \S{1,4})?")
_MOST_LISTED = 12


@dataclass(frozen=True, slots=True)
class Unread:
    """A column that has no role, with its first cells, row for row."""

    title: str
    cells: list[str]
    holds: Holds
    untitled: bool = False

    @property
    def is_remark(self) -> bool:
        return bool(_REMARKS.fullmatch(bare(self.title)))

    @property
    def is_row_number(self) -> bool:
        title = "" if self.untitled else bare(self.title)
        return bool(_ROW_NUMBERS.fullmatch(title)) and numbers_rows(self.cells)


def lacking(columns: Iterable[Column], found: Collection[str]) -> list[Column]:
    """Return the roles that a table gives in no way."""
    columns = list(columns)
    given = {column.group or column.name for column in columns if column.name in found}
    return [column for column in columns if (column.group or column.name) not in given]


def refuse_near_misses(
    where: str, titles: Iterable[str], roles: Sequence[Column], choices: Choices
) -> None:
    """Refuse an unread heading that is the ``near_miss`` of one of the lacking ``roles``."""
    for title in titles:
        letters = bare(title[:120])
        for role in () if _NOT_A_FIGURE.search(letters) else roles:
            if role.near_miss and re.search(role.near_miss, letters):
                raise ModelError(
                    f'{where}: "{title:.120}" looks like {role.name} but is not a known name for '
                    f"it. {choices.settle(role.name, title[:120])}"
                )


def question_counts(sheet: "Sheet") -> None:
    """Ask about a count that runs 1, 2, 3 for long, or under a heading such as "N"."""
    for heading in _running_counts(sheet):
        if _ROW_NUMBERS.fullmatch(bare(heading.text)) or len(sheet.lines) >= _LONG_RUN:
            advice = sheet.choices.settle(heading.column.name, heading.text)
            raise ModelError(f"{_running(sheet, heading)} {advice}")


def _running_counts(sheet: "Sheet") -> list[Heading]:
    return [
        heading
        for name, heading in sheet.headings.items()
        if heading.column.tally and not heading.chosen and numbers_rows(sheet.cells[name])
    ]


def _running(sheet: "Sheet", heading: Heading) -> str:
    return (
        f'{sheet.source}: "{heading.text}" runs {", ".join(sheet.cells[heading.column.name][:3])}…'
        f", so it may number the rows rather than be the {heading.column.name}."
    )


def likely_roles(title: str, held: Holds, roles: Sequence[Column]) -> tuple[list[Column], bool]:
    """Return the roles that a column may have, and whether its heading points to them."""
    fitting = [role for role in roles if suits(role.kind, held)]
    for heading in Vocabulary(fitting, guessing=True).headings([title]):
        return [heading.column], True
    letters = bare(title[:120])
    for role in () if _NOT_A_FIGURE.search(letters) else fitting:
        patterns = (role.near_miss, role.hint, bare(role.name) if len(role.name) > 3 else "")
        if any(pattern and re.search(pattern, letters) for pattern in patterns):
            return [role], True
    by_unit = [r for r in fitting if r.kind in DIMENSIONS and unit_of_heading(title, r, sure=True)]
    return by_unit or fitting, False


def account(sheet: "Sheet", dated: Collection[str], unused: Collection[str]) -> list[str]:
    """Return the statement of what was read, then a `Caveat` for each doubt."""
    in_order = sorted(sheet.headings.items(), key=lambda entry: entry[1].index)
    read = {name: heading for name, heading in in_order if name not in unused}
    others = [
        Unread(heading.text, sheet.cells[name][:SAMPLE], holds(sheet.cells[name]))
        for name, heading in sheet.headings.items()
        if name in unused
    ] + sheet.others
    roles = [role for role in lacking(sheet.roles, read) if role.name not in unused]
    settled = Vocabulary((h.column for h in read.values() if h.chosen), guessing=True)
    doubts, harmless = [], []
    for other in others:
        likely = _could_be(other, roles, sheet.roles)
        if likely is None or settled.headings([other.title]):
            harmless.append(other.title)
        else:
            doubts.append((other, likely))
    notes: list[str] = []
    taken = [
        text for name, h in read.items() if (text := _taken(h, sheet.cells[name], name in dated))
    ]
    sentences = [f"read {', '.join(taken)}"] if taken else []
    sentences += [f"left out {_listed(harmless)}"] if harmless else []
    if sentences:
        notes.append(f"{sheet.source}: {'; '.join(sentences)}.")
    if doubts:
        notes.append(_caveat(sheet, doubts))
    for heading in _running_counts(sheet) if len(sheet.lines) >= _ODD_RUN else ():
        advice = sheet.choices.settle(heading.column.name, heading.text)
        notes.append(Caveat(f"{_running(sheet, heading)} {advice}"))
    return notes


def _could_be(
    other: Unread, lacking: Sequence[Column], declared: Sequence[Column]
) -> list[Column] | None:
    """Return the roles to propose for a column, or None if it cannot change the answer."""
    if other.is_remark or other.is_row_number or other.holds == "nothing":
        return None
    figures = [role for role in declared if role.kind != "text"]
    for heading in Vocabulary(figures, guessing=True).headings([other.title]):
        return [heading.column]
    likely, named = likely_roles(other.title, other.holds, lacking)
    if named or other.holds != "text":
        return likely
    # Words that never repeat may still be a figure ("annual"), or the names of items ("P-101").
    cells = filled(other.cells)
    as_figure, named = likely_roles(other.title, "numbers", lacking)
    if named and all(len(cell.split()) <= 2 for cell in cells):
        return as_figure
    names = [role for role in likely if role.kind == "text"]
    return names if names and all(map(_CODE.fullmatch, cells)) else None


def _taken(heading: Heading, cells: list[str], dated: bool) -> str:
    """Say what a column was taken for, unless it is headed by the key itself."""
    column = heading.column
    if bare(heading.text) == bare(column.name) and not (
        heading.joined or heading.unit or column.meaning
    ):
        return ""
    unit = "" if dated or (heading.has_remark and column.kind != "number") else heading.unit
    if not unit and not dated and column.kind in _BARE_UNITS:
        plain = [cell[-1].isdigit() for cell in filled(cells)]
        unit = _BARE_UNITS[column.kind] if any(plain) else ""
        unit += "" if all(plain) or not unit else " unless a cell says otherwise"
    titles = " + ".join(f'"{text:.60}"' for text in heading.joined or (heading.text,))
    return f"{titles} as {column.meaning or column.name}" + (f" in {unit}" if unit else "")


def _caveat(sheet: "Sheet", doubts: list[tuple[Unread, list[Column]]]) -> Caveat:
    shown, choices = doubts[:_MOST_LISTED], sheet.choices
    names = ", ".join(f'"{other.title:.60}" ({other.holds})' for other, _ in shown)
    if len(doubts) > len(shown):
        names += f" and {len(doubts) - len(shown):,} more"
    other, roles = min(doubts, key=lambda doubt: len(doubt[1]) or math.inf)
    one = len(doubts) == 1
    advice = f"{choices.to_ignore(*(other.title for other, _ in shown))} to leave "
    advice += "it out" if one else "them out"
    if roles:
        read = choices.to_read({roles[0].name if len(roles) == 1 else "ROLE": other.title})
        among = f" (ROLE is one of {', '.join(r.name for r in roles)})" if len(roles) > 1 else ""
        advice = f"{read} to read {'it' if one else 'that one'} so{among}, or {advice}"
    return Caveat(
        f"{sheet.source}: the column{'' if one else 's'} {names} {'was' if one else 'were'} not "
        f"read, and could change the answer. {choices.advice(advice)}"
    )


def _listed(titles: Sequence[str]) -> str:
    more = f" and {len(titles) - _MOST_LISTED:,} more" if len(titles) > _MOST_LISTED else ""
    return ", ".join(f'"{title:.60}"' for title in titles[:_MOST_LISTED]) + more
