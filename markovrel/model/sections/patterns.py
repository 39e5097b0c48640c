"""Names with ``*`` in a list, which stand for every component that they match."""

import re
from collections.abc import Iterator
from fnmatch import translate
from typing import Any

from markovrel.model.checks import Place, PlacedError, shown
from markovrel.model.document import MAX_ENTRIES

_SECTIONS = ("system", "blocks", "repair", "common_cause", "effects", "stocks")
_LISTS = {"series", "parallel", "in_order", "xor", "of", "serves", "stresses", "fails"}
_MOST_SHOWN = 4


def lists_with_patterns(scope: dict[str, Any], at: Place) -> Iterator[tuple[list[Any], Place]]:
    """Yield the lists of names in a scope that hold a ``*``."""
    pending: list[tuple[Any, Place]] = [(scope.get(key), (*at, key)) for key in _SECTIONS[::-1]]
    while pending:
        value, place = pending.pop()
        if isinstance(value, list):
            inner = list(enumerate(value))
            if place[-1] in _LISTS and any(map(_has_star, value)):
                yield value, place
        else:
            inner = list(value.items()) if isinstance(value, dict) else []
        pending += [(v, (*place, key)) for key, v in inner[::-1] if type(v) in (dict, list)]


class PatternWriter:
    """Writes out the patterns of a document, with a note on what each stands for."""

    def __init__(self) -> None:
        self.notes: dict[str, None] = {}
        self._comparisons = 0

    def write(self, scope: dict[str, Any], at: Place) -> None:
        """Replace the patterns in one scope. What matches nothing is left to be refused later."""
        components, *others = (
            section if isinstance(section := scope.get(key), dict) else {}
            for key in ("components", "blocks", "subsystems")
        )
        for entries, place in list(lists_with_patterns(scope, at)):
            written = []
            for entry in entries:
                is_pattern = _has_star(entry) and not any(entry in s for s in (components, *others))
                written += (is_pattern and self._matches(entry, components, place)) or [entry]
            entries[:] = written

    def _matches(self, pattern: str, components: dict[str, Any], place: Place) -> list[str]:
        self._comparisons += len(components)
        if self._comparisons > MAX_ENTRIES:
            raise PlacedError(
                place,
                "there are too many names with * for so many components. Use named blocks for "
                "what repeats.",
                limit=True,
            )
        fits = re.compile(translate(re.sub(r"[?\[]", r"[\g<0>]", pattern))).match
        if names := list(filter(fits, components)):
            few = names if len(names) <= _MOST_SHOWN else [*names[:2], "…", names[-1]]
            count = f"{len(names):,} component{'s' * (len(names) > 1)}"
            self.notes[f"{shown(pattern)} stands for {count}: {', '.join(few)}."] = None
        return names


def _has_star(entry: object) -> bool:
    return isinstance(entry, str) and "*" in entry
