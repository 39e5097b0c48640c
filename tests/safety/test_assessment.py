"""PFD and PFH against closed forms, published tables and a brute-force solver."""

import math
import os
import pickle

import mpmath
import numpy as np
import pytest

import markovrel as mr
from markovrel.safety import assess, sil_band
from tests.support.cli import EXAMPLES
from tests.support.random_inputs.random_models import COMING, FAMILIES
from tests.support.truth.proof_tested import CYCLE, ProofTested, random_tested_model, voted

SEEDS = range(*map(int, os.environ.get("MARKOVREL_SEEDS", "10:14").split(":")))
YEAR = 8760.0
#: The chance that a vote is lost, from that of each channel.
LOST = {(1, 1): lambda q: q, (1, 2): lambda q: q**2, (2, 3): lambda q: 3 * q**2 - 2 * q**3}


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=1e-200)


def assessed(description, **options):
    return assess(mr.Model.from_dict(description), **options)


@pytest.mark.parametrize("mission", [None, "3 y"])
@pytest.mark.parametrize(("rate", "beta"), [(1e-10, 0), (1e-6, 0.05), (3e-4, 0)])
@pytest.mark.parametrize(("k", "n"), LOST)
def test_votes_match_closed_forms(k, n, rate, beta, mission):
    found = assessed(voted(k, n, rate, beta=beta, mttr=1e-9), mission=mission)

    def pfd(share):
        x = mpmath.mpf(rate) * YEAR * share
        return 1 - mpmath.exp(-beta * x) * (1 - LOST[k, n](1 - mpmath.exp(-(1 - beta) * x)))

    with mpmath.workdps(40):
        average, peak, middle = float(mpmath.quad(pfd, [0, 1])), float(pfd(1)), float(pfd(0.5))
    assert found.pfd_avg == close(average) and found.risk_reduction == close(1 / average)
    assert found.pfd_peak == close(peak) and found.peak_time == close(YEAR)
    assert found.pfh == close(peak / YEAR) and found.failure_frequency == close(peak / YEAR)
    assert found.pfd_at("5.5 y") == close(middle)


def test_staggering_a_pair_by_half_an_interval_leaves_five_eighths():
    unit = {"failure_rate": 1e-13, "mttr": 1e-9, "proof_test": "1 y"}
    description = {
        "components": {"a": unit, "b": unit | {"first_test": "6 mo"}},
        "system": {"parallel": ["a", "b"]},
    }
    assert assessed(description).pfd_avg == close(5 / 8 * (1e-13 * YEAR) ** 2 / 3, rel=1e-8)


# IEC 61508-6, table B.3: the vote, diagnostic coverage and beta, then PFDavg at each of RATES.
RATES = (5e-8, 5e-7, 5e-6, 2.5e-5)
TABLE_B3 = [
    (1, 1, 0.9, 0, (2.2e-5, 2.2e-4, 2.2e-3, 1.1e-2)),
    (1, 2, 0.0, 0.02, (4.4e-6, 5.0e-5, 1.1e-3, 1.8e-2)),
    (1, 2, 0.9, 0.1, (2.2e-6, 2.2e-5, 2.3e-4, 1.3e-3)),
    (2, 2, 0.6, 0, (1.8e-4, 1.8e-3, 1.8e-2, 8.8e-2)),
    (2, 3, 0.6, 0.02, (1.8e-6, 2.1e-5, 4.8e-4, 8.4e-3)),
    (1, 3, 0.0, 0.02, (4.4e-6, 4.4e-5, 4.6e-4, 4.7e-3)),
]


def rounded(value):
    return float(f"{value:.1e}")


@pytest.mark.parametrize(("k", "n", "detected", "beta", "printed"), TABLE_B3)
def test_the_standards_table_of_pfd(k, n, detected, beta, printed):
    exact = [assessed(voted(k, n, rate, detected=detected, beta=beta)).pfd_avg for rate in RATES]
    assert list(map(rounded, exact[:2])) == list(printed[:2])
    # The formulas take 1 - exp(-x) for x, and so overstate by a share of up to 5x/4 (2oo3).
    for rate, value, table in zip(RATES[2:], exact[2:], printed[2:], strict=True):
        x = rate * (1 - detected) * YEAR
        assert rounded(value) <= table <= rounded(value / (1 - 1.25 * x))


def test_how_far_the_table_drifts_at_a_high_rate():
    found = assessed(voted(1, 2, 2.5e-5, beta=0.02, mttr=1e-9))
    assert found.pfd_avg == pytest.approx(1.526e-2, abs=0.0005e-2)


@pytest.mark.parametrize(
    ("k", "n", "detected", "beta", "printed"),
    [
        (1, 2, 0.9, 0.02, (1.0e-10, 1.0e-9, 1.2e-8, 1.0e-7)),
        (2, 3, 0.6, 0.1, (2.0e-9, 2.1e-8, 2.9e-7, 3.2e-6)),
    ],
)
def test_the_standards_table_of_pfh(k, n, detected, beta, printed):
    exact = [assessed(voted(k, n, rate, detected=detected, beta=beta)).pfh for rate in RATES]
    assert rounded(exact[0]) == printed[0]
    # Table B.13 leaves out a detected failure that follows a hidden one in another channel.
    for rate, value, table in zip(RATES[1:3], exact[1:3], printed[1:3], strict=True):
        hidden, seen = rate * (1 - detected) * (1 - beta), rate * detected * (1 - beta / 2)
        left_out = n * (n - 1) * hidden * YEAR / 2 * seen
        assert value == close(table + left_out, rel=0.05)


@pytest.mark.parametrize(
    ("detected", "printed"), [(0.6, 3.818e-10), (0.9, 2.508e-11), (0.99, 3.6995e-13)]
)
def test_the_published_exact_pfh_of_1oo3(detected, printed):
    found = assessed(voted(1, 3, 5e-6, detected=detected, proof_test=4380), mission=4380)
    assert found.pfh == close(printed, rel=2e-4)


@pytest.mark.parametrize("seed", SEEDS[::3] if len(SEEDS) < 5 else SEEDS)
@pytest.mark.parametrize("family", COMING)
def test_states_stops_and_spares_against_brute_force(family, seed):
    try:
        test_random_models_against_brute_force(family, seed)
    except mr.UndefinedError as error:
        assert family in ("in_order", "shared_spares", "mixed"), error
        assert "in_order" in str(error) or "shared spare" in str(error)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"chains"}))
def test_random_models_against_brute_force(family, seed):
    description, truth = random_tested_model(family, seed, regime=("busy", "reliable")[seed % 2])
    mission = truth.tick * (CYCLE + 3.4) if seed % 4 < 2 else None
    found = assessed(description, mission=mission)

    def average(measure):
        return truth.mean(measure, mission) if mission else truth.long_run(measure)

    assert found.pfd_avg == close(average("unavailability")), description
    if average("failure_frequency") < 1e-200 and found.pfd_avg > 0:
        with pytest.raises(mr.UndefinedError, match="fails permanently"):
            found.evidence("pfh")
    else:
        assert found.pfh == close(average("pfh")), description
        assert found.failure_frequency == close(average("failure_frequency")), description
    if mission:
        assert found.pfd_peak == close(truth.at("unavailability", found.peak_time)), description
        others = [truth.at("unavailability", truth.tick * t) for t in np.arange(0, CYCLE + 4)]
        assert found.pfd_peak >= max(others) * (1 - 1e-9), description


def test_a_peak_between_the_tests():
    # The test of the idle part sends the only crew away, and the function's own repairs wait.
    description = {
        "components": {
            "idle": {"failure_rate": 0.05, "mttr": 6, "proof_test": 120},
            "a": {"failure_rate": 0.02, "mttr": 1},
        },
        "system": "a",
        "repair": [{"crews": 1, "discipline": "priority"}],
    }
    found, truth = assessed(description, mission=200), ProofTested(description, 10.0)
    assert 121 < found.peak_time < 130
    around = [truth.at("unavailability", found.peak_time + shift) for shift in (-1e-3, 0, 1e-3)]
    assert found.pfd_peak == close(around[1]) and max(around) == around[1]
    assert not found.evidence("pfd_peak").guaranteed


@pytest.mark.parametrize("stops", [False, True])
def test_subsystems_that_share_a_crew(stops):
    unit = {"failure_rate": 0.05, "mttr": 2, "proof_test": 4, "detected": 0.5}
    description = {
        "components": {"a": unit | {"count": 2}, "b": unit, "c": unit},
        "blocks": {"pair": {"parallel": ["a"]}},
        "system": {"series": ["pair", {"series": ["b", "c"]}]},
        "repair": [{"crews": 1, "discipline": "shared"}],
        "stop_when_down": stops,
    }
    found, truth = assessed(description).subsystems, ProofTested(description, 1.0)
    own = [truth.long_run_of({"a.1", "a.2"}), truth.long_run_of({"b"}), truth.long_run_of({"c"})]
    assert [subsystem.name for subsystem in found] == ["pair", "b", "c"]
    for figure, share, expected in zip(
        ("pfd_avg", "pfh"), ("pfd_share", "pfh_share"), np.array(own).T, strict=True
    ):
        assert [getattr(subsystem, figure) for subsystem in found] == close(expected)
        assert [getattr(subsystem, share) for subsystem in found] == close(expected / sum(expected))


def test_how_subsystems_are_named():
    unit = {"mttf": 1e5, "mttr": 8, "proof_test": 100}
    description = {
        "components": {"a": unit | {"count": 3}, "b": unit, "c": unit},
        "blocks": {
            "leg": {"series": ["b", "c"]},
            "all": {"series": [{"k_of_n": {"k": 2, "of": ["a"]}}, "leg"]},
        },
        "system": "all",
    }
    assert [s.name for s in assessed(description).subsystems] == ["2oo3(a.1, a.2, a.3)", "leg"]
    assert assessed(voted(1, 2, 1e-6)).subsystems == ()
    long = assessed(voted(101, 101, 1e-6))
    assert long.subsystems == () and "Group them into named blocks" in long.notes[-1]


def test_a_function_that_is_never_repaired_gets_no_good_pfh():
    description = {"components": {"a": {"mttf": 1e6, "proof_test": "1 y"}}, "system": "a"}
    found = assessed(description)
    assert found.pfd_avg == 1 and str(found.low_demand) == "worse than SIL 1"
    assert not found.meets("SIL 1 high demand") and found.to_dict()["sil"]["high_demand"] is None
    assert "Never repaired" in found.notes[0] and "Give a mission" in found.notes[1]
    assert assessed(description, mission=1e5).pfd_avg == close(1 + math.expm1(-0.1) / 0.1)


def test_a_fixed_probability_has_a_pfd_but_no_pfh():
    description = voted(1, 1, 1e-6, mttr=1e-9) | {"system": {"series": ["channel", "operator"]}}
    description["components"]["operator"] = {"unavailability": 0.01}
    found, own = assessed(description), 1 + math.expm1(-1e-6 * YEAR) / (1e-6 * YEAR)
    assert found.pfd_avg == close(0.01 + 0.99 * own)
    assert [s.pfd_avg for s in found.subsystems] == close([own, 0.01])
    assert '"operator"' in found.to_dict()["measures"]["pfh"]["reason"]


@pytest.mark.parametrize(
    "description",
    [
        {"components": {"a": {"mttf": 99, "mttr": 1}}, "system": "a"},
        {"chain": {"initial": 1, "down": [0], "transitions": [[1, 0, 1 / 99], [0, 1, 1]]}},
    ],
)
def test_models_with_no_tests(description):
    found, x = assessed(description), 3 * 100 / 99
    assert (found.pfd_avg, found.pfd_peak, found.pfh) == close((0.01, 0.01, 0.01))
    assert found.cycle is None and "No component has a proof_test" in found.notes[0]
    assert assessed(description, mission=3).pfd_avg == close(0.01 * (1 + math.expm1(-x) / x))


def test_a_mission_needs_no_cycle():
    description = voted(1, 1, 1e-9, mttr=1e-9) | {"system": {"series": ["channel", "other"]}}
    description["components"]["other"] = {"mttf": 1e9, "mttr": 1e-9, "proof_test": YEAR * math.e}
    found = assessed(description, mission="1 y")
    assert found.pfd_avg == close(1e-9 * YEAR, rel=1e-4)
    assert found.pfd_at("3.5 y") == close(-math.expm1(-1e-9 * YEAR * (0.5 + 3.5 - math.e)))


@pytest.mark.parametrize(
    ("pfd", "pfh", "band"),
    [
        (0.1, 1e-5, "worse than SIL 1"),
        (1e-2, 1e-6, "SIL 1"),
        (0.3 - 0.29 - 1e-17, "9999 FIT", "SIL 1"),
        (9.99e-3, 9.99e-7, "SIL 2"),
        (1e-4, 1e-8, "SIL 3"),
        (1e-5, 1e-9, "SIL 4"),
        (9.9e-6, 0, "better than SIL 4"),
    ],
)
def test_bands(pfd, pfh, band):
    assert str(sil_band(pfd=pfd)) == str(sil_band(pfh=pfh)) == band


def test_the_example_shows_itself_and_can_be_sent():
    found = assess(mr.load(EXAMPLES / "safety_function.yaml"))
    assert found.pfd_avg == close(mr.solve(found.model).unavailability)
    assert found.cycle == 10 * YEAR and (found.low_demand.level, found.high_demand.level) == (2, 2)
    assert "not a certification" in " ".join(str(found).split())
    assert "<td" in found._repr_html_() and "pfd_avg=0.00258" in repr(found)
    assert pickle.loads(pickle.dumps(found)).pfd_peak == found.pfd_peak


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: assess("plant.yaml"), "mr.load"),
        (lambda model: assess(model, mission=0), "out of range"),
        (lambda model: assess(model, mission="2 /h"), "a time belongs"),
        (lambda model: assess(model, max_states=0), "1 or more"),
        (lambda model: assess(model).evidence("pfd_avge"), 'Did you mean "pfd_avg"'),
        (lambda model: assess(model).meets("SIL 5"), "SIL 4"),
        (lambda model: assess(model).meets(1e-3), "a condition such as"),
        (lambda model: assess(model).meets("pfd >= 1e-3"), "write it with <="),
        (lambda model: assess(model).meets("RRF < 100"), "write it with >="),
        (lambda model: assess(model).pfd_at(-1), "negative"),
        (lambda model: sil_band(), "either pfd or pfh"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mr.ModelError, match=message):
        call(mr.Model.from_dict(voted(1, 1, 1e-6)))
