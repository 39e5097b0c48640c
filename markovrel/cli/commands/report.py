"""``markovrel report``: all about a model on one page."""

from pathlib import Path
from typing import Annotated

import typer

from markovrel.cli.commands.solve import exit_status
from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    PlotOption,
    RtolOption,
    SetOption,
    TimeLimitOption,
    check_output,
    emit_json,
    load_model,
    note,
    parse_settings,
    show,
    warn,
    write_plot,
)
from markovrel.cli.needs import needs
from markovrel.cli.times import TimesOption, parse_times
from markovrel.errors import ModelError

DEFAULT_SECONDS = 15.0


def command(
    path: ModelArgument,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The page: .html.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            "--require",
            metavar="CONDITION",
            help='Such as "availability >= 99.99%" or "SIL 2". May be repeated.',
        ),
    ] = None,
    times: TimesOption = None,
    mission: Annotated[
        str | None,
        typer.Option("--mission", metavar="TIME", help="Give the safety figures over this time."),
    ] = None,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    seconds: TimeLimitOption = DEFAULT_SECONDS,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Put all about a model on one page, or draw its diagram.

    The page holds the verdict, measures, diagram, inputs, state graph, curves, weak points, test
    plan and safety figures. It works offline and prints well. --plot draws the diagram alone.
    """
    from markovrel.files.text import write_atomically
    from markovrel.report.diagram.drawing import plot_diagram

    check_output(output, ".html", ".htm")
    if not (output or plot or as_json):
        raise ModelError("say what to make: -o page.html, --plot diagram.svg or --json.")
    needs("-o or --json", output or as_json or None, require=require, times=times, mission=mission)
    hours = parse_times(times or ())
    model = load_model(path, settings, block)
    if plot is not None:
        write_plot(plot_diagram(model), plot)
    if not (output or as_json):
        return

    from markovrel.report.html.findings import Options, gather
    from markovrel.report.html.page import page_html, requirement_table, verdict_of
    from markovrel.report.pages import Page

    changed = list(parse_settings(settings))
    options = Options(require or (), hours, mission, rtol, max_states, seconds, changed)
    found = gather(model, options)
    summary = found.summary
    if output is not None:
        write_atomically(output, page_html(found))
    if as_json:
        emit_json(found.to_dict())
    elif summary.judgements:
        show(
            Page(
                verdict_of(summary.judgements).words,
                [requirement_table(summary.judgements), *model.notes],
            )
        )
    for part, reason in found.shortfalls.items():
        warn(f"{part}: {reason}")
    if output is not None:
        note(f"Wrote {output}")
    raise typer.Exit(exit_status(summary, None if model.test_plan is None else found.plan))
