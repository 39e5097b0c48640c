"""The long-run cost by cause, and the downtime that is planned and that is not."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from markovrel.errors import UndefinedError
from markovrel.measures.evidence import Evidence, converted
from markovrel.measures.names import CAUSES, OF_DOWNTIME
from markovrel.measures.tightening import Questions
from markovrel.routes.bounds import ROUNDING, Answer
from markovrel.routes.route import Budget, Question
from markovrel.system import System
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from markovrel.measures.solution import Solution

PLANNED_OUTAGES = (
    "Planned work that brings the system down is an outage like any other: it counts in the "
    "availability, the frequency, the MTBF, the MTTR, R(t) and the MTTF."
)


def causes_of(subject: object) -> list[str]:
    """Return the causes of cost for which a model gives a price."""
    if not isinstance(subject, System):
        return []
    priced = (
        any(part.repair_cost is not None for part in subject.parts),
        any(part.preventive and part.preventive.cost for part in subject.parts),
        subject.downtime_cost is not None,
        subject.shortfall_cost is not None,
    )
    return [cause for cause, is_priced in zip(CAUSES, priced, strict=True) if is_priced]


def has_planned_outages(subject: object) -> bool:
    """Whether any preventive work takes time."""
    parts = subject.parts if isinstance(subject, System) else ()
    return any(part.preventive and part.preventive.takes for part in parts)


def upkeep_measures(subject: object, *, split: bool = True) -> tuple[str, ...]:
    """Return the measures of upkeep that are shown unless others are asked for."""
    causes = causes_of(subject)
    shares = [f"cost_rate({cause})" for cause in causes] if split and causes[1:] else []
    downtimes = OF_DOWNTIME if split and has_planned_outages(subject) else ()
    return (*downtimes, *["cost_rate"][: len(causes)], *shares)


def upkeep_evidence(solution: "Solution", name: str) -> Evidence[float]:
    """Return one of the measures `OF_UPKEEP`."""
    system = getattr(solution.model, "_resolved", None)
    if name in OF_DOWNTIME:
        return _downtime(solution, system, name)
    if not isinstance(system, System) or not (causes := causes_of(system)):
        raise UndefinedError(
            "Nothing in the model has a cost. Give a component a repair_cost, or the model a "
            "downtime_cost."
        )
    if name == "cost_rate":
        return _sum([solution.evidence(f"cost_rate({cause})") for cause in causes])
    cause = name.removeprefix("cost_rate(").removesuffix(")")
    if cause == "downtime" and system.downtime_cost:
        return _scaled(solution.evidence("unavailability"), system.downtime_cost)
    if cause == "shortfall" and system.shortfall_cost:
        return _scaled(solution.evidence("shortfall"), system.shortfall_cost / HOURS_PER_YEAR)
    if cause in ("downtime", "shortfall") or cause not in causes:
        return Evidence(0.0, 0.0, 0.0, "it has no price", 0, True)
    from markovrel.routes.upkeep.spending import repair_cost, work_cost

    spend = repair_cost if cause == "repairs" else work_cost
    return _UpkeepQuestions(system, solution._budget).ask(name, lambda *x: _Once(spend(*x)), "cost")


def _downtime(solution: "Solution", system: object, name: str) -> Evidence[float]:
    total = solution.evidence("downtime")
    if not has_planned_outages(system):
        return total if name == "unplanned_downtime" else _scaled(total, 0.0)
    assert isinstance(system, System)
    if name == "unplanned_downtime":
        from markovrel.routes.upkeep.choice import LongRun

        system.require_coherence()
        questions = _UpkeepQuestions(system, solution._budget)
        found = questions.ask(name, lambda *x: LongRun(*x, failures_only=True), "down")
        return _scaled(found, HOURS_PER_YEAR)
    rest = solution.evidence("unplanned_downtime")
    # A small difference of large figures has lost some of its digits.
    blur = ROUNDING * total.value * (total.value - rest.value < 1e-3 * total.value)
    value, lower, upper = (
        max(difference, 0.0)
        for difference in (
            total.value - rest.value,
            total.lower - rest.upper - blur,
            total.upper - rest.lower + blur,
        )
    )
    guaranteed = total.guaranteed and rest.guaranteed
    return Evidence(value, lower, upper, total.method, total.states, guaranteed, total.confidence)


def _scaled(found: Evidence[float], factor: float) -> Evidence[float]:
    return converted(found, lambda end: factor * end)


def _sum(terms: list[Evidence[float]]) -> Evidence[float]:
    if len(terms) == 1:
        return terms[0]
    ends = (math.fsum(getattr(term, end) for term in terms) for end in ("value", "lower", "upper"))
    value, lower, upper = ends
    states, guaranteed = max(t.states for t in terms), all(t.guaranteed for t in terms)
    # Only the cost of downtime is ever simulated.
    confidence = next((term.confidence for term in terms if term.confidence), None)
    return Evidence(value, lower, upper, "the sum over its causes", states, guaranteed, confidence)


class _Once:
    """An answer that is as close as it will get, in the form of a route."""

    def __init__(self, answer: Answer) -> None:
        self.long_run = lambda: answer

    def improve(self, excess: float) -> bool:
        return False


class _UpkeepQuestions(Questions):
    """Puts a long-run question to a route of the caller's, within the time limit."""

    def __init__(self, system: System, budget: Budget) -> None:
        super().__init__(system, budget)
        self._plant, self._last, self._budget = system, None, budget

    def ask(
        self, name: str, make: Callable[[System, Budget], object], figure: str
    ) -> Evidence[float]:
        question = Question("long run")
        answer = self._closest(
            question,
            lambda: make(self._plant, self._budget),
            lambda route: route.long_run(),
            lambda found: found[figure].gap,
        )
        return self._evidence(name, question, answer, figure)
