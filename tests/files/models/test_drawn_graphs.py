"""Graphs as NetworkX, yEd and SNDlib write them. Every link of the ring is down 1% of the time."""

import math

import networkx as nx
import pytest

import markovrel as mr
from markovrel.files.models.topology import read_topology
from tests.support.cli import run
from tests.support.tables import saved

Q = 0.01
EITHER_WAY, ALL_THREE = Q * (1 - (1 - Q) ** 2), Q**3 + 3 * Q**2 * (1 - Q)
RING = ("AB", "BC", "CA")
BOX = """<node id="g" yfiles.foldertype="group"><data key="d"><y:ProxyAutoBoundsNode>
<y:Realizers active="0"><y:GroupNode><y:NodeLabel>West</y:NodeLabel></y:GroupNode>
<y:GroupNode><y:NodeLabel>Folder 1</y:NodeLabel></y:GroupNode></y:Realizers>
</y:ProxyAutoBoundsNode></data><graph edgedefault="directed">{}</graph></node>"""


def yed(*arrows, more=""):
    nodes = BOX.format('<node id="A"/><node id="B"/>') + '<node id="C"/>'
    links = "".join(
        f'<edge source="{a}" target="{b}"><data key="e"><y:PolyLineEdge>'
        f'<y:Arrows source="{"standard" if "<" in heads else "none"}" '
        f'target="{"delta" if ">" in heads else "none"}"/></y:PolyLineEdge></data></edge>'
        for (a, b), heads in zip(RING, arrows, strict=True)
    )
    return (
        f'<graphml xmlns:y="y"><graph edgedefault="directed">{nodes}{links}{more}</graph></graphml>'
    )


def gml(creator, graphics, more=""):
    nodes = "".join(f'node [ id "{name}" ] ' for name in "ABC")
    links = "".join(f'edge [ source "{a}" target "{b}" {graphics} ] ' for a, b in RING)
    return f'Creator "{creator}"\ngraph [ directed 1 {nodes}{links}{more} ]'


SNDLIB = (
    '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    + "".join(f'<node id="{n}"><coordinates><x>1</x><y>2</y></coordinates></node>' for n in "ABC")
    + "</nodes><links>"
    + "".join(f'<link id="{a}"><source>{a}</source><target>{b}</target></link>' for a, b in RING)
    + '</links></networkStructure><demands><demand id="d"><source>A</source><target>B</target>'
    "</demand></demands></network>"
)


def solve(folder, graph, terminals="[A, B]", link="link: {unavailability: 0.01}, "):
    if graph:
        saved(folder, graph, "net")
    text = f"system: {{network: {{file: net, {link}terminals: {terminals}}}}}"
    return run("solve", saved(folder, text, "m.yaml"), "--json", "--measures", "unavailability")


def down(result):
    return result.json["measures"]["unavailability"]["value"]


@pytest.mark.parametrize(
    ("graph", "expected", "one_way"),
    [
        (yed("-", "-", "-"), EITHER_WAY, False),
        (yed("<>", "-", "<>"), EITHER_WAY, False),
        (yed(">", ">", ">"), Q, True),
        (yed("<", "<", "<"), 1 - (1 - Q) ** 2, True),
        (yed(">", "-", "<>"), EITHER_WAY, True),
        (SNDLIB, EITHER_WAY, False),
        (gml("sndlib.ext.generators.gml.GmlGenerator", ""), EITHER_WAY, False),
        (gml("", 'graphics [ targetArrow "standard" sourceArrow "standard" ]'), EITHER_WAY, False),
        (gml("yFiles", 'graphics [ fill "#000000" ]'), EITHER_WAY, False),
        (gml("yFiles", 'graphics [ targetArrow "standard" ]'), Q, True),
        (gml("igraph", "graphics [ width 2 ]"), Q, True),
    ],
    ids=range(11),
)
def test_links_work_as_they_are_drawn(tmp_path, graph, expected, one_way):
    result = solve(tmp_path, graph)
    assert down(result) == pytest.approx(expected, rel=1e-12)
    assert any("one-way" in note for note in result.json.get("notes", ())) == one_way


def test_a_two_way_link_among_one_way_links_is_one_item(tmp_path):
    solve(tmp_path, yed(">", "-", "-"))
    assert len(mr.load(tmp_path / "m.yaml").to_dict()["components"]) == 3


@pytest.mark.parametrize(
    "graph",
    [yed("-", "-", "-"), gml("yFiles", "graphics [ w 1 ]", 'node [ id 9 label "West" isGroup 1 ]')],
    ids=["graphml", "gml"],
)
def test_a_group_is_no_terminal(tmp_path, graph):
    assert down(solve(tmp_path, graph, "all")) == pytest.approx(ALL_THREE, rel=1e-12)
    assert '"West" is a group' in solve(tmp_path, graph, "[West, C]").err


def test_the_figures_of_a_group_are_not_dropped_unseen(tmp_path):
    result = solve(tmp_path, gml("sndlib", "", 'node [ id 9 label "West" isGroup 1 mttf 5 ]'))
    assert "does not use its mttf" in result.err
    assert "does not use its mttf" in result.json["notes"][0]


def test_a_group_with_a_link_is_a_node_under_its_label(tmp_path):
    graph = yed(">", ">", ">", more='<edge source="g" target="C"/>')
    assert down(solve(tmp_path, graph, "[West, C]")) == pytest.approx(Q, rel=1e-12)


def test_nodes_and_links_may_share_a_key_id(tmp_path):
    graph = nx.path_graph("ABC")
    graph.graph.update(node_default={"mttr": 2.0}, edge_default={"mttr": 24.0})
    nx.set_node_attributes(graph, 1000.0, "mttf")
    nx.set_edge_attributes(graph, 1000.0, "mttf")
    graph.nodes["A"]["mttr"], graph.edges["A", "B"]["mttr"] = 2.0, 24.0
    nx.write_graphml(graph, tmp_path / "net", named_key_ids=True)
    expected = 1 - (1000 / 1002) ** 3 * (1000 / 1024) ** 2
    assert down(solve(tmp_path, None, "[A, C]", link="")) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_nan_is_not_given(tmp_path, write):
    write(nx.Graph([("A", "B", {"mttf": 9.0, "length": math.nan})]), tmp_path / "net")
    assert [data for *_, data in read_topology(tmp_path / "net").edges(data=True)] == [{"mttf": 9}]
