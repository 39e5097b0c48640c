"""Curves over a sweep's grid, and the spread of its samples."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.analysis.sweep.result import QUANTILES, Sweep
from markovrel.errors import UndefinedError
from markovrel.measures.names import COMPLEMENTS, Measure, parse_measure
from markovrel.measures.requirements import parse_requirement
from markovrel.report.formatting import number, percent
from markovrel.report.plots.style import COLOURS, GREY, axes_for, check_subject, literal, new_figure
from markovrel.report.text.sweep import measure_title, setting
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 6
# Values that span this factor get a logarithmic axis.
_WIDE = 30


def plot_sweep(found: Sweep, *, measure: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Draw the measures against what was varied.

    Availability and reliability appear as their complements.

    Parameters
    ----------
    found
        The result of `sweep`.
    measure
        The one measure to draw; by default each has a panel.
    ax
        Axes for one panel, by default the first; or else a new figure is made.
    """
    check_subject(found, Sweep, "plot_sweep", "mr.sweep(model, vary)")
    measures = list(dict.fromkeys(map(_legible, found.measures if measure is None else [measure])))
    measures = [m for m in measures if np.isfinite(found[m]).any()][:_MOST_PANELS]
    if not measures:
        raise UndefinedError(f"No measure has a finite value to draw. {' '.join(found.notes)}")
    title = found.name
    if found.grid and found.samples:
        title += f": medians, and {percent(QUANTILES[0])} to {percent(QUANTILES[-1])} of samples"
    title = literal(title.removeprefix(": "))
    draw = _curves if found.grid else _distribution
    if ax is not None:
        figure, ax = axes_for(ax)
        draw(ax, found, measures[0])
        ax.set_title(title, loc="left")
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False, fontsize=9)
        return figure
    columns = min(len(measures), 2)
    rows = math.ceil(len(measures) / columns)
    figure = new_figure((3.0 + 3.6 * columns, 1.2 + 2.8 * rows))
    figure.suptitle(title)
    legend: dict[str, Any] = {}
    for n, shown in enumerate(measures, 1):
        ax = axes_for(figure.add_subplot(rows, columns, n))[1]
        draw(ax, found, shown)
        handles, labels = ax.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        place: dict[str, Any] = {"loc": "outside lower center", "ncols": min(len(legend), 3)}
        figure.legend(legend.values(), legend, frameon=False, fontsize=9, **place)
    return figure


def _legible(measure: str) -> str:
    parsed = parse_measure(measure)
    return str(Measure(COMPLEMENTS.get(parsed.name, parsed.name), parsed.at))


def _curves(ax: "Axes", found: Sweep, measure: str) -> None:
    """Draw along the longest axis, with a line for each of some combinations of the others."""
    labels = list(found.grid)
    along = max(labels, key=lambda label: len(found.grid[label]))
    others = [label for label in labels if label != along]
    order = np.argsort(found.grid[along])
    x = found.grid[along][order]
    layers = [found.quantile(measure, q) for q in QUANTILES] if found.samples else [found[measure]]
    table = np.moveaxis(np.array(layers), 1 + labels.index(along), -1)[..., order]
    table = np.where(np.isfinite(table), table, np.nan)
    lines = list(np.ndindex(table.shape[1:-1]))
    chosen = np.unique(np.linspace(0, len(lines) - 1, len(COLOURS)).round().astype(int))
    for colour, line in zip(COLOURS, (lines[n] for n in chosen), strict=False):
        name = ", ".join(
            f"{label} = {setting(found, label, found.grid[label][n])}"
            for label, n in zip(others, line, strict=True)
        )
        curves, marker = table[:, *line], "o" if len(x) <= 20 else ""
        ax.plot(x, curves[len(curves) // 2], marker=marker, ms=4, color=colour, label=literal(name))
        if found.samples:
            ax.fill_between(x, curves[0], curves[-1], color=colour, alpha=0.15, linewidth=0)
    if len(chosen) < len(lines):
        ax.plot([], [], " ", label=f"({len(chosen)} of {len(lines):,} lines)")
    unit = found._units[along]
    ax.set_xlabel(literal(f"{along} ({unit})" if unit else along))
    ax.set_ylabel(literal(measure_title(measure, found._own_units)))
    # A range in equal steps stays linear, however wide it is.
    _scale(ax, "x", x, allow_log=len(x) > 2 and not np.allclose(np.diff(x), x[1] - x[0], atol=0))
    if len(x) <= 10 and not unit and (x == x.round()).all():
        ax.set_xticks(x)
    for text, target in _targets(found, measure):
        ax.axhline(target, color=GREY, linestyle="--", linewidth=1, label=literal(text))
    _scale(ax, "y", table)


def _distribution(ax: "Axes", found: Sweep, measure: str) -> None:
    from matplotlib.ticker import PercentFormatter

    values = np.sort(found[measure][np.isfinite(found[measure])])
    ax.step(values, np.arange(1, len(values) + 1) / found.samples, where="post", color=COLOURS[0])
    for text, target in _targets(found, measure):
        ax.axvline(target, color=GREY, linestyle="--", linewidth=1, label=literal(text))
    ax.set_xlabel(literal(measure_title(measure, found._own_units)))
    ax.set_ylabel("Share of samples below")
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _scale(ax, "x", values)


def _targets(found: Sweep, measure: str) -> list[tuple[str, float]]:
    targets = []
    for text in found.requirements:
        stated = parse_requirement(text)
        small = stated.on_small_side()
        levels = {str(small.measure): small.target, str(stated.measure): stated.target}
        if "unavailability" in levels:
            levels["downtime"] = HOURS_PER_YEAR * levels["unavailability"]
        if measure in levels:
            targets.append((text, levels[measure]))
    return targets


def _scale(ax: "Axes", side: str, values: Any, *, allow_log: bool = True) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    axis, finite = getattr(ax, f"{side}axis"), values[np.isfinite(values)]
    if allow_log and finite.size and 0 < _WIDE * finite.min() < finite.max():
        ax.set(**{f"{side}scale": "log"})
        axis.set_minor_formatter(NullFormatter())
    elif side == "x":
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
