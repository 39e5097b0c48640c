"""Simulated preventive work, costs and stocks, against renewal-reward and worked histories."""

import math

import pytest
from scipy import integrate

import markovrel as mr
from tests.support.truth.brute_force import BruteForce

SURE = 0.9999
WEAR = {"weibull": {"shape": 2.5, "scale": 1000}}
PUMP = {"life": WEAR, "mttr": 24, "repair_cost": 5000}
PUMP |= {"preventive": {"at_age": 500, "takes": 8, "cost": 1000}}


def simulated(components, system, sections=None, **options):
    model = mr.Model.from_dict({"components": components, "system": system, **(sections or {})})
    return mr.simulate(model, **{"confidence": SURE, "runs": 2000, **options})


def survival(hours):
    return math.exp(-((hours / 1000) ** 2.5))


def serviced(every, takes, **keys):
    return {"failure_rate": 0, "preventive": {"every": every, "takes": {"fixed": takes}, **keys}}


def test_the_cost_of_two_maintained_pumps_by_cause():
    found = simulated(
        {"pump": PUMP | {"count": 2}},
        {"parallel": ["pump"]},
        {"downtime_cost": 500},
        warm_up=1e5,
        horizon=4e5,
    )
    kept = survival(500)
    cycle = integrate.quad(survival, 0, 500)[0] + 24 * (1 - kept) + 8 * kept
    failed = 24 * (1 - kept) / cycle
    assert 4.738881202e-4 in found.unavailability
    assert 7.011180069 in found["cost_rate"]
    assert found["cost_rate"].upper < 1.01 * found["cost_rate"].lower
    assert 2 * 5000 * (1 - kept) / cycle in found["cost_rate(repairs)"]
    assert 2 * 1000 * kept / cycle in found["cost_rate(preventive)"]
    assert 500 * 4.738881202e-4 in found["cost_rate(downtime)"]
    assert 8760 * failed**2 in found["unplanned_downtime"]
    assert 8760 * (4.738881202e-4 - failed**2) in found["planned_downtime"]
    assert "Planned downtime" in str(found) and "cost_rate(repairs)" in found.to_dict()["measures"]


def test_instant_replacement_at_the_best_age():
    unit = {"life": WEAR, "mttr": 0, "repair_cost": 5, "preventive": {"at_age": 493.047, "cost": 1}}
    found = simulated({"unit": unit}, "unit", warm_up=3e4, horizon=2e5)
    assert 0.00346204 in found["cost_rate"] and found["cost_rate"].upper < 0.0035
    assert found.unavailability.value < 1e-15
    failures = (1 - survival(493.047)) / integrate.quad(survival, 0, 493.047)[0]
    assert failures in found.failure_frequency


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 60])
@pytest.mark.parametrize(("block", "outages"), [("series", 200), ("parallel", 0)])
def test_work_ends_before_other_work_begins_on_that_date(block, outages, unit):
    every, takes = 10 * unit, 3 * unit
    pair = {"a": serviced(every, takes, first=unit), "b": serviced(every, takes, first=4 * unit)}
    found = simulated(pair, {block: ["a", "b"]}, horizon=1000 * unit, runs=2)
    assert list(found.failures) == [outages] * 2
    assert found.downtime[0] == pytest.approx(outages * takes, rel=1e-9)


def test_a_date_is_kept_once_though_a_sum_of_times_falls_just_short_of_it():
    other = {"life": {"fixed": 0.7}, "repair_time": {"fixed": 0.1}}
    unit = {"failure_rate": 0, "preventive": {"every": 0.8, "cost": 1}}
    found = simulated({"a": other, "b": unit}, {"series": ["a", "b"]}, horizon=8.4, runs=2)
    assert found["cost_rate"].value == pytest.approx(10 / 8.4)


def test_the_calendar_skips_a_component_that_is_down():
    unit = serviced(10, 1, cost=1) | {"life": {"fixed": 8}, "repair_time": {"fixed": 7}}
    del unit["failure_rate"]
    # Down from 8 to 15, serviced from 20 to 21, and down from 29 to 36.
    found = simulated({"unit": unit}, "unit", horizon=39, runs=2)
    assert found["planned_downtime"].value == pytest.approx(8760 / 39)
    assert found["unplanned_downtime"].value == pytest.approx(8760 * 14 / 39)


def test_at_age_counts_the_age_at_the_start_and_not_the_time_at_rest():
    plan = {"failure_rate": 0, "preventive": {"at_age": 10, "takes": {"fixed": 4}}}
    group = {"standby": {"of": ["a", "b"], "start_failure": 1}}
    # The spare runs from 3 to 7, 17 to 21 and from 31, so its own work is due at 33.
    found = simulated({"a": plan | {"age": 7}, "b": plan}, group, horizon=40, runs=2)
    assert found.mttf.value == pytest.approx(33) and found.downtime[0] == pytest.approx(2)


def test_planned_work_under_a_demand():
    units = {"a": serviced(10, 2) | {"capacity": 60}, "b": {"mttf": 9, "mttr": 1, "capacity": 50}}
    costs = {"demand": 100, "shortfall_cost": 3}
    found = simulated(units, {"parallel": ["a", "b"]}, costs, warm_up=20, horizon=100)
    assert 8760 * 0.1 in found["unplanned_downtime"]
    assert 8760 * 0.2 * 0.9 in found["planned_downtime"]
    assert 3 * (0.18 * 50 + 0.08 * 40 + 0.02 * 100) in found["cost_rate"]


def test_a_cost_that_no_run_saw_is_allowed_for():
    units = {"a": {"mttf": 9, "mttr": 1, "repair_cost": 1}, "b": {"mttf": 1e8, "mttr": 100}}
    found = simulated(units, {"parallel": ["a", "b"]}, {"downtime_cost": 1e7}, warm_up=20, runs=20)
    assert not found.downtime.any()
    assert 0.1 + 1e7 * 0.1 * 1e-6 in found["cost_rate"]


def test_the_measures_of_a_stock():
    description = {
        "components": {"pump": {"mttf": 20, "mttr": 1, "count": 3}},
        "system": {"parallel": ["pump"]},
        "stocks": {"shelf": {"serves": ["pump"], "size": 1, "lead_time": 10}},
    }
    truth, model = BruteForce(description), mr.Model.from_dict(description)
    found = mr.simulate(model, warm_up=200, horizon=1000, runs=2000, confidence=SURE)
    for measure in ("fill_rate", "backorders"):
        estimate = found[f"{measure}(shelf)"]
        assert getattr(truth, measure)("shelf") in estimate
        assert estimate.upper < 1.05 * estimate.lower
