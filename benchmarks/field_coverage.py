"""How often the default bounds on an MTTR and on fitted life laws hold, by seeded simulation.

    python benchmarks/field_coverage.py [--samples N] [--units N]

Lives: each sample is watched until half of its units are expected to have failed, and the law that
made it is the one fitted. A bound holds when the likelihood region reaches the true value, which is
found for all samples at once; the first few are checked against the bounds of `fit_law` itself.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from markovrel import field
from markovrel.field import rates
from markovrel.field.lives import likelihood
from markovrel.field.lives.laws import TWO_PARAMETER_LAWS
from markovrel.field.lives.remaining import mean_remaining, time_to_fall

# Each law, and its parameters (a, b) as markovrel.field.lives.laws writes them.
LIVES = {
    "weibull": (2.5, 2.5 * np.log(33)),
    "normal": (1 / 3, 29 / 3),
    "lognormal": (2.0, 2 * np.log(29)),
    "dn": (2 / 29**0.5, 2 * 29**0.5),
    "dm": (2 / 29**0.5, 2 * 29**0.5),
}
REPAIRS = {
    "exponential": stats.expon(),
    **{f"lognormal, σ = {sigma}": stats.lognorm(sigma) for sigma in (1, 1.25, 1.5)},
}
REPAIR_COUNTS = (10, 20, 50, 100)
CHECKED = 8


def summit(height: Callable[[Any, Any], Any], a: float, b: float, count: int) -> tuple[Any, ...]:
    """Return each sample's best (a, b) and the height there, by a shrinking pattern search."""
    moves = np.array([(i, j) for i in (0, -1, 1) for j in (0, -1, 1)]).T
    point, size, rows = np.tile([[a], [b]], count), np.full(count, 0.3), np.arange(count)
    for _ in range(45):
        stretch, shift = moves[:, None] * size[:, None]
        trials = np.exp(stretch) * np.stack(
            [point[0, :, None] + 0 * shift, point[1, :, None] + shift]
        )
        heights = height(*trials)
        best = heights.argmax(axis=1)
        point, size = trials[:, rows, best], np.where(best == 0, size / 2, size)
    return *point, heights.max(axis=1)


def life_bounds(name: str, samples: int, units: int) -> Any:
    """Return whether each bound held, by quantity, side and sample."""
    law, (a, b) = TWO_PARAMETER_LAWS[name], LIVES[name]
    _, family, arguments = law.describe(a, b)
    end, age = family.median(*arguments), family.ppf(0.2, *arguments)
    lives = family.rvs(*arguments, size=(samples, units), random_state=1)
    lives = np.sort(lives[(lives < end).sum(axis=1) >= 2])
    failures = (lives < end).sum(axis=1)[:, None]
    quantities = (
        law.mean,
        lambda a, b: np.exp(law.log_survival(np.array(age), a, b)),
        lambda a, b: time_to_fall(law, a, b, age, np.log(0.9)),
        lambda a, b: mean_remaining(law, a, b, age, np.inf),
    )
    truths = [float(quantity(np.array([a]), np.array([b]))[0]) for quantity in quantities]
    curves = [
        level_curve(*pair, a, b, law.positive_b) for pair in zip(quantities, truths, strict=True)
    ]
    held = np.zeros((len(quantities), 2, len(lives)), dtype=bool)
    for adjusted in (False, True):

        def height(a: Any, b: Any, spent: float = adjusted * likelihood.SPENT) -> Any:
            total = (units - failures) * law.log_survival(np.array(end), a, b)
            for t in lives.T[: failures.max(), :, None]:
                term = law.log_density(t, a, b) - spent / failures * np.log(law.slope(t, a, b))
                total = total + np.where(t < end, term, 0)
            return np.fmax(total, -np.inf)

        *best, peak = summit(height, a, b, len(lives))
        reach = likelihood.reach(0.9, np.inf if adjusted else failures[:, 0])
        for sides, quantity, truth, curve in zip(held, quantities, truths, curves, strict=True):
            reached = peak - height(*curve[:, None]).max(axis=1) <= reach**2 / 2
            below = quantity(*best) <= truth
            sides |= [reached | below, reached | ~below]
    for sample, expected in zip(lives[:CHECKED], held.transpose(2, 0, 1), strict=False):
        fit = field.fit_law(field.LifeData(np.minimum(sample, end), failed=sample < end), name)
        found = fit.mean(), fit.survival(age), fit.life(0.9, age=age), fit.mean_residual(age)
        actual = [[e.lower <= true, true <= e.upper] for e, true in zip(found, truths, strict=True)]
        if actual != expected.tolist():
            raise SystemExit(f"{name}: the shortcut disagrees with fit_law on {sample}")
    return held


def level_curve(quantity: Any, truth: float, a: float, b: float, positive_b: bool) -> Any:
    """Return the parameters that give the true value."""
    stretch = np.geomspace(1 / 12, 8, 240)
    least = np.full(len(stretch), 1e-6) if positive_b else stretch * b - 15
    found = elementwise.find_root(
        lambda b, a: np.fmin(quantity(a, b), 1e9) - truth,
        (least, stretch * b + 15),
        args=(stretch * a,),
        tolerances={"xatol": 1e-5},
    )
    return np.array([stretch * a, found.x])[:, found.success]


def cell(lower: Any, upper: Any) -> str:
    return f"{np.mean(lower):.0%}, {np.mean(upper):.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000)
    parser.add_argument("--units", type=int, default=16)
    options = parser.parse_args()
    print("| Law | Mean life | Survival | 90% residual life | Mean residual life |")
    print("|---|--:|--:|--:|--:|")
    for name in LIVES:
        with np.errstate(all="ignore"):
            held = life_bounds(name, options.samples, options.units)
        print(f"| {name} | {' | '.join(cell(*sides) for sides in held)} |", flush=True)
    print(f"\n| Repair times | {' | '.join(f'{count} repairs' for count in REPAIR_COUNTS)} |")
    print("|---|" + "--:|" * len(REPAIR_COUNTS))
    for name, law in REPAIRS.items():
        cells = []
        for count in REPAIR_COUNTS:
            samples = law.rvs((options.samples, count), random_state=1)
            found = [rates.mttr(field.LifeData([1], repairs=sample), 0.9) for sample in samples]
            lower, upper = np.array([(e.lower, e.upper) for e in found if e]).T / law.mean()
            cells.append(f"{cell(lower <= 1, upper >= 1)} (×{np.median(upper):.2f})")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
