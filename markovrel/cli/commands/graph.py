"""``markovrel graph``: the states before and after each reduction, and exports of the graph."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from markovrel.cli.common import (
    EXIT_LIMIT,
    BlockOption,
    JsonOption,
    MaxStatesOption,
    ModelArgument,
    SetOption,
    check_output,
    emit_json,
    load_model,
    note,
    show,
    with_notes,
)
from markovrel.errors import ModelError

if TYPE_CHECKING:
    from markovrel.states.graph import StateGraph

# Lower than for `solve`, since some twenty graphs are built and solved.
DEFAULT_MAX_STATES = 100_000


def command(
    path: ModelArgument,
    lump: Annotated[
        bool, typer.Option("--lump/--no-lump", help="Join equivalent states, which is exact.")
    ] = True,
    series: Annotated[
        bool, typer.Option("--series", help="Make independent components in series one.")
    ] = False,
    max_failures: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Truncate the graph at this level.")
    ] = None,
    pessimistic: Annotated[
        bool, typer.Option("--pessimistic", help="Count the last level as down.")
    ] = False,
    merge_order: Annotated[
        int | None,
        typer.Option(metavar="K", min=1, help="Merge down states K or more steps from up ones."),
    ] = None,
    merge_way: Annotated[
        int | None,
        typer.Option(
            metavar="WAY",
            min=1,
            max=3,
            help="1: by level and order. 2 (default): into one. 3: into one, whole levels only.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option("--at", metavar="TIME", help="Compare A(t) at this time, not at the MTTR."),
    ] = None,
    settings: SetOption = None,
    block: BlockOption = None,
    max_states: MaxStatesOption = DEFAULT_MAX_STATES,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Write the graph: .dot, .graphml, .mtx, .tra (PRISM), .drn (Storm), .svg, .png "
            "or .pdf.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show the state graph's reductions, or export it.

    Alone, it compares every reduction with the model. With -o or a chosen reduction, it makes
    that one graph.
    """
    from markovrel.files.exports import graph_export
    from markovrel.measures.reductions import compare_graphs, every_reduction, reduced_graph
    from markovrel.report.plots import style as figures
    from markovrel.report.text.reductions import comparison_text
    from markovrel.units import parse_time

    check_output(output, *graph_export.SUFFIXES, *figures.SUFFIXES)
    if pessimistic and max_failures is None:
        raise ModelError("--pessimistic needs a level to truncate at. Add --max-failures.")
    if merge_way is not None and merge_order is None:
        raise ModelError("--merge-way needs an order to merge from. Add --merge-order.")
    hours = None if at is None else parse_time(at, what="--at")
    model = load_model(path, settings, block)

    if series or max_failures or merge_order or output:
        graph = reduced_graph(
            model,
            lump=lump,
            series=series,
            max_failures=max_failures,
            pessimistic=pessimistic,
            merge_order=merge_order,
            merge_way=merge_way or 2,
            max_states=max_states,
        )
        if output is not None:
            note(f"Wrote {', '.join(map(str, _write(graph, output)))}")
        makers = [(graph.origin, lambda: graph)]
    else:
        makers = every_reduction(model, lump=lump, max_states=max_states)
    comparison = compare_graphs(model, makers, time=hours, max_states=max_states)
    if as_json:
        emit_json(with_notes(comparison.to_dict(), model.notes))
    else:
        show(*comparison_text(comparison), *model.notes)
    # A full graph that is too large is the very reason to reduce, so it alone is no failure.
    if all(reduction.states is None for reduction in comparison.reductions):
        raise typer.Exit(EXIT_LIMIT)


def _write(graph: "StateGraph", path: Path) -> list[Path]:
    from markovrel.files.exports.graph_export import write_graph
    from markovrel.report.plots.graph import plot_graph
    from markovrel.report.plots.style import SUFFIXES, save_figure

    if path.suffix.lower() not in SUFFIXES:
        return write_graph(graph, path)
    save_figure(plot_graph(graph), path)
    return [path]
