"""Whether a log contradicts the model: by the outages of the system, or by its waits."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise, product

import numpy as np
from scipy import special

from markovrel.logic.capacity.carrying import Carrying
from markovrel.logic.capacity.levels import DOWN, Scale
from markovrel.plans.components.records import PERFECT, SYSTEM, Tally
from markovrel.plans.components.response import listed
from markovrel.plans.components.service import Service
from markovrel.rules.stock import Stock

#: Outages or waits that the model gives with less than this chance stop the verdict.
IMPLAUSIBLE = 0.002
#: Times this many hours apart may be one event, stamped by different hands.
_SLACK = 0.25
_MOST_CHOICES = 5_000
_CURE = "Mend the log, or find the missing cause and add it to the model."


def objection(tally: Tally, services: Sequence[Service]) -> str | None:
    """Say why the log contradicts the model in every one of ``services``, if it does."""
    log = tally.log
    for row in np.flatnonzero((tally.kind == PERFECT) & log.counted)[:1]:
        return f'"{log.names[row]}" failed ({log.where(row)}), but never does in the model. {_CURE}'
    logic = _Logic(tally)
    found = _unexplained(tally, logic) or _too_many(tally, logic, services)
    return found or _waits(tally, services)


class _Logic:
    """What the diagram makes of some outages, when the log may not say which copy each is."""

    def __init__(self, tally: Tally) -> None:
        self._tally, system = tally, tally.response.system
        scale = Scale(system.parts)
        self._levels = np.array([scale.levels(part)[:1] for part in system.parts])
        self._needed = float(scale.steps([system.demand or 0.0])[0])
        self._carrying = Carrying(system.structure, [system.structure.top])
        kinds = zip(tally.response.kinds, tally.apart, strict=True)
        #: The log says nothing of the latches of rules, nor of components that ran on a bench.
        self._unseen = [n for n, part in enumerate(system.parts) if part.is_latch]
        self._unseen += [part for kind, apart in kinds if apart for part in kind.parts]
        self._known: dict[tuple[object, ...], bool] = {}

    def is_down(self, rows: Sequence[int], *, surely: bool) -> bool:
        """Whether the system is down with these outages: surely, or else possibly."""
        tally = self._tally
        rows = [row for row in rows if not tally.apart[tally.kind[row]]]
        seen = sorted((tally.kind[row], tally.part[row]) for row in rows)
        if (key := (surely, *seen)) not in self._known:
            self._known[key] = self._is_down(seen, surely)
        return self._known[key]

    def _is_down(self, seen: list[tuple[int, int]], surely: bool) -> bool:
        named, groups = {part for _, part in seen if part >= 0}, []
        for k, count in Counter(k for k, part in seen if part < 0).items():
            free = [part for part in self._tally.response.kinds[k].parts if part not in named]
            groups.append((free, min(count, len(free))))
        if math.prod(math.comb(len(free), count) for free, count in groups) > _MOST_CHOICES:
            return not surely
        choices = list(product(*(combinations(free, count) for free, count in groups)))
        levels = np.repeat(self._levels, len(choices), axis=1)
        levels[[*named, *(() if surely else self._unseen)]] = DOWN
        for column, choice in enumerate(choices):
            levels[list(chain(*choice)), column] = DOWN
        down = self._carrying.levels(levels)[0] < self._needed
        return bool(down.all() if surely else down.any())


def _unexplained(tally: Tally, logic: _Logic) -> str | None:
    """Object to an outage of the system during which its components should have kept it up."""
    log, parts = tally.log, (tally.kind >= 0) & ~tally.log.staged
    since, until = log.failed - _SLACK, log.failed + log.down + _SLACK
    for row in np.flatnonzero((tally.kind == SYSTEM) & log.counted).tolist():
        first, last = log.failed[row], log.failed[row] + log.down[row]
        near = np.flatnonzero(parts & tally.beside(row) & (since <= last) & (until >= first))
        edges = np.unique(np.clip([first, last, *since[near], *until[near]], first, last))
        for time in (first, *((a + b) / 2 for a, b in pairwise(edges))):
            rows = near[(since[near] <= time) & (until[near] >= time)].tolist()
            # A failover may outlast the failure that began it, but something must begin it.
            causeless = time == first and not rows and not tally.apart.any()
            if causeless or not logic.is_down(rows, surely=False):
                seen = f"only {listed([log.names[r] for r in rows])}" if rows else "no component"
                return (
                    f"The system was down ({log.where(row)}) while the log has {seen} down, which "
                    f"by the diagram leaves it up. {_CURE}"
                )
    return None


def _implied(tally: Tally, logic: _Logic) -> Iterator[int]:
    """Yield the failures that brought a system down, by the diagram."""
    log, systems = tally.log, defaultdict[int, list[int]](list)
    rows = np.flatnonzero((tally.kind >= 0) & log.counted & ~log.staged & (tally.system >= 0))
    for row in rows[np.argsort(log.failed[rows], kind="stable")].tolist():
        before = [
            r for r in systems[tally.system[row]] if log.failed[r] + log.down[r] > log.failed[row]
        ]
        systems[tally.system[row]] = now = [*before, row]
        if logic.is_down(now, surely=True) and not logic.is_down(before, surely=True):
            yield row


def _too_many(tally: Tally, logic: _Logic, services: Sequence[Service]) -> str | None:
    log, expected = tally.log, 0.0
    logged = np.flatnonzero((tally.kind == SYSTEM) & log.counted).tolist()
    if not (rows := max(logged, list(_implied(tally, logic)), key=len)):
        return None
    for service in services:
        expected = max(expected, service.outage_frequency * log.end * tally.items)
        if (chance := float(special.gammainc(len(rows), expected))) >= IMPLAUSIBLE:
            return None
    return (
        f"The system went down {'once' if len(rows) == 1 else f'{len(rows):,} times'} (first at "
        f"{log.where(rows[0])}), where the model expects {expected:.2g} outages with these "
        f"components. So many have a chance of {chance:.2g}: the components fail together more "
        f"often than the model says. {_CURE}"
    )


def _waits(tally: Tally, services: Sequence[Service]) -> str | None:
    """Object to waits far beyond the model's delays and lead times, which stand in for them."""
    log, response = tally.log, tally.response
    for k, kind in enumerate(response.kinds):
        rows = (tally.kind == k) & log.counted
        if not kind.held_up or not (waited := float(tally.waited[rows].sum())):
            continue
        # Most failures find a crew or a spare at once, so those waits scatter more widely.
        stocks = [s for s in response.system.rules_of(Stock) if kind.parts[0] in s.members]
        seen = tally.until(log.end)
        repair = float((seen.repair_time / np.maximum(seen.repairs, 1)).max()) * kind.queues
        rare, mean = 2 * max([repair, *(stock.lead_time or 0 for stock in stocks)]), 0.0
        for service in services:
            mean = max(mean, service.waits[k])
            scale = max(mean, rare, _SLACK)
            if special.gammaincc(max(rows.sum() * mean / scale, 1), waited / scale) >= IMPLAUSIBLE:
                break
        else:
            return (
                f"The repairs of {kind.name} waited {waited / rows.sum():.3g} h on average, where "
                f"the model gives {mean:.3g} h. Mend the log, or the model's delay or stock."
            )
    return None
