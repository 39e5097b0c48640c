"""The columns of a parts list that give laws of life and repair."""

from typing import Any, NamedTuple

from markovrel.files.models.item_rates import figure
from markovrel.files.tables.reader import Table
from markovrel.files.tables.stray_rows import PRINTED_RTOL
from markovrel.system.laws import FAMILIES, unit_mean

LAW_COLUMNS = (
    figure(
        "shape",
        "number",
        "Weibull shape, shape parameter, Weibull beta, Weibull slope, life shape, параметр формы",
        "shape",
        hint="weibull|shape",
    ),
    figure(
        "scale",
        "time",
        "Weibull scale, scale parameter, characteristic life, Weibull eta, life scale, "
        "параметр масштаба",
        "scale, eta, η",
        group="failure",
    ),
    figure("life_sigma", "number", "lognormal sigma"),
    figure("life_median", "time", "median life", group="failure"),
    figure("repair_shape", "number", ""),
    figure("repair_scale", "time", "", group="repair"),
    figure("repair_sigma", "number", ""),
    figure("repair_median", "time", "median repair time", group="repair"),
    figure("age", "time", "", "age, current age, возраст"),
)


class Time(NamedTuple):
    """A component's ``key`` for a law, and its other keys and columns for the same time."""

    key: str
    mean: str
    rates: tuple[str, ...]
    #: By family, the columns of its two parameters.
    columns: dict[str, tuple[str, str]]


LIFE = Time(
    "life",
    "mttf",
    ("failure_rate", "availability", "unavailability"),
    {"weibull": ("shape", "scale"), "lognormal": ("life_sigma", "life_median")},
)
REPAIR = Time(
    "repair_time",
    "mttr",
    ("repair_rate",),
    {"weibull": ("repair_shape", "repair_scale"), "lognormal": ("repair_sigma", "repair_median")},
)


def convert_laws(table: Table, rows: list[dict[str, Any]]) -> None:
    """Turn the cells of each row that give a law into its ``life`` and ``repair_time``."""
    for time in (LIFE, REPAIR):
        for family, columns in time.columns.items():
            for row, keys in enumerate(rows if any(name in table for name in columns) else ()):
                if not keys.keys().isdisjoint(columns):
                    keys[time.key] = {family: _law(table, row, keys, time, family)}


def _law(table: Table, row: int, keys: dict[str, Any], time: Time, family: str) -> dict[str, Any]:
    shape, size = time.columns[family]
    if shape not in keys:
        raise table.error(row, size, f'a law needs a "{shape}" too. Give one, or the {time.mean}.')
    if time.key in keys:
        raise table.error(row, shape, "this row gives two laws for one time. Clear one of them.")
    if 0 in (keys[shape], keys.get(size)):
        zero = shape if keys[shape] == 0 else size
        raise table.error(row, zero, "this is zero. Give more, or leave it blank.")
    if not keys.keys().isdisjoint(time.rates) or keys.keys().isdisjoint((size, time.mean)):
        message = f"a law takes its size from a {size} or an {time.mean}, and from no other figure."
        raise table.error(row, shape, f"{message} Give one of those two alone.")
    first, second = FAMILIES[family]
    law, mean = {first: keys.pop(shape)}, keys.pop(time.mean, None)
    if size not in keys:
        return law | {"mean": mean}
    law[second] = keys.pop(size)
    if mean is not None and not (
        all(isinstance(x, float) for x in (mean, *law.values()))
        and abs(law[second] * unit_mean(family, law[first]) / mean - 1) <= PRINTED_RTOL
    ):
        raise table.error(row, time.mean, "this is not the mean of the row's law. Clear it.")
    return law
