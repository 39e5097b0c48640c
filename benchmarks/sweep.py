"""Time sweeps of the examples, and check some of their points against `solve`.

    python benchmarks/sweep.py

Times are CPU seconds in one process, after the imports. The last column solves each point afresh,
and is scaled up from the points that are checked.
"""

import time
from pathlib import Path

import numpy as np

import markovrel as mr

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
LONG_RUN = ("unavailability", "mtbf", "mttr")
GRID = {"call_out": "1 h:8 h:40", "server_mttf": "4000 h:16000 h:25"}
UNCERTAIN = {"call_out": "gamma(4)", "server_mttf": "lognormal(3)"}
CASES = (
    ("control_centre", GRID, LONG_RUN),
    ("control_centre", GRID, (*LONG_RUN, "mttf")),
    ("control_centre", UNCERTAIN, (*LONG_RUN, "mttf")),
    ("failover_chain", {"coverage": "90%:99.9%:1000"}, (*LONG_RUN, "mttf")),
    ("backbone", {"splice_time": "4 h:24 h:1000"}, LONG_RUN),
    ("data_centre", {"call_out": "1 h:8 h:20"}, LONG_RUN),
)
CHECKED = 20
TOLERANCE = 1e-9


def main() -> None:
    mr.sweep(mr.load(EXAMPLES / "control_centre.yaml"), UNCERTAIN, measures="mttf", samples=2)
    print(
        "| Model | Varied | Measures | Points | Seconds | With solve |\n|---|---|---|--:|--:|--:|"
    )
    for name, vary, measures in CASES:
        model = mr.load(EXAMPLES / f"{name}.yaml")
        start = time.process_time()
        table = mr.sweep(model, vary, measures=measures, samples=1000).columns()
        middle, points = time.process_time(), len(table["mtbf"])
        for row in np.linspace(0, points - 1, CHECKED).astype(int):
            alone = mr.solve(model.with_parameters({key: table[key][row] for key in vary}))
            for measure in measures:
                if not abs(table[measure][row] / getattr(alone, measure) - 1) <= TOLERANCE:
                    raise SystemExit(f"{name}: {measure} differs from solve in row {row}")
        afresh = (time.process_time() - middle) * points / CHECKED
        varied = ", ".join(f"{key}={values}" for key, values in vary.items())
        cells = name, varied, ", ".join(measures), points, f"{middle - start:.2f}", f"{afresh:.2f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
