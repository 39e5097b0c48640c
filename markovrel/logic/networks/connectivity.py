"""Plain reachability in a network."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from markovrel.system import Net

_MOST_NAMED = 5


def reachable(starts: Iterable[int], arcs: Iterable[tuple[int, int]]) -> set[int]:
    """Return the vertices that ``arcs`` lead to from ``starts``, those included."""
    onward = defaultdict(list)
    for tail, head in arcs:
        onward[tail].append(head)
    seen = set(starts)
    stack = list(seen)
    while stack:
        for head in onward[stack.pop()]:
            if head not in seen:
                seen.add(head)
                stack.append(head)
    return seen


def never_connected(net: Net) -> str | None:
    """Say why the terminals are apart even when everything works; ``None`` if they are not."""
    arcs = [(a, b) for a, b, _ in net.links]
    backwards = [(b, a) for a, b in arcs]
    seen = reachable(net.terminals[:1], arcs if net.directed else arcs + backwards)
    apart = [v for v in dict.fromkeys(net.terminals) if v not in seen]
    if not apart:
        return None

    def label(vertex: int) -> str:
        return f'"{net.labels[vertex]}"' if net.labels else f"node {vertex}"

    source = net.terminals[0]
    names = ", ".join(label(v) for v in apart[:_MOST_NAMED])
    if len(apart) > _MOST_NAMED:
        names += f" and {len(apart) - _MOST_NAMED} more"
    reason = f"no path leads from {label(source)} to {names}, even with every link up"
    linked = {v for a, b in arcs if a != b for v in (a, b)}
    bare = [v for v in (source, *apart) if v not in linked]
    if bare:
        return f"{reason}: {label(bare[0])} has no link to another node"
    if net.directed and reachable([source], arcs + backwards).issuperset(apart):
        return f"{reason}: the network is directed, and links on the way point the other way"
    return reason


def connected_cases(net: Net, works: Mapping[int, int], cases: int) -> int:
    """Decide many cases at once: bit ``c`` of ``works[node]``, and of the result, is case ``c``."""
    every = (1 << cases) - 1
    alive = [every if node is None else works[node] for node in net.vertices]
    onward = defaultdict(list)
    for a, b, node in net.links:
        usable = every if node is None else works[node]
        onward[a].append((b, usable))
        if not net.directed:
            onward[b].append((a, usable))
    reached = [0] * len(alive)
    queue = deque(net.terminals[:1])
    for source in queue:
        reached[source] = alive[source]
    waiting = set(queue)
    while queue:
        tail = queue.popleft()
        waiting.remove(tail)
        for head, usable in onward[tail]:
            more = reached[head] | (reached[tail] & usable & alive[head])
            if more != reached[head]:
                reached[head] = more
                if head not in waiting:
                    waiting.add(head)
                    queue.append(head)
    for terminal in net.terminals:
        every &= reached[terminal]
    return every
