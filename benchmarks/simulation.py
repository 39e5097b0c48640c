"""Simulated events a second on one core, beside RePyability's compiled engine.

Run ``python -m benchmarks.simulation [PYTHON]``, where PYTHON has RePyability and Numba if this one
does not. Both play pairs in series with independent repair, for the same time and number of runs.
The figure is processor time from the model to the result, after a first call has loaded the code.
The two take turns, and the best time of each counts. A second table shows how the cost of an event
grows with the number of components under each rule.
"""

import json
import math
import os
import subprocess
import sys
import time

from benchmarks.timing import ROOT, print_heading, print_row

EVENTS, RUNS, REPEATS, ROUNDS, SHAPE = 10_000_000, 500, 2, 3, 2.0
TARGET = 2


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


def tied(count):
    """Return models in which every component can bear on all the others."""
    unit = {"mttf": 100, "mttr": 10, "count": count}
    vote, crews = {"k": count // 2, "of": ["unit"]}, max(1, count // 20)
    plain = {"components": {"unit": unit}, "system": {"k_of_n": vote}}
    sized = {"components": {"unit": unit | {"capacity": 1}}, "demand": 0.8 * count}
    return {
        **{
            f"too few {kind} crews": plain | {"repair": [{"crews": crews, "discipline": kind}]}
            for kind in ("fifo", "priority", "shared")
        },
        "load sharing": plain | {"system": {"k_of_n": vote | {"load_sharing": 1}}},
        "standby": plain | {"system": {"standby": {"need": count // 2, "of": ["unit"]}}},
        "stop_when_down": plain | {"system": {"series": ["unit"]}, "stop_when_down": True},
        "a demand": plain | sized,
    }


def nanoseconds_an_event(description):
    import numpy as np

    import markovrel as mr
    from markovrel.simulator.layout.whole import lay_out
    from markovrel.simulator.player import Player

    layout = lay_out(mr.Model.from_dict(description)._resolved)
    player = Player(layout, np.random.default_rng(0), runs=1, horizon=1e12)
    player.play_on(100_000)
    start, before = time.process_time(), player.events
    player.play_on(1_000_000)
    return 1e9 * (time.process_time() - start) / (player.events - before)


def growth():
    counts = (20, 1000, 10_000)
    print_heading("Nanoseconds an event", *(f">{count:,} components" for count in counts))
    models = [tied(count) for count in counts]
    for name in models[0]:
        print_row(name, *(f"{nanoseconds_an_event(each[name]):.0f}" for each in models))


def main(peer=sys.executable):
    columns = ">markovrel", ">RePyability", ">Ratio", ">Target", ">U", ">Their U"
    print_heading("Lives", ">Components", *columns)
    for law in ("exponential", "Weibull"):
        for count in (20, 100, 1000):
            rounds = [
                (run(sys.executable, "ours", count, law), run(peer, "theirs", count, law))
                for _ in range(ROUNDS)
            ]
            (own, found), (other, their) = map(min, zip(*rounds, strict=True))
            speeds = (f"{EVENTS / seconds / 1e6:.1f} M/s" for seconds in (own, other))
            ratio = f"{other / own:.1f}"
            print_row(law, count, *speeds, ratio, TARGET, f"{found:.3g}", f"{their:.3g}")
    growth()


if __name__ == "__main__":
    (measure if len(sys.argv) == 4 else main)(*sys.argv[1:])
