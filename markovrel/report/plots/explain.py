"""Bar charts of what limits a system."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.analysis.explain.explanation import Explanation
from markovrel.errors import UndefinedError
from markovrel.options import whole_number
from markovrel.report.plots.style import (
    COLOURS,
    GREY,
    axes_for,
    check_subject,
    clipped,
    literal,
    new_figure,
)
from markovrel.report.text.explain import TITLES, merged_copies, rate_title, with_elasticities
from markovrel.units import format_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BARS = 10
_LONGEST_LABEL = 40
#: A bar shorter than this share of the longest would look like an empty row.
_VISIBLE = 0.005


def plot_importance(found: Explanation, *, top: int = _BARS, ax: "Axes | None" = None) -> "Figure":
    """Draw the most critical components' shares of the downtime and of the failures.

    With capacities, draw their shares of the lost production instead.

    Parameters
    ----------
    found
        The result of `explain`.
    top
        The most bars to draw.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    from matplotlib.ticker import PercentFormatter

    _check(found, top, "plot_importance")
    if not (found.components or found.lost_production):
        why = found.basis.get("production_unavailability", found.basis["importance"]).reason
        raise UndefinedError(f"No components to draw. {why}")
    figure, ax = axes_for(ax)
    if found.lost_production:
        series = {"share": "Lost production", "downtime_share": "Downtime"}
        _bars(ax, merged_copies(found.lost_production), series, top)
    else:
        series = {"criticality": "Criticality", "failure_share": "Share of failures"}
        _bars(ax, merged_copies(found.components), series, top)
    basis = "production_unavailability" if found.lost_production else "importance"
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    when = "" if found.at is None else f" at {format_time(found.at)}"
    ax.set_title(f"Components{when}{_estimated(found, [basis])}", loc="left")
    return figure


def plot_elasticities(
    found: Explanation, *, top: int = _BARS, ax: "Axes | None" = None
) -> "Figure":
    """Draw the parameters and rates that move the measures most.

    Parameters
    ----------
    found
        The result of `explain`.
    top
        The most bars to draw.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    _check(found, top, "plot_elasticities")
    if not (shown := with_elasticities(found)):
        why = found.basis["unavailability"].reason or found.basis["importance"].reason
        raise UndefinedError(f"No elasticities to draw. {why}")
    figure, ax = axes_for(ax)
    rows = found.parameters | {rate_title(key): row for key, row in found.rates.items()}
    ranked = sorted(rows.items(), key=lambda row: -abs(getattr(row[1], shown[0]) or 0.0))
    _bars(ax, dict(ranked), {measure: TITLES[measure] for measure in shown}, top)
    ax.set_xlabel("Change in per cent, for 1% more")
    ax.set_title(f"Elasticities{_estimated(found, shown)}", loc="left")
    return figure


def plot_explanation(found: Explanation) -> "Figure":
    """Draw the components, if the model has any, above the elasticities."""
    panels = [plot_importance] if found.components or found.lost_production else []
    if not panels or with_elasticities(found):
        panels.append(plot_elasticities)
    figure = new_figure((7.0, 4.0 * len(panels)))
    figure.suptitle(literal(found.name))
    for row, panel in enumerate(panels, 1):
        panel(found, ax=figure.add_subplot(len(panels), 1, row))
    return figure


def _check(found: object, top: object, plot: str) -> None:
    whole_number(top, "top", least=1)
    check_subject(found, Explanation, plot, "mr.explain(model)")


def _estimated(found: Explanation, names: Sequence[str]) -> str:
    return "" if all(found.basis[name].exact for name in names) else " (estimated)"


def _bars(ax: "Axes", rows: Mapping[str, Any], series: Mapping[str, str], top: int) -> None:
    sizes = {
        name: max(abs(getattr(row, key) or 0.0) for key in series) for name, row in rows.items()
    }
    least = _VISIBLE * max(sizes.values(), default=0.0)
    rows = dict(islice(((name, rows[name]) for name in rows if sizes[name] >= least), top))
    columns = {title: [getattr(row, key) for row in rows.values()] for key, title in series.items()}
    columns = {title: values for title, values in columns.items() if set(values) != {None}}
    height, places = 0.8 / max(len(columns), 1), np.arange(len(rows))
    for n, (title, values) in enumerate(columns.items()):
        middles = places - 0.4 + (n + 0.5) * height
        ax.barh(middles, np.array(values, float), height, color=COLOURS[n], label=title)
    ax.set_yticks(places, [literal(clipped(name, _LONGEST_LABEL)) for name in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.grid(axis="y", visible=False)
    if columns:
        ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
