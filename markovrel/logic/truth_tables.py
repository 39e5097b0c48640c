"""Compiles a module of few variables from its truth table, held as the bits of one integer."""

from collections.abc import Mapping

import numpy as np

from markovrel.logic.layers import DOWN, UP, Layers
from markovrel.logic.modules import Shape
from markovrel.logic.networks.connectivity import connected_cases
from markovrel.system import Gate


def tabulate(shape: Shape) -> Layers:
    """Return the module's diagram, with the variables of each dependent group side by side."""
    tied = [variable for members in shape.ties for variable in members]
    order = list(dict.fromkeys([*tied, *range(shape.variables)]))
    cases = 1 << shape.variables
    every = (1 << cases) - 1
    works = {}
    for level, variable in enumerate(order, 1):
        # Runs of this many cases alternate, so the first variable splits the table in halves.
        run = cases >> level
        works[variable] = every // ((1 << run) + 1) << run
    for node, block in enumerate(shape.blocks, shape.variables):
        if isinstance(block, Gate):
            works[node] = _voted_cases(block, works, every)
        else:
            works[node] = connected_cases(block, works, cases)
    top = works[len(works) - 1]
    nodes = {0: DOWN, every: UP}
    root = nodes.setdefault(top, len(nodes))
    children = []
    for _ in order:
        cases //= 2
        half = (1 << cases) - 1
        below = {0: DOWN, half: UP}
        low = [below.setdefault(table & half, len(below)) for table in nodes]
        high = [below.setdefault(table >> cases, len(below)) for table in nodes]
        children.append(np.array([low, high], np.int32))
        nodes = below
    return Layers(tuple(order), tuple(children), root)


def _voted_cases(gate: Gate, works: Mapping[int, int], every: int) -> int:
    at_least = [every] + [0] * gate.k
    for node in gate.inputs:
        for votes in range(gate.k, 0, -1):
            at_least[votes] |= at_least[votes - 1] & works[node]
    return every ^ at_least[-1] if gate.negated else at_least[-1]
