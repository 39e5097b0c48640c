"""Polynomials that count failed parts, cut off at the degrees that matter.

A polynomial is an array. Its columns are the powers of one variable z, and its rows the monomials
in all the others; any axes before those hold several polynomials.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from markovrel.arrays import Floats, Ints

# With more terms in z than this, one product of matrices beats a loop over the terms.
_FEW_TERMS = 4


class Monomials:
    """The monomials in so many ``variables`` up to a total ``degree``, the lowest degree first."""

    def __init__(self, variables: int, degree: int) -> None:
        rows = [
            np.bincount(np.array(chosen, dtype=np.intp), minlength=variables)
            for total in range(degree + 1 if variables else 1)
            for chosen in combinations_with_replacement(range(variables), total)
        ]
        #: The power of each variable, by monomial. Variable ``v`` alone is monomial ``1 + v``.
        self.powers: Ints = np.array(rows, dtype=np.intp).reshape(len(rows), variables)
        self.degrees: Ints = self.powers.sum(axis=1)

    def __len__(self) -> int:
        return len(self.powers)

    @cached_property
    def raised(self) -> Ints:
        """Each monomial times each variable; -1 beyond the degree, and in a last row for -1."""
        place = {powers.tobytes(): row for row, powers in enumerate(self.powers)}
        units = np.eye(self.powers.shape[1], dtype=np.intp)
        rows = [[place.get(more.tobytes(), -1) for more in each + units] for each in self.powers]
        return np.array([*rows, [-1] * len(units)], dtype=np.intp)

    def times(self, monomial: int) -> Ints:
        """Return the product of each monomial with the given one; -1 beyond the degree."""
        products = np.arange(len(self))
        powers = self.powers[monomial]
        for variable in np.repeat(np.arange(len(powers)), powers):
            products = self.raised[products, variable]
        return products


class Ring:
    """Polynomials in several sets of `Monomials`, and in z up to ``columns`` - 1."""

    def __init__(self, sets: Sequence[Monomials], columns: int) -> None:
        self.sets, self.columns = sets, columns
        self.shape = tuple(len(each) for each in sets)
        self.rows = math.prod(self.shape)
        self._shifts: dict[int, tuple[Ints | slice, Ints | slice]] = {0: (slice(None), slice(None))}

    def product(self, many: Floats, one: Floats) -> Floats:
        """Return each of ``many`` polynomials times ``one``."""
        held = many.shape[-1]
        width = min(held + one.shape[-1] - 1, self.columns)
        result = np.zeros((*many.shape[:-1], width))
        for row in np.flatnonzero(one.any(axis=1)).tolist():
            source, target = self._shift(row)
            terms, given = one[row], many[..., source, :]
            powers = terms.nonzero()[0].tolist()
            if len(powers) > _FEW_TERMS:
                band = _band(terms, held, width)
                found = given.reshape(-1, held) @ band
                result[..., target, :] += found.reshape(*given.shape[:-1], width)
                continue
            for power in powers:
                span = min(held, width - power)
                result[..., target, power : power + span] += given[..., :span] * terms[power]
        return result

    def pulled_back(self, slopes: Floats, one: Floats, held: int) -> Floats:
        """From slopes by the coefficients of a `product`, return those by its ``many``."""
        width = slopes.shape[-1]
        result = np.zeros((*slopes.shape[:-1], held))
        for row in np.flatnonzero(one.any(axis=1)).tolist():
            source, target = self._shift(row)
            given = slopes[..., target, :]
            found = given.reshape(-1, width) @ _band(one[row], held, width).T
            result[..., source, :] += found.reshape(*given.shape[:-1], held)
        return result

    def slopes_by_one(self, slopes: Floats, many: Floats, rows: Ints, columns: int) -> Floats:
        """Return the slopes by the given ``rows`` of ``one``; the first axis lists the measures."""
        width = slopes.shape[-1]
        result = np.zeros((len(slopes), self.rows, columns))
        for row in rows.tolist():
            source, target = self._shift(row)
            given, later = many[..., source, :], slopes[..., target, :]
            for power in range(min(columns, width)):
                span = min(many.shape[-1], width - power)
                shifted = later[..., power : power + span].reshape(len(slopes), -1)
                result[:, row, power] = shifted @ given[..., :span].ravel()
        return result

    def _shift(self, row: int) -> tuple[Ints | slice, Ints | slice]:
        """Return the rows that a monomial leaves within the degrees, and where it takes them."""
        if row not in self._shifts:
            targets = np.zeros(1, dtype=np.intp)
            for each, monomial in zip(self.sets, np.unravel_index(row, self.shape), strict=True):
                products, before = each.times(int(monomial)), targets[:, None]
                inside = (before >= 0) & (products >= 0)
                targets = np.where(inside, before * len(each) + products, -1).ravel()
            sources = np.flatnonzero(targets >= 0)
            self._shifts[row] = sources, targets[sources]
        return self._shifts[row]


def _band(terms: Floats, held: int, width: int) -> Floats:
    """Return the matrix that multiplies a row of ``held`` coefficients by ``terms``."""
    padded = np.zeros(held - 1 + width)
    padded[held - 1 : held - 1 + len(terms)] = terms[:width]
    return np.ascontiguousarray(sliding_window_view(padded, width)[::-1])
