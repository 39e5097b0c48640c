"""Ordered blocks member by member, against their joint chain and a closed form."""

import math
import random

import numpy as np
import pytest

import markovrel as mr
from markovrel.routes import ordered
from tests.support.tables import saved

APART = "member by member"
TIMES = np.array([0.0, 1e-9, 0.01, 0.7, 5.0])


def random_tree(seed, *, shared):
    rng, lines, events = random.Random(seed), [], []

    def add(size, kind=None):
        if size == 1:
            if shared and events and rng.random() < 0.25:
                return rng.choice(events)
            events.append(f"e{len(events)}")
            lines.append(f"{events[-1]} lambda={10 ** rng.uniform(-2, 0.7)};")
            return events[-1]
        cuts = [0, *sorted(rng.sample(range(1, size), rng.randint(1, min(size - 1, 4)))), size]
        inputs = list(dict.fromkeys(add(int(n)) for n in np.diff(cuts)))
        if len(inputs) == 1:
            return inputs[0]
        vote = f"{rng.randint(1, len(inputs))}of{len(inputs)}"
        kind, name = kind or rng.choice(["pand", "pand", "and", "or", vote, vote]), f"g{len(lines)}"
        lines.append(f"{name} {kind} {' '.join(inputs)};")
        return name

    top = add(rng.randint(4, 10), "pand" if seed % 2 else None)
    return "\n".join([f"toplevel {top};", *lines])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("shared", [False, True])
def test_random_trees_agree_with_their_chains(shared, tmp_path, monkeypatch):
    served = 0
    for seed in range(50):
        model = mr.load(saved(tmp_path, random_tree(seed, shared=shared), "tree.dft"))
        found = []
        for threshold in (0, math.inf):
            monkeypatch.setattr(ordered, "ALWAYS_WHOLE", threshold)
            solution = mr.solve(model, rtol=1e-9)
            found.append([solution.unreliability_at(TIMES), solution.reliability_at(TIMES)])
            served += APART in solution.evidence("unreliability", at=0.7).method
        np.testing.assert_allclose(*found, rtol=2e-9, atol=0, err_msg=f"seed {seed}")
    assert served >= (5 if shared else 25)


def two_groups(tmp_path):
    """Two alike groups of 7 unlike events, of which either is as likely to fail first."""
    lines = ["toplevel top;", "top pand a b;"]
    for group, shift in (("a", 0), ("b", 1e-14)):
        lines.append(f"{group} and {' '.join(f'{group}{n}' for n in range(1, 8))};")
        lines += [f"{group}{n} lambda={n + shift!r};" for n in range(1, 8)]
    return mr.solve(mr.load(saved(tmp_path, "\n".join(lines), "tree.dft")))


@pytest.mark.parametrize(
    ("time", "apart"), [(1e-18, True), (1e-3, True), (1.0, True), (8.9, True), (50.0, False)]
)
def test_alike_groups_fail_in_order_half_of_the_time(time, apart, tmp_path):
    evidence = two_groups(tmp_path).evidence("unreliability", at=time)
    exact = math.prod(-math.expm1(-n * time) for n in range(1, 8)) ** 2 / 2
    assert (APART in evidence.method) == apart
    assert evidence.value == pytest.approx(exact, rel=1e-12 if apart else 1e-6, abs=0)


def test_the_life_and_the_mttf_are_found_too(tmp_path):
    solution = two_groups(tmp_path)
    assert solution.mttf == math.inf
    level = 1 - math.prod(-math.expm1(-n * 2.0) for n in range(1, 8)) ** 2 / 2
    assert solution.life(level) == pytest.approx(2.0, rel=1e-8)


@pytest.mark.parametrize(("repair", "apart"), [({}, True), ({"mttr": 1}, False)])
def test_repairs_are_left_to_the_chain(repair, apart, monkeypatch):
    monkeypatch.setattr(ordered, "ALWAYS_WHOLE", 0)
    block = mr.in_order(mr.Component("a", mttf=1, **repair), mr.Component("b", mttf=2))
    assert (APART in mr.solve(mr.Model(block)).evidence("unreliability", at=0.1).method) == apart
