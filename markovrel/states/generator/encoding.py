"""What a state is: how many parts of each kind are in each of their states, and who waits in line.

A *slot* is one state of one kind, numbered ``layer * kinds + kind``. Layer 0 is the state that the
part starts in, and layer 1 its first down state. A key holds, for each kind, the number that are
down and the number in each further layer; the first two layers follow from those.

A first-come queue of several slots adds its load (all who stand in it) and its places: the slots
that wait, in order. Those being served need no order.
"""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Ints
from markovrel.states.generator.packing import Keys, Packing
from markovrel.states.lumping.interchangeable import Kinds
from markovrel.system import System
from markovrel.system.parts import Automaton


class QueueFullError(Exception):
    """A queue outgrew its cells; explore again with a deeper encoding."""


@dataclass(frozen=True, eq=False)
class Queue:
    """A first-come queue. A place in it holds 0 if empty, else 1 + an index into ``slots``."""

    servers: int
    slots: Ints
    load_cell: int
    places: Ints


class Encoding:
    """Reads and changes packed states, many at a time."""

    def __init__(self, system: System, kinds: Kinds, queue_depth: int) -> None:
        self.count_type: type[np.integer] = np.int8 if len(system.parts) < 128 else np.int32
        self.sizes = np.array([len(parts) for parts in kinds.members])
        self.automata = [system.parts[parts[0]].automaton for parts in kinds.members]
        self._down_at_start = [
            kind for kind, parts in enumerate(kinds.members) if system.parts[parts[0]].starts_down
        ]
        #: By kind and state.
        self.slots = [
            [layer * len(kinds) + kind for layer in _layers(automaton)]
            for kind, automaton in enumerate(self.automata)
        ]
        #: The cells of each kind.
        self.depth = max(1, max(map(max, self.slots)) // len(kinds))
        # By slot: the most parts that it can hold, whether they are down, and their level.
        room, self.is_down, self.level = np.zeros((3, (self.depth + 1) * len(kinds)), np.intp)
        for parts, automaton, slots in zip(kinds.members, self.automata, self.slots, strict=True):
            for state, slot in enumerate(slots):
                room[slot], self.level[slot] = (
                    len(parts),
                    state > 0 and not system.parts[parts[0]].is_latch,
                )
                self.is_down[slot] = automaton.shares[state] == 0
        largest = room[len(kinds) :].tolist()

        #: By the number of the rule that has it.
        self.queues: dict[int, Queue] = {}
        # By slot: its queue's place among those, or -1, and its code there.
        self.queue_of, self.code_of = np.full(len(room), -1), np.zeros(len(room), dtype=np.intp)
        for number, rule in enumerate(system.rules):
            servers, states = rule.queue(system.parts) or (0, [])
            slots = list(dict.fromkeys(self.slots[kinds.of[part]][state] for part, state in states))
            if len(slots) > 1 and len(rule.members) > servers:
                self.queue_of[slots], self.code_of[slots] = (
                    len(self.queues),
                    range(1, len(slots) + 1),
                )
                places = len(largest) + 1 + np.arange(min(queue_depth, len(rule.members) - servers))
                self.queues[number] = Queue(servers, np.array(slots), len(largest), places)
                largest += [len(rule.members), *[len(slots)] * len(places)]
        self.packing = Packing(largest)
        queues = [(q.load_cell, q.servers, len(q.places)) for q in self.queues.values()]
        self._load_cell, self._servers, self._places = np.array(queues, np.intp).reshape(-1, 3).T

    def start(self) -> Keys:
        """Return the state in which every part is new, unless it starts down."""
        keys = np.zeros((self.packing.words, 1), dtype=np.uint64)
        for kind in self._down_at_start:
            slots = self.slots[kind]
            self.move(keys, slots[0], slots[self.automata[kind].struck or 1], self.sizes[kind])
        return keys

    def failed(self, keys: Keys) -> Ints:
        """Return the number that are down, by kind and state."""
        return self.packing.unpack(keys, slice(len(self.sizes)), self.count_type)

    def cells(self, keys: Keys) -> Ints:
        """Return all the counts that the keys hold, by cell, kind and state."""
        counts = self.packing.unpack(keys, slice(self.depth * len(self.sizes)), self.count_type)
        return counts.reshape(self.depth, len(self.sizes), -1)

    def present(self, cells: Ints, kinds: Ints | slice = slice(None)) -> Ints:
        """Return the number in each slot, by layer, kind and state, from the kinds' `cells`."""
        present = np.empty((self.depth + 1, *cells.shape[1:]), cells.dtype)
        present[1:] = cells
        np.subtract(self.sizes[kinds, None].astype(cells.dtype), cells[0], out=present[0])
        if len(cells) > 1:
            is_down = self.is_down.reshape(-1, len(self.sizes))[2:, kinds, None] == 1
            present[0] -= cells[1:].sum(axis=0, dtype=cells.dtype, where=~is_down)
            present[1] -= cells[1:].sum(axis=0, dtype=cells.dtype, where=is_down)
        return present

    def count(self, keys: Keys, slot: int) -> Ints:
        """Return the number in one slot, by state."""
        layer, kind = divmod(slot, len(self.sizes))
        cells = self.packing.unpack(keys, kind + len(self.sizes) * np.arange(self.depth))
        return np.asarray(self.present(cells[:, None], slice(kind, kind + 1))[layer, 0])

    def waiting(self, keys: Keys, queue: Queue) -> Ints:
        """Return the codes in the queue by place and state, up to the last place in use."""
        longest = int(self.packing.read(keys, queue.load_cell).max(initial=0)) - queue.servers
        return self.packing.unpack(keys, queue.places[: max(longest, 0)])

    def move(
        self,
        keys: Keys,
        source: int | Ints,
        target: int | Ints,
        count: int | Ints = 1,
        *,
        served: bool = False,
    ) -> None:
        """Move ``count`` parts from one slot to another of the same kind in each state, in place.

        If ``served``, the parts were at a server of their queue, and the caller has let the next in
        line take it (`moved_up`) unless they stay in that queue. Otherwise the first in line from
        that slot leaves, or if none waits the one in service.
        """
        kinds = len(self.sizes)
        change = np.asarray((self.is_down[target] - self.is_down[source]) * count, np.intp)
        self.packing.add(keys, source % kinds, change)
        if self.depth > 1:
            for slot, sign in ((source, -1), (target, 1)):
                counted = np.where(slot >= 2 * kinds, sign * count, 0)
                self.packing.add(keys, np.maximum(slot - kinds, 0), counted)
        if self.queues:
            left, joined = self.queue_of[source], self.queue_of[target]
            if not served and np.any(left >= 0):
                self._leave(keys, source, target, count)
            self.join(keys, target, count * ((joined >= 0) & (joined != left)))

    def join(self, keys: Keys, slot: int | Ints, count: int | Ints) -> None:
        """Hand ``count`` parts to a free server of the slot's queue, or put them in line."""
        slots, counts = (np.broadcast_to(each, keys.shape[1:]) for each in (slot, count))
        for turn in range(counts.max(initial=0)):
            states = np.flatnonzero(counts > turn)
            whole = len(states) == len(counts)
            joining, codes = (keys, slots) if whole else (keys[:, states], slots[states])
            queue = self.queue_of[codes]
            load_cell = self._load_cell[queue]
            place = self.packing.read(joining, load_cell) - self._servers[queue]
            if (place >= self._places[queue]).any():
                raise QueueFullError
            self.packing.add(joining, load_cell)
            queued = self.code_of[codes] * (place >= 0)
            self.packing.add(joining, load_cell + 1 + np.maximum(place, 0), queued)
            if not whole:
                keys[:, states] = joining

    def _leave(self, keys: Keys, source: int | Ints, target: int | Ints, count: int | Ints) -> None:
        """Take parts out of their queues; one that stays in its queue keeps its place."""
        old, new, counts = (
            np.broadcast_to(each, keys.shape[1:]) for each in (source, target, count)
        )
        for number, queue in enumerate(self.queues.values()):
            states = np.flatnonzero((self.queue_of[old] == number) & (counts > 0))
            before = keys[:, states]
            waiting = self.waiting(before, queue)
            here = waiting == self.code_of[old[states]]
            behind = (np.cumsum(here, axis=0) > 0) | ~here.any(axis=0)
            recoded = np.where(here, self.code_of[new[states]], waiting)
            closed = np.where(behind, np.pad(waiting, ((0, 1), (0, 0)))[1:], waiting)
            stays, places = self.queue_of[new[states]] == number, queue.places[: len(waiting)]
            before -= self.packing.pack(waiting, places)
            before += self.packing.pack(np.where(stays, recoded, closed), places)
            self.packing.add(before, queue.load_cell, stays - 1)
            keys[:, states] = before

    def moved_up(self, keys: Keys, queue: Queue, waiting: Ints) -> Keys:
        """Return the states after a server of ``queue`` comes free and takes the next in line."""
        moved = keys.copy()
        self.packing.add(moved, queue.load_cell, -1)
        if len(waiting):
            moved -= self.packing.pack(waiting, queue.places[: len(waiting)])
            moved += self.packing.pack(waiting[1:], queue.places[: len(waiting) - 1])
        return moved


def _layers(automaton: Automaton) -> list[int]:
    first_down = automaton.shares.index(0) if 0 in automaton.shares else None
    further = iter(range(2, len(automaton.states) + 2))
    return [0, *(1 if s == first_down else next(further) for s in range(1, len(automaton.states)))]
