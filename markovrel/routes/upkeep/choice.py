"""The long run by plain parts with the same means, and A(t) where the upkeep leaves it simple."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

from markovrel.arrays import Floats
from markovrel.model.checks import listed
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.choice import NoRouteError, availability_route
from markovrel.routes.laws.means import felt_in_the_long_run, has_fixed_life, with_means
from markovrel.routes.route import AvailabilityRoute, Budget
from markovrel.routes.upkeep.cycles import Cycle, calendar_of, cycle_of
from markovrel.system import Part, System, methods

#: The long run with a repair this fast is its limit, once chances below `_VANISHING` are made 0.
_INSTANT, _VANISHING = 1e150, 1e-130


def tied_parts(system: System) -> set[int]:
    """Return the parts whose course depends on others, or that others depend on."""
    if system.stop_when_down:
        return set(range(len(system.parts)))
    return {member for rule in system.without_idle_rules().rules for member in rule.members}


def require_independent_work(system: System) -> None:
    """Refuse preventive work on a part that is tied to others."""
    for number in sorted(tied_parts(system)):
        if (part := system.parts[number]).preventive:
            rules = (rule for rule in system.without_idle_rules().rules if number in rule.members)
            tie = next((f"a {rule.NOUN}" for rule in rules), "stop_when_down")
            raise NoRouteError(
                f'Component "{part.name}" has preventive work, and is tied to others by {tie}, '
                f"which only a simulation can follow.{methods.advice(system, 'simulate')}"
            )


def with_fast_repairs(part: Part) -> Part:
    """Return the part with a finite rate for each instant repair."""
    if not part.instant_repair:
        return part
    numbers = {key: _INSTANT if x == math.inf else x for key, x in part.numbers().items()}
    return replace(part.with_numbers(numbers), instant_repair=False)


def _plain(part: Part, cycle: Cycle, failures_only: bool) -> Part:
    """Return a part with two rates that is up as long, and goes down as often."""
    plain = Part(part.name, tag=part.tag, capacity=part.capacity)
    if not cycle.up:
        return replace(plain, failure_rate=1.0)
    up, down, outages = cycle.up + cycle.planned, cycle.failed, cycle.repairs
    if cycle.planned and not failures_only:
        up, down, outages = cycle.up, down + cycle.planned, outages + cycle.renewals
    return replace(
        plain, failure_rate=outages / up, repair_rate=outages / down if down else _INSTANT
    )


def as_plain_parts(system: System, rtol: float) -> tuple[System, float]:
    """Return a system with no preventive work and the same long run, and its relative error."""
    require_independent_work(system)
    maintained = [part for part in system.parts if part.preventive]
    if in_step := _in_step(system, [part for part in maintained if _varies(cycle_of(part, 1.0))]):
        raise NoRouteError(
            f"The preventive work on {listed(in_step)} keeps in step, so they cannot be ranked "
            f"as independent components.{methods.advice(system, 'sweep to vary a parameter')}"
        )
    cycles = {part.name: cycle_of(part, rtol / len(maintained)) for part in maintained}
    parts = (_plain(p, cycles[p.name], False) if p.preventive else p for p in system.parts)
    return replace(system, parts=tuple(parts)), sum(cycle.error for cycle in cycles.values())


class LongRun:
    """The long run of a system with upkeep, by the route that ``make`` gives for one without.

    With ``failures_only``, a part in planned work counts as up.
    """

    def __init__(
        self,
        system: System,
        budget: Budget,
        make: Callable[[System, Budget], Any] | None = None,
        *,
        failures_only: bool = False,
    ) -> None:
        # A rule that is idle now might seize on the plain part that stands for planned work.
        system = system.without_idle_rules()
        require_independent_work(system)
        maintained = [part for part in system.parts if part.preventive]
        # Parts that keep step are refined together later, so a first look at them will do.
        cycles = {part.name: cycle_of(part, 1.0) for part in maintained}
        in_step = _in_step(system, [part for part in maintained if _varies(cycles[part.name])])
        rough = [p for p in maintained if cycles[p.name].error and p.name not in in_step]
        cycles |= {part.name: cycle_of(part, budget.rtol / (8 * len(rough))) for part in rough}
        parts = (
            _plain(part, cycles[part.name], failures_only)
            if part.preventive
            else with_fast_repairs(part)
            for part in system.parts
        )
        plain = replace(system, parts=tuple(parts))
        self._has_instants = any(part.instant_repair for part in system.parts)
        # Every figure is a sum of products of the parts' own, so their errors add up.
        self._error = sum(cycle.error for name, cycle in cycles.items() if name not in in_step)
        self._how = "by renewal-reward" if maintained else "in the limit of instant repair"
        if in_step:
            self._how = ""
            self._route = _synchronised(plain, in_step, budget, make, failures_only)
        else:
            self._route = (make or availability_route)(plain, budget)

    def long_run(self) -> Answer:
        """Return the figures of the route, with the errors of the parts."""
        answer: Answer = self._route.long_run()
        figures = {name: self._limit(each) for name, each in answer.figures.items()}
        if "up" in figures:
            figures |= chances(figures["up"], figures["down"])
        how = ", ".join(filter(None, (answer.method, self._how, "refined" * bool(self._error))))
        guaranteed = answer.guaranteed and not self._error
        return replace(answer, figures=figures, method=how, guaranteed=guaranteed)

    def improve(self, excess: float) -> bool:
        """As that of a `Route`."""
        return bool(self._route.improve(excess))

    def _limit(self, bounds: Bounds) -> Bounds:
        if self._has_instants and bounds.upper < _VANISHING:
            return Bounds.around(0.0)
        return bounds.widened(self._error)


def _synchronised(
    plain: System,
    timetables: dict[str, Any],
    budget: Budget,
    make: Callable[[System, Budget], Any] | None,
    failures_only: bool,
) -> Any:
    """Return a route that averages over the calendar."""
    from markovrel.routes.capacity.routes import MeetingDemand
    from markovrel.routes.upkeep import synchronised
    from markovrel.routes.upkeep.timetables import Mesh

    system, by_capacity = with_means(plain), make or plain.has_demand
    method = methods.CONVOLUTION if by_capacity else methods.DIAGRAM
    if felt_in_the_long_run(plain) or not method.serves(system) or system.falls_on_repair:
        raise _out_of_step(plain, listed(methods.features(plain)))
    mesh = Mesh(timetables, failures_only=failures_only)
    route: Any
    if by_capacity:
        route = (make or MeetingDemand)(system, budget)
        if not timetables.keys().isdisjoint(
            system.parts[part].name
            for copies in route.convolution.sources.groups
            for _, parts in copies
            for part in parts
        ):
            raise _out_of_step(plain, "a standby group of unlike capacities")
        route.convolution = synchronised.AveragedConvolution(route.convolution, budget, mesh)
    else:
        route = synchronised.AveragedDiagram(system, budget, mesh)
    return synchronised.Synchronised(route, mesh, budget.rtol)


def _varies(cycle: Cycle) -> bool:
    return cycle.up > 0 and bool(cycle.planned or cycle.repairs)


def _in_step(system: System, maintained: list[Part]) -> dict[str, Any]:
    """Return the timetables of the parts whose dates keep their distance, by name."""
    dated = [part for part in maintained if calendar_of(part)]
    # A fixed life with fixed outages keeps time too. Two without upkeep are the laws' affair.
    regular = [
        part
        for part in system.parts
        if has_fixed_life(part) and part not in dated and _has_fixed_outages(part)
    ]
    if regular and len(dated + regular) > 1 and any(p.has_upkeep for p in dated + regular):
        raise _out_of_step(system, f'the fixed times of "{regular[0].name}"')
    if dated and system.has_proof_tests:
        raise _out_of_step(system, "proof tests")
    if len(dated) < 2:
        return {}
    from markovrel.routes.upkeep.timetables import Timetable, keeping_step

    return keeping_step({p.name: found for p in dated if (found := Timetable.of(p))})


def _has_fixed_outages(part: Part) -> bool:
    laws = dict(part.laws)
    arcs = [arc for arc in part.automaton.arcs if arc.pace != "ageing" and arc.rate != math.inf]
    return all(arc.role in laws and not laws[arc.role].variance for arc in arcs)


def _out_of_step(system: System, others: str) -> NoRouteError:
    return NoRouteError(
        f"Components that keep to a timetable are not independent, and no method follows that "
        f"together with {others}.{methods.advice(system, 'simulate')}"
    )


class MaintainedAvailability:
    """The route for a system with preventive work or instant repairs."""

    def __init__(
        self,
        system: System,
        budget: Budget,
        make: Callable[[System, Budget], Any] | None = None,
    ) -> None:
        self._system, self._budget, self._make = system, budget, make
        self._asked: Any = None

    def long_run(self) -> Answer:
        self._asked = self._lasting
        return self._lasting.long_run()

    def at(self, times: Floats) -> Answer:
        self._asked = self._passing
        return self._passing.at(times)

    def mean(self, times: Floats) -> Answer:
        self._asked = self._passing
        return self._passing.mean(times)

    def improve(self, excess: float) -> bool:
        return self._asked is not None and bool(self._asked.improve(excess))

    @cached_property
    def _lasting(self) -> LongRun:
        return LongRun(self._system, self._budget, self._make)

    @cached_property
    def _passing(self) -> AvailabilityRoute:
        from markovrel.routes.upkeep.survival import SurvivalDiagram

        tied = tied_parts(self._system)
        parts = (_as_seen(part, n in tied) for n, part in enumerate(self._system.parts))
        system = replace(self._system, parts=tuple(parts))
        if not system.has_upkeep:
            route: AvailabilityRoute = (self._make or availability_route)(system, self._budget)
            return route
        if self._make is None and SurvivalDiagram.is_availability(system):
            return SurvivalDiagram(system, self._budget.rtol)  # type: ignore[return-value]
        if self._make is None:
            system.require_constant_demand()
        name = next(part.name for part in system.parts if part.has_upkeep)
        raise NoRouteError(
            f'Only a simulation follows the outages of "{name}" in time, since it has preventive '
            f"work or a repair time of 0.{methods.advice(system, 'simulate')}"
        )


def _as_seen(part: Part, is_tied: bool) -> Part:
    """Leave out the upkeep that changes no chance of being down at a time."""
    if part.preventive and part.preventive.takes:
        return part
    if part.instant_repair and part.is_plain and not (is_tied or part.inspection):
        return Part(part.name, tag=part.tag, capacity=part.capacity)
    laws = dict(part.laws)
    wears = any(arc.pace == "ageing" and arc.role in laws for arc in part.automaton.arcs)
    return replace(part, preventive=None, age=0.0) if part.preventive and not wears else part
