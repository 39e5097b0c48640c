"""The ``optimise`` command."""

from pathlib import Path
from typing import Annotated

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    EXIT_MISSED,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    PlotOption,
    RtolOption,
    SetOption,
    check_output,
    complain,
    emit_json,
    load_model,
    note,
    parse_settings,
    show,
    write_plot,
)
from markovrel.errors import ModelError


def command(
    path: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="NAME=VALUES",
            help="A parameter, a key such as pump.preventive.at_age, or crews; with a range "
            '(100h:2000h), which is whole where it sets a count, or a list ("1 y, 2 y"). '
            "May be repeated.",
        ),
    ] = None,
    minimise: Annotated[
        list[str] | None,
        typer.Option(
            "--minimise",
            "--minimize",
            metavar="OBJECTIVE",
            help='A measure, or an expression such as "cost_rate + 0.4 * spares".',
        ),
    ] = None,
    maximise: Annotated[
        list[str] | None,
        typer.Option("--maximise", "--maximize", metavar="OBJECTIVE", help="In place of that."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            "--require",
            metavar="CONDITION",
            help='What a design must meet, such as "availability >= 99.9%". May be repeated.',
        ),
    ] = None,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save the best model: .yaml or .json."),
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the best intervals, stocks, crews or redundancy."""
    from markovrel.analysis.allocate.allocation import UnreachableError
    from markovrel.analysis.optimise.optimum import optimise
    from markovrel.files.models.loading import save
    from markovrel.report.text.optimum import optimum_page

    check_output(output, ".yaml", ".yml", ".json")
    if len(objectives := [*(minimise or ()), *(maximise or ())]) != 1:
        raise ModelError(
            'give one --minimise or --maximise, as in --minimise "cost_rate". Other aims go into '
            "that expression, or into --require."
        )
    varied = parse_settings(vary, "--vary", "age=100 h:2000 h")
    if both := varied.keys() & parse_settings(settings).keys():
        raise ModelError(f'--set and --vary both give "{min(both)}". Keep one.')
    model = load_model(path, settings, block)
    try:
        found = optimise(
            model,
            varied,
            minimise=objectives[0] if minimise else None,
            maximise=objectives[0] if maximise else None,
            require=require or (),
            rtol=rtol,
            max_states=max_states,
        )
    except UnreachableError as error:
        if as_json:
            emit_json({"name": model.name, "met": False, "reason": str(error)})
        complain(str(error))
        raise typer.Exit(EXIT_MISSED) from None
    emit_json(found.to_dict()) if as_json else show(optimum_page(found))
    if output is not None:
        save(found.model, output)
        note(f"Wrote {output}")
    if plot is not None:
        from markovrel.report.plots.optimum import plot_optimum

        write_plot(plot_optimum(found), plot)
