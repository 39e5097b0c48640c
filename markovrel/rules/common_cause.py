"""Common-cause failures: shocks that fail every working member at once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.system import Part, Rule, System
from markovrel.system.factors import Factor, plain_factors
from markovrel.system.parts import DETECTED, FAILURE_ROLES, HIDDEN, MISSED
from markovrel.system.rule import FLOATS, Arithmetic, Influence

if TYPE_CHECKING:
    from markovrel.states.excursions import WorstCase
    from markovrel.states.generator.batch import Batch
    from markovrel.states.generator.members import Members
    from markovrel.states.generator.moves import Moves


class Strike(NamedTuple):
    """One way in which a shock hits: ``modes`` says how each member's failure is found."""

    rate: Any
    members: tuple[int, ...]
    modes: tuple[int, ...]


@dataclass(frozen=True)
class Shock(Rule):
    """A shock at ``beta`` times the members' least failure rate, taken out of their own rates.

    A ``rate`` comes on top of them instead. ``beta_detected`` serves for failures seen at once.
    """

    NOUN = "common cause"
    NUMBERS = ("beta", "rate")

    beta: float = 0.0
    beta_detected: float | None = None
    rate: float = 0.0

    def describe(self, names: str) -> str:
        share = f"{self.rate:g} /h" if self.rate else f"beta {self.beta:g}"
        return f"common cause of {names}: {share}"

    def is_idle(self, parts: Sequence[Part]) -> bool:
        return not any(strike.rate for strike in self.strikes(parts).values())

    def strikes(self, parts: Sequence[Part], arithmetic: Arithmetic = FLOATS) -> dict[str, Strike]:
        """Return the ways in which the shock hits, by role."""
        strikes = self._shares(parts, arithmetic)
        strikes["shock"] = strikes["shock"]._replace(rate=strikes["shock"].rate + self.rate)
        return strikes

    def _shares(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Strike]:
        members, seen = [parts[member] for member in self.members], (DETECTED,) * len(self.members)
        tests = [part.inspection for part in members if part.inspection is not None]
        if any(part.states or part.modes for part in members):
            return {"shock": Strike(0, self.members, seen)}  # they have no one rate to share
        if not tests:
            rate = self.beta * arithmetic.least([part.failure_rate for part in members])
            return {"shock": Strike(rate, self.members, seen)}
        if len(tests) < len(members):
            untested = next(part.name for part in members if part.inspection is None)
            raise ModelError(
                f'a common cause joins proof-tested components with "{untested}", which has no '
                "proof_test, so its hidden and detected rates are undefined. Give every member a "
                "proof_test, or split the group."
            )
        split = [part.rates_by_detection for part in members]
        beta = self.beta if self.beta_detected is None else self.beta_detected
        strikes = {"shock": Strike(beta * min(r[DETECTED] for r in split), self.members, seen)}
        unseen = self.beta * min(rates[HIDDEN] + rates[MISSED] for rates in split)
        # A test that finds one shock finds every shock that a less thorough test finds.
        for low, high in pairwise(sorted({0.0, 1.0, *(test.coverage for test in tests)})):
            modes = tuple(HIDDEN if test.coverage >= high else MISSED for test in tests)
            strikes[f"shock {len(strikes)}"] = Strike(unseen * (high - low), self.members, modes)
        return strikes

    def factors(self, parts: Sequence[Part], arithmetic: Arithmetic) -> dict[str, Any]:
        return {role: strike.rate for role, strike in self.strikes(parts, arithmetic).items()}

    def claims(
        self, parts: Sequence[Part], arithmetic: Arithmetic
    ) -> Iterator[tuple[int, str, Any]]:
        for strike in self._shares(parts, arithmetic).values():
            for member, mode in zip(self.members, strike.modes, strict=True):
                if not (parts[member].states or parts[member].modes):
                    yield member, FAILURE_ROLES[mode], strike.rate

    def without_claims(self, factor: Callable[[str], Any]) -> Self:
        return replace(self, beta=0, beta_detected=None, rate=factor("shock"))

    def fails(self) -> Sequence[int]:
        return self.members

    def influences(self, parts: Sequence[Part]) -> Iterator[Influence]:
        return iter(())  # it strikes whatever the states of the others

    def events(self, members: "Members", batch: "Batch") -> Iterator["Moves"]:
        exposed = (batch.failed[members.kinds] < members.sizes).any(axis=0)
        for role, strike in self.strikes(members.parts).items():
            if strike.rate > 0:
                moves = batch.event(exposed, members.factor(role))
                for kind, first in zip(members.kinds.tolist(), members.firsts, strict=True):
                    mode = strike.modes[first]
                    moves = members.fail(moves, kind, state=None if mode == DETECTED else 1 + mode)
                yield moves

    def worst_case(self, case: "WorstCase") -> None:
        case.shocks += [(self.members, s.rate) for s in self.strikes(case.parts).values() if s.rate]

    def may_spare(self, parts: Sequence[Part], wearing: Sequence[bool]) -> Sequence[int]:
        return ()

    def recovers(self) -> bool:
        return True


def all_strikes(system: System) -> list[Strike]:
    """Return the strikes of every common cause in the system, but those of rate zero."""
    shocks = system.rules_of(Shock)
    return [each for shock in shocks for each in shock.strikes(system.parts).values() if each.rate]


def own_rates(system: System) -> Floats:
    """Return the failure rates of plain parts less their common causes, by detection and part."""
    values, parts = plain_factors(system), range(len(system.parts))
    return np.array([[values.get(Factor(role, n), 0.0) for n in parts] for role in FAILURE_ROLES])
