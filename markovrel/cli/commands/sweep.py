"""The ``sweep`` command."""

from pathlib import Path
from typing import Annotated

import typer

from markovrel.cli.common import (
    DEFAULT_MAX_STATES,
    DEFAULT_RTOL,
    EXIT_LIMIT,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    PlotOption,
    RequireOption,
    RtolOption,
    SetOption,
    check_output,
    emit_json,
    list_items,
    load_model,
    note,
    parse_settings,
    show,
    write_json,
    write_plot,
)
from markovrel.cli.workers import JobsOption, SchedulerOption, SeedOption, open_executor
from markovrel.errors import ModelError


def command(
    path: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="NAME=VALUES",
            help='A parameter, a key such as pump.mttf, or crews; with a list ("1 h, 2 h"), '
            "a range (FIRST:LAST:COUNT, or with :log), lognormal(MEDIAN, ERROR_FACTOR), "
            "gamma(MEAN, SHAPE), uniform(LOW, HIGH), normal, beta or discrete. May be repeated. "
            "By default, the model's own uncertainty.",
        ),
    ] = None,
    measures: Annotated[
        list[str] | None,
        typer.Option("--measures", metavar="NAMES", help='Such as "mttf, reliability(1 y)".'),
    ] = None,
    require: RequireOption = None,
    samples: Annotated[
        int, typer.Option("--samples", metavar="N", min=2, help="Draws from the distributions.")
    ] = 1024,
    seed: SeedOption = 0,
    settings: SetOption = None,
    block: BlockOption = None,
    rtol: RtolOption = DEFAULT_RTOL,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    top: Annotated[
        int, typer.Option("--top", metavar="N", min=1, help="Points to show; files have all.")
    ] = 40,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write every point: .csv or .json."),
    ] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Solve over a grid of parameters, or under uncertainty about them."""
    from markovrel.analysis.sweep.grid import sweep
    from markovrel.report.text.sweep import sweep_page

    check_output(output, ".csv", ".json")
    varied = parse_settings(vary, "--vary", "call_out=1 h:8 h:8")
    if both := varied.keys() & parse_settings(settings).keys():
        raise ModelError(f'--set and --vary both give "{min(both)}". Keep one.')
    model = load_model(path, settings, block)
    with open_executor(jobs, scheduler) as executor:
        found = sweep(
            model,
            varied,
            measures=list_items(measures),
            require=require or (),
            samples=samples,
            seed=seed,
            rtol=rtol,
            max_states=max_states,
            executor=executor,
        )
    emit_json(found.to_dict()) if as_json else show(sweep_page(found, top=top))
    if output is not None:
        if output.suffix.lower() == ".json":
            write_json(found.to_dict(), output)
        else:
            from markovrel.files.tables.reader import write_csv

            table = found.columns()
            write_csv(output, list(table), zip(*(c.tolist() for c in table.values()), strict=True))
        note(f"Wrote {output}")
    if plot is not None:
        from markovrel.report.plots.sweep import plot_sweep

        write_plot(plot_sweep(found), plot)
    if found._out_of_reach:
        raise typer.Exit(EXIT_LIMIT)
