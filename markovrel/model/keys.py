"""The declaration of a model's keys. The loader, sweeps and the JSON Schema all follow it.

Each section is declared in the module that reads it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from markovrel import units
from markovrel.model.checks import (
    Place,
    PlacedError,
    read_choice,
    read_flag,
    read_keys,
    read_name,
    shown,
)
from markovrel.model.values.parameters import Parameters


class Kind(NamedTuple):
    """A kind of value. Without ``read``, it reaches the section's reader as it was written."""

    schema: Mapping[str, Any]
    read: Callable[[Parameters, Any, Place], Any] | None = None
    dimension: int | None = None


class Key(NamedTuple):
    """What a key takes, and one line on what it means. ``default`` is already evaluated."""

    kind: Kind
    meaning: str
    default: Any = None
    required: bool = False


#: Every section, by its name among the definitions of the JSON Schema.
SECTIONS: dict[str, "Section"] = {}


class Section(dict[str, Key]):
    """The keys of one mapping. ``rules`` are further JSON Schema keywords for the whole of it."""

    def __init__(self, name: str, keys: Mapping[str, Key], **rules: Any) -> None:
        super().__init__(keys)
        self.rules = rules
        self.required = [key for key in keys if keys[key].required]
        self.defaults = {key: keys[key].default for key in keys if keys[key].default is not None}
        #: The kind of a key that holds this section, and evaluates it.
        self.kind = Kind(section(name).schema, lambda p, value, at: self.read(value, at, p))
        SECTIONS[name] = self

    def read(self, value: object, place: Place, parameters: Parameters) -> dict[str, Any]:
        """Check a mapping, and return its evaluated values with the defaults."""
        values = self.defaults.copy()
        for key, given in read_keys(value, place, self, self.required).items():
            read = self[key].kind.read
            values[key] = read(parameters, given, (*place, key)) if read else given
        return values


def section(name: str) -> Kind:
    """A section that its own reader evaluates. It may be declared later, or contain itself."""
    return Kind({"$ref": f"#/definitions/{name}"})


def number(read: Callable[..., Any], dimension: int = units.PURE, **limits: Any) -> Kind:
    """A number or an expression. ``limits`` tell the JSON Schema what ``read`` enforces."""
    return Kind({"type": ["number", "string"], **limits}, read, dimension)


def above(least: float) -> Kind:
    """A pure number that must exceed ``least``."""

    def read(parameters: Parameters, value: object, place: Place) -> float:
        if (found := parameters.number(value, place)) <= least:
            raise PlacedError(place, f"{shown(value)} is too small. Give more than {least}.")
        return found

    return number(read, exclusiveMinimum=least)


def choice(*words: str) -> Kind:
    """One of a few fixed words."""
    return Kind({"enum": list(words)}, lambda _, value, at: read_choice(value, at, words))


def either(*kinds: Kind) -> Kind:
    """Any of several forms, which the reader tells apart."""
    return Kind({"anyOf": [kind.schema for kind in kinds]} if kinds[1:] else kinds[0].schema)


def list_of(kind: Kind, least: int = 0) -> Kind:
    """A list, which the reader goes through."""
    return Kind({"type": "array", "minItems": least, "items": kind.schema})


def row(*kinds: Kind, optional: int = 0) -> Kind:
    """A short list with a meaning for each position."""
    size = {"minItems": len(kinds) - optional, "maxItems": len(kinds)}
    return Kind({"type": "array", **size, "items": [kind.schema for kind in kinds]})


def by_name(kind: Kind) -> Kind:
    """A mapping from the user's own names, which may be left empty."""
    forms = ["object", "array", "null"]
    return Kind({"type": forms, "maxItems": 0, "additionalProperties": kind.schema})


def each_required(keys: Iterable[str]) -> list[dict[str, Any]]:
    """The alternatives of a ``oneOf`` or ``anyOf`` rule."""
    return [{"required": [key]} for key in keys]


DURATION = number(Parameters.duration, units.TIME, exclusiveMinimum=0)
TIME = number(lambda p, value, at: p.number(value, at, units.TIME), units.TIME, minimum=0)
RATE = number(Parameters.rate, units.RATE, minimum=0)
NUMBER = number(Parameters.number, minimum=0)
SHARE = number(lambda p, value, at: float(p.share(value, at)), minimum=0, maximum=1)
WHOLE = number(Parameters.whole, type=["integer", "string"], minimum=1)
FLAG = Kind(
    {"enum": [True, False, "true", "false", "yes", "no", "on", "off", 1, 0, None]},
    lambda _, value, at: read_flag(value, at),
)
NAME = Kind({"type": ["string", "number", "boolean"]}, lambda _, value, at: read_name(value, at))
NAMES = list_of(NAME)
BLOCK = either(NAME, section("block"))
EXPRESSION = Kind({"type": ["number", "string"]})
TEXT = Kind({"type": "string"})
NOTHING = Kind({"type": "null"})
