"""``markovrel report``: all about a model on one page."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from markovrel.errors import Caveat, ModelError

if TYPE_CHECKING:
    from markovrel.report.html.sections import Report

DEFAULT_SECONDS = 15.0
SECTIONS = (
    *("about", "outputs", "diagram", "inputs", "capacity", "spares", "costs", "curves"),
    *("weak-points", "test-plan", "safety", "method"),
)


def command(
    path: ModelArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The page (.html), or its tables (.xlsx)."
        ),
    ] = None,
    sections: Annotated[
        list[str] | None,
        typer.Option(
            "--sections",
            metavar="LIST",
            help=f"What follows the results: all, or some of {', '.join(SECTIONS)}.",
        ),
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

    The page holds the verdict, measures, diagram, inputs, curves, weak points and method. It has
    a test plan if the model or --sections asks for one. It works offline and prints well.
    --plot draws the diagram alone.
    """
    from markovrel.files.text import write_atomically
    from markovrel.report.diagram.drawing import plot_diagram

    check_output(output, ".html", ".htm", ".xlsx")
    if not (output or plot or as_json):
        raise ModelError("say what to make: -o page.html, --plot diagram.svg or --json.")
    needs("-o or --json", output or as_json or None, require=require, times=times, mission=mission)
    needs("-o or --json", output or as_json or None, sections=sections)
    named = _read_sections(sections or [])
    shown = {*SECTIONS} if "all" in named else {*named} or {*SECTIONS} - {"test-plan"}
    if times and "curves" not in shown:
        raise ModelError("--times needs the section curves. Add it to --sections.")
    hours = parse_times(times or ())
    model = load_model(path, settings, block)
    if plot is not None:
        write_plot(plot_diagram(model), plot)
    if not (output or as_json):
        return

    from markovrel.report.html.findings import Options, gather
    from markovrel.report.html.margins import requirement_table
    from markovrel.report.html.sections import report_of
    from markovrel.report.pages import Page

    if not named and model.test_plan is not None:
        shown.add("test-plan")
    # Programs that read the JSON count on its plan.
    computed = SECTIONS if as_json and not named else shown
    changed = list(parse_settings(settings))
    options = Options(require or (), hours, mission, rtol, max_states, seconds, changed, computed)
    found = gather(model, options)
    report = report_of(found, shown if output else ())
    if output is not None:
        write_atomically(output, _contents(report, output))
    if as_json:
        emit_json(found.to_dict())
    elif report.requirements.rows:
        doubts = [text for text in found.summary.notes if isinstance(text, Caveat)]
        show(Page(report.verdict.words, [requirement_table(found.judged, advice=True), *doubts]))
    for line in dict.fromkeys((*report.advice, *found.technical_notes)) if output else ():
        note(f"note: {line}")
    for name in (name for name in report.empty if name in named):
        warn(f"the model has nothing for the section {name}.")
    for part, reason in found.shortfalls.items():
        warn(f"{part}: {reason}")
    if output is not None:
        note(f"Wrote {output}")
    raise typer.Exit(exit_status(found.summary, None if model.test_plan is None else found.plan))


def _read_sections(lists: list[str]) -> list[str]:
    from markovrel.model.checks import suggestion

    names = [
        re.sub("[ _]", "-", word.strip().lower()) for text in lists for word in text.split(",")
    ]
    for name in names:
        if name not in (*SECTIONS, "all"):
            cure = suggestion(name, SECTIONS) or f" Use all, or some of {', '.join(SECTIONS)}."
            raise ModelError(f'--sections: "{name}" is not a section.{cure}')
    return names


def _contents(report: "Report", output: Path) -> str | bytes:
    if output.suffix.lower() == ".xlsx":
        from markovrel.report.html.workbook import workbook_bytes

        return workbook_bytes(report)
    from markovrel.report.html.page import page_html

    return page_html(report)
