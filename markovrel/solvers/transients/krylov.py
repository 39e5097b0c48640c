"""One long step in time, as a short sum of exponentials (shift-and-invert Arnoldi).

``P = (I - h Q)^-1`` carries a distribution over a random time with mean ``h``. It damps the fast
moves however fast they are, so a few of its powers span all that happens in a window of some ``h``.
The result is judged by how far it misses the Kolmogorov equations, state by state: a miss of
``e(s) * (p(s) + floor)`` adds the integral of ``e`` to the relative error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from markovrel.arrays import Floats, Ints
from markovrel.solvers.matrices import EPSILON
from markovrel.solvers.results import Solved

Complexes = NDArray[np.complex128]

MOST_VECTORS = 40
_PARTS = 8  # a window may be cut short at the end of any of these
_SAMPLES = 16  # of the residual, in each part
_BATCH = 200  # times


@dataclass(frozen=True)
class KrylovStep:
    """Until ``length``, the distribution is ``(exp(s * motion) @ start) @ modes @ basis``."""

    motion: Complexes
    start: Complexes
    modes: Complexes
    basis: Floats
    length: float
    error: float

    def weights(self, times: Floats) -> Floats:
        """Return the weights of the basis, and their first and second integrals, at each time."""
        size, norm = len(self.start), float(np.linalg.norm(self.start))
        found = np.empty((3, len(times), size), dtype=np.complex128)
        for first in range(0, len(times), _BATCH):
            batch = times[first : first + _BATCH, None]
            bordered = np.zeros((len(batch), size + 2, size + 2), dtype=np.complex128)
            bordered[:, :size, :size] = batch[:, None] * self.motion
            bordered[:, :size, size], bordered[:, size, size + 1] = self.start / norm, 1.0
            rows = _exponentials(bordered)[:, :size]
            found[:, first : first + _BATCH] = (
                rows[..., :size] @ self.start,
                rows[..., size] * norm * batch,
                rows[..., size + 1] * norm * batch * batch,
            )
        return np.ascontiguousarray((found @ self.modes).real)


class Arnoldi:
    """Powers of ``P`` on ``start``, made orthogonal relative to each state's probability."""

    def __init__(
        self, carry: Callable[[Floats], Solved], shift: float, start: Floats, floor: float
    ) -> None:
        self._carry, self._shift, self._floor = carry, shift, floor
        self._scale = start + carry(start).values + floor
        carried = carry(self._scale)
        self._carried_scale, self._scale_error = carried.values, carried.error
        self._start = start / self._scale
        self._vectors = np.empty((MOST_VECTORS + 1, len(start)))
        self._vectors[0] = self._start / np.linalg.norm(self._start)
        self._hessenberg = np.zeros((MOST_VECTORS + 1, MOST_VECTORS))
        self._noise: list[float] = []  # of each solve, as a multiple of the carried scale

    def step(self, length: float, tolerance: float) -> KrylovStep | None:
        """Cover ``length``, or as much of it as the tolerance allows."""
        best = None
        for count in range(1, MOST_VECTORS + 1):
            exhausted = self._extend()
            if count > 2 and count % 2 and not exhausted:
                continue
            try:
                with np.errstate(all="ignore"):
                    step, hopeless = self._judged(length, tolerance)
            except np.linalg.LinAlgError:  # modes too close together to be sorted
                step, hopeless = None, False
            if step and (best is None or step.length > best.length):
                best = step
            if exhausted or (best and best.length == length) or hopeless:
                break
        return best and replace(best, basis=best.basis * self._scale)

    def _extend(self) -> bool:
        """Add one vector; tell whether nothing new is left."""
        count = len(self._noise)
        known, latest = self._vectors[: count + 1], self._vectors[count]
        # The solvers take no negative entries, so add an offset and subtract it afterwards.
        lift = 1.1 * float(np.abs(latest).max())
        carried = self._carry((latest + lift) * self._scale)
        self._noise.append(lift * (2 * carried.error + self._scale_error + 8 * EPSILON))
        new = (carried.values - lift * self._carried_scale) / self._scale
        for _ in range(2):
            overlaps = known @ new
            new -= overlaps @ known
            self._hessenberg[: count + 1, count] += overlaps
        norm = self._hessenberg[count + 1, count] = np.linalg.norm(new)
        self._vectors[count + 1] = new / (norm or 1.0)
        return bool(norm < EPSILON)

    def _judged(self, length: float, tolerance: float) -> tuple[KrylovStep | None, bool]:
        """Return the longest step that these vectors allow, and whether rounding limits it."""
        from scipy.linalg import schur

        count, shift = len(self._noise), self._shift
        relation = self._hessenberg[: count + 1, :count]
        vectors = self._vectors[: count + 1]
        # A growing mode is spurious. Dropping it shows up as a residual at the start.
        triangle, turn, sound = schur(
            relation[:count],
            output="complex",
            sort=lambda value: abs(value) > 1e-13 and (1 - 1 / value).real * length < 30 * shift,
        )
        if not sound:
            return None, False
        inverse, turn = np.linalg.inv(triangle[:sound, :sound]), turn[:, :sound]
        motion: Complexes = (np.eye(sound, dtype=np.complex128) - inverse) / shift
        start = inverse @ turn[0].conj() * np.linalg.norm(self._start)
        modes = (relation @ turn).T

        steps, parts = _sample_steps(motion, length)
        sizes, kinds = np.unique(steps, return_inverse=True)
        moves = _exponentials(sizes[:, None, None] * motion)
        path = np.array(list(accumulate(kinds, lambda now, kind: moves[kind] @ now, initial=start)))
        ends = np.append(parts, len(steps))
        levels = (path[ends] @ modes).real @ vectors
        floor = self._floor / self._scale
        first = float((np.abs(levels[0] - self._start) / (self._start + floor)).max())
        lowest = np.maximum(np.minimum(levels[1:], levels[:-1]), 0) + floor

        # The equations are missed by these multiples of each solve's error, the last of which
        # takes in the vector left over.
        misses = np.abs((path @ (turn @ inverse).T).real) / shift
        misses = np.add.reduceat(np.maximum(misses[1:], misses[:-1]) * steps[:, None], parts)
        weights = np.abs((path[ends] @ turn.T).real)
        left_over = misses[:, -1] * relation[count, count - 1]
        left_over *= (np.abs(vectors[count]) / lowest).max(axis=1)
        of_noise = (self._carried_scale / self._scale / lowest).max(axis=1)
        noise = np.cumsum(of_noise * (misses @ self._noise))
        noise += np.maximum.accumulate(of_noise * (weights[1:] @ self._noise))
        noise += of_noise[0] * (weights[0] @ self._noise)
        errors = first + np.cumsum(left_over) + noise
        good = int(np.count_nonzero(errors <= tolerance))
        hopeless = good < _PARTS and bool(noise[good] > max(tolerance, 0.9 * errors[good]))
        if not good:
            return None, hopeless
        step = KrylovStep(
            motion, start, modes, vectors, length * good / _PARTS, float(errors[good - 1])
        )
        return step, hopeless


def _sample_steps(motion: Complexes, length: float) -> tuple[Floats, Ints]:
    """Return steps that cross the window, short ones first, and where each part begins."""
    even = length / (_PARTS * _SAMPLES)
    halvings = math.ceil(math.log2(1 + 4 * even * float(np.abs(motion).max())))
    # Together these make four even steps.
    early = np.repeat(even * 0.5 ** np.append(halvings, np.arange(halvings, 0, -1)), 4)
    steps = np.append(early, np.full(_PARTS * _SAMPLES - 4, even))
    return steps, np.append(0, len(early) - 4 + _SAMPLES * np.arange(1, _PARTS))


def _exponentials(triangles: Complexes) -> Complexes:
    """Return ``exp`` of each matrix.

    ``exp - I`` is squared for all but the last steps, or the fast modes would cost the slow ones
    their digits.
    """
    identity = np.eye(triangles.shape[-1])
    halvings = 6 + math.ceil(math.log2(1 + float(np.abs(triangles).sum(axis=-1).max())))
    small = triangles * 0.5**halvings
    change = small / 8
    for term in range(7, 0, -1):
        change = small @ (identity + change) / term
    for _ in range(halvings - 6):
        change = 2 * change + change @ change
    return np.linalg.matrix_power(identity + change, 2**6)
