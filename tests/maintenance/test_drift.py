"""The methods are Komarov and Kochnyeva's, whose paper has one worked example: staff opinion.

Every other figure is worked out here from its definition, without markovrel.
"""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from markovrel import ModelError
from markovrel.maintenance import drift_life, expert_life, update_life
from markovrel.maintenance.diffusion import life_factor, unit_law
from tests.support.random_inputs.life_samples import row

PERIODS = [
    list(zip((0, 4, 8, 12), values, strict=True))
    for values in ((1.0, 1.3, 1.9, 2.2), (1.2, 1.7, 2.1, 2.7), (1.4, 2.0, 2.7, 3.2))
]


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=0)


def dn_below(x, v):
    """The DN law's distribution function, for a mean of 1."""
    tail = math.exp(2 / v**2 + special.log_ndtr(-(x + 1) / (v * x**0.5)))
    return special.ndtr((x - 1) / (v * x**0.5)) + tail


def dn_factor(v, gamma):
    return optimize.brentq(lambda x: dn_below(x, v) - (1 - gamma), 1e-3, 100, xtol=1e-14)


def dm_factor(v, gamma):
    """Solve (x − 1) / (v √x) = u, which is a quadratic in √x."""
    half = v * special.ndtri(1 - gamma) / 2
    return (half + math.hypot(half, 1)) ** 2


@pytest.mark.parametrize("v", [0.3, 0.5, 0.75, 1])
@pytest.mark.parametrize("gamma", [0.5, 0.7, 0.9, 0.95, 0.99])
def test_life_factors(v, gamma):
    assert life_factor("dn", v, gamma) == close(dn_factor(v, gamma))
    assert life_factor("dm", v, gamma) == close(dm_factor(v, gamma))


@pytest.mark.parametrize("v", [0.001, 0.01, 0.05, 1.5, 10])
@pytest.mark.parametrize("gamma", [1e-6, 0.5, 0.9, 1 - 1e-9])
def test_dn_quantiles_hold_where_the_plain_formula_overflows(v, gamma):
    assert dn_below(life_factor("dn", v, gamma), v) == close(1 - gamma)


def test_three_periods():
    slopes = [np.polyfit(*np.transpose(period), 1)[0] for period in PERIODS]
    slope = np.average(slopes, weights=[1, 2, 4])
    life = drift_life(PERIODS, 4.5)
    assert (life.status, life.side) == ("drifting", "upper")
    assert [*life.slopes, life.slope] == close([*slopes, slope])
    mean, left, factor = (4.5 - 1.4) / slope, (4.5 - 3.2) / slope, dn_factor(0.75, 0.9)
    assert [life.from_overhaul.time_to_limit, life.interval] == close([mean, mean * factor])
    latest = life.from_latest
    assert [latest.time_to_limit, latest.interval] == close([left, left * factor])
    assert drift_life(PERIODS, 4.5, gamma="95%").interval == close(mean * dn_factor(0.75, 0.95))
    assert drift_life(PERIODS, 4.5, weights=[1, 3, 5]).slope == close(np.dot(slopes, [1, 3, 5]) / 9)
    assert drift_life(PERIODS, 4.5, law="dm").interval == close(mean * dm_factor(0.75, 0.9))
    assert "already run out" in life.warnings[0]


def test_the_wiener_process_of_three_periods():
    rises = np.diff(np.array(PERIODS)[:, :, 1])  # each over 4 units of time
    slope = rises.mean() / 4
    variation = math.sqrt(rises.var() / 4 / (slope * (4.5 - 1.4)))
    interval = (4.5 - 1.4) / slope * dn_factor(variation, 0.9)
    wiener = drift_life(PERIODS, 4.5).wiener
    assert [wiener.slope, wiener.variation, wiener.interval] == close([slope, variation, interval])


def test_a_falling_parameter_mirrors_a_rising_one():
    life = drift_life([[(t, 10 - x) for t, x in reversed(p)] for p in PERIODS], 5.5)
    assert (life.side, life.interval) == ("lower", close(drift_life(PERIODS, 4.5).interval))


def test_the_interval_is_survived_by_its_share_of_wandering_paths():
    slope, limit, variation, step = 0.5, 10.0, 0.5, 0.01
    life = drift_life([[(0, 0), (1, slope)]], limit, variation=variation)
    noise = variation * math.sqrt(slope * limit * step)
    rises = np.random.default_rng(1).normal(slope * step, noise, (4000, int(life.interval / step)))
    assert np.mean(rises.cumsum(axis=1).max(axis=1) < limit) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize("values", [(3, 2, 1), (0.1, 0.1, 0.1), (0.1, 0.7, 0.1)])
def test_no_drift_towards_the_limit(values):
    period = list(enumerate(values))
    with pytest.raises(ModelError, match='side="upper" or side="lower"'):
        drift_life([period], 5)
    life = drift_life([period], 5, side="upper")
    assert (life.status, life.interval, life.wiener) == ("no drift", math.inf, None)
    assert "do not move towards" in life.warnings[0]


def test_a_limit_already_reached():
    for life in (drift_life(PERIODS, 3.0), drift_life(PERIODS, 0.5, side="upper")):
        assert (life.status, life.interval, life.from_latest.interval) == ("limit reached", 0, 0)


def test_one_reading_after_the_overhaul_takes_the_earlier_slope():
    life = drift_life([[(0, 1), (10, 2)], [(0, 1.5)]], 3.5)
    assert (life.slopes, life.from_overhaul.time_to_limit) == ((0.1, None), pytest.approx(20))


def test_readings_at_one_time_are_averaged():
    life = drift_life([[(0, 0.9), (0, 1.1), (10, 2.2), (10, 1.8)]], 4)
    assert (life.from_overhaul.start, life.from_latest.start, life.slope) == pytest.approx(
        (1, 2, 0.1)
    )


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [
        ([], {}, "two different times"),
        ([[(0, 1)]], {}, "two different times"),
        ([[(3, 1), (3, 2)]], {}, "two different times"),
        ([[(-1, 1), (3, 2)]], {}, "0 or more"),
        ([[(0, 1), (3, math.nan)]], {}, "finite"),
        ([(0, 1), (3, 2)], {}, "period 1"),
        (PERIODS, {"weights": [1, 2]}, "each of the 3 periods"),
        (PERIODS, {"variation": 75}, "between 0.001 and 10"),
    ],
)
def test_bad_readings(periods, options, message):
    with pytest.raises(ModelError, match=message):
        drift_life(periods, 4.5, **options)


PRIOR = stats.invgauss(0.75**2, scale=24 / 0.75**2)  # DN, of mean 24 and variation 0.75


def posterior(failures, exposure):
    """Return lives, and the prior's density times the Poisson likelihood, normalised."""
    lives = np.geomspace(0.1, 5000, 20_001)
    density = PRIOR.pdf(lives) * stats.poisson.pmf(failures, exposure / lives)
    return lives, density / integrate.simpson(density, x=lives)


@pytest.mark.parametrize(("failures", "exposure"), [(0, 0), (2, 30), (0, 30), (1, 1000), (0, 1000)])
def test_the_bayesian_update(failures, exposure):
    lives, density = posterior(failures, exposure)
    mean = integrate.simpson(lives * density, x=lives)
    updated = update_life(24, failures=failures, exposure=exposure)
    assert [updated.mean.value, updated.interval] == close([mean, mean * dn_factor(0.75, 0.9)])

    # The paper's grid: each cell weighs its prior mass times the likelihood at its middle.
    edges = np.linspace(0, max(PRIOR.ppf(0.9999), exposure / failures if failures else 0), 1001)
    middles = (edges[1:] + edges[:-1]) / 2
    weights = np.diff(PRIOR.cdf(edges)) * stats.poisson.pmf(failures, exposure / middles)
    on_grid = update_life(24, failures=failures, exposure=exposure, cells=1000)
    assert on_grid.mean.value == close(np.average(middles, weights=weights))


def test_the_credible_bounds():
    mean = update_life(24, failures=2, exposure=30, confidence=0.95).mean
    lives, density = posterior(2, 30)
    below = integrate.cumulative_simpson(density, x=lives, initial=0)
    assert np.interp([mean.lower, mean.upper], lives, below) == pytest.approx(
        [0.05, 0.95], abs=1e-6
    )
    assert unit_law("dn", 0.75).ppf(0.9999) == close(dn_factor(0.75, 1e-4))


def test_many_failures_outweigh_the_prior():
    assert update_life(24, failures=10**6, exposure=5e6).mean.value == pytest.approx(5, rel=1e-4)
    with pytest.raises(ModelError, match="exposure"):
        update_life(24, failures=1, exposure=0)


def staff_intervals(**options):
    return [expert_life([(4.5, 8.5)], gamma=g, **options).interval for g in (0.95, 0.7)]


def test_staff_opinion_as_the_paper_prints_it():
    assert staff_intervals(correction=-0.5) == row("4.0 5.7")


@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({"correction": -0.5}, stats.norm(6.5, 1.5)),
        ({"correction": "-30 min"}, stats.norm(6.5, 1.5)),
        ({}, stats.norm(6.5, 2)),
        ({"law": "uniform"}, stats.uniform(4.5, 4)),
    ],
)
def test_staff_opinion(options, law):
    assert staff_intervals(**options) == close(law.isf([0.95, 0.7]))


def test_opinions_are_weighted_and_the_deviation_can_be_fitted():
    life = expert_life([(4, 8, 3), ("6 h", "10 h")], correction="fit")
    assert (life.working, life.failed, life.mean) == (4.5, 8.5, 6.5)
    line = np.linspace(0, 1, 4001)
    (fitted,), _ = optimize.curve_fit(lambda t, s: special.ndtr(t / s), 4 * line - 2, line)
    assert life.deviation == pytest.approx(fitted, abs=0.002)


@pytest.mark.parametrize(
    ("opinions", "options", "message"),
    [
        ([], {}, "at least one"),
        ([4.5, 8.5], {}, "opinion 1"),
        ([(8, 4)], {}, "must come after"),
        ([(-1, 4)], {}, "negative"),
        ([(1, 100)], {}, "uniform law"),
        ([(4, 8)], {"correction": -2}, "any spread"),
    ],
)
def test_bad_opinions(opinions, options, message):
    with pytest.raises(ModelError, match=message):
        expert_life(opinions, **options)
