"""A simulation as tables."""

import math
from collections.abc import Callable, Sequence

from markovrel.analysis.confidence import FEW_RUNS, SampleEstimate
from markovrel.analysis.simulate.simulation import (
    EXCEEDANCES,
    QUANTILES,
    Simulation,
    allowed_downtime,
)
from markovrel.measures.names import Reading
from markovrel.report.formatting import counted, near_one, number, percent
from markovrel.report.measure_format import title_of
from markovrel.report.pages import Grid, Page
from markovrel.units import format_time

# Above this share of outages still going at the end, MTBF and MTTR are noticeably off.
_UNFINISHED = 0.02


def estimate_cells(estimate: SampleEstimate, show: Callable[[float], str]) -> tuple[str, str]:
    """Return an estimate's value and its interval; with no upper end, the lower one only."""
    if math.isinf(estimate.upper):
        return "unknown", f"over {show(estimate.lower)}"
    return show(estimate.value), f"{show(estimate.lower)} to {show(estimate.upper)}"


def simulation_page(result: Simulation, service_levels: Sequence[str] = ()) -> Page:
    """Return the page of ``markovrel simulate``."""
    horizon = format_time(result.horizon)
    start = f"after a warm-up of {format_time(result.warm_up)}" if result.warm_up else "from new"
    heading = f"{counted(result.runs, 'run')} of {horizon} {start}, seed {result.seed}"
    interval = f"{percent(result.confidence, 6)} interval"
    rows = [*_measure_rows(result), *(_further_row(result, name) for name in result.further)]
    parts: list[str | Grid] = [Grid(("Measure", ">Estimate", interval), rows)]
    if not result._no_history:
        quantiles = [
            (percent(level), *estimate_cells(result.downtime_quantile(level), format_time))
            for level in QUANTILES
        ]
        parts.append(Grid(("Share of runs", ">Downtime within", interval), quantiles))
    if result.output is not None:
        columns = (f"Output in {horizon}", ">At least", interval, ">Of the demand")
        parts.append(Grid(columns, [_output_row(result, chance) for chance in EXCEEDANCES]))
    if service_levels:
        breaches = [
            (
                level,
                format_time(allowed_downtime(level, result.horizon)),
                *estimate_cells(result.breach_probability(level), percent),
            )
            for level in service_levels
        ]
        parts.append(Grid(("Service level", ">Allows", ">Chance of breach", interval), breaches))
    return Page(f"{result.name}: {heading}" if result.name else heading, [*parts, *_notes(result)])


def _measure_rows(result: Simulation) -> list[tuple[str, str, str]]:
    def short(value: float) -> str:
        return number(value, 3)

    horizon = format_time(result.horizon)
    shown: dict[str, tuple[str, Callable[[float], str]]] = {
        "unavailability": ("Mean unavailability", short),
        "mean_downtime": (f"Mean downtime in {horizon}", format_time),
        "failure_frequency": ("Failure frequency", lambda value: f"{short(value)} /h"),
        "mtbf": ("MTBF (mean up time)", format_time),
        "mttr": ("MTTR (mean down time)", format_time),
        "mttf": ("MTTF (to first failure)", format_time),
        "unreliability": (f"Chance of an outage in {horizon}", short),
        "final_unavailability": ("Chance of being down at the end", short),
    }
    down = result.unavailability
    value, lower, upper = (near_one(share, 3) for share in (down.value, down.upper, down.lower))
    rows = [("Mean availability", value, f"{lower} to {upper}")]
    for measure, (label, show) in shown.items():
        estimate = getattr(result, measure)
        if estimate is None and result._no_history:
            continue
        cells = estimate_cells(estimate, show) if estimate else ("unknown", "")
        reason = result._why_unknown(measure)
        rows.append((label, cells[0], f"{cells[1]} ({reason})".strip() if reason else cells[1]))
    return rows


def _further_row(result: Simulation, name: str) -> tuple[str, str, str]:
    capacity, output = result._units

    def show(value: float) -> str:
        if name == "production_availability":
            return near_one(1 - value, 3)
        if name.endswith("planned_downtime"):
            return format_time(value)
        if name == "mean_capacity":
            return f"{number(value, 5)} {capacity}".rstrip()
        if name.startswith("cost_rate"):
            return f"{number(value, 4)} /h"
        return f"{number(value, 4)} {output if name == 'shortfall' else ''}".rstrip()

    return title_of(Reading(name)), *estimate_cells(result[name], show)


def _output_row(result: Simulation, chance: float) -> tuple[str, ...]:
    reached = result.output_exceeded(chance)
    value, lower, upper = (number(x, 6) for x in (reached.value, reached.lower, reached.upper))
    return (
        f"P{100 * chance:.0f} ({percent(chance)} of runs)",
        f"{value} {result._units[1]}".rstrip(),
        f"{lower} to {upper}",
        percent(reached.value / result._demanded, 5),
    )


def _notes(result: Simulation) -> list[str]:
    notes = list(result.notes)
    seen = int((result.downtime > 0).sum())
    if seen < FEW_RUNS:
        notes.append(
            f"{'Only ' + counted(seen, 'run') if seen else 'No run'} saw an outage, so the "
            "intervals allow for outages as long as the horizon. Take more runs, or use `solve`."
        )
    unfinished = result.final_unavailability.value * result.runs
    if result.mttr and unfinished > max(FEW_RUNS, _UNFINISHED * result.failures.sum()):
        notes.append(
            "Many outages outlast the horizon, so MTBF and MTTR may be far from their long-run "
            "values. Lengthen the horizon or the warm-up."
        )
    return notes
