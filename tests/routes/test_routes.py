"""Routes that only large models take, forced onto small ones and checked by brute force."""

import random
import warnings

import numpy as np
import pytest

import markovrel as mr
from markovrel.routes import choice
from markovrel.routes import common_cause as shock_route
from tests.support import reference_models as models
from tests.support.truth.brute_force import BruteForce

LONG_RUN = ("availability", "unavailability", "failure_frequency", "mtbf", "mttr")
CURVES = ("availability_at", "unavailability_at", "mean_availability")
TIMES = [0.0, 1e-3, 30.0, 1e6]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def shocked(seed):
    dice = random.Random(seed)
    scale, names = 10.0 ** dice.choice((-9, -3, 0)), list("abcdef")
    components = {
        name: {"failure_rate": scale * dice.uniform(0.1, 1), "mttr": 10 ** dice.uniform(-1, 2)}
        for name in names
    }
    votes = [{"k_of_n": {"k": dice.randint(1, 3), "of": dice.sample(names, 4)}} for _ in range(2)]
    cause = {"of": dice.sample(names, dice.randint(2, 6)), "beta": dice.choice((1e-6, 0.1, 1))}
    system = {dice.choice(("series", "parallel")): votes}
    return {"components": components, "system": system, "common_cause": [cause]}


@pytest.mark.parametrize("seed", range(12))
def test_the_integral_over_the_last_shock(seed, monkeypatch):
    monkeypatch.setattr(shock_route, "_LEAST_MEMBERS", 2)
    description = shocked(seed)
    solution, truth = mr.solve(mr.Model.from_dict(description)), BruteForce(description)
    assert "last common-cause shock" in solution.evidence("mtbf").method
    for measure in LONG_RUN:
        assert getattr(solution, measure) == close(getattr(truth, measure)), measure
    for curve in CURVES[: 3 if seed < 3 else 2]:
        times = TIMES[curve == "mean_availability" :]
        expected = [getattr(truth, curve)(time) for time in times]
        assert getattr(solution, curve)(np.array(times)) == close(expected), curve


def test_a_wide_shock_among_other_groups_agrees_with_the_lumped_chain():
    model = mr.Model.from_dict(
        {
            "components": {
                "fan": {"mttf": 5000, "mttr": 9, "count": 40},
                "pump": {"mttf": 900, "mttr": 30, "count": 2},
            },
            "system": {"series": [{"k_of_n": {"k": 36, "of": ["fan"]}}, {"parallel": ["pump"]}]},
            "common_cause": [{"of": ["fan"], "beta": 0.03}],
            "repair": [{"crews": 1, "serves": ["pump"]}],
        }
    )
    solution, chain = mr.solve(model), mr.solve(mr.state_graph(model))
    assert solution.evidence("mtbf").states == 3
    for measure in LONG_RUN:
        assert getattr(solution, measure) == close(getattr(chain, measure)), measure
    assert solution.unavailability_at(20) == close(chain.unavailability_at(20))


@pytest.mark.parametrize(("max_states", "words"), [(5000, "state graph, by"), (12, "diagram")])
def test_a_crew_for_each_train(max_states, words, monkeypatch):
    monkeypatch.setattr(choice, "_MANY_OUTPUTS", 2)
    description = models.pairs(6, crews=None)
    names = list(description["components"])
    description["repair"] = [
        {"crews": 1, "serves": names[train::2], "discipline": "priority"} for train in (0, 1)
    ]
    with warnings.catch_warnings(action="error"):
        solution = mr.solve(mr.Model.from_dict(description), max_states=max_states)
        evidence = solution.evidence("unavailability")
    assert words in evidence.method
    assert evidence.value == close(BruteForce(description).unavailability)
