"""What must hold across the commands and the public packages."""

import io

import pytest
from rich.cells import cell_len
from rich.console import Console

import markovrel as mr
from markovrel.report.formatting import table
from tests.support.cli import EXAMPLES, run

PACKAGES = [mr, mr.plans, mr.safety, mr.field, mr.maintenance]
TESTED = "components: {a: {mttf: 100 y, mttr: 8 h, proof_test: 1 y}}\nsystem: a\n"


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_every_public_name_loads_and_no_other_is_offered(package):
    assert dir(package) == sorted(package.__all__)
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert not hasattr(package, "nothing")


@pytest.mark.parametrize(
    "command",
    [
        ("solve",),
        ("sweep", "--vary", "a.mttr=4,8"),
        ("allocate", "--require", "availability >= 99.9%"),
        ("simulate", "--runs", 10),
    ],
    ids=lambda command: command[0],
)
def test_a_result_says_whether_there_are_proof_tests(command, tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(TESTED)
    assert "The model has proof tests" in run(*command, path).words
    assert "The model has proof tests" in " ".join(run(*command, path, "--json").json["notes"])
    path.write_text(TESTED.replace(", proof_test: 1 y", ""))
    assert "proof tests" not in run(*command, path).words


@pytest.mark.parametrize("command", ["graph", "explain"])
def test_one_time_is_given_by_at(command):
    assert "7 h" in run(command, EXAMPLES / "control_centre.yaml", "--at", "7 h").words


def test_a_time_that_plays_no_part_is_pointed_out():
    assert "plays no part" in run("explain", EXAMPLES / "failover_chain.yaml", "--at", 7).words


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_a_plot_refuses_what_it_cannot_draw(package):
    for name in package.__all__:
        if name.startswith("plot_") and name != "plot_outliers":
            with pytest.raises(mr.ModelError, match=name):
                getattr(package, name)("model.yaml")


@pytest.mark.parametrize("command", ["simulate", "resilience"])
def test_a_plot_is_announced(command, tmp_path):
    plot = tmp_path / "plot.svg"
    assert run(command, EXAMPLES / "bridge.yaml", "--runs", 9, "--plot", plot).err == (
        f"Wrote {plot}\n"
    )


@pytest.mark.parametrize("width", range(24, 80, 3))
def test_a_narrow_table_breaks_no_number_and_no_word(width):
    columns = ["Graph", ">Criticality", ">MTBF", ">1 - A(100 h)"]
    row = ["level 1, pessimistic 阀门", "~9.99001e-4", "5,806.26 h", "3.55819e-4"]
    stream = io.StringIO()
    Console(file=stream, width=width).print(table(columns, [row]))
    words = " ".join([*columns, *row]).replace(">", "").split()
    assert set(words) <= set(stream.getvalue().split())
    assert max(map(cell_len, stream.getvalue().splitlines())) <= width


def test_an_infinite_time_has_no_unit(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text("components: {a: {failure_rate: 0, mttr: 1}}\nsystem: a\n")
    assert "In the model: infinite." in run("formula", path).words
    assert "MTBF is infinite," in run("plan", "mtbf", path).err
