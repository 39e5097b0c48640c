"""A name with * stands for the components that it matches."""

import pytest

import markovrel as mr

PARTS = "name,mttf,mttr\nPM-1,100,1\nPSU[a],50,2\nPM-2,200,1\nPSU[b],60,2\nfan,70,3\n"
MODEL = """components: parts.csv
system: {{series: [{0}, {{k_of_n: {{k: 1, of: [{1}]}}}}, fan]}}
repair: [{{crews: 1, serves: [{0}]}}]
common_cause: [{{of: [{1}], beta: 0.1}}]
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "parts.csv").write_text(PARTS, encoding="utf-8")
        (tmp_path / "model.yaml").write_text(text, encoding="utf-8")
        return mr.load(tmp_path / "model.yaml")

    return load


def test_patterns_give_the_model_with_the_names_written_out(load):
    model = load(MODEL.format("PM-*", '"PSU[*]"'))
    assert model.to_dict() == load(MODEL.format("PM-1, PM-2", '"PSU[a]", "PSU[b]"')).to_dict()
    assert '"PM-*" stands for 2 components: PM-1, PM-2.' in model.notes


def test_a_declared_name_is_no_pattern():
    parts = {name: {"availability": 0.9} for name in ("a*", "ab")}
    model = mr.Model.from_dict({"components": parts, "system": {"series": ["a*"]}})
    assert mr.solve(model).availability == pytest.approx(0.9)


def test_a_subsystem_matches_its_own_components():
    unit = {"availability": 0.9}
    rack = {"components": {"a1": unit, "a2": unit}, "system": {"parallel": ["a*"]}}
    outer = {"components": {"a3": unit}, "system": {"series": ["a*", "rack"]}}
    model = mr.Model.from_dict(outer | {"subsystems": {"rack": rack}})
    assert mr.solve(model).availability == pytest.approx(0.9 * 0.99)


@pytest.mark.parametrize("system", ["{series: [PM-*, pm-*]}", "PM-*"])
def test_a_pattern_that_matches_nothing_or_is_in_no_list_is_refused(load, system):
    with pytest.raises(mr.ModelError, match=r"model.yaml:2: .* goes in a list, and must match"):
        load(f"components: parts.csv\nsystem: {system}\n")
