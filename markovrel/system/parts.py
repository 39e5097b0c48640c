"""A part is a small automaton. Two states, up and down, are the plain case."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from markovrel.system.laws import Laws

#: A failure is seen at once, at the next proof test, or at the next overhaul.
DETECTED, HIDDEN, MISSED = range(3)
#: The role of the arc by which a part fails in each of those ways. It leads to state 1, 2 or 3.
FAILURE_ROLES = ("own", "hidden", "missed")


class Arc(NamedTuple):
    """A move between two states of a part. Arcs with the same ``role`` have the same rate.

    Its ``pace`` says what scales the rate: the ageing speed, the share of a crew, or nothing.
    """

    source: int
    target: int
    rate: Any
    pace: Literal["ageing", "repair", "clock"]
    role: str


@dataclass(frozen=True, slots=True)
class Automaton:
    """The states of a part, which starts in the first. It is up where its share is above 0."""

    states: tuple[str, ...]
    shares: tuple[float, ...]
    arcs: tuple[Arc, ...]
    #: The state that a failure from outside, such as a shock, puts the part in.
    struck: int | None = None

    @property
    def repaired(self) -> list[int]:
        """The states in which the part needs a crew."""
        return sorted({arc.source for arc in self.arcs if arc.pace == "repair"})

    @property
    def working(self) -> list[int]:
        """The states in which the part is up."""
        return [state for state, share in enumerate(self.shares) if share > 0]


@dataclass(frozen=True, slots=True)
class Inspection:
    """How the hidden failures of a part come to light.

    The share ``detected`` of failures is seen at once. Of the rest, the share ``coverage`` is
    found by the tests at ``first + k * interval``, and the remainder at multiples of ``overhaul``.
    """

    interval: float
    first: float
    detected: float = 0.0
    coverage: float = 1.0
    overhaul: float | None = None


@dataclass(frozen=True, slots=True)
class Part:
    """One physical item. A zero rate means that it never fails, or is never repaired.

    A part with a ``fixed_unavailability`` has no rates and is in no rule. ``failure_rate`` is the
    whole rate, common causes included. A part with ``states`` takes its rates from those.
    """

    name: str
    failure_rate: float = 0.0
    repair_rate: float = 0.0
    fixed_unavailability: float | None = None
    inspection: Inspection | None = None
    #: Parts are lumped only if their tags are equal too.
    tag: Hashable = None
    states: Automaton | None = None
    #: The arcs whose times are not exponential, by role. The rate of each is 1 / its mean.
    laws: Laws = ()
    #: How much of its life it has used up at time 0.
    age: float = 0.0
    #: What it carries at a share of 1. Only a demand lets that matter to being up or down.
    capacity: float = field(default=math.inf, compare=False)

    @property
    def is_plain(self) -> bool:
        """Whether the two rates, or the fixed probability, say all but how failures are found."""
        return self.states is None

    @property
    def automaton(self) -> Automaton:
        """The part's states and moves. A fixed probability becomes rates with that long run."""
        if self.states is not None:
            return self.states
        fixed = self.fixed_unavailability
        repair = Arc(1, 0, self.repair_rate if fixed is None else 1 - fixed, "repair", "repair")
        if self.inspection is None:
            failure = Arc(0, 1, self.failure_rate if fixed is None else fixed, "ageing", "own")
            return Automaton(("up", "down"), (1.0, 0.0), (failure, repair), struck=1)
        failures = (
            Arc(0, 1 + mode, rate, "ageing", FAILURE_ROLES[mode])
            for mode, rate in enumerate(self.rates_by_detection)
        )
        states = "up", "down", "hidden", "missed"
        return Automaton(states, (1.0, 0.0, 0.0, 0.0), (*failures, repair), struck=1)

    @property
    def rates_by_detection(self) -> tuple[float, float, float]:
        """The detected, hidden and missed shares of the failure rate."""
        if self.inspection is None:
            return self.failure_rate, 0.0, 0.0
        detected, coverage = self.inspection.detected, self.inspection.coverage
        unseen = self.failure_rate * (1 - detected)
        return self.failure_rate * detected, unseen * coverage, unseen * (1 - coverage)

    def numbers(self) -> dict[str, Any]:
        """Return the numbers that an analysis may vary, by the names that users know."""
        if self.states is not None:
            return {arc.role: arc.rate for arc in self.states.arcs}
        if self.fixed_unavailability is not None:
            return {"unavailability": self.fixed_unavailability}
        return {"failure_rate": self.failure_rate, "repair_rate": self.repair_rate}

    def with_numbers(self, numbers: Mapping[str, Any]) -> "Part":
        """Return the part with other `numbers`, which may be of any type with arithmetic."""
        if self.states is not None:
            arcs = tuple(arc._replace(rate=numbers[arc.role]) for arc in self.states.arcs)
            return replace(self, states=replace(self.states, arcs=arcs))
        if self.fixed_unavailability is not None:
            return replace(self, fixed_unavailability=numbers["unavailability"])
        return replace(self, **numbers)
