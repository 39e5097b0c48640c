"""Turns the records of experiments into intervals for each measure."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from markovrel.arrays import Floats
from markovrel.routes.rare_events.experiments import Effort, Experiment, Laboratory
from markovrel.routes.rare_events.intervals import Estimate, Interval
from markovrel.simulator import guide as at

Figures: TypeAlias = dict[str, Interval]


def _total(records: Floats, row: int, spans: slice = slice(None)) -> Estimate:
    return Estimate.mean(records[:, row, spans].sum(axis=1))


def _settled_rate(records: Floats, row: int) -> Estimate:
    """Return what accrues in an hour after the warm-up."""
    return _total(records, row, slice(1, None)) / _total(records, at.TIME_PLAYED, slice(1, None))


def _chances(down: Estimate, up: Estimate, trials: int) -> Figures:
    """The smaller chance has the digits. ``up`` is the mean of so many unweighted ``trials``."""
    if up.value < 0.5:
        small = Interval.of_share(up, trials)
        return {"up": small, "down": small.complement}
    small = Interval.of(down, 1.0)
    return {"up": small.complement, "down": small}


class Estimators:
    """The measures of one system, each to a relative ``aim`` if the ``effort`` allows."""

    def __init__(self, laboratory: Laboratory, effort: Effort, aim: float) -> None:
        self._laboratory, self._effort, self._aim = laboratory, effort, aim

    def long_run(self) -> Figures:
        """Return ``up``, ``down``, ``frequency``, ``mtbf`` and ``mttr``."""

        def figures(records: Floats) -> Figures:
            down, often = _settled_rate(records, at.DOWNTIME), _settled_rate(records, at.OUTAGES)
            rates = {"frequency": often, "mtbf": down.complement / often, "mttr": down / often}
            found = {name: Interval.of(each) for name, each in rates.items()}
            if math.isinf(found["frequency"].reach):
                # A ratio of two sums over the same few outages may look sure, and is not.
                found["mttr"] = Interval(found["mttr"].value, 0.0, math.inf, math.inf)
            return _chances(down, down.complement, len(records)) | found

        def reach_of(records: Floats) -> float:
            found = figures(records)
            if not found["down"].value:
                # Outages may take no time.
                return found["frequency"].reach
            # A system that is seldom up shows too few outages, however long one waits.
            names = ["down"] if found["up"].value < 0.01 else found
            return max(found[name].reach for name in names)

        return figures(self._settled(at.DOWNTIME, reach_of, to_outage=False))

    def mttf(self) -> Figures:
        """Return the mean ``time`` to the first outage."""

        def by_lives(records: Floats) -> Estimate:
            # Each life has one outage, so the error of their weighted count corrects its length.
            life, count = _total(records, at.TIME_PLAYED), _total(records, at.OUTAGES)
            spread = float(count.errors @ count.errors)
            if not (math.isfinite(life.value) and spread > 1e-20):
                return life
            return life + count.complement * (float(life.errors @ count.errors) / spread)

        def by_tail(records: Floats) -> Estimate:
            # What outlasts a run has settled, and fails at a constant rate from then on.
            survival = _total(records, at.OUTAGES).complement
            return _total(records, at.TIME_PLAYED) + survival / _settled_rate(records, at.OUTAGES)

        if (lives := self._laboratory.lives) is not None:
            with np.errstate(invalid="ignore"):
                records = lives.gather(self._effort, lambda r: by_lives(r).reach, self._aim)
                return {"time": Interval.of(by_lives(records))}
        records = self._settled(at.OUTAGES, lambda r: by_tail(r).reach, to_outage=True)
        return {"time": Interval.of(by_tail(records))}

    def reliability_at(self, times: Sequence[float]) -> list[Figures]:
        """Return ``up`` and ``down`` at rising times. The aim holds for the last."""
        laboratory = self._laboratory
        if self._outlasts_a_run(times[0], to_outage=True) and laboratory.lives is None:

            def by_tail(records: Floats, time: float) -> Figures:
                early, end = (
                    _total(records, at.OUTAGES),
                    laboratory.endless(to_outage=True).ends[-1],
                )
                survival = max(1 - early.value, 1e-9)
                first = Estimate(-math.log1p(-min(early.value, 1 - 1e-9)), early.errors / survival)
                hazard = Interval.of(first + _settled_rate(records, at.OUTAGES) * (time - end))
                ends, reach = np.array([hazard.value, hazard.lower, hazard.upper]), hazard.reach
                (value, lower, upper), (up, most, least) = -np.expm1(-ends), np.exp(-ends)
                down = Interval(value, lower, upper, reach)
                return {"up": Interval(up, least, most, reach), "down": down}

            return self._late(at.OUTAGES, by_tail, times, to_outage=True)

        def direct(records: Floats, span: int, runs: int) -> Figures:
            down = _total(records, at.OUTAGES, slice(span + 1))
            return _chances(down, _total(records, at.REACHED_END, slice(span, span + 1)), runs)

        return self._direct(at.OUTAGES, direct, times, to_outage=True)

    def availability_at(self, times: Sequence[float], *, forgets: bool) -> list[Figures]:
        """As `reliability_at`. A system that ``forgets`` has its long run at any late time."""
        if forgets and self._laboratory.settles and times[0] > 3 * self._laboratory.times.settled:

            def settled(records: Floats, _: float) -> Figures:
                down = _settled_rate(records, at.DOWNTIME)
                return _chances(down, down.complement, len(records))

            return self._late(at.DOWNTIME, settled, times, to_outage=False)

        def direct(records: Floats, span: int, runs: int) -> Figures:
            down = _total(records, at.DOWN_AT_END, slice(span, span + 1))
            return _chances(down, down.complement, runs)

        return self._direct(at.DOWN_AT_END, direct, times, to_outage=False)

    def mean_availability(self, times: Sequence[float]) -> list[Figures]:
        """As `reliability_at`, for the means from time 0."""
        if self._outlasts_a_run(times[0], to_outage=False):

            def by_tail(records: Floats, time: float) -> Figures:
                rest = time - self._laboratory.endless(to_outage=False).ends[-1]
                hours = _total(records, at.DOWNTIME) + _settled_rate(records, at.DOWNTIME) * rest
                return _chances(hours * (1 / time), (hours * (1 / time)).complement, len(records))

            return self._late(at.DOWNTIME, by_tail, times, to_outage=False)

        def direct(records: Floats, span: int, runs: int) -> Figures:
            down = _total(records, at.DOWNTIME, slice(span + 1)) * (1 / times[span])
            return _chances(down, down.complement, runs)

        return self._direct(at.DOWNTIME, direct, times, to_outage=False)

    def life(self, reliability: float) -> Figures:
        """Return the ``time`` at which R(t) falls to ``reliability``: where its band crosses it."""
        roughly = Estimators(self._laboratory, self._effort, 0.1)
        guess = roughly.mttf()["time"].value * -math.log(reliability)
        wanted, estimators = math.log(-math.log(reliability)), roughly
        for _ in range(12):
            if not 0 < guess < math.inf:
                break
            times = guess * 2.0 ** np.linspace(-1, 0.5, 25)
            points = [each["down"] for each in estimators.reliability_at(times.tolist())]
            with np.errstate(divide="ignore"):
                # On these scales a Weibull law is a straight line.
                curves = np.log(-np.log1p(-np.array([[p.value, p.upper, p.lower] for p in points])))
            curves = np.maximum.accumulate(np.clip(np.nan_to_num(curves), -800, 8), axis=0).T
            if curves[1, 0] >= wanted or curves[2, -1] <= wanted:
                guess *= float(np.exp(np.clip((wanted - curves[0, 16]) / 2, -2, 2)))
                continue
            value, lower, upper = (math.exp(np.interp(wanted, c, np.log(times))) for c in curves)
            if estimators is not roughly:
                return {"time": Interval(value, lower, upper, math.log(upper / lower) / 2)}
            # The aim is for the chance at the last time, which is surer than the time sought.
            reach = max(points[-1].reach, 1e-3) / max(math.log(upper / lower) / 2, 1e-3)
            aim = self._aim * min(0.9 * reach, 1.0)
            guess, estimators = value, Estimators(self._laboratory, self._effort, aim)
        return {"time": Interval(math.nan, 0.0, math.inf, math.inf)}

    def _outlasts_a_run(self, time: float, *, to_outage: bool) -> bool:
        laboratory = self._laboratory
        if not laboratory.settles or time < 5 * laboratory.times.settled:
            return False
        return time > laboratory.endless(to_outage=to_outage).ends[-1]

    def _settled(self, row: int, reach_of: Callable[[Floats], float], *, to_outage: bool) -> Floats:
        def gather(experiment: Experiment) -> Floats:
            return experiment.gather(self._effort, reach_of, self._aim)

        return self._laboratory.settled(row, gather, to_outage=to_outage)

    def _late(
        self,
        row: int,
        figures: Callable[[Floats, float], Figures],
        times: Sequence[float],
        *,
        to_outage: bool,
    ) -> list[Figures]:
        def reach_of(records: Floats) -> float:
            return figures(records, times[-1])["down"].reach

        records = self._settled(row, reach_of, to_outage=to_outage)
        return [figures(records, time) for time in times]

    def _direct(
        self,
        row: int,
        figures: Callable[[Floats, int, int], Figures],
        times: Sequence[float],
        *,
        to_outage: bool,
    ) -> list[Figures]:
        experiment = self._laboratory.until(times, row, to_outage=to_outage)

        def point(records: Floats, span: int) -> Figures:
            return figures(records[:, :, experiment.calm :], span, len(records) * experiment.runs)

        last = len(times) - 1
        records = experiment.gather(self._effort, lambda r: point(r, last)["down"].reach, self._aim)
        return [point(records, span) for span in range(len(times))]
