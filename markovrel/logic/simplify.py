"""Turns a structure into a circuit, with the series and parallel parts of networks as gates.

Every rule is an identity of Boolean functions, so it holds whatever is shared or dependent.
"""

from collections import deque

from markovrel.logic.circuit import ALWAYS, NEVER, Circuit
from markovrel.logic.networks.connectivity import connected_cases, reachable
from markovrel.system import Gate, Net, Structure


def simplify(structure: Structure) -> Circuit:
    """Return a circuit with the same leaves and the same function as ``structure``."""
    circuit = Circuit(structure.leaves)
    new = list(range(structure.leaves))
    for block in structure.blocks:
        if isinstance(block, Gate) and block.negated:
            new.append(circuit.negation(new[block.inputs[0]]))
        elif isinstance(block, Gate):
            new.append(circuit.gate(block.k, [new[i] for i in block.inputs]))
        else:
            new.append(_Reduction(circuit, block, new).result())
    circuit.top = new[structure.top]
    circuit.flatten()
    return circuit


class _Reduction:
    """A network being shrunk. An undirected link is held as an arc each way."""

    def __init__(self, circuit: Circuit, net: Net, new: list[int]) -> None:
        self.circuit = circuit
        self.directed = net.directed
        self.element = [ALWAYS if i is None else new[i] for i in net.vertices]
        self.source = net.terminals[0] if net.terminals else -1
        self.terminals: set[int] = set()
        # What must be up besides the network that is left.
        self.needed: list[int] = []
        for vertex in net.terminals:
            self._make_terminal(vertex)
        links = [(a, b, ALWAYS if i is None else new[i]) for a, b, i in net.links]
        links = [(a, b, i) for a, b, i in links if NEVER not in (i, *map(self._at, (a, b)))]
        if self.directed:
            links = [link for link in links if link[1] != self.source]
        arcs = [(a, b) for a, b, _ in links]
        if not self.directed:
            arcs += [(b, a) for a, b in arcs]
        useful = reachable(net.terminals[:1], arcs)
        if not useful >= self.terminals:
            self.needed.append(NEVER)
        useful &= reachable(self.terminals, [(b, a) for a, b in arcs])
        self.out: dict[int, dict[int, int]] = {v: {} for v in sorted(useful)}
        self.into = {v: {} for v in self.out} if self.directed else self.out
        for a, b, node in links:
            if a in useful and b in useful:
                self._join(a, b, node)

    def result(self) -> int:
        """Apply the rules until none fits, and return the node for the whole network."""
        if NEVER in self.needed:
            return NEVER
        queue = deque(self.out)
        while queue and len(self.terminals) > 1:
            vertex = queue.popleft()
            if vertex in self.out:
                queue += self._shrink(vertex)
        if len(self.terminals) > 1:
            net = self._remainder()
            # Parts that never fail may keep it connected with all else down.
            if not connected_cases(net, dict.fromkeys(net.inputs, 0), 1):
                self.needed.append(self.circuit.net(net))
        return self.circuit.all_of(*self.needed)

    def _at(self, vertex: int) -> int:
        return self.element[vertex]

    def _make_terminal(self, vertex: int) -> None:
        self.terminals.add(vertex)
        self.needed.append(self.element[vertex])
        self.element[vertex] = ALWAYS

    def _join(self, a: int, b: int, node: int) -> None:
        if a != b:
            either = self.circuit.gate(1, (self.out[a].get(b, NEVER), node))
            self.out[a][b] = self.into[b][a] = either

    def _remove(self, vertex: int) -> list[int]:
        """Take out ``vertex`` and its links; return its neighbours."""
        neighbours = list(self.out[vertex] | self.into[vertex])
        for other in neighbours:
            self.out[other].pop(vertex, None)
            self.into[other].pop(vertex, None)
        del self.out[vertex]
        self.into.pop(vertex, None)
        self.terminals.discard(vertex)
        return neighbours

    def _shrink(self, vertex: int) -> list[int]:
        """Remove ``vertex`` if a rule allows; return the vertices to look at again."""
        out, into = self.out[vertex], self.into[vertex]
        if vertex in self.terminals:
            lifeline = out if vertex == self.source else into
            if len(lifeline) == 1 and len(out.keys() | into.keys()) == 1:
                ((other, node),) = lifeline.items()
                self.needed.append(node)
                self._make_terminal(other)
                if vertex == self.source:
                    self.source = other
                return self._remove(vertex)
        elif not out or not into:
            return self._remove(vertex)
        elif len(out) <= 2 and len(into) <= 2 and len(out.keys() | into.keys()) <= 2:
            for a, first in list(into.items()):
                for b, second in list(out.items()):
                    if a < b or (self.directed and a != b):
                        self._join(a, b, self.circuit.all_of(first, self._at(vertex), second))
            return self._remove(vertex)
        return self._contract(vertex)

    def _contract(self, vertex: int) -> list[int]:
        """Merge ``vertex`` into a neighbour when neither they nor their link can fail."""
        out = self.out[vertex]
        if self.directed or self._at(vertex) != ALWAYS:
            return []
        for other, node in out.items():
            if node == ALWAYS == self._at(other) and len(self.out[other]) >= len(out):
                for third, link in out.items():
                    self._join(other, third, link)
                if vertex in self.terminals:
                    self.terminals.add(other)
                if vertex == self.source:
                    self.source = other
                return self._remove(vertex)
        return []

    def _remainder(self) -> Net:
        place = {vertex: i for i, vertex in enumerate(self.out)}
        return Net(
            tuple(None if self._at(v) == ALWAYS else self._at(v) for v in place),
            tuple(
                (place[a], place[b], None if node == ALWAYS else node)
                for a in place
                for b, node in self.out[a].items()
                if self.directed or a < b
            ),
            tuple(place[v] for v in (self.source, *sorted(self.terminals - {self.source}))),
            self.directed,
        )
