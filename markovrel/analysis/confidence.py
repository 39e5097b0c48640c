"""Confidence intervals from independent runs, made to hold when few of the runs see anything."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import special

from markovrel.arrays import Floats

#: With fewer non-zero runs than this, the sample says too little about how large a value can be.
FEW_RUNS = 20
# Non-zero runs from which the normal approximation to a ratio keeps its confidence.
_MANY_RUNS = 300


@dataclass(frozen=True)
class SampleEstimate:
    """A value and its confidence interval; ``x in estimate`` tests the interval.

    Attributes
    ----------
    value
        The estimate.
    lower, upper
        The ends of the two-sided interval, in the same unit.
    """

    value: float
    lower: float
    upper: float

    def __contains__(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    def __repr__(self) -> str:
        if self.lower == self.upper:
            return f"{self.value:.12g}"
        return f"{self.value:.6g} [{self.lower:.6g}, {self.upper:.6g}]"

    def scaled(self, factor: float) -> "SampleEstimate":
        """Return the estimate of a positive multiple.

        Parameters
        ----------
        factor
            The multiple.
        """
        return SampleEstimate(self.value * factor, self.lower * factor, self.upper * factor)

    def complement(self) -> "SampleEstimate":
        """Return the estimate of one minus this probability."""
        return SampleEstimate(1 - self.value, 1 - self.upper, 1 - self.lower)


def proportion(count: int, runs: int, confidence: float) -> SampleEstimate:
    """Return the chance of an event seen ``count`` times, with Clopper and Pearson's interval."""
    tail = (1 - confidence) / 2
    lower = special.betaincinv(count, runs - count + 1, tail) if count else 0.0
    upper = special.betainccinv(count + 1, runs - count, tail) if count < runs else 1.0
    return SampleEstimate(count / runs, float(lower), float(upper))


def mean(sample: Floats, confidence: float, *, limit: float = math.inf) -> SampleEstimate:
    """Return the mean of a quantity between 0 and ``limit``; without a limit, of a count.

    Notes
    -----
    Each end is a quantile of the sample's mean under uniformly random weights, with one run added
    that is as extreme as a run could be (Gaffke's bound). The quantile is that of the beta
    distribution with the same mean and variance. For values of 0 and ``limit`` only this is Clopper
    and Pearson's interval, and for a large sample it tends to the normal one.

    For the upper end the added run is ``limit`` while few runs are non-zero, and after that twice
    the largest value seen. A count takes twice the largest from the start, and at least 2.
    """
    tail = (1 - confidence) / 2
    if np.count_nonzero(sample) >= FEW_RUNS:
        ceiling = min(limit, 2 * float(sample.max()))
    else:
        ceiling = limit if math.isfinite(limit) else 2 * max(1.0, float(sample.max()))
    shares, value = sample / ceiling, float(sample.mean())
    lower = ceiling * _weighted_mean_quantile(np.append(shares, 0.0), tail)
    upper = ceiling * _weighted_mean_quantile(np.append(shares, 1.0), 1 - tail)
    return SampleEstimate(value, min(lower, value), max(upper, value))


def _weighted_mean_quantile(shares: Floats, level: float) -> float:
    centre, variance = float(shares.mean()), float(shares.var()) / (len(shares) + 1)
    if variance == 0 or not 0 < centre < 1:
        return centre
    size = centre * (1 - centre) / variance - 1
    return float(special.betaincinv(centre * size, (1 - centre) * size, level))


def mean_of_unfinished(
    sample: Floats, finished: bool, confidence: float, limit: float
) -> SampleEstimate:
    """Return the mean time to an event, from runs that were stopped at ``limit``.

    Unless all ``finished`` before then, the value and the lower end only bound the mean from below.
    """
    found = mean(sample, confidence, limit=limit)
    return found if finished else SampleEstimate(found.value, found.lower, math.inf)


def time_per_event(
    times: Floats, counts: Floats, confidence: float, *, limit: float
) -> SampleEstimate:
    """Return the mean of ``times``, each up to ``limit``, over the mean of ``counts``."""
    value = _quotient(float(times.sum()), float(counts.sum()))
    if min(np.count_nonzero(times), np.count_nonzero(counts)) >= _MANY_RUNS:
        # The delta method on the logarithm, which allows for the two rising together.
        error = np.std(times / times.mean() - counts / counts.mean(), ddof=1) / len(times) ** 0.5
        spread = max(
            error * special.ndtri((1 + confidence) / 2), -np.log1p(-confidence) / len(times)
        )
        return SampleEstimate(value, value / math.exp(spread), value * math.exp(spread))
    each = (1 + confidence) / 2
    time, count = mean(times, each, limit=limit), mean(counts, each)
    return SampleEstimate(
        value, _quotient(time.lower, count.upper), _quotient(time.upper, count.lower)
    )


def _quotient(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf


def quantile(sample: Floats, level: float, confidence: float, *, limit: float) -> SampleEstimate:
    """Return a quantile of a quantity between 0 and ``limit``, between two order statistics."""
    runs, tail = len(sample), (1 - confidence) / 2
    ordered = np.concatenate(([0.0], np.sort(sample), [limit]))
    # The number of runs below the true quantile is binomial; its quantiles are the ranks.
    low, high = (_binomial_quantile(chance, runs, level) for chance in (tail, 1 - tail))
    value = float(np.quantile(sample, level, method="inverted_cdf"))
    return SampleEstimate(
        value, min(value, float(ordered[low])), max(value, float(ordered[high + 1]))
    )


def _binomial_quantile(chance: float, trials: int, probability: float) -> int:
    return bisect_left(range(trials), chance, key=lambda k: special.bdtr(k, trials, probability))
