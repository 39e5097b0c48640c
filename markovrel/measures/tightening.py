"""Puts each question to a route until the answer is close enough, and says what it is worth."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, TooLargeError, UndefinedError, warn_caller
from markovrel.measures.evidence import ESTIMATED, Evidence, sampled_evidence
from markovrel.measures.pursuit import Pursuit
from markovrel.progress import OutOfTime
from markovrel.routes.bounds import ROUNDING_GAP, TINY, Answer, Bounds
from markovrel.routes.choice import availability_route, last_route, reliability_route
from markovrel.routes.life import life
from markovrel.routes.queues.suiting import is_counted, overload_notes
from markovrel.routes.route import ROUGH_GAP, AvailabilityRoute, Budget, Question, ReliabilityRoute
from markovrel.rules.crews import Pool
from markovrel.states.structural_checks import (
    always_recovers,
    can_fail,
    is_down_without,
    is_never_repaired,
    is_never_restored,
)
from markovrel.system import System, WrittenChain
from markovrel.system.methods import MTBF_FLOOR, advice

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
_MORE_TIME = "Raise the time limit."


def more_time_or_simulate(subject: object, cure: str = _MORE_TIME) -> str:
    """Return the cure for a time limit, where `solve` does not turn to simulation by itself."""
    return cure + advice(subject, "simulate").replace(" Use ", " Or use ")


class Questions:
    """The routes of one system or graph. Each kind of question has its own, made when needed.

    With a ``quiet_cure`` for the time limit, the caller tells of what is ``cut_short`` by it.
    """

    def __init__(
        self, subject: "System | WrittenChain | StateGraph", budget: Budget, quiet_cure: str = ""
    ) -> None:
        self._subject, self._budget = subject, budget
        self._system = subject if isinstance(subject, System) else None
        self._last = last_route(self._system) if self._system and budget.aim else None
        if self._last is not None:
            self._budget = replace(budget, useful_gap=ROUGH_GAP)
        self._outcomes: dict[Hashable, Any] = {}
        self._quiet_cure = quiet_cure
        #: The titles of the questions that ran out of time, and whether each has a value.
        self.cut_short: dict[str, bool] = {}

    def single(self, name: str) -> Evidence[float]:
        """Return a measure that needs no time."""
        if name not in ("availability", "unavailability", "mttf"):
            self._require_rates()
        if name == "mttf":
            self._require_a_clock()
            answer = self._once("mttf", self._mttf)
            return self._evidence(name, Question("mttf"), answer, "time")
        answer = self._once("long run", self._long_run)
        if name in ("mtbf", "mttr"):
            return self._evidence(name, Question("long run"), self._mean_time(name, answer), "time")
        side = {"availability": "up", "unavailability": "down"}.get(name, "frequency")
        return self._evidence(name, Question("long run"), answer, side)

    def curve(self, name: str, times: Floats) -> Evidence[Floats]:
        """Return a curve at each of ``times``."""
        side, family = CURVE_NAMES[name]
        question = Question(cast("Any", family), times)
        holder = "_survival" if family == "reliability_at" else "_presence"

        def ask(route: Any) -> Answer:
            return self._mean(times) if name == "mean_availability" else route.at(times)

        def gap_of(answer: Answer) -> float:
            return (
                answer.gap if side == "up" and answer.states < _CHEAP_STATES else answer[side].gap
            )

        answer = self._closest(question, lambda: getattr(self, holder), ask, gap_of)
        return self._evidence(name, question, answer, side)

    def life(self, reliability: float) -> Evidence[float]:
        """Return the time at which R(t) falls to ``reliability``."""
        self._require_a_clock()
        question = Question("life", reliability)
        # Phases that were refined for a curve would make each step of the search dear.
        afresh = self._system is not None and self._system.has_laws
        route = self._reliability_route if afresh else lambda: self._survival
        answer = self._closest(question, route, lambda r: life(r, reliability))
        return self._evidence("life", question, answer, "time")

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
        from markovrel.routes.chains.whole import WholeAvailability

        return WholeAvailability(self.graph, self._budget.rtol)

    def _reliability_route(self) -> ReliabilityRoute:
        if self._system is not None:
            return reliability_route(self._system, self._budget)
        from markovrel.routes.chains.whole import WholeReliability

        return WholeReliability.of(self.graph, self._budget.rtol)

    # Curves have routes of their own: a chain grown for the long run would make them dear.
    @cached_property
    def _presence(self) -> AvailabilityRoute:
        return self._availability_route()

    @cached_property
    def _survival(self) -> ReliabilityRoute:
        return self._reliability_route()

    def _long_run(self) -> Answer:
        def gap_of(answer: Answer) -> float:
            chance, frequency = max(answer["up"].gap, answer["down"].gap), answer["frequency"].gap
            return (1 + chance) * (1 + frequency) - 1 if chance or frequency else 0.0

        return self._closest(
            Question("long run"), self._availability_route, lambda route: route.long_run(), gap_of
        )

    def _mttf(self) -> Answer:
        return self._closest(Question("mttf"), self._reliability_route, lambda route: route.mttf())

    def _above_mtbf(self, answer: Answer) -> Answer:
        """Narrow an MTTF: every later up period starts from a state no better than new."""
        if self._budget.rtol < answer.gap < math.inf and self._is_best_when_new():
            with suppress(LimitError, UndefinedError):
                mtbf = self._mean_time("mtbf", self._once("long run", self._long_run))
                least = mtbf["time"].widened(ROUNDING_GAP).lower
                if mtbf.guaranteed and answer["time"].lower < least < math.inf:
                    bounds = answer["time"].within(Bounds(least, math.inf))
                    # A truncation that says less than the MTBF has lost most ways to fail.
                    estimates = {"time": least} if bounds.gap > ROUGH_GAP else {}
                    method = f"{answer.method}; {_FLOOR}"
                    return replace(
                        answer, figures={"time": bounds}, method=method, estimates=estimates
                    )
        elif ROUGH_GAP < answer.gap < math.inf and self._system and is_counted(self._system):
            # In a first-come queue the MTBF is no bound, but it is still the better estimate.
            with suppress(LimitError, UndefinedError):
                mtbf = self._mean_time("mtbf", self._once("long run", self._long_run))
                return replace(answer, estimates={"time": mtbf.best("time")})
        return answer

    def _is_best_when_new(self) -> bool:
        if self._system is None:
            return False
        system = self._system.without_idle_rules()
        # A first-come queue is not, and with priorities the long run would cost as much again.
        shared = all(pool.discipline == "shared" for pool in system.rules_of(Pool))
        return shared and MTBF_FLOOR.serves(system)

    def _closest(
        self,
        question: Question,
        route: Callable[[], Any],
        ask: Callable[[Any], Answer],
        gap_of: Callable[[Answer], float] = lambda answer: answer.gap,
    ) -> Answer:
        """Tighten an answer. If time or room runs out, the bounds found before stand."""
        key = question.kind, np.array(question.at, dtype=np.float64).tobytes()
        cure = self._quiet_cure or _MORE_TIME
        if self._last is None and question.kind == "long run":
            cure = more_time_or_simulate(self._subject, cure)
        pursuit = Pursuit(question, self._budget, route, ask, gap_of, cure)
        recalled = key in self._outcomes
        narrow = self._above_mtbf if question.kind == "mttf" else lambda answer: answer
        try:
            return self._once(key, lambda: pursuit.run(self._last, narrow))
        except OutOfTime:
            pursuit.broken = True
            raise
        finally:
            if pursuit.timed_out:
                self.cut_short[question.title] = pursuit.gap < math.inf
            if pursuit.broken:
                # The next question must not start from the chain that could not be solved.
                vars(self).pop("_presence" if question.title == "A(t)" else "_survival", None)
            # The other side of a curve may need more states, unless time ran out on this one.
            if not (recalled or pursuit.timed_out or pursuit.estimated):
                self._outcomes.pop(key, None)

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
        return replace(answer, figures=figures, estimates={})

    def _once(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """Remember a result, or that it is out of reach."""
        if key not in self._outcomes:
            try:
                self._outcomes[key] = compute()
            except LimitError as error:
                self._outcomes[key] = error.with_traceback(None)
        outcome: Found = self._outcomes[key]
        if isinstance(outcome, LimitError):
            large = isinstance(outcome, TooLargeError)
            raise LimitError(f"{outcome}{advice(self._subject, 'simulate') if large else ''}")
        return outcome

    def _require_rates(self) -> None:
        if self._system is not None:
            self._system.require_coherence()
            self._system.require_rates()

    def _require_a_clock(self) -> None:
        """Refuse a time to failure where nothing happens in time."""
        if self._system and not any(p.failure_rate or not p.is_plain for p in self._system.parts):
            self._require_rates()

    def _mean_time(self, name: str, answer: Answer) -> Answer:
        """Return the MTBF or the MTTR as the ``time``, from the long run."""
        if (sample := answer.sample) is not None:
            proven = {"time": sample.proven[name]} if name in sample.proven else {}
            figures, best = {"time": answer[name]}, {"time": answer.estimates[name]}
            sample = replace(sample, proven=proven)
            return replace(answer, figures=figures, estimates=best, sample=sample)
        bounds, estimates = self._mean_time_bounds(name, answer), {}
        if answer.estimates:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                share = answer.best("up" if name == "mtbf" else "down")
                estimates["time"] = share / answer.best("frequency")
        return replace(answer, figures={"time": bounds}, estimates=estimates)

    def _mean_time_bounds(self, name: str, answer: Answer) -> Bounds:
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
            if system.has_upkeep:  # Renewals and instant repairs can prevent every outage.
                return False
            lost = [is_never_restored(part) for part in system.parts]
            recovers = all(rule.recovers() for rule in system.rules)
            return recovers and can_fail(system) and not is_down_without(system, lost)
        from markovrel.solvers.structure import closed_classes

        classes, up = closed_classes(self.graph.rates), self.graph.up
        return bool((np.intersect1d(classes[up], classes[~up]) >= 0).any())

    def _evidence(self, name: str, question: Question, answer: Answer, side: str) -> Evidence[Any]:
        if answer.sample is not None:
            return sampled_evidence(name, answer, side, self._budget, warn=not self._quiet_cure)
        bounds, method, guaranteed = answer[side], answer.method, answer.guaranteed
        gaps = np.asarray(bounds.gaps)
        if gaps.size and np.isinf(gaps).all():
            raise LimitError(self._unbounded(name, answer))
        enough = max(self._budget.rtol, ROUNDING_GAP)
        # Within the tolerance the middle is surest. A chance near 1 goes with its complement.
        other = answer.figures.get({"up": "down", "down": "up"}.get(side, side), bounds)
        estimated = side in answer.estimates and max(bounds.gap, other.gap) > enough
        if estimated:
            method = f"{method}; {ESTIMATED}"
        timed_out = question.title in self.cut_short
        if bounds.gap > enough and not (timed_out and self._quiet_cure):
            shortfall = self._shortfall(name, bounds, answer, estimated, timed_out)
            warn_caller(shortfall, AccuracyWarning)
        lower, upper = (np.array(end, dtype=np.float64) for end in (bounds.lower, bounds.upper))
        ends: list[Any] = [answer.best(side) if estimated else bounds.nearest(), lower, upper]
        value, least, most = ends if lower.ndim else map(float, ends)
        family = name if question.kind == "long run" else question.kind
        if self._system is None and family in self.graph.approximates:
            method, guaranteed = f"{method}; for the model, an estimate and no bound", False
        return Evidence(value, least, most, method, answer.states, guaranteed)

    def _shortfall(
        self, name: str, bounds: Bounds, answer: Answer, estimated: bool, timed_out: bool
    ) -> str:
        worst = int(np.argmax(bounds.gaps))
        lower, upper = (np.ravel(end)[worst] for end in (bounds.lower, bounds.upper))
        digits = min(max(3 - math.floor(math.log10(min(bounds.gap, 1.0))), 3), 15)
        spent, cure = f"from {answer.states:,} states", "Raise max_states, or accept"
        if timed_out:
            spent, cure = f"after {self._budget.seconds:g} s", "Raise the time limit, or accept"
        elif not answer.states:
            spent, cure = "which is as close as its method gets", "Accept"
        return (
            f"{name} is only known to lie between {lower:.{digits}g} and {upper:.{digits}g}, short "
            f"of rtol = {self._budget.rtol:g}, {spent}. The value is the "
            f"{'best estimate within' if estimated else 'middle of'} those bounds. "
            f"{cure} a larger rtol."
        )

    def _unbounded(self, name: str, answer: Answer) -> str:
        why = (
            "the states left out may matter as much as those kept, as when failures outpace repair "
            "or it takes many failures to bring the system down"
        )
        if self._system is not None and not always_recovers(self._system):
            why = "some components are never repaired, so the states left out cannot be bounded"
        if self._system is not None and (overloads := overload_notes(self._system)):
            why = f"failures outpace repair. {' '.join(overloads).removesuffix('.')}"
        cure = " or give alike components the same rates so that they lump."
        if self._system is None or not is_never_repaired(self._system):
            cure = ", give alike components the same rates so that they lump, or add crews."
        return (
            f"No finite, positive bounds on {name} lie within max_states = "
            f"{self._budget.max_states:,} and the memory: {why}. Raise max_states{cure}"
            + advice(self._subject, "simulate")
        )
