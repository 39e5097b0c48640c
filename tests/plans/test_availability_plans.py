import csv
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from markovrel import AccuracyWarning, LimitError, ModelError, UndefinedError, plans
from markovrel.plans.availability.fixed_time import down_time_law
from markovrel.plans.availability.fixed_time_design import least_limit, worst_beta
from markovrel.plans.availability.sequential import SequentialPlan

standard_risks = pytest.mark.filterwarnings("ignore::markovrel.errors.AccuracyWarning")


def test_the_standards_fixed_failures_example():
    plan = plans.availability_plan(0.01, 0.05, alpha=0.1, beta=0.05, shape=2, mtbf=99)
    assert plan.failures == 5
    assert plan.ratio_limit == pytest.approx(0.0222, abs=5e-5)
    assert (plan.true_alpha, plan.true_beta) == pytest.approx((0.1, 0.0484), abs=5e-5)
    assert plan.expected_duration() == pytest.approx(500)
    assert plan.expected_duration(items=4) == pytest.approx(125)
    assert plan.longest_duration() == math.inf


@pytest.mark.parametrize("u0", [1e-40, 1e-3, 0.15])
@pytest.mark.parametrize(
    ("ratio", "alpha", "beta", "p"), [(1.3, 0.05, 0.2, 1), (4, 0.3, 1e-4, 0.4)]
)
def test_the_number_of_failures_is_the_least_that_works(u0, ratio, alpha, beta, p):
    plan = plans.availability_plan(u0, ratio * u0, alpha=alpha, beta=beta, shape=p)

    def enough(n):
        product = stats.f.isf(alpha, 2 * p * n, 2 * n) * stats.f.isf(beta, 2 * n, 2 * p * n)
        return product <= ratio * (1 - u0) / (1 - ratio * u0)

    assert enough(plan.failures)
    assert not enough(plan.failures - 1)
    assert plan.true_alpha == pytest.approx(alpha, rel=1e-9)


def test_the_standards_long_fixed_time_plan_warns_of_its_true_risks():
    with pytest.warns(AccuracyWarning, match="customer's risk .* 0.1402, above the stated 0.05"):
        plan = plans.availability_plan(
            0.1, 0.2, alpha=0.05, beta=0.05, kind="fixed-time", mtbf=10, standard=True
        )
    assert plan.clause == "6.2"
    assert plan.duration == pytest.approx(248, abs=0.5)
    assert (plan.limit, plan.true_alpha) == pytest.approx((0.1443, 0.0570), abs=5e-5)
    assert list(plan.true_beta_by_cause.values()) == pytest.approx(
        [0.0455, 0.0874, 0.1402], abs=5e-5
    )
    assert plan.true_beta == plan.true_beta_by_cause["repair_time"]


@standard_risks
def test_the_standards_short_fixed_time_plan():
    plan = plans.availability_plan(0.01, 0.03981, kind="fixed-time", mtbf=1, standard=True)
    assert plan.clause == "6.3"
    assert (plan.duration, plan.limit / 0.01) == pytest.approx((5, 1.855), abs=2e-3)
    assert plan.true_alpha == pytest.approx(0.0985, abs=1e-4)
    assert list(plan.true_beta_by_cause.values()) == pytest.approx(
        [0.0246, 0.0949, 0.2062], abs=2e-4
    )


def printed(reference, name):
    """The rows of a printed table, with its known misprints put right."""
    with open(reference / "plans" / name) as stream:
        for row in csv.DictReader(stream):
            if note := row.pop("note"):
                words = note.split()
                row[words[2].rstrip(":")] = words[-1]
            yield {key: float(value) for key, value in row.items()}


@standard_risks
def test_table_3_follows_from_the_law_of_the_down_time(reference):
    rows = list(printed(reference, "availability_table3.csv"))
    assert len(rows) > 100
    for number, row in enumerate(rows):
        m, p, risk = row["duration_over_mut"], row["p"], row["alpha"]
        x = optimize.brentq(lambda x, m=m, p=p, a=risk: down_time_law(x, m, p)[1] - a, 1e-9, 100)
        root = optimize.brentq(
            lambda r, x=x, m=m, p=p, b=risk: down_time_law(x / r, m * r, p)[0] - b, 1, 10
        )
        assert (root**2, x / m) == pytest.approx((row["D"], row["ulim_over_u0"]), abs=0.0051)
        if number % 3 == 0:
            terms = {"alpha": risk, "beta": risk, "shape": p, "mtbf": 1, "clause": "6.3"}
            plan = plans.availability_plan(
                1e-3, 1e-3 * root**2, kind="fixed-time", standard=True, **terms
            )
            assert (plan.duration, plan.limit) == pytest.approx((m, 1e-3 * x / m), rel=1e-6)


def wald(ratio, p, risk):
    evidence = math.log((1 - risk) / risk)
    return SequentialPlan(
        acceptable=0.01,
        rejectable=0.01 * ratio,
        alpha=risk,
        beta=risk,
        shape=p,
        design_ratio=ratio,
        accept_evidence=evidence,
        reject_evidence=evidence,
    )


def test_table_4_follows_from_walds_limits(reference):
    rows = list(printed(reference, "availability_table4.csv"))
    assert len(rows) > 300
    for row in rows:
        limits = wald(row["D"], row["p"], row["alpha"]).ratio_limits(row["r"])
        assert 99 * np.array(limits) == pytest.approx([row["ac"], row["re"]], abs=0.0051), row


def test_rounding_does_not_make_a_reject_limit_finite():
    assert wald(2, 1, 0.2).ratio_limits(2)[1] == math.inf
    assert 99 * wald(5, 1, 0.2).ratio_limits(2)[1] == pytest.approx(5.88, abs=0.005)


def test_the_standards_sequential_plan():
    plan = plans.availability_plan(1e-5, 2e-5, kind="sequential", standard=True)
    assert (plan.true_alpha, plan.true_beta) == pytest.approx((0.078, 0.078), abs=0.002)
    assert plan.expected_failures() == pytest.approx(18.5, abs=0.15)
    assert plans.availability_plan(1e-5, 2e-5).failures == 28
    assert np.array(plan.ratio_limits(7)) * (1e5 - 1) == pytest.approx(
        99 * np.array(wald(2, 1, 0.1).ratio_limits(7))
    )


def test_unequal_risks_go_to_the_right_sequential_limits():
    plan = plans.availability_plan(1e-4, 5e-4, alpha=0.01, beta=0.3, kind="sequential")
    assert 0.003 < plan.true_alpha < 0.01
    assert 0.1 < plan.true_beta < 0.3


@pytest.mark.parametrize(
    ("u0", "ratio", "alpha", "beta", "p"),
    [(0.1, 2, 0.05, 0.05, 1), (1e-30, 5, 0.3, 0.1, 0.3), (1e-4, 2, 0.3, 0.3, 1e4)],
)
def test_the_default_fixed_time_plan_is_the_shortest_that_holds(u0, ratio, alpha, beta, p):
    terms = {"alpha": alpha, "beta": beta, "shape": p, "mtbf": 1}
    plan = plans.availability_plan(u0, ratio * u0, kind="fixed-time", **terms)
    assert plan.true_alpha <= alpha
    betas = [plan.accept_probability(ratio * u0, rate_share=s) for s in np.linspace(0, 1, 41)]
    assert max(betas) <= plan.true_beta <= beta
    for length in plan.duration * np.linspace(0.5, 0.999, 12):
        assert worst_beta(length, least_limit(length, u0, alpha, p), u0, ratio * u0, p) > beta


def test_the_mean_length_of_a_fixed_time_test_integrates_its_law():
    plan = plans.availability_plan(0.1, 0.3, kind="fixed-time", mtbf=9, shape=2)
    down = plan.limit * plan.duration
    later, _ = integrate.quad(lambda t: down_time_law(down, t / 9, 2)[0], 0, plan.duration - down)
    assert plan.expected_duration() == pytest.approx(down + later, rel=1e-8)


def test_an_impossible_truncation_names_the_nearest_that_works():
    with pytest.raises(ModelError, match="max_failures = 11"):
        plans.availability_plan(0.01, 0.03, kind="sequential", max_failures=10)
    plan = plans.availability_plan(0.01, 0.03, kind="sequential", max_failures=11)
    assert plan.max_failures == 11
    assert not plan.excess_risks


def test_the_operating_characteristic_takes_arrays_texts_and_the_ends():
    plan = plans.availability_plan("1%", "3%")
    assert plan.accept_probability([[0, "1%"], [0.03, 1]]) == pytest.approx(
        np.array([[1, 0.9], [plan.true_beta, 0]])
    )
    with pytest.raises(UndefinedError, match="Give mtbf"):
        plan.expected_duration()


@pytest.mark.parametrize(
    ("levels", "options", "words"),
    [
        ((0.999, 0.99), {}, "look like availabilities"),
        ((0, 0.1), {}, "above 0"),
        ((0.01, math.nan), {}, "finite"),
        ((0.01, 0.03), {"alpha": 0.9}, "not the confidence"),
        ((0.01, 0.03), {"shape": 0}, "shape"),
        ((0.01, 0.03), {"kind": "combined"}, "fixed-failures, fixed-time, sequential"),
        ((0.01, 0.03), {"kind": "fixed-time"}, "Give mtbf"),
        ((0.01, 0.03), {"max_failures": 20}, "truncates a sequential plan"),
        ((0.01, 0.03), {"clause": "6.2"}, "clause"),
    ],
)
def test_bad_terms_are_refused(levels, options, words):
    with pytest.raises(ModelError, match=words):
        plans.availability_plan(*levels, **options)


@pytest.mark.parametrize("kind", ["fixed-failures", "fixed-time", "sequential"])
def test_levels_too_close_to_tell_apart_reach_a_limit(kind):
    with pytest.raises(LimitError, match="further apart"):
        plans.availability_plan(0.01, 0.01000001, kind=kind, mtbf=1)
