"""Sentences and tables that can be shown in a terminal, as plain text or as HTML."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from markovrel.report.formatting import printable, table


@dataclass(frozen=True)
class Grid:
    """A table; a heading that starts with ``>`` aligns right, and blank headings are not shown."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""


@dataclass(frozen=True)
class Page:
    """A title, which may be empty, over paragraphs and tables."""

    title: str
    parts: Sequence[str | Grid]

    def __rich__(self) -> Any:
        from rich.console import Group
        from rich.text import Text

        shown: list[Any] = [Text(printable(self.title), style="bold")] if self.title else []
        for part in self.parts:
            if isinstance(part, Grid):
                grid = table(part.columns, part.rows, title=part.title)
                grid.show_header = any(part.columns)
                shown += ["", grid]
            else:
                shown += ["", Text(printable(part))]
        return Group(*shown[0 if self.title else 1 :])

    def __str__(self) -> str:
        from rich.console import Console

        stream = io.StringIO()
        Console(file=stream, width=100, color_system=None, force_jupyter=False).print(self)
        return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())

    def html(self) -> str:
        """Return the page as an HTML fragment."""
        parts = "".join(map(part_html, self.parts))
        return f"<div>{_heading(self.title)}{parts}</div>"


def part_html(part: str | Grid) -> str:
    """Return a paragraph or a table as HTML, with all its text escaped."""
    return _table(part) if isinstance(part, Grid) else f"<p>{_safe(part)}</p>"


def _heading(title: str) -> str:
    return f"<p><strong>{_safe(title)}</strong></p>" if title else ""


def _safe(text: str) -> str:
    words = escape(printable(text)).replace("\n", "<br/>")
    return f"\N{EM SPACE}{words.lstrip()}" if words.startswith("  ") else words


def _table(grid: Grid) -> str:
    sides = ["right" if column.startswith(">") else "left" for column in grid.columns]

    def row(tag: str, cells: Sequence[str]) -> str:
        shown = (
            f'<{tag} style="text-align: {side}">{_safe(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=True)
        )
        return f"<tr>{''.join(shown)}</tr>"

    head = row("th", [column.removeprefix(">") for column in grid.columns]) * any(grid.columns)
    body = "".join(row("td", cells) for cells in grid.rows)
    return f"{_heading(grid.title)}<table><thead>{head}</thead><tbody>{body}</tbody></table>"
