"""The measures of what a system delivers."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, Caveat, UndefinedError, warn_caller
from markovrel.logic.capacity.carrying import highest_level
from markovrel.logic.capacity.levels import Scale
from markovrel.measures.evidence import Evidence
from markovrel.measures.tightening import Questions
from markovrel.model.checks import listed
from markovrel.routes.bounds import Answer
from markovrel.routes.route import AvailabilityRoute, Budget, Question
from markovrel.system import Net, System
from markovrel.system.capacity import has_capacity, parts_beneath
from markovrel.system.methods import PRODUCTION
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from markovrel.routes.capacity.routes import MeanCapacity

#: Each share of the demand, and the measure of time up that is found in the same way.
SHARES = {
    "production_availability": "availability",
    "production_unavailability": "unavailability",
    "mean_production_availability": "mean_availability",
}
# An instant repair is solved as a very fast one, whose outages are less likely than this.
_IN_NO_TIME = 1e-130
_NAME_OF = {like: name for name, like in SHARES.items()}


def require_capacity(subject: object) -> System:
    """Return the system, or refuse one that has no capacities to measure."""
    if not (isinstance(subject, System) and has_capacity(subject)):
        raise UndefinedError(
            "Nothing in the model has a capacity, so it has no output to measure. "
            "Give its components one, as in capacity: 50."
        )
    return subject


def usual_measures(subject: object) -> tuple[str, ...]:
    """Return the measures of output that are shown unless others are asked for."""
    shown = "production_availability", "mean_capacity", "shortfall"
    return shown if has_capacity(subject) else ()


def capacity_notes(system: System) -> tuple[str, ...]:
    """Point out a demand that is never met, and a capacity that a network uses more than once."""
    if not has_capacity(system):
        return ()
    notes, scale, unit = [], Scale(system.parts), f" {system.capacity_unit}".rstrip()
    loads, most = system.profile or (system.demand or 0.0,), highest_level(system, scale)
    if system.has_demand and (beyond := int((scale.steps(loads) > most).sum())):
        when = f" in {beyond:,} of its {len(loads):,} steps" if system.profile else ""
        notes.append(
            f"The demand can never be met{when}: it reaches {max(loads):g}{unit}, and the system "
            f"carries at most {scale.amounts(np.array(most)):g}{unit}. Check both, and their units."
        )
    for block in system.structure.blocks:
        if isinstance(block, Net) and len(block.terminals) > 2:
            notes.append(
                "A network carries the flow from its first terminal to the others together, so it "
                "goes on carrying while some of them are cut off."
            )
        if isinstance(block, Net) and (twice := _used_twice(block, system)):
            notes.append(
                f"A network has {listed(twice)} in several places, and each place carries the "
                "full capacity. If they share it, draw one node that the links pass through."
            )
    return tuple(map(Caveat, dict.fromkeys(notes)))


def _used_twice(net: Net, system: System) -> list[str]:
    # The two directions of one link are never both in use.
    links = (
        {(min(a, b), max(a, b), node) for a, b, node in net.links} if net.directed else net.links
    )
    places = [node for node in (*net.vertices, *(link[2] for link in links)) if node is not None]
    uses = Counter(part for node in places for part in parts_beneath(system.structure, node))
    parts = (system.parts[part] for part, count in uses.items() if count > 1)
    return [part.name for part in parts if part.capacity < np.inf]


class ProductionQuestions(Questions):
    """The same questions, with the share of the demand that is met in place of being up."""

    def __init__(self, subject: object, budget: Budget, quiet_cure: str = "") -> None:
        self._plant = require_capacity(subject)
        PRODUCTION.require(self._plant.without_idle_rules())
        super().__init__(self._plant, budget, quiet_cure)
        self._last, self._budget = None, budget

    def single(self, name: str) -> Evidence[float]:
        if name in SHARES:
            return super().single(SHARES[name])
        if name == "mean_capacity":
            return self._evidence(name, Question("long run"), self._all_levels[0], "capacity")
        lost = self.single("production_unavailability")
        value, lower, upper = (self._demanded * end for end in (lost.value, lost.lower, lost.upper))
        return replace(lost, value=value, lower=lower, upper=upper)

    def curve(self, name: str, times: Floats) -> Evidence[Floats]:
        return super().curve(SHARES[name], times)

    def levels(self) -> tuple[Floats, Evidence[Floats]]:
        """Return the capacities that occur in the long run, and their probabilities."""
        answer, route = self._all_levels
        if route is None:
            raise UndefinedError(
                "Here the laws of time matter beyond their means, and only the mean of the "
                "capacity is found, not its levels. Use simulate, or gamma laws of whole shape."
            )
        whole = self._evidence(
            "the sum of the levels' chances", Question("long run"), answer, "sum"
        )
        if route.convolution.is_rounded:
            warn_caller(
                "the levels of capacity are too many to keep apart, so they are rounded down. "
                "Give the capacities fewer digits for the exact distribution.",
                AccuracyWarning,
            )
        levels, weights = route.spread.low
        distinct, place = np.unique(levels, return_inverse=True)
        chances = np.bincount(place, weights[0]).astype(np.float64)
        if any(part.instant_repair for part in self._plant.parts):
            distinct, chances = distinct[chances > _IN_NO_TIME], chances[chances > _IN_NO_TIME]
        error, missing = route.spread.error, whole.upper - 1
        lower = chances * (1 - error) * np.exp(-route.spread.unseen)
        upper = np.minimum(chances * (1 + error) + missing, np.maximum(chances, 1.0))
        proven = whole.guaranteed and not route.convolution.is_rounded
        found = Evidence(chances, lower, upper, whole.method, whole.states, proven)
        return route.convolution.scale.amounts(distinct), found

    @cached_property
    def _demanded(self) -> float:
        """The demand of a year."""
        from markovrel.routes.capacity.routes import mean_demand

        return HOURS_PER_YEAR * mean_demand(self._plant)

    @cached_property
    def _all_levels(self) -> tuple[Answer, "MeanCapacity | None"]:
        from markovrel.routes.capacity.routes import mean_capacity_route

        made: list[MeanCapacity] = []
        route = mean_capacity_route(self._plant, self._budget, made)
        answer = self._closest(Question("long run"), lambda: route, lambda r: r.long_run())
        return answer, made[0] if made else None

    def _availability_route(self) -> AvailabilityRoute:
        from markovrel.routes.capacity.routes import production_route

        return production_route(self._plant, self._budget)

    def _long_run(self) -> Answer:
        return self._closest(Question("long run"), self._availability_route, lambda r: r.long_run())

    def _closest(self, *arguments: Any, **options: Any) -> Answer:
        # The shares and the levels both ask for the long run, and neither may recall the other's.
        self._outcomes = {key: found for key, found in self._outcomes.items() if key == "long run"}
        return super()._closest(*arguments, **options)

    def _evidence(self, name: str, question: Question, answer: Answer, side: str) -> Evidence[Any]:
        return super()._evidence(_NAME_OF.get(name, name), question, answer, side)
