"""The rate at which a clock runs out, given only how long it has been running."""

import math

from markovrel.simulator import records
from markovrel.simulator.loop.native import compiled
from markovrel.simulator.loop.tables import item_at, timeline_at
from markovrel.simulator.records import Clock, Duration, Run


@compiled
def _gamma_hazard(shape: float, x: float) -> float:
    """For a scale of 1: by the series of the lower tail, or the continued fraction of the upper."""
    if x < shape + 1:
        density = math.exp((shape - 1) * math.log(x) - x - math.lgamma(shape))
        term = total = x / shape
        count = 0
        while term > 1e-15 * total:
            count += 1
            term *= x / (shape + count)
            total += term
        return density / (1 - density * total)
    rest = 0.0
    for count in range(60 + int(3 * math.sqrt(shape)), 0, -1):
        rest = count * (shape - count) / (x + 2 * count + 1 - shape + rest)
    return (x + 1 - shape + rest) / x


@compiled
def hazard(law: Duration, age: float) -> float:
    """Return the density over the chance of lasting so long; 0 for a time that has no density."""
    if law.family == records.EXPONENTIAL:
        return 1 / law.a if law.a > 0 else 0.0
    x = age - law.offset
    if x <= 0:
        return 0.0
    if law.family == records.WEIBULL:
        return law.a / x * math.pow(x / law.b, law.a)
    if law.family == records.GAMMA:
        return _gamma_hazard(law.a, x / law.b) / law.b
    if law.family == records.LOGNORMAL:
        z = math.log(x / law.b) / (law.a * math.sqrt(2))
        return math.sqrt(2 / math.pi) * math.exp(-z * z) / (x * law.a * math.erfc(z))
    if law.family == records.UNIFORM and law.a < x < law.b:
        return 1 / (law.b - x)
    if law.family == records.TRIANGULAR and law.a < x < law.c:
        if x >= law.b:
            return 2 / (law.c - x)
        return 2 * (x - law.a) / ((law.c - law.a) * (law.b - law.a) - (x - law.a) * (x - law.a))
    return 0.0


@compiled
def real_speed(run: Run, clock: Clock) -> float:
    """Return the work that a clock uses up in an hour."""
    line, speed = timeline_at(run, clock.timeline), clock.speed
    for item in range(line.path, line.path_end):
        speed *= timeline_at(run, item_at(run, item).value).speed
    return speed
