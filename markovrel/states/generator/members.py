"""The members of one rule, as the state generator lays them out. A rule acts through this."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Bools, Ints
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
    def watch(self) -> Labelling:
        """Evaluates the blocks that the rule watches, on the rows of its kinds."""
        assert self.rule.watch is not None
        return Labelling(self.rule.watch, self.local)

    def factor(self, role: str) -> int:
        """Return the number of one of the rule's factors."""
        return self._dynamics.factor_number[Factor(role, self._number, True)]

    def failed(self, keys: Keys) -> Ints:
        """Return how many are down."""
        return self.encoding.packing.unpack(keys, self.kinds, self.encoding.count_type)

    def working(self, keys: Keys) -> Ints:
        """Return how many are up."""
        return np.asarray(self.sizes - self.failed(keys))

    def last_seen(self, moves: Moves) -> Keys:
        """Return the states as they were when the rule last reacted, or before the moves."""
        return np.asarray(moves.notes.get(f"seen {self._number}", moves.notes["before"]))

    def has_news(self, moves: Moves) -> Bools:
        """Return whether a member has gone up or down since the rule last looked."""
        return np.asarray((self.failed(self.last_seen(moves)) != self.failed(moves.target)).any(0))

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

    def fail_all(self, moves: Moves, kind: int, state: int | None = None) -> Moves:
        """Fail every working part of a kind, as an outside cause does or else into ``state``."""
        return self._fail(moves, kind, state, int(self.encoding.sizes[kind]))

    def fail_one(self, moves: Moves, kinds: Ints) -> Moves:
        """Fail one working part in each move, of the kind that is given for it."""
        for kind in np.unique(kinds).tolist():
            moves = self._fail(moves, kind, None, (kinds == kind).astype(np.intp))
        return moves

    def _fail(self, moves: Moves, kind: int, state: int | None, most: int | Ints) -> Moves:
        automaton, slots = self.encoding.automata[kind], self.encoding.slots[kind]
        struck = automaton.struck if state is None else state
        assert struck is not None
        for working in automaton.working:
            count = np.minimum(self.encoding.count(moves.target, slots[working]), most)
            moves = self.move(moves, slots[working], slots[struck], count)
        return moves
