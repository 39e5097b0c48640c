import csv

import pytest

from markovrel import load
from markovrel.files.models.topology import read_topology
from markovrel.logic.cuts.minimal import minimal_cut_sets
from markovrel.logic.diagram import compile_structure
from tests.support.structures import alike, close, network

TREES = "chinese baobab2 das9204 ftr10 baobab1 das9209 isp9602 das9207 edf9206 edfpa14r"


@pytest.mark.parametrize("name", TREES.split())
def test_aralia_fault_trees(name, reference):
    folder = reference / "fault-trees"
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    expected = next(row for row in rows if row["file"] == f"{name}.xml")
    model = load(folder / expected["file"])
    diagram = compile_structure(model._resolved.structure)
    assert alike(diagram, 0.01).down == close(float(expected["recomputed_probability"]), rel=1e-11)
    sets = minimal_cut_sets(diagram)
    assert sets.count == int(expected["recomputed_minimal_cut_sets"])
    # The published count of this tree stops at order 20.
    orders = [order for order in sets.count_by_order if order <= 20 or name != "edf9206"]
    assert sum(map(sets.count_by_order.get, orders)) == int(expected["published_minimal_cut_sets"])


@pytest.mark.parametrize(
    ("name", "everywhere", "pair", "between"),
    [
        ("Abilene.graphml", 0.888990550879, ("0", "3"), 0.919373474535),
        ("Eunetworks.graphml", 0, ("4", "7"), 0.905147172096),
        ("Sunet.gml", 0.906651018460, ("11", "18"), 0.944819612276),
        ("Arpanet19728.gml", 0.547128549472, ("1", "26"), 0.814910723347),
        ("Interoute.graphml", 0.180911901701, ("14", "85"), 0.832340206864),
    ],
)
def test_real_topologies(name, everywhere, pair, between, reference):
    graph = read_topology(reference / "topologies" / name)
    number = {node: i for i, node in enumerate(graph)}
    edges = [(number[a], number[b]) for a, b in graph.edges()]
    for terminals, expected in [(graph, everywhere), (pair, between)]:
        structure = network(edges, [number[node] for node in terminals])
        assert alike(compile_structure(structure), 0.1).up == close(expected, rel=1e-11)
