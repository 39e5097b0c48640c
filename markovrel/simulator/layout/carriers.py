"""Writes what the parts and blocks carry, and the loads that the system is measured against."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from markovrel.logic.capacity.carrying import is_series, loads_of
from markovrel.logic.capacity.levels import Scale
from markovrel.simulator import records
from markovrel.simulator.layout.rows import Rows
from markovrel.simulator.records import (
    NONE,
    UNLIMITED,
    Carrier,
    Feed,
    Junction,
    Level,
    Load,
    Meter,
    Node,
    Unit,
)
from markovrel.system import Gate, Net, System
from markovrel.system.capacity import limited_nodes

# A longer series becomes a tree of short ones, so that its least level is found quickly.
_MOST_IN_SERIES = 4


def has_output(system: System) -> bool:
    """Whether something limits what the system carries. Under a negation nothing flows."""
    return limited_nodes(system)[system.structure.top] and not system.structure.negates


class Carriers:
    """The carriers of a system, in one copy for each of the ``views`` of its parts as nodes.

    Attributes
    ----------
    watched
        The node that each of the first carriers follows.
    tops
        Where a demand says what is down, the node that does so in each view.
    """

    def __init__(self, rows: Rows, system: System, views: Sequence[Sequence[int]]) -> None:
        self._rows, self._system, self._scale = rows, system, Scale(system.parts)
        self._outlets: dict[int, list[int]] = defaultdict(list)
        self._sources: dict[int, int] = {}
        self._free = self._source(rows.add(Node()), [math.inf])
        for view in views:
            for part, node in enumerate(view):
                if node not in self._sources:
                    self._source(node, self._levels(part))
        self.watched, self.tops = list(self._sources), list[int]()
        for view in views:
            self.tops += [rows.add(Node())] if system.has_demand else []
            latch = NONE if system.demand is None else self.tops[-1]
            rows.add(Meter(self._blocks([self._sources[node] for node in view]), latch))
        for number, carrier in enumerate(rows.of(Carrier)):
            carrier.outlets, carrier.outlets_end = rows.listing(self._outlets[number])
        rows.head.meters, rows.head.has_profile = len(views), bool(system.profile)
        rows.head.step = float(self._scale.amounts(np.ones(1))[0])
        self._add_loads()

    def follow_states(self, first_member: int) -> None:
        """Have each part with several levels tell its member of the reaction of every move."""
        for number, carrier in enumerate(self._rows.of(Carrier)):
            if carrier.by_state:
                unit = self._rows.of(Unit)[carrier.node]
                unit.member, carrier.levels = first_member + number, carrier.levels - unit.state

    def _levels(self, part: int) -> list[float]:
        own = self._system.parts[part]
        levels: list[float] = self._scale.levels(own).tolist()
        return levels if own.states and own.capacity < math.inf else levels[:1]

    def _source(self, node: int, levels: Sequence[float]) -> int:
        first, _ = self._rows.span(Level, (Level(int(min(x, UNLIMITED))) for x in levels))
        carrier = Carrier(records.SOURCE, node=node, levels=first, by_state=len(levels) > 1)
        self._sources[node] = self._rows.add(carrier)
        return self._sources[node]

    def _blocks(self, leaves: Sequence[int]) -> int:
        structure, carriers = self._system.structure, dict(enumerate(leaves))
        blocks, wanted = list(enumerate(structure.blocks, structure.leaves)), {structure.top}
        for node, block in reversed(blocks):
            wanted.update(block.inputs if node in wanted else ())
        for node, block in blocks:
            if node in wanted and isinstance(block, Net):
                carriers[node] = self._network(block, carriers)
            elif node in wanted and isinstance(block, Gate):
                carriers[node] = self._gate(block, [carriers[n] for n in block.inputs])
        return carriers[structure.top]

    def _gate(self, gate: Gate, inputs: list[int]) -> int:
        if not is_series(gate):
            running = gate.k if gate.carries == "running" else len(inputs)
            return self._add(Carrier(records.SUM, need=gate.k, running=running), inputs)
        while len(inputs) > 1:
            inputs = [
                self._add(Carrier(records.LEAST), inputs[first : first + _MOST_IN_SERIES])
                for first in range(0, len(inputs), _MOST_IN_SERIES)
            ]
        return inputs[0]

    def _network(self, net: Net, carriers: dict[int, int]) -> int:
        """A vertex that can fail is two junctions, with a link from the one to the other."""
        rows, source = self._rows, len(self._rows.of(Junction))
        entry, leave, end = [], [], source + 2
        for node in net.vertices:
            entry.append(end)
            end += 1 if node is None else 2
            leave.append(end - 1)
        links: list[tuple[int, int, int | None]] = [(source, entry[net.terminals[0]], None)]
        links += [(leave[terminal], source + 1, None) for terminal in net.terminals[1:]]
        links += [(entry[v], leave[v], n) for v, n in enumerate(net.vertices) if n is not None]
        for a, b, node in net.links:
            links += [
                (leave[a], entry[b], node),
                *[(leave[b], entry[a], node)] * (not net.directed),
            ]
        network = Carrier(records.FLOW, source=source, junctions_end=end)
        number = self._add(network, (self._free if n is None else carriers[n] for *_, n in links))
        meeting = defaultdict(list)
        for feed, (tail, head, _) in enumerate(links, network.feeds):
            rows.of(Feed)[feed].tail, rows.of(Feed)[feed].head = tail, head
            meeting[tail].append(feed)
            meeting[head].append(feed)
        rows.span(Junction, (Junction(*rows.listing(meeting[n])) for n in range(source, end)))
        return number

    def _add(self, carrier: Carrier, inputs: Iterable[int]) -> int:
        number = self._rows.add(carrier)
        carrier.feeds = carrier.counted_end = len(self._rows.of(Feed))
        for source in inputs:
            self._outlets[source].append(self._rows.add(Feed(number)))
        carrier.feeds_end = len(self._rows.of(Feed))
        return number

    def _add_loads(self) -> None:
        loads = loads_of(self._system, self._scale)
        levels, counts = np.unique(loads[np.isfinite(loads)], return_counts=True)
        reached = np.cumsum(counts[::-1])[::-1] / len(loads)
        excess = np.cumsum(np.append(np.diff(levels) * reached[1:], 0.0)[::-1])[::-1]
        self._rows.head.loads = self._rows.span(Load, map(Load, levels, reached, excess))[1]
