"""From a plain document to the resolved form that the engine sees."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from markovrel.model import keys as kinds
from markovrel.model.checks import Place, PlacedError, read_keys, read_mapping, read_name, shown
from markovrel.model.document import MAX_NESTING, TOO_DEEP
from markovrel.model.keys import NOTHING, Key, Kind, Section, by_name, either, list_of, section
from markovrel.model.sections.assembly import Assembly, DeclaredRule
from markovrel.model.sections.blocks import read_structure
from markovrel.model.sections.chains import read_chain
from markovrel.model.sections.component_states import read_chain_block
from markovrel.model.sections.components import COUNT, Declared, read_component
from markovrel.model.sections.demand import DEMAND_KEYS, with_demand
from markovrel.model.sections.dependence import (
    check_disjoint,
    check_dormancies,
    check_own_rates,
    read_dependences,
)
from markovrel.model.sections.outputs import (
    OUTPUT_KEYS,
    WORD_KEYS,
    has_several_outputs,
    output_names,
)
from markovrel.model.sections.redundancy import share_spares
from markovrel.model.sections.upkeep import COST_KEYS, with_costs
from markovrel.model.values.parameters import Parameters
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.standby import Standby
from markovrel.rules.stock import Stock
from markovrel.system import Part, System, WrittenChain


def _risk(parameters: Parameters, value: object, place: Place) -> float:
    if (risk := float(parameters.share(value, place))) in (0, 1):
        raise PlacedError(place, "a risk lies strictly between 0 and 1. Try 0.1.")
    return risk


_RISK = kinds.number(_risk, exclusiveMinimum=0, exclusiveMaximum=1)
_PLANS = kinds.choice("fixed-failures", "fixed-time", "sequential", "combined", "components")
PLAN_KEYS = Section(
    "test_plan",
    {
        "kind": Key(_PLANS, "The kind of plan. By default, fixed-failures."),
        "ratio": Key(kinds.above(1), "How many times worse the rejectable level is."),
        "alpha": Key(_RISK, "The supplier's risk."),
        "beta": Key(_RISK, "The customer's risk."),
        "shape": Key(kinds.above(0), "Mean²/variance of the down times. By default, the model's."),
        "margin": Key(kinds.NUMBER, "How much worse than the model the acceptable level is."),
        "standard": Key(kinds.FLAG, "Whether to give the standard's own plan."),
    },
    type=["object", "null"],
)
_COMPONENTS = either(by_name(section("component")), kinds.TEXT, section("file"))
_POOLS, _SHOCKS = (either(list_of(section(name)), NOTHING) for name in ("pool", "shock"))
#: The keys that a model and a subsystem have in common.
_SCOPE_KEYS = {
    "components": Key(_COMPONENTS, "The items that fail, by name; or a CSV or XLSX parts list."),
    "subsystems": Key(by_name(section("subsystem")), "Small models, of which this holds copies."),
    "blocks": Key(by_name(kinds.BLOCK), "Named parts of the diagram, which may be used often."),
    "system": Key(kinds.BLOCK, "When it is up: a block, or the name of a block or component."),
    "repair": Key(_POOLS, "Pools of repair crews. A component in no pool has its own repairer."),
    "common_cause": Key(_SHOCKS, "Shocks that fail every working member of a group at once."),
    "effects": Key(either(list_of(section("effect")), NOTHING), "What a failure does to others."),
    "stocks": Key(by_name(section("stock")), "Shelves of spares, by name."),
}
_CHAIN = Key(section("chain"), "A hand-written Markov chain, in place of a diagram.")
SUBSYSTEM_KEYS = Section(
    "subsystem",
    {"count": COUNT, **_SCOPE_KEYS, "chain": _CHAIN, **WORD_KEYS},
    anyOf=kinds.each_required(("system", "chain")),
)
MODEL_KEYS = Section(
    "model",
    {
        "format": Key(Kind({"enum": [1, "1"]}), "The version of this file format."),
        "name": Key(either(kinds.NAME, NOTHING), "The model's title. By default, the file's name."),
        "parameters": Key(by_name(kinds.EXPRESSION), "Named values, usable in any number."),
        "uncertainty": Key(by_name(kinds.TEXT), "Distributions of parameters, for sweep to draw."),
        "diagram": Key(kinds.choice("blocks", "fault_tree"), "How the model is drawn.", "blocks"),
        **_SCOPE_KEYS,
        "stop_when_down": Key(kinds.FLAG, "Whether failures stop while the system is down.", False),
        **DEMAND_KEYS,
        **COST_KEYS,
        "chain": _CHAIN,
        "test_plan": Key(section("test_plan"), "The acceptance test that markovrel solve prints."),
        **OUTPUT_KEYS,
    },
    anyOf=kinds.each_required(("system", "chain", "outputs")),
)


@dataclass(frozen=True, slots=True)
class Resolution:
    """The resolved form, and where each of its parts and rules was declared."""

    target: System | WrittenChain
    parameters: Parameters
    test_plan: dict[str, Any] | None
    declared: tuple[Declared, ...] = ()
    rules: tuple[DeclaredRule, ...] = ()
    #: The parts that serve other outputs, so that their absence from the diagram is no slip.
    elsewhere: frozenset[int] = frozenset()

    @property
    def entries(self) -> list[Declared]:
        """Each declared component once, however many copies it has."""
        return [item for item in _distinct(self.declared) if not item.is_latch]


def _distinct(declared: Iterable[Declared]) -> list[Declared]:
    return list({id(item): item for item in declared}.values())


def check_heading(document: object) -> dict[str, Any]:
    """Check the format and the top-level keys, before any value is read."""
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
    _check_uncertainty(document.get("uncertainty"), parameters)
    test_plan = _read_test_plan(document.get("test_plan"), parameters)
    values = MODEL_KEYS.read(document, (), parameters)
    stop_when_down = values["stop_when_down"]
    if document.get("chain") is not None:
        _check_chain_alone(
            document, (), (*DEMAND_KEYS, "outputs", *["stop_when_down"] * stop_when_down)
        )
        if costs := [name for name in COST_KEYS if name in values]:
            raise PlacedError(
                (costs[0],),
                "costs need components. Make the chain a subsystem, and that the system.",
            )
        return Resolution(read_chain(document["chain"], parameters), parameters, test_plan)

    assembly = _assemble(document, (), parameters)
    if document.get("subsystems"):
        _check_names_differ(assembly)
    share_spares(assembly)
    structure, nodes = assembly.structure([assembly.top], range(len(assembly.declared)))
    distinct: dict[object, DeclaredRule] = {}
    for n, each in enumerate(assembly.rules):
        rule = assembly.finished(each)
        # The same block written out twice is one dependence.
        key = rule if isinstance(rule, Standby | LoadSharing) else n
        distinct.setdefault(key, replace(each, rule=rule, marks=tuple(map(nodes.get, each.marks))))
    rules = tuple(distinct.values())
    parts = _parts(assembly.part_names, assembly.declared, rules)
    check_disjoint(rules, parts)
    check_own_rates(rules, parts)
    check_dormancies(rules, assembly.declared)
    system = System(parts, structure, tuple(each.rule for each in rules), stop_when_down)
    system = with_costs(with_demand(system, document, parameters, assembly.declared), values)
    elsewhere = _serving_outputs(document, assembly)
    return Resolution(system, parameters, test_plan, tuple(assembly.declared), rules, elsewhere)


def _serving_outputs(document: dict[str, Any], assembly: Assembly) -> frozenset[int]:
    if not has_several_outputs(document):
        return frozenset()
    names = output_names(document)
    nodes = [node for name in names for node in assembly.require(name, ()).nodes]
    nodes += (node for block in assembly.blocks for node in block.inputs)
    return frozenset(node for node in nodes if node >= 0)


def _check_chain_alone(scope: dict[str, Any], at: Place, also: Sequence[str] = ()) -> None:
    for key in (*_SCOPE_KEYS, *also):
        if scope.get(key) not in (None, [], {}):
            raise PlacedError(
                (*at, key), f'a hand-written chain takes the place of "{key}". Remove one of them.'
            )


def resolve_again(document: dict[str, Any], before: Resolution) -> Resolution:
    """Resolve a document that differs from an earlier one in its parameters alone.

    While only components' numbers change, the structure and the rules stay the same objects.
    """
    parameters, old = Parameters(document.get("parameters")), before.parameters
    changed = {name for name, now in parameters.quantities.items() if now != old.quantities[name]}
    if not isinstance(before.target, System) or changed & (old.structural | old.coupling):
        return resolve(document)
    parameters.structural, parameters.coupling = set(old.structural), old.coupling
    test_plan = _read_test_plan(document.get("test_plan"), parameters)
    renewed = {}
    for item in before.entries:
        if changed.isdisjoint(item.uses):
            continue
        renewed[id(item)] = new = read_component(item.keys, item.place, parameters)
        # It may have joined or left a repair pool, or lost a step that now takes no time.
        if new.needs_crew != item.needs_crew or changed & parameters.uncoupled.structural:
            return resolve(document)
    declared = tuple(renewed.get(id(item), item) for item in before.declared)
    parts = _parts((part.name for part in before.target.parts), declared, before.rules)
    check_own_rates(before.rules, parts)
    system = with_demand(replace(before.target, parts=parts), document, parameters, declared)
    return Resolution(system, parameters, test_plan, declared, before.rules, before.elsewhere)


def _parts(
    names: Iterable[str], declared: Iterable[Declared], rules: Sequence[DeclaredRule]
) -> tuple[Part, ...]:
    parts = [item.part(name) for name, item in zip(names, declared, strict=True)]
    for stock in (each.rule for each in rules if isinstance(each.rule, Stock)):
        for member in stock.members:
            parts[member] = replace(parts[member], stocked=not parts[member].is_latch)
    return tuple(parts)


def _assemble(
    scope: dict[str, Any], at: Place, parameters: Parameters, outer: Assembly | None = None
) -> Assembly:
    if len(at) > 2 * MAX_NESTING:
        raise PlacedError(at, TOO_DEEP, limit=True)
    if scope.get("system") is None and not scope.get("outputs"):
        raise PlacedError(
            at, '"system" is missing. Say when it is up, as in system: {series: [a, b]}.'
        )
    assembly = Assembly(at, outer)
    for heading in scope:
        if heading not in ("components", "subsystems"):
            continue
        entries = read_mapping(scope[heading], (*at, heading), "{name: {…}}")
        for name, entry in entries.items():
            place = (*at, heading, read_name(name, (*at, heading)))
            if heading == "components":
                declared = read_component(entry, place, parameters)
                assembly.add_component(name, declared, declared.copies)
            else:
                count = SUBSYSTEM_KEYS.read(entry, place, parameters).get("count")
                if entry.get("chain") is not None:
                    _check_chain_alone(entry, place)
                    states, sources = read_chain_block(
                        entry["chain"], (*place, "chain"), parameters
                    )
                    item = Declared(
                        place,
                        entry,
                        0.0,
                        0.0,
                        None,
                        None,
                        count,
                        (),
                        fields={"states": states},
                        sources=sources,
                    )
                    assembly.add_component(name, item, count)
                    continue
                inner = _assemble(entry, place, parameters, assembly)
                assembly.add_subsystem(name, inner, count)
    read_structure(scope, assembly, parameters)
    if not assembly.declared:
        raise PlacedError(at, 'there is nothing that can fail. Add it under "components".')
    read_dependences(scope, assembly, parameters)
    return assembly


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


def _check_uncertainty(section: object, parameters: Parameters) -> None:
    """Check the shape alone: `sweep` reads the distributions."""
    example = "lognormal(2 /y, 3)"
    for name, law in read_mapping(section, ("uncertainty",), f'{{lam: "{example}"}}').items():
        place = ("uncertainty", name)
        if name not in parameters.quantities:
            raise PlacedError(place, 'there is no such parameter. Declare it under "parameters".')
        if not (isinstance(law, str) and law.rstrip().endswith(")")):
            raise PlacedError(place, f'write a distribution in quotes, such as "{example}".')


def _read_test_plan(plan: object, parameters: Parameters) -> dict[str, Any] | None:
    return None if plan is None else PLAN_KEYS.read(plan, ("test_plan",), parameters.uncoupled)
