"""Merging down states, in the three ways of Shevchenko (Dependability 24(1), 2024).

The *order* of a down state is the number of transitions that lead to it from the nearest up
state. Those of a given order or more are merged:

1. into one state for each pair of level and order;
2. into one state;
3. into one state, but only on the levels that hold nothing of lower order.

With its members' rates weighted by their long-run probabilities, a merged state carries the same
long-run flows, so A, MTBF and MTTR stay exact. MTTF and R(t) never depend on what follows a
failure. A(t) becomes approximate.
"""

from dataclasses import replace

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import ModelError
from markovrel.states.graph import StateGraph
from markovrel.states.lumping.quotient import in_order_of_appearance, quotient
from markovrel.states.lumping.refine import steps_to

WAYS = (1, 2, 3)


def check_merging(order: int, way: int) -> None:
    """Refuse an order or a way that does not exist."""
    if way not in WAYS:
        raise ModelError(f"there is no way {way!r} of merging down states. Choose 1, 2 or 3.")
    if not isinstance(order, int | np.integer) or order < 1:
        raise ModelError(f"the order to merge from is {order!r}. Give a whole number, 1 or more.")


def merge_down_states(graph: StateGraph, weights: Floats, *, order: int, way: int) -> StateGraph:
    """Merge the down states of ``order`` or more; ``weights`` are the long-run probabilities.

    If no two states qualify, ``graph`` itself is returned.
    """
    check_merging(order, way)
    block = _blocks(graph, order, way)
    sizes = np.bincount(block)
    if len(sizes) == len(graph):
        return graph
    totals = np.bincount(block, weights)[block]
    # States that are never entered again have no long-run weight; among them any shares will do.
    shares = np.divide(weights, totals, out=1 / sizes[block], where=totals > 0)
    merged = quotient(graph, block, shares)
    member_label = merged.label

    def label(state: int) -> str:
        return f"{sizes[state]:,} down states" if sizes[state] > 1 else member_label(state)

    return replace(
        merged,
        label=label,
        origin=f"{graph.origin} with down states merged (way {way}, order {order})",
        approximates=graph.approximates | {"availability_at", "mean_availability"},
    )


def _blocks(graph: StateGraph, order: int, way: int) -> Ints:
    orders = steps_to(graph.rates.T, graph.up)
    levels = graph.levels.astype(np.int64)
    merged = ~graph.up & (orders >= order)
    if way == 3:
        merged &= ~np.isin(levels, levels[~merged])
    kinds = levels * (len(graph) + 1) + orders if way == 1 else 0
    return in_order_of_appearance(np.where(merged, len(graph) + kinds, np.arange(len(graph))))
