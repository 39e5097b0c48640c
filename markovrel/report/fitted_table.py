"""A terminal table that fits a narrow window without breaking a number or a word."""

from copy import copy
from dataclasses import replace

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table

# Only a name can be a longer word than this, and a name may fold.
_LONGEST_WORD = 24


class FittedTable(Table):
    """A table that is too wide closes its gaps and wraps at spaces, where Rich would cut digits.

    If that is not enough, its later columns follow in a table of their own, beside the first.
    """

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        room, columns = options.max_width, self.columns
        for count in range(len(columns), 1, -1):
            if (front := self._with(columns[:count])._fitted(room)) is not None:
                yield from Table.__rich_console__(front, console, options)
                if count < len(columns):
                    rest = self._with([columns[0], *columns[count:]])
                    rest.title = None
                    yield from ("", rest)
                return
        yield from super().__rich_console__(console, options)

    def _with(self, columns: list[Column]) -> "FittedTable":
        part = copy(self)
        part.columns = [replace(column, _index=n) for n, column in enumerate(columns)]
        return part

    def _fitted(self, room: int) -> Table | None:
        gaps = len(self.columns) - 1
        whole = [max(map(cell_len, _lines(column)), default=0) for column in self.columns]
        if sum(whole) + 3 * gaps <= room:
            return self
        for gap, keep_units in ((2, True), (1, True), (1, False)):
            widths = [_least_width(column, keep_units) for column in self.columns]
            if (spare := room - gap * gaps - sum(widths)) < 0:
                continue
            # The columns that need least extra width come first, so that the fewest columns wrap.
            for n in sorted(range(len(widths)), key=lambda n: whole[n] - widths[n]):
                extra = min(whole[n] - widths[n], spare)
                widths[n], spare = widths[n] + extra, spare - extra
            fitted = copy(self)
            fitted.padding, fitted.min_width = (0, gap - 1, 0, 0), None
            fitted.columns = [
                replace(column, width=width)
                for column, width in zip(self.columns, widths, strict=True)
            ]
            return fitted
        return None


def _lines(column: Column) -> list[str]:
    return [line for cell in (column.header, *column.cells) for line in str(cell).splitlines()]


def _least_width(column: Column, keep_units: bool) -> int:
    """Return the width of the longest word or, with ``keep_units``, of a number with its unit."""
    pieces = [word for line in _lines(column) for word in line.split()]
    if keep_units and column.justify == "right":
        pieces += [line for cell in column.cells for line in str(cell).splitlines()]
    return min(max(map(cell_len, pieces), default=0), _LONGEST_WORD)
