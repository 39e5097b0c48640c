"""The reductions of D. N. Shevchenko, Dependability 2024, 24(1), on his examples P and Q."""

import numpy as np
import pytest

import markovrel as mr
from markovrel.measures.reductions import reduced_graph
from tests.support import reference_models as models
from tests.support.random_inputs.random_models import random_model
from tests.support.truth.brute_force import BruteForce

P = mr.Model.from_dict(models.example_p())
Q = mr.Model.from_dict(models.example_q())
LONG_RUN = ("availability", "unavailability", "mtbf", "mttr", "failure_frequency")


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("lump", [False, True])
@pytest.mark.parametrize(
    ("level", "pessimistic", "states", "mtbf", "availability"),
    [
        (1, False, 6, 1040, 0.9904761905),
        (1, True, 6, 200, 0.9523809524),
        (2, False, 16, 963.3333333, 0.9899143673),
        (2, True, 16, 896.5517241, 0.9895337774),
        (3, False, 26, 962.2641509, 0.9899049486),
    ],
)
def test_truncation_of_p(level, pessimistic, states, mtbf, availability, lump):
    graph = reduced_graph(P, lump=lump, max_failures=level, pessimistic=pessimistic)
    solution = mr.solve(graph)
    assert len(graph) < states if lump else len(graph) == states
    assert solution.mtbf == close(mtbf, 1e-10)
    assert solution.availability == close(availability, 1e-10)
    evidence = solution.evidence("availability")
    assert not evidence.guaranteed and "estimate" in evidence.method


def test_both_estimates_can_lie_above_the_truth():
    truth = mr.solve(P).availability
    for pessimistic in (False, True):
        graph = reduced_graph(P, max_failures=3, pessimistic=pessimistic)
        assert mr.solve(graph).availability > truth


def test_a_truncation_that_drops_nothing_is_exact():
    assert mr.solve(mr.state_graph(P, max_failures=5)).evidence("mtbf").guaranteed


@pytest.mark.parametrize(
    ("model", "way", "order", "states"),
    [
        *[(Q, 1, order, states) for order, states in enumerate((91, 195, 246), 1)],
        *[(Q, 2, order, states) for order, states in enumerate((82, 190, 244), 1)],
        *[(Q, 3, order, states) for order, states in enumerate((164, 220, 248), 1)],
        *[(P, way, 2, states) for way, states in enumerate((27, 25, 27), 1)],
    ],
)
def test_merging_keeps_all_but_the_availability_curve(model, way, order, states):
    graph = reduced_graph(model, lump=False, merge_order=order, merge_way=way)
    merged, whole = mr.solve(graph), mr.solve(model)
    assert len(graph) == states
    for measure in (*LONG_RUN, "mttf"):
        assert getattr(merged, measure) == close(getattr(whole, measure))
        assert merged.evidence(measure).guaranteed
    assert merged.unreliability_at(100) == close(whole.unreliability_at(100))
    assert not merged.evidence("availability", at=5).guaranteed


def test_a_series_group_keeps_the_long_run_only():
    rates = {"a": (1e-3, 2), "b": (3e-4, 40), "c": (2e-3, 9), "d": (1e-3, 10)}
    description = {
        "components": {n: {"failure_rate": f, "mttr": m} for n, (f, m) in rates.items()},
        "system": {"parallel": [{"series": ["a", {"series": ["b", "c"]}]}, "d"]},
    }
    graph = reduced_graph(mr.Model.from_dict(description), series=True)
    solution, truth = mr.solve(graph), BruteForce(description)
    assert len(graph) == 4
    for measure in LONG_RUN:
        assert getattr(solution, measure) == close(getattr(truth, measure))
    assert solution.mttf != close(truth.mttf, 1e-5)
    assert not solution.evidence("mttf").guaranteed


@pytest.mark.parametrize("family", ["scattered", "networks", "chains"])
@pytest.mark.parametrize("options", [{"series": True}, {"merge_order": 1, "merge_way": 1}])
def test_what_a_reduction_calls_exact_is_exact(family, options):
    checked = 0
    for seed in range(8):
        description, truth = random_model(family, seed)
        solution = mr.solve(reduced_graph(mr.Model.from_dict(description), **options))
        for measure in ("unavailability", "failure_frequency", "mttf"):
            if (evidence := solution.evidence(measure)).guaranteed:
                assert evidence.value == close(getattr(truth, measure)), (measure, description)
                checked += 1
    assert checked >= 16


def test_the_generator_and_the_networkx_graph_agree():
    graph = mr.state_graph(P)
    generator, drawn = graph.generator.toarray(), graph.to_networkx()
    assert np.abs(generator.sum(axis=1)).max() < 1e-16
    assert [drawn.nodes[state]["up"] for state in range(len(graph))] == list(graph.up)
    assert drawn.number_of_edges() == (generator > 0).sum()
    assert all(generator[a, b] == rate for a, b, rate in drawn.edges(data="rate"))


def test_more_than_64_components_fit_a_graph():
    model = mr.Model.from_dict(models.plant(200, crews=None))
    assert len(mr.state_graph(model, lump=False, max_failures=2)) == 1 + 200 + 200 * 199 // 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"pessimistic": True}, "needs a truncation"),
        ({"merge_order": 0}, "1 or more"),
        ({"merge_order": 1, "merge_way": 4}, "Choose 1, 2 or 3"),
        ({"max_failures": -1}, "max_failures"),
    ],
)
def test_bad_options_say_what_to_do(options, words):
    with pytest.raises(mr.ModelError, match=words):
        reduced_graph(P, **options)


def test_too_large_a_graph_names_the_ways_out():
    with pytest.raises(mr.LimitError, match="Raise max_states, set max_failures"):
        mr.state_graph(Q, max_states=50)
