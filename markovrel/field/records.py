"""Times to failure and running times of one kind of component."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Bools, Floats
from markovrel.errors import ModelError, UndefinedError
from markovrel.field.lives.inspections import Inspected
from markovrel.options import hours, numbers


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LifeData:
    """Censored lives, in hours unless ``unit`` names another measure of use.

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
    entries
        The age at which each unit came under watch (left truncation). By default 0.
    last_good
        For a failure found by inspection, the last age at which the unit was known to work: it
        failed between that and its time. By default the time itself.
    unit
        What the lives are counted in, such as "km" or "cycles". Ages given to the methods, and
        their results, are then in this unit too. Repairs are always in hours.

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
    entries: Floats
    last_good: Floats
    unit: str

    def __init__(
        self,
        times: ArrayLike,
        *,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        repairs: ArrayLike = (),
        repair_counts: ArrayLike | None = None,
        entries: ArrayLike | None = None,
        last_good: ArrayLike | None = None,
        unit: str = "h",
    ) -> None:
        ages = numbers(times, "times", negative=False)
        starts = _beside(ages, np.zeros(len(ages)) if entries is None else entries, "entries")
        goods = _beside(ages, ages if last_good is None else last_good, "last_good")
        flags = _beside(ages, failed, "failed")
        if not np.isin(flags, (0, 1)).all():
            raise ModelError("failed must hold only true (a failure) or false (still running).")
        ended = flags == 1
        ended.flags.writeable = False
        _check_order(starts, goods, ages, ended)
        if not isinstance(unit, str) or not unit or (unit != "h" and _is_time(unit)):
            raise ModelError(
                f'unit must be "h" or a measure of use such as "km" or "cycles", not {unit!r}. '
                "Give times in hours."
            )
        object.__setattr__(self, "entries", starts)
        object.__setattr__(self, "last_good", goods)
        object.__setattr__(self, "unit", unit)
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

    @cached_property
    def exposure(self) -> float:
        """The running time of all units together, while they were watched.

        A failure between two inspections adds what is expected of it at the best constant rate.
        """
        if self._inspected is None:
            return float(self.counts @ (self.times - self.entries))
        return self.failures / self._inspected.best_rate()

    @cached_property
    def _inspected(self) -> Inspected | None:
        """The failures known only to lie between two ages; None if there are none."""
        widths = (self.times - self.last_good)[self.failed]
        if not widths.any():
            return None
        known = float(self.counts @ (self.last_good - self.entries))
        distinct, place = np.unique(widths, return_inverse=True)
        return Inspected(
            known, distinct, np.bincount(place, self.counts[self.failed]).astype(float)
        )

    @property
    def longest(self) -> float:
        """The greatest age any unit reached; what lies beyond is extrapolation."""
        return float(self.times.max())

    @property
    def ends_in_failure(self) -> bool:
        """Whether the oldest units failed, so that none is known to live longer."""
        return bool(self.failed[self.times == self.longest].all())

    @property
    def _youngest(self) -> float:
        """The least age at which any unit was watched; what lies before is extrapolation."""
        return float(self.entries[self.failed | (self.times > self.entries)].min())

    def _age(self, value: float | str, what: str, *, zero: bool = True) -> float:
        """Return an age in the unit of the records. ``what`` names it in an error."""
        if self.unit == "h":
            return hours(value, what, zero=zero)
        try:
            if isinstance(value, str):
                value = float(value.strip().removesuffix(self.unit))
            return hours(value, what, zero=zero)
        except (ValueError, ModelError):
            raise ModelError(
                f'{what} must be an age in {self.unit}, as the lives are, such as "500 '
                f'{self.unit}", not {value!r}.'
            ) from None

    def __repr__(self) -> str:
        run = f"{self.exposure:g} {self.unit}"
        return f"<LifeData: {self.units} units, {self.failures} failures in {run}>"


def life_data(data: object) -> LifeData:
    """Return ``data`` if it is life data, and say how to make it so otherwise."""
    if not isinstance(data, LifeData):
        raise ModelError(
            f"expected LifeData, not {type(data).__name__}. Write LifeData(times, failed=...), "
            "or pick one component from what read_life_data returns."
        )
    return data


def require_exact(data: LifeData, method: str) -> None:
    """Refuse interval-censored lives for a method that needs the age at each failure."""
    if data._inspected:
        raise UndefinedError(
            f"{method} needs the age at each failure, but these lives are interval-censored. "
            "Use a fitted law."
        )


def tally(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """Return the distinct times in order, with the failures and the units at risk at each."""
    times, place = np.unique(data.times, return_inverse=True)
    failures = np.bincount(place, data.counts * data.failed).astype(float)
    return times, failures, at_risk(data, times)


def at_risk(data: LifeData, ages: Floats) -> Floats:
    """Return how many units were under watch just before each age."""

    def not_before(marks: Floats, counts: Floats) -> Floats:
        order = np.argsort(marks)
        later = np.append(np.cumsum(counts[order][::-1])[::-1], 0.0)
        return np.asarray(later[np.searchsorted(marks[order], ages)])

    late = data.entries > 0
    return not_before(data.times, data.counts) - not_before(data.entries[late], data.counts[late])


def watch(data: LifeData) -> tuple[Floats, Floats]:
    """Return each age at which a unit enters or leaves, and the units at risk just before it."""
    ages = np.union1d(data.times, data.entries[data.entries > 0])
    return ages, at_risk(data, ages)


def _check_order(entries: Floats, last_good: Floats, times: Floats, failed: Bools) -> None:
    problems = (
        ((entries < 0) | (entries > times), "its entry age must lie between 0 and its time"),
        ((last_good < entries) | (last_good > times), "last_good must lie from entry to time"),
        (~failed & (last_good != times), "it has not failed, so last_good must equal its time"),
        (failed & (entries == times) & (times > 0), "it must fail after its entry age, not at it"),
    )
    for wrong, problem in problems:
        if wrong.any():
            raise ModelError(f"life {wrong.argmax() + 1}: {problem}.")
    if not (times > entries).any():
        raise ModelError("the records hold no running time. Give at least one time above 0.")
    if not (last_good > entries).any():
        raise ModelError(
            "every unit had failed by its first inspection, so the lives could be any shorter. "
            "Add the units that were found working."
        )


def _is_time(unit: str) -> bool:
    try:
        return hours(f"1 {unit}", "unit") > 0
    except ModelError:
        return False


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
