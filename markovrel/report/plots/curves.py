"""Draws A(t) and R(t) on a scale of nines, where 0.999 and 0.99999 lie well apart."""

import math
from collections.abc import Sequence
from itertools import islice
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.measures.names import Reading, read_levels, read_measure
from markovrel.measures.solution import Solution
from markovrel.report.formatting import number
from markovrel.report.plots.capacity import plot_capacity
from markovrel.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    axes_for,
    check_subject,
    literal,
    new_figure,
)
from markovrel.system import System
from markovrel.system.capacity import has_capacity
from markovrel.units import HOURS_PER_YEAR, parse_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLES = {
    "availability": ("Availability A(t)", BLUE, "-"),
    "reliability": ("Reliability R(t)", ORANGE, "--"),
}
_POINTS = 60
_MOST_CALENDARS = 4
_LANDMARKS = {"1 min": 1 / 60, "1 h": 1, "1 d": 24, "1 mo": 730}
_LANDMARKS |= {f"{10**power:,} y": 10**power * HOURS_PER_YEAR for power in range(4)}


def plot_curves(
    solution: Solution,
    *,
    until: float | str | None = None,
    measures: Sequence[str] = ("availability", "reliability"),
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw A(t) and R(t), with their bounds, against a logarithmic time axis.

    A curve that is undefined or out of reach is named in the legend as such; if that leaves none,
    the reason is raised.

    Parameters
    ----------
    solution
        The result of `solve`.
    until
        The end of the time axis, in hours or with a unit; by default ten years.
    measures
        The curves to draw: ``"availability"``, ``"reliability"``, or both.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(solution, Solution, "plot_curves", "mr.solve(model)")
    if not measures or not set(measures) <= set(_STYLES):
        raise ModelError(f"cannot draw {measures!r}. Choose from {', '.join(_STYLES)}.")
    times = curve_times(solution, until)
    curves = [read_measure(solution, name, times) for name in measures]
    return draw_curves(curves, title=solution.model.name or "", ax=ax)


def plot_solution(solution: Solution, until: float | None) -> "Figure":
    """Draw the distribution of the capacity, if there is one, above the curves, if they exist."""
    system = getattr(solution.model, "_resolved", None)
    if not (has_capacity(system) and read_levels(solution).evidence):
        return plot_curves(solution, until=until)
    if isinstance(system, System) and system.profile:
        return plot_capacity(solution)
    figure = new_figure((7.0, 8.4))
    plot_capacity(solution, ax=figure.add_subplot(2, 1, 1))
    plot_curves(solution, until=until, ax=(below := figure.add_subplot(2, 1, 2)))
    below.set_title("", loc="left")
    return figure


def draw_curves(
    curves: Sequence[Reading], *, title: str = "", ax: "Axes | None" = None
) -> "Figure":
    """Draw readings of availability and reliability that were taken at the `curve_times`."""
    if not any(curve.evidence for curve in curves):
        error = LimitError if curves[0].out_of_reach else UndefinedError
        raise error(f"there is no curve to draw: {curves[0].reason}")
    figure, ax = axes_for(ax)
    times = np.asarray(curves[0].at)
    heights = np.concatenate([_draw(ax, times, curve) for curve in curves])
    _scale_of_nines(ax, heights)
    _scale_of_time(ax, times)
    ax.legend(frameon=False, fontsize=9)
    ax.set_title(literal(shorten(title, 70, placeholder="…")), loc="left", color=INK)
    return figure


def curve_times(solution: Solution, until: float | str | None) -> Floats:
    """Span the rise of the unavailability, which takes about one repair time, and the horizon."""
    end = 10 * HOURS_PER_YEAR if until is None else parse_time(until, what="the end of the plot")
    if not 1e-200 < end < 1e200:
        raise ModelError(f"the plot cannot end at {end:g} h. Give a time such as 10 y.")
    repair = read_measure(solution, "mttr").evidence
    start = repair.value / 10 if repair and 0 < repair.value < math.inf else end / 1e4
    times = np.geomspace(min(max(start, end / 1e9), end / 100), end, _POINTS)
    teeth = _around_tests(getattr(solution.model, "_resolved", None), times)
    return np.union1d(times, teeth[(teeth > times[0]) & (teeth < end)])


def _around_tests(subject: object, times: Floats) -> Floats:
    """Return times just before proof tests and after their repairs, where A(t) turns sharply."""
    parts = subject.parts if isinstance(subject, System) else ()
    repairs: dict[tuple[float, float], float] = {}
    for part in parts:
        if (test := part.inspection) and part.repair_rate:
            calendar = test.first, test.interval
            repairs[calendar] = max(repairs.get(calendar, 0.0), 1 / part.repair_rate)
    near = np.union1d(times, np.linspace(0, times[-1], _POINTS // 2))
    found = [np.empty(0)]
    for (first, interval), repair in islice(repairs.items(), _MOST_CALENDARS):
        tests = first + interval * np.unique(np.round(np.maximum(near - first, 0) / interval))
        found += [tests - interval * 1e-6, tests + min(5 * repair, interval / 2)]
    return np.concatenate(found)


def _draw(ax: "Axes", times: Floats, curve: Reading) -> Floats:
    """Draw one curve as log odds, and return its heights."""
    label, colour, line = _STYLES[curve.name]
    good, bad = curve.evidence, curve.complement
    if good is None:
        why = "out of reach" if curve.out_of_reach else "undefined"
        ax.plot([], [], " ", label=f"{label}: {why}")
        return np.empty(0)

    def log_odds(side: str, other_side: str) -> Floats:
        p = getattr(good, side)
        q = getattr(bad, other_side) if bad else 1 - p
        return np.asarray(np.log10(np.maximum(p, 1e-300)) - np.log10(np.maximum(q, 1e-300)))

    heights = log_odds("value", "value")
    if np.all(np.abs(heights) > 299):
        label += f" = {int(heights[0] > 0)} throughout"
    if good.confidence is not None:
        label += f" (simulated; band at {good.confidence:.0%})"
    elif not good.guaranteed:
        label += " (estimate)"
    ax.plot(times, heights, line, color=colour, label=label, linewidth=1.8)
    band = log_odds("lower", "upper"), log_odds("upper", "lower")
    ax.fill_between(times, *band, color=colour, alpha=0.2, linewidth=0)
    return heights


def _scale_of_nines(ax: "Axes", heights: Floats) -> None:
    seen = heights[np.abs(heights) < 299]
    # Values below 0.001 add nothing, and would compress the scale near 1.
    bottom = max(math.floor(seen.min()), -3) if len(seen) else 0
    top = max(math.ceil(seen.max()), bottom + 2) if len(seen) else 5
    step = 1 + (top - bottom) // 13
    ticks = [tick for tick in range(bottom, top + 1) if tick % step == 0]
    ax.set_yticks([_height_of(tick) for tick in ticks], [_tick_label(tick) for tick in ticks])
    ax.set_ylim(bottom - 0.1, top + 0.1)
    ax.set_ylabel("Probability")


def _height_of(nines: int) -> float:
    if nines == 0:
        return 0.0
    return math.copysign(abs(nines) + math.log10(1 - 10.0 ** -abs(nines)), nines)


def _tick_label(nines: int) -> str:
    if nines <= 0:
        return f"{10.0**nines:g}" if nines else "0.5"
    return "0." + "9" * nines if nines <= 6 else f"1 − 1e-{nines}"


def _scale_of_time(ax: "Axes", times: Floats) -> None:
    from matplotlib.ticker import NullFormatter

    def hours(value: float, _: Any) -> str:
        return number(value) if value < 1e6 else f"1e{round(math.log10(value))}"

    ax.set(xscale="log", xlim=(times[0], times[-1]), xlabel="Time (h)")
    ax.xaxis.set_major_formatter(hours)
    ax.xaxis.set_minor_formatter(NullFormatter())
    marks = {name: time for name, time in _LANDMARKS.items() if times[0] <= time <= times[-1]}
    above = ax.secondary_xaxis("top")
    above.set_ticks(list(marks.values()), list(marks))
    above.set_ticks([], minor=True)
    above.tick_params(color=GREY, labelcolor=GREY, labelsize=8)
    above.spines["top"].set_visible(False)
