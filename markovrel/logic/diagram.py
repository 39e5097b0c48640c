"""The chance that a structure is up or down, and how often it fails, with no state graph.

Both chances go in and both come out, so that neither is ever computed as one minus the other.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Floats
from markovrel.errors import ModelError
from markovrel.logic import passes
from markovrel.logic.circuit import ALWAYS
from markovrel.logic.joints import Joint, Numbers, Patterns
from markovrel.logic.layers import Layers, too_large
from markovrel.logic.stages import Program, Stage, build_program
from markovrel.logic.votes import Vote
from markovrel.system import Structure

__all__ = ["MAX_NODES", "Chances", "Diagram", "Joint", "compile_structure"]

MAX_NODES = 40_000_000
# Batches are cut so that the arrays of one step stay about this long.
_CHUNK_CELLS = 500_000
PROBABILITY_SLACK = 1e-6

Weigher: TypeAlias = Callable[[Vote | Layers, Floats], Floats]


@dataclass(frozen=True)
class Chances:
    """The chances of being up and down, and the failures per hour (0 if no flows were given).

    Each is a float, an array over the batch, or from ``evaluate_exactly`` the caller's own type.
    """

    up: Any
    down: Any
    frequency: Any


def compile_structure(
    structure: Structure, *, together: Sequence[tuple[int, ...]] = (), max_nodes: int = MAX_NODES
) -> "Diagram":
    """Prepare ``structure`` for evaluation; ``together`` has the leaves of each ``Joint`` to come.

    Raises ``LimitError`` rather than build a diagram of more than ``max_nodes`` nodes.

    Examples
    --------
    >>> from markovrel.system import Gate
    >>> pair = compile_structure(Structure(2, (Gate(1, (0, 1)),), 2))
    >>> pair.evaluate([0.5, 0.75], [0.5, 0.25]).down
    0.125
    """
    tied = [leaf for leaves in together for leaf in leaves]
    if len(set(tied)) < len(tied) or not all(0 <= leaf < structure.leaves for leaf in tied):
        raise ModelError(
            "dependent groups must be made of the structure's leaves, none used twice."
        )
    return Diagram(structure, tuple(map(tuple, together)), max_nodes)


class Diagram:
    """A compiled structure, to be evaluated for any chances of its leaves."""

    def __init__(
        self, structure: Structure, together: tuple[tuple[int, ...], ...], max_nodes: int
    ) -> None:
        self.structure = structure
        self.together = together
        self._negates = structure.negates
        self.max_nodes = max_nodes
        self._program = build_program(structure, together, max_nodes)

    def __repr__(self) -> str:
        return f"Diagram({self.structure.leaves} leaves, {self.size} nodes)"

    @property
    def size(self) -> int:
        """The number of decision nodes, over all modules."""
        return sum(stage.kernel.size * len(stage.outputs) for stage in self._program.stages)

    @cached_property
    def independent(self) -> Program:
        """The compiled form for leaves that are all independent."""
        return build_program(self.structure, (), self.max_nodes) if self.together else self._program

    def evaluate(
        self,
        up: ArrayLike,
        down: ArrayLike,
        frequency: ArrayLike | None = None,
        joints: Sequence[Joint] = (),
    ) -> Chances:
        """Return the structure's chances from its leaves', shaped (leaves,) or (leaves, batch).

        A leaf's ``frequency`` is its flow of failures: its failure rate times its chance of being
        up. Entries for the leaves of ``joints`` are ignored, and so are all flows where a gate is
        negated: there a repair may be the system's failure.
        """
        result, batched = self._run(up, down, None if self._negates else frequency, joints, float)
        # Rounding may leave a sum slightly above 1, or a frequency slightly below 0.
        result[:2] = np.minimum(result[:2], 1.0)
        result[2] = np.maximum(result[2], 0.0)
        return Chances(*(result if batched else result[:, 0].tolist()))

    def evaluate_exactly(
        self,
        up: Sequence[Any],
        down: Sequence[Any],
        frequency: Sequence[Any] | None = None,
        joints: Sequence[Joint] = (),
    ) -> Chances:
        """Evaluate on any numbers that add, subtract and multiply, such as SymPy expressions.

        It takes some Python operations for each of the ``size`` nodes, and simplifies nothing.
        """
        result, _ = self._run(up, down, frequency, joints, object)
        return Chances(*result[:, 0])

    def birnbaum(self, up: ArrayLike, down: ArrayLike) -> Floats:
        """Return for each leaf P(down | it is down) - P(down | it is up), all independent."""
        importance: Floats = self.weigh_leaves(up, down, local_birnbaum)[0]
        return importance

    def weigh_leaves(
        self, up: ArrayLike, down: ArrayLike, weigh: Weigher, kinds: int = 1
    ) -> Floats:
        """Multiply the weights of inputs in their modules along the way from the top to each leaf.

        ``weigh`` gives ``kinds`` of weight at once; they make the first axis of the result.
        """
        program = self.independent
        sides = self._sides([up, down], (), float)
        cases = _batch_length(sides)
        if any(stage.kernel.size > self.max_nodes for stage in program.stages):
            raise too_large(self.max_nodes)
        held = max([program.nodes, *(s.kernel.size * len(s.outputs) for s in program.stages)])
        leaves = self.structure.leaves
        result = np.empty((kinds, leaves, cases))
        for batch in _chunks(cases, held):
            values = node_values(program, [_columns(side, batch) for side in sides], {}, batch)
            weights = np.zeros((kinds, *values.shape[1:]))
            if program.top >= 0:
                weights[:, program.top] = 1
            for stage in reversed(program.stages):
                local = weigh(stage.kernel, stage.gather(values))
                local = local.reshape(kinds, *stage.inputs.shape, -1)
                weights[:, stage.inputs] = local * weights[:, None, stage.outputs]
            result[:, :, batch] = weights[:, :leaves]
        return result if any(side.ndim > 1 for side in sides) else result[:, :, 0]

    def _run(
        self, up: Any, down: Any, frequency: Any, joints: Sequence[Joint], dtype: type
    ) -> tuple[Numbers, bool]:
        program = self._program if joints else self.independent
        given = {frozenset(joint.leaves): joint for joint in joints if joint.leaves}
        wanted = [frozenset(leaves) for leaves in self.together] if joints else []
        if set(given) != set(filter(None, wanted)):
            raise ModelError("the joints differ from the groups that the diagram was compiled for.")
        if frequency is None and any(joint.flows is not None for joint in joints):
            frequency = np.zeros(self.structure.leaves, dtype)
        sides = self._sides([up, down] + ([] if frequency is None else [frequency]), joints, dtype)
        arrays = sides + [np.asarray(joint.probability) for joint in joints]
        arrays += [np.asarray(joint.flows[2]) for joint in joints if joint.flows is not None]
        cases = _batch_length(arrays)
        laws = {
            number: group.patterns(given[wanted[number]], dtype)
            for number, group in enumerate(program.groups)
            if group.variables
        }
        held = [program.nodes, *(len(law.probability) for law in laws.values())]
        held += [_width(stage, laws) for stage in program.stages]
        result: Numbers = np.zeros((3, cases), dtype)
        if program.top < 0:
            result[0 if program.top == ALWAYS else 1] = 1
        else:
            for batch in _chunks(cases, max(held)):
                parts = {number: law.columns(batch) for number, law in laws.items()}
                values = node_values(program, [_columns(s, batch) for s in sides], parts, batch)
                result[: len(sides), batch] = values[:, program.top]
        return result, any(array.ndim > 1 for array in arrays)

    def _sides(self, given: list[Any], joints: Sequence[Joint], dtype: type) -> list[Numbers]:
        """Check the leaves' values, with those of dependent leaves blanked."""
        leaves = self.structure.leaves
        tied = [leaf for joint in joints for leaf in joint.leaves]
        sides = []
        for name, values in zip(("up", "down", "frequency"), given, strict=False):
            side: Numbers = np.array(values, dtype, copy=True if tied else None)
            if side.ndim not in (1, 2) or len(side) != leaves:
                raise ModelError(f"{name} needs a row for each of {leaves} parts, not {side.shape}")
            if tied:
                side[tied] = 0
            if dtype is float:
                least = side.min(initial=0)
                most = sys.float_info.max if name == "frequency" else 1 + PROBABILITY_SLACK
                if not (least >= -PROBABILITY_SLACK and side.max(initial=0) <= most):
                    raise ModelError(f"{name} holds a value that is negative, too large or NaN.")
                if least < 0:
                    side = np.maximum(side, 0)
            sides.append(side)
        return sides


def node_values(
    program: Program, sides: Sequence[Numbers], laws: dict[int, Patterns], batch: slice
) -> Numbers:
    """Return the values of all leaves and modules, shaped (sides, nodes, cases)."""
    values = np.zeros((len(sides), program.nodes, batch.stop - batch.start), sides[0].dtype)
    for row, side in zip(values, sides, strict=True):
        row[: len(side)] = side
    for number, law in laws.items():
        if len(law.works) == 1:
            (variable,) = program.groups[number].variables
            for row, value in zip(values, law.alone(variable), strict=False):
                row[variable] = value
    for stage in program.stages:
        result = local_values(stage.kernel, stage.gather(values), _ties(stage, laws))
        values[:, stage.outputs] = result.reshape(len(values), len(stage.outputs), -1)
    return values


def local_values(kernel: Vote | Layers, inputs: Numbers, ties: passes.Ties) -> Numbers:
    """Return a module's values from those of its inputs, shaped (sides, inputs, cases)."""
    if isinstance(kernel, Vote):
        return kernel.evaluate(inputs)
    return passes.evaluate(kernel, inputs, ties)


def local_birnbaum(kernel: Vote | Layers, inputs: Floats) -> Floats:
    """Return the Birnbaum importance of each input to its module, shaped (inputs, cases)."""
    return kernel.birnbaum(inputs) if isinstance(kernel, Vote) else passes.birnbaum(kernel, inputs)


def _ties(stage: Stage, laws: dict[int, Patterns]) -> passes.Ties:
    return {
        local: (group, laws[group], laws[group].works[int(stage.inputs[local, 0])])
        for local, group in stage.groups.items()
    }


def _width(stage: Stage, laws: dict[int, Patterns]) -> int:
    if isinstance(stage.kernel, Vote):
        return stage.inputs.size
    patterns = max((len(laws[group].probability) for group in stage.groups.values()), default=1)
    width = passes.width_with(stage.kernel, _ties(stage, laws))
    return max(width * len(stage.outputs), patterns)


def _batch_length(arrays: Sequence[Numbers]) -> int:
    lengths = {array.shape[1] for array in arrays if array.ndim > 1} - {1}
    if len(lengths) > 1:
        raise ModelError(f"the batches must have one length, but have {sorted(lengths)}")
    return int(lengths.pop()) if lengths else 1


def _chunks(cases: int, held: int) -> list[slice]:
    step = max(1, _CHUNK_CELLS // max(held, 1))
    return [slice(start, min(start + step, cases)) for start in range(0, cases, step)]


def _columns(side: Numbers, batch: slice) -> Numbers:
    if side.ndim == 1:
        return side[:, None]
    return side if side.shape[1] == 1 else side[:, batch]
