"""Plans from given levels. Each kind's own module loads only when that kind is asked for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from markovrel.errors import AccuracyWarning, ModelError, warn_caller
from markovrel.options import one_of
from markovrel.plans import checks
from markovrel.plans.availability.fixed_failures import FixedFailuresPlan, design_fixed_failures
from markovrel.plans.base import AvailabilityPlan, Plan
from markovrel.plans.mtbf.plan import MtbfPlan, checked_boundaries
from markovrel.units import parse_fraction

#: The kinds of plan for each measure; the first is the default.
KINDS = {
    "availability": ("fixed-failures", "fixed-time", "sequential"),
    "mtbf": ("fixed-time", "sequential", "combined"),
}

AnyPlan = TypeVar("AnyPlan", bound=Plan)


def availability_plan(
    u0: float | str,
    u1: float | str,
    *,
    alpha: float | str = 0.1,
    beta: float | str = 0.1,
    kind: str = "fixed-failures",
    shape: float = 1,
    mtbf: float | str | None = None,
    standard: bool = False,
    max_failures: int | None = None,
    clause: str | None = None,
) -> AvailabilityPlan:
    """Design a test that tells the acceptable unavailability ``u0`` from the rejectable ``u1``.

    Parameters
    ----------
    u0, u1
        The two unavailabilities, as 0.01 or ``"1%"``.
    alpha, beta
        The risks of rejecting an item at ``u0`` and of accepting one at ``u1``.
    kind
        ``"fixed-failures"``, ``"fixed-time"`` or ``"sequential"``.
    shape
        Mean²/variance of the down times; 1 for exponential.
    mtbf
        The acceptable item's mean up time. A fixed-time plan needs it; the others use it only to
        say how long they take.
    standard
        Follow GOST R 27.404-2009 even where its true risks exceed the stated ones, which gives
        an `AccuracyWarning`. By default the plan holds both risks.
    max_failures
        Truncates a sequential plan.
    clause
        ``"6.2"`` or ``"6.3"`` picks one of the standard's two fixed-time plans.

    Examples
    --------
    >>> plan = availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)
    >>> plan.failures, round(plan.ratio_limit, 4)
    (5, 0.0222)
    """
    u0, u1 = checks.unavailabilities(u0, u1)
    alpha, beta = checks.risks(alpha, beta)
    shape = checks.shape(shape)
    one_of(kind, KINDS["availability"], "The kind of an availability plan", any_case=False)
    if max_failures is not None and kind != "sequential":
        raise ModelError(f"max_failures truncates a sequential plan; leave it out for {kind}.")
    if clause is not None and not (standard and kind == "fixed-time"):
        raise ModelError("clause picks one of the standard's fixed-time plans; ask for those too.")
    terms: dict[str, Any] = {
        "acceptable": u0,
        "rejectable": u1,
        "alpha": alpha,
        "beta": beta,
        "shape": shape,
        "mtbf": None if mtbf is None else checks.positive_time(mtbf, "mtbf"),
        "standard": bool(standard),
    }
    if kind == "fixed-failures":
        failures, limit = design_fixed_failures(u0, u1, alpha, beta, shape)
        return FixedFailuresPlan(**terms, failures=failures, ratio_limit=limit)
    if kind == "fixed-time":
        from markovrel.plans.availability.fixed_time_design import design_fixed_time

        return warn_of_excess(design_fixed_time(terms, clause))
    from markovrel.plans.availability.sequential_design import design_sequential

    return warn_of_excess(design_sequential(terms, max_failures))


def mtbf_plan(
    acceptable: float | str,
    rejectable: float | str,
    *,
    alpha: float | str = 0.1,
    beta: float | str = 0.1,
    kind: str = "fixed-time",
    max_failures: int | None = None,
    max_time: float | str | None = None,
    standard: bool = False,
) -> MtbfPlan:
    """Design a test that tells an ``acceptable`` MTBF from a shorter, ``rejectable`` one.

    Parameters
    ----------
    acceptable, rejectable
        Times, or failure rates written with their unit, such as ``"250 FIT"``.
    alpha, beta
        The risks of rejecting an acceptable item and of accepting a rejectable one.
    kind
        ``"fixed-time"`` (single-stage), ``"sequential"`` or ``"combined"``.
    max_failures, max_time
        The failure that always rejects, and the accumulated time by which the test must end.
        What is left out is chosen; what cannot work is an error that names the nearest that can.
    standard
        Follow GOST 27.402-95, whose single-stage plans take the risks nearest those stated even
        if above them, which gives an `AccuracyWarning`. By default the plan holds both risks.

    Examples
    --------
    >>> plan = mtbf_plan("3000 h", "1000 h")
    >>> plan.max_failures, round(plan.max_time), round(plan.true_alpha, 4)
    (6, 9349, 0.0961)
    """
    from markovrel.plans.mtbf import boundaries as mtbf_design

    good, bad = checks.mtbfs(acceptable, rejectable)
    alpha, beta = checks.risks(alpha, beta)
    one_of(kind, KINDS["mtbf"], "The kind of an MTBF plan", any_case=False)
    goal = mtbf_design.Goal(good / bad, alpha, beta, unit=good)
    failures = None if max_failures is None else checks.count(max_failures, "max_failures")
    hours = math.inf if max_time is None else checks.positive_time(max_time, "max_time")
    cap = None if max_time is None else hours / good
    notes = []
    if kind == "fixed-time":
        accept, reject = mtbf_design.fixed_time(goal, failures, cap, standard)
    else:
        accept, reject = mtbf_design.early_stopping(goal, kind, failures, cap)
        if standard and failures is None:
            notes.append(
                "The standard gives no rule for truncating this kind. For one of its printed "
                "plans, give that plan's max_failures and max_time."
            )
    plan = MtbfPlan(
        acceptable=good,
        rejectable=bad,
        alpha=alpha,
        beta=beta,
        standard=bool(standard),
        accept_times=tuple((accept * good).clip(max=hours).tolist()),
        reject_times=tuple((reject * good).clip(max=hours).tolist()),
    )
    if plan.kind != kind:
        notes.append(f"With so little room the best {kind} plan is a {plan.kind} one.")
    return warn_of_excess(replace(plan, notes=tuple(notes)))


def custom_mtbf_plan(
    acceptable: float | str,
    rejectable: float | str,
    *,
    accept_times: Sequence[float | str],
    reject_times: Sequence[float | str] | None = None,
    alpha: float | str | None = None,
    beta: float | str | None = None,
) -> MtbfPlan:
    """Evaluate your own boundaries: one entry for each number of failures from 0.

    Parameters
    ----------
    acceptable, rejectable
        The two MTBFs, in hours or with a unit.
    accept_times
        The accumulated time at which to accept. The failure after the last entry rejects.
    reject_times
        The accumulated time before which that failure rejects; by default never.
    alpha, beta
        The risks claimed for the plan. A true risk above one gives an `AccuracyWarning`. By default
        the stated risks are the true ones.
    """
    good, bad = checks.mtbfs(acceptable, rejectable)
    accept, reject = checked_boundaries(accept_times, reject_times)
    plan = MtbfPlan(
        acceptable=good, rejectable=bad, alpha=1, beta=1, accept_times=accept, reject_times=reject
    )
    plan = replace(
        plan,
        alpha=plan.true_alpha if alpha is None else parse_fraction(alpha, what="alpha"),
        beta=plan.true_beta if beta is None else parse_fraction(beta, what="beta"),
    )
    return warn_of_excess(plan)


def rejectable_level(measure: str, acceptable: Any, ratio: Any, rejectable: Any) -> Any:
    """Return ``rejectable``, or else the level ``ratio`` times worse than ``acceptable``."""
    if rejectable is not None:
        if ratio is not None:
            raise ModelError("give the rejectable level or the ratio, not both.")
        return rejectable
    times = checks.ratio(3 if ratio is None else ratio)
    if measure == "mtbf":
        return checks.mtbf(acceptable, "the acceptable MTBF") / times
    u0 = parse_fraction(acceptable, what="the acceptable unavailability")
    if times * u0 >= 1:
        hint = " If that is an availability, give 1 - A." if u0 > 0.5 else ""
        raise ModelError(
            f"the acceptable unavailability is {u0:.4g}, so {times:g} times that is no "
            f"unavailability at all. Set the ratio of the test plan below {1 / u0:.4g}.{hint}"
        )
    return times * u0


def warn_of_excess(plan: AnyPlan) -> AnyPlan:
    """Warn the caller of a public function if the plan is riskier than it states."""
    if plan.excess_risks:
        warn_caller(" ".join(plan.excess_risks), AccuracyWarning)
    return plan
