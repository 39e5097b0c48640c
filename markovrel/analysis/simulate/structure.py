"""Follows whether the system is up, in many runs at once, as their parts fail and return.

Only the blocks above a changed part are looked at, so a step costs little in a large diagram.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from markovrel.analysis.connectivity import group_labels, reached_from
from markovrel.arrays import Bools, Ints
from markovrel.system import Gate, Net, Structure


class Lists:
    """Lists of integers, of any lengths, that can be looked up many at a time."""

    def __init__(self, lists: Sequence[Sequence[int]]) -> None:
        self._lengths = np.array([len(items) for items in lists], dtype=np.intp)
        self._ends = np.cumsum(self._lengths)
        self._items = np.fromiter(chain.from_iterable(lists), dtype=np.intp)

    def expand(self, chosen: Ints) -> tuple[Ints, Ints]:
        """Return, for each item of the ``chosen`` lists, its place in ``chosen`` and the item."""
        lengths = self._lengths[chosen]
        owners = np.repeat(np.arange(len(chosen)), lengths)
        shifts = self._ends[chosen] - np.cumsum(lengths)
        return owners, self._items[np.arange(len(owners)) + shifts[owners]]


class StructureRuns:
    """The state of every node of a structure, in each of ``runs`` runs."""

    def __init__(self, structure: Structure, runs: int) -> None:
        self._nodes, self._top = structure.leaves + len(structure.blocks), structure.top
        self._nets: dict[int, _Network] = {}
        self._tolerated = np.zeros(self._nodes, dtype=np.int32)
        users: list[list[int]] = [[] for _ in range(self._nodes)]
        for node, block in enumerate(structure.blocks, structure.leaves):
            for source in block.inputs:
                users[source].append(node)
            if isinstance(block, Gate):
                self._tolerated[node] = len(block.inputs) - block.k
            else:
                self._nets[node] = _Network(block)
        self._users = Lists(users)
        self._is_net = np.isin(np.arange(self._nodes), list(self._nets))

        # A network may be apart from the start. One run finds out, and the others copy it.
        self._down = np.zeros((1, self._nodes), dtype=bool)
        self._inputs_down = np.zeros((1, self._nodes), dtype=np.int32)
        first = np.zeros(1, dtype=np.intp)
        for node, net in self._nets.items():
            if not self._down[0, node] and net.is_down(self._down, first)[0]:
                self.change(first, np.array([node]), down=True)
        self._down = np.repeat(self._down, runs, axis=0)
        self._inputs_down = np.repeat(self._inputs_down, runs, axis=0)

    def is_down(self, runs: Ints) -> Bools:
        """Return whether the system is down in each of ``runs``."""
        return self._down[:, self._top][runs]

    def change(self, runs: Ints, nodes: Ints, *, down: bool) -> None:
        """Take ``nodes[i]`` down or up in ``runs[i]``; each must be in the other state now."""
        inputs_down = self._inputs_down.reshape(-1)
        while runs.size:
            self._down[runs, nodes] = down
            owners, users = self._users.expand(nodes)
            cells, changes = np.unique(runs[owners] * self._nodes + users, return_counts=True)
            inputs_down[cells] += changes if down else -changes
            # The structure is monotone, so blocks can only follow their inputs.
            cells = cells[self._down.reshape(-1)[cells] != down]
            runs, nodes = np.divmod(cells, self._nodes)
            now_down = inputs_down[cells] > self._tolerated[nodes]
            for node in np.unique(nodes[self._is_net[nodes]]).tolist() if self._nets else ():
                here = nodes == node
                now_down[here] = self._nets[node].is_down(self._down, runs[here])
            runs, nodes = runs[now_down == down], nodes[now_down == down]


class _Network:
    def __init__(self, net: Net) -> None:
        self._net, self._inputs = net, np.array(net.inputs, dtype=np.intp)
        # The column after the inputs stands for all that never fails.
        column = {node: place for place, node in enumerate((*net.inputs, None))}
        self._vertex_columns = np.array([column[node] for node in net.vertices], dtype=np.intp)
        self._link_columns = np.array([column[node] for *_, node in net.links], dtype=np.intp)
        self._ends = np.array([link[:2] for link in net.links], dtype=np.intp).reshape(-1, 2)

    def is_down(self, down: Bools, runs: Ints) -> Bools:
        up = np.ones((len(runs), len(self._inputs) + 1), dtype=bool)
        up[:, :-1] = ~down[np.ix_(runs, self._inputs)]
        # Runs of a reliable network are mostly in the same few states.
        packed = np.packbits(up, axis=1)
        _, distinct, copies = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        return ~self._connected(up[distinct])[copies]

    def _connected(self, up: Bools) -> Bools:
        vertices, terminals = len(self._net.vertices), list(self._net.terminals)
        alive = up[:, self._vertex_columns]
        present = up[:, self._link_columns] & alive[:, self._ends].all(axis=2)
        if self._net.directed:
            joined = reached_from(terminals[0], vertices, self._ends, present)[:, terminals]
        else:
            groups = group_labels(vertices, self._ends, present)[:, terminals]
            joined = groups == groups[:, :1]
        return np.asarray((joined & alive[:, terminals]).all(axis=1))
