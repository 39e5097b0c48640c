"""A log of component outages, and its totals for each kind of component."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from os import PathLike
from typing import Any

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import ModelError, option
from markovrel.field.records import LifeData
from markovrel.plans import checks
from markovrel.plans.components.response import Response, listed

#: In place of a kind's number: an outage of the whole, and a component that should never fail.
SYSTEM, PERFECT = -1, -2
_SYSTEM_WORDS = ("system", "система")
_SLACK = 1e-9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentLog:
    """Outages of components, from `read_component_log`. Times are hours from the start.

    Attributes
    ----------
    names, systems
        For each outage, the component as it was written, and which system it is in, if said.
    failed, down, waited
        When it began, how long it lasted, and how much of that passed before the repair began.
        ``waited`` is None if the log does not say.
    counted, staged, unfinished
        Whether it counts, is a repair trial, and was still going on at ``end``.
    end
        The last time that the log covers.
    where
        Names an outage's place in the source.
    origin
        The date of the start, if the log has dates.
    notes
        How the table was read.
    """

    names: tuple[str, ...]
    systems: tuple[str, ...]
    failed: Floats
    down: Floats
    waited: Floats | None
    counted: Bools
    staged: Bools
    unfinished: Bools
    end: float
    where: Callable[[int], str]
    origin: datetime | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<log of components: {len(self.names):,} outages in {self.end:g} h>"


@dataclass(frozen=True)
class Totals:
    """By kind: failures, up time, and the finished repairs with the time of all repairs.

    ``samples`` has the times of the finished repairs, and how many repairs each stands for.
    """

    failures: Floats
    up: Floats
    repairs: Floats
    repair_time: Floats
    samples: tuple[tuple[Floats, Floats], ...]

    def repairs_of(self, kind: int) -> LifeData:
        """Return a kind's repairs as field records."""
        times, counts = self.samples[kind]
        return LifeData([1.0], repairs=times, repair_counts=counts)


def as_component_log(source: Any, until: Any) -> ComponentLog:
    """Return whatever `ComponentsPlan.decide` takes as a log."""
    if isinstance(source, ComponentLog):
        if until is not None:
            raise ModelError("this log has its end already. Give until to read_component_log.")
        return source
    if isinstance(source, str | PathLike):
        from markovrel.plans import read_component_log

        return read_component_log(source, until=until)
    form = '(component, failed, restored), or (component, "staged", hours) for a repair trial'
    if isinstance(source, bytes | Mapping) or not hasattr(source, "__iter__"):
        raise ModelError(f"a log of components is a list of {form}, not {source!r:.60}.")
    rows = list(source)
    for number, row in enumerate(rows, 1):
        if (
            not isinstance(row, tuple | list)
            or len(row) not in (3, 4)
            or not isinstance(row[0], str)
        ):
            raise ModelError(f"log, entry {number}: write {form}.")
    staged = np.array([isinstance(row[1], str) and row[1] == "staged" for row in rows], dtype=bool)
    unfinished = np.array([row[2] is None for row in rows], dtype=bool) & ~staged
    failed = checks.times([0 if s else r[1] for r, s in zip(rows, staged, strict=True)], "log")
    back = checks.times([r[1 if u else 2] for r, u in zip(rows, unfinished, strict=True)], "log")
    waited = checks.times([row[3] if row[3:] else 0 for row in rows], "log")
    last = float(back[~staged].max(initial=0.0))
    end = last if until is None else checks.positive_time(until, "until")
    down = np.where(unfinished, end, back) - failed
    for wrong, what in (
        (back < failed, "the outage ends before it begins"),
        (~staged & (back > end), "this is after the end of the log; None means still down"),
        (waited > down + _SLACK, "a wait lies within its outage"),
    ):
        for at in np.flatnonzero(wrong)[:1]:
            raise ModelError(f"log, entry {at + 1}: {what}. Mend the times.")
    return ComponentLog(
        names=tuple(row[0] for row in rows),
        systems=("",) * len(rows),
        failed=failed,
        down=down,
        waited=waited if any(row[3:] for row in rows) else None,
        counted=np.ones(len(rows), dtype=bool),
        staged=staged,
        unfinished=unfinished,
        end=end,
        where=lambda at: f"log, entry {at + 1}",
        notes=("The log is taken to end at its last time; until extends it.",) * (until is None),
    )


class Names:
    """Finds a component by its own name, or by that of one copy: "link", "link.2" or "Link 2"."""

    def __init__(self, response: Response) -> None:
        self._response = response
        numbers = {kind.name: k for k, kind in enumerate(response.kinds)}
        parts = response.system.parts
        self._exact = {parts[n].name: numbers.get(of, PERFECT) for n, of in response.names.items()}
        self._exact |= {of: numbers.get(of, PERFECT) for of in response.names.values()}
        spelt = Counter(loosely(parts[n].name) for n in response.names)
        self._parts = {key: n for n in response.names if spelt[key := loosely(parts[n].name)] == 1}
        self._loose: dict[str, set[int]] = {}
        for name, number in self._exact.items():
            self._loose.setdefault(loosely(name), set()).add(number)
        for word in (*_SYSTEM_WORDS, response.model.name):
            self._loose.setdefault(loosely(word), {SYSTEM})
        self._loose.pop("", None)

    def part(self, name: str) -> int:
        """Return the number of the one copy that has this name, or -1."""
        return self._parts.get(loosely(name), -1)

    def find(self, name: str, where: str) -> int:
        """Return the number of the kind, or else SYSTEM or PERFECT."""
        if name in self._exact:
            return self._exact[name]
        # A bench has more copies than the model names.
        for key in (loosely(name), re.sub(r"\.\d+$", "", loosely(name))):
            if len(found := self._loose.get(key, ())) == 1:
                return next(iter(found))
        known = list(dict.fromkeys(self._response.names.values()))
        near = get_close_matches(name[:100], known, n=1)
        cure = (
            f'Did you mean "{near[0]}"?' if near else f'Write "system" or one of {listed(known)}.'
        )
        raise ModelError(f'{where}: "{name:.40}" is not a component of the model. {cure}')


def loosely(name: str) -> str:
    """Return the words and numbers of a name, however they were joined."""
    return ".".join(re.findall(r"\d+|[^\W\d_]+", name.casefold()))


class Tally:
    """A log set against a model, with ``copies`` of each kind in each of ``items`` systems.

    Attributes
    ----------
    apart
        For each kind, whether it ran on a bench.
    kind, part, system
        For each row, the numbers of these. The last two are -1 where the log does not say.
    waited
        For each row, the hours that are no part of its repair, as the model adds them itself.
    """

    def __init__(
        self, response: Response, log: ComponentLog, copies: Floats, items: int, apart: Bools
    ) -> None:
        self.response, self.log, self.items, self.running = response, log, items, copies * items
        self.apart = apart
        names, found = Names(response), dict[str, int]()
        for row, name in enumerate(log.names):
            if name not in found:
                found[name] = names.find(name, log.where(row))
        self.kind: Ints = np.array([found[name] for name in log.names], dtype=int)
        for row in np.flatnonzero(log.staged & (self.kind < 0))[:1]:
            raise ModelError(f"{log.where(row)}: only a component that fails has repair trials.")
        self.part: Ints = np.array([names.part(name) for name in log.names], dtype=int)
        systems = [loosely(name) for name in log.systems]
        numbers = {name: n for n, name in enumerate(sorted(set(systems) - {""}))}
        unnamed = 0 if items == 1 else -1
        self.system: Ints = np.array([numbers.get(name, unnamed) for name in systems], dtype=int)
        if (seen := len(numbers)) > items:
            raise ModelError(
                f"the log names {seen:,} systems, not {items:,}. "
                f"Give their number with {option('items')}."
            )
        for k, kind in enumerate(response.kinds):
            rows = np.flatnonzero((self.kind == k) & ~log.staged)
            self._check_overlaps(rows, int(self.running[k]), kind.name)
            one_by_one: dict[tuple[str, int], list[int]] = {}
            for row in rows.tolist():
                name = loosely(log.names[row])
                if name != loosely(kind.name) and self.system[row] >= 0:
                    one_by_one.setdefault((name, self.system[row]), []).append(row)
            for own in one_by_one.values():
                self._check_overlaps(np.array(own), 1, log.names[own[0]])
        self.waited = self._modelled_waits()

    def beside(self, row: int) -> Bools:
        """Return which rows may be of the same system as this one."""
        own = self.system[row]
        found: Bools = (self.system == own) | (self.system < 0) | (own < 0)
        return found

    def _modelled_waits(self) -> Floats:
        """Keep a wait only if the model has a cause for it; any other belongs to the repair."""
        log, kinds = self.log, self.response.kinds
        found = np.zeros(len(log.names))
        if log.waited is None:
            return found
        ends = log.failed + log.down
        queuing = np.isin(self.kind, [k for k, kind in enumerate(kinds) if kind.queues])
        for row in np.flatnonzero((log.waited > 0) & (self.kind >= 0)).tolist():
            if kinds[self.kind[row]].held_up:
                found[row] = log.waited[row]
            elif queuing[row] and not log.staged[row]:
                # The crews can be busy only while something else is down.
                shared = np.minimum(ends, ends[row]) - np.maximum(log.failed, log.failed[row])
                others = queuing & ~log.staged & self.beside(row) & (shared > 0)
                found[row] = min(log.waited[row], shared[others].sum() - shared[row])
        return found

    def _check_overlaps(self, rows: Ints, most: int, name: str) -> None:
        log = self.log
        rows = rows[np.argsort(log.failed[rows], kind="stable")]
        ends = np.sort((log.failed + log.down)[rows])
        down = np.arange(1, len(rows) + 1) - np.searchsorted(
            ends, log.failed[rows] + _SLACK, "right"
        )
        for row in rows[down > most][:1]:
            raise ModelError(
                f'{log.where(row)}: with this outage, more of "{name:.40}" are down at once than '
                f"the {most:,} on test. Remove a repeated row, "
                f"or give {option('items')} if more systems ran."
            )

    def trials(self, kind: int) -> Ints:
        """Return the rows of a kind's repair trials."""
        log = self.log
        return np.flatnonzero((self.kind == kind) & log.staged & log.counted)

    def until(self, time: float, trials: Mapping[str, int] | None = None) -> Totals:
        """Return the totals of the failures by ``time``, with all that is known of their repairs.

        With ``trials``, they are a plan's: only so many of each kind's trials count, and a repair
        that is not over counts as if it were, which understates it.
        """
        log, rows, samples = self.log, [], []
        spent, work = np.clip(time - log.failed, 0, log.down), np.maximum(log.down - self.waited, 0)
        for k, kind in enumerate(self.response.kinds):
            outages = (self.kind == k) & ~log.staged & (log.failed <= time + _SLACK)
            failures = np.flatnonzero(outages & log.counted)
            repairs = np.append(failures, self.trials(k)[: trials and trials[kind.name]])
            done = work[repairs if trials else repairs[~log.unfinished[repairs]]]
            up = max(self.running[k] * time - spent[outages].sum(), 0.0)
            rows.append((len(failures), up, len(done), work[repairs].sum()))
            samples.append((done, np.ones(len(done))))
        return _totals(rows, samples)

    def begun_by(self, time: float) -> Ints:
        """Return the rows of the failures that count by ``time``."""
        log = self.log
        early = log.failed <= time + _SLACK
        return np.flatnonzero((self.kind >= 0) & log.counted & ~log.staged & early)


def totals_of_lives(response: Response, records: Mapping[str, Any]) -> Totals:
    """Return the totals of `LifeData` by name. Every component that fails needs some."""
    names, size = Names(response), len(response.kinds)
    groups: list[list[Any]] = [[] for _ in range(size)]
    for name, lives in records.items():
        if not isinstance(name, str) or not hasattr(lives, "repair_counts"):
            raise ModelError('field records map names to LifeData, as in {"pump": lives}.')
        if lives.unit != "h":
            raise ModelError(f"{name}: the lives are in {lives.unit}, but a model needs hours.")
        if (k := names.find(name, "the records")) < 0:
            raise ModelError(
                f'the records have "{name:.40}", which is no component that fails in the model. '
                "Give it a failure rate there, or leave its rows out."
            )
        groups[k].append(lives)
    rows, samples = [], []
    for kind, group in zip(response.kinds, groups, strict=True):
        if not group:
            raise ModelError(
                f'the records have nothing on "{kind.name}". If it never failed, add a row with '
                "the time that it ran."
            )
        times = np.concatenate([lives.repairs for lives in group])
        counts = np.concatenate([lives.repair_counts for lives in group])
        failures, up = (
            math.fsum(getattr(x, key) for x in group) for key in ("failures", "exposure")
        )
        rows.append((failures, up, counts.sum(), counts @ times))
        samples.append((times, counts))
    return _totals(rows, samples)


def _totals(rows: Sequence[Sequence[float]], samples: Sequence[tuple[Floats, Floats]]) -> Totals:
    failures, up, repairs, repair_time = np.array(rows, dtype=float).T
    return Totals(failures, up, repairs, repair_time, tuple(samples))
