"""The table of ``markovrel graph``."""

from typing import TYPE_CHECKING

from markovrel.measures.names import Reading
from markovrel.measures.reductions import Reduction, ReductionComparison
from markovrel.report.formatting import percent, table
from markovrel.report.measure_format import ESTIMATE_MARK, time_text, value_text

if TYPE_CHECKING:
    from rich.console import RenderableType

_HEADINGS = {"unavailability": "1 - A", "mtbf": "MTBF", "mttr": "MTTR", "mttf": "MTTF"}
# A smaller relative difference is rounding.
_UNCHANGED = 1e-9


def comparison_text(comparison: ReductionComparison) -> list["RenderableType"]:
    """Return the model's measures, then each graph's size and how far it moves them."""
    shown = {n: r for n, r in comparison.reference.items() if r.name in _HEADINGS}
    headings = [_heading(reading) for reading in shown.values()]
    rows = [["the model", "", *(_value(reading) for reading in shown.values())]]
    absent: dict[str, list[str]] = {}
    for reduction in comparison.reductions:
        if reduction.states is None:
            absent.setdefault(reduction.reason, []).append(reduction.name)
        else:
            effects = (_effect(comparison, reduction, name) for name in shown)
            rows.append([reduction.name, f"{reduction.states:,}", *effects])
    notes = [
        "Each graph's measures are shown as their change from the model's: = is none, and "
        f"{ESTIMATE_MARK} marks an estimate, which is not a bound.",
        *(f"Not shown ({'; '.join(names)}): {reason}" for reason, names in absent.items()),
    ]
    columns = ["Graph", *(f">{heading}" for heading in ("States", *headings))]
    return [table(columns, rows, title=comparison.name or None), "", *notes]


def _heading(reading: Reading) -> str:
    timed = isinstance(reading.at, float)
    return f"1 - A({time_text(float(reading.at or 0))})" if timed else _HEADINGS[reading.name]


def _value(reading: Reading) -> str:
    return value_text(reading, brief=True)


def _effect(comparison: ReductionComparison, reduction: Reduction, name: str) -> str:
    found, true = reduction.measures[name].evidence, comparison.reference[name].evidence
    error = comparison.relative_errors(reduction).get(name)
    if found is None or true is None or error is None or not -1 < error < 10:
        return _value(reduction.measures[name])
    mark = "" if found.guaranteed else ESTIMATE_MARK
    within_bounds = found.lower <= true.upper and true.lower <= found.upper
    if abs(error) < _UNCHANGED or within_bounds:
        return f"{mark}="
    return f"{mark}{'+' * (error > 0)}{percent(error, 2)}"
