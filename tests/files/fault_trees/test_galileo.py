"""Dynamic fault trees: closed forms, an independent brute force, published answers, bad files."""

import math
import os
import random
import re
import warnings

import pytest

import markovrel as mr
from markovrel.report.diagram.drawing import sheets_of
from tests.support.cli import EXAMPLES, run
from tests.support.tables import saved
from tests.support.truth.dynamic_trees import random_tree

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "0:80").split(":")))
EXAMPLE = EXAMPLES / "flight_control.dft"
EVENTS = "a lambda=1;\nb lambda=2 dorm=0.5;\nc lambda=4 dorm=0;\n"
TIES = "order of simultaneous failures"


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-15)


@pytest.fixture
def load(tmp_path):
    return lambda text: mr.load(saved(tmp_path, text, "tree.dft"))


def tree(gates):
    return f"toplevel top;\n{gates}\n{EVENTS}"


@pytest.mark.parametrize(
    ("gates", "mttf"),
    [
        ("top or a b;", 1 / 3),
        ("top and a b;", 1 + 1 / 2 - 1 / 3),
        ("top 2of3 a b c;", 1 / 3 + 1 / 5 + 1 / 6 - 2 / 7),
        ("top VOT2 a b c;", 1 / 3 + 1 / 5 + 1 / 6 - 2 / 7),
        ("top csp a c;", 1 + 1 / 4),
        ("top csp a d; d lambda=5;", 1 + 1 / 5),
        ("top hsp a d; d lambda=2;", 1 + 1 / 2 - 1 / 3),
        ("top wsp a b;", 1 + 1 / 2 / 2),
        ("top wsp a m; m or b c;", 1 + 1 / 2 / 6),
        ("top or x y; x csp a c; y csp b c;", 1 / 3 + (1 / 3) / 6 + (2 / 3) / 5),
        ("top and a b c; s seq a b c;", 1 + 1 / 2 + 1 / 4),
        ("top or c; g or a b; s seq g c;", 1 / 3 + 1 / 4),
        ("top or g f; g and a b; f fdep c a b;", 1 / 5 + 1 / 6 - 1 / 7),
        ("top or a; f pdep=0.25 c a;", 1 / 5 + 4 / 5 * 0.75),
        ("top or d; d lambda=2 phases=3;", 3 / 2),
        ("top csp d c; d prob=0.1;", math.inf),
        ("top csp a m; m or d c; d prob=0.1;", 1 + 0.9 / 4),
    ],
)
def test_each_gate_has_its_mean_life(load, gates, mttf):
    assert mr.solve(load(tree(gates))).mttf == close(mttf)


@pytest.mark.parametrize(
    ("gates", "chance"),
    [
        ("top pand a b;", 1 / 3),
        ("top pand a b c;", 1 / 7 * 2 / 6),
        ("top por a b c;", 1 / 7),
        ("top or a; m mutex a b;", 1 / 3),
        ("top pand d a; d prob=0.1;", 0.1),
        ("top pand a d; d prob=0.1;", 0),
    ],
)
def test_a_gate_that_may_never_fail_has_its_chance(load, gates, chance):
    assert mr.solve(load(tree(gates))).unavailability == close(chance)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_trees(seed, load):
    drawn = random_tree(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = load(drawn.text)
        except mr.ModelError as error:
            assert re.search(r"tree.dft:\d+: .* not supported", str(error))
            return
    said, truth = " ".join(str(each.message) for each in caught), drawn.unreliability(0.8)
    if "whether it is dormant" not in said:
        solution = mr.solve(mr.Model.from_dict(model.to_dict()))
        assert solution.unreliability_at(0.8) == close(truth)
        assert solution.unavailability_at(0.8) == close(truth)
    if TIES not in said:
        assert drawn._replace(strict=True).unreliability(0.8) == close(truth)


@pytest.mark.parametrize(
    ("gates", "words", "chance"),
    [
        ("top pand a b; f fdep c a b;", f'2: "top" counts it as in order.*{TIES}', 5 / 7),
        ("top por a b; f fdep b a;", f'"top" counts it as in order.*{TIES}', 1),
        (
            "top or x; x csp d s; y csp e s; f fdep a e d; d lambda=0; e lambda=0; s lambda=0;",
            f'"s" goes to the first.*{TIES}',
            0,
        ),
        (
            "top or y; y csp e s; x csp d r s; z csp n r; f fdep a r e; d prob=1; e lambda=0;"
            "r lambda=0; s lambda=0; n lambda=0;",
            f'"s" goes to the first.*{TIES}',
            0,
        ),
        ("top hsp a g d; g pand e f; d lambda=1; e lambda=1; f lambda=1;", "Storm may", 1 / 2),
        ("top csp a b;", "keeps its dorm=0.5 under a csp", 1),
        ("top wsp b a;", "no dorm", 1),
        ("top and a f; f fdep b c;", "does not wait for f,", 1),
    ],
)
def test_what_other_tools_may_read_otherwise_is_warned_of(load, gates, words, chance):
    with pytest.warns(UserWarning, match=words):
        model = load(tree(gates))
    assert mr.solve(model).unavailability == close(chance)


@pytest.mark.parametrize(
    ("gates", "words"),
    [
        ("top xor a b;", 'the gate "xor" is not supported'),
        ("top pand-excl a b;", "pand-excl is not supported"),
        ("top 2of3 a b;", "2of3 does not fit 2 inputs"),
        ("top or a bb;", '"bb" is not defined'),
        ("top or a top;", "contains itself"),
        ("top or a b", "End the statement"),
        ('top or "a b;', "quote is not closed"),
        ("top fdep a b;", "cannot be the top"),
        ("top or a; top or b;", "defined on line 2 too"),
        ("top or a; toplevel a;", "one top"),
        ("top or a; param x;", "param is not supported"),
        ("top lambda=1 repair=2;", "repair=2 is not supported"),
        ("top lambda=1 cov=0.9;", "cov=0.9 is not supported"),
        ("top shape=2 rate=1;", '"shape" is not supported'),
        ("top lambda=0,5;", "with a point in decimals"),
        ("top lambda=1e-999;", "lambda is"),
        ("top lambda=1 dorm=2;", "from 0 to 1"),
        ("top lambda=1 prob=0.5;", "Give just one"),
        ("top or a b; f fdep c top;", 'acts on the gate "top"'),
        ("top or x y; x wsp a b; y wsp a c;", "Share only spares"),
        ("top and a b; s seq a b; f fdep c b;", "out of turn"),
    ],
)
def test_the_rest_is_refused_by_name_and_line(load, gates, words):
    with pytest.raises(mr.ModelError, match=rf"tree.dft:[23]: .*{re.escape(words)}"):
        load(tree(gates))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", SEEDS[::10])
def test_a_damaged_file_loads_or_is_refused_with_its_line(seed, load):
    dice = random.Random(seed)
    odd = [*';"=\n\0é.', "/*", "*/", "//", "toplevel", "seq", "wsp", "pdep=", "0of0", "prob=1"]
    odd += ["lambda=nan", "lambda=1e99", "phases=2", "dorm=-1", '""', '"a.1"', '"$x"', "9" * 400]
    for _ in range(40):
        tokens = re.findall(r'"\w+"|[^\s;]+|;\n', random_tree(dice.randrange(1000)).text)
        for _ in range(dice.randint(1, 2)):
            at = dice.randrange(len(tokens))
            new = dice.choice([[], [dice.choice(odd)], [dice.choice(tokens)]])
            tokens[at : at + dice.randint(0, 1)] = new
        try:
            model = load(" ".join(tokens))
        except mr.ModelError as error:
            assert re.search(r"tree\.dft:\d+: ", str(error)) or "\0" in tokens
        else:
            assert 0 <= mr.solve(model).unavailability_at(1) <= 1


@pytest.mark.parametrize(
    ("name", "time", "chance", "mttf"),
    [
        ("cas", 1, pytest.approx(0.6579003, abs=5e-8), None),
        ("ftpp_standard", 1, pytest.approx(0.0192186, abs=5e-8), None),
        ("cps", 1, 0.00135668095907, math.inf),
        ("mdcs2", 1, 0.0666447606896, 2.85414223232),
        ("hecs.false-1-1", 1, 1.09993954048e-4, 5737.44097069),
        ("hecs.false-4-3", 1, 7.25813737569e-8, 4003.74207037),
        ("mcs.2-1-3-false", 1, 0.996892240110, 0.383495302000),
        ("vgs.4", 10_000, 0.0102283635294, 293947.724280),
    ],
)
def test_the_reference_trees(reference, name, time, chance, mttf):
    solution = mr.solve(mr.load(reference / "dynamic-trees" / f"{name}.dft"))
    if mttf is None:
        assert solution.unreliability_at(time) == chance
    else:
        found = solution.unreliability_at(time), solution.mttf
        assert found == pytest.approx((chance, mttf), rel=1e-9, abs=0)


def test_the_example_is_an_ordinary_model_once_saved(tmp_path):
    model = mr.load(EXAMPLE)
    mr.save(model, tmp_path / "saved.yaml")
    mttf = mr.solve(model).mttf
    assert mr.solve(mr.load(tmp_path / "saved.yaml")).mttf == mttf
    assert mr.solve(mr.state_graph(model)).mttf == close(mttf)
    result = run("solve", EXAMPLE, "--json")
    assert (result.code, result.err) == (0, "")
    assert result.json["measures"]["mttf"]["value"] == close(mttf)
    assert "Bus A" not in str(result.json.get("notes"))


def test_the_picture_says_what_no_gate_shows(load):
    model = load(tree("top and x c; x wsp a b; s seq d c; m mutex a e; d lambda=1; e lambda=1;"))
    assert next(sheets_of(model)).remarks[:2] == [
        "s runs d, c in turn.",
        "a stresses e, by a factor of 0.",
    ]
