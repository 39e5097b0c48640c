"""What the parts and blocks of a system carry, as far as the structure alone tells."""

import math
from dataclasses import replace

from markovrel.system.core import System
from markovrel.system.structure import Gate, Structure


def has_capacity(system: object) -> bool:
    """Whether this is a system with a demand, or with a part that limits what it carries."""
    return isinstance(system, System) and (
        system.has_demand or any(part.capacity < math.inf for part in system.parts)
    )


def parts_beneath(structure: Structure, top: int) -> list[int]:
    """Return the parts that a node depends on."""
    found, waiting = {top}, [top]
    while waiting:
        if (node := waiting.pop()) >= structure.leaves:
            fresh = set(structure.blocks[node - structure.leaves].inputs) - found
            found |= fresh
            waiting += fresh
    return sorted(node for node in found if node < structure.leaves)


def limited_nodes(system: System) -> list[bool]:
    """Say for each node whether it, or a part beneath it, has a capacity."""
    limited = [part.capacity < math.inf for part in system.parts]
    for block in system.structure.blocks:
        limited.append(any(limited[node] for node in block.inputs))
    return limited


def ordered_standbys(system: System) -> list[int]:
    """Return the standby blocks in which it matters which members run.

    In these a repair can lower the capacity, as a small member takes over from a large one.
    """
    parts, structure, limited = system.parts, system.structure, limited_nodes(system)

    def are_alike(nodes: tuple[int, ...]) -> bool:
        if any(node >= len(parts) or parts[node].states is not None for node in nodes):
            return False
        return len({parts[node].capacity for node in nodes}) == 1

    return [
        node
        for node, block in enumerate(structure.blocks, structure.leaves)
        if isinstance(block, Gate) and block.carries == "running" and block.k < len(block.inputs)
        if limited[node] and not are_alike(block.inputs)
    ]


def told_apart(system: System) -> System:
    """Tag the parts, so that lumping joins only those that carry alike and need no order."""
    ordered = {p for n in ordered_standbys(system) for p in parts_beneath(system.structure, n)}
    parts = (
        replace(part, tag=(part.capacity, number if number in ordered else None))
        for number, part in enumerate(system.parts)
    )
    return replace(system, parts=tuple(parts))
