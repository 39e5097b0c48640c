"""Line losses against enumeration and the recomputed tables of Dependability 2024, 24(1)."""

import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import markovrel as mr
from markovrel.analysis.resilience import counts as resilience_counts
from markovrel.analysis.resilience.line_losses import resilience
from tests.support import reference_models

LINE, RING, TETRAHEDRON = nx.path_graph(12), nx.cycle_graph(12), nx.truncated_tetrahedron_graph()
SURE = 0.9999


def truncated(graph):
    """Replace each node of three links by a triangle."""
    result = nx.Graph([((a, b), (b, a)) for a, b in graph.edges])
    for node in graph:
        result.add_edges_from(itertools.combinations([(node, other) for other in graph[node]], 2))
    return result


@pytest.mark.parametrize(
    ("graph", "figures", "counts"),
    [
        (LINE, (996 / 385, 1.106848, 2.889286, 1.824242, 1, 8.412987), (1, 9, 28, 35, 15, 1)),
        (
            RING,
            (1381 / 385, 1.106848, 4.151948, 2.824242, 2, 9.412987),
            (1, 12, 54, 112, 105, 36, 2),
        ),
        (
            TETRAHEDRON,
            (15624841 / 2042040, 1.927956, 9.893260, 7.105621, 6.327074, 15.683743),
            (1, 18, 153, 804, 2880, 7326, 13382, 17352, 15402, 8698, 2709, 342, 8),
        ),
    ],
)
def test_the_three_layouts_of_twelve_nodes(graph, figures, counts):
    pairs, triples, whole = (resilience(graph, min_group=size) for size in (2, 3, "all"))
    found = (
        pairs.partial.mean.value,
        pairs.partial.standard_deviation,
        pairs.partial.mean_with_repeats,
        triples.partial.mean.value,
        whole.partial.mean.value,
        triples.total.mean.value,
    )
    assert found == pytest.approx(figures, abs=1e-6)
    assert pairs.partial.surviving_sets == counts + (0,) * (pairs.lines + 1 - len(counts))
    assert pairs.total.mean.value == graph.number_of_edges()


@pytest.mark.parametrize(
    ("graph", "mean"),
    [
        (nx.circular_ladder_graph(3), 106 / 21),
        (nx.circular_ladder_graph(4), 2312 / 385),
        (nx.circular_ladder_graph(5), 61849 / 9009),
        (nx.circular_ladder_graph(6), 7.672623),
        (nx.circular_ladder_graph(9), 9.859476),
        (nx.circular_ladder_graph(15), 13.602133),
        (nx.complete_bipartite_graph(3, 3), 5.071429),
        (nx.circulant_graph(8, [1, 4]), 6.001154),
        (nx.petersen_graph(), 6.859807),
        (truncated(nx.circular_ladder_graph(3)), 9.837656),
        (truncated(nx.circular_ladder_graph(5)), 13.579965),
    ],
)
def test_networks_with_three_lines_to_a_node(graph, mean):
    assert resilience(graph, exact=True).partial.mean.value == pytest.approx(mean, abs=1e-6)


RULES = [
    ({"min_group": 3}, lambda groups: [len(group) >= 3 for group in groups], None),
    (
        {"sources": [0, 1]},
        lambda groups: [bool(group & {0, 1}) for group in groups if group - {0, 1}],
        None,
    ),
    (
        {"terminals": [0, 1, 2]},
        lambda groups: [any(group >= {0, 1, 2} for group in groups)],
        lambda groups: [len(group & {0, 1, 2}) >= 2 for group in groups],
    ),
]


@pytest.mark.parametrize("seed", range(12))
def test_counts_and_simulation_agree_with_enumeration(seed):
    dice = random.Random(seed)
    options, in_part, in_whole = RULES[seed % 3]
    # Parallel links, loops and nodes without links all occur.
    links = [(dice.randrange(5), dice.randrange(5)) for _ in range(8)]
    graph = nx.empty_graph(5, nx.MultiGraph)
    graph.add_edges_from(links)
    expected = np.zeros((2, 9), dtype=int)
    for kept in itertools.product((False, True), repeat=8):
        rest = nx.empty_graph(5)
        rest.add_edges_from(itertools.compress(links, kept))
        groups = list(nx.connected_components(rest))
        expected[:, kept.count(False)] += all(in_part(groups)), any((in_whole or in_part)(groups))

    exact = resilience(graph, **options)
    simulated = resilience(graph, **options, exact=False, runs=2000, seed=seed, confidence=SURE)
    assert np.array_equal([exact.partial.surviving_sets, exact.total.surviving_sets], expected)
    assert exact.partial.mean.value in simulated.partial.mean
    assert exact.total.mean.value in simulated.total.mean


def test_the_time_to_partial_failure_matches_the_markov_engine():
    links = [[f"n{a}", f"n{b}", f"line.{i}"] for i, (a, b) in enumerate(RING.edges, 1)]
    touching = [[link[2] for link in links if f"n{node}" in link] for node in RING]
    model = {
        "components": {"line": {"failure_rate": 1, "count": 12}},
        "system": {"series": [{"parallel": lines} for lines in touching]},
    }
    mean_time = resilience(RING).partial.mean_with_repeats / 12
    assert mean_time == pytest.approx(0.345996, abs=1e-6)
    assert mr.solve(mr.Model.from_dict(model)).mttf == pytest.approx(mean_time, rel=1e-6)


def test_a_wide_network_is_simulated_or_refused(monkeypatch):
    monkeypatch.setattr(resilience_counts, "BUDGET", 100)
    found = resilience(TETRAHEDRON).partial
    assert not found.exact
    assert found.mean.value == pytest.approx(7.651584, abs=4 * 1.927956 / 100)
    assert found.mean.upper - found.mean.lower == pytest.approx(2 * 1.96 * 0.01928, rel=0.05)
    with pytest.raises(mr.LimitError, match="simulated"):
        resilience(TETRAHEDRON, exact=True)


def test_in_a_model_shared_links_are_one_line_and_sound_links_none():
    links = [["a", "b", "duct"], ["b", "c", "duct"], ["a", "c", "radio"], ["c", "d"]]
    model = mr.Model.from_dict(
        {
            "components": {name: {"mttf": 100} for name in ("duct", "radio")},
            "system": {"network": {"links": links, "terminals": "all"}},
        }
    )
    found = resilience(model)
    assert (found.nodes, found.lines, found.total) == (4, 2, None)
    assert list(found.partial.distribution) == [0, 0.5, 0.5]
    assert 1.5 in resilience(model, exact=False, runs=500, confidence=SURE).partial.mean


def test_one_hit_a_period_without_repair_is_the_same_question():
    found = resilience(RING, hits=1, runs=2000, confidence=SURE)
    assert 1381 / 385 in found.partial.periods.mean
    assert found.total.periods.distribution[12] == 1


def test_periods_with_limited_repair_match_the_chain_of_lines_lost():
    # On four parallel lines only the number lost matters, and the fourth is fatal.
    step = np.zeros((4, 4))
    for lost, more in itertools.product(range(4), range(4)):
        if lost + more < 4:
            chance = math.comb(4 - lost, more) * 0.4**more * 0.6 ** (4 - lost - more)
            step[lost, max(0, lost + more - 1)] += chance
    options = {"loss_probability": "40%", "repairs": 1, "runs": 4000, "confidence": SURE}
    bundle = nx.MultiGraph([(0, 1)] * 4)
    short, long = (resilience(bundle, periods=n, **options).partial.periods for n in (5, 500))
    assert 1 - np.linalg.matrix_power(step, 5)[0].sum() in short.failure_probability
    assert short.mean.upper == math.inf
    assert np.linalg.inv(np.eye(4) - step)[0].sum() in long.mean
    assert long.mean.upper < 1.2 * long.mean.lower


def test_a_random_number_of_hits():
    bundle = nx.MultiGraph([(0, 1)] * 3)
    found = resilience(bundle, hits=(0, 3), repairs=3, periods=1, runs=4000, confidence=SURE)
    assert 0.25 in found.partial.periods.failure_probability


def test_workers_do_not_change_the_result():
    options = {"exact": False, "runs": 2500, "hits": 3, "repairs": 1}
    with ThreadPoolExecutor(2) as pool:
        assert resilience(RING, **options, executor=pool) == resilience(RING, **options)


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (nx.DiGraph([(0, 1)]), {}, "undirected"),
        (nx.empty_graph(3), {}, "no link"),
        ("ring.yaml", {}, "Model or a NetworkX graph"),
        (RING, {"min_group": 13}, "only 12 nodes"),
        (RING, {"min_group": 1.5}, "whole number"),
        (RING, {"min_group": 2, "sources": [0]}, "Keep one"),
        (RING, {"sources": ["111"]}, 'Did you mean "11"'),
        (RING, {"sources": []}, "at least one"),
        (RING, {"terminals": [1, 1]}, "two different"),
        (RING, {"repairs": 1}, "each period"),
        (RING, {"hits": (3, 2)}, "3 or more"),
        (RING, {"hits": 1, "loss_probability": 0.1}, "Keep one"),
        (mr.Model.from_dict(reference_models.example_p()), {}, "no `network`"),
        (mr.Model.from_dict(reference_models.bridge()), {"block": "core"}, 'no network "core"'),
    ],
)
def test_bad_input_is_explained(network, options, message):
    with pytest.raises(mr.ModelError, match=message):
        resilience(network, **options)
