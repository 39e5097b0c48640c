"""Passes polynomials through a decision diagram in place of chances, and slopes back.

Each node has three polynomials: the weight of its being up, of its being down, and of its flow
of failures. A module takes in one input at a time. That step is linear in what the module holds:
three matrices mix its rows, and the results are multiplied by the input's three polynomials.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from markovrel.arrays import Floats
from markovrel.errors import LimitError
from markovrel.logic.circuit import ALWAYS
from markovrel.logic.layers import DOWN, UP, Layers
from markovrel.logic.stages import Program
from markovrel.logic.votes import Vote
from markovrel.progress import report_progress
from markovrel.routes.queues.polynomials import Ring

#: The three matrices of a step.
Mixing = Sequence[Any]

_DENSE_ROWS = 64
_MOST_TAPED = 50_000_000
#: Takes in an input on which nothing depends.
_IGNORING = (np.eye(3), np.eye(3), None)


@dataclass(frozen=True)
class _Module:
    """Starts from constant rows, takes its ``steps``, and ends with the rows ``picked``."""

    node: int
    start: Floats
    steps: list[tuple[int, Mixing]]
    picked: Floats
    is_series: bool = False


class Plan:
    """The modules of a program that lead to its top, which also takes in the other ``leaves``."""

    def __init__(self, program: Program, leaves: int) -> None:
        reached, modules = {program.top}, []
        for stage in reversed(program.stages):
            kernel = stage.kernel
            start, steps, picked = _vote(kernel) if isinstance(kernel, Vote) else _layers(kernel)
            series = isinstance(kernel, Vote) and kernel.fatal == 1
            for node, inputs in zip(stage.outputs.tolist(), stage.inputs.T.tolist(), strict=True):
                if node in reached:
                    own = [(inputs[place], mixing) for place, mixing in steps]
                    reached.update(node for node, _ in own)
                    modules.append(_Module(node, start, own, picked, series))
        modules.reverse()
        # The last module passes the top on. A part outside the diagram still takes a crew's time.
        self.ignored = [leaf for leaf in range(leaves) if leaf not in reached]
        rest = [(leaf, _IGNORING) for leaf in self.ignored]
        start = np.eye(3)[0 if program.top >= 0 or program.top == ALWAYS else 1]
        first = [(program.top, [np.outer(row, start) for row in np.eye(3)])] * (program.top >= 0)
        self.modules = [*modules, _Module(program.nodes, start, [*first, *rest], np.eye(3))]
        rows = [mixing[0].shape[0] for module in self.modules for _, mixing in module.steps]
        #: The polynomials that a pass computes, and the most that it holds at once.
        self.work, self.width = sum(rows), max(rows, default=3)


class Pass:
    """The polynomials of the ``top``, from those that ``leaf`` gives for each part."""

    def __init__(
        self, plan: Plan, ring: Ring, leaf: Callable[[int], Floats], *, taped: bool = False
    ) -> None:
        self._plan, self._ring = plan, ring
        self._tape: list[tuple[Floats, Floats]] = []
        values: dict[int, Floats] = {}
        cells = done = 0
        for module in plan.modules:
            held = np.zeros((len(module.start), ring.rows, 1))
            held[:, 0, 0] = module.start
            for node, mixing in module.steps:
                given = values.pop(node) if node in values else leaf(node)
                if taped:
                    self._tape.append((held, given))
                    if (cells := cells + held.size + given.size) > _MOST_TAPED:
                        raise LimitError("The diagram is too large to rank its parts with crews.")
                first, *others = (
                    ring.product(_mixed(matrix, held), side)
                    for matrix, side in zip(mixing, given, strict=True)
                    if matrix is not None
                )
                held = sum(others, first)
                done += len(held)
                report_progress("counting the failed parts", done, plan.work)
            values[module.node] = top = _mixed(module.picked, held)
        self.top = np.pad(top, [(0, 0), (0, 0), (0, ring.columns - top.shape[-1])])

    def backwards(self, seeds: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield each leaf, its polynomials, and the slopes by their coefficients of some measures.

        ``seeds`` has the slopes of the measures by the coefficients of the top. After those comes
        one more measure: the first, but for the piece in series that holds the leaf. For that, the
        first two must be the weights of being down and of being up.
        """
        ring, tape, modules = self._ring, reversed(self._tape), self._plan.modules
        splits = len(modules) > 1 and modules[-2].is_series
        pending = {modules[-1].node: np.concatenate([seeds, seeds[:1] + splits * seeds[1:2]])}
        inner = {module.node for module in modules}
        for module in reversed(modules):
            slopes = _mixed_each(module.picked.T, pending.pop(module.node))
            for node, mixing in reversed(module.steps):
                held, given = next(tape)
                slopes = slopes[..., : min(held.shape[-1] + given.shape[-1] - 1, ring.columns)]
                rows = np.flatnonzero(given.any(axis=(0, 2)))
                by_input = np.zeros((len(slopes), *given.shape))
                earlier = np.zeros((len(slopes), *held.shape))
                for side, matrix in enumerate(mixing):
                    if matrix is not None:
                        mixed = _mixed(matrix, held)
                        by_input[:, side] = ring.slopes_by_one(slopes, mixed, rows, given.shape[-1])
                        back = ring.pulled_back(slopes, given[side], held.shape[-1])
                        earlier += _mixed_each(matrix.T, back)
                slopes = earlier
                if splits and module is modules[-2]:
                    by_input[-1, ::2] = 0.0
                report_progress("weighing the parts", len(pending))
                if node in inner:
                    pending[node] = by_input
                else:
                    yield node, given, by_input


def _mixed(matrix: Any, held: Floats) -> Floats:
    return np.asarray(matrix @ held.reshape(len(held), -1)).reshape(-1, *held.shape[1:])


def _mixed_each(matrix: Any, held: Floats) -> Floats:
    return _mixed(matrix, held.swapaxes(0, 1)).swapaxes(0, 1)


def _matrix(shape: tuple[int, int], *entries: tuple[Any, Any, float]) -> Any:
    """Return the sum of entries: each some rows, as many columns, and a value."""
    rows, columns = (np.concatenate([entry[axis] for entry in entries]) for axis in (0, 1))
    values = np.concatenate([np.full(len(entry[0]), entry[2]) for entry in entries])
    if max(shape) > _DENSE_ROWS:
        from scipy import sparse

        return sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows, columns), values)
    return matrix


@lru_cache(maxsize=64)
def _vote(vote: Vote) -> tuple[Floats, list[tuple[int, Mixing]], Any]:
    """Hold each count below the threshold, the threshold reached, and each count's flow."""
    most = vote.threshold
    size = 2 * most + 1
    every, counts = np.arange(size), np.arange(most)
    flows, shape = counts + most + 1, (size, size)
    kept = _matrix(shape, (every, every, 1.0))
    raised = _matrix(
        shape, (counts + 1, counts, 1.0), ([most], [most], 1.0), (flows[1:], flows[:-1], 1.0)
    )
    counts_up = most == vote.k
    mixing = [
        *((raised, kept) if counts_up else (kept, raised)),
        _matrix(shape, (flows, counts, 1.0)),
    ]
    below, reached = (1, 0) if counts_up else (0, 1)
    picked = _matrix(
        (3, size), ([below] * most, counts, 1.0), ([reached, 2], [most, size - 1], 1.0)
    )
    return (every == 0).astype(np.float64), [(place, mixing) for place in range(vote.n)], picked


def _layers(layers: Layers) -> tuple[Floats, list[tuple[int, Mixing]], Any]:
    """Hold the three polynomials of each node of a layer, from the bottom."""
    steps: list[tuple[int, Mixing]] = []
    sides, below = np.arange(3), 2
    for variable, children in zip(layers.variables[::-1], layers.children[::-1], strict=True):
        worse, better = 3 * children.astype(np.intp)
        rows = np.arange(3 * len(worse))
        shape = len(rows), 3 * below
        up, down = (
            _matrix(shape, (rows, (child[:, None] + sides).ravel(), 1.0))
            for child in (better, worse)
        )
        flow = _matrix(shape, (rows[2::3], worse + 1, 1.0), (rows[2::3], better + 1, -1.0))
        steps.append((variable, (up, down, flow)))
        below = len(worse)
    start = np.zeros(6)
    start[3 * UP] = start[3 * DOWN + 1] = 1.0
    return start, steps, _matrix((3, 3 * below), (sides, 3 * layers.root + sides, 1.0))
