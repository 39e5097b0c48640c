"""Chooses the order in which a sweep meets the vertices of a network.

The frontier is the set of vertices already met that still have links to come. The work grows
exponentially with its size, so the search goes on for as long as it is cheap beside the sweep.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise

from markovrel.system import Net

# Roughly how many times more states there are with one more vertex on the frontier.
_GROWTH = 3.5
_WIDEST = 200
# No search brings so many states within reach, and on such wide frontiers searching is slow.
_HOPELESS = 1e20
# Estimated states that justify placing one vertex in a trial order.
_STATES_PER_TRIAL_STEP = 15_000
_MOST_TRIAL_STEPS = 200_000
# The breadth of the beam search that follows so many greedy starts.
_BEAM_AFTER = {1: 4, 3: 12, 6: 32, 16: 96, 40: 320}


def vertex_order(net: Net, ties: Sequence[tuple[int, ...]] = ()) -> list[int]:
    """Return the vertices in an order that keeps the frontier narrow and few ``ties`` open."""
    around: list[set[int]] = [set() for _ in net.vertices]
    for a, b, _ in net.links:
        around[a].add(b)
        around[b].add(a)
    neighbours = [sorted(others) for others in around]
    bonds = _bonds(net, ties)
    best: list[int] = []
    least = float("inf")
    spent = 0
    steps_per_trial = (2 * len(neighbours) + len(net.links)) // 4
    for trial, effort in _trials(net, neighbours, bonds):
        if effort > 1 and least > _HOPELESS:
            break
        spent += effort * steps_per_trial
        if spent > least / _STATES_PER_TRIAL_STEP or (best and spent > _MOST_TRIAL_STEPS):
            break
        order = trial()
        cost = _cost(net, neighbours, bonds, order)
        if cost < least:
            best, least = order, cost
    return best


def _bonds(net: Net, ties: Sequence[tuple[int, ...]]) -> list[list[tuple[int, int]]]:
    """Return the places of each element used twice, and of each dependent group."""
    leader = {member: members[0] for members in ties for member in members}
    places = defaultdict(list)
    for a, b, node in (*net.links, *((v, v, node) for v, node in enumerate(net.vertices))):
        if node is not None:
            places[leader.get(node, node)].append((a, b))
    return [bond for bond in places.values() if len({frozenset(ends) for ends in bond}) > 1]


def _trials(
    net: Net, neighbours: list[list[int]], bonds: list[list[tuple[int, int]]]
) -> Iterator[tuple[Callable[[], list[int]], int]]:
    """Yield ways to find an order, likeliest first, each with its effort in greedy trials."""
    far = _breadth_first(neighbours, net.terminals[0])[-1]
    rim = _breadth_first(neighbours, far)[::-1]
    others = sorted(rim, key=lambda vertex: len(neighbours[vertex]))
    downstream = net.terminals[:1] if net.directed else ()
    starts = list(dict.fromkeys([*downstream, rim[0], far, *net.terminals[:2], *others]))
    bound = [list(others) for others in neighbours]
    for bond in bonds:
        for (a, _), (b, _) in pairwise(bond):
            if a != b and b not in bound[a]:
                bound[a].append(b)
                bound[b].append(a)
    for tried, start in enumerate(starts, 1):
        yield partial(_greedy, neighbours, start), 1
        yield partial(_breadth_first, neighbours, start), 1
        if bonds:
            yield partial(_greedy, bound, start), 1
        breadth = _BEAM_AFTER.get(tried)
        if breadth and 2 * breadth * len(starts) < _MOST_TRIAL_STEPS:
            yield partial(_beam, neighbours, starts, breadth), 2 * breadth


def _breadth_first(neighbours: list[list[int]], start: int) -> list[int]:
    order = [start]
    seen = {start}
    for vertex in order:
        fresh = [other for other in neighbours[vertex] if other not in seen]
        seen.update(fresh)
        order += fresh
    return order + [vertex for vertex in range(len(neighbours)) if vertex not in seen]


def _greedy(neighbours: list[list[int]], start: int) -> list[int]:
    """Always take the vertex that widens the frontier least; among equals, the first seen."""
    to_come = [len(others) for others in neighbours]
    releases: Counter[int] = Counter()
    seen = {start: 0}
    placed: dict[int, None] = {}
    heap = [(0, 0, start)]
    while heap:
        vertex = heapq.heappop(heap)[2]
        if vertex in placed:
            continue
        placed[vertex] = None
        changed = [other for other in neighbours[vertex] if other not in placed]
        for other in neighbours[vertex]:
            to_come[other] -= 1
        for other in (vertex, *neighbours[vertex]):
            if other in placed and to_come[other] == 1:
                changed.append(next(v for v in neighbours[other] if v not in placed))
                releases[changed[-1]] += 1
        for other in changed:
            widening = (to_come[other] > 0) - releases[other]
            heapq.heappush(heap, (widening, seen.setdefault(other, len(seen)), other))
    return [*placed, *(vertex for vertex in range(len(neighbours)) if vertex not in placed)]


def _beam(neighbours: list[list[int]], starts: list[int], breadth: int) -> list[int]:
    """Grow many orders at once, keeping those with the narrowest frontier. Sets are bit masks."""
    masks = [sum(1 << other for other in others) for others in neighbours]
    beam: list[tuple[float, int, list[int], tuple[int, ...]]] = [(0.0, 0, [], ())]
    for _ in neighbours:
        grown: dict[int, tuple[int, int, float, int, int]] = {}
        for parent, (cost, placed, frontier, _) in enumerate(beam):
            waiting = [masks[vertex] & ~placed for vertex in frontier]
            border = 0
            for mask in waiting:
                border |= mask
            near = {o for v in frontier for o in neighbours[v] if not placed >> o & 1}
            for vertex in near or [v for v in starts if not placed >> v & 1]:
                bit = 1 << vertex
                onward = masks[vertex] & ~placed
                width = len(frontier) + (onward > 0) - waiting.count(bit)
                ahead = ((border | onward) & ~bit).bit_count()
                entry = (
                    2 * width + ahead,
                    width,
                    cost + _GROWTH ** min(width, _WIDEST),
                    parent,
                    vertex,
                )
                grown[placed | bit] = min(entry, grown.get(placed | bit, entry))
        following = []
        for placed in heapq.nsmallest(breadth, grown, key=grown.__getitem__):
            _, _, cost, parent, vertex = grown[placed]
            _, _, frontier, order = beam[parent]
            frontier = [v for v in (*frontier, vertex) if masks[v] & ~placed]
            following.append((cost, placed, frontier, (*order, vertex)))
        beam = following
    return list(beam[0][3])


def _cost(
    net: Net, neighbours: list[list[int]], bonds: list[list[tuple[int, int]]], order: list[int]
) -> float:
    """Estimate the number of states that a sweep in this order meets."""
    place = {vertex: i for i, vertex in enumerate(order)}
    widening = [0.0] * len(order)
    leaves_at = [max(place[v] for v in (vertex, *near)) for vertex, near in enumerate(neighbours)]
    for vertex, i in place.items():
        widening[i] += 1
        widening[leaves_at[vertex]] -= 1
    if net.directed:
        # A vertex is far cheaper once all its links have come in: it is reached or it is not.
        complete = dict(place)
        for tail, head, _ in net.links:
            complete[head] = max(complete[head], place[tail])
        for vertex, i in place.items():
            widening[i] += 0.5
            widening[complete[vertex]] -= 1
            widening[leaves_at[vertex]] += 0.5
    for bond in bonds:
        times = [max(place[a], place[b]) for a, b in bond]
        widening[min(times)] += 0.8
        widening[max(times)] -= 0.8
    terminals = set(net.terminals)
    # Each of the first terminals met may be joined to any part of the frontier.
    marks = accumulate(vertex in terminals and len(terminals) < len(order) for vertex in order)
    return sum(
        _GROWTH ** min(width, _WIDEST) * (1 + width / 3) ** min(marked, 2)
        for width, marked in zip(accumulate(widening), marks, strict=True)
    )
