"""A model or subsystem while it is being resolved: its items, and what their names mean.

Until the number of parts is known, part ``i`` is node ``i`` and block ``j`` is node ``~j``.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from markovrel.model.checks import Place, PlacedError, shown, suggestion
from markovrel.model.document import MAX_COMPONENTS, MAX_ENTRIES, TOO_LARGE, TOO_MANY
from markovrel.model.sections.component_states import Sources
from markovrel.model.sections.components import Declared
from markovrel.rules.standby import Standby
from markovrel.system import Gate, Net, Rule, Structure
from markovrel.system.laws import Laws
from markovrel.system.parts import Automaton
from markovrel.system.structure import in_order_beneath, renumbered

_MAY_START_DOWN = ("a standby group", "an in_order block", "an effect")


@dataclass(frozen=True, slots=True)
class DeclaredRule:
    """A rule, with the keys and the place that declared it.

    Until the model is whole, the blocks that it watches are only named: its ``marks`` are nodes of
    the assembly. Afterwards they are nodes of the system's structure, or None if not reached.
    """

    rule: Rule
    keys: Mapping[str, Any]
    place: Place
    marks: tuple[Any, ...] = ()
    #: Sorts the standby groups as they stand in the file.
    turn: tuple[int, ...] = ()
    #: The user's name for it, if it has one.
    name: str = ""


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
        self._latch_names: Counter[str] = Counter()
        self._turns: dict[int, float] = {}  # of the blocks that were put before an earlier one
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
        if len(name) >= 32:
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

    def all_of(self, nodes: Sequence[int]) -> int:
        """Add the nodes in series, and return the node of that."""
        return self.add_block(Gate(len(nodes), tuple(nodes)))

    def put_before(self, node: int, block: int) -> None:
        """Let a new node serve as an input of the earlier block numbered ``block``."""
        self._turns[node] = block - 0.5

    def add_latch(
        self, name: str, automaton: Automaton, sources: Sources | None = None, laws: Laws = ()
    ) -> int:
        """Add a part that holds what a rule must remember, and return its node."""
        self._make_room(1, self.place)
        while self._latch_names[name] or self.find(name):
            self._latch_names[name] += 1
            name = f"{name} {self._latch_names[name]}"
        self._latch_names[name] = 1
        fields, place = {"states": automaton, "is_latch": True}, (*self.place, "latches", name)
        self.declared.append(
            Declared(
                place,
                {},
                0.0,
                0.0,
                None,
                None,
                None,
                (),
                laws,
                fields=fields,
                sources=sources or {},
            )
        )
        self.part_names.append(name)
        return len(self.declared) - 1

    def add_rule(
        self,
        rule: Rule,
        keys: Mapping[str, Any],
        place: Place,
        marks: Sequence[int] = (),
        *,
        turn: int = 0,
        name: str = "",
    ) -> None:
        """Add a rule, which holds whether or not the top depends on its members."""
        # Those of subsystems come first, copy by copy.
        self.rules.append(DeclaredRule(rule, keys, place, tuple(marks), (MAX_ENTRIES, turn), name))

    def name_of(self, node: int) -> str:
        """Return the name of a part or a block, as far as it is known yet."""
        return self.part_names[node] if node >= 0 else self.block_names.get(node, "a block")

    def in_order_beneath(self, nodes: Iterable[int]) -> list[int]:
        """Return the components that the nodes depend on, as the diagram lists them."""
        parts = in_order_beneath(nodes, lambda n: None if n >= 0 else self.blocks[~n].inputs)
        self.spend(len(parts), self.place)
        return [part for part in parts if not self.declared[part].is_latch]

    def require_times(self, parts: Iterable[int], what: str, place: Place) -> None:
        """Refuse a part with only a fixed probability in a rule, unless it means a failed start."""
        for part in parts:
            if self.declared[part].fixed_unavailability is not None:
                may_start_down = what in _MAY_START_DOWN
                if may_start_down and not any(each.needs_crew for each in self.declared):
                    return
                raise PlacedError(
                    place,
                    f"{shown(self.part_names[part])} has a fixed probability and no rates, "
                    f"so it cannot be in {what}{' beside repairs' * may_start_down}. "
                    "Give it an mttr, or leave it out.",
                )

    def require_ageing(self, parts: Sequence[int], what: str, place: Place) -> None:
        """Refuse also a hand-written chain, whose moves no rule can change."""
        self.require_times(parts, what, place)
        for part in parts:
            if self.declared[part].is_chain:
                raise PlacedError(
                    place,
                    f"{shown(self.part_names[part])} is a chain, which keeps its own clock, so it "
                    f'cannot be in {what}. Write it as a component with "states", or leave it out.',
                )

    def require_one_failed_state(self, parts: Iterable[int], what: str, place: Place) -> None:
        """Refuse a part that a failure from outside could put in several states, or in none."""
        for part in parts:
            if self.declared[part].fields and self.declared[part].part("").automaton.struck is None:
                raise PlacedError(
                    place,
                    f"it is not clear in which state {what} leaves {shown(self.part_names[part])}. "
                    "That needs just one mode, or just one state whose share is 0.",
                )

    def _beneath(self, tops: Iterable[int]) -> tuple[list[int], list[int]]:
        """Return the parts and the blocks that the nodes depend on, each block after its inputs."""
        found, waiting = set(tops), list(tops)
        while waiting:
            if (node := waiting.pop()) < 0:
                fresh = set(self.blocks[~node].inputs) - found
                found |= fresh
                waiting += fresh
        blocks = sorted((n for n in found if n < 0), key=lambda n: (self._turns.get(n, ~n), ~n))
        return sorted(n for n in found if n >= 0), blocks

    def structure(
        self, tops: Sequence[int], parts: Sequence[int]
    ) -> tuple[Structure, dict[int, int]]:
        """Return the blocks beneath ``tops`` over positions in ``parts``, and the numbering."""
        blocks = self._beneath(tops)[1]
        new = {node: number for number, node in enumerate((*parts, *blocks))}
        names = {new[node]: self.block_names[node] for node in blocks if node in self.block_names}
        inner = tuple(renumbered(self.blocks[~node], new.__getitem__) for node in blocks)
        return Structure(len(parts), inner, new[tops[0]], names), new

    def finished(self, declared: DeclaredRule) -> Rule:
        """Return a rule with the members and the watch that its marks stand for."""
        rule, marks = declared.rule, declared.marks
        if not marks:
            return rule
        if isinstance(rule, Standby) and min(inputs := self.blocks[~marks[0]].inputs) >= 0:
            return replace(rule, members=inputs)
        parts = self._beneath(marks)[0]
        watch, new = self.structure(marks, parts)
        if watch.negates:
            raise PlacedError(
                declared.place, "this cannot watch a block with not or xor in it. Take those out."
            )
        return replace(rule, members=tuple(parts), watch=watch, marks=tuple(new[m] for m in marks))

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
        self.rules += [
            replace(
                each,
                rule=each.rule.renumbered(copy.node),
                marks=tuple(map(copy.node, each.marks)),
                turn=(copy.first_part, *each.turn),
                name=each.name and f"{label}.{each.name}",
            )
            for each in inner.rules
        ]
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

    def require(self, name: str, place: Place, also: Iterable[str] = ()) -> Meaning:
        """Look up a name that must exist; ``also`` are further names to suggest."""
        if meaning := self.find(name):
            self.spend(len(meaning.nodes) or 1, place)
            return meaning
        hint = suggestion(name, (*also, *self._meanings, *self.part_names))
        if "*" in name:
            hint = (
                " A name with * goes in a list, and must match a component as it is declared, "
                "in the same case. A component with a count needs no *."
            )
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
