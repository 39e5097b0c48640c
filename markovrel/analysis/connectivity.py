"""Who is connected to whom in many copies of one network, each with links of its own missing.

The copies are laid side by side as one sparse graph, which SciPy searches in a single call.
``ends`` holds the two vertices of each link, and ``present`` one row of links for each copy.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from markovrel.arrays import Bools, Ints, Sparse


def group_labels(vertices: int, ends: Ints, present: Bools) -> Ints:
    """Return the number of each vertex's connected group; no two copies share a number."""
    graph = _graph(*_side_by_side(vertices, ends, present), len(present) * vertices)
    labels: Ints = csgraph.connected_components(graph, directed=False)[1]
    return labels.reshape(len(present), vertices)


def reached_from(source: int, vertices: int, ends: Ints, present: Bools) -> Bools:
    """Return which vertices ``source`` reaches along directed links, in each copy."""
    tails, heads = _side_by_side(vertices, ends, present)
    root = len(present) * vertices
    sources = np.arange(source, root, vertices)
    graph = _graph(
        np.append(tails, np.full_like(sources, root)), np.append(heads, sources), root + 1
    )
    reached = np.zeros(root + 1, dtype=bool)
    reached[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root].reshape(len(present), vertices)


def _side_by_side(vertices: int, ends: Ints, present: Bools) -> tuple[Ints, Ints]:
    copies, links = np.nonzero(present)
    return copies * vertices + ends[links, 0], copies * vertices + ends[links, 1]


def _graph(tails: Ints, heads: Ints, size: int) -> Sparse:
    return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
