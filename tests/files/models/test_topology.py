import json
import random
import unicodedata

import networkx as nx
import pytest

import markovrel as mr
from markovrel.files.models.topology import read_topology
from tests.support.cli import run
from tests.support.tables import saved, workbook

# Köln = Bonn - Mainz: two parallel links that work with 0.9, then one with 0.8, and a loop.
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="n" for="node" attr.name="label"/>
<key id="a" for="edge" attr.name="Availability" attr.type="double"/>
<graph edgedefault="undirected">
<node id="0"><data key="n">Köln</data></node><node id="1"><data key="n">Bonn</data></node>
<node id="2"><data key="n">Mainz</data></node>
<edge id="e" source="0" target="1"/><edge id="e" source="1" target="0"/>
<edge source="1" target="2"><data key="a">0.8</data></edge><edge source="2" target="2"/>
</graph></graphml>"""
GML = """# made by hand
graph [ node [ id 0 label "K&#246;ln" graphics [ x 1 ] ] node [ id 1 label "Bonn" ]
node [ id 2 label "Mainz" ] edge [ source 0 target 1 ] edge [ source 1 target 0 ]
edge [ source 1 target 2 availability 8e-1 ] edge [ source 2 target 2 ] ]"""
LINKS = [
    {"source": 0, "target": 1, "key": 0},
    {"source": 1, "target": 0, "key": 0, "availability": None},
    {"source": 1, "target": 2, "availability": "80 %"},
    {"source": 2, "target": 2},
]
NAMES = ["Köln", "Bonn", "Mainz"]
NODE_LINK = json.dumps(
    {"nodes": [{"id": i, "label": name} for i, name in enumerate(NAMES)], "edges": LINKS}
)
TABLE = "source,target,availability\nKöln,Bonn,\nBonn,Köln,\nBonn,Mainz,0.8\nMainz,Mainz,\n"
FORMS = {
    "net.graphml": GRAPHML,
    "utf16.graphml": GRAPHML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "latin.xml": GRAPHML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "default.graphml": GRAPHML.replace('"double"/>', '"double"><default>.9</default></key>'),
    "repeated labels.graphml": GRAPHML.replace("Bonn", "Mainz"),
    "net.gml": GML,
    "gml.txt": GML.replace("\n", "\r\n"),
    "net.json": NODE_LINK,
    "d3.json": json.dumps({"nodes": [{"name": name} for name in NAMES], "links": LINKS}),
    "net.csv": TABLE,
    "accents apart.csv": TABLE.replace("n,Köln", unicodedata.normalize("NFD", "n,Köln")),
    "excel.csv": "Netz\nVon;Nach;Typ;Verfügbarkeit (%)\nKöln;Bonn;LWL;90,0\nBonn;Köln\n"
    "Bonn;Mainz;;80\n".encode("cp1252"),
    "spaces.txt": "from to unavailability\nKöln Bonn 0.1\nKöln Bonn 0.1\nBonn Mainz 0.2\n",
}


def model(tmp_path, file, terminals="all", link="{availability: 0.9}"):
    network = f"file: {json.dumps(str(file))}, link: {link}, terminals: {terminals}"
    return saved(tmp_path, f"system: {{network: {{{network}}}}}\n", "model.yaml")


def availability(*arguments, **options):
    return mr.solve(mr.load(model(*arguments, **options))).availability


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_network(tmp_path, name):
    saved(tmp_path, FORMS[name], name)
    assert availability(tmp_path, name) == pytest.approx(0.99 * 0.8, rel=1e-14)


def test_an_edge_list_in_a_workbook(tmp_path):
    path = workbook(tmp_path, ["Site A", "Site B"], [1, 2], [2, 1], [2, "Total"], ["Total", 2])
    assert availability(tmp_path, path) == pytest.approx(0.99**2, rel=1e-14)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", [".graphml", ".gml", ".json"])
def test_what_networkx_writes_is_read_back(tmp_path, suffix, directed):
    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)()
    graph.add_nodes_from(["a & b", "lonely"])
    graph.add_node('"c"', mttf=5e4, proof_test=8760.0)
    graph.add_edges_from([("a & b", '"c"')] * 2, failure_rate=1e-5, length=1.234)
    path = tmp_path / f"net{suffix}"
    if suffix == ".json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    else:
        (nx.write_gml if suffix == ".gml" else nx.write_graphml)(graph, path)
    found = read_topology(path)
    found = nx.relabel_nodes(found, {node: found.nodes[node].pop("label") for node in found})
    assert type(found) is type(graph)
    assert (found.nodes, found.adj) == (graph.nodes, graph.adj)


def test_labels_and_groups_of_yed(tmp_path):
    text = """<graphml xmlns:y="y"><key id="d" for="node"/><graph>
    <node id="g"><graph><node id="g::0"><data key="d"><y:ShapeNode>
    <y:NodeLabel>Köln<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node></graph></node>
    <edge source="g" target="g::0"/></graph></graphml>"""
    graph = read_topology(saved(tmp_path, text, "net.graphml"))
    assert dict(graph.nodes(data="label")) == {"g": "g", "g::0": "Köln"}


@pytest.mark.parametrize(("header", "value"), [("Type", "Directed"), ("directed", "yes")])
def test_a_directed_edge_list(tmp_path, header, value):
    path = saved(tmp_path, f"source,target,{header}\nx,y,{value}\ny,x,{value}\n")
    assert availability(tmp_path, path, "[x, y]") == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "from,to,length,failure rate (FIT/km)\nx,y,200,500\n"),
        ("a.csv", "from;to;Distance (m);lambda\nx;y;200 000;0,00438 /km/y\n"),
        ("a.csv", "from,to,km,failure_rate_per_km\nx,y,200,5e-7\n"),
        ("a.csv", "from,to,km,MTBF (h·km)\nx,y,200,2e6\n"),
        ("a.gml", 'graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 length 200\n'
         'failure_rate "500 FIT per km" ] ]'),
        ("a.json", '{"links": [{"source": 0, "target": 1, "km": 200, "FIT/km": 500}]}'),
    ],
)  # fmt: skip
def test_a_rate_per_kilometre(tmp_path, name, text):
    found = availability(tmp_path, saved(tmp_path, text, name), link="{mttf: 1, mttr: 10}")
    assert 1 - found == pytest.approx(10 / 10010, rel=1e-12)


def test_a_default_rate_per_kilometre(tmp_path):
    path = saved(tmp_path, "from,to,length (mi)\nx,y,100\n")
    found = availability(tmp_path, path, link="{failure_rate_per_km: 1e-6, mttr: 10}")
    assert found == pytest.approx(1 / (1 + 160.9344e-5), rel=1e-14)


def test_terminals_that_never_connect_give_zero_and_the_reason(tmp_path):
    path = saved(tmp_path, TABLE + "Trier\n")
    result = run("solve", model(tmp_path, path), "--json", "--measures", "availability").json
    assert result["measures"]["availability"]["value"] == 0
    assert "Trier" in result["notes"][0]
    assert availability(tmp_path, path, "[Köln, Bonn]") == pytest.approx(0.99)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", TABLE + "MAINZ,Bonn\n", 'cell A6 .*"MAINZ" is nearly "Mainz" of .*cell B4'),
        ("a.csv", TABLE + "Bonn,Mainz.\n", 'cell B6 .*is nearly "Mainz"'),
        ("a.csv", "a,b\nb,c\nc,a\n", "the first row may be a link"),
        ("a.csv", "from,to,type\nx,y,Directed\ny,z,Undirected\n", "row 3: .*all directed"),
        ("a.csv", "from,to,mttf\nx,,5\n", "cell B2 .*no second end"),
        ("a.csv", "from,to,Link MTBF\nx,y,5\n", '"Link MTBF" looks like mttf'),
        ("a.csv", "from,to,FIT/km\nx,y,5\n", 'row 2: .*no "length"'),
        ("a.csv", "from,to,km,FIT/km\nx,y,5,cuts\n", "cell D2 .*per length"),
        ("a.csv", "from,to,km,mttr\nx,y,5,1 h/km\n", "cannot scale with length"),
        ("a.graphml", GRAPHML.replace('"Availability"', '"avg_mttr"'), ":9: .*looks like mttr"),
        ("a.graphml", GRAPHML.replace("0.8", "80"), ":9: .*more than 1"),
        ("a.graphml", GRAPHML.replace('id="2"', 'id="1"'), ':7: the node id "1" is used twice'),
        ("a.graphml", GRAPHML.replace('target="0"', 'target="7"'), ':8: the link ends at "7"'),
        ("a.graphml", GRAPHML.replace("<edge s", "<hyperedge s").replace("</edge", "</hyperedge"),
         ":9: <hyperedge> is not supported"),
        ("a.graphml", GRAPHML.replace('target="0"', 'target="0" directed="true"'), "all directed"),
        ("a.graphml", GRAPHML[:-9], "not well-formed XML"),
        ("a.graphml", "", "not well-formed XML"),
        ("a.gml", GML.replace("availability 8e-1", "mttf 1,234"), ":4: .*1234 or 1.234"),
        ("a.gml", GML.replace("availability 8e-1", 'mttf "5 - 10 h"'), ":4: .*range"),
        ("a.gml", GML[:-1], "ends before its brackets close"),
        ("a.gml", "graph [ ]", "no nodes"),
        ("a.json", NODE_LINK.replace('"80 %"', "true"), "link 3: .*must be a number"),
        ("a.json", NODE_LINK.replace('"key"', '"source"'), '"source" is given twice'),
        ("a.json", NODE_LINK[:-1], ":1: this is not valid JSON"),
    ],
)  # fmt: skip
def test_faults_are_refused_by_place(tmp_path, name, text, message):
    with pytest.raises(mr.ModelError, match=message):
        read_topology(saved(tmp_path, text, name))


@pytest.mark.parametrize("name", ["net.graphml", "net.gml", "net.json", "net.csv"])
def test_damaged_topologies_give_a_model_or_an_error(tmp_path, name):
    chance, outcomes, path = random.Random(6), set(), model(tmp_path, name)
    for _ in range(150):
        text = FORMS[name]
        at, source = chance.randrange(len(text)), chance.randrange(len(text))
        piece = text[source : source + chance.randint(0, 9)]
        saved(tmp_path, text[:at] + piece + text[at + chance.randint(0, 9) :], name)
        try:
            outcomes.add(type(mr.load(path)))
        except mr.MarkovrelError as error:
            outcomes.add(type(error))
    assert outcomes == {mr.Model, mr.ModelError}


@pytest.mark.parametrize(
    ("file", "size", "all_terminal", "pair", "two_terminal"),
    [
        ("Abilene.graphml", (11, 14), 0.888990550879, "New York, Seattle", 0.919373474535),
        ("Eunetworks.graphml", (15, 19), 0, "Berlin, Dublin", 0.905147172096),
        ("Sunet.gml", (26, 49), 0.906651018460, "Kristianstad, Kiruna", 0.944819612276),
        ("Arpanet19728.gml", (29, 32), 0.547128549472, "1, UTAH", 0.814910723347),
        ("Interoute.graphml", (110, 158), 0.180911901701, "Moscow, 85", 0.832340206864),
    ],
)
def test_the_topology_zoo(tmp_path, reference, file, size, all_terminal, pair, two_terminal):
    path = reference / "topologies" / file
    graph = read_topology(path)
    assert (len(graph), graph.size()) == size
    assert availability(tmp_path, path) == pytest.approx(all_terminal, abs=1e-12)
    assert availability(tmp_path, path, f"[{pair}]") == pytest.approx(two_terminal, abs=1e-12)
