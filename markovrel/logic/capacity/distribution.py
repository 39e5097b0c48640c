"""The distribution of what a structure carries, from those of its independent sources.

The blocks are worked through from the inside out. A node that is still needed elsewhere stays a
column of its table, so that what is used twice stays exact. Nodes that stand alone are convolved.
"""

from collections import Counter
from collections.abc import Generator, Hashable, Iterable
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.capacity.carrying import is_series, joined_by
from markovrel.logic.capacity.flow_boxes import MOST_LEVELS, FlowBoxes
from markovrel.logic.capacity.levels import DOWN
from markovrel.logic.capacity.max_flow import FlowNetwork
from markovrel.logic.capacity.tables import (
    Product,
    Spread,
    Table,
    least_of,
    sum_of,
    with_flows,
    with_flows_by_case,
)
from markovrel.system import Gate, Net, Structure

#: The most boxes that one network is cut into, times its inputs.
_MOST_BOX_CELLS = 100_000_000
# A network with so few states is always cut up whole.
_FEW_STATES = 2**14


class Distribution:
    """The ``levels`` of a structure's top, up to ``ceiling``, and their ``weights``.

    Every node that is no block, or that is not to be worked out, is a column of one of the
    ``sources``, whose levels are at most the ceiling.

    Attributes
    ----------
    stray
        By case, the weight of the networks' states that are less likely than ``least``. It is
        missing from the weights.
    crowded
        Whether a network was cut into as many boxes as are allowed.
    widest
        The most outcomes that any table had.
    """

    def __init__(
        self,
        structure: Structure,
        sources: Iterable[Table],
        ceiling: float,
        times: Product,
        least: float = 0.0,
    ) -> None:
        self._structure, self._ceiling, self._times, self._least = structure, ceiling, times, least
        self._home = {node: table for table in sources for node in table.columns}
        cases = len(next(iter(self._home.values())).weights)
        self._certain = np.eye(cases, 1) if times is with_flows else np.ones((cases, 1))
        if times is with_flows_by_case:
            self._certain[cases // 3 :] = 0
        self.stray, self.crowded, self.widest = np.zeros(cases), False, 1
        self._uses: Counter[Hashable] = Counter([structure.top])
        for node, block in reversed(list(enumerate(structure.blocks, structure.leaves))):
            if self._uses[node] and node not in self._home:
                self._uses.update(block.inputs)
        # Each task yields the nodes that it needs, so that no depth of nesting is too deep.
        stack = [self._work_out(structure.top)]
        while stack:
            if (needed := next(stack[-1], None)) is None:
                stack.pop()
            elif needed not in self._home:
                stack.append(self._work_out(needed))
        table = self._home[structure.top]
        self.levels, self.weights = table.columns[structure.top], table.weights

    def _work_out(self, node: int) -> Generator[int, Any, None]:
        if node not in self._home:
            block = self._structure.blocks[node - self._structure.leaves]
            yield from (
                self._gate(node, block) if isinstance(block, Gate) else self._net(node, block)
            )

    def _gate(self, node: int, gate: Gate) -> Generator[int, Any, None]:
        series, working, rest = is_series(gate), ("working", node), ("rest", node)
        in_any_order = series or (gate.k == 1 and gate.carries != "running")
        start = {node: np.full(1, self._ceiling if series else 0.0), working: np.zeros(1)}
        self._uses[working] = 1
        self._store(Table(start, self._certain))
        alone: list[Spread] = []
        for place, source in enumerate(gate.inputs, 1):
            yield source
            if in_any_order and self._is_alone(source):
                alone.append(self._taken(source))
            else:
                self._add(node, gate, source, len(gate.inputs) - place + len(alone))
        if all(len(levels) for levels, _ in alone) and len(alone) > 1:
            times = self._times
            whole = least_of(alone, times) if series else sum_of(alone, self._ceiling, times)
            alone = alone if whole is None else [whole]
        for levels, weights in alone:
            self._home[rest], self._uses[rest] = Table({rest: levels}, weights), 1
            self._add(node, gate, rest, len(alone))
        table = self._home[node]
        if not series:
            table.columns[node] = np.where(
                table.columns[working] < gate.k, DOWN, table.columns[node]
            )
        self._store(table, done_with=[working])

    def _add(self, node: int, gate: Gate, source: Hashable, to_come: int) -> None:
        """Count one more input towards a gate."""
        table, working = self._together([node, source]), ("working", node)
        columns = table.columns
        if is_series(gate):
            columns[node] = np.minimum(columns[node], columns[source])
        else:
            count, total = joined_by(gate, columns[working], columns[node], columns[source])
            hope = count + to_come >= gate.k
            columns[working] = np.where(hope, count, -np.inf)
            columns[node] = np.where(hope, np.minimum(total, self._ceiling), 0.0)
        self._store(table, done_with=[source])

    def _net(self, node: int, net: Net) -> Generator[int, Any, None]:
        yield from net.inputs
        few = [n for n in net.inputs if self._is_alone(n) and 0 < len(self._home[n]) <= MOST_LEVELS]
        free = {source: self._taken(source) for source in few}
        tied = [source for source in net.inputs if source not in free]
        given = self._together(tied)
        states = np.log2(len(given) or 1) + sum(np.log2(len(each[0])) for each in free.values())
        least = self._least if states > np.log2(_FEW_STATES) else 0.0
        most = _MOST_BOX_CELLS // max(len(net.inputs), 30)
        found = FlowBoxes(FlowNetwork(net), free, given, self._times).opened(
            node, self._ceiling, least, most
        )
        self.stray += found.stray
        self.crowded |= found.boxes >= most
        self._store(found.table, done_with=tied)

    def _is_alone(self, node: int) -> bool:
        return self._uses[node] == 1 and len(self._home[node].columns) == 1

    def _taken(self, node: int) -> Spread:
        table = self._home.pop(node)
        return table.columns[node], table.weights

    def _together(self, nodes: Iterable[Hashable]) -> Table:
        """Return a new table with these nodes, and all that they depend on."""
        found = Table({}, self._certain)
        for table in dict.fromkeys(self._home[node] for node in nodes):
            found = found.joined(table, self._times)
        return found

    def _store(self, table: Table, done_with: Iterable[Hashable] = ()) -> None:
        for node in done_with:
            self._uses[node] -= 1
            if not self._uses[node]:
                del table.columns[node], self._home[node]
        self.widest = max(self.widest, len(table))
        self._home |= dict.fromkeys(table.columns, table.merged())


def rounded(levels: Floats, step: float, ceiling: float, *, upwards: bool) -> Floats:
    """Return levels in coarser steps, and no higher than a ceiling that is in those steps."""
    whole = np.ceil(levels / step) if upwards else np.floor(levels / step)
    return np.where(levels < 0, DOWN, np.minimum(whole, ceiling))
