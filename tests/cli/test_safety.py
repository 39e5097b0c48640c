"""The ``safety`` command, and what the other commands make of hidden failures."""

import pytest
from matplotlib.figure import Figure

import markovrel as mr
from tests.support.cli import EXAMPLES, run
from tests.support.truth.proof_tested import voted

EXAMPLE = EXAMPLES / "safety_function.yaml"
MEM = ("--demand-rate", "8.8e-5", "--accidents", 45, "--injuries", 2, "--occupants", 50)


def test_the_json_has_the_shape_of_solves():
    found, solved = (
        run(name, EXAMPLE, "--times", "0, 1y", "--json") for name in ("safety", "solve")
    )
    assert (found.code, found.err) == (0, "")
    found, solved = found.json, solved.json
    assert [found[key] for key in ("format", "name", "time_unit")] == [1, "High-pressure trip", "h"]
    assert found["measures"]["pfd_avg"] == pytest.approx(solved["measures"]["unavailability"])
    assert found["measures"]["pfh"].keys() == solved["measures"]["mtbf"].keys()
    assert found["curves"]["pfd"].keys() == solved["curves"]["unavailability"].keys()
    assert found["curves"]["pfd"]["value"] == pytest.approx(
        solved["curves"]["unavailability"]["value"]
    )
    assert found["sil"]["low_demand"] == {"level": 2, "within": True, "band": "SIL 2"}
    assert [entry["name"] for entry in found["subsystems"]] == ["sensors", "logic", "valves"]


def test_requirements_set_the_exit_status(saved):
    path = saved(voted(1, 1, 1e-6))
    assert run("safety", path, "--require", "SIL 2", "--require", "rrf >= 200").code == 0
    missed = run("safety", path, "--require", "sil2", "--require", "SIL 3")
    assert missed.code == 1 and "SIL 3 0.00437" in missed.words and "MISSED" in missed.words
    assert run("safety", path, "--longest-interval", "pfd < 1e-6").code == 1
    assert run("safety", path, "--max-states", 1).code == 3


def test_a_peak_out_of_reach_costs_no_other_figure(saved):
    result = run("safety", saved(voted(1, 1, 1e-6, proof_test=1)), "--mission", "20 y", "--json")
    assert result.code == 3 and result.json["measures"]["pfd_peak"]["out_of_reach"]
    assert result.json["measures"]["pfd_avg"]["value"] == pytest.approx(8.5e-6, rel=1e-3)


def test_the_longest_interval_is_rounded_down(saved):
    options = (saved(voted(1, 1, 1e-6)), "--longest-interval", "SIL 2")
    hours = run("safety", *options, "--json").json["longest_interval"]["interval"]
    assert hours % 1 > 0.5 and f"every {int(hours):,} h" in run("safety", *options).words


def test_targets_need_no_model():
    words = run("safety", "--human-error", "8.64e-3", *MEM).words
    assert "Tolerable rate 9.863e-7 /h 3.332e-6 /h Band SIL 2 SIL 1" in words
    assert "1.06e-6 to 1.88e-5 /h" in words
    targets = run("safety", *MEM, "--json").json["targets"]
    assert targets["human_error"] is None and targets["mortality"]["sil"]["level"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give a MODEL"),
        (("--mission", "1 y", *MEM), "--mission needs a MODEL"),
        ((EXAMPLE, "--proof-test", "2 y"), "--proof-test needs --human-error or --accidents"),
        ((EXAMPLE, "--stretch", "valve"), "--stretch needs --longest-interval"),
        ((EXAMPLE, "--require", "availability >= 99%"), "not a measure of safety"),
        ((EXAMPLE, "--longest-interval", ""), "SIL 1"),
        ((EXAMPLE, "--mission", "soon"), "mission"),
    ],
)
def test_bad_input(arguments, message):
    result = run("safety", *arguments)
    assert (result.code, result.out) == (2, "") and message in " ".join(result.err.split())


def test_the_plot(tmp_path):
    found, ax = mr.safety.assess(mr.load(EXAMPLE), mission="25 y"), Figure().add_subplot()
    assert mr.safety.plot_pfd(found, ax=ax) is ax.figure
    years, heights = ax.lines[0].get_data()
    assert years[-1] == 25 and heights[::97] == pytest.approx(found.pfd_at(years[::97] * 8760))
    assert run("safety", EXAMPLE, "--plot", tmp_path / "pfd.svg").code == 0
    assert "Average 0.00259: SIL 2" in (tmp_path / "pfd.svg").read_text()


def test_a_plot_of_many_teeth_keeps_their_tips():
    found = mr.safety.assess(mr.Model.from_dict(voted(1, 1, 1e-6, proof_test=24)), mission="9 y")
    heights = mr.safety.plot_pfd(found).axes[0].lines[0].get_ydata()
    assert len(heights) <= 4000 and heights.max() == pytest.approx(found.pfd_peak)


@pytest.mark.parametrize(
    ("command", "code", "phrase"),
    [
        (("solve",), 0, "time average over the 8,760 h test cycle"),
        (("graph",), 2, "uses proof_test"),
        (("plan", "availability", "--kind", "fixed-failures"), 0, "counts hidden failures"),
        (("plan", "mtbf", "--kind", "fixed-time"), 0, "counts hidden failures"),
        (("plan", "mtbf", "--kind", "fixed-time", "--simulate"), 2, "uses proof_test"),
        (("simulate", "--runs", 100), 0, "A hidden failure counts as downtime"),
        (("resilience",), 0, "the proof tests play no part"),
    ],
)
def test_no_command_passes_over_proof_tests(saved, command, code, phrase):
    links = [["a", "b", "channel.1"], ["a", "b", "channel.2"]]
    network = {"network": {"links": links, "terminals": ["a", "b"]}}
    result = run(*command, saved(voted(1, 2, 1e-5) | {"system": network}))
    assert result.code == code and phrase in " ".join((result.out + result.err).split())


@pytest.mark.parametrize("command", ["safety", "solve", "simulate"])
@pytest.mark.parametrize(
    ("keys", "phrase"),
    [({}, "Never repaired"), ({"mttr": 8, "test_coverage": 0.9}, "the tests miss are never found")],
)
def test_faults_that_are_never_put_right_are_pointed_out(saved, command, keys, phrase):
    path = saved({"components": {"a": {"mttf": 1e6, "proof_test": 100, **keys}}, "system": "a"})
    assert phrase in run(command, path).words
    assert any(
        phrase in note and '"a"' in note for note in run(command, path, "--json").json["notes"]
    )
