import math

import numpy as np
import pytest
from scipy import stats

from markovrel import ModelError, plans

FAILURES = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2)  # 5, 0.0222
TIMED = plans.availability_plan(0.1, 0.3, kind="fixed-time", mtbf=9, shape=2)
OWN = plans.custom_mtbf_plan(300, 100, accept_times=[100, 200, 300], reject_times=[0, 0, 50])


def random_log(random, mtbf, mttr, shape, items, cycles=60):
    def one():
        ups, downs = random.exponential(mtbf, cycles), random.gamma(shape, mttr / shape, cycles)
        return np.column_stack([ups, downs])

    return {item: one() for item in range(items)}


def agrees(outcomes, chance):
    return stats.binomtest(int(np.sum(outcomes)), len(outcomes), chance).pvalue > 1e-3


def same_mean(sample, mean):
    return abs(np.mean(sample) - mean) <= 3.5 * stats.sem(sample) + 1e-9


@pytest.mark.parametrize(
    ("kind", "cut", "items"),
    [
        ("fixed-failures", None, 3),
        ("fixed-time", None, 1),
        ("fixed-time", None, 6),
        ("sequential", None, 1),
        ("sequential", 6, 3),
    ],
)
def test_simulated_logs_confirm_the_true_risks_of_availability_plans(kind, cut, items):
    terms = {"alpha": 0.25, "beta": 0.15, "shape": 2, "mtbf": 9, "max_failures": cut}
    plan, random = plans.availability_plan(0.1, 0.25, kind=kind, **terms), np.random.default_rng(1)
    # The bad item has slower repairs, which is the worst case for a fixed-time plan.
    good, bad = (
        [plan.decide(random_log(random, 9, mttr, 2, items)) for _ in range(1000)] for mttr in (1, 3)
    )
    assert {verdict.decision for verdict in good + bad} == {"accept", "reject"}
    assert agrees([verdict.decision == "reject" for verdict in good], plan.true_alpha)
    assert agrees([verdict.decision == "accept" for verdict in bad], plan.true_beta)
    if items == 1:
        assert same_mean([verdict.failures for verdict in good], plan.expected_failures())
        assert same_mean([verdict.decided_at for verdict in good], plan.expected_duration())
        slower = plan.expected_duration(0.25, rate_share=0)
        assert same_mean([verdict.decided_at for verdict in bad], slower)
    if kind != "sequential":
        covered = [0.1 in verdict.estimate for verdict in good]
        assert agrees(covered, 0.9) if kind == "fixed-failures" else np.mean(covered) > 0.88


def test_the_bounds_of_a_sequential_test_allow_for_its_stopping_rule():
    plan = plans.availability_plan(0.1, 0.25, alpha=0.25, beta=0.15, shape=2, kind="sequential")
    seen, random = plan.decide([(9, 1)] * 20, confidence=0.6), np.random.default_rng(4)
    for bound, chance in ((seen.estimate.lower, 0.8), (seen.estimate.upper, 0.2)):
        ends = [plan.decide(random_log(random, 1 - bound, bound, 2, 1)) for _ in range(600)]
        assert agrees([end.down_time / end.up_time <= 1 / 9 for end in ends], chance)


@pytest.mark.parametrize("kind", ["fixed-time", "sequential", "combined"])
def test_simulated_logs_confirm_the_true_risks_of_mtbf_plans(kind):
    plan = plans.mtbf_plan(300, 100, alpha=0.2, beta=0.1, kind=kind)
    random = np.random.default_rng(2)
    good, bad = (
        [plan.decide(random_log(random, mtbf, 50, 1, 2, 12), confidence=0.5) for _ in range(1000)]
        for mtbf in (300, 100)
    )
    assert agrees([verdict.decision == "reject" for verdict in good], plan.true_alpha)
    assert agrees([verdict.decision == "accept" for verdict in bad], plan.true_beta)
    assert same_mean([verdict.up_time for verdict in good], plan.expected_duration())
    # Rejection comes at any time, so there the bounds miss exactly as often as they say.
    assert agrees([verdict.estimate.upper < 100 for verdict in bad[:150]], 0.25)


def test_a_fixed_failures_verdict():
    log = [(90, 1.0), (120, 0.5), (60, 2.0), (200, 1.5), (80, 1.0), (1, 500)]
    verdict = FAILURES.decide(log)
    assert (verdict.decision, verdict.failures, verdict.decided_at) == ("accept", 5, 556)
    assert verdict.where == "log, entry 5"
    assert "1 failure more" in verdict.notes[0]
    odds = 6 / 550 / stats.f.ppf([0.95, 0.05], 20, 10)
    found = verdict.estimate
    assert (found.value, found.lower, found.upper) == pytest.approx([6 / 556, *odds / (1 + odds)])
    waiting = FAILURES.decide([*log[:3], (1e6, None)])
    assert (waiting.decision, waiting.remaining_failures, waiting.decided_at) == (
        "continue",
        2,
        None,
    )


def test_the_limit_is_on_down_time_over_up_time_and_includes_itself():
    down = 100 * FAILURES.ratio_limit
    assert FAILURES.decide([(100, down)] * 5).decision == "accept"
    assert FAILURES.decide([(100, down * 1.001)] * 5).decision == "reject"


def test_an_outage_that_does_not_count_adds_no_time_and_no_failure():
    verdict = FAILURES.decide([(50, 400, False), *[(100, 1)] * 5])
    assert (verdict.decision, verdict.up_time, verdict.down_time) == ("accept", 550, 5)
    assert verdict.decided_at == 955


def test_a_long_outage_is_waited_for_while_other_items_go_on():
    verdict = FAILURES.decide({"a": [(10, 500)], "b": [(20, 0.1)] * 30})
    assert (verdict.decision, verdict.decided_at) == ("reject", 510)
    assert (verdict.up_time, verdict.down_time) == pytest.approx((90, 500.4))


def test_a_fixed_time_verdict():
    length, allowed = TIMED.duration, TIMED.duration * TIMED.limit
    lost = TIMED.decide([(3, 1), (2, 1000)])
    assert (lost.decision, lost.where) == ("reject", "log, entry 2")
    assert (lost.decided_at, lost.down_time) == pytest.approx((5 + allowed, allowed))
    going = TIMED.decide([(3, 1), (2, None)])
    assert going.decision == "continue"
    assert (going.remaining_time, going.remaining_down_time) == pytest.approx(
        (length - 6, allowed - 1)
    )
    cut_off = TIMED.decide([(length - 1, 1000)])
    assert cut_off.decision == "accept"
    assert (cut_off.decided_at, cut_off.down_time) == pytest.approx((length, 1))
    clean = TIMED.decide({"a": [(length, None)], "b": [(length, None)]})
    assert (clean.decision, clean.decided_at) == ("accept", length / 2)
    assert "No failure was seen" in clean.notes[0]


@pytest.mark.parametrize(
    ("log", "decision", "failures", "when"),
    [
        ([], "continue", 0, None),
        ([(99, None)], "continue", 0, None),
        ([(100, None)], "accept", 0, 100),
        ([100], "accept", 0, 100),
        ([(0.1, 1, False)] * 1000, "accept", 0, 1099),
        ([(60, 7), (500, 1)], "accept", 1, 207),
        ([10, 39], "reject", 2, 49),
        ([10, 40], "continue", 2, None),
        (["1 d", "2 d", "3 d", 1e6], "reject", 3, 144),
        ({"a": [(30, 1000)], "b": [(1000, None)]}, "accept", 1, 170),
    ],
)
def test_the_first_event_ends_an_mtbf_test(log, decision, failures, when):
    verdict = OWN.decide(log)
    assert (verdict.decision, verdict.failures) == (decision, failures)
    assert verdict.decided_at == pytest.approx(when)


def test_what_remains_of_an_mtbf_test():
    verdict = OWN.decide([(10, 1), (15, None)])
    assert (verdict.remaining_time, verdict.remaining_failures) == (175, 2)
    assert "as will any in the next 25 h" in verdict.reason


def test_the_bounds_on_an_mtbf():
    plan = plans.mtbf_plan(3000, 1000)
    found = plan.decide([500, 500, 1e5], confidence="80%").estimate
    expected = 2 * plan.max_time / stats.chi2.ppf([0.9, 0.1], [6, 4])
    assert (found.lower, found.upper) == pytest.approx(expected)
    found = OWN.decide([60, 500]).estimate
    assert math.exp(-100 / found.upper) == pytest.approx(0.95)
    passing = math.exp(-100 / found.lower) + 100 / found.lower * math.exp(-200 / found.lower)
    assert passing == pytest.approx(0.05)
    assert OWN.decide([(100, None)]).to_dict()["estimate"]["upper"] is None


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ([(1, 2), (-1, 2)], "entry 2"),
        ([(1, math.nan)], "down times, entry 1"),
        ([(1, None), (1, 2)], "entry 1: only the last"),
        ([(1, 2), 3], "entry 2"),
        ([(1, 2, "no")], "True or False"),
        ({"a": 5}, r'log\["a"\] must be a list'),
        (None, "must be a list"),
        ([10, 20], "no down times"),
    ],
)
def test_a_bad_log_names_its_entry(log, words):
    with pytest.raises(ModelError, match=words):
        FAILURES.decide(log)
