"""Joins the queues' long run to a route through states, which has the curves and finer bounds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer
from markovrel.routes.queues.suiting import is_beyond_truncation, suits_product_form
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.system import System


class QueueAvailability:
    """Asks the queues and the route that ``by_states`` makes, the likelier to do well first."""

    def __init__(
        self, system: System, budget: Budget, by_states: Callable[[Budget], AvailabilityRoute]
    ) -> None:
        self._system, self._budget, self._make = system, budget, by_states
        self._wants_queues = suits_product_form(system) or is_beyond_truncation(system)
        self._wants_states, self._in_time = not self._wants_queues, False

    def long_run(self) -> Answer:
        self._in_time = False
        queued = self._queued if self._wants_queues else None
        if queued is not None and not self._wants_states:
            return queued
        self._wants_states = True
        answer = self._by_states.long_run()
        return answer if queued is None else answer.within(queued)

    def at(self, times: Floats) -> Answer:
        self._in_time = True
        return self._by_states.at(times)

    def mean(self, times: Floats) -> Answer:
        self._in_time = True
        return self._by_states.mean(times)

    def improve(self, excess: float) -> bool:
        if self._in_time:
            return self._by_states.improve(excess)
        if not self._wants_states:
            # The truncation is worth its time only if it can beat the queues' bounds.
            gap = min(self._budget.useful_gap, excess * self._budget.rtol / 10)
            self._budget, self._wants_states = replace(self._budget, useful_gap=gap), True
            return True
        if self._by_states.improve(excess):
            return True
        wanted, self._wants_queues = self._wants_queues, True
        return not wanted

    @cached_property
    def _by_states(self) -> AvailabilityRoute:
        return self._make(self._budget)

    @cached_property
    def _queued(self) -> Answer | None:
        from markovrel.routes.queues.long_run import queue_answer

        with suppress(LimitError):
            return queue_answer(self._system)
        return None
