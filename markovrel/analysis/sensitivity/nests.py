"""Independent pieces, solved from the inside out and differentiated from the outside in."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np

from markovrel.analysis.sensitivity.chains import SolvedChain
from markovrel.analysis.sensitivity.queues import SolvedQueues
from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.diagram import compile_structure
from markovrel.routes.queues.suiting import is_better_counted
from markovrel.routes.route import Budget
from markovrel.states.decomposition import likeness
from markovrel.states.nesting import Nest, nested
from markovrel.states.truncation import ALWAYS_WHOLE
from markovrel.system import Part, System
from markovrel.system.factors import Factor, Home
from markovrel.system.methods import PRODUCT_FORM
from markovrel.system.two_state import IndependentParts

# A central difference of order six, and its step as a share of the quickest change.
_STENCIL = np.array([-3, -2, -1, 1, 2, 3]), np.array([-1, 9, -45, 45, -9, 1]) / 60
_STEP = 0.005
_VALUE_NOISE = 1e-15

#: Parts that depend on each other, solved together.
SolvedGroup: TypeAlias = SolvedChain | SolvedQueues


def _solved_group(system: System, budget: Budget, at: float | None) -> SolvedGroup:
    """Solve by the chain or by counting, whichever says more; the other is held in reserve."""
    counts = at is None and bool(system.rules) and PRODUCT_FORM.serves(system)
    if counts and is_better_counted(system, ALWAYS_WHOLE):
        counts = False
        with suppress(LimitError):
            return SolvedQueues(system, budget)
    try:
        return SolvedChain(system, budget, at)
    except LimitError:
        if counts:
            with suppress(LimitError):
                return SolvedQueues(system, budget)
        raise


class SolvedNest:
    """A decision diagram over free parts, chains and further nests; all have rates."""

    up: float
    down: float
    frequency: float

    def __init__(
        self,
        nest: Nest,
        home: Home,
        budget: Budget,
        at: float | None,
        known: dict[Hashable, SolvedGroup],
    ) -> None:
        self.nest, self.home, self.noise = nest, home, 0.0
        self.diagram = compile_structure(nest.structure)
        self.free = {n: piece for n, piece in enumerate(nest.pieces) if isinstance(piece, Part)}
        self.inner: dict[int, SolvedGroup | SolvedNest] = {}
        #: The chances of being up and down, and the failure frequency, of each leaf.
        self.leaves = np.zeros((3, len(nest.pieces)))
        parts = IndependentParts(self.free.values())
        self.leaves[:, list(self.free)] = (
            parts.long_run() if at is None else np.array(parts.at(np.array([at])))[..., 0]
        )
        for leaf, piece in enumerate(nest.pieces):
            if isinstance(piece, Nest):
                self.inner[leaf] = SolvedNest(piece, home, budget, at, known)
            elif isinstance(piece, System):
                if (key := likeness(piece)) not in known:
                    known[key] = _solved_group(piece, budget, at)
                self.inner[leaf] = known[key]
        for leaf, solved in self.inner.items():
            self.leaves[:, leaf] = solved.up, solved.down, solved.frequency
        top = self.diagram.evaluate(*self.leaves)
        self.up, self.down, self.frequency = float(top.up), float(top.down), float(top.frequency)

    @staticmethod
    def of(system: System, budget: Budget, at: float | None = None) -> "SolvedNest":
        """Solve a whole system, in the long run or else ``at`` a time."""
        return SolvedNest(nested(system), Home(system), budget, at, {})

    def within(self) -> Iterator["SolvedGroup | SolvedNest"]:
        """Yield this nest and all that it holds."""
        yield self
        for solved in self.inner.values():
            yield from solved.within() if isinstance(solved, SolvedNest) else [solved]

    @cached_property
    def birnbaum(self) -> Floats:
        """The derivative of the chance of being down by that of each leaf."""
        return self.diagram.birnbaum(*self.leaves[:2])

    @cached_property
    def slopes(self) -> dict[Factor, Floats]:
        """For each factor, the slopes of the long-run chance of being down and of the frequency."""
        birnbaum, bend = self.birnbaum, self._bend()
        up, down, flow = self.leaves
        by_failure = np.array([birnbaum * up * down, bend * up * down + birnbaum * flow * up]).T
        by_repair = np.array([-birnbaum * up * down, (birnbaum * flow - bend * up) * down]).T
        found = {}
        for leaf, part in self.free.items():
            found[Factor("own", self.home.part[part.name])] = by_failure[leaf]
            found[Factor("repair", self.home.part[part.name])] = by_repair[leaf]
        for leaf, solved in self.inner.items():
            piece = self.nest.pieces[leaf]
            at_home = self.home.factors(piece) if isinstance(piece, System) else {}
            outward = np.array([[birnbaum[leaf], 0.0], [bend[leaf], birnbaum[leaf]]])
            found |= {at_home.get(f, f): outward @ slope for f, slope in solved.slopes.items()}
        return found

    def _bend(self) -> Floats:
        """Return the derivative of the frequency by each leaf's chance of being down.

        The frequency is the sum of the leaves' flows times their Birnbaum measures. Second
        derivatives commute, so this is how those measures change along the flows: a polynomial,
        which a few more backward passes differentiate for all leaves at once.
        """
        up, down, flow = self.leaves
        if not self.frequency or not min(self.up, self.down) or len(up) == 1:
            return np.zeros(len(up))
        flow = flow * (self.birnbaum > 0)
        moving, own = flow > 0, self.frequency / min(self.up, self.down)
        speed = max(float((flow[moving] / np.minimum(up, down)[moving]).max(initial=0.0)), own)
        places, weights = _STENCIL
        shifts = np.outer(flow, places * (_STEP / speed))
        self.noise = _VALUE_NOISE * speed / (own * _STEP)
        measures = self.diagram.birnbaum(up[:, None] - shifts, down[:, None] + shifts)
        return np.asarray((measures - self.birnbaum[:, None]) @ weights * (speed / _STEP))
