"""Repair pools, stocks, common causes and effects, and what all rules must obey together."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, get_args

from markovrel.model import keys as kinds
from markovrel.model.checks import Place, PlacedError, read_list, read_mapping, read_name, shown
from markovrel.model.document import MAX_COMPONENTS
from markovrel.model.keys import NAMES, NOTHING, SHARE, WHOLE, Key, Section, choice, either
from markovrel.model.sections.assembly import Assembly, DeclaredRule
from markovrel.model.sections.components import Declared
from markovrel.model.values.laws import ANY_DURATION, laws_of
from markovrel.model.values.parameters import Parameters
from markovrel.rules.common_cause import Shock
from markovrel.rules.crews import Discipline, Pool
from markovrel.rules.effects import Stress, Trigger
from markovrel.rules.standby import Standby
from markovrel.rules.stock import SHELF_PLACE, Stock
from markovrel.rules.subset_shocks import SubsetShocks
from markovrel.system import Gate, Part, Rule
from markovrel.system.factors import REMAINDER
from markovrel.system.rule import FLOATS

POOL_KEYS = Section(
    "pool",
    {
        "crews": Key(WHOLE, "How many repairs go on at once.", required=True),
        "serves": Key(either(NAMES, NOTHING), "By default, all components."),
        "discipline": Key(choice(*get_args(Discipline)), "Who is repaired first.", "fifo"),
    },
)
SHOCK_KEYS = Section(
    "shock",
    {
        "of": Key(NAMES, "The components that fail together.", required=True),
        "beta": Key(SHARE, "The shock's rate, as a share of the least member rate."),
        "beta_detected": Key(SHARE, "The same for detected failures. By default, beta."),
        "rate": Key(kinds.RATE, "The rate of a shock that comes on top of the members' own rates."),
        "alpha": Key(kinds.list_of(SHARE, 2), "Alpha factors, from that of single failures."),
        "mgl": Key(kinds.list_of(SHARE, 1), "Multiple Greek letters, from beta."),
    },
    oneOf=kinds.each_required(_SHOCK_FORMS := ("beta", "rate", "alpha", "mgl")),
)
EFFECT_KEYS = Section(
    "effect",
    {
        "when_down": Key(kinds.NAME, "The component or block that sets it off.", required=True),
        "stresses": Key(NAMES, "What ages at another speed while that is down."),
        "factor": Key(kinds.NUMBER, "That speed. 0 stops the ageing."),
        "fails": Key(NAMES, "What fails at the moment that it goes down."),
        "probability": Key(SHARE, "The chance that those fail, all together. By default, 1."),
    },
    anyOf=kinds.each_required(("stresses", "fails")),
)
_SIZE = kinds.number(
    lambda p, value, at: p.whole(value, at, 0), type=["integer", "string"], minimum=0
)
STOCK_KEYS = Section(
    "stock",
    {
        "serves": Key(NAMES, "The components whose repairs each take a spare.", required=True),
        "size": Key(_SIZE, "The spares on the shelf at the start.", required=True),
        "lead_time": Key(ANY_DURATION, "The time to deliver one. Without it, none come."),
    },
)
_MOST_SUBSETS = 100_000


def _listed(
    value: object, place: Place, assembly: Assembly, what: str, *, blocks: bool = False
) -> list[int]:
    """Return the components that a rule lists. A subsystem stands for all that it holds."""
    members: list[int] = []
    for position, entry in enumerate(read_list(value, place, "[a, b]")):
        here = (*place, position)
        meaning = (
            None if isinstance(entry, dict) else assembly.require(read_name(entry, here), here)
        )
        if meaning and blocks and meaning.parts is None:
            meaning = meaning._replace(parts=assembly.in_order_beneath(meaning.nodes))
        if not meaning or not meaning.parts:
            named = "this" if isinstance(entry, dict) else shown(entry)
            raise PlacedError(
                here, f"{what} takes components, and {named} is not one. List components."
            )
        assembly.spend(len(meaning.parts), here)
        parts = [part for part in meaning.parts if not assembly.declared[part].is_latch]
        if not (meaning.is_subsystem and what in (_POOL, _STOCK)):
            assembly.require_ageing(parts, what, here)
        members += parts
    if not members and what != _POOL:
        raise PlacedError(place, "the list is empty. Name the components of the group.")
    return list(dict.fromkeys(members))


_POOL, _STOCK = "a repair group", "a stock"


def read_dependences(scope: dict[str, Any], assembly: Assembly, parameters: Parameters) -> None:
    """Add a scope's pools, stocks, common causes and effects to its assembly."""
    for entry, place in _entries(scope, "repair", assembly.place, "[{crews: 1}]"):
        keys = POOL_KEYS.read(entry, place, parameters)
        served: Iterable[int] = range(len(assembly.declared))
        if keys.get("serves") is None:
            assembly.spend(len(assembly.declared), place)
        else:
            served = _listed(keys["serves"], (*place, "serves"), assembly, _POOL)
        if repaired := tuple(part for part in served if assembly.declared[part].needs_crew):
            assembly.add_rule(Pool(repaired, keys["crews"], keys["discipline"]), entry, place)
    at = (*assembly.place, "stocks")
    for name, entry in read_mapping(
        scope.get("stocks"), at, "{pumps: {serves: [pump], size: 2}}"
    ).items():
        _read_stock(read_name(name, at), entry, (*at, name), assembly, parameters)
    for entry, place in _entries(scope, "common_cause", assembly.place, "[{of: [a], beta: 0.1}]"):
        _read_common_cause(entry, place, assembly, parameters)
    for entry, place in _entries(scope, "effects", assembly.place, "[{when_down: a, fails: [b]}]"):
        _read_effect(entry, place, assembly, parameters)


def _read_stock(
    name: str, entry: Any, place: Place, assembly: Assembly, parameters: Parameters
) -> None:
    keys = STOCK_KEYS.read(entry, place, parameters)
    listed = _listed(keys["serves"], (*place, "serves"), assembly, _STOCK)
    served = [part for part in listed if assembly.declared[part].needs_crew]
    for part in served:
        if "states" in assembly.declared[part].fields:
            raise PlacedError(
                (*place, "serves"),
                f"it is not clear which repairs of {shown(assembly.part_names[part])} take a "
                'spare. Write it with "modes" in place of "states", or leave it out.',
            )
    if not served:
        raise PlacedError(
            (*place, "serves"),
            "none of these is repaired, so none takes a spare. Give them an mttr.",
        )
    assembly.spend(keys["size"], place)
    shelf = [
        assembly.add_latch(f"{name}: {n + 1} taken", SHELF_PLACE)
        for n in range(min(keys["size"], MAX_COMPONENTS + 1))
    ]
    lead_time = keys.get("lead_time")
    stock = Stock((*served, *shelf), lead_time, laws=laws_of({"delivery": lead_time}))
    assembly.add_rule(stock, entry, place, name=name)


def _read_common_cause(
    entry: Any, place: Place, assembly: Assembly, parameters: Parameters
) -> None:
    keys = SHOCK_KEYS.read(entry, place, parameters)
    members = tuple(_listed(keys["of"], (*place, "of"), assembly, "a common cause group"))
    forms = [form for form in _SHOCK_FORMS if entry.get(form) is not None]
    if not forms:
        raise PlacedError(place, '"beta" is missing. Add it, or else rate, alpha or mgl.')
    if forms[1:] or ("beta_detected" in entry and forms != ["beta"]):
        other = forms[1] if forms[1:] else "beta_detected"
        raise PlacedError(
            (*place, other), f"{forms[0]} and {other} cannot both be given. Keep one."
        )
    form, here = forms[0], (*place, forms[0])
    assembly.require_one_failed_state(members, "a common cause", here)
    for part in members:
        item, name = assembly.declared[part], shown(assembly.part_names[part])
        if form != "rate" and (
            "states" in item.fields or "modes" in item.fields or "own" in dict(item.laws)
        ):
            raise PlacedError(
                here, f"{name} has no one failure rate to take a share of. Give the shock a rate."
            )
        if form == "rate" and item.inspection:
            raise PlacedError(
                here,
                f"{name} has a proof_test, and a rate does not say whether the shock is "
                "hidden. Give beta.",
            )
    if form in ("beta", "rate"):
        shock = Shock(
            members, keys.get("beta", 0.0), keys.get("beta_detected"), keys.get("rate", 0.0)
        )
        assembly.add_rule(shock, entry, place)
        return
    written = read_list(
        entry[form], here, "[0.95, 0.04, 0.01]" if form == "alpha" else "[0.1, 0.3]"
    )
    values = tuple(float(parameters.share(value, (*here, n))) for n, value in enumerate(written))
    rule = SubsetShocks(members, form, values)
    least = 1 + (form == "alpha")
    if not least <= len(values) <= len(members) + least - 2:
        raise PlacedError(
            here,
            f"{len(values)} factors are given for {len(members)} components. Give "
            + ("one for each size from 1" if form == "alpha" else "one for each size from 2")
            + ", up to the size of the group at most, which must be 2 or more.",
        )
    if form == "alpha" and abs(sum(values) - 1) > 0.01:
        raise PlacedError(here, f"the alpha factors add up to {sum(values):g}. Make that 1.")
    if sum(math.comb(len(members), size) for size in rule.sizes) > _MOST_SUBSETS:
        raise PlacedError(
            here,
            f"this makes over {_MOST_SUBSETS:,} subsets. Give fewer factors, or use beta.",
            limit=True,
        )
    assembly.add_rule(rule, {**entry, **dict(zip(rule.numbers(), written, strict=True))}, place)


def _read_effect(entry: Any, place: Place, assembly: Assembly, parameters: Parameters) -> None:
    keys, here = EFFECT_KEYS.read(entry, place, parameters), (*place, "when_down")
    nodes = assembly.require(keys["when_down"], here).nodes
    if len(nodes) != 1:
        raise PlacedError(
            here,
            f"{shown(keys['when_down'])} stands for {len(nodes)} items, but one is needed here. "
            'Name one copy, or a block of them under "blocks".',
        )
    assembly.require_times(assembly.in_order_beneath(nodes), "an effect", here)
    for key, needs in (("stresses", "factor"), ("factor", "stresses"), ("probability", "fails")):
        if key in entry and needs not in entry:
            raise PlacedError((*place, key), f'this needs "{needs}" beside it. Add that.')
    if entry.keys().isdisjoint(("stresses", "fails")):
        raise PlacedError(place, 'nothing follows. Add "stresses" and "factor", or "fails".')
    for key in ("stresses", "fails"):
        if key in entry:
            targets = _listed(entry[key], (*place, key), assembly, "an effect", blocks=True)
            rule: Rule = Stress((), keys.get("factor", 1.0))
            if key == "fails":
                assembly.require_one_failed_state(targets, "an effect", (*place, key))
                rule = Trigger((), keys.get("probability", 1.0))
            marks = assembly.all_of(nodes), assembly.add_block(Gate(1, tuple(targets)))
            assembly.add_rule(rule, entry, place, marks)


def _entries(scope: dict[str, Any], key: str, at: Place, example: str) -> list[tuple[Any, Place]]:
    entries = read_list(scope.get(key), (*at, key), example)
    return [(entry, (*at, key, position)) for position, entry in enumerate(entries)]


_IN_TWO = {
    Pool: 'is in two repair pools. List it under one "serves"; without that key a pool serves all.',
    Stock: 'is served by two stocks. List it under one "serves".',
}


def check_disjoint(rules: Sequence[DeclaredRule], parts: Sequence[Part]) -> None:
    """Refuse a part that is in two pools, or in two stocks."""
    seen: set[tuple[type, int]] = set()
    for each in rules:
        kind = type(each.rule)
        for part in each.rule.members if kind in _IN_TWO else ():
            if (kind, part) in seen:
                raise PlacedError(each.place, f"{shown(parts[part].name)} {_IN_TWO[kind]}")
            seen.add((kind, part))


def check_own_rates(rules: Sequence[DeclaredRule], parts: Sequence[Part]) -> None:
    """Refuse common causes that together claim more than a member's whole failure rate."""
    claimed: dict[tuple[int, str], float] = defaultdict(float)
    for group in rules:
        if isinstance(group.rule, SubsetShocks):
            _check_alike(group, parts)
            for part, role, rate in group.rule.claims(parts, FLOATS):
                claimed[part, "beta"] += rate * (not parts[part].inspection and role == "own")
        if not isinstance(shock := group.rule, Shock):
            continue
        least = min(parts[part].failure_rate for part in shock.members)
        detected = shock.beta if shock.beta_detected is None else shock.beta_detected
        for key, beta in (("beta", shock.beta), ("beta_detected", detected)):
            for part in shock.members:
                claimed[part, key] += beta * least
                # Shares such as 0.1, 0.2 and 0.7 may round to just over one.
                if claimed[part, key] > parts[part].failure_rate * (1 + REMAINDER):
                    raise PlacedError(
                        (*group.place, key),
                        f"the common causes of {shown(parts[part].name)} add up to more than its "
                        "failure rate, so its own rate would be negative. Lower the betas.",
                    )


def _check_alike(group: DeclaredRule, parts: Sequence[Part]) -> None:
    first, *others = (parts[member] for member in group.rule.members)
    for other in others:
        if not math.isclose(other.failure_rate, first.failure_rate, rel_tol=1e-12):
            raise PlacedError(
                group.place,
                f"alpha and mgl are for alike components, but {shown(first.name)} and "
                f"{shown(other.name)} differ in their failure rates. Use beta or rate.",
            )


def check_dormancies(rules: Sequence[DeclaredRule], declared: Sequence[Declared]) -> None:
    """Refuse a component's own dormancy if none of its copies is in a standby group."""
    waiting = {
        id(declared[m])
        for each in rules
        if isinstance(each.rule, Standby)
        for m in each.rule.members
    }
    for item in declared:
        if "dormancy" in item.fields and id(item) not in waiting:
            raise PlacedError(
                (*item.place, "dormancy"),
                "only a spare lies dormant, and this is in no standby block. Put it in one, or "
                "remove the key.",
            )
