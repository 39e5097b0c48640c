"""Finding the row of headers, with the columns that the user has named or left out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from markovrel.errors import ModelError
from markovrel.files.columns.accounting import likely_roles
from markovrel.files.columns.choices import Choices, folded, split_unit
from markovrel.files.columns.contents import Holds, holds, suits
from markovrel.files.columns.headers import (
    CHOSEN,
    DIMENSIONS,
    Column,
    Heading,
    Vocabulary,
    bare,
    unit_of_heading,
)
from markovrel.files.columns.roles import find, is_named, letters
from markovrel.files.tables.unit_columns import find_unit_columns

#: The header must be among this many first rows.
HEAD_ROWS = 100
_MOST_LETTERED = 702
PADDING = " \t\n\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

Row = tuple[int, list[str]]


class Header(NamedTuple):
    """A row that may be the header, and the first rows ``below`` it if it lacks a column."""

    line: int
    cells: list[str]
    headings: list[Heading]
    complete: bool
    below: Sequence[list[str]] = ()
    #: The filled rows before it, which may state units.
    above: Sequence[list[str]] = ()

    @property
    def width(self) -> int:
        named = [index for index, cell in enumerate(self.cells) if cell]
        return max(*named, *(max(h.index, h.partner or 0) for h in self.headings), 0) + 1

    @property
    def kept(self) -> set[int]:
        """The columns to read in full."""
        partners = {heading.partner for heading in self.headings if heading.partner is not None}
        return {h.index for h in self.headings} | partners | set(find_unit_columns(self.cells))

    @property
    def merit(self) -> tuple[int, ...]:
        """Rank candidates. The first row with two sure matches wins, so no data is passed over."""
        sure = min(2, sum(heading.chosen or not heading.has_remark for heading in self.headings))
        units = sum(bool(heading.unit) for heading in self.headings)
        early = -self.line if sure == 2 else 0
        filled = sum(cell[:1].isalpha() for cell in self.cells)
        return self.complete, sure, early, len(self.headings), units, filled, -self.line


class Wanted:
    """The roles to look for, and the sets of them that make a table."""

    def __init__(
        self, columns: Sequence[Column], any_of: Sequence[Sequence[str]], choices: Choices
    ) -> None:
        self.columns, self.choices = {column.name: column for column in columns}, choices
        self._vocabulary = Vocabulary(columns, guessing=True)
        required = [column.name for column in columns if column.required]
        self._layouts = [list(dict.fromkeys([*required, *group])) for group in any_of or [()]]
        self._chosen: dict[str, str] = {}
        # A column that is named by its letter may lie beyond the last heading.
        named = {folded(text) for text in (*choices.columns.values(), *choices.ignore)}
        lettered = (i + 1 for i in range(_MOST_LETTERED) if f"column {letters(i).lower()}" in named)
        self._least_width = max(lettered, default=0) if named else 0
        for role, text in choices.columns.items():
            name = self._role(role)
            if self._chosen.setdefault(name, text) != text:
                raise ModelError(f"two headings are given for the role {name}. Keep one.")

    def _role(self, typed: str) -> str:
        if typed in self.columns:
            return typed
        for heading in self._vocabulary.headings([typed.replace("_", " ")]):
            if not heading.unit or bare(typed) == bare(heading.column.name):
                return heading.column.name
        roles = ", ".join(name.replace(" ", "_") for name in self.columns)
        raise ModelError(f'"{typed:.60}" is not a role of a column here. The roles are {roles}.')

    def headings(self, cells: Sequence[str]) -> list[Heading]:
        """Return the cells that name a role, by the user's word or else by their own."""
        found = self._vocabulary.headings(cells)
        if not self._chosen and not self.choices.ignore:
            return found
        chosen = [h for name, text in self._chosen.items() for h in self._named(cells, name, text)]
        taken = {index for heading in chosen for index in (heading.index, heading.partner)}
        return chosen + [
            heading
            for heading in found
            if heading.index not in taken
            and heading.column.name not in self._chosen
            and not is_named(cells, heading.index, self.choices.ignore)
        ]

    def _named(self, cells: Sequence[str], name: str, text: str) -> list[Heading]:
        """Find a heading as typed, with a unit added to it, or as "date + time of day"."""
        column = self.columns[name]

        def heading(index: int, unit: str = "") -> Heading:
            title = " ".join(cells[index].split()) or f"column {letters(index)}"
            return Heading(column, index, title, unit or unit_of_heading(title, column), CHOSEN)

        if found := find(cells, text):
            return list(map(heading, found))
        day, _, clock = text.partition("+")
        days, clocks = find(cells, day), find(cells, clock) if clock else []
        if days and clocks and column.kind in ("date", "moment"):
            return [replace(heading(clocks[0]), partner=days[0])]
        title, unit = split_unit(text)
        return [heading(index, unit) for index in find(cells, title)]

    def best_header(self, rows: Iterable[Row]) -> Header:
        """Return the row that is most like the header."""
        best, seen = Header(HEAD_ROWS + 1, [], [], False), []
        for line, raw in islice(rows, HEAD_ROWS):
            cells = [cell.strip(PADDING) for cell in raw]
            cells += [""] * (self._least_width - len(cells))
            seen.append((line, cells))
            headings = self.headings(cells)
            names = {heading.column.name for heading in headings}
            complete = bool(names) and any(names.issuperset(layout) for layout in self._layouts)
            candidate = Header(line, cells, headings, complete)
            if candidate.merit > best.merit:
                best = candidate
            if best.merit[:2] == (True, 2):
                break
        above = [row for line, row in seen if line < best.line and any(row)]
        below = [row for line, row in seen if line > best.line and any(row)]
        return best._replace(above=above, below=below)

    def check_choices(self, source: str, header: Header, seen: str = "") -> None:
        """Refuse a choice that names no column of the file, or one column in two ways."""
        found = {heading.column.name for heading in header.headings if heading.chosen}
        missing = [text for name, text in self._chosen.items() if name not in found]
        for text in missing + [t for t in self.choices.ignore if not find(header.cells, t)]:
            raise ModelError(
                f'{source}: no column is headed "{text:.120}", since {seen or _found(header)}. '
                "Name one of those."
            )
        chosen = [heading.index for heading in header.headings if heading.chosen]
        for index in chosen:
            if chosen.count(index) > 1 or is_named(header.cells, index, self.choices.ignore):
                raise ModelError(f'{source}: "{header.cells[index]}" is named twice. Keep one.')

    def not_found(self, source: str, nearest: Header) -> ModelError:
        """Return the refusal of a header that lacks a role, with a guess at its column."""
        self.check_choices(source, nearest)
        return self.incomplete(source, nearest, {h.column.name: h for h in nearest.headings})

    def is_complete(self, names: Iterable[str]) -> bool:
        """Tell whether these roles make a table."""
        return any(set(names).issuperset(layout) for layout in self._layouts)

    def incomplete(self, source: str, header: Header, found: dict[str, Heading]) -> ModelError:
        """Return the refusal of a header of which only the roles ``found`` could be read."""
        layouts = [layout or list(self.columns) for layout in self._layouts]
        needs = "; or ".join(" and ".join(f'"{name}"' for name in layout) for layout in layouts)
        common = [name for name in layouts[0] if all(name in layout for layout in layouts)]
        if len(layouts) > 2 and len(common) == 1 and all(len(layout) == 2 for layout in layouts):
            rest = ", ".join(f'"{n}"' for layout in layouts for n in layout if n not in common)
            needs = f'"{common[0]}" and one of {rest}'
        held = {
            " ".join(title.split()): holds([row[i] for row in header.below if i < len(row)])
            for i, title in enumerate(header.cells[:100])
            if title and not is_named(header.cells, i, self.choices.ignore)
        }

        def proposal(layout: list[str]) -> tuple[tuple[int, ...], list[str], dict[str, str]]:
            lacking = [name for name in layout if name not in found]
            roles, titles = [self.columns[name] for name in lacking], dict[str, str]()
            taken = [h.text for n, h in found.items() if n in layout or h.column.kind == "text"]
            spare = {title: cells for title, cells in held.items() if title not in taken}
            for title, cells in spare.items():
                likely, named = likely_roles(
                    title, cells, [r for r in roles if r.name not in titles]
                )
                if named:
                    titles[likely[0].name] = title
            sure = len(titles)
            for role in (role for role in roles if role.name not in titles):
                left = [title for title in spare if title not in titles.values()]
                left.sort(key=lambda title: _misfit(role, title, spare[title]))
                titles[role.name] = left[0][:120] if left else "HEADING"
            proposed = [(role.kind, spare.get(titles[role.name], "nothing")) for role in roles]
            unsuited = sum(not suits(*pair) or pair == ("text", "numbers") for pair in proposed)
            return (unsuited, len(lacking) - sure, -len(layout)), lacking, titles

        _, lacking, titles = min(map(proposal, layouts), key=lambda entry: entry[0])
        others = "".join(
            f' "{name}" may also be called {", ".join(self.columns[name].synonyms[:6])}.'
            for name in lacking
            if self.columns[name].synonyms
        )
        advice = self.choices.advice(f"{self.choices.to_read(titles)}, if that is what it holds")
        return ModelError(
            f"{source}: the header must name {needs}, but {_found(header)}.{others}"
            + (f" {advice}" if any(header.cells) else "")
        )


def _misfit(role: Column, title: str, held: Holds) -> tuple[bool, ...]:
    """Rank the columns that a lacking role might be in, the likeliest lowest."""
    measured = role.kind in DIMENSIONS and bool(unit_of_heading(title, role, sure=True))
    return not suits(role.kind, held), not measured, held == "numbers"


def _found(header: Header) -> str:
    seen = ", ".join(f'"{cell[:40]}"' for cell in header.cells[:12] if cell)
    return f"row {header.line} has {seen}" if seen else "there is no header"
