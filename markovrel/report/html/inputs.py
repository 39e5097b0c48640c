"""A model's inputs and assumptions, as a report lists them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from markovrel.model import Model
from markovrel.model.as_written import components_among, dependence_lines, stop_times
from markovrel.model.checks import listed
from markovrel.model.resolution import Resolution
from markovrel.model.sections.assembly import DeclaredRule
from markovrel.model.sections.blocks import BLOCK_KINDS
from markovrel.model.sections.components import Declared
from markovrel.model.sections.outputs import described
from markovrel.model.summary import parameter_values
from markovrel.report.diagram.folding import stem
from markovrel.report.formatting import number, percent
from markovrel.report.html.parts import GroupedGrid
from markovrel.report.html.typed import Typed
from markovrel.report.pages import Grid
from markovrel.rules.common_cause import Shock
from markovrel.rules.coverage import Coverage
from markovrel.rules.crews import Pool
from markovrel.rules.effects import Stress, Trigger
from markovrel.rules.standby import Standby
from markovrel.rules.stock import Stock
from markovrel.system import System, WrittenChain
from markovrel.system.capacity import has_capacity

_MOST_NAMES = 30
_OUTSIDE = "In no block"
#: The columns of a component or a mode: each has a kind of number, and the keys that fill it.
_FIGURES = {
    ">Failure rate": ("rate", "failure_rate"),
    ">MTTF": ("time", "mttf", "mtbf", "life"),
    ">Availability": ("", "availability"),
    ">Unavailability": ("", "unavailability"),
    ">MTTR": ("time", "mttr", "repair_time"),
    ">Repair rate": ("rate", "repair_rate"),
    ">Delay": ("time", "delay"),
    ">Age": ("time", "age"),
    ">Dormancy": ("", "dormancy"),
}
_PROOF_TESTS = {
    ">Seen at once": ("", "detected"),
    ">Test every": ("time", "proof_test"),
    ">First test": ("time", "first_test"),
    ">Test coverage": ("", "test_coverage"),
    ">Overhaul": ("time", "overhaul"),
}
_PREVENTIVE = {
    ">At age": ("time", "at_age"),
    ">Every": ("time", "every"),
    ">First": ("time", "first"),
    ">Takes": ("time", "takes"),
    ">Cost": ("", "cost"),
}
_DISCIPLINES = {
    "fifo": "in order of failure",
    "priority": "by priority",
    "shared": "all at once, shared",
}


def input_tables(model: Model, changed: Sequence[str] = ()) -> dict[str, Grid]:
    """Return the tables by their titles. ``changed`` names the parameters that were set."""
    resolution, document, typed = model._resolution, model._document, Typed(model)
    written = document.get("parameters") or {}
    parameters = [
        (name, f"{written[name]}{' (changed for this report)' * (name in changed)}", value)
        for name, value in parameter_values(resolution).items()
    ]
    tables = {"Parameters": Grid(("Parameter", "Given as", ">Value"), parameters)}
    if isinstance(subject := resolution.target, WrittenChain):
        moves = _chain(document["chain"], typed)
        tables["Transitions"] = Grid(("From", "To", ">Rate"), list(moves))
    else:
        tables |= _components(model, typed) | _moves(resolution, typed)
        tables |= _dependence(subject, resolution, typed) | _upkeep(model, typed)
    return {title: _trimmed(grid) for title, grid in tables.items() if grid.rows}


def assumptions(model: Model) -> list[str]:
    """Return the assumptions behind the figures for this model."""
    subject, year = model._resolution.target, "A year is 8,760 h."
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
    """Drop the columns that hold nothing, and the grouping if there is one group."""
    kept = [n for n in range(len(grid.columns)) if any(row[n] for row in grid.rows)]
    kind = type(grid)
    if kind is GroupedGrid and len({row[0] for row in grid.rows}) == 1:
        kind, kept = Grid, kept[1:]
    return kind([grid.columns[n] for n in kept], [[row[n] for n in kept] for row in grid.rows])


def _chain(chain: Mapping[str, Any], typed: Typed) -> Iterator[tuple[str, str, str]]:
    down = chain.get("down") or ()
    down = set(map(str, down if isinstance(down, list | tuple) else [down]))
    for *ends, rate in chain["transitions"]:
        start, end = (f"{state}{' (down)' * (str(state) in down)}" for state in ends)
        yield start, end, typed.of(rate, "rate")


def _cells(
    columns: Mapping[str, tuple[str, ...]], keys: Mapping[str, Any], item: Declared, typed: Typed
) -> Iterator[str]:
    for kind, *names in columns.values():
        key = next((name for name in names if name in keys), "")
        if isinstance(keys.get(key), Mapping):
            yield "by a law"
        else:
            yield typed.of(keys.get(key), kind, str(item.place[-1]), key)


def _components(model: Model, typed: Typed) -> dict[str, Grid]:
    resolution, words = model._resolution, list(described(model._document))
    copies = Counter(item.place for item in resolution.declared)
    unit = getattr(resolution.target, "capacity_unit", "")
    entries = {item.name: item for item in resolution.entries}
    told = {name: (description, source) for name, description, source in words}
    several = any(copies[item.place] > 1 for item in entries.values())
    rows = []
    for block, names in _by_block(model._document, entries).items():
        group = ": ".join(filter(None, (block, told.get(block, ("",))[0])))
        for item in map(entries.__getitem__, names):
            description, source = told.get(item.name, ("", ""))
            figures = list(_cells(_FIGURES, item.keys, item, typed))
            if kinds := [key for key in ("states", "modes", "chain") if key in item.keys]:
                figures[0] = "by its modes" if "modes" in kinds else "by its states"
            count, size = f"{copies[item.place]:,}" * several, typed.of(item.keys.get("capacity"))
            rows.append((group, item.name, description, count, *figures, size, source))
    capacity = f">Capacity ({unit})" if unit else ">Capacity"
    headings = "Block", "Component", "Description", ">Count", *_FIGURES, capacity, "Source"
    tests = [
        (item.name, *_cells(_PROOF_TESTS, _test_keys(item), item, typed))
        for item in entries.values()
        if item.inspection
    ]
    blocks = [row for row in words if row[0] not in entries]
    return {
        "Components": GroupedGrid(headings, rows),
        "Blocks": Grid(("Block", "Description", "Source"), blocks),
        "Laws of time": Grid(("Item", "Time", "Law"), list(_laws(entries.values(), typed))),
        "Proof tests": Grid(("Component", *_PROOF_TESTS), tests),
    }


def _test_keys(item: Declared) -> dict[str, Any]:
    usual = {"detected": "0%", "first_test": item.keys["proof_test"], "test_coverage": "100%"}
    return {**usual, **item.keys}


def _by_block(document: Mapping[str, Any], entries: Mapping[str, Declared]) -> dict[str, list[str]]:
    """Put each component under the first named block that has it, going down from the system."""
    groups, seen = defaultdict[str, list[str]](list), set[str]()
    # Each is the name of a block, what it holds, and the scope and prefix of its names.
    pending: list[tuple[str, Any, Mapping[str, Any], str]] = []

    def enter(name: str, scope: Mapping[str, Any], prefix: str) -> None:
        others = [*(scope.get("outputs") or ()), *(scope.get("blocks") or ())]
        pending.append((_OUTSIDE, [*others, *(scope.get("subsystems") or ())], scope, prefix))
        groups.setdefault(name, [])
        pending.append((name, scope.get("system"), scope, prefix))

    enter("The system", document, "")
    while pending:
        group, value, scope, prefix = pending.pop()
        if isinstance(value, Mapping):
            value = [value[key] for key in value if key in (*BLOCK_KINDS, "of", "links")]
        if isinstance(value, list):
            pending += ((group, member, scope, prefix) for member in reversed(value))
            continue
        name = str(value) if prefix + str(value) in entries else stem(str(value))
        name = str(value) if str(value) in (scope.get("blocks") or ()) else name
        if (whole := prefix + name) in seen:
            continue
        seen.add(whole)
        if whole in entries:
            groups[group].append(whole)
        elif name in (scope.get("blocks") or ()):
            groups.setdefault(whole, [])
            pending.append((whole, scope["blocks"][name], scope, prefix))
        elif name in (scope.get("subsystems") or ()):
            enter(whole, scope["subsystems"][name], f"{whole}.")
    groups[_OUTSIDE] += (name for name in entries if name not in seen)
    return groups


def _laws(items: Iterable[Declared], typed: Typed) -> Iterator[tuple[str, str, str]]:
    """Yield the laws for which the other tables have no room."""
    titles = {"life": "life", "repair_time": "repair", "delay": "delay", "takes": "preventive work"}
    for item in items:
        owners = [("", item.keys), ("", item.keys.get("preventive") or {})]
        owners += [(f" ({mode})", keys) for mode, keys in (item.keys.get("modes") or {}).items()]
        for mode, keys in owners:
            for key, title in titles.items():
                if isinstance(law := keys.get(key), Mapping):
                    yield item.name, title + mode, typed.of(law, owner=str(item.place[-1]))


def _upkeep(model: Model, typed: Typed) -> dict[str, Grid]:
    entries, document = model._resolution.entries, model._document
    work = [
        (item.name, *_cells(_PREVENTIVE, plan, item, typed))
        for item in entries
        if (plan := item.keys.get("preventive"))
    ]
    prices = {f"A repair of {item.name}": item.keys.get("repair_cost") for item in entries}
    prices["An hour down"] = document.get("downtime_cost")
    prices["A unit of shortfall"] = document.get("shortfall_cost")
    rows = [(what, typed.of(cost)) for what, cost in prices.items() if cost is not None]
    return {
        "Preventive work": Grid(("Component", *_PREVENTIVE), work),
        "Prices": Grid(("For", ">Cost"), rows),
    }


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


def _moves(resolution: Resolution, typed: Typed) -> dict[str, Grid]:
    """Return the modes and the states of the components that have them."""
    modes, moves = list[tuple[str, ...]](), list[tuple[str, ...]]()
    for item in resolution.entries:
        for name, keys in (item.keys.get("modes") or {}).items():
            modes.append((item.name, name, *_cells(_FIGURES, keys, item, typed)))
        if item.is_chain:
            moves += [(item.name, *row, "") for row in _chain(item.keys["chain"], typed)]
        elif (own := item.fields.get("states")) is not None:
            shares = dict(zip(own.states, own.shares, strict=True))
            for key in ("transitions", "repairs"):
                for *ends, rate in item.keys.get(key) or ():
                    states = (
                        f"{end} ({percent(share, 6) if (share := shares[str(end)]) else 'down'})"
                        for end in ends
                    )
                    repair = "yes" * (key == "repairs")
                    moves.append((item.name, *states, typed.of(rate, "rate"), repair))
    return {
        "Failure modes": Grid(("Component", "Mode", *_FIGURES), modes),
        "States of components": Grid(("Component", "From", "To", "Rate or law", "Repair"), moves),
    }


def _dependence(system: System, resolution: Resolution, typed: Typed) -> dict[str, Grid]:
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

    def members(each: DeclaredRule) -> str:
        """Name the members of a group as it lists them, if they are blocks."""
        own = {declared[n].name.rpartition(".")[2] for n in each.rule.members}
        written = each.keys.get("of")
        if isinstance(written, list) and all(isinstance(word, str) for word in written):
            return names(each.rule.members) if own >= {*written} else listed(written, _MOST_NAMES)
        return names(each.rule.members)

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
        (members(each), f"{s.need:,}", percent(s.dormancy, 6), percent(s.start_failure, 6))
        for each in resolution.rules
        if isinstance(s := each.rule, Standby)
    )
    shocks = (
        (
            names(s.members),
            "" if s.rate else percent(s.beta, 6),
            percent(s.beta if s.beta_detected is None else s.beta_detected, 6)
            * (not s.rate and any(system.parts[m].inspection for m in s.members)),
            typed.of(each.keys.get("rate"), "rate"),
        )
        for each in resolution.rules
        if isinstance(s := each.rule, Shock)
    )

    def stops(each: DeclaredRule, rule: Coverage) -> Iterator[str]:
        for key, hours in zip(("switch_time", "recovery"), stop_times(rule, parts), strict=True):
            stop = typed.of(each.keys.get(key), "time") if hours else "none"
            yield "until repaired" if hours is None else stop

    failovers = (
        (members(each), percent(rule.coverage, 6), *stops(each, rule))
        for each in resolution.rules
        if isinstance(rule := each.rule, Coverage)
    )
    stocks = (
        (
            stem(each.name),
            names(rule.members),
            f"{sum(parts[member].is_latch for member in rule.members):,}",
            typed.of(each.keys.get("lead_time"), "time") or "no resupply",
        )
        for each in resolution.rules
        if isinstance(rule := each.rule, Stock)
    )
    effects = (
        (
            str(each.keys["when_down"]),
            names(rule.parts_beneath(rule.marks[1])),
            number(rule.factor) if isinstance(rule, Stress) else "",
            percent(rule.probability, 6) if isinstance(rule, Trigger) else "",
        )
        for each in resolution.rules
        if isinstance(rule := each.rule, Stress | Trigger)
    )
    others = (
        (line[:1].upper() + line[1:],)
        for rule, line in dependence_lines(resolution)
        if not isinstance(rule, Pool | Standby | Shock | Coverage | Stock | Stress | Trigger)
    )
    causes = "Members", ">Beta", ">Beta if seen at once", ">Rate of shocks"
    follows = "When down", "Acts on", ">Ageing times", ">Chance of failing"
    return {
        "Repair pools": grid(("Serves", ">Crews", "Repairs"), pools),
        "Standby groups": grid(("Members", ">Running", ">Dormancy", ">Start failure"), spares),
        "Common causes": grid(causes, shocks),
        "Failover": grid(("Members", ">Coverage", ">Stop if covered", ">Stop if not"), failovers),
        "Effects of failures": grid(follows, effects),
        "Stocks of spares": grid(("Stock", "Serves", ">Size", ">Lead time"), stocks),
        "Other dependences": grid(("Dependence",), others),
    }
