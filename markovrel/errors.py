"""The exception family. Each message says where, what was found and what to do."""


class MarkovrelError(Exception):
    """Base of every error that markovrel raises on purpose."""


class ModelError(MarkovrelError, ValueError):
    """Bad input: a model, a file, an argument."""


class UndefinedError(ModelError):
    """The measure has no meaning for this model, such as the MTTR of a system never repaired."""


class LimitError(MarkovrelError):
    """The input is sound, but no trustworthy answer lies within the limits of size or accuracy."""


class AccuracyWarning(UserWarning):
    """An answer is less accurate, or a plan more risky, than was asked for."""
