"""What the commands share: options, loading the model, output and exit statuses.

A command is a module of `commands` with a function ``command``, annotated for Typer::

    def command(
        model: ModelArgument,
        settings: SetOption = None,
        block: BlockOption = None,
        rtol: RtolOption = DEFAULT_RTOL,
        as_json: JsonOption = False,
    ) -> None:
        result = ...(load_model(model, settings, block))
        emit_json(result.to_dict()) if as_json else show(table, "", "a sentence")
        raise typer.Exit(EXIT_MISSED)  # only if a requirement was missed

It catches nothing: `markovrel.cli.app` turns errors into messages and exit statuses, and shows
warnings and progress.
"""

import math
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovrel.cli.terminal import PROGRESS, complain, console, note, show, warn
from markovrel.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from markovrel.files.tables.reader import TableOptions
    from markovrel.model import Model

__all__ = [
    "DEFAULT_MAX_STATES",
    "DEFAULT_RTOL",
    "EXIT_BAD_INPUT",
    "EXIT_LIMIT",
    "EXIT_MISSED",
    "BlockOption",
    "ColumnOption",
    "DatesOption",
    "DecimalOption",
    "EncodingOption",
    "IgnoreOption",
    "JsonOption",
    "MaxStatesOption",
    "ModelArgument",
    "PlotOption",
    "RequireOption",
    "RtolOption",
    "SetOption",
    "SheetOption",
    "check_output",
    "complain",
    "console",
    "emit_json",
    "list_items",
    "load_model",
    "note",
    "parse_columns",
    "parse_settings",
    "show",
    "table_options",
    "warn",
    "with_notes",
    "write_json",
    "write_plot",
]

EXIT_MISSED = 1
EXIT_BAD_INPUT = 2
EXIT_LIMIT = 3

DEFAULT_RTOL = 1e-6
DEFAULT_MAX_STATES = 2_000_000


def _check_seconds(seconds: float) -> float:
    if not 0 < seconds < float("inf"):
        raise typer.BadParameter(f"{seconds:g} is not a positive number of seconds. Try 60.")
    return seconds


def _check_rtol(rtol: float) -> float:
    if not (math.isfinite(rtol) and 0 < rtol < 1):
        raise typer.BadParameter(f"{rtol:g} is not between 0 and 1. Try 1e-6.")
    return rtol


def check_output(path: Path | None, *suffixes: str) -> None:
    """Refuse, before any long work, a file of the wrong kind, in no folder, or read-only.

    If the run goes on to read this file, that is refused too.
    """
    from markovrel.files.text import claim_output

    if path is None:
        return
    if suffixes and path.suffix.lower() not in suffixes:
        raise ModelError(f"{path}: cannot write this kind of file. Use {', '.join(suffixes)}.")
    if path.is_dir():
        raise ModelError(f"{path} is a folder. Name a file to write.")
    if not path.parent.is_dir():
        raise ModelError(f"{path}: there is no folder {path.parent}. Make it first.")
    claim_output(path)


def _check_plot(path: Path | None) -> Path | None:
    from markovrel.report.plots.style import SUFFIXES

    check_output(path, *SUFFIXES)
    return path


ModelArgument = Annotated[
    list[Path],
    typer.Argument(metavar="MODEL", help="The model: YAML, JSON, or the files of a fault tree."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
]
BlockOption = Annotated[
    str | None,
    typer.Option("--block", metavar="NAME", help="Take this block or component as the system."),
]
RequireOption = Annotated[
    list[str] | None,
    typer.Option(
        "--require",
        metavar="CONDITION",
        help='A requirement, such as "availability >= 99.99%". May be repeated.',
    ),
]
RtolOption = Annotated[
    float,
    typer.Option("--rtol", metavar="X", callback=_check_rtol, help="The relative accuracy wanted."),
]
MaxStatesOption = Annotated[
    int, typer.Option("--max-states", metavar="N", min=1, help="The most states to explore.")
]
TimeLimitOption = Annotated[
    float,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        callback=_check_seconds,
        help="The processor time that each calculation may take.",
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", callback=_check_plot, help="Draw a chart: .svg, .png or .pdf."
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The table's encoding, such as cp1251."),
]
DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="MARK", help="The table's decimal mark: point or comma."),
]
DatesOption = Annotated[
    str | None,
    typer.Option("--dates", metavar="ORDER", help="The order in the table's dates: dmy, mdy, ymd."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="ROLE=HEADING", help="Read this column in this role. May be repeated."
    ),
]
IgnoreOption = Annotated[
    list[str] | None,
    typer.Option("--ignore", metavar="HEADING", help="Leave this column out. May be repeated."),
]


def list_items(options: Iterable[str] | None) -> list[str]:
    """Split a repeated option at the commas and semicolons that lie outside brackets."""
    pieces = (piece for option in options or () for piece in re.split(r"[,;](?![^()]*\))", option))
    return [piece.strip() for piece in pieces if piece.strip()]


def parse_settings(
    settings: Iterable[str] | None, option: str = "--set", example: str = "call_out=4 h"
) -> dict[str, str]:
    """Turn the ``NAME=VALUE`` texts of a repeated option into a mapping."""
    parameters: dict[str, str] = {}
    for setting in settings or ():
        name, _, value = (piece.strip() for piece in setting.partition("="))
        if not name or not value:
            raise ModelError(f'{option} "{setting}" is not NAME=VALUE. Write {option} "{example}".')
        if name in parameters:
            raise ModelError(f'{option} gives "{name}" twice. Keep one.')
        parameters[name] = value
    return parameters


def parse_columns(column: Iterable[str] | None) -> dict[str, str]:
    """Turn the texts of ``--column`` into a heading for each role."""
    return parse_settings(column, "--column", "count=No. off")


def load_model(
    path: Path | list[Path], settings: Iterable[str] | None = None, block: str | None = None
) -> "Model":
    """Read the MODEL argument, with the parameters of ``--set`` and the system of ``--block``."""
    from markovrel.files.models.loading import load

    model = load(path, parameters=parse_settings(settings) or None)
    return model if block is None else model.for_block(block)


def table_options(
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    column: Iterable[str] | None = None,
    ignore: Iterable[str] | None = None,
) -> "TableOptions":
    """Gather the options of the table reader."""
    from markovrel.files.tables.reader import TableOptions

    return TableOptions(
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        sheet=sheet,
        columns=parse_columns(column),
        ignore=tuple(ignore or ()),
    )


def with_notes(document: Mapping[str, Any], notes: Iterable[str]) -> dict[str, Any]:
    """Add to a result's JSON the notes on how its input was read."""
    merged = list(dict.fromkeys([*document.get("notes", ()), *notes]))
    return {**document, "notes": merged} if merged else dict(document)


def _as_json(document: Mapping[str, Any]) -> str:
    from markovrel.files.strict_json import dumps

    return dumps({"format": 1, **document})


def emit_json(document: Mapping[str, Any]) -> None:
    """Print ``document`` as strict JSON, with ``"format": 1``; infinities become ``null``."""
    PROGRESS.clear()
    sys.stdout.write(_as_json(document))


def write_json(document: Mapping[str, Any], path: Path) -> None:
    """Write to a file, atomically, what `emit_json` would print."""
    from markovrel.files.text import write_atomically

    write_atomically(path, _as_json(document))


def write_plot(figure: "Figure", path: Path) -> None:
    """Save the picture of ``--plot``, and say so."""
    from markovrel.report.plots.style import save_figure

    save_figure(figure, path)
    note(f"Wrote {path}")
