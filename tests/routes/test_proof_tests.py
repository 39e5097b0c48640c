"""Models with proof tests against a brute-force solver, closed forms and a plain simulation.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
"""

import math
import os

import mpmath
import numpy as np
import pytest

import markovrel as mr
from markovrel.routes.proof_tests import chain as phase_chain
from markovrel.routes.proof_tests import flow as phase_flow
from tests.support.random_inputs.random_models import COMING, FAMILIES
from tests.support.truth.proof_tested import CYCLE, ProofTested, random_tested_model

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:4").split(":")))


def close(expected, rel=1e-9):
    # The absolute part only excuses values at the edge of underflow.
    return pytest.approx(expected, rel=rel, abs=1e-200)


def solved(description, **options):
    return mr.solve(mr.Model.from_dict(description), **options)


def assert_agrees(description, truth):
    solution = solved(description)
    for measure in ("availability", "unavailability", "failure_frequency"):
        assert getattr(solution, measure) == close(truth.long_run(measure)), (measure, description)
    assert solution.mttf == close(truth.mttf), description
    times = truth.tick * np.array([0.3, 6, 3.5 * CYCLE + 0.25])
    for curve in ("availability", "unavailability", "reliability", "unreliability"):
        expected = [truth.at(curve, time) for time in times]
        assert list(solution.evidence(curve, at=times).value) == close(expected), (
            curve,
            description,
        )
    expected = [truth.mean("availability", time) for time in times]
    assert list(solution.mean_availability(times)) == close(expected), description


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"chains"}))
def test_every_measure_agrees_with_brute_force(family, seed):
    assert_agrees(*random_tested_model(family, seed, regime=("busy", "reliable")[seed % 2]))


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize("family", COMING)
def test_tests_combine_with_every_further_feature(family, seed):
    assert_agrees(*random_tested_model(family, seed))


def test_the_route_for_large_chains_agrees_too(monkeypatch):
    monkeypatch.setattr(phase_chain, "_ALWAYS_DENSE", 0)
    monkeypatch.setattr(phase_flow.DenseFlow, "setup_seconds", math.inf)
    monkeypatch.delattr(phase_flow.DenseFlow, "carry")
    unit = {"failure_rate": 0.2, "mttr": 0.5, "proof_test": 6, "detected": 0.5}
    description = {
        "components": {"a": unit, "b": unit | {"first_test": 3}},
        "system": {"parallel": ["a", "b"]},
        "repair": [{"crews": 1}],
    }
    assert_agrees(description, ProofTested(description, 1.0))


@pytest.mark.parametrize("rate", [1e-12, 1e-6, 1e-3])
@pytest.mark.parametrize("mttr", [8, 5000])
def test_one_unit_with_a_repair_time(rate, mttr):
    unit = {"failure_rate": rate, "mttr": mttr, "proof_test": 8760}
    solution = solved({"components": {"a": unit}, "system": "a"})
    with mpmath.workdps(50):
        lam, mu, span = mpmath.mpf(rate), 1 / mpmath.mpf(mttr), 8760
        # After a test the unit is up, with chance p, or else in repair.
        kept = mpmath.exp(-lam * span)
        back = mu * (kept - mpmath.exp(-mu * span)) / (mu - lam)
        p = back / (1 - kept + back)
        failures = p * (1 - kept) + (1 - p) * (1 - mpmath.exp(-mu * span) - back)
        up = failures / lam / span
        assert solution.unavailability == close(float(1 - up))
        assert solution.failure_frequency == close(float(failures / span))
    assert solution.mtbf == close(1 / rate) and solution.mttf == close(1 / rate)
    assert "time average over the 8,760 h test cycle" in solution.evidence("availability").method


def pair(**keys):
    unit = {"count": 2, "failure_rate": 1e-6, "mttr": 1e-9, "proof_test": 1000} | keys
    return {"components": {"a": unit}, "system": {"parallel": ["a"]}}


def test_the_life_of_a_pair_that_each_test_renews():
    solution, lost = solved(pair()), math.expm1(-1e-3) ** 2
    hours_up = (-2 * math.expm1(-1e-3) + math.expm1(-2e-3) / 2) / 1e-6
    assert solution.mttf == close(hours_up / lost)
    assert solution.reliability_at(1e9) == close(math.exp(1e6 * math.log1p(-lost)))
    assert solution.reliability_at(solution.life(0.9)) == close(0.9)


@pytest.mark.parametrize("keys", [{"mttr": None}, {"test_coverage": 0}])
def test_faults_that_are_never_put_right_pile_up(keys):
    description = pair(**keys)
    description["components"]["a"] = {
        key: value for key, value in description["components"]["a"].items() if value is not None
    }
    solution, x = solved(description), 2.5
    assert solution.unavailability == 1 and solution.mttf == close(1.5e6)
    assert solution.unavailability_at(x * 1e6) == close(math.expm1(-x) ** 2)
    mean = (-2 * math.expm1(-x) + math.expm1(-2 * x) / 2) / x
    assert solution.mean_availability(x * 1e6) == close(mean)


def test_tests_of_a_seventh_of_a_year_meet_the_yearly_ones():
    description = pair(proof_test="1 y")
    description["components"]["b"] = {"mttf": 1e6, "mttr": 8, "proof_test": "1 y / 7"}
    description["system"] = {"parallel": ["a", "b"]}
    assert "8,760 h test cycle" in solved(description).evidence("availability").method


def test_tests_that_never_repeat_still_have_curves():
    description = pair(count=1)
    description["components"]["b"] = {"mttf": 1e6, "mttr": 1e-9, "proof_test": 1000 * math.pi}
    description["system"] = {"parallel": ["a", "b"]}
    solution = solved(description)
    expected = math.expm1(-500e-6) * math.expm1(-(3500 - 1000 * math.pi) * 1e-6)
    assert solution.unavailability_at(3500) == close(expected)
    with pytest.raises(mr.LimitError, match="multiples of the shorter"):
        solution.evidence("availability")


def test_a_staggered_imperfectly_tested_pair_against_a_plain_simulation():
    rate, detected, coverage, beta, beta_detected, mttr = 0.05, 0.3, 0.7, 0.2, 0.1, 1.5
    interval, firsts, overhaul, mission, runs = 10, np.array([10, 5]), 30, 50, 100_000
    unit = {"failure_rate": rate, "mttr": mttr, "detected": detected, "proof_test": interval}
    unit |= {"test_coverage": coverage, "overhaul": overhaul}
    description = {
        "components": {"a": unit, "b": unit | {"first_test": 5}},
        "system": {"parallel": ["a", "b"]},
        "common_cause": [{"of": ["a", "b"], "beta": beta, "beta_detected": beta_detected}],
    }
    # Each fault is drawn with the time at which it will be over: no states, and no chain.
    random = np.random.default_rng(8)
    shares = np.array([detected, (1 - detected) * coverage, (1 - detected) * (1 - coverage)])
    common = shares * [beta_detected, beta, beta]
    causes = rate * np.concatenate([shares - common, shares - common, common])
    now, back, down = np.zeros((runs, 1)), np.zeros((runs, 2)), np.zeros(runs)
    while (now < mission).any():
        then = np.minimum(now + random.exponential(1 / causes.sum(), (runs, 1)), mission)
        down += np.maximum(np.minimum(back.min(axis=1), then[:, 0]) - now[:, 0], 0)
        victim, kind = np.divmod(random.choice(9, (runs, 1), p=causes / causes.sum()), 3)
        stripped = np.ceil(then / overhaul) * overhaul
        tested = firsts + interval * np.maximum(np.ceil((then - firsts) / interval), 0)
        found = np.choose(kind, [then, np.minimum(tested, stripped), stripped])
        struck = ((victim == [0, 1]) | (victim == 2)) & (back <= then)
        now, back = then, np.where(struck, found + random.exponential(mttr, (runs, 2)), back)
    mean, error = down.mean() / mission, down.std() / mission / math.sqrt(runs)

    assert error < 0.005 * mean
    assert abs(1 - solved(description).mean_availability(mission) - mean) < 4 * error
    for change in ({"first_test": 10}, {"test_coverage": 1}):
        other = description | {"components": {"a": unit, "b": unit | {"first_test": 5} | change}}
        assert abs(1 - solved(other).mean_availability(mission) - mean) > 10 * error


def test_refusals_say_why():
    with pytest.raises(mr.LimitError, match="Raise max_states"):
        solved(pair(count=9) | {"repair": [{"crews": 1}]}, max_states=20).evidence("availability")
    mixed = pair() | {"common_cause": [{"of": ["a", "b"], "beta": 0.1}]}
    mixed["components"]["b"] = {"mttf": 1e6, "mttr": 8}
    for analysis in (lambda m: mr.solve(m).availability, mr.simulate, mr.safety.assess):
        with pytest.raises(mr.ModelError, match='"b", which has no proof_test'):
            analysis(mr.Model.from_dict(mixed))
