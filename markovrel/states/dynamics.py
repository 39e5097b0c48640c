"""The moves of a system: every failure and repair that can follow a batch of states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.model.system import Spares, System
from markovrel.states.canonical import Canonical
from markovrel.states.dependence import (
    DETECTED,
    HIDDEN,
    MISSED,
    all_strikes,
    own_rates,
    require_rates,
    without_idle_dependences,
)
from markovrel.states.encoding import Encoding
from markovrel.states.kinds import find_kinds, named_parts
from markovrel.states.labelling import Labelling
from markovrel.states.packing import Keys
from markovrel.states.symmetry import find_families

_FIRST_QUEUE_DEPTH = 8


@dataclass(frozen=True)
class Moves:
    """Transitions from the states at ``source`` in a batch, each ``step`` levels up."""

    source: Ints
    target: Keys
    rate: Floats
    step: Ints | int

    def where(self, chosen: Bools) -> "Moves":
        """Return the chosen moves."""
        step = self.step if isinstance(self.step, int) else self.step[chosen]
        return Moves(self.source[chosen], self.target[:, chosen], self.rate[chosen], step)


class Dynamics:
    """The rules by which a system fails and is repaired, applied to packed states."""

    def __init__(self, system: System, *, lump: bool = True) -> None:
        require_rates(system)
        self.system = system = without_idle_dependences(system)
        self.kinds = kinds = find_kinds(system) if lump else named_parts(system)
        self._families = find_families(system, kinds) if lump else []
        self.lumps = bool(self._families) or len(kinds) < len(system.parts)
        self.labelling = Labelling(system.structure, kinds)
        self._queue_depth = _FIRST_QUEUE_DEPTH // 2
        self.deepen_queues()

        first = [parts[0] for parts in kinds.members]
        self._sizes: Ints = np.array(self.encoding.sizes[:, None], dtype=self.encoding.count_type)
        self._own = own_rates(system)[: self.encoding.modes, first, None]
        self._repair = np.array([system.parts[part].repair_rate for part in first])[:, None]
        self._pools = [(pool, np.array(kinds.among(pool.members))) for pool in system.pools]
        self._spares = [(group, np.array(kinds.among(group.members))) for group in system.spares]
        self._risky = [entry for entry in self._spares if entry[0].start_failure > 0]
        self._strikes = [
            (
                strike.rate,
                dict(zip((kinds.of[m] for m in strike.members), strike.modes, strict=True)),
            )
            for strike in all_strikes(system)
        ]

    @property
    def may_repeat_moves(self) -> bool:
        """Whether two different events can lead from one state to the same other."""
        return bool(self._families or self._risky or self._strikes)

    def deepen_queues(self) -> None:
        """Make room for queues twice as long. Keys made before no longer fit."""
        self._queue_depth *= 2
        self.encoding = Encoding(self.system, self.kinds, self._queue_depth)
        self.canonical = Canonical(self.encoding, self._families)

    def repairs(self, keys: Keys, failed: Ints, repeats: Floats | None) -> Iterator[Moves]:
        """Yield the repairs."""
        encoding = self.encoding
        known = encoding.known(keys, failed)
        served = self._crews_at_work(known) if self._pools else known
        unqueued = encoding.queue_of < 0
        for queue in encoding.queues:
            waiting = encoding.waiting(keys, queue)
            in_repair = served[queue.kinds]
            for codes in waiting:
                states = np.flatnonzero(codes)
                in_repair[codes[states] - 1, states] -= 1
            moved = encoding.moved_up(keys, queue, waiting)
            yield self._repairs_of(moved, queue.kinds, in_repair, repeats)
        kinds = np.flatnonzero(unqueued & (self._repair[:, 0] > 0))
        if len(kinds):
            yield self._repairs_of(keys, kinds, served[kinds], repeats)

    def _crews_at_work(self, known: Ints) -> Ints | Floats:
        """Share out the crews of each pool but the queues, by kind and state."""
        shares = any(pool.discipline == "shared" for pool, _ in self._pools)
        served = known.astype(float) if shares else known.copy()
        for pool, kinds in self._pools:
            if pool.discipline == "shared":
                load = known[kinds].sum(axis=0)
                served[kinds] *= pool.crews / np.maximum(load, pool.crews)
            elif self.encoding.queue_of[kinds[0]] < 0:
                served[kinds] = _first_few(known[kinds], pool.crews)
        return served

    def _repairs_of(
        self, keys: Keys, kinds: Ints, served: Ints | Floats, repeats: Floats | None
    ) -> Moves:
        if repeats is not None:
            served = served * repeats[kinds]
        row, source, flat = _entries(served > 0)
        kind = kinds[row]
        target = keys.take(source, axis=1)
        self.encoding.packing.add(target, kind, -1)
        return Moves(source, target, served.take(flat) * self._repair.take(kind), -1)

    def failure_rates(self, failed: Ints, repeats: Floats | None) -> list[Floats]:
        """Return for each mode the rate, by kind and state, at which just one part fails."""
        exposed: Ints | Floats = self._sizes - failed
        if self._spares:
            working, exposed = exposed, exposed.astype(float)
            for group, kinds in self._spares:
                running = _first_few(working[kinds], group.need)
                exposed[kinds] = group.dormancy * (working[kinds] - running)
                # Where a spare may fail to start, losing a running part is a compound failure.
                if group.start_failure == 0:
                    exposed[kinds] += running
        if repeats is not None:
            exposed = exposed * repeats
        return [exposed * own for own in self._own]

    def single_failures(self, keys: Keys, mode: int, rates: Floats, chosen: Bools) -> Moves:
        """Return the ``chosen`` ones of the failures whose ``rates`` are given."""
        kind, source, flat = _entries(chosen)
        target = keys.take(source, axis=1)
        self.encoding.fail(target, kind, mode)
        return Moves(source, target, rates.take(flat), 1)

    def compound_failures(
        self, keys: Keys, failed: Ints, repeats: Floats | None
    ) -> Iterator[Moves]:
        """Yield the events that can fail several parts at once: shocks and calls on spares."""
        if not self._risky and not self._strikes:
            return
        working = self._sizes - failed
        running = np.zeros_like(working)
        for group, kinds in self._risky:
            running[kinds] = _first_few(working[kinds], group.need)

        for group, kinds in self._risky:
            exposed = running[kinds] * (1.0 if repeats is None else repeats[kinds])
            for mode, own in enumerate(self._own):
                rates = exposed * own[kinds]
                row, source, flat = _entries(rates > 0)
                target = keys.take(source, axis=1)
                self.encoding.fail(target, kinds[row], mode)
                moves = Moves(source, target, rates.take(flat), np.ones_like(source))
                yield self._call_spares(moves, group, kinds, running[kinds].sum(axis=0)[source] - 1)

        for rate, modes in self._strikes:
            hit = working[list(modes)].sum(axis=0)
            source = np.flatnonzero(hit)
            target = keys.take(source, axis=1)
            for kind, mode in modes.items():
                self.encoding.fail(target, kind, mode, working[kind, source])
            moves = Moves(source, target, np.full(len(source), rate), hit[source])
            for group, kinds in self._risky:
                spared = [kind for kind in kinds if kind not in modes]
                if len(spared) < len(kinds):
                    left = running[spared].sum(axis=0)[moves.source]
                    moves = self._call_spares(moves, group, kinds, left)
            yield moves

    def _call_spares(self, moves: Moves, group: Spares, kinds: Ints, running: Ints) -> Moves:
        """Branch each move on which spares start, given how many parts are left ``running``."""
        settled = []
        while True:
            working = self._sizes[kinds] - self.encoding.packing.unpack(moves.target, kinds)
            in_line = np.cumsum(working, axis=0)
            called = (running < group.need) & (running < in_line[-1])
            settled.append(moves.where(~called))
            if not called.any():
                break
            spare = kinds[(in_line[:, called] > running[called]).argmax(axis=0)]
            moves, running = moves.where(called), running[called]
            broken = moves.target.copy()
            self.encoding.fail(broken, spare, DETECTED)
            starts = Moves(
                moves.source, moves.target, moves.rate * (1 - group.start_failure), moves.step
            )
            fails = Moves(moves.source, broken, moves.rate * group.start_failure, moves.step + 1)
            moves, running = _merged(
                joined([starts, fails]), np.concatenate([running + 1, running])
            )
        return joined(settled)

    def inspect(self, keys: Keys, tested: frozenset[int], overhauled: frozenset[int]) -> Keys:
        """Return the states just after the given parts are proof-tested or overhauled."""
        result = keys.copy()
        served = [part for pool in self.system.pools for part in pool.members]
        for kind in self.kinds.among([*served, *range(len(self.system.parts))]):
            part = self.kinds.members[kind][0]
            if part in tested or part in overhauled:
                self.encoding.find(result, kind, HIDDEN)
            if part in overhauled:
                self.encoding.find(result, kind, MISSED)
        return result


def joined(batches: Sequence[Moves]) -> Moves:
    """Return several batches of moves as one."""
    return Moves(
        np.concatenate([moves.source for moves in batches]),
        np.concatenate([moves.target for moves in batches], axis=1),
        np.concatenate([moves.rate for moves in batches]),
        np.concatenate([np.broadcast_to(moves.step, moves.source.shape) for moves in batches]),
    )


def _merged(moves: Moves, running: Ints) -> tuple[Moves, Ints]:
    """Add up the branches that have met again, whose number would otherwise double at each call."""
    possible = moves.rate > 0
    moves, running = moves.where(possible), running[possible]
    outcome = np.vstack([moves.target, np.stack([moves.source, running]).astype(np.uint64)])
    _, first, same = np.unique(outcome, axis=1, return_index=True, return_inverse=True)
    rate = np.bincount(same.ravel(), moves.rate).astype(float)
    step = np.broadcast_to(moves.step, running.shape)[first]
    return Moves(moves.source[first], moves.target[:, first], rate, step), running[first]


def _first_few(counts: Ints, few: int) -> Ints:
    """Return how many of each row are among the first ``few`` of their column."""
    total = counts.copy()
    if counts.shape[1] < 256:
        np.cumsum(total, axis=0, out=total)
    else:
        # Row by row, this is several times quicker than NumPy's accumulation down long columns.
        for row in range(1, len(total)):
            total[row] += total[row - 1]
    np.minimum(total, few, out=total)
    total[1:] -= total[:-1].copy()
    return total


def _entries(chosen: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the row, column and flat index of each true entry; quicker than ``np.nonzero``."""
    flat = np.flatnonzero(chosen)
    rows, columns = chosen.shape
    edges = np.searchsorted(flat, np.arange(rows + 1) * columns)
    row = np.repeat(np.arange(rows), edges[1:] - edges[:-1])
    return row, flat - row * columns, flat
