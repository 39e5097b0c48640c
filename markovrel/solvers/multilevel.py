"""Multilevel aggregation inside GMRES, for stiff chains on which Gauss-Seidel is too slow.

The answer is certified afterwards, however it was found. ``A`` is an M-matrix, so if the residual
of ``x`` is at most ``c * (z A)`` in every entry, then the error of ``x`` is at most ``c * z``.
"""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from markovrel.arrays import Bools, Floats, Ints, Sparse
from markovrel.progress import report_progress
from markovrel.solvers.elimination import Elimination, TrappedError
from markovrel.solvers.gauss_seidel import Sweeper
from markovrel.solvers.matrices import EPSILON, rates_times, row_numbers, row_sums, times_rates
from markovrel.solvers.structure import aggregated, leading_to, reached_from, restricted

_COARSEST = 400  # states solved by elimination
_KRYLOV_VECTORS = 30
_RESTARTS = 30
_REWEIGHTINGS = 30
# Wider than a double on x86 Linux; elsewhere the bounds simply come out looser.
_WIDE = np.longdouble
# Keeps every entry clear of underflow, so that it can serve as a weight.
_FLOOR = 1e-275


class Multilevel:
    """Solves for a chain that stops on reaching the hub."""

    method = "GMRES with aggregation over the fast moves and a residual bound"

    def __init__(self, rates: Sparse, exits: Floats, levels: Ints) -> None:
        self._rates, self._exits, self._levels = rates, exits, levels
        self._latest: dict[int, _Certifier] = {}  # one at most, under its hub

    def solve(
        self, hub: int, source: Floats, tolerance: float, *, backward: bool, cycle: bool = False
    ) -> tuple[Floats, float]:
        """Return the solution and its relative error, which is infinite if nothing is proven."""
        source = source.copy()
        source[hub] = 0.0
        values = np.zeros(len(source))
        if not source.any():
            return values, 0.0
        try:
            with np.errstate(all="ignore"):
                if not (hub in self._latest and self._latest[hub].suits(source, backward)):
                    self._latest.clear()
                    self._latest[hub] = self._certifier(hub, source, backward)
                kept = self._latest[hub].kept
                found, error = self._latest[hub].solve(source[kept], tolerance)
        except TrappedError:
            return values, math.inf
        if not np.isfinite(found).all():
            return values, math.inf
        values[kept] = found
        return values, error

    def _certifier(self, hub: int, source: Floats, backward: bool) -> "_Certifier":
        """Keep only the states whose values are positive, as they serve as weights."""
        kept = np.arange(len(source)) != hub
        rates, leaks = restricted(self._rates, kept)
        positive = (leading_to if backward else reached_from)(rates, source[kept] > 0)
        if not positive.all():
            kept[kept] = positive
            rates, leaks = restricted(self._rates, kept)
        grid = _Grid(rates, self._exits[kept] + leaks, self._levels[kept])
        return _Certifier(grid, kept, source, backward)


class _Grid:
    """A chain, and the ever coarser chains between its groups of states."""

    def __init__(self, rates: Sparse, exits: Floats, levels: Ints) -> None:
        self.rates, self.exits, self.levels = rates, exits, levels
        self.totals = row_sums(rates) + exits
        self.direct = None
        if len(exits) <= _COARSEST:
            self.direct = Elimination(rates, exits, np.argsort(levels, kind="stable")[::-1])
            return
        self.stays = 1 / self.totals
        self.sweeper = Sweeper(rates, levels)
        self.groups = _groups(rates, levels)

    def apply(self, values: Floats, backward: bool) -> Floats:
        """Multiply by ``A``."""
        moved = rates_times(self.rates, values) if backward else times_rates(values, self.rates)
        return self.totals * values - moved

    def swept(self, source: Floats, backward: bool) -> Floats:
        """Solve very roughly, by one sweep."""
        if not backward:
            return self.sweeper.spread(source.copy(), self.stays, both_ways=True)
        values = np.zeros(len(source))
        self.sweeper.gather(values, self.stays, source)
        return values

    def smoothed(self, values: Floats, source: Floats, backward: bool) -> Floats:
        """Return the values after one more sweep."""
        if not backward:
            return values + self.swept(source - self.apply(values, False), False)
        values = values.copy()
        self.sweeper.gather(values, self.stays, source)
        return values

    def reweigh(self, source: Floats, times: Floats | None) -> Floats:
        """Improve positive forward times by a multiplicative cycle; build the coarser chains."""
        if self.direct is not None:
            return np.maximum(self.direct.forward(source), _FLOOR)
        if times is None:
            times = self.swept(source, False)
        times = self._relaxed(times, source)
        masses = np.bincount(self.groups, times)
        self.shares = times / masses[self.groups]
        levels = np.full(len(masses), self.levels.max())
        np.minimum.at(levels, self.groups, self.levels)
        self.coarser = _Grid(
            aggregated(self.rates, self.groups, self.shares),
            np.bincount(self.groups, self.shares * self.exits).astype(np.float64),
            levels,
        )
        improved = self.coarser.reweigh(self._summed(source), masses.astype(np.float64))
        return self._relaxed(self.shares * improved[self.groups], source)

    def _relaxed(self, times: Floats, source: Floats) -> Floats:
        for _ in range(3):
            # Cancellation could zero an entry that must shrink a lot, so limit each reduction.
            times = np.maximum(self.smoothed(times, source, False), 1e-12 * times + _FLOOR)
        return times

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self.groups, values).astype(np.float64, copy=False)

    def cycle(self, source: Floats, backward: bool) -> Floats:
        """Solve roughly, and linearly in ``source``: sweep, correct by groups, sweep again."""
        if self.direct is not None:
            return self.direct.backward(source) if backward else self.direct.forward(source)
        if backward:
            values = self.swept(source, True)
            residual = self.shares * (source - self.apply(values, True))
            values += self.coarser.cycle(self._summed(residual), True)[self.groups]
        else:
            residual = source.copy()
            values = self.sweeper.spread(residual, self.stays, both_ways=True)
            values += self.shares * self.coarser.cycle(self._summed(residual), False)[self.groups]
        return self.smoothed(values, source, backward)


def _groups(rates: Sparse, levels: Ints) -> Ints:
    """Join each state to the target of its fastest move; split large groups by level."""
    from scipy.sparse.csgraph import connected_components

    size = len(levels)
    rows = row_numbers(rates)
    fastest = np.zeros(size)
    np.maximum.at(fastest, rows, rates.data)
    chosen = np.flatnonzero(rates.data == fastest[rows])
    # States with no move at all go together, so that every group but one has two members or more.
    targets = np.full(size, np.argmin(fastest))
    targets[rows[chosen]] = rates.indices[chosen]
    links = sparse.csr_array((np.ones(size), targets, np.arange(size + 1)), shape=(size, size))
    basins: Ints = connected_components(links, directed=False)[1]
    heights = levels.astype(np.int64) - int(levels.min())
    kinds, slices = np.unique(basins * (heights.max() + 1) + heights, return_inverse=True)
    return slices.astype(np.int32) if 4 * len(kinds) <= size else basins


class _Certifier:
    """Solves on a grid weighted for one source, and for any other of much the same shape."""

    def __init__(self, grid: _Grid, kept: Bools, source: Floats, backward: bool) -> None:
        self.kept = kept
        self._grid, self._source, self._backward = grid, source, backward
        if grid.direct is not None:
            return
        source = source[kept] + _FLOOR * grid.totals
        # Backward solves need weights too: any forward solution has the right shape in a group.
        values = _weights(grid, np.ones(len(source)) if backward else source)
        if backward:
            values = np.maximum(grid.cycle(source, True), source / grid.totals)
        self._guess = self._refined(source, values, 1e-3)
        flows = grid.totals * self._guess.astype(np.float64)
        majorant = np.maximum(grid.cycle(flows, backward), self._guess)
        self._majorant = self._refined(flows, majorant, 0.2, scale=flows)
        residual, rounding = self._residual(np.zeros(len(source)), self._majorant)
        self._slack = -residual - rounding

    def suits(self, source: Floats, backward: bool) -> bool:
        """Tell whether the weights serve for this source too."""
        alike = (source <= 30 * self._source) & (self._source <= 30 * source)
        return backward == self._backward and bool(alike.all())

    def solve(self, source: Floats, tolerance: float) -> tuple[Floats, float]:
        """Return the solution and its relative error."""
        grid = self._grid
        if grid.direct is not None:
            values = grid.cycle(source, self._backward)
            sound = grid.direct.survives_underflow(values, backward=self._backward)
            return values, 0.0 if sound else math.inf
        if not (self._slack > 0).all():
            return self._guess.astype(np.float64), math.inf
        source = source + _FLOOR * grid.totals
        reach = float((self._majorant / self._guess).max())
        values = self._refined(source, self._guess, tolerance / (4 * reach), scale=self._slack)
        residual, rounding = self._residual(source, values)
        excess = ((np.abs(residual) + rounding) / self._slack).max()
        error = float(excess * (self._majorant / values).max()) + EPSILON
        return values.astype(np.float64), error / (1 - error) if error < 1 else math.inf

    @cached_property
    def _wide(self) -> tuple[Sparse, Floats, Floats]:
        """The moves and total rates in extended precision, and the rounding of each equation."""
        rates = self._grid.rates
        rates = sparse.csr_array(
            (rates.data.astype(_WIDE), rates.indices, rates.indptr), rates.shape
        )
        totals = rates @ np.ones(rates.shape[0], _WIDE) + self._grid.exits
        terms = np.diff(rates.indptr) + np.bincount(rates.indices, minlength=len(totals))
        rounding = float(np.finfo(_WIDE).eps) * (2 + terms / 2) * self._grid.totals
        return rates if self._backward else rates.T, totals, rounding

    def _residual(self, source: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Return the residual, and how much of it may be rounding."""
        moves, totals, rounding = self._wide
        residual = source + moves @ values - totals * values
        return residual.astype(np.float64), rounding * values.astype(np.float64)

    def _refined(
        self, source: Floats, values: Floats, rtol: float, *, scale: Floats | None = None
    ) -> Floats:
        """Refine until the residual is within ``rtol * scale``, or the change within ``rtol``."""
        grid, backward = self._grid, self._backward
        values = values.astype(_WIDE)
        best, stalls = math.inf, 0
        for restart in range(_RESTARTS):
            residual, rounding = self._residual(source, values)
            narrow = values.astype(np.float64)
            change = grid.cycle(residual, backward) / narrow
            misses = np.abs(change) if scale is None else (np.abs(residual) - rounding) / scale
            miss = float(misses.max())
            stalls = 0 if miss < 0.7 * best else stalls + 1
            if not miss > rtol or stalls > 3:
                break
            best = min(best, miss)
            report_progress("solving on two time scales", restart)
            gain = min(max(0.1 * rtol / miss, 1e-8), 0.01)
            values += values * np.maximum(_correction(grid, narrow, change, gain, backward), -0.99)
            residual, _ = self._residual(source, values)
            values += np.maximum(grid.swept(residual, backward), -0.99 * values)
        return values


def _weights(grid: _Grid, source: Floats) -> Floats:
    times = grid.reweigh(source, None)
    for _ in range(_REWEIGHTINGS):
        earlier, times = times, grid.reweigh(source, times)
        if not np.abs(np.log(times / earlier)).max() > 0.1:
            break
    return times


def _correction(grid: _Grid, values: Floats, change: Floats, gain: float, backward: bool) -> Floats:
    """Solve for the error relative to each value, so that tiny entries count as much as large."""
    from scipy.sparse.linalg import LinearOperator, gmres

    def product(relative: Floats) -> Floats:
        return grid.cycle(grid.apply(values * relative, backward), backward) / values

    operator = LinearOperator((len(values), len(values)), matvec=product, dtype=np.float64)
    found: Floats = gmres(operator, change, rtol=gain, restart=_KRYLOV_VECTORS, maxiter=1)[0]
    return found
