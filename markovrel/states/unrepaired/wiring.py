"""The structure and all that the rules watch, as one graph in which equal blocks are one node."""

from collections.abc import Sequence

from markovrel.logic.networks.connectivity import connected_cases
from markovrel.system import Gate, Net, Structure, System
from markovrel.system.structure import renumbered


class Wiring:
    """Node ``i < leaves`` is part ``i``, and node ``leaves + j`` is ``blocks[j]``.

    Attributes
    ----------
    structure, rules
        What each node of the system's structure became, and each node of each rule's watch.
    """

    def __init__(self, system: System) -> None:
        self.leaves = len(system.parts)
        self.blocks: list[Gate | Net] = []
        self._known: dict[Gate | Net, int] = {}
        self.structure = self._add(system.structure, range(self.leaves))
        self.rules = [self._add(rule.watch, rule.members) for rule in system.rules]

    def _add(self, structure: Structure | None, parts: Sequence[int]) -> list[int]:
        new = list(parts)
        for block in structure.blocks if structure else ():
            new.append(self._node(renumbered(block, new.__getitem__)))
        return new

    def _node(self, block: Gate | Net) -> int:
        if isinstance(block, Gate):
            if len(block.inputs) == 1:
                return block.inputs[0]
            block = Gate(block.k, tuple(sorted(block.inputs)))
        if block not in self._known:
            self._known[block] = self.leaves + len(self.blocks)
            self.blocks.append(block)
        return self._known[block]

    def spread(self, parts: list[int], cases: int) -> list[int]:
        """Return where each node is up, given where each part is. Each case is one bit."""
        up, every = list(parts), (1 << cases) - 1
        for block in self.blocks:
            if isinstance(block, Net):
                up.append(connected_cases(block, {n: up[n] for n in block.inputs}, cases))
                continue
            # Count whichever side decides sooner.
            lost = len(block.inputs) - block.k + 1
            flip, enough = (every, lost) if lost < block.k else (0, block.k)
            at_least = [every] + [0] * enough
            for node in block.inputs:
                vote = up[node] ^ flip
                for votes in range(enough, 0, -1):
                    at_least[votes] |= at_least[votes - 1] & vote
            up.append(at_least[-1] ^ flip)
        return up
