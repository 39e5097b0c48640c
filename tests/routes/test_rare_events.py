"""The last route of solve, against exact answers. `benchmarks.interval_coverage` has many more."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel.measures.requirements import judge, parse_requirement
from markovrel.measures.summary import summarise
from markovrel.progress import watching_progress
from markovrel.report.text.solve import verdict_text
from markovrel.routes.bounds import Bounds
from markovrel.routes.rare_events import experiments
from markovrel.routes.rare_events.intervals import Estimate, Interval
from markovrel.system import methods
from tests.support import reference_models
from tests.support.simulated import assert_estimates, simulated
from tests.support.truth import law_truths

pytestmark = [
    pytest.mark.simulates,
    pytest.mark.usefixtures("few_batches"),
    pytest.mark.filterwarnings("ignore::markovrel.errors.AccuracyWarning"),
]
PAIRS = mr.Model.from_dict(reference_models.pairs(8))
VOTE = mr.Model.from_dict(reference_models.alike(7, 10, failure_rate=1e-5, crews=2))
simulated_vote = cache(lambda: simulated(VOTE))


@pytest.mark.parametrize(
    ("measure", "at"),
    [
        *[(name, None) for name in ("unavailability", "failure_frequency", "mtbf", "mttr", "mttf")],
        *[("unreliability", time) for time in (5.0, 1e4, 1e12)],
        *[("unavailability", time) for time in (5.0, 300.0, 1e6)],
        *[("mean_availability", time) for time in (50.0, 1e10)],
        ("life", 0.9),
    ],
)
def test_each_measure_of_a_vote_that_is_down_once_in_1e13(measure, at):
    found = simulated_vote().evidence(measure, at=at)
    truth = mr.solve(VOTE).evidence(measure, at=at)
    assert truth.guaranteed
    if measure == "mean_availability":
        found = replace(found, value=1 - found.value, lower=1 - found.upper, upper=1 - found.lower)
    assert_estimates(found, 1 - truth.value if measure == "mean_availability" else truth.value)


def test_a_mesh_whose_cuts_must_be_found():
    model = mr.Model.from_dict(reference_models.mesh(5, mttf=1e6))
    assert_estimates(simulated(model).evidence("unavailability"), mr.solve(model).unavailability)


def test_the_mttf_of_a_mesh_that_fails_often():
    # From a plain simulation, with a standard error of 0.2%.
    assert_estimates(
        simulated(mr.Model.from_dict(reference_models.mesh(6))).evidence("mttf"), 208.1
    )


@pytest.mark.parametrize(
    "section",
    [
        {"system": {"parallel": {"of": ["unit"], "coverage": 1 - 1e-7}}},
        {"system": {"standby": {"of": ["unit"], "start_failure": 1e-4}}},
        {"common_cause": [{"of": ["unit"], "rate": 1e-13}]},
        {"effects": [{"when_down": "unit.1", "fails": ["unit"], "probability": 1e-7}]},
        {
            "components": {
                "unit": {"failure_rate": 1e-6, "mttr": 10, "count": 2},
                "odd": {"modes": {"a": {"mttf": 1e6, "mttr": 1}, "b": {"mttf": 1e11, "mttr": 1e8}}},
            },
            "system": {"parallel": ["unit", "odd"]},
        },
    ],
    ids=["coverage", "start", "shock", "trigger", "mode"],
)
def test_a_cause_that_no_plain_run_would_meet_is_seen(section):
    unit = {"failure_rate": 1e-6, "mttr": 10, "count": 3}
    description = {"components": {"unit": unit}, "system": {"parallel": ["unit"]}}
    model = mr.Model.from_dict(description | section)
    truth = mr.solve(model).unavailability
    assert truth > 20 * mr.solve(mr.Model.from_dict(description)).unavailability
    assert_estimates(simulated(model).evidence("unavailability"), truth)


@pytest.mark.parametrize(
    "law",
    [
        stats.weibull_min(2.5, scale=900),
        stats.lognorm(0.7, scale=300),
        stats.gamma(3.3, scale=200),
        stats.gamma(0.6, scale=1e6),
        stats.uniform(0, 2e4),
        stats.triang(0.3, 0, 4000),
    ],
    ids=lambda law: law.dist.name,
)
def test_forced_failures_follow_the_hazard_of_each_law(law):
    model, chance = law_truths.cold_pair(law, 100.0)
    assert chance < 1e-4
    assert_estimates(simulated(model).evidence("unreliability", at=100.0), chance)


def test_an_aged_part_is_forced_at_the_hazard_of_its_age():
    law = stats.gamma(3, scale=1e4)
    model = mr.Model(mr.parallel(mr.Component("unit", life=law, age=9e4, count=3)))
    truth = (1 - law.sf(9e4 + 50) / law.sf(9e4)) ** 3
    assert_estimates(simulated(model).evidence("unreliability", at=50.0), truth)


def test_spares_that_cannot_fail_yet_do_not_use_up_the_effort():
    unit = {"failure_rate": 1e-4, "mttr": 1, "count": 3}
    model = mr.Model.from_dict(
        {
            "components": {"unit": unit},
            "blocks": {"spares": {"standby": {"of": ["unit"]}}},
            "system": {"series": ["unit.2", "unit.3"]},
            "common_cause": [{"of": ["unit.1", "unit.2"], "beta": 0.01}],
        }
    )
    found = simulated(model).evidence("unreliability", at=1000.0)
    assert_estimates(found, mr.solve(model).unreliability_at(1000.0))


def test_a_crew_with_a_law_of_repair():
    model, down, mttf = law_truths.one_crew(stats.lognorm(0.8, scale=8), 1e-6)
    solution = simulated(model)
    assert_estimates(solution.evidence("unavailability"), down)
    assert_estimates(solution.evidence("mttf"), mttf)


def test_it_is_labelled_repeats_and_keeps_the_proven_bounds():
    with pytest.warns(mr.AccuracyWarning, match="estimates from a simulation, with 95%"):
        found = mr.solve(PAIRS, max_states=60).evidence("unavailability")
    truth = mr.solve(PAIRS).unavailability
    assert (found.guaranteed, found.confidence) == (False, 0.95)
    assert found.upper <= 1.01 * found.value
    assert found.proven_lower <= found.lower < found.upper <= found.proven_upper
    assert found.proven_lower < truth < found.proven_upper
    assert_estimates(found, truth)
    again = mr.solve(PAIRS, max_states=60)
    assert again.mttf > 0
    assert again.evidence("unavailability") == found
    nines = again.evidence("nines")
    assert nines.proven_lower == pytest.approx(-math.log10(found.proven_upper))


def test_a_requirement_says_what_it_rests_on():
    solution = mr.solve(PAIRS, max_states=60)
    found = solution.evidence("unavailability")
    targets = 2 * found.proven_upper, (found.upper + found.proven_upper) / 2, found.value
    proven, likely, unsure = (judge(solution, parse_requirement(f"U <= {x}")) for x in targets)
    assert verdict_text(proven) == "met, by the proven bounds"
    assert verdict_text(likely) == "met, by simulation at 95% confidence"
    assert "the interval straddles it" in verdict_text(unsure)
    assert likely.to_dict()["judged_at_confidence"] == 0.95
    assert "judged_at_confidence" not in proven.to_dict()


def test_tables_and_json_show_the_interval():
    from markovrel.report.text.solve import summary_page

    summary = summarise(mr.solve(PAIRS, max_states=60, rtol=0.02), times=[0.0, 100.0])
    text = str(summary_page(summary).parts)
    assert "% at 95%" in text
    assert "Proven: Unavailability is from" in text
    fields = json.loads(json.dumps(summary.to_dict()["measures"]["mtbf"]))
    assert fields["confidence"] == 0.95
    assert fields["proven_lower"] <= fields["lower"] <= fields["value"] <= fields["upper"]
    assert "confidence" not in mr.solve(PAIRS).to_dict()["measures"]["mtbf"]


def test_a_sweep_says_which_values_are_simulated():
    found = mr.sweep(PAIRS, {"crews": [1, 2]}, measures="U", max_states=60, rtol=0.03)
    truth = mr.sweep(PAIRS, {"crews": [1, 2]}, measures="U")["U"]
    assert found["U"] == pytest.approx(truth, rel=0.05)
    assert (found.evidence("U").guaranteed, found.evidence("U").confidence) == (False, 0.95)
    assert any("95% confidence" in note for note in found.notes)


def test_it_tells_the_accuracy_reached():
    heard = []
    with watching_progress(lambda task, *_: heard.append(task)):
        simulated(VOTE, aim=0.02).evidence("mtbf")
    assert any("% at 95% so far" in task for task in heard)


def test_a_time_limit_gives_the_best_so_far_and_says_so(monkeypatch):
    ticks = iter(range(10**9))
    monkeypatch.setattr(experiments, "thread_time", lambda: next(ticks))
    monkeypatch.setattr("markovrel.routes.rare_events.route.thread_time", lambda: next(ticks))
    with pytest.warns(mr.AccuracyWarning, match=r"short of ±0\.01%\. Raise the time limit"):
        found = simulated(PAIRS, aim=1e-4, seconds=60).evidence("unavailability")
    assert "cut short by the time limit" in found.method
    assert_estimates(found, mr.solve(PAIRS).unavailability)


def test_too_few_outages_give_no_interval(monkeypatch):
    monkeypatch.setattr(experiments, "_IN_VAIN", 1e6)
    monkeypatch.setattr(methods, "FORCING", methods.Method("nothing", frozenset()))
    with pytest.raises(mr.LimitError, match="saw 0 outages, too few"):
        simulated(VOTE).evidence("unavailability")
    rough = mr.solve(mr.Model.from_dict(reference_models.triples(9)), max_states=100)
    found = rough.evidence("unavailability")
    assert (found.guaranteed, found.confidence) == (True, None)
    assert "too few to rest an interval on" in found.method


def test_one_heavy_batch_widens_the_interval():
    even, heavy = np.tile([0.9, 1.1], 50), np.append(np.ones(99), 2.0)
    assert np.std(even) == pytest.approx(np.std(heavy), rel=0.01)
    assert Estimate.mean(heavy).reach > 2 * Estimate.mean(even).reach
    assert math.isinf(Estimate.mean(np.append(np.zeros(95), np.ones(5))).reach)


def test_proven_bounds_stand_where_the_interval_misses_them():
    assert Interval(2.0, 1.9, 2.1, 0.05).within(Bounds(3.0, 4.0)) == Interval(3.0, 3.0, 4.0, 0.05)


def test_a_model_that_solves_exactly_loads_no_compiler():
    code = (
        "import sys, markovrel as mr; from tests.support.reference_models import pairs;"
        "mr.solve(mr.Model.from_dict(pairs(6))).to_dict(); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_chance_that_was_never_seen_stays_the_complement_of_its_partner():
    never = Interval.of_share(Estimate.mean(np.zeros(100)), 100)
    up, down = (each.within(Bounds(0.0, 1.0)) for each in (never, never.complement))
    assert (up.value, down.value) == (0.0, 1.0)
    assert up.upper == pytest.approx(-math.log(0.025) / 100)
