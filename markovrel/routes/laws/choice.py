"""For each question, the cheapest way that is right for the laws of time in a system."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.routes.bounds import Answer
from markovrel.routes.choice import NoRouteError, availability_route, reliability_route
from markovrel.routes.diagram import DiagramAvailability
from markovrel.routes.laws.independent import (
    LawDiagram,
    Survival,
    landmarks,
    lone_route,
    tied_parts,
)
from markovrel.routes.laws.means import (
    felt_in_the_long_run,
    first_lives,
    has_fixed_life,
    timed_parts,
    until_first_failure,
    with_means,
)
from markovrel.routes.laws.refinement import Refined
from markovrel.routes.quadrature import shortest_time
from markovrel.routes.route import AvailabilityRoute, Budget, ReliabilityRoute
from markovrel.routes.series import ConstantRate, SeriesReliability, integrated_life
from markovrel.states.decomposition import decompose, likeness, series_factors
from markovrel.states.structural_checks import (
    able_to_fail,
    always_recovers,
    is_down_without,
    is_never_repaired,
)
from markovrel.system import System, methods
from markovrel.system.capacity import ordered_standbys, parts_beneath

_BY_MEANS = "from the means alone, which is exact for any law"
_Maker = Callable[[System, Budget], AvailabilityRoute]
#: How much more a state costs in the integral of a stiff curve than in the long run.
_INTEGRAL_COST = 50


class LawAvailability:
    """The long run by the means where that is exact, A(t) by renewals, and the rest by phases.

    ``make`` makes the route once laws are replaced, and ``lone`` that for those of free parts.
    """

    def __init__(
        self,
        system: System,
        budget: Budget,
        make: _Maker = availability_route,
        lone: _Maker = LawDiagram,
    ) -> None:
        self._system, self._budget, self._make, self._lone = system, budget, make, lone
        self._asked: AvailabilityRoute | None = None

    def long_run(self) -> Answer:
        self._asked = route = self._lasting
        answer = route.long_run()
        if isinstance(route, Refined):
            return answer
        return replace(answer, method=f"{answer.method}, {_BY_MEANS}")

    def at(self, times: Floats) -> Answer:
        self._asked = self._passing
        return self._asked.at(times)

    def mean(self, times: Floats) -> Answer:
        self._asked = self._passing
        return self._asked.mean(times)

    def improve(self, excess: float) -> bool:
        return self._asked is not None and self._asked.improve(excess)

    @cached_property
    def _lasting(self) -> AvailabilityRoute:
        felt = felt_in_the_long_run(self._system)
        if not felt and self._make is availability_route and methods.FREE_LAWS.serves(self._system):
            # Their closed form reads only the means, so thousands of parts need not be copied.
            return DiagramAvailability(self._system, decompose(self._system), self._budget)
        system = with_means(self._system, keep=felt)
        if not felt:
            return self._make(system, self._budget)
        if always_recovers(system):  # then every age is forgotten
            system = replace(system, parts=tuple(replace(part, age=0.0) for part in system.parts))
        return phased(system, felt, self._make, self._budget)

    @cached_property
    def _passing(self) -> AvailabilityRoute:
        system = self._system
        system.require_constant_demand()
        tied = tied_parts(replace(system, demand=None, falls_on_repair=False))
        if self._lone is not LawDiagram:  # The convolution takes only two states as free.
            waiting = (parts_beneath(system.structure, n) for n in ordered_standbys(system))
            bound = {part for parts in waiting for part in parts}
            tied |= {n for n in timed_parts(system) if n in bound or not system.parts[n].is_plain}
        if tied:
            return phased(system, tied, self._make, self._budget)
        return self._lone(system, self._budget)


def law_reliability(system: System, budget: Budget) -> ReliabilityRoute:
    """Return the route to R(t) and the MTTF of a system that starts up."""
    system = until_first_failure(system)
    if not timed_parts(system):
        return reliability_route(system, budget)
    return _LawReliability(system, budget)


class _LawReliability(SeriesReliability):
    """A product over the independent pieces in series."""

    def __init__(self, system: System, budget: Budget) -> None:
        pieces = series_factors(system)
        chains = sum(len(piece.parts) > 1 for piece in pieces)
        share = replace(budget, rtol=budget.rtol / max(chains, 1))
        routes: dict[Hashable, Any] = {}
        factors: Counter[ReliabilityRoute] = Counter()
        for piece in pieces:
            if (key := likeness(piece)) not in routes:
                routes[key] = _factor(piece, share)
            factors[routes[key]] += 1
        super().__init__(system, factors or Counter([ConstantRate(0.0)]), budget)
        self._whole: Refined | None = None
        self._asked_mttf = False

    def at(self, times: Floats) -> Answer:
        self._asked_mttf = False
        if self._factors.total() == 1:
            answer = next(iter(self._factors)).at(times)
            self._gaps = [answer.gap]
            return answer
        return super().at(times)

    def mttf(self) -> Answer:
        refined = [factor for factor in self._factors if isinstance(factor, Refined)]
        if len(refined) == len(self._factors) or not all(factor.is_exact for factor in refined):
            # An integral over estimates at every time would cost far more than this.
            self._whole, self._asked_mttf = self._whole or self._all_in_phases(), True
            return self._whole.mttf()
        if not any(isinstance(factor, Survival | _Unrepaired) for factor in self._factors):
            return super().mttf()
        marks = landmarks(self._system.parts)
        return integrated_life(self, shortest_time(self._system), self._budget.rtol, marks)

    def _all_in_phases(self) -> Refined:
        from markovrel.routes.chains.reliability import ChainReliability

        system, budget = self._system, self._budget
        route = partial(phased, system, timed_parts(system))
        plain = route(reliability_route, budget)
        if self._factors.total() == 1 or plain.is_exact or is_never_repaired(system):
            return plain
        # Repairs make the factors stiff, so the integral of their product suits only small ones.
        with suppress(LimitError):
            (whole := route(ChainReliability, budget)).mttf()
            return whole
        return route(reliability_route, budget, dearness=_INTEGRAL_COST)

    def improve(self, excess: float) -> bool:
        if self._asked_mttf and self._whole is not None:
            return self._whole.improve(excess)
        return super().improve(excess)

    @cached_property
    def _small_chain(self) -> None:
        return None

    @property
    def _method(self) -> str:
        is_estimate = any(isinstance(f, Refined) and not f.is_exact for f in self._factors)
        return f"{super()._method}, by their {'phases, extrapolated' if is_estimate else 'laws'}"


class _Unrepaired(LawDiagram):
    def longest_rest(self) -> float:
        return float("inf")


def _factor(piece: System, budget: Budget) -> Any:
    if not (timed := timed_parts(piece)):
        return reliability_route(piece, budget)
    if methods.LONE_LAWS.serves(piece):
        if len(piece.parts) == 1 and not piece.rules and first_lives(piece.parts[0]):
            return Survival(piece.parts[0])
        if not is_down_without(piece, able_to_fail(piece)):
            return ConstantRate(0.0, "components that never fail keep the system up")
        if not piece.rules and all(isinstance(lone_route(p, 1.0), Survival) for p in piece.parts):
            return _Unrepaired(piece, budget)
    return phased(piece, timed, reliability_route, budget)


def phased(
    system: System,
    tied: Collection[int],
    make: Callable[[System, Budget], Any],
    budget: Budget,
    dearness: int = 1,
) -> Refined:
    """Return the route that ``make`` makes over phases, unless they cannot follow the system."""
    if system.structure.negates:
        raise NoRouteError(
            "No method solves a model that combines not or xor with a law of time on components "
            "that depend on others, or have states or modes."
            + (methods.advice(system, "simulate") or " Leave one of them out.")
        )
    for number in tied:
        # Phases blur a jump, and the order of two failures that coincide, at every order alike.
        if has_fixed_life(part := system.parts[number]):
            raise NoRouteError(
                f'Component "{part.name}" has a fixed life, and here its timing against other '
                "events matters, which only a simulation can follow. Use simulate."
            )
    return Refined(system, tied, make, budget, dearness)
