"""Pursues one question: the routes with bounds, within the time limit, and then the last route."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from markovrel.errors import LimitError
from markovrel.progress import OutOfTime, out_of_time, reporting_accuracy, time_left, time_limit
from markovrel.routes.bounds import Answer
from markovrel.routes.choice import NoRouteError
from markovrel.routes.route import ROUGH_GAP, Budget, LastRoute, Question, Route


@dataclass
class Pursuit:
    """One ``question``, and the best that has been ``found`` for it so far.

    ``route`` makes the route or recalls it, ``ask`` puts the question to that, and ``gap_of``
    says how far an answer is from exact. ``cure`` tells the reader how to allow more time.
    """

    question: Question
    budget: Budget
    route: Callable[[], Route]
    ask: Callable[[Route], Answer]
    gap_of: Callable[[Answer], float]
    cure: str
    found: Answer | None = None
    #: Whether the route was left half way through a step, so that it must not be used again.
    broken: bool = False
    timed_out: bool = False
    #: Whether the answer is the last route's.
    estimated: bool = False

    @property
    def gap(self) -> float:
        """How far the best answer so far is from exact."""
        return math.inf if self.found is None else self.gap_of(self.found)

    def run(self, last: LastRoute | None, narrow: Callable[[Answer], Answer]) -> Answer:
        """Return the best answer. ``narrow`` adds what is known from elsewhere."""
        start, refusal = time.thread_time(), None

        def left(share: float = 1.0) -> float:
            return share * self.budget.seconds - (time.thread_time() - start)

        try:
            # While the bounds are rough, half of the time is kept for the last route.
            self._tighten(lambda: left(0.5 if last and self.gap > ROUGH_GAP else 1.0))
        except (LimitError, NoRouteError) as error:
            self.broken, refusal = True, error
        except OutOfTime:
            if time_left() <= 0:
                raise
            self.broken = self.timed_out = True
            refusal = LimitError(out_of_time(self.budget.seconds, self.cure))
        if self.found is not None:
            self.found = narrow(self.found)
        if last is not None and self.gap > max(ROUGH_GAP, self.budget.rtol):
            budget = replace(self.budget, seconds=max(min(left(), time_left()), 0.0))
            if (answer := last(self.question, self.found, budget)) is not None:
                self.timed_out, self.estimated = False, True
                return answer
        if refusal is not None and math.isinf(self.gap):
            raise refusal
        assert self.found is not None
        return self.found

    def _tighten(self, left: Callable[[], float]) -> None:
        with time_limit(left()):
            route = self.route()
            self.found = self.ask(route)
        while (gap := self.gap) > self.budget.rtol:
            with time_limit(left()), reporting_accuracy(self.question.title, gap):
                if not route.improve(gap / self.budget.rtol):
                    return
                self.found = self.ask(route).within(self.found)
