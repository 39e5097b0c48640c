"""One chain, solved and differentiated by all its factors at once.

A *slope* here is a derivative by the logarithm of a factor.
"""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import AccuracyWarning, LimitError
from markovrel.measures.tightening import Questions
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.chains.availability import ChainAvailability
from markovrel.routes.chains.reliability import ChainReliability
from markovrel.routes.chains.whole import failing_rates, solved_finely
from markovrel.routes.route import Budget, Route, tightened
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.adjoint import LongRunAdjoint, Slopes, life_slopes
from markovrel.solvers.matrices import unit_vector
from markovrel.solvers.results import Solved
from markovrel.solvers.stationary import long_run
from markovrel.solvers.transients.transient import advance
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.symbolic_rates import explored_terms, written_terms
from markovrel.states.truncation import Truncation
from markovrel.system import System, WrittenChain
from markovrel.system.factors import Factor, plain_factors

#: An approximation that misses its own measure by more than this explains nothing.
WIDEST_GAP = 0.01
# States times components; more than this takes too much memory.
_MOST_CELLS = 30_000_000
_TOLERANCE = 1e-9


def orbits(dynamics: Dynamics) -> Ints:
    """Number the parts so that those which the chain cannot tell apart share a number."""
    orbit = np.arange(len(dynamics.kinds))
    for family in dynamics.families:
        orbit[family] = orbit[family].min(axis=0)
    return np.unique(orbit[dynamics.kinds.of], return_inverse=True)[1]


def evened(values: Floats, orbit: Ints) -> Floats:
    """Share out the total of each orbit equally among its parts."""
    return np.asarray((np.bincount(orbit, values) / np.bincount(orbit))[orbit])


class _Chain:
    """The terms of a chain. With ``gap`` 0 it is whole; else that is how far its measure is off."""

    def __init__(
        self, subject: System | WrittenChain, truncation: Truncation | None, *, up_only: bool
    ) -> None:
        self.gap = self.noise = 0.0
        self.truncation = truncation
        self.values = values = plain_factors(subject)
        if truncation is not None:
            self.terms = explored_terms(truncation.dynamics, truncation.kept, up_only=up_only)
        else:
            assert isinstance(subject, WrittenChain)
            terms = written_terms(subject, up_only=up_only)
            self.terms = terms.reached(terms.rates(values) > 0)
        self.levels = None if truncation is None else self.terms.levels
        self.rates = self.terms.rates(values)
        self.matrix, self.exits = self.terms.matrix(self.rates)

    def _compare(self, value: float, bounds: Bounds) -> None:
        if self.truncation is not None and not self.truncation.is_whole and value != bounds.upper:
            reach = max(bounds.upper - value, value - bounds.lower)
            self.gap = max(self.gap, float(reach / value) if value else math.inf)
            _require_narrow(self.gap, len(self.terms))

    def _by_factor(self, slopes: Slopes, size: float) -> dict[Factor, float]:
        """Add up the slopes of the terms, which are those of a measure of the given ``size``."""
        terms = self.terms
        if size:
            self.noise = max(self.noise, float(slopes.noise @ self.rates) / size)
        totals = np.bincount(terms.product, slopes.values * self.rates, len(terms.products))
        found: dict[Factor, float] = defaultdict(float)
        for product, total in zip(terms.products, totals.tolist(), strict=True):
            for factor in product:
                found[factor] += total
        if self.truncation is not None:
            orbit = orbits(self.truncation.dynamics)
            for role in {factor.role for factor in found if not factor.of_rule}:
                factors = [Factor(role, part) for part in range(len(orbit))]
                shared = evened(np.array([found.get(factor, 0.0) for factor in factors]), orbit)
                pairs = zip(factors, shared.tolist(), strict=True)
                found.update((factor, slope) for factor, slope in pairs if factor in self.values)
        return dict(found)


class SolvedChain(_Chain):
    """A chain in the long run, or else ``at`` a time."""

    def __init__(
        self, subject: System | WrittenChain, budget: Budget, at: float | None = None
    ) -> None:
        truncation = answer = None
        if isinstance(subject, System):
            route = ChainAvailability(subject, _affordable(subject, budget))
            if not route.truncation.is_whole:
                ask = route.long_run if at is None else lambda: route.at(np.array([at]))
                answer = _tightened(route, ask, budget)
            truncation = route.truncation
        super().__init__(subject, truncation, up_only=False)
        size, up = len(self.terms), self.terms.up
        if at is None:
            self.solved = solved_finely(
                lambda rtol: long_run(self.matrix, levels=self.levels, rtol=rtol), size, _TOLERANCE
            )
        else:
            self.solved = Solved(advance(self.matrix, unit_vector(size, 0), at)[0], 0.0, "", True)
        shares = self.solved.values
        self.up, self.down = float(shares[up].sum()), float(shares[~up].sum())
        self.frequency = float(shares @ failing_rates(self.matrix, up))
        for side, bounds in answer.figures.items() if answer else ():
            ends = Bounds(float(np.min(bounds.lower)), float(np.max(bounds.upper)))
            self._compare(getattr(self, side), ends)

    @cached_property
    def failure_flows(self) -> Floats:
        """The system failures an hour that each term causes."""
        return np.asarray(self._failing_shares * self.rates)

    @property
    def _failing_shares(self) -> Floats:
        terms = self.terms
        fatal = terms.up[terms.source] & ~terms.up[terms.target]
        return np.asarray(self.solved.values[terms.source] * fatal)

    @cached_property
    def slopes(self) -> dict[Factor, Floats]:
        """For each factor, the slopes of the long-run chance of being down and of the frequency."""
        terms, up = self.terms, self.terms.up
        adjoint = LongRunAdjoint(self.matrix, self.solved, self.levels)
        # The smaller chance has the digits.
        sign, rare = (1.0, ~up) if self.down <= self.up else (-1.0, up)
        chance, failures = (
            adjoint.slopes(rewards, terms.source, terms.target)
            for rewards in (rare.astype(np.float64), failing_rates(self.matrix, up))
        )
        failures = replace(failures, values=failures.values + self._failing_shares)
        frequency = self._by_factor(failures, self.frequency)
        return {
            factor: np.array([sign * slope, frequency[factor]])
            for factor, slope in self._by_factor(chance, min(self.up, self.down)).items()
        }


class LifeChain(_Chain):
    """The up states of a chain that starts in one. ``slopes`` are those of the logarithm."""

    def __init__(self, subject: System | WrittenChain, budget: Budget) -> None:
        truncation = answer = None
        if isinstance(subject, System):
            route = ChainReliability(subject, _affordable(subject, budget))
            if not route.truncation.is_whole:
                answer = _tightened(route, route.mttf, budget)
            truncation = route.truncation
        super().__init__(subject, truncation, up_only=True)
        terms = self.terms
        times = solved_finely(
            lambda rtol: sojourn_times(self.matrix, self.exits, levels=self.levels, rtol=rtol),
            len(terms),
            _TOLERANCE,
        )
        self.mttf = float(times.values.sum())
        self.slopes: dict[Factor, float] = {}
        if answer is not None:
            self._compare(self.mttf, answer["time"])
        if self.mttf < math.inf:
            found = life_slopes(
                self.matrix, self.exits, times, terms.source, terms.target, self.levels
            )
            self.slopes = {f: s / self.mttf for f, s in self._by_factor(found, self.mttf).items()}


class Yardstick:
    """Measures approximations against what `solve` finds within the ``budget``."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._questions = Questions(system, budget)

    def gap(self, measure: str, value: float) -> float:
        """Return the share of ``value`` by which it may miss the measure."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            true = self._questions.single(measure)
        return max(true.upper / value - 1, 1 - true.lower / value)


def _affordable(system: System, budget: Budget) -> Budget:
    most = min(budget.max_states, _MOST_CELLS // len(system.parts))
    return replace(budget, max_states=most)


def _tightened(route: Route, ask: Callable[[], Answer], budget: Budget) -> Answer:
    answer = tightened(route, ask, lambda found: found.gap, budget.rtol)
    _require_narrow(answer.gap / 2, answer.states)
    return answer


def _require_narrow(gap: float, states: int) -> None:
    if not gap <= WIDEST_GAP:
        raise LimitError(
            f"The {states:,} likeliest states leave the measure open by more than "
            f"{WIDEST_GAP:.0%}, too much to tell what it depends on. Raise max_states, "
            "or use sweep."
        )
