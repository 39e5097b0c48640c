import csv
import json
import math
import shutil
import subprocess
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmread

import markovrel as mr
from markovrel.files.exports.graph_export import write_graph
from markovrel.files.strict_json import dumps
from markovrel.files.tables.reader import write_csv
from tests.support.cli import run
from tests.support.tables import saved

NAMES = ['say "hi" \\', "a -> b; } \\N", "<b>&amp;</b> Насос", "[bold]x[/bold]\x1b[2J"]
SHOWN = [name.replace("\x1b", "?") for name in NAMES]
RATES = np.array([[0, 1 / 3, 1e-17, 0], [0.1, 0, 0, 2e-3], [7, 0, 0, 0], [0, 0, 0, 0]])
UP = [True, True, False, False]
GRAPH = mr.StateGraph(
    sparse.csr_array(RATES), np.array(UP), np.array([0, 1, 1, 2]), NAMES.__getitem__, NAMES[0]
)


def written(tmp_path, suffix):
    return write_graph(GRAPH, tmp_path / f"graph{suffix}")


def test_graphml_reads_back(tmp_path):
    graph = nx.read_graphml(*written(tmp_path, ".graphml"))
    assert [label for _, label in graph.nodes(data="label")] == SHOWN
    assert [up for _, up in graph.nodes(data="up")] == UP
    assert (nx.to_numpy_array(graph, weight="rate") == RATES).all()


def test_dot_escapes_names_and_keeps_every_digit(tmp_path):
    text = written(tmp_path, ".dot")[0].read_text(encoding="utf-8")
    assert text.startswith(r'digraph "say \"hi\" \\" {')
    assert r'1 [label="a -> b; } \\N", level=1, up=true]' in text
    assert '0 -> 1 [xlabel="0.3333", rate="0.3333333333333333"]' in text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_names_as_they_are(tmp_path):
    command = ["dot", "-Tsvg", *written(tmp_path, ".gv")]
    drawing = ElementTree.fromstring(
        subprocess.run(command, capture_output=True, check=True).stdout
    )
    nodes = drawing.findall(".//{*}g[@class='node']/{*}text")
    assert [text.text for text in nodes] == SHOWN
    assert len(drawing.findall(".//{*}g[@class='edge']")) == 5


def test_matrix_market_holds_the_generator(tmp_path):
    (path,) = written(tmp_path, ".mtx")
    assert (mmread(path, spmatrix=False).toarray() == RATES - np.diag(RATES.sum(axis=1))).all()
    assert "% down: 3 4\n" in path.read_text()


def test_prism_explicit_files(tmp_path):
    assert {path.suffix: path.read_text() for path in written(tmp_path, ".tra")} == {
        ".tra": "4 5\n0 1 0.3333333333333333\n0 2 1e-17\n1 0 0.1\n1 3 0.002\n2 0 7.0\n",
        ".lab": '0="init" 1="deadlock" 2="up" 3="down"\n0: 0 2\n1: 2\n2: 3\n3: 1 3\n',
        ".sta": "(state,level)\n0:(0,0)\n1:(1,1)\n2:(2,1)\n3:(3,2)\n",
    }


def test_storm_file(tmp_path):
    header, model = written(tmp_path, ".drn")[0].read_text().split("@model\n")
    assert "@type: CTMC\n" in header and "@nr_states\n4\n" in header
    assert model == (
        "state 0 !0.3333333333333333 init up\n\taction 0\n"
        "\t\t1 : 0.3333333333333333\n\t\t2 : 1e-17\n"
        "state 1 !0.10200000000000001 up\n\taction 0\n\t\t0 : 0.1\n\t\t3 : 0.002\n"
        "state 2 !7.0 down\n\taction 0\n\t\t0 : 7.0\n"
        "state 3 !1.0 down\n\taction 0\n\t\t3 : 1.0\n"
    )


def test_prism_files_are_replaced_together_or_not_at_all(tmp_path):
    old = saved(tmp_path, "old", "graph.tra")
    (tmp_path / "graph.sta").mkdir()
    with pytest.raises(mr.ModelError, match=r"graph\.sta: cannot write"):
        written(tmp_path, ".tra")
    assert old.read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"graph.tra", "graph.sta"}


def test_other_formats_are_refused(tmp_path):
    with pytest.raises(mr.ModelError, match=r"Use \.dot"):
        written(tmp_path, ".docx")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_text_becomes_a_formula_whatever_the_delimiter(tmp_path, delimiter):
    texts = ["=1+1", "+A1", "-A1", "@SUM(1)", " \t=1", "\r=1", "＝1", "a;=1", "a\t=1", "a\n=1"]
    write_csv(tmp_path / "out.csv", ["=name", "x"], [["x", text] for text in texts])
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=delimiter) for cell in row]
    assert len(cells) > len(texts)
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_csv_keeps_numbers_and_plain_names(tmp_path):
    row = ['Насос "1", a-b', -1 / 3, np.float64(1e-300), -2, math.nan, None]
    write_csv(tmp_path / "out.csv", "abcdef", [row])
    expected = '\ufeffa,b,c,d,e,f\r\n"Насос ""1"", a-b",-0.3333333333333333,1e-300,-2,,\r\n'
    assert (tmp_path / "out.csv").read_bytes() == expected.encode()


def test_json_is_strict():
    text = dumps({NAMES[3]: np.array([[1.5, np.inf], [np.nan, 1e-300]]), "n": (np.int64(2), "é")})
    assert text.isascii() and "\x1b" not in text
    assert json.loads(text) == {NAMES[3]: [[1.5, None], [None, 1e-300]], "n": [2, "é"]}


def test_results_in_csv_json_and_the_terminal(tmp_path):
    name = "=[bold]x[/bold]"
    document = {"name": name, "components": {"a": {"mttf": 100}}, "system": "a"}
    model = saved(tmp_path, json.dumps(document), "model.json")
    for output in ("out.csv", "out.json"):
        result = run("solve", model, "--times", "0,100", "-o", tmp_path / output)
        assert result.code == 0 and name in result.out
    with open(tmp_path / "out.csv", encoding="utf-8-sig", newline="") as stream:
        rows = {(row["measure"], row["time_h"]): row for row in csv.DictReader(stream)}
    results = json.loads((tmp_path / "out.json").read_text())
    assert results["name"] == name
    assert {row["model"] for row in rows.values()} == {"'" + name}
    assert float(rows["mttf", ""]["value"]) == results["measures"]["mttf"]["value"]
    assert float(rows["mttf", ""]["value"]) == pytest.approx(100)
    assert float(rows["reliability", "100.0"]["value"]) == pytest.approx(math.exp(-1))
    assert rows["mttr", ""]["value"] == "" and rows["mttr", ""]["reason"]
