"""Repair pools and common causes, and the rules that all dependences must obey."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal, get_args

from markovrel.model.checks import Place, PlacedError, read_list, read_name, shown
from markovrel.model.keys import NAMES, NOTHING, SHARE, WHOLE, Key, Section, choice, either
from markovrel.model.parameters import Parameters
from markovrel.model.sections.assembly import Assembly, DeclaredRule
from markovrel.rules.common_cause import Shock
from markovrel.rules.crews import Discipline, Pool
from markovrel.rules.standby import Standby
from markovrel.system import Part
from markovrel.system.factors import REMAINDER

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
        "beta": Key(SHARE, "The shock's rate, as a share of the least member rate.", required=True),
        "beta_detected": Key(SHARE, "The same for detected failures. By default, beta."),
    },
)


def read_members(
    value: object,
    place: Place,
    assembly: Assembly,
    kind: Literal["repair", "standby", "common cause"],
    blocks: Collection[str] = (),
) -> list[int]:
    """Return the parts that a group lists. ``blocks`` are names not yet in the assembly."""
    members: list[int] = []
    for position, entry in enumerate(read_list(value, place, "[a, b]")):
        here = (*place, position)
        is_block = isinstance(entry, dict) or read_name(entry, here) in blocks
        meaning = None if is_block else assembly.require(read_name(entry, here), here)
        if not meaning or not meaning.parts or (meaning.is_subsystem and kind == "standby"):
            what = "this" if isinstance(entry, dict) else shown(entry)
            raise PlacedError(
                here, f"a {kind} group takes components, and {what} is not one. List components."
            )
        assembly.spend(len(meaning.parts), here)
        if not (meaning.is_subsystem and kind == "repair"):
            for part in meaning.parts:
                if assembly.declared[part].fixed_unavailability is not None:
                    raise PlacedError(
                        here,
                        f"{shown(assembly.part_names[part])} has a fixed probability and no rates, "
                        f"so it cannot be in a {kind} group. Give it an mttr, or leave it out.",
                    )
        members += meaning.parts
    if not members and kind != "repair":
        raise PlacedError(place, "the list is empty. Name the components of the group.")
    return members


def read_dependences(scope: dict[str, Any], assembly: Assembly, parameters: Parameters) -> None:
    """Add a scope's pools and common causes to its assembly."""
    for entry, place in _entries(scope, "repair", assembly.place, "[{crews: 1}]"):
        keys = POOL_KEYS.read(entry, place, parameters)
        served: Iterable[int] = range(len(assembly.declared))
        if keys.get("serves") is None:
            assembly.spend(len(assembly.declared), place)
        else:
            served = read_members(keys["serves"], (*place, "serves"), assembly, "repair")
        repaired = (part for part in dict.fromkeys(served) if assembly.declared[part].repair_rate)
        pool = Pool(tuple(repaired), keys["crews"], keys["discipline"])
        if pool.members:
            assembly.add_rule(pool, entry, place)
    for entry, place in _entries(scope, "common_cause", assembly.place, "[{of: [a], beta: 0.1}]"):
        keys = SHOCK_KEYS.read(entry, place, parameters)
        members = read_members(keys["of"], (*place, "of"), assembly, "common cause")
        shock = Shock(tuple(dict.fromkeys(members)), keys["beta"], keys.get("beta_detected"))
        assembly.add_rule(shock, entry, place)


def _entries(scope: dict[str, Any], key: str, at: Place, example: str) -> list[tuple[Any, Place]]:
    entries = read_list(scope.get(key), (*at, key), example)
    return [(entry, (*at, key, position)) for position, entry in enumerate(entries)]


_IN_TWO = {
    Pool: 'is in two repair pools. List it under one "serves"; without that key a pool serves all.',
    Standby: "is in two standby groups. Keep it in one.",
}


def check_disjoint(rules: Sequence[DeclaredRule], parts: Sequence[Part]) -> None:
    """Refuse a part that is in two pools, or in two standby groups."""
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
