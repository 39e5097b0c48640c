"""How the rules of a system change what a log shows of its components."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.plans.components.response import Response, measure_of
from markovrel.rules.common_cause import all_strikes
from markovrel.rules.coverage import Coverage
from markovrel.rules.crews import Pool
from markovrel.rules.in_order import InOrder
from markovrel.rules.stock import Stock
from markovrel.rules.subset_shocks import SubsetShocks
from markovrel.system import System

#: A failure rate that is off by this share moves a risk by about half a point.
CLOSE_DUTY = 0.005
_LEAVE_FAILURES_ALONE = Pool | Stock | Coverage | InOrder


class Service:
    """Each kind of component at work in the system, whose numbers are those of ``point``."""

    def __init__(self, response: Response, point: Floats) -> None:
        self._response, self._point, self._kinds = response, point, response.kinds

    @cached_property
    def _system(self) -> System:
        return self._response.at(self._point).without_idle_rules()

    @cached_property
    def duties(self) -> Floats:
        """Each kind's failures for an hour of being up, over its own failure rate.

        It is below 1 for a spare that rests, and above 1 under a shared load or outside shocks.
        """
        system, found = self._system, np.ones(len(self._kinds))
        roles = defaultdict(list)
        for rule in system.rules:
            for place, part in enumerate(rule.members):
                if not isinstance(rule, _LEAVE_FAILURES_ALONE):
                    roles[part].append((type(rule), len(rule.members), place))
        for k, kind in enumerate(self._kinds):
            # Copies of a subsystem serve alike, so one of them is solved.
            alike = {tuple(roles[part]): part for part in kind.parts}
            if any(alike):
                solved = {role: self._alone(part) for role, part in alike.items()}
                down, often = np.mean([solved[tuple(roles[part])] for part in kind.parts], axis=0)
                found[k] = often / (1 - down) / system.parts[kind.parts[0]].failure_rate
        return found * (1 - measure_of(system)) if system.stop_when_down else found

    @property
    def apart(self) -> Bools:
        """Which kinds must run on a bench to show their own failure rate."""
        found: Bools = np.abs(self.duties - 1) > CLOSE_DUTY
        return found

    @cached_property
    def waits(self) -> Floats:
        """The mean hours from a failure to the start of its repair, given a delay or a stock."""
        found = np.zeros(len(self._kinds))
        for k, kind in enumerate(self._kinds):
            part = self._system.parts[n := kind.parts[-1]]  # the last in any order of priority
            if kind.held_up:
                down, frequency = self._alone(n)
                outage = down / frequency if frequency else 0.0
                found[k] = max(outage - 1 / part.repair_rate, part.delay or 0.0)
        return found

    @cached_property
    def outage_frequency(self) -> float:
        """How often the system goes down, an hour."""
        return measure_of(self._system, "failure_frequency")

    @cached_property
    def clusters(self) -> tuple[Floats, Floats]:
        """For each kind, the share of its failures that come in clusters, and the size of those.

        The two give a count of failures the variance that its common causes do.
        """
        system = self._system
        shocks = [(s.rate, len(s.members), s.members) for s in all_strikes(system)]
        for rule in system.rules_of(SubsetShocks):
            shocks += [
                (strike.rate * math.comb(len(rule.members) - 1, size - 1), size, rule.members)
                for size, strike in rule.strikes(system.parts).values()
                if strike.rate
            ]
        excess, sizes = np.zeros(len(system.parts)), np.ones(len(system.parts))
        for rate, size, members in shocks:
            for part in members:
                excess[part] += rate * (size - 1) / (system.parts[part].failure_rate or math.inf)
                sizes[part] = max(sizes[part], size)
        largest = np.array([sizes[list(kind.parts)].max() for kind in self._kinds])
        mean = np.array([excess[list(kind.parts)].mean() for kind in self._kinds])
        return np.minimum(mean / np.maximum(largest - 1, 1), 1.0), largest

    def _alone(self, part: int) -> tuple[float, float]:
        """Return a part's own unavailability and failure frequency, under all the rules."""
        structure = replace(self._system.structure, top=part, blocks=(), names={})
        alone = replace(self._system, structure=structure, stop_when_down=False, demand=None)
        return measure_of(alone), measure_of(alone, "failure_frequency")
