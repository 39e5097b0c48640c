"""`optimise`, against published optima, closed forms and exhaustive search."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import markovrel as mr
from markovrel.analysis.optimise import search
from tests.support.cli import EXAMPLES, run

PUMPS = EXAMPLES / "pump_renewal.yaml"
LIFE = stats.weibull_min(2.5, scale=1000)
AGE = "pump.preventive.at_age"
#: Both kinds of work are instant.
PUMP = mr.Model(
    mr.Component(
        "pump", life=LIFE, mttr=0, repair_cost=5, preventive={"at_age": "500 h", "cost": 1}
    )
)
STATION = mr.Model.from_dict(
    {
        "parameters": {"units": 3},
        "components": {"unit": {"count": "units", "mttf": 200, "mttr": 40, "repair_cost": 90}},
        "system": {"k_of_n": {"k": 2, "of": ["unit"]}},
        "repair": [{"crews": 1}],
        "downtime_cost": 500,
    }
)
TOTAL = "cost_rate + 2*units + 3*crews"


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def cost_at(age):
    points, weights = np.polynomial.legendre.leggauss(60)
    return (1 + 4 * LIFE.cdf(age)) / (age / 2 * weights @ LIFE.sf(age / 2 * (points + 1)))


def station(units, crews):
    """Return the total cost and the unavailability of the machine-repair model."""
    weights = np.cumprod([1, *((units - n) / 5 / min(n + 1, crews) for n in range(units))])
    shares = weights / weights.sum()
    down, busy = shares[-2:].sum(), shares @ np.minimum(range(units + 1), crews)
    return 500 * down + 90 * busy / 40 + 2 * units + 3 * crews, down


def test_the_published_age_and_how_flat_it_is():
    best = mr.optimise(PUMP, {AGE: "100 h:2000 h"}, minimise="cost_rate")
    assert best.parameters[AGE] == close(493.047, 2e-6)
    assert best.value == close(0.00346204, 2e-6)
    assert not best.proven
    assert [cost_at(age) for age in best.near[AGE]] == close([1.01 * best.value] * 2, 1e-5)
    assert mr.solve(best.model).cost_rate == best.value
    assert best.model.parameters == {}
    assert pickle.loads(pickle.dumps(best)).parameters == best.parameters


def test_three_pumps_from_the_command_line(tmp_path):
    files = "--plot", tmp_path / "cost.png", "-o", tmp_path / "best.yaml"
    ranges = "--vary", "lead_age=100h:2000h", "--vary", "pair_age=100h:2000h"
    result = run("optimise", PUMPS, *ranges, "--minimise", "cost_rate", "--json", *files)
    assert result.code == 0
    assert result.json["parameters"] == close({"lead_age": 589.63, "pair_age": 496.98}, 1e-5)
    assert result.json["objective"]["value"] == close(20.11519, 3e-7)
    assert mr.solve(mr.load(tmp_path / "best.yaml")).availability == close(0.980276038, 3e-8)
    assert (tmp_path / "cost.png").stat().st_size > 10_000


def test_a_requirement_that_binds_is_met_and_no_more():
    best = mr.optimise(PUMP, {AGE: (100, 2000)}, minimise="cost_rate", require="mtbf >= 6000 h")
    age = optimize.brentq(
        lambda t: (1 + 4 * LIFE.cdf(t)) / cost_at(t) / LIFE.cdf(t) - 6e3, 100, 500
    )
    assert best.parameters[AGE] == close(age, 1e-6)
    assert best.solution.mtbf >= 6000 * (1 - 1e-12)


@pytest.mark.parametrize("most", [1, 1e-3])
def test_sizing_is_proven_by_trying_every_design(most):
    vary = {"units": "1:8", "crews": (1, 3)}
    best = mr.optimise(STATION, vary, minimise=TOTAL, require=f"U <= {most}")
    designs = (
        each for each in itertools.product(range(2, 9), (1, 2, 3)) if station(*each)[1] <= most
    )
    truth = min(designs, key=lambda each: station(*each))
    assert (tuple(best.parameters.values()), best.proven) == (truth, True)
    assert best.value == close(station(*truth)[0])
    assert "3 make no valid model" in " ".join(best.notes)
    assert "Proven best of 24 designs" in str(best) and "<table>" in best._repr_html_()


def test_too_many_choices_are_searched_and_prove_nothing(monkeypatch):
    monkeypatch.setattr(search, "MOST_CHOICES", 10)
    best = mr.optimise(STATION, {"units": "2:12", "crews": "1:5"}, minimise=TOTAL)
    truth = min(itertools.product(range(2, 13), range(1, 6)), key=lambda each: station(*each))
    assert (tuple(best.parameters.values()), best.proven) == (truth, False)


def test_the_smallest_stock_that_serves():
    unit = {"mttf": 1000, "mttr": 0}
    stocks = {"shelf": {"serves": ["a"], "size": 0, "lead_time": 500}}
    model = mr.Model.from_dict({"components": {"a": unit}, "system": "a", "stocks": stocks})
    best = mr.optimise(model, {"shelf.size": "0:6"}, minimise="shelf.size", require="A >= 99.9%")

    def loss(orders):
        return stats.poisson.pmf(orders, 0.5) / stats.poisson.cdf(orders, 0.5)

    assert loss(best.value + 1) <= 1e-3 < loss(best.value)
    assert best.proven


def test_a_count_and_a_range_together():
    unit = {"count": 1, "mttf": 100, "mttr": 10}
    model = mr.Model.from_dict({"components": {"a": unit}, "system": {"parallel": ["a"]}})
    best = mr.optimise(
        model, {"a.count": "1:4", "a.mttr": "1 h:50 h"}, minimise="1e3 * U + a.count * 20 / a.mttr"
    )
    truths = [
        optimize.minimize_scalar(
            lambda r, n=n: 1e3 * (r / (100 + r)) ** n + n * 20 / r, bounds=(1, 50)
        )
        for n in range(1, 5)
    ]
    truth = min(truths, key=lambda each: each.fun)
    assert best.value == close(truth.fun, 1e-8)
    assert best.parameters["a.count"] == 1 + truths.index(truth)


def test_the_deeper_of_two_dips_is_found():
    model = mr.Model(mr.Component("a", mttf=100, mttr=10), parameters={"x": 1})
    best = mr.optimise(model, {"x": "0:10"}, minimise="((x - 2) * (x - 8.3))**2 + 1 - x * U")
    assert best.parameters["x"] == close(8.3, 1e-3)


def test_an_availability_near_one_is_judged_by_its_complement():
    unit = mr.Component("a", mttf=1e6, mttr=1, count=2)
    best = mr.optimise(mr.Model(mr.parallel(unit)), {"a.count": "1:6"}, maximise="availability")
    assert (best.parameters, best.near) == ({"a.count": 6}, {"a.count": (6, 6)})
    assert "top of its range" in best.notes[0]
    assert mr.plot_optimum(best).axes[0].get_ylabel() == "Unavailability"


def test_what_changes_nothing_is_pointed_out():
    best = mr.optimise(PUMP, {AGE: "100 h:2000 h"}, minimise="downtime")
    assert "hardly matters" in best.notes[0]


def test_staggering_a_pair_by_the_calendar():
    def unit(first):
        return {"mttf": 900, "mttr": 24, "preventive": {"every": 400, "first": first, "takes": 8}}

    document = {"components": {"a": unit(0), "b": unit(0)}, "system": {"parallel": ["a", "b"]}}
    vary = {"b.preventive.first": [0, 8, 100]}
    best = mr.optimise(mr.Model.from_dict(document), vary, minimise="downtime", rtol=1e-3)
    assert best.parameters["b.preventive.first"] == 100
    assert best.doubt == "the measures are estimates"


def test_designs_out_of_reach_spoil_the_proof():
    best = mr.optimise(
        STATION, {"units": "2:6"}, minimise=TOTAL.replace("crews", "1"), max_states=5, rtol=0.5
    )
    assert not best.proven


def test_requirements_that_nothing_meets_end_with_status_1():
    asked = "--vary", "lead_age=300 h, 500 h", "--minimise", "cost_rate", "--require", "A >= 99.9%"
    result = run("optimise", PUMPS, *asked, "--json")
    assert (result.code, result.json["met"]) == (1, False)
    assert "closest is lead_age = 500 h" in result.json["reason"]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({"units": "2:4"}, {}, "one objective"),
        ({"units": "2:4"}, {"minimise": "U", "maximise": "A"}, "one objective"),
        ({}, {"minimise": "U"}, "say what to vary"),
        ({"unit": "2:4"}, {"minimise": "U"}, 'Did you mean "units"'),
        ({"units": "4:2"}, {"minimise": "U"}, "runs backwards"),
        ({"units": "2.2:2.8"}, {"minimise": "U"}, "sets a count"),
        ({"unit.mttr": "lognormal(3)"}, {"minimise": "U"}, "not a distribution"),
        ({"unit.mttr": "1 h:8"}, {"minimise": "U"}, "only some have a unit"),
        ({"units": "2:4"}, {"minimise": "cost_rate + unitz"}, 'Did you mean "units"'),
        ({"units": "2:4"}, {"minimise": "cost_rat"}, 'Did you mean "cost_rate"'),
        ({"units": "2:4"}, {"minimise": "3 + 4"}, "constant"),
        ({"units": "2:4"}, {"minimise": "U +"}, "objective"),
        ({"units": "2:4"}, {"minimise": "reliability"}, "needs a time"),
        ({"units": [1]}, {"minimise": "U"}, "k = 2"),
    ],
)
def test_bad_questions_are_refused_with_a_cure(vary, options, message):
    with pytest.raises(mr.ModelError, match=message):
        mr.optimise(STATION, vary, **options)


def test_a_name_that_is_both_a_measure_and_a_parameter():
    model = mr.Model(mr.Component("a", mttf=90, mttr="mttr"), parameters={"mttr": 10, "r": 2})
    with pytest.raises(mr.ModelError, match=r"system\.mttr"):
        mr.optimise(model, {"mttr": [1, 2]}, minimise="mttr")
    best = mr.optimise(model, {"mttr": [1, 2]}, maximise="r * system.mttr + reliability(90 h)")
    assert best.value == close(4 + 1 / math.e)
    with pytest.raises(mr.UndefinedError, match="repair_cost"):
        mr.optimise(model, {"mttr": [1, 2]}, minimise="cost_rate")


def fleet(life):
    units = mr.Component("unit", count=24, life=life, mttr=50, capacity=1, repair_cost=1)
    shelf = mr.Stock("shelf", serves=units, size=2, lead_time=500)
    return mr.Model(mr.parallel(units), repair=[mr.Crews(1)], stocks=[shelf])


def test_a_fleet_that_wears_out_is_sent_to_simulation():
    with pytest.raises(mr.LimitError, match=r"Use simulate, or.*simulate each choice"):
        mr.optimise(fleet(LIFE), {"shelf.size": [2]}, minimise="cost_rate", max_states=4000)


@pytest.mark.parametrize("measure", ["cost_rate", "production_availability", "fill_rate(shelf)"])
def test_what_solve_does_not_simulate_names_simulate_when_time_runs_out(measure):
    with pytest.raises(mr.LimitError, match=r"Raise the time limit\. Or use simulate\."):
        mr.solve(fleet(10_000), time_limit=1e-9).evidence(measure)
