"""Tests of whether the most extreme readings are too far out for a normal sample."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.options import LARGEST, numbers, one_of, positive, probability, whole_number


@dataclass(frozen=True)
class Suspect(Shown):
    """One reading under test.

    Attributes
    ----------
    index
        Its place in the values given, from 0.
    value
        The reading.
    statistic, critical
        Its distance from the mean in standard deviations, and the greatest distance allowed.
    p_value
        A bound on the chance that the most extreme reading of a clean sample lies as far out.
    flagged
        Whether the test finds it an outlier.
    """

    index: int
    value: float
    statistic: float
    critical: float
    p_value: float
    flagged: bool

    _page = "markovrel.report.text.field_estimates.suspect_page"


def outlier_test(
    values: ArrayLike,
    *,
    alpha: float | str = 0.05,
    suspects: int = 1,
    method: str = "grubbs",
    pooled: tuple[float, int] | None = None,
) -> tuple[Suspect, ...]:
    """Test the most extreme readings, furthest first. Nothing is deleted.

    The sample must be roughly normal, which raw lifetimes are not.

    Parameters
    ----------
    values
        The readings.
    alpha
        The significance level.
    suspects
        How many readings to test. Several make it Rosner's generalised ESD test, in which
        outliers cannot mask one another.
    method
        "grubbs" is the two-sided Grubbs test. "student" and "premium" are the rules of Sidnyaev
        and Battulga (Dependability 2024, 24(1)). The first ignores that the reading was picked
        as the worst, and flags half of all clean samples of ten. For the second, ``alpha`` is
        the accepted relative rise in the variance of the mean.
    pooled
        A standard deviation known from other data, and its degrees of freedom.

    Examples
    --------
    >>> (worst,) = outlier_test([23.2, 23.4, 23.5, 24.1, 25.5])
    >>> worst.value, round(worst.p_value, 4), worst.flagged
    (25.5, 0.1022, False)
    """
    sample = numbers(values, "values")
    level = probability(alpha, "alpha")
    steps = whole_number(suspects, "suspects", least=1, most=LARGEST)
    rule = one_of(method, ("grubbs", "student", "premium"), "method")
    if len(sample) < steps + 2:
        raise ModelError(
            f"testing {steps} of the readings needs at least {steps + 2}, not {len(sample)}."
        )
    known, extra = 0.0, 0
    if pooled is not None:
        if np.shape(pooled) != (2,):
            raise ModelError("pooled must be (standard deviation, degrees of freedom).")
        known = positive(pooled[0], "the pooled standard deviation")
        extra = whole_number(pooled[1], "the pooled degrees of freedom", least=1, most=LARGEST)

    left, tested = np.arange(len(sample)), []
    for _ in range(steps):
        size, freedom = len(left), len(left) - 1 + extra
        shifted = sample[left] - sample[left[0]]  # equal readings then differ by exactly zero
        distances = np.abs(shifted - shifted.mean())
        deviation = math.sqrt((distances @ distances + extra * known**2) / freedom)
        worst = int(distances.argmax())
        statistic = float(distances[worst]) / deviation if deviation else 0.0
        tested.append((int(left[worst]), statistic, size, freedom))
        left = np.delete(left, worst)

    limits = [_critical(rule, level, size, freedom) for _, _, size, freedom in tested]
    last = max((i for i in range(steps) if tested[i][1] > limits[i]), default=-1)
    return tuple(
        Suspect(index, float(sample[index]), g, limits[i], _p_value(g, size, freedom), i <= last)
        for i, (index, g, size, freedom) in enumerate(tested)
    )


def _critical(rule: str, level: float, size: int, freedom: int) -> float:
    if rule == "premium":
        squared = 3 * stats.f.isf(level * (size - 1) / size, 3, freedom - 1)
    else:
        squared = stats.t.isf(level / (2 * size if rule == "grubbs" else 2), freedom - 1) ** 2
    return math.sqrt(squared * (size - 1) * freedom / (size * (freedom - 1 + squared)))


def _p_value(statistic: float, size: int, freedom: int) -> float:
    room = (size - 1) * freedom - size * statistic**2
    if room <= 0:  # every other reading is the same
        return 0.0
    student = statistic * math.sqrt(size * (freedom - 1) / room)
    return min(1.0, 2 * size * float(stats.t.sf(student, freedom - 1)))
