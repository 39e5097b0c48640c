"""Lets a result show itself in a terminal and a notebook."""

from typing import Any


class Shown:
    """``print`` gives the text of the command line, and a notebook the same as HTML."""

    def _page(self) -> Any:
        """Return a page that has ``__str__``, ``__rich__`` and ``html``."""
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self._page())

    def __rich__(self) -> Any:
        return self._page().__rich__()

    def _repr_html_(self) -> str:
        return str(self._page().html())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
