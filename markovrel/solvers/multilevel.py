"""Chains that defeat plain sweeps: aggregation over the fast moves, inside GMRES.

The answer is certified afterwards, however it was found. ``A`` is an M-matrix, so if the residual
of ``x`` is at most ``c * (z A)`` in every entry, then the error of ``x`` is at most ``c * z``.
"""

import math

import numpy as np
from scipy import sparse

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.progress import report_progress
from markovrel.solvers.elimination import Elimination, TrappedError
from markovrel.solvers.matrices import EPSILON, rates_times, row_numbers, row_sums, times_rates
from markovrel.solvers.structure import aggregated, leading_to, reached_from, restricted
from markovrel.solvers.sweeps import Sweeper

_COARSEST = 400  # states solved by elimination
_KRYLOV_VECTORS = 30
_RESTARTS = 30
_REWEIGHTINGS = 30
_RESIDUAL_ROUNDING = 8 * EPSILON
# Keeps every entry clear of underflow, so that it can serve as a weight.
_FLOOR = 1e-275


class Multilevel:
    """Solves for a chain that stops on reaching the hub."""

    method = "GMRES with aggregation over the fast moves and a residual bound"

    def __init__(self, rates: Sparse, exits: Floats, levels: Ints) -> None:
        self._rates, self._exits, self._levels = rates, exits, levels

    def solve(
        self, hub: int, source: Floats, tolerance: float, *, backward: bool, cycle: bool = False
    ) -> tuple[Floats, float]:
        """Return the solution and its relative error, which is infinite if nothing is proven."""
        kept = np.arange(len(source)) != hub
        rates, _ = restricted(self._rates, kept)
        kept[kept] = (leading_to if backward else reached_from)(rates, source[kept] > 0)
        values, error = np.zeros(len(source)), 0.0
        if kept.any():
            rates, leaks = restricted(self._rates, kept)
            grid = _Grid(rates, self._exits[kept] + leaks, self._levels[kept])
            try:
                with np.errstate(all="ignore"):
                    found, error = _certified(grid, source[kept], tolerance, backward)
            except TrappedError:
                return values, math.inf
            if not np.isfinite(found).all():
                return values, math.inf
            values[kept] = found
        return values, error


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

    def smoothed(self, values: Floats, source: Floats, backward: bool) -> Floats:
        """Return the values after one more sweep."""
        if backward:
            values = values.copy()
            self.sweeper.gather(values, self.stays, source)
            return values
        residual = source - self.apply(values, False)
        return values + self.sweeper.spread(residual, self.stays, both_ways=True)

    def reweigh(self, source: Floats, times: Floats | None) -> Floats:
        """Improve positive forward times by a multiplicative cycle; build the coarser chains."""
        if self.direct is not None:
            return np.maximum(self.direct.forward(source), _FLOOR)
        if times is None:
            times = self.sweeper.spread(source.copy(), self.stays, both_ways=True)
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
            # Cancellation may wipe out an entry that has far to fall; let it fall in stages.
            times = np.maximum(self.smoothed(times, source, False), 1e-12 * times + _FLOOR)
        return times

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self.groups, values).astype(np.float64, copy=False)

    def cycle(self, source: Floats, backward: bool) -> Floats:
        """Solve roughly, and linearly in ``source``: sweep, correct by groups, sweep again."""
        if self.direct is not None:
            return self.direct.backward(source) if backward else self.direct.forward(source)
        if backward:
            values = self.smoothed(np.zeros(len(source)), source, True)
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


def _certified(
    grid: _Grid, source: Floats, tolerance: float, backward: bool
) -> tuple[Floats, float]:
    if grid.direct is not None:
        return grid.cycle(source, backward), 0.0
    source = source + _FLOOR * grid.totals
    # The backward system needs weights too: any forward solution has the right shape in a group.
    values = _weights(grid, np.ones(len(source)) if backward else source)
    if backward:
        values = np.maximum(grid.cycle(source, True), source / grid.totals)
    values = _refined(grid, source, values, backward, rtol=1e-3)
    flows = grid.totals * values
    majorant = np.maximum(grid.cycle(flows, backward), values)
    majorant = _refined(grid, flows, majorant, backward, scale=flows, rtol=0.2)
    slack = grid.apply(majorant, backward) - _RESIDUAL_ROUNDING * grid.totals * majorant
    if not (slack > 0).all():
        return values, math.inf
    reach = float((majorant / values).max())
    values = _refined(grid, source, values, backward, scale=slack, rtol=tolerance / (2 * reach))
    residual = np.abs(source - grid.apply(values, backward))
    residual += _RESIDUAL_ROUNDING * grid.totals * values
    error = float((residual / slack).max() * (majorant / values).max())
    return values, error / (1 - error) if error < 1 else math.inf


def _weights(grid: _Grid, source: Floats) -> Floats:
    times = grid.reweigh(source, None)
    for _ in range(_REWEIGHTINGS):
        earlier, times = times, grid.reweigh(source, times)
        if not np.abs(np.log(times / earlier)).max() > 0.1:
            break
    return times


def _refined(
    grid: _Grid,
    source: Floats,
    values: Floats,
    backward: bool,
    *,
    rtol: float,
    scale: Floats | None = None,
) -> Floats:
    """Refine until the residual is within ``rtol * scale``, or else the change within ``rtol``."""
    best, stalls = math.inf, 0
    for restart in range(_RESTARTS):
        residual = source - grid.apply(values, backward)
        change = grid.cycle(residual, backward) / values
        if scale is None:
            miss = float(np.abs(change).max())
        else:
            noise = _RESIDUAL_ROUNDING / 2 * grid.totals * values
            miss = float(((np.abs(residual) - noise) / scale).max())
        stalls = 0 if miss < 0.7 * best else stalls + 1
        if not miss > rtol or stalls > 3:
            break
        best = min(best, miss)
        report_progress("solving on two time scales", restart)
        gain = min(max(0.1 * rtol / miss, 1e-8), 0.01)
        values = values * np.maximum(1 + _correction(grid, values, change, gain, backward), 0.01)
        values = np.maximum(grid.smoothed(values, source, backward), 0.01 * values)
    return values


def _correction(grid: _Grid, values: Floats, change: Floats, gain: float, backward: bool) -> Floats:
    """Solve for the error relative to each value, so that tiny entries count as much as large."""
    from scipy.sparse.linalg import LinearOperator, gmres

    def product(relative: Floats) -> Floats:
        return grid.cycle(grid.apply(values * relative, backward), backward) / values

    operator = LinearOperator((len(values), len(values)), matvec=product, dtype=np.float64)
    found: Floats = gmres(operator, change, rtol=gain, restart=_KRYLOV_VECTORS, maxiter=1)[0]
    return found
