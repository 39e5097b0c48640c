from xml.etree import ElementTree

import yaml

import markovrel as mr
from tests.support.model_files import CHAIN, STATION, model_of


def lines(model):
    return [" ".join(line.split()) for line in str(model).splitlines()]


def test_a_system_at_a_glance():
    model = mr.Model.from_dict(yaml.safe_load(STATION))
    assert repr(model).startswith("<Model 'Pumping station': 12 components, 3 repair pools, ")
    assert {
        "power: standby, need 1 [mains, diesel]",
        "2 of 3 [pump.1, pump.2, pump.3]",
        "line: network joining a, c [fibre]",
        "rack.1: as above",
        "pump 3 4,000 h 12 h",
        "fibre 1 unavailability 0.0001",
        "1 crew (fifo) for pump.1, pump.2, pump.3, valve",
        "call_out 8 h",
    } <= set(lines(model))


def test_a_chain_at_a_glance():
    shown = lines(mr.Model.from_dict(yaml.safe_load(CHAIN)))
    assert {"both up, initial", "none down", "both one 0.002 /h"} <= set(shown)


def test_components_left_out_of_the_diagram_are_pointed_out():
    model = model_of({"network": {"links": [["A", "b", "c"]], "terminals": "all"}})
    assert lines(model)[-2:] == ["Not in the diagram", "a"]


def test_names_stay_text():
    name = "<b>R&D</b>\x1b[2J"
    model = mr.Model(mr.Component(name, mttf=1), name=name)
    assert "\x1b" not in str(model) + repr(model)
    page = ElementTree.fromstring(model._repr_html_())
    assert page.find(".//b") is None
    assert page.findtext(".//strong") == page.findtext(".//td") == "<b>R&D</b>?[2J"


def test_a_large_model_is_cut_short():
    model = mr.Model(mr.series(mr.parallel(mr.Component(f"c{i}", mttf=1)) for i in range(500)))
    assert len(lines(model)) < 80
    assert lines(model).count("…") == 2


def test_capacities_demand_prices_and_the_delay_of_a_mode_are_shown():
    modes = {"major": {"mttf": 100, "mttr": 1, "delay": 7}}
    unit = mr.Component("unit", modes=modes, capacity=8)
    shown = lines(mr.Model(unit, demand=5, capacity_unit="MW", shortfall_cost=35, downtime_cost=9))
    assert {
        "unit 1 100 h 1 h modes major; major delay 7 h; capacity 8",
        "demand 5 MW",
        "an hour of downtime costs 9",
        "a unit of shortfall costs 35",
    } <= set(shown)
    assert "demand of up to 6, in 2 steps" in lines(mr.Model(unit, demand=[4, 6]))
