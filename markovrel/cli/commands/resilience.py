"""The ``resilience`` command."""

import re
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from markovrel.cli.common import (
    ColumnOption,
    DecimalOption,
    EncodingOption,
    IgnoreOption,
    JsonOption,
    PlotOption,
    SetOption,
    SheetOption,
    emit_json,
    load_model,
    parse_columns,
    show,
    warn,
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
from markovrel.errors import ModelError


def command(
    path: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A model with a network, or a topology file.")
    ],
    block: Annotated[
        str | None, typer.Option("--block", metavar="NAME", help="Which network of the model.")
    ] = None,
    min_group: Annotated[
        str | None,
        typer.Option(
            "--min-group",
            metavar="N",
            help='The fewest nodes that can supply themselves, or "all". Default: 2.',
        ),
    ] = None,
    sources: Annotated[
        list[str] | None,
        typer.Option(
            "--source", metavar="NODE", help="Every node must reach one. May be repeated."
        ),
    ] = None,
    terminals: Annotated[
        list[str] | None,
        typer.Option("--terminal", metavar="NODE", help="These must stay connected. Repeat it."),
    ] = None,
    hits: Annotated[
        str | None,
        typer.Option("--hits", metavar="N", help="Lines lost in each period: 2, or at random 0-3."),
    ] = None,
    loss_probability: Annotated[
        str | None,
        typer.Option("--loss-probability", metavar="P", help="Each line's chance in each period."),
    ] = None,
    repairs: Annotated[
        int, typer.Option("--repairs", metavar="N", help="The most lines restored in each period.")
    ] = 0,
    periods: Annotated[
        int, typer.Option("--periods", metavar="N", help="How many periods to simulate.")
    ] = 100,
    exact: Annotated[
        bool | None,
        typer.Option("--exact/--simulate", help="Insist on one method. Default: exact if quick."),
    ] = None,
    runs: RunsOption = 10_000,
    seed: SeedOption = 0,
    confidence: ConfidenceOption = "95%",
    settings: SetOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    ignore: IgnoreOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """How many lines a network can lose before it fails."""
    from markovrel.analysis.resilience import line_losses as analysis
    from markovrel.routes.proof_tests.notes import has_proof_tests

    network: Any
    if _is_model(path, encoding):
        if column or ignore:
            raise ModelError(f'{path} is a model, so write columns and ignore beside its "file".')
        network = load_model(path, settings)
        notes = network.notes
        if has_proof_tests(network._resolved):
            warn("resilience counts lost lines and uses no times, so the proof tests play no part.")
    else:
        from markovrel.files.models.topology import read_topology

        if settings:
            raise ModelError(f"{path} is a topology, so it has no parameters to --set.")
        network = read_topology(
            path,
            encoding=encoding,
            decimal=decimal,
            sheet=sheet,
            columns=parse_columns(column),
            ignore=ignore,
        )
        notes = network.graph.get("notes", ())
        network.name = path.stem
        sources, terminals = _ids(network, sources), _ids(network, terminals)
    with open_executor(jobs, scheduler) as executor:
        result = analysis.resilience(
            network,
            block=block,
            min_group=_group_size(min_group),
            sources=sources or None,
            terminals=terminals or None,
            hits=_hit_range(hits),
            loss_probability=loss_probability,
            repairs=repairs,
            periods=periods,
            exact=exact,
            runs=runs,
            seed=seed,
            confidence=confidence,
            executor=executor,
        )
    if as_json:
        emit_json(with_notes(result.to_dict(), notes))
    else:
        show(result, *notes)
    if plot:
        from markovrel.report.plots.simulation import plot_resilience

        write_plot(plot_resilience(result), plot)


def _is_model(path: Path, encoding: str | None) -> bool:
    from markovrel.files.text import read_text

    if path.suffix.lower() == ".json":
        return re.search(r'"(system|chain)"\s*:', read_text(path, encoding=encoding)) is not None
    return path.suffix.lower() in (".yaml", ".yml", ".dft")


def _ids(graph: Any, names: list[str] | None) -> list[str]:
    """As in a model file, a name is a label that occurs once, or else an id."""
    labels = dict(graph.nodes(data="label"))
    counts = Counter(labels.values())
    by_label = {label: node for node, label in labels.items() if counts[label] == 1}
    return [by_label.get(name, name) for name in names or ()]


def _group_size(text: str | None) -> int | str | None:
    if text is None or text == "all":
        return text
    if not re.fullmatch(r"[0-9]{1,12}", text.strip()):
        raise ModelError(f'--min-group "{text}" is unclear. Give a whole number, or "all".')
    return int(text)


def _hit_range(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,12})(?:\s*(?:-|–|\.\.)\s*([0-9]{1,12}))?", text.strip())
    if match is None:
        raise ModelError(f'--hits "{text}" is unclear. Give a number such as 2, or a range: 0-3.')
    return int(match[1]), int(match[2] or match[1])
