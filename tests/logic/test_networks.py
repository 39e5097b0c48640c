import itertools
import random

import numpy as np
import pytest

from markovrel.errors import LimitError
from markovrel.logic.diagram import compile_structure
from markovrel.logic.networks.connectivity import never_connected
from markovrel.system import Gate, Net, Structure
from tests.support.structures import BRIDGE, alike, close, grid_edges, is_up, network, random_net


def shuffled_grid(side, seed):
    rng = random.Random(seed)
    name = rng.sample(range(side * side), side * side)
    edges = [(name[a], name[b]) for a, b in grid_edges(side, side)]
    rng.shuffle(edges)
    return edges, name


@pytest.mark.parametrize(
    ("side", "corners", "everywhere"),
    [
        (5, 0.975556589505, 0.939813132115),
        (8, 0.975661264482, 0.925028216530),
        (9, 0.975661578356, 0.919752666592),
        (10, 0.975661623142, 0.914321046795),
    ],
)
def test_grids_with_links_in_random_order(side, corners, everywhere):
    edges, name = shuffled_grid(side, side)
    for terminals, expected in [((name[0], name[-1]), corners), (name, everywhere)]:
        diagram = compile_structure(network(edges, terminals), max_nodes=4_000_000)
        assert alike(diagram, 0.1).up == close(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("edges", "terminals", "expected"),
    [
        (BRIDGE, (0, 3), 0.97848),
        ([(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4)], (0, 2, 3), 0.967383),
        (grid_edges(2, 100), (0, 199), 0.304293178204),
        (list(itertools.combinations(range(8), 2)), range(8), 0.9999991999775),
    ],
)
def test_published_networks(edges, terminals, expected):
    assert alike(compile_structure(network(edges, terminals)), 0.1).up == close(expected, rel=2e-12)


@pytest.mark.parametrize("seed", range(4))
def test_networks_too_large_to_enumerate_agree_state_by_state(seed):
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    outcomes = []
    for _ in range(15):
        fresh = iter(range(60))

        def pick(fresh=fresh):
            return next(fresh) if rng.random() < 0.9 else rng.randrange(20)

        blocks = [random_net(rng, pick, most_vertices=11)]
        if rng.random() < 0.3:
            blocks += [Gate(2, tuple(rng.sample(range(20), 3))), Gate(1, (60, 61))]
        structure = Structure(60, tuple(blocks), 59 + len(blocks))
        down = numbers.random((60, 100)) < np.linspace(0.05, 0.7, 100)
        truth = [is_up(structure, set(np.flatnonzero(case))) for case in down.T]
        assert compile_structure(structure).evaluate(~down, down).up.tolist() == truth
        outcomes += truth
    assert 0.2 < np.mean(outcomes) < 0.8


def test_a_link_that_serves_both_ways_is_an_undirected_link():
    edges = grid_edges(5, 5)
    links = tuple(arc for i, (a, b) in enumerate(edges) for arc in [(a, b, i), (b, a, i)])
    structure = Structure(40, (Net((None,) * 25, links, (0, 24), directed=True),), 40)
    assert alike(compile_structure(structure), 0.1).up == close(0.975556589505, rel=1e-12)


@pytest.mark.parametrize("extra", [(), ((2, 1, 0),)])
def test_a_directed_network_held_up_by_perfect_links_never_fails(extra):
    links = ((0, 1, None), (0, 2, None), (1, 2, None), *extra)
    structure = Structure(1, (Net((None,) * 3, links, (0, 1, 2), directed=True),), 1)
    diagram = compile_structure(structure)
    assert (diagram.size, alike(diagram, 0.5).down) == (0, 0)


def test_a_network_without_cycles_is_swept_downstream():
    edges, name = shuffled_grid(12, 0)
    structure = network(edges, (name[0], name[-1]), directed=True)
    # Two links leave the source and two enter the sink.
    assert alike(compile_structure(structure, max_nodes=10**6), 1e-20).down == close(2e-40)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("vertices", [12, 130])
def test_a_dense_network_is_refused(vertices, directed):
    edges = list(itertools.combinations(range(vertices), 2))
    with pytest.raises(LimitError, match="outgrows its limit"):
        compile_structure(network(edges, (0, vertices - 1), directed=directed), max_nodes=2000)


@pytest.mark.parametrize(
    ("links", "directed", "reason"),
    [
        ([(0, 1), (1, 3)], True, None),
        ([(0, 1), (2, 3)], False, 'no path leads from "a" to "d", even with every link up'),
        ([(0, 1), (3, 3)], False, '"d" has no link to another node'),
        ([(0, 1), (3, 1)], True, "links on the way point the other way"),
    ],
)
def test_why_terminals_never_connect(links, directed, reason):
    net = Net((None,) * 4, tuple((a, b, 0) for a, b in links), (0, 3), directed, tuple("abcd"))
    said = never_connected(net)
    assert said.endswith(reason) if reason else said is None
    assert alike(compile_structure(Structure(1, (net,), 1)), 0.25).up == (0 if reason else 0.75)
