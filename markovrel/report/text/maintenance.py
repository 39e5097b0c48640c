"""Maintenance intervals, for the terminal and as JSON."""

import math
from datetime import date, timedelta
from typing import Any

from markovrel.files.records.condition_readings import ConditionReadings
from markovrel.files.tables.time_unit import TimeUnit
from markovrel.maintenance.bayes import UpdatedLife
from markovrel.maintenance.bearings import BearingCheck, SpinResponse
from markovrel.maintenance.drift import DriftLife, Projection
from markovrel.maintenance.experts import ExpertLife
from markovrel.maintenance.fatigue import FatigueLife
from markovrel.report.formatting import number, percent
from markovrel.report.pages import Grid, Page
from markovrel.report.text.field_estimates import (
    HOURS,
    bounds_sentence,
    estimate_json,
    time_cells,
    time_text,
)

_MOST_PERIODS = 12
_EPOCH = date(1970, 1, 1)


def drift_page(life: DriftLife) -> Page:
    """Return what ``markovrel interval`` prints of one series of readings."""
    readings = ConditionReadings(life.periods, "Readings", "", HOURS, origin=None)
    return Page("", [*drift_parts(life, readings), *life.warnings])


def drift_parts(life: DriftLife, readings: ConditionReadings) -> list[str | Grid]:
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
    parts: list[str | Grid] = [
        f"{title}: {life.side} limit {number(life.limit)}{suffix}, {life.law.upper()} law",
        Grid(("Period", ">Readings", ">Slope"), slopes),
    ]
    if life.status == "limit reached":
        return [*parts, "The limit has been reached: maintain now."]
    if life.status == "no drift":
        return [*parts, "There is no drift towards the limit, so it sets no interval."]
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
    return [*parts, Grid(columns, list(rows)), answer]


def series_grid(found: list[tuple[DriftLife, ConditionReadings]]) -> Grid:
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
    return Grid(columns, rows, title)


def _due(way: Projection, readings: ConditionReadings) -> str | None:
    """Return the day on which an interval ends, if the readings have dates."""
    if readings.origin is None:
        return None
    days = (readings.origin + way.time + way.interval) / 24
    return str(_EPOCH + timedelta(math.floor(days))) if days < (date.max - _EPOCH).days else None


def update_page(updated: UpdatedLife, unit: TimeUnit = HOURS) -> Page:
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
    return Page("", [Grid(columns, [row], "Updated by failures, from the last overhaul")])


def opinion_page(life: ExpertLife, unit: TimeUnit = HOURS) -> Page:
    """Return the pooled opinion and its interval."""
    columns = (">Surely working", ">Surely failed", ">Mean life", ">Deviation")
    times = (life.working, life.failed, life.mean, life.deviation, life.interval)
    grid = Grid(
        (*columns, f">{percent(life.gamma, 6)} interval"),
        [[time_text(time, unit) for time in times]],
        f"From staff opinion, {life.law} law",
    )
    return Page("", [grid])


def fatigue_page(found: FatigueLife) -> Page:
    """Return the fatigue life, and whether the load record was long enough."""
    life, bounds = time_cells(found.life, HOURS if found._in_hours else TimeUnit("passes"))
    enough = "sufficient" if found.sufficient else "not shown sufficient"
    rows = [
        ("Life", f"{life} (bounds: {bounds})"),
        ("Damage in one pass", number(found.damage, 4)),
        ("Cycles counted", number(found.cycles[:, 2].sum())),
        (
            "Record",
            f"{enough}: {found.length:,} entries, settled after {found.sufficient_length:,}",
        ),
    ]
    if found.irregularity is not None:
        rows.append(("Irregularity", number(found.irregularity, 3)))
    meaning = bounds_sentence(found.life.confidence)
    return Page("Fatigue life", [Grid(("", ""), rows), meaning, *found.warnings])


def bearing_page(check: BearingCheck) -> Page:
    """Return the verdict of a spin test."""
    rows = [
        ("Amplitude", f"{number(check.amplitude, 4)} V"),
        ("Failed tests", ", ".join(check.failed_tests) or "none"),
        ("Likely parts", ", ".join(check.likely_parts) or "-"),
    ]
    return Page(
        f"The bearing is {'' if check.rejected else 'not '}rejected", [Grid(("", ""), rows)]
    )


def spin_page(response: SpinResponse) -> Page:
    """Return how a defect shows at different speeds."""
    speed, exponent = response.lowest_speed, response.energy_exponent
    rows = [
        ("Lowest speed that rejects", "none" if speed is None else f"{number(speed)} rpm"),
        ("Exponent of energy on speed", "-" if exponent is None else number(exponent, 3)),
    ]
    return Page("Response of the defect to speed", [Grid(("", ""), rows)])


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
