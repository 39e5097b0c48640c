"""Giving each declared role its column, and keeping what is left over."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from markovrel.errors import ModelError
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.choices import Choices, folded, split_unit
from markovrel.files.columns.contents import BLANKS, SAMPLE, filled, holds, suits
from markovrel.files.columns.headers import Column, Heading, bare
from markovrel.files.tables.dates import as_day, looks_like_date

if TYPE_CHECKING:
    from markovrel.files.tables.sheets import Sheet

Cells = dict[int, list[str]]

_DATE_OR_TIME = re.compile(
    r"\b(?:date|day|time|of|at|on|datum|uhrzeit|zeit|heure|fecha|hora|de|дата|время|hh|mm|ss)\b"
    r"|(?:date|time|datum|zeit)\b"
)
_ENDS = frozenset(("", "start", "begin", "from", "end", "finish", "to", "начала", "окончания"))


def letters(index: int) -> str:
    """Return a spreadsheet's name for a column."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def assign(
    sheet: "Sheet", titles: Sequence[str], headings: list[Heading], columns: Cells, where: str
) -> None:
    """Fill in the sheet's roles, and its ``others``, from every column but those of units."""
    choices = sheet.choices
    headings, borrowed = _with_times_of_day(titles, headings, columns, choices)
    headings = _without_weak_guesses(headings, columns)
    for name in dict.fromkeys(heading.column.name for heading in headings):
        rivals = [heading for heading in headings if heading.column.name == name]
        rivals = [heading for heading in rivals if any(columns[heading.index])] or rivals[:1]
        first, *others = sorted(rivals, key=lambda heading: (heading.rank, bool(heading.unit)))
        cells = columns[first.index]
        copies = [h for h in others if columns[h.index] == cells and h.unit == first.unit]
        others = [other for other in others if other not in copies]
        if others and (first.column.kind != "text" or bare(first.text) == bare(others[0].text)):
            raise _both(first, others[0], choices, where)
        if first.column.kind == "text":  # A no-break space would make a name that only looks alike.
            cells = [cell.replace("\xa0", " ") if "\xa0" in cell else cell for cell in cells]
        sheet.headings[name], sheet.cells[name] = first, cells
    taken = {heading.index for heading in sheet.headings.values()}
    used = {index for owner, index in borrowed if owner in taken} | taken
    for index, cells in sorted(columns.items()):
        if index not in used and (titles[index] or filled(cells)):
            title = " ".join(titles[index].split()) or f"column {letters(index)}"
            if not is_named(titles, index, choices.ignore):
                sheet.others.append(Unread(title, cells[:SAMPLE], holds(cells), not titles[index]))


def is_named(titles: Sequence[str], index: int, names: Sequence[str]) -> bool:
    """Tell whether one of the user's ``names`` means this column."""
    return any(index in find(titles, name) for name in names)


def find(titles: Sequence[str], name: str) -> list[int]:
    """Return the columns that a user's name means: in full, less its unit, or as "column C"."""
    wanted = folded(name)
    short = (split_unit(title)[0] for title in titles)
    lettered = (f"column {letters(index)}" for index in range(len(titles)))
    for spellings in (titles, short, lettered):
        if found := [index for index, text in enumerate(spellings) if folded(text) == wanted]:
            return found
    return []


def _both(first: Heading, second: Heading, choices: Choices, where: str) -> ModelError:
    name = first.column.name
    alike = folded(first.text) == folded(second.text)
    one, other = (
        choices.to_read({name: f"column {letters(h.index)}" if alike else h.text})
        for h in (first, second)
    )
    return ModelError(
        f'{where}: both "{first.text}" (column {letters(first.index)}) and "{second.text}" '
        f"(column {letters(second.index)}) could be the {name}. "
        + choices.advice(f"{one} or {other}")
    )


def _without_weak_guesses(headings: list[Heading], columns: Cells) -> list[Heading]:
    """Keep a guess only if its cells suit it, and no other column says the same of their rows."""

    def rows(heading: Heading) -> set[int]:
        cells = columns[heading.index][:SAMPLE]
        return {row for row, cell in enumerate(cells) if cell.lower() not in BLANKS}

    def fits(guess: Heading) -> bool:
        cells = columns[guess.index]
        if guess.column.kind == "text":
            return all(cells)
        needed = not any(_same_group(guess.column, h.column) for h in headings if h is not guess)
        return suits(guess.column.kind, holds(cells)) or (needed and not filled(cells))

    fitting = [heading for heading in headings if not heading.guessed or fits(heading)]

    def yields(guess: Heading, other: Heading) -> bool:
        if other.column is guess.column:
            return not other.guessed or guess.column.kind != "text"
        same = _same_group(guess.column, other.column)
        return same and not other.guessed and bool(rows(guess) & rows(other))

    return [
        heading
        for heading in fitting
        if not (heading.guessed and any(yields(heading, h) for h in fitting if h is not heading))
    ]


def _same_group(one: Column, other: Column) -> bool:
    return (one.group or one.name) == (other.group or other.name)


def _with_times_of_day(
    titles: Sequence[str], headings: list[Heading], columns: Cells, choices: Choices
) -> tuple[list[Heading], set[tuple[int, int]]]:
    """Join each column of dates to its times of day. Also return who took which column."""
    role = {heading.index: heading for heading in headings}
    used: set[tuple[int, int]] = set()
    if not any(map(_is_moment, headings)):
        return headings, used
    originals = dict(columns)

    def join(heading: Heading, day: int, clock: int) -> None:
        shared = heading.index == clock and _stem(titles[day]) != _stem(titles[clock])
        columns[heading.index] = _joined(originals[day], originals[clock], shared=shared)
        used.add((heading.index, day + clock - heading.index))
        role[heading.index] = replace(heading, partner=day, joined=(titles[day], titles[clock]))

    for heading in headings:
        if heading.partner is not None:
            join(heading, heading.partner, heading.index)
    free = [
        index
        for index in columns
        if not is_named(titles, index, choices.ignore)
        and not any(index in pair for pair in used)
        and not (index in role and role[index].chosen and not _is_moment(role[index]))
    ]
    held = {
        i: "dates" if _are_day_numbers(titles[i], columns[i]) else holds(columns[i]) for i in free
    }
    days = [i for i in free if held[i] == "dates" and ":" not in filled(columns[i])[0]]
    clocks = [i for i in free if held[i] == "times of day" and not _has_unit(role.get(i))]
    # Where every date has a time of day to its right, their headings hardly matter.
    paired = len(days) > 1 and all(day + 1 in clocks and day + 1 not in role for day in days)
    for closeness in (3, 2, 1):
        for day, clock in [(day, clock) for day in days for clock in clocks]:
            if day not in days or clock not in clocks:
                continue
            owners = [role[index] for index in (day, clock) if _is_moment(role.get(index))]
            beside = 2 * (paired and clock == day + 1)
            if owners and max(_closeness(titles, role, day, clock), beside) == closeness:
                # "Date" beside "Failed" lends its dates, and is not itself the time of an event.
                owner = min(owners, key=lambda h: (not h.chosen, not _stem(h.text), h.rank))
                join(owner, day, clock)
                role.pop(day + clock - owner.index, None)
                days.remove(day)
                clocks.remove(clock)
    # One column of dates serves every time of day in its row.
    dates = [index for index in free if held[index] == "dates"]
    if len(dates) == 1 and ":" not in filled(originals[dates[0]])[0]:
        for clock in [index for index in clocks if _is_moment(role.get(index))]:
            join(role[clock], dates[0], clock)
            if dates[0] in role and not _stem(titles[dates[0]]) and not role[dates[0]].joined:
                del role[dates[0]]
    return list(role.values()), used


def _are_day_numbers(title: str, cells: list[str]) -> bool:
    """Tell a column headed "Date" that holds a spreadsheet's day counts, or 20250304."""
    found = filled(cells) if re.search("date|datum|дата", bare(title)) else []
    return bool(found) and all(looks_like_date(as_day(cell)) for cell in found)


def _closeness(titles: Sequence[str], role: dict[int, Heading], day: int, clock: int) -> int:
    """Rate the signs that two columns are one moment. "Downtime 2:45" beside a date shows none."""
    of_day, of_clock = _stem(titles[day]), _stem(titles[clock])
    one_role = day in role and clock in role and role[day].column is role[clock].column
    timed = bool(_DATE_OR_TIME.search(_words(titles[clock]))) or not titles[clock]
    if timed and of_day and of_day == of_clock:
        return 3
    if clock == day + 1 and timed and (of_clock in _ENDS or of_clock[:4] == of_day[:4]):
        return 2
    return int(one_role)


def _words(title: str) -> str:
    return re.sub(r"[\W_]+", " ", split_unit(title)[0].casefold())


def _stem(title: str) -> str:
    return bare(_DATE_OR_TIME.sub("", _words(title)))


def _is_moment(heading: Heading | None) -> bool:
    return heading is not None and heading.column.kind in ("date", "moment")


def _has_unit(heading: Heading | None) -> bool:
    return heading is not None and bool(heading.unit) and not heading.has_remark


def _joined(days: list[str], clocks: list[str], *, shared: bool) -> list[str]:
    """A date with no time must not pass for midnight. A ``shared`` date is the whole row's."""
    days, clocks = ([("" if c.lower() in BLANKS else c) for c in cells] for cells in (days, clocks))
    return [
        f"{as_day(day)} {clock or '(no time)'}" if day and (clock or not shared) else clock
        for day, clock in zip(days, clocks, strict=True)
    ]
