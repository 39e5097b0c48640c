"""Whether records contradict the constant failure rate that a Markov model assumes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from markovrel.field.records import LifeData, watch


@dataclass(frozen=True)
class RateTrend:
    """The outcome of the test for a failure rate that changes with age.

    Attributes
    ----------
    direction
        ``"rising"`` or ``"falling"``.
    p_value
        The chance of so strong a trend at a constant rate.
    """

    direction: str
    p_value: float


def rate_trend(data: LifeData) -> RateTrend | None:
    """Test for a failure rate that changes with age; None with too few failures to try.

    At a constant rate, failures fall uniformly over the total time on test, whatever the
    censoring. This is the two-sided Laplace test of their mean position (Barlow and Proschan's
    cumulative total-time-on-test statistic). It keeps its level with few failures, where the
    likelihood-ratio test of a Weibull shape does not.
    """
    ages, at_risk = watch(data)
    failures = np.bincount(np.searchsorted(ages, data.times), data.counts * data.failed)
    on_test = np.cumsum(at_risk * np.diff(ages, prepend=0.0))
    if failures[-1]:  # the failure that ends the record has no freedom to fall elsewhere
        failures[-1] -= 1
    count = failures.sum()
    if count < 2:
        return None
    score = (failures @ on_test / on_test[-1] - count / 2) / math.sqrt(count / 12)
    return RateTrend("rising" if score > 0 else "falling", 2 * float(special.ndtr(-abs(score))))
