"""The ``explain`` command."""

from dataclasses import replace
from typing import Annotated

import typer

from markovrel.cli.common import (
    EXIT_LIMIT,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    PlotOption,
    SetOption,
    emit_json,
    load_model,
    show,
    write_plot,
)


def command(
    model: ModelArgument,
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="TIME", help="Rank components at this time, not long-run."),
    ] = None,
    cut_sets: Annotated[
        int, typer.Option("--cut-sets", metavar="N", min=0, help="How many cut sets to list.")
    ] = 10,
    top: Annotated[
        int, typer.Option("--top", metavar="N", min=1, help="Rows of each ranking; JSON has all.")
    ] = 15,
    settings: SetOption = None,
    block: BlockOption = None,
    max_states: MaxStatesOption = 200_000,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank the components, cut sets and rates that limit the system."""
    from markovrel.analysis.explain.explanation import explain
    from markovrel.report.text.explain import explanation_page

    loaded = load_model(model, settings, block)
    found = explain(loaded, at=at, cut_sets=cut_sets, max_states=max_states)
    found = replace(found, notes=(*found.notes, *loaded.notes))
    emit_json(found.to_dict()) if as_json else show(explanation_page(found, top=top))
    if plot is not None:
        from markovrel.report.plots.explain import plot_explanation

        write_plot(plot_explanation(found), plot)
    if any(basis.out_of_reach for basis in found.basis.values()):
        raise typer.Exit(EXIT_LIMIT)
