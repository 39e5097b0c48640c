"""Checks on the options of public functions."""

from collections.abc import Iterable
from numbers import Integral

from markovrel.errors import ModelError


def whole_number(value: object, what: str, *, least: int) -> int:
    """Return an option that counts something; ``2e6`` will do."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} is {value!r:.40}. Give a whole number, {least} or more.")
    return int(value)


def texts(value: object, what: str) -> tuple[str, ...]:
    """Return an option that takes one text or several."""
    given = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    if not all(isinstance(item, str) for item in given):
        raise ModelError(f"{what} is {value!r:.60}. Give a text, or a list of texts.")
    return given
