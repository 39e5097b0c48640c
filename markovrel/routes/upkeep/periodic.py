"""The long run of a part that is renewed by the calendar, as a function of the time since a date.

On each date the part is renewed if it is up. So each life ends by a failure or at the next date,
while an outage may run on past it. The failures in each step of a period then obey a renewal
equation whose outages wrap around. Its error falls as the square of the step.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.system.laws import Law

if TYPE_CHECKING:
    from markovrel.routes.upkeep.cycles import Times

_FIRST_STEPS, _MOST_STEPS, _MOST_TAIL = 256, 1 << 20, 1 << 23
#: Beyond the time that is outlasted with this chance, an outage ends at any point of the period.
_TAIL = 1e-10
_LEAST_ERROR = 1e-9
_TOO_FINE = (
    "The times of a component that is maintained by the calendar are too far apart from its "
    "interval to be followed. Check their units, or use simulate."
)


def first_steps(times: "Times", interval: float, *, outages: bool = False) -> int:
    """Return the steps of the coarsest lattice that follows the life, and maybe the ``outages``."""
    scales = []
    if times.life and times.fails_by(interval):
        scales = [min(times.life.mean, math.sqrt(times.life.variance)) / 8]
        if outages:
            varying = times.work is not None and times.work.variance
            scales += [x / 2 for x in (times.outage_time, times.work_time * bool(varying)) if x]
    least, steps = max([_FIRST_STEPS, *(interval / scale for scale in scales)]), 1
    if times.work and not times.work.variance:  # The new life then starts on a point of it.
        steps = Fraction(times.work_time / interval).limit_denominator(1 << 14).denominator
    while steps < least and steps <= _MOST_STEPS:
        steps *= 2
    if not Periodic.fits(4 * steps):
        raise LimitError(_TOO_FINE)
    return steps


class Refinement:
    """Measures the relative error of some figures, from their changes as the step is halved."""

    def __init__(self) -> None:
        self._figures: list[Floats] = []

    def __len__(self) -> int:
        return len(self._figures)

    def add(self, figures: Sequence[float] | Floats) -> None:
        """Note the figures of the next finer lattice."""
        self._figures.append(np.asarray(figures))

    def reaches(self, rtol: float) -> bool:
        """Whether the error is that small, or as small as rounding lets it be."""
        return self.error <= max(rtol, 3 * _LEAST_ERROR)

    @property
    def error(self) -> float:
        """The error of the latest figures. One change alone may be small by chance."""
        if len(self) < 3:
            return math.inf
        last = np.array(self._figures[-3:])
        changes = (np.abs(np.diff(last, axis=0)) / np.maximum(last[-1], 1e-300)).max(axis=1)
        return float(max(2 * changes[1], changes[0]) + _LEAST_ERROR)


class Periodic:
    """One part on a lattice of ``steps``. Its functions take times from 0 to the ``interval``."""

    def __init__(self, times: "Times", interval: float, steps: int) -> None:
        self.times, self.interval, self.step = times, interval, interval / steps
        self._points = np.linspace(0.0, interval, steps + 1)
        laps = math.ceil(float(times.work.isf(_TAIL)) / interval) if times.work else 1
        self._laps = interval * np.arange(min(laps, _MOST_TAIL))
        failures, failed = np.zeros(steps), np.zeros(steps)
        if times.life and times.fails_by(interval):
            failures, failed = self._failures_after_work(times.life)
        # On a date the part is up, and so renewed; or it is failed, or still in earlier work.
        self.renewed = 1.0
        self.renewed /= 1 + failed[-1] + float(self.planned(np.array([interval]))[0])
        self._failures = self.renewed * np.concatenate([[0.0], np.cumsum(failures)])
        self._failed = self.renewed * np.concatenate([failed[-1:], failed])

    @staticmethod
    def fits(steps: int) -> bool:
        """Whether a lattice of this size is affordable."""
        return steps <= _MOST_STEPS

    @property
    def means(self) -> tuple[float, float, float, float, float]:
        """The shares of time up, failed and in planned work; the repairs and renewals an hour."""
        repairs, renewals = self._failures[-1] / self.interval, self.renewed / self.interval
        failed = repairs * self.times.outage_time if repairs else 0.0
        planned = renewals * self.times.work_time
        return 1 - failed - planned, failed, planned, repairs, renewals

    def failures(self, until: Floats) -> Floats:
        """Return the mean number of failures since the date."""
        return np.asarray(np.interp(until, self._points, self._failures))

    def failed(self, at: Floats) -> Floats:
        """Return the chance of being down after a failure."""
        return np.asarray(np.interp(at, self._points, self._failed))

    def planned(self, at: Floats) -> Floats:
        """Return the chance of being in planned work, of this date or an earlier one."""
        if (work := self.times.work) is None:
            return np.zeros(at.shape)
        return np.asarray(self.renewed * sum(work.sf(at + lap) for lap in self._laps))

    def _failures_after_work(self, life: Law) -> tuple[Floats, Floats]:
        """Return the failures in each step and the chance of being failed at its end, for a
        chance of 1 that work begins on a date.
        """
        steps = len(self._points) - 1
        report_progress("following the calendar", 0, 1)
        size = fft.next_fast_len(2 * steps, real=True)

        def lived(starts: Floats, lives: Floats) -> Floats:
            return np.asarray(fft.irfft(fft.rfft(starts, size) * lives, size)[:steps])

        work = self.times.work
        if work is None or not work.variance:
            first = np.diff(life.cdf(self._points - self.times.work_time))
        else:
            first = lived(self._ends_of_work(work), fft.rfft(np.diff(life.cdf(self._points)), size))
        # A life that starts within a step is taken to start in its middle.
        lives = fft.rfft(np.diff(life.cdf(self._points - self.step / 2)), size)
        passed, lasting = np.ones(steps // 2 + 1, complex), np.zeros(steps // 2 + 1, complex)
        for stage in self.times.outage or ():
            survival = self._wrapped_survival(stage)[0]
            ends = np.roll(survival, 1) - survival
            ends[0] += 1
            passed, lasting = passed * fft.rfft(ends), lasting + passed * fft.rfft(survival)

        def unexplained(failures: Floats) -> Floats:
            return failures - lived(fft.irfft(fft.rfft(failures) * passed, steps), lives)

        if not (scale := first.max()) > 0:
            return np.zeros(steps), np.zeros(steps)
        operator = LinearOperator((steps, steps), unexplained, dtype=float)
        failures, unsettled = gmres(operator, first / scale, rtol=1e-11, restart=60, maxiter=10)
        if unsettled:
            raise LimitError(_TOO_FINE)
        failures = np.maximum(failures * scale, 0.0)
        return failures, np.maximum(fft.irfft(fft.rfft(failures) * lasting, steps), 0.0)

    def _wrapped_survival(self, law: Law) -> tuple[Floats, Floats]:
        """Return the survival function's mean over each step, and its value at each step's start,
        both summed over the periods.
        """
        steps = len(self._points) - 1
        if (count := math.ceil(float(law.isf(_TAIL)) / self.step) + 1) > _MOST_TAIL:
            raise LimitError(_TOO_FINE)
        times, places = self.step * np.arange(count + 1), np.arange(count) % steps
        areas = law.mean_until(times)
        rest = max(law.mean - areas[-1], 0.0) / self.interval
        means = np.bincount(places, np.diff(areas) / self.step, steps)
        return means + rest, np.bincount(places, law.sf(times[:-1]), steps) + rest

    def _ends_of_work(self, work: Law) -> Floats:
        """Share the chance that work ends in a step between the step's ends, keeping its mean."""
        means, starts = self._wrapped_survival(work)
        early, late = starts - means, np.roll(means, 1) - starts
        late[0] = 0.0  # That life is cut off at once, by the date.
        return np.asarray(early + late)
