"""A stock of spares, each of which is ordered again when it is taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Ints
from markovrel.system import Part, Rule
from markovrel.system.parts import Automaton
from markovrel.system.rule import Arithmetic, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


#: One place on the shelf.
SHELF_PLACE = Automaton(("up", "taken"), (1.0, 0.0), ())


@dataclass(frozen=True)
class Stock(Rule):
    """Spares for those ``members`` that are components. The others are the places on the shelf.

    Without a ``lead_time`` nothing is resupplied.
    """

    NOUN = "stock"
    EVENTS_ARE_FAILURES = False

    lead_time: float | None

    def describe(self, names: str) -> str:
        supply = f"lead time {self.lead_time:g} h" if self.lead_time else "no resupply"
        return f"stock of spares, {supply}, for {names}"

    def numbers(self) -> dict[str, Any]:
        return {} if self.lead_time is None else {"lead_time": self.lead_time}

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {} if self.lead_time is None else {"delivery": 1 / self.lead_time}

    def queue(self, parts: Sequence[Part]) -> tuple[int, list[tuple[int, int]]] | None:
        return 0, [(m, state) for m in self.members for state in parts[m].automaton.awaiting_spare]

    def taken(self, members: "Members", keys: Any) -> Ints:
        """Return the empty places on the shelf, by kind and state."""
        return np.asarray(members.failed(keys)[members.are_latches])

    def backorders(self, members: "Members", keys: Any) -> Ints:
        """Return how many parts wait for a spare, by state."""
        if members.queue is not None:
            return members.encoding.packing.read(keys, members.queue.load_cell)
        return members.encoding.count(keys, members.spare_slots[0])

    def events(self, members: "Members", batch: "Batch") -> Iterator["Moves"]:
        if self.lead_time is None:
            return
        taken, waiting = self.taken(members, batch.keys), self.backorders(members, batch.keys)
        moves = batch.event(taken.sum(axis=0) + waiting, members.factor("delivery"))
        yield self._serve_next(members, moves.where(waiting[moves.source] > 0))
        moves = moves.where(waiting[moves.source] == 0)
        if len(moves):
            # The last place to be emptied is filled first, so the count says which are empty.
            last = (taken[::-1, moves.source] > 0).argmax(axis=0)
            kinds = members.kinds[members.are_latches][::-1][last]
            yield members.move(moves, kinds + len(members.encoding.sizes), kinds)

    def reaction_rank(self) -> int | None:
        return Rank.AT_ONCE

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        """Hand what is on the shelf to those who wait."""
        settled, kinds = [], members.kinds[members.are_latches]
        while True:
            in_hand = self.taken(members, moves.target) < members.sizes[members.are_latches]
            serves = in_hand.any(axis=0) & (self.backorders(members, moves.target) > 0)
            settled.append(moves.where(~serves))
            if not serves.any():
                return settled[0].joined(settled[1:])
            place = kinds[in_hand[:, serves].argmax(axis=0)]
            moves = members.move(moves.where(serves), place, place + len(members.encoding.sizes))
            moves = self._serve_next(members, moves)

    def _serve_next(self, members: "Members", moves: "Moves") -> "Moves":
        """Give a spare to the head of the line."""
        head: Ints = np.zeros(len(moves), np.intp)
        if members.queue is not None:
            head = members.encoding.packing.read(moves.target, int(members.queue.places[0])) - 1
        served = [
            branch
            for n in np.unique(head).tolist()
            for branch in members.given_spare(moves.where(head == n), members.spare_slots[n])
        ]
        return served[0].joined(served[1:]) if served else moves

    def worst_case(self, case: "WorstCase") -> None:
        case.resupply.append((self.members, self.lead_time or np.inf))

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return self.lead_time is not None
