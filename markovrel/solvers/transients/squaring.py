"""Transients of small chains by repeated squaring of non-negative matrices.

The transition matrix is built for a short unit of time and squared again and again; any time is a
remainder below the unit plus a sum of doubled units. Nothing is subtracted. Rows are rescaled to
sum to 1 after each squaring: a diagonal near 1 cannot hold a slow decay, but the small entries
beside it can, and the rescaling hands it back.
"""

import math

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Sparse
from markovrel.progress import report_progress
from markovrel.solvers.transients.poisson import short_weights

_TERMS = 20  # of the series, beyond the jumps needed to reach a state
_MOST_JUMPS = 170  # more jumps than this in one unit of time have a chance below the float range
_SPARSE_FROM = 150  # states


def _doublings_kept(size: int) -> int:
    """Only one in this many squares is kept, to save memory."""
    return 1 if size <= 500 else 2 if size <= 1000 else 4


def _halvings(size: int) -> int:
    """Cut the unit into so many steps that no path needs more than about one jump in each."""
    return math.ceil(math.log2(min(size, _MOST_JUMPS)))


def squaring_cost(size: int, jumps: float) -> tuple[float, float]:
    """Return the rough seconds and bytes needed to cover ``jumps`` of the fastest state."""
    doublings = math.log2(2 + jumps)
    seconds = (doublings + _halvings(size) + 4) * (2e-5 + 5e-11 * size**3)
    return seconds, 8.0 * size**2 * (doublings / _doublings_kept(size) + 5)


class Squaring:
    """The transition matrices of a chain without exits, and their integrals."""

    def __init__(self, rates: Floats, rewards: Floats | None) -> None:
        """Prepare to integrate ``rewards``, or with None the time in each state."""
        size = len(rates)
        totals = rates.sum(axis=1)
        # A power of two, so that times split into units without rounding.
        self._rate = math.ldexp(1.0, math.frexp(1.01 * float(totals.max()))[1])
        jump = rates / self._rate
        jump.flat[:: size + 1] += 1 - totals / self._rate
        thin = size >= _SPARSE_FROM and 30 * np.count_nonzero(jump) < jump.size
        self._jump: Sparse = sparse.csr_array(jump) if thin else jump
        self._rewards = np.eye(size) if rewards is None else rewards
        self._per_state = rewards is None
        self._stride = _doublings_kept(size)
        self._powers: list[Floats] = []
        self._integrals: list[Floats] = []
        self._final = False  # whether squaring has stopped changing the last power

    def curves(self, start: Floats, times: Floats, *, integrate: bool) -> tuple[Floats, Floats]:
        """Return the distribution at each time and, if asked, the rewards gathered by then."""
        units, remainders = self._split(times)
        visited = [start]
        for _ in range(self._series_length()):
            visited.append(visited[-1] @ self._jump)
        path = np.array(visited)
        weights = short_weights(remainders, len(path))
        gathered = np.zeros((len(times), 0))
        if integrate:
            gathered = _tails(weights) @ self._rewarded(path) / self._rate
        return self._whole_units(weights @ path, gathered, units, integrate)

    def advance(self, starts: Floats, duration: float) -> tuple[Floats, Floats]:
        """Return each row's distribution after ``duration`` and the rewards gathered by then."""
        units, remainder = self._split(np.array([duration]))
        ends, spent = self._series(starts, float(remainder[0]), self._series_length(), True)
        return self._whole_units(ends, self._rewarded(spent), units.repeat(len(starts)), True)

    def _rewarded(self, rows: Floats) -> Floats:
        return rows if self._per_state else rows @ self._rewards

    def _series_length(self) -> int:
        return min(len(self._rewards), _MOST_JUMPS) + _TERMS

    def _split(self, times: Floats) -> tuple[Floats, Floats]:
        remainders, units = np.modf(times * self._rate)
        return units, remainders

    def _series(
        self, rows: Floats, units: float, terms: int, integrate: bool
    ) -> tuple[Floats, Floats]:
        """Carry the rows over at most one unit of time; also return their integral."""
        weights = short_weights(np.array([units]), terms + 1)
        tails = _tails(weights)[0] / self._rate
        end, spent = weights[0, 0] * rows, tails[0] * rows
        for weight, tail in zip(weights[0, 1:].tolist(), tails[1:].tolist(), strict=True):
            if weight == 0:
                break
            rows = rows @ self._jump
            end += weight * rows
            if integrate:
                spent += tail * rows
        return end, spent

    def _whole_units(
        self, rows: Floats, gathered: Floats, units: Floats, integrate: bool
    ) -> tuple[Floats, Floats]:
        places = -(-math.frexp(float(units.max()))[1] // self._stride)
        self._extend(places, integrate)
        base = 2.0**self._stride
        shifted = np.floor(units * base ** -np.arange(places + 1.0)[:, None])
        digits = shifted[:-1] - base * shifted[1:]
        for place, repeats in enumerate(digits.max(axis=1).astype(int).tolist()):
            for repeat in range(repeats):
                chosen = (digits[place] > repeat).nonzero()[0]
                moving = rows.take(chosen, axis=0)
                if integrate:
                    gathered[chosen] += moving @ self._integrals[place]
                rows[chosen] = moving @ self._powers[place]
        return rows, gathered

    def _extend(self, places: int, integrate: bool) -> None:
        """Square until ``places`` powers are at hand, with their integrals if asked."""
        if integrate and not self._integrals:
            self._powers, self._final = [], False
        integrate = integrate or bool(self._integrals)
        size = len(self._rewards)
        while len(self._powers) < places:
            if self._powers:
                power, doublings = self._powers[-1], self._stride
                integral = self._integrals[-1] if integrate else power
            else:
                doublings = _halvings(size)
                power, integral = self._series(np.eye(size), 0.5**doublings, _TERMS, integrate)
                integral = self._rewarded(integral)
            for _ in range(doublings):
                if integrate:
                    integral = integral + power @ integral
                if not self._final:
                    power = self._squared(power)
            self._powers.append(power)
            if integrate:
                self._integrals.append(integral)
            if size > 500:
                report_progress("squaring the transition matrix", len(self._powers), places)

    def _squared(self, power: Floats) -> Floats:
        square = power @ power
        square /= square.sum(axis=1, keepdims=True)
        if len(power) >= _SPARSE_FROM:
            square[square < 1e-305] = 0.0  # subnormal numbers are slow
            self._final = bool((np.abs(square - power) <= 1e-14 * power).all())
        return square


def _tails(weights: Floats) -> Floats:
    """Return the chance of more than each number of events."""
    tails = np.zeros(weights.shape)
    tails[:, -2::-1] = np.cumsum(weights[:, :0:-1], axis=1)
    return tails
