"""The numbers of a model that a sweep may vary, by labels such as ``pump.mttf``."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from markovrel.model.keys import SECTIONS
from markovrel.model.sections.blocks import BLOCK_KINDS
from markovrel.model.sections.outputs import WORD_KEYS
from markovrel.model.sections.upkeep import COST_KEYS
from markovrel.system.laws import FAMILIES
from markovrel.units import RATE

#: A mapping or list of the document, and the key or position of a number in it.
Slot = tuple[Any, str | int]
Offers = Iterator[tuple[str, Slot]]

_ARROW = "->"


def offered_numbers(document: dict[str, Any]) -> dict[str, Slot]:
    """Return where in the document each number that may vary stands."""
    parameters = document.get("parameters") or {}
    found: dict[str, Slot] = {name: (parameters, name) for name in parameters}
    pools: list[dict[str, Any]] = []
    scopes = [("", document)]
    for prefix, scope in scopes:
        for name, keys in (scope.get("components") or {}).items():
            found.update(_within(f"{prefix}{name}.", keys))
        for label, slot in _of_rules(scope):
            found.setdefault(prefix + label, slot)
        for name, inner in (scope.get("subsystems") or {}).items():
            scopes.append((f"{prefix}{name}.", inner))
            if "count" in inner:
                found[f"{prefix}{name}.count"] = inner, "count"
        pools += scope.get("repair") or []
    if len(pools) == 1:
        found.setdefault("crews", (pools[0], "crews"))
    for key in ("demand", *COST_KEYS):
        if isinstance(document.get(key), str | int | float):
            found.setdefault(key, (document, key))
    return found


def dimension_of(label: str) -> int | None:
    """Return the dimension of the number behind a label, if its key settles it."""
    *path, key = label.split(".")
    if _ARROW in label and FAMILIES.keys().isdisjoint([*path[-1:], key]):
        return RATE
    dimensions = {keys[key].kind.dimension for keys in SECTIONS.values() if key in keys} - {None}
    return dimensions.pop() if len(dimensions) == 1 else None


def _within(prefix: str, keys: dict[str, Any]) -> Offers:
    """Yield the numbers of a component or chain, down into its modes, moves and laws."""
    for key, value in keys.items():
        if key in ("transitions", "repairs") and isinstance(value, list):
            uses = Counter(str(move[:2]) for move in value)
            for move in value:
                label = f"{prefix}{move[0]}{_ARROW}{move[1]}"
                if uses[str(move[:2])] == 1:
                    is_law = isinstance(move[2], dict)
                    yield from _within(f"{label}.", move[2]) if is_law else [(label, (move, 2))]
        elif isinstance(value, dict):
            yield from _within(f"{prefix}{key}.", value)
        elif key not in WORD_KEYS and isinstance(value, str | int | float):
            yield prefix + key, (keys, key)


def _numbers(prefix: str, keys: dict[str, Any]) -> Offers:
    """Yield the numbers among keys that may also hold names and choices."""
    wanted = {key: value for key, value in keys.items() if _is_number(key)}
    for label, (holder, key) in _within(prefix, wanted):
        yield label, (keys if holder is wanted else holder, key)


def _is_number(key: str) -> bool:
    return any(key in keys and keys[key].kind.dimension is not None for keys in SECTIONS.values())


def _of_rules(scope: dict[str, Any]) -> Offers:
    if chain := scope.get("chain"):
        yield from _within("", {"transitions": chain["transitions"]})
    for name, block in {"system": scope.get("system"), **(scope.get("blocks") or {})}.items():
        offers = list(_of_block(f"{name}.", block))
        uses = Counter(label for label, _ in offers)
        yield from (offer for offer in offers if uses[offer[0]] == 1)
    for name, keys in (scope.get("stocks") or {}).items():
        yield from _numbers(f"{name}.", keys)
    for section in ("effects", "common_cause"):
        for number, keys in enumerate(scope.get(section) or (), 1):
            yield from _numbers(f"{section}.{number}.", keys)


def _of_block(prefix: str, block: Any) -> Offers:
    """Yield the numbers of a block and of the unnamed blocks in it."""
    pending = [block]
    while pending:
        if isinstance(block := pending.pop(), dict):
            for body in (block[kind] for kind in BLOCK_KINDS if kind in block):
                if isinstance(body, dict):
                    yield from _numbers(prefix, body)
                pending += body.get("of") or () if isinstance(body, dict) else body
