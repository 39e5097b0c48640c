"""Parts lists: a table with a row for each component."""

from typing import Any

from markovrel.files.figures import FAILURE_KEYS, FIGURES, MAX_ITEMS, figure, row_values
from markovrel.files.headers import Column
from markovrel.files.tables import Table, TableOptions, read_table
from markovrel.files.text import PathLike

_NAMES = (
    "component, component name, part name, item name, tag, part, item, equipment, element, "
    "device, unit, module, id, component id, part id, reference, ref, designator, part number, "
    "description, Bauteil, Komponente, Bezeichnung, nom, composant, nombre, "
    "наименование, название, имя, компонент, элемент"
)
_COLUMNS = (
    Column("name", "text", tuple(_NAMES.split(", "))),
    *FIGURES,
    figure("count", "number", "quantity, qty, Anzahl, Menge, quantité, количество, кол-во"),
)


def read_parts(path: PathLike, **table_options: Any) -> dict[str, dict[str, Any]]:
    """Return the ``components`` of a model file from a CSV, TSV or XLSX parts list.

    Values are numbers in hours and per hour, or the text of an expression. ``table_options``
    are the fields of `TableOptions`.
    """
    layouts = [(key,) for key in FAILURE_KEYS]
    options = TableOptions(**table_options)
    table = read_table(path, _COLUMNS, options, any_of=layouts, max_rows=MAX_ITEMS)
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
        if not any(key in keys for key in FAILURE_KEYS):
            raise table.error(row, None, f'"{name}" has no MTTF, failure rate or availability.')
        _tidy_count(table, row, keys)
        parts[name] = keys
    return parts


def _tidy_count(table: Table, row: int, keys: dict[str, Any]) -> None:
    count = keys.get("count")
    if not isinstance(count, float):
        return
    if count < 1 or not count.is_integer():
        raise table.error(row, "count", f"{count:g} is not a count. Give a whole number from 1 up.")
    keys["count"] = int(count)
    if count == 1:  # a single item keeps its plain name
        del keys["count"]
