"""``plan``, ``solve`` and ``verdict`` for a test of the components."""

import json

import pytest

from markovrel import plans
from tests.support.cli import run
from tests.support.component_tests import pair, pair_plan, steady


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "pair.json"
    path.write_text(json.dumps(pair(unit={"mttf": 4000}, test_plan={"ratio": 3}).to_dict()))
    return path


def test_a_requirement_sets_the_levels_of_both_plans(model):
    found = run("solve", model, "--require", "availability >= 99.997%", "--json").json
    system, components = found["test_plan"], found["component_test_plan"]
    assert system["impractical"] and not components["impractical"]
    assert system["rejectable"] == components["rejectable"] == pytest.approx(3e-5)


def test_a_requirement_that_the_model_misses_cannot_be_proved(model):
    result = run("plan", "availability", model, "--require", "availability >= 99.9999%")
    assert result.code == 2 and "Improve the design" in result.err


def test_a_calendar_limit_gives_the_items_of_each_kind(model, tmp_path):
    found = run("plan", "availability", model, "--within", "6 mo", "--json").json
    items, longest = found["within"]["items"], found["plans"]["components"]["duration"]
    assert longest / items["components"] <= 4380 < longest / (items["components"] - 1)
    assert items["fixed-time"] > 20 * items["components"]
    options = "--kind", "components", "--within", "6 mo", "-o", tmp_path / "plan.json"
    assert run("plan", "availability", model, *options).code == 0
    assert plans.load(tmp_path / "plan.json").items == items["components"]


@pytest.mark.parametrize(
    ("down", "extra", "decision", "code"),
    [(5, "", "ACCEPT", 0), (50, "", "REJECT", 1), (5, "system,1,2,\n", "STOPPED", 1)],
)
def test_the_verdict_and_its_exit_status(tmp_path, down, extra, decision, code):
    plan, log = tmp_path / "plan.json", tmp_path / "log.csv"
    plans.save(pair_plan(), plan)
    rows = "".join(f"{name},{a},{b},\n" for name, a, b in steady(30_000, down=down))
    log.write_text(f"component,failed,restored,staged\n{rows}{extra}" + f"unit,0,{down},yes\n" * 2)
    result = run("verdict", plan, log, "--plot", tmp_path / "path.png")
    assert (result.out.split()[0], result.code) == (decision, code)
    assert run("verdict", plan, log, "--json").json["decision"] == decision.lower()


def test_outages_and_lives_give_the_same_bound(model, tmp_path):
    outages, lives = tmp_path / "outages.csv", tmp_path / "lives.csv"
    outages.write_text("component,failed,down\nunit,1000,10\nunit,3000,20\n")
    lives.write_text(
        "component,time,failed,repair\nunit,1000,yes,10\nunit,3000,yes,20\nunit,5970,no,\n"
    )
    first = run("verdict", model, outages, "--until", "5000 h", "--json").json
    second = run("verdict", model, lives, "--json").json
    assert first["estimate"]["value"] == pytest.approx((30 / 10_000) ** 2)
    assert first["bound"] == pytest.approx(second["bound"])
