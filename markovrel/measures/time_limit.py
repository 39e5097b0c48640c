"""A solution with a time limit: past it, a measure gets wider bounds or a `LimitError`."""

import warnings
from typing import Any

from markovrel.errors import AccuracyWarning, LimitError
from markovrel.measures.evidence import Evidence
from markovrel.measures.solution import Solution, Times
from markovrel.progress import OutOfTime, time_limit
from markovrel.routes.route import Budget

_LONG_RUN = ("availability", "unavailability", "failure_frequency", "mtbf", "mttr")
# Each second try has this share of the states of the first, but no more than this many.
_SHARE, _FEW_STATES = 10, 20_000


class TimeLimitedSolution(Solution):
    """Answers as ``solution`` does where that takes at most ``seconds`` of processor time.

    Otherwise it tries once more with fewer states, and then raises `LimitError`. Its bounds hold
    either way. ``cure`` tells the reader how to allow more time.
    """

    def __init__(self, solution: Solution, seconds: float, cure: str) -> None:
        super().__init__(solution.model, solution._budget)
        self._known, self._seconds, self._cure = solution._known, seconds, cure
        self._few = max(min(self._budget.max_states // _SHARE, _FEW_STATES), 1)
        # By kind of question. Work that was cut short is thrown away with its solution.
        self._tries: dict[str, list[Solution]] = {}
        self._cut_short: dict[str, None] = {}

    @property
    def was_cut_short(self) -> bool:
        """Whether anything has run out of time so far."""
        return any(len(tries) < 2 for tries in self._tries.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """What has come from a second try so far."""
        return tuple(
            f"{kind} took more than {self._seconds:g} s, and so came from at most "
            f"{self._few:,} states, with the bounds that those allow. {self._cure}"
            for kind in self._cut_short
        )

    def evidence(self, measure: str, *, at: Times = None) -> Evidence[Any]:
        kind = _kind_of(measure, at)
        if kind not in self._tries:
            first = Solution(self.model, self._budget)
            first._known = self._known
            self._tries[kind] = [first, Solution(self.model, Budget(self._budget.rtol, self._few))]
        tries = self._tries[kind]
        if len(tries) == 2:
            try:
                with time_limit(self._seconds):
                    return tries[0].evidence(measure, at=at)
            except OutOfTime:
                del tries[0]
        if tries:
            try:
                with time_limit(self._seconds), warnings.catch_warnings():
                    # It would advise more states; the notes say what would help.
                    warnings.simplefilter("ignore", AccuracyWarning)
                    found = tries[0].evidence(measure, at=at)
            except (OutOfTime, LimitError):
                tries.clear()
            else:
                self._cut_short[kind] = None
                return found
        raise LimitError(out_of_time(self._seconds, self._cure))


def out_of_time(seconds: float, cure: str) -> str:
    """Return the message for a calculation that reached its time limit."""
    return f"It takes more than {seconds:g} s. {cure}"


def _kind_of(measure: str, at: Times) -> str:
    if at is None:
        return "The long-run measures" if measure in _LONG_RUN else "The MTTF"
    return "A(t)" if "availability" in measure else "R(t)"
