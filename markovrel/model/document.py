"""The plain form of a model: JSON-like data, within the limits on size and depth."""

import math
import numbers
import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

from markovrel.model.checks import Place, PlacedError, read_name, shown
from markovrel.model.values.law_objects import written_law
from markovrel.units import exact_number

MAX_COMPONENTS = 100_000
MAX_NESTING = 200
#: A block takes up to four levels of mappings and lists; most take two or three.
MAX_DEPTH = 3 * MAX_NESTING + 20
#: Values in a document, or inputs of blocks, once aliases, counts and subsystems are expanded.
MAX_ENTRIES = 3_000_000

TOO_DEEP = (
    f"the model has more than {MAX_NESTING} levels of nesting, which is the limit. "
    'Name the inner parts under "blocks" and refer to them.'
)
TOO_MANY = (
    f"this takes the model past the limit of {MAX_COMPONENTS:,} components. "
    "Lower the counts, or merge parts in series into one."
)
TOO_LARGE = (
    f"the model is too large once aliases and copies are expanded: the limits are "
    f"{MAX_COMPONENTS:,} components and {MAX_ENTRIES:,} entries. Use named blocks for what repeats."
)

_CHARACTERS_PER_ENTRY = 32
# A list this long, such as a demand profile, is first tried as plain numbers.
_MANY_NUMBERS = 100
_SURROGATE = re.compile("[\ud800-\udfff]")


def plain_copy(document: object, place: Place = ()) -> Any:
    """Copy nested data into dicts with text keys, lists, text, finite numbers and None.

    A container met twice (a YAML alias) is copied once and shared, but counts each time, so an
    alias bomb is refused in time proportional to its text.
    """
    return _Copier(place).copy(document)[0]


class _Copier:
    def __init__(self, place: Place) -> None:
        self._place = list(place)
        # id -> (copy, entries, depth, original); the original is held so its id stays its own.
        self._seen: dict[int, tuple[Any, int, int, object]] = {}

    def copy(self, value: Any) -> tuple[Any, int, int]:
        """Return the copy, the number of values in it, and its depth."""
        place = self._place
        is_mapping = type(value) is dict
        if not is_mapping and type(value) is not list:
            value = written_law(value, tuple(place))
            is_mapping = isinstance(value, Mapping)
            if not is_mapping and not _is_list(value):
                return plain_scalar(value, tuple(place)), 1, 0
        if (identity := id(value)) in self._seen:
            known, entries, depth, _ = self._seen[identity]
            self._check(entries, depth)
            return known, entries, depth
        entries, depth = 1 + len(value), 0
        if len(place) >= MAX_DEPTH or entries > MAX_ENTRIES:
            self._check(entries, 1)
        is_long = type(value) is list and entries > _MANY_NUMBERS
        if is_long and set(map(type, value)) == {float} and sum(map(abs, value)) < 1e300:
            self._seen[identity] = (numbers := value.copy()), entries, 1, value
            return numbers, entries, 1
        copied: dict[Any, Any] = {}
        for key, item in value.items() if is_mapping else enumerate(value):
            if is_mapping:
                if type(key) is not str or not key.isascii():
                    key = composed(read_name(plain_scalar(key, tuple(place)), tuple(place)))
                if key in copied:
                    raise PlacedError((*place, key), "the key is repeated. Keep one of them.")
                entries += len(key) // _CHARACTERS_PER_ENTRY
            kind = type(item)
            if kind is str:
                if not item.isascii():
                    item = plain_scalar(item, (*place, key))
                entries += len(item) // _CHARACTERS_PER_ENTRY
            elif not ((kind is float or kind is int) and abs(item) < 1e300):
                place.append(key)
                item, inner_entries, inner_depth = self.copy(item)
                place.pop()
                entries += inner_entries - 1
                depth = max(depth, inner_depth)
            if entries > MAX_ENTRIES:
                break
            copied[key] = item
        self._check(entries, depth + 1)
        result = copied if is_mapping else list(copied.values())
        self._seen[identity] = (result, entries, depth + 1, value)
        return result, entries, depth + 1

    def _check(self, entries: int, depth: int) -> None:
        if len(self._place) + depth > MAX_DEPTH:
            raise PlacedError(tuple(self._place), TOO_DEEP, limit=True)
        if entries > MAX_ENTRIES:
            raise PlacedError(tuple(self._place), TOO_LARGE, limit=True)


def _is_list(value: object) -> bool:
    if isinstance(value, list | tuple):
        return True
    is_array = getattr(value, "ndim", 0) > 0
    return is_array or (isinstance(value, Sequence) and not isinstance(value, str | bytes))


def composed(name: object) -> str:
    """Return a name with its accents in one form, since the two forms look alike."""
    return unicodedata.normalize("NFC", str(name))


def plain_scalar(value: object, place: Place) -> str | int | float | bool | None:
    """Return a single value in a form that a file can hold, losing no digits."""
    if (type(value) is float or type(value) is int) and abs(value) < 1e300:
        return value
    if (type(value) is str and value.isascii()) or value is None or isinstance(value, bool):
        return value
    if isinstance(value, str | os.PathLike):
        text = str(value)
        if _SURROGATE.search(text):
            raise PlacedError(place, f"{text!a:.60} is not valid Unicode text. Retype it.")
        is_path = place[-1:] in (("file",), ("components",))
        return text if is_path else composed(text)
    if isinstance(value, timedelta) and (exact := exact_number(value)):
        return f"{exact[0] * 3600_000_000}e-6 s"
    if hasattr(value, "dtype") and hasattr(value, "item"):  # a NumPy scalar
        if value.dtype.kind in "biuf":
            return plain_scalar(value.item(), place)
    elif isinstance(value, Decimal):
        return str(value)
    elif isinstance(value, numbers.Real):
        if not abs(value) <= 1e300:  # type: ignore[operator]
            kind = "a number" if value != value else "within the range 1e-300 to 1e300"
            raise PlacedError(place, f"the value is not {kind}. Give a finite number.")
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Rational) and math.log10(int(value.denominator)) < 300:
            return f"{value.numerator}/{value.denominator}"
        return float(value)
    raise PlacedError(
        place,
        f"a model cannot hold {shown(value)}, which is of type {type(value).__name__}. "
        "Use text, numbers, lists and mappings.",
    )
