"""Design every plan that the two standards print, and show the slowest of each kind.

    python benchmarks/plans.py FOLDER

The folder holds the printed tables of GOST 27.402-95 and GOST R 27.404-2009: ``mtbf_plans.csv``,
``mtbf_boundaries.csv``, ``availability_table3.csv`` and ``availability_table4.csv``. Times are CPU
seconds, and include working out the true risks.
"""

import argparse
import csv
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from markovrel import AccuracyWarning, plans

#: The row of the result, the inputs in words, and the design to time.
Case = tuple[str, str, Callable[[], plans.Plan]]

_U0 = 1e-3


def rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def mtbf_cases(folder: Path) -> Iterator[Case]:
    boundaries = rows(folder / "mtbf_boundaries.csv")
    ends = {row["plan_id"]: float(row["accept_at_corrected"]) for row in boundaries}
    for row in rows(folder / "mtbf_plans.csv"):
        kind = row["kind"].replace("single", "fixed-time")
        design = partial(
            plans.mtbf_plan, 1, 1 / float(row["D"]), alpha=row["alpha"], beta=row["beta"], kind=kind
        )
        inputs = f"plan {row['plan_id']}"
        yield f"MTBF, {kind}, default", inputs, design
        printed = partial(design, standard=True, max_failures=int(row["r_star"]))
        if kind != "fixed-time":
            printed = partial(printed, max_time=ends[row["plan_id"]])
        yield f"MTBF, {kind}, standard", inputs, printed


def availability_cases(folder: Path) -> Iterator[Case]:
    for table, kinds in ((3, ["fixed-time"]), (4, ["fixed-failures", "sequential"])):
        printed = rows(folder / f"availability_table{table}.csv")
        for ratio, shape, risk in sorted({(r["D"], r["p"], r["alpha"]) for r in printed}):
            inputs = f"D = {ratio}, p = {shape}, risks {risk}"
            levels = partial(plans.availability_plan, _U0, _U0 * float(ratio), mtbf=1)
            for kind in kinds:
                design = partial(levels, alpha=risk, beta=risk, shape=float(shape), kind=kind)
                yield f"Availability, {kind}, default", inputs, design
                yield f"Availability, {kind}, standard", inputs, partial(design, standard=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", AccuracyWarning)
    plans.compare(plans.mtbf_plan(5, 1))  # imports are not timed
    timings = defaultdict(list)
    for name, inputs, design in (*mtbf_cases(folder), *availability_cases(folder)):
        start = time.process_time()
        design().to_dict()
        timings[name].append((time.process_time() - start, inputs))
    print("| Kind | Plans | Slowest | Seconds |\n|---|--:|---|--:|")
    for name, found in sorted(timings.items()):
        seconds, inputs = max(found)
        print(f"| {name} | {len(found)} | {inputs} | {seconds:.2g} |")


if __name__ == "__main__":
    main()
