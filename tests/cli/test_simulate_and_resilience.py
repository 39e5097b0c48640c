"""The ``simulate`` and ``resilience`` commands, as a user runs them."""

import json

import networkx as nx
import pytest

from markovrel.cli.app import run
from tests.support import reference_models


@pytest.fixture
def ask(capsys):
    def run_command(*arguments, status=0):
        assert run(list(map(str, arguments))) == status
        output = capsys.readouterr()
        if status:
            return output.err
        return (
            json.loads(output.out, parse_constant=pytest.fail)
            if "--json" in arguments
            else output.out
        )

    return run_command


def test_simulate_as_json(ask, saved):
    options = ["--horizon", "100", "--confidence", "99.99%", "--service-level", "100%", "--json"]
    found = ask("simulate", saved(reference_models.example_p()), *options)
    for estimate, exact in (
        (found["measures"]["unreliability"], 0.0983303107082),
        (found["measures"]["final_unavailability"], 0.0100946760187),
        (found["service_levels"][0]["breach_probability"], 0.0983303107082),
    ):
        assert estimate["lower"] < exact < estimate["upper"]
    assert found["measures"]["mttf"]["reason"] == "not every run failed"


def test_simulate_says_when_it_saw_nothing(ask, saved, tmp_path):
    path, plot = saved({**reference_models.stiff(), "name": "[red]$a^$"}), tmp_path / "plot.svg"
    text = ask("simulate", path, "--service-level", "4 h", "--plot", plot)
    assert "No run saw an outage" in text and "0% to 0.0369%" in text
    assert "[red]$a^$" in text and "[red]$a^$" in plot.read_text()
    mtbf = ask("simulate", path, "--json")["measures"]["mtbf"]
    assert (mtbf["value"], mtbf["upper"], mtbf["reason"]) == (None, None, "no run failed")


def test_simulate_refuses_an_unclear_service_level(ask, saved):
    path = saved(reference_models.stiff())
    assert "99.9%" in ask("simulate", path, "--service-level", "99.9", status=2)


def test_resilience_of_a_model(ask, saved, tmp_path):
    ring = [(f"n{a}", f"n{b}") for a, b in nx.cycle_graph(12).edges]
    path, plot = saved(reference_models.links_network(ring, "all")), tmp_path / "plot.svg"
    assert "3.58701" in ask("resilience", path, "--plot", plot)
    assert "Lines lost, of 12" in plot.read_text()
    found = ask("resilience", path, "--min-group", "all", "--hits", "1", "--runs", 50, "--json")
    assert found["partial"]["exact"] and found["partial"]["mean"]["value"] == 2
    assert found["partial"]["periods"]["distribution"][:3] == [0, 0, 1]
    assert "unclear" in ask("resilience", path, "--hits", "few", status=2)
    assert "unclear" in ask("resilience", path, "--min-group", "half", status=2)


def test_in_a_topology_file_a_label_comes_before_an_id(ask, tmp_path):
    graph = nx.path_graph(4)
    nx.set_node_attributes(graph, dict(enumerate(("1", "hub", "hub", "end"))), "label")
    path = tmp_path / "line.graphml"
    nx.write_graphml(graph, path)
    found = ask("resilience", path, "--terminal", "1", "--terminal", "end", "--json")
    assert found["partial"]["distribution"] == [0, 1, 0, 0]
    assert "Use an id: 1, 2" in ask("resilience", path, "--source", "hub", status=2)
