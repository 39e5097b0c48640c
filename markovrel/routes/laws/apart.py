"""Laws of time in a fault tree of independent events, beside proof tests or negated gates."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.diagram import compile_structure
from markovrel.routes.bounds import Answer, Bounds, chances, combined
from markovrel.routes.choice import NoRouteError, availability_route
from markovrel.routes.laws.independent import landmarks
from markovrel.routes.laws.means import with_means
from markovrel.routes.quadrature import averaged, shortest_time
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.states.lumping.interchangeable import behaviour
from markovrel.states.structural_checks import is_never_repaired
from markovrel.system import Structure, System


def can_take_apart(system: System) -> bool:
    """Whether each part with laws fails once and for all, so that its curve is a formula."""
    timed = tuple(part for part in system.parts if part.laws)
    untested = not any(part.inspection for part in timed)
    return bool(timed) and untested and is_never_repaired(replace(system, parts=timed))


class PartByPart:
    """The decision diagram over each part's own A(t)."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._rtol = system, budget.rtol
        self._diagram = compile_structure(system.structure)
        self._lasting = availability_route(with_means(system), budget)
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for number, part in enumerate(system.parts):
            alike[behaviour(part)].append(number)
        self._routes: list[tuple[AvailabilityRoute, list[int]]] = [
            (availability_route(System((system.parts[n[0]],), Structure(1, (), 0)), budget), n)
            for n in alike.values()
        ]

    def long_run(self) -> Answer:
        return self._lasting.long_run()

    def at(self, times: Floats) -> Answer:
        answers = [route.at(times) for route, _ in self._routes]
        # The diagram only adds and multiplies the chances of up and of down, so it keeps bounds.
        sides = np.empty((2, 2, len(self._system.parts), len(times)))
        for answer, (_, leaves) in zip(answers, self._routes, strict=True):
            for row, bounds in enumerate((answer["up"], answer["down"])):
                sides[0, row, leaves], sides[1, row, leaves] = bounds.lower, bounds.upper
        least, most = (self._diagram.evaluate(up, down) for up, down in sides)
        figures = chances(Bounds(least.up, most.up), Bounds(least.down, most.down))
        return combined(figures, "decision diagram over each component's own curve", answers)

    def mean(self, times: Floats) -> Answer:
        if self._system.has_proof_tests:
            raise NoRouteError(
                "No method averages a law of time beside proof tests up to a time. Use simulate."
            )
        marks = landmarks(self._system.parts)
        return averaged(self.at, times, shortest_time(self._system), self._rtol, marks)

    def improve(self, excess: float) -> bool:
        return False
