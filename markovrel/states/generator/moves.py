"""Transitions out of a batch of states and, when asked, the cause of each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.states.generator.packing import Keys


class Causes:
    """Numbers the products of factors. Product 0 is empty, and factor 0 stands for none."""

    def __init__(self) -> None:
        #: The first factor of each is the rate of an event; the rest are shares and speeds.
        self.products: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {(): 0}

    def times(self, products: Ints, factors: Ints | int) -> Ints:
        """Return the number of each product once it is multiplied by its factor."""
        pairs, same = np.unique((products.astype(np.int64) << 32) + factors, return_inverse=True)
        return np.array([self._number(*divmod(p, 1 << 32)) for p in pairs.tolist()], np.intp)[same]

    def _number(self, known: int, factor: int) -> int:
        if not factor:
            return known
        event, *shares = (*self.products[known], factor)
        product = (event, *sorted(shares))
        if product not in self._numbers:
            self._numbers[product] = len(self.products)
            self.products.append(product)
        return self._numbers[product]


@dataclass(frozen=True)
class Moves:
    """Transitions from the states at ``source`` in a batch, each ``step`` levels up.

    With ``causes``, the note "cause" has each move's product of factors, and ``rate`` is only the
    weight of that product.
    """

    source: Ints
    target: Keys
    rate: Floats
    step: Ints | int
    #: Further arrays, whose last axis runs over the moves.
    notes: dict[str, Any] = field(default_factory=dict)
    causes: Causes | None = None

    def __len__(self) -> int:
        return len(self.source)

    @property
    def dormant(self) -> Ints:
        """For a rule that reacts: the kind whose waiting spare set off each move, or else -1."""
        return np.asarray(self.notes["dormant"])

    def noting(self, **notes: Any) -> "Moves":
        """Return the moves with further notes."""
        return replace(self, notes=self.notes | notes)

    def times(self, factor: int, value: float) -> "Moves":
        """Return the moves with their rates multiplied by a factor of that value."""
        if not factor:
            return self
        if self.causes is None or not value:
            return replace(self, rate=self.rate * value)
        return self.noting(cause=self.causes.times(self.notes["cause"], factor))

    def where(self, chosen: Bools | Ints) -> "Moves":
        """Return the chosen moves."""
        # A mask would be scanned again for each array.
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.intp, copy=False)
        step = self.step if isinstance(self.step, int) else self.step[at]
        notes = {name: note.take(at, axis=-1) for name, note in self.notes.items()}
        target = self.target.take(at, axis=1)
        return Moves(self.source[at], target, self.rate[at], step, notes, self.causes)

    def joined(self, others: Sequence["Moves"]) -> "Moves":
        """Return these moves and the others as one batch, with the notes that all have."""
        if not others:
            return self
        batches = [self, *others]
        return Moves(
            np.concatenate([moves.source for moves in batches]),
            np.concatenate([moves.target for moves in batches], axis=1),
            np.concatenate([moves.rate for moves in batches]),
            np.concatenate([np.broadcast_to(moves.step, len(moves)) for moves in batches]),
            {
                name: np.concatenate([moves.notes[name] for moves in batches], axis=-1)
                for name in self.notes
                if all(name in moves.notes for moves in others)
            },
            self.causes,
        )

    def merged(self) -> "Moves":
        """Add up the branches that have met again, lest their number double at each branching."""
        moves = self.where(self.rate > 0)
        if not len(moves):
            return moves
        columns = moves.source, moves.target, *moves.notes.values()
        outcome = np.vstack([rows.reshape(-1, len(moves)).astype(np.uint64) for rows in columns])
        _, first, same = np.unique(outcome, axis=1, return_index=True, return_inverse=True)
        return replace(moves.where(first), rate=np.bincount(same.ravel(), moves.rate).astype(float))
