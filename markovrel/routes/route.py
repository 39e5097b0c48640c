"""What every way of answering has in common: it gives bounds, and may be able to narrow them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

from markovrel.arrays import Floats
from markovrel.routes.bounds import Answer

#: Bounds further apart than this are rough: a statistical estimate says more.
ROUGH_GAP = 0.02


@dataclass(frozen=True)
class Budget:
    """The relative accuracy wanted, the most states of one chain, and a question's processor time.

    A truncation that foresees no gap as narrow as ``useful_gap`` stops at once. A statistical
    estimate stops at the relative ``aim``; without one, none is made.
    """

    rtol: float
    max_states: int
    seconds: float = math.inf
    useful_gap: float = 0.1
    aim: float | None = None

    @property
    def useful_excess(self) -> float:
        """The ``useful_gap`` as a multiple of ``rtol``."""
        return max(self.useful_gap / self.rtol, 1.0)


@dataclass(frozen=True)
class Question:
    """What is asked of a route; ``at`` has the times of a curve, or the reliability of a life."""

    kind: Literal[
        "long run", "mttf", "availability_at", "mean_availability", "reliability_at", "life"
    ]
    at: Any = None

    @property
    def title(self) -> str:
        """The measures in question, as a reader knows them."""
        titles = {"long run": "The long-run measures", "mttf": "The MTTF"}
        return titles.get(self.kind, "A(t)" if "availability" in self.kind else "R(t)")


#: Given the rough bounds found so far, if any, and the time left: a better answer, or else None.
LastRoute: TypeAlias = Callable[[Question, Answer | None, Budget], Answer | None]


class Route(Protocol):
    """A way to the chances of being up and down over time."""

    def at(self, times: Floats) -> Answer:
        """Return ``up`` and ``down`` at each time."""

    def improve(self, excess: float) -> bool:
        """Aim at bounds ``excess`` times narrower than the last answer's; false if at the limit."""


class AvailabilityRoute(Route, Protocol):
    """A way to A(t) and the long-run measures."""

    def long_run(self) -> Answer:
        """Return ``up``, ``down`` and ``frequency`` in the long run."""

    def mean(self, times: Floats) -> Answer:
        """Return the averages of ``up`` and ``down`` from 0 to each time, which is positive."""


class ReliabilityRoute(Route, Protocol):
    """A way to R(t), as ``up``, and the MTTF."""

    def mttf(self) -> Answer:
        """Return the mean ``time`` to the first failure."""

    def longest_rest(self) -> float:
        """Bound the mean time to failure from any up state; infinite if no bound is at hand."""


def tightened(
    route: Route, ask: Callable[[], Answer], gap_of: Callable[[Answer], float], rtol: float
) -> Answer:
    """Ask, and improve the route, until the gap is within ``rtol`` or the route is spent."""
    answer = ask()
    while (gap := gap_of(answer)) > rtol and route.improve(gap / rtol):
        answer = ask().within(answer)
    return answer


def improve_each(
    routes: Sequence[Route], gaps: Sequence[float], excess: float, enough: float
) -> bool:
    """Improve those parts of a system whose own gap is wider than ``enough``."""
    wide = [(route, gap) for route, gap in zip(routes, gaps, strict=True) if gap > enough]
    improved = [route.improve(min(excess, gap / enough)) for route, gap in wide]
    return any(improved)
