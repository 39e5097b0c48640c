"""Finds the cheapest cut sets of a module without listing the rest.

A set costs the sum of its members' costs. Costs are whole numbers, so that ties are exact.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush, nsmallest
from itertools import islice
from typing import NamedTuple

from markovrel.logic.cuts.zdd import EMPTY_SET, Family
from markovrel.logic.votes import Vote


class Ranked(NamedTuple):
    """A cut set: one ``leaf``, or the union of ``parts``."""

    cost: int
    leaf: int | None = None
    parts: tuple["Ranked", ...] = ()

    def leaves(self) -> tuple[int, ...]:
        """Return the members, in order."""
        found = [self]
        for ranked in found:
            found += ranked.parts
        return tuple(sorted(ranked.leaf for ranked in found if ranked.leaf is not None))


def cheapest(sets: Vote | Family, inputs: Sequence[Sequence[Ranked]], limit: int) -> list[Ranked]:
    """Return a module's ``limit`` cheapest cut sets, given those of each input, cheapest first."""
    costs = {i: ranked[0].cost for i, ranked in enumerate(inputs) if ranked}
    outlines = _subsets(sets.fatal, costs) if isinstance(sets, Vote) else _paths(sets, costs)
    # An outline is a set of inputs. Each of them starts with its own cheapest cut set.
    options = [[inputs[i] for i in outline] for outline in islice(outlines, limit)]
    heap: list[tuple[int, int, tuple[int, ...]]]
    heap = [(sum(own[0].cost for own in lists), n, ()) for n, lists in enumerate(options)]
    heapify(heap)
    found: list[Ranked] = []
    while heap and len(found) < limit:
        # ``moves`` names an input once for each step down its list, and is sorted.
        cost, outline, moves = heappop(heap)
        lists, steps = options[outline], Counter(moves)
        found.append(Ranked(cost, None, tuple(own[steps[i]] for i, own in enumerate(lists))))
        onward = [
            (cost + own[steps[i] + 1].cost - own[steps[i]].cost, outline, (*moves, i))
            for i, own in islice(enumerate(lists), moves[-1] if moves else 0, None)
            if steps[i] + 1 < len(own)
        ]
        for entry in nsmallest(limit - len(found), onward):
            heappush(heap, entry)
    return found


def _subsets(size: int, costs: dict[int, int]) -> Iterator[list[int]]:
    """Yield the sets of ``size`` inputs, cheapest first.

    Each is reached in one way from the cheapest: its last member moves up the sorted list, then the
    one before it, and so on.
    """
    order = sorted(costs, key=costs.__getitem__)
    # The extra cost, how many members have yet to move, and the places of the others.
    heap: list[tuple[int, int, tuple[int, ...]]] = [(0, size, ())] if size <= len(order) else []
    while heap:
        extra, still, moved = heappop(heap)
        yield order[:still] + [order[place] for place in moved]
        options = [(still, moved[0], moved[1:])] if moved else []
        if still:
            options.append((still - 1, still - 1, moved))
        for before, place, after in options:
            if place + 1 < (after[0] if after else len(order)):
                rise = costs[order[place + 1]] - costs[order[place]]
                heappush(heap, (extra + rise, before, (place + 1, *after)))


def _paths(family: Family, costs: dict[int, int]) -> Iterator[list[int]]:
    """Yield the family's sets, cheapest first: follow the best path, and queue each branch."""
    least: list[float] = [math.inf, 0]
    for variable, rest, joined in family.nodes:
        least.append(min(least[rest], costs.get(variable, math.inf) + least[joined]))
    # The cost, the node to go on from, and the members so far: the start of an earlier set,
    # and perhaps one more.
    heap: list[tuple[float, int, int, int, list[int]]] = [
        (least[family.root], 0, 0, family.root, [])
    ]
    earlier: list[list[int]] = [[]]
    while heap and heap[0][0] < math.inf:
        cost, source, length, node, extra = heappop(heap)
        members = earlier[source][:length] + extra
        while node != EMPTY_SET:
            variable, rest, joined = family.nodes[node - 2]
            spent, start = cost - least[node], (len(earlier), len(members))
            if least[rest] == least[node]:
                other = costs.get(variable, math.inf) + least[joined]
                heappush(heap, (spent + other, *start, joined, [variable]))
                node = rest
            else:
                heappush(heap, (spent + least[rest], *start, rest, []))
                members.append(variable)
                node = joined
        earlier.append(members)
        yield members
