"""Times one task in a fresh process, from the model to the answer.

A task is a function that does its imports and returns the work to be timed. The work returns a
list of numbers.
"""

import importlib
import json
import resource
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Keeps a peer that has been given a bad setting from taking the machine down.
MOST_BYTES = 8 << 30


@dataclass(frozen=True)
class Run:
    """Wall-clock seconds, the peak memory of the whole process, and the answers."""

    seconds: float
    megabytes: float
    values: list[float]


def run_once(task: str, *arguments: object, timeout: float = 600) -> Run:
    """Run the task ``module.function`` of this folder."""
    command = [sys.executable, "-m", "benchmarks.timing", task, json.dumps(arguments)]
    done = subprocess.run(
        command, cwd=ROOT, stdout=subprocess.PIPE, text=True, timeout=timeout, check=True
    )
    return Run(**json.loads(done.stdout.splitlines()[-1]))


def median_run(runs: list[Run]) -> Run:
    """Return the run of median time, with the greatest memory of any."""
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return replace(middle, megabytes=max(run.megabytes for run in runs))


def repeated(repeats: int, task: str, *arguments: object) -> Run:
    """Run a task several times."""
    return median_run([run_once(task, *arguments) for _ in range(repeats)])


def command_seconds(repeats: int, *arguments: str) -> float:
    """Return the median time of a whole Python process, its start included."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, check=True)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def print_heading(*columns: str) -> None:
    """Start a Markdown table; a heading that starts with ``>`` aligns its column right."""
    print()
    print_row(*(column.removeprefix(">") for column in columns))
    print("|" + "|".join("--:" if column.startswith(">") else "---" for column in columns) + "|")


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _work_here(task: str, arguments: str) -> None:
    module, _, name = task.partition(".")
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    work = getattr(importlib.import_module(f"benchmarks.{module}"), name)(*json.loads(arguments))
    start = time.perf_counter()
    values = [float(value) for value in work()]
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    print("\n" + json.dumps({"seconds": seconds, "megabytes": megabytes, "values": values}))


if __name__ == "__main__":
    _work_here(*sys.argv[1:])
