"""Time large models, and show how the cost grows with the graph and with a curve's length.

python -m benchmarks.large_models
"""

import argparse
import math

from benchmarks.timing import print_heading, print_row, repeated
from tests.support import reference_models

U = ["unavailability"]
LONG_RUN = ["availability", "unavailability", "failure_frequency", "mtbf", "mttr"]
VOTE = {"k": 1990, "n": 2000, "failure_rate": 1e-5, "crews": 3}
FIFO = {"n": 60, "discipline": "fifo"}
#: The name, the seconds aimed at, and the arguments of `ours.measures`.
CASES = [
    ("1990 of 2000 alike, 3 crews: long run and MTTF", 1, "alike", VOTE, [*LONG_RUN, "mttf"]),
    ("plant(1000), no crews: long run", 0.2, "plant", {"n": 1000, "crews": None}, LONG_RUN),
    ("plant(10000), no crews: long run", 2, "plant", {"n": 10_000, "crews": None}, LONG_RUN),
    ("plant(60), priority: U to 0.1%", 10, "plant", {"n": 60}, U, 1e-3),
    ("plant(60), fifo: U to 3%", 10, "plant", FIFO, U, 0.03),
    ("plant(60), fifo: U to 1%", 30, "plant", FIFO, U, 0.01),
    ("12 racks, 2 fifo crews: long run", 2, "racks", {}, LONG_RUN),
    ("grid(10), links shuffled: long run", 3, "grid", {"rows": 10, "shuffle_seed": 1}, LONG_RUN),
    ("pairs(20): F(10 y)", 1, "pairs", {"n": 20}, ["unreliability@87600"]),
    ("1,000 unlike three-state components: long run", 1, "degrading", {"n": 1000}, LONG_RUN),
    ("100 units, 2 modes, 2 crews, a stock: long run", 5, "stocked_fleet", {"n": 100}, LONG_RUN),
    ("50 unlike clusters with coverage: long run", 1, "clusters", {"n": 50}, LONG_RUN),
]


def independent_unavailability(components: int) -> float:
    """Return the closed form for ``pairs`` with a repairer for each component."""
    parts = reference_models.pairs(components)["components"].values()
    down = [1 / (1 + 1 / (part["failure_rate"] * part["mttr"])) for part in parts]
    lost = (a * b for a, b in zip(down[::2], down[1::2], strict=True))
    return -math.expm1(sum(math.log1p(-chance) for chance in lost))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats

    print_heading("Work", ">Seconds", ">Aim", ">MB")
    for name, aim, *arguments in CASES:
        run = repeated(repeats, "ours.measures", *arguments)
        print_row(name, f"{run.seconds:.3g}", aim, f"{run.megabytes:,.0f}")

    run = repeated(repeats, "ours.full_graph", 20, None)
    if not math.isclose(run.values[0], independent_unavailability(20), rel_tol=1e-6):
        raise SystemExit(f"U on the full graph is wrong: {run.values[0]}")
    name = "pairs(20), no crews: U on the full graph"
    print_row(name, f"{run.seconds:.3g}", 5, f"{run.megabytes:,.0f}")

    print_heading(">States", ">Transitions", ">Build, s", ">Solve, s", ">MB", ">ns each", ">B each")
    libraries = repeated(1, "ours.full_graph", 2, 2).megabytes
    for components in (16, 18, 20, 22):
        run = repeated(repeats, "ours.full_graph", components, 2)
        _, states, transitions, building = run.values
        print_row(
            *(f"{count:,.0f}" for count in (states, transitions)),
            *(f"{seconds:.2g}" for seconds in (building, run.seconds - building)),
            f"{run.megabytes:,.0f}",
            f"{run.seconds / transitions * 1e9:.0f}",
            f"{(run.megabytes - libraries) / transitions * 1e6:.0f}",
        )

    print_heading(">Times of 1 - A(t), pairs(20)", ">Seconds")
    for points in (1, 1000):
        print_row(f"{points:,}", f"{repeated(repeats, 'ours.curve', points).seconds:.3g}")


if __name__ == "__main__":
    main()
