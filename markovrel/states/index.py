"""A hash table that numbers packed states, a batch at a time."""

import numpy as np

from markovrel.arrays import Ints
from markovrel.states.generator.packing import Keys

# Keys this short are their own address. Untouched pages of the table cost no memory.
_DIRECT_BITS = 24


class StateIndex:
    """Gives states consecutive numbers in the order of their arrival."""

    def __init__(self, words: int, bits: int) -> None:
        self._direct = bits <= _DIRECT_BITS
        self._bits = bits if self._direct else 12
        # A slot holds a state's number plus one, or 0.
        self._slots = np.zeros(1 << self._bits, dtype=np.int32)
        self._keys = np.zeros((words, 1024), dtype=np.uint64)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> Keys:
        """The states, by number."""
        return self._keys[:, : self._count]

    def number(self, keys: Keys, most: int) -> Ints:
        """Return each state's number, adding new ones up to ``most`` in all; else -1."""
        numbers = self._find(keys)
        missing = np.flatnonzero(numbers < 0)
        while len(missing) and self._count < most:
            absent = keys.take(missing, axis=1)
            self._add(absent.take(self._distinct(absent)[: most - self._count], axis=1))
            numbers[missing] = found = self._find(absent)
            missing = missing[found < 0]
        return numbers

    def _distinct(self, absent: Keys) -> Ints:
        """Pick positions with no key twice. A key whose hash collides waits for the next round."""
        if not self._direct:
            return np.sort(np.unique(_hash(absent), return_index=True)[1])
        address = absent[0].view(np.int64)
        claims = np.arange(-len(address), 0, dtype=np.int32)
        self._slots[address] = claims
        winners = np.flatnonzero(self._slots.take(address) == claims)
        self._slots[address[winners]] = 0
        return winners

    def _home(self, keys: Keys) -> Ints:
        return (keys[0] if self._direct else _hash(keys) >> (64 - self._bits)).view(np.int64)

    def _find(self, keys: Keys) -> Ints:
        slot = self._home(keys)
        numbers = self._slots.take(slot) - 1
        if self._direct:
            return numbers
        probing, found = np.arange(len(slot)), numbers
        while len(probing):
            other = np.flatnonzero((found >= 0) & (self._keys.take(found, axis=1) != keys).any(0))
            probing, keys = probing[other], keys.take(other, axis=1)
            slot = (slot[other] + 1) & (len(self._slots) - 1)
            numbers[probing] = found = self._slots.take(slot) - 1
        return numbers

    def _add(self, keys: Keys) -> None:
        first, self._count = self._count, self._count + keys.shape[1]
        if self._count > self._keys.shape[1]:
            grown = np.zeros((len(keys), 2 * self._count), dtype=np.uint64)
            grown[:, :first] = self._keys[:, :first]
            self._keys = grown
        self._keys[:, first : self._count] = keys
        if not self._direct and 3 * self._count > len(self._slots):
            self._bits = (6 * self._count).bit_length()
            self._slots = np.zeros(1 << self._bits, dtype=np.int32)
            first = 0
        slot = self._home(self._keys[:, first : self._count])
        marks = np.arange(first + 1, self._count + 1, dtype=np.int32)
        while len(slot):
            free = self._slots.take(slot) == 0
            self._slots[slot[free]] = marks[free]
            lost = self._slots.take(slot) != marks
            slot, marks = (slot[lost] + 1) & (len(self._slots) - 1), marks[lost]


def _hash(keys: Keys) -> Keys:
    mixed = np.zeros(keys.shape[1], dtype=np.uint64)
    for word in keys:
        mixed ^= word
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> 32
        mixed *= np.uint64(0xD6E8FEB86659FD93)
        mixed ^= mixed >> 29
    return mixed
