"""Draws the distribution of a system's capacity against its demand."""

from textwrap import shorten
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.measures.names import Reading, read_levels
from markovrel.measures.production import require_capacity
from markovrel.measures.solution import Solution
from markovrel.report.formatting import number
from markovrel.report.plots.style import BLUE, INK, ORANGE, axes_for, check_subject, literal
from markovrel.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The scale reaches this far below the chance of missing the demand, and at least to the second.
_DEPTH, _LEAST_DEPTH = 1e-4, 1e-6
_MOST_STEPS = 3000


def plot_capacity(solution: Solution, *, ax: "Axes | None" = None) -> "Figure":
    """Draw the long-run chance that the capacity falls short of each amount, and the demand.

    Parameters
    ----------
    solution
        That of a model with capacities.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(solution, Solution, "plot_capacity", "mr.solve(model)")
    system = require_capacity(getattr(solution.model, "_resolved", None))
    return draw_capacity(read_levels(solution), system, title=solution.model.name or "", ax=ax)


def draw_capacity(
    reading: Reading, system: System, *, title: str = "", ax: "Axes | None" = None
) -> "Figure":
    """Draw a reading of the levels of capacity."""
    if reading.evidence is None:
        error = LimitError if reading.out_of_reach else UndefinedError
        raise error(f"there is no distribution to draw: {reading.reason}")
    levels, chances = np.asarray(reading.at), reading.evidence.value
    levels, below = levels[np.isfinite(levels)], np.cumsum(chances[np.isfinite(levels)])
    if not len(levels):
        raise UndefinedError("There is no distribution to draw: the capacity has no limit.")
    loads = np.sort(system.profile or (system.demand or levels[-1],))
    missed = np.append(0.0, below)[np.searchsorted(levels, loads)].mean()
    floor = max(min(missed * _DEPTH or 1.0, _LEAST_DEPTH), below[0] / 5, 1e-300)
    first = min(levels[min(np.searchsorted(below, floor), len(levels) - 1)], loads[0])
    last = max(levels[-1], loads[-1])
    margin = 0.04 * ((last - first) or last or 1.0)

    figure, ax = axes_for(ax)
    seen = levels >= first
    x, y = _thinned(levels[seen], below[seen])
    x, y = np.r_[x[0], x, last + margin], np.r_[floor / 2, y, y[-1]]
    label = "Capacity is less than this" + " (estimate)" * (not reading.evidence.guaranteed)
    ax.step(x, y, where="post", color=BLUE, linewidth=1.8, label=label)
    ax.fill_between(x, floor / 2, y, step="post", color=BLUE, alpha=0.12, linewidth=0)
    unit = literal(system.capacity_unit)
    if system.profile:
        x, y = _thinned(loads, np.arange(len(loads), 0, -1) / len(loads))
        x, y = np.r_[first - margin, x, x[-1]], np.r_[1.0, y, floor / 2]
        ax.step(
            x, y, "--", where="pre", color=ORANGE, linewidth=1.8, label="Demand is at least this"
        )
    elif system.demand is not None:
        label = f"Demand, {number(system.demand)} {unit}".strip()
        ax.axvline(system.demand, color=ORANGE, linestyle="--", linewidth=1.8, label=label)
    ax.set(yscale="log", ylim=(floor, 1.5), xlim=(first - margin, last + margin))
    ax.set(xlabel=f"Capacity ({unit})" if unit else "Capacity", ylabel="Probability")
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    ax.legend(frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    ax.set_title(literal(shorten(title, 70, placeholder="…")), loc="left", color=INK)
    return figure


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Keep the first and the last point in each sliver of the axis, which is all that shows."""
    sliver = np.floor((x - x[0]) / ((x[-1] - x[0]) or 1.0) * _MOST_STEPS / 2)
    kept = (np.diff(sliver, prepend=-1) > 0) | (np.diff(sliver, append=np.inf) > 0)
    return x[kept], y[kept]
