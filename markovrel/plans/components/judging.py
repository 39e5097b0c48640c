"""Applies a plan, or a model alone, to the records of components."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from markovrel.errors import Caveat, ModelError
from markovrel.field.rates import down_time_shape
from markovrel.model import Model
from markovrel.options import parse_confidence
from markovrel.plans import checks
from markovrel.plans.base import TIE
from markovrel.plans.components.bound import estimated_point
from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.plausibility import objection
from markovrel.plans.components.playing import judged
from markovrel.plans.components.records import (
    Tally,
    Totals,
    as_component_log,
    totals_of_lives,
)
from markovrel.plans.components.response import Response, listed
from markovrel.plans.components.service import Service
from markovrel.plans.components.verdict import AvailabilityBound, ComponentsVerdict
from markovrel.units import format_time

#: A failure rate that is off by this share moves the level of a bound by under a point.
_FIELD_DUTY = 0.02
#: A wait may be off by this many hours through rounding alone.
_ROUNDED = 0.1


def availability_bound(
    model: Model,
    records: Any,
    *,
    confidence: float | str = 0.9,
    until: float | str | None = None,
    items: int | None = None,
) -> AvailabilityBound:
    """Bound a system's availability from field records of its components, with no plan.

    Parameters
    ----------
    model
        Gives the diagram and the rules. Its failure rates and repair times give way to the records.
    records
        A log of outages in any form that a components plan's ``decide`` takes, or a mapping from
        names to `LifeData`, as `markovrel.field.read_life_data` returns.
    confidence
        That of the one-sided bound.
    until, items
        For a log of outages: up to when it is complete, in hours or with a unit; and how many
        systems it covers, by default 1.

    Examples
    --------
    >>> import markovrel as mr
    >>> pair = mr.Model(mr.parallel(mr.Component("pump", mttf="2000 h", mttr="10 h", count=2)))
    >>> log = [("pump", 900, 908), ("pump", 2500, 2514), ("pump", 6100, 6107)]
    >>> found = availability_bound(pair, log, until="1 y")
    >>> round(found.estimate.value, 7), round(found.availability, 5)
    (2.7e-06, 0.99959)
    """
    response, level = Response(model), parse_confidence(confidence)
    if isinstance(records, Mapping):
        if until is not None or items is not None:
            raise ModelError("records of lives hold their own times. Leave out until and items.")
        totals = totals_of_lives(response, records)
        notes = _unseen(response, totals)
        return AvailabilityBound(
            confidence=level, stopped=None, notes=notes, _response=response, _totals=totals
        )
    copies = np.array([len(kind.parts) for kind in response.kinds], float)
    count = 1 if items is None else checks.count(items, "items")
    tally = Tally(response, as_component_log(records, until), copies, count, copies < 0)
    notes = _in_service(tally)
    found = _bound(tally, level, [])
    return replace(found, notes=(*found.notes, *notes))


def _in_service(tally: Tally) -> tuple[str, ...]:
    """Refuse a field log whose up times are not running times, and note one that adds failures."""
    response, totals = tally.response, tally.until(tally.log.end)
    if not (totals.up > 0).all():
        return ()
    duties = Service(response, estimated_point(response, totals, 0.5)).duties
    pairs = [(kind.name, duty) for kind, duty in zip(response.kinds, duties, strict=True)]
    if resting := [name for name, duty in pairs if duty < 1 - _FIELD_DUTY]:
        raise ModelError(
            f"in this system {listed(resting)} can rest while up, and a log of outages does not "
            'say for how long. Give records of running times, as for "fit".'
        )
    driven = [name for name, duty in pairs if duty > 1 + _FIELD_DUTY]
    return (
        f"The model adds failures of {listed(driven)} by its loads, shocks or failed starts. Any "
        "of those in the log count twice, which lowers the bound on the availability, unless they "
        'have "no" under "counted".',
    ) * bool(driven)


def _bound(tally: Tally, confidence: float, services: list[Service]) -> AvailabilityBound:
    response, log = tally.response, tally.log
    totals = tally.until(log.end)
    running = zip(response.kinds, tally.running, strict=True)
    counts = listed([f"{int(count):,} {kind.name}" for kind, count in running], 40)
    notes = [*log.notes, f"Taken to have run for {format_time(log.end)}: {counts}."]
    if log.waited is None:
        if any(kind.queues or kind.held_up for kind in response.kinds):
            notes.append(
                "The model adds the wait for a repair itself, so any wait within these outages "
                'counts twice, against the supplier. Give it in a column "waited".'
            )
    elif (rests := (log.waited - tally.waited)[tally.kind >= 0]).max(initial=0) > _ROUNDED:
        notes.append(
            f'Of the hours under "waited", {rests.sum():.4g} count as repair time: the model has '
            "no delay, stock or busy crew that would add them."
        )
    together = ~tally.apart[tally.kind.clip(min=0)] & (tally.kind >= 0) & ~log.staged
    if (tally.system[together] < 0).any():
        notes.append(
            'Without a column "system", components that were down together cannot be checked '
            "against the model."
        )
    # One failure more, so that a kind that happened not to fail can still have done so.
    services = [*services, Service(response, estimated_point(response, totals, 1.0))]
    return AvailabilityBound(
        confidence=confidence,
        stopped=objection(tally, services) if log.end else None,
        notes=(*notes, *_unseen(response, totals)),
        _response=response,
        _totals=totals,
    )


def _unseen(response: Response, totals: Totals) -> tuple[str, ...]:
    names = [kind.name for kind, m in zip(response.kinds, totals.repairs, strict=True) if not m]
    return (
        f"No repair of {listed(names)} is on record, so the model's repair time stands in for "
        "one. Staged repairs would narrow the bound.",
    ) * bool(names)


def judge(
    response: Response, plan: ComponentsPlan, source: Any, confidence: Any, until: Any, items: Any
) -> ComponentsVerdict:
    """Return the verdict of ``plan``; the options are those of its ``decide``."""
    level, count = parse_confidence(confidence), plan.items if items is None else items
    log, count = as_component_log(source, until), checks.count(count, "items")
    copies = np.array([plan.copies[kind.name] for kind in response.kinds], float)
    benched = copies != [len(kind.parts) for kind in response.kinds]
    tally = Tally(response, log, copies, count, benched | plan._ways.service.apart)
    bound = _bound(tally, level, [plan._ways.service])
    made = {kind.name: len(tally.trials(k)) for k, kind in enumerate(response.kinds)}
    missing = {name: n - made[name] for name, n in plan.repair_trials.items() if n > made[name]}
    notes = [*bound.notes, *_scatter(plan, bound._totals)]
    if extra := [name for name, n in plan.repair_trials.items() if made[name] > n]:
        notes.append(f"Repair trials of {listed(extra)} beyond the plan's count in the bound only.")
    if plan.apart:
        notes.append(f"This holds only if {listed(plan.apart)} ran on a bench, all the time.")
    if bound.stopped:
        end = _End("stopped", bound.stopped)
    elif missing:
        wanted = listed([f"{n:,} of {name}" for name, n in missing.items()], 40)
        end = _End("continue", f"The looks wait for the staged repairs: {wanted} to go.")
    else:
        end = _by_looks(plan, tally)
    totals = bound._totals
    return ComponentsVerdict(
        decision=end.decision,
        reason=end.reason,
        failures=int(totals.failures.sum()),
        up_time=float(totals.up.sum()),
        down_time=float(log.down[(tally.kind >= 0) & log.counted & ~log.staged].sum()),
        _estimate=lambda: bound.estimate,
        confidence=level,
        exact_bounds=False,
        plan=plan,
        log=log,  # type: ignore[arg-type]
        decided_at=end.decided_at,
        remaining_time=end.remaining,
        notes=tuple(notes),
        bound=bound,
        items=count,
        looks=end.looks,
        remaining_trials=missing,
    )


class _End(NamedTuple):
    decision: Literal["accept", "reject", "continue", "stopped"]
    reason: str
    looks: tuple[float, ...] = ()
    decided_at: float | None = None
    remaining: float | None = None


def _by_looks(plan: ComponentsPlan, tally: Tally) -> _End:
    log, seen = tally.log, list[float]()
    for number, look in enumerate(plan.looks, 1):
        time = look.time / tally.items
        if log.end < time * (1 - 1e-9):
            reason = f"Look {number} of {len(plan.looks)} is due in {format_time(time - log.end)}."
            return _End("continue", reason, tuple(seen), None, look.time - log.end * tally.items)
        totals, rows = tally.until(time, plan.repair_trials), tally.begun_by(time)
        columns = totals.failures, totals.up, totals.repairs, totals.repair_time
        value = float(tally.response(judged(plan._ways, *(each[:, None] for each in columns)))[0])
        rejected, waiting = value > look.reject * (1 + TIE), rows[log.unfinished[rows]]
        # To leave out the repairs that are still going on would leave out the longest.
        if len(waiting) and not rejected:
            reason = f"Look {number} waits for the end of a repair ({log.where(waiting[0])})."
            return _End("continue", reason, tuple(seen))
        seen.append(value)
        if rejected or value <= look.accept * (1 + TIE):
            side = "above" if rejected else "within"
            reason = (
                f"At look {number} of {len(plan.looks)} the components gave an unavailability of "
                f"{value:.4g}, {side} the limit of {look.reject if rejected else look.accept:.4g}."
            )
            when = float((log.failed + log.down)[rows].max(initial=time))
            return _End("reject" if rejected else "accept", reason, tuple(seen), when)
    raise AssertionError("the last look always decides")


def _scatter(plan: ComponentsPlan, totals: Totals) -> list[str]:
    """Warn if the repair times, taken together, scatter clearly more than the risks assume."""
    freedom = np.maximum(totals.repairs - 1, 0)
    if not (size := float(freedom.sum())):
        return []
    shapes = [down_time_shape(totals.repairs_of(k)) or math.inf for k in range(len(freedom))]
    spread = float(freedom @ np.reciprocal(shapes)) / size
    # Three standard errors of the squared coefficient of variation of a gamma sample.
    if spread * plan.shape <= 1 + 3 * math.sqrt(2 * (1 + 1 / plan.shape) / size):
        return []
    return [
        Caveat(
            f"The repair times have a shape (mean²/variance) of about {1 / spread:.2g}, and the "
            f"plan assumes {plan.shape:.3g}. Both risks are then higher than stated."
        )
    ]
