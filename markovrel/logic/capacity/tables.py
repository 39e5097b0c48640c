"""Joint distributions of levels, and ways to combine independent ones with no subtraction."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.capacity.levels import DOWN

#: Multiplies the weights of independent events. Their first axis lists cases, such as times.
Product: TypeAlias = Callable[[Floats, Floats], Floats]

MOST_ROWS = 1 << 22
# Products of smaller weights are subnormal, and so slow, and add nothing.
_NEGLIGIBLE = 1e-300
_MOST_SHIFTED = 4e9


class TooManyLevelsError(LimitError):
    """A table would outgrow the memory. Coarser levels may fit."""

    def __init__(self) -> None:
        super().__init__(
            "The joint distribution of the capacities is too large, even when they are rounded: "
            "too many components are shared between blocks. Use simulate."
        )


def with_flows(a: Floats, b: Floats) -> Floats:
    """The `Product` of weights that are a probability, and then rates of flow in and out."""
    product: Floats = a * b[0]
    product[1:] += a[0] * b[1:]
    return product


def with_flows_by_case(a: Floats, b: Floats) -> Floats:
    """The same for many cases: all their probabilities, then their flows in, then those out."""
    product = with_flows(*(each.reshape(3, len(each) // 3, *each.shape[1:]) for each in (a, b)))
    return product.reshape(len(a), *product.shape[2:])


@dataclass(eq=False)
class Table:
    """Outcomes: the level of each node in them, and their ``weights`` by case and outcome."""

    columns: dict[Hashable, Floats]
    weights: Floats

    def __len__(self) -> int:
        return int(self.weights.shape[1])

    def merged(self) -> "Table":
        """Return the table with equal outcomes as one, in rising order, and no impossible ones."""
        possible = np.flatnonzero(self.weights.any(axis=0))
        levels = np.array([*self.columns.values()]).reshape(-1, len(self))[:, possible]
        order = np.lexsort(levels) if len(levels) else np.arange(len(possible))
        levels = levels[:, order]
        is_new = np.ones(len(order), dtype=bool)
        is_new[1:] = (levels[:, 1:] != levels[:, :-1]).any(axis=0)
        firsts = np.flatnonzero(is_new)
        weights = np.add.reduceat(self.weights[:, possible[order]], firsts, axis=1)
        return Table(dict(zip(self.columns, levels[:, firsts], strict=True)), weights)

    def joined(self, other: "Table", times: Product) -> "Table":
        """Return every pair of outcomes of two independent tables."""
        if len(self) * len(other) > MOST_ROWS:
            raise TooManyLevelsError
        columns = {key: np.repeat(levels, len(other)) for key, levels in self.columns.items()}
        columns |= {key: np.tile(levels, len(self)) for key, levels in other.columns.items()}
        weights = times(self.weights[:, :, None], other.weights[:, None, :])
        return Table(columns, weights.reshape(len(weights), -1))


#: The rising levels of one node, and their weights.
Spread: TypeAlias = tuple[Floats, Floats]


def least_of(spreads: Sequence[Spread], times: Product) -> Spread:
    """Return the distribution of the least of independent levels."""
    waiting = list(spreads)
    while len(waiting) > 1:
        pair = waiting.pop(), waiting.pop()
        levels = np.union1d(pair[0][0], pair[1][0])
        at = np.zeros((2, len(pair[0][1]), len(levels) + 1))
        for side, (own, weights) in zip(at, pair, strict=True):
            side[:, np.searchsorted(levels, own)] = weights
        beyond = np.cumsum(at[..., ::-1], axis=2)[..., ::-1]
        weights = times(at[0, :, :-1], beyond[1, :, :-1]) + times(beyond[0, :, 1:], at[1, :, :-1])
        possible = weights.any(axis=0)
        waiting.append((levels[possible], weights[:, possible]))
    return waiting[0]


def sum_of(spreads: Sequence[Spread], ceiling: float, times: Product) -> Spread | None:
    """Return the distribution of a parallel block, by convolution on an array of all levels.

    Returns None if the levels are too thinly spread for that, or if a sum of 0 could be up.
    """
    reach = min(sum(max(levels[-1], 0) for levels, _ in spreads), ceiling)
    outcomes = sum(np.log2(len(levels)) for levels, _ in spreads)
    if reach > MOST_ROWS or np.log2(reach + 1) > outcomes + 8:
        return None
    if any((levels == 0).any() for levels, _ in spreads):
        return None
    # The widest comes first, since it is the only one that is not gone through level by level.
    widest, *rest = sorted(spreads, key=lambda spread: (-len(spread[0]), spread[0][-1]))
    if reach * sum(len(levels) for levels, _ in rest) > _MOST_SHIFTED:
        raise TooManyLevelsError
    places = np.maximum(widest[0], 0).astype(np.intp)
    first, total = int(places[0]), np.zeros((len(widest[1]), places[-1] - places[0] + 1))
    total[:, places - first] = widest[1]
    for levels, weights in rest:
        shifts = np.maximum(levels, 0).astype(np.intp).tolist()
        width = total.shape[1]
        wider = np.zeros((len(total), width + shifts[-1] - shifts[0]))
        for number, shift in enumerate(shifts):
            start = shift - shifts[0]
            wider[:, start : start + width] += times(total, weights[:, number, None])
        first, total = _trimmed(first + shifts[0], wider, ceiling)
    possible = np.flatnonzero(total.any(axis=0))
    levels = (first + possible).astype(np.float64)
    return np.where(levels > 0, levels, DOWN), total[:, possible]


def _trimmed(first: int, weights: Floats, ceiling: float) -> tuple[int, Floats]:
    """Merge the levels above the ceiling, and drop the lowest if they are beyond all chance."""
    if first + weights.shape[1] - 1 > ceiling:
        last = max(int(ceiling) - first, 0)
        weights[:, last] = weights[:, last:].sum(axis=1)
        first, weights = min(first, int(ceiling)), weights[:, : last + 1]
    start = int(np.argmax(weights[:, :4096].max(axis=0) > _NEGLIGIBLE))
    return first + start, weights[:, start:]
