"""A constant failure rate from failures that are known only to lie between two inspections."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, special

from markovrel.arrays import Floats


@dataclass(frozen=True, eq=False)
class Inspected:
    """The running time that is ``known``, and the ``failures`` in intervals of each width.

    A failure at a known age has a width of 0.
    """

    known: float
    widths: Floats
    failures: Floats

    def log_likelihood(self, rate: float) -> float:
        """Return the log-likelihood of a constant rate."""
        chances = np.where(self.widths > 0, -np.expm1(-rate * self.widths), rate)
        return float(self.failures @ np.log(chances) - rate * self.known)

    def best_rate(self) -> float:
        """Return the rate of greatest likelihood."""

        def slope(log_rate: float) -> float:
            rate = math.exp(log_rate)
            return float(
                self.failures @ (1 / special.exprel(rate * self.widths)) - rate * self.known
            )

        spans = self.known + np.array([self.failures @ self.widths, 0.0])
        least, most = np.log(self.failures.sum() / spans)
        return math.exp(optimize.brentq(slope, least - 1, most + 1, xtol=1e-14))

    def rate_bounds(self, confidence: float) -> tuple[float, float]:
        """Return one-sided bounds on the rate, as quantiles of the weighted likelihood.

        The weights make them the chi-square bounds as the intervals shrink, and the
        Clopper–Pearson bounds when all units are inspected once, at one age.
        """
        count, best = self.failures.sum(), self.best_rate()
        width = self.failures @ self.widths / count
        # Wide enough for one failure, and fine near the peak for very many.
        scale = 1 / math.sqrt(count)
        logs = scale * np.sinh(np.linspace(-math.asinh(35 / scale), math.asinh(8 / scale), 3001))
        rates = best * np.exp(logs)
        heights = np.array([self.log_likelihood(rate) for rate in rates])
        density = np.exp(heights - heights.max())

        def quantile(weights: Floats, share: float) -> float:
            area = integrate.cumulative_trapezoid(density * weights, logs, initial=0)
            return best * math.exp(np.interp(share * area[-1], area, logs))

        lower = quantile(1 / special.exprel(rates * width), 1 - confidence)
        return lower, quantile(rates, confidence)
