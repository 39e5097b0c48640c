import re

import networkx as nx
import pytest

import markovrel as mr
from tests.support.model_files import is_up, model_of, part_names

UNIT = {"mttf": 1000, "mttr": 10}


def network(links, terminals, sections=None, **keys):
    return model_of({"network": {"links": links, "terminals": terminals, **keys}}, **sections or {})


def rates(model):
    return {part.name: (part.failure_rate, part.repair_rate) for part in model._resolved.parts}


def test_links_and_nodes_fail_only_with_what_they_name():
    model = network([["s", "b", "a"], ["b", "t"], ["s", "t", "c"]], ["s", "t"])
    outcomes = [is_up(model, failed) for failed in ("c", "ab", "ac", "bc")]
    assert outcomes == [True, True, False, False]


def test_a_terminal_must_be_up():
    assert not is_up(network([["a", "t"]], ["a", "t"]), "a")


def test_links_and_nodes_may_be_blocks():
    blocks = {"blocks": {"hub": {"parallel": ["a", "b"]}}}
    model = network([["s", "hub", {"series": ["c"]}], ["hub", "t"]], ["s", "t"], blocks)
    assert [is_up(model, failed) for failed in ("a", "ab", "c")] == [True, False, False]


def test_all_terminals_and_direction():
    ring = [[1, 2, "a"], [2, 3, "b"], [3, 1, "c"]]
    assert [is_up(network(ring, "all"), failed) for failed in ("a", "ab")] == [True, False]
    one_way = network(ring, [1, 3], directed=True)
    assert [is_up(one_way, failed) for failed in ("a", "c")] == [False, True]


@pytest.mark.parametrize(
    ("links", "terminals", "keys", "complaint"),
    [
        ([["west", "east", "a"]], ["west", "eats"], {}, 'Did you mean "east"?'),
        ([["s", "t", "fibre"]], "all", {}, '"fibre" is not a component'),
        ([["s", "t", "a"]], ["s", "s"], {}, "at least two different nodes"),
        ([["s"]], "all", {}, "write a link as"),
        ([], "all", {}, "has no links"),
        ([["s", "t"]], "all", {"file": "net.gml"}, 'either "links" or "file"'),
        ([["s", "t", "a"]], "all", {"sheet": 1}, 'this goes with "file"'),
        ([["s", "t"]], "all", {"link": {"mtf": 1}}, "system.network.link.mtf: unknown key"),
        ([["s", "t"]], "all", {"link": {"mttf": -1}}, "system.network.link.mttf: "),
    ],
)
def test_bad_networks(links, terminals, keys, complaint):
    with pytest.raises(mr.ModelError, match=re.escape(complaint)):
        network(links, terminals, **keys)


def test_a_graph_takes_defaults_that_its_attributes_override():
    graph = nx.MultiGraph([(0, 1), (0, 1, {"failure_rate": 0.5}), (1, 1), (1, 2, {"mttr": 2})])
    graph.nodes[2]["mttf"] = 4
    model = mr.Model(mr.network(graph, [0, 2], link=UNIT))
    assert rates(model) == {
        "2": (0.25, 0),
        "0-1": (0.001, 0.1),
        "0-1#2": (0.5, 0.1),
        "1-2": (0.001, 0.5),
    }
    assert (is_up(model, ["0-1"]), is_up(model, ["0-1", "0-1#2"])) == (True, False)


def test_a_graph_keeps_its_direction_and_isolated_nodes():
    graph = nx.DiGraph([("s", "t")])
    assert not is_up(mr.Model(mr.network(graph, ["t", "s"], link=UNIT)), [])
    assert is_up(mr.Model(mr.network(graph, ["t", "s"], link=UNIT, directed=False)), [])
    graph.add_node("alone")
    assert not is_up(mr.Model(mr.network(graph, "all", link=UNIT)), [])
    with pytest.raises(mr.ModelError, match="have no direction"):
        mr.Model(mr.network(nx.path_graph(2), "all", link=UNIT, directed=True))


def test_a_graph_may_hold_components():
    site, cable = mr.Component("site", **UNIT), mr.Component("cable", mttf=5)
    model = mr.Model(mr.network(nx.Graph([(site, "t", {"component": cable})]), [site, "t"]))
    assert rates(model) == {"site": (0.001, 0.1), "cable": (0.2, 0)}
    assert [is_up(model, failed) for failed in ([], ["site"], ["cable"])] == [True, False, False]


def test_networks_on_one_graph_share_its_links():
    graph = nx.path_graph(3)

    def both(other, link=UNIT):
        first = mr.network(graph, [0, 1], link=UNIT)
        return mr.Model(mr.parallel(first, mr.network(other, [0, 2], link=link)))

    assert part_names(both(graph)) == ["0-1", "1-2"]
    assert len(part_names(both(graph.copy()))) == 4
    with pytest.raises(mr.ModelError, match="one physical item"):
        both(graph, {"mttf": 5})


@pytest.mark.parametrize(
    "link",
    [
        {"failure_rate_per_km": "5 FIT"},
        {"failure_rate": "5 FIT/km"},
        {"failure_rate": "5e-9 per km"},
    ],
)
def test_a_rate_per_kilometre(link):
    graph = nx.Graph([("s", "t", {"length": 20})])
    assert rates(mr.Model(mr.network(graph, "all", link=link))) == {"s-t": (1e-7, 0)}
    with pytest.raises(mr.ModelError, match='"0-1" has no length'):
        mr.Model(mr.network(nx.path_graph(2), "all", link=link))


def test_a_graph_in_which_nothing_fails_is_refused():
    with pytest.raises(mr.ModelError, match="nothing in this network can fail"):
        mr.Model(mr.network(nx.path_graph(3), "all"))
