"""A(t) of one independent part that is renewed by each repair, from its renewal equation.

Each law is put on a lattice of times by the weights of cubic interpolation. These keep its first
three moments even where it is shorter than a step, as most repairs are, so the error falls as the
fourth power of the step. Convolutions are then products of damped Fourier transforms.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from markovrel.arrays import Bools, Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.laws.integrals import Remaining, gauss_points
from markovrel.system.laws import Law

_FIRST_STEPS, _MOST_STEPS = 512, 1 << 16
#: The steps that a lattice has beyond its horizon, and those near 0 that serve no time.
_MARGIN, _TOO_EARLY = 32, 24
#: What the damping leaves of the terms that wrap around the transform.
_WRAPPED = 1e-14
_NOISE, _LEAST_ERROR = 1e-11, 2e-9
#: Column j holds the cubic that is 1 at point j of -1, 0, 1, 2, and 0 at the others.
_CUBICS = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))
_SLOPES = _CUBICS[1:] * np.arange(1, 4)[:, None]


class Renewals:
    """A part that lives, goes through the ``outage``'s stages in turn, and is then new."""

    def __init__(self, life: Remaining, outage: Sequence[Law], rtol: float) -> None:
        self._first, self._life, self._rtol = life, Remaining(life.law), rtol
        self._outage = [Remaining(law) for law in outage]
        laws = life.law, *outage
        self._cycle = sum(law.mean for law in laws)
        self._down_time = sum(law.mean for law in outage)
        self._spread = math.sqrt(sum(law.variance for law in laws))
        self._earliest = float(life.isf(1.0))
        self._is_spent = False
        self._lattices: dict[tuple[float, int], tuple[Floats, Floats]] = {}

    @property
    def _ringing(self) -> float:
        """The time by which the swings of a regular cycle have died away."""
        return 2 * self._cycle * (self._cycle / self._spread) ** 2 if self._spread else math.inf

    def landmarks(self, until: float) -> Floats:
        """Return times so close that no swing of A(t) lies unseen between two of them."""
        step = 8 * self._spread or self._cycle
        count = min(until, self._ringing) / step
        if count > _MOST_STEPS:
            raise LimitError(_TOO_REGULAR)
        steps: Floats = self._earliest + step * np.arange(int(count) + 1, dtype=np.float64)
        return steps if self._spread else np.concatenate([steps, steps + self._down_time])

    def at(self, times: Floats) -> Answer:
        down, error = np.zeros((2, len(times)))
        if not self._spread:
            down[:] = times >= self._earliest
            down *= (times - self._earliest) % self._cycle < self._down_time
            return Answer(chances(Bounds.around(1 - down), Bounds.around(down)), "fixed times", 0)
        pending, self._is_spent = times > self._earliest, False
        if self._life.law.family == "fixed":
            # The first failure is a jump, which no lattice can follow.
            if len(self._outage) == 1:
                alone = (times >= self._earliest) & (times < self._earliest + self._life.law.mean)
                down[alone] = self._outage[0].sf(times[alone] - self._earliest)
                pending &= ~alone
            down[times == self._earliest] = 1.0
        while pending.any():
            chosen = np.flatnonzero(pending)
            down[chosen], error[chosen], done = self._solved(times[chosen])
            pending[chosen[done]] = False
        lower, upper = np.clip(down - error, 0, 1), np.clip(down + error, 0, 1)
        figures = chances(Bounds(1 - upper, 1 - lower), Bounds(lower, upper))
        return Answer(figures, "renewal equation", 0, guaranteed=not error.any())

    def improve(self, excess: float) -> bool:
        if not self._lattices or self._rtol <= 4 * _LEAST_ERROR or self._is_spent:
            return False
        self._rtol = max(self._rtol / (2 * min(excess, 8)), 4 * _LEAST_ERROR)
        return True

    def _solved(self, times: Floats) -> tuple[Floats, Floats, Bools]:
        """Return the chance of being down, its error, and where these are final: at the latest."""
        horizon = 2.0 ** math.ceil(math.log2(max(times.max(), 1e-290)))
        late, steps = times >= min(horizon / 2, times.max()), _FIRST_STEPS
        # On a coarser lattice the swings would fade too soon, and at both steps alike.
        while horizon < 2 * self._ringing and horizon / steps > self._spread / 4:
            if (steps := 2 * steps) > _MOST_STEPS:
                raise LimitError(_TOO_REGULAR)
        while True:
            values, errors = self._lattice(horizon, steps)
            place = times * (steps - _MARGIN) / horizon
            down, error = _interpolated(values, place), errors[(place / 2).astype(int)]
            error = error + _LEAST_ERROR * np.abs(down)
            good = (2 * error <= self._rtol * np.minimum(down, 1 - down)) & (place >= _TOO_EARLY)
            # More steps cannot help a chance that is lost in the rounding of larger ones.
            hopeless = error < 4 * _NOISE * values.max()
            if (good | hopeless)[late].all() or steps >= _MOST_STEPS:
                self._is_spent |= not good[late].all()
                return down, error, good | late
            steps *= 2

    def _lattice(self, horizon: float, steps: int) -> tuple[Floats, Floats]:
        """Return the chance of being down at each step, and its error at every second one."""
        if (horizon, steps) not in self._lattices:
            step = horizon / (steps - _MARGIN)
            times = [self._first, self._life, *self._outage]
            lives = {time: _moments(time, step, steps, keep_digits=True) for time in times[:2]}
            moments = [lives[self._first], lives[self._life]]
            moments += [_moments(time, step, steps) for time in self._outage]
            fine = _down(moments)
            coarse = _down([(_merged(cells), start) for cells, start in moments])
            fine[-_MARGIN // 2 :], coarse[-_MARGIN // 4 :] = (
                fine[-_MARGIN // 2],
                fine[-_MARGIN // 2],
            )
            change = np.abs(fine[::2] - coarse)
            # Between its points the coarse lattice also errs by interpolating.
            between = (9 * (coarse[1:-2] + coarse[2:-1]) - coarse[:-3] - coarse[3:]) / 16
            change[1:-2] = np.maximum(change[1:-2], np.abs(fine[3:-4:2] - between))
            # The change passes through 0 here and there, so take the largest nearby.
            widest = change.copy()
            for shift in (1, 2, 3):
                np.maximum(widest[shift:], change[:-shift], out=widest[shift:])
                np.maximum(widest[:-shift], change[shift:], out=widest[:-shift])
            smooth = not any(len(time.corners) for time in times)
            errors = widest * (0.5 if smooth else 3) + _NOISE * fine.max()
            self._lattices[horizon, steps] = fine, errors
        return self._lattices[horizon, steps]


_TOO_REGULAR = (
    "A life is so regular that A(t) swings too often to be followed that far. "
    "Ask for an earlier time, or use simulate."
)


def _moments(
    time: Remaining, step: float, steps: int, *, keep_digits: bool = False
) -> tuple[Floats, float]:
    """Return, by power and step, the integrals of (x in [0, 1]) ** power times the survival.

    With ``keep_digits``, a survival that stays near 1 comes less 1. Its start is returned too.
    """
    knots = time.knots / step
    last = min(knots[-1], steps)
    edges = np.union1d(knots[knots <= last], np.arange(math.floor(last) + 1.0))
    points, weights = gauss_points(edges)
    near_one = keep_digits and time.sf(step * steps) > 0.5
    terms = weights * (-time.cdf(points * step) if near_one else time.sf(points * step))
    cells = edges[:-1].astype(int)
    points -= cells[:, None]
    found, ones = np.empty((4, steps)), np.ones(points.shape[1])
    for power in range(4):
        found[power] = np.bincount(cells, terms @ ones, steps)
        terms *= points
    return found, float(not near_one)


#: The moments of a double step, from those of its first half and of its second.
_HALVES = [
    np.array(
        [[math.comb(p, q) * at ** max(p - q, 0) / 2 ** (p + 1) for q in range(4)] for p in range(4)]
    )
    for at in (0, 1)
]


def _merged(moments: Floats) -> Floats:
    return np.asarray(_HALVES[0] @ moments[:, ::2] + _HALVES[1] @ moments[:, 1::2])


def _down(moments: Sequence[tuple[Floats, float]]) -> Floats:
    """Return the chance of being down at each step, from both lives and the outage's stages."""
    steps, count = moments[0][0].shape[1], len(moments)
    # A row for each law's masses, then for each stage's survival. Entry 0 is the point -1.
    masses = [_SLOPES.T @ cells[:3] for cells, _ in moments]
    shares = np.array([*masses, *(_CUBICS.T @ cells for cells, _ in moments[2:])])
    rows = np.zeros((len(shares), steps + 3))
    for point in range(4):
        rows[:, point : point + steps] += shares[:, point]
    rows[:count, 1] += [start for _, start in moments]
    damping, shift = _damping(steps)
    spectra = np.fft.rfft(rows[:, : steps - 1] * damping[: steps - 1], 4 * steps) * shift
    first, life, *stages = spectra[:count]
    passed, lasting = 1.0, 0.0
    for stage, survival in zip(stages, spectra[count:], strict=True):
        passed, lasting = passed * stage, lasting + passed * survival
    found = np.fft.irfft(first * lasting / (1 - life * passed))[:steps]
    return np.asarray(found / damping[1:])


@cache
def _damping(steps: int) -> tuple[Floats, Floats]:
    """Return the damping from the point -1 on, and what moves a transform back by one point."""
    turns = np.arange(2 * steps + 1) / (4 * steps)
    return _WRAPPED ** (np.arange(-1, steps) / (4 * steps)), np.exp(2j * np.pi * turns)


def _interpolated(values: Floats, place: Floats) -> Floats:
    cell = np.maximum(place.astype(int), 1)
    weights = np.vander(place - cell, 4, increasing=True) @ _CUBICS
    return np.asarray((weights * values[cell[:, None] + np.arange(-1, 3)]).sum(axis=1))
