"""Results go to standard output; errors, warnings and progress to standard error."""

import codecs
import io
import os
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from markovrel.errors import with_flags
from markovrel.report.formatting import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.progress import Progress

# Work that ends sooner than this many seconds shows no progress bar.
PATIENCE = 1.0
WIDTH_IN_A_FILE = 120

_ASCII = {"≥": ">=", "≤": "<=", "≈": "~", "±": "+-", "×": "x", "−": "-", "–": "-", "→": "->"}
_ASCII |= {"α": "alpha", "β": "beta", "λ": "lambda", "μ": "mu", "∞": "inf", "…": "...", "─": "-"}


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelled = (
        _ASCII.get(character) or character.encode("ascii", "backslashreplace").decode()
        for character in error.object[error.start : error.end]
    )
    return "".join(spelled), error.end


def make_streams_safe() -> None:
    """Make the standard streams spell out what their encoding lacks, instead of failing."""
    codecs.register_error("markovrel", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="markovrel")


class _Printable:
    """Wraps a Rich renderable, so that control characters in names cannot steer the terminal."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def __rich_console__(self, console: "Console", options: Any) -> Iterator[Any]:
        for segment in console.render(self.inner, options):
            yield segment._replace(text=printable(segment.text))


def console(*, stderr: bool = False) -> "Console":
    """Return a console that takes all text literally: no markup, emoji or highlighting."""
    from rich.console import Console

    class PlainConsole(Console):
        def on_broken_pipe(self) -> None:
            # Rich would exit with 1, which here means a missed requirement.
            self.quiet = True
            raise BrokenPipeError

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() or "COLUMNS" in os.environ else WIDTH_IN_A_FILE
    return PlainConsole(file=stream, markup=False, emoji=False, highlight=False, width=width)


def show(*items: "RenderableType") -> None:
    """Print texts and Rich tables on standard output, each from a new line."""
    PROGRESS.clear()
    out = console()
    for item in items:
        out.print(_Printable(item) if item != "" else "")


def note(message: str) -> None:
    """Print a line on standard error, unwrapped so that editors can follow ``file:line``."""
    PROGRESS.clear()
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    """Print a warning on standard error."""
    note(f"warning: {with_flags(message)}")


def complain(message: str) -> None:
    """Print an error on standard error."""
    note(f"error: {message}")


class _ProgressBar:
    """Shows the latest task, once work has lasted a while and only on a terminal."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._task: tuple[str, bool] | None = None
        self._first_heard: float | None = None

    def __call__(self, task: str, done: float, total: float | None) -> None:
        if self._bar is None:
            now = time.monotonic()
            if self._first_heard is None:
                self._first_heard = now
            if now - self._first_heard < PATIENCE or not sys.stderr.isatty():
                return
            self._bar = self._start()
        count = f"{done:,.0f}" if total is None else f"{done / total if total else 1:.0%}"
        if self._task != (task, total is None):
            self._task = (task, total is None)
            for old in self._bar.task_ids:
                self._bar.remove_task(old)
            self._bar.add_task(printable(task), total=total, completed=int(done), count=count)
        self._bar.update(self._bar.task_ids[0], completed=done, total=total, count=count)

    @staticmethod
    def _start() -> "Progress":
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[count]}"),
            TimeElapsedColumn(),
            console=console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.start()
        return bar

    def clear(self) -> None:
        """Take the bar off the screen."""
        if self._bar is not None:
            self._bar.stop()
        self._bar = self._task = self._first_heard = None


PROGRESS = _ProgressBar()
