"""Writes a state graph for other tools: DOT, GraphML, Matrix Market, PRISM and Storm."""

import io
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from textwrap import wrap

import numpy as np

from markovrel.errors import LimitError, ModelError
from markovrel.files.names import printable
from markovrel.files.text import PathLike, write_together
from markovrel.states.graph import StateGraph

SUFFIXES = (".dot", ".gv", ".graphml", ".mtx", ".tra", ".drn")
#: DOT and GraphML take about a kilobyte of memory for each transition.
MAX_NAMED_TRANSITIONS = 1_000_000


def write_graph(graph: StateGraph, path: PathLike) -> list[Path]:
    """Write ``graph`` in the format that the ending of ``path`` names, and return the files.

    Rates are per hour, with all their digits. ``.tra`` brings a ``.lab`` and a ``.sta`` with it.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise ModelError(f"{path}: cannot write a graph of this kind. Use {', '.join(SUFFIXES)}.")
    contents: dict[PathLike, str | bytes]
    if suffix == ".tra":
        contents = {
            path: _prism_transitions(graph),
            path.with_suffix(".lab"): _prism_labels(graph),
            path.with_suffix(".sta"): _prism_states(graph),
        }
    elif suffix == ".drn":
        contents = {path: _storm(graph)}
    elif suffix == ".mtx":
        contents = {path: _matrix_market(graph)}
    elif graph.rates.nnz > MAX_NAMED_TRANSITIONS:
        raise LimitError(
            f"{path}: {graph.rates.nnz:,} transitions are more than the "
            f"{MAX_NAMED_TRANSITIONS:,} that this format is written for. Use .mtx, .tra or .drn."
        )
    else:
        contents = {path: _graphml(graph) if suffix == ".graphml" else _dot(graph)}
    write_together(contents)
    return list(map(Path, contents))


def _transitions(
    graph: StateGraph, batch: int = 10_000
) -> Iterator[Iterator[tuple[int, int, float]]]:
    """Yield the transitions in order, the rows of ``batch`` states at a time."""
    for start in range(0, len(graph), batch):
        rows = graph.rates[start : start + batch].sorted_indices().tocoo()
        yield zip((rows.row + start).tolist(), rows.col.tolist(), rows.data.tolist(), strict=True)


def _quoted(text: str) -> str:
    # Graphviz expands backslash escapes and HTML entities even inside quotes.
    for special, escaped in (("\\", "\\\\"), ('"', '\\"'), ("&", "&amp;"), ("\n", "\\n")):
        text = text.replace(special, escaped)
    return f'"{printable(text)}"'


def _dot(graph: StateGraph) -> str:
    lines = [
        f"digraph {_quoted(graph.name or 'states')} {{",
        "  rankdir=LR; ranksep=1; nodesep=0.5;",
        '  node [shape=box, style="rounded,filled", fillcolor="#DCEBF5"];',
    ]
    for state in range(len(graph)):
        marks = "" if graph.up[state] else ', fillcolor="#F7D5BA", peripheries=2'
        start = ", penwidth=2" if state == 0 else ""
        lines.append(
            f"  {state} [label={_quoted(graph.label(state))}, level={graph.levels[state]}, "
            f"up={str(graph.up[state]).lower()}{marks}{start}];"
        )
    # Graphviz lays out each `label` of an edge as one more node, but places `xlabel`s afterwards.
    for batch in _transitions(graph):
        lines += (f'  {a} -> {b} [xlabel="{rate:.4g}", rate="{rate!r}"];' for a, b, rate in batch)
    return "\n".join([*lines, "}\n"])


def _graphml(graph: StateGraph) -> bytes:
    import networkx as nx

    network = graph.to_networkx()
    network.graph.update(name=printable(graph.name), origin=graph.origin, time_unit="h")
    for _, attributes in network.nodes(data=True):
        attributes["label"] = printable(attributes["label"])
    buffer = io.BytesIO()
    nx.write_graphml(network, buffer, named_key_ids=True)
    return buffer.getvalue()


def _matrix_market(graph: StateGraph) -> bytes:
    from scipy.io import mmwrite

    down = " ".join(map(str, (np.flatnonzero(~graph.up) + 1).tolist()))
    comments = [
        " Generator Q of dp/dt = p Q, per hour. The chain starts in state 1.",
        *wrap(down, 100, initial_indent=" down: ", subsequent_indent=" down: "),
    ]
    buffer = io.BytesIO()
    mmwrite(buffer, graph.generator, comment="\n".join(comments), field="real", symmetry="general")
    return buffer.getvalue()


def _prism_transitions(graph: StateGraph) -> str:
    batches = (
        "".join(f"{a} {b} {rate!r}\n" for a, b, rate in rows) for rows in _transitions(graph)
    )
    return "".join([f"{len(graph)} {graph.rates.nnz}\n", *batches])


def _prism_labels(graph: StateGraph) -> str:
    stuck = (np.diff(graph.rates.indptr) == 0).tolist()
    lines = (
        f"{state}:{' 0' * (state == 0)}{' 1' * stuck[state]} {2 if up else 3}\n"
        for state, up in enumerate(graph.up.tolist())
    )
    return "".join(['0="init" 1="deadlock" 2="up" 3="down"\n', *lines])


def _prism_states(graph: StateGraph) -> str:
    lines = (f"{state}:({state},{level})\n" for state, level in enumerate(graph.levels.tolist()))
    return "".join(["(state,level)\n", *lines])


def _storm(graph: StateGraph) -> str:
    """Return Storm's direct encoding (DRN), which holds the labels in the same file."""
    size = len(graph)
    pieces = [
        "// Rates are per hour.\n@type: CTMC\n@parameters\n\n@reward_models\n\n"
        f"@nr_states\n{size}\n@nr_choices\n{size}\n@model\n"
    ]
    transitions = chain.from_iterable(_transitions(graph))
    counts = np.diff(graph.rates.indptr).tolist()
    for state, (count, up) in enumerate(zip(counts, graph.up.tolist(), strict=True)):
        # Storm wants a transition out of every state. A loop changes no probability.
        row = list(islice(transitions, count)) or [(state, state, 1.0)]
        labels = f"{'init ' * (state == 0)}{'up' if up else 'down'}"
        targets = "".join(f"\t\t{target} : {rate!r}\n" for _, target, rate in row)
        exit_rate = sum(rate for *_, rate in row)
        pieces.append(f"state {state} !{exit_rate!r} {labels}\n\taction 0\n{targets}")
    return "".join(pieces)
