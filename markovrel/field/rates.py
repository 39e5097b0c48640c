"""Mean times and failure probabilities from counts, with exact bounds."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from markovrel.errors import ModelError
from markovrel.field.estimate import Estimate
from markovrel.field.records import LifeData
from markovrel.options import LARGEST, confidence_level, finite, hours, whole_number

# The log-likelihood by which a gamma law must lead for the upper bound on an MTTR to lie halfway
# between its own and the lognormal one. Like the next, it is set by benchmarks/field_coverage.py.
_GAMMA_LEAD = 2.0
# The most log-variance that is feared beyond what is seen, per standard error of confidence.
_FEARED_VARIANCE = 3.2
# With fewer repairs than this plus one, a true lognormal bound is too wide to be of use.
_LEAST_FREEDOM = 9


def mttf(
    exposure: float | str,
    failures: int,
    *,
    confidence: float | str = 0.9,
    estimator: Callable[[float, int], float] | None = None,
) -> Estimate:
    """Estimate the mean time to failure at a constant rate, from ``failures`` in ``exposure``.

    The bounds are the chi-square ones for a record that ends at a set time. If it ends at a
    failure, the lower one errs on the safe side.

    Parameters
    ----------
    exposure
        The running time of all units together, in hours or with a unit.
    failures
        How many came in that time.
    confidence
        That of each one-sided bound.
    estimator
        A function of ``(exposure, failures)`` for the estimate. By default it is their ratio, and
        there is none after no failures.

    Examples
    --------
    >>> round(mttf("10000 h", 0).lower, 1)
    4342.9
    """
    time, count = hours(exposure, "exposure"), whole_number(failures, "failures", most=LARGEST)
    level = confidence_level(confidence)
    value, method = time / count if count else None, "constant rate, chi-square bounds"
    if estimator is not None:
        value = finite(estimator(time, count), "the estimator's result")
        method = f"chosen estimator; {method}"
    lower = time / float(special.gammaincinv(count + 1, level))
    upper = time / float(special.gammainccinv(count, level)) if count else math.inf
    return Estimate(value, lower, upper, level, method)


def mttf_of(data: LifeData, confidence: float) -> Estimate:
    """Estimate the mean life of some records at a constant rate."""
    if data._inspected is None:
        return mttf(data.exposure, data.failures, confidence=confidence)
    least, most = data._inspected.rate_bounds(confidence)
    method = "constant rate, likelihood bounds for interval-censored lives"
    return Estimate(data.exposure / data.failures, 1 / most, 1 / least, confidence, method)


def failure_probability(
    failures: int,
    trials: int,
    *,
    confidence: float | str = 0.9,
    estimator: Callable[[int, int], float] | None = None,
) -> Estimate:
    """Estimate the chance of failing a pass/fail trial, with Clopper–Pearson bounds.

    Parameters
    ----------
    failures, trials
        How many trials failed, and how many were made.
    confidence
        That of each one-sided bound.
    estimator
        A function of ``(failures, trials)`` for the estimate; by default their ratio.

    Examples
    --------
    >>> round(failure_probability(0, 10).upper, 5)
    0.20567
    """
    bad, total = checked_trials(failures, trials)
    level = confidence_level(confidence)
    value, method = bad / total, "Clopper–Pearson bounds"
    if estimator is not None:
        value = finite(estimator(bad, total), "the estimator's result")
        method = f"chosen estimator; {method}"
    lower = float(special.betainccinv(bad, total - bad + 1, level)) if bad else 0.0
    upper = float(special.betaincinv(bad + 1, total - bad, level)) if bad < total else 1.0
    return Estimate(value, lower, upper, level, method)


def checked_trials(failures: int, trials: int) -> tuple[int, int]:
    """Return the two counts of a pass/fail test as integers that fit together."""
    bad = whole_number(failures, "failures", most=LARGEST)
    total = whole_number(trials, "trials", least=1, most=LARGEST)
    if bad > total:
        raise ModelError(f"{bad} failures cannot come from {total} trials. Give failures first.")
    return bad, total


def down_time_shape(data: LifeData) -> float | None:
    """Return mean² / variance of the repair times: the gamma shape that test plans ask for.

    None unless at least two repair times differ.
    """
    if len(np.unique(data.repairs)) < 2:
        return None
    relative = data.repairs / np.average(data.repairs, weights=data.repair_counts)
    return float((data.repair_counts.sum() - 1) / (data.repair_counts @ (relative - 1) ** 2))


def mttr(data: LifeData, confidence: float) -> Estimate | None:
    """Estimate the mean repair time; None if no repair took any time.

    The bounds are those of exponential repair times, which are safe for more regular ones. Times
    that scatter more get the wider bounds of a gamma law with their own shape. A sample seldom
    shows the end of a long tail, so the upper bound moves out to that of a lognormal law, unless
    the times speak against one.
    """
    total, count = float(data.repair_counts @ data.repairs), float(data.repair_counts.sum())
    if total == 0:
        return None
    shape = min(down_time_shape(data) or 1.0, 1.0)
    lower = shape * total / float(special.gammaincinv(shape * count, confidence))
    spare = float(data.repairs.max()) * (1 - shape)
    upper = shape * (total + spare) / float(special.gammainccinv(shape * count, confidence))
    method = "chi-square bounds" if shape == 1 else "gamma bounds, widened for the scatter"
    if (factor := _long_tail_factor(data, upper, confidence)) > 1.001:
        upper, method = upper * factor, f"{method}, the upper one allowing for a lognormal tail"
    return Estimate(total / count, lower, upper, confidence, f"mean repair time, {method}")


def _long_tail_factor(data: LifeData, upper: float, confidence: float) -> float:
    """Return what takes an upper bound towards that on a lognormal mean, if that is greater.

    The lognormal bound joins those on the mean and the variance of the logarithms (Zou and
    Donner's recovery of variance estimates). It is weighted by how well that law fits.
    """
    times, counts = data.repairs[data.repairs > 0], data.repair_counts[data.repairs > 0]
    logs, count = np.log(times), counts.sum()
    centre = counts @ logs / count
    scatter = counts @ (logs - centre) ** 2 / count
    if scatter < 1e-6:
        return 1.0
    variance, freedom = scatter * count / (count - 1), max(count - 1, _LEAST_FREEDOM)
    feared = min(
        variance * freedom / special.chdtri(freedom, confidence),
        max(variance, _FEARED_VARIANCE * special.ndtri(confidence)),
    )
    error = special.stdtrit(freedom, confidence) * math.sqrt(variance / count)
    gap = math.log(counts @ times / count) - centre
    # A few very short repairs swell the variance, and must not lift the mean far above that seen.
    bound = centre + min(variance / 2, gap + 0.4) + math.hypot(error, (feared - variance) / 2)
    bound += math.log(count / data.repair_counts.sum())  # the repairs that took no time

    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # nearly the best
    gamma_fit = shape * (math.log(shape) - 1 - gap) - special.gammaln(shape)
    lognormal_fit = -math.log(2 * math.pi * math.e * scatter) / 2
    weight = special.expit(2 * (count * (lognormal_fit - gamma_fit) + _GAMMA_LEAD))
    return math.exp(min(weight * max(bound - math.log(upper), 0.0), 200.0))
