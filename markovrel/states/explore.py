"""The explorer: numbers the states that a system can reach, a whole level at a time."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.errors import LimitError
from markovrel.progress import report_progress
from markovrel.states.generator.batch import Batch, Cohort
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.generator.encoding import QueueFullError
from markovrel.states.generator.moves import Moves
from markovrel.states.generator.packing import Keys
from markovrel.states.index import StateIndex
from markovrel.states.memory import affordable_states

#: The parts that are proof-tested, and those that are overhauled, at one moment.
Visit = tuple[frozenset[int], frozenset[int]]

# Batches of this many counts stay in the processor's cache.
_CELLS_AT_ONCE = 1 << 19
_WORDS_AT_ONCE = 1 << 22
_POOL = 1 << 22
_HEAVIEST = 1e150


class TooManyStatesError(LimitError):
    """The graph has more states than were allowed, or than the memory can hold."""


@dataclass(frozen=True)
class Exits:
    """Transitions that were not followed, each to a state on ``level`` that may be ``down``."""

    source: Ints
    rate: Floats
    level: Ints
    down: Bools


@dataclass(frozen=True, eq=False)
class Explored:
    """The states kept, starting with the one in which everything works."""

    keys: Keys
    rates: Sparse
    up: Bools
    levels: Ints
    exits: Exits
    #: When only up states are kept: the rate from each into the down states.
    failing: Floats
    #: For each visit, the state that each state turns into.
    after_visit: list[Ints]
    #: Whether states were left out for lack of room.
    crowded: bool
    #: Whether failures were dropped at the scope's ``max_level``.
    cut_short: bool

    def __len__(self) -> int:
        return len(self.up)

    def failures(self, dynamics: Dynamics) -> tuple[Ints, Ints, Floats]:
        """Return the source, target and rate of each move after which more components are down."""
        components = [
            not dynamics.system.parts[each[0]].is_latch for each in dynamics.kinds.members
        ]
        down = dynamics.encoding.failed(self.keys)[components].sum(axis=0, dtype=np.int32)
        moves = self.rates.tocoo()
        rising = down[moves.col] > down[moves.row]
        return moves.row[rising], moves.col[rising], moves.data[rising]


@dataclass(frozen=True)
class Scope:
    """How much of the graph to explore.

    With ``least_flow`` set, a failure is followed only if its estimated flow, in events per hour
    spent in the start state, is that large; the others become exits, as does all that finds no
    room. Without it, lack of room is an error.
    """

    max_states: int
    up_only: bool = False
    max_level: int | None = None
    least_flow: float | None = None
    visits: Sequence[Visit] = ()


def explore(dynamics: Dynamics, scope: Scope) -> Explored:
    """Return the part of the system's state graph that lies within ``scope``."""
    while True:
        try:
            return _Explorer(dynamics, scope).run()
        except QueueFullError:
            dynamics.deepen_queues()


class _Explorer:
    def __init__(self, dynamics: Dynamics, scope: Scope) -> None:
        self.dynamics, self.scope = dynamics, scope
        packing = dynamics.encoding.packing
        self.index = StateIndex(packing.words, packing.bits)
        self.room = min(scope.max_states, 2**31 - 2)
        self.crowded = self.cut_short = False
        self.waiting: dict[int, list[Ints]] = defaultdict(list)
        self.waiting_levels: list[int] = []
        self.inflow = np.zeros(1)
        self.expanded = self.transitions = self.pools = self.pooled_transitions = 0
        # One entry for each batch. States are renumbered in this order at the end.
        self.batches: list[Ints] = []
        self.batch_levels: list[int] = []
        self.degrees: list[Ints] = []
        self.targets: list[Ints] = []
        self.rates: list[Floats] = []
        self.failing: list[Floats] = []
        self.exits: list[Exits] = []
        self.after_visit: list[list[Ints]] = [[] for _ in scope.visits]
        cells = len(dynamics.kinds) * (dynamics.encoding.depth + len(dynamics.reacting))
        self.batch_size = int(np.clip(_CELLS_AT_ONCE // cells, 256, 1 << 15))

    def run(self) -> Explored:
        self._number(self.dynamics.representative(self.dynamics.encoding.start()), 0)
        while self.waiting_levels:
            level = heapq.heappop(self.waiting_levels)
            states = np.concatenate(self.waiting.pop(level))
            if self.scope.least_flow is not None:
                # Should room run out, the likeliest states have had their turn.
                states = states[np.argsort(-self.inflow[states])]
            elif len(states) > self.batch_size:
                # Neighbours then lie close together in memory, here and in the solvers.
                states = states[np.argsort(self.index.keys[-1, states])]
            while len(states):
                size = self._next_batch_size()
                self._expand(states[:size], level)
                states = states[size:]
                report_progress("exploring states", self.expanded)
        return self._assemble()

    def _next_batch_size(self) -> int:
        """Keep the keys of a batch's successors small, judging by the batch before."""
        moves = int(self.degrees[-1].max()) if self.degrees else 0
        size = _WORDS_AT_ONCE // (1 + moves * len(self.index.keys))
        if not self.crowded:
            # Far more successors than there is room for would be numbered in vain.
            size = min(size, 4 * self.room // (1 + moves))
        return min(max(size, 1), self.batch_size)

    def _number(self, keys: Keys, level: int | Ints) -> Ints:
        """Number the states, and put the new ones in line to be expanded."""
        known = len(self.index)
        numbers = self.index.number(keys, self.room)
        fresh = np.arange(known, len(self.index), dtype=np.int32)
        if isinstance(level, int):
            arrivals = [(level, fresh)] if len(fresh) else []
        else:
            levels, is_new = np.empty(len(fresh), dtype=np.intp), numbers >= known
            levels[numbers[is_new] - known] = level[is_new]
            arrivals = [(each, fresh[levels == each]) for each in np.unique(levels).tolist()]
        for each, states in arrivals:
            if each not in self.waiting:
                heapq.heappush(self.waiting_levels, each)
            self.waiting[each].append(states)
        if len(self.index) >= self.room and (numbers < 0).any():
            if self.scope.least_flow is None:
                limit = "max_states" if self.room == self.scope.max_states else "the memory"
                raise TooManyStatesError(
                    f"The state graph has more than the {self.room:,} states that {limit} allows."
                )
            self.crowded = True
        return numbers

    def _expand(self, states: Ints, level: int) -> None:
        dynamics = self.dynamics
        keys = self.index.keys.take(states, axis=1)
        batch = Batch(dynamics, keys, all_up=self.scope.up_only)
        repairs = list(batch.recoveries())
        singles, compounds = batch.single_failures(), list(batch.other_failures())
        if self.scope.max_level is not None:
            headroom = self.scope.max_level - level
            self.cut_short |= headroom == 0 and any(cohort.rates.any() for cohort in singles)
            singles = singles if headroom > 0 else []
            for group in (repairs, compounds):
                self.cut_short |= any(np.any(m.rate * (m.step > headroom)) for m in group)
                group[:] = [m.where(np.broadcast_to(m.step <= headroom, len(m))) for m in group]

        if self.scope.up_only:
            self.failing.append(np.zeros(len(states)))
            if not dynamics.recoveries_are_safe:
                repairs = [self._survived(moves) for moves in repairs]
        weight = None
        if self.scope.least_flow is not None:
            weight = self._weigh(states, repairs, singles, compounds)
        moves = repairs + [self._follow_singles(batch, each, level, weight) for each in singles]
        if compounds:
            moves.append(self._follow_compounds(compounds[0].joined(compounds[1:]), level, weight))
        self._record(len(states), level, moves, weight)
        for visit, results in zip(self.scope.visits, self.after_visit, strict=True):
            results.append(self._number(dynamics.canonical(dynamics.inspect(keys, *visit)), level))

        self.batches.append(states)
        self.batch_levels.append(level)
        self.expanded += len(states)
        affordable = affordable_states(len(keys), self.transitions / self.expanded)
        self.room = min(self.room, max(affordable, len(self.index)))

    def _weigh(
        self, states: Ints, repairs: list[Moves], singles: list[Cohort], compounds: list[Moves]
    ) -> Floats:
        """Estimate each state's probability beside the start's. This only steers the search."""
        if not self.expanded:
            return np.ones(len(states))
        outflow = np.zeros(len(states))
        for moves in repairs:
            outflow += np.bincount(moves.source, moves.rate, len(states))
        if not outflow.all():
            failures = sum(each.rates.sum(axis=0) for each in singles) + sum(
                np.bincount(moves.source, moves.rate, len(states)) for moves in compounds
            )
            outflow = np.where(outflow > 0, outflow, failures)
        return np.minimum(self.inflow[states] / np.maximum(outflow, 1 / _HEAVIEST), _HEAVIEST)

    def _follow_singles(
        self, batch: Batch, cohort: Cohort, level: int, weight: Floats | None
    ) -> Moves:
        rates, chosen = cohort.rates, cohort.rates > 0
        if self.scope.up_only:
            fatal = batch.are_fatal(cohort)
            self.failing[-1] += _column_sums(rates, fatal)
            chosen &= ~fatal
        if weight is not None and (dropped := chosen & ~self._likely(rates, weight)).any():
            chosen &= ~dropped
            if not self.scope.up_only:
                fatal = batch.are_fatal(cohort)
                self._leave(_column_sums(rates, dropped & fatal), level + 1, down=True)
                dropped &= ~fatal
            self._leave(_column_sums(rates, dropped), level + 1, down=False)
        return batch.moves(cohort, chosen)

    def _likely(self, rates: Floats, weight: Floats) -> Bools:
        if self.crowded:
            return np.zeros(rates.shape, dtype=bool)
        return np.asarray(rates >= self.scope.least_flow / np.maximum(weight, 1e-300))

    def _follow_compounds(self, moves: Moves, level: int, weight: Floats | None) -> Moves:
        if self.scope.up_only:
            moves = self._survived(moves)
        if weight is None:
            return moves
        likely = self._likely(moves.rate, weight[moves.source])
        self._drop(moves.where(~likely), level)
        return moves.where(likely)

    def _survived(self, moves: Moves) -> Moves:
        """Return the moves that leave the system up, and count the others as its failures."""
        fatal, failing = self._down(moves.target), self.failing[-1]
        failing += np.bincount(moves.source[fatal], moves.rate[fatal], len(failing))
        return moves.where(~fatal)

    def _down(self, keys: Keys) -> Bools:
        down = np.zeros(keys.shape[1], dtype=bool)
        for at in range(0, len(down), 4 * self.batch_size):
            batch = slice(at, at + 4 * self.batch_size)
            down[batch] = self.dynamics.down(keys[:, batch])
        return down

    def _leave(self, rates: Floats, level: int, *, down: bool) -> None:
        """Note exits from the batch at hand, given their total rate from each state."""
        source = np.flatnonzero(rates)
        levels, downs = np.full(len(source), level, dtype=np.int32), np.full(len(source), down)
        self.exits.append(Exits(self.expanded + source, rates[source], levels, downs))

    def _drop(self, moves: Moves, level: int) -> None:
        """Note the given moves as exits."""
        levels = np.broadcast_to(level + moves.step, moves.source.shape)
        source = self.expanded + moves.source
        self.exits.append(Exits(source, moves.rate, levels, self._down(moves.target)))

    def _record(self, size: int, level: int, batches: list[Moves], weight: Floats | None) -> None:
        """Add the batch's rows to the matrix."""
        sources: list[Ints] = [_NO_STATES]
        targets: list[Ints] = [_NO_STATES]
        rates = [np.zeros(0)]
        if self.dynamics.forgetting and batches:
            batches = [batches[0].joined(batches[1:])]  # forgetting is dear for each call
        for moves in batches:
            numbers = self._number(self.dynamics.representative(moves.target), level + moves.step)
            if self.crowded and (numbers < 0).any():
                self._drop(moves.where(numbers < 0), level)
                moves, numbers = moves.where(numbers >= 0), numbers[numbers >= 0]
            if weight is not None:
                if len(self.inflow) < len(self.index):
                    self.inflow = np.pad(self.inflow, (0, len(self.index)))
                np.add.at(self.inflow, numbers, weight[moves.source] * moves.rate)
            sources.append(moves.source)
            targets.append(numbers)
            rates.append(moves.rate)
        source = np.concatenate(sources)
        # NumPy sorts 16-bit numbers by counting, in linear time.
        order = np.argsort(source.astype(np.uint16), kind="stable")
        self.degrees.append(np.bincount(source, minlength=size))
        self.targets.append(np.concatenate(targets).take(order))
        self.rates.append(np.concatenate(rates).take(order))
        self.transitions += len(source)
        self._pool_rows()

    def _pool_rows(self) -> None:
        """Join the latest batches: only a large array's memory goes back to the system if freed."""
        if self.transitions - self.pooled_transitions > _POOL:
            for arrays in (self.targets, self.rates):
                arrays[self.pools :] = [np.concatenate(arrays[self.pools :])]
            self.pools, self.pooled_transitions = self.pools + 1, self.transitions

    def _assemble(self) -> Explored:
        order = np.concatenate(self.batches)
        renumbered = np.empty(len(order), dtype=np.int32)
        renumbered[order] = np.arange(len(order), dtype=np.int32)
        index_type = np.int32 if self.transitions < 2**31 else np.int64
        starts = np.zeros(len(order) + 1, dtype=index_type)
        np.cumsum(np.concatenate(self.degrees), out=starts[1:])
        targets, rates = np.empty(self.transitions, index_type), np.empty(self.transitions)
        end = self.transitions
        # Each batch is freed as it is copied, so the matrix is never held twice.
        while self.rates:
            span = slice(end - len(self.rates[-1]), end)
            targets[span], rates[span] = renumbered.take(self.targets.pop()), self.rates.pop()
            end = span.start
        keys = self.index.keys.take(order, axis=1)
        exits = [Exits(_NO_STATES, np.zeros(0), _NO_STATES, np.zeros(0, dtype=bool)), *self.exits]
        return Explored(
            keys=keys,
            rates=sparse.csr_array((rates, targets, starts), shape=(len(order), len(order))),
            up=~self._down(keys),
            levels=np.repeat(self.batch_levels, [len(batch) for batch in self.batches]),
            exits=Exits(
                np.concatenate([each.source for each in exits]),
                np.concatenate([each.rate for each in exits]),
                np.concatenate([each.level for each in exits]),
                np.concatenate([each.down for each in exits]),
            ),
            failing=np.concatenate(self.failing) if self.failing else np.zeros(len(order)),
            after_visit=[renumbered[np.concatenate(results)] for results in self.after_visit],
            crowded=self.crowded,
            cut_short=self.cut_short,
        )


_NO_STATES = np.zeros(0, dtype=np.int32)


def _column_sums(rates: Floats, chosen: Bools) -> Floats:
    return np.asarray(np.einsum("ks,ks->s", rates, chosen))
