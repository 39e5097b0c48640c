"""Checks on the options of public functions."""

from numbers import Integral

from markovrel.errors import ModelError


def whole_number(value: object, what: str, *, least: int) -> int:
    """Return an option that counts something; ``2e6`` will do."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{what} is {value!r}. Give a whole number, {least} or more.")
    return int(value)
