"""A model's inputs and assumptions, as a report lists them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from markovrel.model import Model
from markovrel.model.as_written import (
    components_among,
    dependence_lines,
    laws_in_words,
    mean_rates,
    preventive_words,
    stop_times,
)
from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.components import Declared
from markovrel.model.sections.outputs import described
from markovrel.model.summary import parameter_values
from markovrel.report.diagram.folding import stem
from markovrel.report.formatting import number, percent
from markovrel.report.measure_format import time_text
from markovrel.report.pages import Grid
from markovrel.rules.common_cause import Shock
from markovrel.rules.coverage import Coverage
from markovrel.rules.crews import Pool
from markovrel.rules.effects import Trigger
from markovrel.rules.standby import Standby
from markovrel.rules.stock import Stock
from markovrel.system import Part, Rule, System, WrittenChain
from markovrel.system.capacity import has_capacity
from markovrel.units import format_time

_MOST_ROWS = 200
_MOST_NAMES = 30
_DISCIPLINES = {
    "fifo": "in order of failure",
    "priority": "by priority",
    "shared": "all at once, shared",
}


def input_tables(model: Model, changed: Sequence[str] = ()) -> dict[str, Grid]:
    """Return the tables by their titles. ``changed`` names the parameters that were set."""
    resolution, subject = model._resolution, model._resolved
    written = model._document.get("parameters") or {}
    parameters = [
        (name, f"{written[name]}{' (changed by --set)' * (name in changed)}", value)
        for name, value in parameter_values(resolution).items()
    ]
    tables = {"Parameters": Grid(("Parameter", "Given as", ">Value"), parameters)}
    if isinstance(subject, WrittenChain):
        tables |= _chain(subject)
    else:
        tables |= _components(resolution) | _moves(resolution) | _dependence(subject, resolution)
        tables["Laws of time"] = _laws(subject, resolution)
        tables["Preventive work and costs"] = _upkeep(subject, resolution)
        words = list(described(model._document))
        tables["Descriptions and sources"] = Grid(("Item", "Description", "Source"), words)
    return {title: _trimmed(grid) for title, grid in tables.items() if grid.rows}


def assumptions(model: Model) -> list[str]:
    """Return the assumptions behind the figures for this model."""
    subject, year = model._resolved, "A year is 8,760 h."
    if isinstance(subject, WrittenChain):
        return [f'The chain starts in "{subject.states[0]}", and its rates are constant.', year]
    parts = subject.parts
    timed = any(part.fixed_unavailability is None for part in parts)
    pooled = {member for pool in subject.rules_of(Pool) for member in pool.members}
    own = any(
        each.needs_crew and n not in pooled for n, each in enumerate(model._resolution.declared)
    )
    coupled = subject.rules or subject.stop_when_down
    who = "Each repairable component" + " in no pool" * bool(pooled)
    has_states = any(part.states and not part.is_latch for part in parts)
    statements = {
        "Times to failure and to repair are exponential: nothing wears out.": timed
        and not (has_states or subject.has_laws),
        "Every move between states takes an exponential time.": has_states and not subject.has_laws,
        "Times follow the laws that are listed, and the others are exponential.": subject.has_laws,
        "A repair makes a component as good as new, and paused work resumes.": subject.has_laws,
        "Every component works at time 0.": all(p.fixed_unavailability is None for p in parts),
        "Components are independent of one another.": not coupled,
        "Components depend on one another only as is stated here.": coupled,
        f"{who} has a repairer of its own.": own,
        "Components go on failing while the system is down.": timed and not subject.stop_when_down,
        "No component fails while the system is down.": subject.stop_when_down,
        "A delay and a wait for a spare come before the repair, and hold no crew.": any(
            part.delay or part.stocked or any(mode.delay for mode in part.modes) for part in parts
        ),
        "While one mode has a component down, its other modes pause.": any(p.modes for p in parts),
        "Each spare taken is ordered again at once, and orders run side by side.": any(
            stock.lead_time for stock in subject.rules_of(Stock)
        ),
        "A failure during a stop for failover starts no second stop.": subject.rules_of(Coverage),
        "What an effect fails stays up once repaired, even if the cause is still down.": (
            subject.rules_of(Trigger)
        ),
        "A component's own dormancy takes the place of its group's.": any(
            part.dormancy is not None for part in parts
        ),
        _demand(subject): has_capacity(subject),
        "Nothing is stored, so lost production is never made up.": has_capacity(subject),
        "Preventive work renews a component. It needs no crew or spare, skips a component that is "
        "down, and counts as downtime.": any(part.preventive for part in parts),
        "Proof tests take no time.": any(part.inspection for part in parts),
        year: timed,
    }
    return [statement for statement, holds in statements.items() if holds]


def _trimmed(grid: Grid) -> Grid:
    """Drop the columns that hold nothing, and cut a long table short."""
    kept = [n for n in range(len(grid.columns)) if any(row[n] for row in grid.rows)]
    rows = [[row[n] for n in kept] for row in grid.rows[:_MOST_ROWS]]
    if len(grid.rows) > _MOST_ROWS:
        rows.append([f"and {len(grid.rows) - _MOST_ROWS:,} more", *[""] * (len(kept) - 1)])
    return Grid([grid.columns[n] for n in kept], rows)


def _chain(chain: WrittenChain) -> dict[str, Grid]:
    def state(index: int) -> str:
        return chain.states[index] + " (down)" * (index in chain.down)

    rows = [(state(a), state(b), f"{number(rate)} /h") for a, b, rate in chain.transitions]
    return {"Transitions": Grid(("From", "To", ">Rate"), rows)}


def _components(resolution: Resolution) -> dict[str, Grid]:
    copies = Counter(item.place for item in resolution.declared)
    unit = getattr(resolution.target, "capacity_unit", "")
    rows = [
        (
            item.name,
            f"{copies[item.place]:,}",
            *_rates(item),
            *_further(item),
            _capacity(item, unit),
        )
        for item in resolution.entries
    ]
    tests = [
        (
            item.name,
            percent(test.detected, 6),
            time_text(test.interval),
            time_text(test.first),
            percent(test.coverage, 6),
            time_text(test.overhaul) if test.overhaul else "none",
        )
        for item in resolution.entries
        if (test := item.inspection)
    ]
    headings = "Component", ">Count", ">Failure rate", ">MTTF", ">MTTR", ">Fixed unavailability"
    hidden = "Component", ">Seen at once", ">Test every", ">First test", ">Coverage", ">Overhaul"
    return {
        "Components": Grid((*headings, ">Delay", ">Dormancy", ">Capacity"), rows),
        "Proof tests": Grid(hidden, tests),
    }


def _laws(system: System, resolution: Resolution) -> Grid:
    items = {item.place: item for item in resolution.declared}.values()
    owners: list[tuple[str, Part | Rule]] = [(item.name, item.part(item.name)) for item in items]
    owners += [(stem(each.name), each.rule) for each in resolution.rules if each.rule.laws]
    rows = (
        (name, *row, time_text(owner.age) if isinstance(owner, Part) and owner.age else "")
        for name, owner in (owners if system.has_laws else ())
        for row in laws_in_words(owner)
    )
    return Grid(("Item", "Time", "Law", ">Age at the start"), list(dict.fromkeys(rows)))


def _upkeep(system: System, resolution: Resolution) -> Grid:
    def price(cost: float | None) -> str:
        return "" if cost is None else number(cost, 12)

    rows = [
        (
            part.name,
            preventive_words(part),
            price(plan.cost if plan else None),
            price(part.repair_cost),
            "",
        )
        for part in (item.part(item.name) for item in resolution.entries)
        if (plan := part.preventive) or part.repair_cost is not None
    ]
    losses = {"An hour down": system.downtime_cost, "A unit of shortfall": system.shortfall_cost}
    rows += [(what, "", "", "", price(cost)) for what, cost in losses.items() if cost is not None]
    return Grid(("Item", "Preventive work", ">Its cost", ">Repair cost", ">Cost"), rows)


def _rates(item: Declared) -> tuple[str, ...]:
    if item.fixed_unavailability is not None:
        return "", "", "", number(item.fixed_unavailability)
    if "states" in item.fields:
        return "see its states", "", "", ""
    return *_times(*mean_rates(item.part(item.name))), ""


def _times(failure_rate: float, repair_rate: float | None) -> tuple[str, str, str]:
    life = f"{number(1 / failure_rate)} h" if failure_rate else "never fails"
    repair = f"{number(1 / repair_rate)} h" if repair_rate else "no repair"
    return f"{number(failure_rate)} /h", life, repair


def _further(item: Declared) -> tuple[str, str]:
    delay, dormancy = item.fields.get("delay"), item.fields.get("dormancy")
    return time_text(delay) if delay else "", "" if dormancy is None else percent(dormancy, 6)


def _capacity(item: Declared, unit: str) -> str:
    return f"{number(item.capacity, 12)} {unit}".strip() if item.capacity < math.inf else ""


def _demand(system: System) -> str:
    def amount(load: float) -> str:
        return f"{number(load)} {system.capacity_unit}".strip()

    if loads := system.profile:
        return (
            f"The demand has {len(loads):,} equal steps, from {amount(min(loads))} to "
            f"{amount(max(loads))}, whatever has failed. The system is up while it meets it."
        )
    if system.demand is not None:
        return f"The system is up while it carries at least {amount(system.demand)}."
    return "Production is measured against the capacity with everything working."


def _moves(resolution: Resolution) -> dict[str, Grid]:
    """Return the modes and the states of the components that have them."""
    modes, moves = [], []
    for item in resolution.entries:
        part = item.part(item.name)
        for mode in part.modes:
            delay = (part.delay if mode.delay is None else mode.delay) if mode.repair_rate else None
            times = _times(mode.failure_rate, mode.repair_rate)
            modes.append((item.name, mode.name, *times, time_text(delay) if delay else ""))
        if (own := part.states) is not None:
            states = [
                f"{name} ({percent(share, 6) if share else 'down'})"
                for name, share in zip(own.states, own.shares, strict=True)
            ]
            moves += [
                (item.name, states[a], states[b], f"{number(rate)} /h", "yes" * (pace == "repair"))
                for a, b, rate, pace, _ in own.arcs
            ]
    return {
        "Failure modes": Grid(
            ("Component", "Mode", ">Failure rate", ">MTTF", ">MTTR", ">Delay"), modes
        ),
        "States of components": Grid(("Component", "From", "To", ">Rate", "Repair"), moves),
    }


def _dependence(system: System, resolution: Resolution) -> dict[str, Grid]:
    declared, parts = resolution.declared, system.parts

    def names(members: Sequence[int]) -> str:
        """Name each member, but the copies of one component together."""
        copies = defaultdict(list)
        for member in components_among(members, parts):
            copies[declared[member].name].append(system.parts[member].name)
        words = [
            f"{name} × {len(each):,}" if each[1:] else each[0] for name, each in copies.items()
        ]
        return listed(words, _MOST_NAMES)

    def grid(headings: Sequence[str], rows: Iterable[tuple[str, ...]]) -> Grid:
        alike = Counter(rows)
        shown = [
            (*row, f"{count:,}" if len(alike) < alike.total() else "")
            for row, count in alike.items()
        ]
        return Grid((*headings, ">Such groups"), shown)

    pools = (
        (names(p.members), f"{p.crews:,}", _DISCIPLINES[p.discipline])
        for p in system.rules_of(Pool)
    )
    spares = (
        (names(s.members), f"{s.need:,}", percent(s.dormancy, 6), percent(s.start_failure, 6))
        for s in system.rules_of(Standby)
    )
    shocks = (
        (
            names(s.members),
            percent(s.beta, 6),
            percent(s.beta if s.beta_detected is None else s.beta_detected, 6)
            * any(system.parts[m].inspection for m in s.members),
        )
        for s in system.rules_of(Shock)
        if not s.rate
    )
    failovers = (
        (names(rule.members), percent(rule.coverage, 6), *map(_stop, stop_times(rule, parts)))
        for rule in system.rules_of(Coverage)
    )
    stocks = (
        (
            stem(each.name),
            names(rule.members),
            f"{sum(parts[member].is_latch for member in rule.members):,}",
            time_text(rule.lead_time) if rule.lead_time else "no resupply",
        )
        for each in resolution.rules
        if isinstance(rule := each.rule, Stock)
    )
    others = (
        (line,)
        for rule, line in dependence_lines(resolution)
        if not isinstance(rule, Pool | Standby | Shock | Coverage | Stock)
        or (isinstance(rule, Shock) and rule.rate)
    )
    return {
        "Repair pools": grid(("Serves", ">Crews", "Repairs"), pools),
        "Standby groups": grid(("Members", ">Running", ">Dormancy", ">Start failure"), spares),
        "Common causes": grid(("Members", ">Beta", ">Beta if seen at once"), shocks),
        "Failover": grid(("Members", ">Coverage", ">Stop if covered", ">Stop if not"), failovers),
        "Stocks of spares": grid(("Stock", "Serves", ">Size", ">Lead time"), stocks),
        "Other dependences": grid(("Dependence",), others),
    }


def _stop(hours: float | None) -> str:
    return "until repaired" if hours is None else format_time(hours) if hours else "none"
