"""Simulates a compliance test on a model's own chain, where up times need not be exponential."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from markovrel.analysis.confidence import SampleEstimate, proportion
from markovrel.arrays import Floats, Ints
from markovrel.display import Shown
from markovrel.errors import LimitError, UndefinedError
from markovrel.options import parse_confidence, whole_number
from markovrel.plans import checks
from markovrel.plans.base import ACCEPT, COMPONENTS, CONTINUE, Plan
from markovrel.plans.modelled import solved
from markovrel.plans.sojourns import Sojourns
from markovrel.progress import report_progress
from markovrel.solvers.structure import leading_to, reached_from
from markovrel.states.build import state_graph
from markovrel.states.graph import StateGraph

MOST_RUNS = 10_000_000
_MOST_CYCLES = 200_000_000
_BATCH = 200_000  # items in play at once


@dataclass(frozen=True, repr=False)
class SimulatedPass(SampleEstimate, Shown):
    """The share of simulated tests that passed, with Clopper and Pearson's interval.

    Attributes
    ----------
    confidence
        That of the two-sided interval.
    runs
        How many tests were played.
    states
        The size of the chain that was played, or 0 if the simulator needed none.
    """

    confidence: float
    runs: int
    states: int

    _page = "markovrel.report.text.plans.plan.simulated_page"

    def __str__(self) -> str:
        # One line, so that it fits in a sentence.
        return repr(self)


def simulate_test(
    plan: Plan,
    model: Any,
    *,
    items: int = 1,
    runs: int = 10_000,
    seed: int = 0,
    confidence: float | str = 0.95,
) -> SimulatedPass:
    """Return the chance that a `Model`, `Solution` or `StateGraph` passes ``plan``.

    In an MTBF test, a system that is never restored is replaced by a new one when it fails.

    A test of the components is played in the simulator, and each log is judged as a real one. The
    model may then have other numbers and laws of time than the plan's own.

    Parameters
    ----------
    plan
        The test to play.
    model
        The system on test.
    items
        How many are on test side by side. Each starts in the chain's first state.
    runs
        How many tests to play.
    seed
        Fixes the random numbers.
    confidence
        That of the two-sided interval.
    """
    level = parse_confidence(confidence)
    items, runs = checks.count(items, "items"), checks.count(runs, "runs")
    random = np.random.default_rng(whole_number(seed, "seed", least=0))
    if runs > MOST_RUNS or runs * items > _MOST_CYCLES:
        raise LimitError(f"{runs:,} runs of {items:,} items are too many. Ask for fewer runs.")
    if plan.kind == COMPONENTS:
        found = proportion(_passes(plan, solved(model).model, items, runs, random), runs, level)
        return SimulatedPass(found.value, found.lower, found.upper, level, runs, 0)
    graph = _graph_of(model)
    system = _System(graph, plan, random)
    passed, size = 0, max(1, _BATCH // items)
    for done in range(0, runs, size):
        passed += system.play(min(size, runs - done), items, done, runs)
    found = proportion(passed, runs, level)
    return SimulatedPass(found.value, found.lower, found.upper, level, runs, len(graph))


def _passes(plan: Any, model: Any, items: int, runs: int, random: np.random.Generator) -> int:
    from markovrel.plans.components.rehearsal import played_logs

    logs = played_logs(plan, model, items, runs, random)
    return sum(plan.decide(log, items=items).decision == "accept" for log in logs)


def _graph_of(model: Any) -> StateGraph:
    solution = solved(model)
    if isinstance(solution.model, StateGraph):
        return solution.model
    return state_graph(solution.model, max_states=solution._budget.max_states)


class _System:
    def __init__(self, graph: StateGraph, plan: Plan, random: np.random.Generator) -> None:
        reached = reached_from(graph.rates, np.arange(len(graph)) == 0)
        up, down = graph.up & reached, ~graph.up & reached
        if not up[0] or not leading_to(graph.rates, down)[up].all():
            raise UndefinedError(
                "A test can be simulated only for a system that starts up and is sure to fail."
            )
        restored = leading_to(graph.rates, up)[down]
        if plan.measure != "mtbf" and not restored.all():
            raise UndefinedError(
                "The system can fail permanently, so its availability cannot be tested."
            )
        self.plan, self.random, self.cycles = plan, random, 0
        self.running = Sojourns(graph.rates, up)
        # Without an MTBF it is the MTTF that is tested, on new items.
        self.repairing = Sojourns(graph.rates, down) if restored.all() else None

    def repair(self, states: Ints) -> tuple[Floats, Ints]:
        if self.repairing is None:
            return np.zeros(len(states)), np.zeros_like(states)
        return self.repairing.draw(states, self.random)

    def play(self, runs: int, items: int, done: int, total: int) -> int:
        """Simulate ``runs`` tests a failure at a time, and return how many pass."""
        first = self.running.draw(np.zeros(runs * items, dtype=np.int64), self.random)
        # For each item: the time until it is up, then that until it fails, and into which state.
        left, failed = (values.reshape(runs, items) for values in first)
        waiting, up, down = np.zeros((runs, items)), np.zeros(runs), np.zeros(runs)
        passed = failures = 0
        while len(up):
            report_progress("Simulating the test on the model", done + runs - len(up), total)
            self.cycles += len(up) + left.size // 50 + 300
            if self.cycles > _MOST_CYCLES:
                raise LimitError("The simulated tests run too long. Ask for fewer runs.")
            failing = np.arange(len(up)), (waiting + left).argmin(axis=1)
            # Waits are subtracted first, so that a long repair does not blur a short up time.
            ran = np.maximum((waiting[failing][:, None] - waiting) + left[failing][:, None], 0)
            waiting = np.maximum(waiting - (waiting + left)[failing][:, None], 0)
            left = np.maximum(left - ran, 0)
            waiting[failing], restored = self.repair(failed[failing])
            up, down, failures = up + ran.sum(axis=1), down + waiting[failing], failures + 1
            outcome = self.plan._rule(np.array([failures]), up, down)
            passed += int((outcome == ACCEPT).sum())
            on = outcome == CONTINUE
            again = failing[0][on], failing[1][on]
            left[again], failed[again] = self.running.draw(restored[on], self.random)
            left, failed, waiting, up, down = left[on], failed[on], waiting[on], up[on], down[on]
        return passed
