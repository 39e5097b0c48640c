"""Transients of large chains: one pass of jumps serves every time.

The chain jumps at a constant rate, sometimes to the state it is in. A reward at time ``t`` is the
Poisson mixture of its values after each jump, and an integral is the mixture of their running sums.
The pass ends when the rest of the mixture is provably small, or when the distribution has provably
settled, after which it only shrinks geometrically.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.solvers.absorption import sojourn_times
from markovrel.solvers.matrices import (
    EPSILON,
    NEGLIGIBLE,
    Repeated,
    ratio_range,
    row_sums,
    times_rates,
)
from markovrel.solvers.stationary import long_run
from markovrel.solvers.transients.poisson import poisson_batches, poisson_window

_MOST_HISTORY = 5e7  # numbers kept
_FEW_COLUMNS, _BLOCK = 8, 512
# A sorted copy of the moves pays after so many jumps, for these numbers of moves.
_MANY_JUMPS, _WORTH_COPYING = 40, range(20_000, 8_000_000)
_UNDERFLOW = 1e20 * NEGLIGIBLE


def jump_rate(totals: Floats) -> float:
    """Return a rate a little above every state's, which keeps the jump chain from oscillating."""
    return 1.02 * float(totals.max()) or 1.0


def jump_seconds(rates: Sparse) -> float:
    """Estimate the time that one jump takes."""
    return float(6e-6 + 1.2e-9 * rates.nnz + 3e-9 * rates.shape[0])


@dataclass(frozen=True)
class _Tail:
    """After the last jump, each takes away the share ``decay``; the error grows by ``drift``."""

    decay: float
    error: float
    drift: float

    def errors(self, means: Floats, made: int) -> Floats:
        """Return the relative errors after these mean numbers of jumps, ``made`` of them known."""
        fewest, most = poisson_window(means)
        counted = np.maximum(most - made, 0)
        if (lasting := self.decay - self.drift) > 1e-300:
            # Once everything has underflowed only the integrals are left, and they come mostly
            # from the first few lifetimes.
            counted[lasting * (fewest - made) > 750] = 2 / lasting
        return np.expm1(np.minimum(self.error + self.drift * counted, 50.0))


class Uniformisation:
    """The expected value of each column of ``rewards`` after each jump so far."""

    def __init__(
        self, rates: Sparse, exits: Floats, rewards: Sparse, start: Floats, levels: Ints | None
    ) -> None:
        self.rates, self.exits, self.levels = rates, exits, levels
        totals = row_sums(rates) + exits
        self.rate = jump_rate(totals)
        self._staying = (self.rate - totals) / self.rate
        dense = isinstance(rewards, np.ndarray)
        self.columns = np.ascontiguousarray(rewards.T) if dense else rewards.T.tocsr()
        self.greatest = np.ravel(rewards.max(axis=0) if dense else rewards.max(axis=0).toarray())
        self.start = self._now = start
        self._history = np.empty((256, rewards.shape[1]))
        self._history[0] = self._expected(start)
        self.jumps = 0
        self._growth = (0.0, math.inf)  # least and greatest factor of any entry in the last jump
        self._tail: _Tail | None = None
        self._limit: tuple[Floats, float] | None = None
        # Solve for the tail again below this spread, or after this jump.
        self._retry = (math.inf, 0)
        self._floor = math.inf  # the error of the last solved tail
        self._stalled = False
        self._repeated: Repeated | None = None

    def mixtures(
        self, times: Floats, orders: Ints, tolerance: float, most_jumps: float
    ) -> tuple[Floats, float, bool] | None:
        """Integrate each column ``orders`` times up to each time.

        Returns the values, their relative error and whether the exponential tail was used; or
        None if ``most_jumps`` do not suffice.
        """
        most_jumps = min(most_jumps, _MOST_HISTORY / len(orders))
        means = times * self.rate
        waiting = means.max(keepdims=True)
        is_long = min(waiting[0], most_jumps) > _MANY_JUMPS
        if self._repeated is None and is_long and self.rates.nnz in _WORTH_COPYING:
            self._repeated = Repeated(self.rates / self.rate + sparse.diags_array(self._staying))
        while True:
            if self._may_cover(float(waiting[0]), tolerance):
                _, errors, _ = self._evaluate(waiting, orders)
                if errors[0] <= tolerance or self._stalled:
                    values, errors, settled = self._evaluate(means, orders)
                    if errors.max() <= tolerance or self._stalled:
                        error = float(errors.max()) + EPSILON * (self.jumps + 20)
                        return values / self.rate ** orders.astype(float), error, settled
                    waiting = means[[errors.argmax()]]
            if self.jumps >= most_jumps:
                return None
            self._jump(8 + min(self.jumps // 40, 500))
            self._look_for_tail(float(waiting[0]), tolerance)
            if self.jumps * jump_seconds(self.rates) > 0.5:
                report_progress("following the chain in time", self.jumps, float(waiting[0]))

    def _expected(self, distribution: Floats) -> Floats:
        columns = self.columns
        if isinstance(columns, np.ndarray) and len(columns) <= _FEW_COLUMNS:
            # A matrix product would wake threads, which then spin through the whole next jump.
            # Short sums, added up pairwise, keep the digits.
            whole = len(distribution) - len(distribution) % _BLOCK
            rest: Floats = (columns[:, whole:] * distribution[whole:]).sum(axis=1)
            if whole:
                blocks = columns[:, :whole].reshape(len(columns), -1, _BLOCK)
                rest += np.vecdot(blocks, distribution[:whole].reshape(-1, _BLOCK)).sum(axis=1)
            return rest
        return columns @ distribution  # type: ignore[no-any-return]

    def _jump(self, count: int) -> None:
        if self.jumps + count >= len(self._history):
            self._history = np.concatenate([self._history, np.empty_like(self._history)])
        now, step = self._now, 1 / self.rate
        for jump in range(self.jumps + 1, self.jumps + count + 1):
            if self._repeated is None:
                before, now = now, times_rates(now * step, self.rates)
                now += before * self._staying
            else:
                before, now = now, self._repeated.after(now)
            self._history[jump] = self._expected(now)
        self._now, self.jumps = now, self.jumps + count
        self._growth = ratio_range(now, before)
        self._tail = None

    def _may_cover(self, mean: float, tolerance: float) -> bool:
        if self._stalled or self.jumps >= mean + 3 * math.sqrt(mean):
            return True
        return self._tail is not None and self._tail_errors(np.array([mean]))[0] <= tolerance

    def _tail_errors(self, means: Floats) -> Floats:
        if self._tail is None:
            return np.full(len(means), np.inf)
        return self._tail.errors(means, self.jumps)

    def _look_for_tail(self, mean: float, tolerance: float) -> None:
        """Bound all later jumps, if the distribution has stopped changing shape."""
        least, greatest = self._growth
        if greatest == 0:
            self._tail = _Tail(0.5, 0.0, 0.0)  # nothing is left
            return
        spread = greatest - least + 4 * EPSILON
        if spread > 1e-3:
            return
        # The true factor of the total mass lies between the two, and needs no subtraction.
        decay = float((self._now * self.exits).sum() / self._now.sum()) / self.rate
        self._tail = _Tail(decay, 0.0, spread / least)
        if self._may_cover(mean, tolerance) or mean < 1.5 * self.jumps + 100:
            return
        lifetimes = decay * mean
        wanted = tolerance / (1 + (lifetimes if lifetimes < 1000 else 2))
        promising = spread <= max(min(wanted / 30, self._retry[0]), 16 * EPSILON)
        if not promising or (spread > self._retry[0] and self.jumps < self._retry[1]):
            return
        tail = self._solved_tail(decay, wanted)
        error = math.inf if tail is None else tail.error
        self._retry = (spread * min(wanted / max(2 * error, EPSILON), 0.5), 3 * self.jumps // 2)
        means = np.array([mean])
        if tail is not None and tail.errors(means, self.jumps) < self._tail_errors(means):
            self._tail = tail
            self._stalled = spread <= 16 * EPSILON and 0.7 * self._floor < error < 1e-9
        self._floor = error

    def _solved_tail(self, decay: float, tolerance: float) -> _Tail | None:
        """Compare the distribution with one whose future is known, for a bound that lasts.

        Without exits that is the long-run distribution. With exits it is the vector ``x`` of the
        times still to be spent in each state: ``x`` changes at the rate ``-now``, so if ``now / x``
        lies between two numbers, they bound the rate of decay for ever.
        """
        try:
            if decay > 0:
                solved = sojourn_times(
                    self.rates,
                    self.exits,
                    start=self._now / self._now.sum(),
                    levels=self.levels,
                    rtol=tolerance / 8,
                )
                shape, error = solved.values, solved.error
            else:
                if self._limit is None:
                    solved = long_run(self.rates, levels=self.levels, rtol=tolerance / 8)
                    self._limit = solved.values, solved.error
                shape, error = self._limit
        except LimitError:
            return None
        if not np.isfinite(shape).all() or (decay == 0 and shape @ self.exits > 0):
            return None
        least, greatest = ratio_range(self._now, shape * (self._now.sum() / shape.sum()))
        if not (least > 0 and greatest < math.inf):
            return None
        spread = greatest / least - 1 + 2 * error + 4 * EPSILON
        return _Tail(decay, spread, spread * decay / (1 - decay))

    def _evaluate(self, means: Floats, orders: Ints) -> tuple[Floats, Floats, bool]:
        """Return the mixtures, in units of jumps, and the relative error of each row."""
        values = np.zeros((len(means), len(orders)))
        errors = self._tail_errors(means)
        firsts, lasts = poisson_window(means)
        far = firsts > self.jumps
        settled = bool(far.any())
        if settled and self._tail is not None:
            values[far] = self._far_values(means[far], orders, self._tail.decay)
        near = np.flatnonzero(~far)
        if len(near):
            terms = self._terms(int(lasts[near].max()) + 1, orders)
            for batch, first, weights in poisson_batches(means[near]):
                rows = near[batch]
                values[rows] = weights @ terms[first : first + weights.shape[1]]
                cut = self._cut_errors(means[rows], weights[:, self.jumps - first :], orders)
                cut = (cut / np.maximum(values[rows], _UNDERFLOW)).max(axis=1)
                cut = np.where(cut < 0.5, cut / (1 - np.minimum(cut, 0.5)), np.inf)
                settled |= bool((errors[rows] < cut).any())
                errors[rows] = np.minimum(errors[rows], cut)
        return values, errors, settled

    def _terms(self, count: int, orders: Ints) -> Floats:
        """Return the first ``count`` terms of each column, running on geometrically if need be."""
        known = self._history[: min(count, self.jumps + 1)]
        decay = 0.0 if self._tail is None else self._tail.decay
        later = np.exp(np.arange(1, count - len(known) + 1) * math.log1p(-decay))
        terms = np.concatenate([known, later[:, None] * known[-1]])
        for order in (1, 2):
            if (summed := orders >= order).any():
                terms[1:, summed] = np.cumsum(terms[:-1, summed], axis=0)
                terms[0, summed] = 0.0
        return terms

    def _cut_errors(self, means: Floats, weights: Floats, orders: Ints) -> Floats:
        """Bound what the jumps not yet made can change; ``weights`` start at the last one made."""
        if weights.shape[1] < 2:
            return np.zeros((len(means), len(orders)))
        ahead = np.arange(1, weights.shape[1], dtype=np.float64)
        # After j more jumps a running sum has gained at most j terms, and a sum of those j squared.
        powers = ahead[:, None] ** np.arange(3)
        bound = (weights[:, 1:] @ powers)[:, orders] * (self.greatest * self._now.sum())
        # No entry grows or shrinks faster than any did in the last jump, which is often sharper.
        shrinking, growth = min(self._growth[0], 1.0), max(self._growth[1], 1.0)
        if len(ahead) * math.log(growth) < 600:
            reach = growth**ahead - shrinking**ahead + 4 * EPSILON * ahead
            sharper = (weights[:, 1:] @ (powers * reach[:, None]))[:, orders]
            bound = np.minimum(bound, sharper * self._history[self.jumps])
        return bound  # type: ignore[no-any-return]

    def _far_values(self, means: Floats, orders: Ints, decay: float) -> Floats:
        """Mix the geometric tail in closed form, for times by which every jump made is past."""
        made = self.jumps
        earlier, last = self._history[:made], self._history[made]
        bend = _log_remainder(decay)
        beyond = (means - made * (1 + decay * bend))[:, None]
        fall = decay * beyond
        values = last * np.exp(-fall)
        if (once := orders == 1).any():
            kept = np.divide(-np.expm1(-fall), fall, out=np.ones_like(fall), where=fall > 0)
            values[:, once] = earlier[:, once].sum(axis=0) + last[once] * (beyond * kept)
        if (twice := orders == 2).any():
            values[:, twice] = (
                np.arange(made - 1.0, -1, -1) @ earlier[:, twice]
                + earlier[:, twice].sum(axis=0) * (means[:, None] - made)
                + last[twice] * made * bend
                + last[twice] * (beyond * _exp_remainder(fall)) * beyond
            )
        return values  # type: ignore[no-any-return]


def _log_remainder(x: float) -> float:
    """Return ``-(x + log(1 - x)) / x**2`` without cancellation."""
    if x > 0.1:
        return -(x + math.log1p(-x)) / x**2
    return sum(x**power / (power + 2) for power in range(17))


def _exp_remainder(x: Floats) -> Floats:
    """Return ``(x - 1 + exp(-x)) / x**2`` without cancellation."""
    small, large = np.minimum(x, 0.5), np.maximum(x, 0.5)
    series = sum((-small) ** power / math.factorial(power + 2) for power in range(15))
    return np.where(x < 0.5, series, (1 + np.expm1(-large) / large) / large)


def uniformised_advance(
    rates: Sparse, exits: Floats, start: Floats, duration: float
) -> tuple[Floats, Floats]:
    """Return the distribution after ``duration`` and the time spent in each state."""
    totals = row_sums(rates) + exits
    rate = jump_rate(totals)
    staying = (rate - totals) / rate
    ((_, first, rows),) = poisson_batches(np.array([rate * duration]))
    weights = rows[0]
    tails = np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)
    end, spent = np.zeros(len(start)), np.zeros(len(start))
    now = start
    for jump in range(first + len(weights)):
        weight, tail = (weights[jump - first], tails[jump - first]) if jump >= first else (0.0, 1.0)
        end += weight * now
        spent += tail * now
        before, now = now, times_rates(now / rate, rates) + now * staying
        if tail < EPSILON and jump % 8 == 0:
            # Later terms shrink at least as fast as this, in every entry.
            shrink = ratio_range(now, before)[1] * rate * duration / (jump + 1)
            if shrink < 0.99 and (100 * weight * before <= EPSILON * end + NEGLIGIBLE).all():
                break
        if jump % 1000 == 999:
            report_progress("following the chain in time", jump, rate * duration)
    return end, spent / rate
