"""The files in this folder were saved by release 2572458. They must stay as they are.

The figures are that release's own answers.
"""

import json
from pathlib import Path

import pytest
import yaml

import markovrel as mr
from tests.support.cli import EXAMPLES, run

HERE = Path(__file__).parent
STATION = (3.7623850858935985e-4, 32246.447589743726, 32511.384216809267)
MTBF_LOG = (EXAMPLES / "data/acceptance_test.csv",)
AVAILABILITY_LOG = (
    EXAMPLES / "data/booster_test.csv",
    *("--start", "2026-01-05 08:00", "--until", "2026-07-05 08:00"),
)


def assert_holds(found, saved, where=""):
    """Everything saved is still there; keys may have been added."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(found[key], value, f"{where}.{key}")
    elif isinstance(saved, list):
        for place, pair in enumerate(zip(found, saved, strict=True)):
            assert_holds(*pair, f"{where}[{place}]")
    elif isinstance(saved, float):
        assert found == pytest.approx(saved, rel=1e-9, abs=0), where
    else:
        assert found == saved, where


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("saved.yaml", STATION),
        ("saved.json", STATION),
        ("saved_network.yaml", (5.141172991300899e-9, 776967270.2820445, 777502853.2508198)),
    ],
)
def test_a_model_opens_whole_and_gives_its_figures(name, figures):
    model = mr.load(HERE / name)
    assert model.to_dict() == yaml.safe_load((HERE / name).read_text(encoding="utf-8"))
    solution = mr.solve(model)
    found = solution.unavailability, solution.mtbf, solution.mttf
    assert found == pytest.approx(figures, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("name", "log", "failures", "up_time"),
    [
        ("mtbf_fixed-time", MTBF_LOG, 3, 3739.5266245095595),
        ("mtbf_sequential", MTBF_LOG, 2, 2680.3289869566966),
        ("mtbf_combined", MTBF_LOG, 2, 2638.1353568808727),
        ("availability_fixed-time", AVAILABILITY_LOG, 7, 36236.68986464561),
        ("availability_sequential", AVAILABILITY_LOG, 5, 22070.916666666668),
        ("availability_fixed-failures", AVAILABILITY_LOG, 12, 47795.41666666667),
    ],
)
def test_a_plan_opens_whole_and_gives_its_verdict(name, log, failures, up_time, tmp_path):
    path, copy = HERE / f"{name}.json", tmp_path / "copy.json"
    mr.plans.save(mr.plans.load(path), copy)
    assert_holds(json.loads(copy.read_text()), json.loads(path.read_text()))
    verdict = run("verdict", path, *log, "--json").json
    assert_holds(verdict, {"decision": "accept", "failures": failures, "up_time": up_time})
