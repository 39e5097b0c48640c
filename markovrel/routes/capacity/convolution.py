"""The distribution of a system's capacity, between bounds that can be narrowed.

Three things may keep the bounds apart: a group's chain is truncated, a network's unlikely states
are left out, or the levels are too many and are rounded, once down and once up.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.logic.capacity.distribution import Distribution, rounded
from markovrel.logic.capacity.levels import Scale
from markovrel.logic.capacity.tables import Product, Table, TooManyLevelsError, with_flows
from markovrel.routes.bounds import Bounds
from markovrel.routes.capacity.sources import sources_of
from markovrel.routes.route import Budget
from markovrel.states.generator.supply import Supply
from markovrel.system import Net, System
from markovrel.system.two_state import IndependentParts

if TYPE_CHECKING:
    from markovrel.routes.joint_law import Law, ScatteredGroup
    from markovrel.states.generator.dynamics import Dynamics
    from markovrel.states.generator.packing import Keys

#: What each level is worth.
Reward: TypeAlias = Callable[[Floats], Floats]

_FIRST_LEAST = 1e-9
# Rounded levels start so many, and grow while the levels times the sources stay below the second.
_FIRST_LEVELS, _MOST_WORK = 2**14, 5e8


@dataclass(frozen=True)
class Spread:
    """The levels and weights with all capacities rounded down, and up; and what they leave out.

    The sources' chances are known to a relative ``error``, and but for the chance ``unseen``.
    """

    low: tuple[Floats, Floats]
    high: tuple[Floats, Floats]
    stray: Floats
    error: Floats | float = 0.0
    unseen: Floats | float = 0.0
    laws: Sequence["Law"] = ()
    proven: bool = True

    def mean_of(self, reward: Reward, most: float) -> Bounds:
        """Bound, by case, the mean of a ``reward`` that rises or falls with the level."""
        ends = [weights @ reward(levels) for levels, weights in (self.low, self.high)]
        least = np.minimum(*ends) * np.maximum(1 - self.error, 0)
        found = Bounds(least, np.maximum(*ends) * (1 + self.error))
        if not (np.any(self.unseen) or self.stray.any()):
            return found
        unseen = np.minimum(self.unseen, 1.0)
        # In the long run the unseen states only dilute the others.
        in_time = any(law.probability.ndim > 1 for law in self.laws)
        lower = found.lower - unseen * most if in_time else found.lower * np.exp(-self.unseen)
        return Bounds(np.maximum(lower, 0), found.upper + (self.stray + unseen) * most)


class Convolution:
    """The capacity of a system in the steps of its ``scale``. Levels above a ceiling merge."""

    def __init__(self, system: System, scale: Scale, budget: Budget, ceiling: float) -> None:
        self.system, self.scale, self.ceiling = system, scale, ceiling
        self.sources = sources_of(system)
        self._parts = IndependentParts(system.parts[part] for part in self.sources.free)
        self._lone = None
        if system.has_laws:
            from markovrel.routes.capacity.lone_laws import LoneLaws

            self._lone = LoneLaws([system.parts[part] for part in self.sources.free], budget.rtol)
        self._copies = [len(copies) for copies in self.sources.groups]
        self.chains: list[ScatteredGroup] = []
        share = replace(budget, rtol=budget.rtol / max(sum(self._copies), 1))
        for (group, _), *_ in self.sources.groups:
            # This brings in SciPy, which independent components do without.
            from markovrel.routes import joint_law

            view = partial(self._view, group.outputs)
            self.chains.append(joint_law.ScatteredGroup(group, share, view))
        self._step, self._finest, self._least = 1.0, 1.0, _FIRST_LEAST
        self._last: Distribution | None = None

    def _view(self, outputs: Sequence[int], dynamics: "Dynamics", keys: "Keys") -> Floats:
        return Supply(dynamics, self.scale, outputs).levels(keys, self.ceiling)

    @property
    def states(self) -> int:
        """The number of Markov states that were solved."""
        return sum(len(chain.truncation.kept) for chain in self.chains)

    @property
    def widest(self) -> int:
        """The most outcomes that a table had in the last round."""
        return self._last.widest if self._last else 1 << 20

    @property
    def is_rounded(self) -> bool:
        """Whether the capacities were rounded."""
        return self._step > 1

    @property
    def method(self) -> str:
        """How the last distribution was found."""
        flows = any(isinstance(block, Net) for block in self.system.structure.blocks)
        words = ["convolution of capacities" + " and maximum flows" * flows]
        if groups := sum(self._copies):
            words[0] += f" over the state graphs of {groups} dependent group{'s' * (groups > 1)}"
        if self._lone:
            words.append(self._lone.method)
        stray = self._last is not None and self._last.stray.any()
        if stray or not all(chain.truncation.is_whole for chain in self.chains):
            words.append("truncated with bounds")
        if self.is_rounded:
            words.append(f"rounded both ways to {self.scale.amounts(np.array(self._step)):.3g}")
        return ", ".join(words)

    def long_run(self, *, flows: bool = False) -> Spread:
        """Return the long run. With ``flows``, the cases are those of `with_flows`.

        The flows into and out of an outcome are those of the moves that lower a source's level.
        """
        up, down, frequency = self._parts.long_run()
        rows = [(up, down), (0 * up, frequency), (frequency, 0 * up)][: 3 if flows else 1]
        laws = [chain.long_run() for chain in self.chains]
        weights = [with_falls(law) if flows else law.probability[None] for law in laws]
        free = np.array(rows).transpose(2, 0, 1)
        return self._spread(free, laws, weights, with_flows if flows else np.multiply)

    def at(self, times: Floats) -> Spread:
        """Return the distribution with a case for each time."""
        laws = [chain.at(times) for chain in self.chains]
        free, error = self.free_parts(times)
        found = self._spread(free, laws, [law.probability.T for law in laws], np.multiply)
        proven = found.proven and not (self._lone and self._lone.renewals)
        return replace(found, error=found.error + error * (1 + found.error), proven=proven)

    def free_parts(self, times: Floats | None) -> tuple[Floats, Floats | float]:
        """Return the chances of being up and down by part and time, and their joint relative error.

        Without times, the one case is the long run.
        """
        if times is None:
            return np.stack(self._parts.long_run()[:2], axis=1)[:, None], 0.0
        chances = np.stack(self._parts.at(times)[:2], axis=2)
        return chances, self._lone.fill(chances, times) if self._lone else 0.0

    def landmarks(self, until: float) -> Floats:
        """Return the times near which the distribution changes abruptly."""
        return self._lone.landmarks(until) if self._lone else np.zeros(0)

    def _spread(
        self, free: Floats, laws: list["Law"], weights: list[Floats], times: Product
    ) -> Spread:
        tables = [
            Table({part: self.scale.levels(self.system.parts[part])}, chances)
            for part, chances in zip(self.sources.free, free, strict=True)
        ]
        for copies, law, chances in zip(self.sources.groups, laws, weights, strict=True):
            for group, _ in copies:
                tables.append(Table(dict(zip(group.leaves, law.failed.T, strict=True)), chances))
        each = list(zip(self._copies, laws, strict=True))
        return replace(
            self.of_tables(tables, times),
            error=math.expm1(sum(n * math.log1p(law.error) for n, law in each)),
            unseen=sum(n * law.stray for n, law in each),
            laws=laws,
            proven=all(law.proven for law in laws),
        )

    def of_tables(self, tables: list[Table], times: Product) -> Spread:
        """Return the distribution for given sources, with levels as fine as fit."""
        while True:
            try:
                low = high = self._rounded(tables, times, upwards=False)
                if self.is_rounded:
                    high = self._rounded(tables, times, upwards=True)
                break
            except TooManyLevelsError:
                if self._step >= self._reach:
                    raise
                self._finest = 2 * self._step
                self._step = max(4 * self._step, math.ceil(self._reach / _FIRST_LEVELS))
        self._last = high
        ends = [(np.maximum(end.levels, 0) * self._step, end.weights) for end in (low, high)]
        return Spread(ends[0], ends[1], np.maximum(low.stray, high.stray))

    @cached_property
    def _reach(self) -> float:
        """No sum that is kept apart is higher."""
        levels = (self.scale.levels(part).max() for part in self.system.parts)
        return min(self.ceiling, sum(level for level in levels if level < math.inf))

    def _rounded(self, tables: list[Table], times: Product, *, upwards: bool) -> Distribution:
        ceiling = float(np.ceil(self.ceiling / self._step))
        coarse = partial(rounded, step=self._step, ceiling=ceiling, upwards=upwards)
        sources = [
            Table({node: coarse(levels) for node, levels in t.columns.items()}, t.weights).merged()
            for t in tables
        ]
        return Distribution(self.sources.structure, sources, ceiling, times, self._least)

    def improve(self, excess: float) -> bool:
        """Aim at bounds ``excess`` times narrower; false if nothing more can be done."""
        improved = [chain.improve(excess) for chain in self.chains]
        improved.append(bool(self._lone and self._lone.improve(excess)))
        if self._last and self._last.stray.any() and not self._last.crowded:
            self._least /= min(2 * excess**1.25, 1e5) if excess < 1e100 else 1e5
            self._least *= self._least > 1e-290
            improved.append(True)
        sources = len(self.sources.free) + sum(self._copies)
        finest = max(self._finest, math.ceil(self._reach * sources / _MOST_WORK))
        if self._step > 1.5 * finest:
            self._step = max(finest, self._step // min(2 * excess, 64))
            improved.append(True)
        return any(improved)


def changes(law: "Law") -> tuple[Bools, Bools]:
    """Return, for each of a law's flows, whether it lowers some output, and raises some."""
    assert law.flows is not None
    before, after = law.failed[law.flows[0]], law.failed[law.flows[1]]
    return np.asarray((after < before).any(axis=1)), np.asarray((after > before).any(axis=1))


def with_falls(law: "Law") -> Floats:
    """Return a group's weights as `with_flows` takes them."""
    weights = np.zeros((3, len(law.probability)))
    weights[0] = law.probability
    if law.flows is not None:
        source, target, flow = law.flows
        for row, ends in ((1, target), (2, source)):
            weights[row] = np.bincount(ends, flow * changes(law)[0], len(law.probability))
    return weights
