"""The DN and DM laws of the time a drifting parameter takes to reach its limit."""

from typing import Any

from scipy import stats

from markovrel.errors import ModelError
from markovrel.field.checks import positive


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
    return float(unit_law(law, variation).isf(gamma))
