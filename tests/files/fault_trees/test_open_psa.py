"""Gates, names and files."""

import csv
import itertools
import math
import random
from functools import reduce

import pytest

import markovrel as mr
from tests.support.cli import run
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
from tests.support.tables import saved

CONNECTIVES = {
    "and": all,
    "or": any,
    "nand": lambda xs: not all(xs),
    "nor": lambda xs: not any(xs),
    "xor": lambda xs: reduce(lambda a, b: a != b, xs),
    "iff": lambda xs: reduce(lambda a, b: a == b, xs),
    "not": lambda xs: not xs[0],
    "imply": lambda xs: not xs[0] or xs[1],
}


def close(expected):
    return pytest.approx(expected, rel=1e-12, abs=0)


def random_formula(chance, names, depth, tags):
    """Return a formula's XML, and a function from the events that occur to whether it does."""
    if depth == 0:
        name = chance.choice(names)
        return f'<event name="{name}"/>', lambda occurred: name in occurred
    inner = [random_formula(chance, names, chance.randrange(depth), tags) for _ in range(4)]
    opening = tag = chance.choice(tags)
    if tag in CONNECTIVES:
        inner, holds = (
            inner[: {"not": 1, "imply": 2}.get(tag, chance.randint(3, 4))],
            CONNECTIVES[tag],
        )
    else:
        inner = list(dict(inner).items())
        least = chance.randint(1, len(inner))
        most = chance.randint(least, len(inner)) if tag == "cardinality" else 9
        opening += f' min="{least}"' + f' max="{most}"' * (tag == "cardinality")

        def holds(xs):
            return least <= sum(xs) <= most

    text = f"<{opening}>{''.join(text for text, _ in inner)}</{tag}>"
    return text, lambda occurred: holds([occurs(occurred) for _, occurs in inner])


@pytest.mark.filterwarnings("ignore:With these house events")
@pytest.mark.parametrize("seed", range(60))
def test_random_trees_against_enumeration(tmp_path, seed):
    chance = random.Random(seed)
    # Over ten events, a module is built node by node and not from its truth table.
    chances = {name: chance.random() ** 4 for name in "abcdefghijkl"[: 12 if seed > 47 else 6]}
    tags = [*CONNECTIVES, "atleast", "cardinality"] if seed > 19 else ["and", "or", "atleast"]
    formula, occurs = random_formula(chance, [*chances, "on", "off"], 3 + (seed > 47) * 2, tags)
    houses = define("house-event", "on", '<constant value="true"/>')
    houses += define("house-event", "off", "")
    text = tree(formula, more=houses, **{name: number(p) for name, p in chances.items()})
    expected = math.fsum(
        math.prod(p if name in occurred else 1 - p for name, p in chances.items())
        for size in range(len(chances) + 1)
        for occurred in itertools.combinations(chances, size)
        if occurs({"on", *occurred})
    )
    assert solved(tmp_path, text).unavailability == close(expected)


PRIVATE = define(
    "component",
    "spare",
    define("gate", "g", call("or", A, C)) + define("basic-event", "a", number(0.5)),
    'role="private"',
)
DELETED = call("hypothesis", call("and", A, B)) + call("target", '<constant value="false"/>')


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tree(), 0.02),
        (tree().encode("utf-16"), 0.02),
        (('\n<?xml version="1.0" encoding="windows-1251"?>' + tree().replace('"a"', '"Я"'))
         .encode("cp1251"), 0.02),
        ("<!DOCTYPE opsa-mef>" + tree(f"<label>x</label><or>{A}{A}{B}</or>"), 0.28),
        (tree('<label>x</label><gate name="g"/>', more=define("gate", "g", A)), 0.1),
        (tree().replace('"a"', '"pump.1"').replace('"b"', '"12"'), 0.02),
        (tree(f"<or>{A}<and>{B}{C}</and></or>", a=number(0), b=number(1)), 0.3),
        (tree(call("and", A, '<gate name="spare.g"/>'), more=PRIVATE), 0.1 * 0.65),
        (tree(call("and", '<event name="Cooling.spare.a"/>', '<event name="Cooling.spare.g"/>'),
              more=PRIVATE), 0.5),
        (tree(f'<atleast min="2">{A}<or>{A}</or>{B}</atleast>'), 0.1),
        (tree(c="<extern-function/>", more=define("parameter", "p", parameter("p"))), 0.02),
        (tree(more=define("basic-event", "a", "")), 0.02),
        (tree(call("or", A, B), more=define("substitution", "s", DELETED)), 0.26),
        (tree(C, more=define("substitution", "s", DELETED + "<source/>")), 0.3),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_forms_of_a_tree(tmp_path, text, expected):
    assert solved(tmp_path, text).unavailability == close(expected)


def test_what_is_not_read_is_named(tmp_path):
    assert loaded(tmp_path, tree()).notes == ("Not read, since no top gate uses them: c.",)
    with pytest.warns(UserWarning, match='Not applied: <define-alignment name="x">'):
        loaded(tmp_path, tree(more=define("alignment", "x", "")))
    with pytest.warns(UserWarning, match="Defined twice: a"):
        model = loaded(tmp_path, tree(A, more=define("basic-event", "a", number(0.7))))
    assert mr.solve(model).unavailability == 0.1


def test_several_top_gates_are_outputs(tmp_path):
    model = loaded(tmp_path, tree(more=define("gate", "other", call("xor", A, C))))
    found = {name: mr.solve(model.for_block(name)).unavailability for name in model.outputs}
    assert found == close({"top": 0.02, "other": 0.34})
    assert mr.explain(model.for_block("top")).basis["unavailability"].value == close(0.02)
    with pytest.warns(UserWarning, match='"other" is left out.*<extern-function>'):
        model = loaded(tmp_path, tree(more=define("gate", "other", C), c="<extern-function/>"))
    assert mr.solve(model).unavailability == close(0.02)


def test_a_model_in_several_files(tmp_path):
    gates = saved(tmp_path, tree(a=None), "gates.xml")
    data = saved(tmp_path, call("opsa-mef", define("basic-event", "a", number(0.5))), "data.xml")
    assert mr.solve(mr.load([data, gates])).unavailability == close(0.1)
    result = run("solve", gates, data, "--json").json
    assert (result["name"], result["measures"]["unavailability"]["value"]) == (
        "Cooling",
        close(0.1),
    )
    for include in (
        '<include file="data.xml"/><include file="tree.xml"/>',
        '<x:include xmlns:x="http://www.w3.org/2001/XInclude" href="data.xml"/>',
    ):
        assert solved(tmp_path, tree(a=None, more=include)).unavailability == close(0.1)
    for paths, message in (
        ([gates], "name the file that does as well"),
        ([data], "name the file of its fault tree"),
        ([tmp_path / "tree.yaml", data], "only that may be in several files"),
        ([], "expected the path"),
    ):
        with pytest.raises(mr.ModelError, match=message):
            mr.load(paths)


def test_a_long_chain_of_gates_and_parameters(tmp_path):
    more = "".join(
        define("gate", f"g{n}", call("or", B, f'<gate name="g{n + 1}"/>'))
        + define("parameter", f"p{n}", parameter(f"p{n + 1}"))
        for n in range(1200)
    )
    more += define("gate", "g1200", A) + define("parameter", "p1200", number(0.1))
    text = tree('<gate name="g0"/>', more=more, a=parameter("p0"))
    assert mr.solve(mr.load(saved(tmp_path, text, "t.xml"))).unavailability == close(0.28)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tree(more='<define-event-tree name="x"/>'),
         ':4: <define-event-tree name="x"> belongs to an event tree'),
        (tree(more='<define-gaet name="x"/>'), ":4: <define-gaet> is not a definition"),
        (tree(more=define("substitution", "s", DELETED + "<source/>")), "with a <source>"),
        (tree(a=""), '"a" has no probability'),
        (tree('<gate name="a"/>'), ':3: the gate "a" is not defined. It is a basic-event'),
        (tree('<gate name="g"/>', more=PRIVATE), 'write "Cooling.spare.g"'),
        (tree('<gate name="g"/>', more=define("gate", "g", '<gate name="top"/>')), "itself: .* ->"),
        (tree(more=define("gate", "a", C)), r'"a" is already defined at .*:4'),
        (tree(f'<atleast min="3">{A}{B}</atleast>'), "from 1 to 2"),
        (tree(f'<atleast min="2">{A}{A}{B}</atleast>'), "an input twice"),
        (tree(call("not", A, B)), "takes 1"),
        (tree(call("pand", A, B)), "<pand> is not a connective"),
        (tree("<or/>"), "has no inputs"),
        ("<graphml/>", "not an Open-PSA fault tree"),
        ('<!DOCTYPE x [<!ENTITY p "0.1">]>' + tree(a=number("&p;")), "declares entities"),
        ('<!DOCTYPE x SYSTEM "tree.xml">' + tree(), "refers to another file"),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_anything_else_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(mr.ModelError, match=message):
        loaded(tmp_path, text)


def rich_tree():
    group = call("members", '<basic-event name="m"/><basic-event name="n"/>')
    group += call("distribution", call("exponential", parameter("p"), MISSION))
    group += call("factors", call("factor", 0.9), call("factor", parameter("q")))
    more = define("parameter", "p", call("lognormal-deviate", 1, 3, 0.95), 'unit="years-1"')
    more += define("parameter", "q", call("ite", call("lt", 1, 2), call("div", 1, 8), 0.5))
    more += define("gate", "g", call("xor", A, C, '<event name="m"/>', '<event name="d"/>'))
    more += define("CCF-group", "G", group, 'model="alpha-factor"') + PRIVATE
    more += define("substitution", "s", DELETED)
    return tree(
        f'<atleast min="2">{B}<gate name="g"/><gate name="spare.g"/></atleast>',
        more=more,
        a=call("GLM", parameter("q"), parameter("p"), 0.1, MISSION),
        b=call("periodic-test", 1e-4, 0.1, 720, 360, 1000),
        c=call("Weibull", 1000, 2, 10, call("mul", parameter("q"), 800)),
        d=call("histogram", 0, call("bin", 1, 0.1), call("bin", 3, 0.2)),
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_trees_give_a_model_or_an_error(tmp_path):
    from xml.etree import ElementTree

    chance, outcomes = random.Random(6), set()
    odd = [
        "",
        "0",
        "1",
        "-1",
        "1e308",
        "1e-320",
        "nan",
        "a",
        "g",
        "p",
        "years",
        "private",
        "²",
        ".",
    ]
    for _ in range(600):
        root = ElementTree.fromstring(rich_tree())
        for _ in range(chance.randint(1, 2)):
            target, other = chance.choices(list(root.iter()), k=2)
            match chance.randrange(5):
                case 0:
                    target.tag = other.tag
                case 1 if len(target):
                    del target[chance.randrange(len(target))]
                case 2:
                    target.append(ElementTree.fromstring(ElementTree.tostring(other)))
                case _:
                    target.set(
                        chance.choice([*target.attrib] or ["unit", "role"]), chance.choice(odd)
                    )
        try:
            outcomes.add(type(mr.load(saved(tmp_path, ElementTree.tostring(root), "tree.xml"))))
        except mr.MarkovrelError as error:
            outcomes.add(type(error))
    assert outcomes == {mr.Model, mr.ModelError}


def test_the_aralia_trees(reference):
    with open(reference / "fault-trees" / "expected.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 10
    for row in rows[:-1]:  # the last and hardest is left to benchmarks/fault_trees.py
        found = mr.solve(mr.load(reference / "fault-trees" / row["file"])).unavailability
        expected = float(row["recomputed_probability"])
        assert found == pytest.approx(expected, rel=1e-11, abs=0), row["file"]


@pytest.mark.parametrize(
    ("names", "expected", "within"),
    [
        ("HIPPS", 0.0016209, 1e-5),
        ("beta_factor_ccf", 0.04308, 1e-5),
        ("mgl_ccf", 0.01630, 1e-5),
        ("baobab1 baobab1-basic-events", 1.2823e-6, 1e-8),
    ],
)
def test_published_models(reference, names, expected, within):
    model = mr.load([reference / "open-psa" / f"{name}.xml" for name in names.split()])
    assert mr.solve(model).unavailability_at(8760) == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("names", "time", "expected"),
    [
        ("mixed xfta", 100, [0.185646]),
        ("private", 0, [0.06]),
        ("two_trees", 0, [0.02, 0.28]),
        ("twotops", 0, [0.28, 0.02]),
        ("fullpath not_house unused_weibull", 0, [0.28]),
        ("glm_fixed", 0, [0.010989]),
        ("mission_param", 1000, [0.181269]),
        ("periodic", 1000, [0.0976926]),
    ],
)
def test_worked_cases(reference, names, time, expected):
    for name in names.split():
        model = mr.load(reference.parent / "cases" / "fault-trees" / f"{name}.xml")
        tops = [model.for_block(output) for output in model.outputs] or [model]
        found = [mr.solve(top).unavailability_at(time) for top in tops]
        assert found == pytest.approx(expected, rel=3e-6)
