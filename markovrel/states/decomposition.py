"""Cuts a system into pieces that behave independently of each other."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from markovrel.logic.circuit import ALWAYS, kind_of
from markovrel.logic.joints import condense
from markovrel.logic.simplify import simplify
from markovrel.states.lumping.interchangeable import behaviour
from markovrel.system import Gate, Net, Part, Rule, Structure, System
from markovrel.system.methods import DECOMPOSITION
from markovrel.system.structure import overlapping, renumbered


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
    if not DECOMPOSITION.serves(system):
        whole = Group(system, (system.structure.top,), (0,))
        return Decomposition(Structure(1, (), 0), {}, (whole,))
    system = system.without_idle_rules()
    # A part with more than two states is a group of one.
    bonds = [rule.members for rule in system.rules]
    bonds += [(n,) for n, part in enumerate(system.parts) if not part.is_plain or part.starts_down]
    if not bonds and not system.stop_when_down:
        return Decomposition(system.structure, dict(enumerate(system.parts)), ())
    circuit = simplify(system.structure)
    if circuit.top < 0:
        return _constant(up=circuit.top == ALWAYS)
    if system.stop_when_down:
        used = {circuit.top, *(i for n in circuit.bottom_up() for i in circuit.blocks[n].inputs)}
        bonds.append(tuple(node for node in used if node < len(system.parts)))
    together = [tuple(sorted(parts)) for parts in overlapping(bonds)]
    condensed = condense(circuit, together)
    blocks = {node: circuit.blocks[node] for node in circuit.bottom_up()}
    read = {circuit.top, *(node for block in blocks.values() for node in block.inputs)}
    leaf_of = {node: leaf for leaf, node in enumerate(sorted(read - blocks.keys()))}
    structure, _ = _structure(list(leaf_of), blocks, [circuit.top])
    groups = []
    for parts, inside, shell in zip(together, condensed, shells(system, together), strict=True):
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
    if not DECOMPOSITION.serves(system):
        return [system]
    system = replace(system.without_idle_rules(), stop_when_down=False)
    circuit = simplify(system.structure)
    if circuit.top < 0:
        return [] if circuit.top == ALWAYS else [system]
    order = circuit.bottom_up()
    in_series = kind_of(circuit.blocks.get(circuit.top)) == "series"
    outputs = circuit.blocks[order.pop()].inputs if in_series else (circuit.top,)
    bonds = [
        *(rule.members for rule in system.rules),
        *((n, *circuit.blocks[n].inputs) for n in order),
    ]
    pieces = overlapping([*bonds, *((node,) for node in outputs)])
    together = [tuple(sorted(n for n in piece if n < len(system.parts))) for piece in pieces]
    rank, wanted = {node: rank for rank, node in enumerate(order)}, set(outputs)
    factors = []
    for piece, parts, shell in zip(pieces, together, shells(system, together), strict=True):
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


def shells(system: System, together: Sequence[tuple[int, ...]]) -> list[System]:
    """Return a system for each set of parts, with its rules but no structure yet."""
    home = {part: (n, i) for n, parts in enumerate(together) for i, part in enumerate(parts)}
    rules: list[list[Rule]] = [[] for _ in together]
    for rule in system.rules:
        rules[home[rule.members[0]][0]].append(rule.renumbered(lambda part: home[part][1]))
    return [
        replace(system, parts=tuple(system.parts[part] for part in parts), rules=tuple(own))
        for parts, own in zip(together, rules, strict=True)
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
        block = renumbered(block, new.__getitem__)
        if isinstance(block, Gate) and len(set(block.inputs)) < len(block.inputs):
            # A structure's gate takes distinct inputs, so each vote gets a node of its own.
            block = Gate(block.k, tuple(add(Gate(1, (i,))) for i in block.inputs))
        new[node] = add(block)
    tops = [new[node] for node in outputs]
    if len(tops) > 1:
        # A block that feeds nothing keeps its identity under lumping.
        tops = [add(Gate(1, (node,))) for node in tops]
    return Structure(len(leaves), tuple(built), tops[0]), tuple(tops)
