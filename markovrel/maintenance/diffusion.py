"""The DN and DM laws of the time a drifting parameter takes to reach its limit."""

import math
from typing import Any

from scipy import optimize, stats

from markovrel.errors import ModelError
from markovrel.options import positive


def checked_variation(value: float) -> float:
    """Return a coefficient of variation that the laws can be trusted with."""
    variation = positive(value, "variation")
    if not 1e-3 <= variation <= 10:
        raise ModelError(
            f"variation must lie between 0.001 and 10, not {variation:g}. It is the standard "
            "deviation of the life over its mean, usually 0.05 to 1.5."
        )
    return variation


def unit_law(law: str, variation: float) -> Any:
    """Return DN (inverse Gaussian) with mean 1, or DM (Birnbaum–Saunders) with median 1."""
    if law == "dm":
        return stats.fatiguelife(variation)
    return stats.invgauss(variation**2, scale=variation**-2)


def life_factor(law: str, variation: float, gamma: float) -> float:
    """Return the γ-percent life as a multiple of the law's scale.

    Examples
    --------
    >>> round(life_factor("dn", 0.75, 0.9), 5)
    0.33551
    """
    life = unit_law(law, variation)
    if law == "dm":
        return float(life.isf(gamma))

    # SciPy's own inverse Gaussian quantile loses digits, or fails, at extreme variations.
    def excess(log_time: float) -> float:
        if gamma > 0.5:
            return float(life.logcdf(math.exp(log_time))) - math.log1p(-gamma)
        return math.log(gamma) - float(life.logsf(math.exp(log_time)))

    # The chance of failing under DN is between once and twice that under DM.
    monotone = unit_law("dm", variation)
    ends = monotone.ppf((1 - gamma) / 2), monotone.isf(gamma)
    return math.exp(optimize.brentq(excess, *map(math.log, ends), xtol=1e-15))
