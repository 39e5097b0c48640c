"""An answer together with how far it can be trusted."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from markovrel.arrays import Floats

Value = TypeVar("Value", float, Floats)
#: Ends the method of a value that is not the middle of its bounds.
ESTIMATED = "the value is the best estimate within the bounds"


@dataclass(frozen=True)
class Evidence(Generic[Value]):
    """A measure's value, its bounds, and how they were obtained.

    Attributes
    ----------
    value, lower, upper
        Floats, or arrays for a curve at several times. All three are equal for a result that is
        exact but for rounding.
    method
        The route taken, in words.
    states
        The number of Markov states solved; 0 when no state graph was needed.
    guaranteed
        True for exact results and proven bounds, false for estimates.
    """

    value: Value
    lower: Value
    upper: Value
    method: str
    states: int
    guaranteed: bool
