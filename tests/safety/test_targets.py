"""Tolerable rates against the worked examples of Schäbe (Dependability 24(1), 2024), recomputed."""

from decimal import Decimal

import mpmath
import numpy as np
import pytest
from scipy import stats

import markovrel as mr
from markovrel.safety import device_pfd, tolerable_rates

TRAIN_HOURS = (22_900.5 * 2 + 2650.5 * 5) * 365.25
MEM = {"accidents": 45, "injuries": 2, "occupants": 50, "demand_rate": 8.8e-5}


def shown(text):
    """Equal within one unit of the last digit."""
    return pytest.approx(float(text), rel=0, abs=10.0 ** Decimal(text).as_tuple().exponent)


@pytest.mark.parametrize(
    ("demands", "expected"),
    [
        ({"events": 389, "exposure": 4.5 * TRAIN_HOURS, "demands_per_event": 0.64}, "2.5650e-6"),
        (
            {"events": 389, "exposure": 4.5 * TRAIN_HOURS / 0.64, "demands_per_event": 10},
            "2.5650e-5",
        ),
        (
            {"events": 389, "exposure": 4.5 * TRAIN_HOURS / 0.64, "demands_per_event": 25},
            "6.4124e-5",
        ),
        ({"events": 167, "exposure": 151.7e6 / 80}, "8.8069e-5"),
        ({"events": 1021, "exposure": 795.4e6 / 80}, "1.0269e-4"),
        ({"demand_rate": "0.03 / 720 h"}, "4.167e-5"),
        ({"demand_rate": "0.0074 / 720 h"}, "1.028e-5"),
        ({"demand_rate": "0.026 / 720 h"}, "3.611e-5"),
    ],
)
def test_demand_rates(demands, expected):
    found = tolerable_rates(human_error=1e-3, **demands)
    assert found.observed_demand_rate == shown(expected)
    assert found.demand_rate == shown("1.14155e-4")


@pytest.mark.parametrize(
    ("error", "success", "expected", "band"),
    [
        (8.64e-3, 1, "9.8630e-7", "SIL 2"),
        (1e-3, 1, "1.1416e-7", "SIL 2"),
        (1.98e-2, 1, "2.2603e-6", "SIL 1"),
        (5e-3, 1, "5.7078e-7", "SIL 2"),
        (8.64e-3, 0.9, "1.2303e-5", "worse than SIL 1"),
    ],
)
def test_from_human_error(error, success, expected, band):
    found = tolerable_rates(human_error=error, success=success).human_error
    assert found.rate == shown(expected) and str(found.band) == band
    assert found.kind == "hazardous event rate" and found.lower == found.rate == found.upper


def test_from_mortality():
    found = tolerable_rates(**MEM)
    assert (found.risk_budget, found.lethality) == (shown("1.14155e-10"), shown("4.4444e-3"))
    target = found.mortality
    assert target.rate == shown("3.3319e-6") and str(target.band) == "SIL 1"
    assert (target.lower, target.upper) == (shown("1.06e-6"), shown("1.88e-5"))
    assert target.kind == "device failure rate" and found.human_error is None
    assert found.pfd == shown("0.014453")
    assert device_pfd(target.rate, "1 y", approximate=True) == shown("0.014594")


@pytest.mark.parametrize("x", [1e-18, 1e-7, 0.3, 0.999, 1, 50, 1e9])
def test_the_pfd_of_a_device_keeps_its_digits(x):
    with mpmath.workdps(60):
        expected = float(1 + mpmath.expm1(-mpmath.mpf(x)) / x)
    assert device_pfd(x, 1) == pytest.approx(expected, rel=1e-13, abs=0)


def test_the_range_from_an_error_factor_or_a_count():
    doubtful = tolerable_rates(human_error=1e-3, error_factor=3, demand_rate=1e-3).human_error
    assert (doubtful.lower, doubtful.upper) == pytest.approx((1e-6 / 3, 3e-6), rel=1e-12, abs=0)
    assert list(map(str, doubtful.bands)) == ["SIL 2", "SIL 1"]
    counted = tolerable_rates(human_error=1e-3, events=7, exposure=1000).human_error
    assert stats.poisson.sf(6, counted.lower * 1e6) == pytest.approx(0.05)
    assert stats.poisson.cdf(7, counted.upper * 1e6) == pytest.approx(0.05)
    unseen = tolerable_rates(human_error=1e-3, events=0, exposure=1000).human_error
    assert unseen.rate == unseen.lower == pytest.approx(1e-3 / 8760)
    assert unseen.upper == pytest.approx(-np.log(0.05) * 1e-6)


def test_the_range_from_several_counts_holds_the_truth():
    def target(events, deaths, injuries):
        counts = {"events": events, "deaths": deaths, "injuries": injuries}
        return tolerable_rates(accidents=500, exposure=1e5, **counts).mortality

    true, random = target(12, 6, 40).rate, np.random.default_rng(1)
    found = [target(*counts) for counts in random.poisson((12, 6, 40), (600, 3)).tolist()]
    assert 0.88 < np.mean([one.lower <= true <= one.upper for one in found]) < 0.98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs human_error, or accidents"),
        ({"human_error": 0}, "above 0"),
        ({"human_error": 3}, "% sign"),
        ({"human_error": 0.1, "error_factor": 0.5}, "from 1 to"),
        ({"human_error": 0.1, "injuries": 2}, "injuries needs accidents"),
        ({"human_error": 0.1, "events": 2}, "needs exposure"),
        ({"human_error": 0.1, "exposure": 2}, "exposure needs events"),
        ({"human_error": 0.1, "confidence": 1}, "less than 100%"),
        (MEM | {"success": 0.9}, "success needs human_error"),
        (MEM | {"events": 3, "exposure": 9}, "not both"),
        (MEM | {"demand_rate": None}, "needs observed demands"),
        (MEM | {"injuries": 0}, "no deaths or injuries"),
        (MEM | {"injuries": 0.2}, "whole number"),
        (MEM | {"occupants": 0.02}, "from 1 to"),
        (MEM | {"occupants": float("nan")}, "from 1 to"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mr.ModelError, match=message):
        tolerable_rates(**options)
