"""A model's unavailability as a function of its components' failure rates and repair times.

A *point* is a column of logarithms, of how many times the model's value each number is: first the
failure rate of every kind of component, then every kind's mean repair time.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from markovrel.analysis.sweep.batch import Skeleton, generalised
from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, UndefinedError
from markovrel.measures.tightening import Questions
from markovrel.model import Model
from markovrel.options import require_model
from markovrel.progress import report_progress
from markovrel.routes.laws.means import felt_in_the_long_run, with_means
from markovrel.routes.route import Budget
from markovrel.rules.crews import Pool
from markovrel.system import Subject, System
from markovrel.system.factors import factor_values, with_numbers
from markovrel.system.methods import COMPONENT_PLANS, SWEEP_BATCH
from markovrel.system.rule import Arithmetic

#: Stands for the logarithm of zero: the estimated rate of a kind that never failed.
NEVER = -25.0
#: Statistical errors are tens of per cent, so these bounds are close enough.
BUDGET = Budget(1e-2, 20_000)
_MOST_BATCH_STATES = 300
_MOST_DIRECT_PARTS = 60
_CHUNK = 20_000


@dataclass(frozen=True)
class Kind:
    """The copies of one declared component, which share a failure rate and a repair time."""

    name: str
    parts: tuple[int, ...]
    failure_rate: float
    repair_time: float
    #: Mean²/variance of its repair time.
    shape: float
    #: Whether the model makes a repair wait for a crew; and for a delay or a spare.
    queues: bool
    held_up: bool


class Response:
    """Solves ``model`` at points."""

    def __init__(self, model: Model) -> None:
        require_model(model, "a test of the components")
        system = _with_mean_repairs(model._resolved)
        COMPONENT_PLANS.require(system)
        assert isinstance(system, System)
        self.model, self.system = model, system
        #: The declared name of each part; the latches of rules have none.
        self.names = {
            n: declared.name
            for n, declared in enumerate(model._resolution.declared)
            if not declared.is_latch
        }
        self.kinds = self._kinds()
        self.rates = np.array([kind.failure_rate for kind in self.kinds])
        self.repairs = np.array([kind.repair_time for kind in self.kinds])

    def _kinds(self) -> tuple[Kind, ...]:
        parts, declared = self.system.parts, self.model._resolution.declared
        pools = self.system.without_idle_rules().rules_of(Pool)
        pooled = {member for pool in pools for member in pool.members}
        copies: dict[str, list[int]] = {}
        for n, name in self.names.items():
            if parts[n].failure_rate:
                copies.setdefault(name, []).append(n)
        if not copies:
            raise UndefinedError("No component of this model fails, so there is nothing to test.")
        kinds = []
        for name, members in copies.items():
            part = parts[members[0]]
            if not part.repair_rate:
                raise UndefinedError(
                    f'Component "{name}" is never repaired, which a test of the components does '
                    "not cover. Give it an mttr."
                )
            law = dict(declared[members[0]].laws).get("repair")
            kinds.append(
                Kind(
                    name,
                    tuple(members),
                    part.failure_rate,
                    1 / part.repair_rate,
                    shape=law.mean**2 / max(law.variance, law.mean**2 / 100) if law else 1.0,
                    queues=not pooled.isdisjoint(members),
                    held_up=any(parts[n].delay or parts[n].stocked for n in members),
                )
            )
        return tuple(kinds)

    @property
    def is_direct(self) -> bool:
        """Whether a million points take seconds, as for a small diagram with no rules."""
        system = self.system.without_idle_rules()
        free = not (system.rules or system.stop_when_down) and self.is_batched
        return free and len(system.parts) <= _MOST_DIRECT_PARTS

    @cached_property
    def is_batched(self) -> bool:
        """Whether many points can share one diagram and one set of states."""
        origin = np.zeros((2 * len(self.kinds), 1))
        return SWEEP_BATCH.serves(self.system) and self._together(origin) is not None

    def at(self, point: Floats) -> System:
        """Return the system at a point; given many, its rates are arrays."""
        parts, size = list(self.system.parts), len(self.kinds)
        for k, kind in enumerate(self.kinds):
            failure = kind.failure_rate * np.exp(point[k])
            repair = np.exp(-point[size + k]) / kind.repair_time
            if point.ndim == 1:
                failure, repair = float(failure), float(repair)
            for n in kind.parts:
                parts[n] = replace(parts[n], failure_rate=failure, repair_rate=repair)
        return replace(self.system, parts=tuple(parts))

    def __call__(self, points: Floats) -> Floats:
        """Return the unavailability at each point."""
        found = np.full(points.shape[1], np.nan)
        for first in range(0, len(found) if self.is_batched else 0, _CHUNK):
            report_progress("Solving the model", first, len(found))
            if (chunk := self._together(points[:, first : first + _CHUNK])) is not None:
                found[first : first + _CHUNK] = chunk
        for n in np.flatnonzero(np.isnan(found)).tolist():
            report_progress("Solving the model", n, len(found))
            found[n] = measure_of(self.at(points[:, n]))
        return found

    def one(self, point: Floats) -> float:
        """Return the unavailability at one point."""
        return float(self(point[:, None])[0])

    @cached_property
    def _skeleton(self) -> Skeleton:
        # Two points at which no two numbers agree, so that only true copies are lumped.
        apart = np.sqrt(np.arange(2.0, 2 * len(self.kinds) + 2)) / 10
        subject, _ = generalised([self.at(apart), self.at(-apart)])
        return Skeleton(subject, _MOST_BATCH_STATES)

    def _together(self, points: Floats) -> Floats | None:
        ones = np.ones(points.shape[1])
        stacked = with_numbers(self.at(points), lambda _, number: number * ones)
        values = factor_values(stacked, Arithmetic(np.minimum.reduce))
        found = self._skeleton.long_run({key: np.maximum(x, 0) for key, x in values.items()})
        return None if found is None else found[1]


def _with_mean_repairs(subject: Subject) -> Subject:
    """Drop the laws of repair times, if the long run feels only their means."""
    if not isinstance(subject, System) or not subject.has_laws:
        return subject
    others = {n for n, part in enumerate(subject.parts) if dict(part.laws).keys() - {"repair"}}
    return with_means(subject, others or felt_in_the_long_run(subject))


def measure_of(system: System, name: str = "unavailability") -> float:
    """Return a long-run measure of a system, to a few per cent or better."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        found = Questions(system, BUDGET).single(name)
    if found.upper > 1.2 * found.lower and found.upper > 1e-15:
        raise LimitError(
            "A test of the components solves the model hundreds of times, and this one needs over "
            f"{BUDGET.max_states:,} states each time. Simplify it, or prove its subsystems apart."
        )
    return float(found.value)


def scales_reaching(level_at: Any, count: int, start: float, level: float, most: Any) -> Floats:
    """Return for each of ``count`` rising functions where it reaches ``level``, or else infinity.

    ``level_at(which, scales)`` gives their values. Each is ``start`` at 0, and is followed as far
    as ``most``. They are solved together, by regula falsi on the logarithm (the Illinois method).
    """
    low, below = np.zeros(count), np.full(count, np.log(start / level))
    high, above = np.full(count, np.inf), np.zeros(count)
    found, side = np.full(count, np.inf), np.zeros(count)
    most, which = np.broadcast_to(most, count), np.arange(count)
    for _ in range(60):
        if not len(which):
            break
        with np.errstate(invalid="ignore"):
            between = (low + (high - low) * below / (below - above))[which]
        further = np.minimum(low + np.clip(low, 0.75, 2.0), most)[which]
        scales = np.where(np.isfinite(high[which]), between, further)
        excess = np.log(np.maximum(level_at(which, scales), 1e-300) / level)
        over, under = which[excess > 0], which[excess <= 0]
        below[over] *= np.where(side[over] > 0, 0.5, 1)
        above[under] *= np.where(side[under] < 0, 0.5, 1)
        high[over], above[over], side[over] = scales[excess > 0], excess[excess > 0], 1
        low[under], below[under], side[under] = scales[excess <= 0], excess[excess <= 0], -1
        close = np.abs(excess) < 1e-3
        close |= high[which] - low[which] < 1e-3
        found[which[close]] = scales[close]
        which = which[~close & (low[which] < most[which])]
    return found


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return names for a sentence."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
