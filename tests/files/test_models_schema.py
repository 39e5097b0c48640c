"""The JSON Schema stays in step with the loader."""

import json
import re
from dataclasses import fields

import jsonschema
import pytest
import yaml

import markovrel as mr
from markovrel.files.models import SCHEMA
from markovrel.model import blocks, chains, components, dependence, resolution, topology
from tests.support.cli import EXAMPLES, run
from tests.support.model_files import CHAIN, STATION, load_text

ROOT = json.loads(SCHEMA.read_text(encoding="utf-8"))
DEFINED = ROOT["definitions"]
VALIDATOR = jsonschema.Draft7Validator(ROOT)
MANUAL = (EXAMPLES.parent / "docs" / "model-file.md").read_text(encoding="utf-8")

KEYS = {
    "subsystem": resolution.SUBSYSTEM_KEYS,
    "test_plan": resolution.PLAN_KEYS,
    "component": components.COMPONENT_KEYS,
    "parts_list": blocks.FILE_KEYS,
    "block": blocks.BLOCK_KINDS,
    "k_of_n": blocks.K_OF_N_KEYS,
    "standby": blocks.STANDBY_KEYS,
    "network": blocks.NETWORK_KEYS,
    "link": topology.LINK_KEYS,
    "node": topology.NODE_KEYS,
    "pool": dependence.POOL_KEYS,
    "shock": dependence.SHOCK_KEYS,
    "chain": chains.CHAIN_KEYS,
}


def offered(definition):
    inherited = [DEFINED[part["$ref"].split("/")[-1]] for part in definition.get("allOf", ())]
    return set(definition.get("properties", ())).union(*map(offered, inherited))


def test_the_schema_offers_the_keys_that_the_loader_takes():
    jsonschema.Draft7Validator.check_schema(ROOT)
    assert offered(ROOT) == set(resolution.MODEL_KEYS)
    assert {name: offered(DEFINED[name]) for name in KEYS} == {n: set(k) for n, k in KEYS.items()}
    assert set(DEFINED["item_key"]["enum"]) == offered(DEFINED["item"])
    assert DEFINED["pool"]["properties"]["discipline"]["enum"] == list(dependence.DISCIPLINES)
    assert DEFINED["test_plan"]["properties"]["kind"]["enum"] == list(resolution.PLAN_KINDS)


def test_the_manual_and_the_python_class_have_every_key():
    assert {field.name for field in fields(mr.Component)} == {"name", *components.COMPONENT_KEYS}
    keys = set(resolution.MODEL_KEYS).union(*KEYS.values())
    assert not {key for key in keys if not re.search(rf"`{key}[`:]", MANUAL)}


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
