"""What `solve` promises about its answers: their routes, their bounds and their limits."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

import markovrel as mr
from markovrel.states import memory
from tests.support import reference_models as models


def solved(description, **options):
    return mr.solve(mr.Model.from_dict(description), **options)


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def birth_death_unavailability(k, n, failure_rate, repair_rate, crews):
    weights, ratio = [Fraction(1)], Fraction(failure_rate) / Fraction(repair_rate)
    # Beyond 80 failed units the terms are below 1e-60 of the sum in every case here.
    for failed in range(min(n, 80)):
        weights.append(weights[-1] * ratio * (n - failed) / min(failed + 1, crews))
    return float(sum(weights[n - k + 1 :]) / sum(weights))


@pytest.mark.parametrize(
    ("k", "n", "failure_rate", "crews"), [(1990, 2000, 1e-5, 3), (1, 8, 1e-6, 1), (1, 30, 1e-6, 2)]
)
def test_alike_units_match_the_birth_death_sum(k, n, failure_rate, crews):
    solution = solved(models.alike(k, n, failure_rate=failure_rate, crews=crews))
    assert solution.unavailability == close(
        birth_death_unavailability(k, n, failure_rate, 0.1, crews)
    )


def test_twelve_racks_meet_the_default_tolerance():
    solution = solved(models.racks())
    for measure in ("unavailability", "failure_frequency", "mtbf", "mttr"):
        evidence = solution.evidence(measure)
        assert evidence.guaranteed and evidence.upper <= evidence.lower * (1 + 1e-6)
    # Two failures bring a rack down, and two crews serve both: nearly independent repair.
    assert solution.unavailability == close(12 * ((4 / 50_000) ** 2 + 6 * (4 / 20_000) ** 2), 0.02)


@pytest.mark.parametrize(
    ("description", "measure", "words"),
    [
        (models.example_q(), "unavailability", "decision diagram of independent components"),
        (models.plant(40, crews=None), "mttf", "product over 20 independent parts in series"),
        (models.stiff(), "unavailability", "lumped state graph"),
        (models.pairs(16), "unavailability", "truncated by probability, with renewal bounds"),
        (models.workstation_cluster(premium=True), "mtbf", "hand-written chain"),
    ],
)
def test_the_evidence_names_the_route(description, measure, words):
    evidence = solved(description).evidence(measure)
    assert words in evidence.method and evidence.guaranteed


def test_a_short_budget_warns_and_gives_an_estimate_that_beats_the_middle():
    solution = solved(models.pairs(16), max_states=500)
    with pytest.warns(mr.AccuracyWarning, match="Raise max_states") as caught:
        value = solution.unavailability
    evidence = solution.evidence("unavailability")
    assert caught[0].filename == __file__
    assert evidence.states <= 500
    assert evidence.lower < 7.58043462517e-5 < evidence.upper
    assert abs(value - 7.58043462517e-5) < (evidence.lower + evidence.upper) / 2 - 7.58043462517e-5
    assert "best estimate" in evidence.method


def test_failures_that_outpace_repair_cannot_be_truncated():
    rates = [0.05 * (1 + i / 9) for i in range(24)]
    solution = solved(models.paired(rates, [10] * 24, crews=1), max_states=2000)
    with pytest.raises(mr.LimitError, match=r"outpace repair.*simulate"):
        _ = solution.unavailability


def test_one_measure_out_of_reach_leaves_the_others():
    units = [mr.Component(f"c{i}", failure_rate=1e-3 * (1 + i), mttr=1) for i in range(30)]
    solution = mr.solve(mr.Model(mr.parallel(*units)), max_states=1000)
    with pytest.raises(mr.LimitError):
        _ = solution.mttf
    down = [1e-3 * (1 + i) / (1 + 1e-3 * (1 + i)) for i in range(30)]
    assert solution.unavailability == close(math.prod(down))
    assert solution.mttr == close(1 / 30)


def test_the_mtbf_of_independent_components_bounds_their_mttf():
    model = mr.Model.from_dict(models.grid(3))
    solution = mr.solve(model, max_states=20)
    with pytest.warns(mr.AccuracyWarning):
        evidence = solution.evidence("mttf")
    assert evidence.lower == close(solution.mtbf) and "MTBF" in evidence.method
    assert evidence.lower < mr.solve(mr.state_graph(model)).mttf < evidence.upper


def test_the_memory_is_counted_before_it_is_taken(monkeypatch):
    monkeypatch.setattr(memory, "_memory_size", lambda: 2_000_000)
    model = mr.Model.from_dict(models.pairs(16))
    with pytest.raises(mr.LimitError, match="the memory allows"):
        mr.state_graph(model)
    with pytest.warns(mr.AccuracyWarning):
        evidence = mr.solve(model, rtol=1e-9).evidence("unavailability")
    assert evidence.lower < 7.58043462517e-5 < evidence.upper and evidence.states < 10_000


def test_without_repair_the_mean_times_are_undefined():
    solution = solved(models.unrepaired_pairs())
    assert (solution.availability, solution.failure_frequency) == (0, 0)
    assert solution.mttf == close(1000 * (2 - 4 / 3 + 1 / 4))
    for measure in ("mtbf", "mttr"):
        with pytest.raises(mr.UndefinedError, match="give its components an mttr"):
            getattr(solution, measure)


def test_a_system_that_cannot_fail_lasts_for_ever():
    solution = solved({"chain": {"initial": "a", "down": [], "transitions": [["a", "b", 1]]}})
    assert solution.mttf == solution.mtbf == solution.life(0.5) == math.inf
    assert solution.reliability_at("100 y") == 1


def test_a_fixed_probability_has_no_time():
    solution = solved({"components": {"relay": {"unavailability": 1e-4}}, "system": "relay"})
    assert solution.unavailability == 1e-4
    with pytest.raises(mr.UndefinedError, match="relay"):
        _ = solution.mttf


def test_curves_keep_the_shape_of_their_times():
    solution, rate = solved(models.single_unit()), 1e-4 + 0.03
    times = np.array([[0.0, 1e-9], [40.0, 1e7]])
    assert solution.unavailability_at(times) == close(-1e-4 / rate * np.expm1(-rate * times))
    assert solution.reliability_at(["1 d", "1 y"]) == close(np.exp([-24e-4, -0.876]))
    assert isinstance(solution.availability_at("10 y"), float)
    assert solution.availability_at([]).shape == (0,)
    assert solution.mean_availability(0) == 1
    assert solution.life("90%") == close(-math.log(0.9) / 1e-4)


def test_the_life_is_where_the_reliability_has_fallen_that_far():
    solution = solved(models.example_p())
    for level in (1 - 1e-12, 0.9, 1e-9):
        assert solution.unreliability_at(solution.life(level)) == close(1 - level, 1e-8)
        assert solution.reliability_at(solution.life(level)) == close(level, 1e-8)


def test_a_solution_survives_pickling():
    solution = solved(models.example_p())
    assert pickle.loads(pickle.dumps(solution)).mtbf == solution.mtbf


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda s: mr.solve("plant.yaml"), "mr.load"),
        (lambda s: mr.solve(s.model, rtol=0), "between 0 and 1"),
        (lambda s: mr.solve(s.model, max_states=0.5), "max_states"),
        (lambda s: s.evidence("availabilty"), 'Did you mean "availability"'),
        (lambda s: s.evidence("reliability"), "needs a time"),
        (lambda s: s.evidence("mtbf", at=5), "takes no time"),
        (lambda s: s.availability_at(None), "Give hours"),
        (lambda s: s.availability_at(np.array([1.0, -1.0])), "-1"),
        (lambda s: s.reliability_at(math.nan), "nan"),
        (lambda s: s.life(1), "between 0 and 1"),
    ],
)
def test_bad_questions_say_what_to_do(ask, words):
    with pytest.raises(mr.ModelError, match=words):
        ask(solved(models.single_unit()))


UNIT_CHAIN = {
    "initial": "new",
    "down": ["failed"],
    "transitions": [
        ["new", "failed", 1e-9],
        ["failed", "new", 0.5],
        ["never", "new", 1],
    ],
}


def test_the_probability_of_each_state_of_a_chain():
    solution = mr.solve(mr.Model.from_dict({"chain": UNIT_CHAIN}))
    down = 1e-9 / (0.5 + 1e-9)
    expected = {"new": 1 - down, "failed": down, "never": 0}
    assert solution.state_probabilities() == pytest.approx(expected, rel=1e-12, abs=0)
    course = [down * -math.expm1(-(0.5 + 1e-9) * time) for time in (0, 1, 24)]
    found = solution.state_probabilities(at=[0, "1 h", "1 d"])
    assert found["failed"] == pytest.approx(course, rel=1e-10, abs=0)
    assert found["never"].tolist() == [0, 0, 0]
    assert solution.state_probabilities(at=1)["failed"] == found["failed"][1]


def test_the_states_of_a_diagram_need_its_graph():
    model = mr.Model(
        mr.parallel(mr.Component("a", mttf=9, mttr=1), mr.Component("b", mttf=4, mttr=1))
    )
    with pytest.raises(mr.UndefinedError, match="state_graph"):
        mr.solve(model).state_probabilities()
    expected = {"all up": 0.72, "a": 0.08, "b": 0.18, "a, b": 0.02}
    assert mr.solve(mr.state_graph(model, lump=False)).state_probabilities() == pytest.approx(
        expected
    )


def test_downtime_and_the_dictionary():
    model = mr.Model(mr.Component("a", mttf=99, mttr=1))
    for solution in (mr.solve(model), mr.solve(mr.state_graph(model))):
        assert solution.downtime == pytest.approx(87.6)
        measures = solution.to_dict()["measures"]
        assert measures["downtime"]["value"] == solution.downtime
        assert measures["mtbf"]["value"] == pytest.approx(99)
    never = mr.solve(mr.Model(mr.Component("a", mttf=99))).to_dict()["measures"]["mtbf"]
    assert never["value"] is None and "permanently" in never["reason"]
