"""The multi-phase chain of a dependent group, and its outputs to the rest of the structure."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.errors import LimitError, TooLargeError
from markovrel.logic.distinct import distinct_columns
from markovrel.logic.joints import Joint
from markovrel.routes.chains.whole import failing_rates
from markovrel.routes.proof_tests.calendar import Calendar, Recurrence, clocks_of
from markovrel.routes.proof_tests.chain import PhaseChain
from markovrel.routes.proof_tests.notes import names_of
from markovrel.solvers.structure import leading_to
from markovrel.states.explore import Scope, TooManyStatesError, Visit, explore
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.structural_checks import always_recovers, is_never_restored
from markovrel.system import System

# No larger chain could be followed through a year of ordinary repairs in a few minutes.
_MOST_STATES = 300_000


@dataclass(frozen=True)
class View:
    """The ``columns`` to observe on a chain.

    With no ``patterns`` they are up, down and the rate of failing. Otherwise they are one for each
    pattern of failed outputs, and then the rate of each of the ``moves`` between patterns.
    """

    chain: PhaseChain
    columns: Sparse
    patterns: Bools | None = None
    moves: Ints | None = None

    def joint(self, leaves: tuple[int, ...], seen: Floats) -> Joint:
        """Return what was ``seen`` of the columns as the joint law of a diagram's leaves."""
        assert self.patterns is not None and self.moves is not None
        count = len(self.patterns)
        flows = self.moves[0], self.moves[1], seen[count:]
        return Joint(leaves, self.patterns, seen[:count], flows)


def single_view(chain: PhaseChain, up: Bools) -> View:
    """Return the view of one output, which works in the states ``up``."""
    columns = np.column_stack([up, ~up, failing_rates(chain.rates, up)])
    return View(chain, sparse.csr_array(columns))


class PhasedGroup:
    """The states of a system, all of them or the up ones and a last for all the others."""

    def __init__(
        self, system: System, calendar: Calendar, max_states: int, *, up_only: bool = False
    ) -> None:
        self._dynamics = Dynamics(system)
        clocks = [clocks_of(part) for part in system.parts]
        own = frozenset(clock for pair in clocks for clock in pair if clock)
        strikes = [visit & own for visit in calendar.visits]
        distinct = [strike for strike in dict.fromkeys(strikes) if strike]
        visits = [_visit(strike, clocks) for strike in distinct]
        most = min(max_states, _MOST_STATES)
        try:
            self._kept = kept = explore(self._dynamics, Scope(most, up_only, visits=visits))
        except TooManyStatesError:
            raise _too_many_states(system, most, max_states, up_only) from None
        rates, results = kept.rates, kept.after_visit
        rates.sum_duplicates()
        if up_only:
            rates = sparse.block_array([[rates, kept.failing[:, None]], [None, np.zeros((1, 1))]])
            rates = sparse.csr_array(rates)
            results = [np.append(result, len(kept)) for result in results]
        self._results = dict(zip(distinct, results, strict=True))
        self.chain = PhaseChain(
            rates,
            [self._results.get(strike) for strike in strikes],
            calendar,
            depth=2 * int(kept.levels.max()) + 1,
            recovers=always_recovers(system) and not any(map(is_never_restored, system.parts)),
            absorbing=up_only,
        )

    def is_sure_to_fail(self) -> bool:
        """For the up states alone: whether every one of them leads to failure."""
        size, moves = self.chain.size, self.chain.rates
        for result in self._results.values():
            moved = np.flatnonzero(result != np.arange(size))
            moves = moves + sparse.csr_array(
                (np.ones(len(moved)), (moved, result[moved])), (size, size)
            )
        return bool(leading_to(moves, np.arange(size) == size - 1).all())

    def view(self, outputs: tuple[int, ...]) -> View:
        """Return the view of the given nodes; a single one is the top of the group's structure."""
        if len(outputs) > 1:
            down = self._nodes_down(outputs, self._failed())
            source, target, rate = self._kept.failures(self._dynamics)
            return self._patterns(down, down[:, source], down[:, target], source, rate)
        up = np.pad(self._kept.up, (0, self.chain.size - len(self._kept)))
        return single_view(self.chain, up)

    def view_with_diagnosis(self, outputs: tuple[int, ...]) -> View:
        """Return the view of the nodes as they are, and then as the diagnostics report them.

        Each move uses the report that follows it. A structure that needs both halves
        up therefore fails just when the system does and its diagnostics do not know it.
        """
        dynamics, failed = self._dynamics, self._failed()
        parts = [dynamics.system.parts[members[0]] for members in dynamics.kinds.members]
        watched = np.array([part.inspection is not None for part in parts])[:, None]
        known = (failed - dynamics.unseen(self._kept.keys)) * watched
        down, believed = (self._nodes_down(outputs, counts) for counts in (failed, known))
        source, target, rate = self._kept.failures(self._dynamics)
        before, after = (np.vstack([down[:, at], believed[:, target]]) for at in (source, target))
        return self._patterns(np.vstack([down, believed]), before, after, source, rate)

    def _failed(self) -> Ints:
        return self._dynamics.encoding.failed(self._kept.keys)

    def _nodes_down(self, nodes: tuple[int, ...], failed: Ints) -> Bools:
        return self._dynamics.labelling.nodes_down(failed, nodes)

    def _patterns(
        self, states: Bools, before: Bools, after: Bools, source: Ints, rate: Floats
    ) -> View:
        """Return the view in which each state, and each end of each move, has a pattern."""
        size, seen = self.chain.size, (before != after).any(axis=0)
        every = np.hstack([states, before[:, seen], after[:, seen]])
        firsts, numbers = distinct_columns(every.view(np.uint8))
        moves, which = np.unique(numbers[size:].reshape(2, -1), axis=1, return_inverse=True)
        places = (
            np.concatenate([np.arange(size), source[seen]]),
            np.concatenate([numbers[:size], len(firsts) + which.ravel()]),
        )
        values = np.concatenate([np.ones(size), rate[seen]])
        columns = sparse.csr_array((values, places), (size, len(firsts) + moves.shape[1]))
        return View(self.chain, columns, every[:, firsts].T, moves)


def _visit(
    striking: frozenset[Recurrence], clocks: list[tuple[Recurrence | None, Recurrence | None]]
) -> Visit:
    tested, overhauled = (
        frozenset(part for part, pair in enumerate(clocks) if pair[side] in striking)
        for side in (0, 1)
    )
    return tested, overhauled


def _too_many_states(system: System, most: int, max_states: int, up_only: bool) -> LimitError:
    first_cure = "Raise max_states, give" if most == max_states else "Give"
    return TooLargeError(
        f"The state graph of {names_of(system.parts)} has more than {most:,} "
        f"{'up ' * up_only}states, and a multi-phase graph cannot be truncated. {first_cure} alike "
        "components the same rates and tests so that they lump, or share fewer crews."
    )
