"""Cuts a system into pieces that behave independently of each other."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from markovrel.logic.circuit import ALWAYS, kind_of, renumbered
from markovrel.logic.joints import condense
from markovrel.logic.simplify import simplify
from markovrel.model.system import Gate, Net, Part, Structure, System
from markovrel.states.dependence import ties, without_idle_dependences
from markovrel.states.kinds import behaviour


@dataclass(frozen=True)
class Group:
    """Parts that depend on each other. The nodes ``outputs`` are ``leaves`` of the outer structure.

    With one output, that is the top of the group's own structure.
    """

    system: System
    outputs: tuple[int, ...]
    leaves: tuple[int, ...]


@dataclass(frozen=True)
class Decomposition:
    """An outer ``structure``, whose leaves are ``free`` parts or the outputs of ``groups``."""

    structure: Structure
    free: dict[int, Part]
    groups: tuple[Group, ...]


def decompose(system: System) -> Decomposition:
    """Set each dependent group apart, with the blocks that involve it alone."""
    system = without_idle_dependences(system)
    bonds = ties(system)
    if not bonds and not system.stop_when_down:
        return Decomposition(system.structure, dict(enumerate(system.parts)), ())
    circuit = simplify(system.structure)
    if circuit.top < 0:
        return _constant(up=circuit.top == ALWAYS)
    if system.stop_when_down:
        used = {circuit.top, *(i for n in circuit.bottom_up() for i in circuit.blocks[n].inputs)}
        bonds.append(tuple(node for node in used if node < len(system.parts)))
    together = [tuple(sorted(parts)) for parts in _joined(bonds)]
    condensed = condense(circuit, together)
    blocks = {node: circuit.blocks[node] for node in circuit.bottom_up()}
    read = {circuit.top, *(node for block in blocks.values() for node in block.inputs)}
    leaf_of = {node: leaf for leaf, node in enumerate(sorted(read - blocks.keys()))}
    structure, _ = _structure(list(leaf_of), blocks, [circuit.top])
    groups = []
    for parts, inside, shell in zip(together, condensed, _shells(system, together), strict=True):
        if inside.variables:
            inner, outputs = _structure(parts, inside.blocks, inside.variables)
            leaves = tuple(leaf_of.pop(node) for node in inside.variables)
            groups.append(Group(replace(shell, structure=inner), outputs, leaves))
    free = {leaf: system.parts[node] for node, leaf in leaf_of.items()}
    return Decomposition(structure, free, tuple(groups))


def series_factors(system: System) -> list[System]:
    """Return independent systems that are in series; all up exactly when ``system`` is.

    They serve until the first system failure, so ``stop_when_down`` plays no part.
    """
    system = replace(without_idle_dependences(system), stop_when_down=False)
    circuit = simplify(system.structure)
    if circuit.top < 0:
        return [] if circuit.top == ALWAYS else [system]
    order = circuit.bottom_up()
    in_series = kind_of(circuit.blocks.get(circuit.top)) == "series"
    outputs = circuit.blocks[order.pop()].inputs if in_series else (circuit.top,)
    bonds = [*ties(system), *((n, *circuit.blocks[n].inputs) for n in order)]
    pieces = _joined([*bonds, *((node,) for node in outputs)])
    together = [tuple(sorted(n for n in piece if n < len(system.parts))) for piece in pieces]
    rank, wanted = {node: rank for rank, node in enumerate(order)}, set(outputs)
    factors = []
    for piece, parts, shell in zip(pieces, together, _shells(system, together), strict=True):
        if tops := sorted(wanted.intersection(piece)):
            inner = sorted((node for node in piece if node in rank), key=rank.__getitem__)
            blocks = {node: circuit.blocks[node] for node in inner}
            if len(tops) > 1:
                blocks[circuit.top], tops = Gate(len(tops), tuple(tops)), [circuit.top]
            factors.append(replace(shell, structure=_structure(parts, blocks, tops)[0]))
    return factors


def likeness(system: System) -> Hashable:
    """Return a key that is equal for systems that differ in their names alone."""
    return tuple(map(behaviour, system.parts)), replace(system, parts=())


def _constant(*, up: bool) -> Decomposition:
    part = Part("constant", fixed_unavailability=0.0 if up else 1.0)
    return Decomposition(Structure(1, (), 0), {0: part}, ())


def _joined(bonds: Iterable[Sequence[int]]) -> list[list[int]]:
    """Merge the sets that overlap."""
    leader: dict[int, int] = {}

    def find(node: int) -> int:
        while (above := leader.setdefault(node, node)) != node:
            leader[node] = leader[above]
            node = above
        return node

    for bond in bonds:
        for node in bond:
            leader[find(node)] = find(bond[0])
    merged = defaultdict(list)
    for node in sorted(leader):
        merged[find(node)].append(node)
    return list(merged.values())


def _shells(system: System, together: Sequence[tuple[int, ...]]) -> list[System]:
    """Return a system for each set of parts, with its dependences but no structure yet."""
    home = {part: (n, i) for n, parts in enumerate(together) for i, part in enumerate(parts)}
    shared_out: list[dict[str, list[object]]] = [defaultdict(list) for _ in together]
    for key in ("pools", "spares", "shocks"):
        for tie in getattr(system, key):
            local = replace(tie, members=tuple(home[part][1] for part in tie.members))
            shared_out[home[tie.members[0]][0]][key].append(local)
    return [
        System(
            tuple(system.parts[part] for part in parts),
            system.structure,
            stop_when_down=system.stop_when_down,
            **{key: tuple(found) for key, found in own.items()},  # type: ignore[arg-type]
        )
        for parts, own in zip(together, shared_out, strict=True)
    ]


def _structure(
    leaves: Sequence[int], blocks: Mapping[int, Gate | Net], outputs: Sequence[int]
) -> tuple[Structure, tuple[int, ...]]:
    """Number a circuit's ``leaves`` and ``blocks`` (bottom up) afresh; return the outputs too."""
    new = {node: leaf for leaf, node in enumerate(leaves)}
    built: list[Gate | Net] = []

    def add(block: Gate | Net) -> int:
        built.append(block)
        return len(leaves) + len(built) - 1

    for node, block in blocks.items():
        block = renumbered(block, new)
        if isinstance(block, Gate) and len(set(block.inputs)) < len(block.inputs):
            # A structure's gate takes distinct inputs, so each vote gets a node of its own.
            block = Gate(block.k, tuple(add(Gate(1, (i,))) for i in block.inputs))
        new[node] = add(block)
    tops = [new[node] for node in outputs]
    if len(tops) > 1:
        # A block that feeds nothing keeps its identity under lumping.
        tops = [add(Gate(1, (node,))) for node in tops]
    return Structure(len(leaves), tuple(built), tops[0]), tuple(tops)
