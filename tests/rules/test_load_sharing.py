import math

import pytest
import sympy

import markovrel as mr


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def pair(exponent, **rates):
    unit = mr.Component("unit", count=2, **rates)
    return mr.Model(mr.parallel(unit, load_sharing="a"), parameters={"a": exponent})


def test_every_analysis_sees_the_faster_survivor():
    # A birth-death chain: 2λ up and μ down, then 5λ up and 2μ down.
    weights = 1, 2e-2, 2e-2 * 5e-3 / 0.2
    truth, model = weights[2] / sum(weights), pair(math.log2(5), failure_rate=1e-3, mttr=10)
    assert truth == close(4.89956e-4, 1e-6)
    assert mr.solve(model).unavailability == close(truth)
    assert mr.sweep(model, {"a": [0, math.log2(5)]})["unavailability"][1] == close(truth)
    assert mr.explain(model).basis["unavailability"].value == close(truth)
    form = mr.formula(model).exact("unavailability")
    assert float(form.subs("a", math.log2(5))) == close(truth)


def test_a_formula_keeps_the_exponent_as_a_symbol():
    life = mr.formula(pair(2, failure_rate=0.01), measures="mttf").exact("mttf")
    assert sympy.simplify(life - (50 + 100 / 2 ** sympy.Symbol("a"))) == 0


def test_published_and_computed_studies():
    solution = mr.solve(pair(2, failure_rate=0.01))  # RePyability's example
    assert (solution.mttf, solution.reliability_at(50)) == close((75, 0.600423599))
    unit = mr.Component("unit", count=4, mttf=5000, mttr=24)
    found = mr.solve(mr.Model(mr.k_of_n(2, unit, load_sharing=1.5)))
    figures = found.unavailability, found.mtbf, found.mttf
    assert figures == close((1.907810427e-6, 4233536.244, 4292250.638))


def test_a_fixed_probability_cannot_share_a_load():
    with pytest.raises(mr.ModelError, match="cannot be in a shared load"):
        pair(1, availability=0.9)
