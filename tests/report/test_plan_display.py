import numpy as np
import pytest
from matplotlib.figure import Figure

import markovrel as mr
from markovrel import plans

LOG = [(400, 3), (900, 8), (200, 1), (50, None)]
OWN = plans.custom_mtbf_plan(3000, 1000, accept_times=[1000, 2000, 3000, 4000])


def line(figure, label):
    return next(line for line in figure.axes[0].lines if line.get_label() == label).get_xydata()


def test_the_path_of_an_mtbf_test_steps_up_at_each_failure():
    path = line(plans.plot_boundaries(OWN, LOG), "The log").tolist()
    assert path == [
        [0, 0],
        [400, 0],
        [400, 1],
        [1300, 1],
        [1300, 2],
        [1500, 2],
        [1500, 3],
        [1550, 3],
    ]


@pytest.mark.parametrize(
    ("kind", "end"),
    [("fixed-failures", (3, 0.008)), ("sequential", (3, 0.008)), ("fixed-time", (1562, 12))],
)
def test_the_path_of_an_availability_test_ends_where_the_log_does(kind, end):
    plan = plans.availability_plan(0.005, 0.015, kind=kind, mtbf=1000)
    assert line(plans.plot_boundaries(plan, LOG), "Continue")[0] == pytest.approx(end)
    assert plans.plot_boundaries(plan, []).axes[0].get_title("left").startswith(kind.capitalize())


def test_the_curves_are_the_plans_own_and_go_on_given_axes():
    figure = Figure()
    assert plans.plot_acceptance(OWN, ax=figure.add_subplot()) is figure
    levels, chances = line(figure, "combined").T
    assert chances == pytest.approx(OWN.accept_probability(levels))
    levels, hours = line(plans.plot_duration(OWN, items=2), "combined").T
    assert hours == pytest.approx(OWN.expected_duration(levels) / 2)
    untimed = plans.plot_duration(plans.availability_plan(0.3, 0.9))
    assert np.ptp(line(untimed, "fixed-failures")[:, 1]) == 0


def test_results_show_in_a_terminal_and_a_notebook():
    plan = plans.from_model(mr.Model(mr.Component("unit", mttf=90, mttr=10)))
    assert repr(plan).startswith("<fixed-failures availability plan: 0.1 against 0.3")
    assert f"Run until {plan.failures} failures have been repaired" in str(plan)
    assert ">Acceptable unavailability</td>" in plan._repr_html_()
    assert "When it suits" in plans.compare(plans.mtbf_plan(3, 1))._repr_html_()
    page = OWN.decide({"<b>\x1b": [1, 1, 1, 1]})._repr_html_()
    assert "REJECT" in page
    assert "&lt;b&gt;?" in page
