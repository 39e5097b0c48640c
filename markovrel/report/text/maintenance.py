"""Maintenance intervals, for the terminal and as JSON."""

import math
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from markovrel.files.records.condition_readings import ConditionReadings
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.maintenance.bayes import UpdatedLife
from markovrel.maintenance.drift import DriftLife, Projection
from markovrel.maintenance.experts import ExpertLife
from markovrel.report.formatting import number, percent, table
from markovrel.report.text.field_estimates import estimate_json, time_cells, time_text

if TYPE_CHECKING:
    from rich.console import RenderableType

_MOST_PERIODS = 12
_EPOCH = date(1970, 1, 1)


def drift_text(life: DriftLife, readings: ConditionReadings) -> "list[RenderableType]":
    """Return the slopes, the projections to the limit, and the answer in a sentence."""
    unit, suffix = readings.unit, f" {readings.value_unit}".rstrip()

    def slope_text(slope: float | None) -> str:
        return "-" if slope is None else f"{number(slope * unit.hours, 4)}{suffix}/{unit.symbol}"

    slopes = [
        (str(place), f"{len(period):,}", slope_text(slope))
        for place, (period, slope) in enumerate(zip(life.periods, life.slopes, strict=True), 1)
    ]
    slopes = [*slopes[-_MOST_PERIODS:], ("weighted", "", slope_text(life.slope))]
    title = f"{readings.name} at {readings.label}" if readings.label else readings.name
    items: list[RenderableType] = [
        f"{title}: {life.side} limit {number(life.limit)}{suffix}, {life.law.upper()} law",
        "",
        table(("Period", ">Readings", ">Slope"), slopes),
        "",
    ]
    if life.status == "limit reached":
        return [*items, "The limit has been reached: maintain now."]
    if life.status == "no drift":
        return [*items, "There is no drift towards the limit, so it sets no interval."]
    origins = {
        "last overhaul": life.from_overhaul,
        "latest reading": life.from_latest,
        "last overhaul, Wiener fit (optimistic)": life.wiener,
    }
    rows = (
        (
            origin,
            number(way.start) + suffix,
            number(way.variation, 3) + ("" if way is life.wiener else " (assumed)"),
            time_text(way.time_to_limit, unit),
            time_text(way.interval, unit),
        )
        for origin, way in origins.items()
        if way
    )
    share = percent(life.gamma, 6)
    columns = ("Counted from", ">Value", "Variation", ">Time to limit", f">{share} interval")
    first, latest = (
        time_text(way.interval, unit) + (f" (by {due})" if (due := _due(way, readings)) else "")
        for way in (life.from_overhaul, life.from_latest)
    )
    answer = (
        f"Maintain within {first} of the first reading after the last overhaul,\n"
        f"or, going by the latest reading, within {latest} of that."
    )
    return [*items, table(columns, rows), "", answer]


def series_text(found: list[tuple[DriftLife, ConditionReadings]]) -> "list[RenderableType]":
    """Return a row for each item or measuring point, as they are given: the most urgent first."""
    rows = [
        (
            readings.label,
            number(life.from_latest.start) + f" {readings.value_unit}".rstrip(),
            life.status,
            time_text(life.from_latest.time_to_limit, readings.unit),
            time_text(life.from_latest.interval, readings.unit),
        )
        for life, readings in found
    ]
    share = percent(found[0][0].gamma, 6)
    columns = ("Readings of", ">Latest", "Status", ">Time to limit", f">{share} interval")
    title = "From the latest reading of each, the most urgent first"
    return [table(columns, rows, title=title)]


def _due(way: Projection, readings: ConditionReadings) -> str | None:
    """Return the day on which an interval ends, if the readings have dates."""
    if readings.origin is None:
        return None
    days = (readings.origin + way.time + way.interval) / 24
    return str(_EPOCH + timedelta(math.floor(days))) if days < (date.max - _EPOCH).days else None


def update_text(updated: UpdatedLife, unit: TimeUnit) -> "list[RenderableType]":
    """Return the mean life and the interval after the failures are taken in."""
    mean, bounds = time_cells(updated.mean, unit)
    columns = (
        ">Failures",
        ">In",
        ">Mean life",
        f"Credible bounds, {percent(updated.mean.confidence, 6)} each",
        f">{percent(updated.gamma, 6)} interval",
    )
    exposure, interval = time_text(updated.exposure, unit, 6), time_text(updated.interval, unit)
    row = (f"{updated.failures:,}", exposure, mean, bounds, interval)
    return [table(columns, [row], title="Updated by failures, from the last overhaul")]


def opinion_text(life: ExpertLife, unit: TimeUnit) -> "list[RenderableType]":
    """Return the pooled opinion and its interval."""
    columns = (">Surely working", ">Surely failed", ">Mean life", ">Deviation")
    times = (life.working, life.failed, life.mean, life.deviation, life.interval)
    return [
        table(
            (*columns, f">{percent(life.gamma, 6)} interval"),
            [[time_text(time, unit) for time in times]],
            title=f"From staff opinion, {life.law} law",
        )
    ]


def drift_json(life: DriftLife, readings: ConditionReadings) -> dict[str, Any]:
    """Return the drift estimate. Times are in hours, and slopes per hour."""

    def projection(way: Projection) -> dict[str, Any]:
        fields = {**vars(way), "due": _due(way, readings)}
        return fields | ({"reason": life.status} if math.isinf(way.interval) else {})

    plain = ("status", "limit", "side", "law", "gamma", "slopes", "slope", "warnings")
    return {
        "parameter": readings.name,
        **({"label": readings.label} if readings.label else {}),
        **{name: getattr(life, name) for name in plain},
        "from_overhaul": projection(life.from_overhaul),
        "from_latest": projection(life.from_latest),
        "wiener": life.wiener and projection(life.wiener),
    }


def update_json(updated: UpdatedLife) -> dict[str, Any]:
    """Return the Bayesian update."""
    return {**vars(updated), "mean": estimate_json(updated.mean)}
