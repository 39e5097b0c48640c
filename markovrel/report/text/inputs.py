"""A model's inputs and assumptions, as a report lists them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from markovrel.model import Model
from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.components import Declared
from markovrel.model.sections.outputs import described
from markovrel.model.summary import parameter_values
from markovrel.report.formatting import number, percent
from markovrel.report.measure_format import time_text
from markovrel.report.pages import Grid
from markovrel.rules.common_cause import Shock
from markovrel.rules.crews import Pool
from markovrel.rules.standby import Standby
from markovrel.system import System, WrittenChain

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
        tables |= _components(resolution) | _dependence(subject, resolution.declared)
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
    own = any(part.repair_rate and n not in pooled for n, part in enumerate(parts))
    coupled = subject.rules or subject.stop_when_down
    who = "Each repairable component" + " in no pool" * bool(pooled)
    statements = {
        "Times to failure and to repair are exponential: nothing wears out.": timed,
        "Every component works at time 0.": all(p.fixed_unavailability is None for p in parts),
        "Components are independent of one another.": not coupled,
        "Components depend on one another only as is stated here.": coupled,
        f"{who} has a repairer of its own.": own,
        "Components go on failing while the system is down.": timed and not subject.stop_when_down,
        "No component fails while the system is down.": subject.stop_when_down,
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
    rows = [(item.name, f"{copies[item.place]:,}", *_rates(item)) for item in resolution.entries]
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
    return {"Components": Grid(headings, rows), "Proof tests": Grid(hidden, tests)}


def _rates(item: Declared) -> tuple[str, ...]:
    if item.fixed_unavailability is not None:
        return "", "", "", number(item.fixed_unavailability)
    life = f"{number(1 / item.failure_rate)} h" if item.failure_rate else "never fails"
    repair = f"{number(1 / item.repair_rate)} h" if item.repair_rate else "no repair"
    return f"{number(item.failure_rate)} /h", life, repair, ""


def _dependence(system: System, declared: Sequence[Declared]) -> dict[str, Grid]:
    def names(members: Sequence[int]) -> str:
        """Name each member, but the copies of one component together."""
        copies = defaultdict(list)
        for member in members:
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
    )
    others = (r for r in system.rules if not isinstance(r, Pool | Standby | Shock))
    return {
        "Repair pools": grid(("Serves", ">Crews", "Repairs"), pools),
        "Standby groups": grid(("Members", ">Running", ">Dormancy", ">Start failure"), spares),
        "Common causes": grid(("Members", ">Beta", ">Beta if seen at once"), shocks),
        "Other dependences": grid(
            ("Dependence",), ((r.describe(names(r.members)),) for r in others)
        ),
    }
