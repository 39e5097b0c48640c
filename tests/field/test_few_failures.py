import math

import pytest
from scipy import special

from markovrel import LimitError, ModelError, field
from markovrel.field.sample_size import unrounded_failures, weibull_shape
from tests.support.random_inputs.life_samples import numbers, printed, row


def test_the_default_is_exposure_over_failures_with_a_chi_square_bound():
    found = [field.mttf(10_000, r) for r in range(4)]
    assert [e.lower for e in found] == row("4342.9 2570.9 1878.9 1496.8")
    assert [e.value for e in found] == [None, 10_000, 5000, 10_000 / 3]
    assert found[0].upper == math.inf
    assert found[1].upper == pytest.approx(-10_000 / math.log(0.9))


def test_published_demonstration_tests():
    lengths = [1 / field.mttf(1, r, confidence="95%").lower for r in range(4)]
    assert lengths == row("3.00 4.74 6.30 7.75")
    assert field.mttf(19_520, 7).lower == pytest.approx(1658.3248534993454, rel=1e-10)
    uppers = [field.failure_probability(0, n, confidence=0.95).upper for n in (2994, 2995)]
    assert uppers[0] > 0.001 > uppers[1]


def test_the_low_bias_estimators_are_opt_in():
    found = [field.mttf(10_000, r, estimator=field.low_bias_mttf) for r in range(4)]
    assert [e.value for e in found] == pytest.approx([24_000, 3500, 3000, 2500])
    assert field.low_bias_reliability(10_000, 0, mission=100) == printed("0.999909")
    assert field.low_bias_reliability(10_000, 2, mission=100) == pytest.approx(math.exp(-0.026))
    chance = field.failure_probability(0, 10, estimator=field.low_bias_probability)
    assert [chance.value, chance.upper] == row("0.000702 0.20567")
    assert field.failure_probability(0, 10).value == 0


def table(*first):
    return lambda time, r: time * (first[r] if r < len(first) else 1 / (r + 1))


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (field.low_bias_mttf, (0, 0.62453, 0.62453)),
        (table(2.3, 0.35), (0, 0.63505, 0.63505)),
        (table(2.3, 0.375), (0.05, 0.67875, 0.71269)),
        (table(2), (0, 2 / math.e, 2 / math.e)),
        (table(2.7, *(1 / (r + 3.3 - 0.6 * r) for r in range(1, 6))), (0.0136, 0.63241, 0.64103)),
        (table(), (1, 1, 2)),
        (lambda time, r: time / (r + 0.5), (math.inf,) * 3),
    ],
)
def test_scores_of_mttf_estimators(estimator, expected):
    score = field.score_mttf_estimator(estimator)
    assert (score.imbalance, score.total, score.q) == pytest.approx(expected, abs=1e-4)


def test_a_bias_that_dies_away_slowly_is_summed_to_infinity():
    # The terms of the bias are -1, then -1 / k², so the area is 1 + π²/6.
    score = field.score_mttf_estimator(lambda time, r: time * (1 - (r + 1) ** -2) / (r + 1))
    assert score.total == pytest.approx(1 + math.pi**2 / 6, abs=1e-4)


def w(share, r, n):
    return 1.0 if r == n else special.betainccinv(r + 1, n - r, share)


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (field.low_bias_probability, "0.00637 0.00637 0.00641"),
        (lambda r, n: r / n or 1 - math.exp(-1 / (110 * n)), "0.00824 0.00824 0.00831"),
        (lambda r, n: w(0.75 if r else 0.993, r, n), "0.20953 0.20992 0.25390"),
        (
            lambda r, n: 1 - math.exp(-(r + 0.35) / (n - r / 2) if r else -1 / (110 * n)),
            "0.09705 0.33386 0.36626",
        ),
        (lambda r, n: (r + 1) / (n + 2), "0 0.80161 0.80161"),
        (lambda r, n: (r + 2) / (n + 96), "4.53565 4.53976 25.13056"),
        (lambda r, n: r / n, "0 0 0"),
    ],
)
def test_scores_of_pass_fail_estimators(estimator, expected):
    score = field.score_probability_estimator(estimator)
    assert [score.imbalance, score.total, score.q] == pytest.approx(numbers(expected), abs=2e-5)


NEEDED = {
    None: "1168.9 609.1 609.1 590.8 649.9 193.7 92.6 92.6 89.7 109.2",
    0.5: "2252.5 1218.3 772.5 758.7 1240.4 341.8 185.2 117.5 115.1 188.2",
    0.7: "3645.8 2030.4 1287.5 839.0 2007.7 553.3 308.7 195.8 127.3 304.7",
    0.9: "10832.2 6091.3 3862.4 1411.3 5965.2 1643.9 926.1 587.3 214.2 905.3",
    0.95: "21649.1 12182.6 7724.8 2156.8 11922.0 3285.5 1852.3 1174.5 327.3 1809.3",
}


@pytest.mark.parametrize("gamma", NEEDED)
def test_failures_needed(gamma):
    cases = [
        (error, confidence, law, 1 if law == "exponential" else 0.75)
        for error, confidence in ((0.05, 0.95), (0.1, 0.9))
        for law in ("exponential", "dm", "dn", "lognormal", "weibull")
    ]
    exact = [unrounded_failures(*case, gamma) for case in cases]
    assert exact == row(NEEDED[gamma])
    assert [
        field.failures_needed(error, confidence=level, law=law, variation=v, gamma=gamma)
        for error, level, law, v in cases
    ] == [math.ceil(count) for count in exact]


def test_the_failures_needed_give_the_accuracy_asked_for():
    needed = field.failures_needed("10%")
    enough, short = (field.mttf(r, r).upper for r in (needed, needed - 1))
    assert enough <= 1.1 < short
    assert weibull_shape(0.75) == printed("1.34755")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: field.mttf(-5, 1), "negative"),
        (lambda: field.mttf(0, 0), "above zero"),
        (lambda: field.mttf(10, 1.5), "whole number"),
        (lambda: field.mttf(10, 1, confidence=90), "between 0 and 1"),
        (lambda: field.mttf(10, 1, confidence=0.1), "above 50%"),
        (lambda: field.failure_probability(10, 2), "failures first"),
        (lambda: field.failures_needed(0.1, law="weibull"), "coefficient of variation"),
        (lambda: field.score_mttf_estimator(lambda t, r: t / r), "after 0 failures"),
        (lambda: field.score_mttf_estimator(lambda t, r: 400 + t / (r + 1)), "proportional"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_an_accuracy_out_of_reach():
    with pytest.raises(LimitError, match="larger error"):
        field.failures_needed(1e-9)
