"""The maximum flow through one network in many cases at once, by Edmonds and Karp's method.

Library routines take one case at a time. Here each case is one bit of a long integer during the
search for a shortest augmenting path, and one column of an array while the flow is raised.
"""

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.logic.capacity.levels import DOWN
from markovrel.system import Net

# Stands for no limit. Twice this is still exact in a float.
_UNLIMITED = 2.0**52
_CELLS_AT_ONCE = 1 << 18
_SOURCE, _SINK = 0, 1


class FlowNetwork:
    """A network as pairs of opposite arcs. A vertex that can fail is itself such a pair.

    Of ``m`` pairs, arc ``a`` runs forwards and arc ``m + a`` back.
    """

    def __init__(self, net: Net) -> None:
        self.inputs = net.inputs
        row = {node: number for number, node in enumerate(self.inputs)}
        free = len(row)
        entry = [2 + 2 * vertex for vertex in range(len(net.vertices))]
        leave = [at + (node is not None) for at, node in zip(entry, net.vertices, strict=True)]
        # Tail, head, the row of its capacity, and whether it runs both ways.
        pairs = [(_SOURCE, entry[net.terminals[0]], free, False)]
        pairs += [(leave[terminal], _SINK, free, False) for terminal in net.terminals[1:]]
        pairs += [
            (entry[vertex], leave[vertex], row[node], False)
            for vertex, node in enumerate(net.vertices)
            if node is not None
        ]
        for a, b, node in net.links:
            limit = free if node is None else row[node]
            whole = entry[a] == leave[a] and entry[b] == leave[b]
            pairs.append((leave[a], entry[b], limit, whole and not net.directed))
            if not (whole or net.directed):
                pairs.append((leave[b], entry[a], limit, False))
        tails, heads, rows, both = zip(*pairs, strict=True)
        self._rows, self._both = np.array(rows), np.array(both)[:, None]
        self._tails, self._heads = [*tails, *heads], [*heads, *tails]
        self._leaving: list[list[int]] = [[] for _ in range(2 + 2 * len(net.vertices))]
        for arc, tail in enumerate(self._tails):
            self._leaving[tail].append(arc)

    def carried(self, levels: Floats, ceiling: float) -> tuple[Floats, Floats]:
        """Return the network's level in each case, given a row of levels for each input.

        Also return the levels that the inputs need for it, which are `DOWN` for those unused.
        """
        flow, needs = np.empty(levels.shape[1]), np.empty(levels.shape)
        size = max(_CELLS_AT_ONCE // len(self._rows), 1024)
        for start in range(0, len(flow), size):
            cases = slice(start, start + size)
            flow[cases], needs[:, cases] = self._flow(np.maximum(levels[:, cases], 0), ceiling)
        needs[needs == 0] = DOWN
        idle, flow = flow == 0, np.where(flow >= _UNLIMITED, np.inf, flow)
        flow[idle] = DOWN
        # A path may be up and yet carry nothing.
        if (idle := idle & (levels == 0).any(axis=0)).any():
            linked, used = self._flow((levels[:, idle] >= 0).astype(np.float64), 1.0)
            flow[idle], needs[:, idle] = linked - 1, used - 1
        return flow, needs

    def _flow(self, capacities: Floats, ceiling: float) -> tuple[Floats, Floats]:
        pairs, count = len(self._rows), capacities.shape[1]
        limits = np.vstack([capacities, np.full(count, np.inf)])
        given = np.minimum(limits, min(ceiling, _UNLIMITED))[self._rows]
        room = np.vstack([given, given * self._both])
        left, cases = np.empty((pairs, count)), np.arange(count)
        while len(cases):
            path = self._shortest_paths(room > 0)
            arc, case = np.divmod(np.flatnonzero(path), len(cases))
            gain, flat = np.full(len(cases), np.inf), room.reshape(-1)
            forwards, back = (a * len(cases) + case for a in (arc, (arc + pairs) % (2 * pairs)))
            np.minimum.at(gain, case, flat[forwards])
            flat[forwards] -= gain[case]
            flat[back] += gain[case]
            if 2 * np.count_nonzero(going := path[0]) <= len(cases):
                left[:, cases] = room[:pairs]
                room, cases = np.ascontiguousarray(room[:, going]), cases[going]
        through, used = np.abs(given - left), np.zeros(limits.shape)
        for row, flows in zip(self._rows.tolist(), through, strict=True):
            np.maximum(used[row], flows, out=used[row])
        return through[0], used[:-1]

    def _shortest_paths(self, is_open: Bools) -> Bools:
        """Return, by arc and case, whether the arc is on a shortest open path to the sink."""
        count = is_open.shape[1]
        packed = np.packbits(is_open, axis=1, bitorder="little")
        opens = [int.from_bytes(bits.tobytes(), "little") for bits in packed]
        unreached = [(1 << count) - 1] * len(self._leaving)
        front, unreached[_SOURCE] = {_SOURCE: unreached[_SOURCE]}, 0
        steps: list[tuple[int, int]] = []
        while front:
            earlier, front = front, {}
            for vertex, here in earlier.items():
                for arc in self._leaving[vertex] if (here := here & unreached[_SINK]) else ():
                    head = self._heads[arc]
                    if fresh := here & opens[arc] & unreached[head]:
                        unreached[head] ^= fresh
                        front[head] = front.get(head, 0) | fresh
                        steps.append((arc, fresh))
        on_path, used = {_SINK: (1 << count) - 1}, [0] * len(opens)
        for arc, fresh in reversed(steps):
            if taken := fresh & on_path.get(self._heads[arc], 0):
                used[arc] |= taken
                on_path[self._tails[arc]] = on_path.get(self._tails[arc], 0) | taken
        raw = b"".join(bits.to_bytes(packed.shape[1], "little") for bits in used)
        packed = np.frombuffer(raw, dtype=np.uint8).reshape(packed.shape)
        return np.unpackbits(packed, axis=1, count=count, bitorder="little").view(bool)
