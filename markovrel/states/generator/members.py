"""The members of one rule, as the state generator lays them out. A rule acts through this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Bools, Ints, first_few
from markovrel.states.generator.encoding import Encoding, Queue
from markovrel.states.generator.labelling import Labelling
from markovrel.states.generator.moves import Moves
from markovrel.states.generator.packing import Keys
from markovrel.states.lumping.interchangeable import Kinds
from markovrel.system.factors import Factor

if TYPE_CHECKING:
    from markovrel.states.generator.dynamics import Dynamics


class Members:
    """Arrays here have a row for each of the rule's ``kinds``, in the order of its members."""

    def __init__(self, dynamics: "Dynamics", number: int) -> None:
        self._dynamics, self._number = dynamics, number
        self.rule, self.parts = dynamics.system.rules[number], dynamics.system.parts
        positions: dict[int, list[int]] = {}
        for position, member in enumerate(self.rule.members):
            positions.setdefault(dynamics.kinds.of[member], []).append(position)
        self.kinds = np.array(list(positions))
        #: The same kinds, as a partition of the positions in the rule's members.
        self.local = Kinds(map(tuple, positions.values()))
        self.firsts = [each[0] for each in positions.values()]
        self.are_latches = np.array(
            [self.parts[self.rule.members[n]].is_latch for n in self.firsts]
        )
        self.sizes = self.encoding.sizes[self.kinds, None].astype(self.encoding.count_type)

    @property
    def encoding(self) -> Encoding:
        """The layout of the states, which changes as queues are deepened."""
        return self._dynamics.encoding

    @property
    def queue(self) -> Queue | None:
        """The rule's queue; None if it has none, or if all who wait are alike."""
        return self.encoding.queues.get(self._number)

    @cached_property
    def repair_slots(self) -> Ints:
        """The slots in which members need a crew."""
        slots, automata = self.encoding.slots, self.encoding.automata
        return np.array(
            [slots[k][state] for k in self.kinds for state in automata[k].repaired], int
        )

    @cached_property
    def spare_slots(self) -> list[int]:
        """The slots in which members wait for a spare."""
        slots, automata = self.encoding.slots, self.encoding.automata
        return [
            slots[kind][state] for kind in self.kinds for state in automata[kind].awaiting_spare
        ]

    @cached_property
    def _labelling(self) -> Labelling:
        assert self.rule.watch is not None
        return Labelling(self.rule.watch, self.local)

    def factor(self, role: str) -> int:
        """Return the number of one of the rule's factors."""
        return self._dynamics.factor_number[Factor(role, self._number, True)]

    def dormancy(self, kind: int) -> int:
        """Return the number of a kind's own dormancy, or else that of the rule's."""
        own = Factor("dormancy", self._dynamics.kinds.members[kind][0])
        return self._dynamics.factor_number.get(own) or self.factor("dormancy")

    @cached_property
    def dormancies(self) -> Ints:
        """The same for each kind."""
        return np.array([self.dormancy(kind) for kind in self.kinds])

    def distinct(self, nodes: Sequence[int]) -> list[int]:
        """Return the nodes with only the first part of each kind, which stands for the others."""
        leaves, first = len(self.rule.members), dict[int, int]()
        for node in nodes:
            first.setdefault(self.local.of[node] if node < leaves else node, node)
        return list(first.values())

    def kinds_beneath(self, node: int) -> Ints:
        """Return the kinds of component that a node depends on, as the diagram lists them."""
        rows = self.local.among(self.rule.positions_beneath(node))
        return np.asarray(self.kinds[[row for row in rows if not self.are_latches[row]]])

    def failed(self, keys: Keys) -> Ints:
        """Return how many are down."""
        return self.encoding.packing.unpack(keys, self.kinds, self.encoding.count_type)

    def up(self, failed: Ints, nodes: Sequence[int]) -> Ints:
        """Return, by node and state, 1 or 0 for a block, and for a part its kind's number up."""
        if self.rule.watch is None:
            return np.asarray((self.sizes - failed)[[self.local.of[node] for node in nodes]])
        return self._labelling.up_counts(failed, nodes)

    def running(self, moves: Moves, nodes: Sequence[int], need: int | None) -> tuple[Ints, Ints]:
        """Return how many of each node ran when the rule last looked, and how many still do.

        The first ``need`` that are up run, or else all that are.
        """
        before, now = (
            self.up(self.failed(k), nodes) for k in (self.last_seen(moves), moves.target)
        )
        if need is None:
            return before, np.minimum(before, now)
        leaves = len(self.rule.members)
        kinds = np.array([self.kinds[self.local.of[n]] if n < leaves else -2 for n in nodes])
        # Of several alike parts, the one that failed may have been a waiting spare.
        lost = before - now - (kinds[:, None] == moves.dormant)
        ran = first_few(before, need)
        # A spare that goes to another group because an item came back was let go, not lost.
        let_go = (now > before).any(axis=0)
        return ran, np.where(let_go, ran, np.minimum(ran - np.clip(lost, 0, ran), now))

    def last_seen(self, moves: Moves) -> Keys:
        """Return the states as they were when the rule last reacted, or before the moves."""
        return np.asarray(moves.notes.get(f"seen {self._number}", moves.notes["before"]))

    def has_news(self, moves: Moves) -> Bools:
        """Return whether a member has changed its state since the rule last looked."""
        encoding, changed = self.encoding, self.last_seen(moves) ^ moves.target
        cells = (self.kinds + len(encoding.sizes) * np.arange(encoding.depth)[:, None]).ravel()
        return np.asarray((changed & encoding.packing.mask(cells)[:, None]).any(axis=0))

    def reaction(self, moves: Moves, *, to_news: bool) -> Moves:
        """Let the rule react, or else only make sure that the moves record what it has seen."""
        if not to_news:
            return moves.noting(**{f"seen {self._number}": self.last_seen(moves)})
        known = set(moves.notes)
        moves = self.rule.react(self, moves)
        notes = {name: note for name, note in moves.notes.items() if name in known}
        return replace(moves, notes=notes | {f"seen {self._number}": moves.target})

    def times(self, moves: Moves, role: str) -> Moves:
        """Return the moves with their rates multiplied by one of the rule's factors."""
        factor = self.factor(role)
        return moves.times(factor, self._dynamics.factor_values[factor])

    def move(
        self, moves: Moves, source: int | Ints, target: int | Ints, count: int | Ints = 1
    ) -> Moves:
        """Return the moves with ``count`` more parts taken from one slot to another."""
        keys, level = moves.target.copy(), self.encoding.level
        self.encoding.move(keys, source, target, count)
        step = moves.step + (level[target] - level[source]) * count
        return replace(moves, target=keys, step=np.broadcast_to(step, len(moves)))

    def set_latch(self, moves: Moves, node: int, down: Bools | bool, state: int = 1) -> Moves:
        """Return the moves with a latch in ``state`` where it is to be ``down``, and else up."""
        slots = self.encoding.slots[self.kinds[self.local.of[node]]]
        change = np.asarray(down, np.intp) - self.encoding.count(moves.target, slots[state])
        return self.move(moves, slots[0], slots[state], change) if change.any() else moves

    def given_spare(self, moves: Moves, slot: int) -> Iterator[Moves]:
        """Yield the moves by which a part that waits in a slot goes on to its repair."""
        kind, dynamics = slot % len(self.encoding.sizes), self._dynamics
        slots = self.encoding.slots[kind]
        for arc in self.encoding.automata[kind].arcs:
            if arc.pace == "spare" and slots[arc.source] == slot:
                factor = dynamics.factor_number.get(
                    Factor(arc.role, dynamics.kinds.members[kind][0]), 0
                )
                branch = moves.times(factor, dynamics.factor_values[factor])
                yield self.move(branch.where(branch.rate > 0), slot, slots[arc.target])

    def fail(
        self, moves: Moves, kind: int, most: Ints | None = None, state: int | None = None
    ) -> Moves:
        """Fail the working parts of a kind, all or the ``most`` for each move, from outside.

        They go into ``state`` if that is given. The moves keep their number and their order.
        """
        automaton, slots = self.encoding.automata[kind], self.encoding.slots[kind]
        struck = automaton.struck if state is None else state
        assert struck is not None
        for working in automaton.working:
            count = self.encoding.count(moves.target, slots[working])
            if most is not None:
                count = np.minimum(count, most)
                most = most - count
            moves = self.move(moves, slots[working], slots[struck], count)
        return self._dynamics.at_once(moves, kind)

    def fail_first(self, moves: Moves, node: int) -> Moves:
        """Fail the first component beneath a node that is up."""
        wanted = np.ones(len(moves), np.intp)
        for kind in self.kinds_beneath(node).tolist():
            working = self.encoding.sizes[kind] - self.encoding.packing.read(moves.target, kind)
            count = np.minimum(wanted, working)
            moves, wanted = self.fail(moves, kind, count), wanted - count
        return moves
