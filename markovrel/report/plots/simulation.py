"""Plots of simulated downtime and of the lines that a network can lose."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from markovrel.analysis.confidence import proportion
from markovrel.analysis.resilience.line_losses import Resilience
from markovrel.analysis.simulate.simulation import Simulation, allowed_downtime, require_history
from markovrel.options import texts
from markovrel.report.formatting import percent
from markovrel.report.plots.style import (
    BLUE,
    COLOURS,
    ORANGE,
    RED,
    axes_for,
    check_subject,
    literal,
)
from markovrel.units import format_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_downtime(
    result: Simulation, *, service_levels: str | Sequence[str] = (), ax: "Axes | None" = None
) -> "Figure":
    """Draw the chance of exceeding each amount of downtime, and mark the ``service_levels``.

    Parameters
    ----------
    result
        The result of `simulate`.
    service_levels
        Availabilities (``"99.9%"``) or downtimes with their unit (``"4 h"``).
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(result, Simulation, "plot_downtime", "mr.simulate(model)")
    require_history(result._no_history)
    service_levels = texts(service_levels, "service_levels")
    figure, ax = axes_for(ax)
    allowed = [allowed_downtime(level, result.horizon) for level in service_levels]
    widest = max([float(result.downtime.max()), *allowed]) or result.horizon
    hours = np.linspace(0, 1.05 * widest, 500)
    beyond = result.runs - np.searchsorted(np.sort(result.downtime), hours, "right")
    chances = [proportion(count, result.runs, result.confidence) for count in beyond.tolist()]
    ax.plot(hours, [chance.value for chance in chances], color=BLUE, label=f"{result.runs:,} runs")
    ax.fill_between(
        hours,
        [chance.lower for chance in chances],
        [chance.upper for chance in chances],
        color=BLUE,
        alpha=0.2,
        linewidth=0,
        label=f"{percent(result.confidence, 6)} interval",
    )
    for index, (level, limit) in enumerate(zip(service_levels, allowed, strict=True)):
        label = f"{literal(level)}: breached in {percent(result.breach_probability(level).value)}"
        ax.axvline(
            limit, color=COLOURS[1 + index % (len(COLOURS) - 1)], linestyle="--", label=label
        )
    ax.set_ylim(0.5 / result.runs, min(1.2, 3 * chances[0].upper))
    ax.set_yscale("log")
    ax.set_xlim(0, hours[-1])
    ax.set_xlabel(f"Downtime in {format_time(result.horizon)} (h)")
    ax.set_ylabel("Chance of more downtime than this")
    ax.set_title(literal(result.name), loc="left")
    ax.legend(frameon=False, loc="upper right")
    return figure


def plot_resilience(result: Resilience, *, ax: "Axes | None" = None) -> "Figure":
    """Draw the chance of partial and of total failure against the number of lines lost.

    Parameters
    ----------
    result
        The result of `resilience`.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(result, Resilience, "plot_resilience", "mr.resilience(network)")
    figure, ax = axes_for(ax)
    for kind, losses, colour in (("Partial", result.partial, ORANGE), ("Total", result.total, RED)):
        if losses is not None:
            label = f"{kind}: {losses.failure}" + ("" if losses.exact else " (simulated)")
            failed = np.cumsum(losses.distribution)
            ax.step(np.arange(len(failed)), failed, where="post", color=colour, label=label)
    ax.set_ylim(-0.02, 1.02)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel(f"Lines lost, of {result.lines:,}")
    ax.set_ylabel("Chance that the network has failed")
    ax.set_title(literal(result.name), loc="left")
    if ax.lines:
        ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.15))
    return figure
