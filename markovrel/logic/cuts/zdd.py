"""The minimal cut sets of one module, held as a zero-suppressed decision diagram (Minato, 1993)."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.bdd import Forest, OutOfWork
from markovrel.logic.layers import Layers

# The family with no set, and the one with just the empty set.
NO_SET = 0
EMPTY_SET = 1

# Each keeps the work to a few seconds and a few hundred megabytes.
_MOST_NODES = 400_000
_MOST_WORK = 3_000_000
_MOST_UNION_WORK = 1_200_000


def too_many() -> LimitError:
    """Return the error for cut sets that exceed the limits."""
    return LimitError(
        "The minimal cut sets of this structure are too many and too interlinked to analyse. "
        "Look at one part of the model at a time, or rank components by Birnbaum importance."
    )


class Family:
    """The minimal cut sets of a diagram.

    ``nodes[z - 2]`` is ``(variable, rest, joined)``: the sets of node ``rest``, and those of node
    ``joined`` with the variable added. Children come before their parents.
    """

    def __init__(self, layers: Layers) -> None:
        if layers.size > 2 * _MOST_NODES or layers.reduced.size > _MOST_NODES:
            raise too_many()
        self._level_of = {variable: level for level, variable in enumerate(layers.variables)}
        forest = Forest(len(layers.variables), _MOST_WORK)
        root = _minimal_sets(forest, layers.reduced)
        self.nodes, (self.root,) = forest.listed([root], layers.variables)

    def tighten(self, up: Floats, down: Floats, lower: Floats, upper: Floats) -> None:
        """Narrow bounds on the chance that a set holding a variable has all its others failed.

        The arrays have an entry for each variable. The bounds meet wherever the union of those
        sets has a diagram within reach.
        """
        nodes, unions = self._unions
        working, failed = up.tolist(), down.tolist()
        if len(unions) < len(self._level_of):
            np.minimum(upper, self._sums(failed), out=upper)
        chance = [0.0, 1.0]
        for variable, low, high in nodes:
            chance.append(working[variable] * chance[low] + failed[variable] * chance[high])
        for variable, node in unions.items():
            lower[variable] = upper[variable] = chance[node]

    def _sums(self, down: list[float]) -> list[float]:
        """Bound each union by the sum over its sets. No part of the sum need count above 1."""
        below = [0.0, 1.0]
        for variable, rest, joined in self.nodes:
            below.append(min(1.0, below[rest] + down[variable] * below[joined]))
        above = [0.0] * len(below)
        above[self.root] = 1.0
        sums = [0.0] * len(down)
        for node in range(len(below) - 1, 1, -1):
            variable, rest, joined = self.nodes[node - 2]
            reach = min(1.0, above[node])
            above[rest] += reach
            above[joined] += reach * down[variable]
            sums[variable] += reach * below[joined]
        return sums

    @cached_property
    def _unions(self) -> tuple[list[tuple[int, int, int]], dict[int, int]]:
        """By variable, the event "a set that holds it has all its others failed", if in reach."""
        forest = Forest(len(self._level_of), _MOST_UNION_WORK)
        failed = {v: forest.node(level, 0, 1) for v, level in self._level_of.items()}

        def either(variable: int, rest: int, joined: int) -> int:
            return forest.choose(failed[variable], rest, forest.combine(1, rest, joined))

        unions: dict[int, int] = {}
        with suppress(OutOfWork):
            some_set = [0, 1]
            for variable, rest, joined in self.nodes:
                some_set.append(either(variable, some_set[rest], some_set[joined]))
            for wanted in self._level_of:
                # Looking over the nodes is work too, though a tenth as costly.
                forest.allowance -= len(self.nodes) // 10
                if forest.work > forest.allowance:
                    break
                holding = [0, 0]
                for variable, rest, joined in self.nodes:
                    if variable == wanted:
                        holding.append(some_set[joined])
                    elif holding[joined]:
                        holding.append(either(variable, holding[rest], holding[joined]))
                    else:
                        holding.append(holding[rest])
                unions[wanted] = holding[self.root]
        nodes, roots = forest.listed(list(unions.values()), list(self._level_of))
        return nodes, dict(zip(unions, roots, strict=True))


def _minimal_sets(forest: Forest, layers: Layers) -> int:
    """Return the family's root, built from the bottom (after Rauzy, 1993).

    The sets that hold a variable are those that are minimal once it has failed, less those that
    are minimal while it works.
    """
    known: dict[int, int] = {}
    below = [EMPTY_SET, NO_SET]
    for level in reversed(range(len(layers.variables))):
        families = []
        for failed, working in zip(*layers.children[level].tolist(), strict=True):
            rest = below[working]
            joined = _difference(forest, known, below[failed], rest)
            families.append(forest.node(level, rest, joined) if joined else rest)
        below = families
    return below[layers.root]


def _difference(forest: Forest, known: dict[int, int], kept: int, dropped: int) -> int:
    """Return the sets of ``kept`` that are not in ``dropped``."""
    level, low, high = forest.level, forest.low, forest.high
    # Open calls, laid out as in ``Forest.combine``.
    stack: list[list[int]] = []
    while True:
        while kept and level[dropped] < level[kept]:
            dropped = low[dropped]
        if kept in (NO_SET, dropped):
            result = NO_SET
        elif dropped == NO_SET:
            result = kept
        else:
            key = kept << 32 | dropped
            result = known.get(key, -1)
            if result < 0:
                if level[kept] == level[dropped]:
                    stack.append([key, level[kept], high[kept], high[dropped], -1])
                    dropped = low[dropped]
                else:
                    stack.append([key, level[kept], high[kept], NO_SET, -1])
                kept = low[kept]
                continue
        while stack:
            key, top, kept, dropped, rest = stack[-1]
            if rest < 0:
                stack[-1][4] = result
                break
            stack.pop()
            result = known[key] = forest.node(top, rest, result) if result else rest
            if len(known) + len(level) > forest.allowance:
                raise too_many()
        else:
            return result
