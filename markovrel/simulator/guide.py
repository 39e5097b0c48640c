"""The arrays that `loop.branching` works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Bools, Floats

#: Unsigned, so that compiled code need not allow for an index from the end.
Numbers = NDArray[np.uint32]

#: The rows of a record, which has a column for each span of time. The first three are weighted
#: sums over a run and its copies. The last two are of the run alone, until it ends.
DOWNTIME, OUTAGES, DOWN_AT_END, TIME_PLAYED, REACHED_END = range(5)
RECORD_ROWS = 5
#: The entries of `Guide.counts`.
DEPTH, RUNS, PLAYING, WORK, WORK_OF_COPIES, OUTAGES_SEEN = range(6)
#: An outcome that is less likely than this counts as rare.
RARE = 0.05
#: Copying so many bytes takes about as long as an event.
BYTES_AN_EVENT = 8192
#: The columns of `Guide.frames`: a copy ends when its stack is lower than its floor.
HEIGHT, FLOOR, SPAN = range(3)
#: The columns of `Guide.stack`.
WEIGHT, THRESHOLD, GAIN, COPIES = range(4)
#: The columns of `Guide.gates`, and its kinds.
KIND, FIRST, SECOND = range(3)
CONSTANT, PART, SHOCK, ALL, ANY = range(5)
#: The columns of `Guide.values` and of `Guide.risks`.
DANGER, FLUX = range(2)


class Guide(NamedTuple):
    """A run and its copies, one to a depth, and the circuit that steers them.

    Attributes
    ----------
    memories
        The memory of the run at each depth.
    gates
        The circuit: inputs come before what uses them, and the top is last.
    above, above_ends
        For each leaf, the gates that depend on it, in order. Leaf ``i`` is part ``i``; then come
        the shocks.
    has_one_path
        For each leaf, whether only one path leads from it to the top.
    values
        For each depth and gate: the chance that it is soon down, and the rate at which that rises.
    slopes
        Room for derivatives; all 0 between uses.
    risks
        The values of a part in each state.
    stack
        For each height: the weight of a run there, the danger at which it steps down, how hard
        failures are forced, and how many have been.
    least_excess
        A clock is forced only at a rate of this many times its own, or more.
    """

    memories: NDArray[np.uint8]
    gates: Numbers
    above: Numbers
    above_ends: NDArray[np.int32]
    has_one_path: Bools
    values: Floats
    slopes: Floats
    risks: Floats
    stack: Floats
    frames: NDArray[np.int32]
    counts: NDArray[np.int64]
    least_excess: float


#: Has the types of every guide.
EXAMPLE = Guide(
    np.zeros((2, 2), np.uint8),
    np.zeros((2, 2), np.uint32),
    np.zeros(2, np.uint32),
    np.zeros(2, np.int32),
    np.zeros(2, np.bool_),
    np.zeros((2, 2, 2)),
    np.zeros(2),
    np.zeros((2, 2)),
    np.zeros((2, 2)),
    np.zeros((2, 2), np.int32),
    np.zeros(2, np.int64),
    1.0,
)
