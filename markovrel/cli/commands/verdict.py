"""``markovrel verdict``: accept, reject or continue."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    load_model,
    show,
    table_options,
    write_plot,
)
from markovrel.cli.workers import ConfidenceOption
from markovrel.errors import ModelError

if TYPE_CHECKING:
    from markovrel.files.tables.reader import TableOptions


def command(
    plan_path: Annotated[
        Path, typer.Argument(metavar="PLAN", help='A file from "plan -o", or a model.')
    ],
    log_path: Annotated[Path, typer.Argument(metavar="LOG", help="The test log: CSV or XLSX.")],
    start: Annotated[
        str | None,
        typer.Option("--start", metavar="WHEN", help="When a time-stamped test began."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option("--until", metavar="WHEN", help="Up to when a time-stamped log is complete."),
    ] = None,
    items: Annotated[
        int | None,
        typer.Option("--items", metavar="N", min=1, help="The systems in a log of components."),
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
    """Judge a test log, or bound a model's availability from field records.

    The log's columns are "up" and "down" (durations), or "time" and "event", or "failed" and
    "restored"; "item" and "counted" are optional. A log of components has "component", "failed"
    and "restored". The exit status is 1 for a rejection, or if the log contradicts the model.
    """
    from markovrel import plans
    from markovrel.files.plans.plan_files import is_model_file

    options = table_options(encoding, decimal, dates, sheet, column, ignore)
    if is_model_file(plan_path):
        if plot is not None:
            raise ModelError("--plot draws a log between a plan's limits. Name a plan, or drop it.")
        model, (records, notes) = load_model(plan_path), _records(log_path, options, start, until)
        bound = plans.availability_bound(model, records, confidence=confidence, items=items)
        bound = replace(bound, notes=(*bound.notes, *notes))
        emit_json(bound.to_dict()) if as_json else show(bound)
        raise typer.Exit(EXIT_MISSED if bound.stopped else 0)

    plan: Any = plans.load(plan_path)
    if plan.kind == "components":
        plan = plan if items is None else plan._with(items=items)
    elif items is not None:
        raise ModelError('--items is for a log of components. Here the column "item" tells them.')
    read = plans.read_component_log if plan.kind == "components" else plans.read_log
    log = read(
        log_path,
        start=start,
        until=until,
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        sheet=sheet,
        columns=options.columns,
        ignore=ignore,
    )
    verdict = plan.decide(log, confidence=confidence)
    emit_json(verdict.to_dict()) if as_json else show(verdict)
    if plot is not None:
        write_plot(plans.plot_boundaries(plan, log), plot)
    raise typer.Exit(EXIT_MISSED if verdict.decision in ("reject", "stopped") else 0)


def _records(
    path: Path, options: "TableOptions", start: str | None, until: str | None
) -> tuple[Any, tuple[str, ...]]:
    """Read a log of outages or, failing that, lives as "fit" does; with the notes on those."""
    from markovrel.files.plans.component_logs import log_of, outage_table
    from markovrel.files.records.life_records import read_life_records

    try:
        table = outage_table(path, options)
    except ModelError as error:
        if start is not None or until is not None:
            raise
        try:
            lives = read_life_records(path, options)
        except ModelError as other:
            both = f"As a log of outages: {error}\nAs records of lives: {other}"
            raise ModelError(str(error) if str(error) == str(other) else both) from None
        return lives.components, lives.notes
    return log_of(table, start, until), ()
