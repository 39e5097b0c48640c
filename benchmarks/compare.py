"""Time markovrel beside its peers on the same work: ``make bench``.

Each run is a fresh process, timed from the model to the answer. Every setting of a peer is tried
once, and the fastest is then repeated. The exit status is 1 if any two answers disagree.
"""

import argparse
import compileall
import subprocess
from dataclasses import dataclass
from functools import cache

from benchmarks.timing import (
    ROOT,
    Run,
    command_seconds,
    median_run,
    print_heading,
    print_row,
    repeated,
    run_once,
)

# Storm's faster setting gives five or six digits.
AGREEMENT = {"Storm": 1e-4, "Graphillion": 1e-11, "RePyability": 1e-9}
SETTINGS = {
    "Storm": ("bare", "default"),
    "Graphillion": ("as-is", "bfs", "greedy", "dfs"),
    "RePyability": ("paths", "cuts"),
}


@dataclass(frozen=True)
class Case:
    """One piece of work, and the ratio of the peer's time to ours that is aimed at."""

    name: str
    ours: tuple[object, ...]
    peer: str
    arguments: tuple[object, ...]
    target: float


def _pairs(measure: str) -> tuple[object, ...]:
    return "measures", "pairs", {"n": 20}, [measure]


def _grid(all_nodes: bool) -> tuple[object, ...]:
    options = {"rows": 10, "all_nodes": all_nodes, "shuffle_seed": 1}
    return "measures", "grid", options, ["availability"]


_LONG_RUN = ('LRA=? ["down"]',)
_PLANT = "measures", "plant", {"n": 1000, "crews": None}, ["unavailability", "failure_frequency"]
CASES = [
    Case("pairs(20): U", _pairs("unavailability"), "Storm", _LONG_RUN, 20),
    Case(
        "pairs(20): 1 - A(100)",
        _pairs("unavailability@100"),
        "Storm",
        ('P=? [F[100,100] "down"]',),
        50,
    ),
    Case(
        "pairs(20): F(10 y)", _pairs("unreliability@87600"), "Storm", ('P=? [F<=87600 "down"]',), 50
    ),
    Case("pairs(20): MTTF", _pairs("mttf"), "Storm", ('T=? [F "down"]',), 3),
    Case("pairs(20): U on the full graph", ("full_graph", 20, 2), "Storm", _LONG_RUN, 3),
    Case("grid(10): corner to corner", _grid(False), "Graphillion", (10, False), 10),
    Case("grid(10): all nodes", _grid(True), "Graphillion", (10, True), 2),
    Case("plant(1000): U and f", _PLANT, "RePyability", (1000,), 2),
]


@cache
def fastest(peer: str, arguments: tuple[object, ...], repeats: int) -> tuple[Run, str]:
    """Return the peer's run in its fastest setting, and how each setting fared."""
    task, runs, notes = f"peers.{peer.lower()}", {}, {}
    for setting in SETTINGS[peer]:
        # A setting that is this far behind cannot be the fastest.
        patience = min((10 + 3 * run.seconds for run in runs.values()), default=600)
        try:
            runs[setting] = run_once(task, *arguments, setting, timeout=patience)
            notes[setting] = f"{runs[setting].seconds:.3g} s"
        except subprocess.TimeoutExpired:
            notes[setting] = f"stopped at {patience:.0f} s"
        except subprocess.CalledProcessError:
            notes[setting] = "failed"
    if not runs:
        raise SystemExit(f"{peer} did not run. Install it with: pip install -e '.[bench]'")
    best = min(runs, key=lambda setting: runs[setting].seconds)
    more = [run_once(task, *arguments, best) for _ in range(repeats - 1)]
    others = (f"{setting} {note}" for setting, note in notes.items() if setting != best)
    return median_run([runs[best], *more]), f"{best} ({', '.join(others)})"


def compare(case: Case, repeats: int) -> bool:
    """Print the case's row, and return whether the answers agree."""
    ours = repeated(repeats, f"ours.{case.ours[0]}", *case.ours[1:])
    theirs, settings = fastest(case.peer, case.arguments, repeats)
    difference = max(abs(b / a - 1) for a, b in zip(ours.values, theirs.values, strict=False))
    ratio, agree = theirs.seconds / ours.seconds, difference <= AGREEMENT[case.peer]
    print_row(
        case.name,
        *(f"{run.seconds:.3g} s, {run.megabytes:,.0f} MB" for run in (ours, theirs)),
        f"{ratio:.3g}",
        f"{case.target}{'' if ratio >= case.target else ', MISSED'}",
        f"{difference:.0e}{'' if agree else ', DISAGREE'}",
        f"{case.peer}, {settings}",
    )
    return agree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the cases with this in their name")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_heading(
        "Work", ">markovrel", ">Peer", ">Ratio", ">Aim", ">Difference", "Fastest setting (others)"
    )
    agreed = [compare(case, options.repeats) for case in CASES if options.only in case.name]
    # As an installation does; an editable one may never have been allowed to.
    compileall.compile_dir(ROOT / "markovrel", quiet=1)
    print_heading("Whole process", ">Seconds", ">Aim")
    for name, arguments, aim in (
        ("import markovrel", ("-c", "import markovrel"), 0.3),
        ("markovrel solve", ("-m", "markovrel", "solve", "examples/control_centre.yaml"), 1),
    ):
        print_row(f"`{name}`", f"{command_seconds(max(options.repeats, 5), *arguments):.2g}", aim)
    if not all(agreed):
        raise SystemExit("The answers disagree.")


if __name__ == "__main__":
    main()
