"""Failover that takes time, or does not always work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from markovrel.system import Part, Rule
from markovrel.system.parts import Automaton
from markovrel.system.rule import Arithmetic, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


#: The states of the latch that times a stop.
SWITCHING, RECOVERING = "switching", "recovering"
#: The latch by which one member's uncovered failure stops the block until that member is up.
UNCOVERED = Automaton(("up", "not covered"), (1.0, 0.0), ())


@dataclass(frozen=True)
class Coverage(Rule):
    """Stops a block when a running member fails and enough are left.

    The marks are the block's gate, and all its latches in series; the structure holds the two in
    series. If no ``recovery`` is given, a third mark pairs each member with a latch of its own.
    With ``need``, only so many members run, as in a standby group.
    """

    NOUN = "failover"
    NUMBERS = ("coverage",)

    coverage: float
    need: int | None

    def describe(self, names: str) -> str:
        return f"failover with coverage {self.coverage:g} among {names}"

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {"covered": self.coverage, "uncovered": 1 - self.coverage}

    def minds_who_runs(self) -> Sequence[int]:
        return () if self.need is None else self.members

    def order(self) -> Sequence[int]:
        return () if self.need is None else self.inputs(self.marks[0])

    def reaction_rank(self) -> int | None:
        return Rank.COVERAGE

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        gate, latches, *paired = self.marks
        pairs = [self.inputs(pair) for mark in paired for pair in self.inputs(mark)]
        for member, latch in pairs:
            member_up, latch_up = members.up(members.failed(moves.target), (member, latch))
            moves = members.set_latch(moves, latch, member_up + latch_up == 0)

        ran, still = members.running(moves, members.distinct(self.inputs(gate)), self.need)
        enough, not_stopped = members.up(members.failed(moves.target), (gate, latches))
        drawn = (still < ran).any(axis=0) & (enough > 0) & (not_stopped > 0)
        covered = self._timed(members, members.times(moves.where(drawn), "covered"), SWITCHING)
        uncovered = self._timed(members, members.times(moves.where(drawn), "uncovered"), RECOVERING)
        for (_, latch), lost in zip(pairs, (still < ran)[:, drawn], strict=False):
            uncovered = members.set_latch(uncovered, latch, lost)
        return moves.where(~drawn).joined([covered, uncovered])

    def _timed(self, members: "Members", moves: "Moves", stop: str) -> "Moves":
        """Begin a stop, if the block has one of that kind."""
        timer = self.inputs(self.marks[1])[0]
        states = members.parts[self.members[timer]].automaton.states
        return (
            members.set_latch(moves, timer, True, states.index(stop)) if stop in states else moves
        )

    def worst_case(self, case: "WorstCase") -> None:
        case.stopping.append(self.members)

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True
