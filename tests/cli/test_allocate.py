import pytest

from tests.support.cli import EXAMPLES, run

DEMO = EXAMPLES / "control_centre.yaml"
TARGET = ("--require", "availability >= 99.999%")


def test_the_saved_model_passes_solve(tmp_path):
    result = run("allocate", DEMO, *TARGET, "--plans", "-o", tmp_path / "new.yaml")
    assert result.code == 0 and "equal improvement" in result.words
    assert "Reject at failure" in result.words
    assert run("solve", tmp_path / "new.yaml", *TARGET).code == 0
    assert run("solve", DEMO, *TARGET).code == 1


def test_json_with_costs_limits_and_plans():
    options = [
        "--cost",
        "link=1",
        "--cost",
        "server=5",
        "--cost",
        "console=2",
        "--freeze",
        "supply",
    ]
    options += ["--max-factor", "10", "--max-factor", "link=3", "--change", "MTTR", "--plans"]
    found = run("allocate", DEMO, *TARGET, *options, "--json").json
    targets = {row["name"]: row for row in found["targets"]}
    assert found["met"] and found["after"]["outcome"] == "met" and found["method"] == "least-cost"
    assert targets["link"]["mttr"] == 4 and targets["supply"]["frozen"]
    assert found["plans"].keys() == {"link", "server", "console"}
    assert found["plans"]["link"]["acceptable"] == pytest.approx(4 / 1504)
    assert "Most down over up" in run("allocate", DEMO, *TARGET, *options).words


def test_an_unreachable_target_is_a_missed_requirement(tmp_path):
    result = run("allocate", DEMO, *TARGET, "--freeze", "link", "--json", "-o", tmp_path / "m.yaml")
    assert result.code == 1 and not result.json["met"] and "out of reach" in result.err
    assert 1 - result.json["best"]["value"] == pytest.approx((12 / 1512) ** 2)
    assert not (tmp_path / "m.yaml").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", DEMO], "is the input"),
        (["--require", "mtbf > 1 y"], "one --require"),
        (["--max-factor", "2", "--max-factor", "3"], "two limits"),
        (["--cost", "3"], "NAME=VALUE"),
    ],
)
def test_bad_options(options, message):
    result = run("allocate", DEMO, *TARGET, *options)
    assert result.code == 2 and message in " ".join(result.err.split())
