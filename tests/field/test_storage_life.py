"""The two batches of Lanetskiy and others: one-sided 80% bounds, at an age of 25."""

import math

import numpy as np
import pytest

from markovrel import ModelError, UndefinedError, field
from tests.support.random_inputs.life_samples import STORED, censored, numbers, printed, row

EXTENDED = {
    "A": (26.12 + 0.59 * np.arange(13), ".076 .11 .156 .21 .274 .346 .43 .52 .62 .75 .85 .98 1"),
    "B": (
        numbers("9.38 12.75 16.11 19.48 22.84 26.21 29.58 32.94 36.31 39.67"),
        ".099 .13 .157 .19 .24 .318 .435 .6 .83 1",
    ),
}


def triple(estimate):
    return [estimate.value, estimate.lower, estimate.upper]


@pytest.mark.parametrize(
    ("batch", "mean", "survival"),
    [
        ("A", "29.029375 28.750 29.309", "0.6875 0.551 0.801"),
        ("B", "25.38125 23.874 26.889", "0.5625 0.427 0.690"),
    ],
)
def test_without_a_law(batch, mean, survival):
    curve = field.kaplan_meier(STORED[batch], confidence=0.8)
    assert triple(curve.restricted_mean()) == row(mean)
    assert "restricted to 30" in curve.restricted_mean().method
    assert triple(curve.at(29)) == row(survival)
    with pytest.raises(UndefinedError, match="beyond 30"):
        curve.at(31)


@pytest.mark.parametrize(
    ("batch", "deviation", "profile", "simple", "survival"),
    [
        ("A", "2.300", "29.935 29.388 30.614", "29.935 29.212 30.658", "0.6579 0.539 0.763"),
        ("B", "12.164", "30.286 27.382 33.872", "30.286 26.464 34.109", "0.5421 0.424 0.657"),
    ],
)
def test_the_normal_fit(batch, deviation, profile, simple, survival):
    fit = field.fit_law(STORED[batch], "normal")
    assert fit.parameters["deviation"] == printed(deviation)
    assert triple(fit.mean(confidence=0.8, bounds="plain")) == row(profile)
    assert triple(fit.mean(confidence=0.8, bounds="simple")) == row(simple)
    assert triple(fit.survival(29, confidence=0.8, bounds="simple")) == row(survival)


@pytest.mark.parametrize(("batch", "expected"), [("A", "17.649 30.574"), ("B", "2.4319 35.480")])
def test_the_weibull_fit(batch, expected):
    parameters = field.fit_law(STORED[batch], "weibull").parameters
    assert [parameters["shape"], parameters["scale"]] == row(expected)


def test_laws_that_fit_alike_disagree_on_the_mean():
    fits = [field.fit_law(STORED["B"], law) for law in ("normal", "weibull", "lognormal")]
    assert [fit.mean().value for fit in fits] == row("30.29 31.46 40.74")
    assert np.ptp([fit.log_likelihood for fit in fits]) < 0.6


@pytest.mark.parametrize(("batch", "expected"), [("A", "5.028 2.167"), ("B", "11.896 2.165")])
def test_residual_life(batch, expected):
    left = field.residual_life(STORED[batch], 25, confidence=0.8)
    assert left.law == "normal"
    assert [left.mean.value, left.life.value] == row(expected)
    assert left.mean.extrapolated and not left.life.extrapolated
    assert {"weibull", "lognormal"} <= set(left.alternatives)


def test_a_horizon_within_the_records_is_no_extrapolation():
    fit = field.fit_law(STORED["B"], "normal")
    ages = np.linspace(25, 29, 2001)
    area = np.trapezoid(fit.distribution.sf(ages), ages) / fit.distribution.sf(25)
    mean = field.residual_life(STORED["B"], 25, horizon=4).mean
    assert mean.value == pytest.approx(area, rel=1e-7)
    assert mean.upper <= 4 and not mean.extrapolated


def test_survival_is_observed_as_far_as_the_records_reach():
    summary = field.fit(STORED["A"])
    assert (summary.survival(29).value, summary.survival(29).extrapolated) == (0.6875, False)
    assert summary.survival(31).extrapolated


@pytest.mark.parametrize(
    ("batch", "lives", "bounds", "within"),
    [
        ("A", "29.787 4.787 1.537", (29.14, 30.42), 0.05),
        ("B", "28.063 8.184 2.448", (25.03, 30.96), 0.15),
    ],
)
def test_the_bootstrap_from_the_published_curves(batch, lives, bounds, within):
    points = np.column_stack([EXTENDED[batch][0], numbers(EXTENDED[batch][1])])
    found = field.bootstrap_life(STORED[batch], 25, distribution=points, samples=20_000)
    assert [found.mean_life.value, found.mean.value, found.life.value] == row(lives)
    assert (found.mean_life.lower, found.mean_life.upper) == pytest.approx(bounds, abs=within)
    assert found.mean.extrapolated and found.warnings


def test_the_bootstrap_extends_a_straight_line_to_its_end():
    data = censored([1, 2, 3, 4, 5], [5.5] * 5)
    found = field.bootstrap_life(data, degree=1)
    assert (found.times[-1], found.mean_life.value) == pytest.approx((10, 0.1 + 0.9 * 5.5))
    assert field.bootstrap_life(data, degree=1).mean_life == found.mean_life


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 2}, "does not reach 1"),
        ({"degree": 5}, "6 different failure times"),
        ({"samples": 50}, "100 or more"),
        ({"distribution": [(1, 0.2), (2, 0.9)]}, "end at 1"),
        ({"distribution": [(1, 0.2), (2, 1)], "age": 3}, "no unit reaches"),
    ],
)
def test_the_bootstrap_refuses(options, message):
    with pytest.raises(ModelError, match=message):
        field.bootstrap_life(censored([1, 2, 4, 8, 16], [20] * 11), **options)


def test_residual_life_after_no_failures_is_a_bound_that_says_what_it_assumes():
    left = field.residual_life(censored([], [30] * 16), 25)
    assert (left.mean.value, left.mean.upper) == (None, math.inf)
    assert left.life.lower == pytest.approx(480 * math.log(0.9) / math.log(0.1))
    assert "constant rate" in left.warnings[0]


def test_an_age_that_no_unit_reaches():
    with pytest.raises(UndefinedError, match="unit"):
        field.residual_life(STORED["A"], "25 y")
