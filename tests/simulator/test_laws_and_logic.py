"""Simulated laws of time, negation, fixed probabilities and queues, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from tests.support.truth.brute_force import BruteForce
from tests.support.truth.law_truths import LAWS, one_crew

SURE = 0.9999


def simulated(model, **options):
    model = mr.Model.from_dict(model) if isinstance(model, dict) else model
    return mr.simulate(model, **{"confidence": SURE, **options})


@pytest.mark.parametrize("age", [0, 0.9])
@pytest.mark.parametrize("name", LAWS)
def test_a_life_follows_its_law_from_its_age(name, age):
    law, horizon = LAWS[name], 1e4
    found = simulated(mr.Model(mr.Component("a", life=law, age=age)), horizon=horizon)
    chances = law.sf(horizon - found.downtime + age) / law.sf(age)
    assert stats.kstest(chances, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("name", ["lognormal 0.8", "uniform"])
def test_a_pair_with_one_crew(name):
    model, down, mttf = one_crew(LAWS[name], 0.3)
    assert down in simulated(model, warm_up=50, horizon=200, runs=2000).unavailability
    assert mttf in simulated(model, horizon=400, runs=4000).mttf


@pytest.mark.parametrize(
    ("dormancy", "lasts"), [(1, 0.600423599), (0.5, 0.705668554), (0, 0.821185673)]
)
def test_a_weibull_spare_keeps_the_age_that_it_gained_at_rest(dormancy, lasts):
    unit = mr.Component("unit", life={"weibull": {"shape": 1.5, "scale": 1000}}, count=2)
    found = simulated(mr.Model(mr.standby(unit, dormancy=dormancy)), horizon=1000, runs=40_000)
    assert 1 - lasts in found.unreliability


def test_paused_work_resumes():
    units = {f"u{t}": {"life": {"fixed": t}, "repair_time": {"fixed": 10}} for t in (100, 120)}
    model = {"components": units, "system": {"series": list(units)}, "stop_when_down": True}
    # Outages begin at 100, 130, 220 and 270.
    for horizon, downtime in {105: 5, 135: 15, 225: 25, 275: 35, 300: 40}.items():
        assert simulated(model, horizon=horizon, runs=2).downtime[0] == pytest.approx(downtime)


def test_every_step_of_a_failure_takes_its_law():
    def fixed(hours):
        return {"fixed": hours}

    unit = {"life": fixed(100), "delay": fixed(1), "repair_time": fixed(4)}
    model = {"components": {"a": unit, "b": {"failure_rate": 0}}, "system": "a"}
    model["stocks"] = {"none": {"serves": ["a"], "size": 0, "lead_time": fixed(2)}}
    assert simulated(model, horizon=300, runs=2).downtime[0] == pytest.approx(14)
    for keys, stop in [
        ({"switch_time": fixed(0.5)}, 0.5),
        ({"coverage": 0, "recovery": fixed(3)}, 3),
    ]:
        model["system"] = {"parallel": {"of": ["a", "b"], **keys}}
        assert simulated(model, horizon=300, runs=2).downtime[0] == pytest.approx(2 * stop)


def test_a_mode_keeps_its_age_while_another_is_repaired():
    modes = {
        name: {"life": {"fixed": life}, "repair_time": {"fixed": repair}}
        for name, (life, repair) in {"seal": (10, 1), "bearing": (25, 100)}.items()
    }
    model = {"components": {"pump": {"modes": modes}}, "system": "pump"}
    found = simulated(model, horizon=30, runs=2)
    assert found.downtime[0] == pytest.approx(1 + 1 + 3) and found.mttr.value == pytest.approx(
        5 / 3
    )


def test_a_shared_load_speeds_up_the_life_that_is_left():
    units = {"a": {"life": {"fixed": 10}}, "b": {"life": {"fixed": 30}}}
    model = {"components": units, "system": {"parallel": {"of": ["a", "b"], "load_sharing": 2}}}
    assert simulated(model, horizon=99, runs=2).mttf.value == pytest.approx(10 + 20 / 4)


def test_a_long_line_is_served_by_priority():
    # All fail at once, in a random order. The crew then mends them as the pool lists them.
    names, life = [f"u{n}" for n in range(37)], {"uniform": {"min": 1000, "max": 1000.001}}
    model = {"components": {name: {"life": life, "repair_time": {"fixed": 1}} for name in names}}
    model["repair"] = [{"crews": 1, "discipline": "priority", "serves": names}]
    for place in (0, 1, 15, 16, 31, 36):
        found = simulated(model | {"system": names[place]}, horizon=1100, runs=30)
        assert np.allclose(found.downtime, place + 1, atol=0.002)


def test_a_wide_standby_group_with_failed_starts():
    group = {"standby": {"of": ["unit"], "need": 3, "dormancy": 0.4, "start_failure": 0.3}}
    model = {"components": {"unit": {"mttf": 2, "mttr": 1.5, "count": 7}}, "system": group}
    model["common_cause"] = [{"of": ["unit.1", "unit.2", "unit.4"], "rate": 0.2}]
    truth, found = BruteForce(model), simulated(model, warm_up=20, horizon=200, runs=1000)
    assert truth.unavailability in found.unavailability
    assert truth.mtbf in found.mtbf and found.mtbf.upper < 1.06 * found.mtbf.lower


def test_negation_with_a_shared_crew():
    units = {"a": {"mttf": 3, "mttr": 1}, "b": {"mttf": 5, "mttr": 2}, "c": {"mttf": 2, "mttr": 1}}
    model = {"components": units, "repair": [{"crews": 1}], "system": {"series": list(units)}}
    truth = BruteForce(model)
    a, b, c = (truth.shares(name) > 0 for name in units)
    up = (a == b) | ~c
    model["system"] = {"parallel": [{"xor": ["a", "b"]}, {"not": "c"}]}
    found = simulated(model, warm_up=40, horizon=100, runs=3000)
    assert truth.long_run[~up].sum() in found.unavailability
    assert truth.long_run[up] @ truth.rates[up][:, ~up].sum(axis=1) in found.failure_frequency


def test_an_xor_does_not_flicker_when_both_inputs_change_at_once():
    unit = {"life": {"fixed": 3}, "repair_time": {"fixed": 1}, "count": 2}
    model = {"components": {"unit": unit}, "system": {"xor": ["unit"]}}
    assert not simulated(model, horizon=50, runs=2).failures.any()


def test_a_fixed_probability_where_nothing_is_repaired():
    start, run = mr.Component("start", unavailability=0.1), mr.Component("run", failure_rate=0.1)
    found = simulated(mr.Model(mr.series(start, run)), horizon=200)
    assert 9 in found.mttf and found.failure_frequency is None
    assert (
        1 - 0.9 * math.exp(-0.1)
        in simulated(mr.Model(mr.series(start, run)), horizon=1).unreliability
    )
    assert 0.1 in simulated(mr.Model(start)).breach_probability("1 h")


def test_a_fixed_probability_beside_repairs_gives_only_averages():
    start, run = mr.Component("start", unavailability=0.1), mr.Component("run", mttf=4, mttr=1)
    found = simulated(mr.Model(mr.series(start, run)), warm_up=20, horizon=20)
    assert 0.9 * 0.8 in found.availability and 0.28 in found.final_unavailability
    assert found.mtbf is found.mttr is found.unreliability is found.failure_frequency is None
    assert found.to_dict()["measures"]["mtbf"]["reason"] == "there is no history"
    with pytest.raises(mr.UndefinedError, match=r'"start".*give it an mttr'):
        mr.plot_downtime(found)
