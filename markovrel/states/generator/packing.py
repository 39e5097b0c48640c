"""Small whole numbers packed into 64-bit words. A batch of states is one column each."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Ints

#: Packed states, of shape (words, states).
Keys: TypeAlias = NDArray[np.uint64]


class Packing:
    """Places cell ``i``, which holds 0 to ``largest[i]``, in as many words as it takes."""

    def __init__(self, largest: Sequence[int]) -> None:
        widths = [value.bit_length() for value in largest]
        words, shifts = [], []
        word = used = 0
        for width in widths:
            if used + max(width, 1) > 64:
                word, used = word + 1, 0
            words.append(word)
            shifts.append(used)
            used += width
        self.words = word + 1
        self.bits = 64 * word + used
        self._word = np.array(words, dtype=np.intp)
        self._shift = np.array(shifts, dtype=np.uint64)
        self._mask = np.array([(1 << width) - 1 for width in widths], dtype=np.uint64)
        self._unit = np.uint64(1) << self._shift

    def unpack(self, keys: Keys, cells: slice | Ints, dtype: type[np.integer] = np.int32) -> Ints:
        """Return the given cells of every state, of shape (cells, states)."""
        values = keys[self._word[cells]]
        values >>= self._shift[cells, None]
        values &= self._mask[cells, None]
        return values.astype(dtype)

    def pack(self, values: Ints, cells: Ints) -> Keys:
        """Return keys that hold ``values`` in ``cells``, and zero elsewhere."""
        shifted = values.astype(np.uint64)
        shifted <<= self._shift[cells, None]
        keys = np.zeros((self.words, values.shape[1]), dtype=np.uint64)
        words = self._word[cells]
        for word in np.unique(words):
            keys[word] = shifted[words == word].sum(axis=0)
        return keys

    def mask(self, cells: Ints) -> Keys:
        """Return the bits that the given cells take up in each word."""
        words = np.zeros(self.words, dtype=np.uint64)
        np.bitwise_or.at(words, self._word[cells], self._mask[cells] << self._shift[cells])
        return words

    def read(self, keys: Keys, cell: int | Ints) -> Ints:
        """Return one cell of each state: the same for all, or one for each."""
        word = keys[0] if self.words == 1 else keys[self._word[cell], np.arange(keys.shape[1])]
        return np.asarray((word >> self._shift[cell]) & self._mask[cell]).astype(np.intp)

    def add(self, keys: Keys, cell: int | Ints, amount: int | Ints = 1) -> None:
        """Add ``amount``, which may be negative, to one cell of each state, in place."""
        change = self._unit[cell]
        if not isinstance(amount, int) or amount != 1:
            # Unsigned arithmetic wraps round, which subtracts.
            change = np.multiply(change, np.asarray(amount).astype(np.uint64))
        if self.words == 1:
            keys[0] += change
        else:
            keys[self._word[cell], np.arange(keys.shape[1])] += change
