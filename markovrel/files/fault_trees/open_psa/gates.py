"""Formulas as blocks.

A tree says when the system fails and a model says when it works, so each gate becomes its
dual: "at least k of n fail" is "at least n - k + 1 work".
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from markovrel.files.fault_trees.open_psa.definitions import REFERENCES, Definition, content
from markovrel.files.xmltree import Element

#: A block of the model, or whether the event has occurred if house events alone decide that.
Block = str | dict[str, Any] | bool

_ARITIES = {"not": 1, "imply": 2}
_CONNECTIVES = ("and", "or", "atleast", "not", "xor", "iff", "nand", "nor", "imply", "cardinality")


def read_formula(formula: Element, owner: Definition, event: Callable[[Element], Block]) -> Block:
    """Return the block that is down while a formula holds. ``event`` follows a reference."""
    tag, inner = formula.tag.lower(), content(formula)
    if formula.tag in (*REFERENCES, "constant"):
        if inner:
            raise owner.error(inner[0], f"<{formula.tag}> holds nothing. End it with />.")
        return owner.truth(formula) if tag == "constant" else event(formula)
    if tag not in _CONNECTIVES:
        message = f"<{formula.tag}> is not a connective. Use {', '.join(_CONNECTIVES)}."
        raise owner.error(formula, message)
    if not inner:
        raise owner.error(formula, f"<{formula.tag}> has no inputs. Add some.")
    if len(inner) != _ARITIES.get(tag, len(inner)):
        raise owner.error(
            formula, f"<{formula.tag}> takes {_ARITIES[tag]}, not {len(inner)} inputs."
        )
    inputs = [read_formula(child, owner, event) for child in inner]
    if tag in ("atleast", "cardinality"):
        return _counted(formula, owner, inputs)
    if tag in ("xor", "iff"):
        # Both are associative, so a chain of them tells odd from even.
        odd = _odd(inputs)
        return negated(odd) if tag == "iff" and len(inputs) % 2 == 0 else odd
    if tag == "imply":
        return any_of([negated(inputs[0]), inputs[1]])
    if tag == "not":
        return negated(inputs[0])
    joined = all_of(inputs) if tag.endswith("and") else any_of(inputs)
    return negated(joined) if tag in ("nand", "nor") else joined


def any_of(events: Sequence[Block]) -> Block:
    """Return the OR of some events."""
    return _at_least(1, _distinct(events))


def all_of(events: Sequence[Block]) -> Block:
    """Return the AND of some events."""
    distinct = _distinct(events)
    return _at_least(len(distinct), distinct)


def negated(event: Block) -> Block:
    """Return the NOT of an event."""
    if isinstance(event, bool):
        return not event
    return event["not"] if isinstance(event, dict) and "not" in event else {"not": event}


def names_in(block: Block) -> Iterator[str]:
    """Yield the names that a block refers to."""
    waiting, seen = [block], set()
    while waiting:
        if isinstance(block := waiting.pop(), str):
            yield block
        elif isinstance(block, dict) and id(block) not in seen:
            seen.add(id(block))
            ((kind, body),) = block.items()
            waiting += [body] if kind == "not" else body["of"] if kind == "k_of_n" else body


def _distinct(events: Sequence[Block]) -> list[Block]:
    return list({id(e) if isinstance(e, dict) else e: e for e in events}.values())


def _at_least(failures: int, events: Sequence[Block]) -> Block:
    members = [event for event in events if not isinstance(event, bool)]
    failures -= sum(event is True for event in events)
    if not 0 < failures <= len(members):
        return failures <= 0
    if len(members) == 1:
        return members[0]
    if failures in (1, len(members)):
        return {"series" if failures == 1 else "parallel": members}
    return {"k_of_n": {"k": len(members) - failures + 1, "of": members}}


def _odd(events: Sequence[Block]) -> Block:
    members = [event for event in events if not isinstance(event, bool)]
    odd: Block = {"xor": members} if len(members) > 1 else members[0] if members else False
    return negated(odd) if sum(event is True for event in events) % 2 else odd


def _counted(formula: Element, owner: Definition, inputs: list[Block]) -> Block:
    def bound(key: str, least: int) -> int:
        text = owner.attribute(formula, key)
        if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= len(inputs)):
            message = f'{key}="{text}" must be a whole number from {least} to {len(inputs)}.'
            raise owner.error(formula, message)
        return int(text)

    names = [e.attributes["name"] for e in content(formula) if e.tag in REFERENCES]
    if len(set(names)) < len(names):
        raise owner.error(formula, f"<{formula.tag}> lists an input twice. List each once.")
    # Inputs that were written differently may have come to one event, which then has two votes.
    seen: set[str] = set()
    for place, event in enumerate(inputs):
        if isinstance(event, str):
            inputs[place] = {"series": [event]} if event in seen else event
            seen.add(event)
    if formula.tag.lower() == "atleast":
        return _at_least(bound("min", 1), inputs)
    least = bound("min", 0)
    return all_of([_at_least(least, inputs), negated(_at_least(bound("max", least) + 1, inputs))])
