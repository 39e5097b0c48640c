"""Several outputs of one model, and the engineer's own words, which change no figure."""

from collections.abc import Iterator
from typing import Any

from markovrel.model.checks import Place, PlacedError, read_list, read_mapping, read_name, shown
from markovrel.model.keys import NAMES, NOTHING, Key, Kind, by_name, either

#: The block that keeps a model's own system, and so its rules, once an output has taken its place.
FORMER_SYSTEM = "system"


def _prose(_: object, value: object, place: Place) -> str:
    if isinstance(value, dict | list):
        raise PlacedError(place, f"expected text, but found {shown(value)}. Put it in quotes.")
    return "" if value is None else str(value)


def _about(_: object, value: object, place: Place) -> dict[str, str]:
    entries = read_mapping(value, place, "{project: Pump station, revision: B}")
    return {key: _prose(_, text, (*place, key)) for key, text in entries.items()}


_PROSE = Kind({"type": ["string", "number", "boolean", "null"]}, _prose)
#: What a component, a block and a subsystem may say of itself.
WORD_KEYS = {
    "description": Key(_PROSE, "What it is, in your own words."),
    "source": Key(_PROSE, "Where its figures come from."),
}
OUTPUT_KEYS = {
    "outputs": Key(either(NAMES, NOTHING), "Blocks or components to solve, each on its own."),
    "about": Key(Kind(by_name(_PROSE).schema, _about), "Free text for the report, by heading."),
}


def output_names(scope: dict[str, Any]) -> tuple[str, ...]:
    """Return the names under ``outputs``."""
    entries = read_list(scope.get("outputs"), ("outputs",), "[bus_a, bus_b]")
    names: dict[str, None] = {}
    for position, entry in enumerate(entries):
        place = ("outputs", position)
        if isinstance(entry, dict):
            raise PlacedError(place, 'an output is a name. Name this block under "blocks".')
        if (name := read_name(entry, place)) in names:
            raise PlacedError(place, f"{shown(name)} is listed twice. Keep one.")
        names[name] = None
    return tuple(names)


def has_several_outputs(document: dict[str, Any]) -> bool:
    """Whether the document lists outputs, or was made `with_system` from another."""
    has_former = FORMER_SYSTEM in (document.get("blocks") or ())
    return bool(document.get("outputs")) or (has_former and document["system"] != FORMER_SYSTEM)


def with_system(document: dict[str, Any], name: str, title: str) -> dict[str, Any]:
    """Return the document with ``name`` for its system, and every rule still in force."""
    changed = {key: value for key, value in document.items() if key != "outputs"}
    blocks = dict(document.get("blocks") or {})
    taken = {*blocks, *(document.get("components") or ()), *(document.get("subsystems") or ())}
    label = FORMER_SYSTEM
    while label in taken:
        label += "_"
    former = document.get("system")
    # Last, since the groups in a system come after those of its blocks in claiming a spare.
    blocks[label] = output_names(document)[0] if former is None else former
    return {**changed, "name": title, "blocks": blocks, "system": name}


def described(scope: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    """Yield the name, description and source of each item that has either."""

    def of(name: str, entry: object) -> Iterator[tuple[str, str, str]]:
        if isinstance(entry, dict):
            description, source = (_prose(None, entry.get(key), ()) for key in WORD_KEYS)
            if description or source:
                yield name, description, source

    def within(name: str, block: object) -> Iterator[tuple[str, str, str]]:
        pending = [(name, block)]
        while pending:
            label, value = pending.pop()
            yield from of(label, value)
            inner: Any = value.values() if isinstance(value, dict) else value
            if isinstance(value, dict | list):
                pending += [(f"a block in {name}", each) for each in reversed(inner)]

    yield from within(prefix.rstrip(".") or "system", scope.get("system"))
    for name, entry in (scope.get("blocks") or {}).items():
        yield from within(prefix + name, entry)
    for name, entry in (scope.get("components") or {}).items():
        yield from of(prefix + name, entry)
    for name, entry in (scope.get("subsystems") or {}).items():
        yield from of(prefix + name, entry)
        yield from described(entry, f"{prefix}{name}.")
