"""The measures that follow from the distribution of the capacity."""

import math
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import UndefinedError
from markovrel.logic.capacity.carrying import highest_level, loads_of
from markovrel.logic.capacity.levels import Scale
from markovrel.routes.bounds import ROUNDING_GAP, Answer, Bounds, chances
from markovrel.routes.capacity.convolution import Convolution, Spread, changes
from markovrel.routes.capacity.sources import sources_of
from markovrel.routes.quadrature import averaged, shortest_time
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.system import System

_CELLS_AT_ONCE = 4_000_000


class _Route:
    """Two shares that add up to 1, ``up`` and ``down``, each the mean of a reward on the level."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget, scale = system, budget, Scale(system.parts)
        self._loads = np.sort(loads_of(system, scale))
        if not 0 < self._loads[-1] < math.inf:
            how = "nothing" if self._loads[-1] <= 0 else "without limit"
            raise UndefinedError(
                f"With everything working the system carries {how}, so there is nothing to "
                "measure its output against. Check the capacities, or give a demand."
            )
        self.convolution = Convolution(system, scale, budget, float(np.ceil(self._loads[-1])))

    def kept(self, levels: Floats) -> Floats:
        """Return the share that is up at each level."""
        raise NotImplementedError

    def lost(self, levels: Floats) -> Floats:
        """Return the rest, with all its digits."""
        raise NotImplementedError

    def long_run(self) -> Answer:
        spread = self.convolution.long_run()
        return self._answer(self._first(self._shares(spread)), spread)

    def at(self, times: Floats) -> Answer:
        spreads: list[Spread] = []
        while not spreads or len(times):
            size = int(np.clip(_CELLS_AT_ONCE // self.convolution.widest, 1, 1024))
            spreads.append(self.convolution.at(times[:size] if len(times) else np.zeros(1)))
            times = times[size:]
        pieces = [self._shares(spread) for spread in spreads]
        figures = {
            side: Bounds(
                np.concatenate([piece[side].lower for piece in pieces]),
                np.concatenate([piece[side].upper for piece in pieces]),
            )
            for side in ("up", "down")
        }
        return self._answer(figures, *spreads)

    def mean(self, times: Floats) -> Answer:
        return averaged(self.at, times, shortest_time(self._system), self._budget.rtol)

    def improve(self, excess: float) -> bool:
        return self.convolution.improve(excess)

    def _shares(self, spread: Spread) -> dict[str, Bounds]:
        return chances(spread.mean_of(self.kept, 1.0), spread.mean_of(self.lost, 1.0))

    @staticmethod
    def _first(figures: dict[str, Bounds]) -> dict[str, Bounds]:
        return {name: Bounds(each.lower[0], each.upper[0]) for name, each in figures.items()}

    def _answer(self, figures: dict[str, Bounds], *spreads: Spread) -> Answer:
        proven = all(law.proven for spread in spreads for law in spread.laws)
        return Answer(figures, self.convolution.method, self.convolution.states, proven)


class Production(_Route):
    """The share of the demand that is met, as ``up``."""

    def kept(self, levels: Floats) -> Floats:
        met = np.searchsorted(self._loads, levels, side="right")
        below = np.concatenate([[0.0], np.cumsum(self._loads)])
        return np.asarray((below[met] + (len(self._loads) - met) * levels) / below[-1])

    def lost(self, levels: Floats) -> Floats:
        loads = np.append(self._loads, self._loads[-1])
        met, count = np.searchsorted(self._loads, levels, side="right"), len(self._loads)
        # What is short at each load, summed from the top so that nothing cancels.
        steps = np.diff(loads) * np.arange(count - 1, -1, -1)
        beyond = np.append(np.cumsum(steps[::-1])[::-1], 0.0)
        short = beyond[met] + (count - met) * np.maximum(loads[met] - levels, 0)
        return np.asarray(short / self._loads.sum())


class MeetingDemand(_Route):
    """A(t) and the long-run measures of a system that is up while it carries its demand."""

    def __init__(self, system: System, budget: Budget) -> None:
        super().__init__(system, budget)
        self._needs_chain = False

    def kept(self, levels: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._loads, levels, side="right") / len(self._loads))

    def lost(self, levels: Floats) -> Floats:
        count = len(self._loads)
        return np.asarray((count - np.searchsorted(self._loads, levels, side="right")) / count)

    def long_run(self) -> Answer:
        system = self._system
        if system.profile or any(part.fixed_unavailability is not None for part in system.parts):
            answer = super().long_run()
            answer.figures["frequency"] = Bounds.around(0.0)  # Undefined, and never read.
            return answer
        spread = self.convolution.long_run(flows=True)
        # A move that lowers one output of a group and raises another is neither fall nor rise.
        laws = [law for law in spread.laws if law.flows is not None]
        self._needs_chain = any(np.logical_and(*changes(law)).any() for law in laws)
        if self._needs_chain:
            return self._chain.long_run()
        figures = self._first(self._shares(spread))
        return self._answer({**figures, "frequency": self._frequency(spread)}, spread)

    def improve(self, excess: float) -> bool:
        return self._chain.improve(excess) if self._needs_chain else super().improve(excess)

    @cached_property
    def _chain(self) -> AvailabilityRoute:
        from markovrel.routes.chain_availability import ChainAvailability

        return ChainAvailability(self._system, self._budget)

    def _frequency(self, spread: Spread) -> Bounds:
        """Of the falls that end below the demand, those that began there are no failures."""
        (worst, least_up), (best, most_up) = (
            (weights @ self.lost(levels), weights @ self.kept(levels))
            for levels, weights in (spread.low, spread.high)
        )
        # Or count from above, where that leaves less to cancel.
        ends = (best[1], worst[1]), (best[2], worst[2])
        if most_up[2] < worst[1]:
            ends = (least_up[2], most_up[2]), (least_up[1], most_up[1])
        falls = max(worst[2] + least_up[2], best[2] + most_up[2]) + spread.stray[2]
        stray = spread.stray[1:].max() + spread.stray[0] * falls
        lower, upper = ends[0][0] - ends[1][1] - stray, ends[0][1] - ends[1][0] + stray
        noise = np.finfo(float).eps * math.sqrt(len(self._system.parts)) * ends[0][1]
        if noise > ROUNDING_GAP * upper:
            lower, upper = lower - noise, upper + noise
        found = Bounds(max(lower, 0.0), max(upper, 0.0)).widened(spread.error)
        if not spread.unseen:
            return found
        from markovrel.states.excursions import Excursions

        system, groups = self._system, self.convolution.sources.groups
        gain = sum(
            len(each) * law.stray_flow for each, law in zip(groups, spread.laws, strict=True)
        )
        gain += float(spread.unseen) * Excursions(system).failure_rate
        return Bounds(found.lower * np.exp(-spread.unseen), found.upper + gain)


def meeting_demand(system: System, budget: Budget) -> AvailabilityRoute:
    """Return the route for a demand. One tied group has closer bounds from its own chain."""
    sources = sources_of(system)
    if system.profile or sources.free or sum(map(len, sources.groups)) > 1:
        return MeetingDemand(system, budget)
    from markovrel.routes.chain_availability import ChainAvailability

    if len(sources.groups[0][0][1]) < len(system.parts):
        return MeetingDemand(system, budget)
    return ChainAvailability(system, budget)


def mean_demand(system: System) -> float:
    """Return what production is measured against, in the user's unit."""
    scale = Scale(system.parts)
    return float(scale.amounts(np.asarray(loads_of(system, scale).mean())))


class MeanCapacity:
    """The long-run distribution with all its levels, and its mean as ``capacity``."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.convolution = Convolution(system, Scale(system.parts), budget, math.inf)

    def long_run(self) -> Answer:
        """Also give, as ``accounted``, bounds whose gap is the probability left out."""
        convolution, amounts = self.convolution, self.convolution.scale.amounts
        self.spread = spread = convolution.long_run()
        highest = np.array(highest_level(convolution.system, convolution.scale))
        mean = spread.mean_of(amounts, float(amounts(highest)))
        missing = float(spread.stray[0] + min(float(spread.unseen), 1.0))
        figures = {"capacity": Bounds(mean.lower[0], mean.upper[0])}
        figures["accounted"] = Bounds(1.0, 1.0 + missing)
        proven = all(law.proven for law in spread.laws)
        return Answer(figures, convolution.method, convolution.states, proven)

    def improve(self, excess: float) -> bool:
        return self.convolution.improve(excess)
