"""What each key of a model means."""

import re

import pytest

import markovrel as mr
from markovrel.rules.common_cause import Shock
from markovrel.rules.crews import Pool
from markovrel.rules.standby import Standby
from markovrel.system import Inspection, Part, WrittenChain
from tests.support.model_files import is_up, model_of, part_names

UNIT = {"mttf": 1000, "mttr": 10}
ALL = {"series": ["a", "b", "c"]}
RACK = {
    "count": 3,
    "components": {"psu": {**UNIT, "count": 2}, "fan": UNIT},
    "blocks": {"power": {"parallel": ["psu"]}},
    "system": {"series": ["power", "fan"]},
}


def refused(complaint, system=ALL, **sections):
    with pytest.raises(mr.ModelError, match=re.escape(complaint)):
        model_of(system, **sections)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"mttf": "4 h", "mttr": "30 min"}, Part("a", 0.25, 2)),
        ({"mtbf": 4, "repair_rate": 2}, Part("a", 0.25, 2)),
        ({"failure_rate": "2500 FIT"}, Part("a", 2.5e-6, 0)),
        ({"failure_rate": 0}, Part("a", 0, 0)),
        ({"availability": "80%", "mttr": 2}, Part("a", 0.125, 0.5)),
        ({"unavailability": 0.2, "mttr": 2}, Part("a", 0.125, 0.5)),
        ({"availability": 1, "mttr": 2}, Part("a", 0, 0.5)),
        ({"availability": "99.9%"}, Part("a", 0, 0, 0.001)),
        ({"unavailability": 1}, Part("a", 0, 0, 1)),
        ({"mttf": 4, "proof_test": "1 y"}, Part("a", 0.25, 0, None, Inspection(8760, 8760))),
        (
            {"mttf": 4, "proof_test": 9, "first_test": 0, "detected": "90%"}
            | {"test_coverage": 0.8, "overhaul": 90},
            Part("a", 0.25, 0, None, Inspection(9, 0, 0.9, 0.8, 90)),
        ),
    ],
)
def test_components(keys, expected):
    assert model_of("a", components={"a": keys})._resolved.parts == (expected,)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"mttr": 1}, "components.a: nothing says how it fails"),
        (None, "nothing says how it fails"),
        ({"mttf": 1, "mtbf": 1}, "mttf and mtbf cannot both be given"),
        ({**UNIT, "repair_rate": 1}, "mttr and repair_rate cannot both be given"),
        ({"mttf": 0}, "cannot be zero"),
        ({"mttf": 1, "mttr": "-1 h"}, "negative"),
        ({"mttf": 1, "mttr": None}, "expected a number, but found nothing"),
        ({"failure_rate": -1}, "is negative"),
        ({"mttf": float("inf")}, "Give a finite number"),
        ({"availability": 99.9}, "not between 0 and 1"),
        ({"availability": 0, "mttr": 1}, "cannot be always down"),
        ({"availability": 0.5, "repair_rate": 0}, "no rates give this availability"),
        ({"availability": 0.5, "proof_test": 1}, "hidden failures need mttf"),
        ({"mttf": 1, "detected": 0.5}, "needs proof_test"),
        ({"mttf": 1, "count": 0}, "whole number from 1"),
        ({"mttf": 1, "count": 2.5}, "whole number from 1"),
        ({"lambda": 1}, 'Did you mean "failure_rate"?'),
        ({"MTTF": 1}, 'Did you mean "mttf"?'),
    ],
)
def test_bad_components(keys, complaint):
    refused(complaint, "a", components={"a": keys})


def test_a_name_used_twice_is_one_item():
    model = model_of({"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c", "a"]}]})
    assert part_names(model) == ["a", "b", "c"]
    assert [is_up(model, failed) for failed in ("a", "b", "bc")] == [False, True, False]


def test_a_count_makes_separate_items_and_the_bare_name_lists_them():
    pumps = {"p": {**UNIT, "count": 3}}
    model = model_of({"series": [{"k_of_n": {"k": 2, "of": ["p"]}}, "p.3"]}, components=pumps)
    assert part_names(model) == ["p.1", "p.2", "p.3"]
    cases = (["p.1"], ["p.1", "p.2"], ["p.3"])
    assert [is_up(model, failed) for failed in cases] == [True, False, False]
    refused('"p" stands for 3 items, but one is needed', "p", components=pumps)
    refused('"p.1" already names', "p.1", components={**pumps, "p.1": UNIT})


def test_named_blocks_are_shared_and_may_come_in_any_order():
    blocks = {
        "top": {"series": ["pair", "alias"]},
        "alias": "pair",
        "pair": {"parallel": ["a", "b"]},
    }
    model = model_of("top", blocks=blocks)
    assert sorted(model._resolved.structure.names.values()) == ["alias", "pair", "top"]
    assert (is_up(model, "a"), is_up(model, "ab")) == (True, False)


def test_a_long_chain_of_named_blocks_does_not_recurse():
    blocks = {f"n{i}": {"series": [f"n{i + 1}", "a"]} for i in range(3000)} | {"n3000": "b"}
    assert not is_up(model_of("n0", blocks=blocks), "b")


@pytest.mark.parametrize(
    ("system", "complaint"),
    [
        (None, '"system" is missing'),
        (["a", "b"], "a bare list is not a block"),
        ({"series": []}, "the list is empty"),
        ({"series": ["a"], "parallel": ["b"]}, "exactly one of the keys"),
        ({"paralel": ["a"]}, 'Did you mean "parallel"?'),
        ({"series": ["a", "A"]}, 'system.series[2]: "A" is not a component'),
        ({"k_of_n": {"k": 4, "of": list("abc")}}, "k = 4 working units but lists only 3 (a, b, c)"),
        ({"k_of_n": {"k": 2, "of": list("aab")}}, '"a" is listed twice'),
        ({"k_of_n": {"of": ["a"]}}, '"k" is missing'),
        ({"standby": {"of": ["a", "b"], "need": 3}}, "need = 3"),
        ({"standby": {"of": ["a", "b"], "dormancy": 2}}, "not between 0 and 1"),
        (
            {"series": [{"standby": {"of": ["a", "b"]}}, {"standby": {"of": ["b", "c"]}}]},
            '"b" is in two standby groups',
        ),
    ],
)
def test_bad_blocks(system, complaint):
    refused(complaint, system)


def test_bad_named_blocks():
    refused("through x, y, x", "x", blocks={"x": {"series": ["y"]}, "y": {"series": ["x"]}})
    refused("has this name too", "a", blocks={"a": "b"})
    refused('blocks.spare: "z" is not', "a", blocks={"spare": "z"})


def test_standby():
    group = {
        "standby": {"of": ["c", "a", "b"], "need": 2, "dormancy": "10%", "start_failure": 0.02}
    }
    model = model_of({"series": [group, group]})
    assert model._resolved.rules_of(Standby) == [Standby((2, 0, 1), 2, 0.1, 0.02)]
    assert (is_up(model, "a"), is_up(model, "ab")) == (True, False)
    assert model_of({"standby": {"of": ["a", "b"]}})._resolved.rules_of(Standby) == [
        Standby((0, 1), 1, 0, 0)
    ]
    assert model_of("a", blocks={"unreached": group})._resolved.rules == model._resolved.rules


def test_subsystems_are_separate_copies():
    model = model_of({"k_of_n": {"k": 2, "of": ["rack"]}}, "", subsystems={"rack": RACK})
    assert part_names(model)[3:7] == ["rack.2.psu.1", "rack.2.psu.2", "rack.2.fan", "rack.3.psu.1"]
    assert is_up(model, ["rack.1.fan", "rack.2.psu.1", "rack.3.psu.2"])
    assert not is_up(model, ["rack.1.fan", "rack.3.psu.1", "rack.3.psu.2"])


def test_names_reach_into_subsystems():
    room = {"subsystems": {"rack": RACK}, "system": {"parallel": ["rack"]}}
    model = model_of(
        "room.rack.2.power",
        "",
        subsystems={"room": room},
        repair=[{"crews": 1, "serves": ["room.rack.3", "room.rack.1.psu"]}],
        common_cause=[{"of": ["room.rack.fan"], "beta": 0.1}],
    )
    assert model._resolved.rules_of(Pool) == [Pool((6, 7, 8, 0, 1), 1)]
    assert model._resolved.rules_of(Shock)[0].members == (2, 5, 8)
    assert not is_up(model, ["room.rack.2.psu.1", "room.rack.2.psu.2"])
    assert is_up(model, ["room.rack.2.fan", "room.rack.1.psu.1", "room.rack.1.psu.2"])


def test_each_copy_has_its_own_dependences():
    rack = RACK | {
        "count": 2,
        "blocks": {"power": {"standby": {"of": ["psu"]}}},
        "repair": [{"crews": 1}],
        "common_cause": [{"of": ["psu"], "beta": 0.1}],
    }
    top = {"series": ["a", "rack"]}
    system = model_of(top, "a", subsystems={"rack": rack})._resolved
    assert [pool.members for pool in system.rules_of(Pool)] == [(1, 2, 3), (4, 5, 6)]
    assert [group.members for group in system.rules_of(Shock) + system.rules_of(Standby)] == [
        (1, 2),
        (4, 5),
    ] * 2
    refused("is in two repair pools", top, subsystems={"rack": rack}, repair=[{"crews": 1}])


def test_bad_subsystems():
    refused("sees only the names declared inside", subsystems={"s": {**RACK, "system": "a"}})
    refused("also names", "s.1", subsystems={"s": RACK}, components={"s.1.fan": UNIT})


def test_repair_pools():
    def pools(*entries, **sections):
        return model_of(ALL, repair=list(entries), **sections)._resolved.rules_of(Pool)

    assert pools() == pools({"crews": 1, "serves": []}) == []
    assert pools({"crews": 2}) == [Pool((0, 1, 2), 2, "fifo")]
    first = {"crews": 1, "serves": ["c", "a"], "discipline": "priority"}
    assert pools(first) == [Pool((2, 0), 1, "priority")]
    mixed = {"a": {"mttf": 9}, "b": UNIT, "c": {"availability": 0.9}}
    assert pools({"crews": 1}, components=mixed) == [Pool((1,), 1)]
    refused("has a fixed probability", repair=[first], components=mixed)
    refused('"a" is in two repair pools', repair=[first, {"crews": 1}])
    refused('Did you mean "fifo"?', repair=[{"crews": 1, "discipline": "lifo"}])
    refused("whole number from 1", repair=[{"crews": 0}])


def test_common_causes():
    def shocks(*betas):
        return [{"of": ["b", "a"], "beta": beta} for beta in betas]

    assert model_of(ALL, common_cause=shocks("5%"))._resolved.rules_of(Shock) == [
        Shock((1, 0), 0.05)
    ]
    detected = [{"of": ["a", "b"], "beta": 0.1, "beta_detected": 0}]
    assert model_of(ALL, common_cause=detected)._resolved.rules_of(Shock) == [Shock((0, 1), 0.1, 0)]
    assert len(model_of(ALL, common_cause=shocks(0.1, 0.2, 0.7))._resolved.rules_of(Shock)) == 3
    refused("its own rate would be negative", common_cause=shocks(0.6, 0.5))


def test_stop_when_down():
    flags = [model_of(ALL, stop_when_down=x)._resolved.stop_when_down for x in (True, "Yes", "no")]
    assert flags == [True, True, False]
    refused("expected true or false", stop_when_down="maybe")


def test_optional_sections_may_be_empty():
    keys = ("parameters", "subsystems", "blocks", "repair", "common_cause")
    for empty in ([], None):
        assert model_of(ALL, **dict.fromkeys(keys, empty))._resolved == model_of(ALL)._resolved


def test_a_written_chain():
    moves = [["b", "a", "1/2 h"], ["a", "b", 1], ["a", "a", 3], ["a", 7, 0]]
    chain = {"initial": "a", "down": ["b", 7], "transitions": moves}
    assert mr.Model.from_dict({"chain": chain})._resolved == WrittenChain(
        ("a", "b", "7"), frozenset({1, 2}), ((1, 0, 0.5), (0, 1, 1), (0, 0, 3), (0, 2, 0))
    )
    refused('takes the place of "components"', chain=chain)
    for change, complaint in [
        ({"initial": "A"}, 'the state "A". Did you mean "a"?'),
        ({"down": ["dead"]}, 'the state "dead"'),
        ({"transitions": [["a", "b"]]}, "[from, to, rate]"),
        ({"transitions": [["a", "b", "2 h"]]}, "a rate belongs here"),
    ]:
        refused(complaint, None, names="", chain=chain | change)


def test_the_test_plan():
    assert model_of(ALL).test_plan is None
    assert model_of(ALL, test_plan={}).test_plan == {}
    plan = {"ratio": "r", "alpha": "5%", "kind": "sequential"}
    model = model_of(ALL, parameters={"r": 3}, test_plan=plan)
    assert model.test_plan == {"ratio": 3, "alpha": 0.05, "kind": "sequential"}
    assert model.with_parameters({"r": 2}).test_plan["ratio"] == 2
    refused("Give more than 1", test_plan={"ratio": 1})
    refused("strictly between", test_plan={"beta": 0})


def test_a_later_format_is_refused_before_its_keys():
    refused("reads format 1", format=2, new_key=1)
