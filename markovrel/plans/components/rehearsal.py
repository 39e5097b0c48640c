"""Plays whole tests of the components in the simulator, and writes the log of each."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from markovrel.errors import ModelError
from markovrel.model import Model
from markovrel.options import require_model
from markovrel.plans.components.plan import ComponentsPlan
from markovrel.plans.components.records import ComponentLog
from markovrel.progress import report_progress
from markovrel.rules.crews import Pool
from markovrel.simulator.layout.whole import lay_out
from markovrel.simulator.player import Player
from markovrel.simulator.records import NONE, REPAIR
from markovrel.system import Part, Structure, System
from markovrel.system.methods import COMPONENT_PLANS, SIMULATE

#: The model that is played may have laws that the plan did not assume.
_PLAYED = replace(COMPONENT_PLANS, features=COMPONENT_PLANS.features | {"a law of time"})
_SYSTEMS_AT_A_TIME = 500


class _Outage(NamedTuple):
    """It needed a crew from ``ready`` on. The part is NONE for the system itself."""

    part: int
    failed: float
    ready: float
    restored: float


def played_logs(
    plan: ComponentsPlan, model: Model, items: int, runs: int, random: np.random.Generator
) -> Iterator[ComponentLog]:
    """Yield the logs of ``runs`` tests, each kept until the repairs of its last look are over."""
    require_model(model, "a simulated test of the components")
    for method in (_PLAYED, SIMULATE):
        method.require(model._resolved)
    system, kinds = model._resolved, plan._response.kinds
    assert isinstance(system, System)
    if [part.name for part in system.parts] != [p.name for p in plan._response.system.parts]:
        raise ModelError("simulate a model with the same components as that of the plan.")
    apart = [k for k in kinds if k.name in plan.apart or plan.copies[k.name] != len(k.parts)]
    bench = [
        replace(system.parts[kind.parts[0]], name=kind.name, stocked=False, dormancy=None)
        for kind in apart
        for _ in range(plan.copies[kind.name])
    ]
    places = [(system, {part for kind in apart for part in kind.parts})] * (len(apart) < len(kinds))
    places += [(System(tuple(bench), Structure(len(bench), (), 0)), {NONE})] if bench else []
    length = plan.duration / items
    longest = max(1 / part.repair_rate + (part.delay or 0) for part in _repaired(system))
    horizon = length + max(min(30 * longest, 3 * length), length / 4)
    sources = [(each, _histories(each[0], horizon, runs * items, random)) for each in places]
    for run in range(runs):
        report_progress("Simulating the test on the model", run, runs)
        rows = []
        for item, ((place, unlogged), history) in product(range(1, items + 1), sources):
            for (number, failed, _, restored), waited in _with_waits(place, next(history), horizon):
                if number not in unlogged:
                    name = "system" if number == NONE else place.parts[number].name
                    rows.append((name, item, failed, restored, waited))
        for kind in kinds:
            part, count = system.parts[kind.parts[0]], plan.repair_trials[kind.name]
            law, chances = dict(part.laws).get("repair"), 1 - random.random(count)
            times = law.isf(chances) if law else -np.log(chances) / part.repair_rate
            rows += [(kind.name, 0, 0.0, time, 0.0) for time in times.tolist()]
        yield _log(rows, length, horizon)


def _repaired(system: System) -> list[Part]:
    parts = [part for part in system.parts if part.failure_rate]
    for part in (part for part in parts if not part.repair_rate):
        raise ModelError(f'"{part.name}" is never repaired in this model. Give it an mttr.')
    return parts


def _histories(
    system: System, horizon: float, count: int, random: np.random.Generator
) -> Iterator[list[_Outage]]:
    """Yield the outages in each of ``count`` runs. One that outlasts the run ends at infinity."""
    layout = lay_out(system)
    for done in range(0, count, _SYSTEMS_AT_A_TIME):
        runs = min(_SYSTEMS_AT_A_TIME, count - done)
        player = Player(layout, random, runs=runs, horizon=horizon, journal=True)
        player.finish()
        journal = player.journal[["run", "part", "state", "time"]]
        for first, last in pairwise(np.searchsorted(journal["run"], np.arange(runs + 1))):
            found, going_on = [], dict[int, _Outage]()
            for _, part, state, time in journal[first:last].tolist():
                if part != NONE and system.parts[part].is_latch:
                    continue
                stage = None if part == NONE else layout.stage(part, state)
                if stage.share if stage else not state:
                    if part in going_on:
                        found.append(going_on.pop(part)._replace(restored=time))
                    continue
                outage = going_on.setdefault(part, _Outage(part, time, np.inf, np.inf))
                if not stage or any(way.pace == REPAIR for way in stage.ways):
                    going_on[part] = outage._replace(ready=time)
            yield [*found, *going_on.values()]


def _with_waits(
    system: System, outages: list[_Outage], horizon: float
) -> Iterator[tuple[_Outage, float]]:
    """Add to each outage the hours in which no crew worked on it."""
    waits = {outage: min(outage.ready, horizon) - outage.failed for outage in outages}
    for pool in system.rules_of(Pool):
        ranks = {part: rank for rank, part in enumerate(pool.members)}
        own = [outage for outage in outages if outage.part in ranks and outage.ready < horizon]
        moves = [(o.ready, 1, o) for o in own] + [(min(o.restored, horizon), 0, o) for o in own]
        queue: list[_Outage] = []
        for (time, joins, outage), (then, _, _) in pairwise(sorted(moves)):
            queue = [*queue, outage] if joins else [other for other in queue if other != outage]
            if pool.discipline == "priority":
                queue.sort(key=lambda each: ranks[each.part])
            shared = pool.discipline == "shared" and len(queue) > pool.crews
            for waiting in queue if shared else queue[pool.crews :]:
                waits[waiting] += (then - time) * (1 - shared * pool.crews / len(queue))
    return iter(waits.items())


def _log(
    rows: list[tuple[str, int, float, float, float]], length: float, horizon: float
) -> ComponentLog:
    """Return the log of (name, item, failed, restored, waited), where item 0 is a staged repair."""
    item, failed, restored, waited = np.array([row[1:] for row in rows]).reshape(-1, 4).T
    staged = item == 0
    end = min(float(restored[~staged & (failed <= length)].max(initial=length)), horizon)
    kept = np.flatnonzero(failed <= end)
    down = np.where(staged, restored, np.minimum(restored, end)) - failed
    return ComponentLog(
        names=tuple(rows[row][0] for row in kept),
        systems=tuple(str(rows[row][1] or "") for row in kept),
        failed=failed[kept],
        down=down[kept],
        waited=np.minimum(waited, down)[kept],
        counted=np.ones(len(kept), dtype=bool),
        staged=staged[kept],
        unfinished=(~staged & (restored > end))[kept],
        end=end,
        where=lambda row: f"simulated log, entry {row + 1}",
    )
