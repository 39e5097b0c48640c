"""R(t) and the MTTF of maintained parts, where no repair comes before the first outage."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.diagram import compile_structure
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.choice import NoRouteError, reliability_route
from markovrel.routes.laws.independent import Survival, landmarks, lone_route
from markovrel.routes.laws.means import first_lives, until_first_failure
from markovrel.routes.quadrature import averaged, graded
from markovrel.routes.route import Budget, ReliabilityRoute
from markovrel.routes.series import SeriesReliability, integrated_life, log_chance
from markovrel.routes.upkeep.cycles import times_of
from markovrel.states.decomposition import likeness, series_factors
from markovrel.system import Part, System, methods

_MOST_MARKS, _FOR_EVER = 30_000, 1e250
_METHOD = "survival functions between renewals"


class Renewed:
    """The chance that a part has not yet been down. Instant work starts its life afresh."""

    def __init__(self, part: Part) -> None:
        self._part, plan = part, part.preventive
        self._first, self._later = Survival(part), Survival(replace(part, age=0.0))
        self.start = self.interval = math.inf
        if plan is not None:
            self.interval = plan.at_age or plan.every or math.inf
            self.start = self.interval if plan.first is None else plan.first
            self.start = max(self.start - part.age, 0.0) if plan.at_age else self.start
        self._stops = bool(plan and plan.takes)

    def logs(self, times: Floats) -> Floats:
        """Return the logarithm of the chance, from which both it and its complement follow."""
        found = _log(self._first, np.minimum(times, self.start))
        if (later := times >= self.start).any():
            laps, rest = np.divmod(times[later] - self.start, self.interval)
            lap = _log(self._later, np.array([self.interval]))[0]
            found[later] += _log(self._later, rest) + laps * np.where(laps > 0, lap, 0.0)
            found[later] -= math.inf if self._stops else 0.0
        return found

    def mean(self) -> float | None:
        """Return the mean time to the first outage, if it has a closed form."""
        part = self._part
        if part.preventive is None or len(part.modes) > 1 or part.age:
            return None
        if (life := times_of(part).life) is None:
            return self.start if self._stops else math.inf
        first, reached = float(life.mean_until(self.start)), float(life.sf(self.start))
        if self._stops or not reached:
            return first
        fails = float(life.cdf(self.interval))
        return (
            first + reached * float(life.mean_until(self.interval)) / fails if fails else math.inf
        )

    def marks(self, until: float) -> Floats:
        """Return the times near which the chance changes abruptly."""
        part = self._part
        first = np.append(landmarks([part]), self.start if self.start < until else [])
        if self._stops or self.start >= until:
            return first
        within = landmarks([replace(part, age=0.0)])
        within = np.append(within[within < self.interval], 0.0)
        if (count := (until - self.start) / self.interval + 1) * len(within) > _MOST_MARKS:
            raise LimitError(
                f'Component "{part.name}" is renewed too often in that time to integrate over '
                "each renewal. Ask for values at given times."
            )
        dates = self.start + self.interval * np.arange(int(count))
        return np.append(first, np.add.outer(dates, within))


def _log(survival: Survival, times: Floats) -> Floats:
    answer = survival.at(times)
    up, down = answer["up"].lower, answer["down"].lower
    return log_chance(up, down)


def _shortest(system: System) -> float:
    """Return a time in which little fails."""
    rates = (arc.rate for part in system.parts for arc in part.automaton.arcs if not arc.source)
    return 1 / float(sum(rates) or 1.0)


class SurvivalDiagram:
    """The diagram over the chances that independent parts have not yet been down."""

    def __init__(self, system: System, rtol: float) -> None:
        self._system, self._rtol = system, rtol
        self._parts = [Renewed(part) for part in system.parts]
        self._diagram = compile_structure(system.structure)

    @staticmethod
    def is_availability(system: System) -> bool:
        """Whether no part comes up again, so that this gives A(t) too."""
        return (
            methods.RENEWED_LIVES.serves(system)
            and all(isinstance(lone_route(part, 1.0), Survival) for part in system.parts)
            and not any(part.preventive and part.preventive.takes for part in system.parts)
        )

    def at(self, times: Floats) -> Answer:
        logs = np.array([part.logs(times) for part in self._parts])
        found = self._diagram.evaluate(np.exp(logs), 0.0 - np.expm1(logs))
        return Answer(chances(Bounds.around(found.up), Bounds.around(found.down)), _METHOD, 0)

    def mean(self, times: Floats) -> Answer:
        marks = np.concatenate([part.marks(times.max()) for part in self._parts])
        return averaged(self.at, times, _shortest(self._system), self._rtol, marks)

    def longest_rest(self) -> float:
        return math.inf

    def improve(self, excess: float) -> bool:
        return False


class MaintainedReliability(SeriesReliability):
    """A product over the independent pieces in series."""

    def __init__(self, system: System, budget: Budget) -> None:
        system = until_first_failure(system)
        routes: dict[Hashable, Any] = {}
        factors: Counter[ReliabilityRoute] = Counter()
        pieces = series_factors(system)
        share = replace(budget, rtol=budget.rtol / max(len(pieces), 1))
        for piece in pieces:
            if (key := likeness(piece)) not in routes:
                routes[key] = _factor(piece, share)
            factors[routes[key]] += 1
        super().__init__(system, factors, budget)
        self._parts = [
            Renewed(p) for piece in pieces for p in piece.parts if first_lives(p) is not None
        ]

    def mttf(self) -> Answer:
        if self._factors.total() == len(self._parts) == 1 and (mean := self._parts[0].mean()):
            return Answer({"time": Bounds.around(mean)}, "renewal-reward", 0)
        shortest = _shortest(self._system)
        if all(map(_may_last_for_ever, self._factors)):
            return Answer({"time": Bounds.around(math.inf)}, _METHOD, 0)
        until = shortest
        while self.at(np.array([until]))["up"].lower[0] > 1e-13 and until < _FOR_EVER:
            until *= 2
        marks = np.concatenate([graded(shortest, until), *(p.marks(until) for p in self._parts)])
        return integrated_life(self, shortest, self._budget.rtol, marks)

    @property
    def _method(self) -> str:
        return _METHOD if self._factors.total() == 1 else f"{super()._method}, with their renewals"


def _may_last_for_ever(factor: Any) -> bool:
    if isinstance(factor, SurvivalDiagram):
        return bool(factor.at(np.array([_FOR_EVER]))["up"].lower[0] > 0)
    return bool(factor.mttf()["time"].lower == math.inf)


def _factor(piece: System, budget: Budget) -> Any:
    if not piece.has_upkeep:
        return reliability_route(piece, budget)
    is_alone = len(piece.parts) == 1 and methods.RENEWED_LIVES.serves(piece)
    if is_alone or SurvivalDiagram.is_availability(piece):
        return SurvivalDiagram(piece, budget.rtol)
    piece.require_constant_demand()  # under a profile, a simulation has no outages either
    name = next(part.name for part in piece.parts if part.has_upkeep)
    raise NoRouteError(
        f'Only a simulation follows "{name}" to the first system outage, since it has preventive '
        "work or a repair time of 0, and is redundant or tied to others. Use simulate."
    )
