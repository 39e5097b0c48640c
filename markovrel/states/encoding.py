"""What a state is: how many parts of each kind have failed, and who waits for a crew.

A state holds, for each kind, the number failed and, with proof tests, how many of those are
still hidden or missed. A first-come pool of several kinds adds its load (the parts known to have
failed) and its queue: the kinds that wait, in order. The parts in repair need no order.
"""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Ints
from markovrel.model.system import System
from markovrel.states.dependence import DETECTED, HIDDEN, MISSED, MODES
from markovrel.states.kinds import Kinds
from markovrel.states.packing import Keys, Packing


class QueueFullError(Exception):
    """A queue outgrew its cells; explore again with a deeper encoding."""


@dataclass(frozen=True)
class Queue:
    """A first-come pool. A place in it holds 0 if empty, else 1 + an index into ``kinds``."""

    crews: int
    kinds: Ints
    load_cell: int
    places: Ints


class Encoding:
    """Reads and changes packed states, many at a time."""

    def __init__(self, system: System, kinds: Kinds, queue_depth: int) -> None:
        self.sizes = np.array([len(parts) for parts in kinds.members])
        self.count_type: type[np.integer] = np.int8 if len(system.parts) < 128 else np.int32
        self.modes = len(MODES) if system.has_proof_tests else 1
        # Cell ``mode * len(kinds) + kind``; the first mode's cell counts failures of all modes.
        largest = self.sizes.tolist() * self.modes
        self.queues: list[Queue] = []
        for pool in system.pools:
            served = kinds.among(pool.members)
            if pool.discipline == "fifo" and len(served) > 1:
                depth = min(queue_depth, len(pool.members) - pool.crews)
                places = len(largest) + 1 + np.arange(depth)
                self.queues.append(Queue(pool.crews, np.array(served), len(largest), places))
                largest += [len(pool.members), *[len(served)] * depth]
        self.packing = Packing(largest)

        # By kind: its queue, or -1, and its code there.
        self.queue_of = np.full(len(kinds), -1)
        self.code_of = np.zeros(len(kinds), dtype=np.intp)
        for number, queue in enumerate(self.queues):
            self.queue_of[queue.kinds] = number
            self.code_of[queue.kinds] = 1 + np.arange(len(queue.kinds))
        self._load_cell = np.array([queue.load_cell for queue in self.queues], dtype=np.intp)
        self._crews = np.array([queue.crews for queue in self.queues], dtype=np.intp)
        self._depth = np.array([len(queue.places) for queue in self.queues], dtype=np.intp)

    def start(self) -> Keys:
        """Return the state in which everything works."""
        return np.zeros((self.packing.words, 1), dtype=np.uint64)

    def failed(self, keys: Keys, mode: int = DETECTED) -> Ints:
        """Return the number failed by kind and state: in all, or in a hidden mode."""
        kinds = len(self.sizes)
        return self.packing.unpack(keys, slice(mode * kinds, (mode + 1) * kinds), self.count_type)

    def known(self, keys: Keys, failed: Ints) -> Ints:
        """Return how many of the ``failed`` are known to have failed."""
        if self.modes == 1:
            return failed
        return failed - self.failed(keys, HIDDEN) - self.failed(keys, MISSED)

    def waiting(self, keys: Keys, queue: Queue) -> Ints:
        """Return the codes in the queue by place and state, up to the last place in use."""
        longest = int(self.packing.read(keys, queue.load_cell).max(initial=0)) - queue.crews
        return self.packing.unpack(keys, queue.places[: max(longest, 0)])

    def fail(self, keys: Keys, kind: int | Ints, mode: int, count: int | Ints = 1) -> None:
        """Let ``count`` more parts of ``kind`` fail in each state, in place."""
        self.packing.add(keys, kind, count)
        if mode == DETECTED:
            self._report(keys, kind, count)
        else:
            self.packing.add(keys, mode * len(self.sizes) + kind, count)

    def find(self, keys: Keys, kind: int, mode: int) -> None:
        """Bring the failures of ``kind`` in a hidden ``mode`` to light, in place."""
        cell = mode * len(self.sizes) + kind
        count = self.packing.read(keys, cell)
        self.packing.add(keys, cell, -count)
        self._report(keys, kind, count)

    def _report(self, keys: Keys, kind: int | Ints, count: int | Ints) -> None:
        """Hand failed parts to a free crew of their first-come pool, or queue them."""
        if not self.queues:
            return
        kinds = np.broadcast_to(kind, keys.shape[1:])
        counts = np.where(self.queue_of[kinds] >= 0, count, 0)
        for turn in range(counts.max(initial=0)):
            states = np.flatnonzero(counts > turn)
            whole = len(states) == len(counts)
            joining, codes = (keys, kinds) if whole else (keys[:, states], kinds[states])
            queue = self.queue_of[codes]
            load_cell = self._load_cell[queue]
            place = self.packing.read(joining, load_cell) - self._crews[queue]
            if (place >= self._depth[queue]).any():
                raise QueueFullError
            self.packing.add(joining, load_cell)
            queued = self.code_of[codes] * (place >= 0)
            self.packing.add(joining, load_cell + 1 + np.maximum(place, 0), queued)
            if not whole:
                keys[:, states] = joining

    def moved_up(self, keys: Keys, queue: Queue, waiting: Ints) -> Keys:
        """Return the states after a crew of ``queue`` comes free and takes the next in line."""
        moved = keys.copy()
        self.packing.add(moved, queue.load_cell, -1)
        if len(waiting):
            moved -= self.packing.pack(waiting, queue.places[: len(waiting)])
            moved += self.packing.pack(waiting[1:], queue.places[: len(waiting) - 1])
        return moved
