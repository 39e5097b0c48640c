"""Curves of parts that depend on nothing: by their survival functions, or their renewals."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.progress import report_progress
from markovrel.routes.bounds import TINY, Answer, Bounds, chances
from markovrel.routes.diagram import DiagramAvailability
from markovrel.routes.laws.integrals import Remaining, exponential
from markovrel.routes.laws.means import first_lives, refusal, timed_parts, with_means
from markovrel.routes.laws.renewal import Renewals
from markovrel.routes.quadrature import averaged, shortest_time
from markovrel.routes.route import Budget
from markovrel.states.decomposition import Decomposition, decompose
from markovrel.states.lumping.interchangeable import behaviour
from markovrel.system import Part, System, methods

#: A law whose deviation is less than this share of its mean could slip between a rule's nodes.
_NARROW = 0.1


class Survival:
    """The chance that a part has not yet failed: the product over the ways in which it can."""

    def __init__(self, part: Part) -> None:
        laws = dict(part.laws)
        self._lives = [
            Remaining(laws[role], part.age) if role in laws else Remaining(exponential(rate))
            for role, rate in first_lives(part) or ()
        ]

    def at(self, times: Floats) -> Answer:
        up, down = np.ones(len(times)), np.zeros(len(times))
        for life in self._lives:
            up, down = up * life.sf(times), down + up * life.cdf(times)
        return Answer(chances(Bounds.around(up), Bounds.around(down)), "survival function", 0)

    def longest_rest(self) -> float:
        return math.inf

    def improve(self, excess: float) -> bool:
        return False


def lone_route(part: Part, rtol: float) -> Survival | Renewals | None:
    """Return the route to A(t) of an independent part, if it has one without phases."""
    lives, automaton, laws = first_lives(part), part.automaton, dict(part.laws)
    arcs = [arc for arc in automaton.arcs if arc.rate]
    if lives is None:
        return None
    if not lives or all(arc.source == 0 for arc in arcs):
        return Survival(part)
    following = {arc.source: arc for arc in arcs}
    cycle = [following[0]]
    while cycle[-1].target and cycle[-1].target in following and len(cycle) <= len(arcs):
        cycle.append(following[cycle[-1].target])
    if len(following) < len(arcs) or cycle[-1].target:
        return None
    life, *outage = (laws.get(arc.role) or exponential(arc.rate) for arc in cycle)
    return Renewals(Remaining(life, part.age), outage, rtol)


def tied_parts(system: System) -> set[int]:
    """Return the parts with laws that no `lone_route` serves."""
    timed = timed_parts(system)
    if not methods.LONE_LAWS.serves(system) or (
        system.structure.negates and not methods.NEGATION.serves(with_means(system))
    ):
        return timed
    ruled = {member for rule in system.without_idle_rules().rules for member in rule.members}
    return {n for n in timed if n in ruled or lone_route(system.parts[n], 1.0) is None}


def alike_at(system: System, time: float, rtol: float, title: str) -> tuple[System, float]:
    """Return an exponential system whose parts are as likely to be down at that one time.

    Also return the relative error of those chances.
    """
    if tied := tied_parts(system):
        raise refusal(system, tied, "its state at a time", title)
    parts, found = list(system.parts), dict[Hashable, Answer]()
    for number in timed_parts(system):
        if (key := behaviour(part := parts[number])) not in found:
            route = lone_route(part, rtol)
            assert route is not None
            found[key] = route.at(np.array([time]))
        up, down = (float(found[key].best(side)[0]) for side in ("up", "down"))
        hazard = -math.log1p(-down) if down < 0.5 else -math.log(max(up, TINY))
        parts[number] = Part(part.name, hazard / (time or 1), tag=part.tag)
    # Crews that are never short would now serve parts that need none.
    system = replace(system, rules=system.without_idle_rules().rules, parts=tuple(parts))
    return system, max(answer["down"].gap for answer in found.values())


def landmarks(parts: Iterable[Part]) -> Floats:
    """Return the times near which a first life changes abruptly, for an integral to heed."""
    found = [np.zeros(0)]
    for law, age in {(law, part.age) for part in parts for _, law in part.laws}:
        if law.sf(age) > 0:
            life = Remaining(law, age)
            found.append(life.corners)
            if law.variance < (_NARROW * law.mean) ** 2:
                found.append(life.isf(np.array([1 - 1e-12, 1 - 1e-4, 0.5, 1e-4, 1e-12])))
    return np.concatenate(found)


class LawDiagram(DiagramAvailability):
    """The decision diagram, in which each part that has laws is free, with a `lone_route`."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._negates = system.structure.negates
        apart = Decomposition(system.structure, dict(enumerate(system.parts)), ())
        pieces = apart if self._negates else decompose(system)
        plain = {leaf: part for leaf, part in pieces.free.items() if not part.laws}
        timed = {leaf: part for leaf, part in pieces.free.items() if part.laws}
        groups = []
        for group in pieces.groups:
            if any(part.laws for part in group.system.parts):
                timed[group.leaves[0]] = group.system.parts[0]
            else:
                groups.append(group)
        super().__init__(system, replace(pieces, free=plain, groups=tuple(groups)), budget)
        alike: dict[Hashable, list[int]] = {}
        for leaf, part in timed.items():
            alike.setdefault(behaviour(part), []).append(leaf)
        self._timed = [timed[leaves[0]] for leaves in alike.values()]
        self._leaves, self._chains = list(alike.values()), list(self._units)
        self._share = budget.rtol / 2
        self._attach()

    def _attach(self) -> None:
        self._lone: list[Any] = [lone_route(part, self._share) for part in self._timed]
        watched = (_Watched(route, n, len(self._lone)) for n, route in enumerate(self._lone))
        self._units = [*self._chains, *zip(watched, self._leaves, strict=True)]  # type: ignore[list-item]

    def at(self, times: Floats) -> Answer:
        answer = super().at(times)
        if not (self._negates and self._renewals):
            return answer
        # Here the parts at their best need not give the best system. But the chance of any event
        # moves by no more than the parts' chances do together.
        copies = map(len, self._leaves)
        error = sum(n * route.at(times).gap for n, route in zip(copies, self._lone, strict=True))
        sides = (Bounds.around(answer.best(side), math.expm1(error)) for side in ("up", "down"))
        return replace(answer, figures=chances(*sides))

    @property
    def _renewals(self) -> list[Renewals]:
        return [route for route in self._lone if isinstance(route, Renewals)]

    def mean(self, times: Floats) -> Answer:
        swings = (route.landmarks(times.max()) for route in self._renewals)
        marks = np.concatenate([landmarks(self._timed), *swings])
        shortest = shortest_time(self._system)
        return averaged(self.at, times, shortest, 10 * self._budget.rtol, marks)

    def improve(self, excess: float) -> bool:
        # Where several parts must fail, their errors add up.
        improved = [route.improve(excess) for route in self._renewals]
        return super().improve(excess) or any(improved)

    def _method(self, answers: list[Answer]) -> str:
        how = "renewal equations, refined" if self._renewals else "survival functions"
        return f"{super()._method(answers)}, from their {how}"


class _Watched:
    """One of many routes, which reports the progress among them."""

    def __init__(self, route: Survival | Renewals, number: int, total: int) -> None:
        self._route, self._progress = route, (number, total)

    def at(self, times: Floats) -> Answer:
        report_progress("following each component", *self._progress)
        return self._route.at(times)

    def improve(self, excess: float) -> bool:
        return False
