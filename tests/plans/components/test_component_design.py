"""The design of a test of the components, and its risks against independent simulation."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel import plans
from markovrel.plans.components.response import Response
from markovrel.plans.components.service import Service
from tests.support.cli import EXAMPLES
from tests.support.component_tests import pair, pair_plan, steady, trials

DEMO = {"server": (8000, 10), "console": (5000, 6), "link": (1500, 12), "supply": (20000, 24)}


def demo_level(numbers):
    return 1 - math.prod(1 - (mttr / (mttf + mttr)) ** 2 for mttf, mttr in numbers)


def demo_numbers(plan, cause):
    factor = plan._cause_factors.get(cause, 1)
    often = factor if any(word in cause for word in ("often", "worse")) else 1
    slow = factor if any(word in cause for word in ("slowly", "worse")) else 1
    return {
        name: (mttf / often, mttr * slow) if cause.startswith((name, "all")) else (mttf, mttr)
        for name, (mttf, mttr) in DEMO.items()
    }


def accepted(plan, numbers, runs=4000):
    """Play the test failure by failure, and judge it by the closed form, as the manual says."""
    random, estimates = np.random.default_rng(5), [[] for _ in plan.looks]
    for name, (mttf, mttr) in numbers.items():
        size = runs, 2, int(1.5 * plan.duration / mttf) + 15
        downs = random.exponential(mttr, size)
        failed = (random.exponential(mttf, size) + downs).cumsum(axis=2) - downs
        staged = random.exponential(mttr, (runs, plan.repair_trials[name]))
        for look, found in zip(plan.looks, estimates, strict=True):
            seen = failed <= look.time
            up = 2 * look.time - np.clip(look.time - failed, 0, downs).sum(axis=(1, 2))
            failures = seen.sum(axis=(1, 2))
            repairs = np.maximum(failures + staged.shape[1], 1)
            repair = ((downs * seen).sum(axis=(1, 2)) + staged.sum(axis=1)) / repairs
            found.append((up / np.maximum(failures, np.minimum(up / DEMO[name][0], 5)), repair))
    running, passed = np.ones(runs, dtype=bool), 0
    for look, found in zip(plan.looks, estimates, strict=True):
        level = demo_level(found)
        passed += (running & (level <= look.accept)).sum()
        running &= (level > look.accept) & (level <= look.reject)
    return passed / runs


def test_the_demo_is_proved_in_five_system_years(demo_plan):
    assert demo_plan.expected_duration() < demo_plan.duration < 5 * 8760
    assert demo_plan.acceptable < demo_plan.limit < demo_plan.rejectable
    assert 0.07 < demo_plan.true_alpha <= 0.1 and 0.07 < demo_plan.true_beta <= 0.1
    assert demo_plan.repair_trials["supply"] > demo_plan.repair_trials["link"] == 0
    assert demo_plan.true_beta_by_cause[demo_plan.worst_cause] == demo_plan.true_beta
    chances = demo_plan.accept_probability([demo_plan.acceptable, 1.2e-4, demo_plan.rejectable])
    assert chances[0] == pytest.approx(1 - demo_plan.true_alpha)
    assert chances[0] > chances[1] > chances[2] == pytest.approx(demo_plan.true_beta)


def test_every_way_of_being_bad_is_at_the_rejectable_level(demo_plan):
    assert len(demo_plan._cause_factors) == 3 * 4 + 3
    for cause in demo_plan._cause_factors:
        level = demo_level(demo_numbers(demo_plan, cause).values())
        assert level == pytest.approx(demo_plan.rejectable, rel=2e-3)


def test_the_risks_are_those_of_tests_played_failure_by_failure(demo_plan):
    assert 1 - accepted(demo_plan, DEMO) == pytest.approx(demo_plan.true_alpha, abs=0.016)
    for cause, risk in demo_plan.true_beta_by_cause.items():
        assert accepted(demo_plan, demo_numbers(demo_plan, cause)) == pytest.approx(risk, abs=0.016)


def test_the_risks_hold_for_whole_tests_in_the_simulator():
    plan = pair_plan()
    slow = pair(unit={"mttr": 10 * plan._cause_factors["unit is repaired more slowly"]})
    risk = plan.true_beta_by_cause["unit is repaired more slowly"]
    for model, chance in ((pair(), 1 - plan.true_alpha), (slow, risk)):
        assert chance in plans.simulate_test(plan, model, items=2, runs=400, confidence=0.999)


@pytest.mark.parametrize("discipline", ["fifo", "priority", "shared"])
def test_a_simulated_log_tells_waits_from_repairs(discipline):
    from markovrel.plans.components.rehearsal import played_logs

    unit = {"mttf": 30, "repair_time": {"fixed": 10}, "delay": 3}
    model = pair(unit=unit, repair=[{"crews": 1, "discipline": discipline}])
    (log,) = played_logs(pair_plan(), model, 1, 1, np.random.default_rng(0))
    done = (np.array(log.names) != "system") & ~log.unfinished
    assert done.sum() > 100 and (log.down - log.waited)[done] == pytest.approx(10)


def test_a_plan_survives_its_file(tmp_path):
    plan, path = pair_plan(), tmp_path / "plan.json"
    plans.save(plan, path)
    loaded = plans.load(path)
    assert loaded.to_dict() == plan.to_dict()
    assert loaded.decide(steady(plan.duration) + trials(), until=plan.duration).decision == "accept"
    saved = json.loads(path.read_text())
    for change, words in (
        ({"limit": 1.0}, "last look"),
        ({"looks": saved["looks"][:1]}, "equal limits"),
        ({"copies": {"pump": 2}}, "not a component"),
        ({"repair_trials": {}}, "each of unit"),
    ):
        path.write_text(json.dumps(saved | change))
        with pytest.raises(mr.ModelError, match=words):
            plans.load(path)


def test_a_bench_shortens_the_test_in_proportion():
    plan = plans.from_model(pair(), kind="components", bench=20, repair_trials=2)
    assert plan.duration == pytest.approx(pair_plan().duration / 10, rel=0.08)


def test_a_law_of_repair_sets_the_shape_unless_the_long_run_feels_it():
    unit = {"repair_time": {"gamma": {"shape": 4, "mean": 10}}}
    plan = plans.from_model(pair(unit=unit), kind="components")
    assert plan.shape == pytest.approx(4) and plan.duration < 0.8 * pair_plan().duration
    with pytest.raises(mr.UndefinedError, match="a law of time"):
        plans.from_model(pair(unit=unit, repair=[{"crews": 1}]), kind="components")


def test_a_chance_on_demand_gets_the_trials_that_show_it():
    def model(chance):
        return pair({"standby": {"of": ["unit"], "start_failure": chance}})

    plan = plans.from_model(model(0.02), kind="components")
    (found,) = plan.demand_trials
    assert mr.solve(model(found.rejectable)).unavailability == pytest.approx(plan.rejectable, 2e-3)
    assert stats.binom.sf(found.allowed, found.trials, 0.02) <= 0.1
    passes = stats.binom.cdf(found.allowed, [found.trials, found.trials - 1], found.rejectable)
    assert passes[0] <= 0.1 < passes[1]
    assert "start_failure 0.02" in " ".join(plan.on_trust) and plan.apart == ("unit",)


@pytest.mark.parametrize(
    ("model", "duty"),
    [
        (pair(repair=[{"crews": 1}]), 1),
        (pair(common_cause=[{"of": ["unit"], "beta": 0.2}]), 1),
        (pair(common_cause=[{"of": ["unit"], "rate": 0.0005}]), 1.5),
        # Both are up 100 times as long as one is, and then just one of them runs.
        (pair({"standby": {"of": ["unit"]}}), 101 / 201),
        # Both are up 50 times as long as one is, which then fails twice as often.
        (pair({"parallel": {"of": ["unit"], "load_sharing": 1}}), 102 / 101),
    ],
)
def test_how_often_a_component_fails_in_service(model, duty):
    service = Service(Response(model), np.zeros(2))
    assert service.duties[0] == pytest.approx(duty, rel=1e-4)
    assert service.apart[0] == (duty != 1)


def test_common_causes_make_failures_come_in_clusters():
    for cause in ({"beta": 0.2}, {"mgl": [0.2]}):
        model = pair(common_cause=[{"of": ["unit"], **cause}])
        assert np.ravel(Service(Response(model), np.zeros(2)).clusters) == pytest.approx([0.2, 2])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bench": {"unti": 3}}, 'Did you mean "unit"'),
        ({"bench": 0}, "bench"),
        ({"standard": True}, "no meaning"),
        ({"measure": "mtbf"}, "not an MTBF"),
        ({"alpha": 0.001}, "0.5%"),
        ({"kind": "sequential", "repair_trials": 3}, "components"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(mr.ModelError, match=words):
        plans.from_model(pair(), **{"kind": "components"} | options)


def test_a_chain_has_no_components_to_test():
    with pytest.raises(mr.UndefinedError, match=r"chain.*another kind"):
        plans.from_model(mr.load(EXAMPLES / "failover_chain.yaml"), kind="components")
