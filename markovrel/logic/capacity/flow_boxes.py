"""The distribution of a network's maximum flow, by cutting its states into boxes.

A box gives each input a range of levels. The maximum flow at its best corner is also that of
every state in it that still leaves room for that flow; the rest of the box falls into smaller
boxes, one for each input that the flow uses. This is the decomposition of Doulliez and Jamoulle.
Boxes that are too unlikely are not opened, and their weight is returned.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.logic.capacity.max_flow import FlowNetwork
from markovrel.logic.capacity.tables import Product, Spread, Table, with_flows
from markovrel.progress import report_progress

#: An input with more levels than this is better gone through level by level.
MOST_LEVELS = 15
_CELLS_AT_ONCE = 1 << 18


class Opened(NamedTuple):
    """The outcomes found, the ``stray`` weight of the boxes left shut, and the work done."""

    table: Table
    stray: Floats
    boxes: int


class _Boxes(NamedTuple):
    """The lowest and highest level's number by input and box; and the outcome that each is in."""

    low: Ints
    high: Ints
    outcome: Ints

    def part(self, chosen: slice) -> "_Boxes":
        return _Boxes(self.low[:, chosen], self.high[:, chosen], self.outcome[chosen])


class FlowBoxes:
    """A network whose inputs are ``free`` and independent, or else columns of a table."""

    def __init__(
        self, network: FlowNetwork, free: Mapping[int, Spread], given: Table, times: Product
    ) -> None:
        self._network, self._given, self._times = network, given, times
        self._free = [row for row, node in enumerate(network.inputs) if node in free]
        spreads = [free[network.inputs[row]] for row in self._free]
        self._counts = np.array([len(levels) for levels, _ in spreads], dtype=np.uint8)
        self._size = size = int(self._counts.max(initial=1))
        self._levels = np.full((len(spreads), size), np.inf)
        # By input and case, the weight of the levels from one number up to, but without, another.
        ranges = np.zeros((len(spreads), len(given.weights), size + 1, size + 1))
        for row, (levels, weights) in enumerate(spreads):
            self._levels[row, : len(levels)] = levels
            for low in range(len(levels)):
                ranges[row, :, low, low + 1 : len(levels) + 1] = weights[:, low:].cumsum(axis=1)
        self._ranges = ranges.reshape(len(spreads), len(given.weights), (size + 1) ** 2)
        self._rows = np.arange(len(spreads))[:, None]
        self._chances = self._likelihood(self._ranges.swapaxes(0, 1))

    def _likelihood(self, weights: Floats) -> Floats:
        """Return the probability that steers the search."""
        return np.asarray(weights[0] if self._times is with_flows else weights.mean(axis=0))

    def opened(self, name: Hashable, ceiling: float, least: float, most_boxes: int) -> Opened:
        """Return the given table with the flow as a column, from boxes at ``least`` so likely."""
        count, cases = len(self._given), len(self._given.weights)
        high = np.repeat(self._counts[:, None] - 1, count, axis=1)
        waiting = [_Boxes(np.zeros_like(high), high, np.arange(count))]
        size = max(_CELLS_AT_ONCE // max(len(self._network.inputs), cases), 1024)
        found, stray, done = [], np.zeros(cases), 0
        while waiting:
            # A whole generation goes first, so that the likeliest boxes have had their turn.
            boxes = _Boxes(*(np.concatenate(side, axis=-1) for side in zip(*waiting, strict=True)))
            done, waiting, coming = done + len(boxes.outcome), [], 0
            for start in range(0, len(boxes.outcome), size):
                some = boxes.part(slice(start, start + size))
                flow, needs = self._best_corner(some, ceiling)
                limit = least if done + coming < most_boxes else np.inf
                inner, settled, shut = self._split(some, needs, limit)
                within = some.outcome.astype(np.float64)
                found.append(Table({name: flow, None: within}, settled).merged())
                stray += shut
                coming += len(inner.outcome)
                waiting += [inner] if len(inner.outcome) else []
                report_progress("finding flows", done)
        outcome = np.concatenate([each.columns[None] for each in found]).astype(np.intp)
        columns = {key: levels[outcome] for key, levels in self._given.columns.items()}
        columns[name] = np.concatenate([each.columns[name] for each in found])
        return Opened(Table(columns, np.hstack([each.weights for each in found])), stray, done)

    def _best_corner(self, boxes: _Boxes, ceiling: float) -> tuple[Floats, Ints]:
        """Return the flow, and the number of the lowest level of each input that allows it."""
        inputs, known = self._network.inputs, self._given.columns
        levels = np.empty((len(inputs), len(boxes.outcome)))
        levels[self._free] = self._levels[self._rows, boxes.high]
        for row, node in enumerate(inputs):
            if node in known:
                levels[row] = known[node][boxes.outcome]
        flow, needs = self._network.carried(levels, ceiling)
        needs, numbers = needs[self._free], np.zeros_like(boxes.low)
        for level in self._levels.T:
            numbers += level[:, None] < needs
        return flow, np.maximum(numbers, boxes.low)

    def _split(self, boxes: _Boxes, needs: Ints, least: float) -> tuple[_Boxes, Floats, Floats]:
        """Return the likely inner boxes, each box's settled weight, and the weight left shut."""
        low, high, outcome = boxes
        times, width = self._times, self._size + 1
        spans = (low, high + 1), (needs, high + 1), (low, needs)
        whole, kept, lower = (start.astype(np.intp) * width + end for start, end in spans)
        settled = self._given.weights[:, outcome]
        # Inner box e has the inputs before e at their needs, and input e below its own.
        before, after = np.ones((2, len(low) + 1, len(outcome)))
        np.cumprod(self._chances[self._rows, kept], axis=0, out=before[1:])
        np.cumprod(self._chances[self._rows, whole][::-1], axis=0, out=after[1:])
        chance = before[:-1] * self._chances[self._rows, lower] * after[-2::-1]
        opens = (needs > low) & (chance * self._likelihood(settled) >= least)
        lower[opens], shut = 0, np.zeros_like(settled)
        for ranges, *places in zip(self._ranges, whole, kept, lower, strict=True):
            all_of, enough, short = (ranges.take(place, axis=1) for place in places)
            shut, settled = times(shut, all_of) + times(settled, short), times(settled, enough)
        row, box = np.nonzero(opens)
        inner = _Boxes(
            np.where(self._rows < row, needs[:, box], low[:, box]), high[:, box], outcome[box]
        )
        inner.high[row, np.arange(len(box))] = needs[row, box] - 1
        return inner, settled, shut.sum(axis=1)
