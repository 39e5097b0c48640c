"""`formula` against textbook forms, and against brute force at values other than the model's.

To search further than the suite does, set MARKOVREL_SEEDS to a range such as ``100:400``.
"""

import os
import random
from contextlib import suppress

import pytest
import sympy

import markovrel as mr
from markovrel.analysis.formula.formulas import USUAL, latex
from tests.support import reference_models as models
from tests.support.cli import EXAMPLES
from tests.support.random_inputs.parametrised import filled, parametrised
from tests.support.random_inputs.random_models import FAMILIES, random_model
from tests.support.truth.brute_force import BruteForce

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:2").split(":")))
lam, mu, t = sympy.symbols("lambda_unit mu_unit t")
NAMED = {
    "cold standby": models.cold_standby_pair(),
    "common cause": models.common_cause_pair(),
    "stop when down": models.example_p(stop_when_down=True),
    "warm spare": models.warm_spare(2),
    "shared crews": models.alike(2, 4) | {"repair": [{"crews": 2, "discipline": "shared"}]},
}


def formulas(description, **options):
    return mr.formula(mr.Model.from_dict(description), **options)


def value(expression, values):
    point = {sympy.Symbol(name): sympy.Rational(str(number)) for name, number in values.items()}

    def over_roots(total):
        roots = sympy.Poly(total.args[0].xreplace(point), total.args[2]).nroots(40, maxsteps=500)
        return sum(total.fun(root).xreplace(point) for root in roots)

    # SymPy would look for the roots in radicals first, which takes seconds.
    sums = {total: over_roots(total) for total in expression.atoms(sympy.RootSum)}
    return complex(expression.xreplace(point | sums).evalf(30))


def same(one, other):
    return sympy.simplify(one - other) == 0


def elsewhere(values, seed):
    """Move every number, but keep the order of the failure rates, on which common causes rest."""
    dice = random.Random(seed)
    return {
        name: old * (1.25 if name.startswith("failure") else round(dice.uniform(0.5, 1), 2))
        for name, old in values.items()
    }


def compare(description, seed, measures):
    """Check every formula that is not too large, and return how many those are."""
    values = elsewhere(description["parameters"], seed)
    truth, checked = BruteForce(filled(description, values)), 0
    with suppress(mr.LimitError):
        found = formulas(description, measures=measures)
        for measure in measures:
            expected = getattr(truth, measure)
            expected = expected(40) if callable(expected) else expected
            with suppress(mr.LimitError):
                try:
                    number = value(found.exact(measure), values | {"t": 40})
                except mr.UndefinedError:
                    assert expected is None, measure
                else:
                    expected = float("inf") if expected is None else expected
                    assert number == pytest.approx(expected, rel=1e-9, abs=0), measure
                checked += 1
    return checked


@pytest.mark.parametrize("name", NAMED)
def test_dependent_models_have_every_formula(name):
    assert compare(parametrised(NAMED[name]), 0, (*USUAL, "availability_at", "reliability_at")) == 7


@pytest.mark.parametrize("family", FAMILIES)
def test_random_models(family):
    descriptions = {
        seed: parametrised(random_model(family, seed, max_states=10)[0]) for seed in SEEDS
    }
    measures = (*USUAL, "availability_at", "reliability_at")
    checked = sum(
        compare(description, seed, measures) for seed, description in descriptions.items()
    )
    assert checked >= 3 * len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "chains"])
def test_leading_terms_are_the_limit_for_rare_failures(family, seed):
    description = parametrised(random_model(family, seed, regime="busy", max_states=40)[0])
    values = elsewhere(description["parameters"], seed)
    values |= {name: 1e-12 * old for name, old in values.items() if name.startswith("failure")}
    truth = BruteForce(filled(description, values))
    found = formulas(description, measures=USUAL[1:])
    if truth.unavailability == 0:
        with pytest.raises(mr.UndefinedError, match="never fails"):
            found.leading("unavailability")
        return
    for measure in USUAL[1:]:
        expected = pytest.approx(getattr(truth, measure), rel=1e-6, abs=0)
        assert value(found.leading(measure), values) == expected, measure


def test_a_pair_with_one_crew():
    found = formulas(models.alike(1, 2))
    assert same(found.exact("U"), 2 * lam**2 / (mu**2 + 2 * lam * mu + 2 * lam**2))
    assert same(found.exact("MTTF"), (3 * lam + mu) / (2 * lam**2))
    assert found.exact("mttr") == 1 / mu
    assert found.leading("U") == 2 * lam**2 / mu**2
    assert found.leading("mttf") == mu / (2 * lam**2)
    assert found.symbols == {"lambda_unit": 1e-3, "mu_unit": 0.1}


def test_curves_of_a_single_unit_and_of_cold_spares():
    found = formulas(models.single_unit(), measures=["A(t)", "R(t)"])
    assert same(found.exact("A(t)"), (mu + lam * sympy.exp(-(lam + mu) * t)) / (lam + mu))
    assert found.exact("R(t)") == sympy.exp(-lam * t)
    spares = {
        "components": {"unit": {"mttf": 9, "count": 3}},
        "system": {"standby": {"of": ["unit"]}},
    }
    erlang = sympy.exp(-lam * t) * (1 + lam * t + (lam * t) ** 2 / 2)
    assert same(formulas(spares, measures="R(t)").exact("R(t)"), erlang)


def test_a_cubic_is_left_as_a_sum_over_its_roots():
    found = formulas(models.alike(1, 3), measures="R(t)")
    curve, expected = found.exact("R(t)"), BruteForce(models.alike(1, 3)).reliability_at(1e5)
    assert curve.has(sympy.RootSum)
    assert value(curve, found.symbols | {"t": 1e5}) == pytest.approx(expected, rel=1e-9)


def test_example_q_with_all_its_rates_as_symbols():
    description = models.example_q()
    found, solved = formulas(description), mr.solve(mr.Model.from_dict(description))
    assert len(found.symbols) == 16
    for measure in ("availability", "unavailability", "mtbf", "mttr"):
        expected = pytest.approx(getattr(solved, measure), rel=1e-12, abs=0)
        assert value(found.exact(measure), found.symbols) == expected
    down = [sympy.Symbol(f"lambda_c{n}") / sympy.Symbol(f"mu_c{n}") for n in range(8)]
    assert found.leading("U") == sum(a * b for a, b in zip(down[::2], down[1::2], strict=True))
    with pytest.raises(mr.LimitError, match="too long"):
        found.exact("mttf")


def test_a_chain_too_large_for_a_formula_still_has_its_leading_term():
    found = formulas(models.pairs(6, crews=1, discipline="fifo"), measures="U")
    with pytest.raises(mr.LimitError, match="over 200 states"):
        found.exact("U")
    leading = found.to_dict()["measures"]["unavailability"]["leading"]
    assert leading["value"] == pytest.approx(1.31409619324e-5, rel=0.01)
    assert leading["relative_error"] == pytest.approx(leading["value"] / 1.31409619324e-5 - 1)


def test_a_hand_written_chain():
    found = mr.formula(mr.load(EXAMPLES / "failover_chain.yaml"))
    rate, coverage = sympy.symbols("lam coverage")
    assert found.leading("mttf") == 1 / (2 * rate * (1 - coverage))
    assert found.notes == ("The leading terms are for small lam.",)


def test_choosing_the_symbols():
    model = mr.Model(
        mr.Component("x", mttf="life", mttr="repair"),
        parameters={"life": "100 h", "base": "2 h", "repair": "base + 30 min"},
    )
    life, base, repair = sympy.symbols("life base repair")
    assert same(mr.formula(model).exact("A"), life / (life + base + sympy.Rational(1, 2)))
    assert mr.formula(model, symbols="repair").exact("A") == 100 / (repair + 100)
    assert mr.formula(model, rates=True).symbols == {"lambda_x": 0.01, "mu_x": 0.4}


def test_fixed_probabilities():
    model = mr.Model(mr.k_of_n(2, *(mr.Component(n, unavailability=0.1) for n in "abc")))
    found, (a, b, c) = mr.formula(model), sympy.symbols("q_a q_b q_c")
    assert same(found.exact("U"), a * b + a * c + b * c - 2 * a * b * c)
    assert same(found.leading("U"), a * b + a * c + b * c)
    with pytest.raises(mr.UndefinedError, match="fixed probability"):
        found.exact("mtbf")


def test_a_common_cause_of_unlike_members_states_its_condition():
    description = models.pairs(2, crews=None) | {
        "common_cause": [{"of": ["c1", "c0"], "beta": 0.1}]
    }
    assert "while c0 has the least failure rate" in formulas(description).notes[0]


def test_a_value_beyond_floats_is_not_shown_as_zero():
    found = formulas(models.alike(1, 2, failure_rate=1e-200), measures="U")
    assert found.to_dict()["measures"]["unavailability"]["exact"]["value"] is None


def test_latex_keeps_names_whole():
    names = {"call_out": r"\mathit{call\_out}", "mu_a_b": r"\mu_{\mathrm{a\_b}}", "q_1": "q_{1}"}
    assert {name: latex(sympy.Symbol(name)) for name in names} == names


def unit(mttf, **parameters):
    return {"parameters": parameters, "components": {"a": {"mttf": mttf, "mttr": 1}}, "system": "a"}


@pytest.mark.parametrize(
    ("description", "options", "error", "message"),
    [
        (models.plant(100), {}, mr.LimitError, "200 symbols"),
        (models.alike(1, 5000), {}, mr.LimitError, "over 2,000"),
        (models.pairs(16), {"measures": "R(t)"}, mr.LimitError, "over 200 states"),
        (unit("(x + 1)**900", x=0.001), {}, mr.LimitError, "too long"),
        (unit("2**x", x=3), {}, mr.UndefinedError, "exponent"),
        (unit("x", x=3), {"symbols": "z"}, mr.ModelError, "no parameter"),
        (unit("x", x=3), {"measures": "nines"}, mr.ModelError, "no formula for"),
        (models.workstation_cluster(1, premium=True), {}, mr.UndefinedError, "its parameters"),
        (
            {"components": {"a": {"mttf": 1e5, "proof_test": "1 y"}}, "system": "a"},
            {},
            mr.UndefinedError,
            "proof_test",
        ),
    ],
)
def test_refusals(description, options, error, message):
    with pytest.raises(error, match=message):
        formulas(description, **options)
