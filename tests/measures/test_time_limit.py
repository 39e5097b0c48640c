import pytest

import markovrel as mr
from markovrel.measures import pursuit
from markovrel.measures import time_limit as hurried
from markovrel.progress import OutOfTime, report_progress, time_limit, watching_progress
from tests.support import reference_models

MODEL = mr.Model.from_dict(reference_models.pairs(12))
LARGE = mr.Model.from_dict(reference_models.pairs(20))


def test_a_time_limit_passes_progress_on_until_it_is_spent():
    heard = []
    with watching_progress(lambda *report: heard.append(report)):
        with time_limit(1e6):
            report_progress("in time", 1)
        with pytest.raises(OutOfTime), time_limit(-1):
            report_progress("too late", 2)
    assert heard == [("in time", 1, None)]


def test_with_time_enough_it_is_the_solution_itself():
    found = hurried.TimeLimitedSolution(mr.solve(MODEL), 1e6, "Wait.")
    assert found.evidence("mtbf") == mr.solve(MODEL).evidence("mtbf")
    assert found.notes == ()


@pytest.fixture
def two_rounds(monkeypatch):
    """Let time run out in the third round of a question, whatever the machine's speed."""
    limits = iter([1e6, 1e6, -1])
    monkeypatch.setattr(pursuit, "time_limit", lambda _: time_limit(next(limits, 1e6)))


def test_the_best_so_far_stands_when_time_runs_out(two_rounds):
    with pytest.warns(mr.AccuracyWarning, match="after 5 s.*Raise the time limit"):
        rough = mr.solve(LARGE, rtol=1e-12, time_limit=5).evidence("unavailability")
    assert rough.lower < 1.12219052525e-4 < rough.upper


def test_a_page_gets_a_note_in_place_of_the_warning(two_rounds):
    found = hurried.TimeLimitedSolution(mr.solve(LARGE, rtol=1e-12), 5, "Wait.")
    assert found.unavailability == pytest.approx(1.12219052525e-4, rel=1e-4)
    assert found.notes == (
        "The long-run measures took more than 5 s; the bounds are those reached by then. Wait.",
    )


def test_with_no_answer_in_time_it_says_so():
    with pytest.raises(mr.LimitError, match=r"more than 1e-09 s\. Raise the time limit"):
        _ = mr.solve(LARGE, time_limit=1e-9).mttf


def test_an_outer_limit_is_not_taken_for_the_solution_s_own():
    solution = mr.solve(MODEL, time_limit=1e6)
    with pytest.raises(OutOfTime), time_limit(-1):
        _ = solution.mtbf
    assert solution.mtbf == mr.solve(MODEL).mtbf


@pytest.mark.parametrize("seconds", [0, -1, "1 min", True, float("nan")])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(mr.ModelError, match="time_limit is"):
        mr.solve(MODEL, time_limit=seconds)


def test_long_work_tells_the_accuracy_reached():
    heard = []
    with watching_progress(lambda task, *_: heard.append(task)):
        _ = mr.solve(LARGE).unavailability
    assert any(task.startswith("The long-run measures: within ±") for task in heard)
