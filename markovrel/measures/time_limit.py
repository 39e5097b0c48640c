"""A solution with a time limit of its own, for pages that must not keep their reader waiting."""

from dataclasses import replace
from functools import cached_property

from markovrel.measures.production import ProductionQuestions
from markovrel.measures.solution import Solution
from markovrel.measures.tightening import Questions


class TimeLimitedSolution(Solution):
    """Answers as ``solution`` does, but gives each calculation at most ``seconds``.

    What falls short is told in ``notes``, not in warnings. ``cure`` says how to allow more time.
    """

    def __init__(self, solution: Solution, seconds: float, cure: str) -> None:
        budget = solution._budget
        super().__init__(solution.model, replace(budget, seconds=min(seconds, budget.seconds)))
        self._known, self._cure = dict(solution._known), cure
        subject = getattr(self.model, "_resolved", self.model)
        self._questions = Questions(subject, self._budget, quiet_cure=cure)

    @cached_property
    def _production(self) -> ProductionQuestions:
        found = ProductionQuestions(
            getattr(self.model, "_resolved", None), self._budget, self._cure
        )
        found.cut_short = self._questions.cut_short
        return found

    @property
    def was_cut_short(self) -> bool:
        """Whether anything has run out of time so far."""
        return bool(self._questions.cut_short)

    @property
    def notes(self) -> tuple[str, ...]:
        """What has a value that more time would improve."""
        return tuple(
            f"{kind} took more than {self._budget.seconds:g} s; the bounds are those reached by "
            f"then. {self._cure}"
            for kind, has_value in self._questions.cut_short.items()
            if has_value
        )
