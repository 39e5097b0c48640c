import csv
import itertools
import math
import re
from collections import defaultdict

import numpy as np
import pytest
from scipy import stats

from markovrel import AccuracyWarning, ModelError, plans

standard_risks = pytest.mark.filterwarnings("ignore::markovrel.errors.AccuracyWarning")


@pytest.fixture(scope="module")
def tables(reference):
    def read(name):
        with open(reference / "plans" / f"mtbf_{name}.csv") as stream:
            return list(csv.DictReader(stream))

    return read


@pytest.fixture(scope="module")
def printed(tables):
    """Each printed plan's row, and its boundaries as a plan with an acceptable MTBF of 1."""
    times = defaultdict(list)
    for row in tables("boundaries"):
        pair = float(row["accept_at_corrected"]), float(row["reject_below_corrected"] or 0)
        times[row["plan_id"]].append(pair)
    found = {}
    for row in tables("plans"):
        accept, reject = np.array(times[row["plan_id"]]).T
        plan = plans.custom_mtbf_plan(
            1, 1 / float(row["D"]), accept_times=accept, reject_times=reject
        )
        found[row["plan_id"]] = row, plan
    assert len(found) == 39
    return found


def design(row, **options):
    risks = {"alpha": float(row["alpha"]), "beta": float(row["beta"])}
    return plans.mtbf_plan(1, 1 / float(row["D"]), **risks, **options)


@standard_risks
def test_the_printed_single_stage_plans(tables):
    for row in tables("single_stage"):
        plan = design(row, standard=True)
        assert plan.max_failures == int(row["r_star"])
        assert plan.max_time == pytest.approx(float(row["t_max"]), abs=0.001)
        assert plan.true_alpha == pytest.approx(float(row["alpha_true"]), abs=1e-4)
        assert plan.true_beta == pytest.approx(float(row["beta_true"]), abs=1e-4)


def test_the_printed_characteristics(tables, printed):
    for row in tables("characteristics"):
        plan, mtbf = printed[row["plan_id"]][1], float(row["mtbf_over_ta"])
        for key, function, tolerance in (
            ("oc", plan.accept_probability, 0.0003),
            ("t0", plan.expected_duration, 0.0015),
            ("t0_accept", plan.expected_time_to_accept, 0.0015),
        ):
            if row[key]:
                assert function(mtbf) == pytest.approx(float(row[key]), abs=tolerance), row


def test_the_printed_sequential_plans_are_found_again(printed):
    for row, old in printed.values():
        if row["kind"] == "sequential":
            new = design(
                row, kind="sequential", max_failures=old.max_failures, max_time=old.max_time
            )
            assert new.accept_times == pytest.approx(old.accept_times, abs=0.0015)
            assert new.reject_times == pytest.approx(old.reject_times, abs=0.0015)
            assert (old.true_alpha, old.true_beta) == pytest.approx((new.alpha, new.beta), abs=2e-4)


@pytest.mark.parametrize("capped", [False, True])
def test_each_combined_plan_is_as_good_as_the_printed_one(printed, capped):
    for row, old in printed.values():
        if row["kind"] == "combined":
            cap = old.max_time if capped else None
            new = design(row, kind="combined", max_failures=old.max_failures, max_time=cap)
            assert new.true_alpha <= new.alpha
            assert new.true_beta <= new.beta
            assert new.max_time <= (cap or math.inf)
            assert new.expected_time_to_accept() <= old.expected_time_to_accept() + 0.001, row


def test_a_combined_plan_with_failures_to_spare_runs_on_to_use_its_risk():
    plan = plans.mtbf_plan(3, 1, alpha=0.15, beta=0.15, kind="combined", max_failures=6)
    # The standard's own plan for these inputs accepts after 1.40 acceptable MTBFs on average.
    assert plan.expected_time_to_accept() / 3 < 1.39
    assert 0.1499 < plan.true_alpha <= 0.15 and 0.1499 < plan.true_beta <= 0.15


@pytest.mark.parametrize("ratio", [2, 3, 5])
@pytest.mark.parametrize("risk", [0.05, 0.15, 0.25])
def test_no_end_up_to_twice_the_fixed_time_accepts_sooner(ratio, risk):
    row = {"alpha": risk, "beta": risk, "D": ratio}
    failures = design(row).max_failures + 2
    fixed_time = design(row, max_failures=failures).max_time
    chosen, capped = (
        design(row, kind="combined", max_failures=failures, max_time=end)
        for end in (None, 2 * fixed_time)
    )
    assert chosen.max_time <= 2 * fixed_time * (1 + 1e-12)
    assert chosen.expected_time_to_accept() <= capped.expected_time_to_accept() * (1 + 1e-4)


def test_key_figures_of_the_standard():
    with pytest.warns(AccuracyWarning, match="0.1003, above the stated 0.1"):
        single = plans.mtbf_plan(1000, 500, standard=True)
    assert (single.max_failures, round(single.max_time)) == (14, 9475)
    assert plans.mtbf_plan(1000, 500).max_failures == 15
    sequential = plans.mtbf_plan(3, 1, kind="sequential", max_failures=7, max_time=3 * 3.45)
    assert sequential.accept_times[0] / 3 == pytest.approx(1.499, abs=0.0015)
    assert sequential.reject_times[2] / 3 == pytest.approx(0.109, abs=0.0015)
    for ratio, risk, best_printed in ((3, 0.1, 1.937), (2, 0.2, 2.688), (2, 0.3, 1.188)):
        combined = plans.mtbf_plan(1, 1 / ratio, alpha=risk, beta=risk, kind="combined")
        assert combined.expected_time_to_accept() <= best_printed


@pytest.mark.parametrize("kind", ["fixed-time", "sequential", "combined"])
def test_default_plans_hold_unequal_risks(kind):
    for ratio, (alpha, beta) in itertools.product((2.7, 8), ((0.01, 0.3), (0.25, 0.05))):
        plan = plans.mtbf_plan(5000, 5000 / ratio, alpha=alpha, beta=beta, kind=kind)
        assert 0 < plan.true_alpha <= alpha
        assert 0 < plan.true_beta <= beta
        assert len(plan.accept_times) == len(plan.reject_times) == plan.max_failures
        assert (
            plan.expected_duration()
            <= plans.mtbf_plan(5000, 5000 / ratio, alpha=alpha, beta=beta).expected_duration()
        )


def test_a_single_stage_plan_is_a_poisson_tail():
    plan = plans.mtbf_plan("250 FIT", "1000 FIT", alpha=0.05, beta=0.2)
    assert (plan.acceptable, plan.rejectable) == pytest.approx((4e6, 1e6))
    assert plan.true_alpha == pytest.approx(
        stats.poisson.sf(plan.max_failures - 1, plan.max_time / 4e6)
    )
    assert plan.true_alpha / 0.05 == pytest.approx(plan.true_beta / 0.2)
    assert plan.longest_duration(items=8) == plan.max_time / 8


def test_own_boundaries_against_a_closed_form():
    plan = plans.custom_mtbf_plan(1, 0.25, accept_times=[1, 2], reject_times=[0, 0.25])
    assert plan.true_alpha == pytest.approx(1 - math.exp(-1) - 0.75 * math.exp(-2))
    assert plan.true_beta == pytest.approx(math.exp(-4) + 3 * math.exp(-8))
    with pytest.warns(AccuracyWarning, match="supplier's risk"):
        plans.custom_mtbf_plan(1, 0.25, accept_times=["1 h", "2 h"], alpha=0.1)


@pytest.mark.parametrize("kind", ["fixed-time", "sequential", "combined"])
@pytest.mark.parametrize(
    "cut", [{"max_failures": 3}, {"max_time": 2000}, {"max_failures": 8, "max_time": 5000}]
)
def test_the_nearest_truncation_that_is_named_works(kind, cut):
    with pytest.raises(ModelError, match="nearest truncation") as caught:
        plans.mtbf_plan(3000, 1000, kind=kind, **cut)
    named = {key: float(n) for key, n in re.findall(r"(max_\w+) = (\d+)", str(caught.value))}
    plan = plans.mtbf_plan(3000, 1000, kind=kind, **(cut | named))
    assert not plan.excess_risks
    assert plan.max_time <= named.get("max_time", math.inf)


@pytest.mark.parametrize(
    ("accept", "reject", "words"),
    [
        ([], None, "must start"),
        ([2, 1], None, "must not fall"),
        ([1, 2], [0], "one of each"),
        ([1, 2], [1, 1], "must be 0"),
        ([1, 2], [0, 3], "later than the accept time"),
        ([1, math.inf], None, "entry 2"),
    ],
)
def test_boundaries_that_make_no_test_are_refused(accept, reject, words):
    with pytest.raises(ModelError, match=words):
        plans.custom_mtbf_plan(3, 1, accept_times=accept, reject_times=reject)


def test_swapped_levels_are_refused():
    with pytest.raises(ModelError, match="must be longer"):
        plans.mtbf_plan(1000, 3000)
