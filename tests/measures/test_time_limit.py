import pytest

import markovrel as mr
from markovrel.measures import time_limit as hurried
from markovrel.progress import OutOfTime, report_progress, time_limit, watching_progress
from tests.support import reference_models

MODEL = mr.Model.from_dict(reference_models.pairs(12))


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


def test_a_second_try_has_fewer_states_and_bounds_that_hold(monkeypatch):
    limits = iter([-1])
    monkeypatch.setattr(hurried, "time_limit", lambda _: time_limit(next(limits, 1e6)))
    found = hurried.TimeLimitedSolution(mr.solve(MODEL, max_states=1000), 5, "Wait.")
    rough = found.evidence("unavailability")
    assert rough.states <= 100
    assert rough.lower < mr.solve(MODEL).unavailability < rough.upper
    assert found.notes == (
        "The long-run measures took more than 5 s, and so came from at most 100 states, with the "
        "bounds that those allow. Wait.",
    )
