"""The availability test of fixed length (GOST R 27.404-2009, 6.2 and 6.3), and its exact law.

An item that starts up is down for at most ``y`` of the time ``t`` exactly when the outages that
begin in its first ``t - y`` hours of up time add up to at most ``y``. Their number is Poisson,
and the sum of ``k`` of them is gamma with shape ``k * p``.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammainc, gammaincc

from markovrel.arrays import Floats, Ints
from markovrel.options import finite
from markovrel.plans import checks
from markovrel.plans.base import ACCEPT, CONTINUE, REJECT, TIE, AvailabilityPlan, odds
from markovrel.plans.poisson import likely_counts, poisson_pmf

MOST_FAILURES = 100_000


def down_time_law(allowed: float, mean_failures: float, shape: float) -> tuple[float, float]:
    """Return the chances that the down time is within ``allowed`` mean outages, and beyond it."""
    # Sums of more outages than this are certain to be too long.
    most = allowed + 12 * math.sqrt(allowed / shape) + 60 / shape + 1
    if mean_failures - 12 * math.sqrt(mean_failures) > most + 60:
        return 0.0, 1.0
    counts = likely_counts(mean_failures)
    counts = counts[counts > 0]
    weights = poisson_pmf(counts, mean_failures)
    within = math.exp(-mean_failures) + weights @ gammainc(counts * shape, shape * allowed)
    beyond = weights @ gammaincc(counts * shape, shape * allowed)
    return float(within / (within + beyond)), float(beyond / (within + beyond))


def extreme_chance(allowed: float, mean_failures: float, shape: float, worse: float) -> float:
    """Return the highest chance of passing over the ways of being ``worse`` times as bad.

    For an item better than acceptable it is the lowest, so both parties read their worst case.
    """
    sign = 1.0 if worse >= 1 else -1.0

    def chance(share: float) -> float:
        scaled = allowed / worse ** (1 - share), mean_failures * worse**share
        return sign * down_time_law(*scaled, shape)[0]

    shares = np.linspace(0, 1, 9)
    values = [chance(share) for share in shares]
    best = int(np.argmax(values))
    at_end = best in (0, 8) and chance(abs(shares[best] - 1e-6)) <= values[best]
    if at_end:  # as it nearly always is
        return sign * values[best]
    from scipy.optimize import minimize_scalar

    around = shares[max(best - 1, 0)], shares[min(best + 1, 8)]
    peak = minimize_scalar(lambda share: -chance(share), bounds=around, method="bounded")
    return sign * max(values[best], -float(peak.fun))


@dataclass(frozen=True, kw_only=True, repr=False)
class FixedTimePlan(AvailabilityPlan):
    """Run for ``duration`` hours; accept if down time over total time is at most ``limit``.

    The test is lost, and ends, as soon as the down time passes ``limit * duration``. ``true_beta``
    is the worst over the ways of being bad.

    Attributes
    ----------
    duration
        The hours of the test, summed over the items.
    limit
        The highest share of down time that is accepted.
    clause
        That of the standard, if the plan follows one.
    """

    kind: ClassVar[str] = "fixed-time"

    duration: float
    limit: float
    clause: str | None = None

    @property
    def true_alpha(self) -> float:
        return down_time_law(*self._scaled(self.acceptable, 1.0), self.shape)[1]

    @cached_property
    def true_beta(self) -> float:
        return float(self.accept_probability(self.rejectable))

    def accept_probability(self, x: Any, *, rate_share: float | None = None) -> Any:
        """Return the chance of acceptance at a true unavailability.

        Without ``rate_share`` it is the worst case: the highest chance for an item worse than
        acceptable, and the lowest for a better one.

        Parameters
        ----------
        x
            One unavailability, or an array.
        rate_share
            How far a worse item is so by failing more often (1) rather than by slower repair (0).
        """
        if rate_share is None:
            scaled = self._scaled(self.acceptable, 1.0)
            return self._at(x, lambda u: extreme_chance(*scaled, self.shape, self._worse(u)))
        share = finite(rate_share, "rate_share", 0, 1)
        return self._at(x, lambda u: down_time_law(*self._scaled(u, share), self.shape)[0])

    @property
    def pass_probability(self) -> float | None:
        # The acceptable item has the model's repair times, so the two differ in rate alone.
        if self.basis is None:
            return None
        return float(self.accept_probability(self.basis.level, rate_share=1))

    def expected_failures(self, x: Any = None) -> Any:
        return self._at(x, self._mean_failures)

    def longest_duration(self, *, items: int = 1) -> float:
        return self.duration / checks.count(items, "items")

    @property
    def true_beta_by_cause(self) -> dict[str, float]:
        """The customer's risk for an item bad by its failure rate, its repair time, or both."""
        ways = {"failure_rate": 1.0, "both": 0.5, "repair_time": 0.0}
        return {
            way: self.accept_probability(self.rejectable, rate_share=share)
            for way, share in ways.items()
        }

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "true_beta_by_cause": self.true_beta_by_cause}

    def _scaled(self, u: float, rate_share: float) -> tuple[float, float]:
        """Return the allowed down time in mean outages, and the rest in mean up times."""
        mean_up = self._mean_up(u, rate_share)
        length = self.duration / mean_up
        return length * self.limit / odds(u), length * (1 - self.limit)

    def _mean_failures(self, u: float) -> float:
        # Failures come at a constant rate in up time, which runs on into the unused allowance.
        allowed, length = self._scaled(u, 1.0)
        spare = allowed * odds(u)
        nodes, weights = np.polynomial.legendre.leggauss(48)
        used = ((nodes + 1) / 2) ** 2  # crowded near zero, where the law is steep
        running = [
            down_time_law(allowed * share, length + spare * (1 - share), self.shape)[0]
            for share in used
        ]
        return self._early_failures(u, 1.0) + spare * float(weights * np.sqrt(used) @ running)

    def _early_failures(self, u: float, rate_share: float) -> float:
        """Return the mean number of failures while the outcome is still open.

        Failure ``k + 1`` is one if it comes in time and ``k`` outages have not lost the test.
        """
        allowed, length = self._scaled(u, rate_share)
        most = min(
            length + 12 * math.sqrt(length) + 60,
            allowed + 12 * math.sqrt(allowed / self.shape) + 60 / self.shape,
        )
        counts: Floats = np.arange(1.0, most + 1)
        later = gammainc(counts + 1, length) @ gammainc(counts * self.shape, self.shape * allowed)
        return float(-math.expm1(-length) + later)

    def _mean_hours(self, u: float, rate_share: float) -> float:
        # The test still runs at time t while the down time is within the allowance y, which
        # is certain up to y; the integral of the law over the rest is the sum above.
        up_time = self._mean_up(u, rate_share) * self._early_failures(u, rate_share)
        return min(self.duration, self.limit * self.duration + up_time)

    def _rule(self, failures: Ints, up: Floats, down: Floats) -> Ints:
        allowed = self.limit * self.duration
        safe = up >= (self.duration - allowed) * (1 - TIE)
        return np.where(safe, ACCEPT, np.where(down > allowed * (1 + TIE), REJECT, CONTINUE))
