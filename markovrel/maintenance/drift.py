"""The time to the next maintenance, from the drift of a condition parameter across overhauls.

Source: Komarov and Kochnyeva, with ordinary least squares for the slopes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import ModelError, option
from markovrel.maintenance.diffusion import checked_variation, life_factor
from markovrel.options import finite, numbers, one_of, probability

_ENOUGH_STEPS = 5


@dataclass(frozen=True)
class Projection:
    """The way to the limit from one reading.

    Attributes
    ----------
    time, start
        The time and value of the reading that the other times are counted from.
    slope, variation
        The drift an hour, and the coefficient of variation of the life.
    time_to_limit
        The distance to the limit over the slope: the mean life under DN, the median under DM.
    interval
        The γ-percent time to the next maintenance.
    """

    time: float
    start: float
    slope: float
    variation: float
    time_to_limit: float
    interval: float


@dataclass(frozen=True, eq=False)
class DriftLife(Shown):
    """When a drifting parameter will reach its limit. Times are in hours, as the readings' are.

    Attributes
    ----------
    status
        "drifting" towards the limit; "limit reached", and the times are 0; or "no drift"
        towards it, and the times are infinite.
    limit, law, gamma
        As given to `drift_life`.
    side
        Whether the limit is an "upper" or a "lower" one.
    slopes, slope
        The slope in each period (None if its readings are at one time), and their weighted mean.
    from_overhaul, from_latest
        Counted from the first reading after the last overhaul, and from the latest reading.
    wiener
        From the overhaul again, with the slope and variation of a Wiener process fitted to the
        readings. It leaves out acceleration and scatter between units, so it is optimistic.
        None with fewer than five steps between readings, or no drift or scatter in them.
    warnings
        Reasons to doubt the result.
    periods
        The ``(time, value)`` readings of each period.
    """

    status: str
    limit: float
    side: str
    law: str
    gamma: float
    slopes: tuple[float | None, ...]
    slope: float
    from_overhaul: Projection
    from_latest: Projection
    wiener: Projection | None
    warnings: tuple[str, ...]
    periods: tuple[Floats, ...] = field(repr=False)

    _page = "markovrel.report.text.maintenance.drift_page"

    @property
    def interval(self) -> float:
        """The γ-percent time to the next maintenance, counted from the last overhaul."""
        return self.from_overhaul.interval


def drift_life(
    periods: Sequence[ArrayLike],
    limit: float,
    *,
    gamma: float | str = 0.9,
    variation: float = 0.75,
    law: str = "dn",
    weights: ArrayLike | None = None,
    side: str | None = None,
) -> DriftLife:
    """Estimate the time within which a share ``gamma`` of units stay short of ``limit``.

    Parameters
    ----------
    periods
        The ``(hours, value)`` readings of each period between overhauls, oldest period first.
    limit
        The value at which the item fails, in the unit of the readings.
    gamma
        The share that must survive, as 0.9 or ``"90%"``.
    variation
        The coefficient of variation of the life. It is assumed, and it dominates the answer.
    law
        "dn" for a parameter that wanders both ways, "dm" for wear that only grows.
    weights
        Of the periods' slopes. By default each period counts twice as much as the one before.
    side
        "upper" or "lower". By default the limit is on the side that the readings move to; it
        must be given when they move away from the limit or not at all.

    Examples
    --------
    >>> wear = drift_life([[(0, 1.0), (1000, 1.5)], [(0, 1.2), (1000, 1.7)]], limit=3.2)
    >>> round(wear.from_overhaul.time_to_limit), round(wear.interval)
    (4000, 1342)
    """
    tables = _checked_periods(periods)
    bound, share = finite(limit, "limit"), probability(gamma, "gamma")
    name, spread = one_of(law, ("dn", "dm"), "law"), checked_variation(variation)
    slopes = tuple(_slope(table) for table in tables)
    slope = _combined(slopes, weights)
    which = _side(side, slope, bound, np.array([table[0, 1] for table in tables]))
    sign = 1 if which == "upper" else -1
    times, values = _averaged(tables[-1])
    reached = bool((sign * (tables[-1][:, 1] - bound) >= 0).any())
    status = "limit reached" if reached else "drifting" if sign * slope > 0 else "no drift"

    def project(reading: int, slope: float, variation: float) -> Projection:
        start = float(values[reading])
        way = 0.0 if reached else (bound - start) / slope if sign * slope > 0 else math.inf
        interval = way * life_factor(name, variation, share)
        return Projection(float(times[reading]), start, slope, variation, way, interval)

    from_overhaul = project(0, slope, spread)
    wiener = _wiener(tables, bound - from_overhaul.start) if status == "drifting" else None
    warnings = []
    if reached:
        warnings.append(f"a reading since the last overhaul is at or past the {which} limit.")
    elif status == "no drift":
        warnings.append(
            "the readings do not move towards the limit, so drift sets no interval; "
            "that does not show that the item will not fail in another way."
        )
    elif times[-1] - times[0] > from_overhaul.interval:
        warnings.append("the interval counted from the last overhaul has already run out.")
    if not reached and slopes[-1] is not None and sign * slopes[-1] > 2 * max(sign * slope, 0):
        warnings.append("the last period drifts far faster than the weighted slope says.")
    warnings += [
        f"the readings of period {number} jump back from the limit, as after an overhaul; if there "
        "was one, start a new period there, or the interval comes out too long."
        for number, table in enumerate(tables, start=1)
        if _jumps_back(sign * _averaged(table)[1])
    ]
    return DriftLife(
        status=status,
        limit=bound,
        side=which,
        law=name,
        gamma=share,
        slopes=slopes,
        slope=slope,
        from_overhaul=from_overhaul,
        from_latest=project(-1, slope, spread),
        wiener=None if wiener is None else project(0, *wiener),
        warnings=tuple(warnings),
        periods=tables,
    )


def _checked_periods(periods: Sequence[ArrayLike]) -> tuple[Floats, ...]:
    tables = []
    for number, period in enumerate(periods, start=1):
        what = f"the (time, value) readings of period {number}"
        table = numbers(period, what, dimensions=2)
        if table.shape[1] != 2 or not len(table):
            raise ModelError(f"{what} must be one or more pairs.")
        numbers(table[:, 0], f"the times of period {number}", negative=False)
        tables.append(table[np.argsort(table[:, 0], kind="stable")])
    return tuple(tables)


def _slope(table: Floats) -> float | None:
    times, values = (table - table[0]).T
    if times[-1] == 0:
        return None
    offsets = (times - times.mean()) / times[-1]
    rise = offsets @ values
    # A slope that is only rounding error must not count as a drift.
    if abs(rise) <= 1e-14 * (np.abs(offsets) @ np.abs(table[:, 1])):
        return 0.0
    return float(rise / (offsets @ offsets) / times[-1])


def _combined(slopes: tuple[float | None, ...], weights: ArrayLike | None) -> float:
    known = [i for i, slope in enumerate(slopes) if slope is not None]
    if not known:
        raise ModelError(
            "a drift needs readings at two different times between the same overhauls, "
            "and no period has them. Add a reading."
        )
    if weights is None:
        shares = 0.5 ** (known[-1] - np.array(known))
    else:
        given = numbers(weights, "weights", negative=False)
        if len(given) != len(slopes) or not given[known].any():
            raise ModelError(
                f"weights needs one number for each of the {len(slopes)} periods, oldest first, "
                "and one above 0 for a period that has a slope."
            )
        shares = given[known]
    return float(np.average([slope for slope in slopes if slope is not None], weights=shares))


def _side(side: str | None, slope: float, limit: float, starts: Floats) -> str:
    if side is not None:
        return one_of(side, ("upper", "lower"), "side")
    if (slope * (limit - starts) > 0).any():
        return "upper" if slope > 0 else "lower"
    motion = "move away from" if slope else "do not move towards"
    raise ModelError(
        f"the readings start at {starts[-1]:g} and {motion} the limit {limit:g}: "
        "either they are past it already, or drift will never take them there. "
        f"Say which by giving {option('side', 'upper')} or {option('side', 'lower')}."
    )


def _averaged(table: Floats) -> tuple[Floats, Floats]:
    """Return the distinct times of a period, and the mean reading at each."""
    times, place = np.unique(table[:, 0], return_inverse=True)
    return times, np.bincount(place, table[:, 1]) / np.bincount(place)


def _jumps_back(values: Floats) -> bool:
    """Whether one step undoes half the range of readings that otherwise rise."""
    steps = np.diff(values)
    return len(steps) > 1 and bool(-steps.min() > np.ptp(values) / 2 and np.median(steps) > 0)


def _wiener(tables: tuple[Floats, ...], distance: float) -> tuple[float, float] | None:
    """Return the slope of a fitted Wiener process, and the variation of its time to the limit."""
    spans, rises = np.hstack([np.diff(_averaged(table)) for table in tables])
    slope = float(rises.sum() / spans.sum())
    if len(spans) < _ENOUGH_STEPS or slope * distance <= 0:
        return None
    variation = math.sqrt(np.mean((rises - slope * spans) ** 2 / spans) / (slope * distance))
    return (slope, variation) if 1e-3 <= variation <= 10 else None
