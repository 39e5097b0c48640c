import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from markovrel.solvers.elimination import plan_elimination


def test_a_hub_is_kept_from_the_band_ordering_and_eliminated_last(monkeypatch):
    # A shuffled path, each state of which also restarts: SciPy takes quadratic time on the hub.
    size = 30_000
    path = np.random.default_rng(0).permutation(np.arange(1, size))
    sources = np.concatenate([[0], path[:-1], path])
    targets = np.concatenate([path, np.zeros(size - 1, dtype=int)])
    rates = sparse.csr_array((np.ones(len(sources)), (sources, targets)))
    degrees, band_order = [], csgraph.reverse_cuthill_mckee

    def watched(matrix):
        degrees.append(np.diff((matrix + matrix.T).indptr).max())
        return band_order(matrix)

    monkeypatch.setattr(csgraph, "reverse_cuthill_mckee", watched)
    plan = plan_elimination(rates, None)
    assert degrees == [2]
    assert plan.order[-1] == 0 and sorted(plan.order) == list(range(size))
