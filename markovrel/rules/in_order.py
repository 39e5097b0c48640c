"""A block that is down only if its members went down in their order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from markovrel.system import Part, Rule
from markovrel.system.parts import Automaton
from markovrel.system.rule import Influence, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


#: Down while two neighbours are both down, and the first went down no later than the second.
IN_ORDER = Automaton(("up", "in order"), (1.0, 0.0), ())


@dataclass(frozen=True)
class InOrder(Rule):
    """Keeps a latch, beneath the second mark, for each pair of neighbours beneath the first.

    The structure holds the block as the members and the latches in parallel.
    """

    NOUN = "ordered block"
    COUNTS_IN_ORDER = False

    def describe(self, names: str) -> str:
        return f"order of failure of {names}"

    def order(self) -> Sequence[int]:
        return [node for mark in self.marks for node in self.inputs(mark)]

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        items, latches = map(self.inputs, self.marks)
        for n, latch in enumerate(latches):
            yield Influence([latch], items[n : n + 2])

    def locks(self) -> Sequence[tuple[int, int]]:
        items, latches = map(self.inputs, self.marks)
        return list(zip(latches, items[1:], strict=True))

    def reaction_rank(self) -> int | None:
        return Rank.ORDER

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        items, latches = map(self.inputs, self.marks)
        # All that happens in one instant is a tie, so it is compared with the state before.
        before, now = members.failed(moves.notes["before"]), members.failed(moves.target)
        was_up, was_open, is_up = (
            members.up(before, items),
            members.up(before, latches),
            members.up(now, items),
        )
        for n, latch in enumerate(latches):
            in_order = (is_up[n] + is_up[n + 1] == 0) & ((was_up[n + 1] > 0) | (was_open[n] == 0))
            moves = members.set_latch(moves, latch, in_order)
        return moves

    def worst_case(self, case: "WorstCase") -> None:
        case.stopping.append(self.members)

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True
