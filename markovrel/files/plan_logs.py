"""Test logs in CSV and XLSX: durations, time-stamped events, or a row for each outage."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.errors import ModelError
from markovrel.files.headers import bare
from markovrel.files.names import name_keys
from markovrel.files.plan_events import END, EVENTS, FAILURE, Timeline, check_marks
from markovrel.files.tables import Column, Table, TableOptions, read_table
from markovrel.files.text import PathLike
from markovrel.plans.checks import LARGEST
from markovrel.plans.log import Log, starts_of

_SYNONYMS = {
    (
        "item",
        "text",
    ): "unit, serial, serial number, s/n, asset, device, equipment, machine, system, "
    "item id, item no, unit id, unit no, изделие, образец",
    ("up", "time"): "up time, up hours, up duration, operating time, operating hours, run time, "
    "running time, time between failures, tbf, time to failure, ttf, наработка",
    ("down", "time"): "down time, down hours, down duration, repair time, repair hours, "
    "time to repair, ttr, outage duration, время восстановления, простой",
    ("time", "moment"): "timestamp, date, date time, date and time, when, hours, elapsed, "
    "elapsed time, время, дата",
    ("event", "text"): "event type, status, state, событие",
    ("failed", "moment"): "failed at, failure, failure time, failure date, down at, outage start, "
    "отказ",
    ("restored", "moment"): "restored at, restoration, restoration time, repaired, repaired at, "
    "up at, outage end, восстановление",
    ("counted", "flag"): "counts, relevant, chargeable, учитывается",
    ("excluded", "flag"): "exclude, not counted, uncounted, ignore, ignored",
}
_COLUMNS = [
    Column(name, kind, tuple(words.split(", ")), required=False)  # type: ignore[arg-type]
    for (name, kind), words in _SYNONYMS.items()
]
_LAYOUTS = [("up",), ("time", "event"), ("failed", "restored"), ("failed", "down")]
_OPEN = -1
_STATUSES = {
    **{word: code for word, code in EVENTS.items() if code in (FAILURE, END)},
    **dict.fromkeys(("running", "censored", "survived"), END),
    **dict.fromkeys(("open", "underrepair"), _OPEN),
    **dict.fromkeys(("", "repaired", "restored"), FAILURE),
}


def read_log(
    path: PathLike,
    *,
    start: float | str | datetime | None = None,
    until: float | str | datetime | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | int | None = None,
) -> Log:
    """Read a test log for `Plan.decide`.

    The header names ``up`` and ``down`` durations, or ``time`` and ``event``, or ``failed`` and
    ``restored``. Any of these may have ``item`` and ``counted`` too.

    Parameters
    ----------
    start, until
        For a time-stamped log: when the test began, and up to when the log is complete. By default
        they are its ``start`` row (or 0 h) and its last time stamp.
    encoding, decimal, dates, sheet
        Settle what the file leaves open: ``"cp1251"``, ``"comma"``, ``"dmy"``, a sheet's name.
    """
    options = TableOptions(encoding=encoding, decimal=decimal, dates=dates, sheet=sheet)
    table = read_table(path, _COLUMNS, options, any_of=_LAYOUTS, allow_empty=True)
    marks = _marks(table)
    if "up" in table:
        if start is not None or until is not None:
            raise ModelError(f"{table.source}: a log of durations takes no --start or --until.")
        log, used = _from_durations(table, marks), {"up", "down", "event"}
    elif "time" in table and "event" in table:
        log, used = Timeline(table, ("time",), marks, start, until).of_events(), {"time", "event"}
    else:
        stamps = ("failed", "restored") if "restored" in table else ("failed",)
        log = Timeline(table, stamps, marks, start, until).of_outages()
        used = {"failed", "restored" if "restored" in table else "down"}
    used |= {"item", "counted", "excluded"}
    unread = [*table.unread, *(text for name, text in table.headers.items() if name not in used)]
    if unread:  # One of them may mark outages that should not count.
        listed = ", ".join(f'"{text:.40}"' for text in unread[:12])
        log = replace(log, notes=(*log.notes, f"Columns that were not read: {listed}."))
    return log


def _marks(table: Table) -> Floats:
    """Return 1 for each row marked as counted, 0 for one marked as not, and NaN for a blank."""
    counted, kept = table.numbers("counted"), 1 - table.numbers("excluded")
    for row in np.flatnonzero(counted + kept == 1)[:1]:
        raise table.error(row, "excluded", "this contradicts the row's mark as counted. Mend one.")
    return np.where(np.isnan(counted), kept, counted)


def _from_durations(table: Table, marks: Floats) -> Log:
    if "failed" in table and "down" not in table:
        raise ModelError(
            f'{table.source}: "{table.headers["failed"]}" would be passed over, and every row '
            'taken as a failure. Call the column "status", with "failure" or "running" in it.'
        )
    up, down = table.numbers("up"), table.numbers("down")

    def refuse(wrong: Bools, name: str, message: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise table.error(row, name, message)

    refuse(np.isnan(up), "up", "no up time. Fill it in, with 0 if there was none.")
    for name, hours in (("up", up), ("down", down)):
        refuse((hours < 0) | (hours > LARGEST), name, "the duration is negative or absurdly long.")
    names, numbers = name_keys(table.texts("item")), dict[str, int]()
    items = np.array([numbers.setdefault(name, len(numbers)) for name in names], int)
    if len(numbers) > 1 and "" in numbers:
        raise table.error(names.index(""), "item", "no item. Say which one this row is about.")
    last = np.zeros(len(table), dtype=bool)
    last[list({item: row for row, item in enumerate(items.tolist())}.values())] = True

    words = table.texts("event")
    codes = {word: _STATUSES.get(bare(word)) for word in set(words)}
    unknown = np.array([codes[word] is None for word in words], dtype=bool)
    refuse(unknown, "event", 'this is not a status. Write "failure", "running" or "open".')
    status = np.array([codes[word] for word in words], dtype=int)
    said = np.array(list(map(bool, words)), dtype=bool)
    blank = np.isnan(down) & ("down" in table)
    refuse((status == END) & (down > 0), "down", "a row that is still running has no down time.")
    running = (status == END) | (blank & ~said)
    unfinished = (status == _OPEN) | (blank & ~running)
    refuse(
        blank & (status != END) & ~last & (marks != 0),
        "down",
        "no down time, but the item's log goes on. Only its last row can be still running.",
    )
    refuse((status == _OPEN) & ~last, "event", "this outage is open, but the item's log goes on.")
    down = np.nan_to_num(down)
    check_marks(table, marks[~running], np.flatnonzero(~running))
    return Log(
        start=starts_of(up, down, items),
        up=up,
        down=down,
        failed=~running & (marks != 0),
        unfinished=unfinished,
        where=table.where,
        items=max(len(numbers), 1),
        has_down_times="down" in table,
    )
