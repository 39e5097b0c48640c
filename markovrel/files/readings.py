"""Condition readings: one parameter of one item over time, across its overhauls."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import ModelError
from markovrel.files.headers import Column, bare
from markovrel.files.names import name_keys
from markovrel.files.tables import Table, TableOptions, read_table
from markovrel.files.text import PathLike
from markovrel.files.time_unit import TimeUnit, unit_of

_TIMES = (
    "date, age, hours, days, weeks, months, month, years, operating time, operating hours, "
    "running time, running hours, time since overhaul, hours since overhaul, timestamp, "
    "date time, Zeit, Datum, temps, fecha, время, дата, наработка"
)
_PERIODS = (
    "interval, cycle, campaign, overhaul, overhauls, overhaul number, overhaul no, overhauled, "
    "after overhaul, Periode, période, период, интервал"
)
_ITEMS = "item, equipment, asset, machine, tag, serial, serial number, unit, компонент"
_VALUES = "reading, measurement, measured value, Messwert, Wert, valeur, значение"
_COLUMNS = (
    Column("time", "moment", tuple(_TIMES.split(", "))),
    Column("period", "text", tuple(_PERIODS.split(", ")), required=False),
    Column("component", "text", tuple(_ITEMS.split(", ")), required=False),
)
_REMARKS = re.compile("(note|comment|remark)s?")
_MARKED = {"1", "x", "y", "yes", "true", "overhaul", "overhauled", "ja", "oui", "да"}
_UNMARKED = {"", "-", "0", "n", "no", "false", "nein", "non", "нет"}
_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})(?:\.0)?")


@dataclass(frozen=True, eq=False)
class ConditionReadings:
    """The ``(hours, value)`` readings of each period, oldest first.

    If the table gave dates, hours count from ``origin``, itself in hours since 1970.
    """

    periods: tuple[Floats, ...]
    name: str
    value_unit: str
    unit: TimeUnit
    origin: float | None


def read_readings(
    path: PathLike, *, column: str | None = None, component: str | None = None, **table_options: Any
) -> tuple[Floats, ...]:
    """Return the ``(hours, value)`` readings of each period in a table, for `drift_life`.

    The columns are ``time`` (or dates), ``value`` and, with overhauls, ``period``. ``column``
    names another column of values, and ``component`` picks one item of several.
    ``table_options`` are ``encoding``, ``decimal``, ``dates`` and ``sheet``.
    """
    return load_readings(path, TableOptions(**table_options), column, component).periods


def load_readings(
    path: PathLike, options: TableOptions, column: str | None, component: str | None
) -> ConditionReadings:
    """Read the table as `read_readings` does, keeping its names, units and dates."""
    table, key = _with_values(path, options, column)
    times, values = table.numbers("time"), table.numbers(key)
    rows = _rows_of(table, component)
    origin = float(times[rows].min()) if "time" in table.dated else None
    if origin is not None:
        times = times - origin
    for row in rows[times[rows] < 0][:1]:
        raise table.error(row, "time", f'"{table.texts("time")[row]}" is negative. Correct it.')
    groups = _periods(table, rows, times)
    read = [group[~np.isnan(values[group])] for group in groups]
    if not len(read[-1]):
        raise table.error(
            groups[-1][0],
            key,
            "there is no reading since the last overhaul. Add one to start from.",
        )
    periods = tuple(np.column_stack([times[g], values[g]]) for g in read if len(g))
    name = _without_unit(table.headers[key])
    return ConditionReadings(periods, name, table.units[key], unit_of(table, "time"), origin)


def _without_unit(header: str) -> str:
    return re.split(r"(?<=.)[(\[,（]", header)[0].strip()


def _with_values(path: PathLike, options: TableOptions, column: str | None) -> tuple[Table, str]:
    """Read the table with its column of values: the one asked for, "value", or the only other."""
    if column is None:
        usual = Column("value", "number", tuple(_VALUES.split(", ")), required=False)
        table = read_table(path, (*_COLUMNS, usual), options)
        others = [header for header in table.unread if not _REMARKS.fullmatch(bare(header))]
        if "value" in table:
            return table, "value"
        if len(others) != 1:
            raise _which_column(table)
        column = others[0]
    key = _without_unit(column)
    if not bare(key) or bare(key) in (other.name for other in _COLUMNS):
        raise ModelError(f'{path}: "{column}" cannot be the column of readings. Name another.')
    table = read_table(path, (Column(key, "number", required=False), *_COLUMNS), options)
    if key not in table:
        raise _which_column(table)
    return table, key


def _which_column(table: Table) -> ModelError:
    others = ", ".join(f'"{header:.40}"' for header in table.unread[:12]) or "none"
    return ModelError(
        f'{table.source}: which column holds the readings? Call it "value", or name it with '
        f"--column. Besides the time, period and component there are: {others}."
    )


def _rows_of(table: Table, component: str | None) -> Ints:
    items = table.texts("component")
    *folded, wanted = name_keys([*items, component or ""])
    if component is None and len(set(folded)) == 1:
        return np.arange(len(table))
    if component is not None and wanted in folded:
        if "" in items:
            raise table.error(items.index(""), "component", "no component. Name it in every row.")
        return np.flatnonzero([item == wanted for item in folded])
    if "component" not in table:
        raise ModelError(
            f'{table.source}: there is no "component" column to pick "{component}" by.'
        )
    listed = ", ".join(f'"{item:.40}"' for item in list(dict.fromkeys(items))[:12])
    raise ModelError(f"{table.source}: the readings are of {listed}. Pick one with --component.")


def _periods(table: Table, rows: Ints, times: Floats) -> list[Ints]:
    """Split the rows at the overhauls, oldest period first."""
    if (np.diff(times[rows]) <= 0).all() and np.ptp(times[rows]):  # the newest is on top
        rows = rows[::-1]
    if "time" in table.dated:
        rows = rows[np.argsort(times[rows], kind="stable")]
    if "period" not in table:
        return [_in_time_order(table, rows, times)]
    cells = name_keys(table.texts("period"))
    labels = [cells[row] for row in rows]
    if "overhaul" in bare(table.headers["period"]) and _are_marks(labels):
        starts = [place for place, label in enumerate(labels) if label in _MARKED and place]
        return [_in_time_order(table, part, times) for part in np.split(rows, starts)]
    groups: dict[str, list[int]] = {}
    for row, label in zip(rows.tolist(), labels, strict=True):
        if not label:
            raise table.error(row, "period", "no period. Give its number in every row.")
        groups.setdefault(label, []).append(row)
    return [np.array(groups[label]) for label in _in_order(table, groups, times)]


def _in_time_order(table: Table, rows: Ints, times: Floats) -> Ints:
    for row in rows[1:][np.diff(times[rows]) < 0][:1]:
        raise table.error(
            row,
            "time",
            'the time goes back. If it starts again after an overhaul, add a "period" column '
            "that numbers the periods; if not, sort the rows by time.",
        )
    return rows


def _are_marks(labels: list[str]) -> bool:
    """Tell marks on the first reading after each overhaul from a count of overhauls: 0 0 1 1."""
    counting = set(labels) <= {"0", "1"} and labels == sorted(labels)
    return set(labels) <= _MARKED | _UNMARKED and not counting


def _in_order(table: Table, groups: dict[str, list[int]], times: Floats) -> list[str]:
    """Order the periods by date or by number, and failing both as the file has them."""
    labels = list(groups)
    if "time" in table.dated:
        return labels
    numbered = [match for label in labels if (match := _NUMBERED.fullmatch(label))]
    if len(numbered) == len(labels) and len({match[1] for match in numbered}) == 1:
        return [match[0] for match in sorted(numbered, key=lambda match: int(match[2]))]
    if times[groups[labels[-1]]].max() < times[groups[labels[0]]].min():
        raise table.error(
            groups[labels[-1]][0],
            "period",
            "which period is the latest? Number the periods 1, 2, 3 from the oldest.",
        )
    return labels
