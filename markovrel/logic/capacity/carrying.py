"""What each block carries in given cases: the one statement of the rules of capacity."""

import math
from collections.abc import Sequence

import numpy as np

from markovrel.arrays import Floats
from markovrel.logic.capacity.levels import DOWN, Scale
from markovrel.logic.capacity.max_flow import FlowNetwork
from markovrel.system import Gate, Structure, System

_CELLS_AT_ONCE = 1 << 22


def is_series(gate: Gate) -> bool:
    """Whether a gate's level is the least of its inputs'."""
    return gate.k == len(gate.inputs) and (gate.carries == "least" or gate.k == 1)


def joined_by(gate: Gate, working: Floats, total: Floats, level: Floats) -> tuple[Floats, Floats]:
    """Add an input to a gate's count of working inputs, up to k, and to what they carry."""
    adds = level > 0
    if gate.carries == "running":
        adds = adds & (working < gate.k)
    return np.minimum(working + (level >= 0), gate.k), total + np.where(adds, level, 0.0)


class Carrying:
    """Evaluates some nodes of a structure on the levels of its parts, by part and case."""

    def __init__(self, structure: Structure, nodes: Sequence[int]) -> None:
        self._nodes, self._blocks = nodes, []
        wanted = set(nodes)
        for node, block in reversed(list(enumerate(structure.blocks, structure.leaves))):
            if node in wanted:
                wanted.update(block.inputs)
                self._blocks.append(
                    (node, block if isinstance(block, Gate) else FlowNetwork(block))
                )

    def levels(self, parts: Floats, ceiling: float = math.inf) -> Floats:
        """Return the level of each node by case. Those above ``ceiling`` are given as that."""
        known = dict(enumerate(parts))
        for node, block in reversed(self._blocks):
            inputs = [known[source] for source in block.inputs]
            if isinstance(block, FlowNetwork):
                rows = np.array(inputs).reshape(len(inputs), parts.shape[1])
                known[node] = block.carried(rows, ceiling)[0]
            elif is_series(block):
                known[node] = np.min(inputs, axis=0)
            else:
                working = total = np.zeros(parts.shape[1])
                for level in inputs:
                    working, total = joined_by(block, working, total, level)
                known[node] = np.where(working < block.k, DOWN, total)
        return np.minimum([known[node] for node in self._nodes], ceiling)


def level_without(system: System, scale: Scale, lost: Sequence[bool] = ()) -> float:
    """Return the system's level with the ``lost`` parts down, and the others as they start."""
    levels = np.array([scale.levels(part)[:1] for part in system.parts])
    levels[np.flatnonzero(lost)] = DOWN
    return float(Carrying(system.structure, [system.structure.top]).levels(levels)[0, 0])


def loads_of(system: System, scale: Scale) -> Floats:
    """Return the demands in steps; without one, what is carried with everything working."""
    if not system.has_demand:
        return np.array([level_without(system, scale)])
    return scale.steps(system.profile or (system.demand or 0.0,))


def needed_alone(system: System) -> list[int]:
    """Return the components without any one of which a new system misses its highest demand."""
    scale, top = Scale(system.parts), system.structure.top
    demand = float(loads_of(system, scale).max())
    new, found = np.array([scale.levels(part)[:1] for part in system.parts]), list[int]()
    if level_without(system, scale) < demand:
        return found
    carrying, numbers = Carrying(system.structure, [top]), np.arange(len(new))
    for lost in np.array_split(numbers, 1 + len(new) ** 2 // _CELLS_AT_ONCE):
        levels = carrying.levels(np.where(numbers[:, None] == lost, DOWN, new))[0]
        found += lost[levels < demand].tolist()
    return [part for part in found if not system.parts[part].is_latch]


def highest_level(system: System, scale: Scale) -> float:
    """Return a level that the system never exceeds."""
    known = [float(scale.levels(part).max()) for part in system.parts]
    for block in system.structure.blocks:
        levels = [known[node] for node in block.inputs]
        if not isinstance(block, Gate):
            flow = FlowNetwork(block).carried(np.array(levels).reshape(-1, 1), math.inf)[0]
            known.append(float(flow[0]))
        elif is_series(block):
            known.append(min(levels))
        else:
            running = sorted(levels)[-block.k if block.carries == "running" else 0 :]
            known.append(sum(max(level, 0.0) for level in running))
    return known[system.structure.top]
