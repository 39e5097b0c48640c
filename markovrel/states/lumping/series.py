"""Series groups: independent components in series become one component.

The group fails at the sum of its members' rates, and its repair rate is chosen to give the same
availability. It then has the same failure frequency too, so every long-run measure of the system
is kept. Its down times are no longer exponential, so the other measures are not.
"""

import math
from collections import Counter
from dataclasses import replace

from markovrel.system import Gate, Net, Part, Structure, System
from markovrel.system.methods import SERIES_GROUPS
from markovrel.system.structure import renumbered


def combine_series(system: System) -> System:
    """Return ``system`` with each series group as one part; ``system`` itself if it has none.

    A member is repairable, depends on no other part, and occurs once in the structure.
    """
    if not SERIES_GROUPS.serves(system):
        return system
    structure = system.structure
    uses = Counter(node for block in structure.blocks for node in block.inputs)
    uses[structure.top] += 1
    blocks = _without_nested_series(structure, uses)
    tied = {member for rule in system.rules for member in rule.members}
    free = {
        number
        for number, part in enumerate(system.parts)
        if uses[number] == 1 and number not in tied and _is_plain(part)
    }
    parts = dict(enumerate(system.parts))
    for node, block in blocks.items():
        group = [i for i in block.inputs if i in free] if _is_series(block) else []
        if len(group) > 1 and (whole := _as_one([parts[i] for i in group])):
            parts[group[0]] = whole
            for member in group[1:]:
                del parts[member]
            inputs = tuple(i for i in block.inputs if i in parts or i >= structure.leaves)
            blocks[node] = Gate(len(inputs), inputs)
    return system if len(parts) == len(system.parts) else _renumbered(system, parts, blocks)


def _is_series(block: Gate | Net | None) -> bool:
    return isinstance(block, Gate) and block.k == len(block.inputs)


def _is_plain(part: Part) -> bool:
    return part.failure_rate > 0 and part.repair_rate > 0 and part.is_plain


def _without_nested_series(structure: Structure, uses: Counter[int]) -> dict[int, Gate | Net]:
    """Return the blocks by node, each series having taken in the series that it alone uses."""
    blocks = dict(enumerate(structure.blocks, structure.leaves))
    for node, block in list(blocks.items()):
        if _is_series(block):
            inputs: list[int] = []
            for inner in block.inputs:
                nested = uses[inner] == 1 and _is_series(blocks.get(inner))
                inputs += blocks.pop(inner).inputs if nested else [inner]
            distinct = tuple(dict.fromkeys(inputs))
            blocks[node] = Gate(len(distinct), distinct)
    return blocks


def _as_one(group: list[Part]) -> Part | None:
    """Return the equivalent part, or None if it is so seldom up that its rates would underflow."""
    failure_rate = math.fsum(part.failure_rate for part in group)
    # U/A = 1/A - 1 would cancel when A is near 1.
    log_inverse = math.fsum(math.log1p(part.failure_rate / part.repair_rate) for part in group)
    if not 0 < log_inverse < 500:
        return None
    names = [part.name for part in group]
    name = " + ".join(names) if len(names) <= 3 else f"{names[0]} + … + {names[-1]}"
    return Part(name, failure_rate, failure_rate / math.expm1(log_inverse))


def _renumbered(system: System, parts: dict[int, Part], blocks: dict[int, Gate | Net]) -> System:
    new = {old: number for number, old in enumerate([*parts, *blocks])}
    old = system.structure
    names = {new[node]: name for node, name in old.names.items() if node in new}
    moved = tuple(renumbered(block, new.__getitem__) for block in blocks.values())
    return replace(
        system,
        parts=tuple(parts.values()),
        structure=Structure(len(parts), moved, new[old.top], names),
        rules=tuple(rule.renumbered(new.__getitem__) for rule in system.rules),
    )
