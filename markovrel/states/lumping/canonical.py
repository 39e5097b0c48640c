"""One representative for all the states that differ only by swapping alike subsystems."""

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.states.generator.encoding import Encoding
from markovrel.states.generator.packing import Keys

_CELLS_AT_ONCE = 1 << 19


class Canonical:
    """Sorts the copies of each family by a fingerprint of their contents.

    Only whole copies change places, so the result is always an equivalent state. Two fingerprints
    that collide could cost some lumping, but never accuracy.
    """

    def __init__(self, encoding: Encoding, families: list[Ints]) -> None:
        self._encoding = encoding
        self._families = families
        kinds = len(encoding.sizes)
        depth = max((len(queue.places) for queue in encoding.queues.values()), default=0)
        salt = np.random.default_rng(0).integers(
            1, 2**64, kinds + depth + encoding.depth, dtype=np.uint64
        )
        self._by_kind, self._by_place, self._by_cell = np.split(salt | 1, [kinds, kinds + depth])

    def __call__(self, keys: Keys) -> Keys:
        if not self._families or not keys.size:
            return keys
        step = max(1, _CELLS_AT_ONCE // len(self._encoding.sizes))
        batches = [self._sorted(keys[:, at : at + step]) for at in range(0, keys.shape[1], step)]
        return np.concatenate(batches, axis=1)

    def repeats(self, keys: Keys) -> Floats | None:
        """Say, by kind and state, how many equivalent moves a move of that kind stands for.

        In a run of copies with the same contents the first moves for all, and the others get 0.
        """
        if not self._families:
            return None
        encoding = self._encoding
        counts = encoding.cells(keys).swapaxes(0, 1)
        queued = np.zeros(counts[:, 0].shape, dtype=bool)
        for slots, _, states in self._queue_entries(keys):
            queued[slots % len(counts), states] = True
        repeats = np.ones(queued.shape)
        for family in self._families:
            contents, in_line = counts[family], np.asarray(queued[family].any(axis=1))
            first = np.ones(in_line.shape, dtype=bool)
            first[1:] = (contents[1:] != contents[:-1]).any(axis=(1, 2))
            first[1:] |= in_line[1:] | in_line[:-1]
            copy = np.arange(len(family))[:, None]
            next_first = np.full(first.shape, len(family))
            starts = np.where(first, copy, len(family))
            next_first[:-1] = np.minimum.accumulate(starts[:0:-1], axis=0)[::-1]
            repeats[family] *= np.where(first, next_first - copy, 0)[:, None]
        return repeats

    def _queue_entries(self, keys: Keys) -> list[tuple[Ints, Ints, Ints]]:
        """Return the slot, place and state of all who wait, a place at a time."""
        entries: list[tuple[Ints, Ints, Ints]] = []
        for queue in self._encoding.queues.values():
            for place, codes in enumerate(self._encoding.waiting(keys, queue)):
                states = np.flatnonzero(codes)
                entries.append((queue.slots[codes[states] - 1], np.array(place), states))
        return entries

    def _sorted(self, keys: Keys) -> Keys:
        encoding, packing = self._encoding, self._encoding.packing
        kinds, states = len(encoding.sizes), np.arange(keys.shape[1])
        counts = encoding.cells(keys)
        entries = self._queue_entries(keys)
        prints = np.zeros(counts[0].shape, dtype=np.uint64)
        for count, salt in zip(counts, self._by_cell, strict=True):
            prints += count.astype(np.uint64) * salt
        for slot, place, state in entries:
            prints[slot % kinds, state] += self._by_place[place] * (slot // kinds + 1).astype("u8")

        # origin[kind, state] is the kind whose contents that one ends up with.
        origin = np.repeat(np.arange(kinds)[:, None], len(states), axis=1)
        for family in self._families:
            salted = prints[family] * self._by_kind[: family.shape[1], None]
            # Descending, so that the copies in which nothing has failed come last.
            order = np.argsort(~salted.sum(axis=1, dtype=np.uint64), axis=0, kind="stable")
            source = family[order].transpose(0, 2, 1)
            prints[family] = prints[source, states]
            origin[family] = origin[source, states]

        counts = counts[:, origin, states]
        result = packing.pack(np.concatenate(counts), np.arange(len(counts) * kinds))
        if encoding.queues:
            present = encoding.present(counts).reshape(-1, len(states))
            for queue in encoding.queues.values():
                packing.add(result, queue.load_cell, present[queue.slots].sum(axis=0))
            new_kind = np.empty_like(origin)
            new_kind[origin, states] = np.arange(kinds)[:, None]
            first_place = np.array([queue.places[0] for queue in encoding.queues.values()])
            for old, place, state in entries:
                slot, joined = old - old % kinds + new_kind[old % kinds, state], result[:, state]
                cell = first_place[encoding.queue_of[slot]] + place
                packing.add(joined, cell, encoding.code_of[slot])
                result[:, state] = joined
        return result
