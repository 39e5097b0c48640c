"""The probabilities that a Poisson process of rate 1 crosses each boundary of an MTBF test.

The method is that of GOST 27.402-95, annex В: cut time at every boundary, and carry the chances
of still running with each number of failures from slice to slice. Nothing is subtracted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from markovrel.arrays import Floats
from markovrel.plans.poisson import poisson_pmf


@dataclass(frozen=True)
class Outcome:
    """The chances of each verdict, and mean times in units of the true MTBF."""

    accepted: float
    rejected: float
    mean_time: float
    mean_time_to_accept: float


def outcome(accept: Floats, reject: Floats) -> Outcome:
    """Evaluate boundaries given in units of the true MTBF; neither may fall."""
    limit, end = len(accept), float(accept[-1])
    if accept[0] == end and not reject.any():
        rejected = float(gammainc(limit, end))
        mean = end * gammaincc(limit, end) + limit * gammainc(limit + 1, end)
        return Outcome(float(gammaincc(limit, end)), rejected, float(mean), end)
    ends, steps, lows, highs = _slices(accept, reject)
    running, stops = np.zeros(limit), np.zeros(limit)
    running[0] = 1.0
    rejected = mean = 0.0
    counts = np.arange(limit + 1.0)
    for at, step, low, high in zip(ends, steps, lows, highs, strict=True):
        if low >= high:
            break
        now = running[low:high]
        # beyond[j] is the chance of more than j failures in the slice.
        beyond = gammainc(counts[1 : now.size + 1], step)
        rejected += float(now @ beyond[::-1])
        mean += float(now @ beyond.cumsum()[::-1])
        running[low:high] = np.convolve(now, poisson_pmf(counts[: now.size], step))[: now.size]
        stops = np.where(accept == at, running, stops)
    accepted = float(stops.sum())
    # When acceptance is too rare for a float, the few tests that pass do so at the first chance.
    to_accept = float(stops @ accept) / accepted if accepted > 1e-290 else float(accept[0])
    return Outcome(min(accepted, 1.0), min(rejected, 1.0), mean, to_accept)


def stop_chances(accept: Floats, reject: Floats) -> Floats:
    """Return the chance of accepting with each number of failures: `outcome`, but quicker."""
    limit = len(accept)
    _, steps, lows, highs = _slices(accept, reject)
    jumps = _jumps(steps, limit)
    running = np.zeros(limit)
    running[0] = 1.0
    for jump, low, high in zip(jumps, lows, highs, strict=True):
        if low >= high:
            break
        running[low:high] = np.convolve(running[low:high], jump[: high - low])[: high - low]
    # An entry stops changing once its accept time has passed.
    return running


def values_after_failure(accept: Floats, payoff: Floats) -> Floats:
    """Return for each ``r`` the mean payoff of a test that has failure ``r + 1`` at ``accept[r]``.

    Accepting with ``r`` failures pays ``payoff[r]`` and rejecting nothing; there is no early
    rejection. This backward pass gives the gradient of a mean payoff in the accept times.
    """
    limit = len(accept)
    jumps = _jumps(np.diff(accept, prepend=0.0), limit)
    value, after = np.zeros(limit), np.zeros(limit)
    for r in range(limit - 1, -1, -1):
        after[r] = value[r + 1] if r + 1 < limit else 0.0
        value[r] = payoff[r]
        size = limit - r
        value[r:] = np.convolve(value[r:][::-1], jumps[r, :size])[:size][::-1]
    return after


def _slices(accept: Floats, reject: Floats) -> tuple[Floats, Floats, list[int], list[int]]:
    """Return each slice's end and length, and the range of counts that can be running in it."""
    ends = np.unique(np.concatenate([accept, reject[reject > 0]]))
    lows, highs = np.searchsorted(accept, ends), np.searchsorted(reject, ends)
    return ends, np.diff(ends, prepend=0.0), lows.tolist(), highs.tolist()


def _jumps(steps: Floats, limit: int) -> Floats:
    """Return the chances of 0, 1, ... failures in each step, as far as they can matter."""
    longest = float(steps.max())
    width = min(limit, int(longest + 12 * longest**0.5 + 60))
    return poisson_pmf(np.arange(float(width)), steps[:, None])
