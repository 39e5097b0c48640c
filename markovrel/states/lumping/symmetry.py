"""Families: alike subsystems that can change places as wholes.

The system is drawn as one coloured graph of kinds, blocks and rules. Nodes that look like
no other must stay put; without them the graph falls into pieces, and pieces of exactly the same
shape and attachment can be swapped. The search repeats inside each piece. It may miss a symmetry,
such as the rotation of a ring, but it never reports a false one.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from markovrel.arrays import Ints
from markovrel.states.lumping.interchangeable import Kinds, behaviour, joining_orders, queues_of
from markovrel.system import Gate, Net, Structure, System
from markovrel.system.rule import Rank
from markovrel.system.structure import overlapping

# Colours only guide the search, so long structures may stop refining them early.
_MOST_ROUNDS = 40
_MOST_NESTING = 100


class _Drawing:
    """An undirected graph with coloured nodes and labelled edges; the kinds are its first nodes."""

    def __init__(self) -> None:
        self.colours: list[int] = []
        self.edges: list[list[tuple[int, int]]] = []
        self._palette: dict[Hashable, int] = {}

    def add(self, look: Hashable, below: Iterable[tuple[int, int]] = ()) -> int:
        """Add a node above the given (label, node) pairs, and return its number."""
        node = len(self.colours)
        self.colours.append(self._palette.setdefault(look, len(self._palette)))
        self.edges.append([])
        for label, other in below:
            self.edges[node].append((2 * label, other))
            self.edges[other].append((2 * label + 1, node))
        return node

    def refine(self) -> None:
        """Recolour until nodes of one colour have neighbours of the same colours."""
        count = len(self._palette)
        for _ in range(_MOST_ROUNDS):
            old = self.colours
            palette: dict[Hashable, int] = {}
            self.colours = [
                palette.setdefault(
                    (old[node], *sorted((label, old[other]) for label, other in edges)),
                    len(palette),
                )
                for node, edges in enumerate(self.edges)
            ]
            if len(palette) == count:
                return
            count = len(palette)

    def pieces(self, nodes: Sequence[int]) -> list[list[int]]:
        """Split ``nodes`` into the sets that are connected among themselves."""
        left = set(nodes)
        found = []
        for seed in nodes:
            if seed in left:
                left.remove(seed)
                piece = [seed]
                for node in piece:
                    reached = {other for _, other in self.edges[node]} & left
                    left -= reached
                    piece += reached
                found.append(sorted(piece))
        return found

    def shape(self, piece: Sequence[int]) -> Hashable:
        """Describe a piece so that equal shapes can be swapped, node for node."""
        inside = {node: ~position for position, node in enumerate(piece)}
        return tuple(
            (self.colours[node], *sorted((label, inside.get(to, to)) for label, to in edges))
            for node, edges in ((node, self.edges[node]) for node in piece)
        )


def find_families(system: System, kinds: Kinds) -> list[Ints]:
    """Return one array for each family, inner ones first: a row of kinds for each copy."""
    looks = [(behaviour(system.parts[parts[0]]), len(parts)) for parts in kinds.members]
    if len(set(looks)) == len(looks):
        return []
    drawing = _Drawing()
    for look in looks:
        drawing.add(look)
    drawn = _draw_structure(drawing, system.structure, kinds.of)
    drawing.add("top", [(0, drawn[system.structure.top])])
    _draw_rules(drawing, system, kinds)
    drawing.refine()
    families: list[list[list[int]]] = []
    _arrange(drawing, range(len(drawing.colours)), families, _MOST_NESTING)
    rows = ([[n for n in copy if n < len(kinds)] for copy in family] for family in families)
    return [np.array(family) for family in rows if family[0]]


def _arrange(
    drawing: _Drawing, nodes: Sequence[int], families: list[list[list[int]]], depth: int
) -> list[int]:
    """Note the families among ``nodes``; return these in an order that lines up alike pieces."""
    colours = drawing.colours
    tally = Counter(colours[node] for node in nodes)
    order = sorted((node for node in nodes if tally[colours[node]] == 1), key=colours.__getitem__)
    pieces = drawing.pieces([node for node in nodes if tally[colours[node]] > 1])
    if depth == 0 or (not order and len(pieces) == 1):
        return sorted(nodes, key=colours.__getitem__)
    copies = defaultdict(list)
    for piece in pieces:
        arranged = _arrange(drawing, piece, families, depth - 1)
        copies[drawing.shape(arranged)].append(arranged)
    for family in sorted(copies.values(), key=lambda alike: [colours[n] for n in alike[0]]):
        if len(family) > 1:
            families.append(family)
        for copy in family:
            order += copy
    return order


def _draw_structure(drawing: _Drawing, structure: Structure, leaves: Sequence[int]) -> list[int]:
    """Draw the blocks over the given nodes, and return what each node of the structure became."""
    drawn = list(leaves)
    used = {node for block in structure.blocks for node in block.inputs}
    for node, block in enumerate(structure.blocks, start=structure.leaves):
        # A block that feeds nothing is read from outside, and so has an identity.
        identity = None if node in used else node
        if isinstance(block, Gate):
            inputs = {(0, drawn[source]) for source in block.inputs}
            drawn.append(drawing.add(("gate", block.k, block.carries, identity), inputs))
        else:
            drawn.append(_draw_net(drawing, block, drawn, identity))
    return drawn


def _draw_net(drawing: _Drawing, net: Net, drawn: list[int], identity: int | None) -> int:
    def element(node: int | None) -> list[tuple[int, int]]:
        return [] if node is None else [(0, drawn[node])]

    terminals = set(net.terminals)
    source = net.terminals[0] if net.directed else None
    vertices = [
        drawing.add(("vertex", vertex in terminals, vertex == source), element(node))
        for vertex, node in enumerate(net.vertices)
    ]
    for tail, head, node in net.links:
        ends = [(1, vertices[tail]), (2 if net.directed else 1, vertices[head])]
        drawing.add("link", ends + element(node))
    return drawing.add(("net", net.directed, identity), ((0, vertex) for vertex in vertices))


def _draw_rules(drawing: _Drawing, system: System, kinds: Kinds) -> None:
    rivals = _rivals(system)
    for number, rule in enumerate(system.rules):
        drawn = [kinds.of[member] for member in rule.members]
        edges = {(0, kind) for kind in drawn}
        if rule.watch is not None:
            drawn = _draw_structure(drawing, rule.watch, drawn)
            edges |= {(0, node) for node in drawn} | {
                (-n, drawn[mark]) for n, mark in enumerate(rule.marks, 1)
            }
        order = [node for node, _ in groupby(drawn[node] for node in rule.order())]
        edges |= set(enumerate(order, start=1))
        drawing.add((replace(rule, members=(), watch=None, marks=()), rivals.get(number)), edges)
    for parts in joining_orders(system):
        drawing.add("order", enumerate(kinds.among(parts)))


def _rivals(system: System) -> dict[int, int]:
    """Return the rules that one event may set off in turn, if the turns matter; each with its turn.

    They matter to a queue that several of the rules send parts to, and where one rule fails parts
    according to a block, which another may change.
    """
    rules, queues = system.rules, queues_of(system)
    reacting = [n for n, r in enumerate(rules) if r.reaction_rank() not in (None, Rank.AT_ONCE)]
    linked = overlapping(
        [*(r.members for r in rules if r.fails()), *(rules[n].members for n in reacting)]
    )
    cluster = {part: n for n, parts in enumerate(linked) for part in parts}
    by_cluster, feeding, tangled = defaultdict(list), Counter[tuple[int, int]](), set()
    for number in reacting:
        rule = rules[number]
        by_cluster[home := cluster[rule.members[0]]].append(number)
        feeding.update({(home, queue) for part in rule.fails() for queue in queues.get(part, ())})
        if rule.fails() and rule.watch is not None:
            tangled.add(home)
    tangled.update(home for (home, _), count in feeding.items() if count > 1)
    # These all react before any rule fails a part, so their turns matter only where they overlap.
    passive = {n for n in reacting if rules[n].reaction_rank() in (Rank.ORDER, Rank.CLAIMS)}
    circles = overlapping([rules[n].members for n in passive])
    circle = {part: n for n, parts in enumerate(circles) for part in parts}
    turns, taken = {}, Counter[tuple[int, int | None]]()
    for home in tangled:
        for number in by_cluster[home]:
            line = home, circle[rules[number].members[0]] if number in passive else None
            turns[number] = taken[line]
            taken[line] += 1
    return turns
