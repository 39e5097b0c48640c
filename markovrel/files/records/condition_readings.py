"""Condition readings: one parameter over time and across overhauls, at each item and point."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import ModelError
from markovrel.files.columns.headers import Column, bare, role
from markovrel.files.names import name_keys
from markovrel.files.tables.reader import Table, TableOptions, read_table
from markovrel.files.tables.time_unit import TimeUnit, unit_of
from markovrel.files.text import PathLike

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
_POINTS = (
    "point, measuring point, measurement point, point id, point no, CML, TML, CML no, TML no, "
    "location, sensor, sensor id, channel, probe, Messstelle, Messpunkt, точка, точка измерения, "
    "точка контроля, точка замера, датчик"
)
_COLUMNS = (
    role(
        "time",
        "moment",
        _TIMES,
        "inspection date, reading date, measurement date, дата измерения, дата замера, "
        "дата контроля, дата и время",
        required=True,
        hint="date|hours|дата",
    ),
    role("period", "text", _PERIODS),
    role(
        "component",
        "text",
        _ITEMS,
        "tag no, equipment id, asset id, serial no, оборудование, изделие, объект, агрегат",
        hint="tag|equip|asset|serial",
    ),
    role("point", "text", "", _POINTS, hint="locat|sensor|posit|точк"),
)
_MARKED = {"1", "x", "y", "yes", "true", "overhaul", "overhauled", "ja", "oui", "да"}
_UNMARKED = {"", "-", "0", "n", "no", "false", "nein", "non", "нет"}
_NUMBERED = re.compile(r"(\D*)([0-9]{1,9})(?:\.0)?")


@dataclass(frozen=True, eq=False)
class ConditionReadings:
    """The ``(hours, value)`` readings of each period, oldest first.

    If the table gave dates, hours count from ``origin``, itself in hours since 1970. ``label``
    names the item and the measuring point, if the table has several. ``notes`` are the table's.
    """

    periods: tuple[Floats, ...]
    name: str
    value_unit: str
    unit: TimeUnit
    origin: float | None
    label: str = ""
    notes: tuple[str, ...] = ()


def read_readings(
    path: PathLike,
    *,
    column: str | None = None,
    component: str | None = None,
    point: str | None = None,
    **table_options: Any,
) -> tuple[Floats, ...]:
    """Return the ``(hours, value)`` readings of each period in a table, for `drift_life`.

    The columns are ``time`` (or dates), ``value`` and, with overhauls, ``period``.

    Parameters
    ----------
    path
        A CSV, TSV or XLSX table.
    column
        The heading of another column of values.
    component, point
        Pick one item of several, and one measuring point.
    **table_options
        ``encoding``, ``decimal``, ``dates``, ``sheet``, ``columns`` (the heading that holds each
        role) and ``ignore`` (headings to leave out).
    """
    first, *others = load_readings(path, TableOptions(**table_options), column, component, point)
    if others:
        listed = ", ".join(f'"{series.label:.60}"' for series in (first, *others[:11]))
        raise ModelError(f"{path}: the readings are of {listed}. Pick one by component or point.")
    return first.periods


def load_readings(
    path: PathLike,
    options: TableOptions,
    column: str | None = None,
    component: str | None = None,
    point: str | None = None,
) -> list[ConditionReadings]:
    """Return the readings at each item and measuring point, with their names, units and dates."""
    table, key = _with_values(path, options, column)
    unused = [name for name in ("component", "point") if _is_only_a_remark(table, name)]
    groups: dict[str, Ints] = {"": np.arange(len(table))}
    for name, picked in (("component", component), ("point", point)):
        if picked is not None or name not in unused:
            groups = _divided(table, groups, name, picked)
    _refuse_pooling(table, list(groups.values()))
    found = [_series(table, key, rows, label) for label, rows in groups.items()]
    notes = table.account(unused=unused if component is None and point is None else ())
    return [replace(series, notes=notes) for series in found]


def _series(table: Table, key: str, rows: Ints, label: str) -> ConditionReadings:
    times, values = table.numbers("time"), table.numbers(key)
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
    return ConditionReadings(periods, name, table.units[key], unit_of(table, "time"), origin, label)


def _without_unit(header: str) -> str:
    return re.split(r"(?<=.)[(\[,（]", header)[0].strip()


def _with_values(path: PathLike, options: TableOptions, column: str | None) -> tuple[Table, str]:
    """Read the table with its column of values: the one asked for, "value", or the only other."""
    if column is None:
        table = read_table(path, (*_COLUMNS, role("value", "number", _VALUES)), options)
        if "value" in table:
            return table, "value"
        others = [o for o in table.others if not (o.is_remark or o.is_row_number or o.untitled)]
        titles = [o.title for o in others if o.holds == "numbers" or len(others) == 1]
        if not others and "point" in table and not table.heading("point").chosen:
            titles = [table.headers["point"]]
        if len(titles) != 1:
            raise _which_column(table)
        column = titles[0]
    elif "value" in options.choices.columns:
        raise ModelError(f"{path}: the column of readings is named twice. Keep one.")
    key = _without_unit(column)
    if not bare(key) or bare(key) in ("time", "period", "component"):
        raise ModelError(f'{path}: "{column}" cannot be the column of readings. Name another.')
    values = Column(key, "number", required=False, meaning="value")
    table = read_table(path, (values, *(c for c in _COLUMNS if c.name != bare(key))), options)
    if key not in table:
        raise _which_column(table)
    return table, key


def _which_column(table: Table) -> ModelError:
    others = ", ".join(f'"{header:.40}"' for header in table.unread[:12]) or "none"
    likely = sorted(table.others, key=lambda other: other.holds != "numbers" or other.is_row_number)
    line = table.choices.to_read({"value": likely[0].title if likely else "HEADING"})
    return ModelError(
        f"{table.source}: which column holds the readings? Besides the time, period and component "
        f"there are: {others}. {table.choices.advice(f'{line}, or another of them')}"
    )


def _is_only_a_remark(table: Table, name: str) -> bool:
    """Tell a guessed column of labels that would leave single readings, and no time repeats."""
    if name not in table or table.heading(name).column.kind != "text":
        return True
    lone = 1 in Counter(name_keys(table.texts(name))).values()
    return table.heading(name).guessed and lone and len(set(table.numbers("time"))) == len(table)


def _divided(
    table: Table, groups: dict[str, Ints], name: str, picked: str | None
) -> dict[str, Ints]:
    """Divide each group of rows by its labels in a column, keeping only the ``picked`` label."""
    if name not in table:
        line = table.choices.to_read({name: table.unread[0] if table.unread else "HEADING"})
        raise ModelError(
            f'{table.source}: there is no "{name}" column to pick "{picked}" by. '
            + table.choices.advice(f"{line}, if that is what it holds")
        )
    cells = table.texts(name)
    *keys, wanted = name_keys([*cells, picked or ""])
    if picked is None and len(set(keys)) == 1:
        return groups
    if "" in cells:
        raise table.error(cells.index(""), name, f"no {name}. Name it in every row.")
    spelled: dict[str, str] = {}
    divided: dict[str, list[int]] = {}
    for label, rows in groups.items():
        for row in rows.tolist():
            own = spelled.setdefault(keys[row], cells[row])
            own = f"{table.headers[name]} {own}" if name == "point" else own
            if picked is None or keys[row] == wanted:
                divided.setdefault(f"{label}, {own}" if label else own, []).append(row)
    if not divided:
        listed = ", ".join(f'"{cell:.40}"' for cell in list(spelled.values())[:12])
        raise ModelError(f"{table.source}: the readings are of {listed}. Pick one with --{name}.")
    return {label: np.array(rows) for label, rows in divided.items()}


def _refuse_pooling(table: Table, groups: list[Ints]) -> None:
    """Ask about an unread column whose labels tell apart readings that were taken at one time."""
    times, periods = table.numbers("time").tolist(), table.texts("period")
    for other in (other for other in table.others if not other.is_remark):
        seen = [
            ((group, periods[row], times[row]), other.cells[row])
            for group, rows in enumerate(groups)
            for row in rows[rows < len(other.cells)].tolist()
        ]
        moments, labels = {moment for moment, _ in seen}, {label for _, label in seen}
        if len(moments) < len(seen) == len(set(seen)) and 2 * len(labels) <= len(seen):
            name = "component" if "point" in table else "point"
            raise ModelError(
                f'{table.source}: "{other.title}" tells apart readings taken at one time, so they '
                f"may be of several {name}s, each with its own drift. "
                + table.choices.settle(name, other.title)
            )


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
