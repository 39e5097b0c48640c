from fractions import Fraction

import numpy as np
import pytest

from markovrel.states.lumping import refine as refine_module
from markovrel.states.lumping.refine import refine
from tests.support.graphs import example_p, example_q, graph_of, measures


@pytest.mark.parametrize(
    ("graph", "before", "after"),
    [(example_p((2e-3, 0.3)), 32, 18), (example_p(), 32, 12), (example_q(), 256, 81)],
)
def test_published_state_counts_and_unchanged_measures(graph, before, after):
    lumped, block = refine(graph)
    assert (len(graph), len(lumped)) == (before, after)
    assert block[0] == 0
    assert (lumped.up[block] == graph.up).all()
    assert (lumped.levels[block] == graph.levels).all()
    assert lumped.origin == "lumped state graph"
    assert measures(lumped) == pytest.approx(measures(graph), rel=1e-10, abs=0)


def coarsest_by_fractions(size, transitions, down):
    block = [state in down for state in range(size)]
    while True:
        sums = [{} for _ in range(size)]
        for a, b, rate in transitions:
            if block[a] != block[b]:
                sums[a][block[b]] = sums[a].get(block[b], 0) + rate
        numbers = {}
        # Sums are exact, then rounded once: 0.3 + 1e-21 into a single block is 0.3.
        rounded = [frozenset((b, float(total)) for b, total in row.items()) for row in sums]
        finer = [numbers.setdefault(key, len(numbers)) for key in zip(block, rounded, strict=True)]
        if len(numbers) == len(set(block)):
            return finer
        block = finer


@pytest.mark.parametrize("seed", range(60))
def test_finds_the_partition_that_exact_arithmetic_finds(seed):
    """Each state of a small chain is cloned, and its rates dealt out unevenly among the clones."""
    random = np.random.default_rng(seed)
    kinds = int(random.integers(2, 7))
    kind = random.permutation(np.repeat(np.arange(kinds), random.integers(1, 5, kinds)))
    scales = [Fraction(1, 10 ** int(e)) for e in random.choice([0, 1, 20], kinds)]
    totals = random.integers(0, 3, (kinds, kinds))
    transitions = []
    for state, own in enumerate(kind):
        for other in range(kinds):
            # Rates inside a block do not matter, so these are arbitrary.
            tenths = random.integers(5) if other == own else 3 * totals[own, other]
            for target in random.choice(np.flatnonzero(kind == other), tenths):
                if target != state:
                    transitions.append((state, int(target), scales[other] / 10))
    down = set(np.flatnonzero(kind == 0).tolist())
    graph = graph_of([(a, b, float(r)) for a, b, r in transitions], down, len(kind))
    lumped, block = refine(graph)
    assert block.tolist() == coarsest_by_fractions(len(kind), transitions, down)
    assert len(lumped) <= kinds
    assert not lumped.rates.diagonal().any()


def fork(first, second, beside=1e3):
    """States 1 and 2 differ only in their rates to state 4, beside a large rate to state 3."""
    edges = [(0, 1, 1), (0, 2, 1), (1, 3, beside), (2, 3, beside), (1, 4, first), (2, 4, second)]
    return graph_of([*edges, (3, 0, 1), (4, 0, 2)], down={3, 4})


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        (1e-20, 2e-20, False),
        (1e-300, 0.0, False),
        (1e-20, 1e-20, True),
        (0.1 + 0.2, 0.3, True),
        (1.0, 1 + 1e-12, False),
    ],
)
def test_rates_are_equal_only_up_to_rounding(first, second, same):
    block = refine(fork(first, second))[1]
    assert (block[1] == block[2]) == same


def test_small_differences_do_not_add_up_along_a_run_of_states():
    rates = 1 + 5e-14 * np.arange(100)
    graph = graph_of([(i, 100, rate) for i, rate in enumerate(rates)], down={100})
    block = refine(graph)[1][:100]
    assert max(np.ptp(rates[block == b]) for b in set(block)) < 2.1e-13


def test_twin_paths_fold_into_one_in_few_rounds(monkeypatch):
    length = 2000
    rounds = []
    monkeypatch.setattr(refine_module, "report_progress", lambda *heard: rounds.append(heard))
    edges = [(0, 1, 1.0), (0, length + 1, 1.0)]
    for state in [*range(1, length), *range(length + 1, 2 * length)]:
        edges += [(state, state + 1, 1.0), (state + 1, state, 2.0)]
    lumped, block = refine(graph_of(edges, down={length, 2 * length}))
    assert block.tolist() == [0, *range(1, length + 1), *range(1, length + 1)]
    assert lumped.levels.tolist() == list(range(length + 1))
    assert lumped.label(1) == "1 (and 1 more)"
    assert len(rounds) < 40


def test_a_graph_with_nothing_to_lump_or_too_much_work_is_returned(monkeypatch):
    graph = fork(1.0, 2.0)
    assert refine(graph)[0] is graph
    monkeypatch.setattr(refine_module, "_MOST_WORK", 1)
    graph = example_p()
    assert refine(graph)[0] is graph


def test_a_system_that_is_always_up_is_one_state():
    for graph in (graph_of([(0, 1, 1.0), (1, 0, 3.0)], down=()), graph_of([], (), size=3)):
        lumped, block = refine(graph)
        assert (len(lumped), lumped.rates.nnz, block.any()) == (1, 0, False)
