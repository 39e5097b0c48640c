"""`allocate` against closed forms, and against a search of the brute-force solver."""

import math

import numpy as np
import pytest
from scipy import optimize

import markovrel as mr
from markovrel.analysis.allocate import search as allocation_search
from tests.support import reference_models as models
from tests.support.cli import EXAMPLES
from tests.support.truth.brute_force import BruteForce

LIVES = {"a": 1000, "b": 4000, "c": 50_000}
SERIES = mr.Model(mr.series(*(mr.Component(n, mttf=t, mttr=10) for n, t in LIVES.items())))
DEMO = mr.load(EXAMPLES / "control_centre.yaml")


def rounded_up(value):
    """Targets have four digits."""
    return pytest.approx(value * 1.0005, rel=5.01e-4, abs=0)


def lives(found):
    return [target.mttf for target in found.targets.values()]


def test_equal_improvement_of_a_series():
    found = mr.allocate(SERIES, "mtbf >= 5000 h")
    factor = 5000 * sum(1 / life for life in LIVES.values())
    assert lives(found) == [rounded_up(life * factor) for life in LIVES.values()]
    assert found.solution.mtbf >= 5000 * (1 - 1e-12) and found.cost is None


def test_least_cost_of_a_series_follows_lagrange():
    costs = {"a": 4, "b": 1, "c": 9}
    found = mr.allocate(SERIES, "mtbf >= 5000 h", costs=costs)
    # c is not worth improving. For the others, the factor goes with sqrt(rate / cost).
    scale = sum(math.sqrt(costs[n] / LIVES[n]) for n in "ab") / (1 / 5000 - 1 / LIVES["c"])
    factors = {n: scale / math.sqrt(costs[n] * LIVES[n]) for n in "ab"}
    assert lives(found) == [*(rounded_up(LIVES[n] * factors[n]) for n in "ab"), 50_000]
    assert found.cost == pytest.approx(sum(costs[n] * (factors[n] - 1) for n in "ab"), rel=1e-3)
    assert not found.notes


def test_limits_and_frozen_components():
    options = {"method": "least-cost", "freeze": "c", "max_factor": {"a": 6}}
    found = mr.allocate(SERIES, "mtbf >= 5000 h", **options)
    assert lives(found) == [6000, rounded_up(1 / (1 / 5000 - 1 / 6000 - 1 / 50_000)), 50_000]
    assert found.targets["c"].frozen and found.targets["c"].cost == 0


DEPENDENT = {
    "queue": models.pairs(4, crews=1, discipline="fifo"),
    "standby": models.cold_standby_pair(),
    "common cause": models.common_cause_pair(),
    "stop when down": models.example_p(stop_when_down=True),
}


@pytest.mark.parametrize(("change", "method"), [("mttf", "equal"), ("mttr", "least-cost")])
@pytest.mark.parametrize("name", DEPENDENT)
def test_dependent_models_meet_the_target_and_little_more(name, change, method):
    description = DEPENDENT[name]
    target = BruteForce(description).unavailability / 5
    model = mr.Model.from_dict(description)
    found = mr.allocate(model, f"U <= {target}", change=change, method=method)
    components = {
        name: {"mttf": row.mttf, "mttr": row.mttr} | ({"count": 2} if row.count > 1 else {})
        for name, row in found.targets.items()
    }
    reached = BruteForce(description | {"components": components}).unavailability
    assert 0.997 * target < reached <= target * (1 + 1e-12) and not found.notes


@pytest.mark.parametrize(("measure", "factor"), [("unavailability", 0.1), ("mttf", 10)])
def test_least_cost_matches_a_general_optimiser_on_a_queue(measure, factor):
    description, prices = DEPENDENT["queue"], np.array([1.0, 3, 2, 40])
    target = factor * getattr(BruteForce(description), measure)

    def slack(gains):
        components = {
            name: keys | {"failure_rate": keys["failure_rate"] / math.exp(gain)}
            for (name, keys), gain in zip(description["components"].items(), gains, strict=True)
        }
        value = getattr(BruteForce(description | {"components": components}), measure)
        return math.log(value / target) * math.copysign(1, factor - 1)

    best = optimize.minimize(
        lambda gains: math.log(prices @ np.exp(gains)),
        np.ones(4),
        bounds=[(0, 9)] * 4,
        constraints={"type": "ineq", "fun": slack},
    )
    found = mr.allocate(
        mr.Model.from_dict(description),
        f"{measure} {'>=' if factor > 1 else '<='} {target}",
        costs=dict(zip(description["components"], prices, strict=True)),
    )
    assert best.success and found.cost == pytest.approx(prices @ np.expm1(best.x), rel=2e-3)


def test_proof_tests_are_allocated_by_differences():
    components = {n: {"mttf": 1e7, "mttr": "1 s", "proof_test": "1 y"} for n in "ab"}
    model = mr.Model.from_dict({"components": components, "system": {"series": ["a", "b"]}})
    found = mr.allocate(model, "U <= 1e-4", costs={"a": 1, "b": 4})
    # U is nearly half the interval times the sum of the rates.
    assert lives(found) == pytest.approx([4380e4 * 3, 4380e4 * 1.5], rel=2e-3)


def test_mission_reliability_without_repair():
    model = mr.Model(mr.Component("lamp", mttf=100))
    found = mr.allocate(model, "reliability(1 y) >= 90%")
    assert lives(found) == [rounded_up(-8760 / math.log(0.9))]


def test_fixed_probabilities():
    model = mr.Model(mr.parallel(*(mr.Component(n, availability="90%") for n in "ab")))
    found = mr.allocate(model, "availability >= 99.99%", method="least-cost")
    assert [row.unavailability for row in found.targets.values()] == [0.01, 0.01]
    with pytest.raises(mr.UndefinedError, match="no MTTF"):
        found.component("a")


def test_a_truncated_graph_meets_the_target_at_its_worse_bound():
    model = mr.Model.from_dict(models.pairs(14))
    with pytest.warns(mr.AccuracyWarning):
        found = mr.allocate(model, "downtime <= 5 min", max_states=300)
    bounds = found.solution.evidence("unavailability")
    assert bounds.lower < bounds.upper <= 5 / 60 / 8760


def test_the_result_can_be_saved_and_tested(tmp_path):
    found = mr.allocate(DEMO, "downtime <= 5 min a year", freeze=["supply"])
    mr.save(found.model, tmp_path / "new.yaml")
    assert 4.99 < mr.solve(mr.load(tmp_path / "new.yaml")).unavailability * 8760 * 60 <= 5
    plan = mr.plans.from_model(found.component("link"), measure="mtbf")
    assert plan.acceptable == pytest.approx(found.targets["link"].mttf)
    assert "frozen" in str(found)


def test_a_target_that_is_met_changes_nothing():
    found = mr.allocate(DEMO, "availability >= 99%")
    assert found.model == DEMO and "as it is" in found.notes[0]


def test_a_search_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(allocation_search, "_MOST_ROUNDS", 1)
    found = mr.allocate(SERIES, "mtbf >= 5000 h", method="least-cost")
    assert "did not settle" in found.notes[0] and found.solution.mtbf >= 5000


@pytest.mark.parametrize(
    ("require", "options", "best"),
    [
        (
            "mtbf >= 5000 h",
            {"freeze": ["b", "c"]},
            r"3703\.69 h, with every free component at its limit",
        ),
        ("mtbf >= 5000 h", {"max_factor": 2}, r"1574\.8 h"),
        ("mtbf >= 5000 h", {"change": "mttr"}, r"787\.402 h"),
        ("availability >= 99.9%", {"freeze": list("abc")}, r"0\.9874324, as the model stands"),
    ],
)
def test_an_unreachable_target_names_the_best(require, options, best):
    with pytest.raises(mr.ModelError, match=f"out of reach: the best \\w+ is {best}"):
        mr.allocate(SERIES, require, **options)


@pytest.mark.parametrize(
    ("require", "options", "message"),
    [
        ("availability <= 99%", {}, "worse system"),
        ("availability >= 100%", {}, "short of the limit"),
        (0.999, {}, "Give a text"),
        ("mtbf > 1 y", {"change": "both"}, '"mttf" or "mttr"'),
        ("mtbf > 1 y", {"method": "equal", "costs": {}}, "takes no costs"),
        ("mtbf > 1 y", {"costs": {"a": 1}}, "no cost for b, c"),
        ("mtbf > 1 y", {"costs": {"a": 1, "b": 0, "c": 1}}, "cost of b"),
        ("mtbf > 1 y", {"costs": {"a": 1, "b": "1,200", "c": 1}}, "cost of b"),
        ("mtbf > 1 y", {"freeze": "A"}, 'Did you mean "a"'),
        ("mtbf > 1 y", {"max_factor": 0.5}, "max_factor"),
    ],
)
def test_bad_input(require, options, message):
    with pytest.raises(mr.ModelError, match=message):
        mr.allocate(SERIES, require, **options)


def test_a_hand_written_chain_is_refused():
    with pytest.raises(mr.UndefinedError, match="no components"):
        mr.allocate(mr.load(EXAMPLES / "failover_chain.yaml"), "mtbf > 9 y")
