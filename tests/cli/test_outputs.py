"""No command replaces a file that it read, or one that is read-only."""

import os
import shutil
from pathlib import Path

import networkx as nx
import pytest

import markovrel as mr
from tests.support.cli import EXAMPLES, run

MODEL = "components: parts.csv\nsystem: {parallel: [a, b]}\n"
NETWORK = """system:
  network: {file: net.graphml, terminals: [x, y], link: {mttf: 1000 h, mttr: 10 h}}
"""
VARY = "--vary a.mttr=1,2 --measures availability"
# Each output of each command, with a file that the command reads and the output's ending.
OUTPUTS = [
    ("solve m.yaml -o", "parts.csv", ".csv"),
    ("solve m.yaml -o", "m.yaml", ".json"),
    ("solve m.yaml --plot", "parts.csv", ".svg"),
    ("graph net.yaml -o", "net.graphml", ".graphml"),
    ("graph m.yaml -o", "parts.csv", ".png"),
    (f"sweep m.yaml {VARY} -o", "parts.csv", ".csv"),
    (f"sweep m.yaml {VARY} --plot", "parts.csv", ".svg"),
    ("allocate m.yaml --require availability>=0.99999 -o", "parts.csv", ".yaml"),
    ("explain m.yaml --plot", "parts.csv", ".svg"),
    ("simulate m.yaml --plot", "parts.csv", ".svg"),
    ("safety m.yaml --plot", "parts.csv", ".svg"),
    ("resilience net.yaml --plot", "net.graphml", ".svg"),
    ("report m.yaml -o", "parts.csv", ".html"),
    ("report m.yaml --plot", "parts.csv", ".svg"),
    ("plan mtbf m.yaml -o", "parts.csv", ".json"),
    ("plan availability m.yaml --plot", "parts.csv", ".svg"),
    ("verdict plan.json acceptance_test.csv --plot", "plan.json", ".svg"),
    ("verdict plan.json acceptance_test.csv --plot", "acceptance_test.csv", ".svg"),
    ("fit stored_seals.csv -o", "stored_seals.csv", ".csv"),
    ("fit stored_seals.csv --plot", "stored_seals.csv", ".svg"),
    ("interval liner_wear.csv --limit 4.5 --plot", "liner_wear.csv", ".svg"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "data", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    Path("m.yaml").write_text(MODEL)
    Path("net.yaml").write_text(NETWORK)
    Path("parts.csv").write_text("name,mttf,mttr\na,1000 h,10 h\nb,1000 h,10 h\n")
    nx.write_graphml(nx.Graph([("x", "y")]), "net.graphml")
    mr.plans.save(mr.plans.mtbf_plan(1200, 400), "plan.json")


def assert_refused(command, message):
    def contents():
        return {path: path.read_bytes() for path in Path().iterdir()}

    before = contents()
    result = run(*command.split())
    assert result.code == 2 and message in result.err, result.err
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "solve m.yaml -o parts.csv",
        "graph net.yaml -o net.graphml",
        f"sweep m.yaml {VARY} -o ./parts.csv",
    ],
)
def test_a_file_that_the_model_names(command):
    assert_refused(command, "is the input, which would be lost")


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(("command", "source", "ending"), OUTPUTS)
def test_an_input_under_another_name(command, source, ending, link):
    link(source, f"out{ending}")
    assert_refused(f"{command} out{ending}", f"would be lost. It is read as {source}.")


@pytest.mark.parametrize(
    ("command", "source", "ending"), [*OUTPUTS, ("example bridge --force -o", None, ".yaml")]
)
def test_a_read_only_file(command, source, ending):
    Path(f"out{ending}").write_text("signed")
    Path(f"out{ending}").chmod(0o444)
    assert_refused(f"{command} out{ending}", "permission denied")


def test_the_files_that_an_export_brings_with_it():
    os.symlink("parts.csv", "out.lab")
    assert_refused("graph m.yaml -o out.tra", "out.lab is the input")
    Path("other.sta").touch(0o444)
    assert_refused("graph m.yaml -o other.tra", "other.sta: permission denied")


def test_what_an_earlier_run_read_or_wrote_may_be_replaced():
    assert run("solve", "m.yaml", "-o", "out.csv").code == 0
    assert run("solve", "net.yaml", "-o", "out.csv").code == 0
    assert run("solve", "net.yaml", "-o", "parts.csv").code == 0
    assert Path("parts.csv").read_bytes() == Path("out.csv").read_bytes()


def test_python_may_save_over_what_it_loaded_unless_that_is_read_only():
    model = mr.load("m.yaml")
    mr.save(model, "m.yaml")
    assert "parts.csv" not in Path("m.yaml").read_text()
    Path("m.yaml").chmod(0o444)
    with pytest.raises(mr.ModelError, match="read-only"):
        mr.save(model, "m.yaml")
