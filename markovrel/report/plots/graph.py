"""Draws a state graph by level, with the down states marked."""

from textwrap import wrap
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.report.formatting import counted
from markovrel.report.plots.style import DOWN, GREY, INK, UP, axes_for, check_subject, literal
from markovrel.states.graph import StateGraph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# (levels, states on a level) up to which states are drawn with their names, and as dots.
_NAMED = (7, 12)
_DOTTED = (40, 80)
_MOST_LINES = 3000
_PALE = {True: "#DCEBF5", False: "#F7D5BA"}
_MARKERS = {True: "o", False: "s"}
_BOX_WIDTH, _BOX_HEIGHT = 0.74, 0.7


def plot_graph(graph: StateGraph, *, ax: "Axes | None" = None) -> "Figure":
    """Draw the states in columns by level; for a large graph, how many each level holds.

    Parameters
    ----------
    graph
        The result of `state_graph`.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(graph, StateGraph, "plot_graph", "mr.state_graph(model)")
    levels, column, heights = np.unique(graph.levels, return_inverse=True, return_counts=True)
    columns, rows = len(levels), int(heights.max())
    dots = False
    if columns <= _NAMED[0] and rows <= _NAMED[1]:
        figure, ax = axes_for(ax, size=(max(6.0, 1.5 * columns), 1.5 + 0.62 * max(rows, 2)))
        _draw_boxes(ax, graph, _places(graph, column))
        _frame_columns(ax, levels, rows)
    elif columns <= _DOTTED[0] and rows <= _DOTTED[1] and graph.rates.nnz <= _MOST_LINES:
        figure, ax = axes_for(ax, size=(8.8, min(7.0, 2.2 + 0.09 * rows)))
        _draw_dots(ax, graph, _places(graph, column), rows)
        dots = True
        _frame_columns(ax, levels, rows)
    else:
        figure, ax = axes_for(ax, size=(8.0, 3.6))
        _draw_counts(ax, graph)
    ax.set_xlabel("Level")
    size = f"{counted(len(graph), 'state')}, {counted(graph.rates.nnz, 'transition')}"
    lines = [*wrap(graph.name, 60, max_lines=1), *wrap(f"{graph.origin}: {size}", 70)]
    ax.set_title(literal("\n".join(lines)), loc="left", fontsize=10, color=INK)
    _add_legend(ax, dots=dots)
    return figure


def _places(graph: StateGraph, column: Ints) -> Floats:
    """Put up states above down ones, and each near its neighbours in the columns before."""
    joined = ((graph.rates + graph.rates.T) > 0).toarray()
    height = np.zeros(len(graph))
    for number in range(int(column.max()) + 1):
        states = np.flatnonzero(column == number)
        before = joined[states] & (column < number)
        pull = before @ height / np.maximum(before.sum(axis=1), 1)
        ranked = states[np.lexsort((-pull, ~graph.up[states]))]
        height[ranked] = (len(states) - 1) / 2 - np.arange(len(states))
    return np.column_stack([column, height])


def _draw_boxes(ax: "Axes", graph: StateGraph, places: Floats) -> None:
    from matplotlib.patches import FancyArrowPatch, Rectangle

    size = 9 if all(len(graph.label(state)) <= 11 for state in range(len(graph))) else 7
    for state, (x, y) in enumerate(places):
        up = bool(graph.up[state])
        corner = (x - _BOX_WIDTH / 2, y - _BOX_HEIGHT / 2)
        ax.add_patch(Rectangle(corner, _BOX_WIDTH, _BOX_HEIGHT, zorder=2, **_box_style(up)))
        name = "\n".join(wrap(graph.label(state), 16, max_lines=3, placeholder="…"))
        ax.text(x, y, literal(name), ha="center", va="center", size=size, color=INK, zorder=3)
    joined = (graph.rates > 0).toarray()
    for a, b in np.argwhere(joined & ~np.tril(joined.T)):
        across = places[b, 0] - places[a, 0]
        # Arrows leave by the side that faces their target; within a level, by the right.
        start = places[a] + ((np.sign(across) or 1) * _BOX_WIDTH / 2, 0)
        end = places[b] - ((np.sign(across) or -1) * _BOX_WIDTH / 2, 0)
        bend = 0.0 if abs(across) == 1 else 0.3 * (np.sign(end[1] - start[1]) or 1)
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            arrowstyle="<|-|>" if joined[b, a] else "-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=8,
            shrinkA=0,
            shrinkB=0,
            linewidth=0.6,
            color=GREY,
            zorder=1,
        )
        ax.add_patch(arrow)


def _box_style(up: bool) -> dict[str, Any]:
    return {
        "facecolor": _PALE[up],
        "edgecolor": UP if up else DOWN,
        "linestyle": "-" if up else "--",
    }


def _draw_dots(ax: "Axes", graph: StateGraph, places: Floats, rows: int) -> None:
    from matplotlib.collections import LineCollection

    pairs = np.argwhere(np.triu((graph.rates + graph.rates.T).toarray() > 0))
    ax.add_collection(LineCollection(list(places[pairs]), colors=GREY, linewidths=0.4, alpha=0.4))
    for up, marker in _MARKERS.items():
        x, y = places[graph.up == up].T
        ax.scatter(x, y, s=min(20, 600 / rows), marker=marker, color=UP if up else DOWN, zorder=2)


def _frame_columns(ax: "Axes", levels: Ints, rows: int) -> None:
    shown = np.arange(0, len(levels), 1 + len(levels) // 20)
    ax.set_xticks(shown, [str(level) for level in levels[shown]])
    reach = max(rows, 2) / 2 + 0.2
    ax.set(xlim=(-0.5, len(levels) - 0.4), ylim=(-reach, reach), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.grid(False)


def _draw_counts(ax: "Axes", graph: StateGraph) -> None:
    from matplotlib.ticker import MaxNLocator, NullFormatter

    levels = graph.levels.astype(np.int64)
    width = 1 + int(levels.max()) // 60
    for up, offset in ((True, -0.2), (False, 0.2)):
        counts = np.bincount(levels[graph.up == up] // width)
        filled = np.flatnonzero(counts)
        middles = (filled + offset) * width + (width - 1) / 2
        ax.bar(middles, counts[filled], 0.4 * width, **_box_style(up))
    ax.set_yscale("log")
    ax.set_ylim(bottom=0.5)
    ax.set_ylabel("States" if width == 1 else f"States in each {width} levels")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.grid(False, axis="x")


def _add_legend(ax: "Axes", *, dots: bool) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys = [
        Line2D([], [], label=label, linestyle="", marker=_MARKERS[up], color=UP if up else DOWN)
        if dots
        else Patch(label=label, **_box_style(up))
        for up, label in ((True, "up"), (False, "down"))
    ]
    ax.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
