"""A batch of states: the speeds that the rules set in them, and every move that can follow."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.states.generator.encoding import Queue
from markovrel.states.generator.moves import Causes, Moves
from markovrel.states.generator.packing import Keys

if TYPE_CHECKING:
    from markovrel.states.generator.dynamics import Arcs, Dynamics


class Cohort(NamedTuple):
    """The ``rates`` of some ageing arcs by arc and state; for waiting spares if ``dormant``."""

    arcs: "Arcs"
    rates: Floats
    dormant: bool = False


class Batch:
    """With ``causes``, each move carries its cause, and every factor that is not 0 counts as 1.

    Attributes
    ----------
    failed, present
        How many parts are down, by kind and state; and how many are in each slot, by state.
    """

    def __init__(
        self,
        dynamics: "Dynamics",
        keys: Keys,
        causes: Causes | None = None,
        *,
        all_up: bool = False,
    ) -> None:
        self._dynamics, self._encoding = dynamics, dynamics.encoding
        self.keys, self._causes = keys, causes
        values = dynamics.factor_values
        self._values = values if causes is None else (values > 0).astype(float)
        cells = self._encoding.cells(keys)
        self.failed = cells[0]
        self.present = self._encoding.present(cells).reshape(-1, keys.shape[1])
        self._repeats = dynamics.canonical.repeats(keys)
        stops = dynamics.system.stop_when_down and not all_up
        self._active = ~dynamics.down(keys) if stops else None
        self._served: Ints | Floats = self.present
        self._waiting: dict[Queue, Ints] = {}
        self._scalings: list[tuple[Ints, Ints]] = []
        self._resting: tuple[Ints, Ints] | None = None
        for members in dynamics.rules:
            members.rule.set_speeds(members, self)

    # What a rule may do.

    def scale(self, kinds: Ints, factors: Ints) -> None:
        """Multiply the ageing speed of the ``kinds`` by a factor in each state; 0 is none."""
        self._scalings.append((kinds, factors))

    def rest(self, kinds: Ints, counts: Ints, factor: Ints | int) -> None:
        """Let only so many of each kind age at a factor. One rule at most may split a kind so."""
        if self._resting is None:
            self._resting = np.zeros_like(self.failed), np.zeros(len(self.failed), np.intp)
        self._resting[0][kinds], self._resting[1][kinds] = counts, factor

    def serve(self, slots: Ints, crews: Ints | Floats) -> None:
        """Say how many crews are at work in each of the ``slots``, by state."""
        if self._served is self.present or crews.dtype.kind != self._served.dtype.kind == "i":
            self._served = self._served.astype(np.result_type(self._served, crews))
        self._served[slots] = crews

    def waiting(self, queue: Queue) -> Ints:
        """Return the codes in a queue, by place and state."""
        if queue not in self._waiting:
            self._waiting[queue] = self._encoding.waiting(self.keys, queue)
        return self._waiting[queue]

    def event(self, weights: Bools | Ints | Floats, factor: int) -> Moves:
        """Return moves that change nothing yet, at each state's weight times a factor.

        With a row of weights for each of several events, the note "row" says which each move is.
        """
        row, source, flat = _entries(np.atleast_2d(weights).astype(bool))
        notes = {"row": row} | ({} if self._causes is None else {"cause": np.zeros_like(source)})
        keys, rates = self.keys.take(source, axis=1), weights.take(flat).astype(float)
        moves = Moves(source, keys, rates, 0, notes, self._causes)
        return moves.times(factor, self._values[factor])

    # The moves, in the three groups that the explorer treats differently.

    def recoveries(self) -> Iterator[Moves]:
        """Yield the repairs, and whatever else is no failure."""
        for arcs in self._dynamics.recoveries:
            counts = (self._served if arcs.are_repairs else self.present)[arcs.source]
            if self._repeats is not None:
                counts = counts * self._repeats[arcs.kind]
            row, source, flat = _entries(counts > 0)
            rates = counts.take(flat) * self._values[arcs.factor].take(row)
            keys = self.keys
            if arcs.leaves is not None:
                queue = self._encoding.queues[arcs.leaves]
                keys = self._encoding.moved_up(keys, queue, self.waiting(queue))
            notes = self._cause(arcs.factor[row]) if self._causes else {}
            moves = Moves(
                source, arcs.taken(keys, row, source), rates, arcs.steps(row), notes, self._causes
            )
            yield self._settled(moves) if arcs.are_watched else moves
        yield from self._events(failures=False)

    def repairs(self, worth: Floats) -> Floats:
        """Return the rate at which repairs end in each state, each times its kind's ``worth``."""
        total = np.zeros(self.keys.shape[1])
        for arcs in self._dynamics.recoveries:
            if arcs.are_repairs:
                total += (worth[arcs.kind] * self._values[arcs.factor]) @ self._served[arcs.source]
        return total

    def single_failures(self) -> list[Cohort]:
        """Return the failures of one new part that set off nothing. They are made on demand."""
        cohorts = self._cohorts(self._dynamics.single_failures)
        if len(cohorts) > 1 and self._causes is None:
            return [cohorts[0]._replace(rates=cohorts[0].rates + cohorts[1].rates)]
        return cohorts

    def are_fatal(self, cohort: Cohort) -> Bools:
        """Return whether the system is down after each of the single failures."""
        return np.asarray(self._dynamics.labelling.down_after(self.failed)[1][cohort.arcs.kind])

    def other_failures(self) -> Iterator[Moves]:
        """Yield the remaining failures and wear, with all that they set off."""
        for cohort in self._cohorts(self._dynamics.other_failures):
            yield self._settled(self.moves(cohort, cohort.rates > 0), cohort)
        yield from self._events(failures=True)

    def moves(self, cohort: Cohort, chosen: Bools) -> Moves:
        """Return the ``chosen`` moves of a cohort, before any rule has reacted."""
        arcs, (row, source, flat) = cohort.arcs, _entries(chosen)
        notes = {"cause": self.causes_of(cohort, row, source)} if self._causes else {}
        target, rates = arcs.taken(self.keys, row, source), cohort.rates.take(flat)
        return Moves(source, target, rates, arcs.steps(row), notes, self._causes)

    def sudden_loss(self, kinds: Ints, lost: Bools, chances: Floats) -> Moves:
        """Return what follows if the ``kinds`` fail together, each in the states ``lost``."""
        keys = self.keys.copy()
        for kind, count in zip(kinds.tolist(), lost.astype(np.intp), strict=True):
            up, down = self._encoding.slots[kind]
            self._encoding.move(keys, up, down, count)
        return self._settled(Moves(np.arange(len(chances)), keys, chances, lost.sum(axis=0)))

    def causes_of(self, cohort: Cohort, row: Ints, source: Ints) -> Ints:
        """Return the product of factors behind the given entries of a cohort."""
        assert self._causes is not None
        cause, kind = self._cause(cohort.arcs.factor[row])["cause"], cohort.arcs.kind[row]
        if cohort.dormant and self._resting is not None:
            cause = self._causes.times(cause, self._resting[1][kind])
        for kinds, factors in self._scalings:
            cause = self._causes.times(cause, factors[source] * np.isin(kind, kinds))
        return cause

    def _cause(self, factors: Ints) -> dict[str, Ints]:
        assert self._causes is not None
        return {"cause": self._causes.times(np.zeros_like(factors), factors)}

    def _cohorts(self, arcs: "Arcs") -> list[Cohort]:
        if not len(arcs.kind):
            return []
        speed = self._values[arcs.factor, None]
        if self._scalings:
            by_kind = np.ones(self.failed.shape)
            for kinds, factors in self._scalings:
                by_kind[kinds] *= self._values[factors]
            speed = speed * by_kind[arcs.kind]
        if self._repeats is not None:
            speed = speed * self._repeats[arcs.kind]
        if self._active is not None:
            speed = speed * self._active
        counts = self.present[arcs.source]
        if self._resting is None:
            return [Cohort(arcs, counts * speed)]
        resting = np.minimum(counts, self._resting[0][arcs.kind])
        dormant = resting * speed * self._values[self._resting[1][arcs.kind], None]
        return [Cohort(arcs, (counts - resting) * speed), Cohort(arcs, dormant, dormant=True)]

    def _events(self, *, failures: bool) -> Iterator[Moves]:
        for members in self._dynamics.rules:
            if failures == members.rule.EVENTS_ARE_FAILURES:
                for moves in members.rule.events(members, self):
                    if failures and self._active is not None:
                        moves = moves.where(self._active[moves.source])
                    notes = {name: note for name, note in moves.notes.items() if name == "cause"}
                    yield self._settled(replace(moves, notes=notes))

    def _settled(self, moves: Moves, cohort: Cohort | None = None) -> Moves:
        """Let the rules react: always the first that has not yet seen the latest change."""
        reacting = self._dynamics.reacting
        if not reacting or not len(moves):
            return moves
        dormant = np.full(len(moves), -1)
        if cohort is not None and cohort.dormant:
            dormant = cohort.arcs.kind[_entries(cohort.rates > 0)[0]]
        moves = moves.noting(before=self.keys.take(moves.source, axis=1), dormant=dormant)
        for members in reacting:
            moves = members.reaction(moves, to_news=False)
        settled, branched = [], False
        while True:
            changed, unbranched = [], len(moves)
            for members in reacting:
                if (news := members.has_news(moves)).any():
                    changed.append(members.reaction(moves.where(news), to_news=True))
                    moves = moves.where(~news)
            notes = {"cause": moves.notes["cause"]} if self._causes else {}
            settled.append(
                Moves(moves.source, moves.target, moves.rate, moves.step, notes, self._causes)
            )
            if not changed:
                return settled[0].joined(settled[1:])
            moves = changed[0].joined(changed[1:])
            # Only branches can meet again, and the first round's are still apart.
            branched |= len(moves) + len(settled[-1]) > unbranched
            moves = moves.merged() if branched and len(settled) > 1 else moves.where(moves.rate > 0)


def _entries(chosen: Bools) -> tuple[Ints, Ints, Ints]:
    """Return the row, column and flat index of each true entry; quicker than ``np.nonzero``."""
    flat = np.flatnonzero(chosen)
    rows, columns = chosen.shape
    if len(flat) < 256:
        return *np.divmod(flat, columns), flat
    edges = np.searchsorted(flat, np.arange(rows + 1) * columns)
    row = np.repeat(np.arange(rows), edges[1:] - edges[:-1])
    return row, flat - row * columns, flat
