"""Every route through the engine against a brute-force solver that shares no code with it.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
"""

import math
import os
import warnings
from functools import lru_cache
from itertools import product

import numpy as np
import pytest

import markovrel as mr
from markovrel.rules.crews import Pool
from tests.support.random_inputs.random_models import COMING, FAMILIES, random_model

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:20").split(":")))
LONG_RUN = ("availability", "unavailability", "failure_frequency", "mtbf", "mttr", "mttf")
CURVES = {
    "availability": "availability_at",
    "unavailability": "unavailability_at",
    "reliability": "reliability_at",
    "unreliability": "unreliability_at",
    "mean_availability": "mean_availability",
}
TIMES = (0.7, 300.0)
ROUTES = {
    "model": lambda model: model,
    "lumped": mr.state_graph,
    "named": lambda model: mr.state_graph(model, lump=False),
}

CASES = [*product(FAMILIES, SEEDS), *product(COMING, SEEDS[::4])]

case = lru_cache(maxsize=1)(random_model)


def close(expected):
    # The absolute part only excuses values at the edge of underflow.
    return pytest.approx(expected, rel=1e-9, abs=1e-250)


def value_or_none(solution, measure):
    try:
        return getattr(solution, measure)
    except mr.UndefinedError:
        return None


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(("family", "seed"), CASES)
def test_every_measure_agrees(family, seed, route):
    description, truth = case(family, seed)
    solution = mr.solve(ROUTES[route](mr.Model.from_dict(description)))

    for measure in LONG_RUN:
        expected, found = getattr(truth, measure), value_or_none(solution, measure)
        if expected is not None:
            assert found == close(expected), (measure, description)
        elif (truth.availability if measure == "mtbf" else truth.unavailability) == 0:
            assert found is None, (measure, description)
        else:
            # A period that never ends may be called infinite or undefined, but has no length.
            assert found in (None, math.inf), (measure, description)
    for curve in CURVES.values():
        expected = [getattr(truth, curve)(time) for time in TIMES]
        assert list(getattr(solution, curve)(np.array(TIMES))) == close(expected), (
            curve,
            description,
        )


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("family", FAMILIES)
def test_outage_shape_and_state_counts_agree(family, seed):
    from markovrel.measures.outages import outage_shape

    description, truth = case(family, seed)
    model = mr.Model.from_dict(description)

    assert len(mr.state_graph(model)) <= len(truth), description
    # The brute-force solver also tells apart the order of the parts that are already in repair.
    named, rules = len(mr.state_graph(model, lump=False)), getattr(model._resolved, "rules", ())
    pools = [rule for rule in rules if isinstance(rule, Pool)]
    if any(pool.discipline == "fifo" and pool.crews > 1 for pool in pools):
        assert named <= len(truth), description
    else:
        assert named == len(truth), description
    if truth.outage_shape is not None:
        assert outage_shape(mr.solve(model)) == close(truth.outage_shape), description


def truncated_evidence(description, truth, max_states):
    """Yield each measure that the engine gives within ``max_states``, with its true value."""
    solution = mr.solve(mr.Model.from_dict(description), max_states=max_states)
    questions = [(measure, None, getattr(truth, measure)) for measure in LONG_RUN]
    questions += [(name, TIMES[1], getattr(truth, at)(TIMES[1])) for name, at in CURVES.items()]
    for measure, time, expected in questions:
        if expected is None:
            continue
        try:
            with warnings.catch_warnings(action="ignore", category=mr.AccuracyWarning):
                evidence = solution.evidence(measure, at=time)
        except mr.LimitError:
            continue
        yield (measure, time), evidence, expected


@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"chains"}))
def test_guaranteed_bounds_hold_the_true_value(family):
    bounded = {"long run": 0, "curve": 0}
    for seed in SEEDS:
        regime = ("reliable", None, "reliable", "busy", "stiff")[seed % 5]
        description, truth = random_model(family, seed + 10_000, regime=regime)
        lumped = len(mr.state_graph(mr.Model.from_dict(description)))
        max_states = max(2, int(lumped * (0.4, 0.65, 0.9)[seed % 3]))
        with_a_gap = set()
        for question, evidence, expected in truncated_evidence(description, truth, max_states):
            context = (question, seed, max_states, evidence, expected, description)
            assert evidence.lower <= evidence.value <= evidence.upper, context
            if evidence.guaranteed:
                assert evidence.lower <= expected * (1 + 1e-9) + 1e-250, context
                assert evidence.upper >= expected * (1 - 1e-9) - 1e-250, context
                if evidence.lower < evidence.upper:
                    with_a_gap.add("long run" if question[1] is None else "curve")
        for kind in with_a_gap:
            bounded[kind] += 1

    # Exact answers and refusals prove nothing about bounds, so enough cases must be neither.
    assert min(bounded.values()) >= len(SEEDS) / 4, bounded
