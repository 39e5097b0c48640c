"""The longest proof-test interval, against closed forms and against the model set to it."""

import math

import pytest
from scipy import optimize

import markovrel as mr
from markovrel.safety import assess, longest_interval
from tests.support.cli import EXAMPLES
from tests.support.truth.proof_tested import voted

YEAR = 8760.0


def channels(*vote, **keys):
    return mr.Model.from_dict(voted(*vote, **{"mttr": 1e-9, **keys}))


@pytest.mark.parametrize("target", ["SIL 2", "PFDavg <= 1%", "RRF > 100"])
@pytest.mark.parametrize("own", ["1 wk", "30 y"])
def test_one_channel(target, own):
    x = optimize.brentq(lambda x: 1 + math.expm1(-x) / x - 0.01, 1e-3, 1, xtol=1e-15)
    found = longest_interval(channels(1, 1, 1e-6, proof_test=own), target)
    assert found.outcome == "found" and found.interval == pytest.approx(x / 1e-6, rel=1e-8)
    assert assess(channels(1, 1, 1e-6, proof_test=found.interval)).meets(target)
    assert not assess(channels(1, 1, 1e-6, proof_test=found.misses_at)).meets(target)


def test_a_limit_on_the_peak():
    found = longest_interval(channels(1, 2, 1e-6), "peak < 1e-4")
    assert found.interval == pytest.approx(-math.log1p(-0.01) / 1e-6, rel=1e-8)


def test_a_pfh_is_not_met_by_staying_failed():
    # With tests every 90 years the pair is nearly always failed, and so seldom fails.
    model = channels(1, 2, 1e-4, proof_test="90 y")
    assert assess(model).meets("SIL 1 high demand") and "flatters" in assess(model).notes[0]
    expected = optimize.brentq(lambda t: math.expm1(-1e-4 * t) ** 2 / t - 1e-5, 1, 1e4)
    assert longest_interval(model, "SIL 1 continuous").interval == pytest.approx(expected, rel=1e-8)


def test_when_no_interval_will_do_or_any():
    hopeless = longest_interval(channels(1, 1, 1e-4, mttr=200), "SIL 2")
    assert (hopeless.outcome, hopeless.interval, hopeless.tried) == ("none", None, {"channel": 1})
    assert "No interval meets" in str(hopeless)
    easy = longest_interval(channels(1, 1, 1e-8), "SIL 2", mission="20 y")
    assert (easy.outcome, easy.interval) == ("any", 20 * YEAR)
    assert easy.value == pytest.approx(1e-8 * 10 * YEAR, rel=1e-3)


def test_ratios_and_the_stagger_are_kept():
    unit = {"failure_rate": 1e-5, "mttr": 8}
    model = mr.Model.from_dict(
        {
            "parameters": {"every": "1 y"},
            "components": {
                "a": unit | {"proof_test": "every"},
                "b": unit | {"proof_test": "every / 3", "first_test": "every / 6"},
            },
            "system": {"parallel": ["a", "b"]},
        }
    )
    found = longest_interval(model, "SIL 3")
    assert found.tried == pytest.approx({"a": found.interval, "b": found.interval / 3})
    assert assess(model.with_parameters({"every": found.interval})).pfd_avg == pytest.approx(1e-3)


@pytest.mark.parametrize("mission", [None, "25 y"])
def test_with_overhauls_that_stay(mission):
    def meets(hours):
        changed = model.with_parameters({"interval": hours})
        return assess(changed, mission=mission).meets("SIL 2")

    valve = voted(1, 1, 5e-7, proof_test="interval", test_coverage=0.9, overhaul="10 y")
    model = mr.Model.from_dict(valve | {"parameters": {"interval": "1 y"}})
    found = longest_interval(model, "SIL 2", mission=mission)
    assert meets(found.interval) and not meets(found.misses_at)
    assert found.misses_at - found.interval == pytest.approx(0 if mission else 730, abs=1e-3)
    between = 10 * YEAR / found.in_step
    assert between == pytest.approx(round(between))
    assert meets(found.in_step) and not meets(10 * YEAR / (between - 1))
    assert "To stay in step" in " ".join(str(found).split())


def test_only_some_tests_are_varied():
    description = voted(1, 1, 1e-6, mttr=1e-9) | {"system": {"series": ["channel", "other"]}}
    description["components"]["other"] = {"mttf": 1e6, "mttr": 1e-9, "proof_test": "1 mo"}
    found = longest_interval(mr.Model.from_dict(description), "pfd < 2e-3", stretch="channel")
    assert list(found.tried) == ["channel"] and found.in_step == 4 * 730
    assert found.interval < 2 * 2e-3 / 1e-6 - 730 < found.misses_at < 1.025 * found.interval


def test_refusals_say_why():
    with pytest.raises(mr.ModelError, match='Did you mean "channel"'):
        longest_interval(channels(1, 2, 1e-6), "SIL 2", stretch=["channel.1"])
    with pytest.raises(mr.ModelError, match="names no component"):
        longest_interval(channels(1, 2, 1e-6), "SIL 2", stretch=[])
    for name in ("bridge", "failover_chain"):
        with pytest.raises(mr.ModelError, match="no component has a proof_test"):
            longest_interval(mr.load(EXAMPLES / f"{name}.yaml"), "SIL 2")
