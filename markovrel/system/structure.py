"""When a system is up: gates and networks over its parts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal


@dataclass(frozen=True, slots=True)
class Gate:
    """Up when at least ``k`` of the distinct nodes ``inputs`` are up; ``1 <= k <= len(inputs)``.

    A ``negated`` gate has one input, and is up while that is down.
    """

    k: int
    inputs: tuple[int, ...]
    #: While it is up: the least capacity of its inputs, their sum, or that of the first k up.
    carries: Literal["least", "sum", "running"] = field(default="least", compare=False)
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Net:
    """Up when the terminals are up and connected (directed: the first reaches the others).

    ``vertices[v]`` is the node that vertex ``v`` fails with, and each link is
    ``(from vertex, to vertex, node)``; ``None`` never fails. One node may serve in several places.
    Parallel links, self-loops and isolated vertices may occur.
    """

    vertices: tuple[int | None, ...]
    links: tuple[tuple[int, int, int | None], ...]
    terminals: tuple[int, ...]
    directed: bool = False
    labels: tuple[str, ...] = field(default=(), compare=False)

    @property
    def inputs(self) -> tuple[int, ...]:
        """The distinct nodes that the network depends on."""
        used = (*self.vertices, *(node for _, _, node in self.links))
        return tuple(dict.fromkeys(node for node in used if node is not None))


@dataclass(frozen=True, slots=True)
class Structure:
    """A function of ``leaves`` parts, as an acyclic graph of numbered nodes.

    Node ``i < leaves`` is part ``i``; node ``leaves + j`` is ``blocks[j]``, whose inputs all have
    smaller numbers. ``top`` may be a leaf, and a leaf may be unused. ``names`` has the user's
    names for blocks, by node. The function is monotone unless a gate is negated.
    """

    leaves: int
    blocks: tuple[Gate | Net, ...]
    top: int
    names: dict[int, str] = field(default_factory=dict, compare=False)

    @property
    def negates(self) -> bool:
        """Whether a gate is negated, so that a repair may bring the system down."""
        return any(isinstance(block, Gate) and block.negated for block in self.blocks)


def renumbered(block: Gate | Net, new: Callable[[int], int]) -> Gate | Net:
    """Return ``block`` with each input ``i`` replaced by ``new(i)``."""
    if isinstance(block, Gate):
        return replace(block, inputs=tuple(map(new, block.inputs)))
    return replace(
        block,
        vertices=tuple(None if node is None else new(node) for node in block.vertices),
        links=tuple((a, b, None if node is None else new(node)) for a, b, node in block.links),
    )


def overlapping(bonds: Iterable[Sequence[int]]) -> list[list[int]]:
    """Merge the sets that overlap."""
    leader: dict[int, int] = {}

    def find(node: int) -> int:
        while (above := leader.setdefault(node, node)) != node:
            leader[node] = leader[above]
            node = above
        return node

    for bond in bonds:
        for node in bond:
            leader[find(node)] = find(bond[0])
    merged = defaultdict(list)
    for node in sorted(leader):
        merged[find(node)].append(node)
    return list(merged.values())


def in_order_beneath(
    nodes: Iterable[int], inputs: Callable[[int], Sequence[int] | None]
) -> list[int]:
    """Return the leaves beneath the nodes as a diagram lists them. A leaf has None for inputs."""
    leaves, seen, waiting = [], set(), list(nodes)[::-1]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            if (inner := inputs(node)) is None:
                leaves.append(node)
            else:
                waiting += inner[::-1]
    return leaves
