import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from markovrel.logic.diagram import Joint, compile_structure
from tests.support.structures import chance_of, close, random_chances, random_structure, truth_table


@pytest.fixture(autouse=True, params=["truth tables", "sweeps and gate by gate"])
def method(request, monkeypatch):
    """Structures small enough to enumerate would otherwise miss the methods for large ones."""
    if request.param != "truth tables":
        monkeypatch.setattr("markovrel.logic.kernels._MOST_TABULATED", 0)


@pytest.mark.parametrize("seed", range(8))
def test_independent_leaves(seed):
    rng = random.Random(seed)
    for _ in range(40):
        structure = random_structure(rng)
        table, leaves = truth_table(structure), range(structure.leaves)
        up, down = random_chances(rng, structure.leaves)
        flow = [p * rng.choice([0, 10 ** -rng.uniform(0, 12)]) for p in up]
        critical = [
            sum(
                chance_of(failed, up, down, set(leaves) - {i})
                for failed, works in table.items()
                if works and not table[failed | {i}]
            )
            for i in leaves
        ]
        diagram = compile_structure(structure)
        found = diagram.evaluate(up, down, flow)
        assert found.up == close(sum(chance_of(s, up, down, leaves) for s in table if table[s]))
        assert found.down == close(
            sum(chance_of(s, up, down, leaves) for s in table if not table[s])
        )
        assert found.frequency == close(np.dot(flow, critical))
        assert diagram.birnbaum(up, down) == close(critical)


def random_fraction(rng, orders):
    return Fraction(rng.randint(1, 99), 100 * 10 ** rng.randint(0, orders))


def random_joint(rng, leaves, orders=0):
    patterns = list(itertools.product([False, True], repeat=len(leaves)))
    patterns = rng.sample(patterns, rng.randint(1, min(len(patterns), 10)))
    weights = [random_fraction(rng, orders) for _ in patterns]
    moves = [
        (i, j)
        for (i, a), (j, b) in itertools.permutations(enumerate(patterns), 2)
        if all(y or not x for x, y in zip(a, b, strict=True))
    ]
    source, target = np.array(moves, int).reshape(-1, 2).T
    flow = np.array([random_fraction(rng, orders) for _ in moves], object)
    return Joint(
        leaves, np.array(patterns), np.array(weights) / sum(weights), (source, target, flow)
    )


def enumerate_joints(table, joints):
    def failed(choice):
        return frozenset(
            leaf
            for joint, k in zip(joints, choice, strict=True)
            for leaf in itertools.compress(joint.leaves, joint.failed[k])
        )

    up = frequency = 0
    for choice in itertools.product(*(range(len(joint.failed)) for joint in joints)):
        if not table[failed(choice)]:
            continue
        chance = math.prod(joint.probability[k] for joint, k in zip(joints, choice, strict=True))
        up += chance
        for g, joint in enumerate(joints):
            for source, target, flow in zip(*joint.flows, strict=True):
                if (
                    source == choice[g]
                    and not table[failed((*choice[:g], target, *choice[g + 1 :]))]
                ):
                    frequency += chance / joint.probability[source] * flow
    return up, 1 - up, frequency


@pytest.mark.parametrize("seed", range(8))
def test_dependent_groups_scattered_anywhere(seed):
    rng = random.Random(100 + seed)
    orders = 25 * (seed % 2)
    for _ in range(30):
        structure = random_structure(rng)
        rest = rng.sample(range(structure.leaves), structure.leaves)
        joints = []
        while rest and (not joints or rng.random() < 0.7):
            size = rng.choice([1, 2, 2, 2, 3, 3, 4, 8])
            joints.append(random_joint(rng, tuple(rest[:size]), orders))
            rest = rest[size:]
        down = [random_fraction(rng, orders) for _ in range(structure.leaves)]
        up = [1 - q for q in down]
        flow = [p * random_fraction(rng, orders) for p in up]
        singles = [
            Joint((i,), [[False], [True]], [up[i], down[i]], ([0], [1], [flow[i]])) for i in rest
        ]
        truth = enumerate_joints(truth_table(structure), joints + singles)
        diagram = compile_structure(structure, together=[joint.leaves for joint in joints])
        exact = diagram.evaluate_exactly(up, down, flow, joints)
        assert (exact.up, exact.down, exact.frequency) == truth
        found = diagram.evaluate(up, down, flow, joints[::-1])
        assert [found.up, found.down] == close([float(x) for x in truth[:2]])
        assert found.frequency == close(float(truth[2]))


@pytest.mark.parametrize("cells", [1, 500_000])
def test_a_batch_equals_its_cases_one_by_one(cells, monkeypatch):
    monkeypatch.setattr("markovrel.logic.diagram._CHUNK_CELLS", cells)
    monkeypatch.setattr("markovrel.logic.passes._CHUNK_CELLS", cells)
    rng, numbers = random.Random(7), np.random.default_rng(7)
    for _ in range(30):
        structure = random_structure(rng)
        up = numbers.random((structure.leaves, 3))
        flow = numbers.random(structure.leaves)
        laws = [random_joint(rng, leaves) for leaves in [(0, 2), (3, 1)]]
        chances = [numbers.dirichlet(np.ones(len(law.failed)), 3).T for law in laws]
        diagram = compile_structure(structure, together=[law.leaves for law in laws])

        def joints(case, laws=laws, chances=chances):
            pairs = zip(laws, chances, strict=True)
            return [Joint(law.leaves, law.failed, p[:, case], law.flows) for law, p in pairs]

        whole = diagram.evaluate(up, 1 - up, flow, joints(slice(None)))
        importance = diagram.birnbaum(up, 1 - up)
        for case, p in enumerate(up.T):
            one = diagram.evaluate(p, 1 - p, flow, joints(case))
            assert [whole.up[case], whole.down[case]] == close([one.up, one.down])
            assert whole.frequency[case] == close(one.frequency)
            assert importance[:, case] == close(diagram.birnbaum(p, 1 - p))
