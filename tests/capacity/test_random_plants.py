"""Random models of every family, with capacities, against the brute force."""

import os

import numpy as np
import pytest

import markovrel as mr
from tests.support.random_inputs.random_capacities import random_plant
from tests.support.random_inputs.random_models import COMING, FAMILIES

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:2").split(":")))
TIME = 7.0


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", sorted((FAMILIES | COMING).keys() - {"chains"}))
def test_every_measure(family, seed):
    description, truth = random_plant(family, seed, max_states=100)
    model = mr.Model.from_dict(description)
    found = mr.solve(model, rtol=1e-9)
    assert found.production_availability == close(truth.production()[0])
    assert found.evidence("production_unavailability").value == close(truth.production()[1])
    assert found.shortfall == close(truth.shortfall)
    assert found.mean_capacity == close(truth.mean_capacity)
    levels, chances = found.capacity_levels
    assert levels.tolist() == list(truth.capacity_levels)
    assert chances == close(np.array(list(truth.capacity_levels.values())))
    assert found.unavailability == close(truth.unavailability)
    if isinstance(description.get("demand"), list):
        with pytest.raises(mr.UndefinedError, match="constant demand"):
            found.evidence("mtbf")
        return
    lost = found.evidence("production_unavailability", at=TIME).value
    assert lost == close(truth.production(at=TIME)[1])
    assert found.mean_production_availability(TIME) == close(truth.production(until=TIME)[0])
    assert found.failure_frequency == close(truth.failure_frequency)
    assert found.mttf == close(truth.mttf)
    assert found.unavailability_at(TIME) == close(truth.unavailability_at(TIME))
    assert found.unreliability_at(TIME) == close(truth.unreliability_at(TIME))
    assert mr.solve(mr.state_graph(model)).unavailability == close(truth.unavailability)
