"""Repair crews that several parts share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from markovrel.arrays import first_few
from markovrel.system import Part, Rule

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members

Discipline = Literal["fifo", "priority", "shared"]


@dataclass(frozen=True)
class Pool(Rule):
    """Crews for the ``members``, which are all repairable, and in order of priority."""

    NOUN = "repair pool"
    ORDERS_REPAIRS = True

    crews: int
    discipline: Discipline = "fifo"

    def describe(self, names: str) -> str:
        return f"{self.crews} crew{'s' * (self.crews > 1)} ({self.discipline}) for {names}"

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return self.crews >= len(self.members)

    def order(self) -> Sequence[int]:
        return range(len(self.members)) if self.discipline == "priority" else ()

    def queue(self, parts: Sequence[Part]) -> tuple[int, list[tuple[int, int]]] | None:
        if self.discipline != "fifo":
            return None
        # Most parts are plain, and wait for a crew in their second state.
        states = ((1,) if parts[m].is_plain else parts[m].automaton.repaired for m in self.members)
        return self.crews, [
            (m, s) for m, own in zip(self.members, states, strict=True) for s in own
        ]

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        slots = members.repair_slots
        failed = batch.present[slots]
        if self.discipline == "shared":
            batch.serve(slots, failed * (self.crews / np.maximum(failed.sum(axis=0), self.crews)))
        elif members.queue is None:
            batch.serve(slots, first_few(failed, self.crews))
        else:
            for codes in batch.waiting(members.queue):
                states = np.flatnonzero(codes)
                failed[codes[states] - 1, states] -= 1
            batch.serve(slots, failed)

    def worst_case(self, case: "WorstCase") -> None:
        case.pools.append((self.members, self.crews))
        # One more failure can give a part an earlier place in a first-come queue.
        case.new_is_best &= self.discipline != "fifo"

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True
