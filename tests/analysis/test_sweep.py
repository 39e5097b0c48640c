"""`sweep` against brute force, closed forms and `solve`.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
"""

import math
import os
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel.analysis.sweep import batch as sweep_batch
from markovrel.analysis.sweep import points as sweep_points
from tests.support import reference_models as models
from tests.support.cli import EXAMPLES
from tests.support.random_inputs.parametrised import filled, parametrised
from tests.support.random_inputs.random_models import FAMILIES, random_model
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:2").split(":")))
MEASURES = ("availability", "unavailability", "mtbf", "mttr", "mttf", "failure_frequency")
DEMO = mr.load(EXAMPLES / "control_centre.yaml")
PUMP = mr.Model(mr.Component("pump", mttf="1000 h", mttr="10 h"))


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture
def one_task(monkeypatch):
    monkeypatch.setattr("markovrel.analysis.sweep.grid._TASKS", 1)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_every_point_agrees_with_brute_force(family, seed, one_task):
    description = parametrised(random_model(family, seed, max_states=60)[0])
    values, dice = description["parameters"], random.Random(seed)
    # A zero takes states away, and a value of another parameter makes parts alike.
    vary = {
        name: [values[name], dice.choice([0, values[name] / 3, min(values.values())])]
        for name in dice.sample(sorted(values), min(2, len(values)))
    }
    found = mr.sweep(mr.Model.from_dict(description), vary, measures=[*MEASURES, "R(30 h)"])
    for place in np.ndindex(found["mttf"].shape):
        point = {name: column[place] for name, column in found.parameters.items()}
        truth = BruteForce(filled(description, values | point))
        for measure in MEASURES:
            if (expected := getattr(truth, measure)) is None:
                assert not np.isfinite(found[measure][place])
            else:
                assert found[measure][place] == close(expected), (measure, point)
        assert found["reliability(30)"][place] == close(truth.reliability_at(30), 1e-6)


def test_the_structure_is_built_once_and_no_point_is_solved_alone(monkeypatch):
    built, explore = [], sweep_batch.system_terms
    monkeypatch.setattr(sweep_batch, "system_terms", lambda *a: built.append(a) or explore(*a))
    monkeypatch.delattr(sweep_points, "Solution")
    model = mr.Model.from_dict(models.cold_standby_pair())
    found = mr.sweep(model, {"unit.mttr": "10 h:41 h:32"}, measures=["unavailability", "mttf"])
    assert len(built) == 2
    assert (found["unavailability"][0], found["mttf"][0]) == close(
        (2.96941502524e-4, 33993.3333333)
    )


def test_crews_and_counts():
    model = mr.Model.from_dict(models.alike(7, 8))
    found = mr.sweep(model, {"unit.count": "8:10", "crews": [1, 2]})
    assert found["unavailability"][0, 0] == close(5.48227213e-3)
    for (row, column), value in np.ndenumerate(found["unavailability"]):
        count, weights = 8 + row, [1.0]
        for failed in range(count):
            weights.append(weights[-1] * (count - failed) * 0.01 / min(failed + 1, column + 1))
        assert value == close(sum(weights[count - 6 :]) / sum(weights))


def test_a_long_queue():
    model = mr.Model.from_dict(models.pairs(6, crews=1, discipline="fifo"))
    found = mr.sweep(model, {"c0.mttr": 2}, measures=["unavailability", "mttf"])
    assert (found["unavailability"][0], found["mttf"][0]) == close(
        (1.31409619324e-5, 615214.591881)
    )


def test_truncated_graphs_keep_their_bounds_and_warn_once():
    model = mr.Model.from_dict(models.pairs(16))
    options = {"measures": "unavailability", "max_states": 300, "require": "U < 7.58043e-5"}
    with pytest.warns(mr.AccuracyWarning, match="at 2 of 2 points") as caught:
        found = mr.sweep(model, {"c0.mttr": [2, 200]}, **options)
    bounds = found.evidence("unavailability")
    assert len(caught) == 1 and bounds.lower[0] < 7.58043462517e-5 < bounds.upper[0]
    assert found.columns()["U < 7.58043e-5"].tolist() == ["undecided", "missed"]
    assert "unavailability lower" in found.columns()


def test_proof_tests():
    keys = {"failure_rate": 1e-6, "mttr": "1 s", "proof_test": "1 y"}
    model = mr.Model.from_dict({"components": {"valve": keys}, "system": "valve"})
    found = mr.sweep(model, {"valve.proof_test": "1 y, 2 y"}, measures="unavailability")
    ages = 1e-6 * np.array([8760, 17520])
    assert found["unavailability"] == close(1 + np.expm1(-ages) / ages, 1e-6)


def test_fixed_probabilities_and_systems_without_repair_get_their_own_measures():
    model = mr.Model(mr.parallel(*(mr.Component(n, unavailability=0.1) for n in "ab")))
    found = mr.sweep(model, {"a.unavailability": [0, 0.2, 1]}, measures=["U", "mtbf"])
    assert found["U"] == close([0, 0.02, 0.1]) and np.isnan(found["mtbf"]).all()
    assert "fixed probability" in found.notes[0] and not found.meets("mtbf < 1 y").any()
    assert mr.sweep(model, {"a.unavailability": 0.5}).measures == ("unavailability",)
    mortal = mr.Model(mr.Component("lamp", mttf=100))
    assert mr.sweep(mortal, {"lamp.mttf": [5, 7]})["mttf"] == close([5, 7])


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("1 h, 30 min; 1 d", [1, 0.5, 24]),
        ("1,2,4", [1, 2, 4]),
        ("0:1d:4", [0, 8, 16, 24]),
        ("1h:100h:3:log", [1, 10, 100]),
        ("1 h:2 h:2, 9 h", [1, 2, 9]),
        ("call_out / 2, 2 * call_out", [2, 8]),
        (np.array([1.5, 2.5]), [1.5, 2.5]),
        (range(2), [0, 1]),
    ],
)
def test_ways_to_write_values(text, hours):
    assert mr.sweep(DEMO, {"call_out": text}).grid["call_out"].tolist() == hours


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("lognormal(2000 h, 3)", stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=2000)),
        ("lognormal(2)", stats.lognorm(math.log(2) / stats.norm.ppf(0.95), scale=1000)),
        ("gamma(1000 h, 4)", stats.gamma(4, scale=250)),
        ("uniform(500 h, 1 y)", stats.uniform(500, 8260)),
        (stats.weibull_min(2, scale=900), stats.weibull_min(2, scale=900)),
    ],
)
def test_distributions(law, truth):
    found = mr.sweep(PUMP, {"pump.mttf": law}, samples=256, seed=3)
    # A Sobol sequence has one draw in each of its 256 equal strata.
    for level in (0.05, 0.5, 0.95):
        assert truth.cdf(found.quantile("mtbf", level)) == pytest.approx(level, abs=1 / 256)
    assert found.chance("availability >= 99%") == pytest.approx(truth.sf(990), abs=1 / 256)
    assert found.mean("mtbf") == close(truth.mean(), 0.02)


def test_two_uncertain_numbers_are_independent_and_each_grid_point_gets_the_same_draws():
    model = mr.Model(mr.series(*(mr.Component(n, mttf=1000, mttr=10) for n in "ab")))
    vary = {"a.mttf": "uniform(1 h, 1000 h)", "b.mttr": [1, 2], "a.mttr": "uniform(1 h, 1000 h)"}
    found = mr.sweep(model, vary, samples=200)
    life, repair = found.parameters["a.mttf"], found.parameters["a.mttr"]
    assert life.shape == (2, 200) and (life[0] == life[1]).all()
    assert abs(np.corrcoef(life[0], repair[0])[0, 1]) < 0.05
    assert found.chance("unavailability < 0.5") == pytest.approx([0.5, 0.5], abs=0.03)


def test_the_seed_decides_the_result_and_the_executor_does_not():
    def run(**options):
        return mr.sweep(DEMO, {"call_out": "gamma(3)"}, samples=40, **options)["mtbf"].tolist()

    with ThreadPoolExecutor(3) as pool:
        assert run(executor=pool) == run() != run(seed=1)


def test_a_requirement_is_judged_on_the_digits_of_the_small_side():
    model = mr.Model.from_dict(models.stiff())
    demand = "availability >= 0.9999999999999999999999"
    found = mr.sweep(model, {"unit.failure_rate": [1e-6, 1e-5]}, require=demand)
    assert found.meets(demand).tolist() == [True, False]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "offers call_out, server_mttf"),
        ({"callout": [1]}, 'Did you mean "call_out"'),
        ({"call_out": []}, "no values"),
        ({"call_out": "1 /h"}, "is a rate"),
        ({"call_out": "1, 2, 4 d"}, "only some have a unit"),
        ({"call_out": "1,5 h"}, "only some have a unit"),
        ({"call_out": "1,000"}, "not 1,000"),
        ({"call_out": "8,760"}, "not 1,000"),
        ({"call_out": "1:8"}, "FIRST:LAST:COUNT"),
        ({"call_out": "0:8:3:log"}, "above zero"),
        ({"call_out": [math.nan]}, "cannot vary call_out"),
        ({"call_out": "cauchy(1, 2)"}, "not a distribution"),
        ({"call_out": "normal(1, 2)"}, "with call_out = -.* is negative"),
        ({"call_out": "lognormal(4 h, 0.5)"}, "1 or more"),
        ({"call_out": "lognormal(4 h, 2 h)"}, "is a time"),
        ({"call_out": "uniform(4 h, 2 h)"}, "Swap"),
        ({"call_out": "lognormal(1e300 h, 1e300)"}, "no finite numbers"),
        ({"server_mttf": "0, 1 h"}, "with server_mttf = 0: .* cannot be zero"),
        ({"link.count": "gamma(2)"}, "whole number"),
        ({"link.count": [1.5]}, "whole number"),
    ],
)
def test_bad_input(vary, message):
    with pytest.raises(mr.ModelError, match=message):
        mr.sweep(DEMO, vary)


def test_questions_that_a_result_cannot_answer():
    found = mr.sweep(PUMP, {"pump.mttr": [1]})
    with pytest.raises(mr.ModelError, match="Add it to measures"):
        found["mttf"]
    with pytest.raises(mr.ModelError, match="no samples"):
        found.chance("mtbf > 1 h")


@pytest.mark.parametrize("other", ["1:2:1000", "1:2:10000000000"])
def test_too_many_points_are_refused(other):
    with pytest.raises(mr.LimitError, match="1,000,000"):
        mr.sweep(DEMO, {"call_out": "gamma(2)", "server_mttf": other})
