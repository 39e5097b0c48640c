"""The bounds on an excursion, against the true times from every state of small chains."""

import warnings

import numpy as np
import pytest

import markovrel as mr
from markovrel.states.excursions import Excursions
from markovrel.states.explore import Scope, explore
from markovrel.states.generator.dynamics import Dynamics
from tests.support.random_inputs.random_models import COMING, random_model
from tests.support.truth.brute_force import BruteForce, reward_until_exit


@pytest.mark.parametrize("family", COMING)
def test_no_state_takes_longer_than_the_bound(family):
    checked = 0
    for seed in range(8):
        description, _ = random_model(family, seed, regime="reliable", max_states=80)
        system = mr.Model.from_dict(description)._resolved
        bounds, kept = Excursions(system), explore(Dynamics(system), Scope(10_000))
        if np.isinf(bounds.duration[-1]) or len(kept) == 1:
            continue
        rates, away, levels = kept.rates.toarray(), np.arange(1, len(kept)), kept.levels[1:]
        duration = reward_until_exit(rates, away, np.ones(len(away)))
        down_time = reward_until_exit(rates, away, ~kept.up[1:] * 1.0) * kept.up[1:]
        assert (duration <= bounds.duration[levels] * (1 + 1e-9)).all(), description
        assert (down_time <= bounds.down_time_if_up[levels] * (1 + 1e-9)).all(), description
        assert (rates @ ~kept.up)[kept.up].max() <= bounds.failure_rate * (1 + 1e-9), description
        checked += 1
    assert checked


def test_a_truncation_with_delays_and_coverage_keeps_proven_bounds():
    units = {f"u{n}": {"failure_rate": 1e-4 * n, "mttr": n, "delay": 2} for n in (1, 2, 3, 4)}
    description = {
        "components": units,
        "system": {"k_of_n": {"k": 2, "of": list(units), "coverage": 0.99, "recovery": 0.5}},
        "repair": [{"crews": 1, "discipline": "priority"}],
    }
    truth, solution = (
        BruteForce(description),
        mr.solve(mr.Model.from_dict(description), max_states=90),
    )
    for measure in ("unavailability", "mtbf"):
        with warnings.catch_warnings(action="ignore", category=mr.AccuracyWarning):
            found = solution.evidence(measure)
        assert found.guaranteed and found.lower < getattr(truth, measure) < found.upper
        assert found.upper < 1.05 * found.lower
