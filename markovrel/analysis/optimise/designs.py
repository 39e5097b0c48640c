"""The designs that a search may try, and how good each turns out to be."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from markovrel.analysis.optimise.objective import Objective
from markovrel.analysis.sweep.inputs import Varied, read_varied
from markovrel.analysis.sweep.points import Points
from markovrel.errors import LimitError, ModelError
from markovrel.measures.evidence import Evidence
from markovrel.measures.names import Measure
from markovrel.measures.requirements import Requirement
from markovrel.model import Model
from markovrel.model.rates import structural_parameters
from markovrel.progress import report_progress
from markovrel.routes.route import Budget

#: A value for each thing that is varied.
Point: TypeAlias = tuple[float, ...]

# A range that spans this factor is searched in equal ratios.
_WIDE = 8


@dataclass(frozen=True)
class Axis:
    """One thing that is varied: over its ``choices``, or else from ``low`` to ``high``."""

    label: str
    unit: str
    low: float
    high: float
    choices: tuple[float, ...] = ()

    @property
    def by_ratios(self) -> bool:
        """Whether equal steps along it are equal ratios."""
        return not self.choices and 0 < _WIDE * self.low <= self.high

    def at(self, share: float) -> float:
        """Return the value that lies this share of the way along a range."""
        if not 0 < share < 1:
            return self.high if share > 0 else self.low
        if self.by_ratios:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)

    def given(self, value: float) -> float:
        """Return a value as a user gets it, which for a count is an ``int``."""
        is_count = self.choices and not self.unit and value.is_integer() and abs(value) < 1e15
        return int(value) if is_count else value

    def share(self, value: float) -> float:
        """Undo `at`."""
        if self.by_ratios:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def read_axes(model: Model, vary: object) -> tuple[Model, dict[str, str], list[Axis]]:
    """Return the model with a parameter for each thing that is varied, their names, and axes."""
    ranges = set()
    if isinstance(vary, Mapping):
        ranges = {str(label) for label, given in vary.items() if _is_range(given)}
        vary = {
            label: f"{given}:2" if str(label) in ranges and isinstance(given, str) else given
            for label, given in vary.items()
        }
    # Without the model's own uncertainty to fall back on, the message says what may be varied.
    varying, varied = read_varied(model, vary or ())
    axes = [_axis(varying, each, each.label in ranges) for each in varied]
    return varying, {each.label: each.parameter for each in varied}, axes


def _is_range(given: object) -> bool:
    if isinstance(given, str):
        return given.count(":") == 1 and not {",", ";"} & set(given)
    return isinstance(given, tuple) and len(given) == 2


def _axis(model: Model, varied: Varied, is_range: bool) -> Axis:
    label = varied.label
    if varied.values is None:
        raise ModelError(
            f'cannot vary {label}: optimise takes a range such as "1 h:8 h" or a list, not a '
            "distribution. For uncertainty, use sweep."
        )
    low, high = float(varied.values.min()), float(varied.values.max())
    if not is_range or low == high:
        return Axis(label, varied.unit, low, high, tuple(np.unique(varied.values).tolist()))
    if varied.values[0] > varied.values[1]:
        raise ModelError(f"cannot vary {label}: its range runs backwards. Write the lower first.")
    if not _is_whole(model, varied.parameter, low + 0.382 * min(high - low, 1.0)):
        return Axis(label, varied.unit, low, high)
    wholes = range(math.ceil(low), math.floor(high) + 1)
    if not 0 < len(wholes) <= 1_000_000:
        raise ModelError(f"cannot vary {label}: it sets a count. Give from 1 to 1,000,000 values.")
    return Axis(label, varied.unit, wholes[0], wholes[-1], tuple(map(float, wholes)))


def _is_whole(model: Model, parameter: str, fraction: float) -> bool:
    """A time that is 0 shapes the model too, but only a count refuses a fraction."""
    if parameter in structural_parameters(model):
        try:
            model.with_parameters({parameter: fraction})
        except (ModelError, LimitError):
            return True
    return False


@dataclass(frozen=True)
class Design:
    """What was found at one point. Without a ``value``, the ``reason`` says why."""

    point: Point
    value: Evidence[float] | None = None
    #: What is to be made least, and its bounds.
    loss: float = math.inf
    least: float = math.inf
    most: float = math.inf
    #: For each requirement, by how much it is met at worst, roughly as a share; below 0 it is not.
    margins: tuple[float, ...] = ()
    is_met: bool = False
    #: Whether the bounds on the measures leave it open that every requirement is met.
    may_be_met: bool = False
    guaranteed: bool = False
    reason: str = ""
    #: Whether the values make no valid model, as opposed to one that could not be solved.
    is_invalid: bool = False
    is_limit: bool = False
    measures: dict[Measure, Evidence[float]] = field(default_factory=dict)

    @property
    def rank(self) -> tuple[int, float]:
        """Those that meet the requirements come first, then those that come closest."""
        if self.value is None:
            return 2, 0.0
        return (0, self.loss) if self.is_met else (1, -sum(min(x, 0.0) for x in self.margins))


class Designs:
    """Solves the model at a point, once."""

    def __init__(
        self,
        model: Model,
        names: dict[str, str],
        objective: Objective,
        requirements: Sequence[Requirement],
        budget: Budget,
    ) -> None:
        self._objective, self._model, self._names = objective, model, names
        self.tests = [each.on_small_side() for each in requirements]
        measures = tuple(dict.fromkeys([*objective.measures, *(t.measure for t in self.tests)]))
        self._points = Points(model, names, measures, budget)
        self.tried: dict[Point, Design] = {}

    def __call__(self, point: Sequence[float]) -> Design:
        """Return the design at a point."""
        if (key := tuple(map(float, point))) not in self.tried:
            report_progress("trying designs", len(self.tried))
            self.tried[key] = self._solved(key)
        return self.tried[key]

    @property
    def best(self) -> Design:
        """The best so far; of equals, the first."""
        return min(self.tried.values(), key=lambda design: design.rank)

    def _solved(self, point: Point) -> Design:
        try:
            model = self._points.model_at(list(point))
        except (ModelError, LimitError) as error:
            is_limit = isinstance(error, LimitError)
            return Design(point, reason=str(error), is_invalid=not is_limit, is_limit=is_limit)
        solved = self._points.solved([model])
        for measure, (reason, is_limit) in solved.gaps:
            return Design(point, reason=f"No {measure}: {reason}", is_limit=is_limit)
        columns: Any = zip(self._points.measures, solved.figures[:, :, 0].T.tolist(), strict=True)
        found = {m: Evidence(x, low, high, "", 0, sure == 1) for m, (x, low, high, sure) in columns}
        parameters = model.parameters | dict(zip(self._names, point, strict=True))
        value = self._objective.value(parameters, found)
        if math.isnan(value.value):
            return Design(point, reason="The objective is not a number there.")
        ends = [(t, found[t.measure].lower, found[t.measure].upper) for t in self.tests]
        return Design(
            point,
            value,
            *self._objective.loss(value, found),
            margins=tuple(min(_margin(t, low), _margin(t, high)) for t, low, high in ends),
            is_met=all(t.holds(low) and t.holds(high) for t, low, high in ends),
            may_be_met=all(t.holds(low) or t.holds(high) for t, low, high in ends),
            guaranteed=all(each.guaranteed for each in found.values()),
            measures=found,
        )


def _margin(test: Requirement, value: float) -> float:
    above = math.log(min(max(value, 1e-300), 1e300) / test.target) if test.target > 0 else value
    return above if test.at_least else -above


def moved(point: Point, axis: int, value: float) -> Point:
    """Return the point with another value along one axis."""
    return (*point[:axis], value, *point[axis + 1 :])
