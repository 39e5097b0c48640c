"""Samples a chain's sojourn time in a set of states, and the state that it enters next.

A redundant system may make millions of moves between two failures. A stay that outlasts a few
moves is therefore finished on a ladder of time steps, each twice the one below: take the longest
step until the chain leaves within one, then halve that step again and again to find when. Each
draw uses the chain's own transition probabilities, at a cost that grows with the logarithm of
the length of the stay.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.errors import LimitError

MOST_LADDER_STATES = 1_000
_MOST_LADDER_ENTRIES = 40_000_000
_MOST_MOVES = 100_000_000
_FIRST_MOVES = 8
# The shortest step, in mean stays of the quickest state. Within it, times are drawn evenly.
_FINEST = 1 / 256


class _Choices:
    """Draws a column from given rows of a matrix of weights."""

    def __init__(self, weights: Sparse) -> None:
        rows = sparse.csr_array(weights)
        rows.eliminate_zeros()
        self._columns, self._ends = rows.indices, rows.indptr[1:]
        totals = np.repeat(np.ravel(rows.sum(axis=1)), np.diff(rows.indptr))
        self._ladder = np.append(0.0, (rows.data / totals).cumsum())
        self._floors = self._ladder[rows.indptr[:-1]]

    def draw(self, rows: Ints, random: np.random.Generator) -> Ints:
        picks = self._floors[rows] + random.random(len(rows))
        found = np.searchsorted(self._ladder, picks, side="right")
        columns: Ints = self._columns[np.minimum(found, self._ends[rows]) - 1]
        return columns


class _Ladder:
    def __init__(self, inner: Sparse, exits: Sparse) -> None:
        size, leaving = inner.shape[0], np.ravel(exits.sum(axis=1))
        out = np.ravel(inner.sum(axis=1)) + leaving
        self.step = _FINEST / out.max()
        # Uniformisation over the shortest step: with k moves in all, at most k came before leaving.
        move = sparse.csr_array((inner + sparse.diags_array(out.max() - out)) / out.max())
        chances = np.exp(-_FINEST) * np.cumprod(np.append(1.0, _FINEST / np.arange(1, 13)))
        power, stay, last = np.eye(size), np.zeros((size, size)), np.zeros((size, size))
        for moves, chance in enumerate(chances):
            stay += chance * power
            last += chances[moves + 1 :].sum() * power * (leaving / out.max())
            power = move @ power
        self.last, self.exits = _Choices(last), _Choices(exits)
        gone = last.sum(axis=1)
        self.halves: list[_Choices] = []
        while gone.min() < 0.5:
            if (len(self.halves) + 1) * size**2 > _MOST_LADDER_ENTRIES or len(self.halves) > 900:
                raise _too_rare(size)
            # Given that it leaves within two steps: its state after the first, or gone by then.
            later = stay * gone
            self.halves.append(_Choices(np.column_stack([later, gone])))
            gone = gone + later.sum(axis=1)
            stay = stay @ stay
            # Rounding would otherwise swamp a tiny chance of leaving.
            kept = stay.sum(axis=1)
            stay *= np.divide(1 - gone, kept, out=np.ones(size), where=gone < 0.5)[:, None]
        self.top, self.size = _Choices(np.column_stack([stay, gone])), size

    def draw(self, states: Ints, random: np.random.Generator) -> tuple[Floats, Ints]:
        states, steps = states.copy(), np.zeros(len(states))
        staying = np.arange(len(states))
        while staying.size:
            moved = self.top.draw(states[staying], random)
            staying, moved = staying[moved < self.size], moved[moved < self.size]
            states[staying] = moved
            steps[staying] += 1
        for half in reversed(self.halves):
            moved = half.draw(states, random)
            states = np.where(moved < self.size, moved, states)
            steps = 2 * steps + (moved < self.size)
        targets = self.exits.draw(self.last.draw(states, random), random)
        return (steps + random.random(len(states))) * self.step, targets


class Sojourns:
    """The stays of the chain ``rates`` in the states ``inside``, each of which it can leave."""

    def __init__(self, rates: Sparse, inside: Bools) -> None:
        self._inside, self._local = inside, inside.cumsum() - 1
        self._rows = sparse.csr_array(rates)[np.flatnonzero(inside)]
        self._out = np.ravel(self._rows.sum(axis=1))
        self._moves, self._spent = _Choices(self._rows), 0

    @cached_property
    def _ladder(self) -> _Ladder:
        exits = self._rows @ sparse.diags_array((~self._inside).astype(float))
        return _Ladder(self._rows[:, np.flatnonzero(self._inside)], exits)

    def draw(self, states: Ints, random: np.random.Generator) -> tuple[Floats, Ints]:
        """Return for each of ``states`` the time until the chain leaves, and the state entered."""
        states, times = states.copy(), np.zeros(len(states))
        staying, moves = np.arange(len(states)), 0
        while staying.size:
            here = self._local[states[staying]]
            if moves >= _FIRST_MOVES and len(self._out) <= MOST_LADDER_STATES:
                rest, states[staying] = self._ladder.draw(here, random)
                times[staying] += rest
                break
            times[staying] += random.standard_exponential(len(here)) / self._out[here]
            states[staying] = self._moves.draw(here, random)
            staying, moves = staying[self._inside[states[staying]]], moves + 1
            # A round has a fixed cost, however few stays are left in it.
            self._spent += (len(here) + 300) * (moves > _FIRST_MOVES)
            if self._spent > _MOST_MOVES:
                raise _too_rare(len(self._out))
        return times, states


def _too_rare(states: int) -> LimitError:
    return LimitError(
        f"The system moves among {states:,} states for too long between failures to be simulated. "
        "Ask for fewer runs, or use a smaller model. With failures so rare, the up times are "
        "usually very near exponential, as the plan's own pass probability assumes."
    )
