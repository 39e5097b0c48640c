"""Follows each item of a time-stamped test log from event to event."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import Caveat, ModelError, option
from markovrel.files.columns.headers import bare
from markovrel.files.names import name_keys
from markovrel.files.tables.reader import Table
from markovrel.plans.checks import LARGEST
from markovrel.plans.log import Log
from markovrel.units import parse_time

START, FAILURE, RESTORE, PAUSE, END, _PRESENT = range(6)
EVENTS = {
    bare(word): code
    for code, words in {
        START: "start, started, begin, test start, начало",
        FAILURE: "failure, fail, failed, fault, down, outage, отказ",
        RESTORE: "restore, restored, restoration, repaired, replaced, up, resume, resumed, "
        "восстановление",
        PAUSE: "pause, paused, пауза",
        END: "end, ended, test end, withdrawn, конец",
    }.items()
    for word in words.split(", ")
}
_ZONE = re.compile(r"\d:\d\d.*?(?:z|utc|gmt|[ce]es?t|msk|[-+]\d\d?:?\d*)$", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)

#: The row, the column that holds its time, the time, what happened, and its mark as counted.
Event = tuple[int, str, float, int, float]


@dataclass(slots=True)
class _Item:
    since: float  # the start of the present period of up time
    latest: float
    row: int = -1  # of the latest event
    down_from: float | None = None
    failure: bool = False
    mark: float = math.nan
    ended: bool = False


class Timeline:
    """Turns the time stamps in the columns ``stamps`` into periods of up and down time."""

    def __init__(
        self, table: Table, stamps: tuple[str, ...], marks: Floats, start: Any, until: Any
    ) -> None:
        self._table, self._marks, self._stamps = table, marks.tolist(), stamps
        filled = [name for name in stamps if not np.isnan(table.numbers(name)).all()]
        if len({name in table.dated for name in filled}) > 1:
            raise ModelError(
                f"{table.source}: one column has dates, the other hours. Use one kind."
            )
        given = next((time for time in (start, until) if time is not None), None)
        self._dated = filled[0] in table.dated if filled else _as_date(given) is not None
        zoned = [_has_zone(table.texts(name)) for name in filled]
        if self._dated and len(set(zoned)) > 1:
            raise ModelError(f"{table.source}: give a time zone in both columns, or in neither.")
        self._zoned = self._dated and any(zoned) if filled else None
        self._start, self._until = self._option(start, "start"), self._option(until, "until")
        # Equal times reached by different sums may differ in their last digits.
        self._slack = 1e-9 if self._dated or stamps == ("failed",) else 0.0
        self._items: dict[str, _Item] = {}
        self._presumed: list[str] = []  # the items that have no start of their own
        self._has_idle_item = False  # one that is listed although it never failed
        self._periods: list[tuple[float, float, float, bool, float, bool, int]] = []

    def span(self) -> tuple[float, float | None, datetime | None]:
        """Return the start and the end that were given, and the start as a date if it is one."""
        if self._start is None and self._dated:
            raise ModelError(
                f"{self._table.source}: the log does not say when the test began. "
                f"Give {option('start')}."
            )
        return self._start or 0.0, self._until, self._date(self._start or 0.0)

    def _date(self, time: float) -> datetime | None:
        if not self._dated:
            return None
        date = _EPOCH + timedelta(milliseconds=round(time * 3.6e6))
        return date.replace(tzinfo=UTC) if self._zoned else date

    def of_events(self) -> Log:
        """Return the log of a table with one event in each row."""
        table = self._table
        times, words = table.numbers("time").tolist(), table.texts("event")
        codes = {word: EVENTS.get(bare(word)) for word in set(words)}

        def events() -> Iterator[Event]:
            for row, (time, word) in enumerate(zip(times, words, strict=True)):
                if (code := codes[word]) is None:
                    cure = "Write start, failure, restore, pause, resume or end."
                    raise table.error(row, "event", f'"{word:.40}" is not an event. {cure}')
                yield row, "time", time, code, self._marks[row]

        return self._follow(events())

    def of_outages(self) -> Log:
        """Return the log of a table with one outage in each row."""
        table, failed = self._table, self._table.numbers("failed")
        column = "restored" if "restored" in self._stamps else "down"
        restored = table.numbers(column) + (failed if column == "down" else 0)
        if column == "restored" and share_a_date(table):
            restored = restored + 24 * (restored < failed)
        names, ends = table.texts("item"), table.numbers(column).tolist()

        def events() -> Iterator[Event]:
            for row, (down, up) in enumerate(zip(failed.tolist(), restored.tolist(), strict=True)):
                if math.isnan(down) and math.isnan(ends[row]) and names[row]:
                    self._has_idle_item = True
                    yield row, "failed", 0.0, _PRESENT, math.nan  # an item that never failed
                    continue
                yield row, "failed", down, FAILURE, self._marks[row]
                if not math.isnan(up):
                    yield row, column, up, RESTORE, math.nan

        return self._follow(events())

    def _follow(self, events: Iterable[Event]) -> Log:
        table, names = self._table, name_keys(self._table.texts("item"))
        several, last, ended = any(names), -math.inf, None
        for event in events:
            row, column, time, code, _ = event
            if code != _PRESENT:
                if math.isnan(time):
                    raise table.error(row, column, "no time. Fill it in, or delete the row.")
                if abs(time) > LARGEST:
                    raise table.error(row, column, "the time is out of range.")
                if self._until is not None and time > self._until + self._slack:
                    raise table.error(row, column, "this is after the end of the log. Mend either.")
                last = max(last, time)
            if names[row] or not several:
                self._step(names[row], event)
            elif code == START and self._start in (None, time) and not self._items:
                self._start = time
            elif code == END and ended is None and time >= last:
                self._until = ended = time
            else:
                raise table.error(
                    row,
                    "item",
                    "no item. Only one start before all events, and one end after them, can be "
                    "for all the items.",
                )
        if not self._items and (self._start is not None or not self._dated):
            self._items[""] = _Item(self._start or 0.0, self._start or 0.0)
        notes = []
        if self._until is None and not all(item.ended for item in self._items.values()):
            notes.append(
                f"The log is taken to end at its last time stamp; {option('until')} extends it."
            )
        if self._presumed:  # A misspelt item would add a whole test's worth of up time.
            listed = ", ".join(f'"{name:.40}"' for name in self._presumed[:12])
            more = f" and {len(self._presumed) - 12:,} more" if len(self._presumed) > 12 else ""
            notes.append(f"Taken as on test from the start: {listed}{more}.")
        if self._may_name_parts():
            heading, choices = table.headers["item"], table.choices
            advice = choices.advice(
                f"{choices.to_ignore(heading)} if they are parts of one system, or "
                f"{choices.to_read({'item': heading})} if each is what the plan is for"
            )
            notes.append(
                Caveat(
                    f'{table.source}: the {len(self._items):,} names under "{heading}" are taken '
                    "as separate items on test, whose times add up. If they only say which part "
                    f"failed, the verdict is wrong. {advice}"
                )
            )
        for item in self._items.values():
            if not item.ended:
                end = last if self._until is None else self._until
                self._close(item, max(end, item.latest), unfinished=True)
        return self._log(tuple(notes))

    def _may_name_parts(self) -> bool:
        """Whether the items are known from their outages alone, as in one system's fault log."""
        if not 1 < len(self._presumed) == len(self._items) or self._has_idle_item:
            return False
        heading = self._table.heading("item")
        return not heading.chosen and heading.text != "item"  # the key itself is meant as such

    def _step(self, name: str, event: Event) -> None:
        row, column, time, code, mark = event
        table, item = self._table, self._items.get(name)
        if item is None:
            since = time if code == START else self._start
            if since is None and self._dated:
                raise table.error(
                    row,
                    column,
                    "the log does not say when this item went on test. "
                    f"Give {option('start')}, or in a "
                    'log of events put a "start" row first.',
                )
            begun = self._start if self._start is not None else since or 0.0
            item = self._items[name] = _Item(since or 0.0, begun)
            if name and code != START:
                self._presumed.append(table.texts("item")[row])
        elif code == START:
            raise self._clash(event, item, 'is already on test. After a pause, write "resume"')
        if code == _PRESENT:
            return
        if time < item.latest - self._slack:
            if item.row < 0:
                raise table.error(row, column, "this is before the start of the test. Mend either.")
            if item.row == row:
                raise table.error(row, column, "the outage ends before it begins. Mend the times.")
            raise self._clash(event, item, "has a later time, so they overlap or are out of order")
        time = max(time, item.latest)
        if item.ended:
            raise self._clash(event, item, "has already left the test")
        if code in (FAILURE, PAUSE):
            if item.down_from is not None:
                raise self._clash(event, item, "is still down, so the outages overlap. Restore it")
            item.down_from, item.failure, item.mark = time, code == FAILURE, mark
        elif code == RESTORE:
            if item.down_from is None:
                raise table.error(row, column, "the item is not down. Add its failure above.")
            if mark + item.mark == 1:
                raise self._clash(event, item, "has the opposite mark as counted")
            item.mark = item.mark if math.isnan(mark) else mark
            self._close(item, time, unfinished=False)
        elif code == END:
            self._close(item, time, unfinished=True)
            item.ended = True
        item.latest, item.row = time, row

    def _clash(self, event: Event, item: _Item, what: str) -> ModelError:
        other = self._table.where(item.row).removeprefix(f"{self._table.source}, ")
        return self._table.error(event[0], event[1], f"in {other} this item {what}.")

    def _close(self, item: _Item, time: float, *, unfinished: bool) -> None:
        down = item.down_from is not None
        stop = time if item.down_from is None else item.down_from
        failure = down and item.failure
        self._periods.append((item.since, stop, time, failure, item.mark, unfinished, item.row))
        item.since, item.down_from = time, None

    def _log(self, notes: tuple[str, ...]) -> Log:
        table = self._table
        if not self._periods:
            raise ModelError(
                f"{table.source}: the log does not say when the test began. Give {option('start')}."
            )
        columns = np.array(self._periods, dtype=float).T
        zero, failure, rows = float(columns[0].min()), columns[3] > 0, columns[6].astype(int)
        since, stop, back = columns[:3] - zero
        if self._dated:
            # Hours since 1970 carry rounding errors that would blur a tie with a limit.
            since, stop, back = (np.round(times * 3.6e8) / 3.6e8 for times in (since, stop, back))
        check_marks(table, columns[4][failure], rows[failure])
        return Log(
            start=since,
            up=stop - since,
            down=back - stop,
            failed=failure & (columns[4] != 0),
            unfinished=failure & (columns[5] > 0),
            where=lambda period: table.where(rows[period]),
            items=len(self._items),
            origin=self._date(zero),
            notes=notes,
        )

    def _option(self, value: Any, name: str) -> float | None:
        if value is None:
            return None
        if not self._dated:
            return parse_time(value, what=f"--{name}, for a log in hours")
        date = _as_date(value)
        if date is None:
            raise ModelError(f'--{name}: the log has dates, so write one like "2025-03-04 14:30".')
        if self._zoned is None:
            self._zoned = date.tzinfo is not None
        if self._zoned != (date.tzinfo is not None):
            raise ModelError(
                f"--{name} must give a time zone, such as +01:00, just if the log does."
            )
        naive = date.astimezone(UTC).replace(tzinfo=None) if self._zoned else date
        days, rest = divmod(naive - _EPOCH, timedelta(days=1))
        return 24.0 * days + rest / timedelta(hours=1)


def share_a_date(table: Table) -> bool:
    """Tell whether one column gives the date of both the failure and the restoration."""
    first, second = (table.heading(name).partner for name in ("failed", "restored"))
    return first is not None and first == second


def check_marks(table: Table, marks: Floats, rows: Ints) -> None:
    """Refuse blanks where outages are only ever marked as counted: blank may then mean no."""
    if "counted" in table and (marks == 1).any() and not (marks == 0).any():
        for row in rows[np.isnan(marks)][:1]:
            message = "other outages say yes, so a blank could mean no. Write yes or no."
            raise table.error(row, "counted", message)


def _has_zone(cells: list[str]) -> bool:
    return bool(_ZONE.search(next((cell for cell in cells if len(cell) > 4), "")))


def _as_date(value: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(str(value).strip()) if "-" in str(value) else None
    except ValueError:
        return None
