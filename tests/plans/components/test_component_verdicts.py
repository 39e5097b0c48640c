"""Verdicts on logs of components, and the confidence bound without a plan."""

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel import plans
from markovrel.field import LifeData
from markovrel.plans.components import bound
from tests.support.component_tests import pair, pair_plan, steady, trials


def decide(log, **options):
    plan = pair_plan()
    return plan.decide(log, **{"until": plan.duration} | options)


def stopped(model, log, until=10_000):
    return plans.availability_bound(model, log, until=until).stopped


def test_good_components_pass_and_bad_ones_fail_early():
    end = pair_plan().duration
    good, bad = decide(steady(end) + trials()), decide(steady(end, down=60) + trials(60))
    assert (good.decision, bad.decision) == ("accept", "reject")
    assert bad.decided_at == pytest.approx(end / 4, abs=60)
    n = len(steady(end))
    assert good.estimate.value == pytest.approx((10 * n / (2 * end)) ** 2)
    assert good.estimate.value < good.bound.unavailability < good.plan.rejectable * 1.5


def test_the_test_waits_for_its_time_its_trials_and_its_repairs():
    first = pair_plan().looks[0].time
    assert decide(trials(), until=100, items=2).remaining_time == pytest.approx(first - 200)
    assert decide(steady(first) + trials()[:1]).remaining_trials == {"unit": 1}
    quick = [*steady(first - 50, down=1), *trials(1)]
    assert decide(quick, until=first).decision == "accept"
    still_down = [*quick, ("unit.1", first - 1, None)]
    assert "end of a repair" in decide(still_down, until=first).reason
    assert decide(still_down, until=first + 2000).decision == "reject"


def test_trials_beyond_the_plan_cannot_buy_a_pass():
    log = steady(pair_plan().duration, down=30) + trials(30) + trials(0.1) * 500
    assert decide(log).decision == "reject"


def test_an_outage_that_the_diagram_does_not_explain_stops_the_verdict():
    both = [("unit.1", 100, 110), ("unit.2", 105, 120)]
    assert stopped(pair(), [*both, ("system", 105, 110)]) is None
    assert "only unit.2 down" in stopped(pair(), [*both, ("system", 105, 120)])
    assert "no component" in stopped(pair(), [("system", 105, 110)])
    verdict = decide([both[0], ("system", 101, 102), *trials()])
    assert verdict.decision == "stopped" and verdict.bound.availability is None


def test_a_demand_or_a_failover_explains_an_outage():
    log = [("unit.1", 100, 110), ("system", 100, 110)]
    assert stopped(pair(), log)
    assert stopped(pair(unit={"capacity": 60}, demand=100), log) is None
    assert stopped(pair({"parallel": {"of": ["unit"], "coverage": 0.9}}), log) is None


@pytest.mark.parametrize("names", [("unit.1", "unit.2"), ("unit", "unit")])
def test_a_hidden_common_cause_shows_without_rows_for_the_system(names):
    log = [(name, time, time + 10) for time in range(500, 9000, 2000) for name in names]
    assert "went down 5 times" in stopped(pair(), log)
    assert stopped(pair(common_cause=[{"of": ["unit"], "beta": 0.5}]), log) is None


def test_a_wait_is_left_out_only_if_the_model_adds_it():
    def mttr(model, log):
        return plans.availability_bound(model, log, until=5000).components["unit"].mttr

    alone, crew = [("unit.1", 100, 120, 8)], pair(repair=[{"crews": 1}])
    assert mttr(pair(), alone) == mttr(crew, alone) == 20
    assert mttr(pair(unit={"delay": 8}), alone) == 12
    assert mttr(crew, [("unit.1", 100, 110), ("unit.2", 104, 120, 6)]) == 10


def test_waits_far_beyond_the_models_delay_stop_the_verdict():
    log = [(*row, 8) for row in steady(10_000, down=18)]
    assert stopped(pair(unit={"delay": 8}), log) is None
    assert "waited 8 h on average" in stopped(pair(unit={"delay": 1}), log)


def test_repairs_that_scatter_more_than_planned_get_a_warning():
    log = steady(pair_plan().duration, down=1) + trials(1)
    assert not any("shape" in note for note in decide(log).notes)
    assert any("shape" in note for note in decide([*log, ("unit", 0, 200)]).notes)


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ([("unti", 1, 2)], 'Did you mean "unit"'),
        ([("unit", 5, 2)], "ends before"),
        ([("unit", 1, 2, 3)], "within its outage"),
        ([("unit", 1, 5)] * 3, "down at once"),
        ([("unit.1", 1, 5), ("Unit 1", 2, 6)], "down at once"),
        ([("system", "staged", 1)], "repair trials"),
        ([(1, 2)], "entry 1"),
    ],
)
def test_a_bad_log_is_refused(log, words):
    with pytest.raises(mr.ModelError, match=words):
        decide(log)


def test_field_outages_of_resting_spares_are_refused():
    with pytest.raises(mr.ModelError, match="running times"):
        stopped(pair({"standby": {"of": ["unit"]}}), steady(10_000))


def lives(up, repairs):
    n = len(repairs)
    return LifeData([up / (n + 1)] * (n + 1), failed=[True] * n + [False], repairs=repairs)


@pytest.mark.parametrize("n", [10, 30])
def test_the_bound_for_one_component_is_that_of_the_f_distribution(n):
    model = mr.Model(mr.series(mr.Component("unit", mttf=1000, mttr=10)))
    found = plans.availability_bound(model, {"unit": lives(1000 * n, [10] * n)}).unavailability
    odds = (n + 1) / n * 0.01 * stats.f.ppf(0.9, 2 * n + 2, 2 * n)
    assert found == pytest.approx(odds / (1 + odds), rel=0.04)


@pytest.mark.parametrize("n", [1, 4])
def test_the_bound_from_few_repairs_is_that_for_a_long_tail(n):
    model = mr.Model(mr.series(mr.Component("unit", mttf=1000, mttr=10)))
    found = plans.availability_bound(model, {"unit": lives(1000 * n, [10] * n)}).unavailability
    rate = stats.gamma(n + 1, scale=1 / (1000 * n))
    repair = stats.lognorm(1.5 / n**0.5, scale=10 * np.exp(1.5**2 / 2))
    held = rate.expect(lambda x: repair.cdf(found / (1 - found) / x), ub=rate.isf(1e-9))
    assert held == pytest.approx(0.9, abs=0.005)


def test_no_failures_give_a_bound_and_say_what_it_rests_on():
    found = plans.availability_bound(pair(), [], until="1 y")
    assert found.estimate.value == 0 < found.unavailability
    assert "model's repair time stands in" in " ".join(found.notes)


@pytest.mark.parametrize(("failures", "sigma"), [(1.5, 1), (3, 1.5), (10, 1)])
def test_the_bound_holds_its_level_with_lognormal_repairs(failures, sigma, monkeypatch):
    monkeypatch.setattr(bound, "_DRAWS", 2000)
    random, model = np.random.default_rng(0), pair()
    centre = np.log(10) - sigma**2 / 2
    samples = (random.lognormal(centre, sigma, n) for n in random.poisson(failures, 150))
    bounds = [
        plans.availability_bound(model, {"unit": lives(1000 * failures, repairs)}).unavailability
        for repairs in samples
    ]
    assert np.mean(np.array(bounds) >= (10 / 1010) ** 2) >= 0.88
