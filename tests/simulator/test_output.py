"""Simulated capacities: against the brute force, and move by move against plain evaluation."""

import math
import random

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel.logic.capacity.carrying import Carrying
from markovrel.logic.capacity.levels import Scale
from markovrel.simulator import records
from markovrel.simulator.layout.whole import lay_out
from markovrel.simulator.player import Player
from tests.support.random_inputs.random_capacities import random_plant
from tests.support.random_inputs.random_models import COMING, FAMILIES
from tests.support.truth.brute_force import BruteForce

SURE = 0.99999
FULL = {"mttf": 10, "mttr": 2, "capacity": 60}


def simulated(description, **options):
    return mr.simulate(mr.Model.from_dict(description), **{"confidence": SURE, **options})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", sorted((FAMILIES | COMING).keys() - {"chains"}))
def test_random_plants(family, seed):
    description, truth = random_plant(family, seed, max_states=80)
    # A few moves out of a usual state, whatever the scale of the rates.
    leaving = truth.rates.sum(axis=1) + 1e-3
    horizon = min(6 / np.median(leaving), 300 / leaving.max())
    found = simulated(description, horizon=horizon, runs=1500, seed=seed)
    assert min(1, truth.production(until=horizon)[0]) in found["production_availability"]
    if not isinstance(description.get("demand"), list):
        assert min(1, truth.mean_unavailability(horizon)) in found.unavailability, description
        assert min(1, truth.unreliability_at(horizon)) in found.unreliability, description


def tangle(seed):
    """A flow network, a long series and a standby group, too large for any chain."""
    dice, components = random.Random(seed), {}

    def unit(*sizes):
        keys = {"mttf": dice.uniform(2, 9), "mttr": 1}
        if dice.random() < 0.3:
            moves = [
                ["new", "worn", 0.4],
                ["worn", "new", 1],
                ["worn", "off", 1],
                ["off", "new", 2],
            ]
            keys = {"states": {"new": 1, "worn": 0.5, "off": 0}, "transitions": moves}
        size, name = dice.choice(sizes), f"c{len(components)}"
        components[name] = keys | ({} if size is None else {"capacity": size})
        return name

    links = [[f"n{n}", f"n{n + 1}", unit(1, 2, 5)] for n in range(7)]
    for _ in range(18):
        links.append([*(f"n{n}" for n in dice.sample(range(8), 2)), unit(0, 0.5, 1, 3, None)])
    components["n0"], components["n3"] = (components.pop(unit(size)) for size in (9, 2))
    network = {
        "links": links,
        "terminals": ["n0", "n7", "n5"][: 2 + seed % 2],
        "directed": seed % 3 == 0,
    }
    row = [{"parallel": [unit(1, 2, 4) for _ in range(3)]} for _ in range(11)]
    spares = {"standby": {"of": [unit(1, 2, 3) for _ in range(7)], "need": 3, "dormancy": 1}}
    system = {"k_of_n": {"k": 2, "of": [{"network": network}, {"series": row}, spares]}}
    return mr.Model.from_dict({"components": components, "system": system, "demand": 12})._resolved


@pytest.mark.parametrize("seed", range(12))
def test_levels_kept_up_to_date_equal_those_found_afresh(seed):
    system, hours = tangle(seed), 60.0
    layout, scale = lay_out(system), Scale(system.parts)
    player = Player(layout, np.random.default_rng(seed), runs=1, horizon=hours, journal=True)
    record, moves = player.finish()[:, 0], player.journal[player.journal["part"] >= 0]
    now, cases = np.zeros(len(system.parts)), []
    for part, state in zip(moves["part"], moves["state"], strict=True):
        now[part] = scale.levels(system.parts[part])[state - layout.first_states[part]]
        cases.append(now.copy())
    levels = Carrying(system.structure, [system.structure.top]).levels(np.array(cases).T)[0]
    carried, stays = scale.amounts(levels), np.diff(moves["time"], append=hours)
    assert len(set(carried)) > 10
    assert record[records.CARRIED] == pytest.approx(carried @ stays, rel=1e-12)
    assert record[records.SHORTFALL] == pytest.approx(
        np.maximum(12 - carried, 0) @ stays, rel=1e-12
    )
    assert record[records.DOWNTIME] == pytest.approx(stays[carried < 12].sum(), rel=1e-12)


def test_sums_compare_exactly():
    sure = {name: {"failure_rate": 0, "capacity": c} for name, c in {"a": 0.7, "b": 0.1}.items()}
    found = simulated({"components": sure, "system": {"parallel": ["a", "b"]}, "demand": 0.8})
    assert found.unavailability.value == 0 == found["shortfall"].value


def test_the_quantiles_of_output():
    # A unit that is never repaired delivers its capacity for as long as it lives.
    life = stats.weibull_min(2, scale=3000)
    found = mr.simulate(mr.Model(mr.Component("well", life=life, capacity=5)), confidence=SURE)
    for chance in (0.1, 0.5, 0.9):
        reached = found.output_exceeded(chance)
        assert 5 * life.isf(chance) in reached and reached.upper < 1.2 * reached.lower
    assert [row["chance"] for row in found.to_dict()["output_exceeded"]] == [0.1, 0.5, 0.9]
    assert "P90 (90% of runs)" in str(found)


def test_a_profile_gives_averages_and_no_history():
    plant = {"components": {"unit": FULL | {"count": 2}}, "system": {"parallel": ["unit"]}}
    plant["demand"] = [0, 50, 100, 100, 130]
    found, truth = simulated(plant, warm_up=30, horizon=50), BruteForce(plant)
    assert truth.unavailability in found.unavailability
    assert truth.unavailability in found.final_unavailability
    assert truth.shortfall in found["shortfall"]
    assert truth.mean_capacity in found["mean_capacity"]
    assert found["shortfall"].upper < 1.05 * found["shortfall"].lower
    assert found.mtbf is found.unreliability is found.failure_frequency is found.output is None
    assert found.to_dict()["downtime_quantiles"] == [] and "has no clock" in str(found)
    for ask in (found.downtime_quantile, found.output_exceeded, found.breach_probability):
        with pytest.raises(mr.UndefinedError, match="one number as the demand"):
            ask(0.9)


def test_output_without_a_limit():
    plant = {"components": {"a": FULL, "b": {"mttf": 10, "mttr": 2}}}
    plant["system"] = {"parallel": ["a", "b"]}
    found = simulated(plant, horizon=9, runs=50)
    assert not found.further and "Output is not measured" in found.notes[0]
    with pytest.raises(mr.UndefinedError, match="leave shortfall_cost out"):
        simulated(plant | {"shortfall_cost": 1})
    found = simulated(plant | {"demand": 100}, warm_up=30, horizon=50)
    assert 1 - (1 / 6) * (1 - 0.6 * 5 / 6) in found["production_availability"]
    assert all(math.isfinite(estimate.upper) for estimate in found.further.values())
    with pytest.raises(mr.ModelError, match='Did you mean "shortfall"'):
        found["shortfal"]
