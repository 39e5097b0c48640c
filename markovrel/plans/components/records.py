"""A log of component outages, and its totals for each kind of component."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from os import PathLike
from typing import Any

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.errors import ModelError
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

    ``spread`` is the variance over the squared mean of the finished repairs, or 1 if unknown.
    """

    failures: Floats
    up: Floats
    repairs: Floats
    repair_time: Floats
    spread: Floats


def as_component_log(source: Any, until: Any) -> ComponentLog:
    """Return whatever `ComponentsPlan.decide` takes as a log."""
    if isinstance(source, ComponentLog):
        if until is not None:
            raise ModelError("This log has its end already. Give until to read_component_log.")
        return source
    if isinstance(source, str | PathLike):
        from markovrel.plans import read_component_log

        return read_component_log(source, until=until)
    form = '(component, failed, restored), or (component, "staged", hours) for a repair trial'
    if isinstance(source, bytes | Mapping) or not hasattr(source, "__iter__"):
        raise ModelError(f"A log of components is a list of {form}, not {source!r:.60}.")
    rows = list(source)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list) or len(row) != 3 or not isinstance(row[0], str):
            raise ModelError(f"log, entry {number}: write {form}.")
    staged = np.array([isinstance(row[1], str) and row[1] == "staged" for row in rows], dtype=bool)
    unfinished = np.array([row[2] is None for row in rows], dtype=bool) & ~staged
    failed = checks.times([0 if s else r[1] for r, s in zip(rows, staged, strict=True)], "log")
    back = checks.times([r[1 if u else 2] for r, u in zip(rows, unfinished, strict=True)], "log")
    last = float(back[~staged].max(initial=0.0))
    end = last if until is None else checks.positive_time(until, "until")
    for wrong, what in (
        (back < failed, "the outage ends before it begins"),
        (~staged & (back > end), "this is after the end of the log; None means still down"),
    ):
        for at in np.flatnonzero(wrong)[:1]:
            raise ModelError(f"log, entry {at + 1}: {what}. Mend the times.")
    return ComponentLog(
        names=tuple(row[0] for row in rows),
        systems=("",) * len(rows),
        failed=failed,
        down=np.where(unfinished, end, back) - failed,
        waited=None,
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
        self._loose: dict[str, set[int]] = {}
        for name, number in self._exact.items():
            self._loose.setdefault(loosely(name), set()).add(number)
        for word in (*_SYSTEM_WORDS, response.model.name):
            self._loose.setdefault(loosely(word), {SYSTEM})
        self._loose.pop("", None)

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
    """A log set against a model, with ``running`` copies of each kind in ``items`` systems."""

    def __init__(self, response: Response, log: ComponentLog, copies: Floats, items: int) -> None:
        self.response, self.log, self.items, self.running = response, log, items, copies * items
        names, found = Names(response), dict[str, int]()
        for row, name in enumerate(log.names):
            if name not in found:
                found[name] = names.find(name, log.where(row))
        self.kind: Ints = np.array([found[name] for name in log.names], dtype=int)
        for row in np.flatnonzero(log.staged & (self.kind < 0))[:1]:
            raise ModelError(f"{log.where(row)}: only a component that fails has repair trials.")
        if (seen := len({loosely(name) for name in log.systems} - {""})) > items:
            raise ModelError(
                f"The log names {seen:,} systems, not {items:,}. Give their number with --items."
            )
        for k, kind in enumerate(response.kinds):
            rows = np.flatnonzero((self.kind == k) & ~log.staged)
            self._check_overlaps(rows, int(self.running[k]), kind.name)
            one_by_one: dict[tuple[str, str], list[int]] = {}
            for row in rows.tolist():
                name, system = loosely(log.names[row]), loosely(log.systems[row])
                if name != loosely(kind.name) and (system or items == 1):
                    one_by_one.setdefault((name, system), []).append(row)
            for own in one_by_one.values():
                self._check_overlaps(np.array(own), 1, log.names[own[0]])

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
                f"the {most:,} on test. Remove a repeated row, or give --items if more systems ran."
            )

    def trials(self, kind: int) -> Ints:
        """Return the rows of a kind's repair trials."""
        log = self.log
        return np.flatnonzero((self.kind == kind) & log.staged & log.counted)

    def until(self, time: float, trials: Mapping[str, int] | None = None) -> Totals:
        """Return the totals at ``time``, with each kind's first ``trials``, or else with all."""
        log, rows = self.log, []
        spent = np.where(log.staged, log.down, np.clip(time - log.failed, 0, log.down))
        work = np.maximum(spent - (0 if log.waited is None else log.waited), 0)
        over = log.staged | (~log.unfinished & (log.failed + log.down <= time + _SLACK))
        for k, kind in enumerate(self.response.kinds):
            outages = (self.kind == k) & ~log.staged & (log.failed <= time + _SLACK)
            failures = np.flatnonzero(outages & log.counted)
            repairs = np.append(failures, self.trials(k)[: trials and trials[kind.name]])
            done = work[repairs[over[repairs]]]
            up = max(self.running[k] * time - spent[outages].sum(), 0.0)
            rows.append((len(failures), up, len(done), work[repairs].sum(), spread(done)))
        return Totals(*np.array(rows, dtype=float).T)


def spread(times: Floats, counts: Floats | None = None) -> float:
    """Return the sample's variance over its squared mean; 1 if it is too small to tell."""
    counts = np.ones(len(times)) if counts is None else counts
    size = float(counts.sum())
    if size < 2 or not (mean := float(counts @ times) / size):
        return 1.0
    return float(counts @ (times / mean - 1) ** 2) / (size - 1)


def totals_of_lives(response: Response, records: Mapping[str, Any]) -> Totals:
    """Return the totals of `LifeData` by name. Every component that fails needs some."""
    names, size = Names(response), len(response.kinds)
    groups: list[list[Any]] = [[] for _ in range(size)]
    for name, lives in records.items():
        if not isinstance(name, str) or not hasattr(lives, "repair_counts"):
            raise ModelError('Field records map names to LifeData, as in {"pump": lives}.')
        if lives.unit != "h":
            raise ModelError(f"{name}: the lives are in {lives.unit}, but a model needs hours.")
        if (k := names.find(name, "the records")) < 0:
            raise ModelError(
                f'The records have "{name:.40}", which is no component that fails in the model. '
                "Give it a failure rate there, or leave its rows out."
            )
        groups[k].append(lives)
    rows = []
    for kind, group in zip(response.kinds, groups, strict=True):
        if not group:
            raise ModelError(
                f'The records have nothing on "{kind.name}". If it never failed, add a row with '
                "the time that it ran."
            )
        times = np.concatenate([lives.repairs for lives in group])
        counts = np.concatenate([lives.repair_counts for lives in group])
        failures, up = (
            math.fsum(getattr(x, key) for x in group) for key in ("failures", "exposure")
        )
        rows.append((failures, up, counts.sum(), counts @ times, spread(times, counts)))
    return Totals(*np.array(rows, dtype=float).T)
