"""A decision diagram stored layer by layer, so that each layer is one array operation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markovrel.arrays import Ints
from markovrel.errors import LimitError, TooLargeError
from markovrel.logic.distinct import distinct_columns

# The first two nodes of every layer, and the only ones after the last.
DOWN = 0
UP = 1

_MOST_PAIRS = 10_000_000


def too_large(max_nodes: int) -> LimitError:
    """Return the error for a diagram that outgrows ``max_nodes``."""
    return TooLargeError(
        f"The decision diagram of this structure outgrows its limit ({max_nodes:,} nodes, or the "
        "memory for as many): too many of its parts are interlinked at once. Split the model, "
        "or leave out links or shared parts that matter little."
    )


@dataclass(frozen=True, eq=False)
class Layers:
    """Node ``n`` of layer ``i`` asks whether ``variables[i]`` works.

    It leads to node ``children[i][0, n]`` of the next layer if not, and ``children[i][1, n]`` if
    so. The diagram starts at node ``root`` of layer 0.
    """

    variables: tuple[int, ...]
    children: tuple[Ints, ...]
    root: int

    @cached_property
    def size(self) -> int:
        """The number of decision nodes."""
        return sum(layer.shape[1] - 2 for layer in self.children)

    @cached_property
    def width(self) -> int:
        """The number of nodes in the widest layer."""
        return max((layer.shape[1] for layer in self.children), default=2)

    @cached_property
    def reduced(self) -> "Layers":
        """The same function, with the equivalent nodes of each layer merged."""
        merged: Ints = np.arange(2)
        children = []
        for layer in reversed(self.children):
            targets = merged.astype(np.uint32)[layer]
            kept, places = distinct_columns(targets)
            ends = places[:2]
            order = np.concatenate([ends, np.delete(np.arange(len(kept)), ends)])
            merged = np.argsort(order)[places]
            children.append(targets[:, kept[order]].astype(np.int32))
        return Layers(self.variables, tuple(reversed(children)), int(merged[self.root]))

    @cached_property
    def gaps(self) -> list[tuple[Ints, Ints]] | None:
        """A diagram of the events "this node is down and that one up"; ``None`` if too large.

        It gives the difference between a node's two children as a sum, with nothing cancelling.
        For each layer there are the children of its pairs, and the pair of each node's children.
        Pair ``DOWN`` is the impossible event and pair ``UP`` the certain one.
        """
        pairs = np.array([[DOWN, DOWN], [DOWN, UP]])
        gaps = []
        total = 0
        for layer in self.children:
            count = pairs.shape[1]
            total += 2 * count + layer.shape[1]
            if total > 2 * _MOST_PAIRS:
                return None
            found = np.concatenate([layer[0][pairs], layer[1][pairs], layer], axis=1)
            found[:, (found[0] == found[1]) | (found[0] == UP) | (found[1] == DOWN)] = DOWN
            # Distinct columns come sorted, which keeps the two constant pairs in front.
            kept, places = distinct_columns(found.astype(np.uint32))
            pairs = found[:, kept]
            gaps.append((places[: 2 * count].reshape(2, count), places[2 * count :]))
        return gaps
