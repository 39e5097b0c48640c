"""Reads a system as a tree of votes and ordered blocks, in which no part stands twice."""

from collections.abc import Sequence
from typing import NamedTuple

from markovrel.rules.in_order import InOrder
from markovrel.system import Gate, Structure, System


class Branch(NamedTuple):
    """A part; or else a block of ``inputs`` that needs ``k`` up, or is ordered if ``k`` is None."""

    inputs: tuple["Branch", ...] = ()
    k: int | None = None
    failure_rate: float = 0.0


class _NoTreeError(Exception):
    """A part stands twice, a block is no vote, or the tree is too deep."""


_DEEPEST = 100


def ordered_tree(system: System) -> Branch | None:
    """Return the tree, if the system is one. Its only rules must be ordered blocks."""
    try:
        reader = _Reader(system)
        return reader.branch(reader.add(system.structure, range(len(system.parts)))[-1], 0)
    except _NoTreeError:
        return None


class _Reader:
    """Flattens the structure and the rules' watches alike, so that equal blocks are one node."""

    def __init__(self, system: System) -> None:
        self._parts = system.parts
        self._gates: dict[int, Gate] = {}
        self._nodes: dict[Gate, int] = {}
        self._used: set[int] = set()
        #: The members and the latches of each ordered block, outer blocks first.
        self._orders: list[list[list[int]]] = []
        for rule in sorted(system.rules_of(InOrder), key=lambda rule: -len(rule.members)):
            assert rule.watch is not None
            new = self.add(rule.watch, rule.members)
            self._orders.append([[new[n] for n in rule.inputs(mark)] for mark in rule.marks])

    def add(self, structure: Structure, parts: Sequence[int]) -> list[int]:
        """Return what each node became, and then the top."""
        new = list(parts)
        for block in structure.blocks:
            if not isinstance(block, Gate) or block.negated:
                raise _NoTreeError
            k, inputs = block.k, [new[n] for n in block.inputs]
            if k in (1, len(inputs)):
                inputs = list({n for node in inputs for n in self._flat(node, parallel=k == 1)})
                k = 1 if k == 1 else len(inputs)
            gate = Gate(k, tuple(sorted(inputs)))
            node = self._nodes.setdefault(gate, len(self._parts) + len(self._nodes))
            self._gates[node] = gate
            new.append(node if len(inputs) > 1 else inputs[0])
        return [*new, new[structure.top]]

    def _flat(self, node: int, *, parallel: bool) -> tuple[int, ...]:
        gate = self._gates.get(node)
        return gate.inputs if gate and gate.k == (1 if parallel else len(gate.inputs)) else (node,)

    def branch(self, node: int, depth: int) -> Branch:
        if node in self._used or depth > _DEEPEST:
            raise _NoTreeError
        self._used.add(node)
        if (gate := self._gates.get(node)) is None:
            if self._parts[node].is_latch:
                raise _NoTreeError
            return Branch(failure_rate=self._parts[node].failure_rate)
        rest, found = list(gate.inputs), []
        for members, latches in self._orders if gate.k == 1 else ():
            if set(latches) <= set(rest):
                # The latches are down only while the members are, so they say it all.
                said = {n for each in members for n in self._flat(each, parallel=True)}
                rest = [n for n in rest if n not in said and n not in latches]
                found.append(Branch(tuple(self.branch(n, depth + 1) for n in members)))
        found += [self.branch(n, depth + 1) for n in rest]
        return Branch(tuple(found), gate.k) if len(found) > 1 else found[0]
