"""From the ``blocks`` and ``system`` sections to gates and networks."""

from collections import Counter
from collections.abc import Generator
from typing import Any, TypeAlias

from markovrel.model.assembly import Assembly, Group, Meaning
from markovrel.model.checks import (
    Place,
    PlacedError,
    listed,
    read_flag,
    read_keys,
    read_list,
    read_mapping,
    read_name,
    shown,
    suggestion,
)
from markovrel.model.dependence import read_members
from markovrel.model.document import MAX_NESTING, TOO_DEEP
from markovrel.model.parameters import Parameters
from markovrel.model.system import Gate, Net, Spares

BLOCK_KINDS = ("series", "parallel", "k_of_n", "standby", "network")
K_OF_N_KEYS = ("k", "of")
STANDBY_KEYS = ("of", "need", "dormancy", "start_failure")
#: A file that a model names, and what its content may leave open.
FILE_KEYS = ("file", "encoding", "decimal", "sheet")
NETWORK_KEYS = ("links", "terminals", "directed", "link", "node", *FILE_KEYS)

# A task yields each task it waits for, and is sent that task's result. Named blocks may refer to
# one another in chains of any length, which plain recursion could not follow.
Task: TypeAlias = Generator[Any, Any, Any]


def read_structure(scope: dict[str, Any], assembly: Assembly, parameters: Parameters) -> None:
    """Add a scope's blocks to its assembly, and set the top."""
    stack = [_Reader(scope, assembly, parameters).everything()]
    result = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value


def read_link(entry: object, place: Place) -> tuple[str, str, Any]:
    """Return the two ends of a link, and what it depends on or None."""
    if not isinstance(entry, list) or len(entry) not in (2, 3):
        raise PlacedError(place, "write a link as [from, to] or [from, to, component].")
    ends = read_name(entry[0], place), read_name(entry[1], place)
    return *ends, entry[2] if len(entry) == 3 else None


def read_terminals(value: object, place: Place) -> list[str] | None:
    """Return the names of the terminals, or None for all nodes."""
    if isinstance(value, str) and value.lower() == "all":
        return None
    entries = read_list(value, place, "[a, b], or the word all")
    names = list(dict.fromkeys(read_name(entry, place) for entry in entries))
    if len(names) < 2:
        raise PlacedError(place, "list at least two different nodes, or write all.")
    return names


class _Reader:
    def __init__(self, scope: dict[str, Any], assembly: Assembly, parameters: Parameters) -> None:
        self._system = scope["system"]
        self._assembly = assembly
        self._parameters = parameters
        self._definitions = read_mapping(
            scope.get("blocks"), (*assembly.place, "blocks"), "{power: {parallel: [a, b]}}"
        )
        self._unread = set(self._definitions)
        self._open: dict[str, None] = {}

    def everything(self) -> Task:
        assembly = self._assembly
        for name in self._definitions:
            if assembly.find(read_name(name, (*assembly.place, "blocks"))):
                raise PlacedError(
                    (*assembly.place, "blocks", name),
                    "a component or subsystem has this name too. Rename one of the two.",
                )
        assembly.top = yield self._one(self._system, (*assembly.place, "system"), 0)
        for name in self._definitions:
            if name in self._unread:
                yield self._named(name, ())

    def _named(self, name: str, used_at: Place) -> Task:
        if name in self._open:
            names = list(self._open)
            raise PlacedError(
                used_at,
                f"block {shown(name)} contains itself, through "
                f"{listed([*names[names.index(name) :], name])}. Break the loop.",
            )
        self._open[name] = None
        definition, place = self._definitions[name], (*self._assembly.place, "blocks", name)
        node = yield self._one(definition, place, 0)
        if not isinstance(definition, dict):
            node = self._assembly.add_block(Gate(1, (node,)))
        self._assembly.block_names[node] = name
        self._assembly.define(name, Meaning((node,), None), place)
        del self._open[name]
        self._unread.remove(name)

    def _one(self, value: object, place: Place, depth: int) -> Task:
        """Read a block, or a name that must stand for a single item."""
        if isinstance(value, list):
            raise PlacedError(
                place, "a bare list is not a block. Write {series: [..]} or {parallel: [..]}."
            )
        if not isinstance(value, dict):
            name = read_name(value, place)
            if name in self._unread:
                yield self._named(name, place)
            nodes = self._look_up(name, place)
            if len(nodes) != 1:
                raise PlacedError(
                    place,
                    f"{shown(name)} stands for {len(nodes)} items, but one is needed here. "
                    f"Name one copy, or combine them, as in {{parallel: [{name}]}}.",
                )
            return nodes[0]
        if depth >= MAX_NESTING:
            raise PlacedError(place, TOO_DEEP, limit=True)
        if len(read_keys(value, place, BLOCK_KINDS)) != 1:
            raise PlacedError(
                place, f"a block has exactly one of the keys {listed(BLOCK_KINDS)}. Nest the rest."
            )
        ((kind, body),) = value.items()
        place = (*place, kind)
        if kind == "standby":
            return self._standby(body, place)
        if kind == "network":
            block = yield self._network(body, place, depth + 1)
        elif kind == "k_of_n":
            block = yield self._k_of_n(body, place, depth + 1)
        else:
            inputs = tuple(dict.fromkeys((yield self._many(body, place, depth + 1))))
            block = Gate(len(inputs) if kind == "series" else 1, inputs)
        return self._assembly.add_block(block)

    def _look_up(self, name: str, place: Place) -> Any:
        also = () if self._assembly.find(name) else tuple(self._definitions)
        return self._assembly.require(name, place, also).nodes

    def _many(self, value: object, place: Place, depth: int) -> Task:
        nodes: list[int] = []
        for position, entry in enumerate(read_list(value, place, "[a, b]")):
            here = (*place, position)
            if isinstance(entry, dict | list):
                self._assembly.spend(1, here)
                nodes.append((yield self._one(entry, here, depth)))
                continue
            name = read_name(entry, here)
            if name in self._unread:
                yield self._named(name, here)
            nodes += self._look_up(name, here)
        if not nodes:
            raise PlacedError(place, "the list is empty. Name at least one component or block.")
        return nodes

    def _k_of_n(self, body: object, place: Place, depth: int) -> Task:
        keys = read_keys(body, place, K_OF_N_KEYS, K_OF_N_KEYS)
        nodes = yield self._many(keys["of"], (*place, "of"), depth)
        return self._gate(keys["k"], nodes, place, "k")

    def _gate(self, needed: object, nodes: list[int], place: Place, key: str) -> Gate:
        k = self._parameters.whole(needed, (*place, key))
        if len(set(nodes)) < len(nodes):
            repeated = self._name(Counter(nodes).most_common(1)[0][0])
            raise PlacedError(
                (*place, "of"),
                f"{shown(repeated)} is listed twice, but a name used twice is one physical item. "
                "For separate items, give the component a count and list it once.",
            )
        if k > len(nodes):
            raise PlacedError(
                (*place, key),
                f"the block needs {key} = {k} working units but lists only {len(nodes)} "
                f"({listed(map(self._name, nodes))}), so it can never be up. "
                f"Set {key} between 1 and {len(nodes)}, or add a unit.",
            )
        return Gate(k, tuple(nodes))

    def _name(self, node: int) -> str:
        if node >= 0:
            return self._assembly.part_names[node]
        return self._assembly.block_names.get(node, "a block")

    def _standby(self, body: object, place: Place) -> int:
        keys = read_keys(body, place, STANDBY_KEYS, ("of",))
        members = read_members(keys["of"], (*place, "of"), self._assembly, "standby", self._unread)
        gate = self._gate(keys.get("need", 1), members, place, "need")
        dormancy, start_failure = (
            self._parameters.group_share(keys.get(key, 0), (*place, key))
            for key in ("dormancy", "start_failure")
        )
        node = self._assembly.add_block(gate)
        spares = Spares(gate.inputs, gate.k, dormancy, start_failure)
        self._assembly.spares[node] = Group(spares, keys, place)
        return node

    def _network(self, body: object, place: Place, depth: int) -> Task:
        keys = read_keys(body, place, NETWORK_KEYS, ("links", "terminals"))
        numbers: dict[str, int] = {}
        vertices: list[int | None] = []
        links = []
        entries = read_list(keys["links"], (*place, "links"), "[[a, b, fibre], [b, c]]")
        if not entries:
            raise PlacedError((*place, "links"), "the network has no links. List at least one.")
        self._assembly.spend(len(entries), place)
        for position, entry in enumerate(entries):
            here = (*place, "links", position)
            start, end, item = read_link(entry, here)
            for name in (start, end):
                if name not in numbers:
                    numbers[name] = len(numbers)
                    fails = name in self._unread or self._assembly.find(name)
                    vertices.append((yield self._one(name, here, depth)) if fails else None)
            node = None if item is None else (yield self._one(item, here, depth))
            links.append((numbers[start], numbers[end], node))
        terminals = read_terminals(keys["terminals"], (*place, "terminals")) or list(numbers)
        for name in terminals:
            if name not in numbers:
                raise PlacedError(
                    (*place, "terminals"),
                    f"no link reaches a node {shown(name)}."
                    + (suggestion(name, numbers) or f" The nodes are {listed(numbers)}."),
                )
        return Net(
            tuple(vertices),
            tuple(links),
            tuple(numbers[name] for name in terminals),
            read_flag(keys.get("directed"), (*place, "directed")),
            tuple(numbers),
        )
