"""Shewhart's X-bar and R charts."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, special, stats

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import AccuracyWarning, ModelError, warn_caller
from markovrel.options import numbers

_ENOUGH_SUBGROUPS = 25


@dataclass(frozen=True, eq=False)
class Chart:
    """One statistic of each subgroup, against its control limits.

    Attributes
    ----------
    statistic
        ``"mean"`` or ``"range"``.
    points
        Its value in each subgroup, in the unit of the readings.
    centre, lower, upper
        The centre line and the three-sigma limits.
    flagged
        The subgroups outside the limits, from 0.
    """

    statistic: str
    points: Floats = field(repr=False)
    centre: float
    lower: float
    upper: float
    flagged: tuple[int, ...]


@dataclass(frozen=True)
class ControlCharts(Shown):
    """The X-bar chart, which watches the level, and the R chart, which watches the spread.

    Attributes
    ----------
    means, ranges
        The X-bar chart and the R chart.
    """

    means: Chart
    ranges: Chart

    _page = "markovrel.report.text.field_estimates.charts_page"


def control_charts(subgroups: ArrayLike) -> ControlCharts:
    """Set three-sigma limits from equal subgroups of readings, and flag those outside them.

    Fewer than 25 subgroups give an ``AccuracyWarning``, since the limits are then uncertain
    enough to raise the rate of false alarms.

    Parameters
    ----------
    subgroups
        A row of readings for each subgroup, in order of time.
    """
    table = numbers(subgroups, "subgroups", dimensions=2)
    count, size = table.shape
    if count < 2 or size < 2:
        raise ModelError(
            f"control charts need at least 2 subgroups of at least 2 readings, "
            f"not {count} of {size}."
        )
    means, ranges = table.mean(axis=1), np.ptp(table, axis=1)
    level, spread = float(means.mean()), float(ranges.mean())
    if spread == 0:
        raise ModelError(
            "the readings within every subgroup are equal, so there is no spread to set limits "
            "from. Record more digits."
        )
    if count < _ENOUGH_SUBGROUPS:
        warn_caller(
            f"limits from {count} subgroups give more false alarms than the nominal 0.27%; "
            f"use {_ENOUGH_SUBGROUPS} or more.",
            AccuracyWarning,
        )
    d2, d3 = range_moments(size)
    reach, swing = 3 * spread / (d2 * math.sqrt(size)), 3 * spread * d3 / d2
    return ControlCharts(
        _chart("mean", means, level, level - reach, level + reach),
        _chart("range", ranges, spread, max(0.0, spread - swing), spread + swing),
    )


def range_moments(size: int) -> tuple[float, float]:
    """Return d2 and d3: the mean and standard deviation of the range of standard normals."""
    smallest, width = np.linspace(-9, 9, 361), np.linspace(0, 16, 641)
    between = special.ndtr(smallest + width[:, None]) - special.ndtr(smallest)
    wider = 1 - size * np.trapezoid(stats.norm.pdf(smallest) * between ** (size - 1), smallest)
    mean = float(integrate.simpson(wider, x=width))
    return mean, math.sqrt(integrate.simpson(2 * width * wider, x=width) - mean**2)


def _chart(statistic: str, points: Floats, centre: float, lower: float, upper: float) -> Chart:
    outside = np.flatnonzero((points < lower) | (points > upper))
    return Chart(statistic, points, centre, lower, upper, tuple(outside.tolist()))
