import math

import numpy as np
import pytest
from scipy import optimize, stats

from markovrel import ModelError, UndefinedError, field
from markovrel.field import LifeData
from tests.support.random_inputs.life_samples import AUTOMOTIVE, STORED, censored, row

BY_SCIPY = stats.CensoredData.right_censored(AUTOMOTIVE.times, ~AUTOMOTIVE.failed)


def log_likelihood(law, data=AUTOMOTIVE):
    return np.where(data.failed, law.logpdf(data.times), law.logsf(data.times)).sum()


def test_the_published_automotive_data():
    fit = field.fit_law(AUTOMOTIVE, "weibull")
    found = [fit.parameters["scale"], fit.parameters["shape"], fit.log_likelihood]
    assert found == row("134651 1.15443 -128.974")
    assert field.fit(AUTOMOTIVE).constant_rate is True


@pytest.mark.parametrize("law", ["exponential", "weibull", "normal", "lognormal", "dn", "dm"])
def test_each_fit_is_the_maximum_of_scipys_likelihood(law):
    fit = field.fit_law(STORED["B"], law)
    frozen = fit.distribution
    assert fit.log_likelihood == pytest.approx(log_likelihood(frozen, fit.data), rel=1e-12)
    assert fit.mean().value == pytest.approx(frozen.mean())
    assert fit.life(0.9).value == pytest.approx(frozen.isf(0.9 * frozen.sf(0)))
    arguments = np.array(frozen.args or (0, frozen.kwds["scale"]), dtype=float)
    for place in np.flatnonzero(arguments):
        for factor in (0.999, 1.001):
            moved = arguments.copy()
            moved[place] *= factor
            assert log_likelihood(frozen.dist(*moved), fit.data) < fit.log_likelihood


def test_a_law_whose_likelihood_grows_with_its_mean_for_ever_is_not_fitted():
    def least_misfit(mean):
        def misfit(shape):
            return -log_likelihood(stats.invgauss(mean / shape, scale=shape))

        return optimize.minimize_scalar(misfit, bounds=(1e3, 1e6)).fun

    assert (np.diff([least_misfit(mean) for mean in (1e5, 1e6, 1e7, 1e9)]) < 0).all()
    assert "no maximum" in field.fit(AUTOMOTIVE).unfitted["dn"]


def test_the_bounds_on_a_mean_lie_where_the_profile_likelihood_has_fallen_enough():
    fit = field.fit_law(AUTOMOTIVE, "weibull")

    def fall(mean):
        def misfit(shape):
            return -log_likelihood(stats.weibull_min(shape, 0, mean / math.gamma(1 + 1 / shape)))

        return fit.log_likelihood + optimize.minimize_scalar(misfit, bounds=(0.3, 4)).fun

    mean = fit.mean(confidence=0.95, bounds="plain")
    assert [2 * fall(mean.lower), 2 * fall(mean.upper)] == pytest.approx([2.70554] * 2, abs=1e-3)


def test_adjusted_bounds_on_a_complete_normal_sample_are_students():
    times = np.array([27.1, 28.4, 29.9, 30.3, 33.0])
    mean = field.fit_law(LifeData(times), "normal").mean(bounds="adjusted")
    reach = stats.t.ppf(0.9, 4) * stats.sem(times)
    assert [mean.value - mean.lower, mean.upper - mean.value] == pytest.approx([reach] * 2, 0.01)
    assert not mean.extrapolated


def test_kaplan_meier_is_scipys_curve():
    curve, expected = field.kaplan_meier(AUTOMOTIVE), stats.ecdf(BY_SCIPY).sf
    assert curve.survival == pytest.approx(expected.evaluate(curve.times))


def test_a_count_stands_for_repeated_rows():
    short = LifeData([3, 5, 9, 9], failed=[1, 1, 1, 0], counts=[2, 1, 3, 4])
    counted, repeated = field.fit(short), field.fit(censored([3, 3, 5, 9, 9, 9], [9] * 4))
    assert (counted.mttf, counted.trend) == (repeated.mttf, repeated.trend)
    assert [fit.aic for fit in counted.fits] == pytest.approx([fit.aic for fit in repeated.fits])


@pytest.mark.parametrize(("shape", "words"), [(3, "rising"), (0.4, "falling")])
def test_a_rate_that_changes_with_age_gets_a_warning(shape, words):
    summary = field.fit(LifeData(stats.weibull_min(shape).ppf(np.linspace(0.02, 0.98, 25))))
    assert (summary.constant_rate, summary.fits[0].law) == (False, "weibull")
    assert words in summary.warnings[0]


def test_the_down_time_shape_is_mean_squared_over_variance():
    summary = field.fit(LifeData([10, 20, 30], repairs=[2, 4, 9]))
    assert (summary.mttr.value, summary.down_time_shape) == pytest.approx((5, 25 / 13))
    assert field.fit(LifeData([10, 20], repairs=[4, 4])).down_time_shape is None


def test_no_failures():
    summary = field.fit(censored([], [1000] * 5))
    assert (summary.mttf.value, summary.fits, summary.constant_rate) == (None, (), None)
    assert summary.mttf.lower == pytest.approx(5000 / math.log(10))
    assert summary.survival(1000).lower == pytest.approx(0.1 ** (1 / 5))
    with pytest.raises(UndefinedError, match="nothing is known"):
        summary.survival(1001)


@pytest.mark.parametrize(("times", "why"), [([7], "at least 2 failures"), ([7] * 3, "one time")])
def test_one_failure_or_only_ties_allow_only_a_constant_rate(times, why):
    summary = field.fit(LifeData(times))
    assert (summary.mttf.value, [fit.law for fit in summary.fits]) == (7, ["exponential"])
    with pytest.raises(UndefinedError, match=why):
        field.fit_law(summary.data, "weibull")


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([], {}, "no running time"),
        ([0, 0], {}, "no running time"),
        ([5, -1], {}, "entry 2"),
        ([5, math.nan], {}, "entry 2"),
        ([5, 6], {"failed": [1]}, "1 entries for 2"),
        ([5, 6], {"failed": [1, 2]}, "true"),
        ([5, 6], {"counts": [1, 0.5]}, "whole numbers"),
        ([5, 6], {"repairs": [-1]}, "0 or more"),
    ],
)
def test_bad_records(times, options, message):
    with pytest.raises(ModelError, match=message):
        LifeData(times, **options)
