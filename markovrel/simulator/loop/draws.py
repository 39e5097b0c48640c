"""Random numbers, and the work drawn from each law.

The generator is xoshiro256++ (Blackman and Vigna 2021). Its state lies in the run's memory, which
NumPy's generators cannot do.
"""

import math

import numpy as np

from markovrel.arrays import Floats
from markovrel.simulator import records
from markovrel.simulator.loop.native import compiled, inlined
from markovrel.simulator.loop.tables import session_at
from markovrel.simulator.records import Duration, Run

# A sum of times, such as 0.7 + 0.1, may fall this far short of the date that it is meant to be.
_SAME_DATE = 1e-14
# Where the lowest layer of the ziggurat ends and its tail begins.
_TAIL = 7.69711747013104972
#: The least chance of an outcome while a run is daring.
DARING = 0.2


@inlined
def _shifted(word: int, bits: int) -> int:
    """Shift right, bringing in zeros."""
    return (word >> bits) & ((1 << (64 - bits)) - 1)


@inlined
def _word(run: Run) -> int:
    session = session_at(run, 0)
    a, b, c, d = int(session.word0), int(session.word1), int(session.word2), int(session.word3)
    # Only unsigned sums are sure to wrap around.
    total = int(np.int64(np.uint64(a) + np.uint64(d)))
    word = int(np.int64(np.uint64((total << 23) | _shifted(total, 41)) + np.uint64(a)))
    c, d = c ^ a, d ^ b
    session.word0, session.word1 = a ^ d, b ^ c
    session.word2, session.word3 = c ^ (b << 17), (d << 45) | _shifted(d, 19)
    return word


@inlined
def _fraction(word: int) -> float:
    return (_shifted(word, 12) + 0.5) * 2.0**-52


@inlined
def uniform(run: Run) -> float:
    """Return a number strictly between 0 and 1."""
    return _fraction(_word(run))


def _layer_widths() -> Floats:
    """Return the widths of 256 layers of equal area that cover exp(-x), from the bottom up."""
    widths, area = [_TAIL + 1, _TAIL], (_TAIL + 1) * math.exp(-_TAIL)
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


@compiled
def _at_the_edge(run: Run, layer: int, x: float) -> float:
    if layer == 0:
        return _TAIL - math.log(uniform(run))
    low, high = math.exp(-_WIDTHS[layer]), math.exp(-_WIDTHS[layer + 1])
    return x if low + uniform(run) * (high - low) < math.exp(-x) else -math.log(uniform(run))


@inlined
def _exponential(run: Run) -> float:
    """The ziggurat of Marsaglia and Tsang (2000), which seldom needs a logarithm. The mean is 1."""
    word = _word(run)
    layer = word & 255
    x: float = _fraction(word) * _WIDTHS[layer]
    return x if x < _WIDTHS[layer + 1] else _at_the_edge(run, layer, x)


@compiled
def happens(run: Run, chance: float) -> bool:
    """Draw whether something with this chance happens."""
    if not (run.weighs and 0 < chance < 1):
        return uniform(run) < chance
    used = min(max(chance, DARING), 1 - DARING)
    found = uniform(run) < (used if run.daring else chance)
    run.odds *= chance / used if found else (1 - chance) / (1 - used)
    return found


@compiled
def _normal(run: Run) -> float:
    return math.sqrt(-2 * math.log(uniform(run))) * math.cos(2 * math.pi * uniform(run))


@compiled
def _gamma(run: Run, shape: float) -> float:
    """Marsaglia and Tsang (2000), for a scale of 1."""
    boost = 1.0
    if shape < 1:
        boost, shape = math.exp(math.log(uniform(run)) / shape), shape + 1
    d = shape - 1 / 3
    while True:
        x = _normal(run)
        v = (1 + x / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(uniform(run)) < x * x / 2 + d - d * v + d * math.log(v):
            return boost * d * v


@compiled
def _rounded(date: float) -> float:
    """Keep 13 digits, so that dates meant for one moment, such as 3 * 0.1 and 0.3, are equal."""
    if not 1e-9 < date < 1e12:
        return date
    scale = math.pow(10.0, 12 - math.floor(math.log10(date)))
    return float(np.rint(date * scale) / scale)


@compiled
def until_date(run: Run, hours: float) -> float:
    """Return a fixed time such that it ends on a date, and so after any work that ends then."""
    rounded = _rounded(run.now + hours) - run.now
    return rounded if abs(rounded - hours) < 1e-6 * hours else hours


@compiled
def _date_after(now: float, first: float, interval: float) -> float:
    count = max(0.0, np.floor((now - first) / interval))
    date = _rounded(first + count * interval)
    return date if date > now else _rounded(first + (count + 1) * interval)


@compiled
def next_date(run: Run, law: Duration) -> float:
    """Return the next date of ``a + k * b``; for a TEST, an overhaul every ``c`` serves too.

    A SPAN is work of the length ``a``. It ends just before other work begins on the same date.
    """
    now = run.now * (1 + _SAME_DATE)
    if law.family == records.SPAN:
        return max(_rounded(run.now + law.a) * (1 - _SAME_DATE / 10), now)
    # Work that is due at time 0 is still to be done.
    date = _date_after(now if run.instant else -1.0, law.a, law.b)
    if law.family == records.TEST and law.c > 0:
        date = min(date, _date_after(now, law.c, law.c))
    return date


@compiled
def _draw_other(run: Run, law: Duration) -> float:
    if law.family == records.FIXED:
        return law.a
    if law.family == records.LOGNORMAL:
        return law.b * math.exp(law.a * _normal(run))
    if law.family == records.GAMMA:
        return law.b * _gamma(run, law.a)
    chance = uniform(run)
    if law.family == records.UNIFORM:
        return law.a + chance * (law.b - law.a)
    width = law.c - law.a
    if chance * width < law.b - law.a:
        return law.a + math.sqrt(chance * width * (law.b - law.a))
    return law.c - math.sqrt((1 - chance) * width * (law.c - law.b))


@inlined
def _draw_now(run: Run, law: Duration) -> float:
    if law.family > records.WEIBULL:
        return law.offset + _draw_other(run, law)
    hazard = _exponential(run)
    if law.family == records.EXPONENTIAL:
        return law.a * hazard
    return law.offset + law.b * math.exp(math.log(hazard) / law.a)


@inlined
def draw(run: Run, law: Duration) -> float:
    """Return an amount of work. An exponential law has the mean ``a``; others are as in `Law`."""
    # The processor works out the next one while the event goes on with this one.
    while True:
        work, law.next = law.next, _draw_now(run, law)
        if work != records.NONE:
            return work
