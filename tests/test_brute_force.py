"""The brute-force solver itself, against closed forms and values computed apart from it."""

import math

import pytest

from tests.support.brute_force import BruteForce


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=0)


def test_load_sharing_with_repair():
    truth = BruteForce(
        {
            "components": {"unit": {"mttf": 5000, "mttr": 24, "count": 4}},
            "system": {"k_of_n": {"k": 2, "of": ["unit"], "load_sharing": 1.5}},
        }
    )
    found = truth.unavailability, truth.mtbf, truth.mttf
    assert found == close((1.907810427e-6, 4233536.244, 4292250.638))


def test_load_sharing_without_repair():
    truth = BruteForce(
        {
            "components": {"unit": {"failure_rate": 0.01, "count": 2}},
            "system": {"parallel": {"of": ["unit"], "load_sharing": 2}},
        }
    )
    assert (truth.mttf, truth.reliability_at(50)) == close((75, 2 / math.e - math.exp(-2)))


@pytest.mark.parametrize(
    ("block", "mttf"),
    [({"standby": {"of": ["unit"]}}, 200), ({"parallel": {"of": ["unit"], "load_sharing": 2}}, 75)],
)
def test_a_block_that_the_system_does_not_reach_still_ties_its_members(block, mttf):
    model = {"components": {"unit": {"mttf": 100, "count": 2}}, "blocks": {"aside": block}}
    assert BruteForce(model | {"system": {"parallel": ["unit"]}}).mttf == close(mttf)
