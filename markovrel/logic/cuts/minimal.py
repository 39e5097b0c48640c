"""Minimal cut sets: sets of leaves whose failure fails the structure, while no subset does.

They are never listed in full. Each module holds its own over its inputs, and a cut set of the
structure is one of the top module's with a cut set of each of its members put in.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.logic.circuit import NEVER
from markovrel.logic.cuts.counting import Counts, CutSetCounter
from markovrel.logic.cuts.ranking import Ranked, cheapest
from markovrel.logic.cuts.zdd import Family
from markovrel.logic.diagram import (
    PROBABILITY_SLACK,
    Diagram,
    compile_structure,
    local_birnbaum,
    local_values,
)
from markovrel.logic.layers import Layers
from markovrel.logic.networks.connectivity import connected_cases
from markovrel.logic.simplify import simplify
from markovrel.logic.votes import Vote
from markovrel.system import Gate, Net, Structure

__all__ = ["CutSets", "Involvement", "LeafCutSet", "minimal_cut_sets", "single_points_of_failure"]

Value = TypeVar("Value")

# A leaf costs -log(its chance of being down) in these units, plus 1 so that a tie goes to the
# smaller set.
_COST_UNITS = 2**80
_COST_OF_IMPOSSIBLE = 2**128


@dataclass(frozen=True)
class LeafCutSet:
    """Sorted ``leaves``, and the ``probability`` that all are down if they are independent."""

    leaves: tuple[int, ...]
    probability: float


@dataclass(frozen=True)
class Involvement:
    """For each leaf, bounds on the chance that some minimal cut set holding it is all down.

    Over the structure's chance of being down, this is the Fussell–Vesely importance. The bounds
    are equal except in large, densely linked modules.
    """

    lower: Floats
    upper: Floats

    @property
    def exact(self) -> bool:
        """Whether the bounds meet for every leaf."""
        return bool(np.array_equal(self.lower, self.upper))


def minimal_cut_sets(structure: Structure | Diagram) -> "CutSets":
    """Return the minimal cut sets of a structure, compiled or not, or raise ``LimitError``.

    A structure that is never up has one, the empty set; one that is always up has none.

    Examples
    --------
    >>> sets = minimal_cut_sets(Structure(3, (Gate(1, (0, 1)), Gate(2, (2, 3))), 4))
    >>> sets.count_by_order, sets.most_probable([0.5, 0.5, 0.125], 1)
    ({1: 1, 2: 1}, [LeafCutSet(leaves=(0, 1), probability=0.25)])
    """
    return CutSets(structure if isinstance(structure, Diagram) else compile_structure(structure))


class CutSets:
    """The minimal cut sets of a structure. Chances have an entry for each leaf."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._leaves = diagram.structure.leaves
        kernels = {stage.kernel for stage in diagram.independent.stages}
        self._families = {k: Family(k) for k in kernels if isinstance(k, Layers)}

    @cached_property
    def count(self) -> int:
        """How many there are. This may have thousands of digits."""
        return sum(self._counts({0: 1}).values())

    @cached_property
    def count_by_order(self) -> dict[int, int]:
        """How many there are of each size that occurs, smallest first."""
        return dict(sorted(self._counts({1: 1}).items()))

    @cached_property
    def single_points(self) -> tuple[int, ...]:
        """The leaves that are a minimal cut set on their own."""
        return single_points_of_failure(self._diagram.structure)

    def most_probable(self, down: ArrayLike, limit: int) -> list[LeafCutSet]:
        """Return the ``limit`` likeliest, likeliest first; among equals, the smaller first."""
        chances = self._checked(down).tolist()
        costs = [
            round(-math.log(chance) * _COST_UNITS) + 1 if chance else _COST_OF_IMPOSSIBLE
            for chance in chances
        ]
        ranked = self._fold(
            [[Ranked(cost, leaf)] for leaf, cost in enumerate(costs)],
            lambda sets, inputs: cheapest(sets, inputs, max(limit, 0)),
            always_up=[],
            never_up=[Ranked(0)],
        )
        members = [one.leaves() for one in ranked[: max(limit, 0)]]
        # Factors are sorted so that sets with the same chances get the very same product.
        found = [
            LeafCutSet(s, math.prod(sorted(chances[i] for i in s), start=1.0)) for s in members
        ]
        return sorted(found, key=lambda one: (-one.probability, len(one.leaves), one.leaves))

    def involvement(self, up: ArrayLike, down: ArrayLike) -> Involvement:
        """Return the chance that a minimal cut set holding each leaf is down, all independent."""
        up, down = self._checked(up), self._checked(down)
        lower, upper = self._diagram.weigh_leaves(up, down, self._others_failed, 2) * down
        return Involvement(np.minimum(lower, upper), upper)

    def _others_failed(self, kernel: Vote | Layers, inputs: Floats) -> Floats:
        """Bound the probability that, in some cut set with an input, all the others are down.

        It is so if the input is critical, and only if the module is down once the input is.
        """
        lower = local_birnbaum(kernel, inputs)
        upper = np.minimum(local_values(kernel, inputs, {})[1] + inputs[0] * lower, 1.0)
        if isinstance(kernel, Vote):
            return np.array([upper, upper])
        upper[np.setdiff1d(np.arange(len(upper)), kernel.variables)] = 0
        for columns in zip(*(side.T for side in (*inputs, lower, upper)), strict=True):
            self._families[kernel].tighten(*columns)
        return np.array([lower, upper])

    def _counts(self, of_a_leaf: Counts) -> Counts:
        return self._fold(
            [of_a_leaf] * self._leaves, CutSetCounter().count, always_up={}, never_up={0: 1}
        )

    def _fold(
        self,
        of_leaves: list[Value],
        combine: Callable[[Vote | Family, Sequence[Value]], Value],
        *,
        always_up: Value,
        never_up: Value,
    ) -> Value:
        """Work out a value for each module from those of its inputs, and return the top's."""
        program = self._diagram.independent
        if program.top < 0:
            return never_up if program.top == NEVER else always_up
        values = dict(enumerate(of_leaves))
        for stage in program.stages:
            sets = stage.kernel if isinstance(stage.kernel, Vote) else self._families[stage.kernel]
            for node, inputs in zip(stage.outputs.tolist(), stage.inputs.T.tolist(), strict=True):
                values[node] = combine(sets, [values.pop(i) for i in inputs])
        return values[program.top]

    def _checked(self, chances: ArrayLike) -> Floats:
        given = np.asarray(chances, float)
        if given.shape != (self._leaves,) or not np.all(
            abs(given - 0.5) <= 0.5 + PROBABILITY_SLACK
        ):
            raise ModelError(
                f"cut sets need a chance from 0 to 1 for each of {self._leaves} parts."
            )
        return given.clip(0, 1)


def single_points_of_failure(structure: Structure) -> tuple[int, ...]:
    """Return the leaves whose failure alone brings down a structure that is otherwise up.

    This needs no decision diagram, so it answers where ``minimal_cut_sets`` cannot.
    """
    circuit = simplify(structure)
    fatal = {leaf: [leaf] for leaf in range(structure.leaves)}
    for node in circuit.bottom_up():
        block = circuit.blocks[node]
        if isinstance(block, Gate):
            losses = Counter(leaf for i in block.inputs for leaf in fatal[i])
            fatal[node] = [leaf for leaf, n in losses.items() if n > len(block.inputs) - block.k]
        else:
            fatal[node] = _fatal_to_net(block, fatal)
    return tuple(sorted(fatal.get(circuit.top, ())))


def _fatal_to_net(net: Net, fatal: dict[int, list[int]]) -> list[int]:
    inputs = net.inputs
    suspects = dict.fromkeys(leaf for i in inputs for leaf in fatal[i])
    case = {leaf: number for number, leaf in enumerate(suspects)}
    every = (1 << len(case)) - 1
    works = {i: every - sum(1 << case[leaf] for leaf in fatal[i]) for i in inputs}
    connected = connected_cases(net, works, len(case))
    return [leaf for leaf, number in case.items() if not connected >> number & 1]
