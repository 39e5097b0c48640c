"""A model or subsystem while it is being resolved: its items, and what their names mean.

Until the number of parts is known, part ``i`` is node ``i`` and block ``j`` is node ``~j``.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from markovrel.model.checks import Place, PlacedError, shown, suggestion
from markovrel.model.document import MAX_COMPONENTS, MAX_ENTRIES, TOO_LARGE, TOO_MANY
from markovrel.model.sections.components import Declared
from markovrel.system import Gate, Net, Rule, Structure
from markovrel.system.structure import renumbered


@dataclass(frozen=True, slots=True)
class DeclaredRule:
    """A rule, with the keys and the place that declared it."""

    rule: Rule
    keys: Mapping[str, Any]
    place: Place


class Meaning(NamedTuple):
    """What a name stands for: ``nodes`` in a diagram, and ``parts`` (None for a block)."""

    nodes: Sequence[int]
    parts: Sequence[int] | None
    is_subsystem: bool = False


class _Copy(NamedTuple):
    inner: "Assembly"
    first_part: int
    first_block: int

    def node(self, inner_node: int) -> int:
        return inner_node + self.first_part if inner_node >= 0 else inner_node - self.first_block


class Assembly:
    """The parts, blocks and rules of one scope, with its subsystems copied in."""

    def __init__(self, place: Place, outer: "Assembly | None" = None) -> None:
        self.place = place
        self.part_names: list[str] = []
        self.declared: list[Declared] = []
        self.blocks: list[Gate | Net] = []
        self.block_names: dict[int, str] = {}
        self.top = 0
        self.rules: list[DeclaredRule] = []
        self._meanings: dict[str, Meaning] = {}
        self._copies: dict[str, list[_Copy]] = {}
        self._entries = 0
        # What the scopes around this one have left, so that nesting cannot put off a refusal.
        self._most_entries: int = outer._most_entries - outer._entries if outer else MAX_ENTRIES
        self._most_parts: int = outer._most_parts - len(outer.declared) if outer else MAX_COMPONENTS

    def spend(self, entries: int, place: Place) -> None:
        """Count entries against the limit, before they are made."""
        self._entries += entries
        if self._entries > self._most_entries:
            raise PlacedError(place, TOO_LARGE, limit=True)

    def _make_room(self, parts: int, place: Place) -> None:
        if len(self.declared) + parts > self._most_parts:
            raise PlacedError(place, TOO_MANY, limit=True)

    def define(self, name: str, meaning: Meaning, place: Place) -> None:
        """Give a name its one meaning."""
        if name in self._meanings:
            raise PlacedError(
                place, f"{shown(name)} already names something else. Rename one of the two."
            )
        self._meanings[name] = meaning

    def add_component(self, name: str, declared: Declared, count: int | None) -> None:
        """Add one item called ``name``, or ``count`` items called ``name.1`` and so on."""
        self._make_room(count or 1, declared.place)
        self.spend((count or 1) * (len(name) // 32), declared.place)
        parts = range(len(self.declared), len(self.declared) + (count or 1))
        self.define(name, Meaning(parts, parts), declared.place)
        self.declared += [declared] * len(parts)
        if count is None:
            self.part_names.append(name)
            return
        for number, part in enumerate(parts, 1):
            self.part_names.append(f"{name}.{number}")
            self.define(self.part_names[-1], Meaning((part,), (part,)), declared.place)

    def add_block(self, block: Gate | Net) -> int:
        """Add a block and return its node."""
        self.blocks.append(block)
        return ~(len(self.blocks) - 1)

    def add_rule(self, rule: Rule, keys: Mapping[str, Any], place: Place) -> None:
        """Add a rule, which holds whether or not the top depends on its members."""
        self.rules.append(DeclaredRule(rule, keys, place))

    def beneath(self, top: int) -> tuple[list[int], list[int]]:
        """Return the parts and the blocks that a node depends on, in the order of their numbers."""
        found, waiting = {top}, [top]
        while waiting:
            if (node := waiting.pop()) < 0:
                fresh = set(self.blocks[~node].inputs) - found
                found |= fresh
                waiting += fresh
        return sorted(n for n in found if n >= 0), sorted((n for n in found if n < 0), reverse=True)

    def structure(self, top: int, parts: Sequence[int]) -> Structure:
        """Return the blocks that a node depends on, over leaves that are positions in ``parts``."""
        blocks = self.beneath(top)[1]
        new = {node: number for number, node in enumerate((*parts, *blocks))}
        return Structure(
            len(parts),
            tuple(renumbered(self.blocks[~node], new.__getitem__) for node in blocks),
            new[top],
            {new[node]: self.block_names[node] for node in blocks if node in self.block_names},
        )

    def add_subsystem(self, name: str, inner: "Assembly", count: int | None) -> None:
        """Add identical copies of a finished assembly."""
        size = len(inner.declared)
        self._make_room((count or 1) * size, inner.place)
        self.spend((count or 1) * (inner._entries + size * (1 + len(name) // 32)), inner.place)
        first = len(self.declared)
        labels = [name] if count is None else [f"{name}.{n}" for n in range(1, count + 1)]
        copies = [self._add_copy(label, inner) for label in labels]
        if count is not None:
            tops = [copy.node(inner.top) for copy in copies]
            self.define(name, Meaning(tops, range(first, len(self.declared)), True), inner.place)
            self._copies[name] = copies

    def _add_copy(self, label: str, inner: "Assembly") -> _Copy:
        copy = _Copy(inner, len(self.declared), len(self.blocks))
        self.part_names += [f"{label}.{name}" for name in inner.part_names]
        self.declared += inner.declared
        self.blocks += [renumbered(block, copy.node) for block in inner.blocks]
        for node, name in inner.block_names.items():
            self.block_names[copy.node(node)] = f"{label}.{name}"
        if inner.top < 0:
            self.block_names[copy.node(inner.top)] = label
        self.rules += [replace(each, rule=each.rule.renumbered(copy.node)) for each in inner.rules]
        parts = range(copy.first_part, len(self.declared))
        self.define(label, Meaning((copy.node(inner.top),), parts, True), inner.place)
        self._copies[label] = [copy]
        return copy

    def find(self, name: str) -> Meaning | None:
        """Look up a name. ``rack.3.psu`` reaches into one copy, and ``rack.psu`` into each."""
        if name in self._meanings:
            return self._meanings[name]
        for head, rest in _splits(name) if self._copies else ():
            copies = self._copies.get(head)
            if copies and (within := copies[0].inner.find(rest)):
                nodes = [copy.node(node) for copy in copies for node in within.nodes]
                parts = [copy.node(part) for copy in copies for part in within.parts or ()]
                return Meaning(nodes, parts or None, within.is_subsystem)
        return None

    def require(self, name: str, place: Place, also: Sequence[str] = ()) -> Meaning:
        """Look up a name that must exist; ``also`` are further names to suggest."""
        if meaning := self.find(name):
            self.spend(max(len(meaning.nodes), 1), place)
            return meaning
        hint = suggestion(name, (*also, *self._meanings, *self.part_names))
        if self.place:
            hint += " A subsystem sees only the names declared inside it."
        raise PlacedError(
            place,
            f"{shown(name)} is not a component, block or subsystem."
            + (hint or ' Declare it under "components".'),
        )


def _splits(name: str) -> Iterator[tuple[str, str]]:
    dot = name.find(".", 0, 1000)
    while dot >= 0:
        yield name[:dot], name[dot + 1 :]
        dot = name.find(".", dot + 1, 1000)
