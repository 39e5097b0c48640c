"""The Bayesian update of a drift estimate by a few failures."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import LimitError
from markovrel.field.estimate import Estimate
from markovrel.maintenance.diffusion import checked_variation, life_factor, unit_law
from markovrel.options import LARGEST, confidence_level, hours, probability, whole_number

_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class UpdatedLife(Shown):
    """The mean life after failures are taken in. Times are in hours.

    Attributes
    ----------
    prior_mean, failures, exposure, gamma
        As given to `update_life`.
    mean
        The posterior mean life, with credible bounds.
    interval
        The γ-percent time to the next maintenance that follows from it.
    """

    prior_mean: float
    failures: int
    exposure: float
    gamma: float
    mean: Estimate
    interval: float

    _page = "markovrel.report.text.maintenance.update_page"


def update_life(
    mean: float | str,
    *,
    failures: int,
    exposure: float | str,
    gamma: float | str = 0.9,
    variation: float = 0.75,
    confidence: float | str = 0.9,
    cells: int | None = None,
) -> UpdatedLife:
    """Update a DN prior for the mean life by ``failures`` seen in ``exposure``.

    The failures are taken as a Poisson count, which informs only the mean life; the interval
    is the DN γ-percent life of the updated mean. Leave out failures that maintenance caused.

    Parameters
    ----------
    mean
        The prior mean life, in hours or with a unit.
    failures
        How many came in that time.
    exposure
        The running time of all units together, in hours or with a unit.
    gamma
        The share that must survive, as 0.9 or ``"90%"``.
    variation
        The coefficient of variation of the DN law.
    confidence
        That of each one-sided bound.
    cells
        Use Komarov and Kochnyeva's grid of this many cells in place of the exact posterior.
        The grid cuts the posterior off when the exposure is long and the failures are few.

    Examples
    --------
    >>> round(update_life(24, failures=2, exposure=30).mean.value, 3)
    20.436
    """
    prior, count = hours(mean, "mean"), whole_number(failures, "failures", most=LARGEST)
    time = hours(exposure, "exposure", zero=count == 0)
    share, spread = probability(gamma, "gamma"), checked_variation(variation)
    level = confidence_level(confidence)
    if cells is None:
        method = "exact posterior, credible bounds"
        value, lives, below = _exact(count, time / prior, spread)
    else:
        method = f"posterior on {cells} cells, credible bounds"
        value, lives, below = _on_grid(
            count, time / prior, spread, whole_number(cells, "cells", least=2, most=LARGEST)
        )
    lower, upper = (prior * np.interp([1 - level, level], below, lives)).tolist()
    posterior = Estimate(prior * value, lower, upper, level, method)
    interval = prior * value * life_factor("dn", spread, share)
    return UpdatedLife(prior, count, time, share, posterior, interval)


def _exact(failures: int, exposure: float, variation: float) -> tuple[float, Floats, Floats]:
    """Return the posterior's mean and distribution function, in units of the prior mean.

    It is the generalised inverse Gaussian law, with density x^(p-1) exp(-(αx + β/x) / 2). The
    Bessel functions in ``scipy.stats.geninvgauss`` overflow with many failures, so the density
    is integrated in log x, where it is a single smooth hump.
    """
    power, alpha = -0.5 - failures, variation**-2
    beta = alpha + 2 * exposure
    mode = beta / (math.sqrt(power**2 + alpha * beta) - power)

    def log_density(shift: Floats) -> Floats:
        return power * shift - (alpha * mode * np.expm1(shift) + beta / mode * np.expm1(-shift)) / 2

    widths = np.geomspace(1e-60, 100, 1000)
    left, right = (widths[np.argmax(log_density(sign * widths) < -60)] for sign in (-1, 1))
    shifts = np.linspace(-left, right, 20_001)
    density, lives = np.exp(log_density(shifts)), mode * np.exp(shifts)
    below = integrate.cumulative_trapezoid(density, initial=0)
    return float(np.average(lives, weights=density)), lives, below / below[-1]


def _on_grid(
    failures: int, exposure: float, variation: float, cells: int
) -> tuple[float, Floats, Floats]:
    if cells > _MOST_CELLS:
        raise LimitError(f"The grid takes at most {_MOST_CELLS:,} cells. Use the exact posterior.")
    prior = unit_law("dn", variation)
    end = max(life_factor("dn", variation, 1e-4), exposure / failures if failures else 0.0)
    edges = np.linspace(0, end, cells + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    with np.errstate(all="ignore"):
        # Each tail's masses come from its own small probabilities, which keep their digits.
        masses = np.where(middles < 1, np.diff(prior.cdf(edges)), -np.diff(prior.sf(edges)))
        logs = np.log(np.fmax(masses, 0)) - failures * np.log(middles) - exposure / middles
    weights = np.exp(logs - logs.max())
    below = np.append(0.0, np.cumsum(weights))
    return float(np.average(middles, weights=weights)), edges, below / below[-1]
