"""What a system carries in packed states."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from markovrel.arrays import Bools, Floats, Ints
from markovrel.logic.capacity.carrying import Carrying
from markovrel.logic.capacity.levels import Scale
from markovrel.states.generator.packing import Keys

if TYPE_CHECKING:
    from markovrel.states.generator.dynamics import Dynamics

_CELLS_AT_ONCE = 1 << 21


def part_states(dynamics: "Dynamics", keys: Keys) -> Ints:
    """Return the state of each part. Of one kind, the first parts are those that are not new."""
    encoding = dynamics.encoding
    present = encoding.present(encoding.cells(keys)).reshape(-1, keys.shape[1])
    states = np.zeros((len(dynamics.system.parts), keys.shape[1]), dtype=np.uint16)
    for parts, slots in zip(dynamics.kinds.members, encoding.slots, strict=True):
        rank = np.arange(len(parts))[:, None]
        for beyond in np.cumsum(present[slots[:0:-1]], axis=0):
            states[list(parts)] += rank < beyond
    return states


class Supply:
    """Evaluates the levels of some nodes. The parts must be tagged by `told_apart`."""

    def __init__(self, dynamics: "Dynamics", scale: Scale, nodes: Sequence[int]) -> None:
        self._dynamics, self._nodes = dynamics, len(nodes)
        self._by_state = [scale.levels(part) for part in dynamics.system.parts]
        self._carrying = Carrying(dynamics.system.structure, nodes)
        self._needed = float(np.ceil(scale.steps([dynamics.system.demand or 0.0])[0]))

    @staticmethod
    def of_top(dynamics: "Dynamics") -> "Supply":
        """Return the supply of the whole system."""
        return Supply(dynamics, Scale(dynamics.system.parts), [dynamics.system.structure.top])

    def falls_short(self, keys: Keys) -> Bools:
        """Return whether the first node carries less than the system's demand."""
        return np.asarray(self.levels(keys, self._needed)[0] < self._needed)

    def levels(self, keys: Keys, ceiling: float = math.inf) -> Floats:
        """Return the level of each node by state, up to ``ceiling``."""
        found = np.empty((self._nodes, keys.shape[1]))
        size = max(_CELLS_AT_ONCE // len(self._by_state), 256)
        for start in range(0, keys.shape[1], size):
            states = part_states(self._dynamics, keys[:, start : start + size])
            found[:, start : start + size] = self.of_parts(states, ceiling)
        return found

    def of_parts(self, states: Ints, ceiling: float = math.inf) -> Floats:
        """Return the same, given the state of each part."""
        parts = [levels.take(row) for levels, row in zip(self._by_state, states, strict=True)]
        return self._carrying.levels(np.array(parts), ceiling)
