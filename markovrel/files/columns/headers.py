"""Finding the declared columns, and their units, in a row of headers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from markovrel.files.tables.numerals import Unit, read_unit

Kind = Literal["text", "number", "time", "rate", "fraction", "length", "flag", "date", "moment"]

#: The powers of time and length of the kinds that take a unit.
DIMENSIONS = {
    "time": (1, 0),
    "moment": (1, 0),
    "rate": (-1, 0),
    "fraction": (0, 0),
    "length": (0, 1),
}
#: The ranks of a heading that the user named, and of the first of a column's guesses.
CHOSEN, _GUESSED = -1, 1_000
_LONGEST_HEADER = 120
_FULL_WIDTH = str.maketrans("（）［］，％／", "()[],%/")
_WORD_END = re.compile(r"(?<=[^\W_])(?![^\W_])|(?<=[a-z])(?=[A-Z])")
_SCALED = re.compile(
    r"(?P<name>.+?) ?[·⋅∙×*xх] ?10(?P<power>\^[-−]?\d\d?|⁻?[⁰¹²³⁴-⁹]{1,2}|[-−]?\d+)(?P<rest>.*)"
)
_BRACKETED = re.compile(r"[(\[{]([^(\[{]*?)[)\]}]")


@dataclass(frozen=True, slots=True)
class Column:
    """A role that a column may have, found under its ``name`` or one of its ``synonyms``.

    Case, accents, spaces and punctuation in a header do not matter, and a unit may follow it.
    If several headers match a text column, the earliest synonym wins.

    Attributes
    ----------
    expressions
        A cell that is not a plain value goes to `Table.expressions` instead of being an error.
    guesses
        Looser names, taken only if the cells suit them and no surer column says the same.
    group
        Shared by roles that say one thing in different ways, as an MTTF and a failure rate do.
    hint, near_miss
        Patterns for the `bare` heading of an unread column that may have this role. If the table
        lacks the role, a hint gives a warning that proposes it, and a near miss a refusal.
    meaning
        What the statement of the columns calls the role, if its name does not say enough.
    tally
        The column counts things, so cells that run 1, 2, 3 are questioned.
    """

    name: str
    kind: Kind = "text"
    synonyms: tuple[str, ...] = ()
    required: bool = field(default=True, kw_only=True)
    expressions: bool = field(default=False, kw_only=True)
    guesses: tuple[str, ...] = field(default=(), kw_only=True)
    group: str = field(default="", kw_only=True)
    hint: str = field(default="", kw_only=True)
    near_miss: str = field(default="", kw_only=True)
    meaning: str = field(default="", kw_only=True)
    tally: bool = field(default=False, kw_only=True)


def role(name: str, kind: Kind, synonyms: str = "", guesses: str = "", **options: Any) -> Column:
    """Declare a `Column`, optional by default, with its names in lists that commas divide."""
    names, loose = (tuple(filter(None, words.split(", "))) for words in (synonyms, guesses))
    return Column(name, kind, names, guesses=loose, **{"required": False, **options})


@dataclass(frozen=True, slots=True)
class Heading:
    """A header that matched ``column``, by its name (``rank`` 0) or by a synonym.

    ``unit`` is whatever stands in the place of one, so it may be a remark such as "UTC".
    """

    column: Column
    index: int
    text: str
    unit: str
    rank: int
    #: The column that holds the dates, if the cells are put together from two.
    partner: int | None = None
    #: The headers of the date and the time of day, if the cells were put together from two.
    joined: tuple[str, ...] = ()

    @property
    def chosen(self) -> bool:
        return self.rank == CHOSEN

    @property
    def guessed(self) -> bool:
        return self.rank >= _GUESSED

    @property
    def has_remark(self) -> bool:
        return bool(self.unit) and read_unit(self.unit) is None


def bare(text: str) -> str:
    """Reduce a name to its letters and digits, in lower case and without accents."""
    folded = unicodedata.normalize("NFKD", text).casefold()
    return "".join(char for char in folded if char.isalnum() or char == "%")


class Vocabulary:
    """The spellings of a set of columns; if ``guessing``, also their loose and shortened ones."""

    def __init__(self, columns: Iterable[Column], *, guessing: bool = False) -> None:
        columns = list(columns)
        self._known: dict[str, tuple[Column, int]] = {}
        self._seen: dict[str, tuple[Column, str, int] | None] = {}
        spellings = [
            (rank, spelling, column)
            for column in columns
            for rank, spelling in enumerate((column.name, *column.synonyms))
            if spelling not in column.guesses
        ]
        # A column's own name beats another's synonym.
        for rank, spelling, column in sorted(spellings, key=lambda entry: entry[0] > 0):
            self._known.setdefault(bare(spelling) or spelling, (column, rank))
        self._loose: list[tuple[list[str], Column]] = []
        for column in columns if guessing else ():
            for rank, spelling in enumerate(column.guesses, _GUESSED):
                self._known.setdefault(bare(spelling) or spelling, (column, rank))
            for spelling in (column.name, *column.synonyms, *column.guesses):
                self._loose.append((list(map(bare, re.split("[ _]", spelling))), column))

    def headings(self, cells: Sequence[str]) -> list[Heading]:
        """Return the cells that name a column."""
        found = []
        for index, cell in enumerate(cells):
            if not 0 < len(cell) <= _LONGEST_HEADER:
                continue
            text = " ".join(cell.translate(_FULL_WIDTH).split())
            if text not in self._seen:
                self._seen[text] = self._match(text) or self._match_scaled(text)
            if match := self._seen[text]:
                column, unit, rank = match
                found.append(Heading(column, index, text, unit, rank))
        return found

    def _match(self, text: str) -> tuple[Column, str, int] | None:
        ends = sorted({len(text), *(end.start() for end in _WORD_END.finditer(text))}, reverse=True)
        for end in ends:
            name = text[:end]
            if (known := self._lookup(name, text[end : end + 1])) is None:
                continue
            column, rank = known
            rest = _BRACKETED.sub(self._without_abbreviation, text[end:]).strip(" _*:.-")
            unit = " ".join(re.sub(r"[(\[{}\])]", " ", rest).split()).lstrip(", ")
            unit = unit.removeprefix("in ")
            if unit.startswith("/") and _fits(read_unit(unit[1:]), column):
                unit = unit[1:].strip()  # "Time / h", as physicists write it
            if not unit:
                return column, _unit_within(name, column), rank
            meaning = read_unit(unit)
            if rest[0] in "([{," or (meaning and _may_follow(meaning, column)):
                return column, _combined(unit, _unit_within(name, column)), rank
        first, _, others = text.partition(" ")
        if (known := self._known.get(bare(others))) and _fits(read_unit(first), known[0]):
            return known[0], first, known[1]
        return None

    def _match_scaled(self, text: str) -> tuple[Column, str, int] | None:
        """Match "λ·10⁶, 1/h", where a power of ten stands between the name and the unit."""
        scaled = _SCALED.fullmatch(text)
        if scaled and self._loose and (match := self._match(scaled["name"] + scaled["rest"])):
            return match[0], _scaled_unit(scaled["power"], match[1], match[0]), _GUESSED
        return None

    def _lookup(self, name: str, after: str) -> tuple[Column, int] | None:
        """Find a name as it stands, with its symbol ("Failure rate λ"), or cut short ("Diag.")."""
        if (known := self._known.get(bare(name) or name)) or not self._loose:
            return known
        words, _, symbol = name.rpartition(" ")
        one, other = (self._known.get(bare(part)) for part in (words.rstrip(","), symbol))
        if one and other and one[0] is other[0] and not read_unit(symbol.strip("([")):
            return one[0], _GUESSED
        if "." not in name + after:
            return None
        parts = [(bare(word), dot) for word, dot in re.findall(r"([^\s._]+)(\.?)", name + after)]
        found = {
            column
            for spelling, column in self._loose
            if len(spelling) == len(parts)
            and all(
                full == word or (dot and len(word) > 2 and full.startswith(word))
                for full, (word, dot) in zip(spelling, parts, strict=True)
            )
        }
        return (found.pop(), _GUESSED) if len(found) == 1 else None

    def _without_abbreviation(self, bracketed: re.Match[str]) -> str:
        """Drop the brackets of "Mean time to repair (MTTR)"."""
        inner = bracketed[1]
        return "" if bare(inner) in self._known and not read_unit(inner) else bracketed[0]


def unit_of_heading(text: str, column: Column, *, sure: bool = False) -> str:
    """Return the unit in a heading of any wording, or unless ``sure`` the remark in its place."""
    text = " ".join(text[:_LONGEST_HEADER].translate(_FULL_WIDTH).split())
    known = Vocabulary([column], guessing=True).headings([text])
    if known and not known[0].has_remark:
        return known[0].unit
    if (scaled := _SCALED.fullmatch(text)) and not re.search(r"[(\[,]", scaled["name"]):
        unit = unit_of_heading(scaled["name"] + scaled["rest"], column, sure=sure)
        return _scaled_unit(scaled["power"], unit, column) if unit or not sure else ""
    name, *rest = re.split(r"(?<=.)[(\[{,]", text, maxsplit=1)
    after = " ".join(re.sub(r"[(\[{}\])]", " ", "".join(rest)).split()).removeprefix("in ")
    # A lone letter among the words, as in "Pump A", is no unit.
    within = _unit_within(re.sub(r"(?<![\w/])(?:[^\Whч]|\d+)$", "", name.strip()), column)
    if after and _fits(read_unit(_combined(after, within)), column):
        return _combined(after, within)
    if sure:
        return within
    return after or within or ("%" if "%" in name and column.kind == "fraction" else "")


def _scaled_unit(power: str, unit: str, column: Column) -> str:
    """Tables write "λ·10⁶" and "λ·10⁻⁶" for the same thing: a rate is small, and a time large."""
    digits = re.sub(r"\D", "", unicodedata.normalize("NFKC", power))
    if column.kind not in ("rate", "time") or re.match(r"[-−]?[0-9]", power):
        return f"×10{power} {unit}?"  # no unit, so that bare numbers under it are refused
    return (
        f"10^-{digits} {unit or '1/h'}" if column.kind == "rate" else f"10^{digits} {unit or 'h'}"
    )


def _fits(unit: Unit | None, column: Column) -> bool:
    return unit is not None and unit.dimension == DIMENSIONS.get(column.kind)


def _may_follow(unit: Unit, column: Column) -> bool:
    """Tell "MTBF hours" from "Name 1"."""
    numbered = unit == Unit(unit.size) and unit.size >= 1
    return column.kind not in ("text", "flag", "date") and not numbered


def _combined(unit: str, within: str) -> str:
    """Join the two halves of "Hours (thousands)" or "FIT per km"."""
    meaning = read_unit(unit)
    return f"{within} {unit}" if within and meaning and not meaning.time else unit


def _unit_within(name: str, column: Column) -> str:
    """Find the unit that is part of a synonym: "Days", "Failures per year", "Days to repair"."""
    words = [word for word in (part.strip(" _-,([])") for part in _WORD_END.split(name)) if word]
    endings = [" ".join(words[start:]) for start in range(len(words))]
    return next((text for text in (*endings, *words) if _fits(read_unit(text), column)), "")
