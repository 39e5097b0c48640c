"""The two-parameter life laws, each written in the parameters that make its likelihood concave.

Every law here depends on time through a score z = a f(t) - b g(t). The log-likelihood of
censored data is concave in (a, b), so it has one maximum and convex confidence regions. The
formulas take arrays of parameters, and stay in logarithms far into the tails.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special, stats

from markovrel.arrays import Floats

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Law(ABC):
    """A family of life distributions; by default the score is standard normal."""

    # Whether b, like a, must be positive.
    positive_b = False
    # Whether a failure at time 0 is possible.
    allows_zero = False

    @abstractmethod
    def terms(self, t: Floats) -> tuple[Floats, Floats]:
        """Return f(t) and g(t)."""

    @abstractmethod
    def slope(self, t: Floats, a: Floats, b: Floats) -> Floats:
        """Return the factor that turns the density of the score into that of time."""

    @abstractmethod
    def mean(self, a: Floats, b: Floats) -> Floats:
        """Return the mean life."""

    @abstractmethod
    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        """Return the customary parameters, and the SciPy family with its arguments."""

    def score(self, t: Floats, a: Floats, b: Floats) -> Floats:
        f, g = self.terms(t)
        return a * f - b * g

    def log_density(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return np.log(self.slope(t, a, b)) - self.score(t, a, b) ** 2 / 2 - _LOG_ROOT_TWO_PI

    def log_survival(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return np.asarray(special.log_ndtr(-self.score(t, a, b)))


class Normal(Law):
    allows_zero = True

    def terms(self, t: Floats) -> tuple[Floats, Floats]:
        return t, np.ones_like(t)

    def slope(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return a

    def mean(self, a: Floats, b: Floats) -> Floats:
        return b / a

    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        return {"mean": b / a, "deviation": 1 / a}, stats.norm, (b / a, 1 / a)


class _LogTime(Law):
    def terms(self, t: Floats) -> tuple[Floats, Floats]:
        return np.log(t), np.ones_like(t)

    def slope(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return a / t


class Lognormal(_LogTime):
    def mean(self, a: Floats, b: Floats) -> Floats:
        return np.exp(b / a + 0.5 / a**2)

    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        median = math.exp(b / a)
        return {"median": median, "shape": 1 / a}, stats.lognorm, (1 / a, 0, median)


class Weibull(_LogTime):
    def log_density(self, t: Floats, a: Floats, b: Floats) -> Floats:
        z = self.score(t, a, b)
        return np.log(self.slope(t, a, b)) + z - np.exp(z)

    def log_survival(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return -np.exp(self.score(t, a, b))

    def mean(self, a: Floats, b: Floats) -> Floats:
        return np.asarray(np.exp(b / a + special.gammaln(1 + 1 / a)))

    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        scale = math.exp(b / a)
        return {"scale": scale, "shape": a}, stats.weibull_min, (a, 0, scale)


class _Diffusion(Law):
    """Laws of the time a drifting parameter takes to a limit: scale b / a, variation² 1 / ab."""

    positive_b = True

    def terms(self, t: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt(t)
        return root, 1 / root


class Monotone(_Diffusion):
    """DM, the Birnbaum–Saunders law."""

    def slope(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return np.asarray((a + b / t) / (2 * np.sqrt(t)))

    def mean(self, a: Floats, b: Floats) -> Floats:
        return b / a + 0.5 / a**2

    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        variation = 1 / math.sqrt(a * b)
        return {"median": b / a, "variation": variation}, stats.fatiguelife, (variation, 0, b / a)


class NonMonotone(_Diffusion):
    """DN, the inverse Gaussian law."""

    def slope(self, t: Floats, a: Floats, b: Floats) -> Floats:
        return b / t**1.5

    def log_survival(self, t: Floats, a: Floats, b: Floats) -> Floats:
        below = super().log_survival(t, a, b)
        # Paths that touched the limit and came back. exp(2ab) alone would overflow.
        returned = 2 * a * b + special.log_ndtr(-self.score(t, a, -b))
        return np.asarray(below + np.log(-np.expm1(np.fmin(returned - below, 0.0))))

    def mean(self, a: Floats, b: Floats) -> Floats:
        return b / a

    def describe(self, a: float, b: float) -> tuple[dict[str, float], Any, tuple[float, ...]]:
        parameters = {"mean": b / a, "variation": 1 / math.sqrt(a * b)}
        return parameters, stats.invgauss, (1 / (a * b), 0, b * b)


TWO_PARAMETER_LAWS: dict[str, Law] = {
    "weibull": Weibull(),
    "normal": Normal(),
    "lognormal": Lognormal(),
    "dn": NonMonotone(),
    "dm": Monotone(),
}
LAWS = ("exponential", *TWO_PARAMETER_LAWS)
#: Those that a model can hold.
MODEL_LAWS = ("exponential", "weibull", "lognormal")


def law_title(name: str) -> str:
    """Return a law's name as it is written in a sentence."""
    return {"weibull": "Weibull", "dn": "DN", "dm": "DM"}.get(name, name)
