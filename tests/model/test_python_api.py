import copy
import pickle
from datetime import timedelta
from fractions import Fraction

import numpy as np
import pytest
import yaml

import markovrel as mr
from tests.support.model_files import CHAIN, STATION, is_up, model_of, part_names

A, B, C = (mr.Component(name, mttf="1000 h", mttr="10 h") for name in "abc")


def station():
    return mr.Model.from_dict(yaml.safe_load(STATION))


def test_python_says_what_a_file_says():
    pump = mr.Component("pump", mttf="4000 h", mttr="call_out + 4 h", count=3)
    built = mr.Model(
        mr.series(
            mr.standby(A, B, start_failure=0.02, name="power"),
            mr.k_of_n(2, pump),
            mr.network([("s", "t", C), ("s", "t", "pump.1")], ["s", "t"], directed=True),
        ),
        name="Plant",
        parameters={"call_out": "8 h"},
        repair=[mr.Crews(1, serves=[pump, C], discipline="priority")],
        common_cause=[mr.CommonCause([pump], 0.05, beta_detected=0.01)],
        stop_when_down=True,
        test_plan={"ratio": 2},
    )
    written = mr.Model.from_dict(
        yaml.safe_load("""
        components:
          a: &unit {mttf: 1000, mttr: 10}
          b: *unit
          pump: {mttf: 4000, mttr: 12, count: 3}
          c: *unit
        system:
          series:
            - standby: {of: [a, b], start_failure: 2%}
            - k_of_n: {k: 2, of: [pump]}
            - network: {links: [[s, t, c], [s, t, pump.1]], terminals: [s, t], directed: true}
        repair: [{crews: 1, serves: [pump, c], discipline: priority}]
        common_cause: [{of: [pump], beta: 5%, beta_detected: 1%}]
        stop_when_down: true
        """)
    )
    assert built._resolved == written._resolved
    assert (built.name, built.parameters, built.test_plan) == (
        "Plant",
        {"call_out": 8},
        {"ratio": 2},
    )
    assert mr.Model.from_dict(built.to_dict()) == built


def test_items_come_singly_or_in_any_iterable():
    forms = [mr.k_of_n(2, A, B, C), mr.k_of_n(2, [A, B], C), mr.k_of_n(2, of=iter([A, B, C]))]
    assert len({mr.Model(form) for form in forms}) == 1


def test_components_fixes_the_order():
    assert part_names(mr.Model(mr.series(A, "b"), components=[C, B])) == ["c", "b", "a"]


def test_a_reused_block_is_written_once():
    block = mr.parallel(A, B)
    for _ in range(300):
        block = mr.series(block, mr.parallel(block, C))
    model = mr.Model(block)
    assert len(model._resolved.structure.blocks) == 601
    assert (is_up(model, "ac"), is_up(model, "ab")) == (True, False)


@pytest.mark.parametrize(
    "value", [np.float64(1.5), np.float32(1.5), Fraction(3, 2), timedelta(minutes=90), "90 min"]
)
def test_numbers_of_any_type(value):
    model = mr.Model(mr.Component("a", mttf=value, count=np.int64(1)))
    assert model._resolved.parts[0].failure_rate == 1 / 1.5


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: mr.Component("a", mttf="2 /h"), "a.mttf: .* a time belongs here"),
        (lambda: mr.Component("a"), "nothing says how it fails"),
        (lambda: mr.Component("", mttf=1), "expected a name"),
        (lambda: mr.Component("a", mttf=object()), "cannot hold"),
        (lambda: mr.Model(mr.Component("a", mttf="life")), "not a number or a parameter"),
        (lambda: mr.Model(mr.series(A, mr.Component("a", mttf=5))), "share a name"),
        (lambda: mr.Model([A, B]), "one block or component"),
        (lambda: mr.Model(A, repair=[1]), "list of Crews"),
        (lambda: mr.Model(A, repair=mr.Crews(1, serves=mr.series(A))), "components belong here"),
        (lambda: mr.series(A, 3), "expected a Component"),
        (lambda: mr.network([(1,)], "all"), "write a link as"),
        (lambda: mr.Model.from_dict([]), "expected a mapping"),
        (
            lambda: mr.Model(mr.series(mr.series(A, name="x"), mr.series(B, name="x"))),
            "two different blocks",
        ),
    ],
)
def test_mistakes(make, complaint):
    with pytest.raises(mr.ModelError, match=complaint):
        make()


def test_a_model_cannot_be_changed():
    document = yaml.safe_load(STATION)
    model = mr.Model.from_dict(document)
    document["components"]["valve"]["mttr"] = 1
    model.to_dict()["components"].clear()
    model.parameters.clear()
    model.test_plan.clear()
    assert model == station()
    assert model.parameters and model.test_plan
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.mark.parametrize("text", [STATION, CHAIN], ids=["station", "chain"])
def test_pickling_and_copying(text):
    model = mr.Model.from_dict(yaml.safe_load(text))
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model


@pytest.mark.parametrize(
    ("name", "value"),
    [("call_out", "1 d"), ("pumps", 5), ("shared", 0.2), ("call_out", "pumps * 1 h")],
)
def test_with_parameters_matches_a_fresh_model(name, value):
    document = yaml.safe_load(STATION)
    document["parameters"][name] = value
    # The first change takes the short route, which must leave the second one well informed.
    changed = station().with_parameters({"call_out": "480 min"}).with_parameters({name: value})
    assert changed._resolved == mr.Model.from_dict(document)._resolved != station()._resolved


def test_a_change_of_rates_keeps_the_structure_itself():
    model = station()
    assert model.with_parameters({"call_out": 1})._resolved.structure is model._resolved.structure


def test_a_parameter_acts_through_others():
    model = model_of(
        {"k_of_n": {"k": "k", "of": ["a", "b", "c"]}}, parameters={"k": "3 - spare", "spare": 1}
    )
    assert is_up(model, "a")
    assert not is_up(model.with_parameters({"spare": 0}), "a")


def test_a_parameter_can_bring_a_part_into_a_pool():
    components = {"a": {"mttf": 9, "repair_rate": "mu"}}
    model = model_of("a", components=components, parameters={"mu": 0}, repair=[{"crews": 1}])
    assert [len(m._resolved.rules) for m in (model, model.with_parameters({"mu": 1}))] == [0, 1]


def test_new_rates_are_checked_against_common_causes():
    model = model_of(
        "a",
        components={"a": {"mttf": 10}, "b": {"mttf": "life"}},
        parameters={"life": 100},
        common_cause=[{"of": ["a"], "beta": 0.8}, {"of": ["a", "b"], "beta": 0.5}],
    )
    with pytest.raises(mr.ModelError, match="own rate would be negative"):
        model.with_parameters({"life": 10})


@pytest.mark.parametrize("bare", [4, 4.0, "4", "2 * 2", Fraction(4), np.float64(4)])
def test_a_bare_number_keeps_the_unit_of_the_parameter(bare):
    assert station().with_parameters({"call_out": bare})._resolved.parts[0].repair_rate == 1 / 8


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"callout": 1}, 'no parameter "callout". Did you mean "call_out"'),
        ({"call_out": "2 /h"}, "cannot set call_out: .* a time belongs here"),
        ({"call_out": -1}, "valve.mttr: .* negative"),
        ({"call_out": "2 * call_out"}, "defined by itself"),
        ({"call_out": None}, "cannot set call_out"),
        ({"pumps": 1}, "k = 2"),
        ([("pumps", 1)], "are a mapping"),
    ],
)
def test_bad_changes(changes, complaint):
    with pytest.raises(mr.ModelError, match=complaint):
        station().with_parameters(changes)


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        *[({word: 1}, "is a unit word") for word in ("h", "Years", "FIT", "per")],
        ({"call out": 1}, "a parameter's name is"),
        ({"x": "z", "z": "x"}, "defined by itself"),
    ],
)
def test_bad_parameters(parameters, complaint):
    with pytest.raises(mr.ModelError, match=complaint):
        model_of("a", parameters=parameters)
