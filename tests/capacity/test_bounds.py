"""Rounded levels, unlikely flows and truncated chains keep the truth between their bounds."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import markovrel as mr
from tests.support.truth.brute_force import BruteForce

pytestmark = pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")
UNIT = {"mttf": 10, "mttr": 2}


def holds(found, truth):
    return found.lower * (1 - 1e-12) <= truth <= found.upper * (1 + 1e-12)


def test_rounded_levels_bound_the_truth(monkeypatch):
    monkeypatch.setattr("markovrel.logic.capacity.tables.MOST_ROWS", 3000)
    monkeypatch.setattr("markovrel.routes.capacity.convolution._FIRST_LEVELS", 200)
    dice = np.random.default_rng(0)
    sizes, rates = dice.uniform(1, 9, 16), dice.uniform(0.01, 0.1, 16)
    demand = 0.7 * sizes.sum()
    units = {
        f"u{n}": {"capacity": sizes[n], "failure_rate": rates[n], "mttr": 2} for n in range(16)
    }
    model = mr.Model.from_dict(
        {"components": units, "system": {"parallel": [*units]}, "demand": demand}
    )
    works, down = np.array([*itertools.product((0, 1), repeat=16)]), rates / (rates + 0.5)
    chance, carried = np.where(works, 1 - down, down).prod(axis=1), works @ sizes
    fatal = works * (carried[:, None] >= demand) * (carried[:, None] - sizes < demand)
    truths = {
        "unavailability": chance @ (carried < demand),
        "shortfall": 8760 * chance @ np.maximum(demand - carried, 0),
        "mean_capacity": chance @ carried,
        "failure_frequency": chance @ fatal @ rates,
    }
    solution = mr.solve(model)
    for measure, truth in truths.items():
        found = solution.evidence(measure)
        assert "rounded both ways" in found.method
        assert found.lower < truth < found.upper < 2 * found.lower
    with pytest.warns(mr.AccuracyWarning, match="rounded down"):
        levels, chances = solution.capacity_levels
    assert 0.98 < levels @ chances / truths["mean_capacity"] < 1


@pytest.mark.parametrize("directed", [False, True])
def test_flows_agree_with_networkx(directed, monkeypatch):
    dice = random.Random(1)
    ends = ["sa", "sb", "ab", "ac", "bc", "bd", "cd", "ct", "dt"]
    links = {name: {"capacity": dice.randint(1, 9), "mttf": 99, "mttr": 1} for name in ends}
    lost = 0.0
    for works in itertools.product((0, 1), repeat=len(ends)):
        graph = nx.DiGraph() if directed else nx.Graph()
        graph.add_weighted_edges_from(
            ((*name, links[name]["capacity"] * up) for name, up in zip(ends, works, strict=True)),
            weight="capacity",
        )
        short = max(4 - nx.maximum_flow_value(graph, "s", "t"), 0) / 4
        lost += math.prod(0.99 if up else 0.01 for up in works) * short
    network = {"links": [[*n, n] for n in ends], "terminals": ["s", "t"], "directed": directed}
    model = mr.Model.from_dict({"components": links, "system": {"network": network}, "demand": 4})
    exact = mr.solve(model)
    assert exact.evidence("production_unavailability").value == pytest.approx(lost, rel=1e-12)
    truths = {
        m: exact.evidence(m).value for m in ("shortfall", "failure_frequency", "mean_capacity")
    }
    monkeypatch.setattr("markovrel.logic.capacity.distribution._FEW_STATES", 1)
    monkeypatch.setattr("markovrel.routes.capacity.convolution._FIRST_LEAST", 1e-3)
    for measure, truth in truths.items():
        found = mr.solve(model, rtol=0.3).evidence(measure)
        assert found.lower < found.upper
        assert holds(found, truth)


def test_a_truncated_group_bounds_the_truth():
    units = {f"u{n}": {"capacity": 10 + n, "mttf": 400 + 50 * n, "mttr": 2} for n in range(5)}
    description = {
        "components": units | {"free": UNIT | {"capacity": 15}},
        "system": {"parallel": [*units, "free"]},
        "repair": [{"crews": 1, "serves": [*units]}],
        "demand": 50,
    }
    truth, solution = (
        BruteForce(description),
        mr.solve(mr.Model.from_dict(description), max_states=90),
    )
    for measure in ("unavailability", "failure_frequency", "shortfall", "mean_capacity"):
        found = solution.evidence(measure)
        assert found.lower < found.upper
        assert holds(found, getattr(truth, measure))
    assert holds(solution.evidence("production_unavailability", at=30), truth.production(at=30)[1])


SIZED = {name: UNIT | {"capacity": 10} for name in "abcd"}
BOTH = {"k_of_n": {"k": 2, "of": ["c", "d"]}}
#: Blocks that are alike as far as up and down go, and differ in what they carry.
LOOK_ALIKES = {
    "series beside 2 of 2": {"parallel": [{"series": ["a", "b"]}, BOTH]},
    "2 of 2 in a series": {"series": [{"parallel": ["a", "b"]}, BOTH]},
    "a part beside 2 of 2": {"series": ["a", BOTH, "b"]},
    "the same members": {"series": [BOTH, {"series": ["c", "d"]}, {"parallel": ["a", "b"]}]},
    "hot standby": {
        "parallel": [{"standby": {"of": ["a", "b"], "dormancy": 1}}, {"parallel": ["c", "d"]}]
    },
    "used twice": {"series": [{"parallel": ["a", "b"]}, {"parallel": ["b", "c", "d"]}]},
}


@pytest.mark.parametrize("crews", [[], [{"crews": 1}]], ids=["free", "tied"])
@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_lumping_heeds_what_blocks_carry(name, crews):
    for demand in (10, 20, 30):
        description = {"components": SIZED, "system": LOOK_ALIKES[name], "repair": crews}
        description["demand"] = demand
        truth, found = BruteForce(description), mr.solve(mr.Model.from_dict(description))
        for measure in ("unavailability", "mttf", "shortfall", "mean_capacity"):
            assert getattr(found, measure) == pytest.approx(getattr(truth, measure), rel=1e-9)
