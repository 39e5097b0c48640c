"""The worked example of Kostogryzov and Nistratov, Dependability 2024, 24(1), recomputed."""

import math

import pytest

import markovrel as mr
from markovrel.analysis.forecast import forecast

MONTH = 365.25 / 12 * 24
FIRST = {"updated_every": "1 d", "preparation": "2 h"}
SECOND = {"updated_every": "7 d", "preparation": "3 d"}


def case(months, first, second, **options):
    common = {"changes_every": months * MONTH, "cost": 1}
    critical = {"loss": 10_000, "critical_share": "0.01%"}
    functions = {
        "first": {"requests": f"{first}e6 /y", **FIRST, **common},
        "second": {"requests": f"{second}e6 /y", **SECOND, **common, **critical},
    }
    return forecast(functions, installation=200e6, maintenance="1e6 /y", **options)


def quality(**fields):
    return forecast({"f": {"requests": 1, **fields}}, time=1).quality["f"]


@pytest.mark.parametrize(
    ("months", "first", "second"),
    [(2, 0.99048, 0.90028), (1, 0.98107, 0.81319), (0.5, 0.96258, 0.66958)],
)
def test_the_chance_of_being_up_to_date(months, first, second):
    found = case(months, 1, 1, time="1 y").quality
    assert found == pytest.approx({"first": first, "second": second}, abs=1e-5)


def test_the_plan_against_what_came_about():
    plan, actual = case(1, 20, 80, time="5 y"), case(0.5, 10, 190, time="5 y")
    assert plan.acceptable_share == pytest.approx(0.84677, abs=1e-5)
    assert actual.acceptable_share == pytest.approx(0.68423, abs=1e-5)
    assert actual.quality_index(plan) == pytest.approx(80.805, abs=1e-3)
    assert plan.planned_cost == pytest.approx(705e6)
    assert actual.expected_cost == pytest.approx(1203.13e6, abs=0.01e6)
    assert actual.cost_index(plan) == pytest.approx(170.66, abs=0.01)
    with pytest.raises(mr.ModelError, match="same time"):
        actual.cost_index(case(1, 20, 80, time="4 y"))


def test_worse_quality_looks_cheaper_unless_every_request_is_charged():
    functions = {
        "first": {"requests": "20 /y", "cost": 1, "quality": 0.98},
        "second": {
            "requests": "80 /y",
            "cost": 1,
            "quality": 0.81,
            "loss": 1,
            "critical_cases": 400,
        },
    }
    options = {"time": "5 y", "installation": 200, "maintenance": "1 /y"}
    assert forecast(functions, **options).expected_cost == pytest.approx(703)
    charged = forecast(functions, **options, charge_every_request=True)
    assert charged.expected_cost == pytest.approx(705 + 400 * 0.19)


@pytest.mark.parametrize(
    ("time", "cost"), [("4 y", 604e6), ("5 y", 705e6), ("9 y", 712e6), (None, 712e6)]
)
def test_costs_stop_with_the_service_life_and_disposal_follows(time, cost):
    found = case(1, 20, 80, time=time, life="5 y", disposal=7e6)
    assert found.planned_cost == pytest.approx(cost)


def test_factors_multiply_and_risks_in_parallel_multiply():
    minima = [0.99, 0.90, 0.90, 0.90, 0.97, 0.95, 0.95, 0.95, 0.99, 0.999]
    assert quality(factors=minima) == pytest.approx(math.prod(minima))
    assert quality(factors=[0.5, {"parallel": [0.9, "80%"]}]) == pytest.approx(0.5 * 0.98)
    assert quality(changes_every=30, preparation=10) == pytest.approx(0.75)


@pytest.mark.parametrize(("years", "risk"), [(1, 0.00089070), (10, 0.078612), (20, 0.259696)])
def test_a_solved_model_is_a_factor(years, risk):
    pair = {"components": {"unit": {"failure_rate": "0.01 /y", "count": 2}}}
    pair |= {"system": {"parallel": ["unit"]}, "count": 9}
    model = mr.Model.from_dict({"subsystems": {"pair": pair}, "system": {"series": ["pair"]}})
    found = quality(factors=[mr.solve(model)], mission=f"{years} y")
    assert 1 - found == pytest.approx(risk, rel=1e-5)
    with pytest.raises(mr.ModelError, match="mission"):
        quality(factors=[mr.solve(model)])


def test_a_tiny_risk_of_a_large_loss_keeps_its_digits():
    fields = {"requests": 1, "loss": 1e20, "critical_cases": 1}
    found = forecast({"f": {**fields, "changes_every": 1e20, "updated_every": 2}}, time=1)
    assert found.expected_cost == pytest.approx(1.0, rel=1e-12)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"costs": 1}, 'Did you mean "cost"'),
        ({"cost": -1}, "0 or more"),
        ({"cost": math.nan}, "finite"),
        ({"loss": 5}, "critical_share"),
        ({"quality": 0.9, "factors": [0.9]}, "Keep one"),
        ({"factors": 0.9}, "as a list"),
        ({"factors": [{"parallel": []}]}, "empty"),
        ({"factors": [90]}, "between 0 and 1"),
        ({"preparation": "2 h"}, "changes_every"),
        ({"requests": "5 h"}, "a rate belongs"),
    ],
)
def test_bad_fields_name_their_function(fields, message):
    with pytest.raises(mr.ModelError, match=f'function "f": .*{message}'):
        quality(**fields)
