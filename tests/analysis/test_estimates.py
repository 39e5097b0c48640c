"""Confidence intervals must hold the truth as often as they claim, however little was seen."""

import math

import numpy as np
import pytest

from markovrel.analysis import confidence as estimates

TRIALS = 400
# Three standard errors below 95% of the trials.
LEAST_COVERED = 0.95 * TRIALS - 3 * math.sqrt(0.95 * 0.05 * TRIALS)


@pytest.mark.parametrize(
    ("count", "lower", "upper"),
    [(0, 0, 1 - 0.025**0.1), (3, 0.06673951, 0.65245285), (10, 0.025**0.1, 1)],
)
def test_proportions_and_two_valued_means_get_the_exact_interval(count, lower, upper):
    sample = (np.arange(10) < count).astype(float)
    for found in (estimates.proportion(count, 10, 0.95), estimates.mean(sample, 0.95, limit=1)):
        assert (found.value, found.lower, found.upper) == pytest.approx((count / 10, lower, upper))


def test_a_large_sample_gets_nearly_the_normal_interval():
    sample = np.random.default_rng(0).exponential(size=250_000)
    found = estimates.mean(sample, 0.95, limit=1e6)
    assert found.upper - found.lower == pytest.approx(2 * 1.96 * sample.std() / 500, rel=0.03)


@pytest.mark.parametrize("expected_outages", [0.3, 3, 25, 100, 500])
def test_coverage_with_any_number_of_outages(expected_outages):
    random, runs = np.random.default_rng(1), 1000
    rate, covered = expected_outages / runs, np.zeros(4)
    for _ in range(TRIALS):
        counts = random.poisson(rate, runs).astype(float)
        downtime = random.gamma(counts, 2.0)
        covered += (
            2 * rate in estimates.mean(downtime, 0.95, limit=1000),
            rate in estimates.mean(counts, 0.95),
            2 in estimates.time_per_event(downtime, counts, 0.95, limit=1000),
            1000 / rate - 2 in estimates.time_per_event(1000 - downtime, counts, 0.95, limit=1000),
        )
    assert covered.min() >= LEAST_COVERED, covered


@pytest.mark.parametrize(("runs", "level"), [(5, 0.5), (50, 0.99), (500, 0.9)])
def test_coverage_of_quantiles(runs, level):
    samples = np.random.default_rng(2).random((TRIALS, runs))
    found = [estimates.quantile(sample, level, 0.95, limit=1) for sample in samples]
    assert sum(level in estimate for estimate in found) >= LEAST_COVERED


def test_the_ranks_of_a_median_are_the_tabulated_ones():
    found = estimates.quantile(np.arange(1.0, 101), 0.5, 0.95, limit=1000)
    assert (found.lower, found.value, found.upper) == (40, 50, 61)
