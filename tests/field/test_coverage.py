"""The default bounds hold as often as they claim. benchmarks/field_coverage.py has larger runs."""

import math

import numpy as np
import pytest
from scipy import stats

from markovrel import field, maintenance
from markovrel.field import LifeData, rates
from markovrel.field.constant_rate import rate_trend


def assert_holds(estimates, truth, *, at_most):
    """Each bound holds as often as stated, within chance, and is not so wide as to always hold."""
    level, count = estimates[0].confidence, len(estimates)
    least = level - 2.5 * math.sqrt(level * (1 - level) / count)
    assert least <= np.mean([e.lower for e in estimates] <= np.array(truth)) <= at_most
    assert least <= np.mean([e.upper for e in estimates] >= np.array(truth)) <= at_most


def watched(lives, ends):
    return LifeData(np.minimum(lives, ends), failed=lives < ends)


@pytest.mark.parametrize(("expected", "at_most"), [(0.5, 1), (4, 0.99), (60, 0.93)])
def test_the_mttf_of_a_fleet_with_replacement(expected, at_most):
    counts = np.random.default_rng(1).poisson(expected, 2000)
    assert_holds([field.mttf(expected, count) for count in counts], 1, at_most=at_most)


def test_a_failure_probability():
    counts = np.random.default_rng(1).binomial(40, 0.2, 2000)
    assert_holds([field.failure_probability(count, 40) for count in counts], 0.2, at_most=0.96)


@pytest.mark.parametrize("law", [stats.expon(), stats.gamma(3), stats.gamma(0.5)])
def test_the_mttr(law):
    samples = law.rvs((1000, 10), random_state=1)
    found = [rates.mttr(LifeData([1], repairs=repairs), 0.9) for repairs in samples]
    assert_holds(found, law.mean(), at_most=1)
    assert (
        np.median([estimate.upper for estimate in found])
        < (1 + 2.5 * law.std() / law.mean()) * law.mean()
    )


@pytest.mark.parametrize("count", [10, 20, 100])
@pytest.mark.parametrize("sigma", [1, 1.5])
def test_the_upper_bound_on_the_mttr_holds_for_a_long_tail(sigma, count):
    samples = stats.lognorm(sigma).rvs((2000, count), random_state=1)
    uppers = [rates.mttr(LifeData([1], repairs=repairs), 0.9).upper for repairs in samples]
    assert 0.88 <= np.mean(np.array(uppers) >= math.exp(sigma**2 / 2)) <= 0.96


def test_many_exponential_repairs_get_next_to_the_chi_square_bound():
    repairs = stats.expon.ppf((np.arange(200) + 0.5) / 200)
    expected = 2 * repairs.sum() / stats.chi2.ppf(0.1, 400)
    assert rates.mttr(LifeData([1], repairs=repairs), 0.9).upper == pytest.approx(
        expected, rel=1e-3
    )


def test_the_mttf_from_inspections():
    lives = np.random.default_rng(1).exponential(size=(120, 20))
    found = [
        rates.mttf_of(
            LifeData(np.minimum(ends, 2), failed=ends <= 2, last_good=np.minimum(ends - 0.5, 2)),
            0.9,
        )
        for ends in np.ceil(2 * lives) / 2
    ]
    assert_holds(found, 1, at_most=0.98)


def test_kaplan_meier_when_units_are_withdrawn_at_random():
    random, law = np.random.default_rng(1), stats.weibull_min(2)
    samples = law.rvs((600, 20), random_state=random)
    ends = np.column_stack([random.uniform(0.2, 2, (600, 19)), np.full(600, 2)])
    curves = [field.kaplan_meier(watched(*pair)) for pair in zip(samples, ends, strict=True)]
    assert_holds([curve.at(0.7) for curve in curves], law.sf(0.7), at_most=0.98)
    assert_holds([curve.life(0.5) for curve in curves], law.median(), at_most=0.99)


def test_the_mean_and_the_residual_life_of_a_small_censored_sample():
    law = stats.norm(29, 3)
    fits = [
        field.fit_law(watched(lives, 30), "normal") for lives in law.rvs((100, 16), random_state=1)
    ]
    assert_holds([fit.mean(confidence=0.8) for fit in fits], 29, at_most=0.9)
    left = law.isf(0.9 * law.sf(25)) - 25
    assert_holds([fit.life(0.9, age=25, confidence=0.8) for fit in fits], left, at_most=0.93)


def test_a_constant_rate_is_doubted_once_in_twenty():
    samples = np.random.default_rng(1).exponential(size=(2000, 12))
    doubted = [rate_trend(watched(lives, 1.5)).p_value < 0.05 for lives in samples]
    assert np.mean(doubted) == pytest.approx(0.05, abs=0.015)


def test_the_credible_bounds_over_lives_drawn_from_the_prior():
    random = np.random.default_rng(1)
    lives = random.wald(24, 24 / 0.75**2, 4000)
    counts = random.poisson(60 / lives)
    updated = {n: maintenance.update_life(24, failures=n, exposure=60).mean for n in set(counts)}
    assert_holds([updated[count] for count in counts], lives, at_most=0.915)


def test_the_fatigue_life_of_a_short_record():
    records = np.random.default_rng(1).rayleigh(size=(500, 500))
    curve = {"exponent": 4, "intercept": 6, "counted": True}
    found = [maintenance.fatigue_life(record, **curve).life for record in records]
    assert_holds(found, 1e6 / (500 * 8), at_most=0.98)  # 8 is the mean fourth power
