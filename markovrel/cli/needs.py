"""Refuses options that would otherwise be silently ignored."""

from markovrel.errors import ModelError


def needs(name: str, given: object, **dependent: object) -> None:
    """Raise if any ``dependent`` option is set although the one called ``name`` is not."""
    for option, value in dependent.items():
        if given is None and value is not None:
            raise ModelError(
                f"--{option.replace('_', '-')} needs {name}. Add it, or leave both out."
            )
