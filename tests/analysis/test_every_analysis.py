"""Random models of every family through every analysis but `solve`, against the brute force.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
MARKOVREL_FAMILIES, such as ``edges,load_sharing``, chooses the families.
"""

import math
import os
import random
import re
from contextlib import suppress

import numpy as np
import pytest
import sympy

import markovrel as mr
from markovrel import plans
from markovrel.analysis.allocate.allocation import UnreachableError
from markovrel.measures.outages import outage_shape
from tests.support.random_inputs.parametrised import filled, parametrised
from tests.support.random_inputs.random_models import FAMILIES, random_model
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:2").split(":")))
CHOSEN = os.environ.get("MARKOVREL_FAMILIES", ",".join([*FAMILIES, "mixed"])).split(",")
MEASURES = ("unavailability", "mtbf", "mttf")
STEP = 1e-4

pytestmark = pytest.mark.parametrize("family", CHOSEN)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def cases(family, *, repairable=False, **options):
    """Yield a model for each seed; if ``repairable``, only those that fail again and again."""
    drawn = (random_model(family, seed, **options) for seed in range(SEEDS.start, SEEDS.stop + 99))
    usable = (case for case in drawn if not repairable or case[1].failure_frequency)
    for seed in SEEDS:
        yield seed, *next(usable)


def test_sweep_through_zero(family, monkeypatch):
    # In one task, all points share one structure, which is where a zero can do harm.
    monkeypatch.setattr("markovrel.analysis.sweep.grid._TASKS", 1)
    for seed, plain, _ in cases(family, max_states=60):
        description = parametrised(plain)
        values, dice = description["parameters"], random.Random(seed)
        may_vanish = [n for n in values if not n.startswith(("mtt", "repair_rate", "time", "lead"))]
        for name in dice.sample(may_vanish, min(2, len(may_vanish))):
            points = [0, values[name], values[name] / 3]
            start = description | {"parameters": values | {name: dice.choice(points[:2])}}
            found = mr.sweep(mr.Model.from_dict(start), {name: points}, measures=MEASURES)
            for place, point in enumerate(points):
                truth = BruteForce(filled(description, values | {name: point}))
                for measure in MEASURES:
                    context = measure, name, point, description
                    if (expected := getattr(truth, measure)) is None:
                        assert not np.isfinite(found[measure][place]), context
                    else:
                        assert found[measure][place] == close(expected), context


def test_exact_formulas(family):
    checked = 0
    for _, plain, _ in cases(family, max_states=12, repairable=True):
        description = parametrised(plain)
        # Failure rates keep their order, on which common causes rest.
        values = {
            name: old * (1.25 if name.startswith("failure") else 0.75)
            for name, old in description["parameters"].items()
        }
        truth = BruteForce(filled(description, values))
        point = {sympy.Symbol(name): sympy.Rational(str(value)) for name, value in values.items()}
        for measure in MEASURES:
            with suppress(mr.LimitError):
                form = mr.formula(mr.Model.from_dict(description), measures=[measure])
                number = float(form.exact(measure).xreplace(point).evalf(30))
                assert number == close(getattr(truth, measure)), (measure, description)
                checked += 1
    assert checked >= len(SEEDS)


def test_explain(family):
    checked = 0
    for _, plain, truth in cases(family, max_states=60, repairable=True):
        description = parametrised(plain)
        values, found = description["parameters"], mr.explain(mr.Model.from_dict(description))
        defined = [measure for measure in MEASURES if found.basis[measure].reason is None]
        for measure in defined:
            assert found.basis[measure].value == close(getattr(truth, measure)), description
        for name, value in values.items():
            row = found.parameters[name]
            if value == 1 and not name.startswith(("failure", "repair", "rate", "load", "time")):
                continue  # A share of 1 cannot grow.
            low, high = (
                BruteForce(filled(description, values | {name: value * math.exp(step)}))
                for step in (-STEP, STEP)
            )
            for measure in defined:
                if getattr(row, measure) is not None:
                    slope = math.log(getattr(high, measure) / getattr(low, measure)) / (2 * STEP)
                    expected = pytest.approx(slope, rel=1e-6, abs=1e-7)
                    assert getattr(row, measure) == expected, (name, measure, description)
                    checked += 1
    assert checked >= len(SEEDS)


def test_the_allocated_model_meets_the_target(family):
    if family == "chains":
        with pytest.raises(mr.UndefinedError, match="no components"):
            mr.allocate(mr.Model.from_dict(random_model(family, 0)[0]), "U <= 0.001")
        return
    for _, description, truth in cases(family, regime="reliable", max_states=60, repairable=True):
        target = 0.8 * truth.unavailability
        try:
            found = mr.allocate(mr.Model.from_dict(description), f"U <= {target}")
        except UnreachableError as error:
            # States and shocks with a rate of their own are beyond a component's MTTF.
            assert re.search("'(transitions|rate)'", str(description)), description
            assert target < error.best.evidence.value <= truth.unavailability * (1 + 1e-9)
            continue
        reached = BruteForce(with_lives(description, found.targets)).unavailability
        assert 0.99 * target < reached <= target * (1 + 1e-9), description


def with_lives(scope, targets, prefix=""):
    """Return the description with the failure rates that `allocate` set."""
    components = {
        name: with_life(keys, targets.get(prefix + name))
        for name, keys in scope.get("components", {}).items()
    }
    subsystems = {
        name: with_lives(inner, targets, f"{prefix}{name}.")
        for name, inner in scope.get("subsystems", {}).items()
    }
    return scope | {"components": components, "subsystems": subsystems}


def with_life(keys, target):
    if target and keys.get("failure_rate"):
        return keys | {"failure_rate": 1 / target.mttf}
    if target and target.mttf and "modes" in keys:
        rates = {
            n: m.get("failure_rate", 1 / m.get("mttf", math.inf)) for n, m in keys["modes"].items()
        }
        scale = 1 / target.mttf / sum(rates.values())
        modes = {
            name: {k: v for k, v in mode.items() if k != "mttf"}
            | {"failure_rate": rates[name] * scale}
            for name, mode in keys["modes"].items()
        }
        return keys | {"modes": modes}
    return keys


def test_simulation(family):
    for seed, description, truth in cases(family, regime="busy", max_states=100):
        model = mr.Model.from_dict(description)
        found = mr.simulate(model, horizon=6.0, runs=2000, seed=seed, confidence=0.99999)
        assert truth.mean_unavailability(6.0) in found.unavailability, description
        assert min(1, truth.unavailability_at(6.0)) in found.final_unavailability, description
        assert min(1, truth.unreliability_at(6.0)) in found.unreliability, description


def test_the_levels_of_a_plan(family):
    for _, description, truth in cases(family, regime="reliable", max_states=60, repairable=True):
        model = mr.Model.from_dict(description)
        assert plans.from_model(model, measure="mtbf").acceptable == close(truth.mtbf), description
        if truth.unavailability < 0.3:
            plan = plans.from_model(model, ratio=2)
            assert plan.acceptable == close(truth.unavailability), description
            assert plan.rejectable == close(2 * truth.unavailability), description
            assert plan.mtbf == close(truth.mtbf), description
            assert outage_shape(mr.solve(model)) == close(truth.outage_shape, 1e-6), description
