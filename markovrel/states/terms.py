"""A chain whose rates are kept as products of factors, to serve for any of their values."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.model.system import System, WrittenChain
from markovrel.states.dynamics import Dynamics, Moves
from markovrel.states.explore import Explored, Scope, explore
from markovrel.states.factors import Factor, factor_values, plain_rates
from markovrel.states.index import StateIndex
from markovrel.states.packing import Keys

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
        )


def written_terms(written: WrittenChain, *, up_only: bool = False) -> Terms:
    """Return a hand-written chain, with the states that cannot be reached."""
    up = np.ones(len(written.states), dtype=bool)
    up[list(written.down)] = False
    source, target = np.array([move[:2] for move in written.transitions], np.intp).reshape(-1, 2).T
    moves = np.flatnonzero((source != target) & (up[source] | (not up_only)))
    if up_only:
        target = np.where(up[target], target, FAILED)
    products: list[Product] = [(Factor("transition", n),) for n in range(len(source))]
    levels = np.zeros(len(up), dtype=np.int32)
    return Terms(up, levels, source[moves], target[moves], np.ones(len(moves)), moves, products)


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
        self.system, self.encoding = dynamics.system, dynamics.encoding
        self.values = factor_values(self.system, plain_rates(self.system))
        self.index = StateIndex(self.encoding.packing.words, self.encoding.packing.bits)
        self.state_of = np.full(len(kept) + 1, -1, dtype=np.int32)
        self.state_of[self.index.number(kept.keys, len(kept))] = np.arange(len(kept))
        self.first = [parts[0] for parts in dynamics.kinds.members]
        self.spares = [np.array(dynamics.kinds.among(g.members)) for g in self.system.spares]
        self.risky = [n for n, group in enumerate(self.system.spares) if group.start_failure > 0]
        self.products: dict[Product, int] = {}
        self.own, self.repair = (
            np.array([self._number((Factor(role, part),)) for part in self.first])
            for role in ("own", "repair")
        )
        self.dormant = self.own.copy()
        for n, kinds in enumerate(self.spares):
            self.dormant[kinds] = [
                self._number((Factor("own", self.first[kind]), Factor("dormancy", n)))
                for kind in kinds
            ]

    def _number(self, product: Product) -> int:
        return self.products.setdefault(product, len(self.products))

    def _value(self, products: Ints) -> Floats:
        values = [math.prod(self.values[f] for f in product) for product in self.products]
        return np.array(values)[products]

    def run(self) -> Terms:
        found = []
        step = max(_CELLS_AT_ONCE // len(self.first), 256)
        for start in range(0, len(self.kept), step):
            for source, target, weight, product in self._batch(slice(start, start + step)):
                moved = target != source + start
                found.append(
                    (
                        (source[moved] + start).astype(np.int32),
                        target[moved].astype(np.int32),
                        weight[moved],
                        product[moved].astype(np.int32),
                    )
                )
        source, target, weight, product = map(np.concatenate, zip(*found, strict=True))
        kept = self.kept
        return Terms(kept.up, kept.levels, source, target, weight, product, list(self.products))

    def _batch(self, states: slice) -> Iterator[tuple[Ints, Ints, Floats, Ints]]:
        dynamics, keys = self.dynamics, self.kept.keys[:, states]
        failed = self.encoding.failed(keys)
        repeats = dynamics.canonical.repeats(keys)
        for moves in dynamics.repairs(keys, failed, repeats):
            kind = (self.encoding.failed(moves.target) < failed[:, moves.source]).argmax(axis=0)
            product = self.repair[kind]
            target = np.maximum(self._find(moves.target), 0)
            yield moves.source, target, moves.rate / self._value(product), product

        active = self.kept.up[states] | (not self.system.stop_when_down)
        working = self.encoding.sizes[:, None] - failed
        running = self._running(working)
        plain = running.copy()
        for n in self.risky:
            plain[self.spares[n]] = 0
        fatal = dynamics.labelling.down_after(failed)[1] if self.up_only else np.zeros_like(active)
        leads_on = self._has_room(keys) & (self.kept.levels[states] < self.kept.levels.max())
        for exposed, products in ((plain, self.own), (working - running, self.dormant)):
            weights = exposed.astype(np.float64) * (1.0 if repeats is None else repeats)
            possible = (weights > 0) & active & (self._value(products) > 0)[:, None]
            kind, source = np.nonzero(possible & fatal)
            yield source, np.full(len(source), FAILED), weights[kind, source], products[kind]
            moves = dynamics.single_failures(keys, 0, weights, possible & ~fatal & leads_on)
            kind, target = np.nonzero(possible & ~fatal & leads_on)[0], self._find(moves.target)
            inside = target >= 0
            yield moves.source[inside], target[inside], moves.rate[inside], products[kind[inside]]

        # The batches come for each risky standby group, and then for each common cause.
        for n, moves in enumerate(dynamics.compound_failures(keys, failed, repeats)):
            moves = moves.where(active[moves.source] & (moves.rate > 0))
            after = self.encoding.failed(moves.target)
            product = self._compound(n, moves, working, self.encoding.sizes[:, None] - after)
            target = self._find(moves.target)
            down = dynamics.labelling.down(after) & self.up_only
            known = down | (target >= 0)
            weight = moves.rate[known] / self._value(product[known])
            yield moves.source[known], np.where(down, FAILED, target)[known], weight, product[known]

    def _find(self, keys: Keys) -> Ints:
        return self.state_of[self.index.number(self.dynamics.canonical(keys), 0)]

    def _running(self, working: Ints) -> Ints:
        running = working.copy()
        for group, kinds in zip(self.system.spares, self.spares, strict=True):
            filled = np.minimum(np.cumsum(working[kinds], axis=0), group.need)
            running[kinds] = np.diff(filled, axis=0, prepend=0)
        return running

    def _has_room(self, keys: Keys) -> Bools:
        """Say whether one more of each kind fits its queue; no state that was kept overflows."""
        room = np.ones((len(self.first), keys.shape[1]), dtype=bool)
        for queue in self.encoding.queues:
            load = self.encoding.packing.read(keys, queue.load_cell)
            room[queue.kinds] = load - queue.crews < len(queue.places)
        return room

    def _compound(self, batch: int, moves: Moves, working: Ints, left: Ints) -> Ints:
        """Work out from what failed which event it was, and how many spares started or did not."""
        before = working[:, moves.source]
        struck = np.zeros_like(before)
        if batch < len(self.risky):
            # Spares come after the running parts, so the first kind that lost one began it.
            kinds = self.spares[self.risky[batch]]
            cause = kinds[(before[kinds] > left[kinds]).argmax(axis=0)]
            struck[cause, np.arange(len(cause))] = 1
            events = [Factor("own", part) for part in self.first]
        else:
            shock = batch - len(self.risky)
            kinds = np.array(self.dynamics.kinds.among(self.system.shocks[shock].members))
            struck[kinds] = before[kinds]
            cause, events = np.zeros(before.shape[1], dtype=np.intp), [Factor("shock", shock)]
        missed = before - struck - left
        started = self._running(left) - np.maximum(self._running(before) - struck, 0)
        shares = [Factor(role, n) for n in self.risky for role in ("misses", "starts")]
        powers = [
            side[self.spares[n]].sum(axis=0) for n in self.risky for side in (missed, started)
        ]
        distinct, same = np.unique(np.array([cause, *powers]), axis=1, return_inverse=True)
        numbers = [
            self._number((events[event], *chain.from_iterable(map(repeat, shares, counts))))
            for event, *counts in distinct.T.tolist()
        ]
        return np.array(numbers, dtype=np.intp)[same.ravel()]
