"""What a block diagram shows of a system: which items are shared, and which copies fold."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import count, groupby
from typing import NamedTuple

from markovrel.model.as_written import WrittenDiagram, stop_times
from markovrel.model.resolution import Resolution
from markovrel.report.formatting import percent
from markovrel.report.plots.style import clipped
from markovrel.rules.coverage import Coverage
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.standby import Standby
from markovrel.system import Gate, Net, System
from markovrel.units import format_time

_COPY_NUMBER = re.compile(r"\.[0-9]+(?=\.|$)")
_OUTER_COPY_NUMBER = re.compile(r"\.[0-9]+(?=\.)")
# Copies that hold no more components than this in all are drawn one by one, unless their
# block is crowded.
_FEW, _CROWDED = 4, 16
_END = 16


class Run(NamedTuple):
    """Alike members of a block, for which the first, ``node``, stands."""

    node: int
    copies: int = 1
    spare: bool = False


def stem(name: str) -> str:
    """Return a name without the numbers of its copies.

    >>> stem("rack.3.psu.1")
    'rack.psu'
    """
    return _COPY_NUMBER.sub("", name)


class DiagramOutline:
    """A system's structure, read for drawing. Latches are left out."""

    def __init__(self, system: System, resolution: Resolution) -> None:
        self.system, self._declared = system, resolution.declared
        self.written = WrittenDiagram(system, resolution.rules)
        self._structure = structure = self.written.structure
        self._uses = Counter(node for block in structure.blocks for node in _places(block))
        self._given_names: dict[int, str] = {}
        self._beneath: dict[int, list[int]] = {}
        self._runs: dict[int, list[Run]] = {}
        self._shapes: list[int] = []
        self._holds_shared: list[bool] = []
        numbers: dict[Hashable, int] = {}
        for node in range(structure.leaves + len(structure.blocks)):
            block = self.block(node)
            inputs = block.inputs if block else ()
            self._holds_shared.append(
                self.is_shared(node) or any(self._holds_shared[n] for n in inputs)
            )
            self._shapes.append(numbers.setdefault(self._shape(node), len(numbers)))

    def block(self, node: int) -> Gate | Net | None:
        """Return the block at ``node``, or None for a part."""
        leaves = self._structure.leaves
        return self._structure.blocks[node - leaves] if node >= leaves else None

    def is_shared(self, node: int) -> bool:
        """Whether one physical item serves in several places."""
        return self._uses[node] > 1

    def spares(self, node: int) -> Standby | None:
        """Return the standby group that the block at ``node`` is, if it is one."""
        return self.written.rule(node, Standby)

    def remarks(self, node: int) -> tuple[str, ...]:
        """Return what the lines of a block's picture do not say of it."""
        found = ["down only in this order"] * (node in self.written.ordered)
        if (group := self.spares(node)) and self.kind(node) == "standby":
            own = (self.system.parts[member].dormancy for member in group.members)
            speeds = {group.dormancy, *(speed for speed in own if speed is not None)}
            warmth = {0.0: "cold ", 1.0: "hot "}.get(group.dormancy, "warm ")
            found.append(f"{warmth * (len(speeds) == 1)}standby")
            if group.start_failure:
                found.append(f"{percent(group.start_failure)} fail to start")
        if self.written.rule(node, LoadSharing):
            found.append("shared load")
        if failover := self.written.rule(node, Coverage):
            if failover.coverage < 1:
                found.append(f"coverage {percent(failover.coverage, 6)}")
            if switch := stop_times(failover, self.system.parts)[0]:
                found.append(f"switch {format_time(switch)}")
        return tuple(found)

    def name(self, node: int, *, folded: bool = False) -> str:
        """Return the name of a part or block, which may be empty; if ``folded``, of its copies."""
        if self.block(node) is None:
            return self._declared[node].name if folded else self.system.parts[node].name
        name = self._structure.names.get(node) or self._given_names.get(node, "")
        return stem(name) if folded else name

    def reference(self, node: int) -> str:
        """Return a name by which one picture can refer to another, making one up if need be."""
        if not self.name(node):
            name = label = self.label(node)
            for n in count(2):
                if name not in self._given_names.values():
                    break
                name = f"{label} ({n})"
            self._given_names[node] = name
        return self.name(node)

    def label(self, node: int) -> str:
        """Call a block with no name after what it joins, as in ``grid … breaker``."""
        block = self.block(node)
        assert block is not None
        if isinstance(block, Net):
            ends = [block.labels[terminal] for terminal in block.terminals]
        else:
            ends = [self._first_name(member) for member in block.inputs]
        first, last = clipped(ends[0], _END), clipped(ends[-1], _END)
        between = " … " if len(ends) > 2 else " – " if isinstance(block, Net) else ", "
        return first + between + last if ends[1:] else first

    def own_name(self, node: int) -> str:
        """Return the name that the model gives a block, if any."""
        return self._structure.names.get(node, "")

    def _first_name(self, node: int) -> str:
        while (block := self.block(node)) and block.inputs and not self.own_name(node):
            node = block.inputs[0]
        return self.own_name(node) or ("network" if block else self.name(node))

    def kind(self, node: int) -> str:
        """Return "series", "parallel", "standby", "vote" or "network" for a block."""
        block = self.block(node)
        if not isinstance(block, Gate):
            return "network"
        if block.k == len(block.inputs):
            return "series"
        return "standby" if self.spares(node) else "parallel" if block.k == 1 else "vote"

    def parts_beneath(self, node: int) -> list[int]:
        """Return the parts that ``node`` depends on, in the order of the model."""
        if node not in self._beneath:
            seen, pending = {node}, [node]
            while pending:
                if block := self.block(pending.pop()):
                    pending += (new := set(block.inputs) - seen)
                    seen |= new
            self._beneath[node] = sorted(n for n in seen if n < self._structure.leaves)
        return self._beneath[node]

    def runs(self, node: int) -> list[Run]:
        """Return the members of a gate, with neighbours that are copies of one another folded."""
        if node not in self._runs:
            gate = self.block(node)
            assert isinstance(gate, Gate)
            spares = set(gate.inputs[gate.k :] if self.spares(node) else ())
            self._runs[node] = runs = []
            for (_, spare), group in groupby(gate.inputs, lambda n: (self._twin(n), n in spares)):
                alike = list(group)
                is_many = len(alike) * len(self.parts_beneath(alike[0])) > _FEW
                if len(alike) > 1 and (is_many or len(gate.inputs) > _CROWDED):
                    runs.append(Run(alike[0], len(alike), spare))
                else:
                    runs += [Run(member, 1, spare) for member in alike]
        return self._runs[node]

    def _twin(self, node: int) -> int:
        """Return a number that is the same for the nodes that one picture can stand for."""
        is_copy = self.block(node) and re.search(r"\.[0-9]+$", self.name(node))
        alone = self.is_shared(node) or (self._holds_shared[node] and not is_copy)
        return ~node if alone else self._shapes[node]

    def _shape(self, node: int) -> Hashable:
        # Which copy is shared matters; which copy of its subsystem it lies in does not.
        shared = self.is_shared(node) and (_OUTER_COPY_NUMBER.sub("", self.name(node)) or node)
        block = self.block(node)
        if block is None:
            return self._declared[node].place, shared
        members = tuple(self._shapes[member] for member in _places(block))
        if isinstance(block, Net):
            ends = tuple((a, b, item is None) for a, b, item in block.links)
            form: Hashable = block.labels, ends, block.terminals, block.directed
        else:
            group = self.spares(node)
            form = block.k, self.remarks(node), group and group.dormancy
        return stem(self.name(node)), shared, form, members


def _places(block: Gate | Net) -> Sequence[int]:
    """Return a block's inputs, each as often as it serves there."""
    if isinstance(block, Gate):
        return block.inputs
    used = (*block.vertices, *(item for _, _, item in block.links))
    return [node for node in used if node is not None]
