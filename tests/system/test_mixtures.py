"""Where features meet, every measure agrees with the simulator or is refused with a way on."""

import math

import pytest

import markovrel as mr
from markovrel.routes.laws.renewal import Renewals
from markovrel.system.methods import SIMULATE
from tests.support.agreement import SOON, overlap, readings, simulated_measures
from tests.support.random_inputs.random_mixtures import random_mixture, with_parameter

pytestmark = pytest.mark.filterwarnings("ignore::markovrel.AccuracyWarning")

MEETINGS = [
    "preventive costs",
    "preventive ages costs",
    "preventive demand costs",
    "preventive capacities instant",
    "preventive unrepaired",
    "instant costs stop",
    "instant durations demand",
    "durations costs",
    "lives demand stop",
    "unrepaired ages capacities",
    "proof_tests instant costs",
    "probabilities preventive capacities",
]
ERLANG = {"gamma": {"shape": 2, "mean": 0.4}}


def compared(document):
    """Return the names of the measures that have a value, once each agrees with the simulator."""
    model = mr.Model.from_dict(document)
    simulated = simulated_measures(model)
    found = readings(model, simulated)
    for name, reading in found.items():
        if reading.evidence is None:
            assert any(cure in reading.reason for cure in ("simulate", "Give ")), reading.reason
        else:
            assert overlap(reading.evidence, simulated[name]), (name, reading, simulated[name])
    return {name for name, reading in found.items() if reading.evidence}


@pytest.mark.parametrize("layers", MEETINGS)
def test_solve_agrees_with_the_simulator(layers):
    drawn = (random_mixture(seed, layers.split(), exact=True) for seed in range(4))
    served = [each for each in drawn if SIMULATE.serves(mr.Model.from_dict(each)._resolved)]
    assert sum(len(compared(each)) for each in served) >= 8


@pytest.mark.parametrize("layers", MEETINGS[:8])
def test_the_other_entry_points_agree_with_solve(layers, tmp_path):
    document, x = with_parameter(random_mixture(1, layers.split(), exact=True), 0)
    model, values = mr.Model.from_dict(document), [x, 0.9 * x]
    mr.save(model, tmp_path / "model.yaml")
    assert repr(mr.load(tmp_path / "model.yaml")._resolved) == repr(model._resolved)

    names = ["cost_rate", "production_unavailability", "unavailability"]
    found = [readings(model.with_parameters({"x": value}), names) for value in values]
    name = next(name for name in names if found[0][name].evidence)
    truth = [each[name].evidence.value for each in found]
    swept = mr.sweep(model, {"x": values}, measures=name, rtol=1e-3)
    assert swept[name] == pytest.approx(truth, rel=2e-3)
    best = mr.optimise(model, {"x": values}, minimise=name, rtol=1e-3)
    assert best.value == pytest.approx(min(truth), rel=2e-3)


@pytest.mark.parametrize("law", [{"repair_time": ERLANG}, {"mttr": 0.4, "delay": ERLANG}])
@pytest.mark.parametrize(
    ("cause", "rate"), [({"beta": 0.3}, 0.51), ({"mgl": [0.3]}, 0.51), ({"alpha": [0.8, 0.2]}, 0.5)]
)
def test_a_common_cause_keeps_its_share_beside_a_law_of_repair(law, cause, rate):
    document = {
        "components": {"a": {"count": 2, "failure_rate": 0.3, **law}},
        "system": {"series": ["a"]},
        "common_cause": [{"of": ["a"], **cause}],
    }
    # While both are up, each fails alone at its own rate, and the shock comes once.
    assert mr.solve(mr.Model.from_dict(document)).mtbf == pytest.approx(1 / rate, rel=1e-9)
    assert "mttf" in compared(document | {"system": {"parallel": ["a"]}})


def test_the_repairs_of_a_tested_component_are_not_counted_from_its_mean_life():
    life = {"uniform": {"min": 1, "max": 2}}
    part = {"life": life, "mttr": 0.01, "proof_test": 3, "repair_cost": 3}
    model = mr.Model.from_dict({"components": {"a": part}, "system": "a"})
    assert pytest.approx(1, rel=0.01) == simulated_measures(model)["cost_rate"].value
    with pytest.raises(mr.UndefinedError, match="Use simulate"):
        _ = mr.solve(model).cost_rate


@pytest.mark.parametrize(("shortest_life", "down"), [(2.7, 0.5 / 3), (2.4, 1)])
def test_a_component_does_not_age_in_planned_work(shortest_life, down):
    plan = {"every": 3, "first": 1, "takes": {"fixed": 0.5}}
    part = {"life": {"uniform": {"min": shortest_life, "max": 5}}, "preventive": plan}
    model = mr.Model.from_dict({"components": {"a": part}, "system": "a"})
    assert mr.solve(model).unavailability == pytest.approx(down)


def test_planned_work_wakes_no_idle_rule():
    valve = {"failure_rate": 0, "capacity": 5, "preventive": {"at_age": 1, "takes": 1}}
    pump = {"failure_rate": 1, "repair_rate": 3, "capacity": 5}
    document = {
        "components": {"valve": valve, "pump": pump},
        "system": {"series": ["valve", "pump"]},
    }
    found = mr.solve(
        mr.Model.from_dict(document | {"common_cause": [{"of": ["valve", "pump"], "beta": 0.5}]})
    )
    assert found.production_availability == pytest.approx(0.5 * 0.75)
    assert found.mean_capacity == pytest.approx(5 * 0.5 * 0.75)


@pytest.mark.parametrize(("age", "takes"), [(500, 8), (2, 0.4), (24, 1 / 3)])
def test_simulated_work_at_an_age_begins_after_work_that_ends_then(age, takes):
    part = {"failure_rate": 0, "preventive": {"at_age": age, "takes": {"fixed": takes}}}
    pair = {"components": {"a": part, "b": part | {"age": takes}}}
    for block, outages in (("series", 2), ("parallel", 0)):
        model = mr.Model.from_dict(pair | {"system": {block: ["a", "b"]}})
        found = mr.simulate(model, horizon=400 * (age + takes), runs=2)
        assert math.isclose(found.failures[0], 400 * outages, abs_tol=outages)


def test_a_stock_is_measured_where_a_demand_stops_the_plant():
    document = {
        "components": {"a": {"count": 3, "capacity": 5, "failure_rate": 0.4, "mttr": 0.5}},
        "system": {"parallel": ["a"]},
        "stocks": {"shelf": {"serves": ["a"], "size": 1, "lead_time": 1}},
    }
    assert "fill_rate(shelf)" in compared(document | {"demand": 10, "stop_when_down": True})


def test_a_free_law_beside_tied_ones_is_averaged_on_coarse_lattices(monkeypatch):
    steps, lattice = [], Renewals._lattice
    monkeypatch.setattr(Renewals, "_lattice", lambda *x: steps.append(x[-1]) or lattice(*x))
    unit = {"life": {"weibull": {"shape": 2.5, "mean": 3.3}}, "mttr": 0.4, "capacity": 10}
    document = {
        "components": {"a": unit, "b": unit, "c": unit},
        "system": {"series": [{"standby": {"of": ["a", "b"]}}, "c"]},
        "demand": 10,
    }
    model = mr.Model.from_dict(document)
    found = mr.solve(model, rtol=1e-3).evidence("mean_availability", at=SOON)
    assert overlap(found, simulated_measures(model)[f"mean_availability({SOON})"])
    assert 0 < max(steps) < 1 << 16
