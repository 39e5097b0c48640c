"""Reduced ordered binary decision diagrams, built without recursion."""

from collections.abc import Sequence

import numpy as np

from markovrel.logic.layers import DOWN, UP, Layers, too_large


class OutOfWork(Exception):
    """The limit on work is reached. Finished results are kept, so a retry goes on from there."""


class Forest:
    """Nodes that share their descendants. A node's children have lower numbers than it has.

    Node ``n`` asks about the variable at ``level[n]``, and leads to ``low[n]`` on no and to
    ``high[n]`` on yes. Nodes 0 and 1 are the constants.
    """

    def __init__(self, levels: int, allowance: int) -> None:
        self.level = [levels, levels]
        self.low = [0, 1]
        self.high = [0, 1]
        self.allowance = allowance
        self._unique: dict[tuple[int, int, int], int] = {}
        self._results: tuple[dict[int, int], dict[int, int]] = ({}, {})
        self._opposite = {0: 1, 1: 0}

    @property
    def work(self) -> int:
        """The number of nodes and results held, which time and memory both follow."""
        return len(self.level) + len(self._results[0]) + len(self._results[1])

    def node(self, level: int, low: int, high: int) -> int:
        """Return the one node with this level and these children."""
        key = (level, low, high)
        found = self._unique.get(key)
        if found is None:
            found = self._unique[key] = len(self.level)
            self.level.append(level)
            self.low.append(low)
            self.high.append(high)
        return found

    def choose(self, condition: int, low: int, high: int) -> int:
        """Return "``high`` if ``condition`` else ``low``", where ``low`` implies ``high``."""
        if low == high:
            return low
        level = self.level[condition]
        plain = self.low[condition] == 0 and self.high[condition] == 1
        if plain and level < self.level[low] and level < self.level[high]:
            if self.work > self.allowance:
                raise OutOfWork
            return self.node(level, low, high)
        return self.combine(1, low, self.combine(0, condition, high))

    def negation(self, root: int) -> int:
        """Return the node that says no wherever ``root`` says yes."""
        opposite, stack = self._opposite, [root]
        while stack:
            node = stack[-1]
            if node in opposite:
                stack.pop()
            elif unknown := [n for n in (self.low[node], self.high[node]) if n not in opposite]:
                stack += unknown
            elif self.work > self.allowance:
                raise OutOfWork
            else:
                low, high = opposite[self.low[node]], opposite[self.high[node]]
                opposite[node] = self.node(self.level[node], low, high)
                opposite[opposite[node]] = node
        return opposite[root]

    def combine(self, ruling: int, first: int, second: int) -> int:
        """Return the "and" of two nodes if ``ruling`` is 0, their "or" if it is 1."""
        level, low, high, unique = self.level, self.low, self.high, self._unique
        results = self._results[ruling]
        left = self.allowance - self.work
        # Each entry is an open call: its key, its level, the operands of its second half, and
        # the result of its first half once that is known.
        stack: list[list[int]] = []
        f, g = first, second
        while True:
            if f > g:
                f, g = g, f
            if f < 2:
                result = f if f == ruling else g
            elif f == g:
                result = f
            else:
                key = f << 32 | g
                result = results.get(key, -1)
                if result < 0:
                    top, other = level[f], level[g]
                    if top == other:
                        stack.append([key, top, high[f], high[g], -1])
                        f, g = low[f], low[g]
                    elif top < other:
                        stack.append([key, top, high[f], g, -1])
                        f = low[f]
                    else:
                        stack.append([key, other, f, high[g], -1])
                        g = low[g]
                    continue
            while stack:
                call = stack[-1]
                key, top, f, g, earlier = call
                if earlier < 0:
                    call[4] = result
                    break
                stack.pop()
                if earlier != result:
                    count = len(level)
                    found = unique.setdefault((top, earlier, result), count)
                    if found == count:
                        level.append(top)
                        low.append(earlier)
                        high.append(result)
                        left -= 1
                    result = found
                results[key] = result
                left -= 1
                if left < 0:
                    raise OutOfWork
            else:
                return result

    def listed(
        self, roots: Sequence[int], variables: Sequence[int]
    ) -> tuple[list[tuple[int, int, int]], list[int]]:
        """Number the nodes below ``roots`` afresh, from 2.

        Returns ``(variable, low, high)`` for each of them, and the new numbers of the roots.
        """
        used = {0, 1, *roots}
        for node in range(max(used), 1, -1):
            if node in used:
                used.update((self.low[node], self.high[node]))
        number = {node: i for i, node in enumerate(sorted(used))}
        nodes = [
            (variables[self.level[node]], number[self.low[node]], number[self.high[node]])
            for node in list(number)[2:]
        ]
        return nodes, [number[root] for root in roots]

    def layers(self, root: int, variables: list[int], max_nodes: int) -> Layers:
        """Return the diagram below ``root``, with a node added wherever an edge skips a layer."""
        level = np.array(self.level)
        sides = np.array([self.low, self.high])
        nodes = np.unique([DOWN, UP, root])
        asked, children = [], []
        size = 0
        while len(nodes) > 2:
            size += len(nodes)
            if size > max_nodes:
                raise too_large(max_nodes)
            levels = level[nodes]
            top = levels.min()
            targets = np.where(levels == top, sides[:, nodes], nodes)
            nodes, places = np.unique(targets.ravel(), return_inverse=True)
            asked.append(variables[top])
            children.append(places.reshape(2, -1).astype(np.int32))
        return Layers(tuple(asked), tuple(children), min(root, 2))
