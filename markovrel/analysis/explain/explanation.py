"""`explain`: what limits a system."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, cast

from markovrel.analysis.explain.importance import Importance, Ranking
from markovrel.analysis.explain.knock_on import fatal_by_effects
from markovrel.analysis.explain.lost_production import LostProduction, share_out
from markovrel.analysis.sensitivity.elasticities import (
    MEASURES,
    Elasticity,
    Sensitivity,
    elasticities,
    how_solved,
)
from markovrel.analysis.sensitivity.inputs import Inputs, in_turn, parameter_inputs, rate_inputs
from markovrel.analysis.sensitivity.mttf import Slopes
from markovrel.analysis.sensitivity.nests import SolvedNest
from markovrel.display import Shown
from markovrel.errors import LimitError, UndefinedError
from markovrel.logic.capacity.carrying import needed_alone
from markovrel.logic.cuts.minimal import single_points_of_failure
from markovrel.measures.names import unit_of
from markovrel.measures.production import capacity_notes
from markovrel.measures.solution import solve
from markovrel.model import Model
from markovrel.model.as_written import WrittenDiagram
from markovrel.model.checks import listed
from markovrel.options import require_model, whole_number
from markovrel.routes.bounds import TINY
from markovrel.routes.laws.means import refusal, require_means, timed_parts, with_means
from markovrel.routes.queues.suiting import overload_notes
from markovrel.routes.route import Budget
from markovrel.states.structural_checks import is_doomed
from markovrel.system import System
from markovrel.system.capacity import has_capacity
from markovrel.system.methods import EXPLAIN
from markovrel.units import parse_time

MOST_CUT_SETS = 10_000
# A chance given that a rare part is down needs more of the rare states than the measure does.
_RTOL, _LAW_RTOL = 1e-8, 1e-6
# Rounding that may reach this far into an elasticity is reported.
_NOISY = 1e-6
_ONLY_SHARES = (
    "Under a demand, explain gives the shares alone. Use sweep for the effect of a number."
)
_NO_ELASTICITIES = (
    "With preventive work there are no elasticities. Use sweep for the effect of a number."
)


@dataclass(frozen=True)
class ExplainedMeasure:
    """A measure and how it was taken apart, or else the ``reason`` why it was not.

    Attributes
    ----------
    value
        The measure; a time is in hours.
    method, states
        The route taken, in words, and the number of states solved.
    exact, gap
        Unless exact, what follows from it is an estimate, from an approximation that misses the
        measure itself by at most the share ``gap``.
    reason, out_of_reach
        Why there is no value, and whether a limit is the cause.
    """

    value: float | None = None
    method: str | None = None
    states: int | None = None
    exact: bool | None = None
    gap: float | None = None
    reason: str | None = None
    #: Whether the reason is a limit of size, rather than the measure being undefined.
    out_of_reach: bool = False


@dataclass(frozen=True)
class CutSet:
    """Components whose failure brings the system down, and the chance that all are down at once.

    Attributes
    ----------
    components
        Their names.
    probability
        The chance that all are down at once.
    conditions
        What must hold besides, or instead: a block is stopped for a failover, failures came in
        their order, a shared spare serves another group.
    """

    components: tuple[str, ...]
    probability: float
    conditions: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Explanation(Shown):
    """What `explain` found. Each mapping is ranked, with the weightiest entry first.

    Attributes
    ----------
    name
        That of the model.
    at
        The time of the ranking in hours; None for the long run.
    basis
        An `ExplainedMeasure` for ``"importance"``, ``"unavailability"``, ``"mtbf"``, ``"mttf"``
        and, with capacities, ``"production_unavailability"``.
    rates, parameters
        The `Elasticity` to each rate, by keys such as ``("pump", "repair_rate")``, and to each
        parameter.
    components
        The `Importance` of each component, in the long run or else ``at`` a time.
    cut_sets, cut_set_count
        The most probable minimal cut sets, and how many there are in all (None if unknown).
        The count is that of the diagram, to which stops and other conditions add nothing.
    single_points
        The components whose failure alone brings the system down, with all that it is sure to fail.
    notes
        Remarks on how to read the result.
    lost_production, shortfall_unit
        With capacities: the `LostProduction` of each component, and the unit of its shortfall.
        Under a demand these take the place of the importance, the cut sets and the elasticities.
    """

    name: str
    at: float | None
    basis: dict[str, ExplainedMeasure]
    rates: dict[tuple[str, str], Elasticity]
    parameters: dict[str, Elasticity]
    components: dict[str, Importance] = field(default_factory=dict)
    cut_sets: tuple[CutSet, ...] = ()
    cut_set_count: int | None = None
    single_points: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    lost_production: dict[str, LostProduction] = field(default_factory=dict)
    shortfall_unit: str = ""
    _page = "markovrel.report.text.explain.explanation_page"

    def __repr__(self) -> str:
        ranked = len(self.components or self.lost_production)
        return f"<Explanation of {self.name!r}: {ranked} components ranked>"

    def to_dict(self) -> dict[str, Any]:
        """Return the result in the shape of the command's JSON."""
        count = self.cut_set_count
        lost = [{"name": name, **vars(row)} for name, row in self.lost_production.items()]
        return {
            "name": self.name,
            "time_unit": "h",
            "at": self.at,
            "basis": {name: asdict(basis) for name, basis in self.basis.items()},
            "components": [{"name": name, **vars(row)} for name, row in self.components.items()],
            "single_points": list(self.single_points),
            "cut_set_count": count if count is not None and count < 10**300 else None,
            "cut_sets": [
                {key: value for key, value in asdict(cut).items() if value or key != "conditions"}
                for cut in self.cut_sets
            ],
            "rates": [{"of": of, "key": key, **vars(row)} for (of, key), row in self.rates.items()],
            "parameters": [{"name": name, **vars(row)} for name, row in self.parameters.items()],
            **({"lost_production": lost, "shortfall_unit": self.shortfall_unit} if lost else {}),
            "notes": list(self.notes),
        }


def explain(
    model: Model, *, at: float | str | None = None, cut_sets: int = 10, max_states: int = 200_000
) -> Explanation:
    """Rank a model's components, cut sets, rates and parameters by their effect on the system.

    With capacities, the lost production is shared out among the components too.

    Parameters
    ----------
    model
        The system to explain.
    at
        The time at which to rank components and cut sets, in hours or with a unit. By default the
        long run, or the MTTF of a system that fails permanently.
    cut_sets
        How many minimal cut sets to list.
    max_states
        The most states to explore in any one chain.

    Examples
    --------
    >>> import markovrel as mr
    >>> a, b, c = (mr.Component(name, mttf="990 h", mttr="10 h") for name in "abc")
    >>> found = explain(mr.Model(mr.series(mr.parallel(a, b), c)))
    >>> list(found.components), found.single_points, round(found.components["a"].birnbaum, 6)
    (['c', 'a', 'b'], ('c',), 0.0099)
    """
    require_model(model, "explain")
    EXPLAIN.require(model._resolved)
    limit = whole_number(cut_sets, "cut_sets", least=0)
    if limit > MOST_CUT_SETS:
        raise LimitError(f"cut_sets is {limit:,}. At most {MOST_CUT_SETS:,} can be listed.")
    time = None if at is None else parse_time(at, what="at")
    budget = Budget(_RTOL, whole_number(max_states, "max_states", least=1))
    if isinstance(model._resolved, System) and model._resolved.has_upkeep:
        return _maintained(model, model._resolved, budget, time, limit)
    if isinstance(model._resolved, System) and model._resolved.has_demand:
        return _under_demand(model, model._resolved, budget, time)
    study = Sensitivity(model, budget)
    if time is not None:
        study.require_rates()

    slopes: dict[str, Slopes] = {}
    basis: dict[str, ExplainedMeasure] = {}
    for measure in MEASURES:
        try:
            slopes[measure] = study.slopes(measure)
            basis[measure] = _basis(slopes[measure])
        except (UndefinedError, LimitError) as error:
            basis[measure] = _lacking(error)
    notes = [
        f"The model's speeds differ so much that rounding may reach {found.noise:.0e} in the "
        f"elasticities of {measure}."
        for measure, found in slopes.items()
        if found.noise > _NOISY
    ]
    notes += [note for each in study.pools for note in each.notes]
    if isinstance(model._resolved, System):
        notes = [*overload_notes(model._resolved), *notes]
    tables: list[Any] = []
    unknown: dict[Hashable, Elasticity] = {}
    given: list[tuple[list[Any], Inputs]] = [rate_inputs(model)]
    try:
        given.append(parameter_inputs(model))
    except UndefinedError as error:
        unknown = dict.fromkeys(model.parameters, Elasticity(None, None, None))
        notes.append(str(error))
    for names, inputs in given:
        tables.append(elasticities(cast("list[Hashable]", names), inputs, slopes))
        edge = [n if isinstance(n, str) else " ".join(n) for n in names if n in inputs.at_edge]
        if edge and slopes:
            notes.append(f"At the edge of its range, and so without elasticity: {listed(edge)}.")
        if inputs.has_kink:
            notes.append(
                "A common cause takes its rate from the least of its members, and several tie. "
                "Each of them is given an equal share of that effect."
            )
    tables += [unknown] * bool(unknown)
    if whole := [name for name in model.parameters if name not in tables[1]]:
        notes.append(f"A whole number has no elasticity: {listed(whole)}. Use sweep for it.")
    if time is not None and not isinstance(model._resolved, System):
        notes.append("A hand-written chain has no components to rank, so the time plays no part.")
    life = slopes["mttf"].value if "mttf" in slopes else None
    if isinstance(model._resolved, System) and model._resolved.has_laws:
        if slopes:
            notes.append(
                "In the long run only the means of the laws count. The rate of a law is one over "
                "its mean, and changes with its shape held."
            )
        if time is None and life is None and study.ends_down:
            with suppress(UndefinedError, LimitError):
                life = solve(model, rtol=0.01).mttf
    if time is None and life and math.isfinite(life) and study.ends_down:
        time = life
        notes.append("The system fails permanently, so its components are ranked at its MTTF.")
    rates, parameters = tables
    found = Explanation(model.name, time, basis, rates, parameters, notes=(*dict.fromkeys(notes),))
    found = _with_components(found, study, budget, limit)
    if isinstance(model._resolved, System) and has_capacity(model._resolved):
        return _with_lost_production(found, model, model._resolved, budget)
    return found


def _maintained(
    model: Model, system: System, budget: Budget, at: float | None, limit: int
) -> Explanation:
    """Rank in the long run, where a maintained part acts as a plain one that is down as much."""
    from markovrel.routes.upkeep.choice import as_plain_parts

    plain, gap = as_plain_parts(system, _LAW_RTOL)
    if at is not None or is_doomed(plain):
        why = "" if at is not None else ", in which this system is permanently down"
        raise UndefinedError(
            f"With preventive work, components are ranked only in the long run{why}. "
            "Use sweep to vary a parameter."
        )
    if plain.has_demand:
        found = _under_demand(model, plain, budget, None)
    else:
        study = Sensitivity(model, budget, plain)
        basis = dict.fromkeys(MEASURES, ExplainedMeasure(reason=_NO_ELASTICITIES))
        try:
            basis["unavailability"] = _basis(study.slopes("unavailability"))
        except (UndefinedError, LimitError) as error:
            basis["unavailability"] = _lacking(error)
        found = _with_components(Explanation(model.name, None, basis, {}, {}), study, budget, limit)
        if has_capacity(plain):
            found = _with_lost_production(found, model, plain, budget)
    widened = {
        name: replace(each, exact=False, gap=(each.gap or 0.0) + gap)
        for name, each in found.basis.items()
        if gap and each.reason is None
    }
    notes = (*found.notes, "A component's figures include its outages for preventive work.")
    return replace(found, basis=found.basis | widened, notes=notes)


def _under_demand(model: Model, system: System, budget: Budget, at: float | None) -> Explanation:
    if at is not None:
        system.require_rates()
    require_means(system, "explain")
    notes: tuple[str, ...] = capacity_notes(system)
    if at is None and is_doomed(system):
        notes += ("The system fails permanently, so rank its components at a time as well.",)
    basis = dict.fromkeys(("importance", *MEASURES), ExplainedMeasure(reason=_ONLY_SHARES))
    points, remarks = _single_points(system, needed_alone(system))
    notes += remarks
    found = Explanation(model.name, at, basis, {}, {}, single_points=points, notes=notes)
    return _with_lost_production(found, model, system, budget)


def _single_points(system: System, own: Sequence[int]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the diagram's ``own`` single points with those that effects add, and notes on them."""

    def names(parts: set[int]) -> tuple[str, ...]:
        return tuple(system.parts[n].name for n in sorted(parts) if not system.parts[n].is_latch)

    sure = fatal_by_effects(system, surely=True) - set(own)
    possible = fatal_by_effects(system, surely=False) - sure - set(own)
    leads = (
        "A single point of failure through its effects, and so no cut set of its own",
        "One failure may also bring the system down, if its effects strike",
    )
    found = zip(leads, (sure, possible), strict=True)
    notes = tuple(f"{lead}: {listed(names(parts))}." for lead, parts in found if parts)
    return names({*own, *sure}), notes


def _with_lost_production(
    found: Explanation, model: Model, system: System, budget: Budget
) -> Explanation:
    try:
        require_means(system, "explain")
        if found.at is not None and system.has_laws:
            raise refusal(system, timed_parts(system), "the production at a time", "explain")
        rows, measures, gap = share_out(with_means(system), budget, found.at)
    except (UndefinedError, LimitError) as error:
        return replace(found, basis=found.basis | {"production_unavailability": _lacking(error)})
    method, basis = f"Shapley values, by {measures.method}", dict(found.basis)
    for name, side in (("unavailability", "down"), ("production_unavailability", "lost")):
        if side in measures.figures:
            value = float(measures[side].nearest())
            basis[name] = ExplainedMeasure(value, method, measures.states, not gap, gap)
    unit = unit_of(model, "shortfall")
    return replace(found, basis=basis, lost_production=rows, shortfall_unit=unit)


def _with_components(
    found: Explanation, study: Sensitivity, budget: Budget, limit: int
) -> Explanation:
    system = study.subject
    if not isinstance(system, System):
        reason = "A hand-written chain has no components; its transitions are ranked instead."
        return replace(found, basis={"importance": ExplainedMeasure(reason=reason), **found.basis})
    ranking, notes = Ranking(limit), list(found.notes)
    points = single_points_of_failure(system.structure)

    def names(parts: Sequence[int], *, latches: bool = False) -> tuple[str, ...]:
        return tuple(system.parts[n].name for n in parts if system.parts[n].is_latch == latches)

    try:
        alike, gap, laws = system, 0.0, cast("System", study.with_laws)
        if found.at is not None and laws.has_laws:
            from markovrel.routes.laws.independent import alike_at

            alike, gap = alike_at(laws, found.at, _LAW_RTOL, "explain")
        solved = _solved(study, alike, budget, found, notes)
        timed = solved.frequency > 0 and alike is system
        try:
            study.require_rates()
        except UndefinedError:
            timed = False
        components, cuts = ranking.rank(alike, solved, timed=timed)
    except (UndefinedError, LimitError) as error:
        basis = _lacking(error)
    else:
        how = how_solved(solved, "unavailability")
        basis = _basis(replace(how, gap=how.gap + gap * len(alike.parts)))
        basis = replace(basis, method=str(basis.method).replace("adjoint equations of ", ""))
        listing = tuple(
            CutSet(names(cut), chance, names(cut, latches=True)) for chance, cut in cuts.found
        )
        latches = {
            name: components.pop(name) for name in names(range(len(system.parts)), latches=True)
        }
        if stops := [name for name in names(points, latches=True) if latches[name].unavailability]:
            notes.append(
                f"One failure can also stop the system despite its redundancy: {listed(stops)}."
            )
        found = replace(found, components=components, cut_sets=listing)
        if not cuts.thorough:
            notes.append("The cut sets are too many to weigh, so likely ones may be missing.")
    sets, count = ranking.cut_sets(WrittenDiagram(system).structure), None
    with suppress(LimitError):
        count = None if sets is None else sets.count
    single_points, remarks = _single_points(system, points)
    return replace(
        found,
        basis={"importance": basis, **found.basis},
        cut_set_count=count,
        single_points=single_points,
        notes=(*notes, *remarks),
    )


def _solved(
    study: Sensitivity, system: System, budget: Budget, found: Explanation, notes: list[str]
) -> SolvedNest:
    if found.at is None and (known := found.basis["unavailability"]).reason:
        if known.out_of_reach:
            raise LimitError(known.reason)
        raise UndefinedError(f"{known.reason} Rank the components at a time instead.")
    solved = None
    if (apart := in_turn(system)) is not None:
        try:
            solved = SolvedNest.of(apart, budget, found.at)
        except LimitError:
            notes.append(
                "Copies that take turns, as spares or for a crew, are too many to tell apart. "
                "The chances behind their importance and their cut sets are means over the copies."
            )
    if solved is None and found.at is None:
        solved = cast("SolvedNest", study.long_run)
    solved = solved or SolvedNest.of(system, budget, found.at)
    if solved.down < TINY:
        raise UndefinedError("At that time the system is as good as never down. Give a later one.")
    return solved


def _basis(slopes: Slopes) -> ExplainedMeasure:
    return ExplainedMeasure(slopes.value, slopes.method, slopes.states, not slopes.gap, slopes.gap)


def _lacking(error: Exception) -> ExplainedMeasure:
    return ExplainedMeasure(reason=str(error), out_of_reach=isinstance(error, LimitError))
