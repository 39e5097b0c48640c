"""Spares that wait until they are needed, and may then fail to start."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import first_few
from markovrel.system import Part, Rule
from markovrel.system.rule import Arithmetic

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


@dataclass(frozen=True)
class Standby(Rule):
    """The first ``need`` working ``members`` run, and the others age at ``dormancy``.

    This is the dependence only; the structure holds the matching ``Gate(need, members)``.
    """

    NOUN = "standby group"
    NUMBERS = ("dormancy", "start_failure")

    need: int = 1
    dormancy: float = 0.0
    start_failure: float = 0.0

    def describe(self, names: str) -> str:
        return (
            f"spares among {names}: dormancy {self.dormancy:g}, "
            f"start failure {self.start_failure:g}"
        )

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return self.need == len(self.members) or (self.dormancy == 1 and not self.start_failure)

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        risk = self.start_failure
        return {"dormancy": self.dormancy, "misses": risk, "starts": 1 - risk}

    def order(self) -> Sequence[int]:
        return range(len(self.members))

    def fails(self) -> Sequence[int]:
        return self.members[self.need :] if self.start_failure else ()

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        working = members.sizes - batch.failed[members.kinds]
        waiting = working - first_few(working, self.need)
        batch.rest(members.kinds, waiting, members.factor("dormancy"))

    def reaction_rank(self) -> int | None:
        return 0 if self.start_failure else None

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        """Call spares in turn for the running members that were lost, and branch on each start."""
        before, now = members.working(members.last_seen(moves)), members.working(moves.target)
        ran = first_few(before, self.need)
        lost = before - now - (members.kinds[:, None] == moves.dormant)
        running = np.minimum(ran - np.clip(lost, 0, ran), now).sum(axis=0)
        moves = moves.noting(running=np.where(running < ran.sum(axis=0), running, self.need))
        settled = []
        while True:
            running = moves.notes["running"]
            in_line = np.cumsum(members.working(moves.target), axis=0)
            called = (running < self.need) & (running < in_line[-1])
            settled.append(moves.where(~called))
            if not called.any():
                return settled[0].joined(settled[1:])
            spare = members.kinds[(in_line[:, called] > running[called]).argmax(axis=0)]
            moves = moves.where(called)
            starts = members.times(moves, "starts").noting(running=running[called] + 1)
            misses = members.fail_one(members.times(moves, "misses"), spare)
            moves = starts.joined([misses]).merged()

    def worst_case(self, case: "WorstCase") -> None:
        case.dormant.append((self.members, self.need, self.dormancy))
        if self.start_failure:
            case.failed_starts.append((self.members, self.need, self.start_failure))
            case.new_is_best = False

    def may_spare(self, wearing: Sequence[bool]) -> Sequence[int]:
        if self.dormancy:
            return ()
        lasting = [place for place, member in enumerate(self.members) if not wearing[member]]
        return self.members[lasting[self.need - 1] :] if len(lasting) >= self.need else ()

    def recovers(self) -> bool:
        return True
