"""The shares of the lost production, against every order of the outages in every state."""

import itertools
import math
import os
import random
from collections import Counter
from functools import cache

import pytest

import markovrel as mr
from markovrel.analysis.explain.lost_production import BEYOND_CAPACITY
from tests.support.behaviour.capacity import exact
from tests.support.behaviour.state import Record
from tests.support.random_inputs.random_capacities import random_plant
from tests.support.random_inputs.random_models import COMING, FAMILIES
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:1").split(":")))
UNIT = {"mttf": 10, "mttr": 2, "capacity": 30}
WORN = {
    "capacity": 50,
    "states": {"good": 1, "worn": 0.6, "failed": 0},
    "transitions": [["good", "worn", 0.1], ["worn", "failed", 0.2]],
    "repairs": [["worn", "good", 0.3], ["failed", "good", 0.4]],
}
PARTS = {"a": UNIT | {"count": 3}, "b": WORN, "c": UNIT | {"capacity": 70, "mttf": 25}}
TRAINS = {"series": [{"parallel": ["a"]}, {"parallel": ["b", "c"]}]}
BRIDGE = [["s", "x", "a.1"], ["s", "y", "c"], ["x", "y", "a.2"], ["x", "t", "b"], ["y", "t", "a.3"]]
PLANTS = {
    "free": {"system": TRAINS, "demand": 75},
    "no demand": {"system": TRAINS},
    "profile": {"system": TRAINS, "demand": [20, 60, 100]},
    "one crew": {"system": TRAINS, "demand": 60, "repair": [{"crews": 1, "discipline": "shared"}]},
    "shock": {"system": TRAINS, "demand": 60, "common_cause": [{"of": ["a"], "beta": 0.3}]},
    "stopping": {"system": TRAINS, "demand": 60, "stop_when_down": True},
    "vote": {"system": {"k_of_n": {"k": 3, "of": ["a", "b", "c"]}}, "demand": 150},
    "standby": {"system": {"standby": {"of": ["b", "a.1", "c"], "need": 2}}, "demand": 80},
    "network": {"system": {"network": {"links": BRIDGE, "terminals": ["s", "t"]}}, "demand": 55},
    "alike trains": {
        "components": {"a": UNIT | {"count": 2}, "b": WORN | {"count": 2}},
        "system": {"parallel": [{"series": ["a.1", "b.1"]}, {"series": ["a.2", "b.2"]}]},
        "repair": [{"crews": 1}],
        "demand": 50,
    },
}


def by_every_order(description, reward):
    truth = BruteForce(description)
    rules, demand = truth.rules, description.get("demand", truth.capacities[0])
    loads, new = [exact(d) for d in (demand if isinstance(demand, list) else [demand])], rules.start

    @cache
    def loss(outages):
        phases = Record(new.phases | dict(outages))
        failed = frozenset(n for n, each in rules.components.items() if not each.share(phases[n]))
        carried = rules.capacity(new._replace(phases=phases, failed=failed))
        return float(sum(reward(carried, load) for load in loads))

    charges = Counter({BEYOND_CAPACITY: loss(frozenset())})
    for state, chance in zip(truth.states, truth.long_run, strict=True):
        outages = [each for each in state.phases.items() if each[1] != new.phases[each[0]]]
        for order in itertools.permutations(outages):
            for n, (name, _) in enumerate(order):
                added = loss(frozenset(order[: n + 1])) - loss(frozenset(order[:n]))
                charges[name] += chance * added / math.factorial(len(order))
    return {name: charge / charges.total() for name, charge in charges.items() if charge}


@pytest.mark.parametrize("name", PLANTS)
def test_the_shares_are_shapley_values(name):
    description = {"components": PARTS} | PLANTS[name]
    found = mr.explain(mr.Model.from_dict(description))
    rows = found.lost_production
    assert found.basis["production_unavailability"].exact
    truth = by_every_order(description, lambda carried, load: max(load - carried, 0))
    assert {n: row.share for n, row in rows.items() if row.share} == pytest.approx(truth, rel=1e-9)
    assert [row.share for row in rows.values()] == pytest.approx(
        sorted((row.share for row in rows.values()), reverse=True)
    )
    if "demand" in description:
        truth = by_every_order(description, lambda carried, load: carried < load)
        shares = {n: row.downtime_share for n, row in rows.items() if row.downtime_share}
        assert shares == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", sorted((FAMILIES | COMING).keys() - {"chains"}))
def test_the_charges_add_up_in_every_family(family, seed):
    description, truth = random_plant(family, seed, max_states=100)
    at = None if isinstance(description.get("demand"), list) or seed % 2 == 0 else 7.0
    found = mr.explain(mr.Model.from_dict(description), at=at)
    basis, lost = found.basis["production_unavailability"], truth.production(at=found.at)[1]
    if not lost:
        assert "no production is lost" in basis.reason
        return
    # The shares are scaled to 1, and the gap says how far their own sum was from the measure.
    assert basis.gap < 1e-6
    assert basis.value == pytest.approx(lost, rel=1e-6)
    if found.at is None:
        total = sum(row.shortfall for row in found.lost_production.values())
        assert total == pytest.approx(truth.shortfall, rel=1e-6)


def test_a_failover_has_a_share_of_its_own():
    block = {"parallel": {"of": ["a"], "switch_time": 0.5}}
    model = mr.Model.from_dict({"components": {"a": PARTS["a"]}, "system": block, "demand": 30})
    first, *others = mr.explain(model).lost_production
    assert first not in ("a.1", "a.2", "a.3")
    assert others == ["a.1", "a.2", "a.3"]


def test_few_points_give_an_estimate_within_its_gap():
    # Against its full capacity, each unit of a sum loses exactly its own mean outage.
    dice = random.Random(0)
    units = {f"u{n}": (dice.randint(1, 20), dice.uniform(0.01, 0.2)) for n in range(40)}
    keys = {name: {"capacity": c, "unavailability": u} for name, (c, u) in units.items()}
    found = mr.explain(mr.Model.from_dict({"components": keys, "system": {"parallel": [*keys]}}))
    assert not found.basis["production_unavailability"].exact
    shortfalls = {name: row.shortfall for name, row in found.lost_production.items()}
    assert shortfalls == pytest.approx({n: 8760 * c * u for n, (c, u) in units.items()}, rel=1e-9)


def test_single_points_are_those_that_the_demand_needs():
    model = mr.Model.from_dict({"components": PARTS, "system": TRAINS, "demand": 60})
    assert mr.explain(model).single_points == ("c",)
