"""The columns of a parts list for the cost of a repair, and for preventive work."""

from typing import Any

from markovrel.errors import ModelError
from markovrel.files.models.item_rates import figure
from markovrel.files.tables.reader import Table

_PREFIX, _COSTS = "preventive_", ("repair_cost", "preventive_cost")
_WORK = "(prevent|planned|^pm)"
# A column such as "PM interval" is only proposed: reading it unasked would change the figures.
UPKEEP = (
    figure(
        "repair_cost", "number", "cost per repair", hint="(repair|corrective).*cost|cost.*repair"
    ),
    figure("preventive_at_age", "time", "at_age", hint=f"({_WORK}|replace|renew).*age"),
    figure("preventive_every", "time", "", hint=f"{_WORK}.*(interval|period|every)"),
    figure("preventive_first", "time", "", hint=f"{_WORK}.*(first|offset)"),
    figure("preventive_takes", "time", "", hint=f"{_WORK}.*(duration|time|takes)"),
    figure("preventive_cost", "number", "", hint=f"{_WORK}.*cost"),
)


def check_currencies(table: Table) -> None:
    """Refuse costs whose headings name different units, since nothing converts them."""
    headings = [table.heading(name) for name in _COSTS if name in table]
    if len({heading.unit.lower() for heading in headings if heading.unit}) > 1:
        raise ModelError(
            f'{table.source}: "{headings[0].text}" and "{headings[1].text}" are in different '
            "units. Give all costs in one."
        )


def gather_preventive(table: Table, row: int, keys: dict[str, Any]) -> None:
    """Put a row's figures of preventive work under the one key that a model has for them."""
    filled = [key for key in keys if key.startswith(_PREFIX)]
    if not (plan := {key.removeprefix(_PREFIX): keys.pop(key) for key in filled}):
        return
    if ("at_age" in plan) == ("every" in plan):
        raise table.error(
            row,
            filled[0],
            "preventive work needs one of preventive_at_age and preventive_every. Fill in one, "
            "or clear the rest.",
        )
    keys["preventive"] = plan
