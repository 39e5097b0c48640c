"""Single estimates and checks from field data: as table cells, as pages and as JSON."""

import math
from typing import Any

from markovrel.field.charts import ControlCharts
from markovrel.field.estimate import Estimate
from markovrel.field.few_failures import BiasScore
from markovrel.field.outliers import Suspect
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.report.formatting import number, percent
from markovrel.report.pages import Grid, Page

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


def bounds_sentence(confidence: float) -> str:
    """Say what a pair of one-sided bounds means."""
    return (
        f"Each bound holds with {percent(confidence, 6)} confidence, "
        f"the two together with {percent(2 * confidence - 1, 6)}."
    )


def estimate_page(estimate: Estimate) -> Page:
    """Return one estimate. It may be a time or a probability, so it has no unit."""
    value = "-" if estimate.value is None else number(estimate.value)
    method = estimate.method + ("; extrapolated" if estimate.extrapolated else "")
    row = (value, number(estimate.lower), number(estimate.upper), method)
    grid = Grid((">Estimate", ">Lower bound", ">Upper bound", "Method"), [row])
    return Page("", [grid, bounds_sentence(estimate.confidence)])


def charts_page(charts: ControlCharts) -> Page:
    """Return the limits of both control charts, and the subgroups outside them."""
    rows = [
        (
            chart.statistic,
            *map(number, (chart.lower, chart.centre, chart.upper)),
            ", ".join(str(index + 1) for index in chart.flagged) or "none",
        )
        for chart in (charts.means, charts.ranges)
    ]
    columns = ("Chart", ">Lower limit", ">Centre", ">Upper limit", "Outside, counted from 1")
    return Page(
        "", [Grid(columns, rows, f"Control charts of {len(charts.means.points):,} subgroups")]
    )


def suspect_page(suspect: Suspect) -> Page:
    """Return the finding on one reading, in a line, since suspects come several at a time."""
    finding = (
        f"{number(suspect.value)} at index {suspect.index} is {'' if suspect.flagged else 'not '}"
        f"flagged: statistic {number(suspect.statistic, 4)}, "
        f"critical value {number(suspect.critical, 4)}, p = {number(suspect.p_value, 3)}."
    )
    return Page("", [finding])


def score_page(score: BiasScore) -> Page:
    """Return the areas under an estimator's bias curve."""
    row = [number(area, 4) for area in (score.imbalance, score.total, score.q)]
    columns = (">Imbalance A", ">Total W", ">Q = (A + 1) W")
    return Page("", [Grid(columns, [row], "Bias of the estimator; low is good")])


def estimate_json(estimate: Estimate | None) -> dict[str, Any] | None:
    """Return an estimate's fields, with a reason if it has no finite value."""
    if estimate is None:
        return None
    fields = dict(vars(estimate))
    if estimate.value is None or math.isinf(estimate.value):
        fields["reason"] = "the records give only a bound"
    return fields
