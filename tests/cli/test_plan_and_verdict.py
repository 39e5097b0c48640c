import pytest

from markovrel import plans
from tests.support.cli import EXAMPLES, run

MODEL = EXAMPLES / "control_centre.yaml"
LOG = EXAMPLES / "data" / "acceptance_test.csv"
MTBF = ("plan", "mtbf", "--acceptable", "1200 h")


def test_from_a_plan_to_a_verdict(tmp_path):
    path, chart = tmp_path / "plan.json", tmp_path / "path.svg"
    assert run(*MTBF, "--kind", "sequential", "-o", path).code == 0
    result = run("verdict", path, LOG, "--json", "--plot", chart)
    found = result.json
    assert (result.code, found["decision"], found["failures"]) == (0, "accept", 2)
    # Three items, less two counted repairs and two stops that do not count.
    assert 3 * found["decided_at"] - 11.25 - 54.5 == pytest.approx(found["up_time"])
    assert found["decided_on"].startswith("2025-04-10T11:21")
    assert "The log" in chart.read_text()


def test_a_rejection_exits_with_1_and_an_open_test_with_0(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text(
        run("plan", "mtbf", "--acceptable", "1 y", "--kind", "fixed-time", "--json").out
    )
    assert run("verdict", path, LOG).words.startswith("CONTINUE")
    assert run("verdict", path, LOG).code == 0
    run(*MTBF, "--accept-times", "1 y, 2 y", "-o", path)
    result = run("verdict", path, LOG)
    assert result.code == 1
    assert "acceptance_test.csv, row 8" in result.words


def test_without_a_kind_the_kinds_are_compared(tmp_path):
    levels = "plan", "availability", "--a0", "99%", "--a1", "97%", "--mtbf", "100", "--items", "2"
    result = run(*levels, "-o", tmp_path / "plan.json", "--plot", tmp_path / "kinds.svg")
    assert "fixed-failures fixed-time sequential" in result.words
    assert "Suits a hard deadline" in result.words
    assert "the fixed-failures plan" in result.err
    assert plans.load(tmp_path / "plan.json") == plans.availability_plan(0.01, 0.03, mtbf=100)
    timed = run(*levels, "--json").json["plans"]["fixed-time"]
    assert timed["calendar"]["longest"] == timed["duration"] / 2


def test_the_standards_plan_comes_with_a_warning():
    result = run(*MTBF, "--ratio", "2", "--kind", "fixed-time", "--standard")
    assert "10.03%; stated 10%" in result.words
    assert "warning: The true supplier's risk" in result.err


def test_a_contract_value_against_a_model(tmp_path):
    options = "--a0", "99.99%", "--kind", "fixed-time", "--simulate", "--runs", "2000"
    found = run("plan", "availability", MODEL, *options, "--json", "-o", tmp_path / "p.json").json
    assert found["acceptable"] == 1e-4
    assert found["simulated"]["value"] == pytest.approx(found["pass_probability"], abs=0.01)
    assert plans.load(tmp_path / "p.json").basis.name == "Control centre"


def test_what_can_be_shown_in_the_time_at_hand():
    result = run(*MTBF, "--within", "30 d", "--items", "5", "--kind", "fixed-time")
    assert "In 30 d with 5 items, a pass shows an MTBF above 388.15 h" in result.words
    short = run("plan", "availability", "--u0", "0.4", "--mtbf", "1 y", "--within", "1 d")
    assert short.code == 3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("plan", "mtbf"), "name a MODEL"),
        ((*MTBF, "--rejectable", "400", "--ratio", "3"), "not both"),
        ((*MTBF, "--within", "1 y", "--max-failures", "9"), "does not go with --within"),
        ((*MTBF, "--simulate"), "need a MODEL"),
        ((*MTBF, "--margin", "10%"), "Name a MODEL"),
        ((*MTBF, "--max-failures", "2"), "--max-failures 6"),
        ((*MTBF, "--reject-times", "0, 5"), "needs --accept-times"),
        ((*MTBF, "--accept-times", "1,500, 2,500"), "not 1,000"),
        ((*MTBF, "--accept-times", "1,500"), "not 1,000"),
        ((*MTBF, "-o", "plan.txt"), ".json"),
        (("plan", "availability", "--acceptable", "99.9%"), "give 1 - A"),
        (("plan", "availability", MODEL, "--mtbf", "5"), "comes from the model"),
        (("verdict", LOG, LOG), "not a plan file"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    result = run(*arguments)
    assert (result.code, result.out) == (2, "")
    assert words in result.err
