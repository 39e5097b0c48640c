"""From the ``blocks`` and ``system`` sections to gates and networks."""

from collections import Counter
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeAlias

from markovrel.model import keys as kinds
from markovrel.model.checks import (
    Place,
    PlacedError,
    listed,
    read_list,
    read_mapping,
    read_name,
    shown,
    unknown_hint,
)
from markovrel.model.document import MAX_NESTING, TOO_DEEP
from markovrel.model.keys import BLOCK, FLAG, NAME, NAMES, SHARE, TEXT, WHOLE, Key, Kind, Section
from markovrel.model.sections.assembly import Assembly, Meaning
from markovrel.model.sections.outputs import FORMER_SYSTEM, WORD_KEYS, output_names
from markovrel.model.sections.redundancy import COVERAGE_KEYS, LOAD_SHARING, Redundancy
from markovrel.model.values.parameters import Parameters
from markovrel.system import Gate, Net

_MEMBERS = Key(kinds.list_of(BLOCK, 1), "The members: names or blocks.", required=True)
PARALLEL_KEYS = Section("parallel", {"of": _MEMBERS, **COVERAGE_KEYS, "load_sharing": LOAD_SHARING})
K_OF_N_KEYS = Section(
    "k_of_n", {"k": Key(WHOLE, "How many must be up.", required=True), **PARALLEL_KEYS}
)
STANDBY_KEYS = Section(
    "standby",
    {
        "of": _MEMBERS._replace(meaning="The members, in the order in which they are used."),
        "need": Key(WHOLE, "How many must run.", 1),
        "dormancy": Key(SHARE, "A waiting spare's share of its failure rate.", 0.0),
        "start_failure": Key(SHARE, "The chance that a spare does not start.", 0.0),
        **COVERAGE_KEYS,
    },
)
_HEADING = {"type": ["string", "number"]}
#: A file that a model names, and the options for reading it.
FILE_KEYS = Section(
    "file",
    {
        "file": Key(TEXT, "A path, from the model's own folder."),
        "encoding": Key(TEXT, "The file's encoding, such as cp1251, if it cannot be detected."),
        "decimal": Key(Kind({"enum": ["point", "comma", ".", ","]}), "The table's decimal mark."),
        "sheet": Key(Kind({"type": ["string", "integer"]}), "A workbook's sheet: name or number."),
        "columns": Key(
            Kind({"type": "object", "additionalProperties": _HEADING}),
            "The heading that holds each role, as in {count: No. off}.",
        ),
        "ignore": Key(
            Kind({"anyOf": [_HEADING, {"type": "array", "items": _HEADING}]}),
            "The headings of columns to leave out.",
        ),
    },
    required=["file"],
)
_LINKS = kinds.list_of(kinds.row(NAME, NAME, kinds.either(BLOCK, kinds.NOTHING), optional=1), 1)
_TERMINALS = kinds.either(NAMES, kinds.choice("all"))
NETWORK_KEYS = Section(
    "network",
    {
        "links": Key(_LINKS, "Each is [from, to], which never fails, or [from, to, component]."),
        "terminals": Key(_TERMINALS, "The nodes to connect, or all.", required=True),
        "directed": Key(FLAG, "Whether links are one-way, away from the first terminal.", False),
        "link": Key(kinds.section("link"), "Figures for every link. The file's override them."),
        "node": Key(kinds.section("node"), "Figures for every node. The file's override them."),
        **FILE_KEYS,
    },
    oneOf=kinds.each_required(("links", "file")),
)

# Readers are generators: each yields the reader that it calls, and is sent the result. This keeps
# long chains of named blocks from exceeding Python's recursion limit.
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


class _Body(NamedTuple):
    """What stands under a block's kind. A plain list counts as the key ``of``."""

    written: Any
    values: dict[str, Any]
    place: Place
    depth: int


class _Reader:
    def __init__(self, scope: dict[str, Any], assembly: Assembly, parameters: Parameters) -> None:
        self._system, self._outputs = scope.get("system"), output_names(scope)
        self._assembly = assembly
        self._parameters = parameters
        self._definitions = read_mapping(
            scope.get("blocks"), (*assembly.place, "blocks"), "{power: {parallel: [a, b]}}"
        )
        self._unread = set(self._definitions)
        self._turns: dict[object, int] = {name: n for n, name in enumerate(self._definitions)}
        self._open: dict[str, None] = {}

    def everything(self) -> Task:
        assembly = self._assembly
        for name in self._definitions:
            if assembly.find(read_name(name, (*assembly.place, "blocks"))):
                raise PlacedError(
                    (*assembly.place, "blocks", name),
                    "a component or subsystem has this name too. Rename one of the two.",
                )
        if FORMER_SYSTEM in self._unread:  # first, so that the rules keep their order
            yield self._named(FORMER_SYSTEM, ())
        if self._system is not None:
            assembly.top = yield self._one(self._system, (*assembly.place, "system"), 0)
        elif self._outputs:
            assembly.top = yield self._one(self._outputs[0], ("outputs", 0), 0)
        for name in self._definitions:
            if name in self._unread:
                yield self._named(name, ())
        for position, name in enumerate(self._outputs):
            yield self._one(name, ("outputs", position), 0)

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
        named = [key for key in value if key in BLOCK_KINDS]
        if len(named) != len(value):
            BLOCK_KEYS.read(value, place, self._parameters)
        if len(named) != 1:
            raise PlacedError(
                place, f"a block has exactly one of the keys {listed(BLOCK_KINDS)}. Nest the rest."
            )
        name = named.pop()
        kind, body, place = BLOCK_KINDS[name], value[name], (*place, name)
        if kind.keys and (isinstance(body, dict) or not kind.as_list):
            values = kind.keys.read(body, place, self._parameters)
        elif not kind.as_list:
            values = {}
        else:
            defaults = kind.keys.defaults if kind.keys else {}
            values = {**defaults, "of": read_list(body, place, "[a, b]")}
        return (yield from kind.read(self, _Body(body, values, place, depth + 1)))

    def _look_up(self, name: str, place: Place) -> Any:
        return self._assembly.require(name, place, self._definitions).nodes

    def _members(self, body: _Body) -> Task:
        nodes: list[int] = []
        place = (*body.place, "of") if isinstance(body.written, dict) else body.place
        for position, entry in enumerate(read_list(body.values["of"], place, "[a, b]")):
            here = (*place, position)
            if isinstance(entry, dict | list):
                self._assembly.spend(1, here)
                nodes.append((yield self._one(entry, here, body.depth)))
                continue
            name = read_name(entry, here)
            if name in self._unread:
                yield self._named(name, here)
            nodes += self._look_up(name, here)
        if not nodes:
            raise PlacedError(place, "the list is empty. Name at least one component or block.")
        return nodes

    def series(self, body: _Body) -> Task:
        inputs = tuple(dict.fromkeys((yield from self._members(body))))
        return self._assembly.add_block(Gate(len(inputs), inputs))

    def parallel(self, body: _Body) -> Task:
        return self._loaded(
            Gate(1, tuple(dict.fromkeys((yield from self._members(body)))), "sum"), body
        )

    def k_of_n(self, body: _Body) -> Task:
        return self._loaded(self._gate(body, "k", (yield from self._members(body))), body)

    def negation(self, body: _Body) -> Task:
        return self._not((yield self._one(body.written, body.place, body.depth)))

    def xor(self, body: _Body) -> Task:
        add = self._assembly.add_block
        nodes = [add(Gate(1, (node,))) for node in (yield from self._members(body))]
        self._assembly.spend(8 * len(nodes), body.place)
        even = nodes[0]
        for node in nodes[1:]:
            both_down = self._not(add(Gate(1, (even, node))))
            even = add(Gate(1, (add(Gate(2, (even, node))), both_down)))
        return even

    def _not(self, node: int) -> int:
        return self._assembly.add_block(Gate(1, (node,), negated=True))

    def _loaded(self, gate: Gate, body: _Body) -> int:
        if isinstance(body.written, list):
            return self._assembly.add_block(gate)
        rules = self._rules_of(gate, body)
        rules.load_sharing()
        return rules.coverage(self._parameters)

    def standby(self, body: _Body) -> Task:
        rules = self._rules_of(self._gate(body, "need", (yield from self._members(body))), body)
        at = body.place[len(self._assembly.place) :]
        rules.standby(self._turns[at[1]] if at[0] == "blocks" else len(self._turns))
        return rules.coverage(self._parameters, body.values["need"])

    def in_order(self, body: _Body) -> Task:
        gate = self._gate(body._replace(values={"k": 1}), "k", (yield from self._members(body)))
        return self._rules_of(gate, body).in_order()

    def _rules_of(self, gate: Gate, body: _Body) -> Redundancy:
        node = self._assembly.add_block(gate)
        return Redundancy(self._assembly, node, body.written, body.values, body.place)

    def _gate(self, body: _Body, key: str, nodes: list[int]) -> Gate:
        k, place = body.values[key], body.place
        if len(set(nodes)) < len(nodes):
            repeated = self._assembly.name_of(Counter(nodes).most_common(1)[0][0])
            raise PlacedError(
                (*place, "of"),
                f"{shown(repeated)} is listed twice, but a name used twice is one physical item. "
                "For separate items, give the component a count and list it once.",
            )
        if k > len(nodes):
            raise PlacedError(
                (*place, key),
                f"the block needs {key} = {k} working units but lists only {len(nodes)} "
                f"({listed(map(self._assembly.name_of, nodes))}), so it can never be up. "
                f"Set {key} between 1 and {len(nodes)}, or add a unit.",
            )
        return Gate(k, tuple(nodes), "running" if key == "need" else "sum")

    def network(self, body: _Body) -> Task:
        _, keys, place, depth = body
        numbers: dict[str, int] = {}
        vertices: list[int | None] = []
        links = []
        entries = read_list(keys.get("links"), (*place, "links"), "[[a, b, fibre], [b, c]]")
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
                fault = f"no link reaches a node {shown(name)}."
                raise PlacedError(
                    (*place, "terminals"), fault + unknown_hint(name, numbers, "nodes")
                )
        ends = tuple(numbers[name] for name in terminals)
        net = Net(tuple(vertices), tuple(links), ends, keys["directed"], tuple(numbers))
        return self._assembly.add_block(net)


class BlockKind(NamedTuple):
    """A kind of block. It is written as a mapping of ``keys``, as a list of members, or as both.

    With neither, it holds one block.
    """

    read: Callable[[_Reader, _Body], Task]
    meaning: str
    keys: Section | None = None
    as_list: bool = False

    def key(self) -> Key:
        """Return the key by which a block is of this kind."""
        forms = [_MEMBERS.kind] * self.as_list + ([self.keys.kind] if self.keys else [])
        return Key(kinds.either(*forms) if forms else BLOCK, self.meaning)


BLOCK_KINDS = {
    "series": BlockKind(_Reader.series, "Up when all are up.", as_list=True),
    "parallel": BlockKind(_Reader.parallel, "Up when any is up.", PARALLEL_KEYS, as_list=True),
    "k_of_n": BlockKind(_Reader.k_of_n, "Up when at least k are up.", K_OF_N_KEYS),
    "standby": BlockKind(_Reader.standby, "The first working ones run; spares wait.", STANDBY_KEYS),
    "in_order": BlockKind(_Reader.in_order, "Down when all went down in this order.", as_list=True),
    "network": BlockKind(_Reader.network, "Up when the terminals are connected.", NETWORK_KEYS),
    "not": BlockKind(_Reader.negation, "Up while this one block is down."),
    "xor": BlockKind(_Reader.xor, "Down while an odd number are down.", as_list=True),
}
BLOCK_KEYS = Section(
    "block",
    {**{name: kind.key() for name, kind in BLOCK_KINDS.items()}, **WORD_KEYS},
    oneOf=kinds.each_required(BLOCK_KINDS),
)
