"""Two judges of preventive maintenance, which share no code with the package.

`PeriodicChain` follows the joint Markov chain of components with Erlang lives round the calendar.
`plain_simulation` plays each component by itself, with any laws, and then overlays them.
"""

import itertools
import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.linalg import expm


@dataclass(frozen=True)
class Unit:
    """An Erlang life, an exponential repair, and work that is ``fixed`` or else exponential."""

    mttf: float
    mttr: float
    every: int
    takes: float
    first: int = 0
    stages: int = 2
    fixed: bool = True

    @property
    def keys(self):
        takes = {"fixed": self.takes} if self.fixed else self.takes
        return {
            "life": {"gamma": {"shape": self.stages, "mean": self.mttf}},
            "mttr": self.mttr,
            "repair_cost": 7,
            "preventive": {"every": self.every, "first": self.first, "takes": takes, "cost": 3},
        }

    @property
    def rates(self):
        """The states are the stages of life, then failed, then in planned work."""
        rates = np.zeros((self.stages + 2,) * 2)
        for stage in range(self.stages):
            rates[stage, stage + 1] = self.stages / self.mttf
        rates[-2, 0], rates[-1, 0] = 1 / self.mttr, 0 if self.fixed else 1 / self.takes
        return rates - np.diag(rates.sum(axis=1))

    def jump(self, time, begins):
        targets = list(range(self.stages + 2))
        if begins and (time - self.first) % self.every == 0:
            targets[: self.stages] = [self.stages + 1 if self.takes else 0] * self.stages
        if not begins and self.fixed and (time - self.first - self.takes) % self.every == 0:
            targets[-1] = 0
        return np.eye(len(targets))[targets]


class PeriodicChain:
    """``works`` says from each unit's being up whether the system is. Fixed times are whole."""

    def __init__(self, units, works):
        states = list(itertools.product(*(range(unit.stages + 2) for unit in units)))
        past = np.array(states) - [unit.stages for unit in units]
        down, unplanned = (~np.array([works(*x) for x in up]) for up in (past < 0, past != 0))
        eyes = [np.eye(unit.stages + 2) for unit in units]
        rates = sum(
            reduce(np.kron, [*eyes[:n], unit.rates, *eyes[n + 1 :]]) for n, unit in enumerate(units)
        )
        cycle, size = math.lcm(*(unit.every for unit in units)), len(states)
        dates = sorted(
            {
                (unit.first + lag + lap) % cycle
                for unit in units
                for lag in (0, unit.takes * unit.fixed)
                for lap in range(0, cycle, unit.every)
            }
        )
        # From the start of the cycle: where it is now, the hours in each state, and the events.
        now, hours, outages, renewals = np.eye(size), 0.0, 0.0, 0.0
        for date, end in itertools.pairwise([*dates, dates[0] + cycle]):
            for begins in (False, True):
                jump = reduce(np.kron, [unit.jump(date, begins) for unit in units])
                due = [begins and (date - unit.first) % unit.every == 0 for unit in units]
                renewals += now @ ((past < 0) & due).sum(axis=1)
                outages += now @ (~down * (jump @ down))
                now = now @ jump
            both = expm(
                np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]]) * (end - date)
            )
            hours, now = hours + now @ both[:size, size:], now @ both[:size, :size]
        start = np.linalg.matrix_power(now, 4096)[0]
        start /= start.sum()
        shares = start @ hours / cycle
        self.unavailability, self.unplanned = shares @ down, shares @ unplanned
        self.frequency = shares @ (~down * (rates @ down)) + start @ outages / cycle
        repairs = shares @ (past == 0) @ [1 / unit.mttr for unit in units]
        self.cost_rate = 7 * repairs + 3 * start @ renewals / cycle


def outages_of(rng, horizon, life, repair, takes, *, at_age=math.inf, every=None, first=0.0):
    """Return the start, the end and whether it is planned, of each outage of one component."""
    now, found = 0.0, []
    while now < horizon:
        due = now + at_age
        if every:
            due = first + every * max(math.floor((now - first) / every) + 1, 0)
        ends = now + life(rng)
        start, planned = min(ends, due), due < ends
        now = start + (takes if planned else repair)(rng)
        found.append((start, now, planned))
    return np.array(found)


def plain_simulation(outages, works, horizon, batches=20):
    """Return the mean and the standard error of U, its unplanned share, and the frequency."""
    edges = np.linspace(0, horizon, batches + 1)
    times = np.unique(np.concatenate([edges, *(each[:, :2].ravel() for each in outages)]))
    times = times[times <= horizon]
    out, failed = [], []
    for each in outages:
        latest = np.searchsorted(each[:, 0], times[:-1], side="right") - 1
        out.append((latest >= 0) & (times[:-1] < each[latest, 1]))
        failed.append(out[-1] & (each[latest, 2] == 0))
    down, unplanned = (~works(*~np.array(each)) for each in (out, failed))
    batch = np.searchsorted(edges, times[:-1], side="right") - 1
    figures = down * np.diff(times), unplanned * np.diff(times), np.diff(down * 1, prepend=0) > 0
    means = np.array([np.bincount(batch, x) for x in figures]) * batches / horizon
    return means.mean(axis=1), means.std(axis=1, ddof=1) / math.sqrt(batches)
