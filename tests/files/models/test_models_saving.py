"""Saving models, and the files that a model names."""

import os

import pytest
import yaml

import markovrel as mr
from tests.support.cli import EXAMPLES
from tests.support.model_files import CHAIN, STATION, is_up, load_text, part_names

either_form = pytest.mark.parametrize("name", ["out.yaml", "out.json"])

GML = """graph [
  node [id 0 label "Oslo"] node [id 1 label "Hub"] node [id 2 label "Hub"] node [id 3 label "Rome"]
  edge [source 0 target 1 mttf 50] edge [source 1 target 3] edge [source 0 target 2]
]"""
SITE = """\
parameters: {fix: 2 h}
components: data/parts.csv
system:
  series:
    - pump
    - network: {file: data\\net.gml, link: {mttf: 100, mttr: fix}, terminals: [Oslo, Rome]}
    - network: {file: ./data/net.gml, link: {mttf: 100, mttr: fix}, terminals: [Oslo, 1]}
"""


@pytest.fixture
def site(tmp_path):
    folder = tmp_path / "site"
    (folder / "data").mkdir(parents=True)
    (folder / "data/parts.csv").write_text("Name,MTBF (h),MTTR\npump,4000,fix * 2\n")
    (folder / "data/net.gml").write_text(GML)
    return folder


@either_form
def test_round_trips(tmp_path, name):
    models = [load_text(tmp_path, text) for text in (STATION, CHAIN)]
    for model in (*models, *map(mr.load, EXAMPLES.glob("*.yaml"))):
        mr.save(model, tmp_path / name)
        assert mr.load(tmp_path / name) == model


def test_a_saved_file_keeps_expressions_and_changed_parameters(tmp_path):
    mr.save(load_text(tmp_path, STATION, parameters={"call_out": 2}), tmp_path / "out.yaml")
    lines = (tmp_path / "out.yaml").read_text().splitlines()
    assert "  call_out: 2 h" in lines
    assert "  pump: {mttf: 4000 h, mttr: call_out + 4 h, count: pumps}" in lines


@either_form
def test_awkward_names_and_numbers_survive(tmp_path, name):
    names = ["no", "12", "1.5", "007", "true", "null", "~", "<<", "a: b", "a, b", "#x", "*x", "- x"]
    names += ["a:\u00a0b", "\u00a0x"]
    names += [
        " x ",
        "a\nb",
        "a\rb",
        "a\x85b",
        "\ufeffx",
        "\x00",
        "'\"\\",
        "泵🚰",
        "x" * 2000,
        "1,5",
    ]
    parts = [mr.Component(n, mttf=1 / 3, failure_rate=None, mttr=1e-7 * len(n)) for n in names]
    model = mr.Model(mr.series(parts), name="null", stop_when_down=True)
    mr.save(model, tmp_path / name)
    assert mr.load(tmp_path / name) == model
    assert part_names(model) == names


def test_other_yaml_readers_see_the_same_model(tmp_path):
    model = mr.Model(mr.series(mr.Component(n, mttf=1e-7) for n in ("no", "007", "1:30", "1.10")))
    mr.save(model, tmp_path / "out.yaml")
    other = mr.Model.from_dict(yaml.safe_load((tmp_path / "out.yaml").read_text()))
    assert other._resolved == model._resolved


def test_files_are_found_beside_the_model(site):
    model = load_text(site, SITE)
    rates = {part.name: (part.failure_rate, part.repair_rate) for part in model._resolved.parts}
    assert rates == {
        "pump": (1 / 4000, 0.25),
        "Oslo-Hub (1)": (0.02, 0.5),
        "Oslo-Hub (2)": (0.01, 0.5),
        "Hub (1)-Rome": (0.01, 0.5),
    }
    assert (is_up(model, ["Oslo-Hub (2)"]), is_up(model, ["Hub (1)-Rome"])) == (True, False)


@either_form
def test_a_model_saved_elsewhere_stands_alone(site, tmp_path, name):
    model = load_text(site, SITE)
    mr.save(model, tmp_path / name)
    (site / "data").rename(site / "gone")
    changed = mr.load(tmp_path / name, parameters={"fix": 1})
    assert changed._resolved == model.with_parameters({"fix": 1})._resolved != model._resolved


def test_python_finds_files_from_the_current_folder(site, monkeypatch):
    monkeypatch.chdir(site)
    assert mr.Model.from_dict(yaml.safe_load(SITE)) == load_text(site, SITE)
    network = mr.network(site / "data/net.gml", "all", link={"mttf": 1})
    assert len(mr.Model(network)._resolved.parts) == 3


def test_a_table_takes_options(site):
    (site / "list.csv").write_text('name,mttf\npump,"1,250"\n')
    text = "components: {file: list.csv, decimal: comma}\nsystem: pump"
    assert load_text(site, text)._resolved.parts[0].failure_rate == 1 / 1.25
    with pytest.raises(mr.ModelError, match=r"In a model, write it as {file: …, decimal: …}"):
        load_text(site, "components: list.csv\nsystem: pump")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("parts.csv", "list.csv", r":2: components: .*list\.csv: there is no such file"),
        ("./data/net", "./data/map", r":7: .*map\.gml: there is no such file"),
        ("[Oslo, 1]", "[Oslo, Hub]", ':7: .*2 nodes are labelled "Hub".* 1, 2'),
        ("[Oslo, Rome]", "[Oslo, Roma]", ':6: .*Did you mean "Rome"'),
        ("mttf: 100", "mttf: -1", ":6: .*link.mttf: .*negative"),
        ("{fix: 2 h}", "{}", ':2: components.pump.mttr: "fix" is not'),
    ],
)
def test_faults_in_named_files_point_at_the_model(site, old, new, complaint):
    with pytest.raises(mr.ModelError, match=f"plant.yaml{complaint}"):
        load_text(site, SITE.replace(old, new))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    model = load_text(tmp_path, STATION)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(mr.ModelError, match="no space left"):
        mr.save(model, tmp_path / "plant.yaml")
    assert [path.read_text() for path in tmp_path.iterdir()] == [STATION]


def test_bad_saves(tmp_path):
    model = load_text(tmp_path, CHAIN)
    for arguments, complaint in [
        ((model, tmp_path / "tree.xml"), "saved as YAML or JSON"),
        ((model, tmp_path / "none" / "m.yaml"), "folder does not exist"),
        ((tmp_path / "m.yaml", model), "a Model and then a path"),
    ]:
        with pytest.raises(mr.ModelError, match=complaint):
            mr.save(*arguments)
