"""The reductions that hold with nothing repaired, against the brute force, which makes none."""

import math
import os
import warnings
from contextlib import suppress

import pytest

import markovrel as mr
from tests.support.random_inputs.random_features import Builder
from tests.support.random_inputs.random_models import Dice
from tests.support.truth.brute_force import BruteForce, TooLarge

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:30").split(":")))
FEATURES = ["states", "modes", "trains", "dormancy", "shared_spares", "effects", "in_order"]
FEATURES += ["common_causes", "shocks", "load_sharing"]
REPAIRS = {"repair_rate", "repairs", "repair"}


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-300)


def unrepaired(node):
    if isinstance(node, list):
        return [unrepaired(each) for each in node]
    if not isinstance(node, dict):
        return node
    return {key: unrepaired(value) for key, value in node.items() if key not in REPAIRS}


def random_case(seed):
    dice = Dice(f"unrepaired {seed}", "busy")
    while True:
        features = {"effects", *dice.sample(FEATURES, 4)}
        builder, copied = Builder(dice, features), dice.chance(0.3)
        model = builder.scope(3 if copied else dice.randint(4, 6), top=not copied)
        if copied:
            model = Builder(dice, features).copies_of(builder, twins=dice.chance(0.3))
        try:
            model = unrepaired(model)
            return mr.Model.from_dict(model), BruteForce(model, 200)
        except (mr.ModelError, TooLarge):  # a state may have been reached by a repair alone
            continue


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_with_no_repair(seed):
    model, truth = random_case(seed)
    solution = mr.solve(model)
    assert solution.unavailability == close(truth.unavailability)
    assert solution.mttf == close(truth.mttf)
    assert solution.reliability_at(2.0) == close(truth.reliability_at(2.0))
    assert solution.availability_at(2.0) == close(truth.availability_at(2.0))
    with warnings.catch_warnings(action="ignore"), suppress(mr.LimitError):
        found = mr.solve(model, max_states=4).evidence("reliability", at=2.0)
        assert found.lower * (1 - 1e-9) <= truth.reliability_at(2.0) <= found.upper * (1 + 1e-9)


def test_a_failed_train_is_one_state_whatever_failed_in_it():
    rates = [[1 + train + n / 10 for n in range(8)] for train in range(4)]
    trains = [
        mr.series(
            *(mr.Component(f"c{rate:g}".replace(".", "_"), failure_rate=rate) for rate in row)
        )
        for row in rates
    ]
    found = mr.solve(mr.Model(mr.standby(*trains))).evidence("mttf")
    assert found.value == close(sum(1 / sum(row) for row in rates))
    assert found.states <= 4


def test_a_sure_effect_on_many_needs_no_chain():
    rates = [1 + n / 100 for n in range(60)]
    units = {f"u{n}": {"failure_rate": rate} for n, rate in enumerate(rates)}
    model = {
        "components": units | {"power": {"failure_rate": 0.5}},
        "system": {"parallel": list(units)},
        "effects": [{"when_down": "power", "fails": list(units)}],
    }
    found = mr.solve(mr.Model.from_dict(model)).evidence("reliability", at=3.0)
    all_failed = math.prod(-math.expm1(-3 * rate) for rate in rates)
    assert (found.value, found.states) == (close(math.exp(-1.5) * (1 - all_failed)), 0)


def test_alike_groups_that_share_spares_are_lumped_though_effects_join_them():
    def model(spread):
        parts = {f"{x}{n}": {"failure_rate": 1 + spread * n} for x in "abs" for n in range(3)}
        lanes = [[{"standby": {"of": [f"{x}{n}", f"s{n}"]}} for x in "ab"] for n in range(3)]
        return {
            "components": parts | {"bus": {"failure_rate": 0.3}},
            "system": {"series": [{"parallel": pair} for pair in lanes]},
            "effects": [{"when_down": "bus", "fails": ["a0", "a1", "a2"]}],
        }

    alike, unlike = (mr.solve(mr.Model.from_dict(model(x))).evidence("mttf") for x in (0, 1e-11))
    assert alike.value == close(BruteForce(model(0)).mttf) and unlike.value == close(alike.value)
    assert 3 * alike.states < unlike.states


def test_capacity_sees_what_up_and_down_may_forget():
    units = [
        mr.Component(name, failure_rate=1, capacity=size) for name, size in (("a", 1), ("b", 2))
    ]
    lasting = mr.Component("c", failure_rate=0, capacity=4)
    model = mr.Model(mr.parallel(*units, lasting, load_sharing=1))
    assert mr.solve(model).mean_capacity == close(4)
    # The first failure comes at rate 2, and the second at 3 / 2.
    both, one = math.exp(-2), 4 * (math.exp(-1.5) - math.exp(-2))
    found = mr.solve(model).production_availability_at(1)
    assert found == close((4 + 3 * both + 1.5 * one) / 7)


def test_a_fixed_probability_in_a_standby_group_is_a_failure_at_time_0():
    start, main = mr.Component("start", unavailability=0.2), mr.Component("main", failure_rate=1)
    model = mr.Model(mr.standby(mr.series(start, main), mr.Component("spare", failure_rate=2)))
    solution = mr.solve(model)
    assert solution.mttf == close(0.8 * 1 + 1 / 2)
    assert solution.reliability_at(1) == close(0.2 / math.e**2 + 0.8 * (2 / math.e - math.e**-2))


@pytest.mark.parametrize(
    "more",
    [
        {"stop_when_down": True},
        {"components": {"c": {"mttf": 9, "mttr": 1}}, "system": {"series": ["pair", "c"]}},
    ],
)
def test_that_needs_a_model_in_which_nothing_else_comes_back_or_pauses(more):
    components = {"a": {"failure_rate": 1}, "b": {"unavailability": 0.1}}
    pair = {"components": components, "system": {"standby": {"of": ["a", "b"]}}}
    model = mr.Model.from_dict({"subsystems": {"pair": pair}, "system": "pair"} | more)
    with pytest.raises(mr.UndefinedError, match="Give it an mttr"):
        mr.solve(model).unavailability_at(1)


def test_too_many_cases_of_the_start_are_refused():
    units = [mr.Component(f"u{n}", unavailability=0.1) for n in range(11)]
    model = mr.Model(mr.standby(mr.Component("a", failure_rate=1), *units))
    with pytest.raises(mr.LimitError, match="At most 10"):
        mr.solve(model).unavailability_at(1)
