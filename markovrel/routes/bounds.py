"""Two-sided bounds on non-negative quantities, and the answers that routes give with them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

#: Below this, floating-point numbers lose their digits.
TINY = 1e-290
#: A reliability this small adds nothing to an integral, however long it lasts.
NO_SURVIVAL = 1e-200
#: Allowed for the rounding in a bound's own arithmetic.
ROUNDING = 1e-13
#: Bounds this close differ only by rounding, whatever tolerance was asked for.
ROUNDING_GAP = 1e-11


@dataclass(frozen=True)
class Bounds:
    """``lower <= true value <= upper``, for one number or an array of them."""

    lower: Any
    upper: Any

    @staticmethod
    def around(value: Any, error: float = 0.0) -> "Bounds":
        """Return the bounds on a value that is known to a relative ``error``."""
        return Bounds(value, value).widened(error)

    def widened(self, error: float) -> "Bounds":
        """Return the bounds with a further relative ``error`` allowed for."""
        return Bounds(self.lower * max(1 - error, 0), self.upper * (1 + error)) if error else self

    def within(self, other: "Bounds") -> "Bounds":
        """Return what both bounds allow."""
        lower, upper = np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper)
        # Bounds that touch may cross by their rounding.
        return Bounds(np.minimum(lower, upper), np.maximum(lower, upper))

    def nearest(self, estimate: Any = None) -> Any:
        """Return the value within the bounds that is nearest to ``estimate``, or their middle."""
        lower, upper = (np.asarray(end, dtype=np.float64) for end in (self.lower, self.upper))
        middle = np.where(lower == upper, lower, lower / 2 + upper / 2)
        if estimate is None:
            return middle
        return np.where(np.isfinite(estimate), np.clip(estimate, lower, upper), middle)

    def __truediv__(self, other: "Bounds") -> "Bounds":
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            lower, upper = np.divide(self.lower, other.upper), np.divide(self.upper, other.lower)
        return Bounds(
            np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper)
        )

    @property
    def gaps(self) -> Any:
        """The distance between the bounds, relative to the lower."""
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            gaps = np.divide(np.subtract(self.upper, self.lower), self.lower)
        # Numbers at the end of the float range are as good as equal.
        return np.where(np.equal(self.upper, self.lower) | np.less(self.upper, TINY), 0.0, gaps)

    @property
    def gap(self) -> float:
        """The widest of the ``gaps``."""
        return float(np.max(self.gaps, initial=0.0))


@dataclass(frozen=True)
class Sample:
    """Marks figures as confidence intervals. They lie within the bounds that are ``proven``."""

    confidence: float
    proven: dict[str, Bounds]
    #: If the estimate missed its aim: by how much, and what would help.
    shortfall: str = ""


@dataclass(frozen=True)
class Answer:
    """A route's figures: ``up`` and ``down`` chances, failure ``frequency``, or a ``time``.

    ``estimates`` has the route's best guess for those figures where it has a better one than the
    middle of the bounds. ``doubt`` says roughly how far off they are, if less than the bounds do.
    """

    figures: dict[str, Bounds]
    method: str
    states: int
    guaranteed: bool = True
    estimates: dict[str, Any] = field(default_factory=dict)
    doubt: float = np.inf
    sample: Sample | None = None

    def __getitem__(self, name: str) -> Bounds:
        return self.figures[name]

    @property
    def gap(self) -> float:
        """The widest relative gap of any figure."""
        return max(bounds.gap for bounds in self.figures.values())

    def best(self, name: str) -> Any:
        """Return the estimate of a figure, within its bounds, or else their middle."""
        return self[name].nearest(self.estimates.get(name))

    def within(self, earlier: "Answer") -> "Answer":
        """Return this answer, narrowed by an earlier one to the same question."""
        if self.gap == 0:
            return self
        figures = {name: mine.within(earlier[name]) for name, mine in self.figures.items()}
        better = self if self.gap <= earlier.gap else earlier
        closer = min(self, earlier, key=lambda answer: min(answer.doubt, answer.gap))
        return replace(
            better,
            figures=figures,
            guaranteed=self.guaranteed and earlier.guaranteed,
            estimates=closer.estimates,
            doubt=closer.doubt,
        )


def chances(up: Bounds, down: Bounds) -> dict[str, Bounds]:
    """Return bounds on two chances that add up to 1. The smaller one, having the digits, rules."""
    down_upper, down_lower = np.minimum(down.upper, 1.0), np.clip(down.lower, 0.0, 1.0)
    up_upper, up_lower = np.minimum(up.upper, 1.0), np.clip(up.lower, 0.0, 1.0)
    worst, best = down_upper <= 0.5, up_upper >= 0.5
    return {
        "up": Bounds(
            np.where(worst, 1 - down_upper, up_lower), np.where(best, 1 - down_lower, up_upper)
        ),
        "down": Bounds(
            np.where(best, down_lower, 1 - up_upper), np.where(worst, down_upper, 1 - up_lower)
        ),
    }


def combined(figures: dict[str, Bounds], method: str, parts: Iterable[Answer]) -> Answer:
    """Return an answer that was put together from the answers for independent ``parts``."""
    used = list(parts)
    states, guaranteed = sum(a.states for a in used), all(a.guaranteed for a in used)
    return Answer(figures, method, states, guaranteed)
