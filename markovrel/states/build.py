"""From a model to its state graph."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from markovrel.errors import ModelError
from markovrel.model import Model
from markovrel.options import whole_number
from markovrel.rules.stock import SHELF_PLACE
from markovrel.states.explore import Explored, Scope, TooManyStatesError, explore
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.graph import EVERY_MEASURE, StateGraph
from markovrel.states.lumping import refine as refinement
from markovrel.system import System, WrittenChain
from markovrel.system.methods import STATE_GRAPH


def state_graph(
    model: Model | System | WrittenChain,
    *,
    lump: bool = True,
    max_failures: int | None = None,
    max_states: int = 2_000_000,
    refine: bool = True,
) -> StateGraph:
    """Return the Markov chain of ``model``: the states that it can reach, and the rates between.

    Parameters
    ----------
    model
        The system, or a hand-written chain.
    lump
        Join equivalent states, which changes no measure.
    max_failures
        Drop the states with more failed components, and the failures that lead there. The graph
        then gives estimates, not bounds; `solve` on the model itself gives bounds.
    max_states
        Raise `LimitError` rather than explore more states than this.
    refine
        With ``lump``: after counting alike components and subsystems, also search the finished
        graph for equivalent states.

    Examples
    --------
    >>> import markovrel as mr
    >>> pair = mr.Model(mr.parallel(*(mr.Component(n, mttf=1000, mttr=10) for n in "ab")))
    >>> len(state_graph(pair)), len(state_graph(pair, lump=False))
    (3, 4)
    """
    if not isinstance(model, Model | System | WrittenChain):
        raise ModelError(f"state_graph takes a Model, not {type(model).__name__}. Use mr.load.")
    max_states = whole_number(max_states, "max_states", least=1)
    if max_failures is not None:
        max_failures = whole_number(max_failures, "max_failures", least=0)
    resolved = model._resolved if isinstance(model, Model) else model
    if isinstance(resolved, System):
        resolved.require_rates()
    STATE_GRAPH.require(resolved)
    try:
        if isinstance(resolved, WrittenChain):
            graph, cut_short = _written_graph(resolved, max_failures, max_states)
        else:
            graph, cut_short = _system_graph(resolved, lump, max_failures, max_states)
    except TooManyStatesError as error:
        raise TooManyStatesError(
            f"{error} Raise max_states, set max_failures, or solve the model itself, which "
            "seldom needs the whole graph."
        ) from None
    graph = replace(graph, name=model.name if isinstance(model, Model) else "")
    if cut_short:
        origin = f"{graph.origin} truncated at level {max_failures}"
        graph = replace(graph, origin=origin, approximates=EVERY_MEASURE)
    return refinement.refine(graph)[0] if lump and refine else graph


def graph_of(dynamics: Dynamics, explored: Explored) -> StateGraph:
    """Return explored states as a graph whose states are named after what has failed."""
    origin = "lumped state graph" if dynamics.lumps else "state graph"
    rates = explored.rates
    if dynamics.may_repeat_moves:
        rates.sum_duplicates()
    label = _namer(dynamics, explored)
    return StateGraph(rates, explored.up, explored.levels, label, origin=origin)


def _system_graph(
    system: System, lump: bool, max_failures: int | None, max_states: int
) -> tuple[StateGraph, bool]:
    dynamics = Dynamics(system, lump=lump)
    explored = explore(dynamics, Scope(max_states, max_level=max_failures))
    return graph_of(dynamics, explored), explored.cut_short


def _namer(dynamics: Dynamics, explored: Explored) -> Callable[[int], str]:
    encoding, keys = dynamics.encoding, explored.keys
    names = [[dynamics.system.parts[p].name for p in parts] for parts in dynamics.kinds.members]
    latches = [dynamics.system.parts[parts[0]].is_latch for parts in dynamics.kinds.members]

    def label(state: int) -> str:
        key = keys[:, [state]]
        present = encoding.present(encoding.cells(key)).ravel()
        words: dict[int, list[str]] = {}
        for kind, (automaton, slots) in enumerate(
            zip(encoding.automata, encoding.slots, strict=True)
        ):
            unnamed = iter(names[kind])
            for name, slot in zip(automaton.states[1:], slots[1:], strict=True):
                # The name of a latch with one way to be down already says what holds.
                is_said = name == "down" or (latches[kind] and len(slots) == 2)
                suffix = "" if is_said else f" ({name})"
                words[slot] = [next(unnamed) + suffix for _ in range(present[slot])]
                if automaton == SHELF_PLACE:  # the last place taken tells how many are
                    words[slot] = words[slot][-1:]
        waits = []
        for queue in encoding.queues.values():
            line = queue.slots[encoding.waiting(key, queue)[:, 0] - 1].tolist()
            mark = " (waits)" if queue.servers else ""
            waits += [words[slot].pop() + mark for slot in line[::-1]][::-1]
        return ", ".join([*(word for slot in words.values() for word in slot), *waits]) or "all up"

    return label


def _written_graph(
    chain: WrittenChain, max_level: int | None, max_states: int
) -> tuple[StateGraph, bool]:
    """Keep the states that can be reached, in order of their distance from the start."""
    from scipy.sparse.csgraph import shortest_path

    size = len(chain.states)
    moves = np.array([m for m in chain.transitions if m[0] != m[1] and m[2] > 0]).reshape(-1, 3)
    ends = moves[:, 0].astype(np.int32), moves[:, 1].astype(np.int32)
    rates = sparse.csr_array((moves[:, 2], ends), shape=(size, size))
    distance = shortest_path(rates, method="D", unweighted=True, indices=0)
    reached = np.isfinite(distance)
    inside = reached if max_level is None else distance <= max_level
    kept = np.flatnonzero(inside)[np.argsort(distance[inside], kind="stable")]
    if len(kept) > max_states:
        raise TooManyStatesError(
            f"The chain has {len(kept):,} states, more than the {max_states:,} of max_states."
        )
    up = np.ones(size, dtype=bool)
    up[list(chain.down)] = False
    graph = StateGraph(
        sparse.csr_array(rates[kept][:, kept]),
        up[kept],
        distance[kept].astype(np.int32),
        lambda state: chain.states[kept[state]],
        origin="hand-written chain",
    )
    return graph, len(kept) < reached.sum()
