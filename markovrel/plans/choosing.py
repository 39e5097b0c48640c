"""Choosing a plan: the kinds side by side, and what can be shown in a given time."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from markovrel.display import Shown
from markovrel.errors import AccuracyWarning, LimitError, ModelError
from markovrel.options import one_of
from markovrel.plans import checks, design
from markovrel.plans.base import COMPONENTS, AvailabilityPlan, Plan
from markovrel.plans.search import least_passing
from markovrel.units import format_time

SUITS = {
    "availability": {
        "fixed-failures": "A simple rule, with exact risks that do not depend on the MTBF. Suits "
        "a test whose end date may float.",
        "fixed-time": "A known end date. Suits a hard deadline; its risks hold only if the MTBF "
        "that it was drawn for is about right.",
        "sequential": "The shortest on average, but the least predictable. Suits a costly test "
        "that is judged after every repair.",
        COMPONENTS: "Far shorter for a redundant system, whose components fail often though it "
        "does not. It takes the diagram on trust.",
    },
    "mtbf": {
        "fixed-time": "The shortest worst case. Suits a hard deadline, sparse monitoring, a cheap "
        "test, or doubt that the failure rate is constant.",
        "sequential": "Quick to end for good and bad items alike. Suits a costly test if the "
        "failure rate is surely constant: early-life failures can reject a good item.",
        "combined": "The quickest to accept, and it never rejects early. Suits a costly test "
        "where early-life failures may occur.",
    },
}
_WIDEST_RATIO = 999_999.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Shown):
    """The kinds of plan side by side, from `compare`.

    Attributes
    ----------
    plans
        By kind; also as ``comparison[kind]``.
    unavailable
        Why each other kind is missing.
    items, time
        How many items are on test, and the calendar hours at hand, if given.
    items_needed, rejectable
        With a ``time``: how many items each kind needs for the stated rejectable level, and that
        level.
    """

    plans: Mapping[str, Plan]
    unavailable: Mapping[str, str]
    items: int = 1
    time: float | None = None
    items_needed: Mapping[str, int] = field(default_factory=dict)
    rejectable: float | None = None
    _page = "markovrel.report.text.plans.plan.comparison_page"

    def __getitem__(self, kind: str) -> Plan:
        if kind in self.unavailable:
            raise ModelError(f"there is no {kind} plan: {self.unavailable[kind]}")
        return self.plans[one_of(kind, tuple(self.plans), "The kind", any_case=False)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.plans)

    def __repr__(self) -> str:
        return f"<comparison of plans: {', '.join(self.plans)}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison as strict JSON data."""
        measure = next(iter(self.plans.values())).measure
        fit = {"time": self.time, "rejectable": self.rejectable, "items": dict(self.items_needed)}
        return {
            "measure": measure,
            "time_unit": "h",
            "plans": {kind: plan.to_dict() for kind, plan in self.plans.items()},
            "unavailable": dict(self.unavailable),
            "suits": self._suits,
            **({} if self.time is None else {"within": fit}),
        }

    @property
    def _suits(self) -> dict[str, str]:
        suits = SUITS[next(iter(self.plans.values())).measure]
        known = {*self.plans, *self.items_needed}
        return {kind: text for kind, text in suits.items() if kind != COMPONENTS or kind in known}

    def _beside(self, other: "Plan | Exception") -> "Comparison":
        """Add the test of the components at the stated levels, or the reason why there is none."""
        if not isinstance(other, Plan):
            return replace(self, unavailable={**self.unavailable, COMPONENTS: str(other)})
        if self.time is None:
            return replace(self, plans={**self.plans, COMPONENTS: other})
        needed = {**self.items_needed, COMPONENTS: items_within(other, self.time)}
        if all(plan.rejectable == self.rejectable for plan in self.plans.values()):
            return replace(self, plans={**self.plans, COMPONENTS: other}, items_needed=needed)
        return replace(self, items_needed=needed)


def items_within(plan: Plan, hours: float) -> int:
    """Return the fewest items that end the test in time: surely, or else on average."""
    if not plan._timed:
        raise ModelError("what fits in a time depends on the acceptable item's MTBF. Give mtbf.")
    return max(1, math.ceil(_length(plan) / hours * (1 - 1e-12)))


def fitting(comparison: Comparison, hours: float) -> Comparison:
    """Return the plans as they are, with the items that each needs to end in ``hours``."""
    needed = {kind: items_within(plan, hours) for kind, plan in comparison.plans.items()}
    stated = next(iter(comparison.plans.values())).rejectable
    return replace(comparison, time=hours, items_needed=needed, rejectable=stated)


def compare(
    plan: Plan,
    *,
    items: int = 1,
    time: float | str | None = None,
    max_failures: int | None = None,
    max_time: float | str | None = None,
) -> Comparison:
    """Design every kind of plan for the levels and risks of ``plan``.

    Parameters
    ----------
    plan
        Gives the levels and the risks.
    items
        How many are on test side by side.
    time
        The calendar time at hand, in hours or with a unit. Each kind then gets the closest
        rejectable level that it can show, as by `within`.
    max_failures, max_time
        Truncate the kinds that take them, as in `mtbf_plan`.

    Examples
    --------
    >>> kinds = compare(design.mtbf_plan("3000 h", "1000 h"))
    >>> min(kinds, key=lambda kind: kinds[kind].longest_duration())
    'fixed-time'
    """
    items = checks.count(items, "items")
    hours = None if time is None else checks.positive_time(time, "time")
    if hours is not None and (max_failures is not None or max_time is not None):
        raise ModelError(
            "the time at hand sets the truncation. Leave out max_failures and max_time."
        )
    if max_time is not None:
        if plan.measure != "mtbf":
            raise ModelError("max_time truncates an MTBF plan; leave it out for availability.")
        checks.positive_time(max_time, "max_time")
    if max_failures is not None:
        checks.count(max_failures, "max_failures")
    if plan.kind == COMPONENTS:
        cuts: dict[str, Any] = {"items": items, "time": time, "max_failures": max_failures}
        return compare(_of_the_system(plan), **cuts)._beside(plan)
    plans, errors = {}, {}
    for kind in design.KINDS[plan.measure]:
        try:
            if hours is None:
                plans[kind] = _redesigned(plan, kind, plan.rejectable, max_failures, max_time)
            else:
                plans[kind] = within(plan, hours, items=items, kind=kind)
        except (ModelError, LimitError) as error:
            errors[kind] = error
    if not plans:
        raise next(iter(errors.values()))
    reasons = {kind: str(error) for kind, error in errors.items()}
    found = Comparison(plans=plans, unavailable=reasons, items=items)
    if hours is None:
        return found
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return replace(fitting(compare(plan, items=items), hours), plans=plans, unavailable=reasons)


def _of_the_system(plan: Any) -> Plan:
    """Return the system's own test, at the levels and risks of a test of its components."""
    from markovrel.plans.modelled import from_model

    terms = {name: getattr(plan, name) for name in ("acceptable", "rejectable", "alpha", "beta")}
    own = from_model(plan.model, **terms)
    return replace(own, basis=plan.basis)


def within(plan: Plan, time: float | str, *, items: int = 1, kind: str | None = None) -> Plan:
    """Return the plan with the closest rejectable level that fits in the calendar ``time``.

    A plan with a longest duration is sure to end in time. One that waits for failures does so on
    average, for an acceptable item.

    Parameters
    ----------
    plan
        Gives the acceptable level and the risks.
    time
        In hours or with a unit.
    items
        How many are on test side by side.
    kind
        The kind of plan to design; by default that of ``plan``.

    Examples
    --------
    >>> round(within(design.mtbf_plan("3000 h", "1000 h"), "1 y", items=4).rejectable)
    1569
    """
    hours = checks.positive_time(time, "time") * checks.count(items, "items")
    kinds = dict.fromkeys((*design.KINDS[plan.measure], plan.kind))
    kind = one_of(kind or plan.kind, tuple(kinds), "The kind", any_case=False)
    if plan.kind == COMPONENTS != kind:
        plan = _of_the_system(plan)
    if not plan._timed:
        raise ModelError("what fits in a time depends on the acceptable item's MTBF. Give mtbf.")
    # The fixed-time MTBF plan can use spare risk to end sooner, so it gets the time limit.
    capped = plan.measure == "mtbf" and kind == "fixed-time" and not plan.standard
    sign = -1 if plan.measure == "mtbf" else 1
    widest = _WIDEST_RATIO if sign < 0 else min(_WIDEST_RATIO, 0.999999 / plan.acceptable)
    found: dict[float, Plan] = {}

    def overrun(span: float) -> float:
        rejectable = plan.acceptable * math.exp(sign * span)
        try:
            found[span] = _redesigned(plan, kind, rejectable, None, hours if capped else None)
            excess = math.log(_length(found[span]) / hours)
        except (ModelError, LimitError):
            return 1.0
        # Never zero: the root search would stop there, though closer levels may also fit.
        return -1.0 if capped else excess if excess > 0 else min(excess, -1e-15)

    guess = math.log(plan.ratio) * math.sqrt(_length(plan) / hours)
    rtol = 1e-9 if kind.startswith("fixed") else 0.1 if kind == COMPONENTS else 1e-3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        span = least_passing(overrun, guess, least=1e-6, most=math.log(widest), rtol=rtol)
    if span is None:
        least = min(map(_length, found.values()), default=None)
        need = "" if least is None else f" The shortest needs {format_time(least / items)}."
        raise LimitError(
            f"No {kind} test fits in {format_time(hours / items)} at these risks, however bad the "
            f"rejectable level.{need} Test more items, allow more time or take higher risks."
        )
    return design.warn_of_excess(found[span])


def _length(plan: Plan) -> float:
    longest = plan.longest_duration()
    return longest if math.isfinite(longest) else float(plan.expected_duration())


def _redesigned(plan: Plan, kind: str, rejectable: float, failures: int | None, cap: Any) -> Plan:
    terms: dict[str, Any] = {"alpha": plan.alpha, "beta": plan.beta, "standard": plan.standard}
    if kind == COMPONENTS:
        from markovrel.plans.components.design import redesigned

        return redesigned(plan, rejectable)
    if not isinstance(plan, AvailabilityPlan):
        made = design.mtbf_plan(
            plan.acceptable, rejectable, kind=kind, max_failures=failures, max_time=cap, **terms
        )
        return replace(made, basis=plan.basis)
    terms |= {"shape": plan.shape, "mtbf": plan.mtbf}
    if kind == "sequential":
        terms["max_failures"] = failures
    designed = design.availability_plan(plan.acceptable, rejectable, kind=kind, **terms)
    return replace(designed, basis=plan.basis, shape_source=plan.shape_source)
