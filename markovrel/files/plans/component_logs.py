"""Logs of component outages in CSV and XLSX, with a row for each outage or repair trial."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from markovrel.arrays import Bools
from markovrel.errors import ModelError, option
from markovrel.files.plans.log_stamps import clock_doubts
from markovrel.files.plans.plan_events import Timeline, check_marks, share_a_date
from markovrel.files.plans.plan_logs import COLUMNS, counted_marks, down_agrees
from markovrel.files.tables.reader import Table, TableOptions, read_table, role
from markovrel.files.text import PathLike
from markovrel.plans.checks import LARGEST
from markovrel.plans.components.records import ComponentLog

_SHARED = ("failed", "restored", "down", "counted", "excluded")
_COLUMNS = (
    role(
        "component",
        "text",
        "part, component name, part name, элемент, компонент",
        "item, name, unit, equipment, device, asset, tag, kind, type, оборудование, изделие",
        required=True,
        hint="comp|part|equip|asset|device|элемент|оборуд",
    ),
    role("system", "text", "system no, system id, bench, система", "site, station, plant"),
    *(column for column in COLUMNS if column.name in _SHARED),
    role(
        "waited",
        "time",
        "wait, waiting, waiting time, wait time, delay, logistic delay, ожидание",
        hint="wait|delay|queue|ожидан",
    ),
    role(
        "staged", "flag", "trial, repair trial, injected, induced", hint="stag|trial|inject|drill"
    ),
)
_LAYOUTS = [("failed", "restored"), ("failed", "down")]


def read_component_log(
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
) -> ComponentLog:
    """Read a log of component outages, for a components plan or for `availability_bound`.

    The header names ``component``, ``failed``, and ``restored`` or ``down``. It may also have
    ``staged``, ``waited``, ``counted`` and ``system``.

    Parameters
    ----------
    path
        A CSV, TSV or XLSX table.
    start, until
        When the test began, and up to when the log is complete. By default they are 0 h and its
        last time stamp; a log of dates needs ``start``.
    encoding, decimal, dates, sheet, columns, ignore
        As for `read_log`.
    """
    options = TableOptions(
        encoding=encoding, decimal=decimal, dates=dates, sheet=sheet, columns=columns, ignore=ignore
    )
    return log_of(outage_table(path, options), start, until)


def outage_table(path: PathLike, options: TableOptions) -> Table:
    """Find the columns of a log of component outages."""
    return read_table(path, _COLUMNS, options, any_of=_LAYOUTS, allow_empty=True)


def log_of(table: Table, start: object, until: object) -> ComponentLog:
    """Return the log in a table from `outage_table`."""
    layouts = [layout for layout in _LAYOUTS if all(name in table for name in layout)]
    layout = max(layouts, key=lambda names: sum(table.heading(name).chosen for name in names))
    stamps, last = tuple(name for name in layout if name != "down"), layout[1]
    remarks, marks = clock_doubts(table, stamps, layout), counted_marks(table)

    def refuse(wrong: Bools, name: str, message: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise table.error(row, name, message)

    names, staged = table.texts("component"), table.numbers("staged") == 1
    failed, down = table.numbers("failed"), table.numbers("down")
    if last == "restored":
        gaps = table.numbers("restored") - failed
        gaps = gaps + 24 * ((gaps < 0) & share_a_date(table))
        refuse(~np.isnan(table.numbers(last)) & np.isnan(failed), "failed", "no time. Fill it in.")
        down = np.where(np.isnan(gaps), down, gaps)
        if not down_agrees(table):
            raise ModelError(
                f'{table.source}: "{table.headers["down"]}" differs from the time between the '
                f"stamps. Mend it, or leave one of them out with {option('ignore')}."
            )
    refuse(np.isnan(failed) & ~np.isnan(down) & ~staged, "failed", "no time. Fill it in.")
    refuse(staged & np.isnan(down), last, "a repair trial needs its length. Fill it in.")
    refuse(down < 0, last, "the outage ends before it begins. Mend the times.")
    refuse((np.abs(failed) > LARGEST) | (down > LARGEST), last, "the time is out of range.")
    outage = ~np.isnan(failed) & ~staged  # a row with a name alone: it never failed
    unfinished, back = outage & np.isnan(down), failed + np.nan_to_num(down)
    zero, end, origin = Timeline(table, stamps, marks, start, until).span()
    refuse(outage & (failed < zero), "failed", "this is before the start of the test. Mend either.")
    if end is None:
        end = float(back[outage].max(initial=zero))
        remarks.append(
            f"The log is taken to end at its last time stamp; {option('until')} extends it."
        )
    if end < zero:
        raise ModelError(
            f"{table.source}: {option('until')} is before the start of the test. Mend either."
        )
    refuse(outage & (back > end + 1e-9), last, "this is after the end of the log. Mend either.")
    down, waited = np.where(unfinished, end - failed, down), np.nan_to_num(table.numbers("waited"))
    refuse(
        (waited < 0) | (waited > down + 1e-9), "waited", "a wait lies within its outage. Mend it."
    )
    rows = np.flatnonzero(outage | staged)
    if idle := len(table) - len(rows):
        remarks.append(f"Rows with no times ({idle:,}) are taken as components that never failed.")
    check_marks(table, marks[rows], rows)
    systems = table.texts("system")
    return ComponentLog(
        names=tuple(names[row] for row in rows),
        systems=tuple(systems[row] for row in rows),
        failed=np.where(staged, 0.0, failed - zero)[rows],
        down=down[rows],
        waited=waited[rows] if "waited" in table else None,
        counted=marks[rows] != 0,
        staged=staged[rows],
        unfinished=unfinished[rows],
        # Hours since 1970 carry rounding errors that would blur a tie with a look.
        end=round((end - zero) * 3.6e8) / 3.6e8 if origin else end - zero,
        where=lambda at: table.where(rows[at]),
        origin=origin,
        notes=table.account(*remarks),
    )
