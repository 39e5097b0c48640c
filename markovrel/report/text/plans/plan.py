"""Test plans, comparisons and verdicts in words and tables."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from markovrel.errors import Caveat
from markovrel.plans.availability.fixed_failures import FixedFailuresPlan
from markovrel.plans.availability.fixed_time import FixedTimePlan
from markovrel.plans.availability.sequential import SequentialPlan
from markovrel.plans.base import COMPONENTS, NO_COMPONENTS, AvailabilityPlan, Plan
from markovrel.plans.mtbf.plan import MtbfPlan
from markovrel.report.formatting import counted, near_one, number, percent
from markovrel.report.pages import Grid, Page
from markovrel.units import format_time

if TYPE_CHECKING:
    from markovrel.plans.choosing import Comparison
    from markovrel.plans.rehearsal import SimulatedPass
    from markovrel.plans.verdict import Verdict

_MOST_ROWS = 60
# The levels of the operating characteristic, as powers of the ratio.
_POWERS = (-0.5, 0.0, 0.25, 0.5, 0.75, 1.0, 1.5)
_CAUSES = {
    "failure_rate": "if it fails more often",
    "both": "if both are worse",
    "repair_time": "if its repairs are slower",
}

Rows = list[tuple[str, str]]


def plan_title(plan: Plan) -> str:
    """Return, say, "Sequential MTBF test"."""
    if plan.kind == COMPONENTS:
        return _of_components().TITLE  # type: ignore[no-any-return]
    return f"{plan.kind.capitalize()} {_measure(plan)} test"


def _of_components() -> Any:
    from markovrel.report.text.plans import components

    return components


def level_at(plan: Plan, power: Any) -> Any:
    """Return the level that is ``plan.ratio ** power`` times worse than acceptable."""
    return plan.acceptable * (plan.rejectable / plan.acceptable) ** power


def plan_summary(plan: Plan) -> Page:
    """Return the plan without its operating characteristic, as ``markovrel solve`` shows it."""
    return plan_page(plan, characteristic=False)


def plan_page(
    plan: Plan,
    *,
    items: int = 1,
    time: float | None = None,
    simulated: "SimulatedPass | None" = None,
    characteristic: bool = True,
) -> Page:
    """Return all about a plan for ``items`` on test; ``time`` is that which it was fitted to."""
    rows = [*_levels(plan), *_risks(plan), *_lengths(plan, items)]
    if plan.basis is not None and plan.basis.level != plan.acceptable:
        rows.append(("The modelled system passes", percent(plan.pass_probability or 0.0)))
    if simulated is not None:
        rows.append(("Passes, simulated on the model", _simulated(simulated)))
    parts: list[str | Grid] = [] if time is None else [_shown_within(plan, time, items)]
    rule = _of_components().plan_parts(plan, items) if plan.kind == COMPONENTS else _rule(plan)
    parts += [*rule, Grid(["", ""], rows)]
    if characteristic:
        parts.append(_characteristic(plan, items))
        if isinstance(plan, AvailabilityPlan) and plan._timed:
            worst = "Each chance is the worst case over the causes. " * isinstance(
                plan, FixedTimePlan
            )
            parts.append(f"{worst}The means are for an item that differs only in its failure rate.")
    parts += [*plan.excess_risks, *plan.notes, *_caveats(plan)]
    if plan.kind == COMPONENTS:
        parts += _of_components().closing_parts(plan, items)
    elif plan.impractical(items=items):
        parts.append(_impractical(plan, "This test is", plan.expected_duration(items=items)))
    source = ", as in the standard" if plan.standard else ""
    return Page(plan_title(plan) + source, parts)


def comparison_page(
    comparison: "Comparison", simulated: "Mapping[str, SimulatedPass] | None" = None
) -> Page:
    """Return the kinds side by side."""
    plans, items = list(comparison.plans.values()), comparison.items
    first = plans[0]
    fitted = comparison.time is not None and any(
        p.rejectable != comparison.rejectable for p in plans
    )
    cells: dict[str, Callable[[Any], str]] = {}
    if fitted:
        cells["Closest rejectable level"] = lambda plan: _level(plan, plan.rejectable)
        cells["Ratio to the acceptable"] = lambda plan: number(plan.ratio, 3)
    cells["True supplier's risk"] = lambda plan: percent(plan.true_alpha)
    cells["True customer's risk"] = lambda plan: percent(plan.true_beta)
    cells["Mean failures if acceptable"] = lambda plan: number(plan.expected_failures(), 3)
    cells["Most failures"] = _most_failures
    if first._timed:
        cells["Mean time if acceptable"] = lambda plan: _mean_time(plan, plan.acceptable, items)
        cells["Mean time if rejectable"] = lambda plan: _mean_time(plan, plan.rejectable, items)
        if isinstance(first, MtbfPlan):
            cells["Mean time to accept"] = lambda plan: format_time(
                plan.expected_time_to_accept(items=items)
            )
        cells["Longest time"] = lambda plan: _longest(plan, items)
    if first.basis is not None and first.basis.level != first.acceptable:
        cells["The modelled system passes"] = lambda plan: percent(plan.pass_probability)
    rows = [[title, *map(cell, plans)] for title, cell in cells.items()]
    terms = [row for row in _levels(first) if not (fitted and row[0].startswith("Rejectable"))]
    stated = f"supplier's {percent(first.alpha)}, customer's {percent(first.beta)}"
    terms += [("Stated risks", stated), ("Items on test", f"{items:,}")]
    if comparison.time is not None:
        terms.append(("Time at hand", format_time(comparison.time)))
    if simulated:
        runs, rest = next(iter(simulated.values())), ["-"] * (len(plans) - len(simulated))
        rows.append(["Passes, simulated", *(percent(s.value) for s in simulated.values()), *rest])
        intervals = map(_interval, simulated.values())
        rows.append([f"{percent(runs.confidence)} interval", *intervals, *rest])
    parts: list[str | Grid] = [
        Grid(["", ""], terms),
        Grid(["", *(f">{kind}" for kind in comparison.plans)], rows),
        *_fits(comparison),
        Grid(["Kind", "When it suits"], list(comparison._suits.items())),
        *(f"No {kind} plan: {reason}" for kind, reason in comparison.unavailable.items()),
        *(sentence for plan in plans for sentence in plan.excess_risks),
        *(f"{kind}: {note}" for kind, plan in comparison.plans.items() for note in plan.notes),
        *_caveats(first),
    ]
    if not comparison.items_needed and all(plan.impractical(items=items) for plan in plans):
        quickest = min(plan.expected_duration(items=items) for plan in plans)
        parts.append(_impractical(first, "Even the quickest test is", quickest))
    return Page(f"Kinds of {_measure(first)} test", parts)


def _fits(comparison: "Comparison") -> list[str | Grid]:
    if comparison.time is None or comparison.rejectable is None:
        return []
    plan, items = next(iter(comparison.plans.values())), comparison.items
    rows = [
        (kind, f"{needed:,}", "yes" if needed <= items else "no")
        for kind, needed in comparison.items_needed.items()
    ]
    return [
        f"To tell {_level(plan, plan.acceptable)} from {_level(plan, comparison.rejectable)} in "
        f"{format_time(comparison.time)} (on average, for a test with no longest time):",
        Grid(["Kind", ">Items needed", f"Fits with {items:,}"], rows),
    ]


def verdict_page(verdict: "Verdict") -> Page:
    """Return the decision and its evidence."""
    plan, found, log = verdict.plan, verdict.estimate, verdict.log
    levels = f"{_level(plan, plan.acceptable)} against {_level(plan, plan.rejectable)}"
    risks = f"supplier's {percent(plan.true_alpha)}, customer's {percent(plan.true_beta)}"
    rows = [("Plan", f"{plan_title(plan)}, {levels}"), ("True risks", risks)]
    if verdict.decided_at is not None:
        when = [f"{_hours(verdict.decided_at)} into the test"]
        when += [verdict.decided_on.isoformat(" ")] if verdict.decided_on else []
        rows.append(("Decided", ", ".join(when)))
    rows += [("Deciding outage", verdict.where)] if verdict.where else []
    rows += [("Items", f"{log.items:,}"), ("Counted failures", f"{verdict.failures:,}")]
    rows.append(("Up time", _hours(verdict.up_time)))
    rows += [("Down time", _hours(verdict.down_time))] * log.has_down_times
    name = "MTBF" if plan.measure == "mtbf" else "Unavailability"
    value = _level(plan, found.value) if math.isfinite(found.value) else "none yet"
    rows.append((f"{name} estimate", value))
    span = f"{_level(plan, found.lower)} to {_level(plan, found.upper)}"
    span = span if math.isfinite(found.upper) else f"at least {_level(plan, found.lower)}"
    rough = "" if verdict.exact_bounds else " (approximate)"
    rows.append((f"{percent(verdict.confidence, 6)} bounds", span + rough))
    if verdict.remaining_time is not None and log.items > 1:
        calendar = format_time(verdict.remaining_time / log.items)
        rows.append(("Time to go", f"{calendar} with all {log.items:,} items up"))
    if verdict.remaining_failures is not None:
        bound = "" if isinstance(plan, FixedFailuresPlan) else "at most "
        rows.append(("Failures to go", f"{bound}{verdict.remaining_failures:,}"))
    doubts = [note for note in verdict.notes if isinstance(note, Caveat)]
    remarks = *(note for note in verdict.notes if note not in doubts), *plan.excess_risks
    return Page(verdict.decision.upper(), [verdict.reason, *doubts, Grid(["", ""], rows), *remarks])


def _measure(plan: Plan) -> str:
    return "MTBF" if plan.measure == "mtbf" else plan.measure


def _hours(hours: float) -> str:
    return f"{number(hours)} h"


def _level(plan: Plan, level: float) -> str:
    return f"{number(level, 5)} h" if plan.measure == "mtbf" else number(level, 4)


def _levels(plan: Plan) -> Rows:
    name = "MTBF" if plan.measure == "mtbf" else "unavailability"
    source = "" if plan.basis is None else f", {plan.basis.source}"
    rows = [
        (f"Acceptable {name}", _level(plan, plan.acceptable) + source),
        (f"Rejectable {name}", f"{_level(plan, plan.rejectable)}, ratio {number(plan.ratio, 4)}"),
    ]
    if plan.basis is not None and plan.basis.level != plan.acceptable:
        rows.append((f"The model's {name}", _level(plan, plan.basis.level)))
    if isinstance(plan, AvailabilityPlan):
        rows.append(("Down-time shape", f"{number(plan.shape, 3)}, {plan.shape_source}"))
        rows += [("MTBF if acceptable", _hours(plan.mtbf))] if plan.mtbf else []
    return rows


def _risks(plan: Plan) -> Rows:
    errors = getattr(plan, "risk_errors", (0.0, 0.0))

    def risk(true: float, stated: float, error: float) -> str:
        spread = f" (simulated, standard error {percent(error, 1)})" if error else ""
        return f"{percent(true, 3 if error else 4)}{spread}; stated {percent(stated)}"

    rows = [
        ("True supplier's risk (alpha)", risk(plan.true_alpha, plan.alpha, errors[0])),
        ("True customer's risk (beta)", risk(plan.true_beta, plan.beta, errors[1])),
    ]
    if isinstance(plan, FixedTimePlan):
        rows += [(f"  {_CAUSES[c]}", percent(beta)) for c, beta in plan.true_beta_by_cause.items()]
    return rows + (_of_components().risk_rows(plan) if plan.kind == COMPONENTS else [])


def _lengths(plan: Plan, items: int) -> Rows:
    rows = []
    if not isinstance(plan, FixedFailuresPlan):
        rows.append(("Mean failures if acceptable", number(plan.expected_failures(), 3)))
    if not plan._timed:
        return [*rows, ("Calendar time", "unknown without the acceptable item's MTBF")]
    count = counted(items, "item")
    rows.append(("Expected calendar time", f"{_mean_time(plan, None, items)} with {count}"))
    return [*rows, ("Longest calendar time", _longest(plan, items))]


def _mean_time(plan: Plan, level: float | None, items: int) -> str:
    return format_time(plan.expected_duration(level, items=items))


def _longest(plan: Plan, items: int) -> str:
    longest = plan.longest_duration(items=items)
    return format_time(longest) if math.isfinite(longest) else "no limit"


def _most_failures(plan: Plan) -> str:
    most = getattr(plan, "failures", None) or getattr(plan, "max_failures", None)
    return f"{most:,}" if most else "no limit"


def _rule(plan: Plan) -> list[str | Grid]:
    if isinstance(plan, FixedFailuresPlan):
        return [
            f"Run until {counted(plan.failures, 'failure has', 'failures have')} been repaired. "
            f"Accept if down time over up time is at most {number(plan.ratio_limit)}."
        ]
    if isinstance(plan, FixedTimePlan):
        clause = f" This is clause {plan.clause} of GOST R 27.404-2009." if plan.clause else ""
        return [
            f"Run for {_hours(plan.duration)}, summed over the items. Accept if down time over "
            f"total time is at most {number(plan.limit)}, which is "
            f"{_hours(plan.limit * plan.duration)} down.{clause}"
        ]
    if isinstance(plan, SequentialPlan):
        counts = _thinned(1, plan._usual_span)
        rows = [
            (
                f"{count:,}",
                number(low, 5) if low else "-",
                number(high, 5) if high < math.inf else "-",
            )
            for count, low, high in zip(counts, *plan.ratio_limits(counts), strict=True)
        ]
        end = "There is no last failure: the limits go on closing in."
        if plan.max_failures:
            end = f"Repair {plan.max_failures:,} always decides."
        rule = f"After each repair, compare down time over up time with these limits. {end}"
        return [rule, *_boundaries([">Repairs", ">Accept below", ">Reject above"], rows, counts)]
    assert isinstance(plan, MtbfPlan)
    last = f"Reject at failure {plan.max_failures:,}"
    if plan.kind == "fixed-time":
        return [f"Accept on reaching {_hours(plan.max_time)} of up time over all items. {last}."]
    counts, early = _thinned(0, plan.max_failures - 1), plan.kind == "sequential"
    columns = [">Failures", ">Accept at (h)", ">Reject before (h)"][: 2 + early]
    times = [
        (f"{r:,}", number(plan.accept_times[r]), number(b) if (b := plan.reject_times[r]) else "-")
        for r in counts
    ]
    rule = (
        f"Sum the up time of all items. Accept on reaching the time for the failures so far. {last}"
        + (", or if a failure comes before its reject time." if early else ".")
    )
    return [rule, *_boundaries(columns, [row[: 2 + early] for row in times], counts)]


def _thinned(first: int, last: int) -> list[int]:
    step = math.ceil((last - first + 1) / _MOST_ROWS)
    return sorted({*range(first, last, step), last})


def _boundaries(columns: list[str], rows: list[Any], counts: list[int]) -> list[str | Grid]:
    whole = counts[-1] - counts[0] + 1 == len(counts)
    return [Grid(columns, rows), *["Rows are left out here; the JSON has them."] * (not whole)]


def _characteristic(plan: Plan, items: int) -> Grid:
    levels = [level_at(plan, power) for power in _POWERS]
    levels = [level for level in levels if plan.measure == "mtbf" or level < 1]
    rows = [
        [_level(plan, level), percent(plan.accept_probability(level))]
        + [number(plan.expected_failures(level), 3)]
        + ([_mean_time(plan, level, items)] if plan._timed else [])
        for level in levels
    ]
    name = ">True MTBF" if plan.measure == "mtbf" else ">True unavailability"
    return Grid([name, ">Accepted", ">Mean failures", ">Mean time"][: 3 + plan._timed], rows)


def _shown_within(plan: Plan, time: float, items: int) -> str:
    shown = f"an availability above {near_one(plan.rejectable)}"
    if plan.measure == "mtbf":
        shown = f"an MTBF above {_level(plan, plan.rejectable)}"
    sure = "" if math.isfinite(plan.longest_duration()) else " on average"
    return (
        f"In {format_time(time)}{sure} with {counted(items, 'item')}, a pass shows {shown} with "
        f"{percent(1 - plan.true_beta)} confidence."
    )


def simulated_page(found: "SimulatedPass") -> Page:
    """Return the chance of passing, as the command line words it."""
    return Page("", [f"Simulated chance of passing: {_simulated(found)}"])


def _interval(found: "SimulatedPass") -> str:
    return f"{percent(found.lower)} to {percent(found.upper)}"


def _simulated(found: "SimulatedPass") -> str:
    states = f", {counted(found.states, 'state')}" * bool(found.states)
    return (
        f"{percent(found.value)} ({percent(found.confidence)} interval {_interval(found)}; "
        f"{counted(found.runs, 'run')}{states})"
    )


def _caveats(plan: Plan) -> tuple[str, ...]:
    return () if plan.basis is None else plan.basis.caveats


def _impractical(plan: Plan, subject: str, hours: float) -> str:
    cure = (
        "test, set the levels further apart, or test the components and let the model do the rest."
    )
    if plan.measure == "mtbf" or any(note.startswith(NO_COMPONENTS) for note in _caveats(plan)):
        cure = "test, or set the levels further apart."
    return (
        f"{subject} impractical: it is expected to take {format_time(hours)}. Put more items on "
        + cure
    )
