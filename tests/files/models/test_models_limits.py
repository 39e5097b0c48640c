"""Large, deep and damaged model files."""

import json
import pickle
import random
import sys

import pytest
import yaml

import markovrel as mr
from tests.support.model_files import CHAIN, STATION, load_text

A = "components: {a: {mttf: 1}}\n"


def nested(levels, start="{k_of_n: {k: 1, of: [", end="]}}"):
    return f"{A}system: {start * levels}a{end * levels}"


def test_the_size_of_a_file(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as stream:
        stream.truncate(20_000_001)
    with pytest.raises(mr.LimitError, match="limit of 20 MB"):
        mr.load(tmp_path / "big.yaml")


def test_a_file_that_could_not_be_loaded_is_not_saved(tmp_path):
    with pytest.raises(mr.LimitError, match="limit of 20 MB"):
        mr.save(mr.Model(mr.Component("a", mttf=1), name="x" * 20_000_000), tmp_path / "m.json")
    assert not any(tmp_path.iterdir())


def test_the_number_of_entries(tmp_path):
    with pytest.raises(mr.LimitError, match="3,000,000 entries"):
        load_text(tmp_path, f"{A}system: {{series: [{'a,' * 3_000_001}]}}")


def test_the_number_of_components(tmp_path):
    text = "components: {a: {mttf: 1, count: %s}}\nsystem: {series: [a]}"
    assert len(load_text(tmp_path, text % 100_000)._resolved.parts) == 100_000
    for count in (100_001, 10**15, "1e200"):
        with pytest.raises(mr.LimitError, match=r"plant\.yaml:1: .*100,000 components"):
            load_text(tmp_path, text % count)


@pytest.mark.parametrize("fan_out", [2, 10])
def test_components_made_by_aliases_count(tmp_path, fan_out):
    text = "subsystems:\n  s0: &s0 {components: {a: {mttf: 1, count: 50}}, system: a.1}\n"
    for level in range(1, 30):
        copies = ", ".join(f"x{i}: *s{level - 1}" for i in range(fan_out))
        text += f"  s{level}: &s{level} {{subsystems: {{{copies}}}, system: x0}}\n"
    with pytest.raises(mr.LimitError, match="100,000 components"):
        load_text(tmp_path, text + "system: s0")


def test_a_mapping_that_repeats_or_contains_itself():
    doubled, loop = "a", {}
    for _ in range(100):
        doubled = {"series": [doubled, doubled]}
    loop["series"] = [loop]
    for system, limit in ((doubled, "too large"), (loop, "200 levels")):
        with pytest.raises(mr.LimitError, match=limit):
            mr.Model.from_dict({"system": system})


def test_nested_subsystems_are_refused_at_the_first_that_is_too_many():
    scope = {"components": {"a": {"mttf": 1}}, "system": "a"}
    for _ in range(150):
        scope = {"components": {"a": {"mttf": 1, "count": 60_000}}, "subsystems": {"s": scope}}
        scope["system"] = "s"
    with pytest.raises(mr.LimitError, match=r"^subsystems\.s\.components\.a: .*100,000"):
        mr.Model.from_dict(scope)


@pytest.mark.parametrize("name", ["out.yaml", "out.json"])
def test_the_deepest_model_loads_saves_and_pickles(tmp_path, name):
    model = load_text(tmp_path, nested(200))
    assert len(model._resolved.structure.blocks) == 200
    mr.save(model, tmp_path / name)
    assert mr.load(tmp_path / name) == pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.yaml", nested(201)),
        ("m.yaml", nested(201, "{series: [", "]}")),
        ("m.yaml", nested(50_000)),
        ("m.yaml", "- " * 50_000),
        ("m.yaml", "".join(f"- &n{i + 1} [{f'*n{i}' if i else 0}]\n" for i in range(2000))),
        ("m.json", "[" * 50_000 + "]" * 50_000),
        ("m.json", '{"a":' * 50_000),
    ],
    ids=range(7),
)
def test_nesting(tmp_path, name, text):
    with pytest.raises(mr.LimitError, match="200 levels"):
        load_text(tmp_path, text, name)


def test_nesting_in_python():
    block = mr.Component("a", mttf=1)
    for _ in range(5000):
        block = mr.series(block)
    with pytest.raises(mr.LimitError, match="200 levels"):
        mr.Model(block)


def test_the_work_of_reading_is_linear(tmp_path):
    def calls(parts):
        entries = "".join(f"  c{i}: {{mttf: {i + 1} h, mttr: 2}}\n" for i in range(parts))
        pairs = "".join(f"  - parallel: [c{i}, c{i + 1}]\n" for i in range(0, parts, 2))
        count = 0

        def note(*_):
            nonlocal count
            count += 1

        sys.setprofile(note)
        try:
            load_text(tmp_path, f"components:\n{entries}system:\n series:\n{pairs}")
        finally:
            sys.setprofile(None)
        return count

    calls(2)  # imports
    assert calls(2000) < 10.1 * calls(200)


def outcomes(attempts):
    """Run each attempt. Whatever is not a model must be one of the package's own errors."""
    loaded = refused = 0
    for attempt in attempts:
        try:
            model = attempt()
        except mr.MarkovrelError:
            refused += 1
        else:
            assert mr.Model.from_dict(model.to_dict()) == model
            assert str(model).count("\n") > 2
            loaded += 1
    return loaded, refused


def mutated_texts(seed, text, count):
    rng = random.Random(seed)
    pieces = [
        *"{}[],:-#&*!|>?%@'\"\\\n\t 019.e",
        "<<: ",
        "&x ",
        "*x",
        "null",
        "---\n",
        "1e999",
        "é",
    ]
    for _ in range(count):
        data = text.encode()
        for _ in range(rng.randint(1, 2)):
            at, start = rng.randrange(len(data)), rng.randrange(len(data))
            new = rng.choice([b"", data[start : start + 12], *[rng.choice(pieces).encode()] * 4])
            new = bytes([rng.randrange(256)]) if rng.random() < 0.02 else new
            data = data[:at] + new + data[at + rng.choice([0, 1, 1, 8]) :]
        yield data


@pytest.mark.parametrize(
    ("name", "text"),
    [("m.yaml", STATION), ("m.yaml", CHAIN), ("m.json", json.dumps(yaml.safe_load(STATION)))],
    ids=["yaml", "chain", "json"],
)
@pytest.mark.filterwarnings("ignore:.* is not Unicode")
def test_mutated_text(tmp_path, name, text):
    texts = mutated_texts(1, text, 500)
    assert min(outcomes(lambda t=t: load_text(tmp_path, t, name) for t in texts)) > 10


def mutated_documents(seed, text, count):
    rng, original = random.Random(seed), json.dumps(yaml.safe_load(text))
    odd = [None, True, 0, -1, 2, 0.5, 1e300, 1e-300, "", " ", "all", "pump", "rack", "line", [], {}]
    keys = ["file", "link", "node", "count", "chain", "subsystems", "network", "need", "directed"]
    for _ in range(count):
        document = json.loads(original)
        for _ in range(rng.randint(1, 2)):
            slots, holders = [], [document]
            for holder in holders:
                for key in holder if isinstance(holder, dict) else range(len(holder)):
                    slots.append((holder, key))
                    holders += [holder[key]] if isinstance(holder[key], dict | list) else []
            (holder, key), (other, other_key) = rng.choice(slots), rng.choice(slots)
            if isinstance(holder, dict) and rng.random() < 0.3:
                key = rng.choice(keys)
            value = rng.choice([rng.choice(odd), other[other_key]])
            holder[key] = json.loads(json.dumps(value))
        yield document


@pytest.mark.parametrize(
    "text",
    [STATION, CHAIN, STATION.replace("[a, c]\n", "[a, c]\n      link: {mttf: 9}\n")],
    ids=["system", "chain", "defaults"],
)
def test_mutated_structure(text):
    documents = mutated_documents(2, text, 700)
    assert min(outcomes(lambda d=d: mr.Model.from_dict(d) for d in documents)) > 10
