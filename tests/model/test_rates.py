import pytest
import sympy
import yaml

import markovrel as mr
from markovrel.model.rates import (
    component_parts,
    generic_subject,
    structural_parameters,
    with_rates,
)
from tests.support.model_files import CHAIN, STATION, model_of

MODEL = mr.Model.from_dict(yaml.safe_load(STATION))
X = sympy.Symbol("x")


def test_plain_floats_give_the_resolved_numbers():
    found, system = generic_subject(MODEL, {}), MODEL._resolved
    for generic, part in zip(found.parts, system.parts, strict=True):
        assert generic.failure_rate == part.failure_rate
        assert generic.repair_rate == part.repair_rate
        assert generic.fixed_unavailability == part.fixed_unavailability
    assert found.rules == system.rules


def test_symbols_give_exact_formulas():
    found = generic_subject(MODEL, {"call_out": X, "shared": 2 * X}, sympy.Rational)
    assert [part.repair_rate for part in found.parts[2:4]] == [1 / (X + 4), 1 / X]
    assert found.parts[4].failure_rate == sympy.Rational(1, 1998)
    assert found.rules[-1].beta == 2 * X


def test_a_chain():
    found = generic_subject(mr.Model.from_dict(yaml.safe_load(CHAIN)), {"lam": X}, sympy.Rational)
    assert [rate for _, _, rate in found.transitions] == [
        2 * X,
        sympy.Rational(1, 10),
        X,
        sympy.Rational(1, 10),
    ]


def test_a_complex_step_gives_derivatives_through_other_parameters():
    model = model_of(
        "a", components={"a": {"failure_rate": "cube"}}, parameters={"cube": "x ** 3", "x": 2}
    )
    rate = generic_subject(model, {"x": 2 + 1e-20j}, complex).parts[0].failure_rate
    assert rate.imag / 1e-20 == pytest.approx(12, rel=1e-14)


def test_parameters_behind_the_structure_stay_numbers():
    model = model_of("a", parameters={"n": "m + 1", "m": 1, "x": "n"}, repair=[{"crews": "n"}])
    assert structural_parameters(model) == {"n", "m"}
    with pytest.raises(mr.ModelError, match="must stay a number"):
        generic_subject(model, {"m": X})
    with pytest.raises(mr.ModelError, match="no parameter"):
        generic_subject(model, {"q": X})


def test_replaced_rates_reach_every_copy_and_can_be_saved(tmp_path):
    changed = with_rates(MODEL, {"rack.psu": {"failure_rate": 0.5}, "pump": {"mttf": 8}})
    groups = component_parts(MODEL)
    assert (groups["pump"], groups["rack.psu"]) == ((0, 1, 2), (8, 9, 10, 11))
    expected = dict.fromkeys(groups["pump"], 0.125) | dict.fromkeys(groups["rack.psu"], 0.5)
    for index, (new, old) in enumerate(
        zip(changed._resolved.parts, MODEL._resolved.parts, strict=True)
    ):
        assert new.failure_rate == expected.get(index, old.failure_rate)
        assert (new.repair_rate, new.inspection) == (old.repair_rate, old.inspection)
    mr.save(changed, tmp_path / "new.yaml")
    assert mr.load(tmp_path / "new.yaml") == changed
    assert changed.to_dict()["components"]["pump"]["mttr"] == "call_out + 4 h"


def test_a_new_repair_time_leaves_a_failure_rate_that_came_from_an_availability():
    mains = with_rates(MODEL, {"mains": {"mttr": 1}})._resolved.parts[4]
    assert (mains.failure_rate, mains.repair_rate) == (MODEL._resolved.parts[4].failure_rate, 1)


def test_components_that_share_their_keys_change_apart():
    model = model_of("a", components=dict.fromkeys("ab", {"mttf": 2}))  # noqa: RUF024
    parts = with_rates(model, {"b": {"mttf": 4}})._resolved.parts
    assert [part.failure_rate for part in parts] == [0.5, 0.25]


@pytest.mark.parametrize(
    "changes", [{"pump.1": {"mttf": 1}}, {"pump": {"count": 2}}, {"pump": {"mttf": 0}}]
)
def test_bad_replacements(changes):
    with pytest.raises(mr.ModelError, match="pump"):
        with_rates(MODEL, changes)
