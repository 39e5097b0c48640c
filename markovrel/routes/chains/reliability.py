"""R(t) and the MTTF from a system's up states: all of them, or the likely ones with bounds."""

from functools import cached_property

import numpy as np

from markovrel.arrays import Floats, Sparse
from markovrel.routes.bounds import ROUNDING, Answer, Bounds, chances
from markovrel.routes.chains.whole import WholeReliability, solver_tolerance
from markovrel.routes.route import Budget
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.transients.transient import Transient
from markovrel.states.explore import Explored
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.truncation import Truncation, exit_rates, restarting
from markovrel.system import System


def whole_reliability(dynamics: Dynamics, kept: Explored, rtol: float) -> WholeReliability:
    """Return the route for up states that were explored whole."""
    origin = "lumped state graph" if dynamics.lumps else "state graph"
    return WholeReliability(kept.rates, kept.failing, kept.levels, origin, rtol)


class _Truncated:
    """One round of a truncation of the up states."""

    def __init__(self, truncation: Truncation, rtol: float) -> None:
        self._kept, self._excursions = truncation.kept, truncation.excursions
        self._monotone = self._excursions.new_is_best
        self._rtol, self._tolerance = rtol, solver_tolerance(rtol)
        lumped = "lumped " if truncation.dynamics.lumps else ""
        self._origin = f"up states of the {lumped}state graph, truncated by probability"

    @property
    def has_upper_bound(self) -> bool:
        """Whether the life that is left after an exit can be bounded."""
        durations = self._excursions.duration[self._kept.exits.level]
        return self._monotone or bool(np.isfinite(durations).all())

    def mttf(self) -> Answer:
        return self._mttf

    @cached_property
    def _mttf(self) -> Answer:
        kept, method = self._kept, f"{self._origin}, with renewal bounds"
        solved = sojourn_times(
            self._restarting, kept.failing, levels=kept.levels, rtol=self._tolerance
        )
        total, error = solved.values.sum(), solved.error + ROUNDING
        if not np.isfinite(total):
            return Answer({"time": Bounds(0.0, np.inf)}, method, len(kept))
        # How often each exit is taken before the restarting chain fails.
        taken = solved.values[kept.exits.source] * kept.exits.rate * (1 + error)
        duration = self._excursions.duration[kept.exits.level]
        with np.errstate(over="ignore", invalid="ignore"):
            fatal = taken @ np.minimum(1.0, self._excursions.failure_rate * duration)
            gained = 0.0 if self._monotone else taken @ duration if self.has_upper_bound else np.inf
        bounds = Bounds(total / (1 + fatal), total + gained).widened(error)
        return Answer({"time": bounds}, method, len(kept), solved.proven, {"time": total})

    def longest_rest(self) -> float:
        delay = 0.0 if self._monotone else self._excursions.duration[-1]
        return float(delay + self._mttf["time"].upper)

    def at(self, times: Floats) -> Answer:
        curves = self._with_sinks.at(times)
        alive, (failed, lost) = curves.rewards[:, 0], curves.absorbed.T
        error, proven = curves.error + ROUNDING * bool(lost.any()), curves.proven
        up, down = (
            Bounds(alive, alive + lost).widened(error),
            Bounds(failed, failed + lost).widened(error),
        )
        if self._monotone and up.gap > max(self._rtol, 4 * down.gap):
            # What was lost long ago would stay in the bound for ever; restarted, it decays.
            best = self._restarted.at(times)
            up = up.within(Bounds(0.0, best.rewards[:, 0] * (1 + best.error + ROUNDING)))
            proven &= best.proven
        method = f"{self._origin}, with bounds, by {curves.method}"
        return Answer(chances(up, down), method, len(self._kept), proven)

    @cached_property
    def _restarting(self) -> Sparse:
        return restarting(self._kept)

    @cached_property
    def _with_sinks(self) -> Transient:
        kept = self._kept
        return self._surviving(kept.rates, np.column_stack([kept.failing, exit_rates(kept)]))

    @cached_property
    def _restarted(self) -> Transient:
        return self._surviving(self._restarting, self._kept.failing[:, None])

    def _surviving(self, rates: Sparse, exits: Floats) -> Transient:
        alive, levels = np.ones((len(self._kept), 1)), self._kept.levels
        return Transient(
            rates, alive, exits=exits, levels=levels, rtol=self._tolerance, exact_if_small=False
        )


class ChainReliability:
    """The route through the up states of a system that starts up."""

    def __init__(self, system: System, budget: Budget, *, forget: bool = False) -> None:
        dynamics = Dynamics(system, outputs=[system.structure.top] if forget else [])
        self._rtol = budget.rtol
        self.truncation = Truncation(
            dynamics, budget.max_states, up_only=True, useful_excess=budget.useful_excess
        )
        self._needs_all = False
        self._current = self._round()

    def mttf(self) -> Answer:
        self._needs_all = (
            isinstance(self._current, _Truncated) and not self._current.has_upper_bound
        )
        return self._current.mttf()

    def at(self, times: Floats) -> Answer:
        self._needs_all = False
        return self._current.at(times)

    def longest_rest(self) -> float:
        return self._current.longest_rest()

    def improve(self, excess: float) -> bool:
        grown = self.truncation.take_all() if self._needs_all else self.truncation.deepen(excess)
        if grown:
            self._current = self._round()
        return grown

    def _round(self) -> WholeReliability | _Truncated:
        truncation = self.truncation
        if truncation.is_whole:
            return whole_reliability(truncation.dynamics, truncation.kept, self._rtol)
        return _Truncated(truncation, self._rtol)
