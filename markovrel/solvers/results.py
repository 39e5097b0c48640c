"""What the solvers return."""

from dataclasses import dataclass

from markovrel.arrays import Floats


@dataclass(frozen=True, eq=False)
class Solved:
    """A value for each state.

    Attributes
    ----------
    error
        Bounds the relative error of every entry; 0 when exact but for rounding. Entries near the
        end of the float range (below 1e-250 of the largest) are only known to be that small.
    method
        The method, in a few words.
    proven
        Whether ``error`` is a proof rather than an estimate.
    """

    values: Floats
    error: float
    method: str
    proven: bool


@dataclass(frozen=True, eq=False)
class Curves:
    """Expected rewards and absorbed probabilities, a row for each time.

    The other fields are as in `Solved`, but where ``error`` is not proven the relative accuracy
    ends at 1e-200.
    """

    rewards: Floats
    absorbed: Floats
    error: float
    method: str
    proven: bool
