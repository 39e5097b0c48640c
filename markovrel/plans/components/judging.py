"""Applies a plan, or a model alone, to the records of components."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import Caveat, ModelError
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
from markovrel.plans.components.verdict import AvailabilityBound, ComponentsVerdict
from markovrel.rules.crews import Pool
from markovrel.units import format_time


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
        For a log of outages: up to when it is complete, and how many systems it covers (1).

    Examples
    --------
    >>> import markovrel as mr
    >>> pair = mr.Model(mr.parallel(mr.Component("pump", mttf="2000 h", mttr="10 h", count=2)))
    >>> log = [("pump", 900, 908), ("pump", 2500, 2514), ("pump", 6100, 6107)]
    >>> found = availability_bound(pair, log, until="1 y")
    >>> round(found.estimate.value, 7), round(found.availability, 4)
    (2.7e-06, 1.0)
    """
    response, level = Response(model), parse_confidence(confidence)
    if isinstance(records, Mapping):
        if until is not None or items is not None:
            raise ModelError("Records of lives hold their own times. Leave out until and items.")
        totals = totals_of_lives(response, records)
        notes = _unseen(response, totals)
        return AvailabilityBound(
            confidence=level, stopped=None, notes=notes, _response=response, _totals=totals
        )
    if spares := [kind.name for kind in response.kinds if kind.waits]:
        source = f"{records}: " if isinstance(records, str | PathLike) else ""
        raise ModelError(
            f"{source}a log of outages does not say how long the spares ({listed(spares)}) ran, "
            'and their waiting would pass for running. Give records of running times, as for "fit".'
        )
    copies = np.array([len(kind.parts) for kind in response.kinds], float)
    count = 1 if items is None else checks.count(items, "items")
    tally = Tally(response, as_component_log(records, until), copies, count)
    return _bound(tally, level, [])


def _bound(tally: Tally, confidence: float, points: list[Floats]) -> AvailabilityBound:
    response, log = tally.response, tally.log
    totals = tally.until(log.end)
    running = zip(response.kinds, tally.running, strict=True)
    counts = listed([f"{int(count):,} {kind.name}" for kind, count in running], 40)
    notes = [*log.notes, f"Taken to have run for {format_time(log.end)}: {counts}."]
    system = response.system.without_idle_rules()
    waits = system.rules_of(Pool) or any(
        getattr(part, name, 0) for part in system.parts for name in ("delay", "stocked")
    )
    if waits and log.waited is None:
        notes.append(
            Caveat(
                "The model adds the wait for a repair itself, so any wait within these outages "
                'counts twice, against the supplier. Give it in a column "waited".'
            )
        )
    return AvailabilityBound(
        confidence=confidence,
        # One failure more, so that a kind that happened not to fail can still have done so.
        stopped=objection(tally, [*points, estimated_point(response, totals, 1.0)]),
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
    tally = Tally(response, log, np.array([plan.copies[k.name] for k in response.kinds]), count)
    bound = _bound(tally, level, [plan._ways.good])
    made = {kind.name: len(tally.trials(k)) for k, kind in enumerate(response.kinds)}
    missing = {name: n - made[name] for name, n in plan.repair_trials.items() if n > made[name]}
    notes = list(bound.notes)
    if extra := [name for name, n in plan.repair_trials.items() if made[name] > n]:
        notes.append(f"Repair trials of {listed(extra)} beyond the plan's count in the bound only.")
    if spares := [kind.name for kind in response.kinds if kind.waits]:
        notes.append(Caveat(f"This holds only if the spares ({listed(spares)}) ran all the time."))

    decision: Any = "continue"
    reason, seen, decided_at, remaining = "", [], None, None
    for look in () if missing or bound.stopped else plan.looks:
        if log.end * count < look.time * (1 - 1e-9):
            remaining = look.time - log.end * count
            reason = f"The next look is due in {format_time(remaining / count)}."
            break
        totals = tally.until(look.time / count, plan.repair_trials)
        columns = totals.failures, totals.up, totals.repairs, totals.repair_time
        value = float(response(judged(plan._ways, *(each[:, None] for each in columns)))[0])
        seen.append(value)
        if value <= look.accept * (1 + TIE) or value > look.reject:
            passed = value <= look.accept * (1 + TIE)
            decision, decided_at = "accept" if passed else "reject", look.time / count
            side = f"within the limit of {look.accept:.4g}"
            side = side if passed else f"above the limit of {look.reject:.4g}"
            reason = (
                f"At look {len(seen)} of {len(plan.looks)} the components gave an unavailability "
                f"of {seen[-1]:.4g}, {side}."
            )
            break
    if bound.stopped:
        decision, reason = "stopped", bound.stopped
    elif missing:
        wanted = listed([f"{n:,} of {name}" for name, n in missing.items()], 40)
        reason = f"No look is taken until the repair trials are in the log: {wanted} to go."
    totals = bound._totals
    return ComponentsVerdict(
        decision=decision,
        reason=reason,
        failures=int(totals.failures.sum()),
        up_time=float(totals.up.sum()),
        down_time=float(log.down[(tally.kind >= 0) & log.counted & ~log.staged].sum()),
        _estimate=lambda: bound.estimate,
        confidence=level,
        exact_bounds=False,
        plan=plan,
        log=log,  # type: ignore[arg-type]
        decided_at=decided_at,
        remaining_time=remaining,
        notes=tuple(notes),
        bound=bound,
        items=count,
        looks=tuple(seen),
        remaining_trials=missing,
    )
