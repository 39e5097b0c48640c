"""The sequential availability test (GOST R 27.404-2009, 6.4): Wald's test on the F statistic.

After repair ``r`` the statistic is ``w = (down time / up time) / odds(acceptable)``.

The true risks come from one seeded simulation at several levels. The chance of a whole path
depends on the level only through ``(r, w)`` at its end, so each path, weighted by a likelihood
ratio, counts at every level. That makes the curves smooth and small risks accurate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy.special import fdtr, fdtrc

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import LimitError, ModelError
from markovrel.plans.base import ACCEPT, CONTINUE, REJECT, TIE, AvailabilityPlan, odds
from markovrel.progress import report_progress

MOST_FAILURES = 5_000  # of the matching fixed-failures plan
_SEED = 27404
_CYCLES = 4_000_000  # roughly, in one simulation
_MOST_CYCLES = 200_000_000
# The levels simulated, as powers of the ratio between rejectable and acceptable.
_POWERS = (-1.0, 0.0, 0.0, 0.0, 0.5, 1.0, 1.0, 1.0, 2.0)


@dataclass(frozen=True)
class Endings:
    """How simulated tests ended: equally many at each of ``levels`` (multiples of acceptable)."""

    levels: Sequence[float]
    shape: float
    failures: Floats
    statistic: Floats
    accepted: Bools

    def weights(self, level: float) -> Floats:
        """Return each test's share of the outcomes at ``level``."""
        logs = self._log_density(level) - self._log_mixture
        weights = np.exp(logs - logs.max())
        shares: Floats = weights / weights.sum()
        return shares

    def chance(self, level: float, outcome: Bools) -> tuple[float, float]:
        """Return the chance of ``outcome`` at ``level``, and its standard error."""
        weights = self.weights(level)
        chance = min(1.0, float(weights @ outcome))
        spread = (weights * (outcome - chance)).reshape(len(self.levels), -1)
        return chance, math.sqrt(spread.var(axis=1).sum() * spread.shape[1])

    @cached_property
    def _log_mixture(self) -> Floats:
        mixture: Floats = np.logaddexp.reduce([self._log_density(x) for x in self.levels])
        return mixture

    def _log_density(self, level: float) -> Floats:
        p = self.shape
        each = p * math.log(level) + (1 + p) * np.log1p(p * self.statistic / level)
        logs: Floats = -self.failures * each
        return logs


@dataclass(frozen=True, kw_only=True, repr=False)
class SequentialPlan(AvailabilityPlan):
    """After each repair, accept or reject if down time / up time is outside `ratio_limits`.

    Attributes
    ----------
    design_ratio, accept_evidence, reject_evidence
        The ratio of levels, and the two logarithms of likelihood ratios, that Wald's limits
        are drawn for. None means no decision before ``max_failures``.
    max_failures, final_limit
        If truncated: after this repair, accept if down time / up time <= ``final_limit``.
    """

    kind: ClassVar[str] = "sequential"

    design_ratio: float
    accept_evidence: float | None
    reject_evidence: float | None
    max_failures: int | None = None
    final_limit: float | None = None

    def ratio_limits(self, failures: Any) -> tuple[Floats, Floats]:
        """Return the limits on down time / up time after a repair.

        Accept below the first and reject above the second; 0 and infinity mean not yet.

        Parameters
        ----------
        failures
            The number of that repair, from 1, or an array of them.
        """
        r = np.asarray(failures, dtype=float)
        if not (r >= 1).all():
            raise ModelError("the limits apply after a repair: count the failures from 1.")
        accept, reject = np.zeros(r.shape), np.full(r.shape, np.inf)
        if self.accept_evidence is not None:
            accept = self._wald(self.accept_evidence, r)
        if self.reject_evidence is not None:
            reject = self._wald(-self.reject_evidence, r)
        if self.max_failures is not None and self.final_limit is not None:
            accept = np.where(r >= self.max_failures, self.final_limit, accept)
            reject = np.where(r >= self.max_failures, self.final_limit, reject)
        return accept, reject

    @property
    def true_alpha(self) -> float:
        return self._risks[0][0]

    @property
    def true_beta(self) -> float:
        return self._risks[1][0]

    @property
    def risk_errors(self) -> tuple[float, float]:
        """The standard errors of ``true_alpha`` and ``true_beta``, which are simulated."""
        return self._risks[0][1], self._risks[1][1]

    def accept_probability(self, x: Any) -> Any:
        return self._at(x, lambda u: self._accepting(self._worse(u))[0])

    def expected_failures(self, x: Any = None) -> Any:
        def mean(u: float) -> float:
            if self._waits_to_the_end:
                return self.max_failures or 0
            endings = self._endings_near(self._worse(u))
            return float(endings.weights(self._worse(u)) @ endings.failures)

        return self._at(x, mean)

    def to_dict(self) -> dict[str, Any]:
        accept, reject = self.ratio_limits(np.arange(1, self._usual_span + 1))
        limits = {
            "accept_below": accept.tolist(),
            "reject_above": [limit if limit < math.inf else None for limit in reject.tolist()],
        }
        return {**super().to_dict(), "risk_errors": list(self.risk_errors), "ratio_limits": limits}

    @property
    def _usual_span(self) -> int:
        """The number of failures to show limits for; few tests go on longer."""
        usual = max(10, math.ceil(3 * self.expected_failures()))
        return self.max_failures if self.max_failures and self.max_failures < 3 * usual else usual

    def _wald(self, evidence: float, r: Floats) -> Floats:
        span = math.log(self.design_ratio)
        # The standard's H or G is exp(height): no decision at or beyond 1 and the ratio.
        height = np.clip((span + evidence / r) / (1 + self.shape), 0, span)
        # G is exactly 1 in some printed plans, and rounding must not make that limit finite.
        never = height * (1 + self.shape) <= 1e-13 * span
        rise = np.expm1(np.where(never, 1.0, height))
        limit = np.exp(height) * np.expm1(span - height) / (self.shape * rise)
        return np.where(never, np.inf, limit * odds(self.acceptable))

    @property
    def _waits_to_the_end(self) -> bool:
        return self.accept_evidence is None and self.reject_evidence is None

    def _accepting(self, level: float) -> tuple[float, float]:
        if self._waits_to_the_end:
            return float(fdtr(*self._f_law(level))), 0.0
        endings = self._endings_near(level)
        return endings.chance(level, endings.accepted)

    def _f_law(self, level: float) -> tuple[float, float, float]:
        n, limit = self.max_failures or 0, self.final_limit or 0.0
        return 2 * self.shape * n, 2.0 * n, limit / odds(self.acceptable) / level

    @cached_property
    def _risks(self) -> tuple[tuple[float, float], tuple[float, float]]:
        beta = self._accepting(self._worse(self.rejectable))
        if self._waits_to_the_end:
            return (float(fdtrc(*self._f_law(1.0))), 0.0), beta
        return self._endings.chance(1.0, ~self._endings.accepted), beta

    @cached_property
    def _endings(self) -> Endings:
        # The final limit changes the verdict of a test, but not where it ends.
        final = None if self.final_limit is None else 1.0
        bare = replace(self, basis=None, notes=(), shape_source="", mtbf=None, final_limit=final)
        endings = _usual_endings(bare)
        if self.final_limit is None:
            return endings
        within = endings.statistic * odds(self.acceptable) <= self.final_limit
        last = endings.failures == self.max_failures
        return replace(endings, accepted=np.where(last, within, endings.accepted))

    def _endings_near(self, level: float) -> Endings:
        levels = self._endings.levels
        if levels[0] <= level <= levels[-1]:
            return self._endings
        return simulate_endings(self, [level], _CYCLES // 20)

    def _rule(self, failures: Ints, up: Floats, down: Floats) -> Ints:
        low, high = self.ratio_limits(failures)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(down > 0, down / up, 0.0)
        last = low >= high
        accepted = np.where(last, ratio <= low * (1 + TIE), ratio < low)
        return np.where(accepted, ACCEPT, np.where(last | (ratio > high), REJECT, CONTINUE))


@lru_cache(maxsize=2)
def _usual_endings(plan: SequentialPlan) -> Endings:
    """Simulate once for the copies of a plan whose tests all end alike."""
    worse = plan._worse(plan.rejectable)
    return simulate_endings(plan, [worse**power for power in _POWERS], _CYCLES)


def simulate_endings(plan: SequentialPlan, levels: Sequence[float], cycles: int) -> Endings:
    """Run tests to their decisions, about ``cycles`` cycles in all, always from the same seed."""
    evidence = (plan.accept_evidence or 1.0) * (plan.reject_evidence or 1.0)
    typical = 3 + evidence * (1 + 1 / plan.shape) / math.log(plan.design_ratio) ** 2
    typical = min(typical, plan.max_failures or math.inf)
    each = int(min(max(cycles / typical, cycles / 300), cycles / 20) / len(levels))
    scale = np.repeat(levels, each)
    random = np.random.default_rng(_SEED)
    failures, statistic = np.zeros(scale.size), np.zeros(scale.size)
    accepted = np.zeros(scale.size, dtype=bool)
    running, up, down = np.arange(scale.size), np.zeros(scale.size), np.zeros(scale.size)
    done = spent = 0
    while running.size:
        report_progress("Simulating the sequential test", scale.size - running.size, scale.size)
        size = running.size, max(1, 100_000 // running.size)
        spent += size[0] * size[1]
        if spent > _MOST_CYCLES:
            raise LimitError("This sequential test runs too long to evaluate. Truncate it.")
        ups = up[:, None] + random.standard_exponential(size).cumsum(axis=1)
        downs = down[:, None] + random.gamma(plan.shape, 1 / plan.shape, size).cumsum(axis=1)
        w = downs / ups * scale[running, None]
        r = np.arange(done + 1, done + size[1] + 1)
        low, high = (limit / odds(plan.acceptable) for limit in plan.ratio_limits(r))
        over = (w < low) | (w > high) | (low >= high)
        ended = over.any(axis=1)
        step = over[ended].argmax(axis=1)
        tests, last = running[ended], w[ended, step]
        failures[tests], statistic[tests], accepted[tests] = r[step], last, last <= low[step]
        running, up, down, done = running[~ended], ups[~ended, -1], downs[~ended, -1], int(r[-1])
    return Endings(levels, plan.shape, failures, statistic, accepted)
