"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
# A scipy.sparse array; SciPy ships no types for these.
Sparse: TypeAlias = Any


def first_few(counts: Ints, few: int) -> Ints:
    """Return how many of each row are among the first ``few`` of their column."""
    total = counts.copy()
    if counts.shape[1] < 256:
        np.cumsum(total, axis=0, out=total)
    else:
        # Row by row, this is several times quicker than NumPy's accumulation down long columns.
        for row in range(1, len(total)):
            total[row] += total[row - 1]
    np.minimum(total, few, out=total)
    total[1:] -= total[:-1].copy()
    return total
