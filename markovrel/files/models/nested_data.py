"""The nested mappings and lists of a model file, built as a parser meets them.

Nothing here recurses, so the limits on depth and size hold before any damage is done.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from markovrel.errors import LimitError, ModelError
from markovrel.model.checks import Place, read_name, shown
from markovrel.model.document import (
    MAX_COMPONENTS,
    MAX_DEPTH,
    MAX_ENTRIES,
    TOO_DEEP,
    TOO_LARGE,
    TOO_MANY,
)

_NUMERAL = re.compile(r"-?[0-9]{1,17}(\.[0-9]{1,24})?(e[-+][0-9]{2})?")
_TRUTHS = {"true": True, "false": False}
#: The key of YAML's ``<<``, which no text can equal.
MERGE = object()


def bare_scalar(text: str) -> str | int | float | bool:
    """Read an unquoted scalar. It stays text unless its value prints the same, since ``007``,
    ``1.10`` and ``no`` may be names; the field that takes it reads the text.
    """
    match = _NUMERAL.fullmatch(text)
    if match is None:
        return _TRUTHS.get(text, text)
    number = float(text) if match.lastindex else int(text)
    return number if repr(number) == text else text


@dataclass(slots=True)
class _Open:
    """A mapping or list that is still being filled. ``key`` awaits its value."""

    items: Any
    entries_before: int
    key: Any = None
    lines: dict[Any, int] = field(default_factory=dict)


class Outline:
    """Takes a file's values in order. With ``keep_lines``, it can say where each one stands."""

    def __init__(self, source: str, *, keep_lines: bool = False) -> None:
        self._source = source
        self._stack = [_Open([], 0)]
        self._entries = 0
        self._keep_lines = keep_lines
        # By the id of the container, which is held so that the id stays its own.
        self._closed: dict[int, _Open] = {}

    @property
    def documents(self) -> list[Any]:
        """The values at the top of the file."""
        documents: list[Any] = self._stack[0].items
        return documents

    @property
    def key(self) -> Any:
        """The key whose value comes next, or None."""
        return self._stack[-1].key

    @property
    def wants_key(self) -> bool:
        """Whether a key comes next."""
        top = self._stack[-1]
        return top.key is None and type(top.items) is dict

    def error(self, line: int, message: str) -> ModelError:
        """Return a complaint about a line."""
        return ModelError(f"{self._source}:{line}: {message}")

    def open(self, container: dict[str, Any] | list[Any], line: int) -> None:
        """Start a mapping or a list."""
        if len(self._stack) > MAX_DEPTH:
            raise LimitError(f"{self._source}:{line}: {TOO_DEEP}")
        self.add(container, line)
        self._stack.append(_Open(container, self._entries - 1))

    def close(self) -> tuple[Any, int]:
        """Finish the innermost container; return it and the number of values it holds."""
        done = self._stack.pop()
        if self._keep_lines:
            self._closed[id(done.items)] = done
        if MERGE in done.lines:
            self._merge(done)
        return done.items, self._entries - done.entries_before

    def add(self, value: Any, line: int, entries: int = 1) -> None:
        """Take the next key or value. An alias counts for all the ``entries`` behind it."""
        top = self._stack[-1]
        items = top.items
        if top.key is not None:
            items[top.key] = value
            top.key = None
        elif type(items) is list:
            if self._keep_lines:
                top.lines[len(items)] = line
            items.append(value)
        else:
            top.key = key = value if type(value) is str else self._as_key(value, line)
            if key in items:
                raise self.error(
                    line,
                    f"the key {shown('<<' if key is MERGE else key)} is repeated: it is also at "
                    f"line {top.lines[key]}. Keep one, or rename the other.",
                )
            top.lines[key] = line
            if len(items) == MAX_COMPONENTS and self._holds_components():
                raise LimitError(f"{self._source}:{line}: {TOO_MANY}")
            return
        self._entries += entries
        if self._entries > MAX_ENTRIES:
            raise LimitError(f"{self._source}:{line}: {TOO_LARGE}")

    def _as_key(self, value: Any, line: int) -> Any:
        if value is None or isinstance(value, dict | list):
            raise self.error(
                line, f"a key is a name, not {shown(value)}. Check the colons and brackets."
            )
        return value if value is MERGE else read_name(value, ())

    def _holds_components(self) -> bool:
        outer = self._stack[-2].items
        return isinstance(outer, dict) and outer.get("components") is self._stack[-1].items

    def _merge(self, mapping: _Open) -> None:
        """Put the merged keys where ``<<`` stood. A mapping's own keys win, then earlier ones."""
        own, line = dict(mapping.items), mapping.lines[MERGE]
        others = own[MERGE] if isinstance(own[MERGE], list) else [own[MERGE]]
        if not all(isinstance(other, dict) for other in others):
            raise self.error(line, "<< takes a mapping or a list of them, as in <<: *pump.")
        mapping.items.clear()
        for key, value in own.items():
            if key is not MERGE:
                mapping.items[key] = value
                continue
            for other in others:
                for name, inherited in other.items():
                    mapping.items.setdefault(name, inherited)
                    mapping.lines.setdefault(name, line)

    def line(self, place: Place) -> int:
        """Return the line of a place, or of the nearest one around it that the file holds."""
        value, line = self._stack[0].items, 1
        for step in (0, *place):
            holder = self._closed.get(id(value)) or self._stack[0]
            if holder.items is not value or step not in holder.lines:
                break
            value, line = value[step], holder.lines[step]
        return line
