"""Counts exactly the sets of lost lines that a network survives, by size.

The lines are swept in turn. All that the rest of the sweep needs to know of the lines behind is
how they group the *frontier*, the nodes that also have lines ahead. Each such grouping carries a
polynomial whose coefficient ``k`` counts the ways to reach it with ``k`` lines lost. The
polynomial is packed into one integer, so that adding is one addition and a loss is one shift.
"""

import math
from collections import defaultdict

import numpy as np

from markovrel.analysis.resilience.layout import NEVER_LOST, Layout, SurvivalRule
from markovrel.logic.networks.link_order import vertex_order
from markovrel.system import Net

# A few seconds of work, in frontier nodes visited.
BUDGET = 2_000_000
_MOST_LINES = 1000

# A group is (counted nodes in it, up to the need; whether it holds a watched node).
Group = tuple[int, bool]
# The group number of each frontier node, and the groups.
Grouping = tuple[tuple[int, ...], tuple[Group, ...]]
# The links that go together, and whether they can be lost.
Step = tuple[list[tuple[int, int]], bool]


def surviving_sets(layout: Layout, rule: SurvivalRule) -> tuple[int, ...] | None:
    """Return how many sets of 0, 1, 2, … lost lines are survived; None if that costs too much."""
    lines = layout.lines
    if lines > _MOST_LINES:
        return None
    width = lines + 1
    packed = _sweep(layout, rule, width)
    if packed is None:
        return None
    counts = [packed >> (width * lost) & ((1 << width) - 1) for lost in range(lines + 1)]
    if rule.every:
        return tuple(counts)
    return tuple(math.comb(lines, lost) - count for lost, count in enumerate(counts))


def _sweep(layout: Layout, rule: SurvivalRule, width: int) -> int | None:
    """Count the sets with all watched nodes served (``rule.every``), or else with none."""
    steps = _steps(layout)
    last = {node: at for at, (links, _) in enumerate(steps) for link in links for node in link}
    frontier: list[int] = []
    ways: dict[Grouping, int] = {((), ()): 1}
    work = 0
    for at, (links, can_be_lost) in enumerate(steps):
        entering = list(dict.fromkeys(n for link in links for n in link if n not in frontier))
        frontier += entering
        fresh = [(int(rule.counted[node]), bool(rule.watched[node])) for node in entering]
        joins = [(frontier.index(a), frontier.index(b)) for a, b in links]
        staying = [place for place, node in enumerate(frontier) if last[node] > at]
        work += len(ways) * (len(frontier) + 4 + at * width // 20_000)
        if work > BUDGET:
            return None
        following: dict[Grouping, int] = defaultdict(int)
        for (numbers, groups), count in ways.items():
            widened = (*numbers, *range(len(groups), len(groups) + len(fresh))), (*groups, *fresh)
            if (kept := _advance(widened, joins, staying, rule)) is not None:
                following[kept] += count
            if can_be_lost and (lost := _advance(widened, [], staying, rule)) is not None:
                following[lost] += count << width
        ways, frontier = following, [frontier[place] for place in staying]
    return sum(ways.values())


def _advance(
    grouping: Grouping, joins: list[tuple[int, int]], staying: list[int], rule: SurvivalRule
) -> Grouping | None:
    """Join groups and keep the nodes ``staying``; None if the case is not one to count."""
    numbers, groups = list(grouping[0]), dict(enumerate(grouping[1]))
    for a, b in joins:
        into, gone = numbers[a], numbers[b]
        if into != gone:
            (strength, watched), (more, also_watched) = groups[into], groups.pop(gone)
            groups[into] = (min(rule.need, strength + more), watched or also_watched)
            numbers = [into if number == gone else number for number in numbers]
    numbers = [numbers[place] for place in staying]
    strong = [number for number, (strength, _) in groups.items() if strength == rule.need]
    if rule.every:
        if any(g[1] and n not in numbers and n not in strong for n, g in groups.items()):
            return None
    elif any(groups[number][1] for number in strong):
        return None
    if strong:
        # It makes no difference which strong group a node is in, so they become one.
        groups[strong[0]] = (rule.need, False)
        numbers = [strong[0] if number in strong else number for number in numbers]
    order = list(dict.fromkeys(numbers))
    kept = [groups[number] for number in order]
    return tuple(map(order.index, numbers)), _evened(kept) if rule.needs_all else tuple(kept)


def _evened(groups: list[Group]) -> tuple[Group, ...]:
    """When all counted nodes must meet, it matters which groups hold some, but not how many."""
    surplus = sum(max(0, strength - 1) for strength, _ in groups)
    evened = []
    for strength, watched in groups:
        evened.append((1 + surplus if strength else 0, watched))
        surplus = 0 if strength else surplus
    return tuple(evened)


def _steps(layout: Layout) -> list[Step]:
    """Return the lines in an order that keeps the frontier narrow."""
    nodes = len(layout.labels)
    by_line: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (a, b), line in zip(layout.ends.tolist(), layout.line_of.tolist(), strict=True):
        by_line[line].append((a, b))
    # A loop that is never lost brings in each node that has no links.
    lonely = [(node, node) for node in np.setdiff1d(np.arange(nodes), layout.ends).tolist()]
    sound = by_line.pop(NEVER_LOST, []) + lonely
    links: list[tuple[int, int, int | None]]
    links = [(a, b, line) for line, ends in by_line.items() for a, b in ends]
    links += [(a, b, None) for a, b in sound]
    place = np.argsort(vertex_order(Net((None,) * nodes, tuple(links), (0,)))).tolist()
    steps = [([link], False) for link in sound] + [(ends, True) for ends in by_line.values()]
    return sorted(
        steps, key=lambda step: max(sorted(place[n] for n in link)[::-1] for link in step[0])
    )
