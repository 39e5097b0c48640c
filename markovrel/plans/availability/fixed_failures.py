"""The availability test that waits for a fixed number of failures (GOST R 27.404-2009, 6.1).

After ``n`` whole cycles, down time over up time is ``U / (1 - U)`` times an F variable with
``(2pn, 2n)`` degrees of freedom, where ``p`` is the shape of the down times.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import fdtr, fdtrc, fdtri

from markovrel.arrays import Floats, Ints
from markovrel.plans.base import ACCEPT, CONTINUE, REJECT, TIE, AvailabilityPlan, odds
from markovrel.plans.search import least_failures

MOST_FAILURES = 1_000_000_000


@dataclass(frozen=True, kw_only=True, repr=False)
class FixedFailuresPlan(AvailabilityPlan):
    """Stop after repair number ``failures``; accept if down time / up time <= ``ratio_limit``.

    Attributes
    ----------
    failures
        The number of repairs that the test waits for.
    ratio_limit
        The highest down time / up time that is accepted.
    """

    kind: ClassVar[str] = "fixed-failures"

    failures: int
    ratio_limit: float

    @property
    def true_alpha(self) -> float:
        return float(fdtrc(*self._freedom, self.ratio_limit / odds(self.acceptable)))

    @property
    def true_beta(self) -> float:
        return float(self.accept_probability(self.rejectable))

    def accept_probability(self, x: Any) -> Any:
        return self._at(x, lambda u: fdtr(*self._freedom, self.ratio_limit / odds(u)))

    def expected_failures(self, x: Any = None) -> Any:
        return self._at(x, lambda _: self.failures)

    @property
    def _freedom(self) -> tuple[float, float]:
        return 2 * self.shape * self.failures, 2.0 * self.failures

    def _rule(self, failures: Ints, up: Floats, down: Floats) -> Ints:
        within = down <= self.ratio_limit * up * (1 + TIE)
        return np.where(failures < self.failures, CONTINUE, np.where(within, ACCEPT, REJECT))


def design_fixed_failures(
    u0: float, u1: float, alpha: float, beta: float, shape: float
) -> tuple[int, float]:
    """Return the least number of failures that holds both risks, and the limit on down / up."""
    worse = odds(u1) / odds(u0)

    def quantile(n: int) -> float:
        return float(fdtri(2 * shape * n, 2.0 * n, 1 - alpha))

    def enough(n: int) -> bool:
        limit = quantile(n)
        # With a tiny shape and few failures the quantile underflows, and proves nothing.
        return limit > 1e-100 and bool(fdtr(2 * shape * n, 2.0 * n, limit / worse) <= beta)

    failures = least_failures(enough, MOST_FAILURES)
    return failures, quantile(failures) * odds(u0)
