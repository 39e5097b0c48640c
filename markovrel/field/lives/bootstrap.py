"""The bootstrap from an extended empirical distribution, after Lanetskiy and others.

It resamples one guess at the unseen tail as if it were known, so its bounds are far too narrow.
It is here for comparison with studies that used it; ``residual_life`` is the default.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from markovrel.arrays import Floats
from markovrel.display import Shown
from markovrel.errors import LimitError, ModelError, UndefinedError
from markovrel.field.estimate import Estimate
from markovrel.field.lives.nonparametric import kaplan_meier
from markovrel.field.records import LifeData, life_data, require_exact
from markovrel.options import LARGEST, confidence_level, numbers, probability, whole_number

_MOST_DRAWS = 20_000_000
_CAUTION = (
    "the bootstrap treats its guess at the unseen tail as known, so its bounds hold far less "
    "often than stated."
)


@dataclass(frozen=True, eq=False)
class BootstrapLife(Shown):
    """Lives read from the extended distribution, with percentile bounds.

    Attributes
    ----------
    age, gamma
        The age reached, in the unit of the records, and the share that must survive.
    mean_life
        The mean life from new.
    mean, life
        The mean and the γ-percent residual life at ``age``.
    times, shares
        The extended distribution: the share failed by each time.
    warnings
        Reasons to doubt the result.
    """

    age: float
    gamma: float
    mean_life: Estimate
    mean: Estimate
    life: Estimate
    times: Floats = field(repr=False)
    shares: Floats = field(repr=False)
    warnings: tuple[str, ...] = (_CAUTION,)
    _unit: str = field(default="h", repr=False, compare=False)

    _page = "markovrel.report.text.field.bootstrap_page"


def bootstrap_life(
    data: LifeData,
    age: float | str = 0,
    *,
    gamma: float | str = 0.9,
    degree: int = 2,
    distribution: ArrayLike | None = None,
    samples: int = 1000,
    confidence: float | str = 0.9,
    seed: int = 0,
) -> BootstrapLife:
    """Extend the empirical distribution to 1 with a polynomial, and resample it.

    Parameters
    ----------
    data
        The lives on record.
    age
        The age reached, in the unit of the records; a time may have its own unit.
    gamma
        The share that must survive, as 0.9 or ``"90%"``.
    degree
        Of the polynomial. ``UndefinedError`` is raised if it never reaches 1.
    distribution
        ``(time, share failed)`` points to use in place of the polynomial. The share is 0 before
        the first point, linear between points, and must end at 1.
    samples
        How many samples, each as large as the data, to draw: at least 10 / (1 - confidence).
    confidence
        That of each one-sided bound.
    seed
        Fixes the random numbers.
    """
    require_exact(life_data(data), "the bootstrap")
    if data.entries.any():
        raise UndefinedError("The bootstrap takes no entry ages. Use a fitted law.")
    start, share = data._age(age, "age"), probability(gamma, "gamma")
    level, units = confidence_level(confidence), data.units
    rounds = whole_number(
        samples, "samples", least=math.ceil(10 / (1 - level) - 1e-9), most=LARGEST
    )
    if rounds * units > _MOST_DRAWS:
        raise LimitError(
            f"{rounds} samples of {units} units pass the limit of {_MOST_DRAWS:,} draws. "
            "The bootstrap is meant for small samples; fit a law instead."
        )
    if distribution is None:
        times, shares = _extend(data, whole_number(degree, "degree", least=1, most=LARGEST))
    else:
        times, shares = _checked(distribution)
    gone = float(np.interp(start, times, shares, left=0.0))
    if gone >= 1:
        raise UndefinedError(
            f"The extended distribution ends at {times[-1]:g} {data.unit}, so no unit reaches "
            f"{start:g} {data.unit}."
        )

    def estimate(value: float, resampled: Floats, beyond: bool) -> Estimate:
        lower, upper = np.quantile(resampled, [1 - level, level]).tolist()
        return Estimate(value, lower, upper, level, "bootstrap of an extended distribution", beyond)

    generator = np.random.default_rng(whole_number(seed, "seed", most=LARGEST))
    lives = np.interp(generator.random((rounds, units)), shares, times)
    left = np.where(lives > start, lives - start, np.nan)
    left[np.isnan(left).all(axis=1)] = 0.0  # a sample with no survivor has no life left
    life = float(np.interp(1 - share * (1 - gone), shares, times)) - start
    extended = bool(times[-1] > data.longest)
    return BootstrapLife(
        age=start,
        gamma=share,
        mean_life=estimate(_area_beyond(0.0, times, shares), lives.mean(axis=1), extended),
        mean=estimate(
            _area_beyond(start, times, shares) / (1 - gone), np.nanmean(left, axis=1), extended
        ),
        life=estimate(life, np.nanquantile(left, 1 - share, axis=1), start + life > data.longest),
        times=times,
        shares=shares,
        _unit=data.unit,
    )


def _area_beyond(age: float, times: Floats, shares: Floats) -> float:
    """Integrate survival from ``age`` on."""
    knots = np.maximum(times, age)
    return float(knots[0] - age + np.trapezoid(1 - np.interp(knots, times, shares), knots))


def _checked(distribution: ArrayLike) -> tuple[Floats, Floats]:
    points = numbers(distribution, "distribution", dimensions=2, negative=False)
    rising = len(points) > 1 and points.shape[1] == 2 and (np.diff(points, axis=0) >= 0).all()
    if not rising or points[-1, 1] != 1 or (np.diff(points[:, 0]) == 0).any():
        raise ModelError(
            "distribution must be (time, share failed) points with rising times, and shares "
            "that never fall and end at 1."
        )
    return points[:, 0], points[:, 1]


def _extend(data: LifeData, degree: int) -> tuple[Floats, Floats]:
    curve = kaplan_meier(data)
    times, shares = curve.times[curve.failures > 0], 1 - curve.survival[curve.failures > 0]
    if len(times) <= degree:
        raise UndefinedError(
            f"A polynomial of degree {degree} needs {degree + 1} different failure times, "
            f"but the records hold {len(times)}."
        )
    if shares[-1] == 1:
        return times, shares
    polynomial = np.polynomial.Polynomial.fit(times, shares, degree)
    roots = (polynomial - 1).roots()
    ends = roots.real[(roots.imag == 0) & (roots.real > data.longest)]
    if not len(ends):
        raise UndefinedError(
            f"The polynomial of degree {degree} does not reach 1 beyond the records, so it gives "
            "no distribution. Try another degree, or fit a law."
        )
    grid = np.linspace(times[0], ends.min(), 200)
    extended = np.maximum.accumulate(np.clip(polynomial(grid), 0, 1))
    extended[-1] = 1.0
    return grid, extended
