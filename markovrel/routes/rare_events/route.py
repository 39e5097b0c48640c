"""Answers a question by simulation, beside whatever bounds the other routes have proven."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from time import thread_time

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer, Bounds, Sample
from markovrel.routes.rare_events.experiments import MOST_WORK, Effort, Laboratory, SpentError
from markovrel.routes.rare_events.intervals import CONFIDENCE, Interval
from markovrel.routes.rare_events.measures import Estimators, Figures
from markovrel.routes.route import ROUGH_GAP, Budget, Question
from markovrel.simulator.rare.brancher import compile_loop
from markovrel.states.structural_checks import able_to_fail, is_down_without
from markovrel.system import System

# A curve with more times than these shares runs among times that are no further apart.
_FEW_TIMES, _NEAR = 8, 4.0
_UNKNOWN = Interval(math.nan, 0.0, 1.0, math.inf)
_LEAST_SECONDS = 0.05


class RareEvents:
    """The `LastRoute` of one system."""

    def __init__(self, system: System) -> None:
        self._system, self._effort = system, Effort()

    @cached_property
    def _laboratory(self) -> Laboratory:
        return Laboratory(self._system, lambda: self._effort)

    def __call__(self, question: Question, rough: Answer | None, budget: Budget) -> Answer | None:
        """Return an estimate, or None if simulation cannot tell. Compiling is not timed."""
        start, aim = thread_time(), budget.aim
        if aim is None or budget.seconds < _LEAST_SECONDS or not self._suits(question):
            return None
        seconds = budget.seconds - (thread_time() - start)
        compile_loop()
        work = MOST_WORK if math.isinf(seconds) else math.inf
        effort = self._effort = Effort(question.title, thread_time() + seconds, work)
        # The interval is a little wider above the value than below.
        estimators = Estimators(self._laboratory, effort, math.log1p(aim))
        proven = rough.figures if rough is not None and rough.guaranteed else {}
        if question.kind in ("long run", "mttf", "life"):
            points, aimed = [self._single(question, estimators)], [0]
        else:
            points, aimed = self._curve(question, estimators, proven)
        if all(math.isinf(each.upper) or each.upper - each.lower == 1 for each in _all(points)):
            return self._too_few(rough, budget)
        reaches = [each.reach for each in _all([points[n] for n in aimed], but="up")]
        sample = Sample(CONFIDENCE, proven, self._shortfall(points, max(reaches, default=0), aim))
        return _answer(points, sample, self._method(), is_curve=np.ndim(question.at) > 0)

    def _suits(self, question: Question) -> bool:
        system = self._system
        if not system.has_demand and not system.structure.negates:
            able = [
                a or bool(p.preventive)
                for a, p in zip(able_to_fail(system), system.parts, strict=True)
            ]
            if is_down_without(system, [False] * len(able)) or not is_down_without(system, able):
                return False
        return question.kind != "long run" or self._laboratory.settles

    def _single(self, question: Question, estimators: Estimators) -> Figures:
        with suppress(SpentError):
            if question.kind == "life":
                return estimators.life(question.at)
            return estimators.mttf() if question.kind == "mttf" else estimators.long_run()
        return {}

    def _curve(
        self, question: Question, estimators: Estimators, proven: dict[str, Bounds]
    ) -> tuple[list[Figures], list[int]]:
        """Return the figures at each time, and the places of the times that had the aim."""
        times, effort = np.asarray(question.at), self._effort
        is_open = times > 0
        if proven:
            is_open &= np.maximum(proven["down"].gaps, proven["up"].gaps) > ROUGH_GAP
        start = {"up": Interval(1.0, 1.0, 1.0, 0.0), "down": Interval(0.0, 0.0, 0.0, 0.0)}
        # Work that is due at time 0 may have the system down by then.
        maintained = any(part.preventive for part in self._system.parts)
        known = {} if maintained else {0.0: start}
        is_open |= maintained & (times == 0) & (question.kind != "mean_availability")
        groups, deadline, work = (
            _groups(np.unique(times[is_open])),
            effort.deadline,
            effort.work_left,
        )
        for done, group in enumerate(groups):
            share, now = 1 / (len(groups) - done), thread_time()
            effort.deadline, effort.work_left = now + (deadline - now) * share, work / len(groups)
            effort.work, effort.reach = 0, math.inf
            with suppress(SpentError):
                known |= zip(group, self._points(question, estimators, group), strict=True)
        points = [known.get(t, {"up": _UNKNOWN, "down": _UNKNOWN}) for t in times.tolist()]
        lasts = [group[-1] for group in groups]
        return points, np.flatnonzero(np.isin(times, lasts)).tolist()

    def _points(self, question: Question, estimators: Estimators, at: list[float]) -> list[Figures]:
        if question.kind == "availability_at":
            # Dates and narrow laws leave ripples in A(t) for far longer than in a mean.
            ripples = self._system.has_laws or any(p.preventive for p in self._system.parts)
            forgets = not (ripples or self._laboratory.times.period)
            return estimators.availability_at(at, forgets=forgets)
        if question.kind == "reliability_at":
            return estimators.reliability_at(at)
        return estimators.mean_availability(at)

    def _method(self) -> str:
        effort = self._effort
        kind = "rare-event simulation" if effort.forced else "simulation"
        cut = "; cut short by the time limit, so another run may differ" * effort.timed_out
        return f"{kind} of {effort.outages:,} outages, with {CONFIDENCE:.0%} confidence{cut}"

    def _cure(self) -> str:
        if self._effort.timed_out:
            return "Raise the time limit."
        return "Raise max_states, or give alike components the same rates so that they lump."

    def _shortfall(self, points: list[Figures], reach: float, aim: float) -> str:
        if math.isinf(reach):
            return f"Where its interval is wide, the simulation saw too few outages. {self._cure()}"
        if math.expm1(reach) <= aim * 1.1:
            return ""
        cure = self._cure() if self._effort.timed_out else "Give a time limit of some minutes."
        return f"The simulation reached ±{math.expm1(reach):.1%}, short of ±{100 * aim:g}%. {cure}"

    def _too_few(self, rough: Answer | None, budget: Budget) -> Answer:
        seen = f"a simulation saw {self._effort.outages:,} outages, too few to rest an interval on"
        if rough is not None and rough.gap < math.inf:
            return replace(rough, method=f"{rough.method}; {seen}")
        within = f" within {budget.seconds:.2g} s" * self._effort.timed_out
        raise LimitError(f"No method found finite bounds, and{within} {seen}. {self._cure()}")


def _all(points: list[Figures], but: str = "") -> Iterator[Interval]:
    return (each for point in points for name, each in point.items() if name != but)


def _groups(times: Floats) -> list[list[float]]:
    """Split rising times into those that share their runs."""
    groups: list[list[float]] = []
    for each in times.tolist():
        if groups and len(times) > _FEW_TIMES and each <= _NEAR * groups[-1][0]:
            groups[-1].append(each)
        else:
            groups.append([each])
    return groups


def _answer(points: list[Figures], sample: Sample, method: str, *, is_curve: bool) -> Answer:
    proven = dict(sample.proven)
    if "frequency" in proven:
        proven["mtbf"] = proven["up"] / proven["frequency"]
        proven["mttr"] = proven["down"] / proven["frequency"]
    figures, estimates = {}, {}
    for name in points[0]:
        found = [point[name] for point in points]
        if name in proven:
            ends = zip(np.ravel(proven[name].lower), np.ravel(proven[name].upper), strict=True)
            found = [each.within(Bounds(*end)) for each, end in zip(found, ends, strict=True)]
        table = np.array([[each.value, each.lower, each.upper] for each in found])
        estimates[name], lower, upper = table.T if is_curve else table[0]
        figures[name] = Bounds(lower, upper)
    return Answer(figures, method, 0, False, estimates, sample=replace(sample, proven=proven))
