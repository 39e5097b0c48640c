"""The measures that follow from the distribution of the capacity."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.capacity.carrying import highest_level
from markovrel.logic.capacity.levels import Scale
from markovrel.routes.bounds import ROUNDING_GAP, Answer, Bounds, chances
from markovrel.routes.capacity.convolution import Convolution, Reward, Spread, changes
from markovrel.routes.capacity.loads import Loads
from markovrel.routes.capacity.sources import sources_of
from markovrel.routes.quadrature import averaged, shortest_time
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.system import System

_CELLS_AT_ONCE = 4_000_000


class _Route:
    """Two shares that add up to 1, ``up`` and ``down``, each the mean of a reward on the level."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget, self.loads = system, budget, Loads(system)
        self.convolution = Convolution(system, self.loads.scale, budget, self.loads.ceiling)
        self.kept, self.lost = self._rewards()

    def _rewards(self) -> tuple[Reward, Reward]:
        raise NotImplementedError

    def long_run(self) -> Answer:
        spread = self.convolution.long_run()
        return self._answer(self._first(self._shares(spread)), spread)

    def at(self, times: Floats) -> Answer:
        self._system.require_constant_demand()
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
        self._system.require_constant_demand()
        slack = 10 if self._system.has_laws else 1  # A renewal equation has a grain of its own.
        marks = self.convolution.landmarks(times.max())
        return averaged(
            self.at, times, shortest_time(self._system), self._budget.rtol * slack, marks
        )

    def improve(self, excess: float) -> bool:
        return self.convolution.improve(excess)

    def _shares(self, spread: Spread) -> dict[str, Bounds]:
        return chances(spread.mean_of(self.kept, 1.0), spread.mean_of(self.lost, 1.0))

    @staticmethod
    def _first(figures: dict[str, Bounds]) -> dict[str, Bounds]:
        return {name: Bounds(each.lower[0], each.upper[0]) for name, each in figures.items()}

    def _answer(self, figures: dict[str, Bounds], *spreads: Spread) -> Answer:
        proven = all(spread.proven for spread in spreads)
        return Answer(figures, self.convolution.method, self.convolution.states, proven)


class Production(_Route):
    """The share of the demand that is met, as ``up``."""

    def _rewards(self) -> tuple[Reward, Reward]:
        return self.loads.delivered, self.loads.lost


class MeetingDemand(_Route):
    """A(t) and the long-run measures of a system that is up while it carries its demand."""

    def __init__(self, system: System, budget: Budget) -> None:
        super().__init__(system, budget)
        self._needs_chain = False

    def _rewards(self) -> tuple[Reward, Reward]:
        return self.loads.time_up, self.loads.time_down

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
        from markovrel.routes.chains.availability import ChainAvailability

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
        found = Bounds(max(lower, 0.0), max(upper, 0.0)).widened(float(spread.error))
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
    from markovrel.routes.chains.availability import ChainAvailability

    if len(sources.groups[0][0][1]) < len(system.parts):
        return MeetingDemand(system, budget)
    return ChainAvailability(system, budget)


def production_route(system: System, budget: Budget) -> AvailabilityRoute:
    """Return the route to the share of the demand that is met."""
    if system.has_upkeep:
        from markovrel.routes.upkeep.choice import MaintainedAvailability

        return MaintainedAvailability(system, budget, production_route)
    if not system.has_laws:
        return Production(system, budget)
    from markovrel.routes.laws.choice import LawAvailability

    return LawAvailability(system.without_idle_rules(), budget, production_route, Production)


def mean_capacity_route(system: System, budget: Budget, made: list["MeanCapacity"]) -> Any:
    """Return the route to the mean capacity. Unless laws blur the levels, theirs joins ``made``."""
    if system.has_upkeep:
        from markovrel.routes.upkeep.choice import LongRun

        return LongRun(system, budget, partial(mean_capacity_route, made=made))
    if system.has_laws:
        from markovrel.routes.laws.choice import phased
        from markovrel.routes.laws.means import felt_in_the_long_run, with_means
        from markovrel.routes.laws.phases import are_exact, in_phases

        felt = felt_in_the_long_run(system)
        system = with_means(system, keep=felt)
        if not are_exact(system, felt):
            return phased(system, felt, MeanCapacity, budget)
        system = in_phases(system, felt, 0, math.inf)
    made.append(MeanCapacity(system, budget))
    return made[0]


def mean_demand(system: System) -> float:
    """Return what production is measured against, in the user's unit."""
    return Loads(system).mean


class MeanCapacity:
    """The long-run distribution with all its levels, and its mean as ``capacity``."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.convolution = Convolution(system, Scale(system.parts), budget, math.inf)

    def long_run(self) -> Answer:
        """Also give, as ``sum``, bounds whose gap is the probability left out."""
        convolution, amounts = self.convolution, self.convolution.scale.amounts
        self.spread = spread = convolution.long_run()
        highest = np.array(highest_level(convolution.system, convolution.scale))
        mean = spread.mean_of(amounts, float(amounts(highest)))
        missing = float(spread.stray[0] + min(float(spread.unseen), 1.0))
        figures = {"capacity": Bounds(mean.lower[0], mean.upper[0])}
        figures["sum"] = Bounds(1.0, 1.0 + missing)
        return Answer(figures, convolution.method, convolution.states, spread.proven)

    def improve(self, excess: float) -> bool:
        return self.convolution.improve(excess)
