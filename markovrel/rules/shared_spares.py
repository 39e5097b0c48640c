"""Spares that several standby groups may call on, and that serve one at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import first_few
from markovrel.rules.standby import resting
from markovrel.system import Part, Rule
from markovrel.system.parts import Automaton
from markovrel.system.rule import Arithmetic, Influence, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


#: Down while one group holds one spare. For the other groups, the spare is in series with it.
HOLD = Automaton(("up", "held"), (1.0, 0.0), ())


@dataclass(frozen=True)
class SpareClaims(Rule):
    """Hands out shared spares. For each group in turn, its gate is a mark, and so are its claims.

    A claim is a gate over one input of the group and the latch by which the group holds it.
    """

    NOUN = "set of groups that share spares"

    def describe(self, names: str) -> str:
        return f"spares shared among {names}"

    def order(self) -> Sequence[int]:
        return [node for gate in self.marks[::2] for node in self.inputs(gate)]

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        for gate, claims in zip(self.marks[::2], self.marks[1::2], strict=True):
            inputs = self.inputs(gate)
            for spare, latch in map(self.inputs, self.inputs(claims)):
                yield Influence([latch], inputs[: inputs.index(spare) + 1], while_up=spare)

    def reaction_rank(self) -> int | None:
        return Rank.CLAIMS

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        assert self.watch is not None
        while True:
            before = moves.target
            for taking in (False, True):
                for gate, claims in zip(self.marks[::2], self.marks[1::2], strict=True):
                    inputs = members.distinct(self.inputs(gate))
                    pairs = [self.inputs(claim) for claim in self.inputs(claims)]
                    nodes = [*inputs, *(latch for _, latch in pairs)]
                    up = members.up(members.failed(moves.target), nodes)
                    running = first_few(up[: len(inputs)], self.gate(gate).k) > 0
                    for (spare, latch), held in zip(pairs, up[len(inputs) :] == 0, strict=True):
                        wanted = running[inputs.index(spare)]
                        moves = members.set_latch(moves, latch, wanted & (held | taking))
            if np.array_equal(before, moves.target):
                return moves

    def worst_case(self, case: "WorstCase") -> None:
        case.stopping.append(self.members)

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True


@dataclass(frozen=True)
class SharedSpare(Rule):
    """The parts beneath the first mark lie dormant while the latches of the second are all up."""

    NOUN = "shared spare"
    NUMBERS = ("dormancy",)

    dormancy: float

    def describe(self, names: str) -> str:
        return f"shared spare {names}: dormancy {self.dormancy:g}"

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {"dormancy": self.dormancy}

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        spare, latches = self.marks
        yield Influence(resting(self, self.dormancy, spare, parts), (spare, *self.inputs(latches)))

    def holds(self) -> Sequence[tuple[int, int]]:
        return [(latch, self.marks[0]) for latch in self.inputs(self.marks[1])]

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        (free,) = members.up(batch.failed[members.kinds], self.marks[1:])
        for kind in members.kinds_beneath(self.marks[0]):
            batch.scale(np.array([kind]), members.dormancy(kind) * (free > 0))

    def worst_case(self, case: "WorstCase") -> None:
        """It can only slow the ageing."""

    def recovers(self) -> bool:
        return True
