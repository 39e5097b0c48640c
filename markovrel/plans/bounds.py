"""Estimates and two-sided confidence bounds from what a test has seen."""

import math

import numpy as np
from scipy.special import fdtri, gammainccinv, gammaincinv

from markovrel.analysis.confidence import SampleEstimate
from markovrel.arrays import Floats
from markovrel.plans.availability.sequential import SequentialPlan, simulate_endings
from markovrel.plans.base import odds
from markovrel.plans.mtbf.crossing import outcome
from markovrel.plans.mtbf.plan import MtbfPlan
from markovrel.plans.search import least_passing


def unavailability_bounds(
    up: float, down: float, counts: tuple[int, int, int], shape: float, confidence: float
) -> SampleEstimate:
    """Return the bounds from the F law, which are exact after a fixed number of whole cycles.

    ``counts`` are the failures, the finished repairs and the periods of up time, an unfinished
    one included. Each unfinished period is taken in the way that widens the bounds.
    """
    failures, repairs, runs = counts
    tail = (1 - confidence) / 2

    def bound(outages: int, periods: int, level: float) -> float:
        scale = float(fdtri(2 * shape * outages, 2.0 * periods, level)) * outages / periods
        return down / (down + up * scale)

    if not down:
        return SampleEstimate(0.0 if up else math.nan, 0.0, 1.0)
    upper = bound(repairs, runs, tail) if repairs else 1.0
    return SampleEstimate(down / (up + down), bound(failures, failures, 1 - tail), upper)


def sequential_bounds(
    plan: SequentialPlan, up: float, down: float, failures: int, confidence: float
) -> SampleEstimate:
    """Return the levels at which a sequential test only rarely ends as high, or as low.

    The F law would ignore that the test stops just when the ratio strays, and miss too often.
    """
    plain = unavailability_bounds(up, down, (failures,) * 3, plan.shape, confidence)
    unit = odds(plan.acceptable)
    if not 1e-100 * unit < plain.lower <= plain.upper < 1:
        return plain
    low, high = odds(plain.lower) / unit, odds(plain.upper) / unit
    least, most = low * (low / high), high * (high / low)
    endings = simulate_endings(plan, np.geomspace(least, most, 17).tolist(), 2_000_000)
    lower_ends = endings.statistic <= down / up / unit
    tail = (1 - confidence) / 2

    def level(chance: float, guess: float) -> float:
        def excess(level: float) -> float:
            return float(endings.weights(level) @ lower_ends) - chance

        found = least_passing(excess, guess, least=least, most=most, rtol=1e-6)
        if found is None or found == least:  # beyond what was simulated
            return float(chance < 0.5)
        return found * unit / (1 + found * unit)

    return SampleEstimate(plain.value, level(1 - tail, low), level(tail, high))


def running_mtbf_bounds(time: float, failures: int, confidence: float) -> SampleEstimate:
    """Return the chi-square bounds of a test that was stopped by the clock."""
    tail = (1 - confidence) / 2
    lower = time / float(gammainccinv(failures + 1, tail))
    if not failures:
        return SampleEstimate(math.inf if time else math.nan, lower, math.inf)
    return SampleEstimate(time / failures, lower, time / float(gammaincinv(failures, tail)))


def accepted_mtbf_bounds(plan: MtbfPlan, failures: int, confidence: float) -> SampleEstimate:
    """Return exact bounds after acceptance, ranking it above those with more failures.

    Chi-square bounds would ignore that the test could have stopped sooner.
    """
    accept, reject = plan._boundaries
    plain = running_mtbf_bounds(float(accept[failures]), failures, confidence)
    if plan.kind == "fixed-time" or not failures:
        return plain
    tail = (1 - confidence) / 2
    lower = _mtbf_passing(accept[: failures + 1], reject[: failures + 1], tail, plain.lower)
    upper = _mtbf_passing(accept[:failures], reject[:failures], 1 - tail, plain.upper)
    return SampleEstimate(plain.value, lower, upper)


def rejected_mtbf_bounds(
    plan: MtbfPlan, time: float, failures: int, confidence: float
) -> SampleEstimate:
    """Return exact bounds after rejection at ``time``, ranking it above earlier rejections."""
    tail = (1 - confidence) / 2
    lower = time / float(gammainccinv(failures, tail))
    upper = time / float(gammaincinv(failures, tail))
    if plan.kind != "fixed-time" and time > 0:
        accept, reject = (np.minimum(times, time) for times in plan._boundaries)
        lower = _mtbf_passing(accept, reject, tail, lower)
        upper = _mtbf_passing(accept, reject, 1 - tail, upper)
    return SampleEstimate(time / failures, lower, upper)


def _mtbf_passing(accept: Floats, reject: Floats, chance: float, guess: float) -> float:
    """Return the MTBF that passes these boundaries with the given chance."""

    def shortfall(mtbf: float) -> float:
        return chance - outcome(accept / mtbf, reject / mtbf).accepted

    found = least_passing(shortfall, guess, least=guess * 1e-30, most=guess * 1e30, rtol=1e-9)
    return math.inf if found is None else found
