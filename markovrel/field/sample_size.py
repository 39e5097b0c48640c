"""How many failures a given accuracy needs (after the table of Komarov and Kochnyeva)."""

import math

from scipy import optimize, special, stats

from markovrel.errors import LimitError, ModelError
from markovrel.options import confidence_level, one_of, positive, probability

_LAWS = ("exponential", "weibull", "lognormal", "dn", "dm")


def failures_needed(
    error: float | str,
    *,
    confidence: float | str = 0.9,
    law: str = "exponential",
    variation: float | None = None,
    gamma: float | str | None = None,
) -> int:
    """Return the failures needed to know a life within a relative ``error``.

    Parameters
    ----------
    error
        As 0.1 or ``"10%"``.
    confidence
        One-sided.
    law, variation
        Exponential, or weibull, lognormal, dn or dm with their coefficient of variation.
    gamma
        Size the sample for the γ-percent life, read off as a sample quantile, and not for the
        mean. If the law's shape is known, the number for the mean serves for every γ.

    Examples
    --------
    >>> failures_needed("10%", confidence=0.9)
    194
    """
    name = one_of(law, _LAWS, "law")
    if name == "exponential" and variation not in (None, 1):
        raise ModelError("the exponential law has variation 1. Leave it out, or name another law.")
    if name != "exponential" and variation is None:
        raise ModelError(f"the {name} law needs its coefficient of variation, as variation=0.75.")
    spread = 1.0 if variation is None else positive(variation, "variation")
    if not 1e-3 <= spread <= 100:
        raise ModelError(f"variation must lie between 0.001 and 100, not {spread:g}.")
    share = None if gamma is None else probability(gamma, "gamma")
    needed = unrounded_failures(
        probability(error, "error"), confidence_level(confidence), name, spread, share
    )
    return max(1, math.ceil(needed))


def unrounded_failures(
    error: float, confidence: float, law: str, variation: float, gamma: float | None
) -> float:
    """Return the number of failures before it is rounded up."""
    base = float(special.ndtri(confidence) / error) ** 2
    if law in ("dn", "dm"):
        for_mean = base * variation**2 * (1 + math.hypot(1, error)) / 2
        if gamma is None:
            return for_mean
        below_mean = stats.invgauss.cdf(variation**2, variation**2) if law == "dn" else 1.0
        return for_mean * float(below_mean) / (1 - gamma)
    if law == "lognormal":
        log_variance = math.log1p(variation**2)
        if gamma is None:
            return base * log_variance * (1 + log_variance / 2)
        density = float(stats.norm.pdf(special.ndtri(gamma)))
        return base * log_variance * gamma * (1 - gamma) / density**2
    shape = 1.0 if law == "exponential" else weibull_shape(variation)
    if gamma is None:
        return _chi_square_failures(shape * math.log1p(error), confidence)
    return base * (1 - gamma) / (gamma * (shape * math.log(gamma)) ** 2)


def weibull_shape(variation: float) -> float:
    """Return the shape of the Weibull law with this coefficient of variation."""

    def excess(shape: float) -> float:
        log_ratio = math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape)
        return log_ratio - math.log1p(variation**2)

    return float(optimize.brentq(excess, 0.05, 1e4))


def _chi_square_failures(log_ratio: float, confidence: float) -> float:
    """Find the failures at which the upper bound on a mean is exp(log_ratio) times its estimate."""

    def excess(log_failures: float) -> float:
        failures = math.exp(log_failures)
        return math.log(failures / special.gammainccinv(failures, confidence)) - log_ratio

    most = math.log(1e12)
    if excess(0.0) <= 0:
        return 1.0
    if excess(most) > 0:
        raise LimitError("This accuracy needs more than 1e12 failures. Allow a larger error.")
    return math.exp(optimize.brentq(excess, 0.0, most))
