"""The states of frontier-based search in a network. Each column of a table is one state."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Bools, Ints
from markovrel.errors import LimitError, TooLargeError
from markovrel.system import Net


class SweepStep(NamedTuple):
    """A link that fails with ``node``; or the vertex ``tail``, if ``head`` is the same."""

    tail: int
    head: int
    node: int | None


class StepOutcome(NamedTuple):
    """The states after a step, and those among them that settle the network."""

    table: Ints
    up: Bools
    down: Bools


def _too_wide() -> LimitError:
    return TooLargeError(
        "This network is too densely linked for an exact answer. Leave out links that matter "
        "little."
    )


class Partitions:
    """Undirected: which frontier vertices are joined, and which parts hold a terminal.

    Rows are frontier vertices, those that stay longest first. An entry is 0 for a failed vertex,
    or else twice the number (from 1) of its part's first row, plus 1 if the part holds a terminal.
    A part's first row thus leaves last, and no departure renames a part.
    """

    def __init__(self, net: Net, steps: Sequence[SweepStep]) -> None:
        self.start: Ints = np.zeros((0, 1), np.uint8)
        self._last = {vertex: time for time, step in enumerate(steps) for vertex in step[:2]}
        self._to_come = set(net.terminals)
        self._rows: list[int] = []

    def advance(self, table: Ints, works: Bools, step: SweepStep, time: int) -> StepOutcome:
        """Take the step in every state; ``works`` says in which its element works.

        The ``table`` may be overwritten.
        """
        up, down = np.zeros((2, table.shape[1]), np.bool_)
        if step.tail == step.head:
            table = self._enter(table, works, step.tail)
        else:
            # Nothing changes before the first state in which the link works.
            start = int(works.argmax())
            live = table[:, start:]
            a, b = (live[self._rows.index(vertex)] for vertex in step[:2])
            first, second = np.minimum(a, b), np.maximum(a, b)
            joins = (works[start:] & (first > 0)).view(np.uint8)
            joined = first | (second & 1)
            # Products with 0 or 1 are several times faster than masked assignment.
            moved = ((live == first) | (live == second)).view(np.uint8) * joins
            live += moved * (joined - live)
            if not self._to_come:
                apart = ((live & 1) > moved).any(axis=0)
                up[start:] = (joins & joined).view(np.bool_) & ~apart
        while self._rows and self._last[self._rows[-1]] == time:
            down |= table[-1] == 2 * len(self._rows) + 1
            table = table[:-1]
            self._rows.pop()
        return StepOutcome(table, up, down & ~up)

    def _enter(self, table: Ints, works: Bools, vertex: int) -> Ints:
        if len(self._rows) > 120:
            raise _too_wide()
        row = sum(self._last[other] >= self._last[vertex] for other in self._rows)
        self._rows.insert(row, vertex)
        code = 2 * (row + 1)
        table = table + (table >= code).view(np.uint8) * np.uint8(2)
        own = works.view(np.uint8) * np.uint8(code + (vertex in self._to_come))
        self._to_come.discard(vertex)
        return np.concatenate([table[:row], own[None], table[row:]])


class Reaches:
    """Directed: from where each vertex of interest can be reached.

    An entry is 1 if the source reaches the vertex, and otherwise has a bit for each vertex that
    does and still has links to come into it. The first rows are the vertices with links still to
    leave them; the rest are terminals that wait to be reached, sorted and nameless.
    """

    def __init__(self, net: Net, steps: Sequence[SweepStep]) -> None:
        self.start: Ints = np.zeros((0, 1), np.uint64)
        self._source = net.terminals[0]
        self._to_come = set(net.terminals)
        self._leaving = Counter(step.tail for step in steps if step.tail != step.head)
        self._arriving = Counter(step.head for step in steps if step.tail != step.head)
        self._rows: list[int] = []
        self._bits: dict[int, int] = {}

    def advance(self, table: Ints, works: Bools, step: SweepStep, time: int) -> StepOutcome:
        """Take the step in every state; ``works`` says in which its element works."""
        tail, head, _ = step
        if tail == head:
            table = self._enter(table, works, tail)
        else:
            gained = table[self._rows.index(tail)] * works
            table = table | gained * (table & self._bits[head] > 0)
            table = np.where(table & 1, np.uint64(1), table)
            self._leaving[tail] -= 1
            self._arriving[head] -= 1
        if not self._arriving[head]:
            table = table & ~np.uint64(self._bits.pop(head))
        if not self._leaving[tail]:
            table = np.delete(table, self._rows.index(tail), axis=0)
            self._rows.remove(tail)
        senders, waiting = table[: len(self._rows)], table[len(self._rows) :]
        down = (waiting == 0).any(axis=0)
        up = (waiting == 1).all(axis=0) & (not self._to_come)
        if self._source not in self._to_come:
            down |= ~(senders == 1).any(axis=0) & ~up
        return StepOutcome(np.concatenate([senders, _essential(waiting, down)]), up, down)

    def _enter(self, table: Ints, works: Bools, vertex: int) -> Ints:
        free = {1 << bit for bit in range(1, 64)}.difference(self._bits.values())
        if not free:
            raise _too_wide()
        self._bits[vertex] = min(free)
        own = works[None] * np.uint64(1 if vertex == self._source else self._bits[vertex])
        self._rows.insert(0, vertex)
        parts = [own, table, own] if vertex in self._to_come else [own, table]
        self._to_come.discard(vertex)
        return np.concatenate(parts)


def _essential(waiting: Ints, down: Bools) -> Ints:
    """Drop each waiting terminal that is reached whenever another one is."""
    waiting = np.sort(waiting, axis=0)
    waiting[:, down] = 1
    for row in range(1, len(waiting)):
        implied = (waiting[:row] & ~waiting[row] == 0).any(axis=0)
        waiting[row, implied] = 1
    waiting.sort(axis=0)
    return waiting[np.any(waiting != 1, axis=1)]
