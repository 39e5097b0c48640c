"""The brute-force solver itself, against closed forms and values computed apart from it."""

import math

import numpy as np
import pytest

from tests.support.studies import COMPRESSOR_OUTPUT, COMPRESSORS, STUDIES
from tests.support.truth.brute_force import BruteForce, reward_until_exit
from tests.support.truth.proof_tested import ProofTested

ONCE = {"failure_rate": 1}
MENDED = {"failure_rate": 1, "repair_rate": 2}
NEVER = {"failure_rate": 0, "repair_rate": 2}


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=0)


def solved(system, components, **keys):
    return BruteForce({"components": components, "system": system, **keys})


def after(truth, *steps):
    """Follow the own moves of components from the start; return the last one's outcomes."""
    outcomes = {truth.rules.start: 1.0}
    for name in steps:
        (state,) = outcomes
        events = [event for event in truth.rules.events(state) if event.origin == (name,)]
        outcomes = dict.fromkeys((event.target for event in events), 0.0)
        for event in events:
            outcomes[event.target] += event.rate / sum(other.rate for other in events)
    return outcomes


@pytest.mark.parametrize("name", STUDIES)
def test_studies(name):
    model, *figures = STUDIES[name]
    truth = BruteForce(model)
    assert [truth.unavailability, truth.mtbf, truth.mttf] == close(figures)


def test_the_compressors_shares_give_their_output():
    model, *figures = COMPRESSORS
    truth = BruteForce({key: value for key, value in model.items() if key != "demand"})
    capacity = 50 * (truth.shares("compressor.1") + truth.shares("compressor.2"))
    up = capacity >= 80
    frequency = (truth.long_run * up) @ truth.rates @ ~up
    mttf = reward_until_exit(truth.rates, np.flatnonzero(up), np.ones(up.sum()))[0]
    assert [truth.long_run @ ~up, truth.long_run @ up / frequency, mttf] == close(figures)
    assert {
        "production_availability": truth.long_run @ np.minimum(capacity, 80) / 80,
        "mean_capacity": truth.long_run @ capacity,
    } == close(COMPRESSOR_OUTPUT)


def test_load_sharing_without_repair():
    unit = {"failure_rate": 0.01, "count": 2}
    truth = solved({"parallel": {"of": ["unit"], "load_sharing": 2}}, {"unit": unit})
    assert (truth.mttf, truth.reliability_at(50)) == close((75, 2 / math.e - math.exp(-2)))


@pytest.mark.parametrize(
    ("block", "mttf"),
    [({"standby": {"of": ["unit"]}}, 2), ({"parallel": {"of": ["unit"], "load_sharing": 2}}, 0.75)],
)
def test_a_block_that_the_system_does_not_reach_still_ties_its_members(block, mttf):
    truth = solved({"parallel": ["unit"]}, {"unit": ONCE | {"count": 2}}, blocks={"aside": block})
    assert truth.mttf == close(mttf)


def test_a_chain_is_a_block_that_needs_no_crew():
    chain = {"initial": "on", "down": ["off"], "transitions": [["on", "off", 1], ["off", "on", 3]]}
    keys = {"subsystems": {"c": {"chain": chain, "count": 2}}, "repair": [{"crews": 1}]}
    assert solved({"parallel": ["a", "c"]}, {"a": MENDED}, **keys).unavailability == close(1 / 48)


def test_an_uncovered_failure_stops_the_block_until_that_member_is_back():
    truth = solved({"parallel": {"of": ["a", "b"], "coverage": 0.9}}, {"a": MENDED, "b": NEVER})
    assert (truth.unavailability, truth.mttr) == close((0.1 / 3, 1 / 2))


def test_a_components_dormancy_overrides_the_groups():
    group = {"standby": {"of": ["a", "b"], "dormancy": 1}}
    assert solved(group, {"a": ONCE, "b": ONCE | {"dormancy": 0.25}}).mttf == close(1 + 1 / 1.25)


def test_a_failed_start_fails_the_first_component_of_a_train():
    group = {"standby": {"of": ["a", {"series": ["b", "c"]}, "d"], "start_failure": 0.1}}
    outcomes = after(solved(group, dict.fromkeys("abcd", ONCE)), "a")
    chances = {"".join(sorted(state.failed)): chance for state, chance in outcomes.items()}
    assert chances == close({"a": 0.9, "ab": 0.09, "abd": 0.01})


def test_a_shared_spare_serves_the_group_that_called_first():
    blocks = {"one": {"standby": {"of": ["a", "s"]}}, "two": {"standby": {"of": ["b", "s"]}}}
    both = solved({"series": ["one", "two"]}, dict.fromkeys("abs", ONCE), blocks=blocks)
    assert both.mttf == close(1 / 2 + 1 / 2)
    second = solved("two", dict.fromkeys("abs", MENDED), blocks=blocks)
    for steps, up in (("ba", True), ("ab", False), ("aba", True), ("bass", False)):
        assert [second.rules.is_up(state) for state in after(second, *steps)] == [up], steps


def test_in_order_counts_a_tie():
    components = {"a": ONCE, "b": {"failure_rate": 3}}
    assert solved({"in_order": ["a", "b"]}, components).unavailability == close(1 / 4)
    effects = [{"when_down": "b", "fails": ["a"], "probability": 0.5}]
    tied = solved({"in_order": ["a", "b"]}, components, effects=effects)
    assert tied.unavailability == close(1 / 4 + 3 / 4 * 0.5)


def test_a_loop_of_effects_ends_and_queues_as_listed():
    effects = [{"when_down": "a", "fails": ["c", "b"]}, {"when_down": "b", "fails": ["a", "d"]}]
    truth = solved("a", dict.fromkeys("abcd", MENDED), effects=effects, repair=[{"crews": 1}])
    assert [state.queues for state in after(truth, "a")] == [(tuple("acbd"),)]


@pytest.mark.parametrize(
    ("cause", "by_size"),
    [
        ({"alpha": [0.8, 0.15, 0.05]}, [0.8 / 1.25, 0.15 / 1.25, 0.15 / 1.25]),
        ({"mgl": [0.2, 0.3]}, [0.8, 0.2 * 0.7 / 2, 0.2 * 0.3]),
        ({"rate": 0.4}, [1, 0, 0.4]),
    ],
)
def test_the_rate_at_which_each_subset_fails(cause, by_size):
    truth = solved("u.1", {"u": ONCE | {"count": 3}}, common_cause=[{"of": ["u"], **cause}])
    assert len(truth) == 8
    assert list(truth.rates[0, 1:]) == close([by_size[len(s.failed) - 1] for s in truth.states[1:]])


def test_a_stock_behind_an_instant_repair_is_a_finite_queue():
    # With 0, 1 or 2 on order, the weights are 1, 2 and 2 * 2 / 2; the unit waits in the last.
    stocks = {"shelf": {"serves": ["a"], "size": 1, "lead_time": 2}}
    truth = solved("a", {"a": ONCE | {"repair_rate": 1e12}}, stocks=stocks)
    assert (truth.fill_rate("shelf"), truth.backorders("shelf")) == close((1 / 3, 2 / 5))


def test_a_shock_makes_a_demand_for_each_member():
    truth = solved(
        "a.1",
        {"a": {"failure_rate": 0, "repair_rate": 1e12, "count": 2}},
        stocks={"shelf": {"serves": ["a"], "size": 1, "lead_time": 1e-12}},
        common_cause=[{"of": ["a"], "rate": 1}],
    )
    assert truth.fill_rate("shelf") == close(1 / 2)


def test_a_stock_without_resupply_gives_so_many_repairs():
    truth = solved(
        {"parallel": ["a", "b"]},
        {"a": MENDED, "b": NEVER},
        stocks={"shelf": {"serves": ["a"], "size": 2}},
    )
    assert (len(truth), truth.backorders("shelf"), truth.fill_rate("shelf")) == (6, 1, None)


def test_a_delay_begins_when_the_test_finds_the_failure():
    unit = {"failure_rate": 1, "repair_rate": 3, "delay": 0.5, "proof_test": 1}
    truth = ProofTested({"components": {"a": unit}, "system": "a"}, tick=1)
    # Up half an hour after the test: never failed, or through delay, repair and still working.
    mended = 3 * math.exp(-0.5) - 6 * math.exp(-1) + 3 * math.exp(-1.5)
    expected = math.exp(-1.5) + (1 - math.exp(-1)) * mended
    assert truth.at("availability", 1.5) == close(expected)
