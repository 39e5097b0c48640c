"""``markovrel verdict``: accept, reject or continue."""

from pathlib import Path
from typing import Annotated

import typer

from markovrel.cli.common import (
    EXIT_MISSED,
    ColumnOption,
    DatesOption,
    DecimalOption,
    EncodingOption,
    IgnoreOption,
    JsonOption,
    PlotOption,
    SheetOption,
    emit_json,
    parse_columns,
    show,
    write_plot,
)
from markovrel.cli.workers import ConfidenceOption


def command(
    plan_path: Annotated[Path, typer.Argument(metavar="PLAN", help='A file from "plan -o".')],
    log_path: Annotated[Path, typer.Argument(metavar="LOG", help="The test log: CSV or XLSX.")],
    start: Annotated[
        str | None,
        typer.Option("--start", metavar="WHEN", help="When a time-stamped test began."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option("--until", metavar="WHEN", help="Up to when a time-stamped log is complete."),
    ] = None,
    confidence: ConfidenceOption = "90%",
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    dates: DatesOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    ignore: IgnoreOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Judge a test log: accept, reject or continue.

    The log's columns are "up" and "down" (durations), or "time" and "event", or "failed" and
    "restored"; "item" and "counted" are optional. The exit status is 1 for a rejection.
    """
    from markovrel import plans

    plan = plans.load(plan_path)
    log = plans.read_log(
        log_path,
        start=start,
        until=until,
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        sheet=sheet,
        columns=parse_columns(column),
        ignore=ignore,
    )
    verdict = plan.decide(log, confidence=confidence)
    emit_json(verdict.to_dict()) if as_json else show(verdict)
    if plot is not None:
        write_plot(plans.plot_boundaries(plan, log), plot)
    raise typer.Exit(EXIT_MISSED if verdict.decision == "reject" else 0)
