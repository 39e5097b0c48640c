"""The state generator: a system's parts and rules, laid out to act on batches of packed states."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from markovrel.arrays import Bools, Ints
from markovrel.states.generator.encoding import Encoding
from markovrel.states.generator.labelling import Labelling
from markovrel.states.generator.members import Members
from markovrel.states.generator.moves import Moves
from markovrel.states.generator.packing import Keys
from markovrel.states.generator.supply import Supply
from markovrel.states.lumping.canonical import Canonical
from markovrel.states.lumping.interchangeable import find_kinds, named_parts
from markovrel.states.lumping.symmetry import find_families
from markovrel.states.structural_checks import stays_down
from markovrel.states.unrepaired.forgetting import Forgetting
from markovrel.system import System
from markovrel.system.factors import Factor, plain_factors
from markovrel.system.methods import FORGETTING, GENERATOR, LUMPING
from markovrel.system.parts import HIDDEN, MISSED
from markovrel.system.rule import Rank

_FIRST_QUEUE_DEPTH = 8


class Arcs:
    """Arcs of the parts' automata that are taken alike: each a source, a target slot and a factor.

    Repairs may all leave the queue of the rule numbered ``leaves``.
    """

    def __init__(
        self,
        dynamics: "Dynamics",
        arcs: Sequence[tuple[int, int, int]],
        are_repairs: bool = False,
        are_watched: bool = False,
        leaves: int | None = None,
    ) -> None:
        self._dynamics, encoding = dynamics, dynamics.encoding
        self.source, self.target, self.factor = np.array(arcs, np.intp).reshape(-1, 3).T
        self.are_repairs, self.are_watched, self.leaves = are_repairs, are_watched, leaves
        self.kind = self.source % len(encoding.sizes)
        self._steps = encoding.level[self.target] - encoding.level[self.source]
        self._step = int(self._steps[0]) if len(set(self._steps.tolist())) == 1 else None
        self._is_plain = encoding.depth == 1 and bool(self._step)
        joins = encoding.queue_of[self.target] >= 0
        self._joins = joins if joins.any() else None

    def steps(self, row: Ints) -> Ints | int:
        """Return by how many levels each of the given arcs rises."""
        return self._steps[row] if self._step is None else self._step

    def taken(self, keys: Keys, row: Ints, source: Ints) -> Keys:
        """Return the states that the given arcs lead to from the ``source`` states."""
        encoding, target = self._dynamics.encoding, keys.take(source, axis=1)
        if not self._is_plain or self._step is None:
            encoding.move(target, self.source[row], self.target[row], served=self.are_repairs)
            return target
        # With two states to each part, a move changes one count.
        encoding.packing.add(target, self.kind[row], self._step)
        if self._joins is not None:
            encoding.join(target, self.target[row], self._joins[row].view(np.int8))
        return target


class Dynamics:
    """All that stays the same from one `Batch` of states to the next.

    If only some nodes of the structure are of interest, name them as ``outputs``. Where nothing is
    repaired, the states then forget all that can no longer matter to those.

    Attributes
    ----------
    factors, factor_values
        The factors by number, and their values. Number 0 stands for none, and has the value 1.
    rules, reacting
        The `Members` of each rule that has an effect, and of those that react, in their order.
    """

    def __init__(self, system: System, *, lump: bool = True, outputs: Sequence[int] = ()) -> None:
        system.require_rates()
        GENERATOR.require(system)
        self.system, self._active = system, system.without_idle_rules()
        lump = lump and LUMPING.serves(system)
        self.kinds = kinds = find_kinds(self._active) if lump else named_parts(system)
        self.families = find_families(self._active, kinds) if lump else []
        self.lumps = bool(self.families) or len(kinds) < len(system.parts)
        self.labelling = Labelling(system.structure, kinds)
        self._supply = None if system.demand is None else Supply.of_top(self)
        self._queue_depth = _FIRST_QUEUE_DEPTH // 2
        self.deepen_queues()
        self.forgetting: Forgetting | None = None
        if outputs and stays_down(system) and FORGETTING.serves(system):
            self.forgetting = Forgetting(self._active, kinds, self.encoding, outputs)
            self.lumps = True

        values = plain_factors(system)
        self.factors = [Factor("none", -1), *values]
        self.factor_number = {factor: n for n, factor in enumerate(self.factors)}
        self.factor_values = np.array([1.0, *values.values()])
        active = {rule.origin for rule in self._active.rules}
        self.rules = [Members(self, n) for n, r in enumerate(system.rules) if r.origin in active]
        ranks = [(m.rule.reaction_rank(), m) for m in self.rules]
        ranked = [(rank, members) for rank, members in ranks if rank is not None]
        self.reacting = [members for _, members in sorted(ranked, key=lambda entry: entry[0])]
        self._at_once = defaultdict(list)
        for rank, members in ranked:
            for kind in members.kinds.tolist() if rank == Rank.AT_ONCE else ():
                self._at_once[kind].append(members)
        self._sort_arcs()

    @property
    def may_repeat_moves(self) -> bool:
        """Whether two different events can lead from one state to the same other."""
        sets_off = self.reacting or any(members.rule.fails() for members in self.rules)
        return bool(self.families or self.forgetting or sets_off or self.encoding.depth > 1)

    def representative(self, keys: Keys) -> Keys:
        """Return the one state that stands for each of these, and for all equivalent to it."""
        return self.canonical(self.forgetting(keys) if self.forgetting else keys)

    def down(self, keys: Keys) -> Bools:
        """Return whether the system is down in each state."""
        if self._supply is not None:
            return self._supply.falls_short(keys)
        return self.labelling.down(self.encoding.failed(keys))

    def deepen_queues(self) -> None:
        """Make room for queues twice as long. Keys made before no longer fit."""
        self._queue_depth *= 2
        self.encoding = Encoding(self.system, self.kinds, self._queue_depth)
        self.canonical = Canonical(self.encoding, self.families)

    def _sort_arcs(self) -> None:
        encoding, queues = self.encoding, list(self.encoding.queues)
        watched = {kind for members in self.reacting for kind in members.kinds.tolist()}
        singles, others = list[tuple[int, int, int]](), list[tuple[int, int, int]]()
        recoveries = defaultdict(list)
        #: Whether nothing but a failure can bring the system down, or raise the level.
        self.recoveries_are_safe = not self.reacting and self._supply is None
        for kind, (automaton, slots) in enumerate(
            zip(encoding.automata, encoding.slots, strict=True)
        ):
            for arc in (arc for arc in automaton.arcs if arc.pace != "spare"):
                factor = self.factor_number[Factor(arc.role, self.kinds.members[kind][0])]
                source, target = slots[arc.source], slots[arc.target]
                if not self.factor_values[factor] or source == target:
                    continue
                if arc.pace == "ageing":
                    alone = arc.source == 0 and encoding.is_down[target] and kind not in watched
                    alone = alone and self._supply is None  # The structure alone judges those.
                    (singles if alone else others).append((source, target, factor))
                    continue
                self.recoveries_are_safe &= bool(encoding.is_down[source]) or arc.target == 0
                queue, repairs = encoding.queue_of[source], arc.pace == "repair"
                leaves = repairs and queue not in (-1, encoding.queue_of[target])
                group = repairs, kind in watched, queues[queue] if leaves else None
                recoveries[group].append((source, target, factor))
        self.single_failures, self.other_failures = Arcs(self, singles), Arcs(self, others)
        self.recoveries = [Arcs(self, arcs, *group) for group, arcs in recoveries.items()]

    def at_once(self, moves: Moves, kind: int) -> Moves:
        """Let the rules act that cannot wait until other parts have failed in the same instant.

        The moves keep their number and their order: an outside failure leaves nothing to chance.
        """
        for members in self._at_once.get(kind, ()):
            turned = members.rule.react(members, moves.noting(turn=np.arange(len(moves))))
            moves = replace(turned.where(np.argsort(turned.notes["turn"])), notes=moves.notes)
        return moves

    def unseen(self, keys: Keys) -> Ints:
        """Return the failures that no test has found yet, by kind and state."""
        tested = [
            self.system.parts[parts[0]].inspection is not None for parts in self.kinds.members
        ]
        # Hidden and missed failures are the second and third cells of a tested kind.
        return np.asarray(self.encoding.cells(keys)[1:3].sum(axis=0) * np.array(tested)[:, None])

    def inspect(self, keys: Keys, tested: frozenset[int], overhauled: frozenset[int]) -> Keys:
        """Return the states just after the given parts are proof-tested or overhauled."""
        encoding, size = self.encoding, keys.shape[1]
        moves = Moves(np.arange(size), keys.copy(), np.ones(size), 0)
        # Faults that are found together join a queue in the order of its members.
        queued = [part for n in encoding.queues for part in self.system.rules[n].members]
        for kind in self.kinds.among([*queued, *range(len(self.system.parts))]):
            part, slots = self.kinds.members[kind][0], encoding.slots[kind]
            for mode, found in ((HIDDEN, tested | overhauled), (MISSED, overhauled)):
                if part in found:
                    unseen = slots[1 + mode]
                    encoding.move(
                        moves.target, unseen, slots[1], encoding.count(moves.target, unseen)
                    )
                    moves = self.at_once(moves, kind)
        return moves.target
