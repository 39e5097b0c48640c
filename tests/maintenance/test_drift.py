import math

import numpy as np
import pytest
from scipy import special, stats

from markovrel import ModelError
from markovrel.maintenance import drift_life, expert_life, update_life
from markovrel.maintenance.diffusion import life_factor, unit_law
from tests.support.life_samples import printed, row

PERIODS = [
    list(zip((0, 4, 8, 12), values, strict=True))
    for values in ((1.0, 1.3, 1.9, 2.2), (1.2, 1.7, 2.1, 2.7), (1.4, 2.0, 2.7, 3.2))
]


@pytest.mark.parametrize(
    ("variation", "dn", "dm"),
    [
        (0.3, "0.95722 0.81958 0.65657 0.59126 0.48765", "0.68240 0.61350"),
        (0.5, "0.89050 0.69183 0.48574 0.41266 0.30826", "0.53244 0.44895"),
        (0.75, "0.78551 0.54740 0.33551 0.26984 0.18518", "0.39552 0.31149"),
        (1, "0.67584 0.42974 0.23762 0.18411 0.11984", "0.29911 0.22309"),
    ],
)
def test_life_factors(variation, dn, dm):
    assert [life_factor("dn", variation, g) for g in (0.5, 0.7, 0.9, 0.95, 0.99)] == row(dn)
    assert [life_factor("dm", variation, g) for g in (0.9, 0.95)] == row(dm)


@pytest.mark.parametrize("v", [0.001, 0.01, 0.05, 1.5, 10])
@pytest.mark.parametrize("gamma", [1e-6, 0.5, 0.9, 1 - 1e-9])
def test_dn_quantiles_hold_where_the_plain_formula_overflows(v, gamma):
    x = life_factor("dn", v, gamma)
    below = special.ndtr((x - 1) / (v * x**0.5))
    below += math.exp(2 / v**2 + special.log_ndtr(-(x + 1) / (v * x**0.5)))
    assert below == pytest.approx(1 - gamma, rel=1e-7, abs=0)


def test_three_periods():
    life = drift_life(PERIODS, 4.5)
    assert (life.status, life.side) == ("drifting", "upper")
    assert [*life.slopes, life.slope] == row("0.1050 0.1225 0.1525 0.137143")
    assert [life.from_overhaul.time_to_limit, life.interval] == row("22.6042 7.5838")
    assert [life.from_latest.time_to_limit, life.from_latest.interval] == row("9.4792 3.1803")
    wiener = life.wiener
    assert [wiener.slope, wiener.variation, wiener.interval] == row("0.125 0.10710 21.503")
    assert drift_life(PERIODS, 4.5, gamma="95%").interval == printed("6.0995")
    assert drift_life(PERIODS, 4.5, weights=[1, 3, 5]).slope == printed("0.137222")
    assert drift_life(PERIODS, 4.5, law="dm").interval / 22.6042 == printed("0.39552")
    assert "already run out" in life.warnings[0]


def test_a_falling_parameter_mirrors_a_rising_one():
    life = drift_life([[(t, 10 - x) for t, x in reversed(p)] for p in PERIODS], 5.5)
    assert (life.side, life.interval) == ("lower", printed("7.5838"))


def test_the_interval_is_survived_by_its_share_of_wandering_paths():
    slope, limit, variation, step = 0.5, 10.0, 0.5, 0.01
    life = drift_life([[(0, 0), (1, slope)]], limit, variation=variation)
    noise = variation * math.sqrt(slope * limit * step)
    rises = np.random.default_rng(1).normal(slope * step, noise, (4000, int(life.interval / step)))
    assert np.mean(rises.cumsum(axis=1).max(axis=1) < limit) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize("values", [(3, 2, 1), (0.1, 0.1, 0.1), (0.1, 0.7, 0.1)])
def test_no_drift_towards_the_limit(values):
    period = list(enumerate(values))
    with pytest.raises(ModelError, match="side of the limit"):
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


@pytest.mark.parametrize(
    ("failures", "exposure", "exact", "grid"),
    [
        (0, 0, "24.00000", "23.9809"),
        (2, 30, "20.43596", "20.4353"),
        (0, 30, "37.22902", "37.1653"),
        (1, 1000, "153.5752", "153.5748"),
        (0, 1000, "166.0602", "143.972"),
    ],
)
def test_the_bayesian_update(failures, exposure, exact, grid):
    updated = update_life(24, failures=failures, exposure=exposure)
    assert updated.mean.value == printed(exact)
    assert updated.interval / updated.mean.value == printed("0.33551")
    on_grid = update_life(24, failures=failures, exposure=exposure, cells=1000)
    assert on_grid.mean.value == printed(grid)


def test_the_credible_bounds():
    mean = update_life(24, failures=2, exposure=30, confidence=0.95).mean
    assert [mean.lower, mean.upper] == row("8.047 43.028")
    alpha, beta = 1 / (0.75**2 * 24), 24 / 0.75**2 + 60
    law = stats.geninvgauss(-2.5, math.sqrt(alpha * beta), scale=math.sqrt(beta / alpha))
    assert law.cdf([mean.lower, mean.upper]) == pytest.approx([0.05, 0.95], abs=1e-6)
    assert 24 * unit_law("dn", 0.75).ppf(0.9999) == printed("191.313")


def test_many_failures_outweigh_the_prior():
    assert update_life(24, failures=10**6, exposure=5e6).mean.value == pytest.approx(5, rel=1e-4)
    with pytest.raises(ModelError, match="exposure"):
        update_life(24, failures=1, exposure=0)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"correction": -0.5}, "4.0327 5.7134"),
        ({"correction": "-30 min"}, "4.0327 5.7134"),
        ({}, "3.2103 5.4512"),
        ({"law": "uniform"}, "4.700 5.700"),
    ],
)
def test_staff_opinion(options, expected):
    found = [expert_life([(4.5, 8.5)], gamma=g, **options).interval for g in (0.95, 0.7)]
    assert found == row(expected)


def test_opinions_are_weighted_and_the_deviation_can_be_fitted():
    life = expert_life([(4, 8, 3), ("6 h", "10 h")], correction="fit")
    assert (life.working, life.failed, life.mean) == (4.5, 8.5, 6.5)
    assert life.deviation == pytest.approx(1.345, abs=0.002)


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
