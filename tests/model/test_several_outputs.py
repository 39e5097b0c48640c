"""Several outputs of one model, and the engineer's own words."""

import csv

import pytest

import markovrel as mr
from markovrel.model.sections.outputs import described
from tests.support.cli import run
from tests.support.truth.brute_force import BruteForce

PLANT = {
    "name": "plant",
    "about": {"project": "North works", "revision": "B"},
    "components": {
        "g": {"mttf": 100, "mttr": 10, "count": 2, "description": "Generator", "source": "Logs"},
        "a": {"mttf": 200, "mttr": 5},
        "b": {"mttf": 300, "mttr": 5},
    },
    "blocks": {
        "bus_a": {"series": ["g.1", "a"], "description": "North bus"},
        "bus_b": {"series": ["g.2", "b"]},
    },
    "system": {"series": [{"standby": {"of": ["g"]}}, "a"]},
    "repair": [{"crews": 1}],
    "outputs": ["bus_a", "bus_b", "b"],
}
NO_SYSTEM = {key: value for key, value in PLANT.items() if key != "system"}


def saved(tmp_path, document):
    mr.save(mr.Model.from_dict(document), tmp_path / "plant.yaml")
    return tmp_path / "plant.yaml"


@pytest.mark.parametrize("stop", [False, True])
@pytest.mark.parametrize("name", PLANT["outputs"])
def test_an_output_keeps_the_rules_declared_in_the_system(name, stop):
    document = {**PLANT, "stop_when_down": stop}
    blocks = {**PLANT["blocks"], "bus_a": {"series": ["g.1", "a"]}, "whole": PLANT["system"]}
    truth = BruteForce({**document, "blocks": blocks, "system": name})
    model = mr.Model.from_dict(document).for_block(name)
    assert mr.solve(model).unavailability == pytest.approx(truth.unavailability, rel=1e-9)
    assert any("stop_when_down" in note for note in model.notes) == stop
    assert mr.Model.from_dict(model.to_dict()) == model


def test_groups_keep_their_turn_for_a_shared_spare():
    units = {name: {"mttf": 10 * n, "mttr": 8} for n, name in enumerate("abs", 1)}
    blocks = {"north": {"standby": {"of": ["a", "s"]}}}
    document = {"components": units, "blocks": blocks, "system": {"standby": {"of": ["b", "s"]}}}
    model = mr.Model.from_dict(document)
    same = mr.solve(model.for_block("north").for_block("system"))
    assert same.unavailability == pytest.approx(BruteForce(document).unavailability, rel=1e-9)


def test_the_report_has_the_outputs(tmp_path):
    result = run("report", saved(tmp_path, PLANT), "-o", tmp_path / "r.html", "--json")
    assert list(result.json["outputs"]) == PLANT["outputs"]
    assert "bus_b" in (tmp_path / "r.html").read_text("utf-8")


def test_solve_gives_a_row_for_each_output(tmp_path):
    path = saved(tmp_path, PLANT)
    document = run("solve", path, "--json", "-o", tmp_path / "r.csv").json
    assert "notes" not in document
    for name in PLANT["outputs"]:
        alone = run("solve", path, "--block", name, "--json").json
        assert document["outputs"][name]["measures"] == alone["measures"]
        assert f"\n{name} " in run("solve", path).out
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    assert {row["model"] for row in rows} == {"plant", "plant: bus_a", "plant: bus_b", "plant: b"}


def test_without_a_system_requirements_are_for_every_output(tmp_path):
    path = saved(tmp_path, NO_SYSTEM)
    assert run("solve", path, "--require", "availability >= 80%").code == 0
    assert run("solve", path, "--require", "availability >= 95%").code == 1


@pytest.mark.parametrize(
    "command",
    [
        ["graph"],
        ["explain"],
        ["formula"],
        ["safety"],
        ["simulate", "--runs", "20", "--horizon", "100"],
        ["sweep", "--vary", "a.mttr=1,2"],
        ["allocate", "--require", "availability >= 99%"],
        ["plan", "mtbf", "--kind", "fixed-time"],
        ["report", "--plot", "d.svg"],
    ],
    ids=lambda command: command[0],
)
def test_every_command_asks_for_a_block_and_takes_one(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path, {key: value for key, value in NO_SYSTEM.items() if key != "repair"})
    refused = run(*command, path)
    assert refused.code == 2 and "--block" in refused.err
    done = run(*command, path, "--block", "bus_a")
    assert done.code == 0, done.err


def test_python_says_the_same_and_the_words_survive(tmp_path):
    a = mr.Component("a", mttf=10, mttr=1, description="Pump", source="Logs")
    b = mr.Component("b", mttf=20, mttr=1)
    both = mr.parallel(a, b, name="both", description="Either")
    model = mr.Model(outputs=[both, a], about={"revision": "1.10"}, name="m")
    mr.save(model, tmp_path / "m.yaml")
    loaded = mr.load(tmp_path / "m.yaml")
    assert loaded == model and loaded.outputs == ("both", "a")
    assert loaded.about == {"revision": "1.10"}
    assert list(described(loaded.to_dict())) == [("both", "Either", ""), ("a", "Pump", "Logs")]
    assert mr.solve(loaded.for_block("both")).unavailability == pytest.approx(1 / 11 / 21)


def test_a_parts_list_has_the_words_as_columns(tmp_path):
    (tmp_path / "p.csv").write_text("Description,Tag,MTTF,Source\nMain pump,p,10,Logs\n")
    model = mr.Model.from_dict({"components": str(tmp_path / "p.csv"), "system": "p"})
    assert list(described(model.to_dict())) == [("p", "Main pump", "Logs")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outputs": ["bus_c"]}, r"outputs\[1\].*Did you mean"),
        ({"outputs": ["g"]}, "stands for 2 items"),
        ({"outputs": ["a", "a"]}, "listed twice"),
        ({"outputs": "a"}, "expected a list"),
        ({"outputs": [{"series": ["a"]}]}, "an output is a name"),
        ({"about": {"scope": ["a"]}}, "about.scope: expected text"),
        ({"about": "text"}, "expected a mapping"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(mr.ModelError, match=message):
        mr.Model.from_dict({**PLANT, **change})


@pytest.mark.parametrize("command", ["solve", "report"])
@pytest.mark.parametrize("document", [PLANT, NO_SYSTEM], ids=["system", "no system"])
def test_each_output_may_have_its_own_requirement(tmp_path, command, document):
    path, page = saved(tmp_path, document), tmp_path / "page.html"
    options = ["--require=b: A >= 0.9", "--require=bus_a.A >= 0.99", "--require=mttr < 90:00"]
    options += ["--sections=about", "-o", page] * (command == "report")
    result = run(command, path, *options, "--json")
    outcomes = {
        name: [each["outcome"] for each in found.get("requirements", ())]
        for name, found in result.json["outputs"].items()
    }
    general = ["met"] * (document is NO_SYSTEM)
    assert outcomes == {"bus_a": [*general, "missed"], "bus_b": general, "b": [*general, "met"]}
    assert result.code == 1
    shown = run(command, path, *options).words
    assert "bus_a A >= 0.99" in shown
    assert ("The system mttr" in shown) == (command == "report" and document is PLANT)


def test_a_requirement_for_an_unknown_output_is_refused(tmp_path):
    result = run("solve", saved(tmp_path, PLANT), "--require", "bus_c: A >= 0.9")
    assert result.code == 2
    assert '"bus_c" is not an output. Name one of bus_a, bus_b, b.' in result.err
