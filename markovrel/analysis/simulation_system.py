"""Moves many runs of a system of parts from one event to the next.

Failures are drawn by thinning: every cause fires at its full rate whatever the state, and one that
cannot act (its part has failed, lies dormant, or is stopped) does nothing. That is exact, and
picking a cause then costs a binary search however many parts there are.
"""

import math

import numpy as np

from markovrel.analysis.simulation_repair import RepairRuns
from markovrel.analysis.simulation_structure import Lists, StructureRuns
from markovrel.arrays import Bools, Floats, Ints
from markovrel.model.system import Part, System

# A part's condition. A hidden failure waits for a proof test, or else for an overhaul.
KNOWN, UNTIL_TEST, UNTIL_OVERHAUL, WORKING = range(4)


class SystemRuns:
    """The parts, queues and spares of ``system`` in each of ``runs`` runs."""

    def __init__(self, system: System, runs: int, random: np.random.Generator) -> None:
        self._random, self._stops = random, system.stop_when_down
        self._causes = _Causes(system)
        self._structure = StructureRuns(system.structure, runs)
        self._repairs = RepairRuns(system, runs)
        self._spares = _Spares(system)
        self._hidden = _HiddenFailures(system, runs)
        # The last column is no part; it pads the shorter standby groups.
        self._condition = np.full((runs, len(system.parts) + 1), WORKING, dtype=np.int8)
        self._condition[:, -1] = KNOWN

    def is_down(self, runs: Ints) -> Bools:
        """Return whether the system is down in each of ``runs``."""
        return self._structure.is_down(runs)

    def advance(self, runs: Ints, now: Floats, end: float) -> Floats:
        """Return the time of each run's next event, and make those happen that precede ``end``."""
        failing = np.full(len(runs), self._causes.total)
        if self._stops:
            failing[self.is_down(runs)] = 0.0
        repairing = np.cumsum(self._repairs.rates(runs), axis=1)
        total = repairing[:, -1] + failing
        due = self._hidden.next_due[runs]
        then: Floats = np.minimum(now + waiting_times(self._random, total), due)

        found = (then == due) & (then < end)
        moves = (then < due) & (then < end)
        pick = self._random.random(len(runs)) * total
        repaired = moves & (pick < repairing[:, -1])
        places = (repairing[repaired] <= pick[repaired, None]).sum(axis=1)
        self._restore(runs[repaired], places)
        self._strike(runs[moves & ~repaired], then[moves & ~repaired])
        if found.any():
            self._make_known(*self._hidden.reveal(runs[found]))
        return then

    def _restore(self, runs: Ints, places: Ints) -> None:
        parts = self._repairs.finish(runs, places)
        self._condition[runs, parts] = WORKING
        self._structure.change(runs, parts, down=False)

    def _strike(self, runs: Ints, now: Floats) -> None:
        causes = self._causes.draw(self._random, len(runs))
        owners, parts = self._causes.victims.expand(causes)
        acts = self._condition[runs[owners], parts] == WORKING
        own = np.flatnonzero(acts & self._causes.is_own[causes[owners]] & self._spares.rests[parts])
        if own.size:
            chances = self._spares.load(self._condition, runs[owners[own]], parts[own])
            acts[own] = self._random.random(len(own)) < chances
        owners, parts = owners[acts], parts[acts]
        runs, outcomes = runs[owners], self._causes.outcomes[causes[owners]]
        hidden = outcomes != KNOWN
        if hidden.any():
            self._set_failed(runs[hidden], parts[hidden], outcomes[hidden])
            self._hidden.schedule(
                runs[hidden], parts[hidden], outcomes[hidden], now[owners[hidden]]
            )
        self._make_known(runs[~hidden], parts[~hidden])

    def _make_known(self, runs: Ints, parts: Ints) -> None:
        """Fail the parts for all to see: they join their queues, and spares take their places."""
        callers, groups = self._spares.groups_at_risk(runs, parts)
        running = self._spares.running(self._condition, callers, groups) if callers.size else None
        self._set_failed(runs, parts, KNOWN)
        self._repairs.add(runs, parts)
        if running is not None:
            runs, duds = self._spares.call(self._condition, callers, groups, running, self._random)
            self._hidden.cancel(runs, duds)
            self._set_failed(runs, duds, KNOWN)
            self._repairs.add(runs, duds)

    def _set_failed(self, runs: Ints, parts: Ints, conditions: Ints | int) -> None:
        was_up = self._condition[runs, parts] == WORKING
        self._condition[runs, parts] = conditions
        self._structure.change(runs[was_up], parts[was_up], down=True)


def waiting_times(random: np.random.Generator, rates: Floats) -> Floats:
    """Return exponential times; infinite where the rate is zero."""
    times = np.full(len(rates), math.inf)
    with np.errstate(over="ignore"):
        np.divide(random.standard_exponential(len(rates)), rates, out=times, where=rates > 0)
    return times


def _rates_by_outcome(part: Part) -> tuple[float, float, float]:
    """Return the rates of the failures that are KNOWN, hidden UNTIL_TEST and UNTIL_OVERHAUL."""
    if (inspection := part.inspection) is None:
        return part.failure_rate, 0.0, 0.0
    hidden = part.failure_rate * (1 - inspection.detected)
    known = part.failure_rate * inspection.detected
    return known, hidden * inspection.coverage, hidden * (1 - inspection.coverage)


class _Causes:
    """Every way to fail: a part's own fault or a shock, known or hidden."""

    def __init__(self, system: System) -> None:
        whole = np.array([_rates_by_outcome(part) for part in system.parts]).reshape(-1, 3)
        own, shared = whole.copy(), []
        for shock in system.shocks:
            members = list(shock.members)
            betas = (shock.beta_detected, shock.beta, shock.beta)
            shared.append(whole[members].min(axis=0) * betas)
            own[members] -= shared[-1]
        rates = np.vstack([own, *shared])
        sources, self.outcomes = np.nonzero(rates > 0)
        victims = [(part,) for part in range(len(own))] + [s.members for s in system.shocks]
        self.victims = Lists([victims[source] for source in sources.tolist()])
        self.is_own = sources < len(own)
        self._cumulative = np.cumsum(rates[sources, self.outcomes])
        self.total = float(self._cumulative[-1]) if sources.size else 0.0

    def draw(self, random: np.random.Generator, count: int) -> Ints:
        return np.searchsorted(self._cumulative[:-1], random.random(count) * self.total, "right")


class _Spares:
    """The standby groups. The first ``need`` members not known to have failed are running."""

    def __init__(self, system: System) -> None:
        groups, nobody = system.spares, len(system.parts)
        widest = max((len(group.members) for group in groups), default=0)
        self._members = np.full((len(groups), widest), nobody)
        self._group = np.full(nobody, len(groups))
        self._place = np.zeros(nobody, dtype=np.intp)
        for number, group in enumerate(groups):
            members = list(group.members)
            self._members[number, : len(members)] = members
            self._group[members], self._place[members] = number, np.arange(len(members))
        self._need = np.array([group.need for group in groups])
        # The last entries are for the parts in no group.
        self._dormancy = np.array([*(group.dormancy for group in groups), 1.0])
        self._start_failure = np.array([*(group.start_failure for group in groups), 0.0])
        self.rests = self._dormancy[self._group] < 1

    def running(self, condition: Ints, runs: Ints, groups: Ints) -> Bools:
        trusted: Bools = condition[runs[:, None], self._members[groups]] != KNOWN
        return trusted & (np.cumsum(trusted, axis=1) <= self._need[groups, None])

    def load(self, condition: Ints, runs: Ints, parts: Ints) -> Floats:
        """Return the share of its own rate at which each part fails now."""
        groups = self._group[parts]
        running = self.running(condition, runs, groups)[np.arange(len(runs)), self._place[parts]]
        return np.where(running, 1.0, self._dormancy[groups])

    def groups_at_risk(self, runs: Ints, parts: Ints) -> tuple[Ints, Ints]:
        """Return the runs and groups in which losing ``parts`` may lead to a failed start."""
        groups, count = self._group[parts], len(self._start_failure)
        risky = self._start_failure[groups] > 0
        return np.divmod(np.unique(runs[risky] * count + groups[risky]), count)

    def call(
        self, condition: Ints, runs: Ints, groups: Ints, ran: Bools, random: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """Replace the lost among those that ``ran``; return the runs and spares that fail to."""
        members = self._members[groups]
        trusted = condition[runs[:, None], members] != KNOWN
        vacancies = (ran & ~trusted).sum(axis=1, keepdims=True)
        spare = trusted & ~ran
        dud = random.random(members.shape) < self._start_failure[groups, None]
        called = np.cumsum(spare & ~dud, axis=1) < vacancies
        rows, places = np.nonzero(spare & dud & called)
        return runs[rows], members[rows, places]


class _HiddenFailures:
    """When each hidden failure will come to light."""

    def __init__(self, system: System, runs: int) -> None:
        plans = {i: part.inspection for i, part in enumerate(system.parts) if part.inspection}
        self._parts = np.array(list(plans), dtype=np.intp)
        self._column = np.full(len(system.parts), -1)
        self._column[self._parts] = np.arange(len(plans))
        self._first = np.array([plan.first for plan in plans.values()])
        self._interval = np.array([plan.interval for plan in plans.values()])
        self._overhaul = np.array([plan.overhaul or math.inf for plan in plans.values()])
        self._due = np.full((runs, len(plans)), math.inf)
        self.next_due = np.full(runs, math.inf)

    def schedule(self, runs: Ints, parts: Ints, outcomes: Ints, now: Floats) -> None:
        columns = self._column[parts]
        first, interval = self._first[columns], self._interval[columns]
        test = first + np.maximum(0.0, np.ceil((now - first) / interval)) * interval
        overhaul = (np.floor(now / self._overhaul[columns]) + 1) * self._overhaul[columns]
        due = np.maximum(now, np.where(outcomes == UNTIL_TEST, test, overhaul))
        self._due[runs, columns] = due
        np.minimum.at(self.next_due, runs, due)

    def reveal(self, runs: Ints) -> tuple[Ints, Ints]:
        """Return the runs and parts of the failures that are due next in ``runs``."""
        # Tests meant for one moment may differ by rounding, which must not reorder a queue.
        rows, columns = np.nonzero(self._due[runs] <= self.next_due[runs, None] * (1 + 1e-12))
        self.cancel(runs[rows], self._parts[columns])
        return runs[rows], self._parts[columns]

    def cancel(self, runs: Ints, parts: Ints) -> None:
        inspected = self._column[parts] >= 0
        runs = runs[inspected]
        self._due[runs, self._column[parts[inspected]]] = math.inf
        self.next_due[runs] = self._due[runs].min(axis=1, initial=math.inf)
