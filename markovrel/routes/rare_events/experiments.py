"""Plans batches of runs, and plays them until an estimate is close enough or the effort is spent.

All choices follow from counted work and fixed seeds, so only a time limit can change a result.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from threading import Event
from time import thread_time

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.routes.rare_events.intervals import Estimate
from markovrel.simulator import guide as at
from markovrel.simulator.layout.whole import lay_out
from markovrel.simulator.rare.brancher import Brancher
from markovrel.simulator.rare.circuit import circuit_of, no_circuit
from markovrel.simulator.rare.risks import Times
from markovrel.system import System, methods

#: A few minutes' work: the most for one question that has no time limit.
MOST_WORK = 1e9
#: The most work that is spent with nothing to show for it.
_IN_VAIN = 1.5e8
#: The fewest batches after which an estimate may count as close enough, unless the aim is rough.
_ENOUGH_BATCHES, _ROUGH_AIM = 64, 0.04
#: Outages that come more often than once in so much work need no forcing. Each forced copy takes
#: all the parts with it, so a large system may spend as much work as it has parts.
_WORK_AN_OUTAGE = 60
#: After so many of its shortest times, a run's clock would lose their digits.
_LONGEST_RUN = 1e12
#: The seconds between looks at the time limit while the second core finishes its batch.
_PATIENCE = 0.05


class SpentError(Exception):
    """The effort for a question is spent."""


@dataclass
class Effort:
    """What the present question, called ``title``, may still use."""

    title: str = ""
    deadline: float = math.inf
    work_left: float = math.inf
    #: The work since the question, or its present part, began; and the accuracy reached.
    work: float = 0.0
    reach: float = math.inf
    outages: int = 0
    timed_out: bool = False
    forced: bool = False

    def spend(self, work: int) -> None:
        """Count some work, say how far it has come, and raise `SpentError` if it must end."""
        self.work, self.work_left = self.work + work, self.work_left - work
        known = f"±{100 * self.reach:.2g}% at 95%" if self.reach < math.inf else "too few outages"
        report_progress(f"{self.title}: {known} so far; simulating events", self.work)
        if self.work_left < 0 or (math.isinf(self.reach) and self.work > _IN_VAIN):
            raise SpentError
        if thread_time() > self.deadline:
            self.timed_out = True
            raise SpentError


@dataclass
class Experiment:
    """Batches of ``runs`` runs each, over spans of time with these ``ends``."""

    brancher: Brancher
    seed: Sequence[int]
    ends: Sequence[float]
    runs: int
    calm: int = 0
    _records: list[Floats] = field(default_factory=list)
    _outages: list[int] = field(default_factory=list)
    _abandoned: Event = field(default_factory=Event)

    def gather(self, effort: Effort, reach_of: Callable[[Floats], float], aim: float) -> Floats:
        """Return the mean record of each batch, once ``reach_of`` them is within ``aim``."""
        count, effort.reach = 16, math.inf
        with suppress(SpentError), ThreadPoolExecutor(1) as second_core:
            while True:
                while len(self._records) < count:
                    self._play_two(effort, second_core)
                effort.reach = reach_of(np.array(self._records[:count]))
                if effort.reach <= aim and count >= _ENOUGH_BATCHES / (
                    3 if aim > _ROUGH_AIM else 1
                ):
                    break
                count += max(count // 8, 8)
        effort.outages += sum(self._outages[:count])
        effort.forced |= self.brancher.forces
        if not self._records:
            raise SpentError
        return np.array(self._records[:count])

    def _play_two(self, effort: Effort, second_core: ThreadPoolExecutor) -> None:
        """Add two batches. Each has its own seed and player, so the cores change no result."""
        number = len(self._records)
        self._abandoned.clear()
        other = second_core.submit(self._batch, self._twin, number + 1)
        try:
            self._keep(*self._batch(self.brancher, number))
            # A batch may be endless, and waiting takes no processor time, so count the wait.
            while not wait([other], _PATIENCE).done:
                effort.deadline -= _PATIENCE
                effort.spend(0)
        finally:
            self._abandoned.set()
        self._keep(*other.result())
        effort.spend(int(self._twin.counts[at.WORK]))

    def _batch(self, player: Brancher, number: int) -> tuple[Floats, int]:
        record = player.play([*self.seed, number], self.ends, runs=self.runs, calm=self.calm)
        return record / self.runs, int(player.counts[at.OUTAGES_SEEN])

    def _keep(self, record: Floats, outages: int) -> None:
        self._records.append(record)
        self._outages.append(outages)

    @cached_property
    def _twin(self) -> Brancher:
        abandoned = self._abandoned

        def spend(_: int) -> None:
            if abandoned.is_set() or twin.counts[at.WORK] > MOST_WORK:
                raise SpentError

        twin = self.brancher.twin(spend)
        return twin


class Laboratory:
    """Sets up the experiments on one system."""

    def __init__(self, system: System, effort: Callable[[], Effort]) -> None:
        self._system, self._effort = system, effort
        self._layout = lay_out(system)
        self.times = Times(system, self._layout)
        self._seed = zlib.crc32(repr(system.parts).encode())
        self._endless: dict[bool, Experiment] = {}

    @property
    def settles(self) -> bool:
        """Whether the system forgets its start, and soon enough for a run to show it."""
        return 5 * self.times.settled < _LONGEST_RUN * self.times.shortest

    def until(self, ends: Sequence[float], row: int, *, to_outage: bool) -> Experiment:
        """Return runs from time 0 to the last of ``ends``, tuned for one row of their record."""
        horizon, calm = ends[-1], 0
        if row == at.DOWN_AT_END and ends[0] > 2 * self.times.settled:
            # An earlier failure is mended before anyone looks.
            ends, calm = [ends[0] - self.times.settled, *ends], 1
        forced = horizon - ends[0] if calm else horizon
        brancher = self._brancher(forced, row, to_outage, share=horizon / forced)
        brancher.play([self._seed, 2], ends, calm=calm)
        runs = max(int(brancher.counts[at.RUNS]), 1)
        return Experiment(brancher, [self._seed, 3], ends, runs, calm)

    def endless(self, *, to_outage: bool) -> Experiment:
        """Return long runs of a system that settles: a warm-up, and then two equal spans."""
        if to_outage not in self._endless:
            longest = _LONGEST_RUN * self.times.shortest
            brancher = self._brancher(longest, at.OUTAGES, to_outage)
            hours = float(brancher.play([self._seed, 2], [longest])[at.TIME_PLAYED, 0])
            self._endless[to_outage] = self._watch(brancher, min(hours, longest), 0)
        return self._endless[to_outage]

    def settled(
        self, row: int, gather: Callable[[Experiment], Floats], *, to_outage: bool
    ) -> Floats:
        """Gather `endless` runs. While their two spans disagree, take longer ones."""
        for attempt in range(1, 4):
            experiment = self.endless(to_outage=to_outage)
            records = gather(experiment)
            early, late = (
                Estimate.mean(records[:, row, n]) / Estimate.mean(records[:, at.TIME_PLAYED, n])
                for n in (1, 2)
            )
            drift = early / late
            # Twice the reach is four standard errors.
            if not (drift.value > 0 and abs(math.log(drift.value)) > 2 * drift.reach + 1e-3):
                return records
            longer = self._watch(experiment.brancher, 8 * experiment.ends[-1], attempt)
            self._endless[to_outage] = longer
        raise LimitError(
            "The simulation does not settle: the system keeps changing however long it runs. "
            "Ask for A(t) or R(t) at the times that matter."
        )

    @cached_property
    def lives(self) -> Experiment | None:
        """Whole lives, unless the system settles and most lives are longer than an endless run."""
        if not self.settles:
            brancher = Brancher(self._layout, no_circuit(), self._spend, to_outage=True)
        else:
            endless = self.endless(to_outage=True)
            brancher, outlived = endless.brancher, 0.0
            for attempt in range(8):
                record = brancher.play([self._seed, 4, attempt], endless.ends, runs=1)
                if (outlived := outlived + record[at.REACHED_END, -1]) > 1:
                    return None
        brancher.play([self._seed, 2], [math.inf])
        runs = max(int(brancher.counts[at.RUNS]), 1)
        return Experiment(brancher, [self._seed, 5], [math.inf], runs)

    def _watch(self, brancher: Brancher, hours: float, attempt: int) -> Experiment:
        warm_up, period = max(self.times.settled, hours / 10), self.times.period
        half = max(hours / 2, 2 * warm_up)
        if period:
            half = period * max(math.ceil(half / period), 50)
        ends = [warm_up, warm_up + half, warm_up + 2 * half]
        return Experiment(brancher, [self._seed, 6, attempt], ends, 1)

    def _brancher(self, horizon: float, row: int, to_outage: bool, share: float = 1.0) -> Brancher:
        """Return a plain player where a trial shows that it sees enough, or else a tuned one."""
        plain = Brancher(self._layout, no_circuit(), self._spend, to_outage=to_outage)
        found = plain.play([self._seed, 0], [horizon])[:, 0]
        hits = found[at.DOWN_AT_END if row == at.DOWN_AT_END else at.OUTAGES]
        affordable = max(_WORK_AN_OUTAGE, len(self._system.parts))
        often = hits * affordable > plain.counts[at.WORK] * share
        mostly_down = found[at.DOWNTIME] > 0.1 * found[at.TIME_PLAYED]
        if often or mostly_down or not methods.FORCING.serves(self._system):
            return plain
        # Beyond this, a longer watch makes no part likelier to be down.
        within = min(horizon, self.times.settled)
        try:
            circuit = circuit_of(self._system, self._layout, within, np.random.default_rng(0))
        except LimitError:
            return plain
        brancher = Brancher(self._layout, circuit, self._spend, to_outage=to_outage)
        if brancher.forces:
            brancher.tune([self._seed, 1], horizon, share)
        return brancher

    def _spend(self, work: int) -> None:
        self._effort().spend(work)
