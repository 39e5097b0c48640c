"""Common causes that fail some of a group: alpha factors and multiple Greek letters."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from markovrel.arrays import Ints
from markovrel.rules.common_cause import Shock, Strike
from markovrel.system import Part, Rule
from markovrel.system.parts import DETECTED, FAILURE_ROLES
from markovrel.system.rule import FLOATS, Arithmetic

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class SubsetShocks(Rule):
    """A shock for each subset of two or more alike ``members``, taken out of their own rates.

    By ``form``, the ``values`` are alpha factors from size 1 (not staggered), or the Greek letters
    from β on, as Open-PSA defines them; or else the rate for each subset from size 2, on top.
    """

    NOUN = "common cause"
    PICKS_AMONG_ALIKE = True

    form: str
    values: tuple[Any, ...]

    def describe(self, names: str) -> str:
        return f"common cause of {names}: {self.form} {', '.join(f'{v:g}' for v in self.values)}"

    def numbers(self) -> dict[str, Any]:
        return {f"{self.form} {n}": value for n, value in enumerate(self.values, 1)}

    def with_numbers(self, numbers: Mapping[str, Any]) -> Self:
        return replace(self, values=tuple(numbers[key] for key in self.numbers()))

    @property
    def sizes(self) -> range:
        """The sizes of the subsets that shocks may strike."""
        return range(2, len(self.values) + 1 + (self.form != "alpha"))

    def strikes(
        self, parts: Sequence[Part], arithmetic: Arithmetic = FLOATS
    ) -> dict[str, tuple[int, Strike]]:
        """Return, by role, a size and the way in which each one subset of that size is hit."""
        found: dict[str, tuple[int, Strike]] = {}
        for size in self.sizes:
            if self.form == "rate":
                shock = Shock(self.members, rate=self.values[size - 2])
            else:
                others = math.comb(len(self.members) - 1, size - 1)
                shock = Shock(self.members, self._share(size) / others, rate=0)
            found |= {
                f"{role} of {size}": (size, s)
                for role, s in shock.strikes(parts, arithmetic).items()
            }
        return found

    def _share(self, size: int) -> Any:
        """Return the share of a member's failures in which ``size`` members fail."""
        values = self.values
        if self.form == "alpha":
            return values[size - 1] * size / sum(value * k for k, value in enumerate(values, 1))
        at_least = math.prod(values[1 : size - 1], start=values[0])
        return at_least * (1 - values[size - 1]) if size <= len(values) else at_least

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return not any(strike.rate for _, strike in self.strikes(parts).values())

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {role: strike.rate for role, (_, strike) in self.strikes(parts, arithmetic).items()}

    def claims(
        self, parts: Sequence[Part], arithmetic: Arithmetic
    ) -> Iterator[tuple[int, str, Any]]:
        for size, strike in self.strikes(parts, arithmetic).values() if self.form != "rate" else ():
            rate = strike.rate * math.comb(len(self.members) - 1, size - 1)
            for member, mode in zip(self.members, strike.modes, strict=True):
                yield member, FAILURE_ROLES[mode], rate

    def without_claims(self, factor: Callable[[str], Any]) -> Self:
        return replace(self, form="rate", values=tuple(factor(f"shock of {n}") for n in self.sizes))

    def fails(self) -> Sequence[int]:
        return self.members

    def events(self, members: "Members", batch: "Batch") -> Iterator["Moves"]:
        from scipy.special import binom

        failed = batch.failed[members.kinds]
        for role, (size, strike) in self.strikes(members.parts).items():
            every = _hits(members.sizes[:, 0], size) if strike.rate > 0 else []
            step = max(1, _CELLS_AT_ONCE // failed.shape[1])
            for hits in (np.array(every[at : at + step]) for at in range(0, len(every), step)):
                # The subsets that hold just so many working parts of each kind; the rest are down.
                subsets = binom(failed.sum(axis=0), size - hits.sum(axis=1, keepdims=True))
                for working, hit in zip(members.sizes - failed, hits.T, strict=True):
                    subsets *= binom(working, hit[:, None])
                moves = batch.event(np.rint(subsets), members.factor(role))
                for row, kind in enumerate(members.kinds.tolist()):
                    mode = strike.modes[members.firsts[row]]
                    state = None if mode == DETECTED else 1 + mode
                    moves = members.fail(moves, kind, hits[moves.notes["row"], row], state)
                yield moves

    def worst_case(self, case: "WorstCase") -> None:
        for size, strike in self.strikes(case.parts).values():
            # As if each failed all the members.
            case.shocks.append((self.members, strike.rate * math.comb(len(self.members), size)))

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True


def _hits(sizes: Ints, most: int) -> list[Ints]:
    """Return each way to pick from 1 to ``most`` parts, as a count for each kind."""
    ways: list[Ints] = [np.zeros(len(sizes), np.intp)]
    for kind, size in enumerate(sizes.tolist()):
        one = np.eye(1, len(sizes), kind, np.intp)[0]
        ways = [way + n * one for way in ways for n in range(min(size, most - way.sum()) + 1)]
    return ways[1:]
