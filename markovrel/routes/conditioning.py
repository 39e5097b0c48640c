"""Fixed probabilities where ``stop_when_down`` or a rule lets them change how the rest behaves.

Each such part is down throughout or not at all, so the answer is a mean over those cases.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

from markovrel.arrays import Floats
from markovrel.errors import TooLargeError
from markovrel.routes.bounds import Answer, Bounds, chances, combined
from markovrel.routes.route import AvailabilityRoute
from markovrel.system import Net, Structure, System
from markovrel.system.structure import renumbered

_MOST_PARTS = 8
_NEVER_UP = Net((None, None), (), (0, 1), labels=("in", "out"))


def stopping_cases(system: System) -> list[tuple[float, System]]:
    """Return the cases of a system with ``stop_when_down``, each with its chance."""
    fixed = {
        number: chance
        for number, part in enumerate(system.parts)
        if (chance := part.fixed_unavailability) is not None
    }
    if sum(0 < chance < 1 for chance in fixed.values()) > _MOST_PARTS:
        raise TooLargeError(
            f"With stop_when_down, at most {_MOST_PARTS} components may have a fixed "
            "probability. Merge those in series, or give them an mttr."
        )
    outcomes = [[(d, p) for d, p in ((True, q), (False, 1 - q)) if p] for q in fixed.values()]
    parts = tuple(replace(part, fixed_unavailability=None) for part in system.parts)
    cases = []
    for case in product(*outcomes):
        lost = {number for number, (down, _) in zip(fixed, case, strict=True) if down}
        known = replace(system, parts=parts, structure=_without(system.structure, lost))
        cases.append((math.prod(chance for _, chance in case), known))
    return cases


class Conditioned:
    """The routes that ``route_of`` gives for the ``cases``, weighted by their chances."""

    def __init__(
        self, cases: list[tuple[float, System]], route_of: Callable[[System], AvailabilityRoute]
    ) -> None:
        self._cases = [(chance, route_of(case)) for chance, case in cases]

    def long_run(self) -> Answer:
        return self._ask(lambda route: route.long_run())

    def at(self, times: Floats) -> Answer:
        return self._ask(lambda route: route.at(times))

    def mean(self, times: Floats) -> Answer:
        return self._ask(lambda route: route.mean(times))

    def improve(self, excess: float) -> bool:
        improved = [route.improve(excess) for _, route in self._cases]
        return any(improved)

    def _ask(self, ask: Callable[[AvailabilityRoute], Answer]) -> Answer:
        answers = [(weight, ask(route)) for weight, route in self._cases]
        figures = {
            side: Bounds(
                sum(weight * answer[side].lower for weight, answer in answers),
                sum(weight * answer[side].upper for weight, answer in answers),
            )
            for side in answers[0][1].figures
        }
        figures |= chances(figures["up"], figures["down"])
        method = f"mean over {len(answers)} cases of the fixed probabilities"
        return combined(figures, method, [answer for _, answer in answers])


def _without(structure: Structure, lost: set[int]) -> Structure:
    """Return the structure with a block that is never up in place of the ``lost`` parts."""
    if not lost:
        return structure

    def new(node: int) -> int:
        return structure.leaves if node in lost else node + (node >= structure.leaves)

    blocks = (_NEVER_UP, *(renumbered(block, new) for block in structure.blocks))
    return Structure(structure.leaves, blocks, new(structure.top))
