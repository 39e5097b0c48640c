"""The keys of preventive maintenance, instant repair and costs."""

import math

import pytest

import markovrel as mr
from markovrel.system.parts import Preventive

LIFE = {"life": {"weibull": {"shape": 2.5, "scale": 1000}}, "mttr": 24}
MODES = {"modes": {"seal": {"mttf": 9, "mttr": 1}, "shaft": {"mttf": 90, "mttr": 0}}}
STATES = {"states": {"good": 1, "bad": 0}, "transitions": [["good", "bad", 0.1]]}


def model(unit, **sections):
    return mr.Model.from_dict({"components": {"pump": unit}, "system": "pump", **sections})


def test_python_says_what_a_file_says_and_it_survives_saving(tmp_path):
    work = {"at_age": "age", "takes": {"fixed": "8 h"}, "cost": 1000}
    sections = {"parameters": {"age": "3 wk"}, "downtime_cost": 0}
    built = mr.Model(mr.Component("pump", **LIFE, preventive=work, repair_cost=5), **sections)
    assert built == model(LIFE | {"preventive": work, "repair_cost": 5}, **sections)
    mr.save(built, tmp_path / "pump.yaml")
    system = mr.load(tmp_path / "pump.yaml").with_parameters({"age": 300})._resolved
    (part,) = system.parts
    assert part.preventive == Preventive(at_age=300, takes=8)
    assert (part.preventive.cost, part.repair_cost, system.downtime_cost) == (1000, 5, 0)
    assert dict(part.laws)["preventive"].family == "fixed"


@pytest.mark.parametrize("repair", [{"mttr": 0}, {"repair_time": {"fixed": "0 h"}}])
def test_a_repair_may_take_no_time(repair):
    (part,) = model({"mttf": 10} | repair)._resolved.parts
    assert (part.instant_repair, part.repair_rate, part.laws) == (True, math.inf, ())
    assert model(MODES)._resolved.parts[0].instant_repair


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        (LIFE | {"preventive": {"takes": 8}}, "one of at_age and every"),
        (LIFE | {"preventive": {"at_age": 5, "every": 8}}, "one of at_age and every"),
        (LIFE | {"preventive": {"at_age": 5, "first": 8}}, "goes with every"),
        (LIFE | {"preventive": {"every": 5, "takes": 8}}, "until the next is due"),
        (LIFE | {"preventive": {"at_age": 0}}, "cannot be zero"),
        (LIFE | {"preventive": {"evry": 5}}, 'Did you mean "every"'),
        (LIFE | {"preventive": "1 y"}, "preventive"),
        (LIFE | {"repair_cost": "5 h"}, "repair_cost"),
        (LIFE | {"repair_cost": -1}, "negative"),
        (MODES | {"preventive": {"at_age": 5}}, "beside modes"),
        (STATES | {"preventive": {"every": 5}}, "beside states"),
        (STATES | {"repair_cost": 5}, "never repaired"),
        ({"mttf": 9, "repair_cost": 5}, "never repaired"),
        ({"mttf": 9, "proof_test": 3, "preventive": {"every": 5}}, "beside proof_test"),
        ({"availability": 0.9, "preventive": {"every": 5}}, "beside a fixed probability"),
        ({"availability": 0.9, "mttr": 0}, "no rates give"),
        ({"life": {"fixed": 0}}, "cannot be zero"),
    ],
)
def test_what_has_no_clear_meaning_is_refused_by_name(unit, message):
    with pytest.raises(mr.ModelError, match=message):
        model(unit)


def test_a_cost_needs_something_to_apply_to():
    with pytest.raises(mr.ModelError, match="no component has a capacity"):
        model(LIFE, shortfall_cost=3)
    chain = {"initial": "a", "down": ["b"], "transitions": [["a", "b", 1], ["b", "a", 2]]}
    with pytest.raises(mr.ModelError, match="Make the chain a subsystem"):
        mr.Model.from_dict({"chain": chain, "downtime_cost": 3})


def test_a_parts_list_has_the_keys_as_columns(tmp_path):
    (tmp_path / "model.yaml").write_text("components: parts.csv\nsystem: {series: [pump, fan]}")
    heading = (
        "Name,MTTF (h),MTTR (h),Repair cost,Preventive every (d),Preventive takes,Preventive cost"
    )
    (tmp_path / "parts.csv").write_text(f"{heading}\npump,900,24,5000,30,8,1000\nfan,700,2,40,,,\n")
    pump, fan = mr.load(tmp_path / "model.yaml")._resolved.parts
    assert (pump.preventive, fan.preventive) == (Preventive(every=720, takes=8), None)
    assert (pump.repair_cost, pump.preventive.cost, fan.repair_cost) == (5000, 1000, 40)
    (tmp_path / "parts.csv").write_text(f"{heading}\npump,900,24,5000,,8,1000\nfan,700,2,40,,,\n")
    with pytest.raises(mr.ModelError, match="needs one of preventive_at_age"):
        mr.load(tmp_path / "model.yaml")


def test_costs_in_two_units_are_refused(tmp_path):
    (tmp_path / "model.yaml").write_text("components: parts.csv\nsystem: pump")
    heading = "Name,MTTF,MTTR,Repair cost (kEUR),Preventive every,Preventive cost (EUR)"
    (tmp_path / "parts.csv").write_text(f"{heading}\npump,900,24,5,720,1000\n")
    with pytest.raises(mr.ModelError, match="different units"):
        mr.load(tmp_path / "model.yaml")


def test_a_loose_heading_is_proposed_and_not_read(tmp_path):
    (tmp_path / "model.yaml").write_text("components: parts.csv\nsystem: pump")
    (tmp_path / "parts.csv").write_text("Name,MTTF (h),MTTR (h),PM interval\npump,900,24,720\n")
    with pytest.warns(UserWarning, match="preventive_every"):
        loaded = mr.load(tmp_path / "model.yaml")
    assert loaded._resolved.parts[0].preventive is None


def test_the_summary_shows_the_work():
    text = str(
        model(LIFE | {"preventive": {"every": 500, "first": 9, "takes": 8}, "repair_cost": 5})
    )
    assert "renewed every 500 h from 9 h, in 8 h; a repair costs 5" in text
