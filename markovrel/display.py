"""The hook by which a result shows itself in a terminal and a notebook.

Pages belong to the last stage, `markovrel.report`. A result only names its own, so that it
imports nothing from a later stage, and Rich and Matplotlib load on first use.
"""

from pkgutil import resolve_name
from typing import Any, ClassVar


def render(view: str, subject: object) -> Any:
    """Call the function with the dotted name ``view`` on ``subject``."""
    return resolve_name(view)(subject)


class Shown:
    """``print`` gives the text of the command line, and a notebook the same as HTML."""

    #: The dotted name of the function that makes this result's `Page`.
    _page: ClassVar[str]

    def __str__(self) -> str:
        return str(page_of(self))

    def __rich__(self) -> Any:
        return page_of(self).__rich__()

    def _repr_html_(self) -> str:
        return str(page_of(self).html())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def page_of(result: Shown) -> Any:
    """Return the page that ``result`` names."""
    return render(result._page, result)
