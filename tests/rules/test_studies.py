"""The new rules against worked studies, and what the loader must refuse."""

import pytest

import markovrel as mr
from tests.support.studies import STUDIES

UNIT = {"mttf": 100, "mttr": 1}
WEARS = {
    "states": {"good": 1, "cracked": 0, "burnt": 0},
    "transitions": [["good", "cracked", 0.1], ["good", "burnt", 0.1]],
    "repairs": [["cracked", "good", 1]],
}
MODES = {"modes": {"seal": UNIT, "bearing": UNIT}}
CHAIN = {"chain": {"initial": "on", "down": ["off"], "transitions": [["on", "off", 1]]}}


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_agrees_and_survives_saving(name, tmp_path):
    description, *figures = STUDIES[name]
    mr.save(mr.Model.from_dict(description), tmp_path / "saved.yaml")
    found = mr.solve(mr.load(tmp_path / "saved.yaml"))
    assert [found.unavailability, found.mtbf, found.mttf] == pytest.approx(figures, rel=1e-8, abs=0)


def test_python_says_what_a_file_says():
    cooling = mr.Component("cooling", mttf=1000, mttr=10)
    server = mr.Component("server", mttf=8000, mttr=4, count=2)
    effects = [
        mr.Effect(mr.series(cooling, name="room"), stresses=server, factor=5),
        mr.Effect(cooling, fails="server.1", probability=0.2),
    ]
    found = mr.solve(mr.Model(mr.parallel(server), effects=effects))
    assert found.unavailability == pytest.approx(1.258156282e-6, rel=1e-8)
    a, b = (mr.Component(name, failure_rate=rate) for name, rate in (("a", 1), ("b", 3)))
    # With no repair, the block fails if a is the first to go.
    assert mr.solve(mr.Model(mr.in_order(a, b))).unavailability == pytest.approx(1 / 4)


def test_alike_units_and_subsystems_still_lump():
    def states(description):
        return len(mr.state_graph(mr.Model.from_dict(description), refine=False))

    crew = {"repair": [{"crews": 1, "discipline": "shared"}]}
    # Up, or in one of two modes: the multisets of 20 over 3.
    assert (
        states({"components": {"u": MODES | {"count": 20}}, "system": {"parallel": ["u"]}} | crew)
        == 231
    )
    cluster = {
        "components": {"n": UNIT | {"count": 2}},
        "system": {"parallel": {"of": ["n"], "switch_time": 0.1}},
    }
    # Each cluster has 3 counts, stopped or not: the multisets of 4 over 6.
    racks = {"subsystems": {"c": cluster | {"count": 4}}, "system": {"series": ["c"]}}
    assert states(racks | crew) == 126


@pytest.mark.parametrize(
    ("a", "sections", "complaint"),
    [
        (WEARS | {"mttr": 1}, {}, "no clear meaning beside states"),
        (MODES | {"proof_test": 10}, {}, "no clear meaning beside modes"),
        ({"mttf": 1, "delay": 2}, {}, "a delay comes before a repair"),
        (UNIT | {"dormancy": 0.5}, {}, "in no standby block"),
        (UNIT | {"transitions": []}, {}, 'moves between "states"'),
        (WEARS | {"states": {"cracked": 0, "good": 1, "burnt": 0}}, {}, "must be up"),
        (WEARS | {"repairs": [["crackd", "good", 1]]}, {}, 'Did you mean "cracked"'),
        (WEARS, {"common_cause": [{"of": ["a", "b"], "rate": 1}]}, "not clear in which state"),
        (MODES, {"effects": [{"when_down": "b", "fails": ["a"]}]}, "not clear in which state"),
        (WEARS, {"stocks": {"s": {"serves": ["a"], "size": 1}}}, "which repairs"),
        ({"mttf": 1}, {"stocks": {"s": {"serves": ["a"], "size": 1}}}, "none of these is repaired"),
        (UNIT, {"stocks": {n: {"serves": ["a"], "size": 1} for n in "st"}}, "two stocks"),
        (UNIT, {"effects": [{"when_down": "b", "stresses": ["a"]}]}, 'needs "factor"'),
        (UNIT, {"effects": [{"when_down": "b"}]}, "nothing follows"),
        (UNIT, {"common_cause": [{"of": ["a", "b"], "alpha": [0.5, 0.1]}]}, "add up to 0.6"),
        (UNIT, {"common_cause": [{"of": ["a", "b"], "mgl": [0.5, 0.1]}]}, "2 factors are given"),
        (UNIT, {"common_cause": [{"of": ["a", "b"], "beta": 0.1, "rate": 1}]}, "cannot both"),
        ({"mttf": 7}, {"common_cause": [{"of": ["a", "b"], "mgl": [0.1]}]}, "alike components"),
        (UNIT, {"system": {"parallel": {"of": ["a", "b"], "recovery": 1}}}, "Give coverage too"),
        ({"availability": 0.9}, {"system": {"in_order": ["a", "b"]}}, "fixed probability"),
        (
            UNIT,
            {"subsystems": {"c": CHAIN}, "system": {"standby": {"of": ["a", "c"]}}},
            "own clock",
        ),
    ],
)
def test_what_has_no_clear_meaning_is_refused(a, sections, complaint):
    description = {"components": {"a": a, "b": UNIT}, "system": {"parallel": ["a", "b"]}}
    with pytest.raises(mr.ModelError, match=complaint):
        mr.Model.from_dict(description | sections)
