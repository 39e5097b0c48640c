"""From a plain document to the resolved form that the engine sees."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from markovrel.model.assembly import Assembly, Group, renumbered
from markovrel.model.blocks import read_structure
from markovrel.model.chains import read_chain
from markovrel.model.checks import (
    Place,
    PlacedError,
    read_choice,
    read_flag,
    read_keys,
    read_mapping,
    read_name,
    shown,
)
from markovrel.model.components import Declared, read_component
from markovrel.model.dependence import check_disjoint, check_own_rates, read_dependences
from markovrel.model.document import MAX_NESTING, TOO_DEEP
from markovrel.model.parameters import Parameters
from markovrel.model.system import Part, Shock, Spares, Structure, System, WrittenChain

_SCOPE_KEYS = ("components", "subsystems", "blocks", "system", "repair", "common_cause")
SUBSYSTEM_KEYS = ("count", *_SCOPE_KEYS)
MODEL_KEYS = ("format", "name", "parameters", *_SCOPE_KEYS, "stop_when_down", "chain", "test_plan")
PLAN_KEYS = ("kind", "ratio", "alpha", "beta", "shape", "margin", "standard")
PLAN_KINDS = ("fixed-failures", "fixed-time", "sequential", "combined")


@dataclass(frozen=True, slots=True)
class Resolution:
    """The resolved form, and where each of its parts, spares and shocks was declared."""

    target: System | WrittenChain
    parameters: Parameters
    test_plan: dict[str, Any] | None
    declared: tuple[Declared, ...] = ()
    spares: tuple[Group[Spares], ...] = ()
    shocks: tuple[Group[Shock], ...] = ()

    @property
    def entries(self) -> list[Declared]:
        """Each declared component once, however many copies it has."""
        return _distinct(self.declared)


def _distinct(declared: Iterable[Declared]) -> list[Declared]:
    return list({id(item): item for item in declared}.values())


def check_heading(document: object) -> dict[str, Any]:
    """Check the format and the top-level keys, before anything is read by them."""
    if isinstance(document, dict) and document.get("format", 1) not in (1, "1"):
        raise PlacedError(
            ("format",),
            f"this version reads format 1, not {shown(document['format'])}. "
            "Write format: 1, or upgrade markovrel.",
        )
    keys = read_keys(document, (), MODEL_KEYS)
    if keys.get("name") not in (None, ""):
        read_name(keys["name"], ("name",))
    return keys


def resolve(document: dict[str, Any]) -> Resolution:
    """Validate a document that refers to no other file, and expand it."""
    parameters = Parameters(document.get("parameters"))
    test_plan = _read_test_plan(document.get("test_plan"), parameters)
    stop_when_down = read_flag(document.get("stop_when_down"), ("stop_when_down",))
    if document.get("chain") is not None:
        for key in (*_SCOPE_KEYS, "stop_when_down")[: None if stop_when_down else -1]:
            if document.get(key) not in (None, [], {}):
                raise PlacedError(
                    (key,), f'a hand-written chain takes the place of "{key}". Remove one of them.'
                )
        return Resolution(read_chain(document["chain"], parameters), parameters, test_plan)

    assembly = _assemble(document, (), parameters)
    parts = _parts(assembly.part_names, assembly.declared)
    if document.get("subsystems"):
        _check_names_differ(assembly)
    structure, spares = _structure(assembly)
    check_disjoint(
        assembly.pools,
        parts,
        'is in two repair pools. List it under one "serves"; without that key a pool serves all.',
    )
    check_disjoint(spares, parts, "is in two standby groups. Keep it in one.")
    check_own_rates(assembly.shocks, parts)
    system = System(
        parts,
        structure,
        tuple(group.value for group in assembly.pools),
        tuple(group.value for group in spares),
        tuple(group.value for group in assembly.shocks),
        stop_when_down,
    )
    declared, shocks = tuple(assembly.declared), tuple(assembly.shocks)
    return Resolution(system, parameters, test_plan, declared, spares, shocks)


def resolve_again(document: dict[str, Any], before: Resolution) -> Resolution:
    """Resolve a document that differs from an earlier one in its parameters alone.

    While only components' numbers change, the structure and the groups stay the same objects.
    """
    parameters, old = Parameters(document.get("parameters")), before.parameters
    if not isinstance(before.target, System) or any(
        parameters.quantities[name] != old.quantities[name]
        for name in old.structural | old.coupling
    ):
        return resolve(document)
    parameters.structural, parameters.coupling = old.structural, old.coupling
    test_plan = _read_test_plan(document.get("test_plan"), parameters)
    renewed = {}
    for item in before.entries:
        renewed[id(item)] = new = read_component(item.keys, item.place, parameters)
        if bool(new.repair_rate) != bool(item.repair_rate):  # it joins or leaves a repair pool
            return resolve(document)
    declared = tuple(renewed[id(item)] for item in before.declared)
    parts = _parts((part.name for part in before.target.parts), declared)
    check_own_rates(before.shocks, parts)
    system = replace(before.target, parts=parts)
    return Resolution(system, parameters, test_plan, declared, before.spares, before.shocks)


def _parts(names: Iterable[str], declared: Iterable[Declared]) -> tuple[Part, ...]:
    return tuple(
        Part(name, item.failure_rate, item.repair_rate, item.fixed_unavailability, item.inspection)
        for name, item in zip(names, declared, strict=True)
    )


def _assemble(
    scope: dict[str, Any], at: Place, parameters: Parameters, outer: Assembly | None = None
) -> Assembly:
    if len(at) > 2 * MAX_NESTING:
        raise PlacedError(at, TOO_DEEP, limit=True)
    if scope.get("system") is None:
        raise PlacedError(
            at, '"system" is missing. Say when it is up, as in system: {series: [a, b]}.'
        )
    assembly = Assembly(at, outer)
    for section in scope:
        if section not in ("components", "subsystems"):
            continue
        entries = read_mapping(scope[section], (*at, section), "{name: {…}}")
        for name, entry in entries.items():
            place = (*at, section, read_name(name, (*at, section)))
            if section == "components":
                declared = read_component(entry, place, parameters)
                assembly.add_component(name, declared, _count(entry, place, parameters))
            else:
                keys = read_keys(entry, place, SUBSYSTEM_KEYS)
                inner = _assemble(keys, place, parameters, assembly)
                assembly.add_subsystem(name, inner, _count(entry, place, parameters))
    read_structure(scope, assembly, parameters)
    if not assembly.declared:
        raise PlacedError(at, 'there is nothing that can fail. Add it under "components".')
    read_dependences(scope, assembly, parameters)
    return assembly


def _count(entry: dict[str, Any], place: Place, parameters: Parameters) -> int | None:
    return parameters.whole(entry["count"], (*place, "count")) if "count" in entry else None


def _check_names_differ(assembly: Assembly) -> None:
    """Refuse a name with dots in it that a subsystem also makes."""
    declared = _distinct(assembly.declared)
    for names, items in (
        (assembly.part_names, assembly.declared),
        ([item.name for item in declared], declared),
    ):
        name, uses = Counter(names).most_common(1)[0]
        if uses > 1:
            raise PlacedError(
                items[names.index(name)].place,
                f"{shown(name)} also names a component of a subsystem. Rename one of the two.",
            )


def _structure(assembly: Assembly) -> tuple[Structure, tuple[Group[Spares], ...]]:
    """Number the blocks that the top depends on. The rest, standby included, have no effect."""
    used = {assembly.top}
    for index in reversed(range(len(assembly.blocks))):
        if ~index in used:
            used.update(assembly.blocks[index].inputs)
    leaves = len(assembly.declared)
    kept = [~index for index in range(len(assembly.blocks)) if ~index in used]
    numbers = {node: leaves + position for position, node in enumerate(kept)}

    def number(node: int) -> int:
        return numbers.get(node, node)

    structure = Structure(
        leaves,
        tuple(renumbered(assembly.blocks[~node], number) for node in kept),
        number(assembly.top),
        {numbers[node]: name for node, name in assembly.block_names.items() if node in numbers},
    )
    # The same standby block written out twice is one group.
    spares = {group.value: group for node, group in assembly.spares.items() if node in used}
    return structure, tuple(spares.values())


def _read_test_plan(section: object, parameters: Parameters) -> dict[str, Any] | None:
    if section is None:
        return None
    plan: dict[str, Any] = {}
    for key, value in read_keys(section, ("test_plan",), PLAN_KEYS).items():
        place = ("test_plan", key)
        if key == "kind":
            plan[key] = read_choice(value, place, PLAN_KINDS)
        elif key == "standard":
            plan[key] = read_flag(value, place)
        elif key in ("alpha", "beta"):
            plan[key] = float(parameters.share(value, place))
            if plan[key] in (0, 1):
                raise PlacedError(place, "a risk lies strictly between 0 and 1. Try 0.1.")
        else:
            plan[key] = parameters.number(value, place)
            least = 1 if key == "ratio" else 0
            if plan[key] <= least and key != "margin":
                raise PlacedError(place, f"{shown(value)} is too small. Give more than {least}.")
    return plan
