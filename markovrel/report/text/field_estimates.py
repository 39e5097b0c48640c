"""Estimates from field data, as table cells and as JSON."""

import math
from typing import Any

from markovrel.field.estimate import Estimate
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.report.formatting import number

HOURS = TimeUnit()


def time_text(hours: float, unit: TimeUnit, digits: int = 4) -> str:
    """Return a time in ``unit``, with its symbol."""
    shown = number(hours / unit.hours, digits)
    return f"{shown} {unit.symbol}" if math.isfinite(hours) else shown


def time_cells(estimate: Estimate | None, unit: TimeUnit) -> tuple[str, str]:
    """Return the value and the bounds of a time. An asterisk marks extrapolation."""
    if estimate is None:
        return "-", "-"
    value = "-" if estimate.value is None else time_text(estimate.value, unit)
    if math.isinf(estimate.upper):
        bounds = f"over {time_text(estimate.lower, unit)}" if estimate.lower else "none"
    else:
        bounds = f"{number(estimate.lower / unit.hours, 4)} to {time_text(estimate.upper, unit)}"
    return value, bounds + (" *" if estimate.extrapolated else "")


def estimate_json(estimate: Estimate | None) -> dict[str, Any] | None:
    """Return an estimate's fields, with a reason if it has no finite value."""
    if estimate is None:
        return None
    fields = dict(vars(estimate))
    if estimate.value is None or math.isinf(estimate.value):
        fields["reason"] = "the records give only a bound"
    return fields
