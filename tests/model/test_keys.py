"""Everything that follows from the declaration of a key."""

import jsonschema
import pytest

import markovrel as mr
from markovrel.model import keys
from markovrel.model.checks import PlacedError
from markovrel.model.sections import blocks
from markovrel.model.values.parameters import Parameters

NUMERIC = {
    f"{name}.{key}": declared.kind
    for name, section in keys.SECTIONS.items()
    for key, declared in section.items()
    if declared.kind.dimension is not None
}


@pytest.mark.parametrize("kind", NUMERIC.values(), ids=NUMERIC)
def test_the_schema_and_the_loader_agree_on_ranges(kind):
    validator = jsonschema.Draft7Validator(
        {**kind.schema, "definitions": {"law": {"type": "object"}}}
    )
    for value in (-1, 0, 0.5, 1, 1.5, 2, None, []):
        try:
            kind.read(Parameters(), value, ())
        except PlacedError:
            assert not validator.is_valid(value), value
        else:
            assert validator.is_valid(value), value


def test_one_entry_gives_a_block_both_a_list_and_a_mapping(monkeypatch):
    monkeypatch.setattr(keys, "SECTIONS", {})
    declared = {"of": blocks.K_OF_N_KEYS["of"], "k": keys.Key(keys.WHOLE, "How many.", 2)}
    kind = blocks.BLOCK_KINDS["k_of_n"]._replace(keys=keys.Section("vote", declared), as_list=True)
    monkeypatch.setitem(blocks.BLOCK_KINDS, "k_of_n", kind)

    def needed(body):
        document = {"components": {"a": {"mttf": 1, "count": 3}}, "system": {"k_of_n": body}}
        return mr.Model.from_dict(document)._resolved.structure.blocks[0].k

    assert [needed(body) for body in (["a"], {"of": ["a"]}, {"of": ["a"], "k": 3})] == [2, 2, 3]
    with pytest.raises(mr.ModelError, match='Did you mean "of"'):
        needed({"members": ["a"]})


@pytest.mark.parametrize("padding", ["", " + 0" * 30], ids=["short", "long"])
@pytest.mark.parametrize("name", ["life", "twice", "up", "cold", "beta", "risk", "n", "both"])
def test_a_changed_parameter_reaches_every_key_that_uses_it(name, padding):
    shares = dict.fromkeys(("up", "cold", "beta", "risk", "both"), 0.25)
    both = f"both{padding}"
    document = {
        "parameters": {"life": 100, "twice": "2 * life", "n": 2, **shares},
        "components": {
            "a": {"mttf": "twice", "mttr": both, "count": "n"},
            "b": {"availability": "up", "mttr": both, "count": 2},
        },
        "system": {"series": [{"standby": {"of": ["a"], "dormancy": "cold"}}, "b"]},
        "common_cause": [{"of": ["b"], "beta": "beta", "beta_detected": both}],
        "test_plan": {"alpha": "risk"},
    }
    before = mr.Model.from_dict(document)
    after = before.with_parameters({name: 0.125 if name in shares else 3})
    fresh = mr.Model.from_dict(after.to_dict())
    old, new, true = ((m._resolved, m._resolution.test_plan) for m in (before, after, fresh))
    assert old != new == true
