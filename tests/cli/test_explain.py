import json

import pytest

import markovrel as mr
from markovrel.report.plots.explain import plot_importance
from tests.support import reference_models
from tests.support.cli import EXAMPLES, run

DEMO = EXAMPLES / "control_centre.yaml"


def test_text_merges_copies_and_ranks_them():
    result = run("explain", DEMO, "--top", 2)
    assert result.code == 0
    assert "link.* (each of 2) 0.00794 93.4% 93.4% 0.00794 118 15.2 46%" in result.words
    assert "and 2 more" in result.words and "call_out +0.672 -0.342 -0.340" in result.words


def test_json_holds_every_row():
    found = run("explain", DEMO, "--json", "--cut-sets", 1, "--set", "call_out=1 h").json
    assert len(found["components"]) == 8 and found["cut_set_count"] == 4
    assert found["cut_sets"] == [
        {"components": ["link.1", "link.2"], "probability": pytest.approx((9 / 1509) ** 2)}
    ]


def test_a_limit_shows_in_the_exit_status(tmp_path):
    path = tmp_path / "grid.json"
    path.write_text(json.dumps(reference_models.grid(4)))
    result = run("explain", path, "--max-states", 50, "--json")
    assert result.code == 3 and result.json["basis"]["mttf"]["out_of_reach"]


@pytest.mark.parametrize("name", ["control_centre", "failover_chain"])
def test_plot(name, tmp_path):
    assert run("explain", EXAMPLES / f"{name}.yaml", "--plot", tmp_path / "p.svg").code == 0
    drawn = (tmp_path / "p.svg").read_text()
    assert "Elasticities" in drawn and ("Criticality" in drawn) == (name == "control_centre")


def test_a_chain_has_no_components_to_draw():
    with pytest.raises(mr.UndefinedError, match="hand-written chain"):
        plot_importance(mr.explain(mr.load(EXAMPLES / "failover_chain.yaml")))


def test_a_notebook_gets_escaped_tables():
    model = mr.Model(mr.Component("<b>", mttf=100, mttr=1))
    html = mr.explain(model)._repr_html_()
    assert "<table>" in html and "&lt;b&gt;" in html and "<b>" not in html
