"""The cost rate by cause, in every kind of model and at every entry point."""

import math

import numpy as np
import pytest

import markovrel as mr
from tests.support.cli import EXAMPLES, run

UNIT = {"mttf": 100, "mttr": 10, "repair_cost": 50}
PUMPS = EXAMPLES / "pump_renewal.yaml"


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def solved(components, system, **sections):
    return mr.solve(mr.Model.from_dict({"components": components, "system": system, **sections}))


def stationary(moves):
    names = sorted({name for move in moves for name in move[:2]})
    rates = np.zeros((len(names), len(names)))
    for source, target, rate in moves:
        rates[names.index(source), names.index(target)] += rate
    equations = np.vstack([(rates - np.diag(rates.sum(axis=1))).T[1:], np.ones(len(names))])
    return dict(zip(names, np.linalg.solve(equations, np.eye(len(names))[-1]), strict=True))


@pytest.mark.parametrize("discipline", ["fifo", "priority", "shared"])
@pytest.mark.parametrize(("count", "crews"), [(4, 2), (9, 1)])
def test_crews_repair_as_fast_as_the_machine_repair_model_says(discipline, count, crews):
    weights = np.cumprod([1, *((count - n) / 10 / min(n + 1, crews) for n in range(count))])
    busy = weights @ np.minimum(range(count + 1), crews) / weights.sum()
    found = solved(
        {"unit": UNIT | {"count": count}},
        {"parallel": ["unit"]},
        repair=[{"crews": crews, "discipline": discipline}],
        downtime_cost=900,
    )
    down = weights[-1] / weights.sum()
    assert found.costs == close({"repairs": 50 * busy / 10, "downtime": 900 * down})
    assert found.evidence("cost_rate").guaranteed


def test_alike_components_with_other_prices_are_not_lumped():
    shares = stationary(
        [
            *[("", "a", 0.01), ("", "b", 0.01), ("a", "ab", 0.01), ("b", "ab", 0.01)],
            *[("a", "", 0.1), ("b", "", 0.1), ("ab", "b", 0.1)],
        ]
    )
    truth = 0.1 * (50 * (shares["a"] + shares["ab"]) + 7 * shares["b"])
    units = {"a": UNIT, "b": UNIT | {"repair_cost": 7}}
    pool = [{"crews": 1, "discipline": "priority"}]
    assert solved(units, {"parallel": ["a", "b"]}, repair=pool).cost_rate == close(truth)
    # First come, first served, each is repaired equally often.
    fifo = solved(units, {"parallel": ["a", "b"]}, repair=[{"crews": 1}])
    assert fifo.cost_rate == close(57 / 2 * 0.1 * 0.22 / 1.22)


def test_a_cold_spare_a_stop_and_a_part_outside_the_diagram():
    pair = {"unit": UNIT | {"count": 2}}
    assert solved(pair, {"standby": {"of": ["unit"]}}).cost_rate == close(0.5 * 1.1 / 1.105)
    stopped = solved(pair, {"series": ["unit"]}, stop_when_down=True)
    assert stopped.cost_rate == close(2 * 0.5 / 1.2)
    assert solved(pair, "unit.1").cost_rate == close(2 * 50 / 110)


def test_each_repair_of_a_state_or_a_mode_counts():
    wear = [["good", "worn", 0.03], ["worn", "failed", 0.1]]
    repairs = [["worn", "good", 0.2], ["failed", "good", 0.5]]
    shares = stationary(wear + repairs)
    unit = {"states": {"good": 1, "worn": 0.6, "failed": 0}, "transitions": wear}
    modes = {"seal": {"mttf": 100, "mttr": 5}, "shaft": {"mttf": 400, "mttr": 20, "delay": 8}}
    found = solved(
        {
            "a": unit | {"repairs": repairs, "repair_cost": 3, "count": 3},
            "b": {"modes": modes, "repair_cost": 11},
        },
        {"series": ["a", "b"]},
    )
    by_states = 9 * (0.2 * shares["worn"] + 0.5 * shares["failed"])
    assert found.cost_rate == close(by_states + 11 * 0.0125 / 1.12)


def test_a_shock_and_a_stock_change_how_often_repairs_are_made():
    pair = {"unit": UNIT | {"count": 2}}
    shock = solved(pair, {"parallel": ["unit"]}, common_cause=[{"of": ["unit"], "rate": 0.01}])
    assert shock.cost_rate == close(2 * 50 / 60)
    stock = {"shelf": {"serves": ["a"], "size": 0, "lead_time": 40}}
    assert solved({"a": UNIT}, "a", stocks=stock).cost_rate == close(50 / 150)


def test_a_law_in_a_queue_is_counted_by_its_failures():
    unit = {"mttf": 100, "repair_time": {"fixed": 10}, "repair_cost": 50, "count": 2}
    found = solved({"unit": unit}, {"parallel": ["unit"]}, repair=[{"crews": 1}])
    # Each repair is followed by an idle time if the other unit has outlasted it.
    assert found.cost_rate == close(50 / (10 + math.exp(-0.1) * 50), 1e-6)


def test_a_shortfall_has_its_price():
    unit = UNIT | {"count": 2, "capacity": 60}
    found = solved({"unit": unit}, {"parallel": ["unit"]}, demand=100, shortfall_cost=3)
    assert found.costs["shortfall"] == close(3 * (40 * 20 + 100) / 121)


def test_without_prices_or_planned_work():
    found = solved({"a": {"mttf": 90, "mttr": 10}}, "a")
    assert (found.costs, found.planned_downtime, found.unplanned_downtime) == ({}, 0, close(876))
    with pytest.raises(mr.UndefinedError, match="repair_cost"):
        found.evidence("cost_rate")
    with pytest.raises(mr.ModelError, match="not a cause of cost"):
        found.evidence("cost_rate(crews)")


def test_the_terminal_json_and_requirements():
    asked = "--require", "cost_rate <= 200000 /y", "--require", "unplanned downtime < 3 d"
    result = run("solve", PUMPS, *asked, "--json")
    document = result.json
    assert result.code == 0
    assert [each["target"] for each in document["requirements"]] == close([200000 / 8760, 72])
    measures = {name: each["value"] for name, each in document["measures"].items()}
    causes = (measures[f"cost_rate({cause})"] for cause in ("repairs", "preventive", "downtime"))
    assert measures["cost_rate"] == close(sum(causes))
    assert measures["planned_downtime"] + measures["unplanned_downtime"] == close(
        measures["downtime"]
    )
    assert "Cost of preventive work" in run("solve", PUMPS).out


def test_a_sweep_varies_prices_and_reaches_an_instant_repair():
    model = mr.Model(mr.Component("a", **UNIT), downtime_cost=1)
    found = mr.sweep(model, {"a.mttr": [0, 25], "downtime_cost": [0, 100], "a.repair_cost": [5]})
    assert found["cost_rate"].ravel().tolist() == close([0.05, 0.05, 0.04, 20.04])
    assert found["unavailability"].ravel().tolist() == close([0, 0, 0.2, 0.2])


def test_a_simulated_cost_is_printed_with_its_unit():
    pump = mr.Component("pump", mttf=100, mttr=1, repair_cost=500)
    rows = str(mr.simulate(mr.Model(pump), runs=50)).splitlines()
    assert [row.count(" /h") for row in rows if row.startswith("Cost")] == [3, 3]
