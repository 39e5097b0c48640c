"""`explain` against conditional chances and finite differences of a brute-force solver.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
"""

import copy
import math
import os
import re

import numpy as np
import pytest

import markovrel as mr
from tests.support import reference_models as models
from tests.support.random_inputs.random_models import COMING, FAMILIES, random_model
from tests.support.truth.brute_force import BruteForce, transient
from tests.support.truth.named_states import NamedStates

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:2").split(":")))
MEASURES = ("unavailability", "mtbf", "mttf")
STEP = 1e-4


def queued_pairs():
    model = models.pairs(6, crews=1, discipline="fifo")
    # The brute-force solver would take a minute over the 1,957 states of the whole queue.
    model["repair"][0]["serves"] = ["c0", "c1", "c2", "c4"]
    return model


def warm_standby():
    model = models.cold_standby_pair()
    model["components"]["unit"]["count"] = 3
    model["system"]["standby"]["dormancy"] = 0.2
    return model | {"common_cause": [{"of": ["unit"], "beta": 0.1}]}


NAMED = {
    "independent": models.example_p(second_pair_rate=3e-3),
    "stop when down": models.example_p(stop_when_down=True),
    "queue": queued_pairs(),
    "cold standby": models.cold_standby_pair(),
    "warm standby": warm_standby(),
    "common cause": models.common_cause_pair(),
    "stiff": models.stiff(),
    "no repair": models.unequal_vote(),
}
CASES = [*NAMED, *((family, seed) for family in FAMILIES for seed in SEEDS)]
# Spares that an idle pool tells apart, though their own chain does not.
CASES += [("counted", 44)]


@pytest.fixture(params=CASES, ids=str, scope="module")
def case(request):
    name = request.param
    description = NAMED[name] if name in NAMED else random_model(*name, max_states=70)[0]
    return description, BruteForce(description), mr.explain(mr.Model.from_dict(description))


def close(value):
    return pytest.approx(value, rel=1e-8, abs=0)


SHARES = {"beta", "dormancy", "start_failure", "load_sharing"}


def scaled(description, chosen, factor):
    """Return the description with the numbers at the ``chosen`` (name, key) multiplied."""
    changed = copy.deepcopy(description)

    def visit(scope, prefix):
        for name, keys in scope.get("components", {}).items():
            for rate, time in (("failure_rate", "mttf"), ("repair_rate", "mttr")):
                if (prefix + name, rate) in chosen:
                    scope["components"][name] = keys = dict(keys)
                    key = rate if rate in keys else time
                    keys[key] *= factor if key == rate else 1 / factor
        for name, inner in scope.get("subsystems", {}).items():
            scope["subsystems"][name] = inner = copy.deepcopy(inner)
            visit(inner, f"{prefix}{name}.")

    def shares(node, wanted):
        if isinstance(node, list):
            return [shares(item, wanted) for item in node]
        if isinstance(node, dict):
            return {k: v * factor if k in wanted else shares(v, wanted) for k, v in node.items()}
        return node

    visit(changed, "")
    for move in changed.get("chain", {}).get("transitions", ()):
        move[2] *= factor if (f"{move[0]} -> {move[1]}", "rate") in chosen else 1
    return shares(changed, {key for _, key in chosen} & SHARES)


def test_elasticities_match_finite_differences(case):
    description, truth, found = case
    # Shares move together, and so do failure rates where the least of them is a tie.
    together = set(SHARES)
    together |= {"failure_rate"} if any("tie" in note for note in found.notes) else set()
    groups = {}
    for name in found.rates:
        groups.setdefault(name[1] if name[1] in together else name, []).append(name)
    defined = [m for m in MEASURES if found.basis[m].reason is None]
    for measure in MEASURES:
        value = getattr(truth, measure)
        if measure in defined:
            assert found.basis[measure].value == pytest.approx(value, rel=1e-9, abs=0)
        else:
            assert value in (None, 0, math.inf) or not truth.availability
    for chosen in groups.values():
        if not defined or any(getattr(found.rates[name], defined[0]) is None for name in chosen):
            assert not defined or any("edge" in note for note in found.notes)
            continue
        low, high = (BruteForce(scaled(description, chosen, math.exp(s))) for s in (-STEP, STEP))
        for measure in defined:
            expected = math.log(getattr(high, measure) / getattr(low, measure)) / (2 * STEP)
            total = sum(getattr(found.rates[name], measure) for name in chosen)
            assert total == pytest.approx(expected, rel=1e-6, abs=1e-7), (chosen, measure)


def test_importance_and_cut_sets_match_the_named_states(case):
    description, truth, found = case
    if "chain" in description or not truth.unavailability:
        assert not found.components and found.basis["importance"].reason
        return
    shares = truth.long_run if found.at is None else transient(truth.rates, found.at)[0]
    works = NamedStates(description).works
    names = list(found.components)
    subsets = [
        frozenset(n for i, n in enumerate(names) if bits >> i & 1)
        for bits in range(2 ** len(names))
    ]
    cuts = [s for s in subsets if not works(s) and all(works(s - {name}) for name in s)]

    def holding(parts):
        return np.array([parts <= state.failed for state in truth.states])

    total = shares @ truth.down
    assert found.cut_set_count == len(cuts)
    assert set(found.single_points) == {name for cut in cuts if len(cut) == 1 for name in cut}
    chances = {cut: shares @ holding(cut) for cut in cuts}
    likeliest = sorted(filter(None, chances.values()), reverse=True)[:10]
    assert [cut.probability for cut in found.cut_sets] == close(likeliest)
    for cut in found.cut_sets:
        assert cut.probability == close(chances[frozenset(cut.components)])

    for name, row in found.components.items():
        failed = holding({name})
        involved = np.any([holding(cut) for cut in cuts if name in cut] or [failed & False], axis=0)
        assert row.fussell_vesely == close(shares @ involved / total)
        assert row.unavailability is not None or not any(name in cut for cut in cuts)
    check_conditional_chances(truth, found)


def check_conditional_chances(truth, found):
    shares = truth.long_run if found.at is None else transient(truth.rates, found.at)[0]
    total = shares @ truth.down
    for name, row in found.components.items():
        failed = np.array([name in state.failed for state in truth.states])
        if row.unavailability is None:
            assert row.birnbaum == 0
        elif shares @ failed and shares @ ~failed:
            if_down, if_up = (shares @ (s & truth.down) / (shares @ s) for s in (failed, ~failed))
            assert row.unavailability == close(shares @ failed)
            assert row.birnbaum == pytest.approx(if_down - if_up, rel=1e-8, abs=1e-12 * if_up)
            assert row.criticality == pytest.approx(1 - if_up / total, rel=1e-8, abs=1e-12)
            assert row.risk_achievement_worth == close(if_down / total)
            assert row.risk_reduction_worth == close(total / if_up if if_up else math.inf)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", COMING)
def test_importance_with_states_stops_and_spares(family, seed):
    description, truth = random_model(family, seed, max_states=70)
    found = mr.explain(mr.Model.from_dict(description))
    assert found.components or not truth.unavailability
    check_conditional_chances(truth, found)
    # The brute force lays a shock on its own subset, and explain on the whole group.
    if not re.search("'(alpha|mgl)'", str(description)):
        test_failure_shares_match_the_flows((description, truth, found))


def test_failure_shares_match_the_flows(case):
    _, truth, found = case
    if not found.components:
        return
    shares = truth.long_run if found.at is None else transient(truth.rates, found.at)[0]
    rules, flows = truth.rules, dict.fromkeys(found.components, 0.0)
    for state, share in zip(truth.states, shares * truth.up, strict=True):
        for target, rate, origin in rules.events(state):
            for name in origin if not rules.is_up(target) else ():
                flows[name] += share * rate / len(origin)
    total = sum(flows.values())
    for name, row in found.components.items():
        expected = pytest.approx(flows[name] / total, rel=1e-8, abs=0) if total else None
        assert row.failure_share == expected, name
