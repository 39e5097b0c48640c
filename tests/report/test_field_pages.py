"""Results of field data and maintenance show themselves as the command line shows them."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import markovrel as mr
from markovrel import field, maintenance
from tests.support.cli import run

TIMES, FAILED = [410, 760, 930, 1300, 1650, 2000], [1, 1, 1, 1, 1, 0]
LIVES = field.LifeData(TIMES, failed=FAILED)
DRIVEN = field.LifeData(TIMES, failed=FAILED, unit="km")
STRESS = [-40, 20, -60, 100, -20, 60, -80, 80, -40]
WEAR = [[(0, 1.0), (1000, 1.5)]]
PUMP = mr.Model(mr.Component("pump", mttf=990, mttr=10))

RESULTS = {
    "MTTF": lambda: field.fit(LIVES),
    "1,410 km": lambda: field.fit_law(DRIVEN, "exponential"),
    "930 km": lambda: field.kaplan_meier(DRIVEN),
    "at an age of 500 km": lambda: field.residual_life(DRIVEN, 500),
    "at an age of 400 km": lambda: field.bootstrap_life(
        DRIVEN, 400, distribution=[(0, 0), (3000, 1)]
    ),
    "4342.9": lambda: field.mttf("10000 h", 0),
    "of 30 subgroups": lambda: field.control_charts(np.random.default_rng(0).normal(size=(30, 4))),
    "25.5 at index 4 is not": lambda: field.outlier_test([23.2, 23.4, 23.5, 24.1, 25.5])[0],
    "0.6245": lambda: field.score_mttf_estimator(field.low_bias_mttf),
    "Maintain within 1,342 h": lambda: maintenance.drift_life(WEAR, 3.0),
    "20.44 h": lambda: maintenance.update_life(24, failures=2, exposure=30),
    "3.21 h": lambda: maintenance.expert_life([(4.5, 8.5)], gamma=0.95),
    "11,840 passes": lambda: maintenance.fatigue_life(STRESS, exponent=4, intercept=12),
    "23,670 h": lambda: maintenance.fatigue_life(STRESS, exponent=4, intercept=12, duration=2),
    "is rejected": lambda: maintenance.check_bearing([4] * 12, energy=1, energy_limit=2),
    "300 rpm": lambda: maintenance.spin_response([(100, 1, 1), (300, 4, 9)]),
    "0.94 [0.83": lambda: mr.plans.simulate_test(mr.plans.mtbf_plan(990, 330), PUMP, runs=50),
}


@pytest.mark.parametrize("words", RESULTS)
def test_a_result_prints_and_displays_and_survives_pickling(words):
    result = pickle.loads(pickle.dumps(RESULTS[words]()))
    assert words in " ".join(str(result).split())
    assert any(ElementTree.fromstring(result._repr_html_()).itertext())
    assert not {"_unit", "_in_hours"} & set(repr(result).replace("=", " ").split())


def test_an_estimate_still_fits_in_a_sentence():
    estimate = field.mttf("10000 h", 2)
    assert f"{estimate}" == repr(estimate) and ">5,000</td>" in estimate._repr_html_()


def test_a_summary_prints_the_tables_of_the_command(tmp_path):
    path = tmp_path / "pump.csv"
    rows = (f"{t},{'failed' if f else 'running'}\n" for t, f in zip(TIMES, FAILED, strict=True))
    path.write_text("time,status\n" + "".join(rows))
    printed, shown = str(field.fit(LIVES)), run("fit", path).out
    start, end = printed.index("Survival by"), printed.index("Each bound")
    assert printed[start:end].replace("─", "").split() == (
        shown[shown.index("Survival by") : shown.index("Each bound")].replace("─", "").split()
    )


def test_an_opinion_prints_as_the_command_does():
    shown = run("interval", "--opinion", "400 h:900 h").out
    assert str(maintenance.expert_life([(400, 900)])).split() == shown.split()


def test_a_warning_on_a_page_is_a_sentence():
    summary = field.fit(field.LifeData([100, 200], failed=[False, False]))
    assert "No failures, so the MTTF has a lower bound" in str(summary)
