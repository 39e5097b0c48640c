"""Large chains made of small independent ones, whose answers follow from the parts' own."""

from functools import reduce

import mpmath
import numpy as np
from scipy import sparse

from tests.support.chains import birth_death, floats, precise_generator


def unit(failure, repair):
    """A component that is up in state 0; the chain is never left."""
    return birth_death([failure], [repair]), np.zeros(2)


def pair(failure, repair):
    """A duplicated pair; the chain is left when both have failed."""
    return birth_death([2 * failure], [repair]), np.array([0.0, failure])


class SideBySide:
    """Parts ``(rates, exits)`` that run independently. The whole is left when any part is."""

    def __init__(self, parts):
        self.parts = parts
        self.rates = reduce(lambda a, b: sparse.kronsum(b, a, "csr"), [p[0] for p in parts])
        self.exits = _summed([exits for _, exits in parts])
        self.levels = _summed([np.arange(len(exits)) for _, exits in parts])

    def at(self, time):
        """Return the probability of each state, and the chance of having left."""
        with mpmath.workdps(80):
            rows = [mpmath.expm(precise_generator(*part) * time)[0, :] for part in self.parts]
            left = 1 - mpmath.fprod(mpmath.fsum(row) for row in rows) if self.exits.any() else 0
        return reduce(np.kron, [floats(row)[0] for row in rows]), float(left)

    def integral(self, states, time=mpmath.inf):
        """Return the time spent up to ``time`` in one state for each part; None stands for any."""
        with mpmath.workdps(80):
            terms = [(1, 0)]  # the probability is a sum of weight * exp(speed * t)
            for part, state in zip(self.parts, states, strict=True):
                speeds, modes = mpmath.eig(precise_generator(*part))
                back = mpmath.inverse(modes)
                own = [
                    (modes[0, k] * (sum(back[k, :]) if state is None else back[k, state]), speed)
                    for k, speed in enumerate(speeds)
                ]
                terms = [(w * v, s + r) for w, s in terms for v, r in own]
            return float(sum(w * (mpmath.expm1(s * time) / s if s else time) for w, s in terms))


def _summed(vectors):
    return reduce(lambda a, b: np.add.outer(a, b).ravel(), vectors)
