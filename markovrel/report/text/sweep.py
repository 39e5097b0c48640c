"""A sweep, as tables."""

import math
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from markovrel.analysis import confidence as estimates
from markovrel.analysis.sweep.result import QUANTILES, Sweep
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import (
    COMPLEMENTS,
    OF_DOWNTIME,
    OF_UPKEEP,
    Measure,
    Reading,
    parse_measure,
)
from markovrel.report.formatting import counted, near_one, number, percent
from markovrel.report.measure_format import title_of, value_text
from markovrel.report.pages import Grid, Page

#: The points of the grid that are shown unless more are asked for.
TOP = 40
_UNITS = dict.fromkeys(("mtbf", "mttr", "mttf", "life", "downtime"), "h")
_UNITS |= {name: "h" if name in OF_DOWNTIME else "/h" for name in (*OF_UPKEEP, "failure_frequency")}
_DIGITS = 3

Index = tuple[int, ...]


def sweep_page(found: Sweep, *, top: int = TOP) -> Page:
    """Return the page of ``markovrel sweep``, with at most ``top`` points of the grid."""
    shape = tuple(map(len, found.grid.values()))
    places = list(islice(np.ndindex(shape), top))
    parts = _spread(found, places) if found.samples else _grid(found, places)
    if (hidden := math.prod(shape) - len(places)) > 0:
        parts.append(f"{counted(hidden, 'more point')}: see --top, --output or --json.")
    return Page(found.name or "Sweep", [*parts, *found.notes])


def measure_title(measure: str, own_units: Mapping[str, str] | None = None) -> str:
    """Name a measure briefly; with its unit, given those that the model names itself."""
    parsed = parse_measure(measure)
    title = title_of(Reading(parsed.name, parsed.at)).partition(" (")[0]
    unit = own_units is not None and (_UNITS.get(parsed.name) or own_units.get(parsed.name))
    return f"{title} ({unit})" if unit else title


def setting(found: Sweep, label: str, value: float) -> str:
    """Return the value of something that was varied, with its unit."""
    return f"{number(value)} {found._units[label]}".strip()


def _settings(found: Sweep, place: Index) -> list[str]:
    axes = zip(found.grid.items(), place, strict=True)
    return [setting(found, label, values[n]) for (label, values), n in axes]


def _grid(found: Sweep, places: list[Index]) -> list[str | Grid]:
    outcomes = {text: found._outcomes(text) for text in found.requirements}
    rows = [
        [
            *_settings(found, place),
            *(_value(found, parse_measure(measure), place) for measure in found.measures),
            *(str(outcome[place]) for outcome in outcomes.values()),
        ]
        for place in places
    ]
    headings = [f">{name}" for name in (*found.grid, *map(measure_title, found.measures))]
    tallies = [
        f"{text}: met at {(outcome == 'met').sum():,} of {counted(outcome.size, 'point')}."
        for text, outcome in outcomes.items()
    ]
    return [Grid([*headings, *outcomes], rows), *(["\n".join(tallies)] if tallies else [])]


def _value(found: Sweep, measure: Measure, place: Index) -> str:
    def evidence(name: str) -> Evidence[float] | None:
        value, lower, upper, proven = (f[place] for f in found._of(Measure(name, measure.at)))
        return None if math.isnan(value) else Evidence(value, lower, upper, "", 0, bool(proven))

    if (own := evidence(measure.name)) is None:
        return "-"
    partner = evidence(COMPLEMENTS[measure.name]) if measure.name in COMPLEMENTS else None
    unit = found._own_units.get(measure.name, "")
    return value_text(Reading(measure.name, measure.at, own, partner, unit=unit), brief=True)


def _spread(found: Sweep, places: list[Index]) -> list[str | Grid]:
    drawn = ", ".join(label for label in found.parameters if label not in found.grid)
    axes = [f">{label}" for label in found.grid]
    statistics = {measure: _statistics(found, measure) for measure in found.measures}
    rows = [
        [
            *(_settings(found, place) if n == 0 else [""] * len(axes)),
            measure_title(measure, found._own_units),
            *(_sampled(column[place], is_complement) for column in columns),
        ]
        for place in places
        for n, (measure, (columns, is_complement)) in enumerate(statistics.items())
    ]
    levels = [f">{percent(level)}" for level in QUANTILES]
    parts: list[str | Grid] = [
        f"{found.samples:,} quasi-random samples of {drawn}, with seed {found.seed}.",
        Grid([*axes, "Measure", ">Mean", *levels], rows),
    ]
    outcomes = {text: found._outcomes(text) for text in found.requirements}
    chances = [
        [*_settings(found, place), text, *_chance(outcome[place])]
        for place in places
        for text, outcome in outcomes.items()
    ]
    headings = [*axes, "Requirement", ">Chance of meeting it", ">95% interval"]
    return [*parts, Grid(headings, chances)] if chances else parts


def _statistics(found: Sweep, measure: str) -> tuple[list[Any], bool]:
    """Return the mean and the quantiles; for a chance near 1, those of its complement."""
    parsed = parse_measure(measure)
    partner = str(Measure(COMPLEMENTS.get(parsed.name, parsed.name), parsed.at))
    if partner == measure or (found[partner] > 0.5).any():
        return [found.mean(measure), *(found.quantile(measure, q) for q in QUANTILES)], False
    return [found.mean(partner), *(found.quantile(partner, 1 - q) for q in QUANTILES)], True


def _sampled(value: float, is_complement: bool) -> str:
    if math.isnan(value):
        return "-"
    return near_one(value, _DIGITS) if is_complement else number(value, _DIGITS)


def _chance(outcomes: Any) -> list[str]:
    """Samples that are undecided count as missed, but widen the interval."""
    met, possible = int((outcomes == "met").sum()), int((outcomes != "missed").sum())
    least, most = (estimates.proportion(count, len(outcomes), 0.95) for count in (met, possible))
    digits = 3 if met <= 0.999 * len(outcomes) else len(str(len(outcomes))) + 1
    interval = f"{percent(least.lower, digits)} to {percent(most.upper, digits)}"
    return [percent(least.value, digits), interval]
