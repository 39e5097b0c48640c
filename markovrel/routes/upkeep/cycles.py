"""The long run of one maintained part, by the renewal-reward theorem."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from markovrel.routes.choice import NoRouteError
from markovrel.routes.laws.integrals import exponential
from markovrel.system import Part
from markovrel.system.laws import Law
from markovrel.system.parts import Preventive


class Times(NamedTuple):
    """A part's ``life``, the stages of the ``outage`` after a failure, and its planned ``work``.

    None stands for a part that never fails or is never repaired, and for instant work.
    """

    life: Law | None
    outage: tuple[Law, ...] | None
    work: Law | None

    @property
    def outage_time(self) -> float:
        """The mean time down after a failure."""
        return math.inf if self.outage is None else sum(law.mean for law in self.outage)

    @property
    def work_time(self) -> float:
        """The mean time down for planned work."""
        return self.work.mean if self.work else 0.0

    def fails_by(self, age: float) -> bool:
        """Whether a life can end by this age."""
        return self.life is not None and bool(self.life.cdf(age) > 0)


class Cycle(NamedTuple):
    """The long-run shares of a part's time, and its events an hour, to a relative ``error``."""

    up: float
    failed: float
    planned: float
    repairs: float
    renewals: float
    error: float = 0.0


def times_of(part: Part) -> Times:
    """Return the laws of a maintained part, exponential ones included."""
    assert part.preventive is not None
    if len(part.modes) > 1:
        raise NoRouteError(
            f'Component "{part.name}" has several modes and preventive work, which only a '
            "simulation can follow. Use simulate."
        )
    laws, takes = dict(part.laws), part.preventive.takes
    life, *stages = (
        laws.get(arc.role) or (exponential(arc.rate) if 0 < arc.rate < math.inf else None)
        for arc in part.automaton.arcs
    )
    is_repaired = any(arc.pace == "repair" and arc.rate for arc in part.automaton.arcs)
    work = laws.get("preventive") or (exponential(1 / takes) if takes else None)
    if life and part.preventive.every and not life.cdf(_oldest(part, work)):
        life = None
    return Times(life, tuple(filter(None, stages)) if is_repaired else None, work)


def _oldest(part: Part, work: Law | None) -> float:
    """Return the greatest age that a calendar lets a part reach, if it never fails."""
    assert part.preventive is not None and part.preventive.every is not None
    interval, first = part.preventive.every, part.preventive.first
    return max(part.age + (interval if first is None else first), _longest_run(work, interval))


def _longest_run(work: Law | None, interval: float) -> float:
    """Return the most time from the end of one piece of work to the next date."""
    shortest, longest = (float(work.ppf(0.0)), float(work.isf(0.0))) if work else (0.0, 0.0)
    spans_a_date = longest > (shortest // interval + 1) * interval
    return interval if spans_a_date else interval - shortest % interval


def calendar_of(part: Part) -> Preventive | None:
    """Return the dates of a part's work, if it keeps to any.

    Work at an age does so too, if it takes a fixed time and the part never fails before it.
    """
    if (plan := part.preventive) is None:
        return None
    if plan.at_age is None:
        return plan if plan.first is not None else replace(plan, first=plan.every)
    times = times_of(part)
    if times.fails_by(max(plan.at_age, part.age)) or not times.work or times.work.variance:
        return None
    first = max(plan.at_age - part.age, 0.0)
    return replace(plan, at_age=None, every=plan.at_age + plan.takes, first=first)


def cycle_of(part: Part, rtol: float) -> Cycle:
    """Return the long run of a maintained part that depends on nothing."""
    plan, times = part.preventive, times_of(part)
    assert plan is not None
    interval = plan.at_age or plan.every
    assert interval is not None
    if times.outage is None and times.fails_by(plan.at_age or _longest_run(times.work, interval)):
        return Cycle(0.0, 1.0, 0.0, 0.0, 0.0)
    if times.outage is None and times.fails_by(part.age if plan.at_age else math.inf):
        raise NoRouteError(
            f'Component "{part.name}" can fail only before it is first renewed, and then for '
            "good. Give it an mttr, or use simulate."
        )
    if plan.at_age is not None:
        return _at_age(times, interval)
    if not times.fails_by(interval) and (times.work is None or times.work.sf(interval) == 0):
        planned = times.work_time / interval
        return Cycle(1 - planned, 0.0, planned, 0.0, 1 / interval)
    if times.life and times.life.family == "fixed" and times.fails_by(interval):
        raise NoRouteError(
            f'Component "{part.name}" has a fixed life and a calendar, whose timing only a '
            "simulation can follow. Use simulate."
        )
    return _by_calendar(times, interval, rtol)


def _at_age(times: Times, age: float) -> Cycle:
    """A cycle lasts from new to new: a life that is cut short at ``age``, and then an outage."""
    life = times.life
    fails, lasts = (float(life.cdf(age)), float(life.sf(age))) if life else (0.0, 1.0)
    up = float(life.mean_until(age)) if life else age
    failed, planned = fails * times.outage_time if fails else 0.0, lasts * times.work_time
    return Cycle(*(each / (up + failed + planned) for each in (up, failed, planned, fails, lasts)))


@lru_cache(maxsize=1024)
def _by_calendar(times: Times, interval: float, rtol: float) -> Cycle:
    from markovrel.routes.upkeep.periodic import Periodic, Refinement, first_steps

    steps, refinement = first_steps(times, interval), Refinement()
    while True:
        means = Periodic(times, interval, steps).means
        refinement.add(means)
        if refinement.reaches(rtol) or not Periodic.fits(steps := 2 * steps):
            return Cycle(*means, error=refinement.error)
