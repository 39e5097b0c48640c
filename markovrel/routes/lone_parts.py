"""The long run of parts with several states that depend on nothing, many at once."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.solvers.small_chains import MOST_DENSE_STATES, long_run_of_many
from markovrel.system import System
from markovrel.system.methods import LONE_PARTS


class LonePart:
    """The route for one such part, whose long run is known. A curve takes the part's own chain."""

    def __init__(self, system: System, budget: Budget, figures: Floats, states: int) -> None:
        self._system, self._budget = system, budget
        sides = zip(("up", "down", "frequency"), figures.tolist(), strict=True)
        self._answer = Answer({name: Bounds.around(x) for name, x in sides}, "state graph", states)

    def long_run(self) -> Answer:
        return self._answer

    def at(self, times: Floats) -> Answer:
        return self._chain.at(times)

    def mean(self, times: Floats) -> Answer:
        return self._chain.mean(times)

    def improve(self, excess: float) -> bool:
        return False

    @cached_property
    def _chain(self) -> AvailabilityRoute:
        from markovrel.routes.chains.availability import ChainAvailability

        return ChainAvailability(self._system, self._budget)


def lone_parts(systems: Sequence[System], budget: Budget) -> dict[int, LonePart]:
    """Return, by position, a route for each system that is one part with a small chain."""
    by_size = defaultdict(list)
    for position, system in enumerate(systems):
        if len(system.parts) == 1 and not system.structure.blocks and LONE_PARTS.serves(system):
            automaton = system.parts[0].automaton
            if len(automaton.states) <= min(MOST_DENSE_STATES, budget.max_states):
                by_size[len(automaton.states)].append((position, automaton))
    routes = {}
    for size, alike in by_size.items():
        rates = np.zeros((size, size, len(alike)))
        for column, (_, automaton) in enumerate(alike):
            for arc in automaton.arcs:
                rates[arc.source, arc.target, column] += arc.rate
        up = np.array([automaton.shares for _, automaton in alike]).T > 0
        shares = long_run_of_many(rates.copy())
        failing = (rates * ~up).sum(axis=1) * up
        figures = np.array([(shares * weights).sum(axis=0) for weights in (up, ~up, failing)])
        for (position, _), found in zip(alike, figures.T, strict=True):
            if not np.isnan(found[0]):
                routes[position] = LonePart(systems[position], budget, found, size)
    return routes
