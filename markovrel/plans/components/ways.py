"""The acceptable system, and the ways in which it can turn into a rejectable one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from markovrel.arrays import Floats, Ints
from markovrel.errors import LimitError, ModelError
from markovrel.plans.components import surrogate
from markovrel.plans.components.response import Response, scales_reaching
from markovrel.plans.components.service import Service

MOST_KINDS = 40
_CLOSE_FIT = 0.01
_FURTHEST = np.log(1e7)


@dataclass(frozen=True)
class Way:
    """A way of being bad: the numbers in ``rows`` are ``factor`` times the acceptable ones."""

    name: str
    factor: float
    rows: tuple[int, ...]
    point: Floats = field(compare=False, repr=False)


def _or_high(solve: Callable[[Floats], Floats], points: Floats, high: float) -> Floats:
    """Solve at points that may overshoot, to where the crews are swamped and no bounds hold."""
    try:
        return solve(points)
    except LimitError:
        if points.shape[1] == 1:
            return np.array([high])
        return np.concatenate([_or_high(solve, point[:, None], high) for point in points.T])


class Ways:
    """The points at which a plan's risks are taken, and a quick way to solve the model near them.

    The acceptable system has the model's repair times, and its failure rates in proportion.
    """

    def __init__(self, response: Response, acceptable: float, rejectable: float) -> None:
        self.response, self.acceptable, self.rejectable = response, acceptable, rejectable
        kinds = len(response.kinds)
        if kinds > MOST_KINDS:
            raise LimitError(
                f"This model has {kinds:,} kinds of component, and a test of the components covers "
                f"{MOST_KINDS}. Give like components one entry with a count, or prove the "
                "subsystems apart."
            )
        if not response.is_direct:
            surrogate.sample_size(response)
        self._rates = np.repeat([1.0, 0.0], kinds)
        scale = self._scale(np.zeros(2 * kinds), self._rates[:, None], acceptable, response)[0]
        if not np.isfinite(scale):
            raise ModelError(
                f"no failure rates of its components give this model an unavailability of "
                f"{acceptable:.4g}. Choose an acceptable level nearer the model's."
            )
        self.good: Floats = scale * self._rates
        self.service = Service(response, self.good)
        rows: dict[str, tuple[int, ...]] = {}
        for k, kind in enumerate(response.kinds):
            rows[f"{kind.name} fails more often"] = (k,)
            rows[f"{kind.name} is repaired more slowly"] = (kinds + k,)
            if kinds > 1:
                rows[f"{kind.name} is worse in both"] = (k, kinds + k)
        if kinds > 1:
            rows["all fail more often"] = tuple(range(kinds))
            rows["all are repaired more slowly"] = tuple(range(kinds, 2 * kinds))
        rows["all rates and repair times are worse"] = tuple(range(2 * kinds))
        self._rows = rows
        self._directions = np.array([np.isin(range(2 * kinds), r) for r in rows.values()], float).T
        scales = self._scale(self.good, self._directions, rejectable, response)
        #: Only the ways that can bring the system to the rejectable level.
        self.bad = tuple(
            Way(name, float(np.exp(scale)), rows[name], self.good + scale * direction)
            for name, scale, direction in zip(rows, scales, self._directions.T, strict=True)
            if np.isfinite(scale)
        )
        if not self.bad:
            raise ModelError(f"no rates bring this model to an unavailability of {rejectable:.4g}.")

    @staticmethod
    def _scale(
        start: Floats, directions: Floats, level: float, solve: Callable[[Floats], Floats]
    ) -> Floats:
        """Return how far to go from ``start`` in each direction, or against it, for ``level``."""
        here, count = float(solve(start[:, None])[0]), directions.shape[1]
        if abs(np.log(here / level)) < 2e-3:
            return np.zeros(count)
        sign = 1.0 if level > here else -1.0

        def level_at(which: Ints, scales: Floats) -> Floats:
            points = start[:, None] + sign * scales * directions[:, which]
            return np.maximum(_or_high(solve, points, min(30 * level, 1.0)), 1e-300) ** sign

        scales = sign * scales_reaching(level_at, count, here**sign, level**sign, _FURTHEST)
        reached = np.isfinite(scales)
        found = solve(start[:, None] + scales[reached] * directions[:, reached])
        if (np.abs(np.log(found / level)) > 0.1).any():
            raise LimitError(
                f"This model is out of reach at an unavailability of {level:.4g}, where a test of "
                "the components must solve it. Simplify it, or prove its subsystems apart."
            )
        return scales

    def towards(self, way: Way, level: float) -> Floats:
        """Return the point at ``level`` that is worse in this way, or else better in all rates."""
        if level == self.rejectable:
            return way.point
        worse = np.isin(range(len(self.good)), way.rows).astype(float)
        direction = worse if level > self.acceptable else self._rates
        same = level == self.acceptable
        scale = 0.0 if same else self._scale(self.good, direction[:, None], level, self.quick)[0]
        point: Floats = self.good + np.clip(scale, -_FURTHEST, _FURTHEST) * direction
        return point

    @property
    def misfit(self) -> float:
        """The typical relative error of `quick`."""
        return self.quick.misfit if isinstance(self.quick, surrogate.Surrogate) else 0.0

    @cached_property
    def quick(self) -> Callable[[Floats], Floats]:
        """A fit to the model, or the model itself if no fit is close and it is fast enough."""
        if self.response.is_direct and len(self.response.kinds) > surrogate.MOST_KINDS:
            return self.response
        random, size = np.random.default_rng(0), surrogate.sample_size(self.response)
        steps = np.array([way.point - self.good for way in self.bad]).T
        points = self.good[:, None] + random.normal(0, 0.4, (len(self.good), size))
        for reach in (1.1, 0.6):
            chosen = random.permutation(size) % len(self.bad)
            points += steps[:, chosen] * random.uniform(0, reach, size) * (1 if reach > 1 else 0.7)
        found = surrogate.fit(self.response, points, self.acceptable / 2, 1.5 * self.rejectable)
        if found.misfit > _CLOSE_FIT and self.response.is_direct:
            return self.response
        if found.misfit > surrogate.MOST_MISFIT:
            raise LimitError(
                "The risks of a test of the components come from a fit to the model, which here "
                f"is off by {found.misfit:.0%}. Simplify the model, or prove its subsystems apart."
            )
        return found
