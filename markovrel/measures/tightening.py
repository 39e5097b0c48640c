"""Puts each question to a route until the answer is close enough, and says what it is worth."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, UndefinedError, warn_caller
from markovrel.measures.evidence import Evidence
from markovrel.routes.bounds import ROUNDING_GAP, TINY, Answer, Bounds
from markovrel.routes.choice import availability_route, reliability_route
from markovrel.routes.life import life
from markovrel.routes.route import AvailabilityRoute, Budget, ReliabilityRoute, Route, tightened
from markovrel.states.structural_checks import (
    always_recovers,
    can_fail,
    is_down_without,
    is_never_restored,
)
from markovrel.system import System, WrittenChain
from markovrel.system.methods import MTBF_FLOOR

if TYPE_CHECKING:
    from markovrel.states.graph import StateGraph

Found = TypeVar("Found")

SINGLE_NAMES = ("availability", "unavailability", "failure_frequency", "mtbf", "mttr", "mttf")
#: Each curve's side of an answer, and its name in `StateGraph.approximates`.
CURVE_NAMES = {
    "availability": ("up", "availability_at"),
    "unavailability": ("down", "availability_at"),
    "reliability": ("up", "reliability_at"),
    "unreliability": ("down", "reliability_at"),
    "mean_availability": ("up", "mean_availability"),
}
# Below this size, a chance near 1 also gets the digits of its complement: people count nines.
_CHEAP_STATES = 10_000
_FLOOR = "the MTBF is the lower bound"


class Questions:
    """The routes of one system or graph. Each kind of question has its own, made when needed."""

    def __init__(self, subject: "System | WrittenChain | StateGraph", budget: Budget) -> None:
        self._subject, self._budget = subject, budget
        self._system = subject if isinstance(subject, System) else None
        self._outcomes: dict[str, Any] = {}

    def single(self, name: str) -> Evidence[float]:
        """Return a measure that needs no time."""
        if name not in ("availability", "unavailability"):
            self._require_rates()
        if name == "mttf":
            answer = self._once("mttf", self._mttf)
            return self._evidence(name, answer["time"], answer)
        answer = self._once("long run", self._long_run)
        if name in ("mtbf", "mttr"):
            return self._evidence(name, self._mean_time(name, answer), answer)
        side = {"availability": "up", "unavailability": "down"}.get(name, "frequency")
        return self._evidence(name, answer[side], answer)

    def curve(self, name: str, times: Floats) -> Evidence[Floats]:
        """Return a curve at each of ``times``."""
        self._require_rates()
        side, family = CURVE_NAMES[name]
        route = self._survival if family == "reliability_at" else self._presence

        def ask() -> Answer:
            return self._mean(times) if name == "mean_availability" else route.at(times)

        def gap_of(answer: Answer) -> float:
            return (
                answer.gap if side == "up" and answer.states < _CHEAP_STATES else answer[side].gap
            )

        answer = self._closest(route, ask, gap_of)
        return self._evidence(name, answer[side], answer, family)

    def life(self, reliability: float) -> Evidence[float]:
        """Return the time at which R(t) falls to ``reliability``."""
        self._require_rates()
        route = self._survival
        answer = self._closest(route, lambda: life(route, reliability), lambda a: a.gap)
        return self._evidence("life", answer["time"], answer)

    @cached_property
    def graph(self) -> "StateGraph":
        """The chain that was given, written by hand or as a graph."""
        from markovrel.states.build import state_graph

        if isinstance(self._subject, System | WrittenChain):
            graph = state_graph(self._subject, max_states=2**31)
            if len(graph) > self._budget.max_states:
                raise LimitError(
                    f"The chain has {len(graph):,} states after lumping, more than the "
                    f"{self._budget.max_states:,} of max_states. Raise max_states."
                )
            return graph
        return self._subject

    def _availability_route(self) -> AvailabilityRoute:
        if self._system is not None:
            return availability_route(self._system, self._budget)
        from markovrel.routes.whole_chain import WholeAvailability

        return WholeAvailability(self.graph, self._budget.rtol)

    def _reliability_route(self) -> ReliabilityRoute:
        if self._system is not None:
            return reliability_route(self._system, self._budget)
        from markovrel.routes.whole_chain import WholeReliability

        return WholeReliability.of(self.graph, self._budget.rtol)

    # Curves have routes of their own: a chain grown for the long run would make them dear.
    @cached_property
    def _presence(self) -> AvailabilityRoute:
        return self._availability_route()

    @cached_property
    def _survival(self) -> ReliabilityRoute:
        return self._reliability_route()

    def _long_run(self) -> Answer:
        route = self._availability_route()

        def gap_of(answer: Answer) -> float:
            chance, frequency = max(answer["up"].gap, answer["down"].gap), answer["frequency"].gap
            return (1 + chance) * (1 + frequency) - 1 if chance or frequency else 0.0

        return self._closest(route, route.long_run, gap_of)

    def _mttf(self) -> Answer:
        route = self._reliability_route()
        answer = self._closest(route, route.mttf, lambda answer: answer.gap)
        if self._budget.rtol < answer.gap < math.inf and self._is_independent():
            # Every later up period starts from a state no better than new.
            with suppress(LimitError, UndefinedError):
                long_run = self._once("long run", self._long_run)
                least = self._mean_time("mtbf", long_run).widened(ROUNDING_GAP).lower
                if long_run.guaranteed and answer["time"].lower < least < math.inf:
                    figures = {"time": answer["time"].within(Bounds(least, math.inf))}
                    return replace(answer, figures=figures, method=f"{answer.method}; {_FLOOR}")
        return answer

    def _is_independent(self) -> bool:
        return self._system is not None and MTBF_FLOOR.serves(self._system.without_idle_rules())

    def _closest(
        self, route: Route, ask: Callable[[], Answer], gap_of: Callable[[Answer], float]
    ) -> Answer:
        """Tighten an answer. If the chain outgrows the solvers, the bounds found before stand."""
        found: list[Answer] = []

        def noted_gap(answer: Answer) -> float:
            found.append(answer)
            return gap_of(answer)

        try:
            return tightened(route, ask, noted_gap, self._budget.rtol)
        except LimitError:
            if not found:
                raise
            # The next question must not start from the chain that could not be solved.
            for name in ("_presence", "_survival"):
                if vars(self).get(name) is route:
                    delattr(self, name)
            if math.isinf(gap_of(found[-1])):
                raise
            return found[-1]

    def _mean(self, times: Floats) -> Answer:
        # An integral over less time than this would lose its digits to underflow.
        later = times > TINY
        first = self._presence.at(np.zeros(1))
        answer = self._presence.mean(times[later]) if later.any() else first
        figures = {}
        for side, bounds in answer.figures.items():
            ends = np.full((2, len(times)), first[side].lower[0])
            ends[0, later], ends[1, later] = bounds.lower, bounds.upper
            figures[side] = Bounds(*ends)
        return replace(answer, figures=figures)

    def _once(self, key: str, compute: Callable[[], Found]) -> Found:
        """Remember a result, or that it is out of reach."""
        if key not in self._outcomes:
            try:
                self._outcomes[key] = compute()
            except LimitError as error:
                self._outcomes[key] = error.with_traceback(None)
        outcome: Found = self._outcomes[key]
        if isinstance(outcome, LimitError):
            raise LimitError(str(outcome))
        return outcome

    def _require_rates(self) -> None:
        if self._system is not None:
            self._system.require_rates()

    def _mean_time(self, name: str, answer: Answer) -> Bounds:
        frequency, up, down = answer["frequency"], answer["up"], answer["down"]
        if frequency.upper >= TINY:
            return (up if name == "mtbf" else down) / frequency
        if frequency.upper > 0 or self._keeps_failing():
            how = "is up so seldom that it " if up.upper < down.lower else ""
            raise LimitError(
                f"The system {how}fails less than once in 1e290 h, so its {name.upper()} is "
                "beyond floating-point arithmetic."
            )
        if down.upper == 0:
            if name == "mtbf":
                return Bounds.around(math.inf)
            raise UndefinedError("The MTTR is undefined: in the long run the system never fails.")
        raise UndefinedError(
            f"The {name.upper()} is undefined: the system "
            f"{'fails' if up.upper == 0 else 'may fail'} permanently, and then has no more "
            "failures or repairs. Use the MTTF and R(t), or give its components an mttr (and an "
            "overhaul, where their tests miss faults)."
        )

    def _keeps_failing(self) -> bool:
        """Whether a frequency of 0 can only be an underflow."""
        if self._system is not None:
            system = self._system
            lost = [is_never_restored(part) for part in system.parts]
            return can_fail(system) and not is_down_without(system, lost)
        from markovrel.solvers.structure import closed_classes

        classes, up = closed_classes(self.graph.rates), self.graph.up
        return bool((np.intersect1d(classes[up], classes[~up]) >= 0).any())

    def _evidence(
        self, name: str, bounds: Bounds, answer: Answer, family: str = ""
    ) -> Evidence[Any]:
        gaps = np.asarray(bounds.gaps)
        if gaps.size and np.isinf(gaps).all():
            raise LimitError(self._unbounded(name, answer))
        if bounds.gap > max(self._budget.rtol, ROUNDING_GAP):
            warn_caller(self._shortfall(name, bounds, answer), AccuracyWarning)
        lower, upper = (np.array(end, dtype=np.float64) for end in (bounds.lower, bounds.upper))
        ends: list[Any] = [np.where(lower == upper, lower, lower / 2 + upper / 2), lower, upper]
        value, least, most = ends if lower.ndim else map(float, ends)
        method, guaranteed = answer.method, answer.guaranteed
        if self._system is None and (family or name) in self.graph.approximates:
            method, guaranteed = f"{method}; for the model, an estimate and no bound", False
        return Evidence(value, least, most, method, answer.states, guaranteed)

    def _shortfall(self, name: str, bounds: Bounds, answer: Answer) -> str:
        worst = int(np.argmax(bounds.gaps))
        lower, upper = (np.ravel(end)[worst] for end in (bounds.lower, bounds.upper))
        digits = min(max(3 - math.floor(math.log10(min(bounds.gap, 1.0))), 3), 15)
        return (
            f"{name} is only known to lie between {lower:.{digits}g} and {upper:.{digits}g}, short "
            f"of rtol = {self._budget.rtol:g}, from {answer.states:,} states. The value is the "
            "middle of those bounds. Raise max_states, or accept a larger rtol."
        )

    def _unbounded(self, name: str, answer: Answer) -> str:
        why = (
            "the states left out may matter as much as those kept, as when failures outpace repair "
            "or it takes many failures to bring the system down"
        )
        if self._system is not None and not always_recovers(self._system):
            why = "some components are never repaired, so the states left out cannot be bounded"
        return (
            f"No finite, positive bounds on {name} lie within max_states = "
            f"{self._budget.max_states:,} and the memory: {why}. Raise max_states, give alike "
            "components the same rates so that they lump, add crews, or use simulate."
        )
