"""Plays many tests at once, from the laws of their totals, and sets the limits from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats
from markovrel.plans.components.response import NEVER, Response
from markovrel.plans.components.ways import Ways
from markovrel.progress import report_progress

PILOT_RUNS = 2_000
#: Fewer failures than this do not show that a rate is better than the acceptable one.
FEW_FAILURES = 5
# Tests with no repair at all tie, and a limit keeps clear of them by more than a fit's error.
_CLEAR = 1.05
#: The share of a risk by which the error of a fit may move it.
_SLACK = 0.1


class Look(NamedTuple):
    """A moment at which a test of the components may decide.

    Attributes
    ----------
    time
        The hours, summed over the items on test.
    accept, reject
        Accept if the estimated unavailability is at most the first, and reject above the second.
    """

    time: float
    accept: float
    reject: float


def runs_for(alpha: float, beta: float) -> int:
    """Return how many tests to play for a risk: its standard error is then 3% of it or less."""
    return max(20_000, math.ceil(1_000 / min(alpha, beta)))


def estimates(
    response: Response, failures: Floats, up: Floats, repairs: Floats, repair_time: Floats
) -> Floats:
    """Return the points that totals estimate; kinds are in rows, and tests in columns.

    A kind with no repair time at all keeps the model's.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.log(failures / (np.maximum(up, 1e-300) * response.rates[:, None]))
        times = np.log(repair_time / (np.maximum(repairs, 1) * response.repairs[:, None]))
    times = np.where((repairs > 0) | (repair_time > 0), times, 0.0)
    points: Floats = np.clip(np.concatenate([rates, times]), NEVER, -NEVER)
    return points


def judged(ways: Ways, failures: Floats, up: Floats, repairs: Floats, time: Floats) -> Floats:
    """Return the `estimates` that a plan goes by.

    A kind counts as many failures as an acceptable one would have had, up to a few. Otherwise the
    luck of a part that seldom fails would hide its slow repair, and the test take twice as long.
    """
    rates = ways.response.rates * np.exp(ways.good[: len(up)])
    least = np.minimum(rates[:, None] * up, FEW_FAILURES)
    return estimates(ways.response, np.maximum(failures, least), up, repairs, time)


@dataclass(frozen=True)
class Player:
    """Tests with ``copies`` of each kind running, and ``trials`` staged repairs of each."""

    ways: Ways
    copies: Floats
    trials: Floats
    shape: float

    def up_times(self, point: Floats, times: Floats) -> Floats:
        """Return each kind's mean up time by each time, all copies together, starting new."""
        response, kinds = self.ways.response, len(self.copies)
        failure = (response.rates * np.exp(point[:kinds]))[:, None]
        repair = 1 / (response.repairs * np.exp(point[kinds:]) + self.ways.service.waits)[:, None]
        both = failure + repair
        each = (repair * times - failure * np.expm1(-both * times) / both) / both
        found: Floats = self.copies[:, None] * each
        return found

    def failures(self, point: Floats, times: Floats) -> Floats:
        """Return each kind's mean number of failures by each time."""
        rates = self.ways.response.rates * np.exp(point[: len(self.copies)])
        found: Floats = rates[:, None] * self.up_times(point, times)
        return found

    def play(self, points: Sequence[Floats], times: Floats, runs: int, seed: int) -> list[Floats]:
        """Return for each point the estimated unavailability, by time and test."""
        response, kinds = self.ways.response, len(self.copies)
        drawn: dict[tuple[int, float, float], Floats] = {}  # most ways differ in one kind only
        found = []
        for done, point in enumerate(points):
            report_progress("Playing tests", done, len(points))
            up, means = self.up_times(point, times), self.failures(point, times)
            totals = np.empty((4, kinds, len(times), runs))
            for k in range(kinds):
                key = k, float(point[k]), float(point[kinds + k])
                if key not in drawn:
                    drawn[key] = self._draw(k, means[k], runs, seed)
                totals[0, k], totals[3, k] = drawn[key]
                totals[1, k], totals[2, k] = up[k][:, None], totals[0, k] + self.trials[k]
                totals[3, k] *= response.repairs[k] * math.exp(point[kinds + k])
            seen = judged(self.ways, *totals.reshape(4, kinds, -1))
            found.append(self.ways.quick(seen).reshape(-1, runs))
        return found

    def _draw(self, kind: int, means: Floats, runs: int, seed: int) -> Floats:
        """Return the failures so far, and the time of all repairs in units of their mean."""
        random = np.random.default_rng([seed, kind])
        steps = np.diff(means, prepend=0.0).clip(0, 1e15)
        share, size = (each[kind] for each in self.ways.service.clusters)
        failures = random.poisson((1 - share) * steps[:, None], (len(means), runs)).astype(float)
        if share:
            failures += size * random.poisson(share / size * steps[:, None], failures.shape)
        repairs = failures.copy()
        repairs[0] += self.trials[kind]
        lengths = random.standard_gamma(repairs * self.shape) / self.shape
        return np.array([failures.cumsum(axis=0), lengths.cumsum(axis=0)])


def outcome(played: Floats, looks: Sequence[Look]) -> tuple[float, Floats]:
    """Return the share of the tests that accept, and the share that ends at each look."""
    running, accepted, ends = np.ones(played.shape[1], dtype=bool), 0, []
    for estimate, look in zip(played, looks, strict=True):
        passed = running & (estimate <= look.accept)
        ended = passed | (running & (estimate > look.reject))
        accepted += int(passed.sum())
        ends.append(ended.mean())
        running &= ~ended
    return accepted / played.shape[1], np.array(ends)


def _limit(ordered: Floats, at: int, slack: int, doubt: float, side: int) -> float:
    """Return a limit that lets ``at`` tests through; ``side`` is -1 if they rise, and else 1.

    With few failures the estimates lie in tight clumps. The limit keeps so far from them that an
    error of ``doubt`` in the estimates lets no more than ``slack`` further tests through.
    """
    tied = abs(ordered[at + 1] - ordered[at]) <= 1e-12 * ordered[at]
    own = ordered[at] * (_CLEAR**side if tied else 1)
    safe = ordered[at + slack] * (1 + doubt) ** side
    return max(float(max(own, safe) if side > 0 else min(own, safe)), 1e-300)


def set_limits(
    good: Floats, bad: Sequence[Floats], times: Floats, alpha: float, beta: float, doubt: float
) -> tuple[tuple[Look, ...], float]:
    """Return the looks, and the logarithm of the room between the two risks at the last of them.

    By each look, the share ``(time / duration)³`` of either risk may have been spent. The room is
    negative if no last limit holds both. The estimates may be off by the share ``doubt``.
    """
    tests = np.array([good, *bad])
    runs = tests.shape[2]
    running, spent = np.ones((len(tests), runs), dtype=bool), np.zeros(len(tests), dtype=int)
    looks = []
    for n, time in enumerate(times.tolist()):
        share, now = (time / times[-1]) ** 3, tests[:, n]
        spare = np.maximum(int(share * beta * runs) - spent[1:], 0)
        rising = np.sort(np.where(running[1:], now[1:], 1.0))
        slack = int(_SLACK * beta * runs * math.sqrt(share))
        pairs = zip(rising, spare, strict=True)
        accept = min(_limit(each, at, slack, doubt, -1) for each, at in pairs)
        falling = np.sort(np.where(running[0], now[0], 0.0))[::-1]
        slack = int(_SLACK * alpha * runs * math.sqrt(share))
        reject = _limit(falling, max(int(share * alpha * runs) - spent[0], 0), slack, doubt, 1)
        reject = min(max(reject, accept * 1e-3), 1.0)
        room = math.log(accept / reject)
        if n == len(times) - 1 or room > 0:
            accept = reject = math.sqrt(accept * reject)
        looks.append(Look(time, accept, reject))
        passed, failed = running & (now <= accept), running & (now > reject)
        spent += np.append(failed[0].sum(), passed[1:].sum(axis=1))
        running &= ~(passed | failed)
    return tuple(looks), room
