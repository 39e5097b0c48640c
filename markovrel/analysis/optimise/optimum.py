"""`optimise`, and what it finds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markovrel.analysis.allocate.allocation import UnreachableError
from markovrel.analysis.optimise.designs import Axis, Design, Designs, read_axes
from markovrel.analysis.optimise.flatness import NEAR, Profile, profile
from markovrel.analysis.optimise.objective import Objective
from markovrel.analysis.sweep.offers import offered_numbers
from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.measures.costs import upkeep_measures
from markovrel.measures.names import Measure, Reading, read_measure
from markovrel.measures.requirements import Requirement, judge, parse_requirement
from markovrel.measures.solution import Solution, solve, without_simulation
from markovrel.model import Model
from markovrel.model.description import build
from markovrel.options import require_model, texts
from markovrel.routes.bounds import ROUNDING_GAP
from markovrel.system.methods import OPTIMISE


def optimise(
    model: Model,
    vary: Mapping[str, Any],
    *,
    minimise: str | None = None,
    maximise: str | None = None,
    require: str | Iterable[str] = (),
    rtol: float = 1e-6,
    max_states: int = 2_000_000,
) -> "Optimum":
    """Find the values that make an objective best, among those that meet the requirements.

    Parameters
    ----------
    model
        The system, whose own values hold for all that is not varied.
    vary
        By parameter, by a key such as ``"pump.preventive.at_age"`` or ``"shelf.size"``, or by
        ``"crews"``: a range, as ``"100 h:2000 h"`` or a tuple of two, or else a list of choices.
        A range is whole where it sets a count.
    minimise, maximise
        Give one: a measure, or an expression of measures and parameters such as
        ``"cost_rate + 0.4 * spares"``. Times in it are in hours, and rates per hour.
    require
        Requirements such as ``"availability >= 99.9%"``. If no design that was tried meets them
        all, a `ModelError` says which came closest.
    rtol, max_states
        As in `solve`, for each design.

    Examples
    --------
    >>> import markovrel as mr
    >>> life = {"weibull": {"shape": 2.5, "scale": "1000 h"}}
    >>> work = {"at_age": "500 h", "cost": 1}
    >>> pump = mr.Component("pump", life=life, mttr=0, repair_cost=5, preventive=work)
    >>> vary = {"pump.preventive.at_age": "100 h:2000 h"}
    >>> best = optimise(mr.Model(pump), vary, minimise="cost_rate")
    >>> round(best.parameters["pump.preventive.at_age"]), round(best.value, 8)
    (493, 0.00346204)
    """
    from markovrel.analysis.optimise.search import Search

    require_model(model, "optimise")
    OPTIMISE.require(model._resolved)
    budget = without_simulation(solve(model, rtol=rtol, max_states=max_states))._budget
    text = maximise if minimise is None else minimise
    if not isinstance(text, str) or (minimise is not None and maximise is not None):
        raise ModelError('give one objective, to minimise or to maximise, such as "cost_rate".')
    requirements = [parse_requirement(each) for each in texts(require, "require")]
    varying, names, axes = read_axes(model, vary)
    objective = Objective(
        text, [*dict.fromkeys([*names, *model.parameters])], maximise=minimise is None
    )
    designs = Designs(varying, names, objective, requirements, budget)
    search = Search(designs, axes)
    search.run()
    _require_a_design(designs, axes, requirements)
    # A profile may come upon something better, which then needs profiles of its own.
    for _ in range(3):
        best = designs.best
        profiles = [profile(designs, best, n, axis) for n, axis in enumerate(axes)]
        if not designs.best.most < best.least - ROUNDING_GAP * abs(best.least):
            break
        search.refine(designs.best)
    doubt = _doubt(designs, best, axes, budget.rtol) if search.is_complete else _TOO_MANY
    solution = Solution(_with_values(model, axes, best), budget)
    notes = (*_edges(axes, best, profiles), *_failures(designs), *model.notes)
    return Optimum(
        solution,
        objective,
        axes,
        best,
        profiles,
        requirements,
        designs,
        search.method,
        doubt,
        notes,
    )


_TOO_MANY = "the choices are too many to try them all"
_BY_SIMULATION = (
    " optimise itself does not simulate: make what varies a parameter, and simulate each choice."
)


def setting(axis: Axis, value: float) -> str:
    """Return a value along an axis, with its unit."""
    return f"{value:.6g} {axis.unit}".strip()


def _where(axes: Sequence[Axis], design: Design) -> str:
    pairs = zip(axes, design.point, strict=True)
    return ", ".join(f"{axis.label} = {setting(axis, value)}" for axis, value in pairs)


def _require_a_design(
    designs: Designs, axes: Sequence[Axis], requirements: Sequence[Requirement]
) -> None:
    best, count = designs.best, len(designs.tried)
    if best.value is None:
        first = next((each for each in designs.tried.values() if not each.is_invalid), best)
        kind = ModelError if first.is_invalid else LimitError if first.is_limit else UndefinedError
        way_out = _BY_SIMULATION * (first.is_limit and "simulate" in first.reason)
        raise kind(f"None of the {count:,} designs tried has a value. {first.reason}{way_out}")
    if not best.is_met:
        missed = "; ".join(
            f"{test.measure} is {best.measures[test.measure].value:.6g}, against {stated}"
            for stated, test, margin in zip(requirements, designs.tests, best.margins, strict=True)
            if margin <= 0
        )
        raise UnreachableError(
            f"None of the {count:,} designs tried meets the requirements. The closest is "
            f"{_where(axes, best)}, where {missed}. Widen the ranges, vary more, or ask for less. "
            + " ".join(_failures(designs))
        )


def _doubt(designs: Designs, best: Design, axes: Sequence[Axis], rtol: float) -> str:
    """Say why a complete search proves nothing; nothing if it does prove the optimum."""
    others = [each for each in designs.tried.values() if not each.is_invalid]
    if not all(axis.choices for axis in axes):
        return "a range has more values than can be tried, and a narrow dip could lie between them"
    if any(each.value is None for each in others):
        return "some designs have no value"
    if not all(each.guaranteed for each in others):
        return "the measures are estimates"
    better = best.most - 2 * rtol * abs(best.most) if abs(best.most) < float("inf") else best.most
    for each in others:
        if each is not best and each.may_be_met and each.least < better:
            return f"the bounds on the measures leave it open that {_where(axes, each)} is better"
    return ""


def _edges(axes: Sequence[Axis], best: Design, profiles: Sequence[Profile]) -> list[str]:
    notes = []
    for axis, value, along in zip(axes, best.point, profiles, strict=True):
        is_least = value <= (1 if axis.choices and not axis.unit else 0)
        if axis.low < axis.high and along.near == (axis.low, axis.high):
            notes.append(f"{axis.label} hardly matters: its whole range is within {NEAR:.0%}.")
        elif axis.low < axis.high and (value == axis.high or (value == axis.low and not is_least)):
            end = "top" if value == axis.high else "bottom"
            notes.append(
                f"{axis.label} is at the {end} of its range, so a wider one may do better."
            )
    return notes


def _failures(designs: Designs) -> list[str]:
    notes = []
    for is_invalid, what in ((True, "make no valid model"), (False, "have no value")):
        failed = [
            d for d in designs.tried.values() if d.value is None and d.is_invalid == is_invalid
        ]
        if failed:
            notes.append(
                f"Of the designs tried, {len(failed):,} {what}. The first: {failed[0].reason}"
            )
    return notes


def _with_values(model: Model, axes: Sequence[Axis], best: Design) -> Model:
    """Put the values where the user's model has them, without the search's own parameters."""
    document, parameters = model.to_dict(), {}
    slots = offered_numbers(document)
    for axis, value in zip(axes, best.point, strict=True):
        written = axis.given(value)
        if axis.label in model.parameters:
            parameters[axis.label] = written
        else:
            holder, key = slots[axis.label]
            holder[key] = f"{written!r} {axis.unit}" if axis.unit else written
    return build(document, model._source, parameters)


class Optimum(Shown):
    """The best design that `optimise` found. Times are in hours and rates per hour.

    Attributes
    ----------
    model, solution
        The model with those values, and its `Solution`.
    parameters
        The best value of each thing that was varied.
    value, evidence
        The objective there, and the same with its bounds.
    near
        For each thing varied, from where to where it may lie, with the others kept, for the
        requirements to be met and the objective to stay within 1% of its best. For an
        availability or a reliability, that is 1% of its complement.
    designs, method
        How many designs were solved, and how they were chosen.
    proven, doubt
        Whether no other design that was allowed is better by more than the tolerance, and if not,
        why. That needs every one to have been tried, with exact or bounded measures.
    notes
        What lies at the end of its range, and why designs had no value.
    """

    _page = "markovrel.report.text.optimum.optimum_page"

    def __init__(
        self,
        solution: Solution,
        objective: Objective,
        axes: Sequence[Axis],
        best: Design,
        profiles: Sequence[Profile],
        requirements: Sequence[Requirement],
        designs: Designs,
        method: str,
        doubt: str,
        notes: Sequence[str],
    ) -> None:
        assert best.value is not None
        self.solution, self.method, self.doubt = solution, method, doubt
        self.model: Model = solution.model
        self.parameters = {a.label: a.given(x) for a, x in zip(axes, best.point, strict=True)}
        alone = objective.alone
        self.evidence = solution.evidence(alone.name, at=alone.at) if alone else best.value
        self.value: float = self.evidence.value
        self.proven, self.designs, self.notes = not doubt, len(designs.tried), tuple(notes)
        self.near = {
            axis.label: (axis.given(each.near[0]), axis.given(each.near[1]))
            for axis, each in zip(axes, profiles, strict=True)
        }
        self._objective, self._axes, self._profiles = objective, axes, profiles
        self._judgements = [judge(solution, each) for each in requirements]
        used = [m for m in objective.measures if m != objective.complement]
        shown = [
            *used,
            *map(Measure, upkeep_measures(self.model._resolved)),
            Measure("availability"),
        ]
        readings = {str(m): read_measure(solution, m.name, m.at) for m in shown}
        self._readings: dict[str, Reading] = {k: r for k, r in readings.items() if r.evidence}

    def __repr__(self) -> str:
        values = ", ".join(f"{label}={value:.6g}" for label, value in self.parameters.items())
        return f"<Optimum of {self._objective.text}: {self.value:.9g} at {values}>"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        return {
            "name": self.model.name,
            "time_unit": "h",
            "met": True,
            "objective": {
                "text": self._objective.text,
                "sense": "maximise" if self._objective.maximise else "minimise",
                **Reading("objective", evidence=self.evidence).to_dict(),
            },
            "parameters": self.parameters,
            "proven": self.proven,
            "doubt": self.doubt or None,
            "method": self.method,
            "designs": self.designs,
            "near": {"within": NEAR, "ranges": {k: list(ends) for k, ends in self.near.items()}},
            "profiles": {
                axis.label: {
                    "values": [design.point[n] for design in each.designs],
                    "objective": [design.value and design.value.value for design in each.designs],
                    "met": [design.is_met for design in each.designs],
                }
                for n, (axis, each) in enumerate(zip(self._axes, self._profiles, strict=True))
            },
            "measures": {name: reading.to_dict() for name, reading in self._readings.items()},
            "requirements": [judgement.to_dict() for judgement in self._judgements],
            "notes": list(self.notes),
        }
