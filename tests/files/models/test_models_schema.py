"""The JSON Schema stays in step with the loader."""

import inspect
import json
import keyword
import re

import jsonschema
import pytest
import yaml

import markovrel as mr
from markovrel.files.models.loading import SCHEMA
from markovrel.model import drafting
from markovrel.model.keys import SECTIONS
from markovrel.model.sections import blocks
from markovrel.model.sections.outputs import WORD_KEYS
from scripts.schema import schema_text
from tests.support.cli import EXAMPLES, run
from tests.support.model_files import CHAIN, STATION, load_text

ROOT = json.loads(SCHEMA.read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft7Validator(ROOT)
MANUAL = (EXAMPLES.parent / "docs/reference/model/model-file.md").read_text(encoding="utf-8")


def test_the_stored_schema_is_current():
    jsonschema.Draft7Validator.check_schema(ROOT)
    assert SCHEMA.read_text(encoding="utf-8") == schema_text(), "run: make generated"
    assert set(re.findall(r"#/definitions/(\w+)", schema_text())) == set(ROOT["definitions"])


def test_the_manual_has_every_key():
    keys = set().union(*SECTIONS.values())
    pages = "".join(page.read_text("utf-8") for page in (EXAMPLES.parent / "docs").rglob("*.md"))
    assert not {key for key in keys if not re.search(rf"`{key}[`:]", pages)}


BUILDERS = [
    (mr.Component, SECTIONS["component"]),
    *drafting.GROUPS.values(),
    *(
        (getattr(mr, name + "_" * keyword.iskeyword(name)), kind.keys or {})
        for name, kind in blocks.BLOCK_KINDS.items()
    ),
]


@pytest.mark.parametrize(("builder", "keys"), BUILDERS, ids=[b.__name__ for b, _ in BUILDERS])
def test_the_builders_take_the_declared_keys(builder, keys):
    arguments = inspect.signature(builder).parameters
    # The members may be given one by one, and a network's file is given as its links.
    assert set(arguments) - {"name", "items", "of", *WORD_KEYS} == set(keys) - {
        "of",
        *blocks.FILE_KEYS,
        *WORD_KEYS,
    }
    assert set(WORD_KEYS) <= set(arguments) or builder in dict(drafting.GROUPS.values())
    for name in keys.keys() & arguments.keys() - {"of", "links"}:
        if keys[name].required:
            assert arguments[name].default is inspect.Parameter.empty
        else:
            assert arguments[name].default in (None, keys[name].default)


def test_the_model_class_takes_the_declared_keys():
    by_other_means = {"format", "blocks", "subsystems", "chain"}
    assert set(inspect.signature(mr.Model).parameters) == set(SECTIONS["model"]) - by_other_means


def test_the_examples_are_valid():
    texts = [STATION, CHAIN, *(path.read_text("utf-8") for path in EXAMPLES.glob("*.yaml"))]
    for text in texts + re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL):
        VALIDATOR.validate(yaml.safe_load(text))


def test_named_files_are_valid():
    network = {"file": "n.gml", "terminals": "all", "link": {"failure_rate_per_km": 1}, "node": {}}
    for parts in ("parts.csv", {"file": "parts.xlsx", "sheet": 2}, {"file": {"mttf": 1}}):
        VALIDATOR.validate({"components": parts, "system": {"network": network}})


def mappings(value):
    inner = list(value.values()) if isinstance(value, dict) else value
    yield from [value] if isinstance(value, dict) else []
    for item in inner:
        yield from mappings(item) if isinstance(item, dict | list) else ()


@pytest.mark.parametrize("text", [STATION, CHAIN], ids=["system", "chain"])
def test_both_agree_on_unknown_and_missing_keys(text):
    def verdicts():
        try:
            mr.Model.from_dict(document)
        except mr.ModelError as error:
            return VALIDATOR.is_valid(document), str(error)
        return VALIDATOR.is_valid(document), None

    document = yaml.safe_load(text)
    for mapping in list(mappings(document)):
        original = dict(mapping)
        mapping["stray"] = []
        valid, error = verdicts()
        assert not valid and error
        del mapping["stray"]
        for key in original:
            del mapping[key]
            valid, error = verdicts()
            # A schema cannot follow names, so the loader may refuse more, but never less.
            assert valid or error, key
            assert not (valid and "is missing" in (error or "")), key
            mapping.clear()
            mapping.update(original)


def test_the_command_writes_the_schema(tmp_path):
    assert run("example", "--schema", "-o", tmp_path).code == 0
    assert json.loads((tmp_path / "model.schema.json").read_text("utf-8")) == ROOT
    assert run("example", "bridge", "--schema", "-o", tmp_path).code == 2


def test_the_models_in_the_manual_load(tmp_path):
    texts = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    assert [
        repr(load_text(tmp_path, text)).split(": ")[1].split(",")[0].rstrip(">") for text in texts
    ] == [
        "6 components",
        "4 components",
        "36 components",
        "3 states",
    ]
