"""What a report is made of. The page and the workbook are both written from these."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from markovrel.report.formatting import Amount, amount
from markovrel.report.measure_format import ESTIMATE_MARK
from markovrel.report.pages import Grid

if TYPE_CHECKING:
    from collections.abc import Callable

    from matplotlib.figure import Figure

_FIGURE = re.compile(rf"{ESTIMATE_MARK}?([-+]?[\d,]+(?:\.\d+)?(?:e-?\d+)?)(%| /?[a-z]{{1,3}})?")


@dataclass(frozen=True)
class Subheading:
    """A title within a section. It names the tables that follow it."""

    text: str


@dataclass(frozen=True)
class Picture:
    """How to draw a figure, and what it shows."""

    draw: "Callable[[], Figure]"
    caption: str


@dataclass(frozen=True)
class Remark:
    """A message of the program. The report has its facts, and the terminal its advice too."""

    text: str


@dataclass(frozen=True)
class Absence(Remark):
    """Why something is not there."""


@dataclass(frozen=True)
class GroupedGrid(Grid):
    """A table whose first column is, on the page, a heading over each run of rows."""


#: A list of texts is shown with bullets.
Part = str | list[str] | Grid | Subheading | Picture | Remark


def read_figure(text: str) -> str:
    """Return one of our own figures as an `Amount`, and any other text as it is.

    >>> read_figure("1,250.5 h").value, read_figure("12%").value, read_figure("1 to 2 h")
    (1250.5, 0.12, '1 to 2 h')
    """
    if isinstance(text, Amount) or not (match := _FIGURE.fullmatch(text)):
        return text
    value, unit = float(match[1].replace(",", "")), (match[2] or "").strip()
    return amount(text, value / 100 if unit == "%" else value, unit)
