import math
import random
from collections import Counter

import numpy as np
import pytest

from markovrel.errors import LimitError, ModelError
from markovrel.logic.cuts.minimal import LeafCutSet, minimal_cut_sets, single_points_of_failure
from markovrel.system import Gate, Net, Structure
from tests.support.structures import (
    BRIDGE,
    chance_of,
    close,
    grid_edges,
    network,
    pairs_in_series,
    random_chances,
    random_structure,
    truth_table,
)


def listed(table):
    return [s for s, works in table.items() if not works and all(table[s - {i}] for i in s)]


def involvement_by_enumeration(table, up, down):
    leaves, cuts = range(len(up)), listed(table)
    total = np.zeros(len(up))
    for failed in table:
        involved = set().union(*(cut for cut in cuts if cut <= failed))
        total[list(involved)] += chance_of(failed, up, down, leaves)
    return total


@pytest.mark.parametrize("seed", range(5))
def test_against_enumeration(seed):
    rng = random.Random(seed)
    for _ in range(50):
        structure = random_structure(rng)
        table = truth_table(structure)
        cuts = sorted(tuple(sorted(cut)) for cut in listed(table))
        up, down = random_chances(rng, structure.leaves)
        sets = minimal_cut_sets(structure)
        assert sets.count == len(cuts)
        assert sets.count_by_order == Counter(map(len, cuts))
        assert sets.single_points == tuple(cut[0] for cut in cuts if len(cut) == 1)
        assert sorted(one.leaves for one in sets.most_probable(down, 1000)) == cuts
        chances = sorted((math.prod(down[i] for i in cut) for cut in cuts), reverse=True)
        for limit in (0, 1, 2, 5):
            best = sets.most_probable(down, limit)
            assert [one.probability for one in best] == close(chances[:limit])
        found = sets.involvement(up, down)
        assert found.exact
        assert found.upper == close(involvement_by_enumeration(table, up, down))


@pytest.mark.parametrize("work", [0, 40])
def test_involvement_is_bounded_where_the_unions_are_out_of_reach(work, monkeypatch):
    monkeypatch.setattr("markovrel.logic.cuts.zdd._MOST_UNION_WORK", work)
    rng = random.Random(work)
    inexact = 0
    for _ in range(80):
        structure = random_structure(rng)
        up, down = random_chances(rng, structure.leaves)
        truth = involvement_by_enumeration(truth_table(structure), up, down)
        found = minimal_cut_sets(structure).involvement(up, down)
        assert np.all(found.lower <= truth * (1 + 1e-10))
        assert np.all(found.upper >= truth * (1 - 1e-10))
        inexact += not found.exact
    assert inexact


def test_the_bounds_on_involvement_are_close_when_failures_are_rare(monkeypatch):
    monkeypatch.setattr("markovrel.logic.cuts.zdd._MOST_UNION_WORK", 0)
    down = np.full(24, 1e-5)
    found = minimal_cut_sets(network(grid_edges(4, 4), (0, 15))).involvement(1 - down, down)
    assert not found.exact
    assert found.lower == close(found.upper, rel=1e-3)


def test_the_bridge():
    sets = minimal_cut_sets(network(BRIDGE, (0, 3)))
    best = sets.most_probable([0.5, 0.125, 1, 0.25, 0.75], 3)
    assert best == [
        LeafCutSet((0, 2, 4), 0.375),
        LeafCutSet((3, 4), 0.1875),
        LeafCutSet((0, 1), 0.0625),
    ]


def test_a_complete_graph_has_a_cut_set_for_each_way_to_split_it():
    edges = [(a, b) for a in range(7) for b in range(a)]
    sets = minimal_cut_sets(network(edges, range(7)))
    assert sets.count_by_order == {side * (7 - side): math.comb(7, side) for side in (1, 2, 3)}


def test_a_large_vote_is_counted_and_ranked_without_listing():
    sets = minimal_cut_sets(Structure(2000, (Gate(1990, tuple(range(2000))),), 2000))
    assert sets.count_by_order == {11: math.comb(2000, 11)}
    best = sets.most_probable(np.linspace(0.5, 0.001, 2000), 2)
    assert [one.leaves for one in best] == [tuple(range(11)), (*range(10), 11)]


def test_ranking_holds_where_probabilities_underflow():
    chains = tuple(Gate(2, (2 * i, 2 * i + 1)) for i in range(200))
    sets = minimal_cut_sets(Structure(400, (*chains, Gate(1, tuple(range(400, 600)))), 600))
    assert sets.count == 2**200
    assert sets.most_probable([1e-9, 1e-8] * 200, 1)[0].leaves == tuple(range(1, 400, 2))


def test_structures_that_are_never_up_or_always_up():
    never = minimal_cut_sets(network([(0, 1), (2, 3)], (0, 3)))
    assert (never.count_by_order, never.single_points) == ({0: 1}, ())
    assert never.most_probable([0.5, 0.5], 3) == [LeafCutSet((), 1.0)]
    always = minimal_cut_sets(Structure(1, (Net((None, None), ((0, 1, None),), (0, 1)),), 1))
    assert (always.count, always.most_probable([0.5], 3)) == (0, [])


@pytest.mark.parametrize("limit", ["zdd._MOST_NODES", "zdd._MOST_WORK", "counting._MOST_PRODUCTS"])
def test_cut_sets_out_of_reach_are_refused(limit, monkeypatch):
    monkeypatch.setattr(f"markovrel.logic.cuts.{limit}", 50)
    with pytest.raises(LimitError, match="minimal cut sets"):
        _ = minimal_cut_sets(network(grid_edges(4, 4), (0, 15))).count


def test_single_points_need_no_diagram():
    edges = grid_edges(30, 30)
    both = [*edges, *((a + 900, b + 900) for a, b in edges), (465, 1365)]
    assert single_points_of_failure(network(both, (0, 1799))) == (len(both) - 1,)


@pytest.mark.parametrize("down", [[0.1], [0.1, -0.1], [0.1, math.nan], [[0.1], [0.1]]])
def test_bad_chances_are_refused(down):
    with pytest.raises(ModelError, match="each of 2 parts"):
        minimal_cut_sets(pairs_in_series(1)).most_probable(down, 1)
