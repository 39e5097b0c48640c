"""The cycle of the calendars of several parts, and their chances at points throughout it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.routes.laws.integrals import Remaining, gauss_points
from markovrel.routes.proof_tests.calendar import Recurrence, common_measure, in_ticks
from markovrel.routes.quadrature import graded
from markovrel.routes.upkeep.cycles import Times, calendar_of, times_of
from markovrel.routes.upkeep.periodic import Periodic, first_steps
from markovrel.system import Part
from markovrel.system.laws import Law

_MOST_DATES, _CELLS_AT_ONCE = 5000, 2_000_000
#: Dates that shift against each other by less than this share of an outage meet as if by chance.
_FINE_SHIFT = 3e-4
#: The hours over which the parts go down on a date. A jump is then one more stretch of the cycle.
_MOMENT = 1e-30


class Timetable(NamedTuple):
    """What parts have in common whose chances are the same throughout the cycle."""

    times: Times
    dates: Recurrence

    @staticmethod
    def of(part: Part) -> "Timetable | None":
        """Return the timetable of a part, if it keeps to one."""
        if (plan := calendar_of(part)) is None:
            return None
        assert plan.every is not None and plan.first is not None
        times = times_of(part)
        if part.preventive and part.preventive.at_age:
            times = times._replace(life=None)
        return Timetable(times, Recurrence(plan.every, plan.first))

    @property
    def shortest(self) -> float:
        """The shortest of its mean times."""
        times = self.times
        life = times.life.mean if times.life else 0.0
        return min(x for x in (life, times.outage_time, times.work_time, self.dates.interval) if x)

    @property
    def knots(self) -> Floats:
        """Times since a date, between which the part's chances are smooth."""
        life, outage, work = self.times
        ladder = graded(self.shortest / 3, self.dates.interval)
        ends = np.concatenate([[0.0], _features(work)])
        later = np.concatenate([[0.0], _features(life), *map(_features, outage or ())])
        steady = np.linspace(0.0, self.dates.interval, 9)
        after_work = self.times.work_time + ladder
        return np.unique([*ladder, *steady, *after_work, *np.add.outer(ends, later).ravel()])


def _features(law: Law | None) -> Floats:
    if law is None:
        return np.zeros(0)
    is_narrow = 0 < law.variance < (law.mean / 4) ** 2
    return np.append(Remaining(law).corners, law.isf([1 - 1e-6, 0.5, 1e-6]) if is_narrow else [])


def keeping_step(timetables: Mapping[str, Timetable]) -> dict[str, Timetable]:
    """Leave out the parts whose dates drift against those of all others, and so are independent."""
    shortest = min((each.shortest for each in timetables.values()), default=0.0)
    intervals = [each.dates.interval for each in timetables.values()]
    distinct = set(intervals)

    def drifts(interval: float) -> bool:
        shifts = (common_measure([interval, other]) for other in distinct - {interval})
        return intervals.count(interval) == 1 and all(x < _FINE_SHIFT * shortest for x in shifts)

    drifting = set(filter(drifts, distinct))
    return {name: each for name, each in timetables.items() if each.dates.interval not in drifting}


class Mesh:
    """Points of the cycle, which grow closer with its ``level``, as do those of each lattice.

    With ``failures_only``, a part in planned work counts as up.
    """

    def __init__(self, timetables: Mapping[str, Timetable], *, failures_only: bool) -> None:
        self.level, self._failures_only = 0, failures_only
        self._kinds = list(dict.fromkeys(timetables.values()))
        self._kind_of = {name: self._kinds.index(each) for name, each in timetables.items()}
        self._knots = [each.knots for each in self._kinds]
        self._steps = {
            (times, dates.interval): first_steps(times, dates.interval, outages=True)
            for times, dates in self._kinds
        }
        self._phases = _phases([each.dates for each in self._kinds])

    @property
    def can_be_finer(self) -> bool:
        """Whether the next level is affordable."""
        return Periodic.fits(max(self._steps.values()) << (self.level + 1))

    def batches(
        self, names: Sequence[str], steady: Floats, width: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the points' weights, which add up to 1, and the parts' figures at them.

        Those are the chances of being up and down and the flow of failures, by part and point.
        A part with no timetable keeps its ``steady`` ones. A point takes ``width`` cells of work.
        """
        level, size = self.level, max(_CELLS_AT_ONCE // width, 1)
        rows = [row for row, name in enumerate(names) if name in self._kind_of]
        kinds = np.array([self._kind_of[names[row]] for row in rows], np.intp)
        solved = {key: Periodic(*key, steps << level) for key, steps in self._steps.items()}
        parts = [solved[each.times, each.dates.interval] for each in self._kinds]
        cycle = sum(length for length, _ in self._phases)
        pending: list[Floats] = []
        for done, (length, since) in enumerate(self._phases, 1):
            report_progress("averaging over the calendar", done, len(self._phases))
            pending += [self._date(parts, since), self._phase(parts, length, since, level + 1)]
            held = sum(each.shape[1] for each in pending)
            if held < size and done < len(self._phases):
                continue
            columns, pending = np.hstack(pending), []
            for batch in np.array_split(columns, math.ceil(held / size), axis=1):
                sides = np.repeat(steady[:, :, None], batch.shape[1], axis=2)
                down = np.minimum(batch[1 + 2 * kinds], 1.0)
                sides[:, rows] = 1 - down, down, batch[2 + 2 * kinds]
                yield batch[0] / cycle, sides

    def _down(self, part: Periodic, at: Floats) -> Floats:
        return part.failed(at) + (0.0 if self._failures_only else part.planned(at))

    def _phase(self, parts: list[Periodic], length: float, since: Floats, splits: int) -> Floats:
        """Return a row of weights, then each timetable's chance of being down and its flow."""
        knots = np.concatenate([k - start for k, start in zip(self._knots, since, strict=True)])
        knots = np.union1d(knots[(knots > 0) & (knots < length)], [0.0, length])
        knots = knots[np.append(True, np.diff(knots) > 1e-12 * length)]
        edges = np.interp(
            np.arange((len(knots) - 1) * splits + 1) / splits, range(len(knots)), knots
        )
        points, weights = gauss_points(edges)
        rows = [weights]
        for part, start in zip(parts, since, strict=True):
            # The flow is the slope nearby, scaled to the failures that each panel holds.
            low = np.maximum(points - part.step / 2, edges[:-1, None])
            high = np.minimum(points + part.step / 2, edges[1:, None])
            slopes = (part.failures(start + high) - part.failures(start + low)) / (high - low)
            slopes = np.maximum(slopes, 1e-300)
            held = np.diff(part.failures(start + edges)) / (slopes * weights).sum(axis=1)
            rows += [self._down(part, start + points), slopes * held[:, None]]
        return np.array(rows).reshape(len(rows), -1)

    def _date(self, parts: list[Periodic], since: Floats) -> Floats:
        """Return the same for the moment in which work begins, after any that ends with it."""
        starting = sum(not since[kind] for kind in self._kind_of.values())
        # Along the way, the flow is a polynomial of a degree below the number of those parts.
        nodes, weights = np.polynomial.legendre.leggauss(starting // 2 + 1)
        rows = [_MOMENT * weights / 2]
        for part, start in zip(parts, since, strict=True):
            before = self._down(part, np.array([start * (1 + 1e-12) or part.interval]))[0]
            falls = not (start or self._failures_only) and part.times.work is not None
            fall = part.renewed * falls
            rows += [before + fall * (nodes + 1) / 2, np.full(len(nodes), fall / _MOMENT)]
        return np.array(rows)


def _phases(calendars: list[Recurrence]) -> list[tuple[float, Floats]]:
    """Return the hours from each date of the cycle to the next, and those since each one's last."""
    tick, beats = in_ticks(calendars)
    cycle = math.lcm(*(interval for interval, _ in beats))
    if sum(cycle // interval for interval, _ in set(beats)) > _MOST_DATES:
        intervals = sorted({each.interval for each in calendars})
        listed = ", ".join(f"{hours:,.10g} h" for hours in intervals[:6])
        raise LimitError(
            f"The preventive work (every {listed}{', …' * (len(intervals) > 6)}) does not repeat "
            f"within {_MOST_DATES:,} dates. Make the longer intervals multiples of the shorter "
            "ones, or use simulate."
        )
    dates = sorted({date for step, first in beats for date in range(first % step, cycle, step)})
    return [
        (
            float((end - date) * tick),
            np.array([float((date - first) % step * tick) for step, first in beats]),
        )
        for date, end in zip(dates, [*dates[1:], dates[0] + cycle], strict=True)
    ]
