"""Laws, parameters, units and common causes, against the formulas of the specification."""

import itertools
import math

import numpy as np
import pytest

import markovrel as mr
from tests.support.open_psa import (
    MISSION,
    A,
    B,
    C,
    call,
    define,
    loaded,
    number,
    parameter,
    solved,
    tree,
)

P, Q = parameter("p"), parameter("q")


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def glm(gamma, lam, mu, t):
    return lam / (lam + mu) - (lam - gamma * (lam + mu)) / (lam + mu) * math.exp(-(lam + mu) * t)


def with_repair(lam, mu, interval, first, t):
    """Step through the phases, with the closed form of each."""
    up, repair, spans = 1.0, 0.0, [first] + [interval] * int((t - first) // interval)
    for span in [*spans, (t - first) % interval]:
        back = repair * mu * (math.exp(-lam * span) - math.exp(-mu * span)) / (mu - lam)
        up = up * math.exp(-lam * span) + back
        repair = 1 - up
    return repair


@pytest.mark.filterwarnings("ignore:.*fails only once")
@pytest.mark.parametrize("at_mission", [True, False])
@pytest.mark.parametrize(
    ("tag", "arguments", "expected"),
    [
        ("exponential", [1e-15], 1e-12),
        ("GLM", [0, 1e-3, 2e-3], glm(0, 1e-3, 2e-3, 1000)),
        ("GLM", [0.3, 1e-3, 0], glm(0.3, 1e-3, 0, 1000)),
        ("GLM", [0.3, 1e-4, 2e-3], glm(0.3, 1e-4, 2e-3, 1000)),
        ("exponential", [0.3, 0, 2e-3], 0.3 * math.exp(-2)),
        ("periodic-test", [1e-4, 300, 50], -math.expm1(-50e-4)),
        ("periodic-test", [1e-4, 300, 100], -math.expm1(-300e-4)),
        ("periodic-test", [1e-4, 300, 2000], -math.expm1(-0.1)),
        ("periodic-test", [1e-3, 0.01, 300, 50], with_repair(1e-3, 0.01, 300, 50, 1000)),
        ("periodic-test", [1e-3, 5, 0.01, 300, 50, 0, 0, 1, 1, 0],
         with_repair(1e-3, 0.01, 300, 50, 1000)),
    ],
)  # fmt: skip
def test_the_laws(tmp_path, tag, arguments, expected, at_mission):
    law = call(tag, *arguments, MISSION if at_mission else 1000)
    assert solved(tmp_path, tree(A, a=law)).unavailability_at(1000) == close(expected, 1e-9)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("sub", 1, call("exp", call("mul", call("neg", P), MISSION))), -math.expm1(-0.5)),
        (call("mul", 0.5, call("exponential", P, call("div", MISSION, 2))), -math.expm1(-0.25) / 2),
        (call("exponential", P, 10), -math.expm1(-1.25)),
        (call("Weibull", 10, 2, 1, 6), -math.expm1(-0.25)),
        (call("Weibull", 10, 2, 7, 6), 0),
        (call("add", call("pow", P, 2), call("neg", -0.5), call("sub", 0.3, P, 0.1)), 0.590625),
        (call("mean", call("sqrt", 0.25), call("min", P, 1), call("mod", 7, 2), call("log10", 1)),
         0.40625),
        (call("switch", call("case", call("gt", P, 1), 0.9),
              call("case", '<bool value="true"/>', 0.8), 0),
         0.8),
        (call("ite", call("eq", P, 1), 0.9, call("div", 1, "<pi/>")), 1 / math.pi),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_expressions(tmp_path, expression, expected):
    text = tree(A, a=expression, more=define("parameter", "p", number(0.125)))
    assert solved(tmp_path, text).unavailability_at(4) == close(expected)


def test_units(tmp_path):
    more = define("parameter", "p", number(17.52), 'unit="years-1"')
    more += define("parameter", "q", call("mul", P, 0.5), 'unit="years-1"')
    more += define("parameter", "min", number(0.1), 'unit="years"')
    laws = {name: call("exponential", rate, MISSION) for name, rate in (("a", P), ("b", Q))}
    model = loaded(tmp_path, tree(more=more, **laws))
    assert mr.solve(model).mttf == close(1000 + 500 - 1000 / 3)
    assert mr.solve(model.with_parameters({"p": "8.76 /y"})).mttf == close(2000 + 1000 - 2000 / 3)
    model = loaded(tmp_path, tree(A, more=more, a=call("exponential", P, parameter("min"))))
    assert mr.solve(model).unavailability == close(-math.expm1(-1.752))
    assert mr.solve(model.with_parameters({"min_": "1 d"})).unavailability == close(
        -math.expm1(-0.048)
    )


def test_a_parameter_is_wholly_variable_or_not_at_all(tmp_path):
    more = define("parameter", "p", number(0.25)) + define("parameter", "q", P)
    model = loaded(tmp_path, tree(a=P, b=call("sqrt", Q), more=more))
    assert (model.parameters, mr.solve(model).unavailability) == ({}, 0.125)
    assert any("that can be changed: p, q" in note for note in model.notes)


@pytest.mark.filterwarnings("ignore:.*histogram")
@pytest.mark.parametrize(
    ("deviate", "mean", "variance"),
    [
        (call("uniform-deviate", 0.1, 0.4), 0.25, 0.09 / 12),
        (call("normal-deviate", 0.3, 0.02), 0.3, 4e-4),
        (call("lognormal-deviate", 0.01, 2, 0.975), 0.01,
         1e-4 * math.expm1((math.log(2) / 1.959964) ** 2)),
        (call("gamma-deviate", 4, 0.01), 0.04, 4e-4),
        (call("beta-deviate", 2, 6), 0.25, 12 / (64 * 9)),
        (call("histogram", 1, call("bin", 4, 0.5), call("bin", 5, 0.1)), 0.4, 0.03),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_an_uncertain_value_is_its_mean_and_is_drawn_by_sweep(tmp_path, deviate, mean, variance):
    model = loaded(tmp_path, tree(A, a=deviate))
    assert mr.solve(model).unavailability == close(mean)
    drawn = mr.sweep(mr.load(tmp_path / "tree.yaml"), samples=256)["unavailability"]
    assert (np.mean(drawn), np.var(drawn)) == (close(mean, 0.005), close(variance, 0.06))
    more = define("parameter", "p", deviate, 'unit="years-1"')
    model = loaded(tmp_path, tree(A, a=call("exponential", P, MISSION), more=more))
    lives = mr.sweep(model, samples=64)["mttf"]
    assert np.mean(8760 / lives) == close(mean, 0.02)
    with pytest.raises(mr.ModelError, match="say what to vary"):
        mr.sweep(model.with_parameters({"p": "1 /y"}))


def group(model, *factors, distribution=0.1):
    content = call("members", A, B, C) + call("distribution", distribution)
    content += call("factors", *(call("factor", factor) for factor in factors))
    more = define("CCF-group", "G", content, f'model="{model}"')
    return tree(f'<atleast min="2">{A}{B}{C}</atleast>', more=more, a=None, b=None, c=None)


@pytest.mark.parametrize(
    "distribution", [0.1, call("exponential", -math.log(0.9) / 50, MISSION)], ids=["fixed", "law"]
)
@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0.2]),
        ("MGL", [0.2, 0.1], [0.8, 0.09, 0.02]),
        ("MGL", [0.2], [0.8, 0.1, 0]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_groups(tmp_path, model, factors, shares, distribution):
    one, two, three = (0.1 * share for share in shares)
    safe = (1 - three) * (1 - two) ** 3 * (1 - 3 * one**2 + 2 * one**3)
    solution = solved(tmp_path, group(model, *factors, distribution=distribution))
    assert solution.unavailability_at(50) == close(1 - safe)


YEARLY = define("parameter", "p", number(1), 'unit="years-1"')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree(a="<extern-function/>"), "<extern-function> is not an expression"),
        (tree(a=call("GLM", 0, 1, 1, '<system-mission-time unit="years"/>')), "not in hours"),
        (tree(a=call("exponential", P, 5), more=YEARLY), "only some of the rates and times"),
        (tree(a=call("exponential", call("div", P, 8760), MISSION), more=YEARLY), "in doubt"),
        (tree(a=call("exponential", '<parameter name="p" unit="fit"/>', MISSION), more=YEARLY),
         '"p" is in fit here, but in years-1'),
        (tree(a=P, more=YEARLY), "does not fit here"),
        (tree(a=call("exponential", -1, MISSION)), "cannot be negative"),
        (tree(a=call("exponential", 1)), "takes 2 or 4 arguments"),
        (tree(a=call("mul", 1e-3, MISSION)), "no law of time"),
        (tree(a=call("sin", MISSION)), "none of the laws"),
        (tree(a=call("periodic-test", 1, 1, 1, 9, 9, 0, 2, 0, 1, 0, MISSION)), "11 arguments"),
        (tree(a=call("lognormal-deviate", 0.1, 3)), "an error factor from 1, and its level"),
        (tree(a=number(1.5)), "not between 0 and 1"),
        (tree(a=number("0,1")), '"0,1" is not a number'),
        (tree(a=number("nan")), '"nan" is not a number'),
        (group("MGL", 0.1, 0.1, 0.1), "level 4 will not do"),
        (group("gamma", 0.1), 'model="gamma" is none of'),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_anything_else_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(mr.ModelError, match=message):
        loaded(tmp_path, text)


WORN, WEIBULL = -math.expm1(-0.25), call("Weibull", 100, 2, 10, MISSION)  # at 60 h


def test_a_weibull_life_beside_a_fixed_probability_has_a_reliability_and_a_mean_life(tmp_path):
    solution = solved(tmp_path, tree(call("or", A, B), a=WEIBULL, b=number(0.1)))
    assert solution.reliability_at(60) == close(0.9 * (1 - WORN))
    assert solution.mttf == pytest.approx(0.9 * (10 + 50 * math.sqrt(math.pi)), rel=1e-9)


@pytest.mark.parametrize(
    ("other", "chance", "long_run"),
    [
        (number(0.1), 0.1, 0.1),
        (call("GLM", 0.2, 0.01, 0.04, MISSION), 0.2, 0.2),
        (call("periodic-test", 0.01, 50, 40, MISSION), -math.expm1(-0.2), 1 + 2 * math.expm1(-0.5)),
    ],
)
@pytest.mark.parametrize("gate", ["and", "xor"])
def test_a_weibull_life_beside_every_other_law(tmp_path, gate, other, chance, long_run):
    solution = solved(tmp_path, tree(call(gate, A, B), a=WEIBULL, b=other))
    expected = WORN * chance if gate == "and" else WORN + chance - 2 * WORN * chance
    assert solution.unavailability_at(60) == pytest.approx(expected, rel=1e-9)
    assert solution.unavailability == pytest.approx(long_run if gate == "and" else 1 - long_run)


def test_a_negated_weibull_life_has_a_mean(tmp_path):
    solution = solved(tmp_path, tree(call("not", A), a=WEIBULL))
    unfailed = 10 + 50 * math.sqrt(math.pi) * math.erf(0.5)
    assert solution.mean_availability(60) == pytest.approx(1 - unfailed / 60, rel=1e-8)
