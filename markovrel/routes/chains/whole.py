"""The measures of a chain that is known whole."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.routes.bounds import ROUNDING, Answer, Bounds, chances
from markovrel.solvers.absorption import expected_rewards, sojourn_times
from markovrel.solvers.results import Curves, Solved
from markovrel.solvers.stationary import long_run
from markovrel.solvers.structure import leading_to, restricted
from markovrel.solvers.transients.transient import Transient
from markovrel.states.graph import StateGraph

Result = TypeVar("Result")

# Up to this size, digits beyond those asked for cost little.
_CHEAP_STATES = 20_000
_FINE = 1e-11


def solver_tolerance(rtol: float) -> float:
    """Return the share of ``rtol`` that a solver may use up."""
    return min(max(rtol / 20, 1e-13), 1e-5)


def solved_finely(solve: Callable[[float], Result], states: int, rtol: float) -> Result:
    """Call a solver with a fine tolerance where that is cheap, else with the one needed."""
    needed = solver_tolerance(rtol)
    if states <= _CHEAP_STATES and needed > _FINE:
        try:
            return solve(_FINE)
        except LimitError:
            pass
    return solve(needed)


def failing_rates(rates: Sparse, up: Bools) -> Floats:
    """Return the rate from each up state into the down states; 0 for a down state."""
    return np.where(up, rates @ (~up).astype(np.float64), 0.0)


class WholeAvailability:
    """A(t) and the long-run measures of a state graph."""

    def __init__(self, graph: StateGraph, rtol: float, *, irreducible: bool = False) -> None:
        self.graph, self._rtol, self._irreducible = graph, rtol, irreducible

    @cached_property
    def distribution(self) -> Solved:
        """The long-run probability of each state."""
        graph = self.graph
        return solved_finely(
            lambda rtol: long_run(
                graph.rates, levels=graph.levels, irreducible=self._irreducible, rtol=rtol
            ),
            len(graph),
            self._rtol,
        )

    def long_run(self) -> Answer:
        solved, up = self.distribution, self.graph.up
        frequency = solved.values @ failing_rates(self.graph.rates, up)
        figures = _sides(solved.values[up].sum(), solved.values[~up].sum(), solved.error)
        figures["frequency"] = Bounds.around(frequency, solved.error)
        return self._answer(figures, solved)

    def at(self, times: Floats) -> Answer:
        curves = self._transient.at(times)
        up, down = curves.rewards.T
        return self._answer(_sides(up, down, curves.error), curves)

    def mean(self, times: Floats) -> Answer:
        curves = self._transient.integrated(times)
        up, down = curves.rewards.T / times
        return self._answer(_sides(up, down, curves.error), curves)

    def improve(self, excess: float) -> bool:
        return False

    @cached_property
    def _transient(self) -> Transient:
        graph = self.graph
        rewards = np.column_stack([graph.up, ~graph.up]).astype(np.float64)
        rtol = solver_tolerance(self._rtol)
        return Transient(graph.rates, rewards, levels=graph.levels, rtol=rtol)

    def _answer(self, figures: dict[str, Bounds], solved: Solved | Curves) -> Answer:
        method = f"{self.graph.origin}, by {solved.method}"
        return Answer(figures, method, len(self.graph), solved.proven)


class WholeReliability:
    """R(t) and the MTTF from the up states of a chain, and their rates of ``failing``."""

    def __init__(
        self, rates: Sparse, failing: Floats, levels: Ints, origin: str, rtol: float
    ) -> None:
        self._rates, self._failing, self._levels = rates, failing, levels
        self._origin, self._rtol = origin, rtol

    @staticmethod
    def of(graph: StateGraph, rtol: float) -> "WholeReliability | FailedAtStart":
        """Return the route for a graph that has its down states too."""
        if not graph.up[0]:
            return FailedAtStart()
        rates, failing = restricted(graph.rates, graph.up)
        return WholeReliability(rates, failing, graph.levels[graph.up], graph.origin, rtol)

    def mttf(self) -> Answer:
        solved = solved_finely(
            lambda rtol: sojourn_times(self._rates, self._failing, levels=self._levels, rtol=rtol),
            len(self._failing),
            self._rtol,
        )
        return self._answer({"time": Bounds.around(solved.values.sum(), solved.error)}, solved)

    def endless_life(self, reliability: float) -> Answer | None:
        """Return an infinite ``time`` if R(t) is sure never to fall to ``reliability``."""
        rates, failing = self._rates, self._failing
        if leading_to(rates, failing > 0).all():
            return None
        rtol = solver_tolerance(self._rtol)
        ever = expected_rewards(rates, failing, failing, levels=self._levels, rtol=rtol)
        if ever.values[0] * (1 + ever.error + ROUNDING) >= 1 - reliability:
            return None
        return self._answer({"time": Bounds.around(np.inf)}, ever)

    def at(self, times: Floats) -> Answer:
        curves = self._transient.at(times)
        figures = _sides(curves.rewards[:, 0], curves.absorbed[:, 0], curves.error)
        return self._answer(figures, curves)

    def longest_rest(self) -> float:
        return np.inf

    def improve(self, excess: float) -> bool:
        return False

    @cached_property
    def _transient(self) -> Transient:
        alive, rtol = np.ones((len(self._failing), 1)), solver_tolerance(self._rtol)
        exits = self._failing[:, None]
        return Transient(self._rates, alive, exits=exits, levels=self._levels, rtol=rtol)

    def _answer(self, figures: dict[str, Bounds], solved: Solved | Curves) -> Answer:
        method = f"up states of the {self._origin}, by {solved.method}"
        return Answer(figures, method, len(self._failing), solved.proven)


class FailedAtStart:
    """The reliability of a system that is down from the first moment."""

    _METHOD = "the system is down from the start"

    def mttf(self) -> Answer:
        return Answer({"time": Bounds.around(0.0)}, self._METHOD, 0)

    def at(self, times: Floats) -> Answer:
        return Answer(_sides(np.zeros(len(times)), np.ones(len(times)), 0.0), self._METHOD, 0)

    def longest_rest(self) -> float:
        return 0.0

    def improve(self, excess: float) -> bool:
        return False


def _sides(up: Floats | float, down: Floats | float, error: float) -> dict[str, Bounds]:
    return chances(Bounds.around(up, error), Bounds.around(down, error))
