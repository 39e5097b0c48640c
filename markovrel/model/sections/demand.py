"""The ``demand``, and the checks that a model's capacities make sense."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from markovrel.model import keys as kinds
from markovrel.model.checks import PlacedError, shown
from markovrel.model.keys import Key
from markovrel.model.sections.components import Declared
from markovrel.model.values.parameters import Parameters
from markovrel.rules.shared_spares import HOLD
from markovrel.system import Gate, Net, System
from markovrel.system.capacity import (
    has_capacity,
    limited_nodes,
    ordered_standbys,
    told_apart,
)

_LOAD = kinds.either(kinds.NUMBER, kinds.list_of(kinds.NUMBER, 1), kinds.section("file"))
DEMAND_KEYS = {
    "demand": Key(_LOAD, "What it must carry to be up: a number, or a profile of equal steps."),
    "capacity_unit": Key(kinds.NAME, "A label for capacities and the demand, such as MW."),
}


def with_demand(
    system: System,
    document: Mapping[str, Any],
    parameters: Parameters,
    declared: Sequence[Declared],
) -> System:
    """Return the system with its demand, once its capacities are checked."""
    written = document.get("demand")
    if written is None and not has_capacity(system):
        return system
    if system.structure.negates:
        raise PlacedError(
            ("system",),
            "not and xor carry no flow, and the model has capacities or a demand. Remove those.",
        )
    _check_sums(system, declared)
    system = replace(system, capacity_unit=str(document.get("capacity_unit", "")))
    if written is None:
        return system
    if not limited_nodes(system)[system.structure.top]:
        raise PlacedError(
            ("demand",), "no component in the system has a capacity to meet it with. Give them one."
        )
    loads = _loads(written, parameters)
    if min(loads) == max(loads):
        system = replace(system, demand=loads[0], profile=())
    elif system.stop_when_down:
        raise PlacedError(
            ("stop_when_down",), "this needs a constant demand, and the model has a profile."
        )
    else:
        system = replace(system, demand=None, profile=loads)
    return replace(told_apart(system), falls_on_repair=bool(ordered_standbys(system)))


def _loads(written: object, parameters: Parameters) -> tuple[float, ...]:
    place = ("demand",)
    if isinstance(written, list) and set(map(type, written)) == {float} and min(written) >= 1e-300:
        loads = tuple(written)
    elif isinstance(written, list):
        loads = tuple(parameters.number(load, (*place, n)) for n, load in enumerate(written))
    else:
        loads = (parameters.number(written, place),)
    if not any(loads):
        raise PlacedError(place, "nothing is demanded. Give a demand above 0, or leave it out.")
    return loads


def _check_sums(system: System, declared: Sequence[Declared]) -> None:
    """Refuse a capacity that would be counted twice, or that a block has no rule for."""
    structure, limited = system.structure, limited_nodes(system)
    # Whether a node rests on a network that may carry something while it is down.
    partial = [False] * structure.leaves
    for node, block in enumerate(structure.blocks, structure.leaves):
        is_wide = isinstance(block, Net) and len(block.terminals) > 2
        partial.append(is_wide or any(partial[member] for member in block.inputs))
        if not (isinstance(block, Gate) and limited[node] and len(block.inputs) > 1):
            continue
        name = f"block {shown(structure.names[node])}" if node in structure.names else "one block"
        if block.carries == "running" and partial[node]:
            raise PlacedError(
                ("system",),
                f"a standby member of {name} has a network with more than two terminals, so it "
                "could carry a flow while it counts as down. Join those terminals to one node.",
            )
        # A series block is no sum, and nor is one running member.
        if (block.carries, block.k) in (("least", len(block.inputs)), ("running", 1)):
            continue
        seen: dict[int, set[int | None]] = {}
        for member in block.inputs:
            for part, claims in _limits(system, member, limited).items():
                place, who = (*declared[part].place, "capacity"), shown(system.parts[part].name)
                if block.carries == "least":
                    raise PlacedError(
                        place, f"{who} is in an in_order block, which carries no flow. Remove this."
                    )
                if part in seen and (claims & seen[part] or None in claims | seen[part]):
                    raise PlacedError(
                        place,
                        f"{who} is in two members of {name}, whose capacities add up, so it would "
                        "be counted twice. Put it in series with that block, or draw the paths as "
                        "a network, in which they share its capacity.",
                    )
                seen.setdefault(part, set()).update(claims)


def _limits(system: System, top: int, limited: Sequence[bool]) -> dict[int, set[int | None]]:
    """Return the parts with a capacity beneath a node.

    A shared spare serves one group at a time, so each comes with the claims that lead to it.
    """
    parts, found = system.parts, defaultdict[int, set[int | None]](set)
    waiting: list[tuple[int, int | None]] = [(top, None)] * limited[top]
    met = set(waiting)
    for node, claim in waiting:
        if node < len(parts):
            found[node].add(claim)
            continue
        inputs = system.structure.blocks[node - len(parts)].inputs
        is_claim = any(n < len(parts) and parts[n].states == HOLD for n in inputs)
        fresh = {(n, node if is_claim else claim) for n in inputs if limited[n]} - met
        met |= fresh
        waiting += fresh
    return found
