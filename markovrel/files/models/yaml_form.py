"""The YAML form of a model file.

PyYAML parses and emits. Its constructors are not used, since they guess types (``no`` would be
false and ``1e-4`` text), let a repeated key win, and recurse.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from markovrel.errors import ModelError
from markovrel.files.models.nested_data import MERGE, Outline, bare_scalar

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NULLS = ("null", "Null", "NULL", "~")
#: Keys whose value is a name, so that "null" is one.
_NAMING_KEYS = ("name", "system", "initial")
_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
# Text copied from a web page has no-break spaces where YAML needs ordinary ones.
_LAYOUT_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \u00a0]+", re.MULTILINE)
_USUAL_TYPES: Any = yaml.resolver.Resolver()
_WIDTH = 90


def read_yaml(text: str, outline: Outline) -> None:
    """Fill ``outline`` from YAML text."""
    if odd := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise outline.error(line, f"the line holds the control character {odd[0]!a}. Remove it.")
    if "\u00a0" in text:
        text = _LAYOUT_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        _fill(_joined_at_commas(yaml.parse(text, _LOADER)), outline)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, outline) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise outline.error(1, f"this is not valid YAML: {error}.") from None


def _fill(events: Iterator[Any], outline: Outline) -> None:
    anchors: dict[str, tuple[Any, int]] = {}
    open_anchors: list[str | None] = []
    for event in events:
        kind, line = type(event), event.start_mark.line + 1
        if kind is yaml.ScalarEvent:
            value = _scalar(event, outline)
            outline.add(value, line)
            if event.anchor and value is not MERGE:
                anchors[event.anchor] = value, 1
        elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
            _check_tag(event, outline)
            outline.open({} if kind is yaml.MappingStartEvent else [], line)
            open_anchors.append(event.anchor)
        elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            finished = outline.close()
            if anchor := open_anchors.pop():
                anchors[anchor] = finished
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                name = event.anchor[:60]
                raise outline.error(
                    line, f"*{name} refers to no finished entry above it. Mark one with &{name}."
                )
            value, entries = anchors[event.anchor]
            outline.add(value, line, entries)


def _scalar(event: Any, outline: Outline) -> Any:
    text = event.value
    if event.tag:
        _check_tag(event, outline)
    if event.style or (event.tag or "").endswith(":str"):
        return text
    if text == "<<" and outline.wants_key:
        return MERGE
    if not text or (text in _NULLS and outline.key not in (None, *_NAMING_KEYS)):
        return None
    return bare_scalar(text)


def _check_tag(event: Any, outline: Outline) -> None:
    if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
        raise outline.error(
            event.start_mark.line + 1,
            f'the tag "{event.tag:.60}" means nothing in a model. Remove it, or quote the text.',
        )


def _joined_at_commas(events: Iterator[Any]) -> Iterator[Any]:
    """Mend ``{mttr: 1,5 h}``, in which YAML sees ``mttr: 1`` and a key ``5 h`` with no value.

    A list is left alone: ``[1,2]`` is two names, and no list of a model takes a stray number.
    """
    held: list[Any] = []  # a value that ends in a digit, then a key that may be the rest of it
    positions: list[int | None] = []  # the nodes met so far in each {…}; None for anything else
    for event in events:
        bare = type(event) is yaml.ScalarEvent and not event.style
        count = positions[-1] if positions else None
        if count is not None:
            positions[-1] = count + 1
        if len(held) == 1 and bare and _continues(held[0], event):
            held.append(event)
            continue
        if len(held) == 2 and bare and not event.value:
            rest = held.pop()
            held[0].value += f",{rest.value}"
            held[0].end_mark = rest.end_mark
            continue
        if held:
            yield from held
            held.clear()
        if bare and count is not None and count % 2:
            held.append(event)
            continue
        if isinstance(event, yaml.CollectionStartEvent):
            in_braces = type(event) is yaml.MappingStartEvent and event.flow_style
            positions.append(0 if in_braces else None)
        elif isinstance(event, yaml.CollectionEndEvent):
            positions.pop()
        yield event


def _continues(value: Any, key: Any) -> bool:
    return bool(
        key.value[:1].isdigit()
        and value.value[-1:].isdigit()
        and len(value.value) < 1000
        and key.start_mark.line == value.end_mark.line
        and key.start_mark.column == value.end_mark.column + 1
    )


def _syntax_error(error: yaml.MarkedYAMLError, text: str, outline: Outline) -> ModelError:
    lines = text.rstrip("\n").split("\n")
    found, began = (
        min(mark.line + 1, len(lines)) if mark else 1
        for mark in (error.problem_mark, error.context_mark or error.problem_mark)
    )
    context, problem = error.context or "", error.problem or "it cannot be read"
    cure = "Check the indentation, and put a space after each colon."
    if lines[found - 1].lstrip(" ").startswith("\t"):
        cure = "Indent with spaces, not tabs."
    elif lines[found - 1].startswith("```"):
        cure = "Remove the ``` lines around the model."
    elif "flow" in context or "quoted" in context:
        cure = f"Check the commas, and close the bracket or quote opened at line {began}."
    elif "simple key" in context:
        found, cure = began, "Put a colon and a space after the key."
    elif "token" in context or "alias" in context or "not allowed" in problem:
        cure = 'Check the indentation, and quote text that holds ": " or starts with a sign.'
    return outline.error(found, f"this is not valid YAML: {problem}. {cure}")


def write_yaml(document: dict[str, Any]) -> str:
    """Return a document as YAML, with each short entry on one line."""
    text: str = yaml.emit(_events(document), Dumper=_DUMPER, allow_unicode=True, width=1 << 30)
    return text.replace("\u00a0", "\\_")  # always within double quotes


def _events(document: dict[str, Any]) -> Iterator[Any]:
    yield from (yaml.StreamStartEvent(), yaml.DocumentStartEvent())
    pending: list[tuple[Any, int]] = [(document, 0)]
    while pending:
        value, depth = pending.pop()
        if isinstance(value, yaml.Event):
            yield value
        elif isinstance(value, dict):
            yield yaml.MappingStartEvent(None, None, True, flow_style=_on_one_line(value, depth))
            pending.append((yaml.MappingEndEvent(), depth))
            for key, inner in reversed(value.items()):
                pending += [(inner, depth + 1), (key, depth + 1)]
        elif isinstance(value, list):
            yield yaml.SequenceStartEvent(None, None, True, flow_style=_on_one_line(value, depth))
            pending.append((yaml.SequenceEndEvent(), depth))
            pending += [(inner, depth + 1) for inner in reversed(value)]
        else:
            yield _scalar_event(value)
    yield from (yaml.DocumentEndEvent(), yaml.StreamEndEvent())


def _on_one_line(container: Any, depth: int) -> bool:
    if depth < 2 or depth > 12:
        return depth > 12  # indenting further would make the file grow with depth times size
    room, pending = _WIDTH, [container]
    while pending and room >= 0:
        value = pending.pop()
        if not isinstance(value, dict | list):
            room -= len(str(value))
        elif (room := room - 2 * len(value) - 2) >= 0:
            pending += [*value, *value.values()] if isinstance(value, dict) else value
    return room >= 0


def _scalar_event(value: Any) -> Any:
    if not isinstance(value, str):
        text = "null" if value is None else repr(value).lower()
        return yaml.ScalarEvent(None, None, (True, False), text)
    # Quote whatever this reader, or an ordinary one, would not take for text.
    usual_type = _USUAL_TYPES.resolve(yaml.ScalarNode, value, (True, False))
    bare = usual_type.endswith(":str") and isinstance(bare_scalar(value), str)
    style = None if value.isprintable() else '"'
    return yaml.ScalarEvent(None, None, (bare, True), value, style=style)
