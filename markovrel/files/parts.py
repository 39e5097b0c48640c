"""Parts lists: a table with a row for each component."""

import math
import re
from typing import Any

from markovrel.errors import LimitError, ModelError
from markovrel.files.headers import DIMENSIONS, Column, Kind, bare
from markovrel.files.numerals import read_unit, split_number
from markovrel.files.tables import Table, TableOptions, read_table
from markovrel.files.text import PathLike

MAX_PARTS = 100_000


def _optional(name: str, kind: Kind, synonyms: str) -> Column:
    return Column(name, kind, tuple(synonyms.split(", ")), required=False, expressions=True)


#: The keys that say how an item fails and is repaired, in a parts list or a topology.
RELIABILITY_COLUMNS = (
    _optional(
        "mttf",
        "time",
        "mtbf, mean time to failure, mean time between failures, mean life, mean up time, "
        "наработка на отказ, средняя наработка на отказ, наработка до отказа",
    ),
    _optional(
        "failure_rate",
        "rate",
        "lambda, λ, FIT, FITs, FIT rate, fpmh, fail rate, FR, failures per hour, failures per "
        "year, failures per million hours, Ausfallrate, taux de défaillance, интенсивность отказов",
    ),
    _optional(
        "mttr",
        "time",
        "repair time, mean time to repair, time to repair, mean repair time, mean time to "
        "restore, mean time to restoration, restoration time, MDT, mean down time, repair, "
        "Reparaturzeit, temps de réparation, время восстановления, среднее время восстановления",
    ),
    _optional("repair_rate", "rate", "mu, μ, restoration rate, интенсивность восстановления"),
    _optional("availability", "fraction", "avail, Verfügbarkeit, disponibilité, готовность"),
    _optional("unavailability", "fraction", "unavail, indisponibilité, неготовность"),
)
_NAMES = (
    "component, component name, part name, item name, tag, part, item, equipment, element, "
    "device, unit, module, id, component id, part id, reference, ref, designator, part number, "
    "description, Bauteil, Komponente, Bezeichnung, nom, composant, nombre, "
    "наименование, название, имя, компонент, элемент"
)
_COLUMNS = (
    Column("name", "text", tuple(_NAMES.split(", "))),
    *RELIABILITY_COLUMNS,
    _optional("count", "number", "quantity, qty, Anzahl, Menge, quantité, количество, кол-во"),
    _optional("proof_test", "time", "proof test interval, test interval"),
    _optional("first_test", "time", "first proof test"),
    _optional("detected", "fraction", "diagnostic coverage, DC"),
    _optional("test_coverage", "fraction", "proof test coverage, PTC"),
    _optional("overhaul", "time", "overhaul interval"),
)
_FAILURE_KEYS = ("mttf", "failure_rate", "availability", "unavailability")
# A header like these that went unread would silently change the answer.
_NEAR_MISSES = {
    ("mttr", "repair_rate"): "mttr|mtrr|downtime|(repair|restor).*(time|rate|dur|hours|hrs|days)",
    ("count",): "qty|quantity",
    ("proof_test",): "prooftest",
}
#: How far a column derived from another may stray from it by rounding.
_ROUNDING = 0.005


def read_parts(path: PathLike, **table_options: Any) -> dict[str, dict[str, Any]]:
    """Return the ``components`` of a model file from a CSV, TSV or XLSX parts list.

    Values are numbers in hours and per hour, or the text of an expression. ``table_options``
    are the fields of `TableOptions`.
    """
    layouts = [(key,) for key in _FAILURE_KEYS]
    table = read_table(path, _COLUMNS, TableOptions(**table_options), any_of=layouts)
    if len(table) > MAX_PARTS:
        raise LimitError(
            f"{table.source}: the list has more than the limit of {MAX_PARTS:,} parts."
        )
    refuse_near_misses(table)
    parts: dict[str, dict[str, Any]] = {}
    names = table.texts("name")
    for row, (name, keys) in enumerate(zip(names, row_values(table, _COLUMNS[1:]), strict=True)):
        if name in parts:
            raise table.error(
                row,
                "name",
                f'"{name}" is also at {table.where(names.index(name))}. '
                "Give each part its own name, or one row with a count.",
            )
        if not any(key in keys for key in _FAILURE_KEYS):
            raise table.error(row, None, f'"{name}" has no MTTF, failure rate or availability.')
        _tidy_count(table, row, keys)
        _drop_derived(table, row, keys)
        parts[name] = keys
    return parts


def refuse_near_misses(table: Table) -> None:
    """Refuse a header that looks like a column which the table otherwise lacks."""
    for keys, pattern in _NEAR_MISSES.items():
        for header in () if any(key in table for key in keys) else table.unread:
            if re.search(pattern, bare(header)) and not re.search("cost|price", bare(header)):
                raise ModelError(
                    f'{table.source}: the column "{header}" looks like {keys[0]} but is not a '
                    f'known name for it. Call it "{keys[0]}" to use it, or "notes" to leave it out.'
                )


def row_values(table: Table, columns: tuple[Column, ...]) -> list[dict[str, Any]]:
    """Return each row's filled cells, as numbers that are in range or as expressions."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for column in (column for column in columns if column.name in table):
        for row, value in enumerate(table.numbers(column.name).tolist()):
            if math.isnan(value):
                continue
            if problem := range_problem(value, column):
                cell = table.texts(column.name)[row]
                raise table.error(row, column.name, f'"{cell}" {problem}')
            rows[row][column.name] = value
        for row, text in table.expressions.get(column.name, {}).items():
            rows[row][column.name] = as_expression(text, table.units[column.name], column)
    return rows


def range_problem(value: float, column: Column) -> str | None:
    """Say what is wrong with a value, if anything."""
    if value < 0:
        return "is negative. Give zero or more."
    if value > 1 and column.kind == "fraction":
        return "is more than 1. For percentages, put % in the header or after the number."
    if value == 0 and column.name in ("mttf", "mttr", "proof_test", "overhaul"):
        return "is zero. Give a time above zero, or leave it blank."
    return None


def as_expression(text: str, header_unit: str, column: Column) -> str:
    """Keep an expression with no unit from being read in hours under "MTBF (years)"."""
    unit = read_unit(header_unit)
    has_own_unit = (numeral := split_number(text)) is not None and read_unit(numeral.unit)
    if unit is None or unit.size == 1 or has_own_unit or column.kind not in ("time", "rate"):
        return text
    # Adding a bare number to a quantity is an error, so this insists on a unit.
    return f"({text}) + 0 {'h' if DIMENSIONS[column.kind][0] > 0 else '/h'}"


def _tidy_count(table: Table, row: int, keys: dict[str, Any]) -> None:
    count = keys.get("count")
    if not isinstance(count, float):
        return
    if count < 1 or not count.is_integer():
        raise table.error(row, "count", f"{count:g} is not a count. Give a whole number from 1 up.")
    keys["count"] = int(count)
    if count == 1:  # a single item keeps its plain name
        del keys["count"]


def _drop_derived(table: Table, row: int, keys: dict[str, Any]) -> None:
    """Spreadsheets often give a figure both ways. Check that they agree, and keep one."""

    def plain(*names: str) -> bool:
        return all(isinstance(keys.get(name), float) for name in names)

    def digits(name: str) -> int:
        mantissa = re.split("[eE]", table.texts(name)[row])[0]
        return len(re.sub(r"\D", "", mantissa).lstrip("0"))

    def clash(name: str, others: str) -> ModelError:
        cell = table.texts(name)[row]
        message = f'"{cell}" disagrees with the {others} in this row. Correct or clear one of them.'
        return table.error(row, name, message)

    for time, rate in (("mttf", "failure_rate"), ("mttr", "repair_rate")):
        if plain(time, rate):
            if abs(keys[time] * keys[rate] - 1) > _ROUNDING:
                raise clash(rate, time)
            del keys[min(rate, time, key=digits)]
    down = None
    failure = 1 / keys["mttf"] if plain("mttf") else keys.get("failure_rate")
    repair = 1 / keys["mttr"] if plain("mttr") else keys.get("repair_rate")
    if isinstance(failure, float) and isinstance(repair, float) and repair:
        down = failure / (failure + repair)
    for name in filter(plain, ("unavailability", "availability")):
        stated = keys[name] if name == "unavailability" else 1 - keys[name]
        if down is None:
            down = stated
            continue
        last_place = 10.0 ** -max(2, len(f"{keys[name]:.15f}".rstrip("0")) - 2)
        if abs(stated - down) > max(_ROUNDING * down, last_place / 2):
            raise clash(name, "other figures")
        del keys[name]
