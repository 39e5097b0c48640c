import csv
import itertools
import math
import random

import pytest

import markovrel as mr
from markovrel.files.models.open_psa import read_fault_tree
from tests.support.cli import run
from tests.support.tables import saved

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
MISSION = "<system-mission-time/>"


def number(value):
    return f'<float value="{value}"/>'


def define(kind, name, content, attributes=""):
    return f'<define-{kind} name="{name}" {attributes}>{content}</define-{kind}>\n'


def tree(top=f"<and>{A}{B}</and>", *, more="", **laws):
    laws = {"a": number(0.1), "b": number(0.2), "c": number(0.3)} | laws
    events = "".join(define("basic-event", name, law) for name, law in laws.items())
    gates = define("fault-tree", "Cooling", "\n" + define("gate", "top", top) + more)
    return f"<opsa-mef>\n{gates}<model-data>{events}</model-data></opsa-mef>"


def solved(tmp_path, text):
    return mr.solve(mr.load(saved(tmp_path, text, "tree.xml")))


def random_formula(chance, names, depth):
    """Return a formula's XML, and a function from the events that occur to whether it does."""
    if depth == 0:
        name = chance.choice(names)
        return f'<event name="{name}"/>', lambda occurred: name in occurred
    inputs = dict(random_formula(chance, names, chance.randrange(depth)) for _ in range(4))
    tag = chance.choice(["and", "or", "atleast"])
    least = {"and": len(inputs), "or": 1, "atleast": chance.randint(1, len(inputs))}[tag]
    opening = f'atleast min="{least}"' if tag == "atleast" else tag
    return (
        f"<{opening}>{''.join(inputs)}</{tag}>",
        lambda occurred: sum(occurs(occurred) for occurs in inputs.values()) >= least,
    )


@pytest.mark.parametrize("seed", range(30))
def test_random_trees_against_enumeration(tmp_path, seed):
    chance = random.Random(seed)
    chances = {name: chance.random() ** 4 for name in "abcdef"}
    formula, occurs = random_formula(chance, [*chances, "on", "off"], 3)
    houses = define("house-event", "on", '<constant value="true"/>')
    houses += define("house-event", "off", "")
    text = tree(formula, more=houses, **{name: number(p) for name, p in chances.items()})
    if occurs({"on"}) or not occurs({"on", *chances}):
        with pytest.raises(mr.ModelError, match=r"(always|never) occurs"):
            solved(tmp_path, text)
        return
    expected = math.fsum(
        math.prod(p if name in occurred else 1 - p for name, p in chances.items())
        for size in range(7)
        for occurred in itertools.combinations(chances, size)
        if occurs({"on", *occurred})
    )
    assert solved(tmp_path, text).unavailability == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tree(), 0.02),
        (tree().encode("utf-16"), 0.02),
        (('\n<?xml version="1.0" encoding="windows-1251"?>' + tree().replace('"a"', '"Я"'))
         .encode("cp1251"), 0.02),
        ("<!DOCTYPE opsa-mef>" + tree(f"<label>x</label><or>{A}{A}{B}</or>"), 0.28),
        (tree('<gate name="g"/>', more=define("gate", "g", A)), 0.1),
        (tree().replace('"a"', '"pump.1"').replace('"b"', '"12"'), 0.02),
        (tree(f"<or>{A}<and>{B}{C}</and></or>", a=number(0), b=number(1)), 0.3),
        (tree(A, a=f"<exponential>{number(1e-15)}<int value='100'/></exponential>"), 1e-13),
        (tree(A, a=f"<GLM>{number(0)}{number(0.01)}{number(0.99)}{MISSION}</GLM>"), 0.01),
        (tree(A, a=f'<mul><parameter name="p"/>{number(3)}</mul>',
              more=define("parameter", "p", f"<div>{number(1)}{number(8)}</div>")), 0.375),
    ],
    ids=range(10),
)  # fmt: skip
def test_forms_of_a_tree(tmp_path, text, expected):
    assert solved(tmp_path, text).unavailability == pytest.approx(expected, rel=1e-12, abs=0)


def test_exponential_laws_follow_time(tmp_path):
    text = tree(
        a=f"<exponential>{number(1e-3)}{MISSION}</exponential>",
        b=f'<exponential><parameter name="rate"/>{MISSION}</exponential>',
        more=define("parameter", "rate", number(17.52), 'unit="years-1"'),
    )
    solution = solved(tmp_path, text)
    assert solution.mttf == pytest.approx(1000 + 500 - 1000 / 3)
    assert solution.unavailability_at(100) == pytest.approx(math.expm1(-0.1) * math.expm1(-0.2))


def test_a_fixed_probability_among_exponential_laws_is_named(tmp_path):
    solution = solved(tmp_path, tree(a=f"<exponential>{number(1e-3)}{MISSION}</exponential>"))
    assert solution.unavailability == pytest.approx(0.2)
    with pytest.raises(mr.UndefinedError, match='"b" has a fixed probability'):
        solution.unreliability_at(100)


def test_a_tree_is_solved_from_the_command_line_and_can_be_saved(tmp_path):
    path = saved(tmp_path, tree(), "tree.xml")
    mr.save(mr.load(path), tmp_path / "tree.yaml")
    for model in (path, tmp_path / "tree.yaml"):
        result = run("solve", model, "--json").json
        assert result["name"] == "Cooling"
        assert result["measures"]["unavailability"]["value"] == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((tree(f"<{tag}>{A}{B}</{tag}>"), f":3: <{tag}> is not supported")
          for tag in ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")),
        *((tree(c=f"<{tag}/>"), f"<{tag}> is not supported")
          for tag in ("Weibull", "periodic-test", "lognormal-deviate", "histogram")),
        *((tree(more=f'<{tag} name="x"/>'), f":4: <{tag}> is not supported")
          for tag in ("define-CCF-group", "define-substitution", "define-event-tree", "include")),
        (tree(a=f"<GLM>{number(0.1) * 3}{MISSION}</GLM>"), "only with gamma = 0"),
        (tree(a=f'<GLM>{number(0)}{number(1) * 2}<system-mission-time unit="years"/></GLM>'),
         "not in hours"),
        (tree(a=f"<exponential>{number(-1)}{MISSION}</exponential>"), "cannot be negative"),
        (tree(a=f"<exponential>{number(1)}</exponential>"), "takes 2 arguments"),
        (tree(a=number(1.5)), "not between 0 and 1"),
        (tree(a=number("0,1")), '"0,1" is not a number'),
        (tree(a=number("nan")), '"nan" is not a number'),
        (tree(a=""), '"a" has no probability'),
        (tree('<gate name="a"/>'), ':3: the gate "a" is not defined'),
        (tree('<gate name="g"/>', more=define("gate", "g", '<gate name="top"/>')), "itself: .* ->"),
        (tree(more=define("gate", "other", C)), r"2 top gates \(top, other\)"),
        (tree(more=define("gate", "a", C)), '"a" is already defined at line 4'),
        (tree(f'<atleast min="3">{A}{B}</atleast>'), "from 1 to 2"),
        (tree(f'<atleast min="2">{A}{A}{B}</atleast>'), "an input twice"),
        (tree("<or/>"), "has no inputs"),
        ("<graphml/>", "not an Open-PSA fault tree"),
        ('<!DOCTYPE x [<!ENTITY p "0.1">]>' + tree(a=number("&p;")), "declares entities"),
        ('<!DOCTYPE x SYSTEM "tree.xml">' + tree(), "refers to another file"),
    ],
    ids=itertools.count(),
)  # fmt: skip
def test_anything_else_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(mr.ModelError, match=message):
        read_fault_tree(saved(tmp_path, text, "tree.xml"))


def test_rearranged_trees_give_a_model_or_an_error(tmp_path):
    law = f'<exponential><parameter name="p"/>{MISSION}</exponential>'
    more = define("parameter", "p", number(1)) + define("gate", "g", f"<or>{A}{C}</or>")
    pieces = tree(f'<and>{B}<gate name="g"/></and>', more=more, a=law).replace("<", "|<").split("|")
    whole = [piece for piece in pieces if "/>" in piece] + [law, more, ""]
    chance, outcomes = random.Random(6), set()
    for _ in range(300):
        changed = list(pieces)
        at = chance.randrange(2, len(pieces))
        changed[at] = chance.choice(whole) + changed[at] * (changed[at] not in whole)
        try:
            outcomes.add(type(mr.load(saved(tmp_path, "".join(changed), "tree.xml"))))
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
