"""The independent sources of a system's capacity: free parts, and the chains of tied groups."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

from markovrel.logic.capacity.carrying import is_series
from markovrel.states.decomposition import Group, likeness, shells
from markovrel.system import Gate, Net, Structure, System
from markovrel.system.capacity import ordered_standbys, parts_beneath, told_apart
from markovrel.system.structure import overlapping, renumbered


@dataclass(frozen=True)
class Sources:
    """A ``structure`` that rests on ``free`` parts, and on the ``leaves`` of groups.

    Those leaves may be blocks, whose insides the group covers. The top never falls as they rise.
    """

    structure: Structure
    free: list[int]
    #: Alike groups stand together, each with the system's numbers for its parts.
    groups: list[list[tuple[Group, tuple[int, ...]]]]


def sources_of(system: System) -> Sources:
    """Set each tied group apart, with the blocks that involve it alone."""
    system = system.without_idle_rules()
    structure, count = system.structure, len(system.parts)
    if system.stop_when_down:
        whole = Group(told_apart(system), (structure.top,), (structure.top,))
        return Sources(structure, [], [[(whole, tuple(range(count)))]])
    bonds = [rule.members for rule in system.rules]
    bonds += [(number,) for number, part in enumerate(system.parts) if not part.is_plain]
    bonds += [tuple(parts_beneath(structure, node)) for node in ordered_standbys(system)]
    together = [tuple(parts) for parts in overlapping(bonds)]
    structure, owner = _gathered(structure, together)
    read, waiting = {structure.top}, [structure.top]
    while waiting:
        if (node := waiting.pop()) >= count and owner[node] is None:
            fresh = set(structure.blocks[node - count].inputs) - read
            read |= fresh
            waiting += fresh
    owned: dict[int | None, list[int]] = defaultdict(list)
    for node, group in enumerate(owner):
        owned[group].append(node)
    bare = replace(system, demand=None, profile=(), falls_on_repair=False)
    alike: dict[Hashable, list[tuple[Group, tuple[int, ...]]]] = {}
    for number, (parts, shell) in enumerate(zip(together, shells(bare, together), strict=True)):
        if leaves := tuple(node for node in owned[number] if node in read):
            inner, outputs = _inside(structure, owned[number], leaves)
            own = told_apart(replace(shell, structure=inner))
            carries = tuple(getattr(block, "carries", "") for block in inner.blocks)
            copies = alike.setdefault((likeness(own), carries), [])
            copies.append((Group(own, outputs, leaves), parts))
    free = [node for node in owned[None] if node < count and node in read]
    return Sources(structure, free, list(alike.values()))


def _gathered(
    structure: Structure, together: list[tuple[int, ...]]
) -> tuple[Structure, list[int | None]]:
    """Give the inputs that a gate has from one group a gate of their own, so that they may lump.

    Also return, for each node, the group that it depends on alone, if there is one.
    """
    owner: list[int | None] = [None] * structure.leaves
    for group, parts in enumerate(together):
        for part in parts:
            owner[part] = group
    new, blocks = list(range(structure.leaves)), list[Gate | Net]()

    def add(block: Gate | Net) -> int:
        owners = {owner[node] for node in block.inputs}
        blocks.append(block)
        owner.append(owners.pop() if len(owners) == 1 else None)
        return len(owner) - 1

    def over(gate: Gate, inputs: list[int]) -> Gate:
        return replace(gate, k=len(inputs) if is_series(gate) else 1, inputs=tuple(inputs))

    for original in structure.blocks:
        block = renumbered(original, new.__getitem__)
        if isinstance(block, Gate) and (is_series(block) or (block.k, block.carries) == (1, "sum")):
            by_owner = defaultdict(list)
            for node in block.inputs:
                by_owner[owner[node]].append(node)
            if len(by_owner) > 1:
                inputs = by_owner.pop(None, [])
                inputs += [add(over(block, n)) if n[1:] else n[0] for n in by_owner.values()]
                block = over(block, inputs)
        new.append(add(block))
    return Structure(structure.leaves, tuple(blocks), new[structure.top]), owner


def _inside(
    structure: Structure, nodes: list[int], outputs: tuple[int, ...]
) -> tuple[Structure, tuple[int, ...]]:
    """Number a group's nodes afresh. Each output gets a block that feeds nothing, to mark it."""
    new = {node: number for number, node in enumerate(nodes)}
    inner = [structure.blocks[n - structure.leaves] for n in nodes if n >= structure.leaves]
    blocks = [renumbered(block, new.__getitem__) for block in inner]
    blocks += [Gate(1, (new[node],)) for node in outputs]
    marks = tuple(range(len(nodes), len(nodes) + len(outputs)))
    return Structure(len(nodes) - len(inner), tuple(blocks), marks[0]), marks
