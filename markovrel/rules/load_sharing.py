"""Members of a block that share a load, and age faster when fewer are left to carry it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.system import Part, Rule
from markovrel.system.rule import Arithmetic

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members


@dataclass(frozen=True)
class LoadSharing(Rule):
    """With w of the n inputs of the marked gate up, all parts beneath it age at (n / w) ** a."""

    NOUN = "shared load"
    NUMBERS = ("load_sharing",)

    load_sharing: float

    @property
    def carriers(self) -> int:
        """The number of inputs that share the load while all are up."""
        return len(self.inputs(self.marks[0]))

    def describe(self, names: str) -> str:
        return f"load shared by {names}, with exponent {self.load_sharing:g}"

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return not self.load_sharing or self.carriers == 1

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {
            f"{up} up": arithmetic.power(Fraction(self.carriers, up), self.load_sharing)
            for up in range(1, self.carriers)
        }

    def set_speeds(self, members: "Members", batch: "Batch") -> None:
        by_count = [0, *(members.factor(f"{up} up") for up in range(1, self.carriers)), 0]
        up = members.up(batch.failed[members.kinds], members.distinct(self.inputs(self.marks[0])))
        batch.scale(members.kinds, np.array(by_count)[up.sum(axis=0)])

    def worst_case(self, case: "WorstCase") -> None:
        case.speed[list(self.members)] *= self.carriers**self.load_sharing
        # When the last member fails, the load on what is left beneath it drops.
        case.new_is_best &= self.watch is not None and len(self.watch.blocks) == 1

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True
