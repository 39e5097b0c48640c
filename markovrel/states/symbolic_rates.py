"""A chain whose rates are kept as products of factors, to serve for any of their values."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.states.explore import Explored, Scope, explore
from markovrel.states.generator.batch import Batch, Cohort
from markovrel.states.generator.dynamics import Dynamics
from markovrel.states.generator.moves import Causes, Moves
from markovrel.states.index import StateIndex
from markovrel.system import System, WrittenChain
from markovrel.system.factors import Factor

#: The target of a move into the down states, where only the up states are kept.
FAILED = -1
#: Factors to multiply. The first is the rate of the event; the rest are shares.
Product = tuple[Factor, ...]

_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True, eq=False)
class Terms:
    """Term ``n`` adds ``weight[n]`` times ``products[product[n]]`` to one rate of the chain."""

    up: Bools
    levels: Ints
    source: Ints
    target: Ints
    weight: Floats
    product: Ints
    products: list[Product]
    #: Whether each term is a failure or wear, rather than a step of recovery.
    is_failure: Bools

    def __len__(self) -> int:
        return len(self.up)

    def rates(self, values: Mapping[Factor, Any]) -> Floats:
        """Return the rate of each term; for arrays of values, a row of rates."""
        products = np.array([math.prod(values[f] for f in each) for each in self.products], float)
        return np.asarray((self.weight * products[self.product].T).T)

    def matrix(self, rates: Floats) -> tuple[Sparse, Floats]:
        """Return the rates between the states, and from each to ``FAILED``."""
        inside, size = self.target != FAILED, len(self)
        ends = self.source[inside], self.target[inside]
        matrix = sparse.csr_array((rates[inside], ends), shape=(size, size))
        matrix.eliminate_zeros()
        return matrix, np.bincount(self.source[~inside], rates[~inside], size).astype(np.float64)

    def reached(self, live: Bools) -> "Terms":
        """Return the ``live`` terms, among the states that they reach from the start."""
        from scipy.sparse.csgraph import breadth_first_order

        kept = np.zeros(len(self), dtype=bool)
        kept[breadth_first_order(self.matrix(live.astype(np.float64))[0], 0)[0]] = True
        chosen = live & kept[self.source]
        number = np.append(np.cumsum(kept) - 1, FAILED)
        return Terms(
            self.up[kept],
            self.levels[kept],
            number[self.source[chosen]],
            number[self.target[chosen]],
            self.weight[chosen],
            self.product[chosen],
            self.products,
            self.is_failure[chosen],
        )


def written_terms(written: WrittenChain, *, up_only: bool = False) -> Terms:
    """Return a hand-written chain, with the states that cannot be reached."""
    up = np.ones(len(written.states), dtype=bool)
    up[list(written.down)] = False
    source, target = np.array([move[:2] for move in written.transitions], np.intp).reshape(-1, 2).T
    moves = np.flatnonzero((source != target) & (up[source] | (not up_only)))
    if up_only:
        target = np.where(up[target], target, FAILED)
    products: list[Product] = [(Factor("rate", n),) for n in range(len(source))]
    levels = np.zeros(len(up), dtype=np.int32)
    source, target, weight = source[moves], target[moves], np.ones(len(moves))
    return Terms(up, levels, source, target, weight, moves, products, np.zeros(len(moves), bool))


def explored_terms(dynamics: Dynamics, kept: Explored, *, up_only: bool = False) -> Terms:
    """Return the moves among the ``kept`` states. Of a kind, the first part lends its factors.

    Where the graph was truncated, a failure that leaves it is dropped, and a repair that does so
    leads to the start.
    """
    return _Collector(dynamics, kept, up_only).run()


def system_terms(system: System, scope: Scope) -> Terms:
    """Explore a system's lumped chain, or raise `TooManyStatesError`."""
    dynamics = Dynamics(system)
    return explored_terms(dynamics, explore(dynamics, scope), up_only=scope.up_only)


class _Collector:
    def __init__(self, dynamics: Dynamics, kept: Explored, up_only: bool) -> None:
        self.dynamics, self.kept, self.up_only = dynamics, kept, up_only
        self.encoding, self.causes = dynamics.encoding, Causes()
        self.index = StateIndex(self.encoding.packing.words, self.encoding.packing.bits)
        self.state_of = np.full(len(kept) + 1, -1, dtype=np.int32)
        self.state_of[self.index.number(kept.keys, len(kept))] = np.arange(len(kept))

    def run(self) -> Terms:
        nothing = np.zeros(0, np.int32)
        found = [(nothing, nothing, np.zeros(0), nothing, np.zeros(0, bool))]
        kept, step = self.kept, max(_CELLS_AT_ONCE // len(self.dynamics.kinds), 256)
        for start in range(0, len(kept), step):
            batch = Batch(self.dynamics, kept.keys[:, start : start + step], self.causes)
            for source, target, weight, product, is_failure in self._terms(batch):
                moved = (target != source + start) & (weight > 0)
                columns = source + start, target, product - 1
                source, target, product = (each[moved].astype(np.int32) for each in columns)
                found.append(
                    (source, target, weight[moved], product, np.full(len(source), is_failure))
                )
        source, target, weight, product, fails = map(np.concatenate, zip(*found, strict=True))
        factors = self.dynamics.factors
        products = [tuple(factors[n] for n in each) for each in self.causes.products[1:]]
        return Terms(kept.up, kept.levels, source, target, weight, product, products, fails)

    def _terms(self, batch: Batch) -> Iterator[tuple[Ints, Ints, Floats, Ints, bool]]:
        for moves in batch.recoveries():
            target = np.where(self._is_fatal(moves), FAILED, np.maximum(self._find(moves), 0))
            yield moves.source, target, moves.rate, moves.notes["cause"], False
        failures = list(batch.other_failures())
        for cohort in batch.single_failures():
            chosen = cohort.rates > 0
            if self.up_only:
                row, source = np.nonzero(chosen & (fatal := batch.are_fatal(cohort)))
                cause = batch.causes_of(cohort, row, source)
                yield source, np.full(len(row), FAILED), cohort.rates[row, source], cause, True
                chosen &= ~fatal
            failures.append(batch.moves(cohort, chosen & self._has_room(batch, cohort)))
        for moves in failures:
            fatal, target = self._is_fatal(moves), self._find(moves)
            known = fatal | (target >= 0)
            moves, target = moves.where(known), np.where(fatal, FAILED, target)[known]
            yield moves.source, target, moves.rate, moves.notes["cause"], True

    def _find(self, moves: Moves) -> Ints:
        return self.state_of[self.index.number(self.dynamics.canonical(moves.target), 0)]

    def _is_fatal(self, moves: Moves) -> Bools:
        if not self.up_only or not len(moves):
            return np.zeros(len(moves), dtype=bool)
        return self.dynamics.labelling.down(self.encoding.failed(moves.target))

    def _has_room(self, batch: Batch, cohort: Cohort) -> Bools:
        """Say whether each failure could lead to a kept state: none is higher, or overflows."""
        level = self.encoding.level @ batch.present
        room = np.repeat((level < self.kept.levels.max())[None], len(cohort.rates), axis=0)
        for number, queue in enumerate(self.encoding.queues.values()):
            waiting = self.encoding.packing.read(batch.keys, queue.load_cell) - queue.servers
            room[self.encoding.queue_of[cohort.arcs.target] == number] &= waiting < len(
                queue.places
            )
        return room
