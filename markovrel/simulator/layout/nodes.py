"""Joins the system's structure and those that its rules watch into one graph of nodes."""

from collections import defaultdict
from collections.abc import Sequence

from markovrel.simulator.layout.rows import Rows
from markovrel.simulator.records import NONE, Link, Network, Node, Use, Vertex
from markovrel.system import Gate, Net, Structure
from markovrel.system.structure import renumbered


class Graph:
    """Node ``i`` is part ``i``, for each of the ``parts``. Equal blocks become one node.

    ``negations`` has each negated gate and its input, inner ones first. A reaction moves these,
    so that a change spreads through all other blocks in one direction.
    """

    def __init__(self, rows: Rows, parts: int) -> None:
        self._rows = rows
        self._blocks: dict[Gate | Net, int] = {}
        self._inputs: dict[int, tuple[int, ...]] = {}
        self._watchers: dict[int, list[int]] = defaultdict(list)
        self.negations: dict[int, int] = {}
        rows.span(Node, (Node() for _ in range(parts)))

    def graft(self, structure: Structure, leaves: Sequence[int]) -> list[int]:
        """Add a structure over the nodes ``leaves``, and return what each of its nodes became."""
        nodes = list(leaves)
        for block in structure.blocks:
            block = renumbered(block, nodes.__getitem__)
            if block not in self._blocks:
                self._blocks[block] = self._rows.add(Node())
                self._inputs[self._blocks[block]] = block.inputs
                if isinstance(block, Gate) and block.negated:
                    self.negations[self._blocks[block]] = block.inputs[0]
            nodes.append(self._blocks[block])
        return nodes

    def inputs(self, node: int) -> tuple[int, ...]:
        """Return the inputs of a block."""
        return self._inputs[node]

    def watch(self, node: int, member: int) -> None:
        """Have a member of a reaction told whenever ``node`` changes."""
        self._watchers[node].append(member)

    def finish(self) -> None:
        """Tell each node what uses and watches it."""
        rows, nodes = self._rows, self._rows.of(Node)
        users: dict[int, list[int]] = defaultdict(list)
        for block, number in self._blocks.items():
            for source in () if number in self.negations else block.inputs:
                users[source].append(number)
        uses = {}
        for number, node in enumerate(nodes):
            node.uses, node.uses_end = rows.span(Use, map(Use, users[number]))
            node.watchers, node.watchers_end = rows.listing(self._watchers[number])
            uses.update({(number, user): use for use, user in enumerate(users[number], node.uses)})
        for block, number in self._blocks.items():
            if isinstance(block, Gate):
                nodes[number].tolerated = len(block.inputs) - block.k
            else:
                own = {source: uses[source, number] for source in block.inputs}
                nodes[number].network = _add_network(rows, block, own)
        rows.head.nodes = len(nodes)


def _add_network(rows: Rows, net: Net, uses: dict[int, int]) -> int:
    def fails_with(node: int | None) -> tuple[int, int]:
        return (NONE, NONE) if node is None else (node, uses[node])

    first, terminals = len(rows.of(Vertex)), dict.fromkeys(net.terminals)
    leaving: dict[int, list[Link]] = defaultdict(list)
    for a, b, node in net.links:
        for source, target in [(a, b)] if net.directed else [(a, b), (b, a)]:
            leaving[source].append(Link(first + source, first + target, *fails_with(node)))
    for vertex, node in enumerate(net.vertices):
        links = rows.span(Link, leaving[vertex])
        rows.add(Vertex(*fails_with(node), *links, vertex in terminals))
    return rows.add(Network(*rows.listing(first + terminal for terminal in terminals)))
