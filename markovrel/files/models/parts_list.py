"""Parts lists: a table with a row for each component."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from markovrel.errors import Caveat, ModelError
from markovrel.files.columns.accounting import Unread
from markovrel.files.columns.headers import bare, role, unit_of_heading
from markovrel.files.models.datasheets import AFR, DANGEROUS, convert_afr, convert_dangerous
from markovrel.files.models.item_rates import (
    CAPACITY,
    FAILURE_KEYS,
    FIGURES,
    MAX_ITEMS,
    figure,
    flow_unit,
    row_values,
    settle_capacity,
)
from markovrel.files.models.law_columns import LAW_COLUMNS, convert_laws
from markovrel.files.models.upkeep_columns import UPKEEP, check_currencies, gather_preventive
from markovrel.files.tables.numerals import read_unit, split_number
from markovrel.files.tables.reader import Table, TableOptions, read_table
from markovrel.files.text import PathLike

_NAMES = (
    "component, component name, part name, item name, tag, part, item, equipment, element, "
    "device, unit, module, id, component id, part id, reference, ref, designator, part number, "
    "description, Bauteil, Komponente, Bezeichnung, nom, composant, nombre, "
    "наименование, название, имя, компонент, элемент"
)
_LOOSE_NAMES = (
    "equipment name, asset, tag no, tag number, наименование элемента, наименование компонента, "
    "наименование оборудования, наименование изделия, название элемента, оборудование, изделие, "
    "устройство, блок, узел, обозначение, тип элемента"
)
_COLUMNS = (
    role("name", "text", _NAMES, _LOOSE_NAMES, required=True, hint="name|наимен|назван"),
    *FIGURES,
    CAPACITY,
    AFR,
    *DANGEROUS,
    *LAW_COLUMNS,
    figure(
        "count",
        "number",
        "quantity, qty, Anzahl, Menge, quantité, количество, кол-во",
        "no of units, number of units, no of items, number of items, pcs, pieces, кол, шт, "
        "число элементов, количество элементов, кол-во элементов, количество n, кол-во n",
        near_miss="qty|quantity",
        hint="^(no|nr|num|number)(of|$)|^n$|units|count(?!r|y)|installed|^кол|числ",
        tally=True,
    ),
    # Not among the FIGURES, since in a topology a delay is a link's latency.
    figure(
        "delay",
        "time",
        "",
        "delay, logistic delay, logistics delay, logistic delay time, mean logistic delay, "
        "mean logistic delay time, MLDT, MLD, administrative delay, repair delay, call-out, "
        "call-out time, travel time, время ожидания ремонта",
        hint="delay|logist|callout|travel|waiting|ожидан",
    ),
    figure(
        "dormancy",
        "fraction",
        "",
        "dormancy, dormancy factor, dormant factor, standby factor",
        hint="dorman|standby",
    ),
    *UPKEEP,
)
# As a guess, "description" yields to the name, which it has to serve as if there is no other.
_WORDS = (role("description", "text", guesses="description"), role("source", "text", "data source"))
#: How far a line's total may stray from its factors by rounding.
_ROUNDING = 0.02


def read_parts(path: PathLike, **table_options: Any) -> dict[str, dict[str, Any]]:
    """Return the ``components`` of a model file from a CSV, TSV or XLSX parts list.

    Values are numbers in hours and per hour, or the text of an expression. ``table_options``
    are the fields of `TableOptions`.
    """
    return load_parts(path, TableOptions(**table_options))[0]


def load_parts(
    path: PathLike,
    options: TableOptions,
    typed: dict[str, dict[str, tuple[str, str]]] | None = None,
) -> tuple[dict[str, dict[str, Any]], tuple[str, ...], str]:
    """Return what `read_parts` does, the notes on how it was read, and the unit of capacity.

    ``typed`` receives the cells of each part, with the unit of their column.
    """
    layouts = [(column.name,) for column in _COLUMNS if column.group == "failure"]
    read = partial(
        read_table,
        path,
        (*_COLUMNS, *_WORDS),
        any_of=layouts,
        max_rows=MAX_ITEMS,
        settle=settle_capacity,
    )
    table = read(options)
    spare = [other.title for other in table.others if bare(other.title) == "description"]
    if len(spare) == 1 and "description" not in table:
        table = read(replace(options, columns={**(options.columns or {}), "description": spare[0]}))
    check_currencies(table)
    parts: dict[str, dict[str, Any]] = {}
    names, rows = table.texts("name"), row_values(table, _COLUMNS[1:])
    words = {column.name: table.texts(column.name) for column in _WORDS}
    remarks = [*_line_totals(table), *convert_afr(table, rows), *convert_dangerous(table, rows)]
    convert_laws(table, rows)
    for row, (name, keys) in enumerate(zip(names, rows, strict=True)):
        if name in parts:
            raise table.error(
                row,
                "name",
                f'"{name}" is also at {table.where(names.index(name))}. '
                "Give each part its own name, or one row with a count.",
            )
        if not any(key in keys for key in (*FAILURE_KEYS, "life")):
            raise table.error(row, None, f'"{name}" has no MTTF, failure rate or availability.')
        _tidy_count(table, row, keys)
        gather_preventive(table, row, keys)
        if keys.get("delay") == 0:
            del keys["delay"]
        parts[name] = keys | {key: cells[row] for key, cells in words.items() if cells[row]}
    if typed is not None:
        for column in (c.name for c in _COLUMNS if c.name in table and c.kind != "text"):
            unit = table.units[column]
            for name, cell in zip(names, table.texts(column), strict=True):
                typed.setdefault(name, {})[column] = cell, unit
    return parts, table.account(*remarks), flow_unit(table, "capacity")


def _line_totals(table: Table) -> list[str]:
    """Question a figure that is for all the units of its row, since it would count twice."""
    notes: list[str] = []
    if not (table.numbers("count") > 1).any():
        return notes
    for name in (c.name for c in _COLUMNS if c.group == "failure" and c.name in table):
        heading, count = table.heading(name), table.headers["count"]
        for other in () if heading.chosen else table.others:
            if other.holds == "numbers" and _is_for_one_unit(table, name, other):
                how = "divided by" if heading.column.kind == "time" else "times"
                each, whole = (
                    table.choices.to_read({name: h}) for h in (other.title, heading.text)
                )
                raise ModelError(
                    f'{table.source}: "{heading.text}" is "{other.title}" {how} "{count}", so it '
                    "may be for the whole row, and the quantity would count twice. "
                    + table.choices.advice(f"{each} or {whole}, whichever is for one unit")
                )
        if any(word in bare(heading.text) for word in ("total", "gesamt", "сумм", "общ")):
            doubt = f'"{heading.text}" is taken for one unit, and "{count}" multiplies it.'
            notes.append(Caveat(f"{table.source}: {doubt}"))
    return notes


def _is_for_one_unit(table: Table, name: str, other: Unread) -> bool:
    """Tell whether a role's figures follow from another column and the count, in every row."""
    column = table.heading(name).column
    power = -1 if column.kind == "time" else 1
    headed = (unit_of_heading(other.title, column, sure=True), table.units[name])
    sizes = [float(unit.size) if text and (unit := read_unit(text)) else 1.0 for text in headed]
    values, counts = table.numbers(name), table.numbers("count", default=1)
    several = False
    for cell, value, count in zip(other.cells, values.tolist(), counts.tolist(), strict=False):
        if (numeral := split_number(cell)) is None or not value > 0 or count < 1:
            continue
        own = numeral.own_unit() if numeral.unit else None
        if not any(
            math.isclose(float(digits) * size * count**power, value, rel_tol=_ROUNDING)
            for digits in (numeral.with_point, numeral.with_comma)
            for size in ([float(own.size)] if own else sizes)
        ):
            return False
        several |= count > 1
    return several


def _tidy_count(table: Table, row: int, keys: dict[str, Any]) -> None:
    count = keys.get("count")
    if not isinstance(count, float):
        return
    if count < 1 or not count.is_integer():
        raise table.error(row, "count", f"{count:g} is not a count. Give a whole number from 1 up.")
    keys["count"] = int(count)
    if count == 1:  # a single item keeps its plain name
        del keys["count"]
