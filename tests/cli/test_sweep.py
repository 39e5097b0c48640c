import csv
import json

import pytest

from tests.support import reference_models
from tests.support.cli import EXAMPLES, run

BRIDGE = EXAMPLES / "bridge.yaml"


def bridge_down(repair):
    q = repair / (1000 + repair)
    return 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5


def test_a_grid_as_text_csv_and_plot(tmp_path):
    table, plot = tmp_path / "grid.csv", tmp_path / "grid.svg"
    options = ["--require", "availability >= 99.99%", "-o", table, "--plot", plot, "--top", 2]
    result = run("sweep", BRIDGE, "--vary", "repair=5 h:15 h:3", "--measures", "U", *options)
    assert result.code == 0
    assert "met at 1 of 3 points" in result.words and "1 more point" in result.words
    rows = list(csv.DictReader(table.read_text().splitlines()))
    expected = [bridge_down(hours) for hours in (5, 10, 15)]
    assert [float(row["unavailability"]) for row in rows] == pytest.approx(expected, rel=1e-12)
    assert [row["availability >= 99.99%"] for row in rows] == ["met", "missed", "missed"]
    assert "repair (h)" in plot.read_text()


def test_uncertainty_as_text_and_json(tmp_path):
    demand = f"unavailability <= {bridge_down(7.5)}"
    command = ["sweep", BRIDGE, "--vary", "repair=uniform(5 h, 15 h)", "--samples", 64]
    result = run(*command, "--require", demand, "-o", tmp_path / "all.json")
    assert "64 quasi-random samples of repair" in result.words and " 25% " in result.words
    found = run(*command, "--require", demand, "--json").json
    assert found == json.loads((tmp_path / "all.json").read_text())
    assert found["requirements"][0]["chance"] == 0.25
    median = found["measures"]["unavailability"]["quantiles"]["0.5"]
    assert median == pytest.approx(bridge_down(10), rel=0.04)


def test_points_out_of_reach_are_blank_and_show_in_the_exit_status(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(reference_models.alike(1, 200, failure_rate=1e-9)))
    result = run("sweep", path, "--vary", "unit.count=2, 200", "--measures", "mtbf", "--json")
    assert result.code == 3 and "beyond floating-point" in result.json["notes"][0]
    assert [value is None for value in result.json["measures"]["mtbf"]["value"]] == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "offers life, repair"),
        (["--vary", "life"], "is not NAME=VALUE"),
        (["--vary", "life=1", "--set", "life=2"], "Keep one"),
        (["--vary", "life=1", "-o", "table.xlsx"], "cannot write this kind"),
    ],
)
def test_bad_options(options, message):
    result = run("sweep", BRIDGE, *options)
    assert result.code == 2 and message in " ".join(result.err.split())
