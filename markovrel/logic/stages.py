"""Arranges the modules of a structure in stages, each of which evaluates alike modules at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from markovrel.arrays import Ints
from markovrel.logic.joints import JointBlocks, Numbers, condense
from markovrel.logic.kernels import compile_shape
from markovrel.logic.layers import Layers, too_large
from markovrel.logic.modules import Shape, split_into_modules
from markovrel.logic.simplify import simplify
from markovrel.logic.votes import Vote
from markovrel.system import Gate, Structure


@dataclass(frozen=True, eq=False)
class Stage:
    """Node ``outputs[m]`` is ``kernel`` applied to the nodes ``inputs[:, m]``.

    ``groups`` gives the dependent group of each input that has one; such a stage has one module.
    """

    kernel: Vote | Layers
    inputs: Ints
    outputs: Ints
    groups: dict[int, int] = field(default_factory=dict)

    def gather(self, values: Numbers) -> Numbers:
        """Return the values of the inputs, with modules and batch along one axis."""
        return values.take(self.inputs, axis=1).reshape(len(values), len(self.inputs), -1)


@dataclass(frozen=True, eq=False)
class Program:
    """Stages, bottom up, over ``nodes`` nodes, leaves first. ``top`` is negative if constant."""

    nodes: int
    top: int
    stages: Sequence[Stage]
    groups: Sequence[JointBlocks] = ()


def build_program(
    structure: Structure, together: Sequence[tuple[int, ...]], max_nodes: int
) -> Program:
    """Simplify ``structure``, split it into modules and compile each kind of module once."""
    if not together and (tree := _plain_tree(structure)):
        return tree
    circuit = simplify(structure)
    groups = condense(circuit, together) if together else []
    # A group seen through one variable is as good as an independent leaf.
    group_of = {
        variable: number
        for number, group in enumerate(groups)
        if len(group.variables) > 1
        for variable in group.variables
    }
    modules = split_into_modules(circuit, group_of)
    height = [0] * circuit.nodes
    alike = defaultdict(list)
    for module in modules:
        height[module.node] = 1 + max(height[i] for i in module.inputs)
        apart = module.node if module.shape.ties else -1
        alike[height[module.node], apart, module.shape].append(module)
    kernels: dict[Shape, Vote | Layers] = {}
    stages = []
    size = 0
    for (_, _, shape), members in sorted(alike.items(), key=lambda item: item[0][0]):
        kernel = kernels.get(shape)
        if kernel is None:
            kernel = kernels[shape] = compile_shape(shape, max_nodes)
            size += kernel.size if isinstance(kernel, Layers) else 0
            if size > max_nodes:
                raise too_large(max_nodes)
        inputs = np.array([module.inputs for module in members]).T
        tied = {i: group_of[members[0].inputs[i]] for tie in shape.ties for i in tie}
        stages.append(Stage(kernel, inputs, np.array([m.node for m in members]), tied))
    return Program(circuit.nodes, circuit.top, stages, groups)


def _plain_tree(structure: Structure) -> Program | None:
    """Return the program at once if there are only gates, and no node is used twice."""
    height = [0] * structure.leaves
    used: list[int] = []
    alike = defaultdict(list)
    for node, block in enumerate(structure.blocks, structure.leaves):
        if not isinstance(block, Gate) or block.negated:
            return None
        used += block.inputs
        height.append(1 + max(map(height.__getitem__, block.inputs)))
        alike[height[node], block.k, len(block.inputs)].append((node, *block.inputs))
    if len({structure.top, *used}) <= len(used):
        return None
    stages = []
    for (_, k, n), members in sorted(alike.items()):
        table = np.array(members).T
        stages.append(Stage(Vote(k, n), table[1:], table[0]))
    return Program(len(height), structure.top, stages)
