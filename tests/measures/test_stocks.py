"""The fill rate and the backorders of a stock, against the brute force and closed forms."""

import copy
import math
import os

import pytest

import markovrel as mr
from markovrel.measures.stocks import stock_measures
from tests.support.cli import run
from tests.support.random_inputs.random_models import random_model
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:8").split(":")))
PUMPS = {
    "components": {"pump": {"mttf": 8760, "mttr": 8, "count": 3}},
    "system": {"k_of_n": {"k": 2, "of": ["pump"]}},
    "stocks": {"Shelf": {"serves": ["pump"], "size": 1, "lead_time": 720}},
}


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def with_stock(**keys):
    stock = {k: v for k, v in (PUMPS["stocks"]["Shelf"] | keys).items() if v is not None}
    return PUMPS | {"stocks": {"Shelf": stock}}


def check(description, truth):
    solution = mr.solve(mr.Model.from_dict(description))
    names = [text[11:-1] for text in stock_measures(solution.model)[1::2]]
    for name in names:
        assert solution.backorders(name) == close(truth.backorders(name)), description
        if (expected := truth.fill_rate(name)) is None:
            with pytest.raises(mr.UndefinedError):
                solution.fill_rate(name)
        else:
            assert solution.fill_rate(name) == close(expected), description
    return names


@pytest.mark.parametrize("seed", SEEDS)
def test_random_stocks(seed):
    assert check(*random_model("stocks", seed, max_states=150))


@pytest.mark.parametrize("stop", [False, True])
def test_like_stocks_of_tied_subsystems_are_told_apart(stop):
    rack = {
        "count": 2,
        "components": {"disk": {"mttf": 20, "mttr": 3}},
        "system": "disk",
        "stocks": {"shelf": {"serves": ["disk"], "size": 1, "lead_time": 9}},
    }
    description = {
        "subsystems": {"rack": rack},
        "system": {"parallel": ["rack"]},
        "repair": [{"crews": 1}],
        "stop_when_down": stop,
    }
    assert check(description, BruteForce(description)) == ["rack.1.shelf", "rack.2.shelf"]


def test_a_large_group_is_estimated_from_its_likeliest_states(monkeypatch):
    description = copy.deepcopy(with_stock(size=3, lead_time=100))
    description["components"]["pump"]["count"] = 30
    whole = mr.solve(mr.Model.from_dict(description))
    exact = {name: whole.evidence(name).value for name in stock_measures(whole.model)}
    monkeypatch.setattr("markovrel.states.truncation.ALWAYS_WHOLE", 10)
    for name, value in exact.items():
        found = mr.solve(whole.model).evidence(name)
        assert not found.guaranteed and found.states < whole.evidence(name).states
        assert found.value == close(value, 1e-6)


def test_quick_repairs_and_ample_demand_give_palms_theorem():
    # With so many units the demands are a Poisson stream, so the orders are a Poisson count.
    description = copy.deepcopy(with_stock(size=2, lead_time=100))
    description["components"]["pump"] = {"mttf": 2e5, "mttr": 0.01, "count": 2000}
    solution = mr.solve(mr.Model.from_dict(description))
    assert solution.fill_rate("Shelf") == close(2 / math.e, 1e-3)
    assert solution.backorders("Shelf") == close(3 / math.e - 1, 2e-3)


def test_solve_requirements_and_sweeps(tmp_path):
    mr.save(model := mr.Model.from_dict(PUMPS), path := tmp_path / "m.yaml")
    truth = BruteForce(PUMPS)
    measures = run("solve", path, "--json").json["measures"]
    assert measures["fill_rate(Shelf)"]["value"] == close(truth.fill_rate("Shelf"))
    assert "Backorders of Shelf" in run("solve", path).out
    only = run("solve", path, "--measures", "Fill rate(Shelf)", "--json", "-o", tmp_path / "r.csv")
    assert list(only.json["measures"]) == ["fill_rate(Shelf)"]
    assert run("solve", path, "--require", "fill_rate(Shelf) >= 70%").code == 0
    assert run("solve", path, "--require", "backorders(Shelf) <= 0.001").code == 1
    wrong = run("solve", path, "--measures", "fill_rate(shelv)")
    assert wrong.code == 2 and 'Did you mean "Shelf"' in wrong.err

    found = mr.sweep(model, {"Shelf.size": "0:2"}, measures=["fill_rate(Shelf)", "mttf"])
    expected = [BruteForce(with_stock(size=size)).fill_rate("Shelf") for size in range(3)]
    assert list(found["fill_rate(Shelf)"]) == close(expected)
    allocated = mr.allocate(model, "backorders(Shelf) <= 0.001").solution
    assert 0.00099 < allocated.backorders("Shelf") <= 0.001


def test_what_has_no_answer_says_why():
    with pytest.raises(mr.UndefinedError, match="never resupplied"):
        mr.solve(mr.Model.from_dict(with_stock(lead_time=None))).fill_rate("Shelf")
    tested = copy.deepcopy(PUMPS)
    tested["components"]["pump"]["proof_test"] = 100
    with pytest.raises(mr.UndefinedError, match="proof_test"):
        mr.solve(mr.Model.from_dict(tested)).backorders("Shelf")
    with pytest.raises(mr.ModelError, match="stocks"):
        mr.solve(mr.Model(mr.Component("a", mttf=1))).fill_rate("Shelf")
