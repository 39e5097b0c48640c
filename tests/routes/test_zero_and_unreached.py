"""Rules of rate zero, and rules that the system does not reach, must not disturb the others."""

import pytest

import markovrel as mr

ZERO_BETA = {
    "parameters": {"b": 0.02},
    "components": {
        "a": {"mttf": 1000, "mttr": 10, "count": 2},
        "c": {"mttf": 500, "mttr": 10, "count": 2},
    },
    "system": {"series": [{"parallel": ["a"]}, {"parallel": ["c"]}]},
    "common_cause": [{"of": ["a"], "beta": "b"}, {"of": ["c"], "beta": 0.1}],
}


def test_a_common_cause_survives_one_of_rate_zero_before_it():
    model = mr.Model.from_dict(ZERO_BETA)
    swept = mr.sweep(model, {"b": [0]}, measures=["mttf", "reliability(1 y)"])
    assert swept["mttf"][0] == pytest.approx(3562.26, rel=2e-6)
    assert swept["reliability(1 y)"][0] == pytest.approx(0.0854148, rel=2e-6)
    zero = ZERO_BETA | {"common_cause": [{"of": ["a"], "beta": 0}, {"of": ["c"], "beta": "5 * b"}]}
    form = mr.formula(mr.Model.from_dict(zero), measures="mttf").exact("mttf")
    assert float(form.subs("b", 0.02)) == pytest.approx(3562.26, rel=2e-6)


def test_a_standby_group_holds_where_the_system_does_not_reach_it():
    model = mr.Model.from_dict(
        {
            "components": {"p": {"mttf": "1 h", "count": 3}},
            "blocks": {"duty": {"standby": {"of": ["p"], "need": 2}}},
            "system": {"parallel": ["p"]},
        }
    )
    assert mr.solve(model).mttf == pytest.approx(1 / 2 + 1 / 2 + 1, rel=1e-12)
