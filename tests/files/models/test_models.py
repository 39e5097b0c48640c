"""Reading model files as people write them."""

import json
import pickle
import re

import pytest
import yaml

import markovrel as mr
from tests.support.model_files import STATION, is_up, load_text, part_names

ONE = "components:\n  a: {mttf: 1000, mttr: 10}\nsystem: a\n"
JSON = json.dumps(yaml.safe_load(STATION), indent="\t")


def test_yaml_json_and_a_mapping_agree(tmp_path):
    expected = mr.Model.from_dict(yaml.safe_load(STATION))
    assert load_text(tmp_path, STATION) == load_text(tmp_path, JSON, "plant.JSON") == expected
    assert load_text(tmp_path, JSON, "plant.txt") == expected


def test_the_name_defaults_to_that_of_the_file(tmp_path):
    assert load_text(tmp_path, ONE).name == "plant"
    assert load_text(tmp_path, "name: 1.10\n" + ONE).name == "1.10"


def test_parameters_are_set_before_the_model_is_checked(tmp_path):
    text = STATION.replace("pumps: 3", "pumps: 0")
    model = load_text(tmp_path, text, parameters={"pumps": 4, "call_out": "1 d"})
    assert model.parameters == {"call_out": 24, "pumps": 4, "shared": 0.05}


def test_scalars_are_read_by_their_field(tmp_path):
    names = ["no", "12", "007", "1.10", "1.1", "1e3", "null", "true", "True", "0x1F", "2024-01-01"]
    entries = "".join(f"  {name}: {{failure_rate: 1e-4, mttr: 010}}\n" for name in names)
    model = load_text(tmp_path, f"components:\n{entries}system: {{series: [{', '.join(names)}]}}")
    assert part_names(model) == names
    assert model._resolved.structure.blocks[0].k == len(names)
    assert {(p.failure_rate, p.repair_rate) for p in model._resolved.parts} == {(1e-4, 0.1)}


def test_null_is_nothing_except_where_a_name_belongs(tmp_path):
    text = "components: {null: {mttf: 1}}\nsystem: null\nrepair: null\nblocks: ~\ncommon_cause:\n"
    assert part_names(load_text(tmp_path, text)) == ["null"]


@pytest.mark.parametrize(
    ("old", "new", "line", "complaint"),
    [
        ("valve: {failure_rate", "valve: {failure_rat", 6, 'Did you mean "failure_rate"?'),
        ("common_cause:", "common_causes:", 28, 'Did you mean "common_cause"?'),
        ("  diesel:", "  pump:", 8, '"pump" is repeated: it is also at line 5'),
        ("mttr: 1 d", "mttr: 1 d, mttr: 2 d", 8, '"mttr" is repeated'),
        ("test_plan:", "repair: []\ntest_plan:", 30, '"repair" is repeated: it is also at line 26'),
        ("2500 FIT", "2500 h", 6, "a rate belongs here"),
        ("mttr: 1.5 h", "mttr: 1.5 m", 15, '"m" is not a unit'),
        ("[b, c],", "\n        [b, c, cable],", 23, '"cable" is not a component'),
        ("k: 2", "k: 4", 25, "lists only 3"),
        ("mttf: 500 h", "mttf:500 h", 8, "Put a space after the colon"),
        ("  mains", "\tmains", 7, "not tabs"),
        ("mttr: 2 h}", "mttr: 2 h", 8, "opened at line 7"),
        ("name: Pumping station", "name: Station: north", 2, "quote text"),
        ("name: Pumping station", "name Pumping station", 2, "Put a colon"),
        ("name: Pumping", "name: \x07", 2, "control character"),
        ("name: Pumping", "name: !include", 2, "the tag"),
        ("name: Pumping station", "name: *other", 2, "Mark one with &other"),
        ("name: Pumping station", "name: &loop [*loop]", 2, "no finished entry"),
        ("name: Pumping station", "[a]: b", 2, "a key is a name"),
        ("mttf: 500 h", "<<: 5", 8, "<< takes a mapping"),
    ],
)
def test_errors_give_the_file_and_line(tmp_path, old, new, line, complaint):
    with pytest.raises(mr.ModelError, match=rf"plant\.yaml:{line}: .*{re.escape(complaint)}"):
        load_text(tmp_path, STATION.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"failure_rate"', '"failure_rat"', "Did you mean"),
        ('"diesel": {', '"pump": {', "is repeated"),
        ('"repair_rate": 0.5', '"repair_rate": 0,5', "not valid JSON"),
        ('"repair_rate": 0.5', '"repair_rate": NaN', "not a number"),
        ('"1 d"', "'1 d'", "not valid JSON"),
        ('"1 d"', '"1 \\d"', "not valid JSON"),
    ],
)
def test_json_errors_give_the_line(tmp_path, old, new, complaint):
    line = JSON[: JSON.index(old)].count("\n") + 1
    with pytest.raises(mr.ModelError, match=rf"plant\.json:{line}: .*{complaint}"):
        load_text(tmp_path, JSON.replace(old, new), "plant.json")


def test_a_model_still_knows_its_lines_after_pickling(tmp_path):
    model = pickle.loads(pickle.dumps(load_text(tmp_path, STATION)))
    with pytest.raises(mr.ModelError, match=r"plant\.yaml:25: "):
        model.with_parameters({"pumps": 1})


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("m.yaml", "", "is empty"),
        ("m.yaml", "# nothing\n---\n", "is empty"),
        ("m.json", " ", "is empty"),
        ("m.yaml", "just words", "expected a mapping"),
        ("m.yaml", f"{ONE}---\n{ONE}", "holds one model"),
        ("m.yaml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "text"),
        ("m.csv", "name,mttf\na,1\n", "components: m.csv"),
        ("m.graphml", "<graphml/>", "network: {file: m.graphml"),
        ("m.xml", "<graphml/>", "not an Open-PSA fault tree"),
    ],
)
def test_files_that_are_not_models(tmp_path, name, content, complaint):
    with pytest.raises(mr.ModelError, match=f"{name}.*{re.escape(complaint)}"):
        load_text(tmp_path, content, name)


def test_paths_that_are_not_files(tmp_path):
    for path, complaint in [
        (tmp_path / "x", "no such file"),
        (tmp_path, "cannot read"),
        ({}, "dict"),
    ]:
        with pytest.raises(mr.ModelError, match=complaint):
            mr.load(path)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        *[(e, "泵 насос 🚰") for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")],
        ("cp1251", "резервный насос"),
        ("cp1252", "Kühlgerät für Straße"),
    ],
)
def test_encodings_and_line_ends(tmp_path, encoding, word, line_end):
    text = STATION.replace("valve", word)
    model = load_text(tmp_path, text.replace("\n", line_end).encode(encoding))
    assert model == mr.Model.from_dict(yaml.safe_load(text))


def test_no_break_spaces_from_a_web_page(tmp_path):
    pasted = STATION.replace("Pumping station", "Station").replace(" ", "\u00a0")
    assert load_text(tmp_path, pasted)._resolved == load_text(tmp_path, STATION)._resolved


def test_both_forms_of_an_accent_are_one_name(tmp_path):
    text = "components: {Zu\u0308rich: {mttf: 1}}\n"
    text += "system: {network: {links: [[Z\u00fcrich, b]], terminals: all}}"
    assert not is_up(load_text(tmp_path, text), ["Z\u00fcrich"])


def test_an_encoding_may_be_named(tmp_path):
    assert load_text(tmp_path, f"name: λ\n{ONE}".encode("cp1253"), encoding="cp1253").name == "λ"


@pytest.mark.parametrize(
    "entry",
    [
        "{mttf: 2,5 h, mttr: 1,5}",
        "{mttf: 2,5,mttr: 1,5h}",
        "{mttf: 0,25e1, mttr: 0,5 h + 0,5 * 2,0 h}",
        '{mttf: "2,5", mttr: 90 min}',
        "\n    mttf: 2,5\n    mttr: 1,5 h",
    ],
)
def test_a_decimal_comma_is_one_number(tmp_path, entry):
    part = load_text(tmp_path, f"components:\n  a: {entry}\nsystem: a")._resolved.parts[0]
    assert (part.failure_rate, part.repair_rate) == (1 / 2.5, 1 / 1.5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("components: {a: {mttf: 10,000 h}}\nsystem: a", "could mean 10000 or 10.000"),
        ("components: {a: {mttf: 1, 5 h}}\nsystem: a", "a comma splits a number"),
        ("components: {a: {mttf: 1, count: 2,5}}\nsystem: a", "whole number"),
        ("parameters: {x: 1, 5}\n" + ONE, "a parameter's name"),
        ("chain: {initial: a, down: [b], transitions: [[a, b, 0,5]]}", "a point in decimals"),
    ],
)
def test_a_comma_that_is_not_clear_is_refused(tmp_path, text, complaint):
    with pytest.raises(mr.ModelError, match=complaint):
        load_text(tmp_path, text)


def test_commas_between_numbered_names_part_them(tmp_path):
    text = "components: {1: {mttf: 1},2: {mttf: 1}}\nblocks: {3: 1,4: 2}\nsystem: {parallel: [3,4]}"
    model = load_text(tmp_path, text)
    assert (is_up(model, "1"), is_up(model, "12")) == (True, False)


def test_pyyaml_without_its_c_library(tmp_path, monkeypatch):
    expected = load_text(tmp_path, STATION)._resolved
    monkeypatch.setattr("markovrel.files.models.yaml_form._LOADER", yaml.BaseLoader)
    monkeypatch.setattr("markovrel.files.models.yaml_form._DUMPER", yaml.SafeDumper)
    mr.save(load_text(tmp_path, STATION.replace("1.5 h", "1,5 h")), tmp_path / "out.yaml")
    assert mr.load(tmp_path / "out.yaml")._resolved == expected


def test_aliases_and_merges(tmp_path):
    text = """
    components:
      a: &unit {mttf: 2, mttr: &fix 4}
      b: *unit
      c: {mttf: 8, <<: [*unit, {mttr: 1, count: 1}]}
      e: {<<: *unit, mttf: *fix}
    system: a
    """
    parts = load_text(tmp_path, text)._resolved.parts
    found = [(part.name, 1 / part.failure_rate, 1 / part.repair_rate) for part in parts]
    assert found == [("a", 2, 4), ("b", 2, 4), ("c.1", 8, 4), ("e", 4, 4)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_fault_tree(tmp_path, encoding):
    events = "".join(
        f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>'
        for name in "ab"
    )
    tree = f"""<opsa-mef><define-fault-tree name="Tree"><define-gate name="top">
        <and><basic-event name="a"/><basic-event name="b"/></and>
        </define-gate>{events}</define-fault-tree></opsa-mef>"""
    model = load_text(tmp_path, tree.encode(encoding), "tree.xml")
    assert (model.name, is_up(model, "a"), is_up(model, "ab")) == ("Tree", True, False)
