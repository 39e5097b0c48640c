import math

import numpy as np
import pytest

from markovrel import AccuracyWarning, ModelError, field
from markovrel.field.charts import range_moments
from tests.support.random_inputs.life_samples import numbers, printed, row

READINGS = [23.2, 23.4, 23.5, 24.1, 25.5]
SUBGROUPS = [
    (10.2, 9.9, 10.1, 10.0, 9.8),
    (10.0, 10.3, 9.9, 10.1, 10.2),
    (9.7, 10.0, 10.1, 9.9, 9.8),
    (10.6, 10.4, 10.5, 10.7, 10.3),
]


def critical(size, **options):
    return field.outlier_test(np.arange(size), **options)[0].critical


def test_grubbs_keeps_the_reading_that_the_published_rule_rejects():
    (grubbs,) = field.outlier_test(READINGS)
    assert (grubbs.index, grubbs.value, grubbs.flagged) == (4, 25.5, False)
    assert [grubbs.statistic, grubbs.critical, grubbs.p_value] == row("1.66962 1.71504 0.1022")
    (student,) = field.outlier_test(READINGS, method="student")
    assert (student.critical, student.flagged) == (printed("1.57122"), True)


def test_critical_values():
    assert [critical(n) for n in (10, 20, 100)] == row("2.28995 2.70825 3.38408")
    assert critical(4, method="premium", alpha=0.02) == printed("1.4925")


def test_the_premium_rule_with_the_f_of_the_paper():
    # F(3, 2) passes 9.28 with this chance; the premium is that over (n - 1) / n.
    chance = 1 - (3 * 9.28 / (3 * 9.28 + 2)) ** 1.5
    assert critical(4, method="premium", alpha=chance / 0.75) == printed("1.44886")


@pytest.mark.parametrize(("size", "student"), [(5, 0.25), (10, 0.48), (20, 0.78)])
def test_how_often_clean_samples_are_flagged(size, student):
    samples = np.random.default_rng(size).normal(size=(40_000, size))
    worst = np.abs(samples.T - samples.mean(axis=1)).max(axis=0) / samples.std(axis=1, ddof=1)
    assert np.mean(worst > critical(size)) == pytest.approx(0.05, abs=0.004)
    assert np.mean(worst > critical(size, method="student")) == pytest.approx(student, abs=0.01)


def test_two_outliers_mask_each_other_unless_both_are_suspected():
    values = numbers("10.1 9.9 10.0 10.2 9.8 10.1 9.9 10.0 14.0 14.1")
    assert not field.outlier_test(values)[0].flagged
    found = field.outlier_test(values, suspects=3)
    assert [(s.index, s.flagged) for s in found[:2]] == [(9, True), (8, True)]
    assert not found[2].flagged


def test_a_pooled_deviation_enters_the_statistic():
    (suspect,) = field.outlier_test(READINGS, pooled=(0.3, 20))
    assert suspect.statistic == pytest.approx(1.56 / math.sqrt((3.492 + 20 * 0.09) / 24))
    assert suspect.flagged


def test_ties():
    (equal,) = field.outlier_test([0.1] * 6)
    assert (equal.statistic, equal.p_value, equal.flagged) == (0, 1, False)
    (alone,) = field.outlier_test([0.1] * 6 + [0.2])
    assert alone.flagged and alone.p_value < 1e-12


@pytest.mark.parametrize(
    ("size", "constants"),
    [(2, "1.1284 1.8800 0.0000 3.2665"), (5, "2.3259 0.5768 0.0000 2.1145"),
     (10, "3.0775 0.3083 0.2230 1.7770")],
)  # fmt: skip
def test_chart_constants(size, constants):
    charts = field.control_charts([np.linspace(-0.5, 0.5, size)] * 25)
    found = [range_moments(size)[0], charts.means.upper, charts.ranges.lower, charts.ranges.upper]
    assert found == row(constants)


def test_charts_flag_the_shifted_subgroup_and_warn_of_few():
    with pytest.warns(AccuracyWarning, match="4 subgroups"):
        charts = field.control_charts(SUBGROUPS)
    means, ranges = charts.means, charts.ranges
    assert [means.centre, means.lower, means.upper] == row("10.125 9.8943 10.3557")
    assert [ranges.centre, ranges.upper] == row("0.4000 0.8458")
    assert (means.flagged, ranges.flagged, len(means.points)) == ((3,), (), 4)


@pytest.mark.parametrize(("count", "rate"), [(5, "0.012"), (25, "0.0040")])
def test_false_alarms_from_estimated_limits(count, rate):
    from scipy.special import ndtr

    ranges = np.ptp(np.random.default_rng(0).normal(size=(20_000, count, 5)), axis=2).mean(axis=1)
    reach = 3 * ranges / range_moments(5)[0]
    assert np.mean(2 * ndtr(-reach / math.sqrt(1 + 1 / count))) == printed(rate)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: field.outlier_test([1.0]), "at least 3"),
        (lambda: field.outlier_test([1, 2, math.nan]), "entry 3"),
        (lambda: field.outlier_test(READINGS, method="dixon"), "grubbs"),
        (lambda: field.outlier_test(READINGS, pooled=0.3), "degrees of freedom"),
        (lambda: field.control_charts([[1, 2], [3]]), "one length"),
        (lambda: field.control_charts([[1], [3]]), "at least 2 readings"),
        (lambda: field.control_charts([[1, 1], [3, 3]]), "no spread"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ModelError, match=message):
        call()
