"""Time the solvers on the full state graph of ``pairs(n)`` with two priority crews.

    python -m benchmarks.solvers [COMPONENTS]

Run it from the top of the checkout. Times are CPU seconds, without building the graph.
"""

import argparse
import time

import numpy as np

import markovrel as mr
from tests.support.reference_models import pairs

WORK = {
    "U": lambda solution: solution.unavailability,
    "MTTF": lambda solution: solution.mttf,
    "F(10 y)": lambda solution: solution.unreliability_at("10 y"),
    "1 - A(100)": lambda solution: solution.unavailability_at(100),
    "1 - A(t), 1,000 times up to 100": (
        lambda solution: solution.unavailability_at(np.linspace(0, 100, 1000))[-1]
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("components", type=int, nargs="?", default=20)
    model = mr.Model.from_dict(pairs(parser.parse_args().components))
    graph = mr.state_graph(model, lump=False)
    print(f"{len(graph):,} states\n\n| Work | Value | Seconds |\n|---|--:|--:|")
    for name, work in WORK.items():
        solution = mr.solve(graph)
        start = time.process_time()
        value = work(solution)
        print(f"| {name} | {value:.8g} | {time.process_time() - start:.2f} |", flush=True)


if __name__ == "__main__":
    main()
