"""Times to failure and running times of one kind of component."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Bools, Floats
from markovrel.errors import ModelError
from markovrel.options import numbers


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LifeData:
    """Right-censored lives, in hours.

    Parameters
    ----------
    times
        How long each unit ran, from new or from its last repair.
    failed
        For each time, true if it ended in a failure and false if the unit was still running or
        was withdrawn in working order. By default all failed.
    counts
        How many units share each record. By default one.
    repairs, repair_counts
        The repair times that were recorded, and how many repairs each stands for.

    Examples
    --------
    >>> LifeData([1200, 3400, 5000], failed=[True, True, False], counts=[1, 1, 8])
    <LifeData: 10 units, 2 failures in 44600 h>
    """

    times: Floats
    failed: Bools
    counts: Floats
    repairs: Floats
    repair_counts: Floats

    def __init__(
        self,
        times: ArrayLike,
        *,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        repairs: ArrayLike = (),
        repair_counts: ArrayLike | None = None,
    ) -> None:
        ages = numbers(times, "times", negative=False)
        if not (ages > 0).any():
            raise ModelError("the records hold no running time. Give at least one time above 0.")
        flags = _beside(ages, failed, "failed")
        if not np.isin(flags, (0, 1)).all():
            raise ModelError("failed must hold only true (a failure) or false (still running).")
        ended = flags == 1
        ended.flags.writeable = False
        downs = numbers(repairs, "repairs", negative=False)
        object.__setattr__(self, "times", ages)
        object.__setattr__(self, "failed", ended)
        object.__setattr__(self, "counts", _counts(ages, counts, "counts"))
        object.__setattr__(self, "repairs", downs)
        object.__setattr__(self, "repair_counts", _counts(downs, repair_counts, "repair_counts"))

    @property
    def units(self) -> int:
        """The number of lives, ended or not."""
        return int(self.counts.sum())

    @property
    def failures(self) -> int:
        """The number of lives that ended in a failure."""
        return int(self.counts[self.failed].sum())

    @property
    def exposure(self) -> float:
        """The running time of all units together."""
        return float(self.counts @ self.times)

    @property
    def longest(self) -> float:
        """The greatest age any unit reached; what lies beyond is extrapolation."""
        return float(self.times.max())

    @property
    def ends_in_failure(self) -> bool:
        """Whether the oldest units failed, so that none is known to live longer."""
        return bool(self.failed[self.times == self.longest].all())

    def __repr__(self) -> str:
        return f"<LifeData: {self.units} units, {self.failures} failures in {self.exposure:g} h>"


def life_data(data: object) -> LifeData:
    """Return ``data`` if it is life data, and say how to make it so otherwise."""
    if not isinstance(data, LifeData):
        raise ModelError(
            f"expected LifeData, not {type(data).__name__}. Write LifeData(times, failed=...), "
            "or pick one component from what read_life_data returns."
        )
    return data


def tally(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """Return the distinct times in order, with the failures and the withdrawals at each."""
    times, place = np.unique(data.times, return_inverse=True)
    failures = np.bincount(place, data.counts * data.failed).astype(float)
    withdrawals = np.bincount(place, data.counts * ~data.failed).astype(float)
    return times, failures, withdrawals


def _beside(times: Floats, values: ArrayLike | None, what: str) -> Floats:
    column = numbers(np.ones(len(times)) if values is None else values, what)
    if len(column) != len(times):
        raise ModelError(f"{what} has {len(column)} entries for {len(times)} times. Give one each.")
    return column


def _counts(times: Floats, values: ArrayLike | None, what: str) -> Floats:
    counts = _beside(times, values, what)
    if (counts < 1).any() or (counts != np.floor(counts)).any() or counts.sum() > 1e15:
        raise ModelError(f"{what} must be whole numbers, 1 or more, and at most 1e15 together.")
    return counts
