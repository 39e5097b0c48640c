"""Charts of test plans: the boundaries, the operating characteristic and the expected duration."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.plans.availability.fixed_failures import FixedFailuresPlan
from markovrel.plans.availability.fixed_time import FixedTimePlan
from markovrel.plans.availability.sequential import SequentialPlan
from markovrel.plans.base import COMPONENTS, Plan
from markovrel.plans.choosing import Comparison
from markovrel.plans.judging import Tally
from markovrel.plans.log import AccumulatedTime
from markovrel.plans.mtbf.plan import MtbfPlan
from markovrel.plans.verdict import Verdict
from markovrel.report.formatting import number
from markovrel.report.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    axes_for,
    check_subject,
    new_figure,
    plain_log_ticks,
)
from markovrel.report.text.plans.plan import level_at, plan_title
from markovrel.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POWERS = np.linspace(-0.75, 1.75, 51)
_SHADE: dict[str, Any] = {"alpha": 0.13, "linewidth": 0}
_MOST_DOTS = 80


def plot_boundaries(plan: Plan, log: Any = None, *, ax: "Axes | None" = None) -> "Figure":
    """Draw where ``plan`` accepts and rejects, and the path of a ``log`` up to its decision.

    Parameters
    ----------
    plan
        The plan to draw.
    log
        A test log, in any form that `Plan.decide` takes.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(plan, Plan, "plot_boundaries", "mr.plans.from_model(model)")
    figure, ax = axes_for(ax)
    verdict = None if log is None else plan.decide(log)
    if plan.kind == COMPONENTS:
        path = _by_looks(ax, plan, verdict)
    elif isinstance(plan, MtbfPlan):
        path = _mtbf(ax, plan, verdict)
    elif isinstance(plan, FixedTimePlan):
        path = _fixed_time(ax, plan, verdict)
    else:
        assert isinstance(plan, FixedFailuresPlan | SequentialPlan)
        path = _by_cycles(ax, plan, verdict)
    if verdict is not None and path is not None and len(path[0]):
        dotted = isinstance(plan, FixedFailuresPlan | SequentialPlan) and len(path[0]) <= _MOST_DOTS
        dotted |= plan.kind == COMPONENTS
        ax.plot(*path, color=INK, marker="." if dotted else "", label="The log", zorder=3)
        end = path[0][-1], path[1][-1]
        ax.plot(*end, "o", color=INK, mfc="white", label=verdict.decision.capitalize(), zorder=4)
    ax.set_title(plan_title(plan), loc="left")
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4)
    return figure


def plot_acceptance(plan: Plan | Comparison, *, ax: "Axes | None" = None) -> "Figure":
    """Draw the operating characteristic of a plan, or of each in a comparison.

    Parameters
    ----------
    plan
        A plan, or the result of `compare`.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(_each(plan)[0], Plan, "plot_acceptance", "mr.plans.from_model(model)")
    figure, ax = axes_for(ax)
    plans = _each(plan)
    levels = _levels(ax, plans)
    for colour, each in zip(COLOURS, plans, strict=False):
        worst = ", worst case" if isinstance(each, FixedTimePlan) or each.kind == COMPONENTS else ""
        ax.plot(levels, each.accept_probability(levels), color=colour, label=each.kind + worst)
    points = {(p.acceptable, 1 - p.alpha) for p in plans} | {(p.rejectable, p.beta) for p in plans}
    ax.plot(*zip(*points, strict=True), "o", color=INK, mfc="white", label="stated risks")
    ax.set_ylim(-0.02, 1.02)
    ax.set_ylabel("Chance of acceptance")
    ax.set_title("Operating characteristic", loc="left")
    ax.legend(frameon=False, loc="upper left" if plans[0].measure == "mtbf" else "upper right")
    return figure


def plot_duration(
    plan: Plan | Comparison, *, items: int | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Draw the expected calendar time with ``items`` on test; without an MTBF, the failures.

    Parameters
    ----------
    plan
        A plan, or the result of `compare`.
    items
        How many are on test side by side; by default those of a comparison, or 1.
    ax
        The Matplotlib axes to draw on; by default those of a new figure.
    """
    check_subject(_each(plan)[0], Plan, "plot_duration", "mr.plans.from_model(model)")
    figure, ax = axes_for(ax)
    plans = _each(plan)
    items = (plan.items if isinstance(plan, Comparison) else 1) if items is None else items
    levels = _levels(ax, plans)
    if plans[0]._timed:
        curves = [each.expected_duration(levels, items=items) for each in plans]
        in_years = max(curve.max() for curve in curves) > 3 * HOURS_PER_YEAR
        curves = [curve / (HOURS_PER_YEAR if in_years else 1) for curve in curves]
        count = f", {items:,} items" if items > 1 else ""
        ax.set_ylabel(f"Mean time to a decision ({'years' if in_years else 'h'}{count})")
    else:
        curves = [each.expected_failures(levels) for each in plans]
        ax.set_ylabel("Mean failures to a decision")
    for colour, each, curve in zip(COLOURS, plans, curves, strict=False):
        ax.plot(levels, curve, color=colour, label=each.kind)
    ax.set_ylim(0, 1.08 * max(curve.max() for curve in curves))
    ax.set_title("Expected duration", loc="left")
    ax.legend(frameon=False)
    return figure


def plot_overview(plan: Plan | Comparison, *, items: int = 1) -> "Figure":
    """Draw all the charts of a plan or a comparison in one figure."""
    panels = 2 if isinstance(plan, Comparison) else 3
    figure = new_figure((5.0 * panels, 4.2))
    axes = figure.subplots(1, panels)
    if not isinstance(plan, Comparison):
        plot_boundaries(plan, ax=axes[0])
    plot_acceptance(plan, ax=axes[-2])
    plot_duration(plan, items=items, ax=axes[-1])
    return figure


def _each(plan: Plan | Comparison) -> list[Plan]:
    return list(plan.plans.values()) if isinstance(plan, Comparison) else [plan]


def _levels(ax: "Axes", plans: list[Plan]) -> Floats:
    """Set up the axis of true levels, and return those to draw."""
    from matplotlib.ticker import NullLocator

    widest = max(plans, key=lambda plan: plan.ratio)
    levels: Floats = level_at(widest, _POWERS)
    if widest.measure != "mtbf":
        levels = levels[levels <= max(0.95, widest.rejectable * (1 + 1e-12))]
    ax.set_xlim(levels.min(), levels.max())
    ax.set_xscale("log")
    names = {widest.acceptable: "\nacceptable"}
    if len({plan.rejectable for plan in plans}) == 1:
        names[widest.rejectable] = "\nrejectable"
    for level in names:
        ax.axvline(level, color=GREY, linewidth=0.8, linestyle=":")
    ticks = [level_at(widest, power) for power in (-0.5, 0.5, 1.5)]
    ticks = sorted({widest.rejectable, *names, *(t for t in ticks if t <= levels.max())})
    ax.set_xticks(ticks, [number(tick, 3) + names.get(tick, "") for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlabel("True MTBF (h)" if widest.measure == "mtbf" else "True unavailability")
    return levels


def _mtbf(ax: "Axes", plan: MtbfPlan, verdict: Verdict | None) -> tuple[Floats, Floats] | None:
    # Each count of failures owns the band half a failure either side of it.
    bands = np.arange(plan.max_failures + 2) - 0.5
    right = 1.08 * plan.max_time
    accept = np.append(plan.accept_times, plan.max_time)
    reject = np.array([*plan.reject_times, plan.max_time, plan.max_time])
    ax.fill_betweenx(bands[:-1], accept, right, step="post", color=BLUE, **_SHADE)
    ax.fill_betweenx(bands, 0, reject, step="post", color=RED, **_SHADE)
    ax.step(accept, bands[:-1], where="pre", color=BLUE, label="Accept region")
    first = int(np.argmax(reject > 0))
    edge = np.append(0.0, reject[first:-1]), np.append(bands[first], bands[first:-1])
    ax.step(*edge, where="pre", color=RED, label="Reject region")
    ax.set_xlim(0, right)
    ax.set_ylim(bands[0], bands[-1])
    ax.locator_params(axis="y", integer=True)
    ax.set_xlabel("Accumulated up time (h)")
    ax.set_ylabel("Failures")
    if verdict is None:
        return None
    times = np.concatenate([[0.0], Tally(verdict.log).up[: verdict.failures], [verdict.up_time]])
    return times.repeat(2)[1:-1], np.arange(verdict.failures + 1.0).repeat(2)


def _fixed_time(
    ax: "Axes", plan: FixedTimePlan, verdict: Verdict | None
) -> tuple[Floats, Floats] | None:
    allowed = plan.limit * plan.duration
    reached = (0.0, 0.0) if verdict is None else (verdict.up_time, verdict.down_time)
    right, top = 1.08 * max(plan.duration, sum(reached)), 1.25 * max(allowed, reached[1])
    ax.fill_between([plan.duration, right], 0, allowed, color=BLUE, **_SHADE)
    ax.fill_between([0, right], allowed, top, color=RED, **_SHADE)
    ax.plot([plan.duration] * 2, [0, allowed], color=BLUE, label="Accept region")
    ax.plot([0, right], [allowed] * 2, color=RED, label="Reject region")
    ax.set_xlim(0, right)
    ax.set_ylim(-0.02 * top, top)
    ax.set_xlabel("Accumulated time, up and down (h)")
    ax.set_ylabel("Down time (h)")
    if verdict is None:
        return None
    log, outages = verdict.log, Tally(verdict.log).outages
    end = log.end if verdict.decided_at is None else verdict.decided_at
    times = np.concatenate([[0.0, end], log.failed_at, log.failed_at + outages])
    times = np.unique(times[times <= end])
    down = AccumulatedTime(log.failed_at, outages).at(times)
    return log.up_clock.at(times) + down, down


def _by_looks(ax: "Axes", plan: Any, verdict: Any) -> tuple[Floats, Floats] | None:
    times, low, high = np.array(plan.looks).T
    in_years = plan.duration > 3 * HOURS_PER_YEAR
    times, seen = (
        times / (HOURS_PER_YEAR if in_years else 1),
        np.array(verdict.looks if verdict else ()),
    )
    bottom = min(max(low.min(), plan.acceptable / 30), plan.acceptable, *seen) / 1.5
    top = max(high.max(), plan.rejectable, *seen) * 1.5
    for limits, edge, colour, name in ((low, bottom, BLUE, "Accept"), (high, top, RED, "Reject")):
        ax.vlines(times, np.clip(limits, bottom, top), edge, colour, alpha=0.25, linewidth=14)
        ax.plot(times, limits, "_", color=colour, markersize=14, mew=2, label=f"{name} region")
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis, top / bottom)
    ax.set_xlim(0, 1.1 * times[-1])
    ax.set_ylim(bottom, top)
    ax.set_xlabel(f"Time summed over the items ({'years' if in_years else 'h'})")
    ax.set_ylabel("Unavailability from the components")
    return times[: len(seen)], seen


def _by_cycles(
    ax: "Axes", plan: FixedFailuresPlan | SequentialPlan, verdict: Verdict | None
) -> tuple[Floats, Floats] | None:
    ratios = np.zeros(0)
    if verdict is not None:
        tally = Tally(verdict.log)
        seen = min(verdict.failures, tally.repaired)
        ratios = tally.down[:seen] / np.maximum(tally.up[:seen], 1e-150)
    if isinstance(plan, FixedFailuresPlan):
        counts = plan.failures + np.array([-0.5, 0.5]) * max(1, plan.failures / 25)
        low = high = np.full(2, plan.ratio_limit)
    else:
        span = min(max(plan._usual_span, len(ratios) + 1), plan.max_failures or math.inf)
        counts = np.arange(span + 1) + 0.5
        low, high = plan.ratio_limits(np.minimum(counts + 0.5, span))
    middle = math.sqrt(plan.acceptable * plan.rejectable / (1 - plan.rejectable))
    shown = [
        middle / plan.ratio**1.5,
        middle * plan.ratio**1.5,
        *ratios[(ratios > 0) & (ratios < 1e100)],
    ]
    shown += [limit for limit in (low[-1], high[-1]) if 0 < limit < math.inf]
    bottom, top = min(shown) / 1.5, max(shown) * 1.5
    for limits, edge, colour, name in ((low, bottom, BLUE, "Accept"), (high, top, RED, "Reject")):
        drawn = np.clip(limits, bottom / 2, top * 2)
        ax.fill_between(
            counts, np.clip(drawn, bottom, top), edge, step="post", color=colour, **_SHADE
        )
        ax.step(counts, drawn, where="post", color=colour, label=f"{name} region")
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis, top / bottom)
    ax.set_xlim(0.5, counts[-1])
    ax.set_ylim(bottom, top)
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Repairs finished")
    ax.set_ylabel("Down time / up time")
    return np.arange(1.0, len(ratios) + 1), np.clip(ratios, bottom, top)
