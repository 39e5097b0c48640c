"""Finds the distinct columns of a table of small integers, by one plain sort where it can."""

import numpy as np

from markovrel.arrays import Ints


def distinct_columns(table: Ints) -> tuple[Ints, Ints]:
    """Return a column index for each distinct column, and each column's place in that list.

    ``table`` is unsigned. Unlike ``np.unique(axis=1)``, which compares records, this packs each
    column and its index into one integer, and is some fifty times faster.
    """
    count = table.shape[1]
    if count == 0:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    room = 1 << (64 - count.bit_length())
    key = np.zeros(count, np.uint64)
    span = 1
    for digits, radix in _digits(table):
        if span * radix > room:
            kept, ranks = _rank(key)
            key, span = ranks.astype(np.uint64), len(kept)
        if span * radix > room:
            values, digits = np.unique(digits, return_inverse=True)
            digits, radix = digits.astype(np.uint64), len(values)
        key *= np.uint64(radix)
        key += digits
        span *= radix
    return _rank(key)


def _digits(table: Ints) -> list[tuple[Ints, int]]:
    """Combine rows while they fit in 16 bits, where arithmetic is cheapest."""
    digits: list[tuple[Ints, int]] = []
    for row, largest in zip(table, table.max(axis=1).tolist(), strict=True):
        radix = largest + 1
        if radix == 1:
            continue
        if digits and digits[-1][1] * radix <= 1 << 16:
            earlier, span = digits.pop()
            combined = earlier.astype(np.uint16, copy=earlier.base is not None)
            combined *= np.uint16(radix)
            combined += row.astype(np.uint16) if row.itemsize > 2 else row
            digits.append((combined, span * radix))
        else:
            digits.append((row, radix))
    return digits


def _rank(key: Ints) -> tuple[Ints, Ints]:
    count = len(key)
    shift = count.bit_length()
    if int(key.max()) >> (64 - shift):
        _, first, ranks = np.unique(key, return_index=True, return_inverse=True)
        return first, ranks
    packed = key << shift
    packed |= np.arange(count, dtype=np.uint64)
    packed.sort()
    order = (packed & ((1 << shift) - 1)).view(np.int64)
    packed >>= shift
    fresh = np.empty(count, np.bool_)
    fresh[0] = False
    np.not_equal(packed[1:], packed[:-1], out=fresh[1:])
    places = np.empty(count, np.int32)
    places[order] = fresh.cumsum(dtype=np.int32)
    fresh[0] = True
    return order.compress(fresh), places
