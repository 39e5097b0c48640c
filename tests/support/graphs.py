"""Small state graphs built by hand, and their measures by dense linear algebra."""

import numpy as np
from scipy import linalg, sparse

from markovrel.states.graph import StateGraph


def graph_of(transitions, down, size=None, label=str):
    """A graph from ``(from, to, rate)`` triples and the numbers of the down states."""
    rows, columns, values = zip(*transitions, strict=True) if transitions else ((), (), ())
    size = size or max(*rows, *columns) + 1
    rates = sparse.csr_array((values, (rows, columns)), shape=(size, size), dtype=float)
    return StateGraph(rates, ~np.isin(np.arange(size), list(down)), np.arange(size), label)


def series_of_groups(*groups):
    """The full graph of parallel groups in series; a group lists (failure, repair) rates."""
    units = [unit for group in groups for unit in group]
    states = np.arange(2 ** len(units))
    failed = (states[:, None] >> np.arange(len(units))) & 1 == 1
    values = np.where(failed, [mu for _, mu in units], [lam for lam, _ in units])
    targets = states[:, None] ^ (1 << np.arange(len(units)))
    rates = sparse.csr_array((values.ravel(), (np.repeat(states, len(units)), targets.ravel())))
    ends = np.cumsum([len(group) for group in groups])[:-1]
    down = np.any([part.all(axis=1) for part in np.split(failed, ends, axis=1)], axis=0)
    return StateGraph(rates, ~down, failed.sum(axis=1), lambda state: f"{state:b}")


def example_p(second_pair=(1e-3, 0.1)):
    """(1 ∥ 2), 3, (4 ∥ 5) in series: the example of Shevchenko (2024)."""
    unit = (1e-3, 0.1)
    return series_of_groups([unit] * 2, [unit], [second_pair] * 2)


Q_RATES = [(1e-3, 0.1), (2.3e-3, 0.13), (0.7e-3, 0.057), (3.1e-3, 0.29)]


def example_q():
    """Four duplicated pairs in series, each pair with its own rates."""
    return series_of_groups(*([unit] * 2 for unit in Q_RATES))


def long_run(graph):
    equations = graph.generator.toarray().T
    equations[-1] = 1
    return np.linalg.solve(equations, np.eye(len(graph))[-1])


def measures(graph, time=100.0):
    generator, up = graph.generator.toarray(), graph.up
    p = long_run(graph)
    frequency = p[up] @ generator[up][:, ~up].sum(axis=1)
    alive = generator[up][:, up]
    return {
        "availability": p[up].sum(),
        "mtbf": p[up].sum() / frequency,
        "mttr": p[~up].sum() / frequency,
        "mttf": np.linalg.solve(-alive, np.ones(len(alive)))[0],
        "unavailability_at": linalg.expm(generator * time)[0, ~up].sum(),
        "reliability_at": linalg.expm(alive * time)[0].sum(),
    }
