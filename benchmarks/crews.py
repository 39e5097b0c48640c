"""Time thousands of unlike components that share crews, and check the first-come estimate.

python -m benchmarks.crews
"""

import argparse
import random
import time
import warnings
from collections.abc import Callable
from typing import Any

import markovrel as mr
from benchmarks.timing import print_heading, print_row, repeated
from markovrel.routes.queues.long_run import queue_answers
from tests.support import reference_models

#: The options of `plant`, and the seconds aimed at.
TIMED = [
    ({"n": 1000, "crews": 2, "discipline": "shared"}, 0.5),
    ({"n": 10_000, "crews": 60, "discipline": "shared"}, 10),
    ({"n": 1000, "crews": 2, "discipline": "fifo"}, 3),
]
#: The U of the last, by a long simulation with a standard error of 0.2%.
SIMULATED = 3.830e-4
#: The crews, the factor on the failure rates, and whether every MTTR differs.
QUEUES = [(2, 2.4, False), (2, 2, True), (5, 4, False), (10, 8, False), (10, 8, True)]


def long_run(options: dict[str, Any]) -> Callable[[], list[float]]:
    """Solve a plant for U and its bounds."""
    description = reference_models.plant(**options)
    mr.solve(mr.Model.from_dict(reference_models.plant(100, discipline="shared"))).evidence("mtbf")
    warnings.simplefilter("ignore", mr.AccuracyWarning)

    def work() -> list[float]:
        found = mr.solve(mr.Model.from_dict(description)).evidence("unavailability")
        if not found.guaranteed:
            raise SystemExit("the bounds are not proven")
        return [found.value, found.lower, found.upper]

    return work


def _queue(crews: int, scale: float, unlike: bool, runs: int) -> None:
    description = reference_models.plant(1000, crews=crews, discipline="fifo", scale=scale)
    rng = random.Random(1)
    for part in description["components"].values() if unlike else ():
        part["mttr"] *= rng.uniform(0.7, 1.3)
    model, start = mr.Model.from_dict(description), time.process_time()
    *_, answer = queue_answers(model._resolved)
    seconds, bounds = time.process_time() - start, answer["down"]
    played = mr.simulate(model, horizon=1e5, warm_up=2000, runs=runs).unavailability
    print_row(
        crews,
        scale,
        "1,000" if unlike else 11,
        *(f"{float(each):.4g}" for each in (bounds.lower, answer.best("down"), bounds.upper)),
        f"{played.lower:.4g} to {played.upper:.4g}",
        f"{seconds:.2g}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--runs", type=int, default=400, help="of the simulations")
    options = parser.parse_args()

    print_heading("Plant", ">U", ">Upper bound", ">Seconds", ">Aim", ">MB (aim 1,000)")
    for plant, aim in TIMED:
        run = repeated(options.repeats, "crews.long_run", plant)
        value, lower, upper = run.values
        name = "plant({n}), {crews} {discipline} crews".format(**plant)
        most = "exact" if lower == upper else f"{upper:.5g}"
        print_row(name, f"{value:.5g}", most, f"{run.seconds:.2g}", aim, f"{run.megabytes:,.0f}")
    print(
        f"\nBeside the simulation, the last U is off by {value / SIMULATED - 1:+.2%} (aim 0.5%), "
        f"and its upper bound by {upper / SIMULATED - 1:+.2%} (aim 1%)."
    )

    print_heading(
        ">Crews", ">Scale", ">MTTRs", ">Lower", ">Estimate", ">Upper", ">Simulated, 95%", ">Seconds"
    )
    for case in QUEUES:
        _queue(*case, options.runs)


if __name__ == "__main__":
    main()
