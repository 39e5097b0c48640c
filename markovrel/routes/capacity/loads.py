"""What a level of capacity is worth against a demand, on average over its equal steps."""

import math

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import UndefinedError
from markovrel.logic.capacity.carrying import loads_of
from markovrel.logic.capacity.levels import Scale
from markovrel.system import System


class Loads:
    """A system's demands in the steps of its ``scale``; without one, what it carries when new.

    Each share and its complement are sums of their own, so that both keep their digits.
    """

    def __init__(self, system: System) -> None:
        self.scale = scale = Scale(system.parts)
        self._loads = np.sort(loads_of(system, scale))
        if not 0 < self._loads[-1] < math.inf:
            how = "nothing" if self._loads[-1] <= 0 else "without limit"
            raise UndefinedError(
                f"With everything working the system carries {how}, so there is nothing to "
                "measure its output against. Check the capacities, or give a demand."
            )
        #: No higher level is worth more.
        self.ceiling = float(np.ceil(self._loads[-1]))
        #: The mean demand, in the user's unit.
        self.mean = float(scale.amounts(np.asarray(self._loads.mean())))

    def time_up(self, levels: Floats) -> Floats:
        """Return the share of the time for which each level meets the demand."""
        return np.asarray(self._met(levels) / len(self._loads))

    def time_down(self, levels: Floats) -> Floats:
        """Return the rest of the time."""
        return np.asarray((len(self._loads) - self._met(levels)) / len(self._loads))

    def delivered(self, levels: Floats) -> Floats:
        """Return the share of the demand that each level delivers."""
        met, below = self._met(levels), np.concatenate([[0.0], np.cumsum(self._loads)])
        return np.asarray((below[met] + (len(self._loads) - met) * levels) / below[-1])

    def lost(self, levels: Floats) -> Floats:
        """Return the rest of the demand."""
        loads, met = np.append(self._loads, self._loads[-1]), self._met(levels)
        count = len(self._loads)
        # What is short at each load, summed from the top so that nothing cancels.
        steps = np.diff(loads) * np.arange(count - 1, -1, -1)
        beyond = np.append(np.cumsum(steps[::-1])[::-1], 0.0)
        short = beyond[met] + (count - met) * np.maximum(loads[met] - levels, 0)
        return np.asarray(short / self._loads.sum())

    def _met(self, levels: Floats) -> Ints:
        return np.searchsorted(self._loads, levels, side="right")
