"""Applies a plan to a log.

Several items count as one. Their up times add up, as in GOST 27.402-95, annex A, and their
outages are taken whole and in order of failure. Since failures come at a constant rate in the
summed up time, the risks are then exactly those of a single item. Taking cycles in the order in
which they end would favour the short ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.options import parse_confidence
from markovrel.plans import bounds
from markovrel.plans.availability.fixed_failures import FixedFailuresPlan
from markovrel.plans.availability.fixed_time import FixedTimePlan
from markovrel.plans.availability.sequential import SequentialPlan
from markovrel.plans.base import ACCEPT, CONTINUE, REJECT, TIE, AvailabilityPlan, Plan
from markovrel.plans.log import AccumulatedTime, Log, as_log
from markovrel.plans.mtbf.plan import MtbfPlan
from markovrel.plans.verdict import Verdict

_DECISIONS: dict[int, Any] = {ACCEPT: "accept", CONTINUE: "continue", REJECT: "reject"}


@dataclass(frozen=True)
class Tally:
    """A log's counted failures in order, with the up and down time accumulated at each."""

    log: Log

    def __len__(self) -> int:
        return len(self.log.failures)

    @cached_property
    def up(self) -> Floats:
        up: Floats = self.log.up_clock.at(self.log.failed_at)
        return up

    @cached_property
    def outages(self) -> Floats:
        return self.log.down[self.log.failures]

    @cached_property
    def down(self) -> Floats:
        return self.outages.cumsum()

    @cached_property
    def repaired(self) -> int:
        """How many of the first failures have all been repaired."""
        return int(np.argmax(np.append(self.log.unfinished[self.log.failures], True)))

    def first_decision(self, plan: Plan, most: int) -> tuple[int, int]:
        """Return the first outcome of the plan's rule on ``most`` failures, and their number."""
        outcomes = plan._rule(np.arange(1, most + 1), self.up[:most], self.down[:most])
        for index in np.flatnonzero(outcomes)[:1].tolist():
            return int(outcomes[index]), index + 1
        return CONTINUE, most

    def repaired_at(self, failures: int) -> float:
        """Return when the first ``failures`` had all been repaired."""
        return float((self.log.failed_at + self.outages)[:failures].max(initial=0.0))

    def down_by(self, time: float) -> tuple[float, int]:
        """Return the down time up to ``time``, and the number of repairs finished by then."""
        over = self.log.failed_at + self.outages <= time
        spent = np.where(over, self.outages, np.maximum(time - self.log.failed_at, 0))
        return float(spent.sum()), int((over & ~self.log.unfinished[self.log.failures]).sum())

    def where(self, failure: int) -> str:
        """Name the place in the log of failure number ``failure``."""
        return self.log.where(int(self.log.failures[failure - 1]))


def judge(plan: Plan, source: Any, confidence: float | str) -> Verdict:
    """Return the verdict of ``plan`` on a log in any of the forms that `Plan.decide` takes."""
    level, tally = parse_confidence(confidence), Tally(as_log(source))
    log = tally.log
    if isinstance(plan, MtbfPlan):
        found = _mtbf(plan, tally, level)
    elif not log.has_down_times:
        raise ModelError(
            "the log gives no down times, which an availability test needs. Give the down time "
            "of each failure beside its up time."
        )
    elif isinstance(plan, FixedTimePlan):
        found = _fixed_time(plan, tally, level)
    else:
        assert isinstance(plan, FixedFailuresPlan | SequentialPlan)
        found = _by_cycles(plan, tally, level)
    verdict = Verdict(**found, confidence=level, plan=plan, log=log)
    notes = [*verdict.notes, *log.notes]
    if verdict.decided_at is not None and (later := len(tally) - verdict.failures):
        notes.append(f"The log has {_failures(later)} more, which the decision does not rest on.")
    return replace(verdict, notes=tuple(notes))


def _mtbf(plan: MtbfPlan, tally: Tally, confidence: float) -> dict[str, Any]:
    log = tally.log
    outcome, failures = tally.first_decision(plan, min(len(tally), plan.max_failures))
    time = float(log.up.sum())
    if outcome == ACCEPT:
        failures -= 1  # the accept time came before that failure
    elif outcome == CONTINUE and time >= plan.accept_times[failures] * (1 - TIE):
        outcome = ACCEPT
    found: dict[str, Any] = {}
    if outcome == ACCEPT:
        time = plan.accept_times[failures]
        found["decided_at"] = log.up_clock.reaching(time)
        estimate = partial(bounds.accepted_mtbf_bounds, plan, failures, confidence)
        reason = f"The accumulated time reached {_hours(time)} with {_failures(failures)}."
    elif outcome == REJECT:
        time = float(tally.up[failures - 1])
        found |= {"decided_at": float(log.failed_at[failures - 1]), "where": tally.where(failures)}
        estimate = partial(bounds.rejected_mtbf_bounds, plan, time, failures, confidence)
        why = "and the plan allows no more"
        if failures < plan.max_failures:
            why = f"before the {_hours(plan.reject_times[failures])} that the plan demands"
        reason = f"Failure {failures:,} came at {_hours(time)} of accumulated time, {why}."
    else:
        left = plan.accept_times[failures] - time
        found |= {"remaining_time": left, "remaining_failures": plan.max_failures - failures}
        estimate = partial(bounds.running_mtbf_bounds, time, failures, confidence)
        reason = (
            f"Another {_hours(left)} of accumulated time without a failure will accept. "
            f"Failure {plan.max_failures:,} will reject"
        )
        if failures + 1 < plan.max_failures and plan.reject_times[failures + 1] > time:
            reason += f", as will any in the next {_hours(plan.reject_times[failures + 1] - time)}"
        reason += "."
    return {
        **found,
        "decision": _DECISIONS[outcome],
        "reason": reason,
        "failures": failures,
        "up_time": time,
        "down_time": tally.down_by(found.get("decided_at", log.end))[0],
        "_estimate": estimate,
        "exact_bounds": outcome != CONTINUE,
    }


def _by_cycles(
    plan: FixedFailuresPlan | SequentialPlan, tally: Tally, confidence: float
) -> dict[str, Any]:
    outcome, failures = tally.first_decision(plan, tally.repaired)
    fixed = isinstance(plan, FixedFailuresPlan)
    most = plan.failures if isinstance(plan, FixedFailuresPlan) else plan.max_failures

    def limits(count: int) -> tuple[float, float]:
        if isinstance(plan, FixedFailuresPlan):
            return plan.ratio_limit, plan.ratio_limit
        low, high = plan.ratio_limits(count)
        return float(low), float(high)

    if outcome == CONTINUE:
        after = most if fixed and most else failures + 1
        low, high = limits(after)
        ways = [f"accept below {low:.6g}"] * (low > 0)
        ways += [f"reject above {high:.6g}"] * (high < np.inf)
        ways = [f"accept if it is at most {low:.6g}"] if low >= high else ways
        rule = f"Then take down time over up time: {', and '.join(ways)}."
        return {
            **_so_far(plan, tally, tally.log.end, confidence),
            "decision": "continue",
            "reason": f"Go on until failure {after:,} is repaired. "
            + (rule if ways else "Even that will be too soon to decide."),
            "remaining_failures": None if most is None else max(most - len(tally), 0),
        }
    up, down = float(tally.up[failures - 1]), float(tally.down[failures - 1])
    low, high = limits(failures)
    side = (
        f"within the limit of {low:.6g}" if outcome == ACCEPT else f"above the limit of {high:.6g}"
    )
    estimate = partial(
        bounds.unavailability_bounds, up, down, (failures,) * 3, plan.shape, confidence
    )
    if isinstance(plan, SequentialPlan):
        estimate = partial(bounds.sequential_bounds, plan, up, down, failures, confidence)
    ratio = down / up if up else np.inf if down else 0.0
    return {
        "decision": _DECISIONS[outcome],
        "reason": f"After repair {failures:,}, down time over up time was {ratio:.6g}, {side}.",
        "failures": failures,
        "up_time": up,
        "down_time": down,
        "_estimate": estimate,
        "exact_bounds": fixed and down > 0,
        "decided_at": tally.repaired_at(failures),
        "where": tally.where(failures),
    }


def _fixed_time(plan: FixedTimePlan, tally: Tally, confidence: float) -> dict[str, Any]:
    """Judge a fixed-time test. Outages count if they begin before the required up time ends."""
    log, allowed = tally.log, plan.limit * plan.duration
    outcome, failures = tally.first_decision(plan, len(tally))
    early = int(np.searchsorted(tally.up, (plan.duration - allowed) * (1 - TIE)))
    if outcome == REJECT:
        when = AccumulatedTime(log.failed_at[:early], tally.outages[:early]).reaching(allowed)
        when = max(when, float(log.failed_at[0]))
        found = _so_far(plan, tally, when, confidence, least_down=allowed)
        return {
            **found,
            "decision": "reject",
            "reason": f"The down time passed the {_hours(allowed)} that the whole test allows.",
            "decided_at": when,
            "where": tally.where(min(failures, found["failures"])),
        }
    up, used = float(log.up.sum()), float(tally.outages[:early].sum())
    left = max(plan.duration - up - float(tally.outages.sum()), plan.duration - allowed - up, 0.0)
    if left > plan.duration * TIE or tally.repaired < early:
        waiting = ", and the repairs under way must end" if tally.repaired < early else ""
        spare = max(allowed - used, 0.0)
        return {
            **_so_far(plan, tally, log.end, confidence),
            "decision": "continue",
            "reason": f"Another {_hours(left)} of accumulated time must pass{waiting}. More than "
            f"{_hours(spare)} of further down time will reject.",
            "remaining_time": left,
            "remaining_down_time": spare,
        }
    when = max(
        AccumulatedTime(log.start, log.up + log.down * log.failed).reaching(plan.duration),
        log.up_clock.reaching(plan.duration - allowed),
        tally.repaired_at(early),
    )
    found = _so_far(plan, tally, when, confidence)
    if not found["failures"]:
        found["notes"] = (
            "No failure was seen. The plan's risks count that as a pass; the standard leaves it "
            "to the parties to agree.",
        )
    return {
        **found,
        "decision": "accept",
        "reason": f"The test ran its {_hours(plan.duration)} within the {_hours(allowed)} of "
        "down time allowed.",
        "decided_at": when,
    }


def _so_far(
    plan: AvailabilityPlan, tally: Tally, time: float, confidence: float, least_down: float = 0.0
) -> dict[str, Any]:
    """Return the totals and the estimate at ``time``, when periods may be unfinished."""
    up, (down, repairs) = float(tally.log.up_clock.at(time)), tally.down_by(time)
    down = max(down, least_down)
    failures = int(np.searchsorted(tally.log.failed_at, time, side="right"))
    runs = failures + int(not failures or up > tally.up[failures - 1] * (1 + TIE))
    counts = failures, repairs, runs
    estimate = partial(bounds.unavailability_bounds, up, down, counts, plan.shape, confidence)
    return {
        "failures": failures,
        "up_time": up,
        "down_time": down,
        "_estimate": estimate,
        "exact_bounds": False,
    }


def _hours(hours: float) -> str:
    return f"{hours:,.0f} h" if 1e5 <= hours < 1e15 else f"{hours:,.6g} h"


def _failures(count: int) -> str:
    return f"{count:,} failure{'s' * (count != 1)}"
