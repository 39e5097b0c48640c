"""Censored maximum likelihood, and profile-likelihood bounds on anything a law predicts.

SciPy's own censored fit takes no counts and gives no bounds; the tests compare the two.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.optimize import elementwise

from markovrel.arrays import Bools, Floats
from markovrel.errors import LimitError, UndefinedError
from markovrel.field.lives.laws import Law
from markovrel.field.records import LifeData

Quantity = Callable[[Floats, Floats], Floats]

SPENT = 1.5
_RAYS = 48
_ZOOMS = 3
_ZOOM = np.linspace(-1, 1, 13)
# A region that reaches a = 0, where the mean is infinite, is cut off at this share of the best a.
_FLOOR = 1e-9
_LARGEST_ARRAY = 2_000_000
# Where the cumulative hazard before entry passes this, rounding swamps what follows it.
_MOST_HAZARD = 1e6
_LADDER = np.geomspace(1e-3, 1e3, 25)


def reach(confidence: float, failures: Any = math.inf) -> Any:
    """Return how many standard errors a region spans; more if widened for few ``failures``."""
    return special.ndtri(confidence) / np.sqrt(1 - SPENT / failures)


class Likelihood:
    """The log-likelihood of a law for some records, with its maximum ``peak`` at ``best``.

    Maximum likelihood understates the scatter of a small sample, so plain profile bounds on an
    early life are too high. ``adjusted`` counts 1.5 failures fewer in the term that rewards a
    narrow law. For a complete normal sample of n, the deviance of the mean is then
    (n - 1.5) ln(1 + t² / (n - 1)), which reproduces Student's bounds, and the deviance of the
    scatter is centred near the median of its chi-square law. The function stays concave.
    `reach` gives the same bounds on that mean by widening the plain region instead.

    Late entry divides by the chance of reaching the entry age, and so gives up concavity.
    """

    def __init__(self, law: Law, data: LifeData, *, adjusted: bool = False) -> None:
        exact = data.last_good == data.times
        failed, watched = data.failed, data.failed | (data.times > data.entries)
        if data.failures < 2:
            raise UndefinedError("it needs at least 2 failures")
        if data.times[failed].min() >= data.last_good[watched].max() * (1 - 1e-6):
            when = "could be" if data._inspected else "are"
            raise UndefinedError(f"all failures {when} at one time and no unit ran longer")
        if data.times[failed].min() == 0 and not law.allows_zero:
            raise UndefinedError("it cannot give a failure at time 0")
        self.law = law
        running = ~failed & (watched | ((data.times == 0) & law.allows_zero))
        (self._failed,), self._failures = _grouped(data, failed & exact, data.times)
        (self._running,), self._withdrawals = _grouped(data, running, data.times)
        (self._entered,), self._entrants = _grouped(
            data, watched & (data.entries > 0), data.entries
        )
        self._between, self._found = _grouped(data, ~exact, data.last_good, data.times)
        # Every failure, by the age at which it was known.
        (self._ended,), self._endings = _grouped(data, failed, data.times)
        self._discount = SPENT / data.failures if adjusted else 0.0
        self._edges: dict[float, Floats] = {}
        with np.errstate(all="ignore"):
            self.best, self._axes = self._maximise()
            self.peak = float(self(self.best))
            if data._youngest and not law.log_survival(np.array(data._youngest), *self.best) > -12:
                raise UndefinedError("its best fit has next to no unit reach the entry ages")

    def __call__(self, points: Floats) -> Floats:
        """Return the log-likelihood at (a, b) pairs along the last axis."""
        size = len(self._ended) + len(self._running) + len(self._entered) + len(self._found)
        if points.ndim > 1 and points.size * size > _LARGEST_ARRAY:
            return np.array([self(point) for point in points])
        a, b = points[..., :1], points[..., 1:]
        law = self.law
        # Not matrix products, whose threads cost more than such short sums.
        total = (law.log_density(self._failed, a, b) * self._failures).sum(-1)
        total += (law.log_survival(self._running, a, b) * self._withdrawals).sum(-1)
        if self._discount:
            total -= self._discount * (np.log(law.slope(self._ended, a, b)) * self._endings).sum(-1)
        if len(self._found):
            since, until = self._between
            before = np.where(since > 0, law.log_survival(since, a, b), 0.0)
            within = np.log(-np.expm1(law.log_survival(until, a, b) - before))
            total += ((before + within) * self._found).sum(-1)
        if len(self._entered):
            reached = law.log_survival(self._entered, a, b)
            total -= (np.where(reached > -_MOST_HAZARD, reached, np.nan) * self._entrants).sum(-1)
        return np.asarray(np.fmax(total, -np.inf))  # NaN marks impossible parameters

    def bounds(self, quantity: Quantity, radius: float) -> tuple[float, float]:
        """Return the one-sided bounds on ``quantity(a, b)``, at ``radius`` standard errors.

        The bounds are its extremes along the edge of the likelihood region. The edge is found on
        rays from the maximum, which are then drawn closer around each extreme.
        """
        angles = np.linspace(0, 2 * math.pi, _RAYS, endpoint=False)
        with np.errstate(all="ignore"):
            if radius not in self._edges:
                self._edges[radius] = self._edge(angles, radius)
            values = quantity(*self._edges[radius].T)
            low, high, step = angles[values.argmin()], angles[values.argmax()], angles[1]
            for _ in range(_ZOOMS):
                angles = np.concatenate([low + step * _ZOOM, high + step * _ZOOM])
                values = quantity(*self._edge(angles, radius).T)
                low, high = angles[values.argmin()], angles[values.argmax()]
                step *= _ZOOM[1] - _ZOOM[0]
        if np.isnan(values).any():
            raise LimitError(
                "The fitted law cannot be evaluated this far from the data. "
                "Ask about an age nearer those observed, or choose another law."
            )
        return float(values.min()), float(values.max())

    def _ages(self) -> Floats:
        since = self._between[0]
        return np.concatenate([self._ended, self._running, since[since > 0]])

    def _maximise(self) -> tuple[Floats, Floats]:
        f, g = self.law.terms(self._ages())
        middle = len(self._ended) // 2
        ratio = f[middle] / g[middle]
        # Start where every score lies within ±1, so that no term can overflow.
        point = np.array([1.0, ratio]) / np.abs(f - ratio * g).max()
        peak = -math.inf
        for _ in range(20):
            axes = self._natural_axes(point)
            found = optimize.minimize(
                lambda step, origin, axes: -float(self(origin + step @ axes)),
                np.zeros(2),
                args=(point, axes),
                method="Nelder-Mead",
                options={"initial_simplex": np.eye(3, 2, -1) / 2, "xatol": 1e-7, "fatol": np.inf},
            )
            point, gain, peak = point + found.x @ axes, -found.fun - peak, -found.fun
            # The axes suit only the place they were made for, so a long move is checked again.
            if found.success and (np.abs(found.x).max() < 1 or gain < 1e-9):
                break
        else:
            raise UndefinedError("the search for its best fit does not settle")
        flat = point[0] * np.ptp(f / g) * g[middle] < 1e-5
        if (
            (flat and (len(self._found) or len(self._entered)))
            or point[0] <= 0
            or (self.law.positive_b and point[1] <= 0)
        ):
            raise UndefinedError("its likelihood has no maximum at a finite mean life")
        return point, self._natural_axes(point)

    def _natural_axes(self, point: Floats) -> Floats:
        """Return two steps in (a, b), each of roughly one standard error and uncorrelated."""
        hazards = np.fmin(1.0, -self.law.log_survival(self._running, point[0], point[1]))
        weights = np.sqrt(np.concatenate([self._endings, self._withdrawals * hazards]))
        f, g = self.law.terms(np.concatenate([self._ended, self._running]))
        # One step stretches the scores and the other shifts them.
        steps = np.array([point, [0.0, 1 / g[len(self._ended) // 2]]])
        effects = weights[:, None] * (np.column_stack([f, -g]) @ steps.T)
        effects = np.vstack([effects, [math.sqrt(self._endings.sum()), 0]])
        root = np.asarray(np.linalg.qr(effects, mode="r"))
        return np.asarray(np.linalg.solve(root.T, steps))

    def _edge(self, angles: Floats, reach: float) -> Floats:
        """Return where each ray leaves the region within ``reach``² / 2 of the peak."""
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ self._axes
        bounded = slice(0, 2 if self.law.positive_b else 1)
        closing = np.max(-rays[:, bounded] / self.best[bounded], axis=1)
        furthest = (1 - _FLOOR) / np.maximum(closing, 1e-6)

        def excess(distance: Floats, along_a: Floats, along_b: Floats) -> Floats:
            points = self.best + distance[..., None] * np.stack([along_a, along_b], axis=-1)
            return np.asarray(np.sqrt(2 * np.clip(self.peak - self(points), 0, 1e6)) - reach)

        if len(self._entered):  # the region may bend, so the last point inside it is sought
            ladder = np.minimum(np.append(0.0, _LADDER)[:, None], furthest)
            inside = excess(ladder, *rays.T) < 0
            last, each = len(ladder) - 1 - inside[::-1].argmax(axis=0), np.arange(len(rays))
            inner, outer = ladder[last, each], np.vstack([ladder[1:], furthest])[last, each]
        else:
            # By concavity, the fall at a trial distance tells how far out the edge can be.
            trial = np.minimum(reach, furthest)
            fall = np.maximum(excess(trial, *rays.T) + reach, 1e-6)
            outer = np.minimum(1.01 * trial * np.maximum(1, reach / fall) ** 2, furthest)
            inner = 0 * outer
        found = elementwise.find_root(
            excess, (inner, outer), args=tuple(rays.T), tolerances={"fatol": 1e-7}
        )
        return np.asarray(self.best + np.where(found.success, found.x, furthest)[:, None] * rays)


def _grouped(data: LifeData, rows: Bools, *ages: Floats) -> tuple[Floats, Floats]:
    """Return the distinct combinations of some ages among these rows, and the units at each."""
    # Complex numbers sort as pairs, and far faster than the rows of an array.
    distinct, place = np.unique(ages[0][rows] + 1j * ages[-1][rows], return_inverse=True)
    counts = np.bincount(place, data.counts[rows]).astype(float)
    return np.array([distinct.real, distinct.imag][: len(ages)]), counts
