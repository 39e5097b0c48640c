"""Keeps the likely part of a state graph, and more of it when asked."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Sparse
from markovrel.states.excursions import Excursions
from markovrel.states.explore import Explored, Scope, TooManyStatesError, explore
from markovrel.states.foresight import Foresight
from markovrel.states.generator.dynamics import Dynamics

#: A graph this small is always explored whole.
ALWAYS_WHOLE = 5000
# With no repair the states left out bound little, so a larger graph is tried whole.
# This is its states times its kinds of part.
_WHOLE_IF_UNREPAIRED = 15_000_000
_FIRST_SHARE = 1e-7
_LONGEST_STEP = 1e-4
_SMALLEST_FLOW = 1e-280
# Rounds below this size are too cheap to be worth saving.
_CHEAP = 100_000
# Following a chain of these sizes in time is dear, and each round pays afresh. So the whole graph
# is taken instead, if it is at most this many times larger.
_DEAR, _WHOLE_WITHIN = range(2000, 12_500), 4
# With more kinds of part than this, one more level has too many states to try it and see. The first
# round is then a probe of about so many states times kinds.
_WIDE, _PROBE_CELLS = 32, 1_000_000
# In a forecast, no bounds at all count as a gap this many times the useful one.
_UNBOUNDED = 1e4


class Truncation:
    """A sequence of ever larger parts of a graph, the latest of which is ``kept``.

    A failure is followed when its estimated flow reaches a threshold, which falls each round.
    No round is begun if even ``max_states`` would leave more than the ``useful_excess``.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        max_states: int,
        *,
        up_only: bool = False,
        useful_excess: float = math.inf,
    ) -> None:
        self.dynamics, self.max_states, self._up_only = dynamics, max_states, up_only
        self._threshold, self._useful_excess = 0.0, useful_excess
        self._is_wide = len(dynamics.kinds) > _WIDE and not dynamics.families
        self._room = max_states
        self._earlier: tuple[float, int, float] | None = None
        whole = ALWAYS_WHOLE
        if dynamics.forgetting:
            whole = max(whole, _WHOLE_IF_UNREPAIRED // len(dynamics.kinds))
        try:
            self.kept = explore(dynamics, Scope(min(whole, max_states), up_only))
        except TooManyStatesError:
            arcs = dynamics.single_failures, dynamics.other_failures
            sizes, values = dynamics.encoding.sizes, dynamics.factor_values
            pace = self.excursions.failure_rate
            if math.isinf(pace):
                pace = sum(float(sizes[each.kind] @ values[each.factor]) for each in arcs)
            if self._is_wide and useful_excess < math.inf:
                self._room = min(max_states, _PROBE_CELLS // len(dynamics.kinds) + 1)
            self._explore(_FIRST_SHARE * pace)

    @cached_property
    def excursions(self) -> Excursions:
        """Bounds on what follows an exit from the kept states."""
        return Excursions(self.dynamics.system)

    @property
    def is_whole(self) -> bool:
        """Whether nothing was dropped."""
        return not len(self.kept.exits.source)

    def deepen(self, excess: float) -> bool:
        """Keep enough more to shrink the bounds ``excess`` times; false if that cannot be done."""
        if self._is_spent or self._is_hopeless(excess):
            return False
        self._room = self.max_states
        if self.kept.crowded:
            self._explore(self._threshold)
            return True
        size = len(self.kept)
        shrinking, growth = self._exponents(excess)
        step = (2 * excess) ** (-1 / shrinking) if excess < 1e100 else 0.0
        step = max(step, _LONGEST_STEP if growth > 0.05 else _LONGEST_STEP**3)
        expected = size * step**-growth
        if expected > self.max_states and 2 * size < self.max_states:
            step = (size / (0.85 * self.max_states)) ** (1 / growth)
        elif expected > 3 * self.max_states and size > _CHEAP:
            return False
        self._earlier = self._threshold, size, excess
        self._explore(self._threshold * step)
        if len(self.kept) in _DEAR and not self.is_whole:
            room = min(_WHOLE_WITHIN * len(self.kept), self.max_states)
            with suppress(TooManyStatesError):
                self.kept = explore(self.dynamics, Scope(room, self._up_only))
        return True

    def take_all(self) -> bool:
        """Explore the whole graph, for when no bound applies; false if it does not fit."""
        if self._is_spent:
            return False
        self._threshold = 0.0
        try:
            self.kept = explore(self.dynamics, Scope(self.max_states, self._up_only))
        except TooManyStatesError:
            return False
        return True

    @property
    def _is_spent(self) -> bool:
        full = self.kept.crowded and self._room == self.max_states
        return self.is_whole or full or self._threshold == 0

    def _is_hopeless(self, excess: float) -> bool:
        """Whether the gap, which shrinks with the probability left out, would stay too wide."""
        if not self._is_wide or excess <= self._useful_excess:
            return False
        parts = [self.dynamics.system.parts[members[0]] for members in self.dynamics.kinds.members]
        if not all(part.is_plain and part.repair_rate for part in parts if part.failure_rate):
            return False
        odds = np.array([part.failure_rate / (part.repair_rate or 1.0) for part in parts])
        foresight = Foresight(odds, self.dynamics.encoding.sizes.astype(np.float64))
        shrinking = foresight.lost(self.max_states) / foresight.lost(len(self.kept))
        return (excess / self._useful_excess if excess < math.inf else _UNBOUNDED) * shrinking > 1

    def _exponents(self, excess: float) -> tuple[float, float]:
        """Learn the powers of the threshold by which the gap shrinks and the graph grows."""
        if self._earlier is None:
            return 0.75, 0.35
        threshold, size, earlier_excess = self._earlier
        lowered = math.log(threshold / self._threshold)
        growth = max(math.log(len(self.kept) / size) / lowered, 0.01)
        if not excess < earlier_excess < math.inf:
            return 0.75, growth
        return min(max(math.log(earlier_excess / excess) / lowered, 0.4), 1.0), growth

    def _explore(self, threshold: float) -> None:
        self._threshold = threshold if threshold > _SMALLEST_FLOW else 0.0
        scope = Scope(self._room, self._up_only, least_flow=self._threshold)
        self.kept = explore(self.dynamics, scope)


def exit_rates(kept: Explored, weights: Floats | Bools | None = None) -> Floats:
    """Return each state's total rate of exits, each times its weight."""
    rates = kept.exits.rate if weights is None else kept.exits.rate * weights
    return np.bincount(kept.exits.source, rates, len(kept)).astype(np.float64)


def restarting(kept: Explored) -> Sparse:
    """Return the rates of the chain in which every exit leads straight back to the start."""
    leaving = exit_rates(kept)
    leaving[0] = 0.0
    rates, sources = kept.rates, np.flatnonzero(leaving)
    starts = rates.indptr[sources]
    added = np.concatenate([[0], np.cumsum(leaving > 0)]).astype(rates.indptr.dtype)
    data, targets = (
        np.insert(rates.data, starts, leaving[sources]),
        np.insert(rates.indices, starts, 0),
    )
    return sparse.csr_array((data, targets, rates.indptr + added), shape=rates.shape)
