"""The closed form for a part with two states that depends on nothing.

The rates may be arrays, floats or symbolic. Nothing is subtracted, so tiny chances stay exact.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.system.parts import Part


def long_run(failure: Any, repair: Any) -> tuple[Any, Any, Any]:
    """Return the chances of being up and down, and the failure frequency."""
    # A part that never fails stays up, whatever its repair rate.
    repair = repair + (failure == 0 if isinstance(failure, np.ndarray) else int(not failure))
    up = repair / (failure + repair)
    return up, failure / (failure + repair), up * failure


def settling(start: Any, other: Any, left: Any, gone: Any) -> tuple[Any, Any]:
    """Return the chances of the state that the part started in and of the other, at a time t.

    ``start`` and ``other`` are those of the long run. ``left`` is exp(-(λ + μ) t), and ``gone`` is
    one minus that.
    """
    return start + other * left, other * gone


def decay(speed: Any, times: Any) -> tuple[Floats, Floats]:
    """Return ``left`` and ``gone`` for `settling`."""
    with np.errstate(over="ignore"):
        exponent = -speed * np.where(speed > 0, times, 0.0)
    return np.exp(exponent), 0.0 - np.expm1(exponent)


class IndependentParts:
    """Plain parts, each with a repairer of its own or a fixed probability."""

    def __init__(self, parts: Iterable[Part]) -> None:
        rows = [(p.failure_rate, p.repair_rate, p.fixed_unavailability or 0.0) for p in parts]
        self.failure, self.repair, self._fixed = np.array(rows, float).reshape(-1, 3).T

    def long_run(self) -> tuple[Floats, Floats, Floats]:
        """Return each part's chances of being up and down, and its failure frequency."""
        up, down, frequency = long_run(self.failure, self.repair)
        return up - self._fixed, down + self._fixed, frequency

    def at(self, times: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the same with a column for each time, from a start with all parts up."""
        failure, repair, fixed = (a[:, None] for a in (self.failure, self.repair, self._fixed))
        up, down = settling(*long_run(failure, repair)[:2], *decay(failure + repair, times))
        return up - fixed, down + fixed, up * failure
