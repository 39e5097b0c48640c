"""Every example runs, and can be written out."""

import runpy

import pytest

import markovrel as mr
from tests.support.cli import EXAMPLES, run

FILES = sorted(p for p in EXAMPLES.rglob("*") if p.is_file() and "__pycache__" not in p.parts)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_each_model_solves_without_a_warning(path):
    result = run("solve", path, "--json")
    assert (result.code, result.err) == (0, "")
    measures = result.json["measures"]
    if path.stem == "pump_renewal":  # Its planned outages have a note, and only simulate an MTTF.
        assert measures["cost_rate"]["guaranteed"]
        return
    assert 0 < measures["unavailability"]["value"] < (0.05 if "shortfall" in measures else 0.01)
    if path.stem == "ieee_rts":  # A profile has no history, and its tables have notes.
        return
    assert all(measure["value"] is not None for measure in measures.values())
    assert "notes" not in result.json or path.stem == "safety_function"


def test_the_backbone_has_50_links_or_more():
    assert len(mr.load(EXAMPLES / "backbone.yaml")._resolved.parts) >= 50


def test_the_script_runs(capsys):
    runpy.run_path(str(EXAMPLES / "pumping_station.py"))
    assert "To prove it, run until" in capsys.readouterr().out


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_example_is_listed_and_written_out(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert path.name in run("example").out
    assert run("example", path.name).code == 0
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_writing_an_example_never_replaces_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bridge.yaml").write_text("mine")
    assert run("example", "bridge").code == 2
    assert (tmp_path / "bridge.yaml").read_text() == "mine"


def test_a_third_node_makes_the_cluster_worse():
    found = mr.sweep(mr.load(EXAMPLES / "cluster.yaml"), {"nodes": "1:3"})["unavailability"]
    assert found[1] < found[2] < found[0]
    assert found[2] == pytest.approx(2.194103023e-6, rel=1e-8)
