"""The ``simulate`` command."""

from typing import Annotated

import typer

from markovrel.cli.common import (
    BlockOption,
    JsonOption,
    ModelArgument,
    PlotOption,
    SetOption,
    emit_json,
    load_model,
    show,
    with_notes,
    write_plot,
)
from markovrel.cli.workers import (
    ConfidenceOption,
    JobsOption,
    RunsOption,
    SchedulerOption,
    SeedOption,
    open_executor,
)


def command(
    model: ModelArgument,
    horizon: Annotated[
        str, typer.Option("--horizon", metavar="TIME", help="How long each run is watched.")
    ] = "1 y",
    warm_up: Annotated[
        str,
        typer.Option("--warm-up", metavar="TIME", help="How long each run goes on before that."),
    ] = "0 h",
    service_levels: Annotated[
        list[str] | None,
        typer.Option(
            "--service-level",
            metavar="LEVEL",
            help='Give the chance of breaching "99.9%" or "4 h" in the horizon. May be repeated.',
        ),
    ] = None,
    runs: RunsOption = 10_000,
    seed: SeedOption = 0,
    confidence: ConfidenceOption = "95%",
    settings: SetOption = None,
    block: BlockOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Monte Carlo estimates, and the spread of yearly downtime."""
    from markovrel.analysis.simulate import simulation
    from markovrel.report.text.simulation import simulation_page

    loaded, levels = load_model(model, settings, block), service_levels or []
    for level in levels:  # A slip in one should not cost the whole simulation.
        simulation.allowed_downtime(level, 1.0)
    if levels or plot:
        simulation.require_history(simulation.why_no_history(loaded))
    with open_executor(jobs, scheduler) as executor:
        result = simulation.simulate(
            loaded,
            horizon=horizon,
            warm_up=warm_up,
            runs=runs,
            seed=seed,
            confidence=confidence,
            executor=executor,
        )
    if as_json:
        emit_json(with_notes(result.to_dict(levels), loaded.notes))
    else:
        show(simulation_page(result, levels), *loaded.notes)
    if plot:
        from markovrel.report.plots.simulation import plot_downtime

        write_plot(plot_downtime(result, service_levels=levels), plot)
