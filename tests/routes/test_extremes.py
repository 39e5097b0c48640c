"""Models and questions at the edges of the routes, against closed forms and brute force."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import markovrel as mr
from markovrel.routes import common_cause as shock_route
from markovrel.routes.chains import reliability as chain_reliability
from markovrel.routes.chains import whole as whole_chain
from markovrel.solvers.transients import transient
from tests.support.truth.brute_force import BruteForce


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def solved(description, **options):
    return mr.solve(mr.Model.from_dict(description), **options)


def vote(k, names):
    return {"k_of_n": {"k": k, "of": list(names)}}


def unlike(count, **repair):
    return {f"c{i}": {"mttf": 50_000 + 3000 * i, **repair} for i in range(count)}


@pytest.fixture
def implicit_steps(monkeypatch):
    """Treat every chain as too large to square and too stiff to jump through."""
    monkeypatch.setattr(transient, "_ALWAYS_SQUARE", 0)
    monkeypatch.setattr(transient, "squaring_cost", lambda *_: (math.inf, math.inf))
    monkeypatch.setattr(transient.Transient, "_jumped", lambda *_: None)


def test_a_mission_without_repair_under_one_wide_common_cause():
    components = unlike(24)
    shock = 0.1 / components["c23"]["mttf"]
    own = np.array([1 / part["mttf"] - shock for part in components.values()])
    cause = {"of": list(components), "beta": 0.1}
    solution = solved(
        {"components": components, "system": vote(10, components), "common_cause": [cause]},
        max_states=100,
    )

    def reliability(time):
        survivors = np.ones(1)
        for alive in np.exp(-own * time):
            survivors = np.convolve(survivors, [1 - alive, alive])
        return math.exp(-shock * time) * survivors[10:].sum()

    assert solution.reliability_at("10 y") == close(reliability(87_600))
    assert solution.mttf == close(integrate.quad(reliability, 0, 1e6, epsabs=0, epsrel=1e-12)[0])
    assert reliability(solution.life(0.9)) == close(0.9)


@pytest.mark.parametrize("beta", [0.2, 1])
@pytest.mark.parametrize("unrepaired", ["a", "e", "bce", "abcd", "abcde"])
def test_a_wide_common_cause_with_unrepaired_components(unrepaired, beta, monkeypatch):
    monkeypatch.setattr(shock_route, "_LEAST_MEMBERS", 2)
    description = {
        "components": {
            name: {"failure_rate": 1e-5 * n} | ({} if name in unrepaired else {"mttr": 3 * n})
            for n, name in enumerate("abcde", 1)
        },
        "system": vote(2, "abcde"),
        "common_cause": [{"of": list("abcd"), "beta": beta}],
    }
    solution, truth = solved(description), BruteForce(description)

    assert "last common-cause shock" in solution.evidence("availability").method
    for measure in ("availability", "unavailability", "failure_frequency", "mttf"):
        assert getattr(solution, measure) == close(getattr(truth, measure)), measure
    for curve in ("availability_at", "unavailability_at", "unreliability_at"):
        for time in (1e-3, 50.0, 1e5, 3e6):
            assert getattr(solution, curve)(time) == close(getattr(truth, curve)(time)), curve


def test_a_perfect_component_makes_a_large_system_last_for_ever():
    plant = unlike(20, mttr=10)
    components = plant | {"perfect": {"failure_rate": 0}}
    system = {"parallel": [vote(10, plant), "perfect"]}
    solution = solved({"components": components, "system": system}, max_states=100)

    assert (solution.mttf, solution.life(0.9)) == (math.inf, math.inf)
    assert solution.unreliability_at("1 y") == 0


def test_a_part_that_outlasts_the_floats_leaves_the_mttf_to_the_rest():
    components = {
        "a": {"mttf": 1e5, "mttr": 1, "count": 120},
        "b": {"mttf": 1000, "mttr": 10, "count": 2},
    }
    system = {"series": [{"parallel": ["a"]}, {"parallel": ["b"]}]}

    assert solved({"components": components, "system": system}).mttf == close(51_500)


def test_life_on_a_chain_that_may_never_fail(implicit_steps):
    moves = [["new", "worn", 1], ["new", "safe", 1], ["worn", "broken", 2]]
    solution = solved({"chain": {"initial": "new", "down": ["broken"], "transitions": moves}})

    assert solution.life(0.49) == math.inf
    assert solution.life(0.6) == pytest.approx(stats.gamma(2, scale=0.5).ppf(0.8), rel=1e-6)


def test_implicit_steps_give_no_noise_for_a_chance_that_has_underflowed(implicit_steps):
    moves = [["new", "broken", 4.4], ["broken", "replaced", 4e-5]]
    solution = solved({"chain": {"initial": "new", "down": ["broken"], "transitions": moves}})

    assert solution.unavailability_at(3e10) == 0


def test_bounds_stand_when_the_chain_outgrows_the_solvers(monkeypatch):
    components = unlike(16, mttr=1000)
    system = {"series": [vote(10, components), {"parallel": ["c0", "c1"]}]}
    description = {"components": components, "system": system}
    exact = mr.solve(mr.state_graph(mr.Model.from_dict(description))).unreliability_at(1000)
    sizes = []

    def limited(rates, *arguments, **options):
        sizes.append(rates.shape[0])
        if sizes[-1] > 5000:
            raise mr.LimitError("too stiff")
        return transient.Transient(rates, *arguments, **options)

    monkeypatch.setattr(chain_reliability, "Transient", limited)
    monkeypatch.setattr(whole_chain, "Transient", limited)
    solution = solved(description, rtol=1e-11)
    for _ in range(2):
        with pytest.warns(mr.AccuracyWarning):
            evidence = solution.evidence("unreliability", at=1000)
        assert 0 < evidence.lower <= exact <= evidence.upper
    assert max(sizes) > 5000


def test_the_mean_over_a_subnormal_time():
    pair = mr.parallel(mr.Component("p", mttf=1000, mttr=10, count=2))
    solution = mr.solve(mr.Model(pair, repair=[mr.Crews(1)]))

    assert solution.mean_availability(np.array([5e-324, 1e-320])).tolist() == [1, 1]


def test_a_system_that_is_hardly_ever_up_is_not_called_reliable():
    parts = {"p": {"mttf": 10, "mttr": 100, "count": 400}}
    with pytest.raises(mr.LimitError, match="up so seldom"):
        solved({"components": parts, "system": {"series": ["p"]}}).evidence("mtbf")


def test_a_truncation_that_nears_the_whole_graph_gives_way_to_it():
    components = unlike(13, mttr=300)
    pool = {"crews": 1, "discipline": "priority"}
    description = {"components": components, "system": vote(9, components), "repair": [pool]}
    evidence = solved(description).evidence("unavailability")

    assert evidence.states == 2**13 and "truncated" not in evidence.method
