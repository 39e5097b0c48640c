"""A multi-phase Markov chain: a CTMC in each phase, and a jump at each test or overhaul."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import TooLargeError
from markovrel.progress import report_progress
from markovrel.routes.proof_tests.calendar import Calendar, Stretches
from markovrel.routes.proof_tests.flow import DenseFlow, Powers, SparseFlow, product_seconds
from markovrel.solvers.matrices import MOST_MEMORY, MOST_SECONDS, unit_vector
from markovrel.solvers.stationary import long_run

_ALWAYS_DENSE = 150  # states
#: Tests renew a system, so it usually becomes periodic within this many cycles (laps).
_PATIENCE = 8
#: Two laps start alike if no state's probability differs by more than this, relatively.
_ALIKE = 1e-12
_NEGLIGIBLE = 1e-250


class PhaseChain:
    """The distribution of a chain, from state 0, at any time of a calendar.

    It is followed phase by phase until two laps start alike. If they do not, because some faults
    pile up over many laps, later laps come from powers of the matrix of a whole cycle.

    Parameters
    ----------
    jumps
        For each of the calendar's visits, the state that each state turns into; None for no change.
    depth
        The most moves needed to get from one state to another.
    recovers
        Whether every fault is found and repaired in the end.
    absorbing
        Whether the last state collects the histories in which the system has failed.
    """

    def __init__(
        self,
        rates: Sparse,
        jumps: Sequence[Ints | None],
        calendar: Calendar,
        *,
        depth: int,
        recovers: bool,
        absorbing: bool = False,
    ) -> None:
        self.rates, self.size = rates, int(rates.shape[0])
        self._jumps, self._calendar = jumps, calendar
        self._recovers, self._absorbing = recovers, absorbing
        self._dense = DenseFlow(rates, depth, float(calendar.lengths.max()))
        self._flow: DenseFlow | SparseFlow = self._dense
        if self.size > _ALWAYS_DENSE:
            jumping = SparseFlow(rates)
            if 4 * jumping.carry_seconds(calendar.lengths).sum() <= self._dense.setup_seconds:
                self._flow = jumping
        self._first_flow, self._error = self._flow, 0.0
        self._costs = np.append(0.0, np.cumsum(self._flow.carry_seconds(calendar.lengths)))
        # The distribution at the start of each phase so far, lap after lap.
        self._trail = [unit_vector(self.size, 0)]
        # Once laps start alike: the first such lap, and a lap's distributions given survival to it.
        self._settled_lap, self._steady = 0, np.zeros((0, self.size))
        self._log_alive = self._log_survival = 0.0

    @property
    def error(self) -> float:
        """The relative error of what was observed so far; 0 if exact but for rounding."""
        unsure = self._settled_lap * _ALIKE if self._settled_lap > _PATIENCE else 0.0
        return unsure + self._error + self._first_flow.error

    def decay(self) -> tuple[int, float] | None:
        """Return the lap from which survival per lap is constant, and its logarithm."""
        self._follow(math.inf)
        return (self._settled_lap, self._log_survival) if self._settled_lap else None

    def seconds(self, stretches: Stretches, points: int, columns: int) -> float:
        """Estimate the computing time to evaluate ``stretches`` at so many points each."""
        if self._is_constant(stretches):
            return 0.0
        spans = stretches.spans
        if isinstance(self._flow, SparseFlow):
            spans = spans[self._distinct_phases(stretches)[0]]
        return self._flow.observe_seconds(spans, points, columns)

    def watch(self, stretches: Stretches, columns: Sparse) -> Callable[[Floats], Floats]:
        """Return the mean of each column, by stretch, as a function of fractions of the spans."""
        if self._is_constant(stretches):
            means = (self._stationary @ columns)[:, None, None]
            return lambda fractions: np.tile(means, (1, len(stretches), len(fractions)))
        firsts, which = self._distinct_phases(stretches)
        rows = self._before(stretches.laps[firsts], stretches.phases[firsts])
        return lambda fractions: self._flow.observe(
            rows, which, stretches.spans, fractions, columns
        )

    def _distinct_phases(self, stretches: Stretches) -> tuple[Ints, Ints]:
        """Return one stretch for each distinct start, and which of those each one shares."""
        laps = stretches.laps
        self._follow(float(self._places(laps, stretches.phases).max()))
        if self._settled_lap and not self._absorbing:
            laps = np.minimum(laps, self._settled_lap)
        width = int(stretches.phases.max()) + 1
        keys = np.unique(laps, return_inverse=True)[1] * width + stretches.phases
        return np.unique(keys, return_index=True, return_inverse=True)[1:]

    def _places(self, laps: Floats, phases: Ints) -> Floats:
        with np.errstate(over="ignore"):
            return laps * self._calendar.cycle + phases

    def _is_constant(self, stretches: Stretches) -> bool:
        return bool(np.isinf(stretches.laps).all()) and all(jump is None for jump in self._jumps)

    @cached_property
    def _stationary(self) -> Floats:
        solved = long_run(self.rates, rtol=1e-11)
        self._error = solved.error
        return solved.values

    def _before(self, laps: Floats, phases: Ints) -> Floats:
        """Return the distribution at the start of each phase, once it has been followed."""
        places = self._places(laps, phases)
        near = places < len(self._trail)
        rows = np.empty((len(laps), self.size))
        for row in np.flatnonzero(near).tolist():
            rows[row] = self._trail[int(places[row])]
        if not near.all():
            later = self._repeated if self._settled_lap else self._by_powers
            rows[~near] = later(laps[~near], phases[~near])
        return rows

    def _follow(self, wanted: float) -> None:
        """Step phase by phase up to ``wanted``, unless there is a quicker way there."""
        lead, cycle = self._calendar.lead, self._calendar.cycle
        if wanted < len(self._trail) or self._settled_lap:
            return
        patience, matrix = lead + _PATIENCE * cycle, self._matrix_seconds
        if wanted > patience and matrix <= min(self._seconds_to(wanted), MOST_SECONDS):
            hopeful = self._recovers and self._seconds_to(patience) <= max(10 * matrix, 1.0)
            wanted = patience if hopeful else lead
        self._afford(min(wanted, lead + 3 * cycle) if self._recovers else wanted)
        while len(self._trail) <= wanted and not self._settled_lap:
            place = len(self._trail) - 1
            lap, phase = divmod(place - lead, cycle) if place >= lead else (0, place - lead)
            self._trail.append(self._step(self._trail[-1], lead + phase))
            if phase == cycle - 1:
                self._settle(lap + 1)
                if not self._settled_lap:
                    self._afford(min(wanted, place + 1 + cycle))
            if self.size > _ALWAYS_DENSE:
                report_progress("following the tests", place)

    def _seconds_to(self, place: float) -> float:
        lead, cycle, costs = self._calendar.lead, self._calendar.cycle, self._costs
        setup = self._dense.setup_seconds if self._flow is self._dense else 0.0
        if place <= len(self._calendar):
            return setup + float(costs[int(place)])
        return setup + float(costs[lead]) + float(costs[-1] - costs[lead]) * (place - lead) / cycle

    def _afford(self, place: float) -> None:
        if self._seconds_to(place) > MOST_SECONDS or 8 * place * self.size > MOST_MEMORY / 2:
            why = "that far" if self._recovers else "while faults that are never put right pile up"
            raise TooLargeError(
                f"A dependent group has {self.size:,} states, too many to follow from test to test "
                f"{why}. Ask about a shorter time, give alike components the same rates and tests "
                "so that they lump, share fewer crews, or avoid very short repair times."
            )

    def _step(self, rows: Floats, phase: int) -> Floats:
        """Carry one distribution, or several, through a phase and the test that ends it."""
        rows = self._flow.carry(rows, float(self._calendar.lengths[phase]))
        jump = self._jumps[self._calendar.visit_of[phase]]
        if jump is None:
            return rows
        targets = jump if rows.ndim == 1 else jump + self.size * np.arange(len(rows))[:, None]
        return np.asarray(np.bincount(targets.ravel(), rows.ravel(), rows.size), float).reshape(
            rows.shape
        )

    def _settle(self, lap: int) -> None:
        """If the lap starts as the one before did, record the lap that all later ones repeat."""
        (old, _), (new, self._log_alive) = (
            self._survivors(self._trail[place]) for place in (-1 - self._calendar.cycle, -1)
        )
        if (np.abs(new - old) <= _ALIKE * old + _NEGLIGIBLE).all():
            rows = [new]
            for phase in range(self._calendar.lead, len(self._calendar)):
                rows.append(self._step(rows[-1], phase))
            self._settled_lap, self._steady = lap, np.array(rows[:-1])
            self._log_survival = self._survivors(rows[-1])[1]

    def _survivors(self, row: Floats) -> tuple[Floats, float]:
        """Return the distribution given no absorption, and the logarithm of the chance of none."""
        lost = float(row[-1]) if self._absorbing else 0.0
        rest = np.append(row[:-1], 0.0) if self._absorbing else row
        if (alive := float(rest.sum())) < _NEGLIGIBLE:
            return unit_vector(self.size, self.size - 1), -1000.0
        return rest / alive, math.log1p(-lost) if lost < 0.5 else math.log(alive)

    def _repeated(self, laps: Floats, phases: Ints) -> Floats:
        rows: Floats = self._steady[phases - self._calendar.lead]
        if self._absorbing:
            logs = self._log_alive + (laps - self._settled_lap) * self._log_survival
            rows *= np.exp(logs)[:, None]
            rows[:, -1] -= np.expm1(logs)
        return rows

    @cached_property
    def _matrix_seconds(self) -> float:
        lengths = self._calendar.lengths[self._calendar.lead :]
        products = (len(lengths) + 30) * product_seconds(self.size)
        return (len(np.unique(lengths)) + 1) * self._dense.setup_seconds + products

    @cached_property
    def _cycle_matrix(self) -> Floats:
        self._flow = self._dense
        rows = np.eye(self.size)
        for phase in range(self._calendar.lead, len(self._calendar)):
            rows = self._step(rows, phase)
        return rows / rows.sum(axis=1, keepdims=True)  # type: ignore[no-any-return]

    @cached_property
    def _cycles(self) -> Powers:
        return Powers(self._cycle_matrix)

    @cached_property
    def _limit(self) -> Floats:
        """The distribution at the start of a cycle, in the long run."""
        # Off its diagonal, the cycle's matrix gives the rates of a chain with the same limit. An
        # added first state leads into it as the lead does.
        moves = np.zeros((self.size + 1, self.size + 1))
        moves[0, 1:], moves[1:, 1:] = self._trail[self._calendar.lead], self._cycle_matrix
        np.fill_diagonal(moves, 0.0)
        moves[moves < _NEGLIGIBLE] = 0.0
        return long_run(sparse.csr_array(moves), rtol=1e-13).values[1:]

    def _by_powers(self, laps: Floats, phases: Ints) -> Floats:
        lead = self._calendar.lead
        distinct, which = np.unique(laps, return_inverse=True)
        finite = np.isfinite(distinct)
        doublings = math.log2(2 + distinct[finite].max(initial=0.0))
        if 8.0 * self.size**2 * doublings > MOST_MEMORY / 2:
            self._afford(math.inf)
        rows = np.tile(self._trail[lead], (len(distinct), 1))
        rows[finite] = self._cycles.each(rows[finite], distinct[finite])
        if not finite.all():
            rows[-1] = self._limit
        result = np.empty((len(laps), self.size))
        for phase in range(lead, int(phases.max()) + 1):
            rows = self._step(rows, phase - 1) if phase > lead else rows
            here = phases == phase
            result[here] = rows[which[here]]
        return result
