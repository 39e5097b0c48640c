"""Puts the commands together, and turns every way of ending into an exit status."""

import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from markovrel._version import __version__
from markovrel.cli import commands
from markovrel.cli.common import EXIT_BAD_INPUT, EXIT_LIMIT
from markovrel.cli.terminal import PROGRESS, complain, make_streams_safe, warn
from markovrel.errors import AccuracyWarning, LimitError, MarkovrelError, using_flags
from markovrel.files.text import protecting_inputs
from markovrel.progress import watching_progress

# As a shell reports death by SIGINT and SIGPIPE; and EX_SOFTWARE of sysexits.h.
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141
EXIT_FAULT = 70

# The order of an engineer's work. A command not named here is listed last.
ORDER = (
    "example",
    "solve",
    "graph",
    "plan",
    "verdict",
    "explain",
    "allocate",
    "formula",
    "sweep",
    "optimise",
    "simulate",
    "resilience",
    "safety",
    "fit",
    "interval",
    "report",
)

HELP = """Dependability of repairable systems: how available a system is, how far that answer
can be trusted, what limits it, and which test will prove it.

To begin: markovrel example control_centre && markovrel solve control_centre.yaml"""

EPILOG = (
    "Exit status: 0 done, 1 a requirement missed or a test rejected, 2 bad input, "
    "3 a limit reached."
)


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(
            self.commands, key=lambda name: ORDER.index(name) if name in ORDER else len(ORDER)
        )

    def invoke(self, ctx: Any) -> Any:
        # Caught here because Typer would end a broken pipe with 1, "requirement missed".
        with _exit_statuses():
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result


def _print_version(asked: bool) -> None:
    if asked:
        print(f"markovrel {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Take the options that come before the command."""


def build_app(command: str | None = None) -> typer.Typer:
    """Return the application; with the name of a ``command``, load that one only."""
    app = typer.Typer(
        cls=_Commands,
        help=HELP,
        epilog=EPILOG,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [command] if command in names else names:
        found = import_module(f"{commands.__name__}.{name}").command
        if isinstance(found, typer.Typer):
            app.add_typer(found, name=name)
        else:
            app.command(name)(found)
    return app


def run(arguments: list[str]) -> int:
    """Run the command line on ``arguments`` and return the exit status."""
    make_streams_safe()
    arguments = arguments or ["--help"]
    try:
        with (
            _exit_statuses(),
            _warnings_on_stderr(),
            watching_progress(PROGRESS),
            protecting_inputs(),
        ):
            app = typer.main.get_command(build_app(arguments[0]))
            # Errors are worded as they are shown, which the group does in here.
            with using_flags(_flags(app, arguments)):
                app(args=arguments, prog_name="markovrel")
    except SystemExit as end:
        return int(end.code or 0)
    return 0


def _flags(command: Any, arguments: list[str]) -> set[str]:
    """Return the flags of the command that ``arguments`` name."""
    for word in arguments:
        command = getattr(command, "commands", {}).get(word, command)
    return {flag for parameter in command.params for flag in parameter.opts}


@contextmanager
def _warnings_on_stderr() -> Iterator[None]:
    """Show each distinct warning once, without the source line that raised it."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _exit_statuses() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        PROGRESS.clear()
        print("Interrupted.", file=sys.stderr)
        sys.exit(EXIT_INTERRUPTED)
    except BrokenPipeError:
        # Python flushes standard output once more as it ends; give that somewhere to go.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(EXIT_BROKEN_PIPE)
    except Exception as error:
        if _is_for_typer(error):
            raise
        status, message = _describe(error)
        if status == EXIT_FAULT and os.environ.get("MARKOVREL_DEBUG"):
            raise
        complain(message)
        sys.exit(status)
    finally:
        PROGRESS.clear()


def _is_for_typer(error: Exception) -> bool:
    """Whether Typer deals with this itself: a usage error, or a request to exit."""
    return type(error).__module__.partition(".")[0] in ("typer", "click")


def _describe(error: Exception) -> tuple[int, str]:
    if isinstance(error, LimitError):
        return EXIT_LIMIT, str(error)
    if isinstance(error, MarkovrelError):
        return EXIT_BAD_INPUT, str(error)
    if isinstance(error, MemoryError):
        return EXIT_LIMIT, "out of memory. Use a smaller model, or lower --max-states."
    if isinstance(error, RecursionError):
        return EXIT_LIMIT, "the input is nested too deeply. Flatten it."
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return EXIT_BAD_INPUT, f"{where}{error.strerror or error}"
    return EXIT_FAULT, (
        f"a fault in markovrel {__version__}, not in your input ({type(error).__name__}: {error}). "
        "Please report it; MARKOVREL_DEBUG=1 shows where it arose."
    )
