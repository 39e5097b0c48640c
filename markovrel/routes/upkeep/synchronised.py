"""The long run of parts that are maintained by the calendar, and so are down together or in turn.

They are independent at each point of the calendar's cycle, but not on average over it. So the
system is evaluated throughout the cycle, and the result is averaged.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.capacity.tables import with_flows_by_case
from markovrel.routes.bounds import Answer, Bounds
from markovrel.routes.capacity.convolution import Convolution, Spread, changes, with_falls
from markovrel.routes.choice import NoRouteError
from markovrel.routes.diagram import DiagramAvailability
from markovrel.routes.route import Budget
from markovrel.routes.upkeep.periodic import Refinement
from markovrel.routes.upkeep.timetables import Mesh
from markovrel.states.decomposition import decompose
from markovrel.system import System

_SIDES = ("up", "down", "frequency")


class Synchronised:
    """Refines the ``mesh`` over which a ``route`` averages, and measures the error by that."""

    def __init__(self, route: Any, mesh: Mesh, rtol: float) -> None:
        self._route, self._mesh, self._rtol = route, mesh, rtol
        self._refinement, self._level = Refinement(), 2

    def long_run(self) -> Answer:
        """Return the route's figures, widened by their error."""
        for level in range(min(len(self._refinement), self._level), self._level + 1):
            self._mesh.level = level
            answer: Answer = self._route.long_run()
            if level == len(self._refinement):
                self._refinement.add([each.lower for each in answer.figures.values()])
        error = self._refinement.error
        figures = {name: each.widened(error) for name, each in answer.figures.items()}
        method = f"{answer.method}, averaged over the calendar of planned work, refined"
        return replace(answer, figures=figures, method=method, guaranteed=False)

    def improve(self, excess: float) -> bool:
        """As that of a `Route`."""
        if self._route.improve(excess):
            self._refinement = Refinement()  # Its changes would be taken for those of the mesh.
            return True
        if self._refinement.reaches(self._rtol / 8) or not self._mesh.can_be_finer:
            return False
        self._level += 1
        return True


class AveragedDiagram(DiagramAvailability):
    """The decision diagram, whose free parts follow the ``mesh``."""

    def __init__(self, system: System, budget: Budget, mesh: Mesh) -> None:
        pieces = decompose(system)
        super().__init__(system, pieces, budget)
        self._mesh, self._names = mesh, [part.name for part in pieces.free.values()]

    def long_run(self) -> Answer:
        answers = [route.long_run() for route, _ in self._units]
        laws = [group.long_run() for group, _ in self._scattered]
        steady, sums = np.array(self._parts.long_run()), np.zeros((3, 2))
        for weights, sides in self._mesh.batches(self._names, steady, 3 * self._size):
            answer = self._combine(dict(zip(_SIDES, sides, strict=True)), answers, laws)
            sums += (
                np.array([(answer[name].lower, answer[name].upper) for name in _SIDES]) @ weights
            )
        figures = {name: Bounds(*ends) for name, ends in zip(_SIDES, sums, strict=True)}
        return replace(answer, figures=figures, estimates={})


class AveragedConvolution(Convolution):
    """The same for the distribution of capacity that another convolution would give."""

    def __init__(self, other: Convolution, budget: Budget, mesh: Mesh) -> None:
        super().__init__(other.system, other.scale, budget, other.ceiling)
        self._mesh = mesh

    def long_run(self, *, flows: bool = False) -> Spread:
        super().long_run()  # It tells how wide the tables grow.
        laws, rows = [chain.long_run() for chain in self.chains], 3 if flows else 1
        if flows and any(np.logical_and(*changes(x)).any() for x in laws if x.flows is not None):
            raise NoRouteError(
                "No method follows a calendar of preventive work beside components that hand "
                "their load to each other. Use simulate."
            )
        groups = [with_falls(law) if flows else law.probability[None] for law in laws]
        names = [self.system.parts[part].name for part in self.sources.free]
        steady, spreads = np.array(self._parts.long_run()), []
        width = rows * (self.widest + 2 * len(names))
        for weights, (up, down, flow) in self._mesh.batches(names, steady, width):
            cases = [(up, down), (0 * up, flow * weights), (flow * weights, 0 * up)][:rows]
            free = np.array(cases).transpose(2, 0, 3, 1).reshape(len(names), -1, 2)
            # A flow is weighted going in, since that on a date is far too large to go in bare.
            before, after = np.ones((2, rows, len(weights)))
            before[1:], after[0] = weights, weights
            tied = [(each[:, None] * before[..., None]).reshape(after.size, -1) for each in groups]
            found = self._spread(free, laws, tied, with_flows_by_case if flows else np.multiply)
            spreads.append(_averaged(found, after))
        low, high = (
            (np.concatenate([x for x, _ in ends]), np.hstack([weights for _, weights in ends]))
            for ends in ([each.low for each in spreads], [each.high for each in spreads])
        )
        return replace(found, low=low, high=high, stray=np.sum([s.stray for s in spreads], axis=0))


def _averaged(spread: Spread, weights: Floats) -> Spread:
    def mean(cases: Floats) -> Floats:
        by_point = cases.reshape(*weights.shape, *cases.shape[1:])
        return np.asarray(np.einsum("rp,rp...->r...", weights, by_point))

    low, high = ((levels, mean(cases)) for levels, cases in (spread.low, spread.high))
    return replace(spread, low=low, high=high, stray=mean(spread.stray))
