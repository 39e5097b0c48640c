"""The weak points of a plant with preventive work, against renewal-reward by hand."""

import math

import pytest
from scipy.integrate import quad

import markovrel as mr

PUMP = {"life": {"weibull": {"shape": 2.5, "scale": 1000}}, "mttr": 24, "count": 2}
AT_AGE, VALVE = {"at_age": 500, "takes": 8}, 1 / 1001


def plant(work=AT_AGE, pump=None, **sections):
    parts = {"pump": PUMP | {"preventive": work} | (pump or {}), "valve": {"mttf": 1000, "mttr": 1}}
    system = {"series": [{"parallel": ["pump"]}, "valve"]}
    return mr.Model.from_dict({"components": parts, "system": system, **sections})


def pump_down():
    def survival(time):
        return math.exp(-((time / 1000) ** 2.5))

    down = 8 * survival(500) + 24 * (1 - survival(500))
    return down / (down + quad(survival, 0, 500)[0])


def test_planned_outages_count_in_the_ranking():
    found, down = mr.explain(plant()), pump_down()
    assert found.components["pump.1"].unavailability == pytest.approx(down)
    assert found.components["pump.1"].birnbaum == pytest.approx(down * (1 - VALVE))
    assert [cut.probability for cut in found.cut_sets] == pytest.approx([VALVE, down**2])
    assert found.basis["importance"].exact
    assert not found.rates
    assert "no elasticities" in str(found)
    assert "Elasticity:" not in str(found)


def test_the_lost_production_is_shared_out():
    found, down = mr.explain(plant(pump={"capacity": 50}, demand=100)), pump_down()
    pump = 8760 * 50 * down * (1 - VALVE / 2)
    assert found.lost_production["pump.1"].shortfall == pytest.approx(pump)
    valve = 8760 * 100 * VALVE * (1 - down / 2)
    assert found.lost_production["valve"].shortfall == pytest.approx(valve)


def test_one_calendar_gives_a_labelled_estimate():
    model = plant({"every": 500, "takes": 8}, {"count": 1})
    found = mr.explain(model).basis["unavailability"]
    assert not found.exact
    assert found.value == pytest.approx(mr.solve(model).unavailability, rel=2e-6)


@pytest.mark.parametrize(
    ("model", "at", "words"),
    [
        (plant({"every": 500, "takes": 8}), None, "keeps in step"),
        (plant(repair=[{"crews": 1}]), None, "tied to others"),
        (plant(), 100, "only in the long run"),
    ],
)
def test_what_is_not_a_long_run_of_independent_parts_is_refused(model, at, words):
    with pytest.raises(mr.UndefinedError, match=words):
        mr.explain(model, at=at)


def test_under_a_profile_nobody_is_sent_to_simulate_for_the_mttf():
    with pytest.raises(mr.UndefinedError, match="needs a constant demand"):
        mr.solve(plant(pump={"capacity": 50}, demand=[40, 80])).evidence("mttf")
