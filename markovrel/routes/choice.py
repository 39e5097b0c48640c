"""Chooses the route for a system: the first in a table that serves its features and suits it."""

from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from markovrel.arrays import Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.routes.bounds import Answer
from markovrel.routes.common_cause import ShockAvailability, has_one_wide_shock
from markovrel.routes.conditioning import Conditioned, stopping_cases
from markovrel.routes.diagram import DiagramAvailability, group_route
from markovrel.routes.queues.route import QueueAvailability
from markovrel.routes.queues.suiting import suits_first_come, suits_product_form
from markovrel.routes.route import AvailabilityRoute, Budget, LastRoute, ReliabilityRoute
from markovrel.routes.series import (
    ConstantRate,
    SeriesReliability,
    Unrepaired,
    has_constant_rate,
)
from markovrel.states.decomposition import Decomposition, decompose, likeness, series_factors
from markovrel.states.structural_checks import (
    able_to_fail,
    is_down_without,
    is_never_repaired,
    stays_down,
)
from markovrel.states.unrepaired.cascades import without_cascades
from markovrel.system import System, methods

# Interleaved groups make a diagram of about 2 to the power of their outputs.
_MANY_OUTPUTS = 12
_POOR_GAP = 0.01


class NoRouteError(UndefinedError):
    """No route with bounds serves this combination of features."""


def availability_route(system: System, budget: Budget) -> AvailabilityRoute:
    """Return the route to A(t) and the long-run measures."""
    methods.SOLVE.require(system)
    system = without_cascades(system).without_idle_rules()
    if system.tied_probabilities:
        from markovrel.states.unrepaired.start import start_cases

        if not (methods.START_CASES.serves(system) and stays_down(system)):
            system.require_rates()
        return Conditioned(start_cases(system), lambda case: availability_route(case, budget))
    stops = system.stop_when_down and system.has_fixed_probabilities
    if stops and methods.CONDITIONING.serves(system):
        return Conditioned(stopping_cases(system), lambda case: availability_route(case, budget))
    return _first_route(system, budget, _QUEUE_ROUTES + _AVAILABILITY_ROUTES)


def _first_route(system: System, budget: Budget, table: "_Table") -> AvailabilityRoute:
    refusal = None
    for method, make in table:
        try:
            if method.serves(system) and (route := make(system, budget)) is not None:
                return route
        except LimitError as error:
            refusal = error
    if refusal is not None:
        raise refusal
    raise _no_route(system)


def _no_route(system: System) -> NoRouteError:
    used = ", ".join(methods.features(system))
    cure = methods.advice(system, "simulate") or " Leave one of them out."
    return NoRouteError(f"No method solves a model that combines {used}.{cure}")


def _shock_integral(system: System, budget: Budget) -> AvailabilityRoute | None:
    return ShockAvailability(system) if has_one_wide_shock(system) else None


def _product_form(system: System, budget: Budget) -> AvailabilityRoute | None:
    return _queues(system, budget) if suits_product_form(system) else None


def _first_come(system: System, budget: Budget) -> AvailabilityRoute | None:
    return _queues(system, budget) if suits_first_come(system) else None


def _queues(system: System, budget: Budget) -> AvailabilityRoute | None:
    """Count all pools at once, unless the diagram can take them one by one."""
    apart = len(system.rules) > 1 and methods.DIAGRAM.serves(system)
    groups = decompose(system).groups if apart else ()
    if len(groups) > 1 and all(len(group.leaves) == 1 for group in groups):
        return None
    return QueueAvailability(
        system, budget, lambda later: _first_route(system, later, _AVAILABILITY_ROUTES)
    )


def _diagram(system: System, budget: Budget) -> AvailabilityRoute | None:
    """Return a decision diagram over the independent pieces, with the whole chain as its rival."""
    pieces, has_chain = decompose(system), methods.WHOLE_CHAIN.serves(system)
    if _is_one_group(pieces):
        return group_route(pieces.groups[0].system, budget)
    if not all(len(g.leaves) == 1 or methods.JOINT_LAW.serves(g.system) for g in pieces.groups):
        return None
    if has_chain and _is_mostly_interleaved(system, pieces):
        return _Rivals(
            [_chain(system, budget)], lambda: DiagramAvailability(system, pieces, budget)
        )
    diagram = DiagramAvailability(system, pieces, budget)
    if has_chain and diagram.has_large_scattered_group:
        return _Rivals([_chain(system, budget), diagram])
    return diagram


def _is_one_group(pieces: Decomposition) -> bool:
    return bool(pieces.groups) and pieces.structure.leaves == 1 and not pieces.structure.blocks


def _chain(system: System, budget: Budget) -> AvailabilityRoute:
    from markovrel.routes.chains.availability import ChainAvailability

    return ChainAvailability(system, budget, forget=True)


def _proof_tests(system: System, budget: Budget) -> AvailabilityRoute | None:
    if not system.has_proof_tests:
        return None
    from markovrel.routes.proof_tests.cycle import PhasedAvailability

    return PhasedAvailability(decompose(system), budget)


def _negation(system: System, budget: Budget) -> AvailabilityRoute | None:
    """Return the diagram over single parts. Its chances are exact; it gives no frequency."""
    if not system.structure.negates:
        return None
    pieces = Decomposition(system.structure, dict(enumerate(system.parts)), ())
    if system.has_proof_tests:
        from markovrel.routes.proof_tests.cycle import PhasedAvailability

        return PhasedAvailability(pieces, budget)
    return DiagramAvailability(system, pieces, budget)


def _laws(system: System, budget: Budget) -> AvailabilityRoute | None:
    if not system.has_laws:
        return None
    from markovrel.routes.laws.choice import LawAvailability

    if system.has_demand:
        from markovrel.routes.capacity.routes import MeetingDemand

        return LawAvailability(system, budget, lone=MeetingDemand)
    return LawAvailability(system, budget)


def _part_by_part(system: System, budget: Budget) -> AvailabilityRoute | None:
    if not system.has_laws:
        return None
    from markovrel.routes.laws.apart import PartByPart, can_take_apart

    return PartByPart(system, budget) if can_take_apart(system) else None


def _upkeep(system: System, budget: Budget) -> AvailabilityRoute | None:
    if not system.has_upkeep:
        return None
    from markovrel.routes.upkeep.choice import MaintainedAvailability

    return MaintainedAvailability(system, budget)


def _convolution(system: System, budget: Budget) -> AvailabilityRoute | None:
    if not system.has_demand:
        return None
    from markovrel.routes.capacity.routes import meeting_demand

    return meeting_demand(system, budget)


_Table: TypeAlias = tuple[
    tuple[methods.Method, Callable[[System, Budget], AvailabilityRoute | None]], ...
]
#: These have the long run alone, and leave the rest to the table below.
_QUEUE_ROUTES: _Table = ((methods.PRODUCT_FORM, _product_form), (methods.FIRST_COME, _first_come))
#: The cheapest first. A route that does not suit returns None, or raises `LimitError`.
_AVAILABILITY_ROUTES: _Table = (
    (methods.SHOCK_INTEGRAL, _shock_integral),
    (methods.DIAGRAM, _diagram),
    (methods.CONVOLUTION, _convolution),
    (methods.WHOLE_CHAIN, _chain),
    (methods.PROOF_TEST_CHAINS, _proof_tests),
    (methods.NEGATION, _negation),
    (methods.LAWS, _laws),
    (methods.PART_BY_PART, _part_by_part),
    (methods.RENEWAL_REWARD, _upkeep),
)


def _rare_events(system: System) -> LastRoute:
    @cache
    def route() -> LastRoute:
        from markovrel.routes.rare_events.route import RareEvents

        return RareEvents(system)

    return lambda *arguments: route()(*arguments)


#: For questions that the routes above leave with rough bounds, or with none.
_LAST_ROUTES: tuple[tuple[methods.Method, Callable[[System], LastRoute]], ...] = (
    (methods.RARE_EVENTS, _rare_events),
)


def last_route(system: System) -> LastRoute | None:
    """Return the route that estimates what no other can bound closely, if one serves."""
    system = system.without_idle_rules()
    return next((make(system) for method, make in _LAST_ROUTES if method.serves(system)), None)


def _is_mostly_interleaved(system: System, pieces: Decomposition) -> bool:
    """Whether a diagram would cost much and split off little, as with a crew for each train."""
    wide = [group for group in pieces.groups if len(group.leaves) > _MANY_OUTPUTS]
    return len(wide) > 1 and 2 * sum(len(group.system.parts) for group in wide) > len(system.parts)


def reliability_route(system: System, budget: Budget) -> ReliabilityRoute:
    """Return a product over the independent parts in series, each by its own best route."""
    methods.SOLVE.require(system)
    system.require_coherence()
    if system.has_fixed_probabilities:
        return _with_fixed_probabilities(system, budget)
    if is_down_without(system, [False] * len(system.parts)):
        from markovrel.routes.chains.whole import FailedAtStart

        return FailedAtStart()
    if system.has_upkeep:
        from markovrel.routes.upkeep.survival import MaintainedReliability

        return MaintainedReliability(system, budget)
    if system.has_laws:
        from markovrel.routes.laws.choice import law_reliability

        if not methods.LAWS.serves(system):
            raise _no_route(system)
        return law_reliability(system, budget)
    system = without_cascades(system)
    pieces = series_factors(system)
    singles = [piece.parts[0].failure_rate for piece in pieces if has_constant_rate(piece)]
    larger = [piece for piece in pieces if not has_constant_rate(piece)]
    if any(piece.has_proof_tests for piece in larger):
        from markovrel.routes.proof_tests.cycle import PhasedReliability

        if not all(map(methods.PROOF_TEST_CHAINS.serves, larger)):
            raise _no_route(system)
        return PhasedReliability(larger, sum(singles), budget)
    share = replace(budget, rtol=budget.rtol / max(len(larger), 1))
    routes: dict[Hashable, ReliabilityRoute] = {}
    factors: Counter[ReliabilityRoute] = Counter()
    if sum(singles) or not larger:
        factors[ConstantRate(sum(singles))] = 1
    for piece in larger:
        key = likeness(piece)
        if key not in routes:
            routes[key] = _factor(piece, share)
        factors[routes[key]] += 1
    return (
        next(iter(factors)) if factors.total() == 1 else SeriesReliability(system, factors, budget)
    )


def _with_fixed_probabilities(system: System, budget: Budget) -> ReliabilityRoute:
    """With no repair, a fixed probability is that of being down permanently, from the start."""
    system = replace(system.without_idle_rules(), stop_when_down=False)
    if not (methods.NO_REPAIR.serves(system) and is_never_repaired(system)):
        system.require_rates()
    return Unrepaired(system, availability_route(system, budget), budget.rtol)


def _factor(system: System, budget: Budget) -> ReliabilityRoute:
    if system.rules and methods.ORDERED_TREE.serves(system) and stays_down(system):
        from markovrel.routes.ordered import members_apart

        return members_apart(system, budget.rtol, lambda: _factor_by_states(system, budget))
    return _factor_by_states(system, budget)


def _factor_by_states(system: System, budget: Budget) -> ReliabilityRoute:
    from markovrel.routes.chains.reliability import ChainReliability

    if not (system.falls_on_repair or is_down_without(system, able_to_fail(system))):
        return ConstantRate(0.0, "components that never fail keep the system up")
    if methods.NO_REPAIR.serves(system) and is_never_repaired(system):
        # One chain is better followed through its up states alone.
        is_whole = _is_one_group(decompose(system)) and not has_one_wide_shock(system)
        route = None if is_whole else availability_route(system, budget)
        if isinstance(route, DiagramAvailability | ShockAvailability):
            return Unrepaired(system, route, budget.rtol)
    return ChainReliability(system, budget, forget=True)


class _Rivals:
    """Two routes to one answer. The one that does better is improved until it is spent.

    The second may be held in ``reserve``, to be made only if the first ends far from an answer.
    """

    def __init__(
        self,
        routes: list[AvailabilityRoute],
        reserve: Callable[[], AvailabilityRoute] | None = None,
    ) -> None:
        self._routes, self._reserve = routes, reserve
        self._gaps = [0.0] * len(routes)
        self._best = 0.0

    def long_run(self) -> Answer:
        return self._ask(lambda route: route.long_run())

    def at(self, times: Floats) -> Answer:
        return self._ask(lambda route: route.at(times))

    def mean(self, times: Floats) -> Answer:
        return self._ask(lambda route: route.mean(times))

    def improve(self, excess: float) -> bool:
        for gap, route in sorted(zip(self._gaps, self._routes, strict=True), key=lambda e: e[0]):
            if route.improve(excess * gap / self._best if gap > self._best > 0 else excess):
                return True
        if self._reserve is not None and self._best > _POOR_GAP:
            reserve, self._reserve = self._reserve, None
            with suppress(LimitError):
                self._routes.append(reserve())
                self._gaps.append(0.0)
                return True
        return False

    def _ask(self, ask: Callable[[AvailabilityRoute], Answer]) -> Answer:
        answer = ask(self._routes[0])
        self._gaps[0] = answer.gap
        if answer.gap and len(self._routes) > 1:
            try:
                other = ask(self._routes[1])
            except LimitError:
                del self._routes[1], self._gaps[1]
            else:
                self._gaps[1] = other.gap
                answer = other.within(answer)
        self._best = answer.gap
        return answer
