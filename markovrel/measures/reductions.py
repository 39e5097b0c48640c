"""The reductions of a state graph, one at a time or side by side with their effect."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

from markovrel.errors import LimitError, ModelError
from markovrel.measures.names import Measure, Reading, read_measure
from markovrel.measures.solution import solve, without_simulation
from markovrel.model import Model
from markovrel.progress import report_progress
from markovrel.solvers.stationary import long_run
from markovrel.solvers.structure import closed_classes
from markovrel.states.build import state_graph
from markovrel.states.graph import EVERY_MEASURE, IN_TIME, LONG_RUN, StateGraph
from markovrel.states.lumping.merging import WAYS, check_merging, merge_down_states
from markovrel.states.lumping.refine import refine
from markovrel.states.lumping.series import combine_series
from markovrel.system import System

# The levels of truncation, and the orders of merging, that a survey tries.
_DEPTHS = (1, 2, 3)

Maker = Callable[[], StateGraph]


def reduced_graph(
    model: Model,
    *,
    lump: bool = True,
    series: bool = False,
    max_failures: int | None = None,
    pessimistic: bool = False,
    merge_order: int | None = None,
    merge_way: int = 2,
    max_states: int = 2_000_000,
) -> StateGraph:
    """Return the state graph of ``model`` after the chosen reductions, made in this order.

    The graph's ``approximates`` names the measures that it no longer gives exactly.

    Parameters
    ----------
    series
        Make each group of independent components in series one component.
    max_failures
        Drop the states with more failed components. That is the optimistic estimate; the
        ``pessimistic`` one also counts the last level as down. Neither is a bound.
    lump
        Join equivalent states, which changes no measure.
    merge_order, merge_way
        Merge the down states that lie this many transitions or more from the up states: (1) into
        one for each level and order, (2) into one, or (3) into one, on whole levels only.
    """
    if merge_order is not None:
        check_merging(merge_order, merge_way)
    if pessimistic and not max_failures:
        raise ModelError(
            "the pessimistic estimate needs a truncation: give max_failures, 1 or more."
        )
    combined = _combined(model) if series else None
    # Refinement may join states of different levels, so the last level is marked before it.
    graph = state_graph(
        combined or model, lump=lump, refine=False, max_failures=max_failures, max_states=max_states
    )
    if combined is not None:
        graph = replace(
            graph,
            name=model.name,
            origin=f"{graph.origin} with series groups combined",
            approximates=graph.approximates | IN_TIME,
        )
    if pessimistic:
        graph = _last_level_down(graph, max_failures or 0)
    if lump:
        graph = refine(graph)[0]
    return graph if merge_order is None else _merged(graph, merge_order, merge_way)


def _combined(model: Model) -> System | None:
    """Return the system with its series groups combined, if it has any."""
    system = model._resolved
    combined = combine_series(system) if isinstance(system, System) else None
    return None if combined is system else combined


def _last_level_down(graph: StateGraph, level: int) -> StateGraph:
    up = graph.up & (graph.levels < level)
    if (up == graph.up).all():
        return graph
    origin = f"{graph.origin} with level {level} marked down"
    return replace(graph, up=up, origin=origin, approximates=EVERY_MEASURE)


def _merged(graph: StateGraph, order: int, way: int) -> StateGraph:
    weights = long_run(graph.rates, levels=graph.levels).values
    merged = merge_down_states(graph, weights, order=order, way=way)
    # Merging may open a way between closed classes, and so change the chance of ending in each.
    if merged is not graph and closed_classes(graph.rates).max() > 0:
        return replace(merged, approximates=merged.approximates | LONG_RUN)
    return merged


@dataclass(frozen=True)
class Reduction:
    """One graph's size and measures, or the ``reason`` why there is no such graph."""

    name: str
    states: int | None = None
    transitions: int | None = None
    measures: dict[str, Reading] = field(default_factory=dict)
    approximates: frozenset[str] = frozenset()
    reason: str = ""
    out_of_reach: bool = False


@dataclass(frozen=True)
class ReductionComparison:
    """Reduced graphs beside the ``reference``: the measures of the model itself."""

    name: str
    reference: dict[str, Reading]
    reductions: tuple[Reduction, ...]

    def relative_errors(self, reduction: Reduction) -> dict[str, float]:
        """Return how far each measure lies from the reference, where both have a value."""
        errors = {}
        for name, reading in reduction.measures.items():
            found, true = reading.evidence, self.reference[name].evidence
            if found is None or true is None:
                continue
            if found.value == true.value:
                errors[name] = 0.0
            else:
                errors[name] = found.value / true.value - 1 if true.value else math.inf
        return errors

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as JSON holds it."""
        return {
            "name": self.name,
            "time_unit": "h",
            "measures": {name: reading.to_dict() for name, reading in self.reference.items()},
            "graphs": [self._entry(reduction) for reduction in self.reductions],
        }

    def _entry(self, reduction: Reduction) -> dict[str, Any]:
        entry = {"reduction": reduction.name, "states": reduction.states}
        if reduction.states is None:
            return {**entry, "reason": reduction.reason, "out_of_reach": reduction.out_of_reach}
        errors = self.relative_errors(reduction)
        return {
            **entry,
            "transitions": reduction.transitions,
            "approximates": sorted(reduction.approximates),
            "measures": {
                name: {**reading.to_dict(), "relative_error": errors.get(name)}
                for name, reading in reduction.measures.items()
            },
        }


def compare_graphs(
    model: Model,
    makers: Sequence[tuple[str, Maker]],
    *,
    time: float | None = None,
    max_states: int = 2_000_000,
) -> ReductionComparison:
    """Make and solve each graph in turn. One that exceeds a limit does not stop the rest.

    Besides the long-run measures and the MTTF, ``1 - A(time)`` is compared; by default at about
    one MTTR, when the effect of merging shows.
    """
    solution = without_simulation(solve(model, max_states=max_states))
    wanted = [Measure(name) for name in ("availability", "unavailability", "mtbf", "mttr", "mttf")]
    if time is None:
        mttr = read_measure(solution, "mttr").evidence
        time = float(f"{mttr.value:.0e}") if mttr and 0 < mttr.value < math.inf else 100.0
    wanted.append(Measure("unavailability", time))
    reference = {str(m): read_measure(solution, m.name, m.at) for m in wanted}
    reductions = []
    for done, (name, make) in enumerate(makers):
        report_progress("Comparing reductions", done, len(makers))
        reductions.append(_measured(name, make, wanted))
    return ReductionComparison(model.name, reference, tuple(reductions))


class _NoSuchGraphError(Exception):
    """The reduction does not apply to this model."""


def _measured(name: str, make: Maker, wanted: Sequence[Measure]) -> Reduction:
    try:
        graph = make()
    except (_NoSuchGraphError, LimitError) as error:
        return Reduction(name, reason=str(error), out_of_reach=isinstance(error, LimitError))
    solution = solve(graph)
    measures = {str(m): read_measure(solution, m.name, m.at) for m in wanted}
    return Reduction(name, len(graph), graph.rates.nnz, measures, graph.approximates)


def every_reduction(model: Model, *, lump: bool, max_states: int) -> list[tuple[str, Maker]]:
    """Return each reduction by name. With ``lump``, inexact ones start from the lumped graph."""
    reduce = partial(reduced_graph, model, lump=lump, max_states=max_states)
    full = _once(partial(reduce, lump=False))
    symmetric = _once(partial(state_graph, model, refine=False, max_states=max_states))
    lumped = _once(lambda: refine(symmetric())[0])

    def series() -> StateGraph:
        if _combined(model) is None:
            raise _NoSuchGraphError("no independent components are in series")
        return reduce(series=True)

    def pessimistic(level: int) -> StateGraph:
        graph = reduce(max_failures=level, pessimistic=True)
        if not graph.origin.endswith("marked down"):
            raise _NoSuchGraphError(f"no up state is left on level {level}")
        return graph

    def merged(order: int, way: int) -> StateGraph:
        whole = lumped() if lump else full()
        graph = _merged(whole, order, way)
        if graph is whole:
            raise _NoSuchGraphError("nothing to merge")
        return graph

    def makers() -> Iterator[tuple[str, Maker]]:
        yield "full graph", full
        if isinstance(model._resolved, System):
            yield "symmetry", symmetric
        yield "lumped", lumped
        if isinstance(model._resolved, System):
            yield "series groups", series
        for level in _DEPTHS:
            yield f"level {level}, optimistic", partial(reduce, max_failures=level)
            yield f"level {level}, pessimistic", partial(pessimistic, level)
        for order in _DEPTHS:
            for way in WAYS:
                yield f"merged: order {order}, way {way}", partial(merged, order, way)

    return list(makers())


def _once(make: Maker) -> Maker:
    """Cache the graph, or the error if it exceeds a limit."""

    @cache
    def attempt() -> StateGraph | str:
        try:
            return make()
        except LimitError as error:
            return str(error)

    def remembered() -> StateGraph:
        if isinstance(outcome := attempt(), str):
            raise LimitError(outcome)
        return outcome

    return remembered
