"""Subtraction-free Gaussian elimination (Grassmann, Taksar and Heyman), a block at a time.

The matrix is ``A = diag(rates.sum(1) + exits) - rates``. Each pivot is summed from the rates that
leave its state, never found by subtraction, so every result is accurate relative to its own size.
Only the *front*, the remaining states that touch an eliminated one, is held as a dense matrix.
"""

from dataclasses import dataclass

import numpy as np

from markovrel.arrays import Floats, Ints, Sparse
from markovrel.progress import report_progress
from markovrel.solvers.matrices import row_numbers

_CHUNK = 256  # states brought into the front at once
_SMALL_BLOCK, _LARGE_BLOCK = 32, 128
_WIDE_FRONT = 500
_HUB_DEGREE = 2000
# A block is halved until its inverse lies within this factor of 1, so that products stay in range.
_RANGE = 1e140
_LONGEST_STAY = 1e300
# The square root of the greatest chance that underflow can take from a move.
_ROOT_OF_LOSS = 1e-153


class TrappedError(ArithmeticError):
    """The rate out of a state, towards those not yet eliminated, underflows."""

    def __init__(self, state: int) -> None:
        super().__init__(state)
        self.state = state


@dataclass(frozen=True)
class EliminationOrder:
    """An order of elimination, with its rough cost."""

    order: Ints
    seconds: float
    memory: float


def elimination_seconds(fronts: Floats) -> float:
    """Estimate the run time to eliminate states whose fronts have these sizes."""
    return 1e-5 * len(fronts) + 8e-11 * float(fronts @ fronts)


def plan_elimination(rates: Sparse, levels: Ints | None) -> EliminationOrder:
    """Take the deepest states first, or a band-reducing order if that is much cheaper."""
    size = rates.shape[0]
    order = np.arange(size) if levels is None else np.argsort(levels, kind="stable")
    if size <= _CHUNK:
        return EliminationOrder(order[::-1], 0.0, 0.0)
    plan = _costed(rates, order[::-1])
    if plan.seconds < 0.3 + 2e-5 * size:
        return plan
    banded = _costed(rates, _band_order(rates))
    return banded if banded.seconds < 0.7 * plan.seconds else plan


def _band_order(rates: Sparse) -> Ints:
    """Order by reverse Cuthill–McKee, with the hubs last: its time is quadratic in their degree."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    degrees = np.diff(rates.indptr) + np.bincount(rates.indices, minlength=rates.shape[0])
    hubs, others = np.flatnonzero(degrees > _HUB_DEGREE), np.flatnonzero(degrees <= _HUB_DEGREE)
    if not len(others):
        return hubs
    rest = rates[others][:, others] if len(hubs) else rates
    return np.concatenate([others[reverse_cuthill_mckee(rest)], hubs])


def _costed(rates: Sparse, order: Ints) -> EliminationOrder:
    size = len(order)
    position = _positions(order)
    rows, columns = position[row_numbers(rates)], position[rates.indices]
    joins = np.arange(size, dtype=np.int32)
    np.minimum.at(joins, rows, columns)
    np.minimum.at(joins, columns, rows)
    fronts = np.cumsum(np.bincount(joins, minlength=size) - 1).astype(np.float64)
    memory = 8 * (2 * fronts.sum() + 3 * fronts.max() ** 2 + _SMALL_BLOCK * size)
    return EliminationOrder(order, elimination_seconds(fronts), float(memory))


def _positions(order: Ints) -> Ints:
    position = np.empty(len(order), dtype=np.int32)
    position[order] = np.arange(len(order))
    return position


@dataclass(frozen=True)
class _EliminatedBlock:
    states: slice
    stays: Floats  # expected time in each of its states, from each, until the block is left
    feeders: Ints
    inflow: Floats  # rates from the feeders into the block
    targets: Ints
    outflow: Floats  # chance of leaving the block for each target


class Elimination:
    """The factors of ``A``. Every state must lead to an exit."""

    def __init__(self, rates: Sparse, exits: Floats, order: Ints) -> None:
        self._order = order
        self._fastest = float(rates.data.max(initial=1.0))
        self._position = _positions(order)
        self._exits = exits[order]
        self._blocks: list[_EliminatedBlock] = []
        self._block_size = _SMALL_BLOCK
        size = len(order)
        rows, columns = self._position[row_numbers(rates)], self._position[rates.indices]
        if size <= _CHUNK:
            whole = np.bincount(rows * size + columns, rates.data, size * size)
            self._eliminate(whole.astype(np.float64).reshape(size, size), np.arange(size), size)
            return
        chunks = np.minimum(rows, columns) // _CHUNK
        by_chunk = np.argsort(chunks.astype(np.min_scalar_type(size // _CHUNK)), kind="stable")
        ends = np.cumsum(np.bincount(chunks, minlength=-(-size // _CHUNK)))
        front = np.zeros((0, 0))
        members: Ints = np.arange(0)
        slot = np.empty(size, dtype=np.intp)
        for chunk, entries in enumerate(np.split(by_chunk, ends[:-1])):
            own = np.arange(chunk * _CHUNK, min((chunk + 1) * _CHUNK, size))
            sources, targets = rows[entries], columns[entries]
            front, members = _widened(front, members, np.concatenate([own, sources, targets]))
            slot[members] = np.arange(len(members))
            np.add.at(front, (slot[sources], slot[targets]), rates.data[entries])
            self._eliminate(front, members, len(own))
            front, members = front[len(own) :, len(own) :], members[len(own) :]
            if size > 10 * _CHUNK:
                report_progress("eliminating states", int(own[-1]) + 1, size)

    def _eliminate(self, front: Floats, members: Ints, count: int) -> None:
        """Eliminate the first ``count`` states of the front, in place."""
        largest = _LARGE_BLOCK if len(members) > _WIDE_FRONT else _SMALL_BLOCK
        while count:
            size = min(self._block_size, largest, count)
            states = slice(int(members[0]), int(members[0]) + size)
            exits = self._exits[states]
            leaving = front[:size, size:]
            with np.errstate(all="ignore"):
                stays = _inverse(front[:size, :size], exits + leaving.sum(axis=1))
            if size == 1 and not stays[0, 0] < _LONGEST_STAY:
                raise TrappedError(int(self._order[states.start]))
            if size > 1 and not (stays.max() < _RANGE and stays[stays > 0].min() > 1 / _RANGE):
                self._block_size = size // 2
                continue
            self._block_size = min(self._block_size + 1 + size // 4, _LARGE_BLOCK)
            entering = front[size:, :size]
            front, members, count = front[size:, size:], members[size:], count - size
            feeders = np.flatnonzero(entering.any(axis=1))
            targets = np.flatnonzero(leaving.any(axis=0))
            inflow, outflow = entering[feeders], stays @ leaving[:, targets]
            if 4 * len(feeders) * len(targets) > front.size:
                front += entering @ (outflow if len(targets) == len(front) else stays @ leaving)
            elif len(feeders):
                front[feeders[:, None], targets] += inflow @ outflow
            self._exits[members[feeders]] += inflow @ (stays @ exits)
            self._blocks.append(
                _EliminatedBlock(states, stays, members[feeders], inflow, members[targets], outflow)
            )

    def _carried(self, source: Floats) -> Floats:
        carried = source[self._order]
        for block in self._blocks:
            carried[block.targets] += carried[block.states] @ block.outflow
        return carried

    def forward(self, source: Floats) -> Floats:
        """Solve ``x A = source``."""
        values = self._carried(source)
        for block in reversed(self._blocks):
            entering = values[block.states] + values[block.feeders] @ block.inflow
            values[block.states] = entering @ block.stays
        return values[self._position]

    def forward_scaled(self, source: Floats) -> tuple[Floats, Ints]:
        """Solve ``x A = source`` as mantissas and binary exponents, which cannot overflow."""
        mantissas, exponents = np.frexp(self._carried(source))
        for block in reversed(self._blocks):
            own, fed = mantissas[block.states], mantissas[block.feeders]
            own_powers, fed_powers = exponents[block.states], exponents[block.feeders]
            powers = np.concatenate([own_powers[own > 0], fed_powers[fed > 0]])
            if len(powers):
                top = powers.max()
                entering = np.ldexp(own, own_powers - top)
                entering += np.ldexp(fed, fed_powers - top) @ block.inflow
                mantissas[block.states], powers = np.frexp(entering @ block.stays)
                exponents[block.states] = powers + top
        return mantissas[self._position], exponents[self._position]

    def backward(self, source: Floats) -> Floats:
        """Solve ``A y = source``."""
        values = source[self._order]
        for block in self._blocks:
            values[block.states] = block.stays @ values[block.states]
            values[block.feeders] += block.inflow @ values[block.states]
        for block in reversed(self._blocks):
            values[block.states] += block.outflow @ values[block.targets]
        return values[self._position]

    def survives_underflow(self, values: Floats, *, backward: bool) -> bool:
        """Tell whether a solution would stand if the moves lost to underflow were put back.

        It would not if such a move were the way into states that are just as rarely left.
        """
        solve = self.backward if backward else self.forward
        with np.errstate(all="ignore"):
            effect = solve(np.full(len(values), _ROOT_OF_LOSS)) * (_ROOT_OF_LOSS * self._fastest)
            return bool((effect <= 1e-15 * (values / values.max()) + 1e-250).all())


def _widened(front: Floats, members: Ints, touched: Ints) -> tuple[Floats, Ints]:
    """Make room in the front for the touched states."""
    wanted = np.union1d(members, touched)
    if wanted[-1] - wanted[0] < 1.2 * len(wanted):
        wanted = np.arange(wanted[0], wanted[-1] + 1)  # without gaps, the next copy is a slice
    if len(wanted) == len(members):
        return front, members
    wider = np.zeros((len(wanted), len(wanted)))
    slots = np.searchsorted(wanted, members)
    if len(slots) and slots[-1] - slots[0] == len(slots) - 1:
        span = slice(slots[0], slots[-1] + 1)
        wider[span, span] = front
    else:
        wider[slots[:, None], slots] = front
    return wider, wanted


def _inverse(rates: Floats, exits: Floats) -> Floats:
    """Invert ``A`` for dense rates, whose diagonal is ignored."""
    size = len(exits)
    if size <= _SMALL_BLOCK:
        table = np.concatenate([rates, exits[:, None], np.eye(size)], axis=1)
        for pivot in range(size):
            live = table[:, pivot + 1 : size + pivot + 2]
            row = live[pivot] / live[pivot, : size - pivot].sum()
            live += table[:, pivot, None] * row
            live[pivot] = row
        return table[:, size + 1 :].copy()
    half = size // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = _inverse(rates[:half, :half], exits[:half] + across.sum(axis=1))
    onward, visits = first @ across, back @ first
    second = _inverse(rates[half:, half:] + back @ onward, exits[half:] + visits @ exits[:half])
    returns = second @ visits
    return np.block([[first + onward @ returns, onward @ second], [returns, second]])
