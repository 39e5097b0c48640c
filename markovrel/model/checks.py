"""Reading the plain values of a model document, with errors that know their place in it."""

import difflib
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any, TypeAlias

from markovrel.errors import ModelError
from markovrel.model.hints import ADVICE, RENAMED

#: The keys and list positions that lead from the top of a document to a value.
Place: TypeAlias = tuple[str | int, ...]

_MOST_CANDIDATES = 20_000
# Other words for a key, which a spelling match would not find.
_MEANT = {
    "lambda": "failure_rate",
    "fit": "failure_rate",
    "mu": "repair_rate",
    "mdt": "mttr",
    "repair_time": "mttr",
    "quantity": "count",
    "qty": "count",
    "n": "count",
    "edges": "links",
    "and": "series",
    "or": "parallel",
    "members": "of",
    "components": "of",
    "parts": "components",
}


class PlacedError(Exception):
    """A fault at a place in the document. ``Model`` adds the file and line, and raises it again."""

    def __init__(self, place: Place, message: str, *, limit: bool = False) -> None:
        super().__init__(place, message)
        self.place, self.message, self.limit = place, message, limit

    def __str__(self) -> str:
        steps = [f"[{s + 1}]" if isinstance(s, int) else f".{s:.60}" for s in self.place]
        if len(steps) > 10:
            steps[4:-4] = [".…"]
        return f"{''.join(steps)[1:]}: {self.message}" if steps else self.message

    def plain(self) -> ModelError:
        """Return the error without a file and line."""
        return ModelError(str(self))


def shown(value: object) -> str:
    """Quote a value briefly for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    if value is None:
        return "nothing"
    text = str(value)
    return f'"{text[:57]}…"' if len(text) > 60 else f'"{text}"'


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join the first few names."""
    first = list(islice(names, most + 1))
    return ", ".join(f"{name:.60}" for name in first[:most]) + (", …" if first[most:] else "")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest choice, or nothing if none is near."""
    by_spelling = {choice[:80].lower(): choice for choice in islice(choices, _MOST_CANDIDATES)}
    word = word[:80].lower()
    if word not in by_spelling and _MEANT.get(word) in by_spelling:
        word = _MEANT[word]
    # A link may be named from its other end, and the nearest spelling is then another link.
    start, _, end = word.partition("-")
    if f"{end}-{start}" in by_spelling:
        word = f"{end}-{start}"
    near = difflib.get_close_matches(word, by_spelling, n=1)
    return f" Did you mean {shown(by_spelling[near[0]])}?" if near else ""


def unknown_hint(word: str, choices: Collection[str], what: str) -> str:
    """Suggest the nearest choice, or else list the choices."""
    return suggestion(word, choices) or f" The {what} are {listed(choices)}."


def read_mapping(value: object, place: Place, example: str) -> dict[str, Any]:
    """Return a mapping with keys of the user's choice; a missing one is empty."""
    if value is None or value == []:
        return {}
    if not isinstance(value, dict):
        raise PlacedError(place, f"expected a mapping such as {example}, but found {shown(value)}.")
    return value


def read_keys(
    value: object, place: Place, allowed: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """Return a mapping whose keys are all ``allowed`` and include the ``required`` ones."""
    if not isinstance(value, dict):
        raise PlacedError(
            place, f"expected a mapping with keys from {listed(allowed, 40)}, found {shown(value)}."
        )
    for key in value:
        if key not in allowed:
            hint = " Put a space after the colon." if ":" in key else _key_hint(key, allowed)
            if key[:1].isdigit() and value[key] is None:
                hint = " If a comma splits a number here, write it with a point: 1.5."
            raise PlacedError(
                (*place, key), f"unknown key.{hint} The keys here are {listed(allowed, 40)}."
            )
    for key in required:
        if value.get(key) is None:
            raise PlacedError(place, f'"{key}" is missing. Add it.')
    return value


def _key_hint(key: str, allowed: Collection[str]) -> str:
    word = "_".join(key.lower().replace("-", " ").split())
    if word in allowed or RENAMED.get(word) in allowed:
        return f" Did you mean {shown(word if word in allowed else RENAMED[word])}?"
    return f" {ADVICE[word]}" if word in ADVICE else suggestion(key, allowed)


def read_list(value: object, place: Place, example: str) -> list[Any]:
    """Return a list; a missing one is empty."""
    if value is None:
        return []
    if not isinstance(value, list):
        raise PlacedError(place, f"expected a list such as {example}, but found {shown(value)}.")
    return value


def read_name(value: object, place: Place) -> str:
    """Return any scalar as the text it was written as."""
    if type(value) is str and value.strip():
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str | int | float) and str(value).strip():
        return str(value)
    raise PlacedError(place, f"expected a name, but found {shown(value)}.")


def read_flag(value: object, place: Place) -> bool:
    """Return a yes or no; a missing one is no."""
    word = str(value).lower() if isinstance(value, str | int | None) else ""
    if word in ("true", "yes", "on", "1"):
        return True
    if word in ("false", "no", "off", "0") or value is None:
        return False
    raise PlacedError(place, f"expected true or false, but found {shown(value)}.")


def read_choice(value: object, place: Place, choices: Collection[str]) -> str:
    """Return one of a few fixed words."""
    word = read_name(value, place).lower()
    if word not in choices:
        raise PlacedError(
            place, f"{shown(value)} is not one of {listed(choices)}.{suggestion(word, choices)}"
        )
    return word
