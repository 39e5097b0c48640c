"""The exception family, and the style of its messages.

A message says where, what was found and what to do. It ends with a full stop, and puts names in
double quotes. A refusal of input or a warning begins in lower case, since a file and line may
come before it. The reason why there is no answer begins with a capital, as does a `Caveat`, since
it also stands alone under a table. An option is named as its reader would write it: a keyword
such as max_states turns into its flag by itself, and a plain word goes through `option`.
"""

import re
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The flags of the command that is running; None in a user's program.
_FLAGS: ContextVar[Collection[str] | None] = ContextVar("flags", default=None)
# Keywords that are no keys of a model file, or that are being given a value; but not in quotes.
_KEYWORD = (
    r"(?<![^\s(])(rtol|max_states|time_limit|max_factor|min_group|loss_probability|warm_up"
    r"|max_(?:failures|time)(?= = )|(?<=set )max_failures)(?: = |(?=[.,;)]?(?:\s|$)))"
)


@contextmanager
def using_flags(flags: Collection[str]) -> Iterator[None]:
    """Word messages for a command that takes these ``flags``."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def on_command_line() -> bool:
    """Tell whether messages are read by the user of a command."""
    return _FLAGS.get() is not None


def option(keyword: str, value: str | None = None) -> str:
    """Spell an option as a flag on the command line, and as a keyword in Python."""
    if on_command_line():
        return f"{_flag(keyword)} {value}" if value else _flag(keyword)
    return f'{keyword}="{value}"' if value else f"the argument {keyword}"


def with_flags(message: str) -> str:
    """Put the running command's flags in place of the keywords that ``message`` names."""
    if not (flags := _FLAGS.get()):
        return message

    def spelled(found: re.Match[str]) -> str:
        flag = _flag(found[1])
        return flag + " " * (found[0] != found[1]) if flag in flags else found[0]

    return re.sub(_KEYWORD, spelled, message)


def _flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


class MarkovrelError(Exception):
    """Base of every error that markovrel raises on purpose."""

    def __str__(self) -> str:
        return with_flags(super().__str__())


class ModelError(MarkovrelError, ValueError):
    """Bad input: a model, a file, an argument."""


class UndefinedError(ModelError):
    """The measure has no meaning for this model, such as the MTTR of a system never repaired."""


class LimitError(MarkovrelError):
    """The input is sound, but no trustworthy answer lies within the limits of size or accuracy."""


class TooLargeError(LimitError):
    """A limit of size that a simulation does not meet. `solve` advises one where it can be had."""


class AccuracyWarning(UserWarning):
    """An answer is less accurate, or a plan more risky, than was asked for."""


class Caveat(str):
    """A note that casts doubt on the answer. It is also a warning, and stands beside a verdict."""

    __slots__ = ()


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's program that led here, however deep in the package this is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
