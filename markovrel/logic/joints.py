"""The joint distribution of dependent leaves, reduced to what the structure depends on.

A block over one group's leaves alone is simply up or down in each pattern, so it needs no
diagram: it replaces those leaves as a variable of the group.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Bools, Floats, Ints
from markovrel.logic.circuit import Circuit, kind_of
from markovrel.logic.distinct import distinct_columns
from markovrel.logic.networks.connectivity import connected_cases
from markovrel.system import Gate, Net

# Floats, or Python objects that can be added and multiplied.
Numbers: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Joint:
    """The joint law of ``leaves``, as patterns of failed leaves.

    ``failed`` has a row for each pattern and a column for each leaf. ``probability`` has shape
    (patterns,) or (patterns, batch) and sums to 1. ``flows`` holds the moves by failure: from
    which pattern, to which, and the probability flow per hour, shaped (moves,) or (moves, batch).
    """

    leaves: tuple[int, ...]
    failed: Bools
    probability: Floats
    flows: tuple[Ints, Ints, Floats] | None = None


@dataclass(frozen=True)
class Patterns:
    """The joint law of the variables. ``probability`` and ``flow`` have a batch axis."""

    works: dict[int, Bools]
    probability: Numbers
    source: Ints
    target: Ints
    flow: Numbers

    def columns(self, batch: slice | Ints) -> "Patterns":
        """Return the law for a part of the batch."""
        probability, flow = (
            a if a.shape[1] == 1 else a[:, batch] for a in (self.probability, self.flow)
        )
        return Patterns(self.works, probability, self.source, self.target, flow)

    def alone(self, variable: int) -> list[Numbers]:
        """Return the chances that ``variable`` is up and down, and its failure frequency."""
        works = self.works[variable]
        failing = works[self.source] & ~works[self.target]
        mending = ~works[self.source] & works[self.target]
        frequency = self.flow[failing].sum(axis=0) - self.flow[mending].sum(axis=0)
        return [
            self.probability[works].sum(axis=0),
            self.probability[~works].sum(axis=0),
            frequency,
        ]


@dataclass(frozen=True)
class JointBlocks:
    """The ``blocks`` over one group alone, bottom up, and the ``variables`` used outside them."""

    blocks: dict[int, Gate | Net]
    variables: tuple[int, ...]

    def patterns(self, joint: Joint, dtype: type) -> Patterns:
        """Return the law of the variables, with patterns that look alike merged."""
        count = len(joint.failed)
        by_leaf = np.ascontiguousarray(np.logical_not(joint.failed).T)
        works = dict(zip(joint.leaves, by_leaf, strict=True))
        for node, block in self.blocks.items():
            works[node] = _works(block, works, count)
        seen = np.array([works[variable] for variable in self.variables])
        kept, merged = distinct_columns(seen.view(np.uint8))
        probability = _add_up(merged, np.asarray(joint.probability, dtype), len(kept))
        source, target, flow = joint.flows or ((), (), ())
        moves = merged[np.array([source, target], np.intp)]
        visible = moves[0] != moves[1]
        moves = moves[:, visible]
        kept_moves, same_move = distinct_columns(moves.astype(np.uint32))
        return Patterns(
            dict(zip(self.variables, seen[:, kept], strict=True)),
            probability,
            moves[0, kept_moves],
            moves[1, kept_moves],
            _add_up(same_move, np.asarray(flow, dtype)[visible], len(kept_moves)),
        )


def condense(circuit: Circuit, together: Sequence[tuple[int, ...]]) -> list[JointBlocks]:
    """Take the blocks over a single group out of ``circuit``, leaving them as its variables."""
    owner = {leaf: group for group, leaves in enumerate(together) for leaf in leaves}
    taken: list[dict[int, Gate | Net]] = [{} for _ in together]
    for node in circuit.bottom_up():
        owned = defaultdict(list)
        for child in circuit.blocks[node].inputs:
            owned[owner.get(child)].append(child)
        if len(owned) == 1 and None not in owned:
            pure = [node]
        elif kind_of(circuit.blocks[node]):
            pure = circuit.bracket(node, (v for group, v in owned.items() if group is not None))
        else:
            continue
        for block in pure:
            owner[block] = owner[circuit.blocks[block].inputs[0]]
            taken[owner[block]][block] = circuit.blocks.pop(block)
    used = set(circuit.walk(circuit.top)[1])
    return [
        JointBlocks(blocks, tuple(node for node in (*leaves, *blocks) if node in used))
        for leaves, blocks in zip(together, taken, strict=True)
    ]


def _works(block: Gate | Net, works: dict[int, Bools], count: int) -> Bools:
    if isinstance(block, Gate):
        votes = np.zeros(count, np.int32)
        for node in block.inputs:
            votes += works[node]
        return votes >= block.k
    bits = {
        node: int.from_bytes(np.packbits(works[node], bitorder="little").tobytes(), "little")
        for node in block.inputs
    }
    packed = connected_cases(block, bits, count).to_bytes(-(-count // 8), "little")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count, bitorder="little") > 0


def _add_up(bins: Ints, values: Numbers, count: int) -> Numbers:
    """Sum the rows of ``values`` by bin; the result has a batch axis."""
    total = np.zeros((count, *values.shape[1:]), values.dtype)
    np.add.at(total, bins, values)
    return total[:, None] if total.ndim == 1 else total
