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
#: The delay of a mode that has none, even if its part has one.
NO_DELAY = False


class Arc(NamedTuple):
    """A move between two states of a part. Arcs with the same ``role`` have the same rate.

    Its ``pace`` says what scales the rate: the ageing speed, the share of a crew, or nothing.
    A "spare" arc is taken when a spare arrives; if there are several, the rate is its chance.
    """

    source: int
    target: int
    rate: Any
    pace: Literal["ageing", "repair", "clock", "spare"]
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
    def awaiting_spare(self) -> list[int]:
        """The states in which the part waits for a spare."""
        return sorted({arc.source for arc in self.arcs if arc.pace == "spare"})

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
class Preventive:
    """Work that renews a part which is up: ``at_age``, or at ``first + k * every``.

    The part is down for a mean time of ``takes``, or by its law of the role "preventive".
    """

    at_age: float | None = None
    every: float | None = None
    #: By default, ``every``.
    first: float | None = None
    takes: float = 0.0
    cost: float = field(default=0.0, compare=False)


class Mode(NamedTuple):
    """One of a part's competing ways to fail. A ``delay`` of None is the part's own."""

    name: str
    failure_rate: Any
    repair_rate: Any | None
    delay: Any | None = None


@dataclass(frozen=True, slots=True)
class Part:
    """One physical item. A zero rate means that it never fails, or is never repaired.

    A part with a ``fixed_unavailability`` has no rates. ``failure_rate`` is the
    whole rate, common causes included. A part with ``states`` or ``modes`` takes its rates from
    those. A *latch* is no component: it holds what a rule must remember, and that rule moves it.
    """

    name: str
    failure_rate: float = 0.0
    repair_rate: float = 0.0
    fixed_unavailability: float | None = None
    inspection: Inspection | None = None
    #: Parts are lumped only if their tags are equal too.
    tag: Hashable = None
    states: Automaton | None = None
    modes: tuple[Mode, ...] = ()
    #: The mean time from a known failure until the part asks for its spare or its crew.
    delay: float | None = None
    #: Whether each repair takes a spare from a stock.
    stocked: bool = False
    #: Its ageing speed while it waits in a standby group, in place of the group's.
    dormancy: float | None = None
    is_latch: bool = False
    #: Set in one case of the fixed probabilities, where nothing is repaired.
    starts_down: bool = False
    #: The arcs whose times are not exponential, by role. The rate of each is 1 / its mean.
    laws: Laws = ()
    #: How much of its life it has used up at time 0.
    age: float = 0.0
    preventive: Preventive | None = None
    #: Whether its repair, or that of a mode, takes no time. That rate is then infinite.
    instant_repair: bool = False
    #: What each repair costs, if that is given. No cost changes how anything behaves.
    repair_cost: float | None = field(default=None, compare=False)
    #: What it carries at a share of 1. Only a demand lets that matter to being up or down.
    capacity: float = field(default=math.inf, compare=False)

    @property
    def is_plain(self) -> bool:
        """Whether the two rates, or the fixed probability, say all but how failures are found."""
        return self.states is None and not self.modes and self.delay is None and not self.stocked

    @property
    def has_upkeep(self) -> bool:
        """Whether it has preventive work or an instant repair, which no chain can hold."""
        return self.preventive is not None or self.instant_repair

    @property
    def automaton(self) -> Automaton:
        """The part's states and moves. A fixed probability becomes rates with that long run."""
        if self.states is not None:
            return self.states
        if not self.is_plain:
            return _Steps(self).automaton()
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
        if self.fixed_unavailability is not None:
            return {"unavailability": self.fixed_unavailability}
        found = {"delay": self.delay, "dormancy": self.dormancy}
        if self.states is not None:
            found |= {arc.role: arc.rate for arc in self.states.arcs}
        elif not self.modes:
            found = {"failure_rate": self.failure_rate, "repair_rate": self.repair_rate, **found}
        for mode in self.modes:
            numbers = zip(Mode._fields[1:], mode[1:], strict=True)
            found |= {f"{mode.name} {key}": x for key, x in numbers if key != "delay" or _lasts(x)}
        return {key: number for key, number in found.items() if number is not None}

    def with_numbers(self, numbers: Mapping[str, Any]) -> "Part":
        """Return the part with other `numbers`, which may be of any type with arithmetic."""
        if self.fixed_unavailability is not None:
            return replace(self, fixed_unavailability=numbers["unavailability"])
        changes = {key: numbers[key] for key in _OWN_NUMBERS if key in numbers}
        if self.states is not None:
            arcs = tuple(arc._replace(rate=numbers[arc.role]) for arc in self.states.arcs)
            changes["states"] = replace(self.states, arcs=arcs)
        if self.modes:
            changes["modes"] = tuple(
                Mode(
                    name,
                    *(
                        numbers.get(f"{name} {key}", x)
                        for key, x in zip(Mode._fields[1:], old, strict=True)
                    ),
                )
                for name, *old in self.modes
            )
        return replace(self, **changes)


_OWN_NUMBERS = ("failure_rate", "repair_rate", "delay", "dormancy")


def _lasts(delay: Any) -> bool:
    return delay is not None and delay is not NO_DELAY


class _Steps:
    """Builds the automaton of a part whose failures pass a delay, a spare and a repair."""

    def __init__(self, part: Part) -> None:
        self._part, self._states, self._arcs = part, ["up"], list[Arc]()

    def automaton(self) -> Automaton:
        part = self._part
        if not part.modes:
            # Known, hidden and missed failures lead to the same states as in a plain part.
            rates = part.rates_by_detection[: 3 if part.inspection else 1]
            self._states += ["", "hidden", "missed"][: len(rates)]
            self._arcs += [
                Arc(0, 1 + n, x, "ageing", FAILURE_ROLES[n]) for n, x in enumerate(rates)
            ]
            self._repair(
                self._waits(1, "", part.delay, "delay"), "down", part.repair_rate, "repair"
            )
        alike = [m for m in part.modes if m.repair_rate is not None and m.delay is None]
        alike = [m for m in alike if f"{m.name} failure_rate" not in dict(part.laws)]
        alike = alike if part.stocked and len(alike) > 1 else []
        if alike:
            self._unknown_until_repair(alike)
        for mode in part.modes:
            if all(mode is not other for other in alike):
                self._mode(mode)
        shares = (1.0, *[0.0] * (len(self._states) - 1))
        struck = 1 if len(part.modes) < 2 else None
        return Automaton(tuple(self._states), shares, tuple(self._arcs), struck)

    def _next(self, source: int, rate: Any, pace: Any, role: str) -> int:
        self._states.append("")
        self._arcs.append(Arc(source, len(self._states) - 1, rate, pace, role))
        return len(self._states) - 1

    def _delayed(self, state: int, prefix: str, delay: Any, role: str) -> int:
        if not _lasts(delay):
            return state
        self._states[state] = f"{prefix}delayed"
        return self._next(state, 1 / delay, "clock", role)

    def _waits(self, state: int, prefix: str, delay: Any, role: str) -> int:
        state = self._delayed(state, prefix, delay, role)
        if not self._part.stocked:
            return state
        self._states[state] = f"{prefix}no spare"
        return self._next(state, None, "spare", "spare")

    def _repair(self, state: int, name: str, rate: Any, role: str) -> None:
        self._states[state] = name
        self._arcs.append(Arc(state, 0, rate, "repair", role))

    def _mode(self, mode: Mode) -> None:
        name = mode.name
        state = self._next(0, mode.failure_rate, "ageing", f"{name} failure_rate")
        self._states[state] = name
        if mode.repair_rate is not None:
            own = mode.delay is not None
            delay = (mode.delay, f"{name} delay") if own else (self._part.delay, "delay")
            state = self._waits(state, f"{name}, ", *delay)
            self._repair(state, name, mode.repair_rate, f"{name} repair_rate")

    def _unknown_until_repair(self, modes: list[Mode]) -> None:
        """Draw the mode when the spare arrives. Nothing before depends on it, so this is exact.

        The line for spares then holds one kind of entry, where k modes would make k ** length.
        """
        total = sum((mode.failure_rate for mode in modes[1:]), modes[0].failure_rate)
        waiting = self._delayed(
            self._next(0, total, "ageing", "any mode"), "", self._part.delay, "delay"
        )
        self._states[waiting] = "no spare"
        for mode in modes:
            share = mode.failure_rate / nonzero(total)
            state = self._next(waiting, share, "spare", f"{mode.name} share")
            self._repair(state, mode.name, mode.repair_rate, f"{mode.name} repair_rate")


def nonzero(number: Any) -> Any:
    """Return a number of any type, or an array of them, with 1 in the place of 0."""
    return number + (number == 0 if hasattr(number, "dtype") else int(not number))
