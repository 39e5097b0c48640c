"""Joins the queues' long run to a route through states, which has the curves and finer bounds."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer
from markovrel.routes.queues.suiting import is_beyond_truncation, suits_product_form
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.states.foresight import Foresight
from markovrel.system import System


class QueueAvailability:
    """Asks the queues and the route that ``by_states`` makes, the likelier to do well first."""

    def __init__(
        self, system: System, budget: Budget, by_states: Callable[[Budget], AvailabilityRoute]
    ) -> None:
        self._system, self._budget, self._make = system, budget, by_states
        self._wants_queues = suits_product_form(system) or is_beyond_truncation(system)
        self._wants_states, self._in_time = not self._wants_queues, False
        self._queued: Answer | None = None
        #: How many times wider the bounds from the states are than those of both.
        self._lag = 1.0

    def long_run(self) -> Answer:
        self._in_time = False
        if self._wants_queues and self._queued is None:
            self._ask_queues()
        queued = self._queued
        if queued is not None and not self._wants_states:
            return queued
        self._wants_states = True
        answer = self._by_states.long_run()
        if queued is None:
            return answer
        both = answer.within(queued)
        self._lag = answer.gap / both.gap if 0 < both.gap < math.inf else 1.0
        return both

    def at(self, times: Floats) -> Answer:
        self._in_time = True
        return self._by_states.at(times)

    def mean(self, times: Floats) -> Answer:
        self._in_time = True
        return self._by_states.mean(times)

    def improve(self, excess: float) -> bool:
        if self._in_time:
            return self._by_states.improve(excess)
        if self._queued is not None and self._ask_queues():
            return True
        if not self._wants_states:
            # The truncation is worth its time only if it can beat the queues' bounds.
            gap = min(self._budget.useful_gap, excess * self._budget.rtol / 10)
            self._budget = replace(self._budget, useful_gap=gap)
            self._wants_states = self._may_be_truncated()
            return self._wants_states
        if self._by_states.improve(excess * self._lag):
            return True
        wanted, self._wants_queues = self._wants_queues, True
        return not wanted

    def _may_be_truncated(self) -> bool:
        """Whether the states left out could matter little enough, were all alike parts lumped."""
        kinds = Counter(
            (p.failure_rate, p.repair_rate) for p in self._system.parts if p.repair_rate
        )
        odds = np.array([failure / repair for failure, repair in kinds])
        sizes = np.array(list(kinds.values()), dtype=np.float64)
        lost = Foresight(odds, sizes).lost(self._budget.max_states) * min(float(odds @ sizes), 1.0)
        most = 1.0 if self._queued is None else self._queued["down"].upper
        return bool(lost <= self._budget.useful_gap * most)

    @cached_property
    def _by_states(self) -> AvailabilityRoute:
        return self._make(self._budget)

    @cached_property
    def _answers(self) -> Iterator[Answer]:
        from markovrel.routes.queues.long_run import queue_answers

        return queue_answers(self._system)

    def _ask_queues(self) -> bool:
        """Take the queues' next answer; false if they have none."""
        with suppress(LimitError, StopIteration):
            self._queued = next(self._answers)
            return True
        return False
