import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, stats

import markovrel as mr
from markovrel import plans
from markovrel.plans import sojourns
from tests.support.cli import EXAMPLES

UNIT = mr.Model(mr.Component("unit", mttf=90, mttr=10))


def pair(**times):
    return mr.Model(mr.parallel(*(mr.Component(name, **times) for name in "ab")))


def test_the_levels_and_the_shape_are_the_models():
    stages = [["up", "find", 0.01], ["find", "mend", 1], ["mend", "up", 1]]
    chain = {"initial": "up", "down": ["find", "mend"], "transitions": stages}
    plan = plans.from_model(mr.Model.from_dict({"chain": chain}), ratio=2)
    assert (plan.acceptable, plan.rejectable) == pytest.approx((2 / 102, 4 / 102))
    assert (plan.shape, plan.mtbf, plan.pass_probability) == pytest.approx((2, 100, 0.9))
    assert plan.expected_duration() == pytest.approx(102 * plan.failures)


def test_a_shape_out_of_reach_is_one_and_says_so(monkeypatch):
    def refuse(_):
        raise mr.LimitError("too large")

    monkeypatch.setattr("markovrel.measures.outages.outage_shape", refuse)
    assert "1, assumed" in str(plans.from_model(UNIT))


def test_a_margin_and_a_contract_value():
    assert plans.from_model(UNIT, margin="20%").acceptable == pytest.approx(0.12)
    assert plans.from_model(UNIT, measure="mtbf", margin=0.5).acceptable == pytest.approx(60)
    plan = plans.from_model(UNIT, measure="mtbf", acceptable="5 d", rejectable=50)
    expected = stats.poisson.cdf(plan.max_failures - 1, plan.max_time / 90)
    assert plan.pass_probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (UNIT, {"ratio": 11}, "below 10"),
        (UNIT, {"acceptable": "99.9%"}, "give 1 - A"),
        (UNIT, {"margin": 0.1, "acceptable": 0.2}, "not both"),
        (UNIT, {"measure": "mtbf", "kind": "fixed-failures"}, "fixed-time, sequential, combined"),
        (pair(mttf=100), {}, "permanently down"),
    ],
)
def test_terms_that_make_no_test_are_refused(model, options, words):
    with pytest.raises(mr.ModelError, match=words):
        plans.from_model(model, **options)


@pytest.mark.parametrize("items", [1, 4])
@pytest.mark.parametrize("measure", ["availability", "mtbf"])
def test_on_a_single_component_the_simulation_agrees_with_the_formulas(measure, items):
    contract = 0.07 if measure == "availability" else 130
    for plan in plans.compare(
        plans.from_model(UNIT, measure=measure, acceptable=contract)
    ).plans.values():
        found = plans.simulate_test(plan, UNIT, items=items, runs=20_000, confidence=0.9999)
        assert plan.pass_probability in found
        assert found.upper - found.lower < 0.03


def test_redundancy_makes_the_pass_probability_differ_from_the_exponential_one():
    model = pair(mttf=100)
    plan = plans.custom_mtbf_plan(150, 50, accept_times=[60])
    found = plans.simulate_test(plan, model, confidence=0.999)
    assert 1 - (1 - np.exp(-0.6)) ** 2 in found
    assert plan.accept_probability(150) < found.lower - 0.1
    assert found == plans.simulate_test(plan, mr.state_graph(model), confidence=0.999)
    assert "MTTF is tested" in str(plans.from_model(model, kind="combined"))
    with pytest.raises(mr.UndefinedError, match="fail permanently"):
        plans.simulate_test(plans.from_model(UNIT), model)


def test_very_rare_failures_are_simulated_without_playing_every_event():
    solution = mr.solve(pair(mttf=1e15, mttr=1))
    found = plans.simulate_test(plans.from_model(solution), solution, runs=3000, confidence=0.999)
    assert 0.9 in found


@pytest.mark.parametrize("ladder_states", [0, 1000])
def test_stays_follow_the_matrix_exponential(monkeypatch, ladder_states):
    monkeypatch.setattr(sojourns, "MOST_LADDER_STATES", ladder_states)
    random = np.random.default_rng(3)
    rates = random.exponential(size=(6, 6)) * (1 - np.eye(6)) * [1, 3, 0.1, 1, 0.03, 0.02]
    inner = (rates - np.diag(rates.sum(axis=1)))[:4, :4]
    times, ends = sojourns.Sojourns(rates, np.arange(6) < 4).draw(np.zeros(20_000, int), random)
    edges = [0, 0.5, 2, 8, 20, 60, 1e4]
    left = [linalg.expm(inner * t)[0] @ np.linalg.solve(-inner, rates[:4, 4:]) for t in edges]
    seen = np.histogram2d(times, ends, [edges, [4, 5, 6]])[0]
    assert stats.chisquare(seen.ravel(), -20_000 * np.diff(left, axis=0).ravel()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("life", "measure", "advised"),
    [
        (1e7, "availability", True),
        (1e7, "mtbf", False),
        ({"weibull": {"shape": 2, "mean": 1e7}}, "availability", False),
    ],
)
def test_a_test_of_the_components_is_advised_only_where_there_is_one(life, measure, advised):
    model = mr.Model.from_dict({"components": {"a": {"life": life, "mttr": 5}}, "system": "a"})
    plan = mr.plans.from_model(model, measure=measure)
    for page in (plan, mr.plans.compare(plan)):
        shown = " ".join(str(page).split())
        assert "impractical" in shown
        assert ("or test the components" in shown) == advised


def test_the_plan_under_solve_loads_no_heavy_library():
    script = (
        "import sys, markovrel as mr\n"
        "print(mr.plans.from_model(mr.load(sys.argv[1])))\n"
        "assert not {'scipy.stats', 'scipy.optimize', 'matplotlib'} & set(sys.modules)"
    )
    command = [sys.executable, "-X", "utf8", "-c", script, EXAMPLES / "control_centre.yaml"]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert "This test is impractical: it is expected to take 120 y" in shown
