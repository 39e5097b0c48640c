"""The simulator's intervals must cover brute-force and closed-form values."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import markovrel as mr
from markovrel.analysis.simulate.simulation import simulate
from tests.support import reference_models
from tests.support.random_inputs.random_models import COMING, FAMILIES, random_model
from tests.support.truth.brute_force import BruteForce
from tests.support.truth.proof_tested import random_tested_model

# So high that hundreds of checks pass together, and still only twice as wide as at 95%.
SURE = 0.9999


def simulated(description, **options):
    return simulate(
        mr.Model.from_dict(description), **{"confidence": SURE, "runs": 4000, **options}
    )


def assert_covers(description, truth, horizon, **options):
    found = simulated(description, horizon=horizon, **options)
    assert truth.mean_unavailability(horizon) in found.unavailability, description
    assert min(1, truth.unavailability_at(horizon)) in found.final_unavailability, description
    assert min(1, truth.unreliability_at(horizon)) in found.unreliability, description
    return found


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", FAMILIES | COMING)
def test_random_models_with_every_dependence(family, seed):
    description, truth = random_model(family, seed, regime="busy", max_states=100)
    assert_covers(description, truth, 6.0, runs=2000, seed=seed)


def test_the_disciplines_are_told_apart():
    rates = {"a": (0.3, 0.3), "b": (1.0, 4.0), "c": (1.0, 4.0)}
    model = {
        "components": {n: {"failure_rate": f, "repair_rate": r} for n, (f, r) in rates.items()},
        "system": {"parallel": ["b", "c"]},
    }
    model["system"] = {"parallel": [model["system"], {"series": ["a", "b"]}]}
    found = []
    for discipline in ("shared", "fifo", "priority"):
        model["repair"] = [{"crews": 1, "discipline": discipline}]
        found.append(assert_covers(model, BruteForce(model), 20.0, runs=6000).unavailability)
    assert found[0].upper < found[1].lower and found[1].upper < found[2].lower


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_shock_queues_its_members_in_its_own_order(order):
    model = {
        "components": {"a": {"mttf": 5, "mttr": 2}, "b": {"mttf": 5, "mttr": 0.1}},
        "system": {"parallel": ["a", "b"]},
        "repair": [{"crews": 1}],
        "common_cause": [{"of": list(order), "beta": 0.9}],
    }
    assert_covers(model, BruteForce(model), 30.0)


def test_long_run_measures_after_a_warm_up():
    found = simulated(reference_models.example_p(), warm_up=200, horizon=2000)
    assert 0.98990490138606 in found.availability
    assert 962.264150943 in found.mtbf
    assert 9.81321688864 in found.mttr
    assert 0.98990490138606 / 962.264150943 in found.failure_frequency
    assert found.mttr.upper < 1.1 * found.mttr.lower
    assert found.mttf is None


def test_mttf_is_given_only_when_every_run_fails():
    ample = simulated(reference_models.warm_spare(2), horizon=40)
    short = simulated(reference_models.warm_spare(2), horizon=2)
    assert 43 / 23 in ample.mttf and ample.mttf.upper < 2
    assert 43 / 23 in short.mttf and short.mttf.upper == math.inf
    assert short.to_dict()["measures"]["mttf"]["value"] is None
    assert ample.mtbf is None and ample.mttr is None


def test_a_model_far_past_the_state_limit():
    # 2000 units in series that stop when down: one crew, so it acts as a single unit.
    model = {**reference_models.alike(2000, 2000, failure_rate=1e-5), "stop_when_down": True}
    found = simulated(model, warm_up=100, horizon=1000, runs=1000)
    assert 0.02 / 0.12 in found.unavailability
    assert found.unavailability.upper < 0.18


def test_the_chance_of_a_breach_matches_the_law_of_downtime():
    # Downtime passes d if the repairs due from an up time of T - d take longer than d (Takács).
    failure, repair, allowed = 1 / 2000, 1 / 5, 0.003 * 8760
    failures = np.arange(1, 60)
    exact = stats.poisson.pmf(failures, failure * (8760 - allowed)) @ stats.gamma.sf(
        allowed * repair, failures
    )
    unit = {"components": {"a": {"mttf": 2000, "mttr": 5}}, "system": "a"}
    found = simulated(unit, runs=20_000)
    assert exact in found.breach_probability("99.7%")
    assert found.breach_probability("26.28 h") == found.breach_probability(0.997)
    assert allowed in found.downtime_quantile(1 - exact)


def test_no_failure_seen_is_no_proof_of_none():
    found = simulated(reference_models.stiff(), runs=1000, confidence=0.95)
    assert found.unavailability.value == 0
    assert found.unavailability.upper == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert found.breach_probability("100%").upper == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert found.mtbf.value == math.inf and 0 < found.mtbf.lower < 8760 * 1000
    assert found.mttr is None


def test_systems_that_never_change():
    apart = {"network": {"links": [["a", "b", "link"], ["c", "d"]], "terminals": ["a", "d"]}}
    down = simulated({"components": {"link": {"mttf": 10, "mttr": 1}}, "system": apart}, horizon=9)
    assert down.unavailability.value == pytest.approx(1) and down.mttf.value == 0
    still = {"chain": {"initial": "on", "down": ["off"], "transitions": [["on", "off", 0]]}}
    assert simulated(still).availability.value == 1


def hidden(system, **components):
    """Units that are restored at once when their failure is found."""
    usual = {"failure_rate": 0.05, "mttr": 1e-7, "proof_test": 10}
    return {"components": {n: usual | own for n, own in components.items()}, "system": system}


def average(curve, horizon):
    return integrate.quad(curve, 0, horizon, points=range(5, horizon, 5))[0] / horizon


def failed_after(hours, rate=0.05):
    return -math.expm1(-rate * hours)


HIDDEN = {
    "tested": (hidden("a", a={}), lambda t: failed_after(t % 10)),
    "partly detected": (hidden("a", a={"detected": 0.6}), lambda t: failed_after(t % 10, 0.02)),
    "staggered": (
        hidden({"parallel": ["a", "b"]}, a={}, b={"first_test": 5}),
        lambda t: failed_after(t % 10) * failed_after(t % 5 if t < 5 else (t - 5) % 10),
    ),
    "missed until the overhaul": (
        hidden("a", a={"test_coverage": 0, "overhaul": 20}),
        lambda t: failed_after(t % 20),
    ),
    "common cause": (
        hidden({"parallel": ["a", "b"]}, a={"detected": 0.5}, b={"detected": 0.5})
        | {"common_cause": [{"of": ["a", "b"], "beta": 0.4, "beta_detected": 0.1}]},
        lambda t: 1 - math.exp(-0.01 * (t % 10)) * (1 - failed_after(t % 10, 0.015) ** 2),
    ),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_hidden_failures_against_closed_forms(name):
    description, unavailability = HIDDEN[name]
    found = simulated(description, horizon=38, runs=10_000)
    assert average(unavailability, 38) in found.unavailability
    assert unavailability(38) in found.final_unavailability


def test_a_hidden_failure_takes_no_crew():
    seen = {"failure_rate": 0.5, "mttr": 1}
    model = hidden({"parallel": ["a", "b"]}, a={"failure_rate": 3, "mttr": 99, "proof_test": 50})
    model["components"]["b"] = seen
    model["repair"] = [{"crews": 1, "discipline": "priority"}]
    assert 1 / 3 in simulated(model, warm_up=8, horizon=2, runs=1000).unavailability


def test_a_hidden_failure_calls_a_spare_at_once():
    model = hidden({"standby": {"of": ["a", "b"], "start_failure": 0.3}}, a={"mttr": 1e9})
    model["components"]["b"] = {"failure_rate": 1e-9}
    assert 0.3 * failed_after(9) in simulated(model, horizon=9).unreliability


def test_an_overhaul_also_finds_what_a_test_would():
    found = simulated(hidden("a", a={"overhaul": 4}), horizon=7)
    assert failed_after(3) in found.final_unavailability


def test_a_shock_is_missed_only_by_the_poorer_test():
    model = hidden({"series": ["a", "b"]}, a={"test_coverage": 0.2}, b={"test_coverage": 0.9})
    model["common_cause"] = [{"of": ["a", "b"], "beta": 1}]
    assert failed_after(9) in simulated(model, horizon=9).final_unavailability
    assert failed_after(10, 0.04) in simulated(model, horizon=10.001).final_unavailability


@pytest.mark.parametrize("first", "ab")
def test_faults_found_together_queue_in_the_order_of_their_pool(first):
    model = hidden("a", a={"failure_rate": 9, "mttr": 1e-7}, b={"failure_rate": 9, "mttr": 1e9})
    model["repair"] = [{"crews": 1, "serves": sorted("ab", key=lambda name: name != first)}]
    found = simulated(model, horizon=10.0001).final_unavailability
    assert (failed_after(1e-4, 9) if first == "a" else 1) in found


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", sorted((FAMILIES | COMING).keys() - {"chains"}))
def test_random_models_with_proof_tests(family, seed):
    description, truth = random_tested_model(family, seed + 1000)
    found = simulated(description, horizon=8.2, runs=2000, seed=seed)
    assert truth.mean("unavailability", 8.2) in found.unavailability, description
    assert min(1, truth.at("unavailability", 8.2)) in found.final_unavailability, description
    assert truth.mean("failure_frequency", 8.2) in found.failure_frequency, description


def test_the_seed_alone_decides():
    first, again, other = (
        simulated(reference_models.example_p(), horizon=500, seed=seed) for seed in (1, 1, 2)
    )
    assert np.array_equal(first.downtime, again.downtime)
    assert not np.array_equal(first.downtime, other.downtime)
    assert not np.array_equal(first.downtime[:2000], first.downtime[2000:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 1}, "2 or more"),
        ({"runs": 2.5}, "whole number"),
        ({"seed": -1}, "0 or more"),
        ({"horizon": 0}, "no time"),
        ({"horizon": "3 /h"}, "a time belongs"),
        ({"confidence": 95}, "% sign"),
        ({"confidence": 1}, "less than 100%"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mr.ModelError, match=message):
        simulated(reference_models.example_p(), **options)


def test_refusals_say_why():
    with pytest.raises(mr.LimitError, match="too many"):
        simulated(reference_models.example_p(), runs=1e9)
    flicker = {"initial": "a", "down": ["b"], "transitions": [["a", "b", 1e6], ["b", "a", 1e6]]}
    with pytest.raises(mr.LimitError, match="Shorten the horizon"):
        simulated({"chain": flicker}, runs=2)
    for unclear in (99.9, "99.9", "150%", None):
        with pytest.raises(mr.ModelError, match="unclear"):
            simulated(reference_models.stiff(), runs=2).breach_probability(unclear)
