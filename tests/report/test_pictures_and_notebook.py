import base64
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import markovrel as mr
from markovrel.report import notebook
from markovrel.report.plots.style import figure_bytes
from tests.support import reference_models

PAIR = mr.Model(mr.parallel(mr.Component("<u>", mttf=1000, mttr=10, count=2)), name="Pair")
PLOTS = {
    "plot_diagram": lambda model: model,
    "plot_graph": mr.state_graph,
    "plot_curves": mr.solve,
    "plot_importance": mr.explain,
    "plot_elasticities": mr.explain,
    "plot_sweep": lambda model: mr.sweep(model, {"<u>.mttr": [5, 10]}),
    "plot_downtime": lambda model: mr.simulate(model, runs=50),
    "plot_resilience": lambda _: mr.resilience(nx.cycle_graph(4)),
}


def picture_text(result):
    source = ElementTree.fromstring(f"<p>{result._repr_html_()}</p>").find(".//img").get("src")
    return set(ElementTree.fromstring(base64.b64decode(source.partition(",")[2])).itertext())


@pytest.mark.parametrize("name", PLOTS)
def test_each_picture_draws_on_the_axes_given_and_refuses_other_things(name):
    figure = Figure()
    other, ax = figure.subplots(1, 2)
    assert getattr(mr, name)(PLOTS[name](PAIR), ax=ax) is figure
    assert ax.has_data() and not other.has_data()
    with pytest.raises(mr.ModelError, match=f"{name} takes an? .*, not str. Use mr."):
        getattr(mr, name)("pair.yaml")


def test_the_curve_of_a_tested_component_has_every_tooth():
    model = mr.Model(mr.Component("valve", failure_rate=1e-6, proof_test="1 y", mttr=8))
    times, log_odds = mr.plot_curves(mr.solve(model)).axes[0].lines[0].get_data()
    peaks = [1 / (1 + 10 ** log_odds[np.abs(times / 8760 - n) < 0.01].min()) for n in range(1, 10)]
    assert peaks == pytest.approx([-np.expm1(-8760e-6)] * 9, rel=2e-3)


def test_a_model_and_its_graph_show_their_pictures():
    assert {"<u>.1", "<u>.2", "1,000 h / 10 h"} <= picture_text(PAIR)
    assert {"all up", "<u>.1, <u>.2", "down"} <= picture_text(mr.state_graph(PAIR))


def test_a_figure_shows_itself_without_pyplot():
    assert mr.plot_diagram(PAIR)._repr_png_().startswith(b"\x89PNG")


def test_a_solution_shows_its_measures():
    solution = mr.solve(PAIR)
    cells = [cell.text for cell in ElementTree.fromstring(solution._repr_html_()).iter("td")]
    assert cells[cells.index("MTTF (to first failure)") + 1] == "51,500 h (5.88 y)"
    assert "51,500 h" in str(solution)
    assert solution.mttf == pytest.approx(51_500) and "mttf=51500" in repr(solution)


def test_showing_a_slow_solution_gives_up_and_leaves_it_sound(monkeypatch):
    model = mr.Model.from_dict(reference_models.pairs(8))
    solution = mr.solve(model)
    monkeypatch.setattr(notebook, "_SECONDS", 0.0)
    assert "out of reach" in str(solution) and "Read the measure itself" in str(solution)
    assert solution.unavailability == mr.solve(model).unavailability


def test_a_sweep_draws_the_measure_asked_for():
    found = PLOTS["plot_sweep"](PAIR)
    assert len(mr.plot_sweep(found).axes) == 4
    (ax,) = mr.plot_sweep(found, measure="mttr").axes
    assert ax.lines[0].get_ydata() == pytest.approx([2.5, 5])
    with pytest.raises(mr.ModelError, match="mttf"):
        mr.plot_sweep(found, measure="mttf")


def test_letters_that_the_font_lacks_get_one_warning_and_none_in_svg(recwarn):
    figure = mr.plot_curves(mr.solve(mr.Model(mr.Component("a", mttf=9), name="泵站")))
    figure_bytes(figure, "svg")
    assert not recwarn.list
    figure_bytes(figure, "png")
    (warning,) = recwarn.list
    assert 'lacks "泵站"' in str(warning.message)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: mr.simulate(PAIR, runs=50), "Pair: 50 runs of 1 y"),
        (lambda: mr.resilience(nx.cycle_graph(4)), "4 nodes, 4 lines"),
        (
            lambda: mr.forecast({"<u>": {"requests": 1, "cost": 2, "quality": 0.75}}, time=1000),
            "1,500",
        ),
    ],
)
def test_the_other_results_show_tables(result, words):
    shown = result()
    html = ElementTree.fromstring(shown._repr_html_())
    assert html.find("table") is not None
    assert words in str(shown) and words in "".join(html.itertext())
