"""Time `solve` on models that it has to simulate, and check the figures that are known.

python -m benchmarks.rare_events
"""

import argparse
import warnings

from benchmarks.timing import print_heading, print_row, repeated
from tests.support import reference_models

THREE = ["unavailability", "mtbf", "mttf"]
FIFO = {"n": 1000, "discipline": "fifo", "scale": 2.4}
#: The name, the seconds aimed at, the model, the measures, the accuracy, and the first's value by
#: an independent plain simulation, with a standard error of 0.2%.
CASES = [
    ("plant(1000, 2.4), fifo: U, MTBF, MTTF", 10, "plant", FIFO, THREE, 0.01, 1.422e-2),
    ("plant(1000, 1), priority: U, MTBF, MTTF", 10, "plant", {"n": 1000}, THREE, 0.01, 4.114e-4),
    ("triples of plant(300): U, MTBF, MTTF", 30, "triples", {"n": 300}, THREE, 0.02, None),
    ("grid(10): MTTF", 10, "mesh", {"rows": 10}, ["mttf"], 0.01, None),
]


def solved(family, options, measures):
    """Return the work of solving with the default options: the first value, and the worst reach."""
    import markovrel as mr
    from markovrel.simulator.rare.brancher import compile_loop

    warnings.simplefilter("ignore", mr.AccuracyWarning)
    description = getattr(reference_models, family)(**options)
    compile_loop()

    def work():
        solution = mr.solve(mr.Model.from_dict(description), time_limit=60)
        found = [solution.evidence(name) for name in measures]
        return found[0].value, max(max(e.upper / e.value - 1, 1 - e.lower / e.value) for e in found)

    return work


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=1)
    repeats = parser.parse_args().repeats
    print_heading("Work", ">Seconds", ">Aim", ">Reached", ">Aim", ">MB", ">Value", ">Reference")
    for name, seconds, *arguments, aim, reference in CASES:
        run = repeated(repeats, "rare_events.solved", *arguments)
        value, reach = run.values
        figures = f"±{reach:.2%}", f"±{aim:.0%}", f"{run.megabytes:,.0f}", f"{value:.4g}"
        print_row(name, f"{run.seconds:.3g}", seconds, *figures, reference or "")


if __name__ == "__main__":
    main()
