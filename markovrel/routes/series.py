"""R(t) and the MTTF of independent parts in series, whose reliabilities multiply."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.routes.bounds import NO_SURVIVAL, Answer, Bounds, chances, combined
from markovrel.routes.quadrature import bounded_integrals, graded, shortest_time
from markovrel.routes.route import AvailabilityRoute, Budget, ReliabilityRoute, improve_each
from markovrel.system import System
from markovrel.system.methods import CONSTANT_RATE, UNREPAIRED_TAIL


def has_constant_rate(piece: System) -> bool:
    """Whether a piece is one part, whose first failure comes at its ``failure_rate``."""
    if len(piece.parts) > 1:
        return False
    # Thousands of pieces may be asked, and most are plain at a glance.
    return (not piece.rules and piece.parts[0].is_plain) or CONSTANT_RATE.serves(piece)


class ConstantRate:
    """Single components in series: the first failure of any is the system's."""

    def __init__(self, rate: float, method: str = "closed form for components in series") -> None:
        self._rate, self._method = rate, method

    def mttf(self) -> Answer:
        return Answer({"time": Bounds.around(self.longest_rest())}, self._method, 0)

    def at(self, times: Floats) -> Answer:
        with np.errstate(over="ignore"):
            decay = -self._rate * times
        figures = {"up": Bounds.around(np.exp(decay)), "down": Bounds.around(0.0 - np.expm1(decay))}
        return Answer(figures, self._method, 0)

    def longest_rest(self) -> float:
        return 1 / self._rate if self._rate else np.inf

    def improve(self, excess: float) -> bool:
        return False


class Unrepaired:
    """With no repair, a system is up at a time exactly when it has not failed before."""

    def __init__(self, system: System, availability: AvailabilityRoute, rtol: float) -> None:
        self._system, self._availability, self._rtol = system, availability, rtol

    def mttf(self) -> Answer:
        final = self._availability.long_run()
        if final["up"].upper > 0:
            least = np.inf if final["up"].lower > 0 else 0.0
            return replace(final, figures={"time": Bounds(least, np.inf)})
        marks: Any = ()
        if self._system.has_laws:
            from markovrel.routes.laws.independent import landmarks

            marks = landmarks(self._system.parts)
        return integrated_life(self, shortest_time(self._system), self._rtol, marks)

    def at(self, times: Floats) -> Answer:
        return self._availability.at(times)

    def longest_rest(self) -> float:
        # While the system is up, some part that can fail is running.
        rates = [part.failure_rate for part in self._system.parts if part.failure_rate > 0]
        doomed = self._availability.long_run()["up"].upper == 0
        doomed &= UNREPAIRED_TAIL.serves(self._system)
        return len(rates) / min(rates) if doomed and rates else np.inf

    def improve(self, excess: float) -> bool:
        return self._availability.improve(excess)


class SeriesReliability:
    """The product of ``factors``, each with the number of its copies."""

    def __init__(self, system: System, factors: Counter[ReliabilityRoute], budget: Budget) -> None:
        self._system, self._factors, self._budget = system, factors, budget
        self._gaps = [0.0] * len(factors)

    def mttf(self) -> Answer:
        if (small := self._small_chain) is not None:
            return small.mttf()
        lives, refusal = [], None
        for factor in self._factors:
            try:
                lives.append(factor.mttf())
            except LimitError as error:
                # One factor may outlast the floating-point numbers, and another end the system.
                refusal = error
                continue
            if lives[-1]["time"].upper < np.inf:
                return integrated_life(self, shortest_time(self._system), self._budget.rtol)
        if refusal is not None:
            raise refusal
        self._gaps = [life.gap for life in lives]
        least = np.inf if not any(self._gaps) else 0.0
        return combined({"time": Bounds(least, np.inf)}, self._method, lives)

    def at(self, times: Floats) -> Answer:
        logs, parts = np.zeros((2, len(times))), []
        for done, (factor, copies) in enumerate(self._factors.items()):
            report_progress("multiplying reliabilities", done, len(self._factors))
            answer = factor.at(times)
            up, down = answer["up"], answer["down"]
            logs += copies * np.array(
                [log_chance(up.lower, down.upper), log_chance(up.upper, down.lower)]
            )
            self._gaps[done] = answer.gap
            parts.append(replace(answer, figures={}))
        figures = chances(Bounds(*np.exp(logs)), Bounds(*(0.0 - np.expm1(logs[::-1]))))
        return combined(figures, self._method, parts)

    def longest_rest(self) -> float:
        return min(factor.longest_rest() for factor in self._factors)

    def improve(self, excess: float) -> bool:
        enough = self._budget.rtol / (4 * self._factors.total())
        return improve_each(list(self._factors), self._gaps, excess, enough)

    @property
    def _method(self) -> str:
        return f"product over {self._factors.total()} independent parts in series"

    @cached_property
    def _small_chain(self) -> ReliabilityRoute | None:
        """Return the route through all the up states together, if they are few."""
        from markovrel.routes.chains.reliability import whole_reliability
        from markovrel.states.explore import Scope, TooManyStatesError, explore
        from markovrel.states.generator.dynamics import Dynamics

        if len(self._factors) > 8 or len(self._system.parts) > 100:
            return None
        dynamics = Dynamics(self._system, outputs=[self._system.structure.top])
        try:
            kept = explore(dynamics, Scope(min(500, self._budget.max_states), up_only=True))
        except TooManyStatesError:
            return None
        return whole_reliability(dynamics, kept, self._budget.rtol)


def integrated_life(
    route: ReliabilityRoute, shortest: float, rtol: float, marks: Any = ()
) -> Answer:
    """Return the MTTF as the integral of R(t), for a system that is sure to fail."""
    horizon = shortest
    while True:
        times = horizon * 3.0 ** np.arange(1, 13)
        gone = route.at(times)["up"].lower < NO_SURVIVAL
        if gone.any():
            break
        horizon = times[-1]
        if horizon > 1e280:
            raise LimitError("The MTTF is finite, but too long for floating-point numbers.")
    edges = graded(shortest, times[gone.argmax()], marks)
    totals, sample = bounded_integrals(route.at, edges, ("up",), rtol)
    left = sample["up"].upper
    # Beyond any edge, what is left of the upper bound lives no longer than `longest_rest`.
    rest = route.longest_rest() if left[-1] >= NO_SURVIVAL else np.inf
    upper = (
        totals["up"].upper + np.where(left < NO_SURVIVAL, 0.0, np.maximum(left, NO_SURVIVAL) * rest)
    ).min()
    bounds = Bounds(min(totals["up"].lower[-1], upper), upper)
    return replace(sample, figures={"time": bounds}, method=f"{sample.method}, integrated")


def log_chance(up: Floats, down: Floats) -> Floats:
    """Return the logarithm of a chance from whichever side has the digits."""
    with np.errstate(divide="ignore"):
        return np.where(down < 0.5, np.log1p(-down), np.log(up))
