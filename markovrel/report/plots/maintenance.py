"""The plot of a drifting condition parameter."""

from typing import TYPE_CHECKING

import numpy as np

from markovrel.maintenance.drift import DriftLife
from markovrel.report.formatting import number, percent
from markovrel.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    axes_for,
    check_subject,
    literal,
)
from markovrel.units import parse_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_drift(
    life: DriftLife, *, unit: str = "h", label: str = "Reading", ax: "Axes | None" = None
) -> "Figure":
    """Draw the periods end to end, the way on to the limit, and when maintenance is due.

    Parameters
    ----------
    life
        The result of `drift_life`.
    unit
        That of the time axis, such as ``"mo"``.
    label
        The name of the parameter.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(life, DriftLife, "plot_drift", "mr.maintenance.drift_life(readings, limit)")
    figure, ax = axes_for(ax, size=(8.0, 4.6))
    size = parse_time(f"1 {unit}", what="unit")
    end = shift = 0.0
    for place, (period, slope) in enumerate(zip(life.periods, life.slopes, strict=True)):
        # Times that restart at each overhaul are offset; cumulative times are not.
        shift = end if period[0, 0] < end else 0.0
        times, values = period[:, 0] + shift, period[:, 1]
        ax.plot(times / size, values, "o", color=INK, ms=4, label=None if place else "Readings")
        if slope is not None:
            trend = values.mean() + slope * (times - times.mean())
            ax.plot(times / size, trend, color=GREY, linewidth=1)
        if place:
            name = "Overhaul" if place == 1 else None
            ax.axvline(times[0] / size, color=GREY, linestyle=":", linewidth=1, label=name)
        end = float(times[-1])
    ax.axhline(life.limit, color=RED, label=f"Limit, {number(life.limit)}")
    if life.status == "drifting":
        ways = (("overhaul", life.from_overhaul, GREEN), ("latest", life.from_latest, ORANGE))
        for origin, way, colour in ways:
            start = way.time + shift
            ends = np.array([start, start + way.time_to_limit]) / size
            name = "Projected drift" if way is life.from_overhaul else None
            ax.plot(ends, [way.start, life.limit], "--", color=BLUE, linewidth=1.2, label=name)
            due = f"{number(way.interval / size, 3)} {unit} from {origin}"
            name = f"{percent(life.gamma, 6)} interval: {due}"
            ax.axvline((start + way.interval) / size, color=colour, linewidth=2, label=name)
    ax.set(xlabel=f"Time ({unit})", ylabel=literal(label))
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
    return figure
