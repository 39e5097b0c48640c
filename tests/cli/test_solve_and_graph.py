import csv
import re
import signal
import subprocess
import sys
from decimal import Decimal

import pytest

import markovrel as mr
from markovrel.measures import summary
from tests.support import reference_models as models
from tests.support.cli import EXAMPLES, run

DEMO = EXAMPLES / "control_centre.yaml"


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture
def saved(tmp_path):
    def save(description):
        mr.save(mr.Model.from_dict(description), tmp_path / "model.yaml")
        return tmp_path / "model.yaml"

    return save


def demo_unavailability(call_out):
    up = 1.0
    for mttf, work in ((8000, 6), (5000, 2), (1500, 8), (20000, 20)):
        up *= 1 - ((call_out + work) / (mttf + call_out + work)) ** 2
    return 1 - up


def test_the_demo_shows_its_measures_and_its_plan():
    result = run("solve", DEMO)
    assert (result.code, result.err) == (0, "")
    assert f"{1 - demo_unavailability(4):.10f}" in result.out
    for words in ("Nines", "Downtime a year", "MTTF", "Run until 12 failures", "staged repairs"):
        assert words in result.words


def test_json_has_the_documented_shape(saved):
    document = run("solve", saved(models.example_p()), "--json", "--times", "0, 100 h").json
    assert (document["format"], document["time_unit"]) == (1, "h")
    mtbf = document["measures"]["mtbf"]
    assert {"value", "lower", "upper", "method", "states"} <= mtbf.keys()
    assert mtbf["value"] == close(962.264150943)
    curve = document["curves"]["unreliability"]
    assert curve["times"] == [0, 100]
    assert curve["value"] == curve["lower"] == curve["upper"] == close([0, 0.0983303107082])


def test_an_undefined_measure_is_null_with_a_reason(saved):
    result = run("solve", saved(models.unrepaired_pairs()), "--json")
    mtbf = result.json["measures"]["mtbf"]
    assert result.code == 0 and mtbf["value"] is None and "fails permanently" in mtbf["reason"]


def test_set_changes_a_parameter():
    measures = run("solve", DEMO, "--set", "call_out=1 h", "--json").json["measures"]
    assert measures["unavailability"]["value"] == close(demo_unavailability(1))


@pytest.mark.parametrize(
    ("requirement", "code"),
    [
        ("availability >= 99.99%", 0),
        ("availability >= 99.999%", 1),
        ("downtime <= 30 min", 1),
        ("mtbf > 10 y", 0),
        ("reliability(1 y) >= 0.95", 1),
    ],
)
def test_a_requirement_sets_the_exit_status(requirement, code):
    assert run("solve", DEMO, "--measures", "nines", "--require", requirement).code == code


def test_bounds_that_straddle_a_requirement_do_not_meet_it(saved):
    options = ("--max-states", 200, "--require", "unavailability <= 7.581e-5")
    result = run("solve", saved(models.pairs(16)), *options)
    assert result.code == 1 and "NOT SHOWN" in result.out
    assert "only known to lie between" in " ".join(result.err.split())


@pytest.mark.parametrize("max_states", [500, 2000, 6000])
def test_only_supported_digits_are_shown(saved, max_states):
    arguments = (
        saved(models.pairs(16)),
        "--max-states",
        max_states,
        "--measures",
        "unavailability",
    )
    bounds = run("solve", *arguments, "--json").json["measures"]["unavailability"]
    shown = re.search(r"Unavailability (\S+)(?: to (\S+))?", run("solve", *arguments).words)
    if shown[2]:
        assert float(shown[1]) <= bounds["lower"] and bounds["upper"] <= float(shown[2])
    else:
        last_place = 10.0 ** Decimal(shown[1]).as_tuple().exponent
        assert bounds["upper"] - bounds["lower"] <= last_place


def test_a_measure_out_of_reach_leaves_the_others_and_exits_3(saved):
    units = {f"c{i}": {"mttf": 1000 + i, "mttr": 1} for i in range(30)}
    path = saved({"components": units, "system": {"parallel": list(units)}})
    result = run("solve", path, "--max-states", 1000, "--json")
    measures = result.json["measures"]
    assert result.code == 3 and measures["mttf"]["value"] is None
    assert measures["mttr"]["value"] == close(1 / 30)


def test_an_mttf_that_nobody_asked_for_gets_fewer_states(saved, monkeypatch):
    monkeypatch.setattr(summary, "_SPARING_CELLS", 0)
    monkeypatch.setattr(summary, "_FEWEST_STATES", 300)
    path, truth = saved(models.pairs(16)), 49755.2356161
    document = run("solve", path, "--json").json
    mttf = document["measures"]["mttf"]
    assert mttf["states"] <= 300 < document["measures"]["mtbf"]["states"]
    assert mttf["lower"] < truth < mttf["upper"] and "--measures" in document["notes"][0]
    for options in (("--measures", "mttf"), ("--require", "mttf > 1"), ("--max-states", 10**6)):
        document = run("solve", path, "--json", *options).json
        assert document["measures"]["mttf"]["value"] == close(truth, 1e-6)
        assert "notes" not in document


def test_a_component_left_out_of_the_diagram_is_pointed_out(saved):
    units = {name: {"mttf": 1000, "mttr": 1} for name in ("line", "hub")}
    network = {"links": [["a", "hubb", "line"], ["hubb", "b"]], "terminals": ["a", "b"]}
    result = run("solve", saved({"components": units, "system": {"network": network}}))
    assert "Not in the system's diagram: hub." in result.words


def test_a_chain_with_several_fates_says_so(saved):
    moves = [["new", "lost", 1], ["new", "up", 3], ["up", "down", 1], ["down", "up", 9]]
    path = saved({"chain": {"initial": "new", "down": ["lost", "down"], "transitions": moves}})
    document = run("solve", path, "--json").json
    assert document["measures"]["availability"]["value"] == close(0.75 * 0.9)
    assert "2 closed classes" in document["notes"][0]


def test_results_and_curves_are_written(tmp_path):
    table, picture = tmp_path / "out.csv", tmp_path / "out.svg"
    assert run("solve", DEMO, "--times", "0:1y:3", "-o", table, "--plot", picture).code == 0
    with table.open(encoding="utf-8-sig", newline="") as stream:
        row = next(row for row in csv.DictReader(stream) if row["measure"] == "unavailability")
    assert float(row["value"]) == close(demo_unavailability(4))
    assert "<svg" in picture.read_text()


def test_a_fault_in_the_file_names_line_cause_and_cure(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text("components:\n  a: {mttf: 10, mtrr: 1}\nsystem: a\n")
    result = run("solve", path, "--json")
    assert result.code == 2 and not result.out
    assert "plant.yaml:2" in result.err and "mtrr" in result.err and "mttr" in result.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "missing.yaml"), "missing.yaml"),
        (("solve", DEMO, "--set", "callout=1"), "call_out"),
        (("solve", DEMO, "--times", "1,000 h"), "Write 1000"),
        (("solve", DEMO, "--times", "0:1y"), "FIRST:LAST:COUNT"),
        (("solve", DEMO, "--measures", "reliability"), "--times"),
        (("solve", DEMO, "--require", "availability"), ">="),
        (("solve", DEMO, "--rtol", "2"), "rtol"),
        (("solve", DEMO, "-o", "out.doc"), ".csv"),
        (("graph", DEMO, "--pessimistic"), "--max-failures"),
        (("graph", DEMO, "--merge-way", "1"), "--merge-order"),
        (("example", "brigde"), "bridge"),
    ],
)
def test_bad_options_exit_2_with_a_cure(arguments, words):
    result = run(*arguments)
    assert result.code == 2 and words in " ".join(result.err.split())


def test_graph_sets_each_reduction_beside_the_model(saved):
    document = run("graph", saved(models.example_p()), "--json").json
    graphs = {graph["reduction"]: graph for graph in document["graphs"]}
    assert (graphs["full graph"]["states"], graphs["lumped"]["states"]) == (32, 12)
    mtbf = graphs["level 1, optimistic"]["measures"]["mtbf"]
    assert mtbf["value"] == close(1040)
    assert mtbf["relative_error"] == close(1040 / 962.264150943 - 1)


@pytest.mark.parametrize("suffix", ["dot", "graphml", "mtx", "tra", "svg", "png"])
def test_graph_writes_each_format(saved, tmp_path, suffix):
    path = tmp_path / f"graph.{suffix}"
    assert run("graph", saved(models.stiff()), "-o", path).code == 0
    assert path.stat().st_size > 50


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal for one process")
def test_ctrl_c_ends_without_a_traceback(saved):
    script = (
        "import sys; from markovrel.cli import main; from markovrel.states import explore\n"
        "explore.report_progress = lambda *_: print(flush=True)\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "solve", saved(models.plant(100))]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background may have been told to ignore the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and b"Traceback" not in errors
