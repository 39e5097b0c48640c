"""Tests of the components, their verdicts and confidence bounds, in words and tables."""

import math
from typing import TYPE_CHECKING

from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.playing import FEW_FAILURES
from markovrel.plans.components.response import listed
from markovrel.report.formatting import counted, near_one, number, percent
from markovrel.report.pages import Grid, Page
from markovrel.units import HOURS_PER_YEAR, format_time

if TYPE_CHECKING:
    from markovrel.plans.components.verdict import AvailabilityBound, ComponentsVerdict

TITLE = "Availability test of the components"
_WAYS_SHOWN = 4
_SPANS = (HOURS_PER_YEAR, HOURS_PER_YEAR / 2)


def plan_parts(plan: ComponentsPlan, items: int) -> list[str | Grid]:
    """Return what to run, when to look and what is taken on trust."""
    kinds, each = plan._response.kinds, _item(plan)
    natural = plan._player.failures(plan._ways.good, plan._times)[:, -1]
    components = [
        [kind.name, f"{plan.copies[kind.name] * items:,}", number(failures, 3), f"{trials:,}"]
        for kind, failures in zip(kinds, natural, strict=True)
        for trials in [plan.repair_trials[kind.name]]
    ]
    looks = [
        [
            f"{n}",
            f"{number(look.time / items)} h",
            format_time(look.time / items),
            number(look.accept, 4),
            number(look.reject, 4),
        ]
        for n, look in enumerate(plan.looks, 1)
    ]
    staged = "Before the first look, stage the repairs below, timed as real ones. " * any(
        plan.repair_trials.values()
    )
    parts: list[str | Grid] = [
        f"Run {counted(items, *each)}, and log every failure and repair of a component. {staged}"
        "At each look, put the estimates through the model and compare its unavailability with "
        "the limits. A component counts at least the failures that an acceptable one would have "
        f"had, up to {FEW_FAILURES}.",
        Grid(["Component", ">Running", ">Mean failures", ">Staged repairs"], components),
        Grid([">Look", ">After", ">", ">Accept up to", ">Reject above"], looks),
    ]
    if plan.apart:
        parts.append(
            f"Run {listed(plan.apart)} on a bench, all the time and at normal load. In the system, "
            "rest, loads or outside causes would change how often they fail."
        )
    return parts


def risk_rows(plan: ComponentsPlan) -> list[tuple[str, str]]:
    """Return the customer's risk in the worst ways of being bad."""
    factors, worst = plan._cause_factors, list(plan.true_beta_by_cause.items())[:_WAYS_SHOWN]
    return [
        (f"  if {name}", f"{percent(risk)}, by a factor of {number(factors[name], 3)}" + remark)
        for n, (name, risk) in enumerate(worst)
        for remark in [": the worst way" * (n == 0)]
    ]


def closing_parts(plan: ComponentsPlan, items: int) -> list[str | Grid]:
    """Return what is taken on trust, and how many items end the test in a usual time."""
    each, trials = _item(plan), sum(plan.repair_trials.values())
    counts = {math.ceil(plan.duration / span) for span in _SPANS}
    worst = {way for way, risk in plan.true_beta_by_cause.items() if risk > plan.true_beta / 2}
    rare = [n for n in plan.copies if {f"{n} fails more often", f"{n} is worse in both"} & worst]
    bench = " ".join(f"--bench {name}={10 * plan.copies[name]}" for name in rare)
    longer = f" More of what seldom fails would shorten it: {bench}." * bool(rare)
    options = [
        f"{format_time(plan.duration / count)} with {counted(count, *each)}"
        for count in sorted(counts)
        if count > items
    ]
    staged = f" and {counted(trials, 'staged repair')}" * bool(trials)
    years = number(plan.duration / HOURS_PER_YEAR, 3)
    return [
        _trusted(plan.on_trust),
        *map(str, plan.demand_trials),
        f"A pass shows an availability above {near_one(plan.rejectable)}. It takes at most {years} "
        f"{each[0]}-years{staged}"
        + f": {', or '.join(options)}" * bool(options)
        + "."
        + longer * plan.impractical(),
    ]


def verdict_page(verdict: "ComponentsVerdict") -> Page:
    """Return the decision and its evidence."""
    plan = verdict.plan
    levels = f"{number(plan.acceptable, 4)} against {number(plan.rejectable, 4)}"
    risks = f"supplier's {percent(plan.true_alpha)}, customer's {percent(plan.true_beta)}"
    rows = [("Plan", f"{TITLE}, {levels}"), ("True risks", risks)]
    if verdict.decided_at is not None:
        when = [f"{number(verdict.decided_at)} h into the test"]
        when += [verdict.decided_on.isoformat(" ")] if verdict.decided_on else []
        rows.append(("Decided", ", ".join(when)))
    evidence = Grid(["", ""], [*rows, *_bound_rows(verdict.bound)])
    parts: list[str | Grid] = [
        verdict.reason,
        evidence,
        _seen(verdict.bound),
        _trusted(plan.on_trust),
    ]
    parts += [*verdict.notes, *plan.excess_risks]
    return Page(verdict.decision.upper(), parts)


def bound_page(bound: "AvailabilityBound") -> Page:
    """Return what field records show."""
    first = bound.stopped or Grid(["", ""], _bound_rows(bound))
    title = "STOPPED" if bound.stopped else "Availability from the records of the components"
    return Page(title, [first, _seen(bound), _trusted(bound.on_trust), *bound.notes])


def _bound_rows(bound: "AvailabilityBound") -> list[tuple[str, str]]:
    if bound.unavailability is None or math.isnan(bound.estimate.value):
        return []
    level = f"{percent(bound.confidence, 6)} confidence"
    return [
        ("Unavailability estimate", number(bound.estimate.value, 4)),
        (f"Unavailability, {level}", f"at most {number(bound.unavailability, 3)}"),
        (f"Availability, {level}", f"at least {near_one(bound.unavailability, 3)} (approximate)"),
    ]


def _seen(bound: "AvailabilityBound") -> Grid:
    def hours(value: float | None, digits: int) -> str:
        return "-" if value is None else number(value, digits)

    rows = [
        [
            *(name, f"{seen.failures:,}", hours(seen.up_time, 6)),
            *(hours(seen.mttf, 5), hours(1 / kind.failure_rate, 5), f"{seen.repairs:,}"),
            *(hours(seen.mttr, 3), hours(kind.repair_time, 3)),
        ]
        for kind, (name, seen) in zip(bound._response.kinds, bound.components.items(), strict=True)
    ]
    columns = "Failures", "Up (h)", "MTTF (h)", "Model", "Repairs", "MTTR (h)", "Model"
    return Grid(["Component", *(f">{name}" for name in columns)], rows)


def _trusted(things: tuple[str, ...]) -> str:
    return f"Taken on trust: {'; '.join(things)}."


def _item(plan: ComponentsPlan) -> tuple[str, str]:
    return ("bench", "benches") if plan._on_bench else ("system", "systems")
