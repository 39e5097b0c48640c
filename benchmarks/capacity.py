"""Time capacity and production availability against their targets, and beside RePyability.

    python -m benchmarks.capacity

Times are CPU seconds from the description to the answer, after the imports: the best of three, or
of one where it takes over five seconds. RePyability 0.15 runs if it is installed.
"""

import importlib.util
import random
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import markovrel as mr
from benchmarks.timing import ROOT, print_heading, print_row

IEEE = ROOT / "examples" / "ieee_rts.yaml"
LEAST_RATIO, RTOL = 5, 1e-6


def units(count: int) -> dict[str, Any]:
    """Return unlike units of whole capacities up to 500, of which 92% is demanded."""
    dice = random.Random(1)
    parts = {
        f"u{n}": {
            "capacity": dice.randint(1, 500),
            "mttf": dice.uniform(500, 3000),
            "mttr": dice.uniform(20, 150),
        }
        for n in range(count)
    }
    demand = round(0.92 * sum(part["capacity"] for part in parts.values()))
    return {"components": parts, "system": {"parallel": [*parts]}, "demand": demand}


def network(graph: Any) -> dict[str, Any]:
    """Return unlike links, each up 99%, from the first node of a graph to its last."""
    dice, nodes = random.Random(1), [str(node) for node in graph]
    links = [[str(a), str(b), f"l{n}"] for n, (a, b) in enumerate(graph.edges)]
    parts = {name: {"capacity": dice.randint(10, 100), "mttf": 99, "mttr": 1} for *_, name in links}
    net = {"links": links, "terminals": [nodes[0], nodes[-1]]}
    return {"components": parts, "system": {"network": net}}


def ours(description: dict[str, Any] | None) -> float:
    """Return the share of the demand that is lost. No description means the IEEE's files."""
    model = mr.load(IEEE) if description is None else mr.Model.from_dict(description)
    found = mr.solve(model, rtol=RTOL).evidence("production_unavailability")
    if not (found.guaranteed and found.upper <= found.lower * (1 + RTOL)):
        raise SystemExit(f"The bounds miss {RTOL}: {found}")
    return float(found.value)


def peer(description: dict[str, Any]) -> float:
    """Return the same for units in parallel, from RePyability's distribution."""
    from repyability import RepairableRBD
    from surpyval import Exponential

    models, sizes = {}, {}
    for name, part in description["components"].items():
        for copy in range(part.get("count", 1)):
            sizes[f"{name}.{copy}"] = part["capacity"]
            models[f"{name}.{copy}"] = {
                "reliability": Exponential.from_params([1 / _hours(part["mttf"])]),
                "repairability": Exponential.from_params([1 / _hours(part["mttr"])]),
            }
    edges = [edge for name in models for edge in (("s", name), (name, "t"))]
    found = RepairableRBD(edges, models, capacity=sizes).capacity_distribution()
    # It takes one demand at a time, so a profile is summed here, which is far quicker.
    loads = np.atleast_1d(description["demand"])
    chances = np.append(0, np.cumsum(found.probabilities))
    amounts = np.append(0, np.cumsum(found.probabilities * found.levels))
    below = np.searchsorted(found.levels, loads)
    return float((loads * chances[below] - amounts[below]).sum() / loads.sum())


def _hours(value: object) -> float:
    return float(str(value).removesuffix(" h"))


def timed(work: Callable[[], float]) -> tuple[float, float]:
    """Return the least time that the work takes, and its answer."""
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 5:
        start = time.process_time()
        value = work()
        seconds.append(time.process_time() - start)
    return min(seconds), value


def main() -> None:
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5))
    grid.remove_edge(7, 12)
    targets = {
        "The IEEE system, from its files, with 8,736 loads": (None, 0.2),
        "1,000 unlike units": (units(1000), 2),
        "30 links in a grid of 20 nodes": (network(grid), 10),
        "30 links among 14 nodes": (network(nx.gnm_random_graph(14, 30, 2)), 10),
        "30 links among 10 nodes": (network(nx.gnm_random_graph(10, 30, 1)), 10),
    }
    print_heading("Work", ">Seconds", ">Target", "Verdict")
    for title, (description, target) in targets.items():
        seconds = timed(partial(ours, description))[0]
        print_row(title, f"{seconds:.3f}", target, "met" if seconds <= target else "MISSED")
    if importlib.util.find_spec("repyability") is None:
        return
    ieee = mr.load(IEEE).to_dict()
    peer(units(2))
    cases = {"The IEEE system": ieee, "The IEEE system at its peak": ieee | {"demand": 2850}}
    cases |= {f"{count:,} unlike units": units(count) for count in (100, 300)}
    print_heading(
        "Work", ">markovrel", ">RePyability", f">Ratio, target {LEAST_RATIO}", ">Differ by"
    )
    for title, description in cases.items():
        (own, value), (other, theirs) = (timed(partial(f, description)) for f in (ours, peer))
        difference = f"{abs(theirs / value - 1):.0e}"
        print_row(title, f"{own:.4f}", f"{other:.4f}", f"{other / own:.1f}", difference)


if __name__ == "__main__":
    main()
