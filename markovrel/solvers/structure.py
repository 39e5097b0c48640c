"""Which states lead to which: reachability, closed classes, levels."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.solvers.matrices import rates_times, row_numbers, times_rates

# Most state graphs are this shallow, and a few products cost less than importing csgraph.
_SHALLOW = 24


def reached_from(rates: Sparse, sources: Bools) -> Bools:
    """Mark the sources and every state they lead to."""
    found = _spread(sources, lambda marks: times_rates(marks, rates))
    return np.isfinite(_distances(rates, sources)) if found is None else found


def leading_to(rates: Sparse, targets: Bools) -> Bools:
    """Mark the targets and every state that leads to one."""
    if _descends(rates, targets):
        return np.ones(len(targets), dtype=bool)
    found = _spread(targets, lambda marks: rates_times(rates, marks))
    return np.isfinite(_distances(rates.T, targets)) if found is None else found


def _descends(rates: Sparse, targets: Bools) -> bool:
    """Tell whether every state is a target or can move to a lower-numbered one."""
    movers = np.flatnonzero(np.diff(rates.indptr))
    fine = targets.copy()
    if fine[0] and len(movers):
        lowest = np.minimum.reduceat(rates.indices[: rates.nnz], rates.indptr[movers])
        fine[movers[lowest < movers]] = True
    return bool(fine.all())


def _spread(marked: Bools, neighbours: Callable[[Floats], Floats]) -> Bools | None:
    for _ in range(_SHALLOW):
        grown = marked | (neighbours(marked.astype(np.float64)) > 0)
        if grown.all() or np.array_equal(grown, marked):
            return grown
        marked = grown
    return None


def _distances(rates: Sparse, sources: Bools) -> Floats:
    from scipy.sparse.csgraph import dijkstra

    found: Floats = dijkstra(rates, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return found


def distance_levels(rates: Sparse) -> Ints:
    """Return the least number of moves from state 0; states out of reach come last."""
    distances = _distances(rates, np.arange(rates.shape[0]) == 0)
    reached = np.isfinite(distances)
    return np.where(reached, distances, distances[reached].max() + 1).astype(np.int32)


def closed_classes(rates: Sparse) -> Ints:
    """Number the closed classes; transient states get -1."""
    from scipy.sparse.csgraph import connected_components

    if not rates.has_canonical_format:
        # SciPy's strongly connected components are wrong if entries are repeated.
        rates = rates.copy()
        rates.sum_duplicates()
    count, labels = connected_components(rates, connection="strong")
    sources = np.repeat(labels, np.diff(rates.indptr))
    closed = np.ones(count, dtype=bool)
    closed[sources[sources != labels[rates.indices]]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[labels]  # type: ignore[no-any-return]


def restricted(rates: Sparse, kept: Bools) -> tuple[Sparse, Floats]:
    """Return the rates among the kept states, and the rate from each of them to the others."""
    states = np.flatnonzero(kept)
    if len(states) == len(kept):
        return rates, np.zeros(len(kept))
    return rates[states][:, states], rates_times(rates, (~kept).astype(np.float64))[states]


def aggregated(rates: Sparse, groups: Ints, shares: Floats) -> Sparse:
    """Return the rates between groups, weighting each state by its share of its group."""
    rows = row_numbers(rates)
    sources, targets = groups[rows], groups[rates.indices]
    between = np.flatnonzero(sources != targets)
    flows = rates.data[between] * shares[rows[between]]
    count = int(groups.max()) + 1
    return sparse.csr_array((flows, (sources[between], targets[between])), shape=(count, count))
