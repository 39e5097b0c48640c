"""Entry ages and interval-censored lives, against SciPy's laws and counts by hand."""

import numpy as np
import pytest
from scipy import optimize, stats

from markovrel import ModelError, UndefinedError, field
from markovrel.field import LifeData

RANDOM = np.random.default_rng(3)
LIVES, ENTRIES = 100 * RANDOM.weibull(2.5, 60), RANDOM.uniform(10, 70, 60)
LIVES, ENTRIES = LIVES[LIVES > ENTRIES], ENTRIES[LIVES > ENTRIES]
LATE = LifeData(np.minimum(LIVES, 120), failed=LIVES < 120, entries=ENTRIES)
UNTIL = np.ceil(LIVES / 30) * 30
SPANS = {"failed": UNTIL <= 120, "last_good": np.minimum(UNTIL - 30, 120)}
INSPECTED = LifeData(np.minimum(UNTIL, 120), **SPANS)
BOTH = LifeData(INSPECTED.times, entries=np.floor(ENTRIES / 30) * 30, **SPANS)


def log_likelihood(law, data):
    def reaching(ages):
        return np.where(ages > 0, law.sf(ages), 1)

    within = reaching(data.last_good) - law.sf(data.times)
    ended = np.where(data.last_good < data.times, within, law.pdf(data.times))
    return np.log(np.where(data.failed, ended, law.sf(data.times)) / reaching(data.entries)).sum()


@pytest.mark.parametrize("data", [LATE, INSPECTED, BOTH])
@pytest.mark.parametrize("law", ["exponential", "weibull", "normal", "lognormal", "dn", "dm"])
def test_each_fit_is_the_maximum(law, data):
    fit = field.fit_law(data, law)
    frozen = fit.distribution
    assert fit.log_likelihood == pytest.approx(log_likelihood(frozen, data), rel=1e-10)
    arguments = np.array(frozen.args or (0, frozen.kwds["scale"]), dtype=float)
    for place in np.flatnonzero(arguments):
        for factor in (0.999, 1.001):
            moved = arguments.copy()
            moved[place] *= factor
            assert log_likelihood(frozen.dist(*moved), data) < fit.log_likelihood


@pytest.mark.parametrize("data", [LATE, INSPECTED, BOTH])
def test_bounds_lie_where_the_profile_likelihood_has_fallen_enough(data):
    fit = field.fit_law(data, "weibull")

    def fall(median):
        def misfit(shape):
            return -log_likelihood(
                stats.weibull_min(shape, 0, median / np.log(2) ** (1 / shape)), data
            )

        return 2 * (fit.log_likelihood + optimize.minimize_scalar(misfit, bounds=(1, 5)).fun)

    life = fit.life(0.5, confidence=0.95, bounds="profile")
    assert [fall(life.lower), fall(life.upper)] == pytest.approx([2.70554] * 2, abs=1e-3)


def test_one_inspection_gives_the_clopper_pearson_bounds():
    data = LifeData([50, 50], failed=[1, 0], counts=[3, 17], last_good=[0, 50])
    found, exact = field.fit(data).mttf, stats.binomtest(3, 20).proportion_ci(0.8)
    expected = -50 / np.log1p(-np.array([0.15, exact.high, exact.low]))
    assert [found.value, found.lower, found.upper] == pytest.approx(expected, rel=1e-4)


def test_narrow_intervals_give_the_chi_square_bounds():
    found = field.fit(LifeData([50, 90], last_good=[49.9999, 89.9999])).mttf
    exact = field.mttf(140, 2)
    assert [found.lower, found.upper] == pytest.approx([exact.lower, exact.upper], rel=1e-4)


def test_turnbulls_curve_is_that_of_greatest_likelihood():
    # Shares p in (0, 1] and q in (2, 3], with the likelihood p² q (p + q)⁴ (1 - p - q)³.
    data = LifeData([1, 3, 3, 3], failed=[1, 1, 1, 0], counts=[2, 1, 4, 3], last_good=[0, 2, 0, 3])
    curve = field.fit(data).turnbull
    assert (curve.since.tolist(), curve.times.tolist()) == ([0, 2], [1, 3])
    assert curve.survival == pytest.approx([1 - 0.7 * 2 / 3, 0.3], rel=1e-5)


def test_kaplan_meier_counts_a_unit_from_its_entry():
    curve = field.kaplan_meier(LifeData([4, 6, 8, 9], failed=[1, 1, 1, 0], entries=[2, 2, 4, 5]))
    assert curve.at_risk.tolist() == [2, 3, 2, 1]
    assert curve.survival == pytest.approx([1 / 2, 1 / 3, 1 / 6, 1 / 6])
    assert "reach 2 h" in curve.at(5).method


def test_kaplan_meier_claims_nothing_across_ages_that_no_one_watched():
    summary = field.fit(LifeData([5, 20], failed=[0, 0], counts=[50, 50], entries=[0, 10]))
    assert summary.kaplan_meier.at(4).lower == pytest.approx(0.1 ** (1 / 50))
    assert summary.kaplan_meier.at(15).lower == 0
    assert "ran out" in summary.warnings[-1]


def test_a_life_cut_in_two_changes_nothing():
    whole = LifeData(LIVES)
    count = len(LIVES)
    cut = LifeData(
        [*ENTRIES, *LIVES], failed=[0] * count + [1] * count, entries=[0] * count + [*ENTRIES]
    )
    one, other = field.fit(whole), field.fit(cut)
    assert other.mttf.lower == pytest.approx(one.mttf.lower)
    assert other.trend.p_value == pytest.approx(one.trend.p_value)
    assert other.survival(80).value == pytest.approx(one.survival(80).value)
    lives = [field.residual_life(data, 50, law="weibull") for data in (whole, cut)]
    assert lives[1].mean.lower == pytest.approx(lives[0].mean.lower, rel=1e-5)
    assert lives[1].observed_life.value == lives[0].observed_life.value


def test_wear_out_is_seen_between_inspections():
    assert field.fit(INSPECTED).trend.direction == "rising"
    assert field.fit(INSPECTED).constant_rate is False


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: field.kaplan_meier(INSPECTED), "interval-censored"),
        (lambda: field.bootstrap_life(INSPECTED), "interval-censored"),
        (lambda: field.bootstrap_life(LATE), "entry ages"),
        (lambda: field.kaplan_meier(LATE).restricted_mean(), "entered late"),
        (lambda: field.kaplan_meier(LATE).at(1), "No unit was watched before"),
        (lambda: field.plot_probability(field.fit(BOTH)), "interval-censored"),
    ],
)
def test_what_cannot_serve_such_lives_says_so(call, words):
    with pytest.raises(UndefinedError, match=words):
        call()


@pytest.mark.parametrize(
    "options", [{"entries": [6]}, {"entries": [5]}, {"last_good": [6]}, {"unit": "d"}]
)
def test_ages_out_of_order_and_units_of_time(options):
    with pytest.raises(ModelError):
        LifeData([5], **options)
