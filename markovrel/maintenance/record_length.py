"""Whether a load was recorded for long enough to give a fatigue life."""

import math

import numpy as np
from scipy import special, stats

from markovrel.arrays import Floats, Ints
from markovrel.errors import ModelError
from markovrel.field.estimate import Estimate
from markovrel.options import positive, probability

_BLOCKS = 10
_LEAST_PER_BLOCK = 5


def settling_point(steps: Ints, damage: Floats, tolerance: float) -> int:
    """Return the first index from which the life, steps over damage, stays near its last value."""
    rates = damage / steps
    outside = np.flatnonzero(np.abs(rates[-1] - rates) > tolerance * rates)
    return int(outside[-1]) + 1 if len(outside) else 0


def block_bounds(life: float, steps: Ints, damage: Floats, confidence: float) -> Estimate:
    """Bound a life by Student's t on the damage that ten equal blocks of the record add."""
    if len(steps) < _BLOCKS * _LEAST_PER_BLOCK:
        return Estimate(life, 0.0, math.inf, confidence, "Miner's rule; too short for bounds")
    edges = np.linspace(0, steps[-1], _BLOCKS + 1)
    blocks = np.diff(np.interp(edges, np.append(0, steps), np.append(0.0, damage / damage[-1])))
    error = blocks.std(ddof=1) / blocks.mean() / math.sqrt(_BLOCKS)
    # Damage is skewed to the right, so the bounds are set on its logarithm.
    factor = math.exp(stats.t.ppf(confidence, _BLOCKS - 1) * error)
    # A record that missed its rarest loads understates damage and scatter, so allow one more.
    rises = np.diff(damage, prepend=0.0) / damage[-1]
    lower = life / (factor + float(rises.max() - rises.mean()))
    method = f"Miner's rule, approximate bounds from {_BLOCKS} blocks"
    return Estimate(life, lower, life * factor, confidence, method)


def cycles_needed(
    exponent: float, *, tolerance: float | str = 0.05, chance: float | str = 0.95
) -> int:
    """Return the cycles to record for the damage to be within ``tolerance`` with this ``chance``.

    It supposes a narrow-band load with independent Rayleigh amplitudes.

    Parameters
    ----------
    exponent
        m of the S–N curve.
    tolerance
        The relative error allowed.
    chance
        As 0.95 or ``"95%"``.

    Examples
    --------
    >>> cycles_needed(3)
    3681
    """
    power = positive(exponent, "exponent")
    if power > 100:
        raise ModelError(f"exponent is the m of the S–N curve, usually 3 to 12, not {power:g}.")
    variance = math.expm1(math.lgamma(1 + power) - 2 * math.lgamma(1 + power / 2))
    reach = special.ndtri((1 + probability(chance, "chance")) / 2)
    return max(1, math.ceil(variance * (reach / probability(tolerance, "tolerance")) ** 2))
