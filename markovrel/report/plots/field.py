"""Plots of life records and of screening."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.field.charts import Chart
from markovrel.field.lives.fitting import LifeFit
from markovrel.field.lives.laws import LAWS, law_title
from markovrel.field.outliers import Suspect
from markovrel.field.summary import FieldSummary
from markovrel.options import numbers, one_of
from markovrel.report.formatting import percent
from markovrel.report.plots.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    axes_for,
    check_subject,
    literal,
    new_figure,
    plain_log_ticks,
)
from markovrel.units import parse_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_COMPONENTS = 12
_MOST_POINTS = 500
_SHARES = np.array([*np.logspace(-9, -2, 8), 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


def plot_probability(
    summary: FieldSummary,
    *,
    law: str | None = None,
    unit: str = "h",
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw the failures on the probability paper of a law.

    Points that follow the line support the law. With entry ages, the fit supplies the share that
    failed before the first of them.

    Parameters
    ----------
    summary
        The result of `fit`.
    law
        By default the best fit. DN and DM have no paper of their own, and are drawn on the
        lognormal one.
    unit
        That of the time axis, such as ``"y"``; km and cycles keep their own.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(summary, FieldSummary, "plot_probability", "mr.field.fit(records)")
    fits = {fit.law: fit for fit in summary.fits}
    if not fits:
        raise UndefinedError("A probability plot needs failures, and the records hold none.")
    name = summary.fits[0].law if law is None else one_of(law, LAWS, "law")
    if name not in fits:
        raise UndefinedError(f"The {law_title(name)} law has no fit: {summary.unfitted[name]}.")
    (unit, size), (steps, survival) = _axis(summary, unit), _steps(summary)
    figure, ax = axes_for(ax)

    def height(shares: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            on_weibull_paper = name in ("exponential", "weibull")
            return np.log(-np.log1p(-shares)) if on_weibull_paper else special.ndtri(shares)

    before = np.append(1.0, survival[:-1])
    # The middle of each step of the curve, which is never 0 or 1; or its value at an inspection.
    survival, falls = (
        (survival + before) / 2 if summary.kaplan_meier else survival,
        survival < before,
    )
    shares = 1 - survival * _reaching(fits[name], summary)
    shown = _thinned(np.flatnonzero(falls & (survival > 0) & ((steps > 0) | (name == "normal"))))
    times, heights = steps[shown], height(shares[shown])
    ax.plot(times / size, heights, "o", color=INK, markersize=4, label="Failures", zorder=3)
    first, last = times.min(initial=summary.data.longest), summary.data.longest
    if name == "normal":
        ages = np.linspace(max(0.0, first - (last - first) / 10), last + (last - first) / 10, 200)
    else:
        margin = (last / first) ** 0.1 if last > first else 2.0
        ages = np.geomspace(first / margin, last * margin, 200)
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis, ages[-1] / ages[0])
    line = height(fits[name].distribution.cdf(ages))
    ax.plot(ages / size, line, color=BLUE, label=f"Fit: {law_title(name)}")
    if name != "exponential":
        constant = height(fits["exponential"].distribution.cdf(ages))
        ax.plot(ages / size, constant, "--", color=ORANGE, label="Constant rate")
    span = heights if len(heights) else line
    ticks = _spaced(height(_SHARES), (np.ptp(span) + 1.6) / 14)
    ax.set_yticks(height(_SHARES[ticks]), [percent(share) for share in _SHARES[ticks]])
    ax.set(ylim=(span.min() - 0.8, span.max() + 0.8), xlim=(ages[0] / size, ages[-1] / size))
    ax.set(xlabel=f"Age ({unit})", ylabel="Share failed")
    ax.legend(frameon=False, loc="lower right")
    return figure


def plot_survival(summary: FieldSummary, *, unit: str = "h", ax: "Axes | None" = None) -> "Figure":
    """Draw the Kaplan–Meier curve with its bounds, the best law, and the constant rate.

    Interval-censored lives get Turnbull's curve. With entry ages, every curve is that of the units
    that reach the first of them.

    Parameters
    ----------
    summary
        The result of `fit`.
    unit
        That of the time axis, such as ``"y"``; km and cycles keep their own.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(summary, FieldSummary, "plot_survival", "mr.field.fit(records)")
    (unit, size), start, end = _axis(summary, unit), summary.data._youngest, summary.data.longest
    figure, ax = axes_for(ax)
    survival = np.ones(1)
    if curve := summary.kaplan_meier:
        shown = _thinned(np.arange(len(curve.times)))
        ages = np.append(start, curve.times[shown]) / size
        survival, upper = (np.append(1.0, side[shown]) for side in (curve.survival, curve.upper))
        lower = curve.lower_between()[np.append(0, shown + 1)]
        ax.step(ages, survival, where="post", color=INK, label="Kaplan–Meier", zorder=3)
        label = f"Bounds, {percent(curve.confidence, 6)} each"
        ax.fill_between(ages, lower, upper, step="post", color=GREY, alpha=0.2, lw=0, label=label)
    elif spans := summary.turnbull:
        ages = np.concatenate([[0.0], np.column_stack([spans.since, spans.times]).ravel(), [end]])
        survival = np.repeat(np.append(1.0, spans.survival), 2)
        ax.plot(ages / size, survival, ".-", color=INK, label="Turnbull", zorder=3)
    grid = np.linspace(start, end, 300)
    for fit in summary.fits:
        line = fit.distribution.sf(grid) / _reaching(fit, summary)
        if fit.law == "exponential":
            ax.plot(grid / size, line, "--", color=ORANGE, label="Constant rate")
        elif fit is summary.fits[0]:
            ax.plot(grid / size, line, color=BLUE, label=f"Fit: {law_title(fit.law)}")
    given = f", of those at {start / size:g} {unit}" if start else ""
    ax.set(xlim=(start / size, (end + (end - start) / 50) / size), xlabel=f"Age ({unit})")
    ax.set_ylabel(f"Share still working{given}")
    ax.locator_params(axis="x", nbins=6)
    ax.legend(frameon=False, loc="upper right" if survival[-1] < 0.1 else "lower left")
    return figure


def plot_components(summaries: Mapping[str, FieldSummary], law: str | None, unit: str) -> "Figure":
    """Draw a row for each component: its survival curve and its probability plot."""
    if len(summaries) > _MOST_COMPONENTS:
        raise LimitError(
            f"A plot holds at most {_MOST_COMPONENTS} components, not {len(summaries)}. "
            "Pick one with --component."
        )
    figure = new_figure((11.0, 0.6 + 3.4 * len(summaries)))
    rows = figure.subplots(len(summaries), 2, squeeze=False)
    for (name, summary), (left, right) in zip(summaries.items(), rows, strict=True):
        plot_survival(summary, unit=unit, ax=left)
        left.set_title(literal(name), loc="left")
        try:
            plot_probability(summary, law=law, unit=unit, ax=right)
        except UndefinedError:
            right.set_axis_off()
            right.text(0.5, 0.5, "These records give no probability plot", color=GREY, ha="center")
    return figure


def plot_chart(chart: Chart, *, ax: "Axes | None" = None) -> "Figure":
    """Draw a control chart. Subgroups count from 1.

    Parameters
    ----------
    chart
        The ``means`` or the ``ranges`` of `control_charts`.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    if not isinstance(chart, Chart):
        raise ModelError("plot_chart draws one chart: give charts.means or charts.ranges.")
    figure, ax = _plot_flagged(chart.points, chart.flagged, ax)
    ax.lines[0].set_linestyle("-")
    ax.axhline(chart.centre, color=GREY, linewidth=1, label="Centre")
    ax.axhline(chart.upper, color=ORANGE, linestyle="--", label="Limits")
    ax.axhline(chart.lower, color=ORANGE, linestyle="--")
    ax.set(xlabel="Subgroup", ylabel=chart.statistic.capitalize())
    _legend_above(ax)
    return figure


def plot_outliers(
    values: ArrayLike, suspects: Sequence[Suspect], *, ax: "Axes | None" = None
) -> "Figure":
    """Draw the readings, from 1, and mark the ``suspects`` that `outlier_test` found in them.

    Parameters
    ----------
    values
        The readings.
    suspects
        The result of `outlier_test` for them.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    readings = numbers(values, "values")
    if any(s.index >= len(readings) or readings[s.index] != s.value for s in suspects):
        raise ModelError("these suspects are not from these values. Give the values tested.")
    figure, ax = _plot_flagged(readings, [s.index for s in suspects if s.flagged], ax)
    if kept := [s.index for s in suspects if not s.flagged]:
        label = "Tested, not flagged"
        ax.plot(np.add(kept, 1), readings[kept], "o", color=ORANGE, ms=10, mfc="none", label=label)
    ax.axhline(float(np.median(readings)), color=GREY, linewidth=1, label="Median")
    ax.set(xlabel="Reading", ylabel="Value")
    _legend_above(ax)
    return figure


def _plot_flagged(
    points: Floats, flagged: Sequence[int], ax: "Axes | None"
) -> "tuple[Figure, Axes]":
    figure, ax = axes_for(ax)
    ax.plot(np.arange(1, len(points) + 1), points, "o", color=BLUE, markersize=4, linewidth=1)
    if flagged:
        ax.plot(np.add(flagged, 1), points[list(flagged)], "D", color=RED, label="Flagged")
    ax.locator_params(axis="x", integer=True)
    return figure, ax


def _legend_above(ax: "Axes") -> None:
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


def _axis(summary: FieldSummary, unit: str) -> tuple[str, float]:
    """Return the unit of the age axis, and its size in that of the records."""
    own = summary.data.unit
    if own != "h" and unit not in ("h", own):
        raise ModelError(
            f"these lives are in {own}, and cannot be drawn in {unit}. Leave unit out."
        )
    return (unit, parse_time(f"1 {unit}", what="unit")) if own == "h" else (own, 1.0)


def _steps(summary: FieldSummary) -> tuple[Floats, Floats]:
    curve = summary.kaplan_meier or summary.turnbull
    if curve is None:
        raise UndefinedError(
            "A probability plot needs a curve that assumes no law, and these interval-censored "
            "lives have none."
        )
    return curve.times, curve.survival


def _reaching(fit: LifeFit, summary: FieldSummary) -> float:
    """Return the share that reaches the first age at which any unit was watched."""
    return float(fit.distribution.sf(summary.data._youngest)) if summary.data._youngest else 1.0


def _thinned(places: Ints) -> Ints:
    """Keep a plot of many records light, and both of its tails whole."""
    if len(places) <= _MOST_POINTS:
        return places
    shares = special.expit(np.linspace(-1, 1, _MOST_POINTS) * np.log(2 * len(places)))
    return np.unique(places[(shares * len(places)).astype(int)])


def _spaced(heights: Floats, gap: float) -> list[int]:
    """Pick ticks that do not crowd one another."""
    picked = [0]
    for place, height in enumerate(heights):
        if height - heights[picked[-1]] >= gap:
            picked.append(place)
    return picked
