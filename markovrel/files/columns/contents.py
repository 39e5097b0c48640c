"""What a column holds, judged from its cells alone."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Literal

from markovrel.files.columns.headers import Kind
from markovrel.files.tables.dates import looks_like_date
from markovrel.files.tables.numerals import split_number

BLANKS = frozenset(("", "-", "--", "–", "—", "n/a", "n.a.", "na", "none", "null"))
#: A column is judged by this many of its cells.
SAMPLE = 1_000

Holds = Literal["nothing", "numbers", "dates", "times of day", "labels", "text"]

_TIME_OF_DAY = re.compile(
    r"(?:[01]?\d|2[0-3]|24(?=:00)):[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|[ce]es?t|msk|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DURATION = re.compile(r"\d+:[0-5]\d(?::[0-5]\d)?|(?:\d+ ?[^\W\d]{1,7},? ?){2,3}")
_ANSWERS = frozenset(("y", "n", "yes", "no", "x", "true", "false", "да", "нет", "ja", "nein"))
_MOST_LABELS = 20
_LONGEST_LABEL = 40


def filled(cells: Iterable[str]) -> list[str]:
    """Return the first cells that are not blank."""
    return list(islice((cell for cell in cells if cell and cell.lower() not in BLANKS), SAMPLE))


def holds(cells: Sequence[str]) -> Holds:
    """Say what most of the cells are. Labels are short, and repeat or mark only some rows."""
    found = filled(cells)
    if not found:
        return "nothing"
    distinct = list(dict.fromkeys(found))
    some = distinct[:50]
    if all(_TIME_OF_DAY.fullmatch(cell) for cell in distinct):
        return "times of day"
    if 2 * sum(map(looks_like_date, some)) > len(some):
        return "dates"
    if 2 * sum(map(_is_quantity, some)) >= len(some):
        return "numbers"
    repeating = len(distinct) < len(cells) or all(cell.lower() in _ANSWERS for cell in some)
    few = len(distinct) <= max(_MOST_LABELS, len(found) // 3)
    return "labels" if repeating and few and max(map(len, some)) <= _LONGEST_LABEL else "text"


def suits(kind: Kind, held: Holds) -> bool:
    """Tell whether a column that holds this could be read as ``kind``."""
    if kind in ("text", "flag"):
        return held in ("labels", "text", "numbers")
    if kind in ("date", "moment"):
        return held in ("dates", "times of day", "numbers")
    return held == "numbers" or (kind == "time" and held == "times of day")


def numbers_rows(cells: Sequence[str]) -> bool:
    """Tell whether the cells run 1, 2, 3 or 0, 1, 2, as the numbers of rows do."""
    numbers = [cell.removesuffix(".0").removesuffix(".") for cell in cells[:SAMPLE]]
    return len(numbers) > 1 and any(
        all(cell == str(row) for row, cell in enumerate(numbers, first)) for first in (0, 1)
    )


def _is_quantity(cell: str) -> bool:
    # "~12", "<0.5", "3x" and "2 pcs" are figures too, though no reader would take them.
    numeral = split_number(cell[:60].lstrip("~≈<>≤≥x×$€£ "))
    return bool(numeral and len(numeral.unit.split()) <= 3) or bool(_DURATION.fullmatch(cell[:60]))
