"""Finding the declared columns, and their units, in a row of headers."""

from dataclasses import dataclass, field
from typing import Literal

Kind = Literal["text", "number", "time", "rate", "fraction", "length", "flag", "date", "moment"]


@dataclass(frozen=True, slots=True)
class Column:
    """A column to look for, under its ``name`` or one of its ``synonyms``.

    Case, accents, spaces and punctuation in a header do not matter, and a unit may follow it.
    If several headers match a text column, the earliest synonym wins. With ``expressions``, a
    cell that is not a plain value goes to `Table.expressions` instead of being an error.
    """

    name: str
    kind: Kind = "text"
    synonyms: tuple[str, ...] = ()
    required: bool = field(default=True, kw_only=True)
    expressions: bool = field(default=False, kw_only=True)
