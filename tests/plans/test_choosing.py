import pytest
from scipy import stats

from markovrel import LimitError, ModelError, plans


def test_the_kinds_of_mtbf_plan_compare_as_the_standard_says():
    kinds = plans.compare(plans.mtbf_plan(3000, 1000))
    assert min(kinds, key=lambda kind: kinds[kind].longest_duration()) == "fixed-time"
    assert max(kinds, key=lambda kind: kinds[kind].expected_duration()) == "fixed-time"
    assert min(kinds, key=lambda kind: kinds[kind].expected_time_to_accept()) == "combined"


def test_a_kind_that_cannot_be_had_says_why():
    kinds = plans.compare(plans.availability_plan(0.01, 0.03))
    assert list(kinds) == ["fixed-failures", "sequential"]
    with pytest.raises(ModelError, match="Give mtbf"):
        kinds["fixed-time"]


@pytest.mark.parametrize("hours", [200, 3000, 9400, 40_000])
def test_the_most_that_a_deadline_can_show_of_an_mtbf(hours):
    plan = plans.within(plans.mtbf_plan(3000, 1000, beta=0.2), hours / 2, items=2)
    times = {r: min(hours, 3000 * stats.gamma.ppf(0.1, r)) for r in range(1, 40)}
    best = max(time / stats.gamma.isf(0.2, r) for r, time in times.items())
    assert plan.rejectable == pytest.approx(best, rel=1e-6)
    assert plan.max_time <= hours
    assert not plan.excess_risks


@pytest.mark.parametrize("kind", ["fixed-failures", "fixed-time"])
def test_nothing_closer_fits_in_the_time(kind):
    plan = plans.within(plans.availability_plan(0.01, 0.03, mtbf=100), "1 y", kind=kind)
    closer = plans.availability_plan(0.01, plan.rejectable * 0.9999, mtbf=100, kind=kind)
    length = "longest_duration" if kind == "fixed-time" else "expected_duration"
    assert getattr(plan, length)() <= 8760 < getattr(closer, length)()


def test_plans_that_stop_early_end_in_time_too():
    kinds = plans.compare(plans.mtbf_plan(3000, 1000), time="1 y")
    assert len(kinds.plans) == 3
    assert all(0.6 * 8760 < plan.max_time <= 8760 for plan in kinds.plans.values())


def test_too_little_time_says_how_much_is_needed():
    with pytest.raises(LimitError, match=r"The shortest needs 4\.21 d"):
        plans.within(plans.availability_plan(0.01, 0.03, mtbf=100), "1 d")
    with pytest.raises(ModelError, match="Give mtbf"):
        plans.within(plans.availability_plan(0.01, 0.03), "1 d")
