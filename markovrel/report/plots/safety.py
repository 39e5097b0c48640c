"""Draws the saw-tooth of PFD(t), with its average and the limits of the SIL bands."""

from textwrap import shorten
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Floats
from markovrel.report.formatting import number
from markovrel.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    axes_for,
    check_subject,
    literal,
)
from markovrel.safety.assessment import Assessment
from markovrel.safety.bands import LIMITS
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 2000
_UNITS = (("years", HOURS_PER_YEAR), ("days", 24.0), ("hours", 1.0))


def plot_pfd(assessment: Assessment, *, ax: "Axes | None" = None) -> "Figure":
    """Draw PFD(t) through the mission, or else through two of the repeating cycles.

    Parameters
    ----------
    assessment
        The result of `assess`.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(assessment, Assessment, "plot_pfd", "mr.safety.assess(model)")
    times, values = assessment.curve()
    if assessment.mission is None:
        times, values = np.append(times, times + times[-1]), np.tile(values, 2)
    unit, size = next((pair for pair in _UNITS if times[-1] >= 2 * pair[1]), _UNITS[-1])
    times, values = _thinned(times / size, values)
    average, peak = assessment.pfd_avg, assessment.pfd_peak

    figure, ax = axes_for(ax)
    ax.plot(times, values, color=BLUE, linewidth=1.5, label="PFD(t)")
    label = f"Average {number(average, 3)}: {assessment.low_demand}"
    ax.axhline(average, color=ORANGE, linestyle="--", linewidth=1.5, label=label)
    label = f"Peak {number(peak, 3)}"
    ax.plot(assessment.peak_time / size, peak, "o", color=RED, ms=5, clip_on=False, label=label)
    top = 1.25 * peak or 1.0
    for level, limit in enumerate(LIMITS["pfd_avg"][:4], 1):
        if 0.04 * top < limit < top:
            ax.axhline(limit, color=GREY, linestyle=":", linewidth=1.2)
            beside = ax.get_yaxis_transform()
            ax.text(
                1.01, limit, f"SIL {level}\nlimit", transform=beside, va="center", size=8, c=GREY
            )
    since = "since new" if assessment.mission else "in the long run"
    ax.set(xlim=(0, times[-1]), ylim=(0, top), xlabel=f"Time {since} ({unit})")
    ax.set_ylabel("Probability of failure on demand")
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}" if top >= 1e-3 else number(value, 3))
    ax.legend(frameon=False, fontsize=9, ncols=3, loc="upper left")
    name = shorten(assessment.model.name, 70, placeholder="…")
    ax.set_title(literal(name), loc="left", color=INK)
    return figure


def _thinned(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Of far more points than can be seen, keep the lowest and highest in each column."""
    if len(times) <= 4 * _COLUMNS:
        return times, values
    firsts = np.unique(np.searchsorted(times, np.linspace(0, times[-1], _COLUMNS)))
    ends = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    return np.repeat(times[firsts], 2), np.column_stack(ends).ravel()
