"""Moves many runs of a system of parts from one event to the next.

Failures are drawn by thinning: every cause fires at its full rate whatever the state, and one that
cannot act (its part has failed, lies dormant, or is stopped) does nothing. That is exact, and
picking a cause then costs a binary search however many parts there are.
"""

import math

import numpy as np

from markovrel.analysis.simulate.repair import RepairRuns
from markovrel.analysis.simulate.structure import Lists, StructureRuns
from markovrel.arrays import Bools, Floats, Ints
from markovrel.rules.common_cause import all_strikes, own_rates
from markovrel.rules.crews import Pool
from markovrel.rules.load_sharing import LoadSharing
from markovrel.rules.standby import Standby
from markovrel.system import System
from markovrel.system.parts import DETECTED, HIDDEN


class SystemRuns:
    """The parts, queues and spares of ``system`` in each of ``runs`` runs."""

    def __init__(self, system: System, runs: int, random: np.random.Generator) -> None:
        self._random, self._stops = random, system.stop_when_down
        self._loads = _Loads(system, runs)
        self._causes = _Causes(system, self._loads.top_speed)
        self._structure = StructureRuns(system.structure, runs)
        self._repairs = RepairRuns(system, runs)
        self._spares = _Spares(system)
        self._hidden = _HiddenFailures(system, runs)
        # The last column is no part; it pads the shorter standby groups.
        self._working = np.ones((runs, len(system.parts) + 1), dtype=bool)
        self._working[:, -1] = False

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
            self._repairs.add(*self._hidden.reveal(runs[found]))
        return then

    def _restore(self, runs: Ints, places: Ints) -> None:
        parts = self._repairs.finish(runs, places)
        self._working[runs, parts] = True
        self._structure.change(runs, parts, down=False)
        self._loads.change(runs, parts, down=False)

    def _strike(self, runs: Ints, now: Floats) -> None:
        causes = self._causes.draw(self._random, len(runs))
        owners, victims = self._causes.victims.expand(causes)
        modes, parts = np.divmod(victims, self._causes.parts)
        acts = self._working[runs[owners], parts]
        own = np.flatnonzero(acts & self._causes.is_own[causes[owners]] & self._spares.rests[parts])
        if own.size:
            chances = self._spares.load(self._working, runs[owners[own]], parts[own])
            acts[own] = self._random.random(len(own)) < chances
        own = np.flatnonzero(
            acts & self._causes.is_own[causes[owners]] & (self._loads.top_speed[parts] > 1)
        )
        if own.size:
            acts[own] = self._random.random(len(own)) < self._loads.share(
                runs[owners[own]], parts[own]
            )
        runs, now, parts, modes = runs[owners[acts]], now[owners[acts]], parts[acts], modes[acts]

        callers, groups = self._spares.groups_at_risk(runs, parts)
        running = self._spares.running(self._working, callers, groups) if callers.size else None
        self._set_failed(runs, parts)
        seen = modes == DETECTED
        self._repairs.add(runs[seen], parts[seen])
        if not seen.all():
            self._hidden.schedule(runs[~seen], parts[~seen], modes[~seen], now[~seen])
        if running is not None:
            runs, duds = self._spares.call(self._working, callers, groups, running, self._random)
            self._set_failed(runs, duds)
            self._repairs.add(runs, duds)

    def _set_failed(self, runs: Ints, parts: Ints) -> None:
        self._working[runs, parts] = False
        self._structure.change(runs, parts, down=True)
        self._loads.change(runs, parts, down=True)


def waiting_times(random: np.random.Generator, rates: Floats) -> Floats:
    """Return exponential times; infinite where the rate is zero."""
    times = np.full(len(rates), math.inf)
    with np.errstate(over="ignore"):
        np.divide(random.standard_exponential(len(rates)), rates, out=times, where=rates > 0)
    return times


class _Causes:
    """Every way to fail: a part's own fault or a shock. A victim is ``mode * parts + part``."""

    def __init__(self, system: System, top_speed: Floats) -> None:
        self.parts, own, strikes = (
            len(system.parts),
            own_rates(system) * top_speed,
            all_strikes(system),
        )
        parts, modes = np.nonzero(own.T)
        victims = [[victim] for victim in (modes * self.parts + parts).tolist()]
        victims += [
            [mode * self.parts + part for part, mode in zip(s.members, s.modes, strict=True)]
            for s in strikes
        ]
        self.victims = Lists(victims)
        self.is_own = np.arange(len(victims)) < len(parts)
        self._cumulative = np.cumsum([*own[modes, parts], *(strike.rate for strike in strikes)])
        self.total = float(self._cumulative[-1]) if victims else 0.0

    def draw(self, random: np.random.Generator, count: int) -> Ints:
        return np.searchsorted(self._cumulative[:-1], random.random(count) * self.total, "right")


class _Spares:
    """The standby groups. The first ``need`` working members are running."""

    def __init__(self, system: System) -> None:
        groups, nobody = system.rules_of(Standby), len(system.parts)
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

    def running(self, working: Bools, runs: Ints, groups: Ints) -> Bools:
        sound: Bools = working[runs[:, None], self._members[groups]]
        return sound & (np.cumsum(sound, axis=1) <= self._need[groups, None])

    def load(self, working: Bools, runs: Ints, parts: Ints) -> Floats:
        """Return the share of its own rate at which each part fails now."""
        groups = self._group[parts]
        running = self.running(working, runs, groups)[np.arange(len(runs)), self._place[parts]]
        return np.where(running, 1.0, self._dormancy[groups])

    def groups_at_risk(self, runs: Ints, parts: Ints) -> tuple[Ints, Ints]:
        """Return the runs and groups in which losing ``parts`` may lead to a failed start."""
        groups, count = self._group[parts], len(self._start_failure)
        risky = self._start_failure[groups] > 0
        return np.divmod(np.unique(runs[risky] * count + groups[risky]), count)

    def call(
        self, working: Bools, runs: Ints, groups: Ints, ran: Bools, random: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """Replace the lost among those that ``ran``; return the runs and spares that fail to."""
        members = self._members[groups]
        sound = working[runs[:, None], members]
        vacancies = (ran & ~sound).sum(axis=1, keepdims=True)
        spare = sound & ~ran
        dud = random.random(members.shape) < self._start_failure[groups, None]
        called = np.cumsum(spare & ~dud, axis=1) < vacancies
        rows, places = np.nonzero(spare & dud & called)
        return runs[rows], members[rows, places]


class _Loads:
    """The blocks that share a load. Faults are drawn at each part's ``top_speed``, and thinned."""

    def __init__(self, system: System, runs: int) -> None:
        self.top_speed, self._groups = np.ones(len(system.parts)), []
        for rule in system.rules_of(LoadSharing):
            assert rule.watch is not None
            position = np.full(len(system.parts), -1)
            position[list(rule.members)] = range(len(rule.members))
            self.top_speed[position >= 0] *= rule.carriers**rule.load_sharing
            self._groups.append((rule, position, StructureRuns(rule.watch, runs)))

    def change(self, runs: Ints, parts: Ints, *, down: bool) -> None:
        for _, position, blocks in self._groups:
            inside = position[parts] >= 0
            blocks.change(runs[inside], position[parts[inside]], down=down)

    def share(self, runs: Ints, parts: Ints) -> Floats:
        """Return the share of its top speed at which each part ages now."""
        speed = np.ones(len(runs))
        for rule, position, blocks in self._groups:
            up = rule.carriers - blocks._inputs_down[runs, -1]
            loaded = (position[parts] >= 0) & (up > 0)
            speed[loaded] *= (rule.carriers / up[loaded]) ** rule.load_sharing
        return np.asarray(speed / self.top_speed[parts])


class _HiddenFailures:
    """When each hidden failure will come to light."""

    def __init__(self, system: System, runs: int) -> None:
        # Faults found together join a queue in the order in which their pool lists them.
        order = [
            *(part for pool in system.rules_of(Pool) for part in pool.members),
            *range(len(system.parts)),
        ]
        plans = {part: plan for part in order if (plan := system.parts[part].inspection)}
        self._parts = np.array(list(plans), dtype=np.intp)
        self._column = np.full(len(system.parts), -1)
        self._column[self._parts] = np.arange(len(plans))
        self._first = np.array([plan.first for plan in plans.values()])
        self._interval = np.array([plan.interval for plan in plans.values()])
        self._overhaul = np.array([plan.overhaul or math.inf for plan in plans.values()])
        self._due = np.full((runs, len(plans)), math.inf)
        self.next_due = np.full(runs, math.inf)

    def schedule(self, runs: Ints, parts: Ints, modes: Ints, now: Floats) -> None:
        columns = self._column[parts]
        first, interval = self._first[columns], self._interval[columns]
        test = first + np.maximum(0.0, np.ceil((now - first) / interval)) * interval
        overhaul = (np.floor(now / self._overhaul[columns]) + 1) * self._overhaul[columns]
        due = np.maximum(now, np.where(modes == HIDDEN, np.minimum(test, overhaul), overhaul))
        self._due[runs, columns] = due
        np.minimum.at(self.next_due, runs, due)

    def reveal(self, runs: Ints) -> tuple[Ints, Ints]:
        """Return the runs and parts of the failures that are due next in ``runs``."""
        # Tests meant for one moment may differ by rounding, which must not reorder a queue.
        rows, columns = np.nonzero(self._due[runs] <= self.next_due[runs, None] * (1 + 1e-12))
        self._due[runs[rows], columns] = math.inf
        self.next_due[runs] = self._due[runs].min(axis=1)
        return runs[rows], self._parts[columns]
