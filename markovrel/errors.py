"""The exception family. Each message says where, what was found and what to do."""

import sys
import warnings


class MarkovrelError(Exception):
    """Base of every error that markovrel raises on purpose."""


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
