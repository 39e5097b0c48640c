"""The ``demand``, and the checks that a model's capacities make sense."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from markovrel.model import keys as kinds
from markovrel.model.checks import PlacedError, shown
from markovrel.model.keys import Key
from markovrel.model.parameters import Parameters
from markovrel.model.sections.components import Declared
from markovrel.system import Gate, System
from markovrel.system.capacity import (
    has_capacity,
    limited_nodes,
    ordered_standbys,
    parts_beneath,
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
    if isinstance(written, list):
        loads = tuple(parameters.number(load, (*place, n)) for n, load in enumerate(written))
    else:
        loads = (parameters.number(written, place),)
    if not any(loads):
        raise PlacedError(place, "nothing is demanded. Give a demand above 0, or leave it out.")
    return loads


def _check_sums(system: System, declared: Sequence[Declared]) -> None:
    """Refuse a capacity that would be counted twice, or that a block has no rule for."""
    structure, limited = system.structure, limited_nodes(system)
    for node, block in enumerate(structure.blocks, structure.leaves):
        if not (isinstance(block, Gate) and limited[node] and len(block.inputs) > 1):
            continue
        if block.carries == "least" and block.k == len(block.inputs):
            continue
        # One running member is no sum.
        if block.carries == "running" and block.k == 1:
            continue
        name = f"block {shown(structure.names[node])}" if node in structure.names else "one block"
        seen: set[int] = set()
        for member in block.inputs:
            for part in parts_beneath(structure, member):
                if system.parts[part].capacity == math.inf:
                    continue
                place, who = (*declared[part].place, "capacity"), shown(system.parts[part].name)
                if block.carries == "least":
                    raise PlacedError(
                        place, f"{who} is in an in_order block, which carries no flow. Remove this."
                    )
                if part in seen:
                    raise PlacedError(
                        place,
                        f"{who} is in two members of {name}, whose capacities add up, so it would "
                        "be counted twice. Put it in series with that block, or draw the paths as "
                        "a network, in which they share its capacity.",
                    )
                seen.add(part)
