"""The objective near its best, along each thing that was varied."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.analysis.optimise.flatness import NEAR
from markovrel.analysis.optimise.optimum import Optimum
from markovrel.errors import ModelError
from markovrel.measures.names import unit_of
from markovrel.model.checks import listed
from markovrel.report.formatting import number, percent
from markovrel.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    axes_for,
    check_subject,
    clipped,
    literal,
    new_figure,
    plain_log_ticks,
)
from markovrel.report.text.sweep import measure_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _WIDE = 9, 30


def plot_optimum(found: Optimum, *, along: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Draw the objective against each thing varied, with all else kept at its best.

    An availability or a reliability appears as its complement.

    Parameters
    ----------
    found
        The result of `optimise`.
    along
        The one thing to draw against; by default each has a panel.
    ax
        Axes for one panel, by default the first; or else a new figure is made.
    """
    check_subject(found, Optimum, "plot_optimum", "mr.optimise(model, vary, minimise=…)")
    labels = list(found.parameters)
    if along is not None and along not in labels:
        raise ModelError(f'"{along}" was not varied. Use one of {listed(labels)}.')
    numbers = list(range(len(labels)))[:_MOST_PANELS] if along is None else [labels.index(along)]
    if ax is not None:
        figure, ax = axes_for(ax)
        _panel(ax, found, numbers[0])
        ax.legend(frameon=False, fontsize=9)
        return figure
    columns = 2 if len(numbers) == 4 else min(len(numbers), 3)
    rows = math.ceil(len(numbers) / columns)
    figure = new_figure((3.6 + 3.0 * columns, 1.4 + 2.8 * rows))
    text = "" if found._objective.alone else clipped(found._objective.text, 80)
    figure.suptitle(literal("\n".join(filter(None, (found.model.name, text)))))
    legend: dict[str, Any] = {}
    for place, n in enumerate(numbers, 1):
        ax = axes_for(figure.add_subplot(rows, columns, place))[1]
        _panel(ax, found, n)
        handles, names = ax.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
    figure.legend(
        legend.values(), legend, frameon=False, fontsize=9, loc="outside lower center", ncols=3
    )
    return figure


def _panel(ax: "Axes", found: Optimum, n: int) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis, objective = found._axes[n], found._objective
    designs, shown = found._profiles[n].designs, objective.complement or objective.alone
    x, met = np.array([d.point[n] for d in designs]), np.array([d.is_met for d in designs])
    evidence = (d.value and (d.measures[shown] if shown else d.value) for d in designs)
    y = np.array(
        [each.value if each and math.isfinite(each.value) else np.nan for each in evidence]
    )
    best = x == found.parameters[axis.label]
    style: dict[str, Any] = {"marker": "o" * bool(axis.choices), "ms": 4}
    if not met[np.isfinite(y)].all():
        ax.plot(x, y, "--", color=GREY, lw=1, mfc="white", label="misses a requirement", **style)
    ax.plot(x, np.where(met, y, np.nan), color=BLUE, **style)
    low, high = found.near[axis.label]
    if low < high:
        ax.axvspan(low, high, color=GREEN, alpha=0.15, lw=0, label=f"within {percent(NEAR)}")
    ax.plot(x[best], y[best], "o", color=RED, ms=8, label="best")
    ax.set_title(f"Best: {number(x[best][0], 4)} {axis.unit}", loc="left", fontsize=10)
    ax.set_xlabel(literal(f"{axis.label} ({axis.unit})" if axis.unit else axis.label))
    units = {shown.name: unit_of(found.model, shown.name)} if shown else {}
    ax.set_ylabel(literal(measure_title(str(shown), units) if shown else "Objective"))
    if axis.by_ratios:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis, axis.high / axis.low)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=bool((x == x.round()).all())))
    finite, level = y[np.isfinite(y)], float(y[best][0])
    if finite.size and 0 < _WIDE * finite.min() < finite.max() and objective.complement:
        ax.set_yscale("log")
    elif finite.size and 0 < 2 * level < finite.max() and not objective.maximise:
        # Far from the best, the objective would dwarf its changes near it.
        ax.set_ylim(min(finite.min(), level) - 0.05 * level, 2 * level)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
