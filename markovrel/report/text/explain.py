"""An explanation, as sentences and tables."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from markovrel.analysis.explain.explanation import ExplainedMeasure, Explanation
from markovrel.analysis.explain.importance import Importance
from markovrel.analysis.explain.lost_production import LostProduction
from markovrel.analysis.sensitivity.elasticities import MEASURES, Elasticity
from markovrel.model.checks import listed
from markovrel.report.formatting import counted, number, percent, supported_digits
from markovrel.report.measure_format import ESTIMATE_MARK
from markovrel.report.pages import Grid, Page
from markovrel.units import format_time

Row = TypeVar("Row", bound=Importance | LostProduction)

#: The rows of each table that are shown unless more are asked for.
TOP = 15
TITLES = {
    "importance": "Importance",
    "unavailability": "Unavailability",
    "mtbf": "MTBF",
    "mttf": "MTTF",
    "production_unavailability": "Production unavailability",
}
_UNKNOWN = "-"
_HEADINGS = (
    "Component",
    ">Down",
    ">Criticality",
    ">Fussell-\nVesely",
    ">Birnbaum",
    ">RAW",
    ">RRW",
    ">Share of\nfailures",
)


def explanation_page(found: Explanation, *, top: int = TOP) -> Page:
    """Return the page of ``markovrel explain``, with at most ``top`` rows in each ranking."""
    parts = [part for parts in rankings(found, top).values() for part in parts]
    return Page(found.name or "Explanation", [*parts, "\n".join(methods_of(found)), *found.notes])


def rankings(found: Explanation, top: int) -> dict[str, list[str | Grid]]:
    """Return the tables and the sentences that lead to them, by subject."""
    when = "in the long run" if found.at is None else f"at {format_time(found.at)}"
    ranked: list[str | Grid] = []
    if found.components:
        rows = [[name, *_cells(row)] for name, row in merged_copies(found.components).items()]
        ranked += [f"Components, by their part in the unavailability {when}{_mark(found)}:"]
        ranked += _cut_short(_HEADINGS, rows, top)
    cuts = _cut_sets(found)
    if found.cut_set_count is not None or found.components or found.single_points:
        cuts.insert(0, f"Single points of failure: {listed(found.single_points, top) or 'none'}.")
    moved: list[str | Grid] = []
    if shown := with_elasticities(found):
        rates = {rate_title(key): row for key, row in found.rates.items()}
        moved.append("Elasticity: the per cent by which a measure grows if a number grows by 1%.")
        moved += _elasticities("Parameter", found.parameters, found, shown, top)
        moved += _elasticities("Rate", rates, found, shown, top)
    return {
        "Lost production": _lost_production(found, when, top),
        "Importance": ranked,
        "Cut sets": cuts,
        "Sensitivity": moved,
    }


def with_elasticities(found: Explanation) -> list[str]:
    """Return the measures that have elasticities."""
    has_rows = found.rates or found.parameters
    return [measure for measure in MEASURES if has_rows and found.basis[measure].reason is None]


def _lost_production(found: Explanation, when: str, top: int) -> list[str | Grid]:
    if not (rows := merged_copies(found.lost_production)):
        return []
    unit = f" ({found.shortfall_unit})" if found.shortfall_unit else ""
    headings = ["Component", ">Share of\nlost production", f">Shortfall\na year{unit}"]
    headings += [">Share of\ndowntime"] * (next(iter(rows.values())).downtime_share is not None)
    mark = _mark(found, "production_unavailability")
    return [
        f"Components, by their part in the lost production {when}{mark}:",
        *_cut_short(headings, [[name, *_cells(row)] for name, row in rows.items()], top),
    ]


def rate_title(key: tuple[str, str]) -> str:
    """Name one of ``Explanation.rates``."""
    return key[0] if key[1] == "rate" else f"{key[0]}: {key[1]}"


def merged_copies(components: Mapping[str, Row]) -> dict[str, Row]:
    """Show as one the copies of a component that have the same figures."""
    alike: dict[Any, list[str]] = {}
    for name in components:
        key = re.sub(r"\.[0-9]+(?=\.|$)", "", name), *_cells(components[name])
        alike.setdefault(key, []).append(name)
    return {
        names[0] if len(names) == 1 else _copies(names): components[names[0]]
        for names in alike.values()
    }


def _copies(names: list[str]) -> str:
    words = zip(*(name.split(".") for name in names), strict=False)
    pattern = ".".join(each[0] if len(set(each)) == 1 else "*" for each in words)
    return f"{pattern} (each of {len(names):,})"


def _cells(row: Importance | LostProduction) -> list[str]:
    short = partial(number, digits=3)
    if isinstance(row, LostProduction):
        time_down = [] if row.downtime_share is None else [_share(row.downtime_share)]
        return [_share(row.share), number(row.shortfall, 4), *time_down]
    fussell_vesely = _cell(row.fussell_vesely, _share)
    if row.fussell_vesely and (error := row.fussell_vesely_error or 0) > 5e-4 * row.fussell_vesely:
        fussell_vesely += f" ±{percent(error, 1)}"
    return [
        _cell(row.unavailability, short),
        _cell(row.criticality, _share),
        fussell_vesely,
        _cell(row.birnbaum, short),
        _cell(row.risk_achievement_worth, short),
        _cell(row.risk_reduction_worth, short),
        _cell(row.failure_share, _share),
    ]


def _share(value: float) -> str:
    return percent(value) if abs(value) >= 1e-5 or not value else "<0.001%"


def _cell(value: float | None, write: Callable[[float], str]) -> str:
    return _UNKNOWN if value is None else write(value)


def _mark(found: Explanation, name: str = "importance") -> str:
    return "" if found.basis[name].exact else f" {ESTIMATE_MARK}"


def _cut_short(headings: Any, rows: list[list[str]], top: int) -> list[str | Grid]:
    more = [[f"and {len(rows) - top:,} more", *[""] * (len(headings) - 1)]] * (len(rows) > top)
    return [Grid(headings, [*rows[:top], *more])] if rows else []


def _cut_sets(found: Explanation) -> list[str | Grid]:
    count = found.cut_set_count
    total = None if count is None else f"{count:,}" if count < 10**15 else f"{Decimal(count):.3e}"
    if not found.cut_sets:
        return [f"Minimal cut sets: {total}."] if total else []
    down = found.basis["importance"].value or math.nan
    rows = [
        [
            "; ".join(filter(None, (", ".join(cut.components), *cut.conditions))),
            number(cut.probability, 3),
            _share(cut.probability / down),
        ]
        for cut in found.cut_sets
    ]
    title, heading = f"minimal cut sets{f', of {total}' if total else ''}", "All down"
    if any(cut.conditions for cut in found.cut_sets):
        title = f"ways to be down{f' (minimal cut sets: {total})' if total else ''}"
        heading = "What is down"
    return [
        f"The most probable {title}{_mark(found)}:",
        Grid((heading, ">Probability", ">Share of downtime"), rows),
    ]


def _elasticities(
    heading: str, table: Mapping[str, Elasticity], found: Explanation, shown: list[str], top: int
) -> list[str | Grid]:
    def signed(value: float) -> str:
        return f"{value:+.3f}" if abs(value) >= 5e-4 else "0.000"

    rows = [
        [name, *(_cell(getattr(row, measure), signed) for measure in shown)]
        for name, row in islice(table.items(), top)
    ]
    rows += [[]] * (len(table) - len(rows))
    return _cut_short((heading, *(f">{TITLES[m]}{_mark(found, m)}" for m in shown)), rows, top)


def methods_of(found: Explanation) -> list[str]:
    """Say how each measure that is explained was found, or why it was not."""
    alike: dict[str, list[str]] = {}
    for name, basis in found.basis.items():
        title = TITLES[name]
        if basis.value is not None and name != "importance":
            value = number(
                basis.value, supported_digits(basis.value, basis.value * (1 + (basis.gap or 0)))
            )
            title += f" {value}{'' if name.endswith('unavailability') else ' h'}"
        alike.setdefault(basis.reason or _method(basis), []).append(title)
    return [f"{', '.join(titles)}: {text}" for text, titles in alike.items()]


def _method(basis: ExplainedMeasure) -> str:
    states = f" ({counted(basis.states, 'state')})" if basis.states else ""
    text = f"{basis.method}{states}."
    if basis.exact:
        return text
    return f"{text} {ESTIMATE_MARK} An estimate, which meets the measure to {basis.gap:.0e}."
