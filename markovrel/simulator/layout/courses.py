"""The course of each part: its states, and the ways out of them with their laws of time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from markovrel.errors import UndefinedError
from markovrel.simulator import records
from markovrel.simulator.records import AGEING, FAILURE, NONE, OTHER, REPAIR, STEADY, Duration
from markovrel.system import Part, Rule, WrittenChain
from markovrel.system.laws import Law
from markovrel.system.parts import Automaton, Preventive

_PACES = {"ageing": AGEING, "repair": REPAIR, "clock": STEADY}


class Way(NamedTuple):
    """A ``time``, after which one of the ``ends`` comes: a state, its weight, what it counts as.

    A bare time is the mean of an exponential law. Work that ``keeps`` is paused, not dropped, when
    another way is taken.
    """

    time: Law | Duration | float
    pace: int
    ends: tuple[tuple[int, float, int], ...]
    keeps: bool = False

    @property
    def is_instant(self) -> bool:
        """Whether it takes no time."""
        return self.time == 0 or (isinstance(self.time, Law) and self.time.mean == 0)


@dataclass
class Stage:
    """A state of a part; the fields are those of `records.State`."""

    name: str
    share: float = 0.0
    ways: list[Way] = field(default_factory=list)
    supplied: int = NONE
    planned: bool = False
    renews: bool = False


@dataclass
class Course:
    """A part starts in the first stage. ``struck`` has the stage that a failure from outside leads
    to: if it is seen at once, if it is hidden, and if tests miss it.
    """

    stages: list[Stage]
    struck: tuple[int, ...] = ()

    def add(self, stage: Stage) -> int:
        """Add a stage, and return its number."""
        self.stages.append(stage)
        return len(self.stages) - 1


class _Move(NamedTuple):
    target: int
    rate: float
    law: Law | None
    pace: int
    counts_as: int = OTHER


class Laws:
    """The laws of a part or a rule, by role. None of them may be passed over."""

    def __init__(self, owner: Part | Rule) -> None:
        self._laws, self._asked = dict(owner.laws), set[str]()

    def __call__(self, role: str) -> Law | None:
        """Return the law of a role, or None if it is exponential."""
        self._asked.add(role)
        return self._laws.get(role)

    def require_all_used(self, name: str) -> None:
        """Refuse a law that nothing has asked for."""
        for role in self._laws.keys() - self._asked:
            raise UndefinedError(
                f'The simulator does not cover the law of "{role}" in "{name}". Give a mean time.'
            )


def course_of(part: Part, own_rates: Sequence[float]) -> Course:
    """Return a part's course. ``own_rates`` are what common causes leave it, by detection."""
    if part.is_latch:
        return Course([Stage("up", 1.0)])
    if part.fixed_unavailability is not None:
        return Course([Stage("up", 1.0), Stage("down")])
    laws = Laws(part)
    if part.states is not None:
        course = _course_of_states(part.states, laws)
    elif part.modes:
        course = _course_of_modes(part, laws)
    else:
        course = _course_of_one_mode(part, own_rates, laws)
    if part.preventive is not None:
        _add_preventive(course, part.preventive, laws("preventive"))
    laws.require_all_used(part.name)
    return course


def course_of_chain(chain: WrittenChain) -> Course:
    """Return a hand-written chain as the course of a single part."""
    moves = defaultdict(list)
    for source, target, rate in chain.transitions:
        fails = target in chain.down and source not in chain.down
        if source != target:
            moves[source].append(_Move(target, rate, None, STEADY, FAILURE if fails else OTHER))
    return Course(
        [
            Stage(name, float(state not in chain.down), list(_ways(moves[state])))
            for state, name in enumerate(chain.states)
        ]
    )


def _course_of_states(automaton: Automaton, laws: Laws) -> Course:
    shares, moves = automaton.shares, defaultdict(list)
    for source, target, rate, pace, role in automaton.arcs:
        counts_as = FAILURE if shares[source] > 0 and not shares[target] else OTHER
        moves[source].append(_Move(target, rate, laws(role), _PACES[pace], counts_as))
    stages = [
        Stage(name, shares[state], list(_ways(moves[state])))
        for state, name in enumerate(automaton.states)
    ]
    return Course(stages, () if automaton.struck is None else (automaton.struck,))


def _ways(moves: Iterable[_Move], *, keeps: bool = False) -> Iterator[Way]:
    """Give each law a way of its own. Exponential moves of one pace need only one between them."""
    exponential = defaultdict(list)
    for target, rate, law, pace, counts_as in moves:
        if law is not None or rate == math.inf:
            yield Way(law or 0.0, pace, ((target, 1.0, counts_as),), keeps)
        elif rate > 0:
            exponential[pace].append((target, rate, counts_as))
    for pace, ends in exponential.items():
        yield Way(1 / sum(rate for _, rate, _ in ends), pace, tuple(ends))


def _course_of_one_mode(part: Part, own_rates: Sequence[float], laws: Laws) -> Course:
    course = Course([Stage("up", 1.0)])
    repair = _Move(0, part.repair_rate, laws("repair"), REPAIR)
    known = _add_recovery(course, part, "down", repair, laws("delay") or part.delay)
    course.struck = (known, *_add_hidden(course, part, known))
    ends = tuple((to, x, FAILURE) for to, x in zip(course.struck, own_rates, strict=False) if x)
    if ends:
        course.stages[0].ways.append(Way(laws("own") or 1 / sum(own_rates), AGEING, ends))
    return course


def _course_of_modes(part: Part, laws: Laws) -> Course:
    course, failures, usual_delay = Course([Stage("up", 1.0)]), [], laws("delay") or part.delay
    for name, failure_rate, repair_rate, delay in part.modes:
        repair = _Move(0, repair_rate or 0.0, laws(f"{name} repair_rate"), REPAIR)
        wait = usual_delay if delay is None else laws(f"{name} delay") or delay
        known = _add_recovery(course, part, name, repair, wait)
        failures.append(_Move(known, failure_rate, laws(f"{name} failure_rate"), AGEING, FAILURE))
    course.stages[0].ways += _ways(failures, keeps=len(failures) > 1)
    course.struck = () if failures[1:] else (failures[0].target,)
    return course


def _add_recovery(
    course: Course, part: Part, name: str, repair: _Move, delay: Law | float | None
) -> int:
    """Add the stages from a known failure back to the start, and return the first."""
    ways = list(_ways([repair]))
    stage = course.add(Stage(name, ways=ways))
    if ways and part.stocked:
        stage = course.add(Stage(f"{name}, no spare", supplied=stage))
    if ways and delay:
        wait = Way(delay, STEADY, ((stage, 1.0, OTHER),))
        stage = course.add(Stage(f"{name}, delayed", ways=[wait]))
    return stage


def _add_preventive(course: Course, plan: Preventive, law: Law | None) -> None:
    up = course.stages[0]
    if plan.takes:
        span = Duration(records.SPAN, plan.takes) if law and law.family == "fixed" else None
        done = Way(span or law or plan.takes, STEADY, ((0, 1.0, OTHER),))
        renewal = Stage("preventive work", ways=[done], planned=True, renews=True)
    else:
        renewal = Stage(up.name, up.share, up.ways, renews=True)
    ends = ((course.add(renewal), 1.0, records.RENEWAL),)
    if plan.at_age is not None:
        up.ways.append(Way(Duration(records.FIXED, plan.at_age), AGEING, ends))
    if plan.every is not None:
        first = plan.every if plan.first is None else plan.first
        up.ways.append(Way(Duration(records.DATE, first, plan.every), STEADY, ends))


def _add_hidden(course: Course, part: Part, known: int) -> tuple[int, ...]:
    if (plan := part.inspection) is None:
        return ()
    found, overhaul = ((known, 1.0, OTHER),), plan.overhaul or 0.0
    test = Way(Duration(records.TEST, plan.first, plan.interval, overhaul), STEADY, found)
    overhauls = [Way(Duration(records.DATE, overhaul, overhaul), STEADY, found)] if overhaul else []
    return course.add(Stage("hidden", ways=[test])), course.add(Stage("missed", ways=overhauls))
