"""Published and closed-form studies, to their printed digits."""

import math

import numpy as np
import pytest

import markovrel as mr
from scripts import ieee_rts_load
from tests.support.cli import EXAMPLES
from tests.support.studies import COMPRESSOR


def solved(components, system, **more):
    return mr.solve(mr.Model.from_dict({"components": components, "system": system, **more}))


def test_two_compressors_with_one_crew():
    found = solved(
        {"c": COMPRESSOR | {"count": 2}}, {"parallel": ["c"]}, repair=[{"crews": 1}], demand=80
    )
    figures = found.unavailability, found.mtbf, found.mttf, found.production_availability
    assert figures == pytest.approx((3.283431562e-2, 643.1374171, 644.1067717, 0.9871353165), 2e-10)
    assert found.mean_capacity == pytest.approx(97.6076112, abs=5e-8)


def test_three_pipes():
    stepped = {
        "capacity": 4000,
        "states": {"full": 1, "part": 0.45, "none": 0},
        "transitions": [["full", "part", "10 /y"], ["part", "none", "7 /y"]],
        "repairs": [["none", "part", "120 /y"], ["part", "full", "110 /y"]],
    }
    pipes = {
        "a": {"capacity": 1500, "failure_rate": "7 /y", "repair_rate": "100 /y"},
        "b": {"capacity": 2000, "failure_rate": "10 /y", "repair_rate": "80 /y"},
        "c": stepped,
    }
    levels, chances = solved(pipes, {"series": [{"parallel": ["a", "b"]}, "c"]}).capacity_levels
    assert levels.tolist() == [0, 1500, 1800, 2000, 3500]
    printed = [0.01207138, 0.10333981, 0.07371573, 0.05304777, 0.75782530]
    assert chances == pytest.approx(printed, abs=5e-9)


def test_the_bridge():
    ends = ["sa", "sb", "ab", "at", "bt"]
    links = {name: {"capacity": 1, "availability": 0.9} for name in ends}
    network = {"links": [[*name, name] for name in ends], "terminals": ["s", "t"]}
    levels, chances = solved(links, {"network": network}).capacity_levels
    assert levels.tolist() == [0, 1, 2]
    assert chances == pytest.approx([0.02152, 0.32238, 0.6561], rel=1e-13)


def test_the_ieee_system():
    model = mr.load(EXAMPLES / "ieee_rts.yaml")
    found = mr.solve(model)
    assert found.unavailability * 8736 == pytest.approx(9.3941755, abs=5e-8)
    assert found.shortfall * 8736 / 8760 == pytest.approx(1176.2985, abs=5e-5)
    peak = mr.solve(mr.Model.from_dict(model.to_dict() | {"demand": 2850}))
    assert peak.unavailability == pytest.approx(0.0845780608, abs=5e-11)


def test_the_ieee_loads_are_those_of_the_script():
    assert ieee_rts_load.FILE.read_text(encoding="utf-8") == ieee_rts_load.text()


def test_the_degrading_pump():
    pump = {
        "capacity": 100,
        "states": {"good": 1, "worn": 0.5, "failed": 0},
        "transitions": [
            ["good", "worn", {"weibull": {"shape": 2, "scale": 1000}}],
            ["worn", "failed", 1 / 500],
        ],
    }
    found = solved({"pump": pump}, "pump").evidence("production_availability", at=1000)
    assert not found.guaranteed
    assert found.lower <= 0.36787944 + 0.31693833 / 2 <= found.upper < found.lower * 1.001


def test_free_parts_with_laws_need_only_their_means_and_survival():
    life = {"weibull": {"shape": 2.5, "mean": 900}}
    units = {"u": {"count": 3, "capacity": 50, "life": life}}
    up = math.exp(-((700 * math.gamma(1.4) / 900) ** 2.5))

    def met(p):
        return 3 * p * (1 - p) ** 2 / 2 + 3 * p**2 * (1 - p) + p**3

    found = solved(units, {"parallel": ["u"]}, demand=100)
    assert found.evidence("production_availability", at=700).guaranteed
    assert found.production_availability_at(700) == pytest.approx(met(up), rel=1e-12)
    assert found.availability_at(700) == pytest.approx(3 * up**2 - 2 * up**3, rel=1e-12)
    units["u"]["repair_time"] = {"lognormal": {"sigma": 1, "mean": 100}}
    found = solved(units, {"parallel": ["u"]}, demand=100)
    assert found.production_availability == pytest.approx(met(0.9), rel=1e-12)
    assert found.mean_capacity == pytest.approx(135, rel=1e-12)
    assert found.capacity_levels[1] == pytest.approx([0.001, 0.027, 0.243, 0.729], rel=1e-12)


@pytest.mark.parametrize("crews", [[], [{"crews": 1}]], ids=["free", "tied"])
def test_a_gamma_life_is_its_stages(crews):
    unit = {"count": 2, "capacity": 60}
    staged = {
        "states": {"new": 1, "worn": 1, "failed": 0},
        "transitions": [["new", "worn", 0.2], ["worn", "failed", 0.2]],
        "repairs": [["failed", "new", 0.5]],
    }
    by_law, truth = (
        solved({"u": unit | keys}, {"parallel": ["u"]}, demand=100, repair=crews)
        for keys in ({"life": {"gamma": {"shape": 2, "mean": 10}}, "mttr": 2}, staged)
    )
    for measure in ("shortfall", "mean_capacity", "mtbf", "mttf"):
        assert getattr(by_law, measure) == pytest.approx(getattr(truth, measure), rel=1e-9)
    assert np.array(by_law.capacity_levels) == pytest.approx(np.array(truth.capacity_levels))
    for curve in ("production_availability", "mean_production_availability", "unavailability"):
        found = by_law.evidence(curve, at=7)
        assert found.value == pytest.approx(truth.evidence(curve, at=7).value, rel=1e-6)


def test_tied_laws_give_the_mean_capacity_but_no_levels():
    # One crew and a fixed repair: the share of time that the crew is busy has a closed form.
    rate, repair = 0.02, 10
    unit = {"count": 2, "capacity": 1, "failure_rate": rate, "repair_time": {"fixed": repair}}
    found = solved({"u": unit}, {"parallel": ["u"]}, repair=[{"crews": 1}])
    repairs_an_hour = 1 / (repair + math.exp(-rate * repair) / (2 * rate))
    assert found.mean_capacity == pytest.approx(repairs_an_hour / rate, rel=1e-6)
    assert found.production_availability == pytest.approx(repairs_an_hour / rate / 2, rel=1e-6)
    with pytest.raises(mr.UndefinedError, match="not its levels"):
        _ = found.capacity_levels


def test_preventive_work_and_instant_repair_count_by_their_means():
    pump = {
        "life": {"weibull": {"shape": 2.5, "scale": 1000}},
        "mttr": 24,
        "preventive": {"at_age": 500, "takes": 8},
    }
    up = solved({"pump": pump}, "pump").availability
    parts = {"pump": pump | {"count": 2, "capacity": 60}, "relay": {"mttf": 100, "mttr": 0}}
    found = solved(parts, {"series": [{"parallel": ["pump"]}, "relay"]}, demand=100)
    assert found.availability == pytest.approx(up**2, rel=1e-7)
    assert found.shortfall == pytest.approx(8760 * (1 - up) * (80 * up + 100 * (1 - up)), rel=1e-6)
    assert found.mean_capacity == pytest.approx(120 * up, rel=1e-7)
    assert found.capacity_levels[1] == pytest.approx([(1 - up) ** 2, 2 * up * (1 - up), up**2])
    assert solved({"r": parts["relay"] | {"capacity": 5}}, "r").capacity_levels[0].tolist() == [5]
