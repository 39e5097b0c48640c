"""Assessments, longest intervals and targets, as pages for a terminal, a notebook or a report."""

import math
from collections.abc import Sequence
from dataclasses import replace

from markovrel.measures.names import Reading
from markovrel.report.formatting import counted, number, percent
from markovrel.report.measure_format import (
    ESTIMATE_MARK,
    accuracy_text,
    point_of,
    time_text,
    value_text,
)
from markovrel.report.pages import Grid, Page
from markovrel.report.text.solve import verdict_text
from markovrel.safety.assessment import Assessment, curve_of, judge, reading_of
from markovrel.safety.bands import MEASURES, RATES, SCOPE
from markovrel.safety.interval import LongestInterval
from markovrel.safety.targets import Target, Targets
from markovrel.units import format_time

TITLES = {
    "pfd_avg": "PFDavg",
    "pfd_peak": "Peak PFD",
    "risk_reduction": "Risk reduction factor",
    "pfh": "PFH",
    "failure_frequency": "All dangerous failures",
}
_MOST_NAMES = 8


def assessment_page(
    result: Assessment, *, times: Sequence[float] = (), requirements: Sequence[str] = ()
) -> Page:
    """Return the measures, their bands and each subsystem's share; also PFD(t) and verdicts."""
    readings = {name: reading_of(result, name) for name in MEASURES}
    bands = {"pfd_avg": f"{result.low_demand} (low demand)"}
    if readings["pfh"].evidence:
        bands["pfh"] = f"{result.high_demand} (high demand)"
    rows = [
        (TITLES[name], safety_value(reading), accuracy_text(reading), bands.get(name, ""))
        for name, reading in readings.items()
    ]
    parts: list[str | Grid] = [
        Grid(("Measure", "Value", "Accuracy", "Band"), rows),
        "\n".join(_remarks(result, readings)),
    ]
    if result.subsystems:
        parts.append(_subsystems(result))
    if times:
        curve = curve_of(result, times)
        points = [(time_text(t), value_text(point_of(curve, n))) for n, t in enumerate(times)]
        parts.append(Grid((">Time", "PFD(t)"), points))
    if judgements := [judge(result, text) for text in requirements]:
        verdicts = [
            (str(j.requirement), safety_value(j.reading), verdict_text(j)) for j in judgements
        ]
        parts.append(Grid(("Requirement", "Found", "Verdict"), verdicts))
    return Page(result.model.name or "Safety function", [*parts, *result.notes, SCOPE])


def safety_value(reading: Reading) -> str:
    """Return a measure of safety with its unit."""
    as_rate = replace(reading, name="failure_frequency") if reading.name in RATES else reading
    return value_text(as_rate, brief=True)


def _remarks(result: Assessment, readings: dict[str, Reading]) -> list[str]:
    average = result.evidence("pfd_avg")
    states = f" ({counted(average.states, 'state')})" if average.states else ""
    lines = [f"Method: {average.method}{states}."]
    if readings["pfd_peak"].evidence and (result.mission or result.cycle):
        span = "mission" if result.mission else "cycle"
        lines.append(
            f"{ESTIMATE_MARK} The peak was found by a search, {format_time(result.peak_time)} "
            f"into the {span}."
        )
    pfh, every = (readings[name].evidence for name in RATES)
    if pfh and every and not math.isclose(pfh.value, every.value):
        lines.append(
            "The PFH assumes a shutdown whenever diagnostics show the function lost. Without one, "
            "judge it by all dangerous failures."
        )
    titles: dict[str, list[str]] = {}
    for name, reading in readings.items():
        if reading.evidence is None:
            titles.setdefault(reading.reason, []).append(TITLES[name])
    return [*lines, *(f"{', '.join(names)}: {reason}" for reason, names in titles.items())]


def _subsystems(result: Assessment) -> Grid:
    def share(value: float | None) -> str:
        return "" if value is None else f"{100 * value:.1f}%"

    rows = [
        (
            subsystem.name,
            number(subsystem.pfd_avg, 4),
            share(subsystem.pfd_share),
            "none" if subsystem.pfh is None else f"{number(subsystem.pfh, 4)} /h",
            share(subsystem.pfh_share),
        )
        for subsystem in result.subsystems
    ]
    return Grid(("Subsystem", ">PFDavg", ">Share", ">PFH", ">Share"), rows)


def interval_page(result: LongestInterval) -> Page:
    """Return the longest interval in words, with each component's if they differ."""
    names, alike = list(result.tried), len(set(result.tried.values())) == 1
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    tests = "as below"
    if alike:
        tests = (
            f"of {', '.join(names[:_MOST_NAMES])}{more} every {_interval(result.tried[names[0]])}"
        )
    sentence = {
        "found": f"The target is met with tests {tests}.",
        "any": f"The target is met even with tests {tests}, the longest tried.",
        "none": f"No interval meets the target, not even tests {tests}.",
    }[result.outcome]
    over = f" over {time_text(result.mission)}" if result.mission else ""
    unit = " /h" if result.measure in RATES else ""
    value = f"{TITLES[result.measure]}{over}: {number(result.value, 4)}{unit}."
    parts: list[str | Grid] = [f"{sentence} {value}"]
    if not alike:
        rows = [(name, _interval(hours)) for name, hours in result.tried.items()]
        parts.append(Grid(("Component", "Interval"), rows))
    if result.interval and result.misses_at and result.misses_at > 1.001 * result.interval:
        parts[0] = f"{parts[0]} The next step, {format_time(result.misses_at)}, misses."
    if result.in_step and result.in_step != result.interval:
        parts.append(
            "These tests keep their own calendar, and drift against the overhauls and any other "
            f"tests. To stay in step with those, test every {_interval(result.in_step)}."
        )
    return Page(f"Longest proof-test interval for {result.target}", [*parts, *result.notes])


def _interval(hours: float) -> str:
    """Round down, so that the hours as printed still meet the target."""
    unit = 10.0 ** min(math.floor(math.log10(hours)) - 3, 0)
    text = f"{number(math.floor(hours / unit + 1e-9) * unit, 9)} h"
    return text if hours < 72 else f"{text} ({format_time(hours)})"


def targets_page(result: Targets) -> Page:
    """Return the routes side by side, with their bands and ranges."""
    routes = {"Human error": result.human_error, "Mortality (MEM)": result.mortality}
    columns = {title: _column(target) for title, target in routes.items() if target}
    within = percent(result.confidence, 6)
    labels = ("Tolerable rate", "Band", f"{within} range", "Bands in that range", "Kind of rate")
    rows = list(zip(labels, *columns.values(), strict=True))
    notes = []
    interval = time_text(result.proof_test)
    if result.human_error:
        floored = result.demand_rate != result.observed_demand_rate
        why = f": one in each test interval of {interval}, the least assumed" if floored else ""
        notes.append(f"Human error: demands at {number(result.demand_rate, 4)} /h{why}.")
    if result.pfd is not None:
        figures = result.observed_demand_rate, result.risk_budget, result.lethality
        demands, budget, lethality = (number(figure or 0.0, 4) for figure in figures)
        notes.append(
            f"Mortality: demands at {demands} /h, {lethality} deaths an accident, and a budget of "
            f"{budget} deaths a person-hour. One device at that rate, tested every {interval}, "
            f"has a PFDavg of {number(result.pfd, 4)}."
        )
    if len(columns) > 1:
        notes.append(
            "The two are different kinds of rate: with one demand in each test interval, a device "
            "fails twice as often as it lets a hazardous event through."
        )
    return Page("Tolerable failure rate", [Grid(("", *columns), rows), *notes])


def _column(target: Target) -> tuple[str, ...]:
    strictest, mildest = target.bands
    span = f"{number(target.lower, 3)} to {number(target.upper, 3)} /h"
    return (
        f"{number(target.rate, 4)} /h",
        str(target.band),
        span if target.lower < target.upper else "none: inputs taken as exact",
        str(strictest) if strictest == mildest else f"{strictest} to {mildest}",
        target.kind,
    )
