import math
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

from markovrel.errors import LimitError, ModelError
from markovrel.logic.diagram import Joint, compile_structure
from markovrel.system import Gate, Structure
from tests.support.structures import BRIDGE, alike, close, grid_edges, network, pairs_in_series


def test_a_plant_of_a_thousand_components():
    i = np.arange(1000)
    rate, mttr = 1e-5 * (1 + i % 7 + i / 100), 2 + 7 * i % 11
    up = 1 / (1 + rate * mttr)
    found = compile_structure(pairs_in_series(500)).evaluate(up, up * rate * mttr, up * rate)
    assert [found.down, 1 / found.frequency] == close([2.0181788e-4, 15882.250], rel=5e-8)


def test_a_thousand_times_in_one_batch():
    down = np.geomspace(1e-20, 0.01, 1000) * np.ones((200, 1))
    found = compile_structure(pairs_in_series(100)).evaluate(1 - down, down)
    assert found.down == close(-np.expm1(100 * np.log1p(-(down[0] ** 2))))


@pytest.mark.parametrize(("k", "down"), [(1990, 1e-3), (1990, 1e-7), (11, 0.999)])
def test_a_large_vote(k, down):
    def exactly_working(j, n):
        return math.comb(n, j) * (1 - Fraction(down)) ** j * Fraction(down) ** (n - j)

    found = alike(compile_structure(Structure(2000, (Gate(k, tuple(range(2000))),), 2000)), down, 1)
    if k > 1000:
        assert found.down == close(float(1 - sum(exactly_working(j, 2000) for j in range(k, 2001))))
    else:
        assert found.up == close(float(1 - sum(exactly_working(j, 2000) for j in range(k))))
    assert found.frequency == close(2000 * float(exactly_working(k - 1, 1999)))


@pytest.mark.parametrize("most_masks", [0, 40_000])
def test_a_long_module_needs_no_recursion(most_masks, monkeypatch):
    monkeypatch.setattr("markovrel.logic.variable_order._MOST_MASKS", most_masks)
    n, q = 2000, 0.01
    neighbours = tuple(Gate(1, (i, i + 1)) for i in range(n - 1))
    structure = Structure(n, (*neighbours, Gate(n - 1, tuple(range(n, 2 * n - 1)))), 2 * n - 1)
    last_up, last_down = 1.0, 0.0
    for _ in range(n):
        last_up, last_down = (last_up + last_down) * (1 - q), last_up * q
    assert alike(compile_structure(structure), q).up == close(last_up + last_down)


def test_deep_nesting_needs_no_recursion():
    n, expected = 2000, 0.75
    blocks = []
    for i in range(1, n):
        blocks.append(Gate(1 + i % 2, (i, n + i - 2 if blocks else 0)))
        expected = 0.75 * expected if i % 2 else 1 - 0.25 * (1 - expected)
    # Using a leaf twice rules out the shortcut for plain trees.
    blocks.append(Gate(2, (n - 1, 2 * n - 2)))
    assert alike(compile_structure(Structure(n, tuple(blocks), 2 * n - 1)), 0.25).up == close(
        expected
    )


def test_tiny_chances_keep_their_digits_on_either_side():
    bridge = compile_structure(network(BRIDGE, (0, 3)))
    found = alike(bridge, 1e-20, 1e-20)
    assert [found.down, found.frequency] == close([2e-40, 4e-40], rel=1e-14)
    assert bridge.evaluate([1e-20] * 5, [1.0] * 5).up == close(2e-40, rel=1e-14)
    assert bridge.birnbaum([1.0] * 5, [1e-20] * 5)[2] == close(2e-40, rel=1e-14)


def test_importance_is_never_overstated_where_subtraction_cannot_be_avoided(monkeypatch):
    structure = network(grid_edges(5, 5), (0, 24))
    down = np.random.default_rng(0).uniform(1e-8, 1e-7, 40)
    truth = compile_structure(structure).birnbaum(1 - down, down)
    monkeypatch.setattr("markovrel.logic.layers._MOST_PAIRS", 0)
    found = compile_structure(structure).birnbaum(1 - down, down)
    assert np.all(found <= truth * (1 + 1e-11))
    assert found == pytest.approx(truth, rel=0, abs=1e-14 * truth.max())
    assert np.any(found < truth / 2)


def only_the_first_link_changes(together):
    """A bridge that is down a quarter of the time, but fails only 1e-20 times an hour."""
    down = np.array([0.5, 1e-20, 1e-20, 0.5, 0.5])
    failed = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], bool)
    flows = [0, 2], [1, 3], np.array([1, 1e-20])
    joints = [Joint((0, 1), failed, np.array([0.5, 0.5, 5e-21, 5e-21]), flows)] * together
    diagram = compile_structure(network(BRIDGE, (0, 3)), together=[(0, 1)] * together)
    return diagram.evaluate(1 - down, down, [1, 0, 0, 0, 0], joints)


@pytest.mark.parametrize("together", [False, True])
def test_a_frequency_far_below_the_unavailability_keeps_its_digits(together, monkeypatch):
    # Link 0 matters if link 1 is down and link 3 or 4 up, or if only links 2 and 4 are down.
    expected = 1e-20 * 0.75 + 1e-20 * 0.25
    assert only_the_first_link_changes(together).frequency == close(expected, rel=1e-13)
    monkeypatch.setattr("markovrel.logic.passes._WORTH_REFINING", ((1e-8, 0),))
    with pytest.raises(LimitError, match="lost in rounding"):
        only_the_first_link_changes(together)


def test_symbols():
    p = sympy.Symbol("p")
    found = compile_structure(network(BRIDGE, (0, 3))).evaluate_exactly(
        [p] * 5, [1 - p] * 5, [1] * 5
    )
    polynomial = 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5
    assert sympy.expand(found.up) == polynomial
    assert sympy.expand(found.frequency) == polynomial.diff(p)


def test_a_tangle_of_gates_is_refused():
    rng = random.Random(0)
    triples = tuple(Gate(1, tuple(rng.sample(range(100), 3))) for _ in range(300))
    structure = Structure(100, (*triples, Gate(300, tuple(range(100, 400)))), 400)
    with pytest.raises(LimitError, match="100,000 nodes"):
        compile_structure(structure, max_nodes=100_000)


def test_interwoven_groups_are_refused(monkeypatch):
    failed = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], bool)
    joints = [Joint(leaves, failed, np.full(4, 0.25)) for leaves in [(0, 2), (1, 3)]]
    diagram = compile_structure(pairs_in_series(2), together=[(0, 2), (1, 3)])
    monkeypatch.setattr("markovrel.logic.passes._MOST_CELLS", 1)
    with pytest.raises(LimitError, match="too interwoven"):
        diagram.evaluate(np.zeros(4), np.zeros(4), joints=joints)


@pytest.mark.parametrize(
    ("up", "down", "message"),
    [
        ([1], [0], "a row for each of 2"),
        ([1, math.nan], [0, 0], "up holds"),
        ([1, 1], [0, -0.1], "down holds"),
        (np.ones((2, 3)), np.zeros((2, 4)), "one length"),
    ],
)
def test_bad_chances_are_refused(up, down, message):
    with pytest.raises(ModelError, match=message):
        compile_structure(pairs_in_series(1)).evaluate(up, down)


def test_a_chance_rounded_below_zero_counts_as_zero():
    assert compile_structure(pairs_in_series(1)).evaluate([1, 0.5], [-1e-17, 0.5]).down == 0


def test_groups_must_be_those_compiled_for():
    with pytest.raises(ModelError, match="none used twice"):
        compile_structure(pairs_in_series(2), together=[(0, 1), (1, 2)])
    joint = Joint((0, 1), np.zeros((1, 2), bool), np.ones(1))
    with pytest.raises(ModelError, match="joints differ"):
        compile_structure(pairs_in_series(1)).evaluate([1, 1], [0, 0], joints=[joint])


def test_no_heavy_library_is_imported():
    code = "import sys, markovrel.logic.cuts.minimal; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"networkx", "scipy", "sympy"} & set(run.stdout.split())
