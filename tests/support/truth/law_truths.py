"""Exact answers for small models with laws of time, from SciPy's laws and quadrature alone."""

import math

import numpy as np
from scipy import integrate, stats

import markovrel as mr

#: Laws with a mean of the order of 1.
LAWS = {
    **{f"weibull {b}": stats.weibull_min(b) for b in (0.6, 1.3, 2.5, 5)},
    **{f"lognormal {s}": stats.lognorm(s) for s in (0.3, 0.8, 1.3)},
    **{f"gamma {k}": stats.gamma(k, scale=1 / k) for k in (0.7, 2.5)},
    "offset": stats.weibull_min(1.7, loc=0.4),
    "uniform": stats.uniform(0.5, 1),
    "triangular": stats.triang(0.25, 0.2, 2),
}


def stretched(law, factor):
    keys = {"loc": 0, "scale": 1, **law.kwds}
    shapes, rest = law.args[: law.dist.numargs], law.args[law.dist.numargs :]
    keys |= dict(zip(("loc", "scale"), rest, strict=False))
    return law.dist(*shapes, loc=factor * keys["loc"], scale=factor * keys["scale"])


def integral(function, edges):
    edges = np.unique(edges)
    return integrate.tanhsinh(function, edges[:-1], edges[1:], rtol=1e-12).integral.sum()


def corners(law):
    low, high = law.support()
    peak = [low + law.args[0] * (high - low)] if law.dist.name == "triang" else []
    return np.array([0, low, *peak, *law.isf([0.5, 0.01, 1e-6, 1e-25])])


def one_crew(law, rate):
    """Return a parallel pair with one crew and that law of repair, with its U and MTTF."""
    unit = mr.Component("unit", failure_rate=rate, repair_time=law, count=2)
    hit = rate * integral(lambda t: np.exp(-rate * t) * law.sf(t), corners(law))
    both = integral(lambda t: -np.expm1(-rate * t) * law.sf(t), corners(law))
    down = both / (law.mean() + (1 - hit) / (2 * rate))
    model = mr.Model(mr.parallel(unit), repair=[mr.Crews(1)])
    return model, down, 1 / (2 * rate * hit) + 1 / rate


def cold_pair(law, time):
    """Return a cold standby pair with that law of life, and its chance of failing by ``time``."""
    edges = np.clip([*corners(law), *(time - corners(law))], 0, time)
    chance = integral(lambda t: law.pdf(t) * law.cdf(time - t), edges)
    return mr.Model(mr.standby(mr.Component("unit", life=law, count=2))), chance


def gamma_down(life, repair, scale, time):
    """Return the chance of being down at ``time``, for gamma laws of these shapes and one scale."""
    cycles = np.arange(math.ceil(3 * time / scale / (life + repair)) + 60)
    failed = cycles * (life + repair) + life
    if time > failed[0] * scale:
        return (
            stats.gamma.sf(time / scale, failed + repair) - stats.gamma.sf(time / scale, failed)
        ).sum()
    return (
        stats.gamma.cdf(time / scale, failed) - stats.gamma.cdf(time / scale, failed + repair)
    ).sum()
