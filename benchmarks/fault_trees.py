"""Load and solve the Aralia fault trees, and check each top probability.

    python benchmarks/fault_trees.py FOLDER

The folder holds the trees (DOI 10.5281/zenodo.20160659) and an ``expected.csv`` with the columns
``file`` and ``recomputed_probability``. Times are CPU seconds.
"""

import argparse
import csv
import time
from pathlib import Path

import markovrel as mr

#: The expected values have twelve digits.
TOLERANCE = 1e-11


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with (folder / "expected.csv").open(encoding="utf-8", newline="") as stream:
        expected = {r["file"]: float(r["recomputed_probability"]) for r in csv.DictReader(stream)}
    load, solve, wrong = mr.load, mr.solve, []  # imports are not timed
    print("| Tree | Probability | Relative error | Seconds |\n|---|--:|--:|--:|")
    for name, probability in expected.items():
        start = time.process_time()
        found = solve(load(folder / name)).unavailability
        seconds, error = time.process_time() - start, abs(found / probability - 1)
        print(f"| {name} | {found:.11e} | {error:.0e} | {seconds:.3g} |", flush=True)
        if not error <= TOLERANCE:
            wrong.append(name)
    if wrong:
        raise SystemExit(f"wrong answers: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
