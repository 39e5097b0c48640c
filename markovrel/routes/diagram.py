"""A(t) and the long-run measures by a decision diagram over independent parts and groups."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.diagram import Chances, compile_structure
from markovrel.routes.bounds import Answer, Bounds, chances
from markovrel.routes.common_cause import ShockAvailability, has_one_wide_shock
from markovrel.routes.lone_parts import lone_parts
from markovrel.routes.quadrature import averaged, shortest_time
from markovrel.routes.queues.route import QueueAvailability
from markovrel.routes.queues.suiting import is_counted
from markovrel.routes.route import AvailabilityRoute, Budget, improve_each
from markovrel.states.decomposition import Decomposition, Group, likeness
from markovrel.system import System
from markovrel.system.two_state import IndependentParts

if TYPE_CHECKING:
    from markovrel.routes.joint_law import Law, ScatteredGroup

_CELLS_AT_ONCE = 4_000_000


def group_route(system: System, budget: Budget) -> AvailabilityRoute:
    """Return the route for one dependent group: its chain, and its queues where they suit."""
    from markovrel.routes.chains.availability import ChainAvailability

    if is_counted(system):
        return QueueAvailability(system, budget, partial(ChainAvailability, system))
    return ChainAvailability(system, budget, forget=True)


class DiagramAvailability:
    """Combines closed forms for the free parts with one chain for each kind of dependent group."""

    def __init__(self, system: System, pieces: Decomposition, budget: Budget) -> None:
        self._system, self._budget, self._size = system, budget, pieces.structure.leaves
        together = [group.leaves for group in pieces.groups if len(group.leaves) > 1]
        self._diagram = compile_structure(pieces.structure, together=together)
        self._free = np.array(list(pieces.free), dtype=np.intp)
        self._parts = IndependentParts(pieces.free.values())
        self._groups = len(pieces.groups)
        alike: dict[Hashable, list[Group]] = {}
        for group in pieces.groups:
            alike.setdefault((likeness(group.system), group.outputs), []).append(group)
        self._units: list[tuple[AvailabilityRoute, list[int]]] = []
        self._scattered: list[tuple[ScatteredGroup, list[tuple[int, ...]]]] = []
        lone = lone_parts([copies[0].system for copies in alike.values()], budget)
        for position, copies in enumerate(alike.values()):
            if position in lone:
                self._units.append((lone[position], [group.leaves[0] for group in copies]))
            else:
                self._add(copies)
        self._gaps: list[float] = []

    def _add(self, copies: list[Group]) -> None:
        # This brings in SciPy, which independent components do without.
        from markovrel.routes.joint_law import ScatteredGroup

        first = copies[0]
        budget = replace(self._budget, rtol=self._budget.rtol / self._groups)
        if len(first.leaves) == 1:
            leaves = [group.leaves[0] for group in copies]
            wide = has_one_wide_shock(first.system)
            route = ShockAvailability(first.system) if wide else group_route(first.system, budget)
            self._units.append((route, leaves))
        else:
            self._scattered.append((ScatteredGroup(first, budget), [g.leaves for g in copies]))

    @property
    def has_large_scattered_group(self) -> bool:
        """Whether a scattered group was truncated, which the whole system's chain may do better."""
        return any(not group.truncation.is_whole for group, _ in self._scattered)

    def long_run(self) -> Answer:
        free = dict(zip(("up", "down", "frequency"), self._parts.long_run(), strict=True))
        answers = [route.long_run() for route, _ in self._units]
        return self._combine(free, answers, [group.long_run() for group, _ in self._scattered])

    def at(self, times: Floats) -> Answer:
        widest = max([self._size, *(len(g.truncation.kept) for g, _ in self._scattered)])
        batches = np.array_split(times, 1 + len(times) * widest // _CELLS_AT_ONCE)
        answers: list[Answer] = []
        gaps = []
        for batch in batches:
            if len(batch) or not answers:
                answers.append(self._at(batch))
                gaps.append(self._gaps)
        self._gaps = np.max(gaps, axis=0).tolist()
        figures = {
            side: Bounds(
                np.concatenate([answer[side].lower for answer in answers]),
                np.concatenate([answer[side].upper for answer in answers]),
            )
            for side in ("up", "down")
        }
        return replace(answers[-1], figures=figures, guaranteed=all(a.guaranteed for a in answers))

    def mean(self, times: Floats) -> Answer:
        return averaged(self.at, times, shortest_time(self._system), self._budget.rtol)

    def improve(self, excess: float) -> bool:
        routes: list[Any] = [route for route, _ in (*self._units, *self._scattered)]
        enough = self._budget.rtol / (4 * max(self._groups, 1))
        return improve_each(routes, self._gaps, excess, enough)

    def _at(self, times: Floats) -> Answer:
        free = dict(zip(("up", "down"), self._parts.at(times)[:2], strict=True))
        answers = [route.at(times) for route, _ in self._units]
        return self._combine(free, answers, [group.at(times) for group, _ in self._scattered])

    def _combine(self, free: dict[str, Floats], answers: list[Answer], laws: list["Law"]) -> Answer:
        """Evaluate with every group at its best and at its worst; the structure is monotone."""
        self._gaps = [a.gap for a in answers] + [
            np.inf if np.any(law.stray) else 0.0 for law in laws
        ]
        best = worst = self._evaluate(free, answers, laws, best=True)
        if any(answer.gap for answer in answers):
            worst = self._evaluate(free, answers, laws, best=False)
        copies = [len(places) for _, places in self._scattered]
        error = float(
            np.expm1(sum(n * np.log1p(law.error) for n, law in zip(copies, laws, strict=True)))
        )
        stray = sum(n * np.asarray(law.stray) for n, law in zip(copies, laws, strict=True))
        in_time = "frequency" not in free

        def loosened(least: Any, most: Any, gain: Any) -> Bounds:
            bounds = Bounds(least, most).widened(error)
            lower = bounds.lower - stray if in_time else bounds.lower * np.exp(-stray)
            return Bounds(lower, bounds.upper + gain)

        figures = chances(
            loosened(worst.up, best.up, stray), loosened(best.down, worst.down, stray)
        )
        if not in_time:
            # The chance of any event shifts by no more than the groups' chances of being up do.
            with np.errstate(over="ignore"):
                spread = np.prod(
                    [
                        np.float64(1 + answer["up"].gap) ** len(leaves)
                        for answer, (_, leaves) in zip(answers, self._units, strict=True)
                    ]
                )
            most = worst.frequency * spread if np.isfinite(spread) else np.inf
            gain = sum(n * law.stray_flow for n, law in zip(copies, laws, strict=True))
            gain += stray * self._greatest_failure_rate() if stray else 0.0
            figures["frequency"] = loosened(best.frequency / spread, most, gain)
        states = sum(a.states for a in answers) + sum(
            len(g.truncation.kept) for g, _ in self._scattered
        )
        proven = all(a.guaranteed for a in answers) and all(law.proven for law in laws)
        answer = Answer(figures, self._method(answers), states, proven)
        if in_time or laws or not any(each.gap and each.estimates for each in answers):
            return answer
        guesses = [
            replace(a, figures={name: Bounds.around(a.best(name)) for name in free})
            for a in answers
        ]
        return replace(answer, estimates=vars(self._evaluate(free, guesses, laws, best=True)))

    def _evaluate(
        self, free: dict[str, Floats], answers: list[Answer], laws: list["Law"], *, best: bool
    ) -> Chances:
        sides = []
        for name, values in free.items():
            side = np.zeros((self._size, *values.shape[1:]))
            side[self._free] = values
            for answer, (_, leaves) in zip(answers, self._units, strict=True):
                bounds = answer[name]
                side[leaves] = bounds.upper if best == (name == "up") else bounds.lower
            # An unbounded frequency comes with unknown chances, which make the result unbounded.
            sides.append(np.nan_to_num(side, posinf=0.0) if answers else side)
        joints = [
            law.joint(leaves)
            for law, (_, places) in zip(laws, self._scattered, strict=True)
            for leaves in places
        ]
        up, down, *frequency = sides
        return self._diagram.evaluate(up, down, frequency[0] if frequency else None, joints)

    def _greatest_failure_rate(self) -> float:
        from markovrel.states.excursions import Excursions

        return float(Excursions(self._system).failure_rate)

    def _method(self, answers: list[Answer]) -> str:
        if not self._groups:
            return "decision diagram of independent components"
        routes: list[Any] = [route for route, _ in (*self._units, *self._scattered)]
        cut = any(not r.truncation.is_whole for r in routes if hasattr(r, "truncation"))
        groups = "1 dependent group" if self._groups == 1 else f"{self._groups} dependent groups"
        queued = [
            answer.method.partition(",")[0]
            for answer, (route, _) in zip(answers, self._units, strict=True)
            if isinstance(route, QueueAvailability)
        ]
        method = f"decision diagram over the state graphs of {groups}"
        if queued:
            method = f"decision diagram over {groups}, with {' and '.join(dict.fromkeys(queued))}"
        return f"{method}, truncated with bounds" if cut else method
