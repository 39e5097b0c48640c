"""Checks on the solvers' input, and products with a sparse matrix that copy none of it."""

from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.errors import ModelError

EPSILON = float(np.finfo(np.float64).eps)
#: Probabilities below this are too near underflow for their ratios to mean anything.
NEGLIGIBLE = 1e-290
#: Chains of up to this many states are solved to full precision whatever tolerance is asked.
FULL_PRECISION_STATES = 2000
#: The relative error that iterative methods aim for on such chains.
FULL_PRECISION = 4e-13
#: A finer tolerance than this is aimed for, but rounding may keep it out of reach.
FINEST = 1e-11
#: No route is taken that is estimated to need more than this.
MOST_SECONDS, MOST_MEMORY = 120.0, 1.5e9

_SHORT_SUM = 4096


def checked_rates(rates: Sparse) -> Sparse:
    """Return ``rates`` as a float CSR array with no stored zeros, copying only if it must."""
    if not (isinstance(rates, sparse.csr_array) and rates.dtype == np.float64):
        rates = sparse.csr_array(rates, dtype=np.float64)
    if rates.shape[0] == 0 or rates.shape != (rates.shape[0], rates.shape[0]):
        raise ModelError(f"the rates must form a square matrix, not one of shape {rates.shape}")
    if rates.nnz and _least(rates.data, "transition rates") == 0:
        rates = rates.copy()
        rates.eliminate_zeros()
    return rates


def checked_values(values: Any, size: int, what: str, *, columns: bool = False) -> Floats:
    """Return a finite non-negative vector with ``size`` entries, or a matrix with as many rows."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    if columns and array.ndim == 1:
        array = array[:, None]
    if array.ndim != 1 + columns or len(array) != size:
        raise ModelError(f"the {what} have shape {array.shape}, but there are {size} states.")
    if array.size:
        _least(array, what)
    return array


def checked_start(start: Floats | None, size: int) -> Floats:
    """Return the starting distribution; by default all of it is on state 0."""
    if start is None:
        return unit_vector(size, 0)
    return checked_values(start, size, "starting probabilities")


def checked_levels(levels: Ints | None, size: int) -> Ints | None:
    """Return whole numbers from 0 to below ``size``, in the same order as the levels."""
    if levels is None:
        return None
    levels = np.asarray(levels)
    if levels.shape != (size,):
        raise ModelError(f"the levels have shape {levels.shape}, but there are {size} states.")
    if levels.dtype.kind in "iu" and levels.min() >= 0 and int(levels.max()) < size:
        return levels
    return np.unique(levels, return_inverse=True)[1]


def checked_rtol(rtol: float) -> float:
    """Return a tolerance small enough that errors may simply be added."""
    if not rtol >= 0:
        raise ModelError(f"rtol must be a number that is not negative, but it is {rtol}")
    return min(rtol, 1e-2)


def _least(values: Floats, what: str) -> float:
    least, greatest = float(values.min()), float(values.max())
    if not (least >= 0 and greatest < np.inf):
        found = greatest if least >= 0 else least
        raise ModelError(f"the {what} must be finite and not negative, but one is {found}")
    return least


def unit_vector(size: int, state: int) -> Floats:
    """Return 1 for ``state`` and 0 for the others."""
    vector = np.zeros(size)
    vector[state] = 1.0
    return vector


def _private_kernels() -> Any:
    """Return SciPy's private products, or None if they have moved or no longer do the same.

    The public product allocates a whole vector for each call and cannot take a range of rows
    without copying it, which would double the cost of a sweep.
    """
    row = np.array([1, 3]), np.array([0, 0, 1]), np.array([7.0, 2.0, 3.0])
    pushed, pulled = np.ones(2), np.ones(1)
    try:
        kernels = import_module("scipy.sparse._sparsetools")
        kernels.csc_matvec(2, 1, *row, np.array([5.0]), pushed)
        kernels.csr_matvec(1, 2, *row, np.array([5.0, 10.0]), pulled)
    except (ImportError, AttributeError, TypeError, ValueError):
        return None
    return kernels if [*pushed, *pulled] == [11, 16, 41] else None


_KERNELS = _private_kernels()


def push(rates: Sparse, first: int, weights: Floats, into: Floats) -> None:
    """Add ``weights @ rates[first : first + len(weights)]`` to ``into``."""
    rows = len(weights)
    if _KERNELS is None:
        into += weights @ _rows(rates, first, rows, len(into))
        return
    pointers = rates.indptr[first : first + rows + 1]
    _KERNELS.csc_matvec(len(into), rows, pointers, rates.indices, rates.data, weights, into)


def pull(rates: Sparse, first: int, values: Floats, into: Floats) -> None:
    """Add ``rates[first : first + len(into)] @ values`` to ``into``."""
    rows = len(into)
    if _KERNELS is None:
        into += _rows(rates, first, rows, len(values)) @ values
        return
    pointers = rates.indptr[first : first + rows + 1]
    _KERNELS.csr_matvec(rows, len(values), pointers, rates.indices, rates.data, values, into)


def _rows(rates: Sparse, first: int, rows: int, columns: int) -> Sparse:
    pointers = rates.indptr[first : first + rows + 1]
    kept = slice(pointers[0], pointers[-1])
    parts = rates.data[kept], rates.indices[kept], pointers - pointers[0]
    return sparse.csr_array(parts, shape=(rows, columns))


def times_rates(weights: Floats, rates: Sparse) -> Floats:
    """Return ``weights @ rates``."""
    product = np.zeros(rates.shape[1])
    # Later states are the rarer. Added after the likely ones, a million tiny flows into one state
    # would each be rounded away.
    end = len(weights)
    while end:
        first = end // 4 if end > _SHORT_SUM else 0
        push(rates, first, weights[first:end], product)
        end = first
    return product


class Repeated:
    """``weights @ matrix`` at twice the speed, for a copy of the matrix and the time to make it.

    The rows of a chain are short, so the processor spends its time on guessing where each ends.
    Here the sums are sorted by their length.
    """

    def __init__(self, matrix: Sparse) -> None:
        # Turned round, so that each sum still adds the rarer states first.
        sums = matrix[::-1].T.tocsr()
        lengths = np.minimum(np.diff(sums.indptr), 255).astype(np.uint8)
        order = np.argsort(lengths, kind="stable")
        self._sums, self._place = sums[order], np.empty_like(order)
        np.subtract(len(order) - 1, self._sums.indices, out=self._sums.indices)
        self._place[order] = np.arange(len(order))
        self._sorted = np.empty(len(order))

    def after(self, weights: Floats) -> Floats:
        """Return the product."""
        self._sorted.fill(0.0)
        pull(self._sums, 0, weights, self._sorted)
        return self._sorted.take(self._place, mode="clip")


def rates_times(rates: Sparse, values: Floats) -> Floats:
    """Return ``rates @ values``."""
    product = np.zeros(rates.shape[0])
    pull(rates, 0, values, product)
    return product


def row_sums(rates: Sparse) -> Floats:
    """Return the total rate out of each state."""
    return rates_times(rates, np.ones(rates.shape[1]))


def row_numbers(rates: Sparse) -> Ints:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(rates.shape[0], dtype=np.int32), np.diff(rates.indptr))


def ratio_range(new: Floats, old: Floats) -> tuple[float, float]:
    """Return the least and greatest ``new / old``, leaving out entries negligible in both."""
    if old.min() > NEGLIGIBLE:
        ratios = new / old
        return float(ratios.min()), float(ratios.max())
    counted = (old > NEGLIGIBLE) | (new > NEGLIGIBLE)
    if not counted.any():
        return 0.0, 0.0
    with np.errstate(divide="ignore", over="ignore"):
        ratios = new[counted] / old[counted]
    return float(ratios.min()), float(ratios.max())
