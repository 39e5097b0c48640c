"""Mikhailov's estimators for tests with few failures, and his bias criterion Q.

Source: Mikhailov, Dependability 2024, 24(1). They give a figure after no failures, but an
optimistic one: quote the confidence bound beside it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats
from scipy.interpolate import BPoly

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError
from markovrel.field.rates import checked_trials
from markovrel.options import LARGEST, finite, hours, whole_number

_MOST_FAILURES = 2048


@dataclass(frozen=True)
class BiasScore(Shown):
    """The areas under an estimator's bias curve. Low is good; variance plays no part.

    Attributes
    ----------
    imbalance
        A: the difference between the areas above and below zero.
    total
        W: the sum of those areas.
    q
        The criterion Q = (A + 1) W.
    """

    imbalance: float
    total: float
    q: float

    _page = "markovrel.report.text.field_estimates.score_page"


def low_bias_mttf(exposure: float | str, failures: int) -> float:
    """Return the MTTF estimate with the lowest published Q for a timed test with replacement.

    Parameters
    ----------
    exposure
        The running time of all units together, in hours or with a unit.
    failures
        How many came in that time.
    """
    count = whole_number(failures, "failures", most=LARGEST)
    return hours(exposure, "exposure") * {0: 2.4, 1: 0.35, 2: 0.3}.get(count, 1 / (count + 1))


def low_bias_reliability(exposure: float | str, failures: int, *, mission: float | str) -> float:
    """Return the published low-bias estimate of the chance to survive ``mission``.

    Parameters
    ----------
    exposure
        The running time of all units together, in hours or with a unit.
    failures
        How many came in that time.
    mission
        The time to survive, in hours or with a unit.
    """
    time, count = hours(exposure, "exposure"), whole_number(failures, "failures", most=LARGEST)
    mean = time / (count + 0.6) if count else 110 * time
    return math.exp(-hours(mission, "mission", zero=True) / mean)


def low_bias_probability(failures: int, trials: int) -> float:
    """Return failures over trials, or a small positive probability after no failures.

    Parameters
    ----------
    failures, trials
        How many trials failed, and how many were made.
    """
    bad, total = checked_trials(failures, trials)
    return bad / total if bad else -math.expm1(math.log(0.993) / total)


def score_mttf_estimator(estimator: Callable[[float, int], float]) -> BiasScore:
    """Score any ``estimator(exposure, failures)`` that is proportional to the exposure.

    The relative bias is integrated over the expected number of failures, from 0 to infinity.
    The score is infinite when the bias dies away no faster than about 1 / failures.

    Parameters
    ----------
    estimator
        Gives the MTTF from the exposure in hours and the number of failures.

    Notes
    -----
    With c[r] the estimate for unit exposure, the bias at x expected failures is the sum over k
    of d[k] Poisson(k; x), where d[0] = -1 and d[k] = k c[k-1] - 1. Each term integrates to an
    incomplete gamma function, so only the changes of sign are found numerically.

    Examples
    --------
    >>> round(score_mttf_estimator(low_bias_mttf).q, 4)
    0.6245
    """
    estimates = [_tried(estimator, 1.0, r, failures=r) for r in range(_MOST_FAILURES)]
    for r, estimate in enumerate(estimates[:10]):
        if not math.isclose(_tried(estimator, 1000.0, r, failures=r), 1000 * estimate):
            raise ModelError(
                f"the estimate after {r} failures is not proportional to the exposure, so it "
                "depends on the unit of time and has no one score."
            )
    terms = np.append(-1.0, np.arange(1, _MOST_FAILURES + 1) * np.array(estimates) - 1)
    counts = np.flatnonzero(np.abs(terms) > 1e-14)
    tail = _tail_sum(terms)
    if math.isinf(tail):
        return BiasScore(math.inf, math.inf, math.inf)

    def bias(x: Floats) -> Floats:
        return np.asarray(stats.poisson.pmf(counts, np.expand_dims(x, -1)) @ terms[counts])

    def area(x: Floats) -> Floats:
        return np.asarray(special.gammainc(counts + 1, x[:, None]) @ terms[counts])

    grid = np.linspace(0, math.sqrt(2 * counts[-1] + 60), 1500) ** 2
    pieces = np.append(_areas_between_roots(bias, area, grid), tail)
    return _score(abs(pieces.sum()), np.abs(pieces).sum())


def score_probability_estimator(
    estimator: Callable[[int, int], float], *, max_trials: int = 10
) -> BiasScore:
    """Score any ``estimator(failures, trials)``, summed over tests of 1 to ``max_trials`` trials.

    The bias is integrated over the true probability, from 0 to 1.

    Parameters
    ----------
    estimator
        Gives the chance of failure from the numbers of failures and of trials.
    max_trials
        The size of the largest test.
    """
    imbalance = total = 0.0
    for n in range(1, whole_number(max_trials, "max_trials", least=1, most=LARGEST) + 1):
        # The bias is the Bernstein polynomial whose coefficients are the departures from r/n.
        departures = [[_tried(estimator, r, n, failures=r) - r / n] for r in range(n + 1)]
        bias = BPoly(departures, [0, 1])
        pieces = _areas_between_roots(bias, bias.antiderivative(), np.linspace(0, 1, 2001))
        imbalance += abs(pieces.sum())
        total += np.abs(pieces).sum()
    return _score(imbalance, total)


def _tried(estimator: Callable[..., float], *arguments: float, failures: int) -> float:
    try:
        estimate = estimator(*arguments)
    except ZeroDivisionError:
        estimate = math.inf
    return finite(estimate, f"the estimate after {failures} failures")


def _score(imbalance: float, total: float) -> BiasScore:
    return BiasScore(float(imbalance), float(total), float((imbalance + 1) * total))


def _areas_between_roots(
    curve: Callable[[Floats], Floats], area: Callable[[Floats], Floats], grid: Floats
) -> Floats:
    signs = np.sign(curve(grid))
    points, signs = grid[signs != 0], signs[signs != 0]
    changes = np.flatnonzero(np.diff(signs))
    roots = [optimize.brentq(curve, points[i], points[i + 1]) for i in changes]
    return np.diff(area(np.array([grid[0], *roots, grid[-1]])))


def _tail_sum(terms: Floats) -> float:
    """Continue a series that falls as a power, whose sums over doubling spans are geometric."""
    size = len(terms) - 1
    earlier, later = terms[size // 4 + 1 : size // 2 + 1].sum(), terms[size // 2 + 1 :].sum()
    if abs(later) < 1e-10:
        return 0.0
    if abs(later) > 0.95 * abs(earlier):
        return math.inf
    return float(later * later / (earlier - later))
