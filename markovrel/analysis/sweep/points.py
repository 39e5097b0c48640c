"""The task that a sweep hands out: solve a model at some points."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from markovrel.analysis.sweep.batch import (
    Skeleton,
    Values,
    generalised,
    shape_of,
)
from markovrel.arrays import Floats
from markovrel.errors import AccuracyWarning, LimitError, ModelError, UndefinedError
from markovrel.measures.names import Measure, evidence_for, of_stock
from markovrel.measures.solution import Solution
from markovrel.model import Model
from markovrel.routes.bounds import TINY
from markovrel.routes.route import Budget
from markovrel.system import Subject, System
from markovrel.system.methods import SWEEP_BATCH
from markovrel.units import HOURS_PER_YEAR

#: Why a measure has no value, and whether that is a limit rather than its being undefined.
Gap = tuple[str, bool]

_SKELETONS_KEPT = 8


@dataclass
class Solved:
    """Value, lower and upper bound, and how sure they are; by measure and point. NaN is unknown.

    They are sure with 1 if guaranteed, with their confidence if simulated, and else with 0.
    """

    figures: Floats
    gaps: dict[tuple[Measure, Gap], None] = field(default_factory=dict)


@dataclass(eq=False, repr=False)
class Points:
    """Solves ``model`` with the parameters ``names`` (by the user's labels) set to each row."""

    model: Model
    names: dict[str, str]
    measures: tuple[Measure, ...]
    budget: Budget
    _skeletons: dict[Subject, Skeleton] = field(default_factory=dict)

    def __reduce__(self) -> tuple[Any, ...]:
        return Points, (self.model, self.names, self.measures, self.budget)

    def __call__(self, rows: Floats) -> Solved:
        return self.solved([self.model_at(row) for row in rows.tolist()])

    def solved(self, models: Sequence[Model]) -> Solved:
        """Return the measures of some models from `model_at`."""
        found = Solved(np.full((4, len(self.measures), len(models)), np.nan))
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for point, model in enumerate(models):
            alike[shape_of(model._resolved)].append(point)
        for points in alike.values():
            found.figures[:, :, points] = self._together([models[p]._resolved for p in points])
        with warnings.catch_warnings():
            # The sweep warns once for all its points, from their bounds.
            warnings.simplefilter("ignore", AccuracyWarning)
            for point in np.flatnonzero(np.isnan(found.figures[0]).any(axis=0)).tolist():
                self._alone(Solution(models[point], self.budget), found, point)
        return found

    def model_at(self, row: list[float]) -> Model:
        """Return the model with the values in ``row``."""
        try:
            return self.model.with_parameters(dict(zip(self.names.values(), row, strict=True)))
        except (ModelError, LimitError) as error:
            point = ", ".join(f"{n} = {v:.6g}" for n, v in zip(self.names, row, strict=True))
            raise type(error)(f"with {point}: {error}") from None

    def _alone(self, solution: Solution, found: Solved, point: int) -> None:
        for row, measure in enumerate(self.measures):
            if np.isnan(found.figures[0, row, point]):
                try:
                    e = evidence_for(solution, measure.name, measure.at)
                    sure = e.confidence or e.guaranteed
                    found.figures[:, row, point] = e.value, e.lower, e.upper, sure
                except (UndefinedError, LimitError) as error:
                    found.gaps[measure, (str(error), isinstance(error, LimitError))] = None

    def _together(self, subjects: Sequence[Subject]) -> Floats:
        figures, first = np.full((4, len(self.measures), len(subjects)), np.nan), subjects[0]
        parts = first.parts if isinstance(first, System) else ()
        timed = all(part.fixed_unavailability is None for part in parts)
        stops = isinstance(first, System) and first.stop_when_down
        if not all(map(SWEEP_BATCH.serves, subjects)) or (stops and not timed):
            return figures
        general, values = generalised(subjects)
        skeleton = self._skeleton(general)
        singles = {m.name for m in self.measures if m.at is None and not of_stock(m.name)}
        exact = _long_run(skeleton, values, timed) if singles - {"mttf"} else {}
        if timed and "mttf" in singles and (lives := skeleton.mttf(values)) is not None:
            exact["mttf"] = np.where(lives < 1 / TINY, lives, np.nan)
        for row, measure in enumerate(self.measures):
            if measure.at is None and measure.name in exact:
                figures[:3, row], figures[3, row] = exact[measure.name], 1.0
            elif timed and measure.name in ("reliability", "unreliability"):
                self._survival(skeleton, values, measure, figures[:, row])
        return figures

    def _survival(self, skeleton: Skeleton, values: Values, measure: Measure, out: Floats) -> None:
        side = "up" if measure.name == "reliability" else "down"
        for point, route in enumerate(skeleton.survival(values, self.budget.rtol) or ()):
            with suppress(LimitError):
                answer = route.at(np.array([measure.at]))
                lower, upper = answer[side].lower[0], answer[side].upper[0]
                out[:, point] = (lower + upper) / 2, lower, upper, answer.guaranteed

    def _skeleton(self, subject: Subject) -> Skeleton:
        if len(self._skeletons) > _SKELETONS_KEPT:
            self._skeletons.clear()
        return self._skeletons.setdefault(subject, Skeleton(subject, self.budget.max_states))


def _long_run(skeleton: Skeleton, values: Values, timed: bool) -> dict[str, Floats]:
    if (figures := skeleton.long_run(values)) is None:
        return {}
    up, down, frequency = np.where(figures > TINY, figures, np.nan)
    up = np.where(down <= 0.5, 1 - down, up)
    found = {
        "availability": up,
        "unavailability": down,
        "nines": np.abs(np.log10(down)),
        "downtime": HOURS_PER_YEAR * down,
    }
    if timed:
        found |= {"mtbf": up / frequency, "mttr": down / frequency, "failure_frequency": frequency}
    return found
