"""Collects the rows of every table, and packs them into one block of memory."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from markovrel.simulator import records
from markovrel.simulator.records import Clock, Duration, Match, Run, Timeline, dtype_of
from markovrel.system.laws import Law

Record = TypeVar("Record")
_ALIGNMENT = 64
_FAMILIES = {
    "weibull": records.WEIBULL,
    "lognormal": records.LOGNORMAL,
    "gamma": records.GAMMA,
    "fixed": records.FIXED,
    "uniform": records.UNIFORM,
    "triangular": records.TRIANGULAR,
}


class Rows:
    """The tables of a run while they are being written."""

    def __init__(self) -> None:
        self.head = Run()
        self._tables: dict[type, list[Any]] = defaultdict(list)
        self._items: list[int] = []
        self._durations: dict[tuple[float, ...], int] = {}
        self._players: dict[int, list[Clock | Timeline]] = defaultdict(list)
        self.add(Timeline())
        self.add(records.Session())

    def of(self, kind: type[Record]) -> list[Record]:
        """Return a table."""
        return self._tables[kind]

    def add(self, record: object) -> int:
        """Add a row, and return its number."""
        table = self._tables[type(record)]
        table.append(record)
        return len(table) - 1

    def span(self, kind: type[Record], rows: Iterable[Record]) -> tuple[int, int]:
        """Add rows one after another, and return where they start and end."""
        rows, table = list(rows), self._tables[kind]
        table += rows
        return len(table) - len(rows), len(table)

    def listing(self, numbers: Iterable[int]) -> tuple[int, int]:
        """Add a list of numbers, and return where it starts and ends."""
        numbers = list(numbers)
        self._items += numbers
        return len(self._items) - len(numbers), len(self._items)

    def duration(self, time: Law | Duration | float) -> int:
        """Return the number of a law of time. A bare time is the mean of an exponential law."""
        if isinstance(time, Law):
            a, b, c, *_ = *time.parameters, 0.0, 0.0
            time = Duration(_FAMILIES[time.family], a, b, c, time.offset)
        elif not isinstance(time, Duration):
            time = Duration(records.EXPONENTIAL, time)
        key = time.family, time.a, time.b, time.c, time.offset
        if key not in self._durations:
            self._durations[key] = self.add(time)
        return self._durations[key]

    def clock(self, clock: Clock) -> int:
        """Add a clock. Of those on one timeline that run out together, the first added is first."""
        self._players[clock.timeline].append(clock)
        return self.add(clock)

    def timeline(self, parent: int = 0) -> int:
        """Add a timeline that runs on that of ``parent``."""
        line, outer = Timeline(parent), self.of(Timeline)[parent]
        number = self.add(line)
        line.path, line.path_end = self.listing([*self._items[outer.path : outer.path_end], number])
        self._players[parent].append(line)
        return number

    def pack(self) -> NDArray[np.uint8]:
        """Return the memory of the run. Its last table, the journal, is empty and may be grown."""
        matches = 0
        for number, line in enumerate(self.of(Timeline)):
            leaves = _leaves(len(self._players[number]))
            line.tree, matches = matches, matches + 2 * leaves
            for leaf, player in enumerate(self._players[number], leaves):
                player.leaf = leaf
        for queue in self.of(records.Queue):
            if queue.leaves:
                queue.tree, queue.leaves = matches, _leaves(queue.leaves)
                matches += 2 * queue.leaves
        self.head.agenda, self.head.agenda_leaves = matches, _leaves(len(self.of(records.Reaction)))
        arrays = {kind: _array(kind, self._tables[kind]) for kind in records.TABLES}
        arrays[Match] = _array(Match, [Match()]).repeat(matches + 2 * self.head.agenda_leaves)
        arrays[records.Item] = np.array(self._items, dtype=np.int32)

        directory = dtype_of(Run).itemsize
        sizes = [directory + 8 * len(arrays), *(array.nbytes for array in arrays.values())]
        offsets = np.cumsum([-(-size // _ALIGNMENT) * _ALIGNMENT for size in sizes], dtype=np.int64)
        self.head.size = int(offsets[len(records.CHANGING)])
        memory = np.zeros(offsets[-1], dtype=np.uint8)
        pieces = [np.array([astuple(self.head)], dtype_of(Run)), offsets[:-1], *arrays.values()]
        for offset, piece in zip([0, directory, *offsets[:-1]], pieces, strict=True):
            memory[offset : offset + piece.nbytes] = piece.view(np.uint8)
        return memory


def table_in(memory: NDArray[np.uint8], kind: type, rows: int = 1) -> NDArray[np.void]:
    """Return a view of the first ``rows`` of a table in a run's memory, or of its head."""
    offset = 0
    if kind is not Run:
        entry = dtype_of(Run).itemsize + 8 * records.TABLES.index(kind)
        offset = int(memory[entry : entry + 8].view(np.int64)[0])
    return memory[offset : offset + rows * dtype_of(kind).itemsize].view(dtype_of(kind))


def _leaves(players: int) -> int:
    return 1 << max(players - 1, 0).bit_length()


def _array(kind: type, rows: Sequence[Any]) -> NDArray[Any]:
    dtype = dtype_of(kind)
    return np.array(list(map(attrgetter(*dtype.names or ()), rows)), dtype)
