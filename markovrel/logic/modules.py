"""Splits a circuit into modules: parts that share nothing with the rest.

A module counts as one variable in the module above it. Detection is by the visit times of one
depth-first search (Dutuit and Rauzy, 1996).
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from markovrel.logic.circuit import Circuit, gate_of, kind_of
from markovrel.system import Gate, Net
from markovrel.system.structure import renumbered


class Shape(NamedTuple):
    """A module on its own: variables first, then ``blocks``, the last of which is the top.

    ``ties`` lists the variables of each dependent group. Alike modules have equal shapes.
    """

    variables: int
    blocks: tuple[Gate | Net, ...]
    ties: tuple[tuple[int, ...], ...] = ()


class Module(NamedTuple):
    """The circuit's ``node``, as the function ``shape`` of the circuit's nodes ``inputs``."""

    node: int
    inputs: tuple[int, ...]
    shape: Shape


def split_into_modules(circuit: Circuit, group_of: Mapping[int, int]) -> list[Module]:
    """Return the modules, each after those it uses. Variables of one group stay in one module."""
    roots = _module_roots(circuit, group_of)
    for node in sorted(roots):
        if kind_of(circuit.blocks[node]):
            roots.update(circuit.bracket(node, _unrelated_sets(circuit, node, roots, group_of)))
    _merge_companions(circuit, roots, group_of)
    roots = _module_roots(circuit, group_of)
    return [_cut_out(circuit, n, roots, group_of) for n in circuit.bottom_up() if n in roots]


def _module_roots(circuit: Circuit, group_of: Mapping[int, int]) -> set[int]:
    """Return the blocks whose descendants are all visited only while the block is open."""
    blocks = circuit.blocks
    # The variables of a group share their times, as if they were one node.
    alias = {variable: circuit.nodes + group for variable, group in group_of.items()}
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    closed: dict[int, int] = {}
    stack = [(circuit.top, False)]
    clock = 0
    while stack:
        node, finished = stack.pop()
        node = alias.get(node, node)
        last[node] = clock = clock + 1
        if finished:
            closed[node] = clock
        elif node not in first:
            first[node] = clock
            if node in blocks:
                stack.append((node, True))
                stack += [(i, False) for i in blocks[node].inputs]
    roots = set()
    for node, closing in closed.items():
        inputs = [alias.get(i, i) for i in blocks[node].inputs]
        earliest, latest = min(first[i] for i in inputs), max(last[i] for i in inputs)
        if first[node] < earliest and latest < closing:
            roots.add(node)
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return roots


def _unrelated_sets(
    circuit: Circuit, node: int, roots: set[int], group_of: Mapping[int, int]
) -> list[list[int]]:
    """Partition the inputs of ``node`` so that different sets have nothing in common."""
    inputs = circuit.blocks[node].inputs
    leader = list(range(len(inputs)))

    def find(place: int) -> int:
        while leader[place] != place:
            leader[place] = leader[leader[place]]
            place = leader[place]
        return place

    met_under: dict[int, int] = {}
    for place, child in enumerate(inputs):
        stack = [child]
        while stack:
            below = stack.pop()
            if below in group_of:
                below = circuit.nodes + group_of[below]
            if below in met_under:
                leader[find(met_under[below])] = find(place)
                continue
            met_under[below] = place
            if below in circuit.blocks and below not in roots:
                stack += circuit.blocks[below].inputs
    sets = defaultdict(list)
    for place, child in enumerate(inputs):
        sets[find(place)].append(child)
    return list(sets.values())


def _merge_companions(circuit: Circuit, roots: set[int], group_of: Mapping[int, int]) -> None:
    """Make one module of independent inputs that only occur together, in gates of one kind."""
    blocks = circuit.blocks
    parents = defaultdict(list)
    for node in circuit.bottom_up():
        for child in blocks[node].inputs:
            parents[child].append(node)
    companions = defaultdict(list)
    for child, users in parents.items():
        if child in roots or (child not in blocks and child not in group_of):
            companions[tuple(users)].append(child)
    moved: dict[int, int] = {}
    changed: dict[int, str] = {}
    for gates, members in companions.items():
        kind, *others = {kind_of(blocks[gate]) for gate in gates}
        if kind and not others and 1 < len(members) < min(len(blocks[g].inputs) for g in gates):
            moved.update(dict.fromkeys(members, circuit.add(gate_of(kind, members))))
            changed.update(dict.fromkeys(gates, kind))
    for gate, kind in changed.items():
        blocks[gate] = gate_of(kind, (moved.get(i, i) for i in blocks[gate].inputs))


def _cut_out(circuit: Circuit, root: int, roots: set[int], group_of: Mapping[int, int]) -> Module:
    inner, variables = circuit.walk(root, roots)
    local = {node: i for i, node in enumerate(variables + inner)}
    ties = defaultdict(list)
    for node in variables:
        if node in group_of:
            ties[group_of[node]].append(local[node])
    blocks = tuple(renumbered(circuit.blocks[node], local.__getitem__) for node in inner)
    shape = Shape(len(variables), blocks, tuple(map(tuple, ties.values())))
    return Module(root, tuple(variables), shape)
