"""Candidate variable orders for a module. No one rule suits every structure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import islice
from operator import or_

from markovrel.logic.modules import Shape

# How many of a gate's inputs are weighed against each other at each choice.
_MOST_CANDIDATES = 24
# Each node has a bit mask of the variables below it, and these take quadratic memory.
_MOST_MASKS = 40_000


def variable_orders(shape: Shape, swept: Mapping[int, Sequence[int]]) -> list[list[int]]:
    """Return distinct orders. ``swept`` has each network's inputs in the order of its sweep."""
    inputs = {
        node: swept.get(node, block.inputs)
        for node, block in enumerate(shape.blocks, shape.variables)
    }
    support = [0] * (shape.variables + len(inputs))
    weight = [1.0] * shape.variables
    if len(support) <= _MOST_MASKS:
        support[: shape.variables] = (1 << variable for variable in range(shape.variables))
        for node, children in inputs.items():
            support[node] = reduce(or_, (support[child] for child in children))
            weight.append(support[node].bit_count())
    else:
        for children in inputs.values():
            weight.append(sum(weight[child] for child in children))

    def arranged(sign: int) -> dict[int, Sequence[int]]:
        return {
            node: children if node in swept else sorted(children, key=lambda i: sign * weight[i])
            for node, children in inputs.items()
        }

    orders = [
        _depth_first(shape, arranged(-1), support, set(inputs) - set(swept)),
        _depth_first(shape, arranged(1), support, set(inputs) - set(swept)),
        _depth_first(shape, arranged(-1), support, set()),
        _depth_first(shape, inputs, support, set()),
    ]
    if shape.ties:
        tied = {variable: members for members in shape.ties for variable in members}
        orders += [_gathered(order, tied) for order in orders[:2]]
    return [list(order) for order in dict.fromkeys(map(tuple, orders))]


def _gathered(order: list[int], tied: Mapping[int, tuple[int, ...]]) -> list[int]:
    """Move the variables of each dependent group up to its first one."""
    runs = defaultdict(list)
    for variable in order:
        runs[tied[variable][0] if variable in tied else variable].append(variable)
    return [variable for run in runs.values() for variable in run]


def _depth_first(
    shape: Shape, inputs: Mapping[int, Sequence[int]], support: list[int], adaptive: set[int]
) -> list[int]:
    """List variables as first met. An ``adaptive`` gate first finishes inputs already begun."""
    parents = defaultdict(list)
    for node, children in inputs.items():
        for child in children:
            parents[child].append(node)
    tied = {variable: members for members in shape.ties for variable in members}
    begun: dict[int, dict[int, None]] = {node: {} for node in inputs}
    remaining = {node: iter(children) for node, children in inputs.items()}
    touched: set[int] = set()
    visited: set[int] = set()
    unplaced = support[-1]
    order = []
    stack = [len(support) - 1]
    while stack:
        node = stack[-1]
        if node in adaptive and begun[node]:
            candidates = islice(begun[node], _MOST_CANDIDATES)
            child = min(candidates, key=lambda i: (support[i] & unplaced).bit_count())
        else:
            child = next((i for i in remaining[node] if i not in visited), -1)
        if child < 0:
            stack.pop()
            continue
        visited.add(child)
        for parent in parents[child]:
            begun[parent].pop(child, None)
        if child in inputs:
            stack.append(child)
            continue
        order.append(child)
        unplaced ^= support[child]
        rising = [] if child in touched else list(tied.get(child, (child,)))
        touched.update(rising)
        for below in rising:
            for parent in parents[below]:
                if below not in visited:
                    begun[parent][below] = None
                if parent not in touched:
                    touched.add(parent)
                    rising.append(parent)
    return order + [variable for variable in range(shape.variables) if variable not in visited]
