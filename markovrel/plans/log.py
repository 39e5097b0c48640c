"""A test log, whatever form it came in: periods of up time, each followed by an outage or not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import ModelError
from markovrel.plans import checks


class AccumulatedTime:
    """The time accumulated over many periods, which may overlap, against calendar time."""

    def __init__(self, starts: Floats, lengths: Floats) -> None:
        edges = np.concatenate([[0.0], starts, starts + lengths])
        order = np.argsort(edges, kind="stable")
        self._times = edges[order]
        self._running = np.repeat([0, 1, -1], [1, len(starts), len(starts)])[order].cumsum()
        self._totals = np.append(0.0, (self._running[:-1] * np.diff(self._times)).cumsum())

    def at(self, time: Any) -> Any:
        """Return the hours accumulated by ``time``."""
        return np.interp(time, self._times, self._totals)

    def reaching(self, total: float) -> float:
        """Return when ``total`` hours were first accumulated; the end, if they never were."""
        total = min(total, float(self._totals[-1]))
        before = int(np.searchsorted(self._totals, total)) - 1
        if before < 0:
            return 0.0
        return float(self._times[before] + (total - self._totals[before]) / self._running[before])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Log:
    """What a test has seen. Get one from `read_log`; times are hours from the start of the test.

    Attributes
    ----------
    start, up, down
        For each period of running: when it began, its length, and that of the outage after it.
    failed
        Whether that outage counts. If not, it adds to neither the up time nor the down time.
    unfinished
        Whether the outage was still going on when the log ended.
    where
        Names a period's place in the source.
    items
        How many were on test.
    has_down_times
        False if the log gives only the times of failures.
    origin
        The date of the start, if the log has dates.
    notes
        How the table was read.
    """

    start: Floats
    up: Floats
    down: Floats
    failed: Bools
    unfinished: Bools
    where: Callable[[int], str]
    items: int = 1
    has_down_times: bool = True
    origin: datetime | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<test log: {self.items} item{'s' * (self.items != 1)}, {len(self.failures)} counted "
            f"failures in {self.up.sum():g} h of up time>"
        )

    @cached_property
    def failures(self) -> Ints:
        """The periods that end in a counted failure, in order of time."""
        periods = np.flatnonzero(self.failed)
        return periods[np.argsort((self.start + self.up)[periods], kind="stable")]

    @cached_property
    def failed_at(self) -> Floats:
        """When each of ``failures`` came."""
        return (self.start + self.up)[self.failures]

    @cached_property
    def up_clock(self) -> AccumulatedTime:
        """The up time of all the items together."""
        return AccumulatedTime(self.start, self.up)

    @property
    def end(self) -> float:
        """The last time that the log covers."""
        return float((self.start + self.up + self.down).max(initial=0.0))


def starts_of(up: Floats, down: Floats, items: Ints) -> Floats:
    """Return when each period began, if every item starts at 0 and goes through its own in turn."""
    order = np.argsort(items, kind="stable")
    start = np.zeros(len(up))
    for periods in np.split(order, np.flatnonzero(np.diff(items[order])) + 1):
        if len(periods) > 1:
            # Up and down in turn, so that a period starts exactly where the one before ends.
            steps = np.column_stack([up[periods], down[periods]]).ravel()
            start[periods[1:]] = steps.cumsum()[1:-1:2]
    return start


def as_log(source: Any) -> Log:
    """Return whatever `Plan.decide` takes as a `Log`."""
    if isinstance(source, Log):
        return source
    if isinstance(source, str | PathLike):
        from markovrel.plans import read_log

        return read_log(source)
    named = isinstance(source, Mapping)
    lists = source if named and source else {"": [] if named else source}
    places = [f'log["{name}"]' if named else "log" for name in lists]
    parts = [_columns(rows, place) for rows, place in zip(lists.values(), places, strict=True)]
    up, down, failed = (np.concatenate(column) for column in zip(*parts, strict=True))
    sizes = [len(part[0]) for part in parts]
    items, firsts = np.repeat(np.arange(len(parts)), sizes), np.cumsum([0, *sizes])
    timed = not np.isnan(down).any()
    down = np.nan_to_num(down)
    return Log(
        start=starts_of(up, down, items),
        up=up,
        down=down,
        failed=failed,
        unfinished=np.zeros(len(up), dtype=bool),
        where=lambda at: f"{places[items[at]]}, entry {at - firsts[items[at]] + 1}",
        items=len(parts),
        has_down_times=timed,
    )


def _columns(rows: Any, place: str) -> tuple[Floats, Floats, Bools]:
    """Return one item's up times, down times (NaN if it gives none) and which outages count."""
    if isinstance(rows, str | bytes | set | Mapping) or not hasattr(rows, "__iter__"):
        raise ModelError(f"{place} must be a list of (up, down) durations, not {rows!r:.60}.")
    if isinstance(rows, np.ndarray) and rows.shape[1:] == (2,) and rows.dtype.kind in "fiu":
        up = checks.times(rows[:, 0], f"{place}, up times")
        return up, checks.times(rows[:, 1], f"{place}, down times"), np.ones(len(up), dtype=bool)
    entries = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    if not any(isinstance(entry, tuple | list) for entry in entries):
        up = checks.times(entries, place)
        return up, np.full(len(up), np.nan), np.ones(len(up), dtype=bool)
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, tuple | list) or len(entry) not in (2, 3):
            raise ModelError(f"{place}, entry {number}: write (up, down) or (up, down, counted).")
        if len(entry) == 3 and entry[2] not in (True, False):
            raise ModelError(f"{place}, entry {number}: counted must be True or False.")
        if entry[1] is None and number < len(entries):
            raise ModelError(
                f"{place}, entry {number}: only the last entry can be still running. Give its "
                "down time; for a stop that was no failure, write (up, down, False)."
            )
    up = checks.times([entry[0] for entry in entries], f"{place}, up times")
    downs = [0.0 if entry[1] is None else entry[1] for entry in entries]
    failed = [entry[1] is not None and (len(entry) == 2 or entry[2]) for entry in entries]
    return up, checks.times(downs, f"{place}, down times"), np.array(failed, dtype=bool)
