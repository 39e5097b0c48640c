"""Turnbull's estimate of survival from interval-censored lives, which assumes no law."""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import UndefinedError
from markovrel.field.records import LifeData

_MOST_STEPS = 20_000
_MOST_WORK = 100_000_000
# How far the log-likelihood per unit may fall short of its maximum.
_SHORTFALL = 1e-7


@dataclass(frozen=True, eq=False)
class Turnbull:
    """Survival from interval-censored lives, with no law assumed.

    It has no confidence bounds.

    Attributes
    ----------
    since, times
        The ages between which each fall lies, in the unit of the records.
    survival
        The chance of outliving each of ``times``.
    """

    since: Floats
    times: Floats
    survival: Floats


def turnbull(data: LifeData) -> Turnbull:
    """Share the failures out among the spans in which they can lie, until the shares settle."""
    if data.entries.any():
        raise UndefinedError("a curve with no law is not built for intervals with entry ages")
    ends = np.where(data.failed, data.times, np.inf)
    # Each life as the closed range of ages at which it can have ended.
    starts = np.where(data.last_good < ends, np.nextafter(data.last_good, np.inf), ends)
    opens, closes = np.unique(starts), np.unique(ends)
    # Only a span that holds no other end can have a share.
    closes = np.unique(closes[np.searchsorted(closes, opens)])
    opens = opens[np.searchsorted(opens, closes, side="right") - 1]
    size = len(closes)
    ranges = np.searchsorted(opens, starts) * (size + 1) + np.searchsorted(closes, ends, "right")
    ranges, place = np.unique(ranges, return_inverse=True)
    (first, last), weights = (
        np.divmod(ranges, size + 1),
        np.bincount(place, data.counts / data.units),
    )

    def gradient(shares: Floats) -> Floats:
        gone = np.append(0.0, np.cumsum(shares))
        each = weights / (gone[last] - gone[first])
        return np.cumsum(np.bincount(first, each, size + 1) - np.bincount(last, each, size + 1))[
            :-1
        ]

    shares = np.full(size, 1 / size)
    for _ in range(min(_MOST_STEPS, _MOST_WORK // len(ranges))):
        slopes = gradient(shares)
        shares = shares * slopes
        if slopes.max() < 1 + _SHORTFALL:
            break
    if slopes.max() > 1 + 1000 * _SHORTFALL:
        raise UndefinedError("the curve with no law does not settle for so many intervals")
    kept = np.isfinite(closes) & (shares > 1e-3 / data.units)
    since = np.where(opens < closes, np.nextafter(opens, 0), closes)
    survival = np.append(np.cumsum(shares[::-1])[::-1][1:], 0.0)
    return Turnbull(since[kept], closes[kept], survival[kept])
