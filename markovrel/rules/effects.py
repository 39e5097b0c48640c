"""Effects: while something is down others age faster, or they fail at the moment that it does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from markovrel.system import Part, Rule
from markovrel.system.rule import Arithmetic, Influence, Rank

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


@dataclass(frozen=True)
class Stress(Rule):
    """While the first mark is down, the parts beneath the second age at ``factor``."""

    NOUN = "stress"
    NUMBERS = ("factor",)

    factor: float

    def describe(self, names: str) -> str:
        return f"stress by a factor of {self.factor:g} among {names}"

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return self.factor == 1

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {"factor": self.factor}

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        yield Influence(self.positions_beneath(self.marks[1]), self.marks[:1])

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        (up,) = members.up(batch.failed[members.kinds], self.marks[:1])
        batch.scale(members.kinds_beneath(self.marks[1]), members.factor("factor") * (up == 0))

    def worst_case(self, case: "WorstCase") -> None:
        case.speed[self.parts_beneath(self.marks[1])] *= max(self.factor, 1.0)
        case.new_is_best &= self.factor >= 1

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return () if self.factor else self.parts_beneath(self.marks[1])

    def recovers(self) -> bool:
        return True


@dataclass(frozen=True)
class Trigger(Rule):
    """When the first mark goes down, the parts beneath the second fail, with ``probability``."""

    NOUN = "triggered failure"
    NUMBERS = ("probability",)

    probability: float

    def describe(self, names: str) -> str:
        return f"triggered failure, with probability {self.probability:g}, among {names}"

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return not self.probability

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {"strikes": self.probability, "spares": 1 - self.probability}

    def fails(self) -> Sequence[int]:
        return self.parts_beneath(self.marks[1])

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        yield Influence(self.positions_beneath(self.marks[1]), self.marks[:1])

    def reaction_rank(self) -> int | None:
        return Rank.EFFECTS

    def react(self, members: "Members", moves: "Moves") -> "Moves":
        (was_up,) = members.up(members.failed(members.last_seen(moves)), self.marks[:1])
        is_up, any_target_up = members.up(members.failed(moves.target), self.marks)
        fires = (was_up > is_up) & (any_target_up > 0)
        if not fires.any():
            return moves
        struck = members.times(moves.where(fires), "strikes")
        for kind in members.kinds_beneath(self.marks[1]).tolist():
            struck = members.fail(struck, kind)
        spared = members.times(moves.where(fires), "spares")
        return moves.where(~fires).joined([struck, spared.where(spared.rate > 0)])

    def worst_case(self, case: "WorstCase") -> None:
        case.setting_off.append((self.members, self.fails(), self.probability))

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True
