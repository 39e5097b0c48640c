"""The life left to a unit of a given age, for arrays of a law's parameters."""

import numpy as np
from scipy import integrate

from markovrel.arrays import Floats
from markovrel.field.lives.laws import Law

# The logarithms of the shortest and longest times that are looked at.
_LOG_RANGE = 400.0


def time_to_fall(law: Law, a: Floats, b: Floats, age: float, log_share: Floats | float) -> Floats:
    """Return the further time over which survival falls by the factor exp(``log_share``)."""
    target = law.log_survival(np.array(age), a, b) + log_share
    log_time, step = np.zeros_like(target), _LOG_RANGE / 2
    # Bisection needs only signs, so it is safe where survival underflows.
    while step > 1e-11:
        alive = law.log_survival(age + np.exp(log_time), a, b) > target
        log_time += np.where(alive, step, -step)
        step /= 2
    return np.where(log_time > _LOG_RANGE - 1, np.inf, np.exp(log_time))


def mean_remaining(law: Law, a: Floats, b: Floats, age: float, horizon: float) -> Floats:
    """Return the mean further life, counting no more than ``horizon`` of it."""
    start = law.log_survival(np.array(age), a, b)
    # Splitting at the median puts a steep fall at the ends, where the rule's points crowd.
    falls = time_to_fall(law, a, b, age, np.array([[np.log(0.5)], [-600.0]]))
    middle, end = np.minimum(np.log(np.minimum(falls, horizon)), _LOG_RANGE)

    def strip(log_time: Floats, a: Floats, b: Floats, start: Floats) -> Floats:
        log_share = np.fmin(law.log_survival(age + np.exp(log_time), a, b) - start, 0.0)
        return np.exp(log_share + log_time)

    pieces = integrate.tanhsinh(
        strip,
        np.stack([middle - 30, middle]),
        np.stack([middle, end]),
        args=(a, b, start),
        minlevel=5,
        maxlevel=7,
        rtol=1e-9,
    )
    return np.asarray(np.minimum(pieces.integral.sum(axis=0), horizon))
