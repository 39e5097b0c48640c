"""A(t) and the long-run measures from a system's own chain: whole, or truncated with bounds.

The truncated chain restarts at every exit. It differs from the true one only in skipping the
excursions that follow, and `Excursions` bounds those. See docs/theory/methods.md.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.bounds import ROUNDING, Answer, Bounds, chances
from markovrel.routes.chains.whole import WholeAvailability, failing_rates, solver_tolerance
from markovrel.routes.route import Budget
from markovrel.solvers.matrices import FULL_PRECISION_STATES
from markovrel.solvers.results import Solved
from markovrel.solvers.stationary import long_run
from markovrel.solvers.transients.transient import Transient
from markovrel.states.build import graph_of
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.lumping.refine import refine
from markovrel.states.structural_checks import always_recovers, is_doomed
from markovrel.states.truncation import ALWAYS_WHOLE, Truncation, exit_rates, restarting
from markovrel.system import System


@dataclass(frozen=True)
class Renewal:
    """The restarting chain's long run and, per hour of it, the most that excursions can add."""

    solved: Solved
    away: float
    away_down: float
    surely_down: float


class Restarted:
    """One round of a truncation, as a chain that restarts at every exit."""

    def __init__(self, truncation: Truncation, rtol: float) -> None:
        self.kept, self.excursions = truncation.kept, truncation.excursions
        self.rates = restarting(self.kept)
        self.tolerance = solver_tolerance(rtol)
        lumped = "lumped " if truncation.dynamics.lumps else ""
        self.origin = f"{lumped}state graph truncated by probability"

    @property
    def renews(self) -> bool:
        """Whether the return to the start after an exit is known to take a finite time."""
        return bool(np.isfinite(self.excursions.duration[self.kept.exits.level]).all())

    @cached_property
    def renewal(self) -> Renewal:
        """Solve the long run. This needs ``renews``."""
        exits, bounds = self.kept.exits, self.excursions
        solved = long_run(
            self.rates, levels=self.kept.levels, irreducible=True, rtol=self.tolerance
        )
        flow = solved.values[exits.source] * exits.rate
        duration = bounds.duration[exits.level]
        down_time = np.where(exits.down, duration, bounds.down_time_if_up[exits.level])
        surely_down = flow @ (exits.down * bounds.least_stay[exits.level])
        with np.errstate(over="ignore"):
            away, away_down = (float(flow @ t) * (1 + solved.error) for t in (duration, down_time))
        return Renewal(solved, away, away_down, float(surely_down))

    def long_run(self) -> Answer:
        """Bound the true long-run measures."""
        kept, method = self.kept, f"{self.origin}, with renewal bounds"
        # Where excursions may outlast the rest, the kept states say next to nothing.
        if not self.renews or self.renewal.away > 1:
            unknown = Bounds(0.0, 1.0)
            figures = {"up": unknown, "down": unknown, "frequency": Bounds(0.0, np.inf)}
            return Answer(figures, method, len(kept))
        cycle = self.renewal
        shares, away, error = cycle.solved.values, cycle.away, cycle.solved.error + ROUNDING
        up, down = shares[kept.up].sum(), shares[~kept.up].sum()
        failing = failing_rates(kept.rates, kept.up)
        failing[kept.up] += exit_rates(kept, kept.exits.down)[kept.up]
        frequency = shares @ failing
        figures = chances(
            Bounds(up / (1 + away), up + away).widened(error),
            Bounds((down + cycle.surely_down) / (1 + away), down + cycle.away_down).widened(error),
        )
        most = frequency + self.excursions.failure_rate * away
        figures["frequency"] = Bounds(frequency / (1 + away), most).widened(error)
        # The bounds allow for the worst excursion; most end after the first repair.
        estimates = {"up": up, "down": down + cycle.surely_down, "frequency": frequency}
        return Answer(figures, method, len(kept), cycle.solved.proven, estimates)

    def curve(self, times: Floats, *, mean: bool) -> Answer:
        """Bound the true chances at each time, or their averages until then."""
        integrals = self._transient.integrated(times)
        curves = integrals if mean else self._transient.at(times)
        values = curves.rewards[:, :2].T / (times if mean else 1.0)
        # The two chains run together until the first exit.
        slack = integrals.rewards[:, 2] * (1 + integrals.error)
        proven = curves.proven and integrals.proven
        if self.renews and self.renewal.away <= 1:
            cycle = self.renewal
            start = cycle.solved.values[0] * (1 - cycle.solved.error)
            with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
                failures = times * self.long_run()["frequency"].upper * (1 + cycle.away) / start
                slack = np.fmin(slack, (cycle.away_down + cycle.away * failures) / start)
            proven &= cycle.solved.proven
        up, down = (
            Bounds.around(side, curves.error + ROUNDING * bool(slack.any())) for side in values
        )
        figures = chances(*(Bounds(b.lower - slack, b.upper + slack) for b in (up, down)))
        method = f"{self.origin}, with bounds, by {curves.method}"
        estimates = {"up": values[0], "down": values[1]}
        return Answer(figures, method, len(self.kept), proven, estimates)

    @cached_property
    def _transient(self) -> Transient:
        kept = self.kept
        rewards = np.column_stack([kept.up, ~kept.up, exit_rates(kept)])
        return Transient(
            self.rates, rewards, levels=kept.levels, rtol=self.tolerance, exact_if_small=False
        )


class ChainAvailability:
    """The route through the chain of a whole system, which grows as more accuracy is asked."""

    def __init__(self, system: System, budget: Budget, *, forget: bool = False) -> None:
        dynamics = Dynamics(system, outputs=[system.structure.top] if forget else [])
        self._budget = budget
        self.truncation = Truncation(
            dynamics, budget.max_states, useful_excess=budget.useful_excess
        )
        self._needs_all = False
        self.current = self._round()

    def long_run(self) -> Answer:
        if isinstance(self.current, Restarted):
            if is_doomed(self.truncation.dynamics.system):
                sides = {"up": 0.0, "down": 1.0, "frequency": 0.0}
                figures = {name: Bounds.around(value) for name, value in sides.items()}
                return Answer(figures, "components that are never repaired end the system", 0)
            self._needs_all = not self.current.renews
        return self.current.long_run()

    def at(self, times: Floats) -> Answer:
        self._needs_all = False
        if isinstance(self.current, Restarted):
            return self.current.curve(times, mean=False)
        return self.current.at(times)

    def mean(self, times: Floats) -> Answer:
        self._needs_all = False
        if isinstance(self.current, Restarted):
            return self.current.curve(times, mean=True)
        return self.current.mean(times)

    def improve(self, excess: float) -> bool:
        grown = self.truncation.take_all() if self._needs_all else self.truncation.deepen(excess)
        if grown:
            self.current = self._round()
        return grown

    def _round(self) -> WholeAvailability | Restarted:
        truncation, rtol = self.truncation, self._budget.rtol
        if not truncation.is_whole:
            return Restarted(truncation, rtol)
        graph = graph_of(truncation.dynamics, truncation.kept)
        if FULL_PRECISION_STATES < len(graph) <= ALWAYS_WHOLE:
            graph = refine(graph)[0]
        irreducible = always_recovers(truncation.dynamics.system)
        return WholeAvailability(graph, rtol, irreducible=irreducible)
