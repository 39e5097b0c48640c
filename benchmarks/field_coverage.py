"""How often the default bounds on fitted life laws hold, by seeded simulation.

    python benchmarks/field_coverage.py [--samples N]

Each sample has 16 units, watched until half of them are expected to have failed. The law that made
the sample is the one fitted. A cell gives how often the lower and the upper 90% bound held.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate, stats

from markovrel import UndefinedError, field

UNITS = 16
LAWS = {
    "exponential": stats.expon(scale=29),
    "weibull": stats.weibull_min(2.5, scale=33),
    "normal": stats.norm(29, 3),
    "lognormal": stats.lognorm(0.5, scale=29),
    "dn": stats.invgauss(0.25, scale=4 * 29),
    "dm": stats.fatiguelife(0.5, scale=29),
}


def outcomes(name: str, law: Any, samples: int) -> Iterator[list[tuple[bool, bool]]]:
    """Yield whether each bound held, for every sample that can be fitted."""
    end, age = law.median(), law.ppf(0.2)
    truths = (
        law.mean(),
        law.sf(age),
        law.isf(0.9 * law.sf(age)) - age,
        integrate.quad(law.sf, age, law.isf(1e-12))[0] / law.sf(age),
    )
    for lives in law.rvs((samples, UNITS), random_state=np.random.default_rng(1)):
        try:
            fit = field.fit_law(field.LifeData(np.minimum(lives, end), failed=lives < end), name)
        except UndefinedError:
            continue
        found = fit.mean(), fit.survival(age), fit.life(0.9, age=age), fit.mean_residual(age)
        yield [(e.lower <= true, true <= e.upper) for e, true in zip(found, truths, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    samples = parser.parse_args().samples
    print("| Law | Fitted | Mean life | Survival | 90% residual life | Mean residual life |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, law in LAWS.items():
        held = np.array(list(outcomes(name, law, samples)))
        cells = " | ".join(f"{lower:.0%}, {upper:.0%}" for lower, upper in held.mean(axis=0))
        print(f"| {name} | {len(held)} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
