"""Counts a module's minimal cut sets from those of its inputs, in whole numbers of any size."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from markovrel.logic.cuts.zdd import Family, too_many
from markovrel.logic.votes import Vote

# The number of sets of each order: a polynomial, whose product joins sets that share nothing.
Counts: TypeAlias = dict[int, int]

_MOST_PRODUCTS = 20_000_000


class CutSetCounter:
    """One count over a structure, which gives up after a few seconds' worth of arithmetic."""

    def __init__(self) -> None:
        self._left = _MOST_PRODUCTS

    def count(self, sets: Vote | Family, inputs: Sequence[Counts]) -> Counts:
        """Return the counts of a module whose inputs have the counts ``inputs``."""
        if isinstance(sets, Vote):
            return self._choices(sets.fatal, inputs)
        counts: list[Counts] = [{}, {0: 1}]
        for variable, rest, joined in sets.nodes:
            counts.append(self._add_product(dict(counts[rest]), inputs[variable], counts[joined]))
        return counts[sets.root]

    def _choices(self, size: int, inputs: Sequence[Counts]) -> Counts:
        """Count the ways to fail ``size`` of the inputs, taking alike ones together."""
        ways = {0: {0: 1}}
        to_come = len(inputs)
        for alike, copies in Counter(tuple(sorted(c.items())) for c in inputs).items():
            to_come -= copies
            following: dict[int, Counts] = {}
            power = {0: 1}
            for more in range(min(copies, size) + 1):
                if more:
                    power = self._add_product({}, power, dict(alike))
                useful = [taken for taken in ways if size - to_come <= taken + more <= size]
                if useful:
                    factor = self._add_product({}, power, {0: math.comb(copies, more)})
                for taken in useful:
                    self._add_product(following.setdefault(taken + more, {}), factor, ways[taken])
            ways = following
        return ways[size]

    def _add_product(self, total: Counts, first: Counts, second: Counts) -> Counts:
        self._left -= len(total) // 10 + len(first) * len(second)
        if self._left < 0:
            raise too_many()
        for order, count in first.items():
            for other, times in second.items():
                total[order + other] = total.get(order + other, 0) + count * times
        return total
