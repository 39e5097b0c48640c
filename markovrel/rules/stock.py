"""A stock of spares, each of which is ordered again when it is taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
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
ARRIVED, PLACED = 1, 2


@dataclass(frozen=True)
class Stock(Rule):
    """Spares for those ``members`` that are components. The others are the places on the shelf.

    Without a ``lead_time`` nothing is resupplied. For a lead time in phases, further latches each
    follow one order: from idle, their first state, to `ARRIVED`, their second. ``lead_time`` is
    then the longest mean time that an order can still need.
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
        return np.asarray(members.failed(keys)[_shelf(members)])

    def backorders(self, members: "Members", keys: Any) -> Ints:
        """Return how many parts wait for a spare, by state."""
        if members.queue is not None:
            return members.encoding.packing.read(keys, members.queue.load_cell)
        return members.encoding.count(keys, members.spare_slots[0])

    def orders(self, members: "Members", keys: Any) -> Ints:
        """Return how many orders are under way, by state."""
        return np.asarray(self.taken(members, keys).sum(axis=0) + self.backorders(members, keys))

    def deliveries(self, members: "Members", keys: Any) -> Floats:
        """Return the rate at which orders arrive, by state."""
        encoding = members.encoding
        if not len(kinds := _order_kinds(members)):
            return self.orders(members, keys) / (self.lead_time or np.inf)
        return np.asarray(
            sum(
                arc.rate * encoding.count(keys, encoding.slots[kind][arc.source])
                for kind in kinds
                for arc in encoding.automata[kind].arcs
                if arc.target == ARRIVED
            )
        )

    def events(self, members: "Members", batch: "Batch") -> Iterator["Moves"]:
        if self.lead_time is not None and not len(_order_kinds(members)):
            orders = self.orders(members, batch.keys)
            yield from self._delivered(members, batch.event(orders, members.factor("delivery")))

    def _delivered(self, members: "Members", moves: "Moves") -> Iterator["Moves"]:
        is_awaited = self.backorders(members, moves.target) > 0
        yield self._serve_next(members, moves.where(is_awaited))
        if len(moves := moves.where(~is_awaited)):
            # The last place to be emptied is filled first, so the count says which are empty.
            last = (self.taken(members, moves.target)[::-1] > 0).argmax(axis=0)
            kinds = members.kinds[_shelf(members)][::-1][last]
            yield members.move(moves, kinds + len(members.encoding.sizes), kinds)

    def reaction_rank(self) -> int | None:
        return Rank.AT_ONCE

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        moves, encoding = self._handed_out(members, moves), members.encoding
        for kind in (kinds := _order_kinds(members)):
            slots = encoding.slots[kind]
            if (came := encoding.count(moves.target, slots[ARRIVED]) > 0).any():
                arrivals = members.move(moves.where(came), slots[ARRIVED], slots[0])
                moves = moves.where(~came).joined(list(self._delivered(members, arrivals)))
        for kind in kinds:
            slots, keys = encoding.slots[kind], moves.target
            placed = sum(encoding.packing.read(keys, each) for each in kinds)
            new = np.minimum(self.orders(members, keys) - placed, encoding.count(keys, slots[0]))
            moves = members.move(moves, slots[0], slots[PLACED], new)
        return moves

    def _handed_out(self, members: "Members", moves: "Moves") -> "Moves":
        """Hand what is on the shelf to those who wait."""
        shelf = _shelf(members)
        settled, kinds = [], members.kinds[shelf]
        while True:
            in_hand = self.taken(members, moves.target) < members.sizes[shelf]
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


def _shelf(members: "Members") -> Bools:
    """Return which of a stock's kinds are places on its shelf."""
    return np.array([members.encoding.automata[kind] == SHELF_PLACE for kind in members.kinds])


def _order_kinds(members: "Members") -> Ints:
    return np.asarray(members.kinds[members.are_latches & ~_shelf(members)])
