"""Test logs in CSV and XLSX: durations, time-stamped events, or a row for each outage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.errors import Caveat, ModelError, option
from markovrel.files.columns.headers import bare
from markovrel.files.names import name_keys
from markovrel.files.plans.log_stamps import clock_doubts, in_time_order
from markovrel.files.plans.plan_events import END, EVENTS, FAILURE, Timeline, check_marks
from markovrel.files.tables.reader import Table, TableOptions, read_table, role
from markovrel.files.text import PathLike
from markovrel.plans.checks import LARGEST
from markovrel.plans.log import Log, starts_of

COLUMNS = (
    role(
        "item",
        "text",
        "unit, serial, serial number, s/n, asset, device, equipment, machine, system, item id, "
        "item no, unit id, unit no, изделие, образец",
        "tag, tag no, tag number, equipment id, equipment no, equipment tag, asset id, asset no, "
        "asset tag, serial no, machine id, device id, functional location, оборудование, объект, "
        "агрегат, заводской номер, номер изделия",
        hint="tag|equip|asset|serial|machine|device|component|издели|оборуд",
    ),
    role(
        "up",
        "time",
        "up time, up hours, up duration, operating time, operating hours, run time, running time, "
        "time between failures, tbf, time to failure, ttf, наработка",
        hint="^up|^run|operat|наработ|работы",
    ),
    role(
        "down",
        "time",
        "down time, down hours, down duration, repair time, repair hours, time to repair, ttr, "
        "outage duration, время восстановления, простой",
        "время простоя, длительность простоя, продолжительность простоя, время ремонта",
        group="end",
        hint="dur|outage|repair|длит",
    ),
    role(
        "time",
        "moment",
        "timestamp, date, date time, date and time, when, hours, elapsed, elapsed time, время, "
        "дата",
        "дата и время, event date, event time",
    ),
    role("event", "text", "event type, status, state, событие", "состояние, статус, тип события"),
    role(
        "failed",
        "moment",
        "failed at, failure, failure time, failure date, down at, outage start, отказ",
        "date of failure, time of failure, date failed, time failed, failed on, failure start, "
        "malfunction start, downtime start, дата отказа, время отказа, дата и время отказа, "
        "начало простоя, начало отказа",
        hint="fail|start|begin|^from|trip|отказ|начал",
    ),
    role(
        "restored",
        "moment",
        "restored at, restoration, restoration time, repaired, repaired at, up at, outage end, "
        "восстановление",
        "restoration date, restore date, restore time, repair date, date restored, time restored, "
        "date repaired, failure end, malfunction end, downtime end, дата восстановления, "
        "дата и время восстановления, конец простоя, окончание простоя",
        group="end",
        hint="restor|repair|end|finish|^to$|until|back|clos|восстан|конец|оконч",
    ),
    role(
        "counted",
        "flag",
        "counts, relevant, chargeable, учитывается",
        group="mark",
        hint="count|relev|charg|учит",
    ),
    role(
        "excluded",
        "flag",
        "exclude, not counted, uncounted, ignore, ignored",
        group="mark",
        hint="exclu|^planned|^scheduled|исключ",
    ),
)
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
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
) -> Log:
    """Read a test log for `Plan.decide`.

    The header names ``up`` and ``down`` durations, or ``time`` and ``event``, or ``failed`` and
    ``restored``. Any of these may have ``item`` and ``counted`` too.

    Parameters
    ----------
    path
        A CSV, TSV or XLSX table.
    start, until
        For a time-stamped log: when the test began, and up to when the log is complete. By default
        they are its ``start`` row (or 0 h) and its last time stamp.
    encoding, decimal, dates, sheet
        Settle what the file leaves open: ``"cp1251"``, ``"comma"``, ``"dmy"``, a sheet's name.
    columns, ignore
        The heading that holds a role, as in ``{"item": "Pump no."}``, and headings to leave out.
    """
    options = TableOptions(
        encoding=encoding, decimal=decimal, dates=dates, sheet=sheet, columns=columns, ignore=ignore
    )
    found = read_table(path, COLUMNS, options, any_of=_LAYOUTS, allow_empty=True)
    layouts = [layout for layout in _LAYOUTS if all(name in found for name in layout)]
    layout = max(layouts, key=lambda names: sum(found.heading(name).chosen for name in names))
    stamps = tuple(name for name in layout if name in ("time", "failed", "restored"))
    remarks = clock_doubts(found, stamps, layout)
    table, by, order = in_time_order(found, layout)
    marks, used = counted_marks(table), {*layout, *by, "item", "counted", "excluded"}
    if layout == ("up",):
        if start is not None or until is not None:
            raise ModelError(
                f"{table.source}: a log of durations has no time stamps. "
                f"Leave out {option('start')} and {option('until')}."
            )
        log, used = _from_durations(table, marks), used | {"down", "event"}
    elif "event" in layout:
        log = Timeline(table, stamps, marks, start, until).of_events()
    else:
        log = Timeline(table, stamps, marks, start, until).of_outages()
        used |= {"down"} if "restored" in layout and down_agrees(table) else set()
    unused = {column.name for column in COLUMNS} - used
    doubts = [note for note in log.notes if isinstance(note, Caveat)]
    plain = [note for note in log.notes if note not in doubts]
    return replace(log, notes=(*plain, *found.account(*order, *remarks, *doubts, unused=unused)))


def down_agrees(table: Table) -> bool:
    """Tell whether a column of down times only repeats, rounded, what the time stamps say."""
    gaps = table.numbers("restored") - table.numbers("failed")
    return not (np.abs(gaps - table.numbers("down")) > 0.051 + 0.01 * gaps).any()


def counted_marks(table: Table) -> Floats:
    """Return 1 for each row marked as counted, 0 for one marked as not, and NaN for a blank."""
    counted, kept = table.numbers("counted"), 1 - table.numbers("excluded")
    for row in np.flatnonzero(counted + kept == 1)[:1]:
        raise table.error(row, "excluded", "this contradicts the row's mark as counted. Mend one.")
    return np.where(np.isnan(counted), kept, counted)


def _from_durations(table: Table, marks: Floats) -> Log:
    if "failed" in table and "down" not in table and not table.heading("failed").guessed:
        raise ModelError(
            f'{table.source}: "{table.headers["failed"]}" would be passed over, and every row '
            'taken as a failure. Call the column "status", with "failure" or "running" in it. '
            + table.choices.settle("event", table.headers["failed"])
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
