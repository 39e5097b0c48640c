"""The routes for a system with proof tests."""

import math

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import NO_SURVIVAL, TINY, Answer, Bounds, chances
from markovrel.routes.proof_tests.calendar import Calendar
from markovrel.routes.proof_tests.ensemble import DOWN, FREQUENCY, UP, Ensemble, PieceChains
from markovrel.routes.proof_tests.sums import running_sums
from markovrel.routes.route import Budget
from markovrel.states.decomposition import Decomposition, Group
from markovrel.system import Gate, Part, Structure, System


def cycle_averages(ensemble: Ensemble) -> Floats:
    """Return the ensemble's rows averaged over the test cycle, in the long run."""
    period = ensemble.calendar.require_period()
    return ensemble.over_laps(np.array([np.inf]))[:, 0] / period


def cycle_words(calendar: Calendar) -> str:
    """Say what `cycle_averages` are."""
    if not calendar.clocks:
        return "long run, with no hidden failure for a test to find"
    return f"time average over the {calendar.require_period():,.7g} h test cycle"


def method_of(assembly: PieceChains) -> str:
    """Say how a system was cut into chains."""
    if not assembly.copies:
        return "decision diagram"
    if assembly.copies == 1:
        return "multi-phase state graph"
    return f"multi-phase state graphs of {assembly.copies:,} independent groups"


class _Phased:
    def __init__(self, assembly: PieceChains, method: str) -> None:
        self._assembly, self._ensemble, self._method = assembly, assembly.ensemble(), method

    def at(self, times: Floats) -> Answer:
        return self._answer(self._sides(self._ensemble.at(times)))

    def improve(self, excess: float) -> bool:
        return False

    def _bounds(self, value: Floats | float) -> Bounds:
        return Bounds.around(value, self._ensemble.error)

    def _sides(self, rows: Floats) -> dict[str, Bounds]:
        return chances(self._bounds(rows[UP]), self._bounds(rows[DOWN]))

    def _answer(self, figures: dict[str, Bounds], method: str = "{}") -> Answer:
        return Answer(figures, method.format(self._method), self._ensemble.states)


class PhasedAvailability(_Phased):
    """A(t), and the long-run measures as time averages over the cycle of tests."""

    def __init__(self, pieces: Decomposition, budget: Budget) -> None:
        assembly = PieceChains(pieces, budget.max_states)
        super().__init__(assembly, method_of(assembly))

    def long_run(self) -> Answer:
        rows = cycle_averages(self._ensemble)
        figures = self._sides(rows) | {"frequency": self._bounds(rows[FREQUENCY])}
        return self._answer(figures, f"{cycle_words(self._ensemble.calendar)}, by {{}}")

    def mean(self, times: Floats) -> Answer:
        return self._answer(self._sides(self._ensemble.totals(times) / times), "{}, integrated")


class PhasedReliability(_Phased):
    """R(t) and the MTTF of independent ``factors`` in series, with single parts of ``rate``."""

    def __init__(self, factors: list[System], rate: float, budget: Budget) -> None:
        free = {len(factors): Part("single components", rate)} if rate else {}
        size = len(factors) + len(free)
        groups = [Group(f, (f.structure.top,), (leaf,)) for leaf, f in enumerate(factors)]
        series = Structure(size, (Gate(size, tuple(range(size))),), size)
        pieces = Decomposition(series, free, tuple(groups))
        assembly = PieceChains(pieces, budget.max_states, up_only=True)
        super().__init__(assembly, f"up states of the {method_of(assembly)}")

    def mttf(self) -> Answer:
        groups = self._assembly.groups
        if not any(group.is_sure_to_fail() for group, _ in groups):
            return self._answer({"time": Bounds.around(math.inf)})
        self._ensemble.calendar.require_period()
        decays = [(group.chain.decay(), len(copies)) for group, copies in groups]
        settled = [(decay[0], copies * decay[1]) for decay, copies in decays if decay]
        if len(settled) == len(groups):
            hours = self._geometric(max(lap for lap, _ in settled), sum(log for _, log in settled))
        else:
            hours = running_sums(self._hours_up, np.array([self._last_lap()]))[0, 0]
        return self._answer({"time": self._bounds(hours)}, "{}, integrated")

    def longest_rest(self) -> float:
        return math.inf

    def _hours_up(self, laps: Floats) -> Floats:
        return self._ensemble.over_laps(laps)[[UP]]

    def _geometric(self, lap: int, log_survival: float) -> float:
        """Sum the laps, of which each after ``lap`` is the same share of the one before."""
        hours = self._hours_up(np.arange(lap + 1.0))[0]
        if -log_survival < TINY * max(hours[-1], 1.0):
            raise _too_long()
        return float(hours[:-1].sum() - hours[-1] / math.expm1(log_survival))

    def _last_lap(self) -> float:
        """Return a lap by which the system has surely failed."""
        period, laps = self._ensemble.calendar.require_period(), 2.0 ** np.arange(2, 10)
        while laps[-1] * period < 1e280:
            gone = self._ensemble.at(laps * period)[UP] < NO_SURVIVAL
            if gone.any():
                return float(laps[gone.argmax()])
            laps *= 2.0 ** len(laps)
        raise _too_long()


def _too_long() -> LimitError:
    return LimitError("The MTTF is finite, but too long for floating-point numbers.")
