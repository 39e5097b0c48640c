"""Simulated events a second on one core, beside RePyability's compiled engine.

Run ``python -m benchmarks.simulation [PYTHON]``, where PYTHON has RePyability and Numba if this one
does not. Both play pairs in series with independent repair, for the same time and number of runs.
The figure is processor time from the model to the result, after a first call has loaded the code.
"""

import json
import math
import os
import subprocess
import sys
import time

from benchmarks.timing import ROOT, print_heading, print_row

EVENTS, RUNS, REPEATS, SHAPE = 10_000_000, 500, 3, 2.0


def components(count):
    """Return each component's mean life and mean repair time."""
    return {f"c{i}": (1000.0 * (1 + i % 7), 2.0 + i % 5) for i in range(count)}


def horizon(count):
    """Return the time in which all the runs together see about `EVENTS` failures and repairs."""
    return EVENTS / RUNS / sum(2 / (life + repair) for life, repair in components(count).values())


def ours(count, law):
    import markovrel as mr

    def life(mean):
        return {"weibull": {"shape": SHAPE, "mean": mean}} if law == "Weibull" else mean

    parts = {n: {"life": life(up), "mttr": down} for n, (up, down) in components(count).items()}
    pairs = [{"parallel": [f"c{i}", f"c{i + 1}"]} for i in range(0, count, 2)]
    model = mr.Model.from_dict({"components": parts, "system": {"series": pairs}})
    return lambda runs: mr.simulate(model, horizon=horizon(count), runs=runs).unavailability.value


def theirs(count, law):
    from repyability import RepairableRBD
    from surpyval import Exponential, Weibull

    def life(mean):
        if law == "Weibull":
            return Weibull.from_params([mean / math.gamma(1 + 1 / SHAPE), SHAPE])
        return Exponential.from_params([1 / mean])

    parts = {
        name: {"reliability": life(up), "repairability": Exponential.from_params([1 / down])}
        for name, (up, down) in components(count).items()
    }
    stages = [["in"], *([f"c{i}", f"c{i + 1}"] for i in range(0, count, 2)), ["out"]]
    edges = [(a, b) for at, stage in enumerate(stages[1:]) for a in stages[at] for b in stage]
    diagram, hours = RepairableRBD(edges, parts), horizon(count)

    def work(runs):
        # Plain simulation, with the least extra work that it offers.
        plain = {"control_variate": False, "conditional": False, "curve_points": 2}
        result = diagram.availability(hours, mc_samples=runs, seed=0, engine="numba", **plain)
        return 1 - float(result.uptimes.mean()) / hours

    return work


def measure(side, count, law):
    """Print the least processor time of a few calls, and the unavailability found."""
    work, seconds = {"ours": ours, "theirs": theirs}[side](int(count), law), []
    work(2)
    for _ in range(REPEATS):
        start = time.process_time()
        found = work(RUNS)
        seconds.append(time.process_time() - start)
    print(json.dumps([min(seconds), found]))


def run(python, *arguments):
    command = [python, "-m", "benchmarks.simulation", *map(str, arguments)]
    one_core = os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output(command, cwd=ROOT, env=one_core, text=True)
    return json.loads(output.splitlines()[-1])


def main(peer=sys.executable):
    print_heading("Lives", ">Components", ">markovrel", ">RePyability", ">Ratio", ">U", ">Their U")
    for law in ("exponential", "Weibull"):
        for count in (20, 100, 1000):
            own, found = run(sys.executable, "ours", count, law)
            other, their = run(peer, "theirs", count, law)
            speeds = (f"{EVENTS / seconds / 1e6:.1f} M/s" for seconds in (own, other))
            print_row(law, count, *speeds, f"{other / own:.1f}", f"{found:.3g}", f"{their:.3g}")


if __name__ == "__main__":
    (measure if len(sys.argv) == 4 else main)(*sys.argv[1:])
