"""Rough figures from the courses of the parts: who is likely to fail, and how long things last."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from markovrel.arrays import Floats
from markovrel.rules.crews import Pool
from markovrel.rules.stock import Stock
from markovrel.simulator import records
from markovrel.simulator.layout.courses import Course, Stage, Way
from markovrel.simulator.layout.whole import Layout
from markovrel.simulator.records import NONE, Duration
from markovrel.system import System
from markovrel.system.laws import Law

# After so many of its slowest times, a system is taken to have forgotten how it began.
_TO_FORGET = 12
_DATES = records.TEST, records.DATE
# Too little risk makes too many copies, which tuning mends; too much makes too few.
_CAUTION, _MOST_RISK = 0.7, 0.3


def _mean(way: Way) -> float:
    time = way.time
    if isinstance(time, Duration):
        return {records.TEST: time.b / 2, records.DATE: time.b}.get(time.family, time.a)
    return time.mean if isinstance(time, Law) else time


def _rate(way: Way, horizon: float = math.inf) -> float:
    """Return the mean rate of a way, in the time that is watched."""
    mean = max(_mean(way), 1e-100)
    if isinstance(way.time, Law) and horizon < mean:
        return float(way.time.cdf(horizon)) / horizon or 1 / mean
    return 1 / mean


def _moves(stage: Stage, horizon: float = math.inf) -> Iterator[tuple[int, float]]:
    if stage.supplied != NONE:
        yield stage.supplied, 1e100
    for way in stage.ways:
        rate = _rate(way, horizon) / sum(weight for _, weight, _ in way.ends)
        yield from ((target, rate * weight) for target, weight, _ in way.ends)


def _stay(stage: Stage) -> float:
    rate = sum(rate for _, rate in _moves(stage))
    return 1 / rate if rate else math.inf


def _lasting(stage: Stage) -> float:
    """Return the longest that a stay is remembered: its mean, or more for a law with a tail."""
    tails = (
        w.time.variance / w.time.mean for w in stage.ways if isinstance(w.time, Law) and w.time.mean
    )
    return max(_stay(stage), *tails, 0.0)


def times_down(course: Course, horizon: float) -> list[float]:
    """Return for each stage the mean time until the part is up, with no waiting for others."""
    stages, times = course.stages, [0.0] * len(course.stages)
    down = [(n, _stay(s), list(_moves(s))) for n, s in enumerate(stages) if not s.share]
    for _ in range(min(len(down), 8)):
        for number, stay, moves in down:
            later = sum(rate * stay * times[target] for target, rate in moves)
            times[number] = min(stay + later, horizon)
    return times


def risks_of(course: Course, horizon: float, wait: float) -> Floats:
    """Return for each stage the chance that the part is soon down, and the rate of its rise."""
    stages = course.stages
    times = [time and min(time + wait, horizon) for time in times_down(course, horizon)]
    risks = np.array([[float(not stage.share), 0.0] for stage in stages])
    # A failure that is mended at once still has to be seen.
    soon = min(max(*times, 0.0) or 1e-3 * _stay(stages[0]), horizon)
    up = [(n, list(_moves(s, horizon))) for n, s in enumerate(stages) if s.share]
    for _ in range(min(len(up), 8)):
        for number, moves in up:
            risk = sum(
                rate * risks[to, 0] * (times[to] or soon) for to, rate in moves if rate < 1e99
            )
            risks[number, 0] = min(_CAUTION * risk, _MOST_RISK)
    for number, moves in up:
        own = risks[number, 0]
        risks[number, 1] = sum(x * max(risks[to, 0] - own, 0) for to, x in moves if x < 1e99)
    return risks


def _keeps_coming_up(course: Course) -> bool:
    """Whether every stage that the part may enter leads to one and the same up stage."""

    @cache
    def reach(first: int) -> set[int]:
        found = {first}
        while more := {to for n in found for to, _ in _moves(course.stages[n])} - found:
            found |= more
        return found

    entered = reach(0).union(*map(reach, course.struck[:1] if course.stages[0].ways else ()))
    return any(course.stages[n].share for n in set.intersection(*map(reach, entered)))


def _memory_of(course: Course) -> float:
    """Return about how long a part takes to forget its state."""
    stages = [stage for stage in course.stages if _stay(stage) < math.inf]
    times = sorted(
        (_lasting(stage), all(isinstance(w.time, float) for w in stage.ways)) for stage in stages
    )
    # Of exponential stays, the longest does not count: a part is found in it whenever one looks.
    rests = bool(times) and times[-1][1] and len(stages) > 1
    return sum(time for time, _ in times[: len(times) - rests])


class Times:
    """The scales of time of a system.

    Attributes
    ----------
    settled
        When it has forgotten its start; infinite if something may be lost permanently.
    period
        The longest interval in its calendar, or 0.
    shortest
        The least mean time of anything that takes time.
    """

    def __init__(self, system: System, layout: Layout) -> None:
        courses = {id(course): course for course in layout.courses}.values()
        ways = [way for course in courses for stage in course.stages for way in stage.ways]
        dates = [w.time for w in ways if isinstance(w.time, Duration) and w.time.family in _DATES]
        self.period = max((date.b for date in dates), default=0.0)
        stops = [1 / a.rate for p in system.parts if p.is_latch for a in p.automaton.arcs]
        self.shortest = min((time for time in (*map(_mean, ways), *stops) if time), default=1.0)
        self.settled = math.inf
        struck = [layout.courses[part] for rule in system.rules for part in rule.fails()]
        if (
            all(map(_keeps_coming_up, courses))
            and all(times_down(c, math.inf)[n] < math.inf for c in struck for n in c.struck[:1])
            and all(rule.recovers() for rule in system.rules)
        ):
            slowest = max(
                *map(_memory_of, courses),
                *stops,
                *(_relaxation(pool, layout) for pool in system.rules_of(Pool)),
                self.shortest,
            )
            orders = [stock.lead_time or 0.0 for stock in system.rules_of(Stock)]
            slowest += max(orders, default=0.0)
            self.settled = _TO_FORGET * slowest + max((date.a for date in dates), default=0.0)


def _work(course: Course) -> Floats:
    """Return a part's failure rate, and that times the mean and the squared mean of its repair."""
    times, sums = times_down(course, math.inf), np.zeros(3)
    for target, rate in _moves(course.stages[0]):
        work = times[target] or _memory_of(course)
        sums += (rate, rate * work, rate * work * work) if work < 1e100 else 0.0
    return sums


def waits(system: System, layout: Layout) -> Floats:
    """Return about how long each part waits for a crew."""
    found = np.zeros(len(layout.courses))
    for pool in system.rules_of(Pool):
        works = np.cumsum([_work(layout.courses[member]) for member in pool.members], axis=0)
        _, load, square = works.T if pool.discipline == "priority" else works[-1:].T
        busy, usual = np.minimum(load / pool.crews, 1.0), square / np.maximum(load, 1e-300)
        # Among few parts, a queue cannot grow long.
        room = np.maximum(1 - busy, len(pool.members) ** -0.5)
        found[list(pool.members)] = (
            usual * busy ** math.sqrt(2 * pool.crews - 1) / pool.crews / room
        )
    return found


def _relaxation(pool: Pool, layout: Layout) -> float:
    """Return the time in which a queue forgets its length: that of M/M/c, or of its lives."""
    flow, load, square = np.sum([_work(layout.courses[n]) for n in pool.members], axis=0).tolist()
    if not load > 0:
        return 0.0
    crews, usual = min(pool.crews, len(pool.members)), square / load
    # Failed parts bring no more work, which pulls the queue back as well.
    finite = min(len(pool.members) / flow, usual * len(pool.members) * max(load / crews, 1.0))
    room = max(1 - math.sqrt(load / crews), 0.0)
    return float(min(usual / (crews * room * room) if room else math.inf, finite))
